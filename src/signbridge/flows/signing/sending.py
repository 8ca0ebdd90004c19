"""Follows a "#sign" order: checks it, uploads the PDF once, and shares it with the signers."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from signbridge.config.schema import SigningConfig
from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, HeldBack, Refused, TooLarge, Unacceptable, Unpaid
from signbridge.domain.notebook import Entry
from signbridge.domain.plan import DAY, Job, Kind, Priority
from signbridge.domain.signing import comments
from signbridge.domain.signing.claims import Finding
from signbridge.domain.signing.comments import Answer
from signbridge.domain.signing.files import Outgoing
from signbridge.domain.signing.history import HELD, LATE, History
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
from signbridge.flows.signing.claims import Claims
from signbridge.flows.signing.entries import answer, file_of, may_send_from
from signbridge.flows.signing.shares import Shares
from signbridge.flows.signing.uploads import Uploads, may_be_named_after
from signbridge.flows.signing.watching import OrderWatch
from signbridge.message import msg


@dataclass
class _Refusing(Exception):
    refusal: Answer


@dataclass(frozen=True, slots=True)
class _CheckedFile:
    """A file that may be sent."""

    file: Outgoing
    #: The document that an earlier database uploaded it as.
    uploaded: Document | None = None
    #: The account's other documents with the same bytes.
    unrelated: list[Document] = field(default_factory=list)


@contextmanager
def _refusing_bad_files(entry: Entry) -> Iterator[None]:
    try:
        yield
    except (Unpaid, TooLarge, Unacceptable) as error:
        refusal = {Unpaid: comments.unpaid, TooLarge: comments.too_large}.get(type(error), comments.not_pdf)
        raise _Refusing(refusal(entry)) from None


class Sending:
    def __init__(self, resources: Resources, config: SigningConfig, claims: Claims, watch: OrderWatch) -> None:
        self._resources = resources
        self._store = resources.store
        self._config = config
        self._claims = claims
        self._watch = watch
        self._uploads = Uploads(resources, config.account, claims)
        self._shares = Shares(resources)

    async def send(self, job: Job) -> None:
        await self._uploads.settle(job.key)
        await self._shares.settle(job.key)
        try:
            request, entry, order = await self._look(job.key)
        except Gone:  # If the entry is restored, a poll must queue it again.
            await self._store.requests.set(job.key, seen_version=0)
            return
        answers = History(entry).answers
        try:
            if order:
                await self._follow(request, entry, order, is_retry=job.attempts > 0)
            elif request.doc_id is not None and not order_of(entry):
                with suppress(Refused):  # Nothing waits for this comment, so a withdrawn document parks no job.
                    await self._shares.share(entry, ())
            elif request.doc_id is None and answers and answers[-1].startswith(HELD):
                raise _Refusing(comments.cancelled())
        except _Refusing as refusing:
            await answer(self._resources, await self._store.requests.of_job(entry.id), refusing.refusal, answers)
        except HeldBack:
            await answer(self._resources, request, comments.HELD, answers)
            raise
        async with self._store.transaction():
            await self._store.requests.set(entry.id, version=entry.version, caption=entry.caption)
            if (doc_id := (await self._store.requests.of_job(entry.id)).doc_id) is not None:
                await self._store.jobs.add(Kind.PROGRESS, doc_id, Priority.POLL)  # Other signers may be awaited now.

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
                        request = await self._check_order(request, entry, order, uploads)
                        await self._check_file(request, entry, order)
                    uploads += request.doc_id is None
                    if new := await self._shares.would_ask(request, entry, order):
                        yield f"Would send “{name}” for signature to {', '.join(new)}"
                        continue
                    why_not = "It was saved before signbridge watched for it." if order.is_late else "Already sent."
            except _Refusing as refusing:
                why_not = refusing.refusal.text
            except BridgeError as error:
                why_not = f"{'Held back' if isinstance(error, HeldBack) else 'It cannot be read'}: {error.cause}."
            yield f"Would not send “{name}”. {why_not}"

    async def _look(self, entry_id: str) -> tuple[Request, Entry, Order | None]:
        """There is no order if the caption has lost its tag, or if the notebook has left [signing]."""
        request = await self._store.requests.of_job(entry_id)
        entry = await self._resources.labarchives.entry(request.notebook.user, entry_id)
        if not (order := order_of(entry)) or not await may_send_from(self._resources, request.notebook):
            return request, entry, None
        is_late = request.is_late
        if entry.version != request.seen_version:
            is_late = (entry.updated or 0) + 1 <= await self._watch.since(request.notebook, order.tag)
        # A restored backup has not heard that a later database found the order late, but the comment says so.
        return request, entry, replace(order, is_late=is_late or History(entry).stands_answered_with(LATE))

    async def _follow(self, request: Request, entry: Entry, order: Order, *, is_retry: bool) -> None:
        request = await self._check_order(request, entry, order, await self._uploads.under_way())
        with _refusing_bad_files(entry):
            async with self._resources.memory_budget.room_for(entry.size or 0):
                checked = await self._check_file(request, entry, order)
                if checked.uploaded:
                    await self._uploads.take_over(entry, checked.file, checked.uploaded)
                elif request.doc_id is None:
                    await self._uploads.upload(entry, checked.file, checked.unrelated)
            await self._shares.share(
                entry, order.addresses, unwrapped=checked.file.unwrapped, is_late=order.is_late, is_retry=is_retry
            )

    async def _check_order(self, request: Request, entry: Entry, order: Order, under_way: int) -> Request:
        """The checks that need no file. Returns the request, with its document if its comments prove true."""
        if request.doc_id is None:
            findings = await self._claims.findings_on(request, entry)
            request = await self._store.requests.of_job(entry.id)
            if request.doc_id is None:
                await self._refuse_if_sent(request, entry, findings)
        if order.doubt:
            raise _Refusing(comments.unclear(order.doubt))
        if outside := order.outside(self._config.allowed_signers):
            raise _Refusing(comments.not_allowed(outside))
        if request.doc_id is None and not order.is_late:
            await self._keep_within_limit(under_way)
        return request

    async def _refuse_if_sent(self, request: Request, entry: Entry, findings: dict[int, Finding]) -> None:
        if Finding.COPY in findings.values() or comments.copied(entry).key in History(entry).keys:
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
                msg("signing.daily_limit is {limit}, and that many were sent in the last 24 hours", limit=limit),
                msg("It goes out when there is room. If these requests are not expected, remove their tags."),
            )
            error.wait = wait
            raise error

    async def _check_file(self, request: Request, entry: Entry, order: Order) -> _CheckedFile:
        file = await file_of(self._resources, request.notebook, entry)
        if request.doc_id is not None:
            if file.sha256 != request.sha256:
                raise _Refusing(comments.replaced(file.sha256))
            return _CheckedFile(file)
        if not file.is_pdf:
            raise _Refusing(comments.not_pdf(entry))
        earlier = await self._uploads.earlier(entry, file)
        since, now = await self._watch.since(request.notebook, order.tag), await self._resources.labarchives.now()
        is_old = order.is_late or may_predate_state(request, entry, since, now)
        alike = [each for each in earlier if may_be_named_after(each, entry.filename)]
        found = {precedent(each, entry, order.addresses, is_old_entry=is_old): each for each in alike}
        if Precedent.OUR_UPLOAD in found:
            return _CheckedFile(file, uploaded=found[Precedent.OUR_UPLOAD])
        if Precedent.SENT_OTHERWISE in found:
            raise _Refusing(comments.sent_before(entry, found[Precedent.SENT_OTHERWISE].id))
        if await self._is_early_copy(entry, file):
            raise _Refusing(comments.copied(entry))
        if order.is_late:
            raise _Refusing(comments.late(order.addresses))
        return _CheckedFile(file, unrelated=earlier)

    async def _is_early_copy(self, entry: Entry, file: Outgoing) -> bool:
        for other in await self._store.requests.with_file(file.sha256):
            # A template can have been sent hundreds of times. Only a recent sending can have been without a comment.
            if other.doc_id is not None and (other.sent_at or 0) > (entry.created or 0) - DAY:
                is_owed = any(each.kind == Kind.COMMENT for each in await self._store.jobs.about(other.doc_id))
                with suppress(Refused):
                    sent = await self._resources.labarchives.entry(other.notebook.user, other.entry_id)
                    announced_at = History(sent).uploads.get(other.doc_id, None if is_owed else other.sent_at)
                    if is_early_copy(entry, sent, announced_at):
                        return True
        return False
