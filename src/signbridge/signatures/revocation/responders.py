"""Who may sign an OCSP answer about an authority's certificates."""

from collections.abc import Iterator, Sequence
from itertools import islice

from signbridge.signatures import limits
from signbridge.signatures.certificates import Certificate, is_issued_by
from signbridge.signatures.revocation.ocsp import Answer
from signbridge.signatures.trust import Authorities


def authorised_signers(
    answer: Answer, issuer: Certificate, trusted: Authorities, brought: Sequence[Certificate]
) -> Iterator[Certificate]:
    """The certificates whose key signed the answer, and which may answer for `issuer`. They may yet be revoked."""
    known = (issuer, *trusted.find(answer.responder), *answer.certificates, *brought)
    named = {each.raw: each for each in known if answer.names_responder(each)}
    in_force = (each for each in named.values() if each.not_before <= answer.produced_at <= each.not_after)
    for responder in islice(in_force, 2 * limits.NAMESAKES):
        if _may_answer(responder, issuer, trusted) and answer.signed.is_proven_by(responder.key_info):
            yield responder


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
