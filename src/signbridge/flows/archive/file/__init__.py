"""Puts a signed document into the notebook."""
