"""What a sync would do in A.nnotate."""

from collections.abc import AsyncIterator

from signbridge.domain.documents import Standing
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind
from signbridge.domain.review.reviews import Stage
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.opening import Opening
from signbridge.store import Store


async def preview(store: Store, copies: Copies, opening: Opening) -> AsyncIterator[str]:
    try:
        await copies.list_once()
        doubt = ""
    except BridgeError as error:
        doubt = f", less any that A.nnotate already has ({error.cause})"
    count = 0
    for standing in (Standing.FILED, Standing.QUEUED):
        async for ids in store.documents.standing_as(standing):
            unstarted = await store.documents.among(set(ids) - await store.reviews.started_among(ids))
            count += sum([not await opening.reason_for_no_copy(each.document) for each in unstarted.values()])
    if count:
        yield f"Would make {count:,} review {'copy' if count == 1 else 'copies'}{doubt}"
    for key in await store.jobs.keys(Kind.REVIEW):
        if (review := await store.reviews.get(int(key))) and review.stage in (Stage.OPEN, Stage.CLOSING):
            yield f"Would bring the review of {key} up to date"
