"""Takes a signed file apart: an envelope can hold another, and the last can hold a PDF."""

from dataclasses import dataclass
from itertools import islice

from signbridge.signatures import ber, limits
from signbridge.signatures.armour import unarmoured
from signbridge.signatures.ber import Buffer
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, is_envelope, read_envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.pdf import goes_on_after, is_pdf


@dataclass(frozen=True, slots=True)
class Layer:
    envelope: Envelope
    #: None if the envelope is detached, and no content was given.
    content: Content | None


def layers_of(envelope: Envelope, detached_content: Content | None = None) -> list[Layer]:
    """Outermost first. Every limit on layers and signers is met here, before anything is computed."""
    layers: list[Layer] = []
    inner: Envelope | None = envelope
    while inner:
        if inner.content:
            content: Content | None = Content(inner.whole_content())
        else:
            content, detached_content = detached_content, None
        layers.append(Layer(inner, content))
        limits.enforce(len(layers), limits.LAYERS, "layers")
        limits.enforce(sum(len(each.envelope.signer_records) for each in layers), limits.SIGNERS, "signers")
        inner = _inner(content.data) if content else None
    return layers


def is_about(data: Buffer, content: Content) -> bool:
    """Whether this file's verdicts are on that content. One that holds its own is verified against that."""
    envelope = envelope_in(data)
    signed = [each.content for each in layers_of(envelope, content)] if envelope else [Content(data)]
    return any(each is content or (each and each.data == content.data) for each in signed)


def envelope_in(data: Buffer) -> Envelope | None:
    """In any encoding. None if it does not even begin as one."""
    if not is_envelope(data) and is_pdf(data):
        return None
    blocks = list(islice(filter(is_envelope, unarmoured(data)), 2))
    if len(blocks) > 1:
        raise Malformed("it holds several envelopes, one after another")
    if not blocks:
        return None
    try:
        return read_envelope(blocks[0])
    except Malformed:
        bare = ber.read(blocks[0]).raw
        if len(bare) == len(blocks[0]) or goes_on_after(blocks[0], len(bare)):
            raise
        return read_envelope(bare)  # it was only padded


def _inner(data: memoryview) -> Envelope | None:
    """Content that cannot be read as an envelope is just content."""
    try:
        return envelope_in(data)
    except OverLimit:
        raise
    except Malformed:
        return None
