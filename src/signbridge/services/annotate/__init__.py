"""A.nnotate v4, and Annotate v5 and later."""

from signbridge.services.annotate.client import Annotate, NoSuchCall

__all__ = ["Annotate", "NoSuchCall"]
