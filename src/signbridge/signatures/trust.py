"""The certificates that the user trusts, and the search for a chain up to one of them."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from signbridge.signatures import ber, limits
from signbridge.signatures.algorithms import SHA1
from signbridge.signatures.armour import unarmoured
from signbridge.signatures.ber import Buffer
from signbridge.signatures.certificates import Certificate, is_issued_by, read_certificates
from signbridge.signatures.certificates.names import Name
from signbridge.signatures.envelopes import is_envelope, read_envelope
from signbridge.signatures.errors import Malformed, Uncheckable
from signbridge.signatures.signers import Signer


class Authorities:
    """False when empty. Its certificates also stand in for those that an envelope lacks."""

    def __init__(self, certificates: Iterable[Certificate] = ()) -> None:
        self._all = {each.raw: each for each in certificates}
        #: Changes whenever the set of certificates does.
        self.fingerprint = hashlib.sha256(b"".join(sorted(self._all))).hexdigest()[:16]
        self._by_subject: dict[Name, list[Certificate]] = {}
        self._by_reference: dict[int | bytes | None, list[Certificate]] = {}
        for each in self._all.values():
            self._by_subject.setdefault(each.subject, []).append(each)
            for reference in (each.serial, each.key_id):
                self._by_reference.setdefault(reference, []).append(each)

    def __len__(self) -> int:
        return len(self._all)

    def __contains__(self, certificate: Certificate) -> bool:
        return certificate.raw in self._all

    def named_by(self, signer: Signer, brought: Sequence[Certificate]) -> list[Certificate]:
        """The certificates that a signer record names: those in its envelope, then those here."""
        found = [*brought, *self._by_reference.get(signer.key_id or signer.serial, ())]
        return list({each.raw: each for each in found if signer.names(each)}.values())

    def issuers_of(self, certificate: Certificate, brought: Sequence[Certificate] = ()) -> list[Certificate]:
        """By name and key identifier, which are only claims. The trusted ones come first."""
        found = [*self._by_subject.get(certificate.issuer, ())]
        found += [each for each in brought if each.subject == certificate.issuer and each not in self]
        wanted = certificate.issuer_key_id
        return [each for each in found if not (wanted and each.key_id) or each.key_id == wanted]

    def objection(
        self, certificate: Certificate, brought: Sequence[Certificate], times: Sequence[float], *, stamps: bool = False
    ) -> str:
        """Why it was not to be trusted at each of `times` to sign documents, or timestamps. Empty if it was."""
        if fault := _fault(certificate, times):
            return f"the certificate {fault}"
        if not (certificate.may_stamp if stamps else certificate.may_sign):
            return "the certificate is not meant for signing"
        # A person's certificate in a trust file is there to be found. Only an authority's ends a chain.
        is_authority = stamps or certificate.may_issue or certificate.issuer == certificate.subject
        if is_authority and certificate in self:
            return ""
        return _Search(self, brought, times).above([certificate])


NOBODY = Authorities()


def certificates_in(data: Buffer) -> list[Certificate]:
    """From a trust file: PEM, DER or PKCS #7."""
    found: list[Certificate] = []
    for block in unarmoured(data):
        found += read_certificates(_listed(block) if is_envelope(block) else _concatenated(block))
        limits.enforce(len(found), limits.CERTIFICATES_IN_TRUST_FILE, "certificates")
    if not found:
        raise Malformed("it holds no certificate")
    return found


def _listed(data: Buffer) -> tuple[bytes, ...]:
    envelope = read_envelope(data, limits.CERTIFICATES_IN_TRUST_FILE)
    if envelope.signer_records:  # or one that strayed into a trust folder would vouch for itself
        raise Malformed("it is a signed document, not a list of certificates")
    return envelope.certificates


def _concatenated(data: Buffer) -> Iterator[bytes]:
    rest = memoryview(data)
    while bytes(rest[:1]) == b"\x30":
        record = ber.read(rest).raw
        yield bytes(record)
        rest = rest[len(record) :]


class _Search:
    """Depth first, since several certificates can share a name and even a key."""

    def __init__(self, trusted: Authorities, brought: Sequence[Certificate], times: Sequence[float]) -> None:
        self._trusted, self._brought, self._times = trusted, brought, times
        self._steps = 0

    def above(self, chain: list[Certificate]) -> str:
        """The first objection that was met, unless some way up has none."""
        if len(chain) >= limits.CHAIN_LENGTH:
            return f"the chain of certificates is longer than the limit of {limits.CHAIN_LENGTH}"
        first = ""
        for issuer in self._trusted.issuers_of(chain[-1], self._brought):
            if any(issuer.raw == each.raw for each in chain):
                continue
            self._steps += 1
            if self._steps > limits.CHAIN_STEPS:
                return f"there are more possible issuers than the limit of {limits.CHAIN_STEPS}"
            objection = self._link(chain, issuer)
            if not objection and issuer not in self._trusted:
                objection = self.above([*chain, issuer])
            if not objection:
                return ""
            first = first or objection
        return first or f"the issuer {_quoted(chain[-1].issuer_name)} is not among the trusted authorities"

    def _link(self, chain: list[Certificate], issuer: Certificate) -> str:
        name, below = _quoted(issuer.holder.name), chain[-1]
        if not issuer.may_issue:
            return f"the issuer {name} is not an authority that may issue certificates"
        if fault := _fault(issuer, self._times):
            return f"the certificate of the issuer {name} {fault}"
        authorities_below = sum(each.issuer != each.subject for each in chain[1:])
        if issuer.path_length is not None and authorities_below > issuer.path_length:
            return f"the issuer {name} may not have so many authorities under it"
        is_issued = is_issued_by(below, issuer)
        if is_issued is None:
            return f"the issuer {name} signs with an unknown algorithm"
        if not is_issued:
            return f"the issuer {name} did not sign the certificate that names it"
        with suppress(Malformed, Uncheckable):
            if below.scheme().digest == SHA1:
                return f"the issuer {name} signed with SHA-1, which can be forged"
        return ""


def _fault(certificate: Certificate, times: Sequence[float]) -> str:
    if certificate.flaw:
        return certificate.flaw
    if max(times) > certificate.not_after:
        return f"had expired on {_day(certificate.not_after)}"
    if min(times) < certificate.not_before:
        return f"was not valid until {_day(certificate.not_before)}"
    return ""


def _day(seconds: float) -> str:
    with suppress(OverflowError):
        return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds):%Y-%m-%d}"
    return "an impossible date"


def _quoted(name: str) -> str:
    return f"“{name}”" if name else "with no name"
