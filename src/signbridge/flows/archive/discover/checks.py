"""A check asks Paperless for one document's signature list. This is where a late signature is noticed."""

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.errors import BridgeError, Passing, Reach, Refused
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signatures import Signature, merged
from signbridge.domain.signed_file import signatures_of
from signbridge.domain.text import iso
from signbridge.flows import Resources
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.routing.planner import Planner
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.paperless.accounts import UNSEEN


class Checks:
    def __init__(self, resources: Resources, planner: Planner, changes: Changes) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._planner = planner
        self._changes = changes

    async def check(self, job: Job) -> None:
        await self._planner.learn_tags()
        situation = await self._store.documents.situation(job.doc_id)
        assert situation, "only listed documents are queued"
        before, document = situation.tracked, situation.tracked.document
        if not self._planner.is_wanted(situation):
            await self._finish(job.doc_id)
            return
        try:
            listed = signatures_of(await self._paperless.signatures(document))
        except Refused as refusal:
            await self._refused(before, refusal)
            return
        except BridgeError as error:
            if error.reach != Reach.USER or job.priority == Priority.FRESH or _may_hide_signature(before):
                raise
            # The account is reported already, so a routine check just waits for its next turn.
            await self._store.documents.checked(before, self._store.now())
            return
        await self._store.jobs.did_well(Kind.CHECK)
        has_new_signature = len(merged(before.signatures, listed)) > len(before.signatures)
        # A poll's routine check finds signatures that were just made. The first check of an old document does not.
        if is_just_signed := has_new_signature and job.priority == Priority.POLL:
            self._changes.changed_at.note(job.doc_id, monotonic())
        # The route and the caption depend on the recipients, and a listing can be out of date about them.
        may_be_behind = has_new_signature and (len(listed) > document.signatures_shown or len(document.seen) > 1)
        is_in_doubt = document.shares_in_doubt or document.is_gone or before.standing == Standing.AWAITING
        needs_record = is_in_doubt or (document.awaited and (may_be_behind or situation.requested))
        record = await self._fetch_record(document) if needs_record else None
        priority = Priority.FRESH if is_just_signed or job.priority == Priority.FRESH else Priority.BACKFILL
        tracked = await self._finish(job.doc_id, record, listed, priority)
        if (shown := tracked.document.signatures_shown) > len(tracked.signatures):
            raise Passing(
                msg("Paperless lists fewer signatures ({n}) than signers ({shown})", n=len(listed), shown=shown)
            )

    async def _refused(self, before: Tracked, refusal: Refused) -> None:
        """A withdrawn document parks the check only if it may have a signature that we have not seen and would file."""
        record = await self._fetch_record(before.document) if isinstance(refusal, UNSEEN) else None
        route = self._planner.route(before.document)
        is_draft_or_reported = not before.document.signatures_shown or before.standing == Standing.AWAITING
        is_harmless = (record and record.is_gone and is_draft_or_reported) or (route and route.skip)
        if is_harmless or not _may_hide_signature(before):
            await self._finish(before.document.id, record)
            return
        if record:  # so that a listing which shows the document again counts as a change
            await self._changes.update(record.id, lambda known: known.corrected_by(record))
        raise refusal

    async def _fetch_record(self, document: Document) -> Document | None:
        """The document's own record. If Paperless hides it from every account, the result says that it is gone."""
        try:
            record = await self._paperless.document(document)
        except UNSEEN:
            return document.lost_to(*document.seen)
        except Refused:
            return None
        await self._changes.read_tag_names(record)
        return record

    async def _finish(
        self,
        doc_id: int,
        record: Document | None = None,
        listed: tuple[Signature, ...] = (),
        priority: Priority = Priority.BACKFILL,
    ) -> Tracked:
        """Store what the check found, set the time of the next check, and plan the document anew."""
        store = self._store
        async with store.transaction():
            known = (await store.documents.among([doc_id]))[doc_id]
            if (tracked := known.after_check(listed, record, store.now())) != known:
                await store.documents.save(tracked)
            new = [each for each in tracked.signatures if all(each.id != old.id for old in known.signatures)]
            for signature in new:
                details = {"signer": signature.name, "signed_at": iso(signature.time)}
                await store.journal.record("signature.found", doc_id, level="debug", **details)
            is_back = known.document.is_gone and not tracked.document.is_gone
            if known.signatures and (new or is_back or tracked.missing != known.missing):
                await store.jobs.resume(doc_id)
            await store.documents.checked(tracked, store.now())
            return await self._planner.replan(doc_id, priority) or tracked


def _may_hide_signature(tracked: Tracked) -> bool:
    return tracked.standing == Standing.UNCHECKED or tracked.document.signatures_shown > len(tracked.signatures)
