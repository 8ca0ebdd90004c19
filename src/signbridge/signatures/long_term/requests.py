"""Requests to OCSP and timestamp servers. They hold only hashes, a serial number and a nonce."""

from signbridge.signatures import ber
from signbridge.signatures.algorithms import SHA1, Digest, Family, identifier_of
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.long_term import der
from signbridge.signatures.revocation.ocsp import certificate_id

_NONCE = "1.3.6.1.5.5.7.48.1.2"
_TRUE, _NULL = b"\x01\x01\xff", b"\x05\x00"


def ocsp_request(certificate: Certificate, issuer: Certificate, nonce: bytes) -> bytes:
    """Ukrainian responders name a certificate by its own digest. Others are only required to know SHA-1."""
    scheme = certificate.signed.scheme()
    digest = scheme.digest if scheme.family == Family.DSTU else SHA1
    algorithm = identifier_of(digest)
    if digest == SHA1:  # some responders compare the identifier byte for byte with their own
        algorithm = der.sequence(ber.read(algorithm).fields(1)[0].raw, _NULL)
    hashes = map(der.octets, certificate_id(certificate, issuer, digest))
    wanted = der.sequence(der.sequence(algorithm, *hashes, der.integer(certificate.serial)))
    extension = der.sequence(ber.encode_oid(_NONCE), der.octets(der.octets(nonce)))
    return der.sequence(der.sequence(der.sequence(wanted), der.element(ber.FIELD_2, der.sequence(extension))))


def timestamp_request(digest: Digest, imprint: bytes, nonce: int) -> bytes:
    """It leaves the policy to the server, and asks for the server's certificate."""
    hashed = der.sequence(identifier_of(digest), der.octets(imprint))
    return der.sequence(der.integer(1), hashed, der.integer(nonce), _TRUE)
