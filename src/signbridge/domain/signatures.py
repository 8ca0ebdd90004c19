"""A signature on a document, and the verdicts on the signatures of a filed file."""

from dataclasses import dataclass, replace

from signbridge.domain.advice import REPAIR, SHOW
from signbridge.message import msg
from signbridge.signatures.times import day
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, TimeSource, Trust, Validity

#: The cause and the next step, for a filed document that has such a signature. The first two need attention.
CONCERNS = {
    "broken": (
        msg("filed, but a signature does not verify"),
        msg(
            "See why with {show}. {repair} files a better copy if Paperless has one; "
            "if it has none, have the document signed again.",
            show=SHOW,
            repair=REPAIR,
        ),
    ),
    "invalid": (
        msg("filed, but a signature is invalid: its certificate was revoked, or the document was changed after it"),
        msg("See why with {show}, and have the document signed again.", show=SHOW),
    ),
    "unchecked": (msg("filed, but a signature could not be verified"), msg("See why with {show}.", show=SHOW)),
    "untrusted": (
        msg("filed, but a signer's certificate is not trusted"),
        msg("See why with {show}. If the issuer is a new authority, renew the list in [signatures] trust.", show=SHOW),
    ),
}


@dataclass(frozen=True, slots=True)
class Signature:
    """What one signer record and its certificate say. Nothing here is verified."""

    #: A hash of the signature value, so it is the same in every envelope that carries it.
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
    #: The start of the SHA-256 of the signer's certificate. Empty if that is missing, or if release 0.1.0 stored this.
    certificate: str = ""
    #: Empty for a sole trader, whose code is a personal tax number.
    company_code: str = ""

    @property
    def time(self) -> float | None:
        return self.signed_at or self.stamped_at

    def is_copy_of(self, other: "Signature") -> bool:
        """Whether two signatures agree, apart from their values and from fields that a damaged value leaves empty."""
        said = [(each.serial, each.digest, each.signed_at) for each in (self, other)]
        optional = ((self.certificate, other.certificate), (self.stamped_at, other.stamped_at))
        return bool(self.serial) and said[0] == said[1] and all(a == b or not (a and b) for a, b in optional)


def merged(*groups: tuple[Signature, ...]) -> tuple[Signature, ...]:
    """Every distinct signature, oldest first.

    Each group is one whole listing. If a signature's value differs between two listings, one of the copies was
    damaged, and the signature keeps its first id.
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
    #: Names the authorities that were trusted, and the rules that were applied.
    trust_list: str = ""

    @property
    def broken(self) -> int:
        return sum(each.integrity == Integrity.BROKEN for each in self.verdicts)

    @property
    def validity(self) -> Validity | None:
        """The validity of the worst signature."""
        return max((each.validity for each in self.verdicts), key=list(Validity).index, default=None)

    @property
    def concerns(self) -> dict[str, str]:
        """The keys of `CONCERNS` that apply, each with the first reason."""
        found: dict[str, str] = {}
        for each in self.verdicts:
            if each.integrity != Integrity.INTACT:
                found.setdefault(each.integrity.value, each.reason)
            if each.validity == Validity.INVALID and each.integrity != Integrity.BROKEN:
                found.setdefault(each.validity.value, each.reason)
            elif each.trust == Trust.UNTRUSTED:
                found.setdefault(each.trust.value, each.reason)
        return found

    def as_of(self, now: float, *, is_trust_list_changed: bool = False) -> "Judgement":
        """What these verdicts mean now, some time after they were given."""
        return replace(self, verdicts=tuple(_as_of(each, now, is_trust_list_changed) for each in self.verdicts))


def _as_of(verdict: SignatureVerdict, now: float, is_trust_list_changed: bool) -> SignatureVerdict:
    if verdict.validity == Validity.VALID:
        if is_trust_list_changed:
            reason = msg(
                "The list of trusted authorities has changed, and this signature has not been judged again yet."
            )
            return replace(verdict.at_most(Validity.INDETERMINATE, reason), provable_until=None)
        if (end := verdict.valid_until or 0) < now:
            return verdict.at_most(Validity.INDETERMINATE, msg("Its proof ran out on {day}.", day=day(end)))
        return verdict
    # Release 0.2.0 stored no validity, so its verdicts are all read as indeterminate.
    if verdict.integrity == Integrity.BROKEN:
        return replace(verdict, validity=Validity.INVALID)
    if not verdict.reason:
        return replace(verdict, reason=msg("Its revocation and its proof of age have not been checked yet."))
    return verdict


def verdicts_for(signatures: tuple[Signature, ...], judgement: Judgement | None) -> list[SignatureVerdict]:
    """A verdict for each known signature, then the verdicts on any other signatures in the filed file."""
    found = {each.id: each for each in judgement.verdicts} if judgement else {}
    known = [found.pop(each.id) if each.id in found else _not_judged(each) for each in signatures]
    return [*known, *found.values()]


def signing_time(verdict: SignatureVerdict, signatures: tuple[Signature, ...]) -> float | None:
    """A timestamp that was collected after the filing may be years later than the signature, so it is passed over."""
    signature = next((each for each in signatures if each.id == verdict.id), None)
    is_stamped = verdict.time_source == TimeSource.SIGNATURE_TIMESTAMP
    if signature and is_stamped and verdict.signed_at != signature.stamped_at:
        return signature.time or verdict.signed_at
    return verdict.signed_at


def _not_judged(signature: Signature) -> SignatureVerdict:
    source = TimeSource.CLAIMED if signature.signed_at else TimeSource.UNVERIFIED_TIMESTAMP
    return SignatureVerdict(
        id=signature.id,
        signer=signature.name,
        reason=msg(
            "It has not been verified yet: that is done when it is filed, or when its filing is next read back."
        ),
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
