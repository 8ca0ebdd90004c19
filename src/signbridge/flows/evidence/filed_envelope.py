"""A filing's bytes, opened so that proof can be added to them."""

from dataclasses import dataclass

from signbridge.domain.evidence import steps
from signbridge.domain.files import Buffer
from signbridge.domain.signed_file import PDF_SYNTAX
from signbridge.services.large_files import in_thread_if_large
from signbridge.signatures.cades import verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.long_term.proof import Proof, proof_in, with_proof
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

    async def sound_proof_in(self, long_term: Buffer) -> Proof | None:
        """The proof in a file, if the file is this envelope with proof added, and every timestamp in it holds."""
        try:
            proof = proof_in(read_envelope(long_term), self.envelope)
            # PDF readers look for a document in the whole file, so another could be hidden among the additions.
            if not proof or PDF_SYNTAX.search(proof.encoded()):
                return None
            bare, extended = await self.verdicts(Proof()), await self.verdicts(proof)
        except Malformed:
            return None
        is_sound = len(extended) == len(bare) and not steps.is_harmed(bare, extended)
        return proof if is_sound and steps.strength(extended) > steps.strength(bare) else None

    async def merged(self, ours: Proof, theirs: Proof) -> Proof:
        """For each signature, the attributes that prove it for longer. Among equals, `theirs` has the earlier ones."""
        strong = {each.id: steps.strength([each]) for each in await self.verdicts(theirs)}
        better = [each.id for each in await self.verdicts(ours) if steps.strength([each]) > strong.get(each.id, 0)]
        return theirs.without(better) + ours.without(theirs.attributes.keys() - set(better))


def open_envelope(data: Buffer, trusted: Authorities) -> FiledEnvelope | None:
    """None for a PDF that is signed from inside."""
    try:
        envelope = read_envelope(data)
    except Malformed:
        return None
    return FiledEnvelope(data, envelope, Content(envelope.whole_content()), trusted)
