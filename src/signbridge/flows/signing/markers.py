"""Takes over the requests that an earlier database sent."""

from signbridge.domain.markers import comments_about
from signbridge.domain.notebook import Entry, Place
from signbridge.domain.orders import Request
from signbridge.domain.plan import Priority
from signbridge.flows.routing.planner import Planner
from signbridge.store import Store


class RequestMarkers:
    def __init__(self, store: Store, planner: Planner) -> None:
        self._store = store
        self._planner = planner

    async def is_news(self, entry: Entry) -> bool:
        sent = comments_about(entry, "sent")
        return bool(sent) and await self._store.requests.for_document(sent[0][0]) is None

    async def adopt(self, place: Place, entry: Entry) -> None:
        for doc_id, at in comments_about(entry, "sent"):
            await self._store.requests.add(Request(entry.id, place.notebook, "/".join(place.path)))
            await self._store.requests.link(entry.id, doc_id, at)
            await self._planner.replan(doc_id, Priority.BACKFILL)
