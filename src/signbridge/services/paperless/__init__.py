"""Paperless (paperless.com.ua): every account, of either generation of its API, behind one client."""

from signbridge.services.paperless.accounts import Paperless
from signbridge.services.paperless.client import AccountClient

__all__ = ["AccountClient", "Paperless"]
