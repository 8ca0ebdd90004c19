"""The timestamps on a signature, and the time that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass

from signbridge.signatures import ber, signers
from signbridge.signatures.algorithms import GOST, Digest, digest_named, identifier
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Malformed, OverLimit, Uncheckable
from signbridge.signatures.integrity import examine
from signbridge.signatures.signers import Signer, read_signer
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity, TimeSource

_TST_INFO = bytes.fromhex("060b2a864886f70d0109100104")


@dataclass(frozen=True, slots=True)
class Stamp:
    time: float
    #: A stamp on the signature shows that it existed by then. One on the content shows only that it is no older.
    is_on_signature: bool
    #: False if its own signature could not be checked, or its maker is not trusted.
    is_verified: bool


@dataclass(frozen=True, slots=True)
class Timing:
    time: float | None
    source: TimeSource | None
    stamped_at: float | None
    #: When the certificates must have been valid.
    judged_at: tuple[float, ...]


def stamps_on(
    signer: Signer, content: Content | None, brought: Sequence[Certificate], trusted: Authorities | None
) -> list[Stamp]:
    """A stamp that is on something else, or whose signature fails, is left out. With None, signatures are not tried."""
    found = []
    for is_on_signature, tokens in (
        (True, signer.unsigned.get(signers.SIGNATURE_TIMESTAMP, ())),
        (False, signer.signed.get(signers.CONTENT_TIMESTAMP, ())),
    ):
        for token in tokens:
            try:
                envelope, algorithm, imprint, time = _read_token(token)
                digest = algorithm.of(signer.value) if is_on_signature else _digest(signer, content, algorithm)
                # PrivatBank's stamps of 2016 have their GOST imprint backwards.
                if digest == imprint or (algorithm == GOST and digest == imprint[::-1]):
                    is_verified = trusted is not None and _is_verified(envelope, time, brought, trusted)
                    found.append(Stamp(time, is_on_signature, is_verified))
            except OverLimit:
                raise
            except (Malformed, Uncheckable):
                continue
    return found


def timing(stamps: Sequence[Stamp], claimed: float | None, now: float) -> Timing:
    best = min(stamps, key=lambda each: (not each.is_verified, not each.is_on_signature, each.time), default=None)
    if best and best.is_verified and best.is_on_signature:
        return Timing(best.time, TimeSource.SIGNATURE_TIMESTAMP, best.time, (best.time,))
    if best and best.is_verified:
        # An old stamp on the content can be used again, so it does not outweigh a later time that the signer admits.
        return Timing(best.time, TimeSource.CONTENT_TIMESTAMP, best.time, (best.time, max(best.time, claimed or 0)))
    if claimed is not None:
        return Timing(claimed, TimeSource.CLAIMED, best.time if best else None, (claimed,))
    # Anyone can make such a stamp, so it earns no trust. The signer has at least signed one that is on the content.
    if best := min(stamps, key=lambda each: (each.is_on_signature, each.time), default=None):
        return Timing(best.time, TimeSource.UNVERIFIED_TIMESTAMP, best.time, (best.time, now))
    return Timing(None, None, None, (now,))


def is_token(envelope: Envelope) -> bool:
    return envelope.content_type == _TST_INFO


def _read_token(token: Element) -> tuple[Envelope, Digest, bytes, float]:
    envelope = read_envelope(token.raw)
    if not is_token(envelope) or len(envelope.signer_records) != 1:
        raise Malformed("it is not a timestamp")
    _, _, imprint, _, time = ber.read(envelope.whole_content()).fields(5)[:5]
    algorithm, digest = imprint.fields(2)[:2]
    return envelope, digest_named(identifier(algorithm)), digest.octets(), time.time()


def _digest(signer: Signer, content: Content | None, algorithm: Digest) -> bytes | None:
    """The signed digest serves where it can, so a detached signature has its time without its content."""
    if algorithm == digest_named(signer.digest_algorithm):
        return signer.digest or None
    return content.digest(algorithm) if content else None


def _is_verified(token: Envelope, time: float, brought: Sequence[Certificate], trusted: Authorities) -> bool:
    """Ukraine's stamps seldom carry their maker's certificate: it is in the published list."""
    maker, brought = read_signer(token.signer_records[0]), [*read_certificates(token.certificates), *brought]
    finding = examine(maker, token.content_type, Content(token.whole_content()), trusted.named_by(maker, brought))
    if finding.integrity == Integrity.BROKEN:
        raise Malformed(finding.reason)
    if finding.integrity == Integrity.UNCHECKED or not trusted:
        return finding.integrity == Integrity.INTACT
    return any(not trusted.objection(each, brought, [time], stamps=True) for each in finding.certificates)
