"""The two writes of a filing, adding an entry and updating it: where the bytes come from, and what is sent."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from functools import partial

from signbridge.domain.archive.filing_caption import filing_caption
from signbridge.domain.archive.next_step import Facts
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.errors import BridgeError, Postponed
from signbridge.domain.notebook import Entry, Place, Verdict
from signbridge.domain.plan import Job
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.archive.audit.read_back import learn_signatures
from signbridge.flows.archive.fetch import fetch_signed
from signbridge.flows.archive.file.intent import FilingIntent, find_upload, record_upload
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.planner import Planner
from signbridge.message import msg
from signbridge.writing.safe_write import Scope, Write

FilingWrite = Write[FilingIntent, Entry]
PageChooser = Callable[[], Awaitable[Place | None]]


class Uploader:
    def __init__(self, resources: Resources, planner: Planner, copy: LocalCopy) -> None:
        self._resources = resources
        self._store = resources.store
        self._copy = copy
        self._destinations = planner.destinations
        self._find, self._record = partial(find_upload, resources), partial(record_upload, resources, planner)

    def lock(self, doc_id: int) -> AbstractAsyncContextManager[FilingWrite]:
        """The document's write lock. Taking it first settles any upload whose reply was lost."""
        return self._resources.writer.enter(Scope(f"document:{doc_id}", FilingIntent, self._find, self._record))

    async def upload(
        self, write: FilingWrite, job: Job, tracked: Tracked, facts: Facts, target: Entry | PageChooser
    ) -> bool:
        """Update the target entry, or add one to the chosen page. False if it is frozen, or no page is chosen."""
        resources, document, filing = self._resources, tracked.document, facts.filing
        if filing is None and await self._store.requests.for_document(document.id) is None:
            await self._destinations.routed(document)  # an unknown notebook stops the job before any download
        if filing and filing.is_proven and not facts.is_repair:
            await self._copy.before_replacing(filing)
        async with resources.memory_budget.room_for(document.size):
            if (file := await self._fetch(job, tracked, facts)) is None:
                return True
            name = file_name(document)
            caption = filing_caption(document, file, resources.config.timezone, resources.config.language)
            intent = self._intent(document, file, facts)
            if isinstance(target, Entry):
                assert filing
                update = intent(place=filing.place, above_version=target.version)
                entry = await resources.attachments.update(write, update, target, name, caption, file.data)
            else:
                continues = bool(filing and filing.is_proven and filing.verdict != Verdict.MISSING)
                copies = tuple(each.entry_id for each in await self._store.claims.naming(document.id))
                add = partial(intent, caption=caption, continues=continues, copies=copies)
                entry = await resources.attachments.add(write, add, target, name, caption, file.data)
            if entry:
                await self._copy.keep(document.id, file.data)
            return entry is not None

    async def recall_from_local_copy(self, doc_id: int) -> None:
        """Let a new database learn of a document that Paperless no longer lists."""
        if await self._store.documents.get(doc_id) is None and (kept := await self._copy.signed_file(doc_id, None)):
            await self._store.documents.save(kept[0])

    async def _fetch(self, job: Job, tracked: Tracked, facts: Facts) -> SignedFile | None:
        """The file to upload. None if a repair of broken signatures finds no better file than the filed one."""
        proven = facts.filing if facts.filing and facts.filing.is_proven else None
        wants_better = facts.is_repair and proven and proven.verdict == Verdict.INTACT
        try:
            file = await fetch_signed(self._resources, tracked, failed_before=job.attempts > 0)
        except BridgeError:
            kept = await self._copy.signed_file(job.doc_id, proven) if facts.is_repair and not wants_better else None
            if kept is None:
                raise
            file = kept[1]
        if proven and len(file.signatures) < proven.signatures and not tracked.withdrawn:
            raise Postponed(
                msg("Paperless now gives fewer signatures than were filed"), msg("signbridge will try again.")
            )
        await learn_signatures(self._store, job.doc_id, file.signatures)
        return None if wants_better and file.broken >= facts.broken_signatures else file

    def _intent(self, document: Document, file: SignedFile, facts: Facts) -> Callable[..., FilingIntent]:
        return partial(
            FilingIntent,
            marker=(document.id, len(file.signatures), file.sha256),
            size=len(file.data),
            mismatch=file.mismatch,
            title=document.title,
            repair=facts.is_repair,
            former=facts.filing.entry_id if facts.filing else None,
            judgement=self._resources.verdicts.judgement(file.verdicts),
        )
