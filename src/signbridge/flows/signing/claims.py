"""Examines "sent" comments that this database did not write, and links a request to its document on facts."""

from contextlib import suppress
from dataclasses import replace

from signbridge.domain.documents import DEFAULT_ACCOUNT, Document, Standing
from signbridge.domain.errors import Gone, Oversized, Passing, Postponed, Refused, TooLarge
from signbridge.domain.notebook import Entry
from signbridge.domain.plan import Job, Priority
from signbridge.domain.signing.claims import Claim, ClaimFacts, Finding, examine
from signbridge.domain.signing.history import History, Status
from signbridge.domain.signing.requests import Request
from signbridge.flows import Planned, Resources
from signbridge.flows.routing.planner import Planner
from signbridge.flows.signing.entries import file_of, may_send_from
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.services.urgency import UrgentLock

#: The kind of job that examines the claims on one document.
CLAIM = "claim"
#: A filing waits for a claim until a service has refused this often to show what the claim is about.
_MOST_REFUSALS = 2


class Claims:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._resources = resources
        self._store = resources.store
        self._claims = resources.store.requests.claims
        self._planner = planner
        self._account = resources.config.signing.account if resources.config.signing else DEFAULT_ACCOUNT
        # One document at a time, which also bounds the memory that their files take.
        self._lock = UrgentLock()

    async def start(self) -> None:
        """Access may have come back, or the config changed, since a claim could not be proven."""
        await self._claims.reopen_unproven()
        await self._store.jobs.add_all(CLAIM, await self._claims.open_documents(), Priority.READ_BACK)

    async def new_in(self, entry: Entry) -> list[int]:
        """The documents that the entry's comments name, and for which no claim is stored yet."""
        named = History(entry).uploads
        if not named or ((request := await self._store.requests.get(entry.id)) and request.doc_id is not None):
            return []
        return [doc_id for doc_id in named if await self._claims.get(doc_id, entry.id) is None]

    async def note(self, request: Request, entry: Entry, doc_id: int) -> None:
        await self._open(request, entry, doc_id)
        await self._store.jobs.add(CLAIM, doc_id, Priority.READ_BACK)
        await self._planner.replan(doc_id, Priority.BACKFILL)

    async def hurry(self, planned: Planned) -> None:
        """Examine the claims on a signed document that no route files. No filing job will do that."""
        tracked = planned.tracked
        is_left_out = tracked.standing in (Standing.SKIPPED, Standing.UNROUTED, Standing.AWAITING)
        if is_left_out and await self._claims.open_on(tracked.document.id):
            await self._store.jobs.add(CLAIM, tracked.document.id, Priority.BACKFILL)

    async def work(self, job: Job) -> None:
        await self.examine(job.doc_id)

    async def examine_since(self, start: float) -> None:
        for doc_id in await self._claims.open_documents(start):
            await self.examine(doc_id)

    async def findings_on(self, request: Request, entry: Entry) -> dict[int, Finding]:
        """Examines anew what an entry claims, since its file may have changed."""
        findings = {}
        for doc_id in History(entry).uploads:
            async with self._lock:
                await self._open(request, entry, doc_id)
                findings[doc_id] = (await self._examine(doc_id))[entry.id]
        return findings

    async def examine(self, doc_id: int) -> None:
        """Afterwards, `requests.for_document` can be relied on."""
        if await self._claims.open_on(doc_id):
            async with self._lock:
                await self._examine(doc_id)

    async def _open(self, request: Request, entry: Entry, doc_id: int) -> None:
        claim = Claim(doc_id, entry.id, request.notebook, request.tree_path, History(entry).uploads[doc_id])
        known = await self._claims.get(doc_id, entry.id)
        await self._claims.save(replace(claim, refusals=known.refusals) if known else claim)

    async def _examine(self, doc_id: int) -> dict[str, Finding]:
        """Returns the findings by entry."""
        claims = await self._claims.open_on(doc_id)
        if owner := await self._store.requests.for_document(doc_id):
            findings = {each.entry_id: Finding.COPY for each in claims} | {owner.entry_id: Finding.PROVEN}
        else:
            findings = await self._link_best(doc_id, claims) if claims else {}
        async with self._store.transaction():
            for claim in claims:
                finding = findings.setdefault(claim.entry_id, Finding.UNPROVEN)
                await self._claims.save(replace(claim, finding=finding))
        return findings

    async def _link_best(self, doc_id: int, claims: list[Claim]) -> dict[str, Finding]:
        """Links the document to the entry with the best proven claim. An unreadable claim gets no finding."""
        client = self._resources.paperless.of(self._account)
        try:
            document = await client.document(doc_id)
            login, sha256 = (await client.account()).login, await checksum(await client.original(document))
        except Refused as error:
            await self._count_refusal(claims, error)
            return {}
        seen = [facts for claim in claims if (facts := await self._look(claim, document, sha256))]
        await self._planner.learn_tags()
        known = await self._store.documents.get(doc_id)
        route = self._planner.route(known.document if known else document)
        ahead = await self._resources.labarchives.now() - self._resources.now()

        findings: dict[str, Finding] = {}
        for facts in sorted(seen, key=lambda each: each.rank):
            finding = examine(facts, document, login, is_skipped=bool(route and route.skip), clock_ahead=ahead)
            if finding == Finding.PROVEN and not await self._link(facts, document, sha256):
                finding = Finding.COPY
            findings[facts.entry.id] = finding
        return findings

    async def _look(self, claim: Claim, document: Document, sha256: str) -> ClaimFacts | None:
        try:
            entry = await self._resources.labarchives.entry(claim.notebook.user, claim.entry_id)
            may_hold_it = entry.is_attachment and (entry.size is None or entry.size >= document.size)
            is_same = may_hold_it and (await file_of(self._resources, claim.notebook, entry)).sha256 == sha256
        except Oversized:
            return None
        except Refused as error:
            await self._count_refusal([claim], error)
            return None
        may_send = False
        with suppress(Postponed):  # A mistake in [signing] must not hold up a filing.
            may_send = await may_send_from(self._resources, claim.notebook)
        return ClaimFacts(claim, entry, is_same, may_send)

    async def _count_refusal(self, claims: list[Claim], error: Refused) -> None:
        """Raises the first few times, so that the job is tried again."""
        if not isinstance(error, Gone | TooLarge) and any(each.refusals < _MOST_REFUSALS for each in claims):
            for claim in claims:
                await self._claims.save(replace(claim, refusals=claim.refusals + 1))
            raise Passing(
                msg(
                    "a comment says that it was sent from a notebook, which cannot be checked: {cause}",
                    cause=error.cause,
                )
            )

    async def _link(self, facts: ClaimFacts, document: Document, sha256: str) -> bool:
        """False if the entry or the document is already linked to another."""
        claim, requests = facts.claim, self._store.requests
        said = History(facts.entry).signers.get(document.id, {})
        async with self._store.transaction():
            request = await requests.get(claim.entry_id)
            if (request and request.doc_id is not None) or await requests.for_document(document.id):
                return False
            await requests.add(Request(claim.entry_id, claim.notebook, claim.tree_path))
            await requests.set(
                claim.entry_id,
                doc_id=document.id,
                account=self._account,
                sha256=sha256,
                sent_at=document.created or claim.said_at,
                recipients=sorted(each for each in document.shares if said.get(each, Status.DROPPED) != Status.DROPPED),
                version=facts.entry.version,
                caption=facts.entry.caption,
            )
            await self._store.journal.record("request.adopted", document.id, entry_id=claim.entry_id, sha256=sha256)
            await self._planner.replan(document.id, Priority.BACKFILL)
        return True
