"""What a CAdES archive timestamp covers, in ETSI's form (EN 319 122-1) and in UAPKI's.

Both hash four parts: the content's type, the content's digest, the signer's fields, and an index of hashes of the
certificates, the revocation evidence and the unsigned attributes. ETSI stores the index in the token. UAPKI does not.
"""

from collections.abc import Callable, Iterable

from signbridge.message import msg
from signbridge.signatures import ber, signers
from signbridge.signatures.algorithms import SHA256, Digest, digest_named, identifier, identifier_of
from signbridge.signatures.ber import Element
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.errors import Malformed, OverLimit, Uncheckable
from signbridge.signatures.signers import Signer
from signbridge.signatures.timestamps.tokens import Stamp, StampKind, read_token
from signbridge.signatures.timestamps.unsigned_fields import standard_envelope

HASH_INDEX = "0.4.0.19122.1.5"
#: These hash each whole attribute, and not each of its values.
_OLDER_INDEXES = ("0.4.0.19122.1.4", "0.4.0.1733.2.5")
#: A digest that no imprint equals.
_NO_MATCH = b"no match"

ContentDigest = Callable[[Digest], bytes | None]
Hash = Callable[[Digest, bytes], bytes]
#: The bytes that an index hashes, and the attribute values that those bytes hold.
_Items = dict[bytes, list[bytes]]


def hash_index(envelope: Envelope, signer: Signer, digest: Digest) -> bytes:
    """ETSI's index of everything that the envelope and this signer hold now."""
    return _index(digest, envelope, _values(signer), Digest.of)


def archive_imprint(envelope: Envelope, signer: Signer, content_digest: bytes, index: bytes, digest: Digest) -> bytes:
    """ETSI's imprint. `content_digest` is by the same algorithm."""
    return digest.of(envelope.content_type + content_digest + signer.sealed_fields + index)


def archive_stamps(envelope: Envelope, signer: Signer, content_digest: ContentDigest, hashed: Hash) -> list[Stamp]:
    """The signer's archive timestamps, oldest first: each covers more than the one before it."""
    tokens = [bytes(each.raw) for each in signer.unsigned.get(signers.ARCHIVE_TIMESTAMP, ())]
    stamps = [_stamp(raw, envelope, signer, content_digest, hashed) for raw in tokens]
    return sorted(stamps, key=lambda each: len(each.sealed or ()))


def _stamp(raw: bytes, envelope: Envelope, signer: Signer, content_digest: ContentDigest, hashed: Hash) -> Stamp:
    damaged = Stamp(raw, StampKind.ARCHIVE, lambda _: _NO_MATCH, frozenset())
    try:
        token = read_token(raw)
        kind = next((oid for oid in (HASH_INDEX, *_OLDER_INDEXES) if oid in token.signer.unsigned), None)
        if kind is None:
            return _uapki_stamp(raw, envelope, signer, token.algorithm, hashed)
        if standard_envelope(token) != token.envelope:
            return damaged
        index = token.signer.unsigned[kind][0]
        items = _values(signer) if kind == HASH_INDEX else _whole_attributes(signer.unsigned_records)
        sealed = _sealed_by(index, token.algorithm, envelope, items, hashed)
    except OverLimit:
        raise
    except (Malformed, Uncheckable):
        return damaged

    def imprint(digest: Digest) -> bytes | None:
        content = content_digest(digest)
        return content and archive_imprint(envelope, signer, content, bytes(index.raw), digest)

    return Stamp(raw, StampKind.ARCHIVE, imprint, sealed)


def _sealed_by(
    index: Element, imprint_digest: Digest, envelope: Envelope, items: _Items, hashed: Hash
) -> frozenset[bytes]:
    """The attribute values that the index lists. Raises `Malformed` if anything that it lists is gone or changed."""
    *algorithm, certificates, revocations, attributes = index.fields(3)
    digest = digest_named(identifier(algorithm[0])) if algorithm else SHA256
    if digest != imprint_digest:  # otherwise a strong imprint could rest on a weak index
        raise Malformed(msg("the index and the imprint use different digests"))

    def found(listed: Element, present: Iterable[bytes]) -> list[bytes]:
        by_hash = {hashed(digest, each): each for each in present}
        wanted = [each.octets() for each in listed.items()]
        if not by_hash.keys() >= set(wanted):
            raise Malformed(msg("something that the index lists has changed"))
        return [by_hash[each] for each in wanted]

    found(certificates, envelope.certificates)
    found(revocations, envelope.revocations)
    return frozenset(value for each in found(attributes, items) for value in items[each])


def _uapki_stamp(raw: bytes, envelope: Envelope, signer: Signer, digest: Digest, hashed: Hash) -> Stamp:
    """UAPKI covers every attribute but the archive timestamps, and wraps the signer's fields in a sequence."""
    others = [each for each in signer.unsigned_records if each.fields(2)[0].oid() != signers.ARCHIVE_TIMESTAMP]
    items = _whole_attributes(others)
    fields = b"".join(ber.wrap(ber.SEQUENCE, [signer.sealed_fields]))
    index = _index(digest, envelope, items, hashed)
    covered = envelope.content_type + signer.digest + fields + index
    sealed = frozenset(value for values in items.values() for value in values)
    return Stamp(raw, StampKind.ARCHIVE, lambda algorithm: algorithm.of(covered), sealed)


def _index(digest: Digest, envelope: Envelope, attributes: Iterable[bytes], hashed: Hash) -> bytes:
    lists = (
        ber.wrap(ber.SEQUENCE, (part for each in group for part in ber.wrap(ber.OCTETS, [hashed(digest, each)])))
        for group in (envelope.certificates, envelope.revocations, attributes)
    )
    return b"".join(ber.wrap(ber.SEQUENCE, [identifier_of(digest), *(part for each in lists for part in each)]))


def _values(signer: Signer) -> _Items:
    pairs = (each.fields(2) for each in signer.unsigned_records)
    return {b"".join([pair[0].raw, each.raw]): [bytes(each.raw)] for pair in pairs for each in pair[1].items(ber.SET)}


def _whole_attributes(records: Iterable[Element]) -> _Items:
    return {bytes(each.raw): [bytes(value.raw) for value in each.fields(2)[1].items(ber.SET)] for each in records}
