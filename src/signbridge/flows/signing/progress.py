"""Tells the entry that asked for signatures who has signed, and when it is complete."""

from functools import partial

from signbridge.domain.documents import Standing
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.text import digest, inert, local_time
from signbridge.flows import Planned, Resources


class Progress:
    def __init__(self, resources: Resources) -> None:
        self._store = resources.store
        self._zone = resources.config.timezone
        self._remarks = resources.remarks

    async def queue(self, planned: Planned) -> None:
        if planned.is_requested and planned.tracked.signatures:
            await self._store.jobs.add(Kind.PROGRESS, planned.tracked.document.id, Priority.POLL)

    async def report(self, job: Job) -> None:
        request, tracked = (
            await self._store.requests.for_document(job.doc_id),
            await self._store.documents.get(job.doc_id),
        )
        if request is None or tracked is None:
            return
        document, filing = tracked.document, await self._store.filings.get(job.doc_id)
        say = partial(self._remarks.queue, request.notebook.user, request.entry_id, job.doc_id)
        for signature in tracked.signatures:
            when = f" on {local_time(signature.time, self._zone)}" if signature.time else ""
            await say(f"signed-{signature.id}", f"Signed by {inert(signature.name)}{when}.")
        if filing is None:
            return
        where = f"{inert(filing.place.label)}. {inert(filing.url)}".strip()
        if request.page_is_unknown:
            await say(
                "elsewhere", f"This entry's page could not be identified, so the signed document is filed at {where}"
            )
        asked = sorted({*request.recipients, *document.shares})
        signed = [
            each for each in asked if document.shares.get(each) or (each == document.author and document.signed_by_us)
        ]
        if asked and signed == asked and len(tracked.signatures) >= len(asked) and tracked.standing == Standing.FILED:
            await say(
                f"complete-{digest(*asked)}", f"Complete: everyone has signed. The signed document is filed at {where}"
            )
