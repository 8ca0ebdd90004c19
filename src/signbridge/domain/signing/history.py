"""Reads back what signbridge has answered to an order, from the keys of its comments and the addresses in them.

It never reads their sentences, which can be in any language.
"""

import re
from collections.abc import Sequence
from enum import StrEnum

from signbridge.domain.notebook import Comment, Entry
from signbridge.domain.seals import read_seal
from signbridge.domain.text import ADDRESS, digest

HELD, LATE = "held", "refused-late"
_AGAIN = "-again"


class Status(StrEnum):
    """What a comment says of a signer. The value starts the comment's key."""

    ASKED = "sent"
    #: Paperless did not add the address.
    DROPPED = "unasked"
    #: Asked earlier, and then taken out of the caption.
    REMOVED = "removed"
    #: Asked earlier and still in the caption, but no longer a recipient in Paperless.
    TAKEN_OFF = "takenoff"


_ABOUT_SIGNERS = re.compile(rf"({'|'.join(Status)})-(\d{{1,18}})(?:-(\w+))?(?:{_AGAIN}\d+)?")


class History:
    """Anyone can type a sealed comment, so nothing here proves that the entry was sent."""

    def __init__(self, entry: Entry) -> None:
        self.keys: set[str] = set()
        #: The keys of the comments that answer the order itself, oldest first. Reports of progress are left out.
        self.answers: list[str] = []
        #: The documents that the entry is said to be uploaded as, each with the time of the first such comment.
        self.uploads: dict[int, float | None] = {}
        #: By document and address: what the latest comment about that signer says.
        self.signers: dict[int, dict[str, Status]] = {}
        self._entry = entry
        self._last: Comment | None = None
        for comment in sorted(entry.comments, key=lambda each: each.created or 0):
            if (seal := read_seal(comment.text)) is None or not seal.fits:
                continue
            self.keys.add(seal.key)
            if found := _ABOUT_SIGNERS.fullmatch(seal.key):
                self.uploads.setdefault(doc_id := int(found[2]), comment.created)
                self.signers.setdefault(doc_id, {}).update(_statuses(Status(found[1]), found[3], seal.body))
            if found or seal.key.startswith(("refused-", HELD)):
                self.answers.append(seal.key)
                self._last = comment

    @property
    def is_answered(self) -> bool:
        """Whether the last answer was written after the entry was last saved."""
        last, saved = self._last, self._entry.updated or 0
        if last is None or last.created is None:
            return last is not None
        # LabArchives may count a comment as a change of the entry.
        return saved < last.created or (saved <= last.created + 1 and self._entry.changed_by == last.author)

    def stands_answered_with(self, key: str) -> bool:
        """Whether the last answer has this key, and the entry has not been saved since."""
        return self.is_answered and self.answers[-1].startswith(key)


def numbered(key: str, answers: Sequence[str]) -> str:
    """The key for an answer. One that was given before is given again only if another has followed it."""
    same = [each for each in answers if each.partition(_AGAIN)[0] == key]
    if not same:
        return key
    return same[-1] if same[-1] == answers[-1] else f"{key}{_AGAIN}{len(same)}"


def _statuses(status: Status, named: str | None, text: str) -> dict[str, Status]:
    """A "sent" comment lists the asked addresses and then the dropped ones. Its key has a digest of the asked."""
    addresses = ADDRESS.findall(text)
    counts = range(1, len(addresses)) if status == Status.ASKED else ()
    count = next((each for each in counts if digest(*sorted(addresses[:each])) == named), len(addresses))
    return dict.fromkeys(addresses[count:], Status.DROPPED) | dict.fromkeys(addresses[:count], status)
