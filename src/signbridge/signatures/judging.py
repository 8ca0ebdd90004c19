"""Gives one signature its verdict, whatever the format that it came in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from signbridge.message import msg
from signbridge.signatures.algorithms import SHA1, Digest
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.certificates.names import Holder
from signbridge.signatures.certificates.paths import weak_key
from signbridge.signatures.integrity import Finding
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence
from signbridge.signatures.times import CLOCK_TOLERANCE, day, moment
from signbridge.signatures.timestamps.proof import check_stamps
from signbridge.signatures.timestamps.timing import Timing, timing
from signbridge.signatures.timestamps.tokens import Stamp
from signbridge.signatures.trust import Authorities
from signbridge.signatures.validity import Outcome, Proof
from signbridge.signatures.verdicts import (
    UNKNOWN_SIGNER,
    Integrity,
    Revocation,
    SignatureVerdict,
    TimeSource,
    Trust,
    Validity,
)

WEAK_DIGEST = msg("It was made with SHA-1, which can be forged.")
#: A signer's clock may be set to the wrong time zone. A claim that is further ahead than this also costs the trust.
_WRONG_ZONE = 14 * 3600


@dataclass(frozen=True, slots=True)
class Examined:
    """One signature, after the reader of its format has checked its value and digests."""

    id: str
    finding: Finding
    #: The certificate that the signature names. It is shown if the value holds under none.
    certificate: Certificate | None = None
    claimed_at: float | None = None
    #: Innermost first.
    stamps: Sequence[Stamp] = ()
    algorithm: str = ""
    #: Every digest algorithm that the signature relies on.
    digests: Sequence[Digest] = ()


def judge(signature: Examined, trusted: Authorities, evidence: Evidence = NO_EVIDENCE) -> SignatureVerdict:
    finding = signature.finding
    stamps, statuses = check_stamps(signature.stamps, trusted, evidence)
    when = timing(stamps, signature.claimed_at, trusted.now())
    certificate = next(iter(finding.certificates), signature.certificate)
    if finding.integrity == Integrity.BROKEN:
        trust, outcome = Trust.UNCHECKED, Outcome(Validity.INVALID, Revocation.UNKNOWN, finding.reason)
    elif not finding.certificates or not trusted:
        reason = msg("No trusted authorities are configured, so the issuer was not checked.")
        trust, outcome = Trust.UNCHECKED, _indeterminate(reason)
    else:
        judging = _Judging(signature, when, Proof(stamps, statuses, signature.claimed_at), trusted, statuses.evidence)
        # Several certificates can hold the same key. The one that fares best is the signer's.
        results = [(*judging.under(each), each) for each in finding.certificates]
        trust, outcome, certificate = min(results, key=lambda each: _rank(each[0], each[1]))
    if finding.integrity == Integrity.UNCHECKED and outcome.validity != Validity.INVALID:
        outcome = Outcome(Validity.INDETERMINATE, outcome.revocation, finding.reason)
    broken = sum(each.is_broken for each in stamps)
    if broken and not outcome.reason:
        outcome = replace(outcome, reason=msg("One of its timestamps is damaged, but it is valid without that one."))
    return replace(
        described(signature.id, certificate, when, signature.claimed_at),
        algorithm=signature.algorithm,
        integrity=finding.integrity,
        matches_content=finding.matches_content,
        trust=trust,
        validity=outcome.validity,
        revocation=outcome.revocation,
        reason=outcome.reason,
        provable_until=outcome.provable_until,
        valid_until=outcome.valid_until,
        broken_timestamps=broken,
    )


def described(id: str, certificate: Certificate | None, when: Timing, claimed_at: float | None) -> SignatureVerdict:
    """Who is said to have signed, and when."""
    holder = certificate.holder if certificate else Holder()
    return SignatureVerdict(
        id=id,
        signer=holder.name or UNKNOWN_SIGNER,
        signed_at=when.time,
        time_source=when.source,
        claimed_at=claimed_at,
        stamped_at=when.stamped_at,
        organisation=holder.organisation,
        position=holder.position,
        tax_number=holder.tax_number,
        company_code=holder.company_code,
        issuer=certificate.issuer_name if certificate else "",
        serial=serial_text(certificate.serial) if certificate else "",
        certificate=certificate.fingerprint if certificate else "",
        certificate_ends=certificate.not_after if certificate else None,
    )


def serial_text(serial: int | None) -> str:
    return "" if serial is None else format(serial, "x")[:80]


@dataclass(frozen=True, slots=True)
class _Judging:
    signature: Examined
    when: Timing
    proof: Proof
    trusted: Authorities
    evidence: Evidence

    def under(self, certificate: Certificate) -> tuple[Trust, Outcome]:
        chains = self.trusted.chains(certificate, self.evidence.certificates, self.when.judged_at)
        # A revoked certificate is reported as revoked even if it has also expired.
        undated = chains.found or self.trusted.chains(certificate, self.evidence.certificates, ()).found
        if undated and (revoked := self.proof.revoked(undated)):
            return Trust.UNTRUSTED, revoked
        if objection := self._from_the_future(_WRONG_ZONE) or self._objection(certificate, chains.objection):
            return Trust.UNTRUSTED, _indeterminate(objection)
        outcome = self.proof.outcome(chains.found)
        if reason := self._from_the_future(CLOCK_TOLERANCE):
            outcome = Outcome(Validity.INDETERMINATE, outcome.revocation, reason)
        return Trust.TRUSTED, outcome

    def _objection(self, certificate: Certificate, to_the_chain: str) -> str:
        name, is_undated = certificate.name, self.when.source in (None, TimeSource.UNVERIFIED_TIMESTAMP)
        if is_undated and not certificate.flaw and certificate.not_after < self.trusted.now():
            return msg(
                "The certificate of “{name}” had expired on {day}, and nothing shows that the signature is older.",
                name=name,
                day=day(certificate.not_after),
            )
        if not certificate.flaw and not certificate.may_sign:
            return msg("The certificate of “{name}” is not meant for signing documents.", name=name)
        return to_the_chain or weak_key(certificate) or (WEAK_DIGEST if SHA1 in self.signature.digests else "")

    def _from_the_future(self, tolerance: float) -> str:
        """A trusted timestamp on the signature overrules whatever time the signer claims."""
        claimed, is_stamped = self.signature.claimed_at, self.when.source == TimeSource.SIGNATURE_TIMESTAMP
        if claimed is None or is_stamped or claimed <= self.trusted.now() + tolerance:
            return ""
        return msg("It claims to have been made on {time}, which is in the future.", time=moment(claimed))


def _indeterminate(reason: str) -> Outcome:
    return Outcome(Validity.INDETERMINATE, Revocation.UNKNOWN, reason)


def _rank(trust: Trust, outcome: Outcome) -> tuple[bool, bool, bool]:
    """Revoked ranks before untrusted. Otherwise a self-made copy of a certificate could hide its revocation."""
    return outcome.validity != Validity.VALID, trust != Trust.TRUSTED, outcome.revocation != Revocation.REVOKED
