"""Repeats the reviewers' notes in the notebook, and the notebook's comments in A.nnotate."""

from collections.abc import Sequence
from functools import partial

from signbridge.domain.notebook import Comment
from signbridge.domain.review.note_exchange import comments_owed, cut_short_among, fingerprint, invitation, notes_owed
from signbridge.domain.review.reviews import Copy, Note
from signbridge.flows import Resources
from signbridge.services.annotate import Annotate
from signbridge.writing.remarks import Discussion, R


class Conversation:
    def __init__(self, resources: Resources, annotate: Annotate) -> None:
        self._store = resources.store
        self._annotate = annotate
        self._remarks = resources.remarks

    async def exchange(self, doc_id: int, copy: Copy, user: str, entry_id: str, *, both_ways: bool) -> Sequence[Note]:
        """Bring the entry up to date, and with `both_ways` the copy too. Returns every note that the copy had."""
        on_entry, on_copy = self._remarks.on_entry(user, entry_id, doc_id), self._on_copy(doc_id, copy)
        comments, notes = await self._remarks.read(on_entry), await self._remarks.read(on_copy)
        their_comments = await self._without_our_own(on_entry, comments.theirs, notes.theirs)
        their_notes = await self._without_our_own(on_copy, notes.theirs, their_comments)
        our_notes = set(notes.everything) - set(their_notes)

        link = invitation(doc_id, self._annotate.link(copy), comments.ours)
        for key, text in (link, *comments_owed(their_notes, comments.ours, our_notes)):
            await self._remarks.tell(on_entry, key, text, comments)
        for key, text in notes_owed(their_comments, notes.ours) if both_ways else ():
            await self._remarks.tell(on_copy, key, text, notes)
        await self._store.reviews.set(
            doc_id,
            notes=sum(note.visible for note in their_notes),
            notes_seen=fingerprint(notes.everything),
            comments_seen=fingerprint(comments.everything),
        )
        return notes.everything

    async def _without_our_own(
        self, discussion: Discussion[R], remarks: list[R], originals: Sequence[Note | Comment]
    ) -> list[R]:
        cut_short = cut_short_among((each for each in remarks if discussion.may_be_ours(each)), originals)
        await self._remarks.remember_cut_short(discussion, [each for each in remarks if each.id in cut_short])
        return [each for each in remarks if each.id not in cut_short]

    def _on_copy(self, doc_id: int, copy: Copy) -> Discussion[Note]:
        return Discussion(
            name=f"copy:{copy.date}/{copy.code}",
            doc_id=doc_id,
            read=partial(self._annotate.notes, copy),
            post=partial(self._annotate.add_note, copy),
            event="note.added",
            fields={},
            may_be_ours=lambda note: note.author in ("", self._annotate.owner),
        )
