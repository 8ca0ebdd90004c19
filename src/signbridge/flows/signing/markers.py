"""Notes what an earlier database's comments say: that an entry was sent, or that it will be."""

from signbridge.domain.notebook import Entry, Place
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signing.comments import HELD, Told
from signbridge.domain.signing.requests import Request
from signbridge.flows import Resources
from signbridge.flows.signing.claims import Claims
from signbridge.store.saved_values import Key

_PROMISE_TAKEN_OVER = Key("held-order", bool)


class RequestMarkers:
    def __init__(self, resources: Resources, claims: Claims) -> None:
        self._store = resources.store
        self._claims = claims
        self._can_send = resources.config.signing is not None

    async def is_unknown_write(self, entry: Entry) -> bool:
        return bool(await self._claims.unheard_of(entry)) or await self._is_new_promise(entry)

    async def adopt(self, place: Place, entry: Entry) -> None:
        request = Request(entry.id, place.notebook, "/".join(place.path))
        for doc_id in await self._claims.unheard_of(entry):
            await self._claims.note(request, entry, doc_id)
        if await self._is_new_promise(entry):
            await self._store.saved.set(_PROMISE_TAKEN_OVER.of(entry.id), True)
            await self._store.requests.add(request)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL)

    async def _is_new_promise(self, entry: Entry) -> bool:
        """A held order is owed, however old its caption looks to a new database."""
        return (
            self._can_send
            and Told(entry).is_promised
            and HELD.key not in await self._store.remarks.on(f"entry:{entry.id}")
            and not await self._store.saved.get(_PROMISE_TAKEN_OVER.of(entry.id))
        )
