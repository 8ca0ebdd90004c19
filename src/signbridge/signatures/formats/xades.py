"""Verifies the XAdES signatures in one XML file."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.algorithms import Scheme
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.certificates.keys import check_value
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Malformed, Uncheckable
from signbridge.signatures.formats.references import Resolver
from signbridge.signatures.formats.xades_stamps import XADES, stamps_in
from signbridge.signatures.formats.xml_algorithms import digest_in, scheme_in
from signbridge.signatures.formats.xml_files import DS, Element, child, decoded, text_of
from signbridge.signatures.integrity import Finding
from signbridge.signatures.judging import Examined, judge
from signbridge.signatures.revocation.evidence import Evidence, evidence_from
from signbridge.signatures.timestamps.tokens import Stamp
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity


def verify_xml(
    resolver: Resolver, trusted: Authorities, evidence: Evidence, outer: Sequence[Stamp] = ()
) -> list[SignatureVerdict]:
    """In the file's order, with counter-signatures. `outer` are the timestamps that cover the whole file."""
    signatures = list(resolver.file.root.iter(f"{DS}Signature"))
    limits.enforce(len(signatures), limits.SIGNERS, "signers")
    evidence += _evidence_in(resolver.file.root)
    return [_Signature(each, resolver).verdict(trusted, evidence, outer) for each in signatures]


class _Signature:
    def __init__(self, element: Element, resolver: Resolver) -> None:
        self._element, self._resolver = element, resolver
        self._signed_info = child(element, f"{DS}SignedInfo")
        self._value = decoded(child(element, f"{DS}SignatureValue"))
        references = self._signed_info.findall(f"{DS}Reference")
        self._checked = resolver.check(references)
        self._parts = [part for part in map(resolver.element, references) if part is not None]
        # Anyone can add properties to a signature. Only those that it refers to are the signer's.
        self._properties = [each for each in self._parts if each.tag == f"{XADES}SignedProperties"]

    def verdict(self, trusted: Authorities, evidence: Evidence, outer: Sequence[Stamp]) -> SignatureVerdict:
        checked, holding, named, algorithm = self._checked, [], self._stated_certificates(), ""
        matches = None if isinstance(checked.fault, Uncheckable) else checked.fault is None
        try:
            scheme = scheme_in(self._signed_info)
            algorithm = str(scheme)
            checked.digests.append(scheme.digest)
            bound = self._bound([*named, *evidence.certificates])
            named = bound or named
            holding = self._holding(named, scheme)
            if bound == []:
                raise Broken(msg("The certificate is not the one that was signed with."))
        except (Broken, Uncheckable) as fault:
            checked.faults.append(fault)
        finding = Finding(Integrity.INTACT, "", tuple(holding), matches)
        if checked.fault:
            integrity = Integrity.BROKEN if isinstance(checked.fault, Broken) else Integrity.UNCHECKED
            finding = replace(finding, integrity=integrity, reason=checked.fault.reason)
        examined = Examined(
            id=_id(self._value),
            finding=finding,
            certificate=next(iter(holding or named), None),
            claimed_at=self._claimed_time(),
            stamps=[*stamps_in(self._element, self._properties, self._resolver), *outer],
            algorithm=algorithm,
            digests=checked.digests,
        )
        verdict = self._with_coverage(judge(examined, trusted, evidence))
        return replace(
            verdict, digest_algorithm=self._method("DigestMethod"), signature_algorithm=self._method("SignatureMethod")
        )

    def _method(self, tag: str) -> str:
        """The URI that the first element of this name states."""
        return next((each.get("Algorithm", "")[:200] for each in self._signed_info.iter(DS + tag)), "")

    def _stated_certificates(self) -> list[Certificate]:
        stated = self._element.findall(f"{DS}KeyInfo/{DS}X509Data/{DS}X509Certificate")
        limits.enforce(len(stated), limits.CHAIN_LENGTH, "certificates for one signer")
        return read_certificates(map(decoded, stated))

    def _bound(self, certificates: list[Certificate]) -> list[Certificate] | None:
        """Those whose digest the signer signed. None if the signer signed no such digest."""
        stated = [each for part in self._properties for each in part.iter(f"{XADES}CertDigest")][: limits.CHAIN_LENGTH]
        wanted = [(digest_in(each), decoded(child(each, f"{DS}DigestValue"))) for each in stated]
        found = {each.raw: each for digest, value in wanted for each in certificates if digest.of(each.raw) == value}
        return list(found.values()) if wanted else None

    def _holding(self, named: list[Certificate], scheme: Scheme) -> list[Certificate]:
        """The certificates under which the signature value holds."""
        if not named:
            raise Uncheckable(msg("The signer's certificate is not in the file."))
        method = child(self._signed_info, f"{DS}CanonicalizationMethod")
        signed, holding, faults = Content(self._resolver.file.canonical(self._signed_info, method)), [], []
        for certificate in named:
            try:
                check_value(certificate.key_info, scheme, signed, self._value)
                holding.append(certificate)
            except (Broken, Uncheckable) as fault:
                faults.append(fault)
            except Malformed:
                faults.append(Broken(msg("The signer's certificate is damaged.")))
        if not holding:  # one that cannot be checked may be the right one
            raise min(faults, key=lambda each: isinstance(each, Broken))
        return holding

    def _claimed_time(self) -> float | None:
        for stated in (each for part in self._properties for each in part.iter(f"{XADES}SigningTime")):
            with suppress(ValueError, OverflowError):
                time = datetime.fromisoformat(text_of(stated))
                return time.replace(tzinfo=time.tzinfo or UTC, microsecond=0).astimezone(UTC).timestamp()
        return None

    def _with_coverage(self, verdict: SignatureVerdict) -> SignatureVerdict:
        """A sound signature over one part must not seem to vouch for the text that someone put around that part."""
        for part in self._parts:
            if part.tag == f"{DS}SignatureValue" and part.getparent() in self._element.iterancestors():
                return replace(verdict, countersigns=_id(decoded(part)))
        root = self._resolver.file.root
        objects = [each for each in root.findall(f"{DS}Object") if each.find(f"{XADES}QualifyingProperties") is None]
        is_enveloping = root is self._element and objects and all(each in self._parts for each in objects)
        if self._checked.entries or root in self._parts or is_enveloping:
            return replace(verdict, covers=tuple(dict.fromkeys(self._checked.entries)))
        reason = msg("The signature covers no whole document, only parts of the XML file that holds it.")
        return verdict.at_most(Validity.INDETERMINATE, reason)


def _id(value: bytes) -> str:
    return hashlib.sha256(value).hexdigest()[:16]


def _evidence_in(root: Element) -> Evidence:
    def values(*tags: str) -> list[bytes]:
        found = list(dict.fromkeys(map(decoded, root.iter(*tags))))
        limits.enforce(len(found), limits.CERTIFICATES, "certificates, revocation answers or lists")
        return found

    return evidence_from(
        certificates=values(f"{DS}X509Certificate", f"{XADES}EncapsulatedX509Certificate"),
        answers=values(f"{XADES}EncapsulatedOCSPValue"),
        lists=values(f"{XADES}EncapsulatedCRLValue"),
    )
