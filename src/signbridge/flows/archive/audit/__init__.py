"""Reads filed entries back, and judges their signatures."""
