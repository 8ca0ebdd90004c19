"""The timestamps in a XAdES signature, and the bytes that each of them covers."""

from collections.abc import Iterator
from functools import partial

from signbridge.signatures import limits
from signbridge.signatures.algorithms import Digest
from signbridge.signatures.ber import Buffer
from signbridge.signatures.errors import Broken, Uncheckable
from signbridge.signatures.formats.references import Resolver
from signbridge.signatures.formats.xml_files import DS, Element, decoded
from signbridge.signatures.timestamps.tokens import Stamp, StampKind

XADES = "{http://uri.etsi.org/01903/v1.3.2#}"
_QUALIFYING = f"{XADES}QualifyingProperties"
_UNSIGNED = f"{DS}Object/{_QUALIFYING}/{XADES}UnsignedProperties/{XADES}UnsignedSignatureProperties"
_KINDS = {
    f"{XADES}AllDataObjectsTimeStamp": StampKind.CONTENT,
    f"{XADES}SignatureTimeStamp": StampKind.SIGNATURE,
    "{http://uri.etsi.org/01903/v1.4.1#}ArchiveTimeStamp": StampKind.ARCHIVE,
}


def stamps_in(signature: Element, signed_properties: list[Element], resolver: Resolver) -> list[Stamp]:
    """Innermost first."""
    holders = [each for part in signed_properties for each in part.iter(f"{XADES}AllDataObjectsTimeStamp")]
    # An archive timestamp covers only what precedes it in its own group, so a second group is not read.
    holders += [each for group in signature.findall(_UNSIGNED)[:1] for each in group if each.tag in _KINDS]
    stamps = [
        Stamp(decoded(token), _KINDS[holder.tag], partial(_imprint, signature, holder, resolver))
        for holder in holders
        for token in holder.findall(f"{XADES}EncapsulatedTimeStamp")[:1]
    ]
    limits.enforce(len(stamps), limits.ARCHIVE_TIMESTAMPS, "timestamps on one signature")
    return stamps


def _imprint(signature: Element, holder: Element, resolver: Resolver, digest: Digest) -> bytes | None:
    """None if what the timestamp covers cannot be read."""
    state = digest.new()
    try:
        for piece in _covered(signature, holder, resolver):
            state.update(piece)
    except (Broken, Uncheckable):
        return None
    return state.digest()


def _covered(signature: Element, holder: Element, resolver: Resolver) -> Iterator[Buffer]:
    kind, method = _KINDS[holder.tag], holder.find(f"{DS}CanonicalizationMethod")
    references, elements = signature.findall(f"{DS}SignedInfo/{DS}Reference"), []
    if kind == StampKind.SIGNATURE:
        references, elements = [], signature.findall(f"{DS}SignatureValue")
    elif kind == StampKind.CONTENT:
        references = [each for each in references if not each.get("Type", "").endswith("#SignedProperties")]
    else:
        elements = [
            each for name in ("SignedInfo", "SignatureValue", "KeyInfo") for each in signature.findall(DS + name)
        ]
        elements += list(holder.itersiblings("{*}*", preceding=True))[::-1]
        elements += [each for each in signature.findall(f"{DS}Object") if each.find(_QUALIFYING) is None]
    for reference in references:
        yield resolver.streamed(reference, method)
    for element in elements:
        yield resolver.file.canonical(element, method)
