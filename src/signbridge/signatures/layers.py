"""Takes a signed file apart: an envelope can hold another, and the last can hold a PDF."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from signbridge.message import msg
from signbridge.signatures import ber, limits
from signbridge.signatures.armour import unarmoured
from signbridge.signatures.ber import Buffer
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, is_envelope, read_envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.pdf import embedded_signatures, goes_on_after, is_pdf, is_zip


@dataclass(frozen=True, slots=True)
class Layer:
    envelope: Envelope
    #: None if the envelope is detached, and no content was given.
    content: Content | None


def layers_of(envelope: Envelope, detached_content: Content | None = None) -> list[Layer]:
    """Outermost first. The limits on layers and signers are enforced here, before any digest is computed."""
    layers: list[Layer] = []
    inner: Envelope | None = envelope
    while inner:
        if inner.content:
            content: Content | None = Content(inner.whole_content())
        else:
            content, detached_content = detached_content, None
        layers.append(Layer(inner, content))
        limits.enforce(len(layers), limits.LAYERS, msg("layers"))
        limits.enforce(sum(len(each.envelope.signer_records) for each in layers), limits.SIGNERS, msg("signers"))
        inner = _inner(content.data) if content else None
    return layers


def holds_signed_pdf(data: Buffer) -> bool:
    """Whether the file is a PDF with embedded signatures, or an envelope around one. Nothing is verified."""
    with suppress(Malformed):
        envelope = envelope_in(data)
        content = layers_of(envelope)[-1].content if envelope else Content(data)
        return bool(content and is_pdf(content.data) and embedded_signatures(content.data))
    return False


def envelope_in(data: Buffer) -> Envelope | None:
    """The envelope, in any encoding. None if the data does not begin as an envelope."""
    if not is_envelope(data) and (is_pdf(data) or is_zip(data)):
        return None
    blocks = list(islice(filter(is_envelope, unarmoured(data)), 2))
    if len(blocks) > 1:
        raise Malformed(msg("it holds several envelopes, one after another"))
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
