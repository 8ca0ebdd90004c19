"""Writes to notebooks safely, and finds the notebooks, pages, attachments and comments to write to."""
