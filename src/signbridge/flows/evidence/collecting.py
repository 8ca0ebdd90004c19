"""Brings the proof of each signature in one filed envelope up to date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from signbridge.domain.evidence import steps
from signbridge.domain.evidence.records import Coverage
from signbridge.domain.evidence.steps import Shortfall, Step
from signbridge.domain.plan import DAY, HOUR
from signbridge.flows.evidence.asking import Providers
from signbridge.flows.evidence.filed_envelope import FiledEnvelope
from signbridge.message import msg
from signbridge.services.trust_providers import Unavailable, is_usable
from signbridge.signatures.algorithms import SHA256, Digest, digest_named
from signbridge.signatures.cades import stamps_of
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.certificates.paths import Chain
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.long_term import attributes
from signbridge.signatures.long_term.proof import Proof, with_proof
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence, evidence_in
from signbridge.signatures.revocation.status import Status, status_of
from signbridge.signatures.signers import Signer, read_signer
from signbridge.signatures.times import day
from signbridge.signatures.timestamps.archive import archive_imprint, hash_index
from signbridge.signatures.timestamps.proof import CheckedStamp, check_stamps
from signbridge.signatures.timestamps.tokens import StampKind, Token
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Revocation, SignatureVerdict, Validity

_USUAL_DIGESTS = ("GOST 34.311", "Kupyna-256", "SHA-256", "SHA-384", "SHA-512")
#: For how long a timestamp server is taken to have the certificate that it was last seen with.
_SERVER_MEMORY = 12 * HOUR


class _Stopped(Exception):
    def __init__(self, shortfall: Shortfall) -> None:
        self.shortfall = shortfall


@dataclass(slots=True)
class _ChainEvidence:
    """What providers have said about the certificates of a chain."""

    statuses: dict[Certificate, Evidence]
    revoked: Status | None = None
    #: Why a certificate's status can never be learned.
    obstacle: Shortfall | None = None


@dataclass(frozen=True, slots=True)
class Collector:
    providers: Providers
    trusted: Authorities
    #: From the config. If it is empty, the signer's provider names the server.
    timestamp_url: str
    #: By address: when each timestamp server's certificate ends, and when that was seen.
    servers: dict[str, tuple[float, float]] = field(default_factory=dict)

    async def extend(self, file: FiledEnvelope, proof: Proof, *, is_patient: bool) -> tuple[Proof, list[Shortfall]]:
        """Returns all the proof that there now is, and what the outermost signers still lack.

        `is_patient` says to wait even for evidence that only other programs need, about listed authorities.
        """
        verdicts, shortfalls = await file.verdicts(proof), []
        for number in [at for at, each in enumerate(verdicts) if steps.can_be_extended(each)]:
            try:
                while (step := steps.step_for(verdicts[number], self.trusted.now())) != Step.NOTHING:
                    if isinstance(step, Shortfall):
                        raise _Stopped(step)
                    proof, verdicts = await _Work(self, file, proof, verdicts, number, is_patient).take(step)
            except _Stopped as stopped:
                shortfalls.append(stopped.shortfall)
        return proof, shortfalls

    @property
    def settings(self) -> str:
        """Changes with the parts of the config that decide what can be collected."""
        return f"{self.trusted.fingerprint} {self.timestamp_url}"

    def is_futile(self, coverage: Coverage) -> bool:
        """Whether another try at a document that waits would now end as the last one did."""
        address = coverage.waits_for
        return (
            self.would_not_extend(address, coverage.deadline) if coverage.pause else self.providers.is_resting(address)
        )

    def would_not_extend(self, address: str, end: float | None) -> bool:
        """Whether this timestamp server has lately been seen with a certificate that lasts no longer than `end`."""
        if address not in self.servers or end is None:
            return False
        server_ends, seen_at = self.servers[address]
        return server_ends <= end and 0 <= self.trusted.now() - seen_at < _SERVER_MEMORY


class _Work:
    """One step for one signature. It adds everything that the step needs, or nothing."""

    def __init__(
        self,
        collector: Collector,
        file: FiledEnvelope,
        proof: Proof,
        verdicts: Sequence[SignatureVerdict],
        number: int,
        is_patient: bool,
    ) -> None:
        self._collector, self._providers, self._trusted = collector, collector.providers, collector.trusted
        self._file, self._proof, self._before, self._number = file, proof, verdicts, number
        self._verdict, now = verdicts[number], self._trusted.now()
        self._is_patient = is_patient and (steps.deadline(self._verdict) or 0) - now > steps.CLOSE_TO_EXPIRY
        envelope, self._signer = self._with(Proof())
        found = stamps_of(envelope, self._signer, file.content)
        stamps, statuses = check_stamps(found, self._trusted, evidence_in(envelope))
        self._known = statuses.evidence
        #: The trusted timestamps that cover the signature, and whose server's certificate is still in force.
        self._stamps = [each for each in stamps if each.stamp.kind != StampKind.CONTENT and each.ends_at >= now]
        digest = digest_named(self._signer.digest_algorithm)
        self._digest = digest if digest.name in _USUAL_DIGESTS else SHA256

    async def take(self, step: Step) -> tuple[Proof, list[SignatureVerdict]]:
        """The proof and the verdicts after the step. The whole envelope is verified before anything is kept."""
        verdict = self._verdict
        try:
            proof = self._proof + await (self._collect() if step == Step.COLLECT else self._renew())
        except Unavailable as error:
            raise _Stopped(steps.waiting(verdict, error.cause, error.address)) from None
        after = await self._file.verdicts(proof)
        new = after[self._number]
        if new.revocation == Revocation.REVOKED:
            return proof, after
        if steps.is_harmed(self._before, after):
            raise _Stopped(steps.not_covered(verdict, msg("Adding to this file would spoil the proof that it has.")))
        if not steps.is_proven(new) or (step == Step.RENEW and new.provable_until == verdict.provable_until):
            raise _Stopped(steps.waiting(verdict, new.reason or msg("the new proof does not verify"), "", DAY))
        return proof, after

    async def _collect(self) -> Proof:
        """The timestamp comes first, so that the answers are later than the time that they must speak for."""
        chain, added = self._signer_chain(), Proof()
        for stamp in self._stamps:
            server = await self._ask_about(stamp.chain, stamp.time)
            if not (server.revoked or server.obstacle):
                break
        else:
            if obstacle := next(filter(None, map(self._obstacle, chain[:-1])), None):
                raise _Stopped(obstacle)
            address, value = self._timestamp_address(chain), Content(self._signer.value)
            token, stamp = await self._timestamp(address, value.digest)
            server = await self._ask_about_server(address, stamp)
            added = attributes.signature_timestamp(self._signer, token)
        own = await self._ask_about(chain, stamp.time)
        if own.revoked and added:
            return await self._without_the_timestamp(chain, own, own.revoked)
        if own.obstacle and not own.revoked:
            raise _Stopped(own.obstacle)
        return added + attributes.x_long(self._signer, chain[0], own.statuses | server.statuses, self._digest)

    async def _without_the_timestamp(self, chain: Chain, own: _ChainEvidence, revoked: Status) -> Proof:
        """A timestamp from after a revocation would make an honest signature invalid, so only the answer is kept."""
        answer = attributes.x_long(self._signer, chain[0], own.statuses, self._digest)
        verdict = (await self._file.verdicts(self._proof + answer))[self._number]
        if revoked.is_hold and verdict.validity != Validity.INVALID:  # the hold may yet be released
            raise _Stopped(steps.waiting(self._verdict, revoked.reason, "", DAY))
        return answer

    async def _renew(self) -> Proof:
        chain = self._signer_chain()
        address = self._timestamp_address(chain)
        self._wait_for_a_newer_certificate(address)
        newest = max(self._stamps, key=lambda each: each.ends_at)
        earlier = await self._ask_about(newest.chain, self._trusted.now())
        fresh = attributes.in_the_envelope(chain[0], earlier.statuses)
        envelope, signer = self._with(fresh)

        def imprint(digest: Digest) -> bytes:
            index = hash_index(envelope, signer, digest)
            return archive_imprint(envelope, signer, self._file.content.digest(digest), index, digest)

        token, stamp = await self._timestamp(address, imprint)
        self._wait_for_a_newer_certificate(address)
        # This answer is not stored, since no timestamp would cover it. The next renewal stores one.
        await self._ask_about_server(address, stamp)
        return fresh + attributes.archive_timestamp(signer, token, hash_index(envelope, signer, token.algorithm))

    async def _timestamp(self, address: str, imprint: Callable[[Digest], bytes]) -> tuple[Token, CheckedStamp]:
        token, stamp = await self._providers.timestamp(address, self._digest, imprint, self._known)
        self._collector.servers[address] = stamp.ends_at, self._trusted.now()
        return token, stamp

    def _wait_for_a_newer_certificate(self, address: str) -> None:
        if self._collector.would_not_extend(address, self._verdict.provable_until):
            cause = msg("the timestamp server has no newer certificate yet, so a renewal would not extend the date")
            raise _Stopped(steps.waiting(self._verdict, cause, address, DAY))

    async def _ask_about_server(self, address: str, stamp: CheckedStamp) -> _ChainEvidence:
        server = await self._ask_about(stamp.chain, stamp.time)
        if server.revoked:
            raise Unavailable(server.revoked.reason, address)
        if server.obstacle:
            raise _Stopped(server.obstacle)
        return server

    async def _ask_about(self, chain: Chain, at: float) -> _ChainEvidence:
        """Also asks about the listed authorities at the top of the chain, since other programs expect that."""
        whole = self._trusted.up_to_root(chain)
        found = _ChainEvidence(dict.fromkeys(whole, NO_EVIDENCE))
        for certificate, issuer in pairwise(whole):
            is_needed, obstacle = certificate in chain[:-1], self._obstacle(certificate)
            if obstacle:
                status = status_of(certificate, issuer, at, self._trusted, self._known)
                found.obstacle = obstacle if is_needed and status.revocation != Revocation.GOOD else found.obstacle
                continue
            try:
                status, found.statuses[certificate] = await self._providers.status(certificate, issuer, at)
            except Unavailable:
                if is_needed or self._is_patient:
                    raise
            else:
                if status.revocation == Revocation.REVOKED:
                    found.revoked = status
                    break
        return found

    def _obstacle(self, certificate: Certificate) -> Shortfall | None:
        """Why no provider can be asked about a certificate. An authority may forget about an expired one."""
        name = certificate.name
        if certificate.not_after < self._trusted.now():
            why = msg("The certificate of “{name}” ended on {day}.", name=name, day=day(certificate.not_after))
            return steps.too_late(self._verdict, why)
        if not any(map(is_usable, (*certificate.ocsp_addresses, *certificate.list_addresses))):
            why = msg("The certificate of “{name}” names no OCSP server and no revocation list.", name=name)
            return steps.not_covered(self._verdict, why)
        return None

    def _signer_chain(self) -> Chain:
        """The chain by which the verdict trusts the signer. Only a trusted chain's addresses are contacted."""
        known, verdict = self._known.certificates, self._verdict
        own = next(c for c in self._trusted.named_by(self._signer, known) if c.fingerprint == verdict.certificate)
        chains = self._trusted.chains(own, known, [verdict.signed_at or self._trusted.now()])
        if not chains.found:
            raise _Stopped(steps.not_covered(verdict, chains.objection))
        return max(chains.found, key=lambda chain: min(each.not_after for each in chain))

    def _timestamp_address(self, chain: Chain) -> str:
        named = (each for certificate in self._trusted.up_to_root(chain) for each in certificate.timestamp_addresses)
        if address := self._collector.timestamp_url or next(filter(is_usable, named), ""):
            return address
        why = msg("Its provider names no timestamp server, so evidence.timestamp_url must be set.")
        raise _Stopped(steps.not_covered(self._verdict, why))

    def _with(self, more: Proof) -> tuple[Envelope, Signer]:
        envelope = with_proof(self._file.envelope, self._proof + more)
        signers = map(read_signer, envelope.signer_records)
        return envelope, next(each for each in signers if each.id == self._verdict.id)
