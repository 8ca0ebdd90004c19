"""Tells the entry that asked for signatures who has signed or declined, and when it is complete."""

from contextlib import suppress

from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signing import comments
from signbridge.domain.signing.comments import Message, Told
from signbridge.domain.signing.orders import Order, order_of
from signbridge.domain.signing.requests import Request, all_have_signed, signers_wanted
from signbridge.domain.text import digest, inert, local_time
from signbridge.flows import Planned, Resources
from signbridge.store.saved_values import Key

#: The state of things on which a document's last word was given. Every check plans it anew, and need not ask again.
_CONCLUDED = Key("request-concluded", str)


class Progress:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store
        self._zone = resources.config.timezone

    async def queue(self, planned: Planned) -> None:
        if planned.is_requested and (planned.tracked.signatures or planned.tracked.document.declined):
            await self._store.jobs.add(Kind.PROGRESS, planned.tracked.document.id, Priority.POLL)

    async def reconsider(self, entry_id: str) -> None:
        """The caption has changed, and with it who is waited for."""
        if (request := await self._store.requests.get(entry_id)) and request.doc_id is not None:
            await self._store.jobs.add(Kind.PROGRESS, request.doc_id, Priority.POLL)

    async def report(self, job: Job) -> None:
        request = await self._store.requests.for_document(job.doc_id)
        tracked = await self._store.documents.get(job.doc_id)
        if request is None or tracked is None:
            return
        for signature in tracked.signatures:
            when = f" on {local_time(signature.time, self._zone)}" if signature.time else ""
            await self._say(request, Message(f"signed-{signature.id}", f"Signed by {inert(signature.name)}{when}."))
        for address in tracked.document.declined:
            await self._say(request, comments.declined(address))
        if (filing := await self._store.filings.get(job.doc_id)) is None:
            return
        where = f"{inert(filing.place.label)}. {inert(filing.url)}".strip()
        if request.page_is_unknown:
            text = f"This entry's page could not be identified, so the signed document is filed at {where}"
            await self._say(request, Message("elsewhere", text))
        key = _CONCLUDED.of(job.doc_id)
        state = digest(request.version, len(tracked.signatures), *sorted(tracked.document.shares))
        is_ripe = tracked.standing == Standing.FILED and not tracked.document.awaited
        if is_ripe and await self._store.saved.get(key) != state:
            with suppress(Gone):  # the entry was deleted, and there is nobody to tell
                if not await self._conclude(request, tracked, where):
                    return
            await self._store.saved.set(key, state)

    async def _conclude(self, request: Request, tracked: Tracked, where: str) -> bool:
        """Returns False if it is too early to tell."""
        entry = await self._resources.labarchives.entry(request.notebook.user, request.entry_id)
        document, named = tracked.document, (order_of(entry) or Order()).addresses
        with suppress(Refused):  # the listing can be behind a signer who has just been added
            document = document.corrected_by(await self._resources.paperless.of(request.account).document(document.id))

        wanted = signers_wanted(document, named)
        if not all_have_signed(document, len(tracked.signatures), wanted):
            return False
        if missing := [each for each in named if each not in wanted]:
            if self._resources.config.signing and entry.id in await self._store.jobs.keys(Kind.SEND):
                return False  # they are about to be asked
            await self._say(request, comments.incomplete(missing, where))
            return True
        # Whether the caption names the account's own address may have changed since this was said.
        versions = (document.shares, {*document.shares, document.author})
        if Told(entry).keys.isdisjoint(comments.complete(each, where).key for each in versions):
            await self._say(request, comments.complete(wanted, where))
        return True

    async def _say(self, request: Request, message: Message) -> None:
        user = request.notebook.user
        await self._resources.remarks.queue(user, request.entry_id, request.doc_id, message.key, message.text)
