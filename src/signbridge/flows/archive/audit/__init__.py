"""Reads filed entries back."""
