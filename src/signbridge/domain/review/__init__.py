"""Decisions about review copies and their notes."""
