"""Compares the signers in a caption with those in Paperless: who is left to ask, and whether all have signed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry
from signbridge.domain.signatures import Judgement, Signature
from signbridge.domain.signing import comments
from signbridge.domain.signing.history import History, Status
from signbridge.domain.signing.requests import Request
from signbridge.signatures.verdicts import UNKNOWN_SIGNER, Integrity, SignatureVerdict, Validity


@dataclass(frozen=True, slots=True)
class SignerChanges:
    to_ask: list[str]
    #: Paperless lists them, but no comment says so yet. The account's owner or a lost database has asked them.
    already_listed: list[str]
    #: Paperless dropped them before. They are tried again, but a second failure needs no comment.
    said_dropped: tuple[str, ...]
    #: The comments for the changes that cause no e-mail.
    answers: list[comments.Answer]


def signer_changes(
    request: Request, entry: Entry, named: Sequence[str], document: Document, *, is_late: bool
) -> SignerChanges:
    """Someone who was taken off in Paperless is asked again only if they left the caption and were put back."""
    history = History(entry)
    said = dict.fromkeys(request.dropped, Status.DROPPED) | dict.fromkeys(request.recipients, Status.ASKED)
    for address, status in history.signers.get(document.id, {}).items():
        is_put_back = request.caption and address not in request.caption.lower() and not history.is_answered
        if status == Status.DROPPED and is_put_back:
            said.pop(address, None)
        else:
            said[address] = status

    def named_with(*statuses: Status | None, is_listed: bool) -> list[str]:
        return [each for each in named if said.get(each) in statuses and (each in document.shares) == is_listed]

    asked_before = (Status.ASKED, Status.TAKEN_OFF)
    answers = []
    removed = [each for each, status in said.items() if status in asked_before and each not in named]
    if removed and (named or document.awaited):  # To take the tag off a finished request is only tidying up.
        answers.append(comments.removed(document, removed))
    if back := named_with(Status.REMOVED, is_listed=True):
        answers.append(comments.still_asked(document, back))
    is_only_saved_again = entry.caption == request.caption and entry.version <= request.version + 1 and not is_late
    if (taken_off := named_with(Status.ASKED, is_listed=False)) and not is_only_saved_again:
        answers.append(comments.taken_off(document, taken_off))
    if is_late and (unsent := named_with(None, Status.REMOVED, is_listed=False)):
        answers.append(comments.late(unsent))
    return SignerChanges(
        to_ask=[] if is_late else named_with(None, Status.DROPPED, Status.REMOVED, is_listed=False),
        already_listed=named_with(None, Status.DROPPED, Status.TAKEN_OFF, is_listed=True),
        said_dropped=tuple(named_with(Status.DROPPED, is_listed=False)),
        answers=answers,
    )


def signers_wanted(document: Document, named: Collection[str]) -> list[str]:
    """Paperless never lists the account as its own recipient, so only the caption can ask for that signature."""
    return sorted({*document.shares, *([document.author] if document.author in named else [])})


def all_have_signed(document: Document, signatures: int, wanted: Collection[str]) -> bool:
    signed = {address for address, done in document.shares.items() if done}
    signed |= {document.author} if document.signed_by_us else set()
    return bool(wanted) and signed >= set(wanted) and signatures >= len(wanted)


def made_in_paperless(judgement: Judgement, signatures: Sequence[Signature]) -> list[SignatureVerdict]:
    """Leaves out counter-signatures, and signatures that the PDF already had inside it when it was sent."""
    listed = {each.id for each in signatures}
    return [each for each in judgement.verdicts if each.id in listed or not (each.embedded or each.countersigns)]


def is_invalid(verdict: SignatureVerdict) -> bool:
    return verdict.integrity == Integrity.BROKEN or verdict.validity == Validity.INVALID


def not_signed_again(verdicts: Sequence[SignatureVerdict]) -> list[SignatureVerdict]:
    """The invalid signatures of people who have made no other that counts."""
    counted = {each.signer for each in verdicts if not is_invalid(each)} - {UNKNOWN_SIGNER}
    return [each for each in verdicts if is_invalid(each) and each.signer not in counted]
