"""Carries notes to the notebook, and comments to the review."""

from dataclasses import dataclass
from functools import partial

from signbridge.domain.notebook import Comment, Place
from signbridge.domain.reviews import Copy, Note, comments_owed, fingerprint, link_key, note_for
from signbridge.domain.text import inert
from signbridge.flows import Resources
from signbridge.services.annotate import Annotate
from signbridge.writing.remarks import Discussion


@dataclass(frozen=True, slots=True)
class Thread:
    """The two ends of one document's conversation."""

    doc_id: int
    copy: Copy
    entry_id: str
    place: Place


class Exchange:
    def __init__(self, resources: Resources, annotate: Annotate) -> None:
        self._store = resources.store
        self._annotate = annotate
        self._remarks = resources.remarks

    async def run(self, thread: Thread, *, takes_notes: bool) -> list[Note]:
        """Bring each side up to date with the other. Returns every note that the copy had."""
        entry: Discussion[Comment] = self._remarks.on_entry(thread.place.notebook.user, thread.entry_id, thread.doc_id)
        copy = self._on_copy(thread)
        comments, notes = await self._remarks.read(entry), await self._remarks.read(copy)
        link = f"Review this document at {inert(self._annotate.link(thread.copy))} . Comments here reach the reviewers."
        await self._remarks.tell(entry, link_key(thread.doc_id), link, comments)
        for key, text in comments_owed(notes.theirs, comments.ours):
            await self._remarks.tell(entry, key, text, comments)
        for comment in comments.theirs if takes_notes else ():
            await self._remarks.tell(copy, *note_for(comment), notes)
        await self._store.reviews.set(
            thread.doc_id,
            notes=sum(note.visible for note in notes.theirs),
            notes_seen=fingerprint(notes.everything),
            comments_seen=fingerprint(comments.everything),
        )
        return list(notes.everything)

    def _on_copy(self, thread: Thread) -> Discussion[Note]:
        return Discussion(
            name=f"copy:{thread.copy.date}/{thread.copy.code}",
            doc_id=thread.doc_id,
            read=partial(self._annotate.notes, thread.copy),
            post=partial(self._annotate.add_note, thread.copy),
            event="note.added",
            fields={},
            may_be_ours=lambda note: note.author in ("", self._annotate.owner),
        )
