"""CMS SignedData envelopes: reading one, and building one from detached signatures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from signbridge.domain import ber
from signbridge.domain.ber import Buffer, Element
from signbridge.domain.errors import Unreadable
from signbridge.domain.signatures import Signature, merged
from signbridge.domain.signers import read_signer

_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")
_MAX_RECORDS = 1000


@dataclass(frozen=True, slots=True)
class Envelope:
    """The parts of an envelope, each exactly as it was encoded."""

    version: bytes
    algorithms: tuple[bytes, ...]
    content_type: bytes
    content: Element | None
    certificates: tuple[bytes, ...]
    revocations: tuple[bytes, ...]
    signer_records: tuple[bytes, ...]

    def signatures(self) -> tuple[Signature, ...]:
        return merged(tuple(read_signer(record, self.certificates) for record in self.signer_records))

    def content_pieces(self) -> Iterator[memoryview]:
        return self.content.octets() if self.content else iter(())


def read_envelope(data: Buffer) -> Envelope:
    """Read DER or BER. The result refers to `data`, and does not copy the content."""
    outer = ber.read(memoryview(data))
    parts = _few(outer, ber.SEQUENCE)
    if len(outer.raw) != len(data) or len(parts) != 2 or parts[0].raw != _SIGNED_DATA:
        raise Unreadable("the file is not a signature envelope")
    fields = _few(_only_child(parts[1]), ber.SEQUENCE)
    if len(fields) < 4 or fields[0].tag != ber.INTEGER:
        raise Unreadable("the envelope lacks some of its fields")
    version, algorithms, encapsulated, *optional, signers = fields
    inside = _few(encapsulated, ber.SEQUENCE)
    if not inside or inside[0].tag != ber.OID:
        raise Unreadable("the envelope does not say what it holds")
    lists = {field.tag: _records(field, field.tag) for field in optional}
    return Envelope(
        version=bytes(version.raw),
        algorithms=_records(algorithms, ber.SET),
        content_type=bytes(inside[0].raw),
        content=_only_child(inside[1]) if len(inside) > 1 else None,
        certificates=lists.get(ber.FIELD_0, ()),
        revocations=lists.get(ber.FIELD_1, ()),
        signer_records=_records(signers, ber.SET),
    )


def build_envelope(content: Buffer, detached: Sequence[Envelope]) -> bytes:
    """One envelope with `content` and every signature. No certificate or signer record is re-encoded."""
    certificates = _union(each.certificates for each in detached)
    revocations = _union(each.revocations for each in detached)
    inside = [detached[0].content_type, *ber.wrap(ber.FIELD_0, ber.wrap(ber.OCTETS, [content]))]
    fields = [
        max(each.version for each in detached),
        *ber.wrap(ber.SET, _union(each.algorithms for each in detached)),
        *ber.wrap(ber.SEQUENCE, inside),
        *(ber.wrap(ber.FIELD_0, certificates) if certificates else []),
        *(ber.wrap(ber.FIELD_1, revocations) if revocations else []),
        *ber.wrap(ber.SET, _union(each.signer_records for each in detached)),
    ]
    signed_data = ber.wrap(ber.FIELD_0, ber.wrap(ber.SEQUENCE, fields))
    return b"".join(ber.wrap(ber.SEQUENCE, [_SIGNED_DATA, *signed_data]))


def signatures_of(envelopes: Iterable[Envelope]) -> tuple[Signature, ...]:
    return merged(*(envelope.signatures() for envelope in envelopes))


def _union(groups: Iterable[tuple[bytes, ...]]) -> list[bytes]:
    """OursAndTheirs as DER wants a set, so the same signatures always give the same file."""
    return sorted({record for group in groups for record in group})


def _few(element: Element, tag: int) -> list[Element]:
    children = list(islice(element.children(tag), _MAX_RECORDS + 1))
    if len(children) > _MAX_RECORDS:
        raise Unreadable("the envelope holds too many records")
    return children


def _records(element: Element, tag: int) -> tuple[bytes, ...]:
    return tuple(bytes(child.raw) for child in _few(element, tag))


def _only_child(element: Element) -> Element:
    children = _few(element, ber.FIELD_0)
    if len(children) != 1:
        raise Unreadable("the envelope has an unexpected structure")
    return children[0]
