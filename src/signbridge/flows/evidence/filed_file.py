"""A filing's bytes, opened so that proof can be added to them."""

from dataclasses import dataclass

from signbridge.domain.files import Buffer
from signbridge.services.large_files import in_thread_if_large
from signbridge.signatures.cades import verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.long_term.proof import Proof, with_proof
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import SignatureVerdict


@dataclass(frozen=True, slots=True)
class FiledEnvelope:
    data: Buffer
    envelope: Envelope
    content: Content
    trusted: Authorities

    async def verdicts(self, proof: Proof) -> list[SignatureVerdict]:
        """Of the outermost signers and their counter-signers, with this proof added and nothing but the trust list."""
        envelope = with_proof(self.envelope, proof)
        return await in_thread_if_large(self.data, lambda: verify_envelope(envelope, self.content, self.trusted))


def open_envelope(data: Buffer, trusted: Authorities) -> FiledEnvelope | None:
    """None for a PDF that is signed from inside."""
    try:
        envelope = read_envelope(data)
    except Malformed:
        return None
    return FiledEnvelope(data, envelope, Content(envelope.whole_content()), trusted)
