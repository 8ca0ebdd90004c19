"""Collects the proof that keeps filed signatures provable, and files it as a long-term file."""
