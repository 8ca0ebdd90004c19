"""What was found out about a whole file."""

from dataclasses import dataclass, field, replace

from signbridge.signatures.judging import WEAK_DIGEST
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust, Validity


@dataclass(frozen=True, slots=True)
class FileStamp:
    """A timestamp that stands on its own: a PDF's document timestamp, or a token in a container."""

    time: float | None
    is_broken: bool
    is_trusted: bool
    #: The container's entry that holds it.
    entry: str = ""


@dataclass(slots=True)
class Report:
    signatures: list[SignatureVerdict] = field(default_factory=list)
    timestamps: list[FileStamp] = field(default_factory=list)
    #: A container's entries that no signature covers.
    uncovered: list[str] = field(default_factory=list)

    @property
    def has_failure(self) -> bool:
        """Whether a signature is invalid or a timestamp is broken."""
        is_invalid = any(each.validity == Validity.INVALID or each.broken_timestamps for each in self.signatures)
        return is_invalid or any(each.is_broken for each in self.timestamps)


def broken(verdict: SignatureVerdict, reason: str) -> SignatureVerdict:
    """The verdict after a fault that lies outside the signature's envelope, such as a changed file."""
    lowered = verdict.at_most(Validity.INVALID, reason)
    return replace(lowered, integrity=Integrity.BROKEN, trust=Trust.UNCHECKED)


def weakened(verdict: SignatureVerdict) -> SignatureVerdict:
    """The verdict on a signature that reaches its document only through a SHA-1 digest."""
    lowered = verdict.at_most(Validity.INDETERMINATE, WEAK_DIGEST)
    return replace(lowered, trust=Trust.UNTRUSTED) if verdict.trust == Trust.TRUSTED else lowered
