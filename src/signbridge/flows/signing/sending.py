"""Follows a "#sign" order: checks it, uploads the PDF once, and shares it with the signers."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from signbridge.config.schema import SigningConfig
from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, HeldBack, Refused, TooLarge, Unacceptable, Unpaid
from signbridge.domain.notebook import Entry
from signbridge.domain.plan import DAY, Job, Kind
from signbridge.domain.signing import comments
from signbridge.domain.signing.claims import Finding
from signbridge.domain.signing.comments import HELD, Refusal, Told
from signbridge.domain.signing.files import Outgoing
from signbridge.domain.signing.orders import Order, order_of
from signbridge.domain.signing.requests import (
    Precedent,
    Request,
    is_early_copy,
    may_predate_state,
    precedent,
    wait_for_room,
)
from signbridge.flows import Resources
from signbridge.flows.signing.attachment import file_of, may_send_from
from signbridge.flows.signing.claims import Claims
from signbridge.flows.signing.progress import Progress
from signbridge.flows.signing.shares import Shares
from signbridge.flows.signing.uploads import Uploads


@dataclass
class _Refusing(Exception):
    refusal: Refusal


@dataclass(frozen=True, slots=True)
class _Cleared:
    """An order that may be followed."""

    file: Outgoing
    #: The document that a database before this one made of it.
    uploaded: Document | None = None
    #: Others with the same name and bytes.
    unrelated: list[Document] = field(default_factory=list)


@contextmanager
def _refusing_bad_files(entry: Entry) -> Iterator[None]:
    try:
        yield
    except (Unpaid, TooLarge, Unacceptable) as error:
        word = {Unpaid: comments.unpaid, TooLarge: comments.too_large}.get(type(error), comments.not_pdf)
        raise _Refusing(word(entry)) from None


class Sending:
    def __init__(self, resources: Resources, config: SigningConfig, claims: Claims, progress: Progress) -> None:
        self._resources = resources
        self._store = resources.store
        self._config = config
        self._claims = claims
        self._progress = progress
        self._uploads = Uploads(resources, config.account, claims)
        self._shares = Shares(resources)

    async def send(self, job: Job) -> None:
        await self._uploads.settle(job.key)
        await self._shares.settle(job.key)
        try:
            request, entry, order = await self._look(job.key)
        except Gone:
            return
        try:
            if order:
                await self._follow(request, entry, order, is_retry=job.attempts > 0)
        except _Refusing as refusing:
            await self._refuse(request, refusing.refusal)
        except HeldBack:
            await self._resources.remarks.queue(request.notebook.user, entry.id, None, HELD.key, HELD.text)
            raise
        async with self._store.transaction():
            await self._store.requests.set(entry.id, version=entry.version)
            await self._progress.reconsider(entry.id)

    async def preview(self) -> AsyncIterator[str]:
        """What `send` would do with each queued order."""
        uploads = 0
        for entry_id in await self._store.jobs.keys(Kind.SEND):
            name, why_not = entry_id, "Its caption no longer asks for signatures."
            try:
                request, entry, order = await self._look(entry_id)
                name = entry.filename
                if order:
                    with _refusing_bad_files(entry):
                        request = await self._admit(request, entry, order, uploads)
                        await self._clear(request, entry, order)
                    uploads += request.doc_id is None
                    if new := [each for each in order.addresses if each not in request.recipients]:
                        yield f"Would send “{name}” for signature to {', '.join(new)}"
                        continue
                    why_not = "Already sent."
            except _Refusing as refusing:
                why_not = refusing.refusal.text
            except BridgeError as error:
                why_not = f"{'Held back' if isinstance(error, HeldBack) else 'It cannot be read'}: {error.cause}."
            yield f"Would not send “{name}”. {why_not}"

    async def _look(self, entry_id: str) -> tuple[Request, Entry, Order | None]:
        request = await self._shares.request(entry_id)
        entry = await self._resources.labarchives.entry(request.notebook.user, entry_id)
        # A "held" comment brings an entry here too, and one can be typed in any notebook.
        return request, entry, order_of(entry) if await may_send_from(self._resources, request.notebook) else None

    async def _follow(self, request: Request, entry: Entry, order: Order, *, is_retry: bool) -> None:
        request = await self._admit(request, entry, order, await self._uploads.under_way())
        with _refusing_bad_files(entry):
            async with self._resources.memory_budget.room_for(entry.size or 0):
                cleared = await self._clear(request, entry, order)
                if cleared.uploaded:
                    await self._uploads.take_over(entry, cleared.file, cleared.uploaded)
                elif request.doc_id is None:
                    await self._uploads.upload(entry, cleared.file, cleared.unrelated)
            await self._shares.share(entry, order.addresses, unwrapped=cleared.file.unwrapped, is_retry=is_retry)

    async def _admit(self, request: Request, entry: Entry, order: Order, under_way: int) -> Request:
        """The checks that need no file. Returns the request, with its document if its comments prove true."""
        if request.doc_id is None:
            findings = await self._claims.findings_on(request, entry)
            request = await self._shares.request(entry.id)
            if request.doc_id is None:
                await self._refuse_if_sent(request, entry, findings)
        if order.doubt:
            raise _Refusing(comments.unclear(order.doubt))
        if outside := order.outside(self._config.allowed_signers):
            raise _Refusing(comments.not_allowed(outside))
        if request.doc_id is None:
            await self._keep_within_limit(under_way)
        return request

    async def _refuse_if_sent(self, request: Request, entry: Entry, findings: dict[int, Finding]) -> None:
        if Finding.COPY in findings.values() or comments.copied(entry).key in Told(entry).keys:
            raise _Refusing(comments.copied(entry))
        for doc_id, finding in findings.items():
            if finding == Finding.REPLACED:
                with _refusing_bad_files(entry):
                    file = await file_of(self._resources, request.notebook, entry)
                raise _Refusing(comments.replaced(file.sha256))
            if finding != Finding.FALSE:
                raise _Refusing(comments.sent_before(entry, doc_id))

    async def _keep_within_limit(self, under_way: int) -> None:
        now, limit = self._resources.now(), self._config.daily_limit
        await self._claims.examine_since(now - DAY)  # what a lost database sent counts too
        wait = wait_for_room(await self._store.requests.sent_since(now - DAY), under_way, limit, now)
        if wait is not None:
            error = HeldBack(
                f"signing.daily_limit is {limit}, and that many were sent in the last 24 hours",
                "It goes out when there is room. If these requests are not expected, remove their tags.",
            )
            error.wait = wait
            raise error

    async def _clear(self, request: Request, entry: Entry, order: Order) -> _Cleared:
        """The checks of the file."""
        file = await file_of(self._resources, request.notebook, entry)
        if request.doc_id is not None:
            if file.sha256 != request.sha256:
                raise _Refusing(comments.replaced(file.sha256))
            return _Cleared(file)
        if not file.is_pdf:
            raise _Refusing(comments.not_pdf(entry))
        earlier = await self._uploads.earlier(entry, file)
        line = await self._store.requests.orders_count_from(request.notebook)
        is_old = line is None or may_predate_state(request, entry, line, await self._resources.labarchives.now())
        found = {precedent(each, entry, order.addresses, is_old_entry=is_old): each for each in earlier}
        if Precedent.OUR_UPLOAD in found:
            return _Cleared(file, uploaded=found[Precedent.OUR_UPLOAD])
        if Precedent.SENT_OTHERWISE in found:
            raise _Refusing(comments.sent_before(entry, found[Precedent.SENT_OTHERWISE].id))
        if await self._is_early_copy(entry, file):
            raise _Refusing(comments.copied(entry))
        return _Cleared(file, unrelated=earlier)

    async def _is_early_copy(self, entry: Entry, file: Outgoing) -> bool:
        for other in await self._store.requests.with_file(file.sha256):
            # A template can have been sent hundreds of times, and only a recent one can have lacked its comment.
            if other.doc_id is not None and (other.sent_at or 0) > (entry.created or 0) - DAY:
                is_owed = any(each.kind == Kind.COMMENT for each in await self._store.jobs.about(other.doc_id))
                with suppress(Refused):
                    sent = await self._resources.labarchives.entry(other.notebook.user, other.entry_id)
                    announced_at = Told(sent).uploads.get(other.doc_id, None if is_owed else other.sent_at)
                    if is_early_copy(entry, sent, announced_at):
                        return True
        return False

    async def _refuse(self, request: Request, refusal: Refusal) -> None:
        entry_id, doc_id = request.entry_id, request.doc_id
        async with self._store.transaction():
            await self._resources.remarks.queue(request.notebook.user, entry_id, doc_id, refusal.key, refusal.text)
            details = {"entry_id": entry_id, "reason": refusal.reason, "cause": refusal.text}
            await self._store.journal.record("request.refused", doc_id, **details)
