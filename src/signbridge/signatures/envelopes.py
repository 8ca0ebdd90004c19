"""CMS SignedData envelopes: reading one, and building one from detached signatures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from signbridge.message import msg
from signbridge.signatures import ber, limits
from signbridge.signatures.ber import Buffer, Element
from signbridge.signatures.errors import Malformed

_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")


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

    @property
    def is_chunked(self) -> bool:
        return self.content is not None and self.content.tag != ber.OCTETS

    def content_pieces(self) -> Iterator[memoryview]:
        return self.content.pieces() if self.content else iter(())

    def whole_content(self) -> memoryview:
        """The content, which is copied only if it is in chunks."""
        if self.content and not self.is_chunked:
            return self.content.body
        return memoryview(self._joined())

    def in_one_piece(self) -> bytearray:
        """This envelope with its content unchunked, as PDF readers need it. No record is re-encoded."""
        data = self._joined()
        parts = _parts(self, data)
        at = next(number for number, part in enumerate(parts) if part is data)
        data[:0] = b"".join(parts[:at])  # in place, so that the content is copied only once
        data += b"".join(parts[at + 1 :])
        return data

    def _joined(self) -> bytearray:
        data = bytearray()
        for piece in self.content_pieces():
            data += piece
        return data


def is_envelope(data: Buffer) -> bool:
    """Whether the data begins as a CMS envelope does."""
    return data[:1] == b"\x30" and _SIGNED_DATA in bytes(data[:24])


def read_envelope(data: Buffer, certificate_limit: int = limits.CERTIFICATES) -> Envelope:
    """Read DER or BER. The result refers to `data`, and does not copy the content."""
    outer = ber.read(data)
    parts = outer.items()
    if len(outer.raw) != len(data) or len(parts) != 2 or parts[0].raw != _SIGNED_DATA:
        raise Malformed(msg("it is not a signature envelope"))
    version, algorithms, encapsulated, *optional, signers = parts[1].only_child(ber.FIELD_0).fields(4)
    content_type, *content = encapsulated.fields(1)
    lists = {field.tag: field for field in optional}
    if len(content) > 1 or len(lists) < len(optional) or not lists.keys() <= {ber.FIELD_0, ber.FIELD_1}:
        raise Malformed(msg("it has fields that no envelope has"))
    return Envelope(
        version=bytes(version.expect(ber.INTEGER).raw),
        algorithms=_records(algorithms, ber.SET, limits.RECORDS, msg("algorithms")),
        content_type=bytes(content_type.expect(ber.OID).raw),
        content=content[0].only_child(ber.FIELD_0) if content else None,
        certificates=_records(lists.get(ber.FIELD_0), ber.FIELD_0, certificate_limit, "certificates"),
        revocations=_records(lists.get(ber.FIELD_1), ber.FIELD_1, limits.RECORDS, msg("revocation lists")),
        signer_records=_records(signers, ber.SET, limits.SIGNERS, msg("signers")),
    )


def build_envelope(content: Buffer, detached: Sequence[Envelope]) -> bytes:
    """One envelope with `content` and every signature. No certificate or signer record is re-encoded."""
    return b"".join(_parts(combined(detached), content))


def combined(envelopes: Sequence[Envelope]) -> Envelope:
    """One detached envelope with every signature."""
    return Envelope(
        version=max(each.version for each in envelopes),
        algorithms=_union(each.algorithms for each in envelopes),
        content_type=envelopes[0].content_type,
        content=None,
        certificates=_union(each.certificates for each in envelopes),
        revocations=_union(each.revocations for each in envelopes),
        signer_records=_union(each.signer_records for each in envelopes),
    )


def _parts(envelope: Envelope, content: Buffer) -> list[Buffer]:
    inside = [envelope.content_type, *ber.wrap(ber.FIELD_0, ber.wrap(ber.OCTETS, [content]))]
    fields = [
        envelope.version,
        *ber.wrap(ber.SET, envelope.algorithms),
        *ber.wrap(ber.SEQUENCE, inside),
        *(ber.wrap(ber.FIELD_0, envelope.certificates) if envelope.certificates else []),
        *(ber.wrap(ber.FIELD_1, envelope.revocations) if envelope.revocations else []),
        *ber.wrap(ber.SET, envelope.signer_records),
    ]
    return ber.wrap(ber.SEQUENCE, [_SIGNED_DATA, *ber.wrap(ber.FIELD_0, ber.wrap(ber.SEQUENCE, fields))])


def _union(groups: Iterable[tuple[bytes, ...]]) -> tuple[bytes, ...]:
    """The distinct records, sorted as a DER set must be, so that the same signatures always give the same file."""
    return tuple(sorted({record for group in groups for record in group}))


def _records(element: Element | None, tag: int, limit: int, what: str) -> tuple[bytes, ...]:
    return tuple(bytes(child.raw) for child in element.items(tag, limit, what)) if element else ()
