"""Who may sign an OCSP answer about an authority's certificates."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from signbridge.signatures import limits
from signbridge.signatures.certificates import Certificate, is_issued_by
from signbridge.signatures.certificates.names import Name
from signbridge.signatures.revocation.ocsp import Answer, responder_ids
from signbridge.signatures.trust import Authorities


def authorised_signers(
    answer: Answer, issuer: Certificate, trusted: Authorities, namesakes: Sequence[Certificate]
) -> Iterator[Certificate]:
    """The certificates whose key signed the answer, and which may answer for `issuer`. They may yet be revoked.

    `namesakes` are further certificates that go by the name of the answer's responder.
    """
    own = [issuer] if answer.responder in responder_ids(issuer) else []
    named = chain(own, answer.carried_responders, trusted.find(answer.responder), namesakes)
    in_force = (each for each in named if each.not_before <= answer.produced_at and answer.made_by <= each.not_after)
    for responder in islice(in_force, 2 * limits.NAMESAKES):
        if _may_answer(responder, issuer, trusted) and answer.signed.is_proven_by(responder.key_info):
            yield responder


def by_responder_id(certificates: Sequence[Certificate]) -> dict[Name | bytes, list[Certificate]]:
    """The responders among some certificates, under each name that an answer can give them."""
    found: dict[Name | bytes, list[Certificate]] = {}
    for certificate in {each.raw: each for each in certificates if each.may_answer_ocsp}.values():
        for responder_id in responder_ids(certificate):
            found.setdefault(responder_id, []).append(certificate)
    return found


def _may_answer(responder: Certificate, issuer: Certificate, trusted: Authorities) -> bool:
    if responder.raw == issuer.raw:
        return True
    if responder.flaw or not responder.may_answer_ocsp:
        return False
    if responder.issuer == issuer.subject and is_issued_by(responder, issuer):
        return responder.signed.is_proven_by(issuer.key_info)
    # A provider's newer authority may have issued the responder. One provider must still not answer for another.
    ours, theirs = responder.holder, issuer.holder
    is_same_company = bool(ours.company_code) and ours.company_code == theirs.company_code
    return responder in trusted and (is_same_company or ours.organisation.casefold() == theirs.organisation.casefold())
