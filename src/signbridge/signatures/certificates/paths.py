"""The search for a chain from one certificate up to a trusted authority."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.algorithms import SHA1, algorithm_name
from signbridge.signatures.certificates.certificate import Certificate
from signbridge.signatures.certificates.keys import is_weak
from signbridge.signatures.errors import Uncheckable
from signbridge.signatures.times import day

#: A certificate, then its issuers. The last one is trusted.
Chain = tuple[Certificate, ...]


@dataclass(slots=True)
class Chains:
    found: list[Chain] = field(default_factory=list)
    #: Why none was found.
    objection: str = ""


def search(
    certificate: Certificate,
    issuers_of: Callable[[Certificate], Sequence[Certificate]],
    is_trusted: Callable[[Certificate], bool],
    times: Sequence[float],
) -> Chains:
    """With no `times`, the certificates' dates are not checked."""
    if objection := certificate.flaw or out_of_date(certificate, times):
        return Chains(objection=objection)
    # A person's certificate in a trust file is only there to be found. An authority's or a server's ends a chain.
    may_end = certificate.may_issue or certificate.may_stamp or certificate.issuer == certificate.subject
    if may_end and is_trusted(certificate):
        return Chains([(certificate,)])
    climb = _Climb(issuers_of, is_trusted, times)
    objection = climb.above((certificate,))
    return Chains(climb.found, "" if climb.found else objection)


def out_of_date(certificate: Certificate, times: Sequence[float]) -> str:
    """Why the certificate was not in force at all of `times`. Empty if it was."""
    name, start, end = certificate.name, certificate.not_before, certificate.not_after
    if any(each > end for each in times):
        return msg("The certificate of “{name}” had expired on {day}.", name=name, day=day(end))
    if any(each < start for each in times):
        return msg("The certificate of “{name}” was not valid until {day}.", name=name, day=day(start))
    return ""


def weak_key(certificate: Certificate) -> str:
    if is_weak(certificate.key_info):
        return msg(
            "The key of “{name}” is too short to rely on: RSA needs 2048 bits, and a curve 224.", name=certificate.name
        )
    return ""


@dataclass(slots=True)
class _Climb:
    """Searches depth first, since several certificates can share a name and even a key."""

    issuers_of: Callable[[Certificate], Sequence[Certificate]]
    is_trusted: Callable[[Certificate], bool]
    times: Sequence[float]
    found: list[Chain] = field(default_factory=list)
    steps: int = 0

    def above(self, chain: Chain) -> str:
        """Adds the chains that continue this one to `found`. Returns the first objection that it met."""
        if len(chain) >= limits.CHAIN_LENGTH:
            return msg("The chain of certificates is longer than the limit of {limit}.", limit=limits.CHAIN_LENGTH)
        first = ""
        for issuer in self.issuers_of(chain[-1]):
            if len(self.found) >= limits.CHAINS or any(issuer.raw == each.raw for each in chain):
                continue
            self.steps += 1
            if self.steps > limits.CHAIN_STEPS:
                return msg("There are more possible issuers than the limit of {limit}.", limit=limits.CHAIN_STEPS)
            objection = self._objection(chain, issuer)
            if not objection and self.is_trusted(issuer):
                self.found.append((*chain, issuer))
            elif not objection:
                objection = self.above((*chain, issuer))
            first = first or objection
        name = chain[-1].issuer_name or msg("no name")
        return first or msg("The issuer “{name}” is not among the trusted authorities.", name=name)

    def _objection(self, chain: Chain, issuer: Certificate) -> str:
        name = issuer.name
        if not issuer.may_issue:
            return msg("The issuer “{name}” is not an authority that may issue certificates.", name=name)
        authorities_below = sum(each.issuer != each.subject for each in chain[1:])
        if issuer.path_length is not None and authorities_below > issuer.path_length:
            return msg("The issuer “{name}” may not have so many authorities under it.", name=name)
        return issuer.flaw or out_of_date(issuer, self.times) or _bad_link(chain[-1], issuer) or weak_key(issuer)


def _bad_link(below: Certificate, issuer: Certificate) -> str:
    name = issuer.name
    try:
        if not below.is_signed_by(issuer):
            return msg("The issuer “{name}” did not sign the certificate that names it.", name=name)
    except Uncheckable:
        return msg(
            "The issuer “{name}” signs with an unknown algorithm ({algorithm}).",
            name=name,
            algorithm=algorithm_name(below.signed.algorithm),
        )
    if below.signed.scheme().digest == SHA1:
        return msg("The issuer “{name}” signed with SHA-1, which can be forged.", name=name)
    return ""
