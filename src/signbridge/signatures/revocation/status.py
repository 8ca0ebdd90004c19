"""Decides from the evidence whether a certificate, or a whole chain, was revoked at some moment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.certificates import Certificate, is_issued_by
from signbridge.signatures.certificates.paths import Chain
from signbridge.signatures.errors import Malformed
from signbridge.signatures.revocation.evidence import Evidence
from signbridge.signatures.revocation.history import HOLD, RELEASE, History
from signbridge.signatures.revocation.lists import RevocationList, histories_in
from signbridge.signatures.revocation.ocsp import Answer
from signbridge.signatures.revocation.responders import authorised_signers, by_responder_id
from signbridge.signatures.times import CLOCK_TOLERANCE, moment
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Revocation

_BEST_FIRST = (Revocation.GOOD, Revocation.UNKNOWN, Revocation.REVOKED)


@dataclass(frozen=True, slots=True)
class Status:
    revocation: Revocation
    #: One sentence, unless the status is good.
    reason: str = ""
    #: When a revoked certificate was revoked, or put on hold.
    since: float | None = None
    #: Whether it was only put on hold, which may end.
    is_hold: bool = False
    #: The last moment that the evidence for a good status speaks for.
    fresh_until: float = math.inf
    #: When a key was reported stolen, even if that was after the moment in question.
    compromised_at: float = math.inf


@dataclass(slots=True)
class _Findings:
    """What the evidence holds about one certificate."""

    histories: list[History] = field(default_factory=list)
    #: Why some of the evidence does not count.
    refusals: list[str] = field(default_factory=list)


class Statuses:
    """Verifies each item of evidence once, however many moments it is asked about."""

    def __init__(self, trusted: Authorities, evidence: Evidence) -> None:
        self.trusted, self.evidence = trusted, evidence
        self._responders = by_responder_id(evidence.certificates)
        self._latest = trusted.now() + CLOCK_TOLERANCE
        self._findings: dict[tuple[bytes, bytes, bool], _Findings] = {}

    def of_best(self, chains: Sequence[Chain], at: float) -> tuple[Chain, Status]:
        judged = ((chain, self.of_chain(chain, at)) for chain in chains)
        return min(judged, key=lambda pair: _BEST_FIRST.index(pair[1].revocation))

    def of_chain(self, chain: Chain, at: float) -> Status:
        """A certificate in the trust list needs no evidence, but evidence that it was revoked still counts."""
        has_evidence = self.evidence.answers or self.evidence.lists
        links = pairwise(self.trusted.up_to_root(chain) if has_evidence else chain)
        found = [self.of(certificate, issuer, at) for certificate, issuer in links]
        needed = len(chain) - 1
        counted = found[:needed] + [each for each in found[needed:] if each.revocation == Revocation.REVOKED]
        worst = max(counted, key=lambda each: _BEST_FIRST.index(each.revocation), default=Status(Revocation.GOOD))
        return replace(
            worst,
            fresh_until=min((each.fresh_until for each in counted), default=math.inf),
            compromised_at=min((each.compromised_at for each in found), default=math.inf),
        )

    def of(self, certificate: Certificate, issuer: Certificate, at: float, *, is_responder: bool = False) -> Status:
        key = certificate.raw, issuer.raw, is_responder
        if key not in self._findings:
            self._findings[key] = self._gather(certificate, issuer, check_responders=not is_responder)
        findings = self._findings[key]
        thefts = (event.time for each in findings.histories for event in each.events if event.is_compromise)
        return replace(_status(certificate, findings, at), compromised_at=min(thefts, default=math.inf))

    def _gather(self, certificate: Certificate, issuer: Certificate, *, check_responders: bool) -> _Findings:
        found, name = _Findings(), certificate.name
        about = {each.raw: each for each in self.evidence.answers if each.mentions(certificate)}
        limits.enforce(len(about), limits.ANSWERS, msg("OCSP answers about one certificate"))
        for answer in about.values():
            if not (histories := answer.histories_of(certificate, issuer)):
                continue
            if answer.made_by > self._latest:
                found.refusals.append(_from_the_future(name))
            elif self._is_authentic(answer, issuer, check_responders=check_responders):
                found.histories += histories
            else:
                found.refusals.append(
                    msg("The OCSP answer about “{name}” is not signed by an authorised responder.", name=name)
                )
        named = (each for each in self.evidence.lists if each.issuer == certificate.issuer or each.is_indirect)
        refusals = {each: self._refusal(each, certificate, issuer) for each in named}
        found.refusals += filter(None, refusals.values())
        try:
            found.histories += histories_in([each for each, refusal in refusals.items() if not refusal], certificate)
        except Malformed:
            found.refusals.append(msg("The revocation list for “{name}” cannot be read in full.", name=name))
        return found

    def _is_authentic(self, answer: Answer, issuer: Certificate, *, check_responders: bool) -> bool:
        """Providers seldom give evidence about their responders, so a responder counts unless it is shown revoked."""
        for responder in authorised_signers(answer, issuer, self.trusted, self._responders.get(answer.responder, ())):
            if not check_responders or responder.raw == issuer.raw or responder.needs_no_check:
                return True
            above = (each for each in (issuer, *self.trusted.issuers_of(responder)) if is_issued_by(responder, each))
            statuses = (self.of(responder, each, answer.produced_at, is_responder=True) for each in above)
            if not any(each.revocation == Revocation.REVOKED or each.compromised_at < math.inf for each in statuses):
                return True
        return False

    def _refusal(self, listed: RevocationList, certificate: Certificate, issuer: Certificate) -> str:
        """Why a list that bears the issuer's name does not count. Empty if it does."""
        name = certificate.name
        if listed.is_indirect:
            return msg("The revocation list for “{name}” is an indirect one, which is not supported.", name=name)
        if listed.issuer_key_id and issuer.key_id and listed.issuer_key_id != issuer.key_id:
            return msg(
                "The revocation list for “{name}” is signed with a separate key from its issuer's, "
                "which is not supported.",
                name=name,
            )
        if not (issuer.may_sign_lists and listed.signed.is_proven_by(issuer.key_info)):
            return msg("The revocation list for “{name}” is not properly signed by its issuer.", name=name)
        if oid := listed.unknown_condition:
            return msg(
                "The revocation list for “{name}” has a condition, {oid}, that signbridge does not know.",
                name=name,
                oid=oid,
            )
        return _from_the_future(name) if listed.this_update > self._latest else ""


def status_of(
    certificate: Certificate, issuer: Certificate, at: float, trusted: Authorities, evidence: Evidence
) -> Status:
    """For one question. The caller has checked that `issuer` is trusted, and that it issued the certificate."""
    return Statuses(trusted, evidence).of(certificate, issuer, at)


def _status(certificate: Certificate, findings: _Findings, at: float) -> Status:
    name = certificate.name
    states = [(each, event) for each in findings.histories if (event := each.in_force_at(at))]
    if revoked := [event.time for _, event in states if event.is_final]:
        reason = msg("The certificate of “{name}” was revoked on {time}.", name=name, time=moment(min(revoked)))
        return Status(Revocation.REVOKED, reason, min(revoked))

    doubts = {each: _doubt(each, certificate, at) for each in findings.histories}
    held = {each: event for each, event in states if event.reason == HOLD}
    clear = [each for each in findings.histories if not doubts[each] and each not in held]
    if held:
        # The newest report of the hold stands, unless later evidence shows that the hold had ended by then.
        last = max(held, key=lambda each: each.issued_at)
        released = {each for each, event in states if event.reason == RELEASE and event.time >= held[last].time}
        newer = [each for each in clear if each.issued_at > last.issued_at]
        clear = [each for each in clear if each in released or (each in newer and each.issued_at <= at)]
        if not clear and (last.issued_at >= at or (at <= last.fresh_until and not newer)):
            since = held[last].time
            reason = msg("The certificate of “{name}” was put on hold on {time}.", name=name, time=moment(since))
            return Status(Revocation.REVOKED, reason, since, is_hold=True)
        if not clear:
            reason = msg("The certificate of “{name}” was once on hold, and nothing shows when that ended.", name=name)
            return Status(Revocation.UNKNOWN, reason)
    if clear:
        return Status(Revocation.GOOD, fresh_until=max(each.fresh_until for each in clear))
    nothing = msg("No OCSP answer or revocation list shows that “{name}” was not revoked.", name=name)
    # The evidence that came nearest to counting explains the result best.
    reasons = [*(doubts[each] for each in doubts if not each.gap), *findings.refusals, *doubts.values(), nothing]
    return Status(Revocation.UNKNOWN, reasons[0])


def _doubt(history: History, certificate: Certificate, at: float) -> str:
    """Why this history's silence does not show that the certificate was in force. Empty if it does."""
    if history.gap:
        return history.gap
    if at > history.fresh_until:
        return msg(
            "The revocation evidence for “{name}” dates from {issued}, too early to speak for {time}.",
            name=certificate.name,
            issued=moment(history.issued_at),
            time=moment(at),
        )
    is_remembered = history.outlasts_expiry or any(each.is_final for each in history.events)
    if history.issued_at > certificate.not_after and not is_remembered:
        return msg(
            "The revocation evidence for “{name}” was made after the certificate expired, so it proves nothing.",
            name=certificate.name,
        )
    return ""


def _from_the_future(name: str) -> str:
    return msg("The revocation evidence for “{name}” is dated in the future.", name=name)
