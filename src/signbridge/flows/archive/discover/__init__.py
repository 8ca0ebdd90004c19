"""Finds out which documents and signatures Paperless has."""
