"""Decisions about filing, adopting and the local copy."""
