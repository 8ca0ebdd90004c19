"""The certificates that the user trusts."""

import copy
import hashlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from signbridge.signatures import ber, limits
from signbridge.signatures.armour import unarmoured
from signbridge.signatures.ber import Buffer
from signbridge.signatures.certificates import Certificate, is_issued_by, read_certificates
from signbridge.signatures.certificates.names import Name
from signbridge.signatures.certificates.paths import Chain, Chains, search
from signbridge.signatures.envelopes import is_envelope, read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.signers import Signer


class Authorities:
    """The trusted certificates, and the trusted clock. It is false when it has no certificates.

    Its certificates also stand in for those that an envelope lacks.
    """

    def __init__(self, certificates: Iterable[Certificate] = ()) -> None:
        self._all = {each.raw: each for each in certificates}
        #: Changes whenever the set of certificates does.
        self.fingerprint = hashlib.sha256(b"".join(sorted(self._all))).hexdigest()[:16]
        self._clock: Callable[[], float] | None = None
        self._by_reference: dict[Name | int | bytes | None, list[Certificate]] = {}
        for each in self._all.values():
            for reference in (each.subject, each.serial, each.key_id):
                self._by_reference.setdefault(reference, []).append(each)

    def __len__(self) -> int:
        return len(self._all)

    def __contains__(self, certificate: Certificate) -> bool:
        return certificate.raw in self._all

    def now(self) -> float:
        return (self._clock or time.time)()

    def with_clock(self, clock: Callable[[], float]) -> "Authorities":
        """The same certificates, with another clock than the system's."""
        other = copy.copy(self)
        other._clock = clock
        return other

    def find(self, reference: Name | int | bytes | None) -> Sequence[Certificate]:
        """The trusted certificates that have this subject, serial number or key identifier."""
        return self._by_reference.get(reference, ())

    def named_by(self, signer: Signer, brought: Sequence[Certificate]) -> list[Certificate]:
        """The certificates that a signer record names: first those that the file brought, then the trusted ones."""
        found = [*brought, *self.find(signer.key_id or signer.serial)]
        return list({each.raw: each for each in found if signer.names(each)}.values())

    def issuers_of(self, certificate: Certificate, brought: Sequence[Certificate] = ()) -> list[Certificate]:
        """The possible issuers, by name and key identifier. No signature is checked. Trusted issuers come first."""
        found = [*self.find(certificate.issuer)]
        found += {
            each.raw: each for each in brought if each.subject == certificate.issuer and each not in self
        }.values()
        wanted = certificate.issuer_key_id
        return [each for each in found if not (wanted and each.key_id) or each.key_id == wanted]

    def chains(self, certificate: Certificate, brought: Sequence[Certificate], times: Sequence[float]) -> Chains:
        """The chains from `certificate` to a trusted certificate that were in force at all `times`."""
        return search(certificate, lambda each: self.issuers_of(each, brought), self.__contains__, times)

    def up_to_root(self, chain: Chain) -> Chain:
        """A chain ends at the first trusted certificate. This adds the trusted issuers above that one."""
        while chain[-1].issuer != chain[-1].subject and len(chain) < 2 * limits.CHAIN_LENGTH:
            above = [each for each in self.issuers_of(chain[-1]) if is_issued_by(chain[-1], each)]
            if not above:
                break
            chain = (*chain, above[0])
        return chain


NOBODY = Authorities()


def certificates_in(data: Buffer) -> list[Certificate]:
    """The certificates in a trust file, which is PEM, DER or PKCS #7."""
    found: list[Certificate] = []
    for block in unarmoured(data):
        found += read_certificates(_listed(block) if is_envelope(block) else _concatenated(block))
        limits.enforce(len(found), limits.CERTIFICATES_IN_TRUST_FILE, "certificates")
    if not found:
        raise Malformed("it holds no certificate")
    return found


def _listed(data: Buffer) -> tuple[bytes, ...]:
    envelope = read_envelope(data, limits.CERTIFICATES_IN_TRUST_FILE)
    if envelope.signer_records:  # a signed document in a trust folder must not make its own signer trusted
        raise Malformed("it is a signed document, not a list of certificates")
    return envelope.certificates


def _concatenated(data: Buffer) -> Iterator[bytes]:
    rest = memoryview(data)
    while bytes(rest[:1]) == b"\x30":
        record = ber.read(rest).raw
        yield bytes(record)
        rest = rest[len(record) :]
