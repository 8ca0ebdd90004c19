"""X.509 certificates: their names and keys, and the chains that lead from one to a trusted authority."""

from signbridge.signatures.certificates.certificate import Certificate, is_issued_by, read_certificates

__all__ = ["Certificate", "is_issued_by", "read_certificates"]
