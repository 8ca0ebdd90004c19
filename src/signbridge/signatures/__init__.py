"""Bytes in, verdicts out. It imports nothing else of signbridge."""
