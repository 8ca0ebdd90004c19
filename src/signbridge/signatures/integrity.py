"""Whether one signer record is a signature of some content, by the key in some certificate."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from signbridge.message import msg
from signbridge.signatures import ber, limits, signers
from signbridge.signatures.algorithms import SHA1, SHA256, Digest, Scheme, digest_named, identifier, scheme_of
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.certificates.keys import check_value, dke_of
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Fault, Malformed, OverLimit, Uncheckable
from signbridge.signatures.signers import Signer
from signbridge.signatures.verdicts import Integrity

_DATA = bytes.fromhex("06092a864886f70d010701")
_MESSAGE_DIGEST = bytes.fromhex("06092a864886f70d010904")
_NO_CONTENT = msg("The signed content is not in the file, and was not given.")
_SINGLE = {
    signers.CONTENT_TYPE: msg("content type"),
    signers.MESSAGE_DIGEST: msg("digest"),
    signers.SIGNING_TIME: msg("signing time"),
    signers.SIGNING_CERTIFICATE: msg("certificate"),
    signers.SIGNING_CERTIFICATE_2: msg("certificate"),
    signers.ALGORITHM_PROTECTION: msg("algorithms"),
}


@dataclass(frozen=True, slots=True)
class Finding:
    integrity: Integrity
    reason: str = ""
    #: The certificates under which the value holds. Anyone can put a key in a second certificate.
    certificates: tuple[Certificate, ...] = ()
    #: Whether the signed digest is the content's; None if that cannot be told.
    matches_content: bool | None = None


def examine(
    signer: Signer, content_type: bytes | None, content: Content | None, named: Sequence[Certificate]
) -> Finding:
    """`named` are the certificates that the record names. Evidence of a break outweighs whatever is unknown.

    A counter-signature has no `content_type`, since it signs another signature's value.
    """
    limits.enforce(len(named), limits.NAMESAKES, msg("certificates for one signer"))
    holding: tuple[Certificate, ...] = ()
    matches: bool | None = None
    faults: list[Fault] = []
    try:
        _check_attributes(signer, content_type, content)
        holding = _holding(signer, content, named)
    except OverLimit:
        raise
    except Malformed as error:
        faults.append(Broken(msg("The signer record or its certificate is damaged: {cause}.", cause=str(error))))
    except (Broken, Uncheckable) as error:
        faults.append(error)
    if signer.digest:
        try:
            matches = _matches(signer, content, holding, named)
        except Uncheckable as error:
            faults.append(error)
    if matches is False:
        return Finding(Integrity.BROKEN, msg("The content is not what was signed."), holding, matches)
    if faults:
        integrity = Integrity.BROKEN if isinstance(faults[0], Broken) else Integrity.UNCHECKED
        return Finding(integrity, faults[0].reason, holding, matches)
    return Finding(Integrity.INTACT, "", holding, matches_content=True)


def scheme_used(signer: Signer) -> Scheme:
    if not signer.is_readable or signer.algorithm_field is None:
        raise Broken(msg("The signer record is damaged."))
    return scheme_of(signer.algorithm_field, signer.digest_algorithm)


def digests_used(signer: Signer) -> list[Digest]:
    """The known digests that this signature relies on."""
    found = []
    with suppress(Fault, Malformed):
        found.append(scheme_used(signer).digest)
        found.append(digest_named(signer.digest_algorithm))
    return found


def _check_attributes(signer: Signer, content_type: bytes | None, content: Content | None) -> None:
    if not signer.is_readable:
        raise Broken(msg("The signer record is damaged."))
    if signer.signed_bytes is None:
        # Refuse content that looks like signed attributes: anyone could move a signature's attributes into the content.
        start = bytes(content.data[:65536]) if content else b""
        is_attributes = start.startswith(b"\x31") and _MESSAGE_DIGEST in start
        if content_type not in (_DATA, None) or is_attributes:
            raise Broken(msg("The signature lacks the signed attributes that its content needs."))
        digest_named(signer.digest_algorithm)
        return
    for oid, what in _SINGLE.items():
        if len(signer.signed.get(oid, ())) > 1:
            raise Broken(msg("The signature states its {what} more than once.", what=what))
    if not signer.digest or (content_type and signers.CONTENT_TYPE not in signer.signed):
        raise Broken(msg("The signature does not state the digest and the type of its content."))
    if content_type and signer.signed[signers.CONTENT_TYPE][0].raw != content_type:
        raise Broken(msg("The content is not of the type that was signed."))
    for protection in signer.signed.get(signers.ALGORITHM_PROTECTION, ()):
        digest, scheme = protection.fields(2)[:2]
        signed = identifier(digest), scheme.fields(1, ber.FIELD_1)[0].oid()
        scheme_used(signer)  # an unknown algorithm is not a broken one
        digest_named(signer.digest_algorithm)
        if signed != (signer.digest_algorithm, signer.signature_algorithm):
            raise Broken(msg("The algorithms are not those that were signed."))


def _holding(signer: Signer, content: Content | None, named: Sequence[Certificate]) -> tuple[Certificate, ...]:
    scheme = scheme_used(signer)
    if not named:
        raise Uncheckable(msg("The signer's certificate is neither in the file nor among the trusted ones."))
    if signer.signed_bytes is None and content is None:
        raise Uncheckable(_NO_CONTENT)
    holding, faults = [], []
    for certificate in named:
        try:
            _check_signed_bytes(signer, content, scheme, certificate)
            _check_binding(signer, certificate)
            holding.append(certificate)
        except OverLimit:
            raise
        except (Broken, Malformed, Uncheckable) as fault:
            faults.append(fault)
    if not holding:  # a certificate that cannot be checked may be the right one
        raise next((fault for fault in faults if isinstance(fault, Uncheckable)), faults[0])
    return tuple(holding)


def _check_signed_bytes(signer: Signer, content: Content | None, scheme: Scheme, certificate: Certificate) -> None:
    """Some programs sign their attributes in DER's order, and then store them in another."""
    stored = content if signer.signed_bytes is None else Content(signer.signed_bytes)
    assert stored, "the caller has checked that there is something to verify"
    try:
        check_value(certificate.key_info, scheme, stored, signer.value)
    except Broken:
        if signer.signed_bytes is None:
            raise
        attributes = sorted(bytes(each.raw) for each in ber.read(signer.signed_bytes).children())
        check_value(certificate.key_info, scheme, Content(b"".join(ber.wrap(ber.SET, attributes))), signer.value)


def _check_binding(signer: Signer, certificate: Certificate) -> None:
    """A signer can sign the digest of their certificate, so that no other certificate with that key can replace it."""
    for oid, default in ((signers.SIGNING_CERTIFICATE, SHA1), (signers.SIGNING_CERTIFICATE_2, SHA256)):
        for attribute in signer.signed.get(oid, ()):
            algorithm, digest = _certificate_digest(attribute, default)
            if any(each.of(certificate.raw) == digest for each in _variants(algorithm, [certificate])):
                continue
            if signer.key_id:  # a renewed certificate can keep its key
                raise Uncheckable(
                    msg("The certificate that was signed with is missing; the one here only shares its key.")
                )
            raise Broken(msg("The certificate is not the one that was signed with."))


def _certificate_digest(attribute: Element, default: Digest) -> tuple[Digest, bytes]:
    reference = attribute.fields(1)[0].fields(1)[0]
    if (first := reference.fields(1)[0]).tag == ber.OCTETS:
        return default, first.octets()
    return digest_named(identifier(first)), reference.fields(2)[1].octets()


def _matches(
    signer: Signer, content: Content | None, holding: Sequence[Certificate], named: Sequence[Certificate]
) -> bool:
    algorithm = digest_named(signer.digest_algorithm)
    if content is None:
        raise Uncheckable(_NO_CONTENT)
    # Each certificate is tried alone. Otherwise a forger could add one whose weak S-boxes fit other content.
    groups = [[each] for each in holding] or [list(named)]
    return all(any(content.digest(each) == signer.digest for each in _variants(algorithm, group)) for group in groups)


def _variants(algorithm: Digest, certificates: Sequence[Certificate]) -> list[Digest]:
    """The digest with the standard S-boxes and with each key's own, since programs differ on which they use."""
    return list(dict.fromkeys([algorithm, *(algorithm.keyed(dke_of(each.key_info)) for each in certificates)]))
