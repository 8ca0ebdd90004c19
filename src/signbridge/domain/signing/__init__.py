"""Decisions about `#sign` captions and the requests that they start."""
