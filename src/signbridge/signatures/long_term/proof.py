"""The proof that is added to a signed file, kept apart from that file.

A filed envelope plus its proof is the long-term file, byte for byte. A proof holds neither the document nor a
signer's certificate, so it is small, and it still fits the envelope after someone else has signed too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from signbridge.signatures import ber
from signbridge.signatures.ber import Buffer
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.long_term import der
from signbridge.signatures.signers import read_signer

Records = tuple[bytes, ...]

#: RFC 5652 asks for this version of an envelope that stores an OCSP answer among its revocation lists.
_VERSION_WITH_ANSWERS = der.integer(5)


@dataclass(frozen=True, slots=True)
class Proof:
    #: Unsigned attributes by the id of their signature, in the order in which they were added.
    attributes: Mapping[str, Records] = field(default_factory=dict)
    #: What renewals have added to the envelope's own certificates and revocation data.
    certificates: Records = ()
    revocations: Records = ()

    def __bool__(self) -> bool:
        return bool(self.attributes or self.certificates or self.revocations)

    def __add__(self, more: "Proof") -> "Proof":
        ids = {**self.attributes, **more.attributes}
        return Proof(
            {each: _union(self.attributes.get(each, ()), more.attributes.get(each, ())) for each in ids},
            _union(self.certificates, more.certificates),
            _union(self.revocations, more.revocations),
        )

    def includes(self, other: "Proof") -> bool:
        return self + other == self

    def without(self, signature_ids: Iterable[str]) -> "Proof":
        dropped = set(signature_ids)
        return replace(self, attributes={key: each for key, each in self.attributes.items() if key not in dropped})

    def encoded(self) -> bytes:
        """The form in which it is stored. Every later release must read it."""
        signers = (der.sequence(der.octets(key.encode()), *each) for key, each in self.attributes.items())
        return der.sequence(der.sequence(*signers), der.sequence(*self.certificates), der.sequence(*self.revocations))

    @classmethod
    def decoded(cls, data: bytes) -> "Proof":
        signers, certificates, revocations = ber.read(data).children()
        named = (list(each.children()) for each in signers.children())
        attributes = {key.octets().decode(): _raw(rest) for key, *rest in named}
        return cls(attributes, _raw(certificates.children()), _raw(revocations.children()))


def with_proof(envelope: Envelope, proof: Proof) -> Envelope:
    """Nothing that the envelope already holds is re-encoded or moved."""
    has_answers = any(each[0] == ber.FIELD_1 for each in proof.revocations)
    return replace(
        envelope,
        version=max(envelope.version, _VERSION_WITH_ANSWERS) if has_answers else envelope.version,
        certificates=_union(envelope.certificates, proof.certificates),
        revocations=_union(envelope.revocations, proof.revocations),
        signer_records=tuple(
            with_attributes(each, proof.attributes.get(read_signer(each).id, ())) for each in envelope.signer_records
        ),
    )


def long_term_file(filed: Buffer, proof: Proof) -> bytes:
    """Raises `Malformed` if `filed` is not an envelope."""
    return envelope_bytes(filed, with_proof(read_envelope(filed), proof))


def envelope_bytes(original: Buffer, envelope: Envelope) -> bytes:
    """The envelope in `original`, with its content as it is encoded there, and every other field from `envelope`."""
    kind, signed_data = ber.read(original).fields(2)
    _, _, content, *_ = signed_data.only_child(ber.FIELD_0).fields(4)
    fields = [
        *(envelope.version, *ber.wrap(ber.SET, envelope.algorithms), content.raw),
        *(ber.wrap(ber.FIELD_0, envelope.certificates) if envelope.certificates else []),
        *(ber.wrap(ber.FIELD_1, envelope.revocations) if envelope.revocations else []),
        *ber.wrap(ber.SET, envelope.signer_records),
    ]
    return der.sequence(kind.raw, *ber.wrap(ber.FIELD_0, ber.wrap(ber.SEQUENCE, fields)))


def proof_in(long_term: Envelope, filed: Envelope) -> Proof | None:
    """What `long_term` adds to `filed`. None unless it is `filed`, or an earlier version of it, with additions."""
    if long_term.content_type != filed.content_type or long_term.whole_content() != filed.whole_content():
        return None
    as_filed, attributes = dict(map(_split, filed.signer_records)), {}
    for record in long_term.signer_records:
        signed_part, unsigned = _split(record)
        if signed_part not in as_filed:
            return None
        if added := _less(unsigned, as_filed[signed_part]):
            attributes[read_signer(record).id] = added
    certificates = _less(long_term.certificates, filed.certificates)
    return Proof(attributes, certificates, _less(long_term.revocations, filed.revocations))


def with_attributes(record: bytes, added: Records) -> bytes:
    """A signer record with more unsigned attributes after its own."""
    if not added:
        return record
    signed_part, unsigned = _split(record)
    return der.sequence(signed_part, der.element(ber.FIELD_1, *unsigned, *_less(added, unsigned)))


def _split(record: bytes) -> tuple[bytes, Records]:
    """A signer record's fields up to the signature value, and its unsigned attributes."""
    fields = ber.read(record).items()
    unsigned = _raw(fields.pop().children()) if fields and fields[-1].tag == ber.FIELD_1 else ()
    return b"".join(each.raw for each in fields), unsigned


def _raw(elements: Iterable[ber.Element]) -> Records:
    return tuple(bytes(each.raw) for each in elements)


def _less(records: Records, known: Records) -> Records:
    return tuple(each for each in dict.fromkeys(records) if each not in known)


def _union(first: Records, second: Records) -> Records:
    return first + _less(second, first)
