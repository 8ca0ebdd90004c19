"""A signature on a document."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Signature:
    """What one signer record and its certificate say. Nothing here is verified."""

    #: Names the signature value, so it is the same in every envelope that carries it.
    id: str
    name: str = "unknown signer"
    organisation: str = ""
    issuer: str = ""
    serial: str = ""
    digest_algorithm: str = ""
    signature_algorithm: str = ""
    digest: str = ""
    signed_at: float | None = None
    stamped_at: float | None = None

    @property
    def time(self) -> float | None:
        return self.signed_at or self.stamped_at


def merged(*groups: tuple[Signature, ...]) -> tuple[Signature, ...]:
    """Every distinct signature, oldest first."""
    distinct = {signature.id: signature for group in groups for signature in group}
    return tuple(sorted(distinct.values(), key=lambda signature: (signature.time or 0, signature.id)))
