"""Reads timestamp tokens and replies (RFC 3161)."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from signbridge.message import msg
from signbridge.signatures import ber
from signbridge.signatures.algorithms import GOST, Digest, digest_named, identifier
from signbridge.signatures.ber import Buffer
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Malformed, Uncheckable
from signbridge.signatures.signers import Signer, read_signer

_TST_INFO = bytes.fromhex("060b2a864886f70d0109100104")
_GRANTED = (0, 1)


class StampKind(StrEnum):
    #: It shows only that the document existed, so the signature is no older than it.
    CONTENT = "content"
    #: It shows that the signature existed.
    SIGNATURE = "signature"
    #: It shows that the signature and its earlier timestamps existed. A PDF's document timestamp is one.
    ARCHIVE = "archive"


@dataclass(frozen=True, slots=True)
class Stamp:
    """A token as it was found, and what it must cover."""

    token: bytes
    kind: StampKind
    #: The bytes, or a function that gives their digest. The function gives None if the bytes are not at hand.
    covered: Content | Callable[[Digest], bytes | None]
    #: The earlier tokens and counter-signatures that an archive timestamp covers. None stands for all of them.
    sealed: frozenset[bytes] | None = None

    def seals(self, earlier: bytes) -> bool:
        return self.kind == StampKind.ARCHIVE and (self.sealed is None or earlier in self.sealed)

    def is_matched_by(self, token: "Token") -> bool | None:
        """Whether the token's imprint is that of the covered bytes. None if they are not at hand."""
        algorithm = token.algorithm
        digest = self.covered.digest(algorithm) if isinstance(self.covered, Content) else self.covered(algorithm)
        if digest is None:
            return None
        # PrivatBank's timestamps of 2016 have their GOST imprint backwards.
        return digest == token.imprint or (algorithm == GOST and digest == token.imprint[::-1])


@dataclass(frozen=True, slots=True)
class Token:
    """Nothing in it has been verified."""

    raw: bytes
    envelope: Envelope
    signer: Signer
    algorithm: Digest
    imprint: bytes
    time: float
    policy: str
    nonce: int | None


def is_token(envelope: Envelope) -> bool:
    return envelope.content_type == _TST_INFO


def read_token(data: Buffer) -> Token:
    """Raises `Uncheckable` if the imprint's digest is unknown."""
    raw = bytes(ber.read(data).raw)  # a PDF pads its tokens
    envelope = read_envelope(raw)
    if not is_token(envelope) or len(envelope.signer_records) != 1:
        raise Malformed(msg("it is not a timestamp"))
    _, policy, imprint, _, time, *optional = ber.read(envelope.whole_content()).fields(5)
    algorithm, digest = imprint.fields(2)[:2]
    return Token(
        raw=raw,
        envelope=envelope,
        signer=read_signer(envelope.signer_records[0]),
        algorithm=digest_named(identifier(algorithm)),
        imprint=digest.octets(),
        time=time.time(),
        policy=policy.oid(),
        nonce=next((each.integer() for each in optional if each.tag == ber.INTEGER), None),
    )


def token_in_reply(data: Buffer) -> Token:
    """From a timestamp server's whole reply."""
    outcome, *tokens = ber.read(data).fields(1)
    if outcome.fields(1)[0].integer() not in _GRANTED or not tokens:
        raise Malformed(msg("the timestamp server refused the request"))
    try:
        return read_token(tokens[0].raw)
    except Uncheckable:
        raise Malformed(msg("the timestamp uses an unknown digest")) from None
