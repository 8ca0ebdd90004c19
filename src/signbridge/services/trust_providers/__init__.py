"""Certificate providers: their OCSP servers, revocation lists and timestamp servers."""

from signbridge.services.trust_providers.client import TrustProviders, Unavailable, is_usable, unusable_reply

__all__ = ["TrustProviders", "Unavailable", "is_usable", "unusable_reply"]
