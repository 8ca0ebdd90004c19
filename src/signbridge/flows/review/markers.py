"""Takes over the reviews that an earlier database opened, and the exports that it filed."""

from signbridge.domain.markers import comments_about, filing_marker_of, read_export_marker
from signbridge.domain.notebook import Entry, Place
from signbridge.store import Store


class ReviewMarkers:
    def __init__(self, store: Store) -> None:
        self._store = store

    async def is_news(self, entry: Entry) -> bool:
        if (doc_id := _export_of(entry)) is None:
            return False
        review = await self._store.reviews.get(doc_id)
        return not (review and review.export_id) and not await self._store.intents.is_open(f"export:{doc_id}")

    async def adopt(self, place: Place, entry: Entry) -> None:
        if (doc_id := _export_of(entry)) is not None:
            await self._store.reviews.set(doc_id, export_id=entry.id)
        for doc_id, at in comments_about(entry, "review"):
            await self._store.reviews.set(doc_id, entry_id=entry.id, place=place, opened_at=at)


def _export_of(entry: Entry) -> int | None:
    return None if filing_marker_of(entry) else read_export_marker(entry.caption)
