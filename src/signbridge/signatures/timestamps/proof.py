"""Checks timestamps, and works out how long each one proves the age of a signature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from signbridge.message import msg
from signbridge.signatures.algorithms import SHA1
from signbridge.signatures.certificates import read_certificates
from signbridge.signatures.certificates.paths import Chain, weak_key
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Malformed, OverLimit, Uncheckable
from signbridge.signatures.integrity import Finding, digests_used, examine
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence, evidence_in
from signbridge.signatures.revocation.status import Status, Statuses
from signbridge.signatures.times import CLOCK_TOLERANCE
from signbridge.signatures.timestamps.tokens import Stamp, StampKind, Token, read_token
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity, Revocation

DAMAGED = msg("A timestamp is damaged, or what it covers has changed.")


@dataclass(frozen=True, slots=True)
class CheckedStamp:
    stamp: Stamp
    #: None if the token is broken, or if nothing ties it to the bytes that it must cover.
    token: Token | None = None
    is_broken: bool = False
    #: Why the timestamp is not trusted. Empty if it is.
    fault: str = ""
    #: For a trusted timestamp: its server's chain, and that chain's status at the stamped time.
    chain: Chain = ()
    status: Status = Status(Revocation.UNKNOWN)  # noqa: RUF009 (it is frozen)

    @property
    def time(self) -> float:
        """The stated time; 0 without a token."""
        return self.token.time if self.token else 0

    @property
    def is_trusted(self) -> bool:
        return bool(self.chain)

    @property
    def ends_at(self) -> float:
        """After this, someone could have forged it: its server's certificate has ended, or a key was stolen."""
        return min(self.chain[0].not_after, self.status.compromised_at) if self.chain else -math.inf


def check_stamp(stamp: Stamp, trusted: Authorities, evidence: Evidence = NO_EVIDENCE) -> CheckedStamp:
    (checked,), _ = check_stamps([stamp], trusted, evidence)
    return checked


def check_stamps(
    stamps: Sequence[Stamp], trusted: Authorities, evidence: Evidence
) -> tuple[list[CheckedStamp], Statuses]:
    """Also gives the statuses that follow from `evidence` together with the evidence inside the tokens."""
    matched = [match(each) for each in stamps]
    for token in (each.token for each in matched if each.token):
        evidence += evidence_in(token.envelope, [token.signer])
    statuses = Statuses(trusted, evidence)
    return [_verified(each, each.token, statuses) if each.token else each for each in matched], statuses


def match(stamp: Stamp) -> CheckedStamp:
    """Reads the token and compares its imprint. This is quick, since no signature is verified."""
    try:
        token = read_token(stamp.token)
        is_matched = stamp.is_matched_by(token)
    except OverLimit:
        raise
    except Malformed:
        is_matched = False
    except Uncheckable as error:
        return CheckedStamp(stamp, fault=_untrusted(error.reason))
    if is_matched is None:
        return CheckedStamp(stamp, fault=msg("What a timestamp covers is not at hand."))
    return CheckedStamp(stamp, token) if is_matched else CheckedStamp(stamp, is_broken=True, fault=DAMAGED)


def lasts_until(stamps: Sequence[CheckedStamp]) -> list[float]:
    """For each timestamp, innermost first: until when it counts.

    It counts until its own certificate ends. If an archive timestamp covered it by then, it lasts as long as that one.
    """
    ends = [each.ends_at for each in stamps]
    for number in reversed(range(len(stamps))):
        inner = stamps[number]
        for outer, end in zip(stamps[number + 1 :], ends[number + 1 :], strict=True):
            if outer.is_trusted and outer.time <= inner.ends_at and outer.stamp.seals(inner.stamp.token):
                ends[number] = max(ends[number], end)
    return ends


def with_evidence(stamps: Sequence[CheckedStamp]) -> list[CheckedStamp]:
    """The timestamps whose server is shown not to be revoked, and the newest archive timestamp.

    Evidence about that last server is added at the next renewal, so standard files do not have it yet.
    """
    newest = next((each for each in reversed(stamps) if each.is_trusted and each.stamp.kind == StampKind.ARCHIVE), None)
    return [each for each in stamps if each.status.revocation == Revocation.GOOD or each is newest]


def _verified(checked: CheckedStamp, token: Token, statuses: Statuses) -> CheckedStamp:
    trusted, envelope, server = statuses.trusted, token.envelope, token.signer
    # Ukraine's tokens seldom carry their server's certificate: it is in the published list.
    own = [each for each in read_certificates(envelope.certificates) if server.names(each)]
    named = own or trusted.named_by(server, statuses.evidence.certificates)
    finding = examine(server, envelope.content_type, Content(envelope.whole_content()), named)
    if finding.integrity == Integrity.BROKEN:
        return CheckedStamp(checked.stamp, is_broken=True, fault=DAMAGED)
    if finding.integrity == Integrity.UNCHECKED:
        return replace(checked, fault=_untrusted(finding.reason))
    if SHA1 in (token.algorithm, *digests_used(server)):
        return replace(checked, fault=msg("A timestamp was made with SHA-1, which can be forged."))
    if token.time > trusted.now() + CLOCK_TOLERANCE:
        return replace(checked, fault=msg("A timestamp is dated in the future."))
    return _with_chain(checked, finding, statuses)


def _with_chain(checked: CheckedStamp, finding: Finding, statuses: Statuses) -> CheckedStamp:
    chains, objection = [], ""
    for server in finding.certificates:
        if not server.may_stamp:
            objection = msg("The certificate of “{name}” is not meant for timestamps.", name=server.name)
        elif not (objection := weak_key(server)):
            search = statuses.trusted.chains(server, statuses.evidence.certificates, [checked.time])
            chains += search.found
            objection = search.objection
    if not chains:
        return replace(checked, fault=_untrusted(objection))
    chain, status = statuses.of_best(chains, checked.time)
    if status.revocation == Revocation.REVOKED:
        return replace(checked, fault=_untrusted(status.reason))
    return replace(checked, chain=chain, status=status)


def _untrusted(why: str) -> str:
    return msg("A timestamp does not count: {why}", why=why)
