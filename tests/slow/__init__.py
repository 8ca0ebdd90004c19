"""Checks that are too slow for `make test`. Each has its own make target."""
