"""What we tell an entry that asks for signatures, and what its comments show that we have told it.

A key says what a comment is about, and never changes with its wording: that is what keeps it from being said twice.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from signbridge.domain.notebook import Entry
from signbridge.domain.seals import read_seal
from signbridge.domain.text import ADDRESS, digest, inert

_UPLOADED = re.compile(r"(?:sent|unasked)-(\d{1,18})(?:-\w+)?")
_ASKED = re.compile(r"Sent for signature to (.*?), as Paperless", re.DOTALL)
_NOT_ASKED = re.compile(r"Not asked: (.*?)\. Paperless", re.DOTALL)
_AGAIN = "then save the caption again."
_ON_PURPOSE = "attach the file as a new entry and put the tag in its caption."


@dataclass(frozen=True, slots=True)
class Message:
    key: str
    text: str


@dataclass(frozen=True, slots=True)
class Refusal:
    """Why an order is not followed. It is the researcher's to put right, and no failure of ours."""

    reason: str
    text: str
    #: What makes this a new refusal, and so worth another comment.
    about: object = ""

    @property
    def key(self) -> str:
        return f"refused-{self.reason}-{digest(self.about)}"


HELD = Message(
    "held", "Not sent yet: the lab has reached its daily limit. It will go out by itself when there is room."
)


class Told:
    """What the sealed comments on an entry say. They are claims: they may hold mail back, and prove nothing."""

    def __init__(self, entry: Entry) -> None:
        self.keys: set[str] = set()
        #: The documents that it was uploaded as, and when each was first named.
        self.uploads: dict[int, float | None] = {}
        self._texts: dict[int, list[str]] = {}
        for comment in entry.comments:
            if (seal := read_seal(comment.text)) is None or not seal.fits:
                continue
            self.keys.add(seal.key)
            if found := _UPLOADED.fullmatch(seal.key):
                self.uploads.setdefault(doc_id := int(found[1]), comment.created)
                self._texts.setdefault(doc_id, []).append(seal.body)

    @property
    def is_promised(self) -> bool:
        """Whether it was held, with a promise to go out that has not been kept."""
        return HELD.key in self.keys and not self.uploads

    def asked(self, doc_id: int) -> set[str]:
        return self._named(doc_id, _ASKED)

    def not_asked(self, doc_id: int) -> set[str]:
        return self._named(doc_id, _NOT_ASKED)

    def _named(self, doc_id: int, sentence: re.Pattern[str]) -> set[str]:
        lists = (found[1] for text in self._texts.get(doc_id, ()) if (found := sentence.search(text)))
        return {address for each in lists for address in ADDRESS.findall(each)}


def shared(
    doc_id: int, asked: Collection[str], dropped: Collection[str], *, author: str, is_first: bool, unwrapped: bool
) -> Message:
    """Its key is also what tells a new database that the entry was uploaded."""
    lines = []
    if asked:
        lines.append(f"Sent for signature to {_listed(asked)}, as Paperless document {doc_id}.")
    elif is_first:
        lines.append(f"Nobody was asked to sign. The file waits as Paperless document {doc_id}.")
    if dropped:
        lines.append(f"Not asked: {_listed(dropped)}. Paperless did not add them to the document.")
    if author in dropped:
        lines.append("It never asks the account's own address: its owner can open the document there and sign.")
    if set(dropped) - {author}:
        lines.append(
            "It drops some addresses, such as those with an apostrophe, or with a hyphen late in the domain. "
            f"Put another address for them in the caption, or check this one, {_AGAIN}"
        )
    if unwrapped and is_first:
        lines.append(
            "The file was already signed, so the PDF inside it was used: the earlier signatures stay in this entry."
        )
    kind, about = ("sent", asked) if asked else ("unasked", dropped)
    return Message(f"{kind}-{doc_id}-{digest(*sorted(about))}", "\n".join(lines))


def declined(address: str) -> Message:
    return Message(
        f"declined-{digest(address)}",
        f"Declined by {inert(address)}, who put the document in their bin unsigned. They can still sign it. To go on "
        "without them, have the account's owner take them off in Paperless, and take them out of the caption.",
    )


def complete(signers: Iterable[str], where: str) -> Message:
    text = f"Complete: everyone has signed. The signed document is filed at {where}"
    return Message(f"complete-{digest(*sorted(signers))}", text)


def incomplete(missing: Collection[str], where: str) -> Message:
    return Message(
        f"incomplete-{digest(*sorted(missing))}",
        f"Still open: the caption names {_listed(missing)}, whom Paperless does not list as asked. Correct the "
        f"address, or take it out of the caption. The document with the other signatures is filed at {where}",
    )


def unclear(doubt: str) -> Refusal:
    return _not_sent("unclear", f"{inert(doubt)}. List only the signers' addresses after the tag.", doubt)


def not_allowed(addresses: Collection[str]) -> Refusal:
    advice = f"Correct the caption, or ask whoever runs signbridge to add the address to allowed_signers, {_AGAIN}"
    return _not_sent("address", f"{_listed(addresses)} may not be asked to sign. {advice}", sorted(addresses))


def unpaid(entry: Entry) -> Refusal:
    why = f"the lab's Paperless account has an unpaid bill. Ask its owner to pay, {_AGAIN}"
    return _not_sent("unpaid", why, entry.size)


def too_large(entry: Entry) -> Refusal:
    return _not_sent("too-large", "the file is too large. Replace it with a smaller PDF.", entry.size)


def not_pdf(entry: Entry) -> Refusal:
    why = "the file is not a PDF. Save it as a PDF, and replace this attachment with that."
    return _not_sent("not-pdf", why, entry.size)


def replaced(sha256: str) -> Refusal:
    text = (
        "The new file was not sent: the signers already have the earlier one, and that is what they "
        "will sign. To send the new file, attach it as a new entry and put the tag in its caption."
    )
    return Refusal("replaced", text, sha256)


def copied(entry: Entry) -> Refusal:
    why = "this entry is a copy of one that was already sent, so nobody was mailed again."
    return _not_sent("copy", f"{why} To send it on purpose, {_ON_PURPOSE}", entry.id)


def sent_before(entry: Entry, doc_id: int) -> Refusal:
    why = f"it seems to have gone out before, as Paperless document {doc_id}, which cannot be tied to this entry."
    return _not_sent("sent-before", f"{why} To send it on purpose, {_ON_PURPOSE}", entry.id)


def _not_sent(reason: str, why: str, about: object) -> Refusal:
    return Refusal(reason, f"Not sent for signature: {why}", about)


def _listed(addresses: Iterable[str]) -> str:
    return inert(", ".join(addresses))
