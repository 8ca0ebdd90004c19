"""Notes the entries that claim to be a review's export, or to hold its comments. `export` and `opening` check them."""

import re

from signbridge.domain.errors import BridgeError, Reach
from signbridge.domain.markers import filing_marker_of, read_export_marker, sealed_keys
from signbridge.domain.notebook import Entry, Place
from signbridge.services.labarchives import LabArchives
from signbridge.store import Store
from signbridge.store.saved_values import Key

#: By document and entry: the user who sees an entry that has a link to the review copy, but no filing's marker.
LINKED_ENTRY = Key("review-linked-entry", str)


class ExportMarkers:
    def __init__(self, store: Store) -> None:
        self._store = store

    async def is_unknown_write(self, entry: Entry) -> bool:
        if (doc_id := _export_of(entry)) is None or entry.id in await self._store.reviews.claimed_exports(doc_id):
            return False
        review = await self._store.reviews.get(doc_id)
        return not (review and review.export_id) and not await self._store.intents.is_open(f"export:{doc_id}")

    async def note_markers(self, place: Place, entry: Entry) -> None:
        if (doc_id := _export_of(entry)) is not None:
            await self._store.reviews.claim_export(doc_id, entry.id, place.notebook.user)
        for key in () if filing_marker_of(entry) else sealed_keys(entry):
            if found := re.fullmatch(r"review-(\d{1,18})", key):
                await self._store.saved.set(LINKED_ENTRY.of(found[1], entry.id), place.notebook.user)


class OurNames:
    """The names that LabArchives puts on what a user writes. Unlike a marker, they cannot be typed."""

    def __init__(self, labarchives: LabArchives) -> None:
        self._labarchives = labarchives
        self._known: dict[str, tuple[str, str]] = {}

    async def all(self) -> list[str]:
        """The names of every user in the config, because one user may have taken over from another."""
        for each in set(self._labarchives.users) - self._known.keys():
            try:
                account = await self._labarchives.account(each)
            except BridgeError as error:
                if error.reach != Reach.USER:
                    raise
            else:
                self._known[each] = (account.name, account.email)
        return [name for names in self._known.values() for name in names]


def _export_of(entry: Entry) -> int | None:
    return None if filing_marker_of(entry) else read_export_marker(entry.caption)
