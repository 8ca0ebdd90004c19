"""The vocabulary and the decisions. Nothing here does I/O."""
