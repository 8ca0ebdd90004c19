"""The comments that signbridge writes on an entry that asks for signatures.

A comment's key says what it is about. The key is the same in every wording and language, so nothing is said twice.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry
from signbridge.domain.signatures import Signature
from signbridge.domain.signing import history
from signbridge.domain.signing.history import Status
from signbridge.domain.text import digest, inert
from signbridge.message import Message, joined, msg, plural, with_values_changed
from signbridge.signatures.verdicts import SignatureVerdict

_SEND_ON_PURPOSE = msg("To send it on purpose, attach the file as a new entry and put the tag in its caption.")


@dataclass(frozen=True, slots=True)
class Answer:
    key: str
    text: str
    #: For the journal: why the order is not followed. Empty unless this is a refusal.
    reason: str = ""


HELD = Answer(
    history.HELD,
    msg("Not sent yet: the lab has reached its daily limit. It will go out by itself when there is room."),
)


def shared(
    document: Document, asked: Collection[str], dropped: Collection[str], *, is_first: bool, unwrapped: bool
) -> Answer:
    """`history` relies on the order of the addresses: first those who were asked, then the others."""
    lines, doc_id = [], str(document.id)
    if asked:
        text = msg(
            "Sent for signature to {addresses}, as Paperless document {id}.", addresses=_listed(asked), id=doc_id
        )
        lines.append(text)
    elif is_first:
        lines.append(msg("Nobody was asked to sign. The file waits as Paperless document {id}.", id=doc_id))
    if dropped:
        lines.append(
            msg("Not asked: {addresses}. Paperless did not add them to the document.", addresses=_listed(dropped))
        )
    if document.author in dropped:
        lines.append(
            msg("Paperless never asks the account's own address. Its owner can open the document there and sign.")
        )
    if set(dropped) - {document.author}:
        lines.append(
            msg(
                "Paperless drops some addresses, such as those with an apostrophe, or with a hyphen late in the "
                "domain. Check the address, or put another one for that person in the caption, and save it again."
            )
        )
    if unwrapped and is_first:
        lines.append(
            msg(
                "The file was already signed, so the PDF inside it was used: the earlier signatures stay in this entry."
            )
        )
    status, addresses = (Status.ASKED, asked) if asked else (Status.DROPPED, dropped)
    return _about_signers(status, document, addresses, joined("\n", lines))


def still_asked(document: Document, addresses: Collection[str]) -> Answer:
    text = msg("Back in the caption: {addresses}. Paperless already lists them as asked.", addresses=_listed(addresses))
    return _about_signers(Status.ASKED, document, addresses, text)


def removed(document: Document, addresses: Collection[str]) -> Answer:
    lines = [msg("No longer in the caption: {addresses}.", addresses=_listed(addresses))]
    if awaited := _listed(each for each in addresses if each in document.awaited):
        lines.append(
            msg(
                "That takes nothing back: Paperless still asks {addresses} to sign. "
                "Only the owner of the Paperless account can take a signer off.",
                addresses=awaited,
            )
        )
    if signed := _listed(each for each in addresses if document.shares.get(each)):
        lines.append(msg("What {addresses} signed stays signed.", addresses=signed))
    if unlisted := _listed(each for each in addresses if each not in document.shares):
        lines.append(msg("Paperless no longer asks {addresses} to sign.", addresses=unlisted))
    return _about_signers(Status.REMOVED, document, addresses, joined(" ", lines))


def taken_off(document: Document, addresses: Collection[str]) -> Answer:
    text = msg(
        "Not asked again: {addresses}. They were asked before, and Paperless no longer lists them. To ask them "
        "again, take them out of the caption, wait for the comment that confirms it, and put them back.",
        addresses=_listed(addresses),
    )
    return _about_signers(Status.TAKEN_OFF, document, addresses, text)


def signed(signature: Signature, time: datetime | None) -> Answer:
    name = inert(signature.name)
    text = msg("Signed by {name} on {time}.", name=name, time=time) if time else msg("Signed by {name}.", name=name)
    return Answer(f"signed-{signature.id}", text)


def invalid(verdict: SignatureVerdict) -> Answer:
    text = msg(
        "Not valid: the signature of {name} does not count, so the request stays open until they sign again. {reason}",
        name=verdict.signer,
        reason=verdict.reason,
    )
    return Answer(f"invalid-{digest(verdict.id)}", _with_inert_values(text))


def declined(address: str) -> Answer:
    text = msg(
        "Declined by {address}, who put the document in their bin unsigned. They can still sign it. To go on "
        "without them, have the account's owner take them off in Paperless, and take them out of the caption.",
        address=inert(address),
    )
    return Answer(f"declined-{digest(address)}", text)


def filed_elsewhere(place: str) -> Answer:
    text = msg("This entry's page could not be identified, so the signed document is filed at {place}", place=place)
    return Answer("elsewhere", text)


def complete(signers: Iterable[str], place: str, unchecked: int = 0) -> Answer:
    lines = [msg("Complete: everyone has signed. The signed document is filed at {place}", place=place)]
    if unchecked:
        lines.append(
            plural("{count} signature could not be verified.", "{count} signatures could not be verified.", unchecked)
        )
    return Answer(f"complete-{digest(*sorted(signers))}", joined("\n", lines))


def incomplete(missing: Collection[str], place: str) -> Answer:
    text = msg(
        "Still open: the caption names {addresses}, whom Paperless does not list as asked. Correct the "
        "address, or take it out of the caption. The document with the other signatures is filed at {place}",
        addresses=_listed(missing),
        place=place,
    )
    return Answer(f"incomplete-{digest(*sorted(missing))}", text)


def unclear(doubt: str) -> Answer:
    text = msg("Not sent for signature: {doubt}. List only the signers' addresses after the tag.", doubt=doubt)
    return _refusal("unclear", doubt, _with_inert_values(text))


def not_allowed(addresses: Collection[str]) -> Answer:
    text = msg(
        "Not sent for signature: {addresses} may not be asked to sign. Correct the caption, or ask whoever runs "
        "signbridge to add the address to allowed_signers, then save the caption again.",
        addresses=_listed(addresses),
    )
    return _refusal("address", sorted(addresses), text)


def late(addresses: Collection[str]) -> Answer:
    text = msg(
        "Not sent for signature to {addresses}: this caption was saved before signbridge began to watch for it, "
        "for example while sending was turned off. If it should still be sent, save the caption again.",
        addresses=_listed(addresses),
    )
    return _refusal("late", sorted(addresses), text)


def cancelled() -> Answer:
    text = msg("Not sent for signature after all: the caption has lost its tag, or this notebook may no longer send.")
    return _refusal("cancelled", "", text)


def unpaid(entry: Entry) -> Answer:
    text = msg(
        "Not sent for signature: the lab's Paperless account has an unpaid bill. "
        "Ask its owner to pay, then save the caption again."
    )
    return _refusal("unpaid", entry.size, text)


def too_large(entry: Entry) -> Answer:
    text = msg("Not sent for signature: the file is too large. Replace it with a smaller PDF.")
    return _refusal("too-large", entry.size, text)


def not_pdf(entry: Entry) -> Answer:
    text = msg(
        "Not sent for signature: the file is not a PDF. Save it as a PDF, and replace this attachment with that."
    )
    return _refusal("not-pdf", entry.size, text)


def replaced(sha256: str) -> Answer:
    text = msg(
        "The new file was not sent: the signers already have the earlier one, and that is what they "
        "will sign. To send the new file, attach it as a new entry and put the tag in its caption."
    )
    return _refusal("replaced", sha256, text)


def copied(entry: Entry) -> Answer:
    text = msg("Not sent for signature: this entry is a copy of one that was already sent, so nobody was mailed again.")
    return _refusal("copy", entry.id, joined(" ", [text, _SEND_ON_PURPOSE]))


def sent_before(entry: Entry, doc_id: int) -> Answer:
    text = msg(
        "Not sent for signature: it seems to have gone out before, as Paperless document {id}, "
        "which cannot be tied to this entry.",
        id=str(doc_id),
    )
    return _refusal("sent-before", entry.id, joined(" ", [text, _SEND_ON_PURPOSE]))


def no_longer_shown(doc_id: int, caption: str) -> Answer:
    text = msg(
        "This change was not followed: Paperless no longer shows document {id} to the account that sent it. "
        "If it comes back, save the caption again.",
        id=str(doc_id),
    )
    return Answer(f"refused-gone-{digest(caption)}", joined(" ", [text, _SEND_ON_PURPOSE]))


def of_a_change(refusal: Answer) -> Answer:
    """The same refusal, for an entry that has gone out before."""
    rest = msg("Only this change was not followed. Anyone who was asked earlier can still sign.")
    return replace(refusal, text=joined("\n", [refusal.text, rest]))


def _refusal(reason: str, about: object, text: str) -> Answer:
    """A different `about` makes it a different refusal."""
    return Answer(f"refused-{reason}-{digest(about)}", text, reason)


def _about_signers(status: Status, document: Document, addresses: Iterable[str], text: str) -> Answer:
    return Answer(f"{status}-{document.id}-{digest(*sorted(addresses))}", text)


def _with_inert_values(text: Message) -> Message:
    return with_values_changed(text, lambda _, value: inert(value) if isinstance(value, str) else value)


def _listed(addresses: Iterable[str]) -> str:
    return inert(", ".join(addresses))
