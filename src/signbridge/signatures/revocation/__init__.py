"""Whether a certificate was revoked at some moment, by OCSP answers and revocation lists (CRLs)."""
