"""The fields of a token that its timestamp server does not sign: two versions, the digests, and an issuer's name.

Nothing covers them in the newest archive timestamp. RFC 5652 fixes their values, so a change can still be noticed.
"""

from dataclasses import replace

from signbridge.signatures import ber
from signbridge.signatures.certificates import read_certificates
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.timestamps.tokens import Token

_VERSION_1, _VERSION_3 = b"\x02\x01\x01", b"\x02\x01\x03"


def standard_envelope(token: Token) -> Envelope:
    """The token's envelope, with those fields set as the standard asks. It equals `token.envelope` if they are."""
    envelope, signer = token.envelope, token.signer
    version, who, digest, *rest = (bytes(each.raw) for each in ber.read(envelope.signer_records[0]).fields(5))
    records, standard = envelope.signer_records, [_VERSION_3 if signer.key_id else _VERSION_1, _reference(token, who)]
    if [version, who] != standard:
        records = (b"".join(ber.wrap(ber.SEQUENCE, [*standard, digest, *rest])),)
    # Other kinds of certificate and of revocation data call for a higher version.
    has_other_kinds = any(each[0] != ber.SEQUENCE for each in (*envelope.certificates, *envelope.revocations))
    digest_name = bytes(ber.read(digest).fields(1)[0].raw)
    is_listed = any(each[0] == ber.SEQUENCE and digest_name in each for each in envelope.algorithms)
    return replace(
        envelope,
        version=envelope.version if has_other_kinds else _VERSION_3,
        algorithms=envelope.algorithms if is_listed or not envelope.algorithms else (digest,),
        signer_records=records,
    )


def _reference(token: Token, who: bytes) -> bytes:
    """Names are matched without regard to case or encoding. This spells the issuer as the server's certificate does."""
    issuer = token.signer.issuer
    spelled = [each.issuer.raw for each in read_certificates(token.envelope.certificates) if token.signer.names(each)]
    if issuer is None or not spelled or issuer.raw in spelled:
        return who
    return b"".join(ber.wrap(ber.SEQUENCE, [spelled[0], ber.read(who).fields(2)[1].raw]))
