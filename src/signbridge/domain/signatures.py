"""A signature on a document, and what the verifier made of those that are filed."""

from dataclasses import dataclass, replace

from signbridge.signatures.verdicts import Integrity, SignatureVerdict, TimeSource, Trust

#: The cause and the next step, for a filed document that has such a signature. Only the first needs attention.
CONCERNS = {
    "broken": (
        "filed, but a signature does not verify",
        "See why with `signbridge show {id}`. `signbridge repair {id}` files a better copy if Paperless has one; "
        "if it has none, have the document signed again.",
    ),
    "unchecked": ("filed, but a signature could not be verified", "See why with `signbridge show {id}`."),
    "untrusted": (
        "filed, but a signer's certificate is not trusted",
        "See why with `signbridge show {id}`. If the issuer is a new authority, renew the list in [signatures] trust.",
    ),
}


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
    #: The start of the SHA-256 of the signer's certificate. Empty if it is missing, or an earlier release read this.
    certificate: str = ""
    #: Empty for a sole trader, whose code is a personal tax number.
    company_code: str = ""

    @property
    def time(self) -> float | None:
        return self.signed_at or self.stamped_at

    def is_copy_of(self, other: "Signature") -> bool:
        """Whether they agree in all but the value, and what a damaged value spoils."""
        said = [(each.serial, each.digest, each.signed_at) for each in (self, other)]
        optional = ((self.certificate, other.certificate), (self.stamped_at, other.stamped_at))
        return bool(self.serial) and said[0] == said[1] and all(a == b or not (a and b) for a, b in optional)


def merged(*groups: tuple[Signature, ...]) -> tuple[Signature, ...]:
    """Every distinct signature, oldest first.

    Each group is one whole listing. If a value has changed between two, one copy was damaged: it keeps its first id.
    """
    distinct: dict[str, Signature] = {}
    for group in groups:
        listed = {each.id: each for each in group}
        absent = [each for each in distinct.values() if each.id not in listed]
        for each in listed.values():
            earlier = None if each.id in distinct else next(filter(each.is_copy_of, absent), None)
            if earlier:
                absent.remove(earlier)
            same = replace(each, id=earlier.id) if earlier else each
            distinct[same.id] = same
    return tuple(sorted(distinct.values(), key=lambda signature: (signature.time or 0, signature.id)))


@dataclass(frozen=True, slots=True)
class Judgement:
    """The verdicts on the signatures in one filed file."""

    verdicts: tuple[SignatureVerdict, ...] = ()
    #: Names the authorities that were trusted.
    trust_list: str = ""

    @property
    def broken(self) -> int:
        return sum(each.integrity == Integrity.BROKEN for each in self.verdicts)

    @property
    def concerns(self) -> dict[str, str]:
        """The keys of `CONCERNS` that apply, each with the first reason."""
        found: dict[str, str] = {}
        for each in self.verdicts:
            if each.integrity != Integrity.INTACT:
                found.setdefault(each.integrity.value, each.reason)
            if each.trust == Trust.UNTRUSTED:
                found.setdefault(each.trust.value, each.reason)
        return found


def verdicts_for(signatures: tuple[Signature, ...], judgement: Judgement | None) -> list[SignatureVerdict]:
    """A verdict for each known signature, then those on any others that the filed file holds."""
    found = {each.id: each for each in judgement.verdicts} if judgement else {}
    known = [found.pop(each.id) if each.id in found else _not_judged(each) for each in signatures]
    return [*known, *found.values()]


def _not_judged(signature: Signature) -> SignatureVerdict:
    source = TimeSource.CLAIMED if signature.signed_at else TimeSource.UNVERIFIED_TIMESTAMP
    return SignatureVerdict(
        id=signature.id,
        signer=signature.name,
        reason="It has not been verified yet: that is done when it is filed, or when its filing is next read back.",
        signed_at=signature.time,
        time_source=source if signature.time else None,
        claimed_at=signature.signed_at,
        stamped_at=signature.stamped_at,
        organisation=signature.organisation,
        company_code=signature.company_code,
        issuer=signature.issuer,
        serial=signature.serial,
        digest_algorithm=signature.digest_algorithm,
        signature_algorithm=signature.signature_algorithm,
        digest=signature.digest,
    )
