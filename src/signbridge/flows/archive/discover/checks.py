"""Finds a document's signatures, and asks its own record whatever a listing leaves in doubt."""

from dataclasses import replace

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.errors import BridgeError, Passing, Reach, Refused
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signatures import Signature, merged
from signbridge.domain.signed_file import signatures_of
from signbridge.domain.text import iso, plural
from signbridge.flows import Resources
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.routing.planner import VANISHED, Planner
from signbridge.services.clock import monotonic
from signbridge.services.paperless.accounts import UNSEEN


class Checks:
    def __init__(self, resources: Resources, planner: Planner, changes: Changes) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._now = resources.now
        self._planner = planner
        self._changes = changes

    async def check(self, job: Job) -> None:
        """Ask for a document's signature list."""
        await self._planner.learn_tags()
        situation = await self._store.documents.situation(job.doc_id)
        assert situation, "only listed documents are queued"
        before, filed, requested = situation
        if not self._planner.is_wanted(before.document, filed, requested=requested):
            await self._keep(job.doc_id, Priority.BACKFILL)
            return
        try:
            found = signatures_of(await self._paperless.signatures(before.document))
        except Refused as refusal:
            await self._refused(before, refusal)
            return
        except BridgeError as error:
            is_routine = job.priority != Priority.FRESH and not _may_hide_signature(before)
            if error.reach != Reach.USER or not is_routine:
                raise
            await self._store.documents.checked(before, self._now())  # its account is reported, once for all
            return
        await self._store.jobs.did_well(Kind.CHECK)
        is_unknown_write = len(merged(before.signatures, found)) > len(before.signatures)
        # The first look at an old document finds old signatures. Any other finds one that was just made.
        is_fresh = job.priority == Priority.FRESH or (job.priority == Priority.POLL and is_unknown_write)
        if is_fresh and job.priority == Priority.POLL:  # no listing has told of it
            self._changes.changed_at.note(job.doc_id, monotonic())
        document = before.document
        # The listing can be behind the signatures, and the caption says who is still awaited.
        is_behind = is_unknown_write and document.awaited and len(found) > document.signatures_shown
        is_waited_for = document.awaited and (before.standing == Standing.AWAITING or requested)
        is_in_doubt = is_behind or is_waited_for or document.shares_in_doubt or document.is_gone
        record = await self._record(document) if is_in_doubt else None
        tracked = await self._keep(job.doc_id, Priority.FRESH if is_fresh else Priority.BACKFILL, found, record)
        if (shown := tracked.document.signatures_shown) > len(tracked.signatures):
            raise Passing(f"Paperless shows {plural(shown, 'signer')} but gave {plural(len(found), 'signature')}")

    async def take_record(self, record: Document) -> None:
        """Store what one account was told of a document that it asked for."""
        await self._read_names(record)
        async with self._store.transaction():
            await self._note(record.id, (), record)

    async def _refused(self, before: Tracked, refusal: Refused) -> None:
        """A document can be withdrawn. That matters only if it takes a signature with it that was to be filed."""
        record = await self._record(before.document) if isinstance(refusal, UNSEEN) else None
        is_gone, route = record is not None and record.is_gone, self._planner.route(before.document)
        is_draft = is_gone and not before.document.signatures_shown
        is_told_anyway = is_gone and before.standing == Standing.AWAITING
        if _may_hide_signature(before) and not (is_draft or is_told_anyway or (route and route.skip)):
            raise refusal
        await self._keep(before.document.id, Priority.BACKFILL, record=record)

    async def _record(self, document: Document) -> Document | None:
        """Its own record. If every account is refused that, it has gone."""
        try:
            record = await self._paperless.document(document)
        except UNSEEN:
            return document.lost_to(*document.seen)
        except Refused:
            return None
        await self._read_names(record)
        return record

    async def _read_names(self, record: Document) -> None:
        arrived, known = monotonic(), await self._store.documents.get(record.id)
        for account, sighting in record.seen.items():
            stored = known.document.seen.get(account) if known else None
            if sighting.tags & ~(stored.tags if stored else 0):
                await self._planner.read_tags(account, after=arrived)

    async def _keep(
        self, doc_id: int, priority: Priority, found: tuple[Signature, ...] = (), record: Document | None = None
    ) -> Tracked:
        async with self._store.transaction():
            tracked = await self._note(doc_id, found, record)
            await self._store.documents.checked(tracked, self._now())
            tracked = await self._planner.replan(doc_id, priority) or tracked
            if tracked.standing == Standing.AWAITING:
                await self._tell_if_vanished(tracked)
        return tracked

    async def _note(self, doc_id: int, found: tuple[Signature, ...], record: Document | None) -> Tracked:
        known = await self._store.documents.get(doc_id)
        assert known
        tracked = replace(
            known,
            document=known.document.corrected_by(record) if record else known.document,
            signatures=merged(known.signatures, found),
            standing=Standing.UNSIGNED if known.standing == Standing.UNCHECKED else known.standing,
        )
        if tracked != known:
            await self._store.documents.save(tracked)
        for signature in tracked.signatures:
            if all(signature.id != each.id for each in known.signatures):
                details = {"signer": signature.name, "signed_at": iso(signature.time)}
                await self._store.journal.record("signature.found", doc_id, level="debug", **details)
        return tracked

    async def _tell_if_vanished(self, tracked: Tracked) -> None:
        document, problems = tracked.document, self._store.problems
        if not document.is_gone:
            await problems.clear_item(document.id, VANISHED)
            return
        error = BridgeError(
            "it was signed, and has gone from Paperless while its filing waited for the other signatures",
            "Ask its author to share it again. If it was withdrawn on purpose, run `signbridge dismiss` on it.",
        )
        if await problems.report_item(document.id, VANISHED, error):
            details = {"title": document.title, "cause": error.cause, "advice": error.advice}
            await self._store.journal.record("document.vanished", document.id, level="error", **details)


def _may_hide_signature(tracked: Tracked) -> bool:
    return tracked.standing == Standing.UNCHECKED or tracked.document.signatures_shown > len(tracked.signatures)
