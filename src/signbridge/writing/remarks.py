"""Comments in the notebook and notes in A.nnotate: writes each one once, and tells ours from people's."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from signbridge.domain.advice import RETRY
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.notebook import Comment, Entry
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.review.reviews import Note
from signbridge.domain.seals import Seal, gist, read_seal
from signbridge.domain.text import digest, portable
from signbridge.language import translate
from signbridge.message import msg
from signbridge.services.labarchives import LabArchives
from signbridge.store import Store
from signbridge.store.jobs import details_of
from signbridge.writing.safe_write import Scope, Writer

R = TypeVar("R", Comment, Note)
_OPENING = 16


@dataclass(frozen=True, slots=True)
class Discussion(Generic[R]):
    """Somewhere that remarks are left: an entry, or a review copy."""

    name: str
    doc_id: int | None
    read: Callable[[], Awaitable[Sequence[R]]]
    post: Callable[[str], Awaitable[None]]
    #: The event that the journal gets for each remark of ours, and its fields.
    event: str
    fields: Mapping[str, object]
    #: False for a remark that cannot be ours, even if it ends in a seal.
    may_be_ours: Callable[[R], bool] = lambda remark: True


@dataclass(frozen=True, slots=True)
class OursAndTheirs(Generic[R]):
    everything: Sequence[R]
    #: The text of our remarks, by key. None if the store has the key, but no remark has that exact text.
    ours: dict[str, str | None]
    theirs: list[R]


@dataclass(frozen=True, slots=True)
class _RemarkIntent:
    key: str
    check: str
    #: How many remarks already looked like it before it was sent.
    lookalikes: int
    #: A digest of its first words, by which it is found if the server has cut the seal off.
    opening: str = ""


@dataclass(frozen=True, slots=True)
class _QueuedComment:
    user: str
    entry_id: str
    remark: str
    text: str


def comments_of(entry: Entry) -> tuple[Comment, ...]:
    """Raises if a comment cannot be read, because skipping it would lose it, or repeat one of ours."""
    if entry.odd_comment:
        raise Refused(
            msg(
                "LabArchives gave a comment in a shape that signbridge does not know ({shape})", shape=entry.odd_comment
            ),
            msg(
                "Report this with the output of {check}, upgrade, and run {retry}.",
                check='`signbridge check --live "Scratch/signbridge test"`',
                retry=RETRY,
            ),
        )
    return entry.comments


class Remarks:
    def __init__(self, labarchives: LabArchives, store: Store, writer: Writer, language: str) -> None:
        self._language = language
        self._store = store
        self._labarchives = labarchives
        self._writer = writer

    def on_entry(self, user: str, entry_id: str, doc_id: int | None) -> Discussion[Comment]:
        async def read() -> Sequence[Comment]:
            return comments_of(await self._labarchives.entry(user, entry_id))

        post = partial(self._labarchives.add_comment, user, entry_id)
        return Discussion(f"entry:{entry_id}", doc_id, read, post, "comment.added", {"entry_id": entry_id})

    async def read(self, discussion: Discussion[R]) -> OursAndTheirs[R]:
        async with self._writer.enter(self._scope(discussion)):
            return await self._sort_by_author(discussion)

    async def tell(self, discussion: Discussion[R], key: str, text: str, seen: OursAndTheirs[R] | None = None) -> None:
        """Leave a remark, unless the one with this key is there. `seen` saves reading the discussion again."""
        seal = Seal.over(key, portable(translate(text, self._language)))

        async def send() -> bool:
            await discussion.post(str(seal))
            return True

        async with self._writer.enter(self._scope(discussion)) as write:
            if key in await self._store.remarks.on(discussion.name):
                return
            seen = seen or await self._sort_by_author(discussion)
            if key not in seen.ours:
                intent = _RemarkIntent(key, seal.check, 0, _opening(seal.body))
                await write(replace(intent, lookalikes=_count_like(intent, seen.everything)), send)

    async def remember_cut_short(self, discussion: Discussion[R], remarks: Iterable[R]) -> None:
        """Remember that these are remarks of ours whose ends, and so whose seals, the server has cut off."""
        for remark in remarks:
            await self._store.remarks.add(discussion.name, _cut_short_key(remark), "")

    async def queue(self, user: str, entry_id: str, doc_id: int | None, key: str, text: str) -> None:
        """Comment on an entry soon. Inside a transaction, the comment is queued only if that commits."""
        if key not in await self._store.remarks.on(f"entry:{entry_id}"):
            queued = _QueuedComment(user, entry_id, key, translate(text, self._language))
            await self._store.jobs.add(Kind.COMMENT, f"{entry_id} {key}", Priority.POLL, queued, about=doc_id)

    async def comment(self, job: Job) -> None:
        queued = details_of(job, _QueuedComment)
        try:
            await self.tell(self.on_entry(queued.user, queued.entry_id, job.about), queued.remark, queued.text)
        except Gone:
            cause = msg("the entry was deleted")
            await self._store.journal.record("comment.dropped", job.about, entry_id=queued.entry_id, cause=cause)

    def _scope(self, discussion: Discussion[R]) -> Scope[_RemarkIntent, bool]:
        async def look(intent: _RemarkIntent) -> bool | None:
            return _count_like(intent, await discussion.read()) > intent.lookalikes or None

        async def keep(intent: _RemarkIntent, _: bool) -> None:
            await self._store.remarks.add(discussion.name, intent.key, intent.check)
            await self._store.journal.record(
                discussion.event, discussion.doc_id, level="info", about=intent.key, **discussion.fields
            )

        return Scope(f"remark:{discussion.name}", _RemarkIntent, look, keep)

    async def _sort_by_author(self, discussion: Discussion[R]) -> OursAndTheirs[R]:
        everything, recorded = await discussion.read(), await self._store.remarks.on(discussion.name)
        ours: dict[str, str | None] = {}
        others = []
        for remark in everything:
            seal = read_seal(remark.text)
            if (
                seal
                and seal.fits
                and discussion.may_be_ours(remark)
                and recorded.get(seal.key, seal.check) == seal.check
            ):
                ours.setdefault(seal.key, seal.body)  # the first, since whoever imitates one comes later
            elif _cut_short_key(remark) not in recorded:
                others.append((remark, seal))
        theirs = []
        for remark, seal in others:
            if seal and seal.key not in ours and recorded.get(seal.key) == seal.check:
                ours[seal.key] = None  # ours, though the server has reworded it
            else:
                theirs.append(remark)
        return OursAndTheirs(everything, dict.fromkeys(recorded) | ours, theirs)


def _count_like(intent: _RemarkIntent, remarks: Sequence[R]) -> int:
    def is_like(text: str) -> bool:
        seal = read_seal(text)
        return (seal.key, seal.check) == (intent.key, intent.check) if seal else _opening(text) == intent.opening

    return sum(is_like(each.text) for each in remarks)


def _opening(text: str) -> str:
    return digest(gist(text)[:_OPENING])


def _cut_short_key(remark: R) -> str:
    return f"stump-{digest(remark.id, gist(remark.text))}"
