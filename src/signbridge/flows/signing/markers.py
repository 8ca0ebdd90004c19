"""Notes the comments by which an earlier database said that an entry was sent."""

from signbridge.domain.notebook import Entry, Place
from signbridge.domain.signing.history import HELD, History
from signbridge.domain.signing.requests import Request
from signbridge.flows.signing.claims import Claims
from signbridge.store import Store


class RequestMarkers:
    def __init__(self, store: Store, claims: Claims) -> None:
        self._store = store
        self._claims = claims

    async def is_unknown_write(self, entry: Entry) -> bool:
        is_held = History(entry).stands_answered_with(HELD) and await self._store.requests.get(entry.id) is None
        return is_held or bool(await self._claims.new_in(entry))

    async def note_markers(self, place: Place, entry: Entry) -> None:
        request = Request(entry.id, place.notebook, "/".join(place.path))
        for doc_id in await self._claims.new_in(entry):
            await self._claims.note(request, entry, doc_id)
