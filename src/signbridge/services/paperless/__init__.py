"""Paperless (paperless.com.ua): both generations of its API behind one client."""

from signbridge.services.paperless.client import Paperless

__all__ = ["Paperless"]
