"""Decisions about which page a document goes to."""
