"""The state: one SQLite file, with a small class for each table."""

from signbridge.store.store import Store

__all__ = ["Store"]
