"""Tells the entry that asked for signatures who has signed or declined, and when it is complete."""

from contextlib import suppress
from functools import partial

from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signing import comments
from signbridge.domain.signing.history import History
from signbridge.domain.signing.orders import Order, order_of
from signbridge.domain.signing.requests import Request
from signbridge.domain.signing.signers import (
    all_have_signed,
    is_invalid,
    made_in_paperless,
    not_signed_again,
    signers_wanted,
)
from signbridge.domain.text import digest, inert, moment
from signbridge.flows import Planned, Resources
from signbridge.flows.signing.entries import answer
from signbridge.signatures.verdicts import Integrity, SignatureVerdict
from signbridge.store.saved_values import Key

#: A digest of the facts from which a request was last found complete or not. It saves reading the entry at every check.
_CONCLUDED = Key("request-concluded", str)


class Progress:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store
        self._zone = resources.config.timezone

    async def queue(self, planned: Planned) -> None:
        if planned.is_requested and (planned.tracked.signatures or planned.tracked.document.declined):
            await self._store.jobs.add(Kind.PROGRESS, planned.tracked.document.id, Priority.POLL)

    async def report(self, job: Job) -> None:
        request = await self._store.requests.for_document(job.doc_id)
        tracked = await self._store.documents.get(job.doc_id)
        if request is None or tracked is None:
            return
        say = partial(answer, self._resources, request)
        judgement = await self._store.signature_verdicts.get(job.doc_id)
        verdicts = made_in_paperless(judgement, tracked.signatures) if judgement else []
        invalid = {each.id for each in verdicts if is_invalid(each)}
        for signature in tracked.signatures:
            if signature.id not in invalid:
                await say(comments.signed(signature, moment(signature.time, self._zone) if signature.time else None))
        for verdict in (unrepaired := not_signed_again(verdicts)):
            await say(comments.invalid(verdict))
        for address in tracked.document.declined:
            await say(comments.declined(address))
        if (filing := await self._store.filings.get(job.doc_id)) is None:
            return
        place = f"{inert(filing.place.label)}. {inert(filing.url)}".strip()
        if request.page_is_unknown:
            await say(comments.filed_elsewhere(place))
        if not verdicts or unrepaired or tracked.standing != Standing.FILED or tracked.document.awaited:
            return
        key = _CONCLUDED.of(job.doc_id)
        facts = digest(request.version, len(tracked.signatures), *sorted(tracked.document.shares), *sorted(invalid))
        if await self._store.saved.get(key) != facts:
            with suppress(Gone):  # The entry was deleted, so there is nobody to tell.
                if not await self._conclude(request, tracked, verdicts, place):
                    return
            await self._store.saved.set(key, facts)

    async def _conclude(self, request: Request, tracked: Tracked, verdicts: list[SignatureVerdict], place: str) -> bool:
        """Returns False if it is too early to tell."""
        entry = await self._resources.labarchives.entry(request.notebook.user, request.entry_id)
        document, named = tracked.document, (order_of(entry) or Order()).addresses
        with suppress(Refused):  # The listing may not show a signer who has just been added.
            document = document.corrected_by(await self._resources.paperless.document(document))

        wanted = signers_wanted(document, named)
        if not all_have_signed(document, len(tracked.signatures) - sum(map(is_invalid, verdicts)), wanted):
            return False
        if document.declined and not named:
            return True  # Only a caption that names the other signers says to go on without the one who declined.
        if missing := [each for each in named if each not in wanted]:
            if self._resources.config.signing and entry.id in await self._store.jobs.keys(Kind.SEND):
                return False  # They are about to be asked.
            await answer(self._resources, request, comments.incomplete(missing, place))
            return True
        # An earlier "Complete" counts, whether or not the caption named the account's own address at that time.
        versions = (document.shares, {*document.shares, document.author})
        if History(entry).keys.isdisjoint(comments.complete(each, place).key for each in versions):
            unchecked = sum(each.integrity == Integrity.UNCHECKED for each in verdicts)
            await answer(self._resources, request, comments.complete(wanted, place, unchecked))
        return True
