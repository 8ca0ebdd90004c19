"""Which notes and comments still have to cross over, and in what words.

Each remark that we carry has the key `KIND-NAME-NUMBER-CONTENT`. NAME is a digest of the original's id. NUMBER counts
its versions, so that an edit back to earlier words is still an edit. CONTENT is a digest of what the original said,
never of our wording, so a new wording repeats nothing.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

from signbridge.domain.notebook import Comment
from signbridge.domain.review.reviews import Mark, Note
from signbridge.domain.seals import as_a_browser_shows, gist, read_seal
from signbridge.domain.text import digest, inert, misread_in_links, one_line, portable, shorten

#: The keys of our earlier remarks, each with its text, or with None where only our own database vouches for it.
Said = Mapping[str, str | None]
#: A remark's key and text.
Owed = tuple[str, str]

_TEXT_LIMIT, _PHRASE_LIMIT = 8000, 300
_KEY = re.compile(r"(note|comment)-([0-9a-f]{12})(?:-(\d{1,30})-([0-9a-f]{12}|gone))?")
# These two are matched against a gist, which has no spaces.
_OUR_OPENING = re.compile(r"(Editedr|R)eview(note|reply)by|.*(wrote|editedacomment)inthenotebook:")
_HALF_A_SEAL = re.compile(r"\[(sb?|sb1[a-z0-9-]*)?\Z")
_GONE = "gone"
_NO_TEXT = "(no text)"
_FIRST_FORM = ((r"<(?=[A-Za-z/!?@#])", "‹"), (r"&(?=#?\w+;)", "＆"), (r"\[(?=sb\d)", "("), (r"(?i)#(?=sign\b)", "＃"))
_DONE = {Mark.STRUCK_OUT: "Struck out", Mark.INSERTION: "Marked for an insertion", Mark.LINK: "Marked as a link"}


@dataclass(frozen=True, slots=True)
class _Carried:
    """The last version of a note or a comment that has crossed over."""

    number: int = 0
    #: Empty in a key of the first form, `comment-NAME`.
    content: str = _GONE
    text: str | None = None

    def shows(self, words: str) -> bool:
        """A remark stands for another only if it shows its words, so a typed key hides nothing."""
        return self.text is None or gist(words) in gist(self.text)


def fingerprint(remarks: Iterable[Note | Comment]) -> str:
    """Changes when people write, edit or delete something, and not when we do."""
    shown = (each for each in remarks if isinstance(each, Comment) or each.visible)
    theirs = (each for each in shown if not ((seal := read_seal(each.text)) and seal.fits))
    return digest(*sorted(f"{each.id} {each.text}{''.join(_details(each))}" for each in theirs))


def invitation(doc_id: int, link: str, said: Said) -> Owed:
    """The comment with the link to the copy. It takes a later key if one with another link has taken the first."""
    keys = (f"review-{doc_id}-{number}" if number > 1 else f"review-{doc_id}" for number in count(1))
    copy = gist(link.rpartition("/")[2])  # the server may have moved since
    key = next(key for key in keys if (text := said.get(key)) is None or copy in gist(text))
    return key, f"Review this document at {inert(link)} . Comments here reach the reviewers."


def comments_owed(notes: Iterable[Note], said: Said, our_own: Iterable[Note] = ()) -> Iterator[Owed]:
    """The comments that would bring the notebook up to date with `notes`.

    One of `our_own` that was once taken for a reviewer's has not been deleted, so nothing is said of it.
    """
    ours = {digest(note.id) for note in our_own}
    latest = {name: last for name, last in _latest("note", said).items() if name not in ours}
    for note in notes:
        if not note.visible:
            continue
        name, content = digest(note.id), digest(note.text, note.mark, note.tags, note.later_tags, note.link)
        last = latest.pop(name, _Carried())
        is_there = last.content == content and last.shows(_words_of(note))
        is_there_in_first_form = last.content == digest(note.text) and last.shows(_first_form(note.text))
        if not is_there and not is_there_in_first_form:
            yield f"note-{name}-{last.number + 1}-{content}", _comment_for(note, edited=last.number > 0)
    for name, last in latest.items():
        if last.content != _GONE:
            was = f" It was: {shorten(inert(one_line(last.text)), 200)}" if last.text else ""
            yield f"note-{name}-{last.number + 1}-{_GONE}", f"A review note was deleted.{was}"


def notes_owed(comments: Iterable[Comment], said: Said) -> Iterator[Owed]:
    """The notes that would bring the review up to date with `comments`. A deleted comment keeps its note."""
    latest = _latest("comment", said)
    for comment in comments:
        source = comment.source or comment.text
        name, content = digest(comment.id), digest(source)
        last = latest.get(name, _Carried())
        is_there = last.content == content and last.shows(_quoted(comment.text))
        if not is_there and not (last.content == "" and _is_first_form_of(source, last.text)):
            yield f"comment-{name}-{last.number + 1}-{content}", _note_for(comment, edited=last.number > 0)


def stumps_among(remarks: Iterable[Note | Comment], originals: Iterable[Note | Comment]) -> set[str]:
    """The ids of the remarks that are only the start of what we say for an original: ours, cut short by the server."""
    starts = {each.id: start for each in remarks if _OUR_OPENING.match(start := _HALF_A_SEAL.sub("", gist(each.text)))}
    wordings = [gist(text) for each in originals for text in _wordings(each)] if starts else []
    return {name for name, start in starts.items() if any(wording.startswith(start) for wording in wordings)}


def _wordings(original: Note | Comment) -> Iterator[str]:
    for edited in (False, True):
        if isinstance(original, Note):
            yield portable(_comment_for(original, edited=edited))
            yield f"{_heading(original, edited=edited)}\n{_first_form(original.text)}"
        else:
            yield portable(_note_for(original, edited=edited))
            first_reading = as_a_browser_shows(original.source or original.text)
            yield f"{inert(original.author)} wrote in the notebook:\n{_first_form(first_reading)}"


def _latest(kind: str, said: Said) -> dict[str, _Carried]:
    latest: dict[str, _Carried] = {}
    for key, text in said.items():
        if (found := _KEY.fullmatch(key)) and found[1] == kind:
            carried = _Carried(int(found[3] or 1), found[4] or "", text)
            if carried.number > latest.get(found[2], _Carried()).number:
                latest[found[2]] = carried
    return latest


def _comment_for(note: Note, *, edited: bool) -> str:
    return f"{_heading(note, edited=edited)}\n{_words_of(note)}"


def _note_for(comment: Comment, *, edited: bool) -> str:
    did = "edited a comment" if edited else "wrote"
    return f"{inert(comment.author) or 'Someone'} {did} in the notebook:\n{_quoted(comment.text) or _NO_TEXT}"


def _heading(note: Note, *, edited: bool) -> str:
    what = "reply" if note.is_reply else "note"
    heading = f"{'Edited review' if edited else 'Review'} {what} by {inert(note.author) or 'an unknown author'}"
    if note.page:
        heading += f", page {inert(note.page)}"
    if note.phrase:
        heading += f", on “{shorten(inert(note.phrase), _PHRASE_LIMIT)}”"
    return heading + ":"


def _words_of(note: Note) -> str:
    words = _quoted("\n".join(filter(None, [note.text, *_details(note)])))
    return words or ("Highlighted." if note.phrase and not note.is_reply else _NO_TEXT)


def _details(remark: Note | Comment) -> Iterator[str]:
    if isinstance(remark, Comment):
        return
    if done := _DONE.get(remark.mark):
        yield f"{done}."
    for label, values in (("Tags", remark.tags), ("Tags added later", remark.later_tags), ("Link", [remark.link])):
        if any(values):
            yield f"{label}: {', '.join(values)}"


def _quoted(text: str) -> str:
    quoted = shorten(portable(inert(text)), _TEXT_LIMIT)
    if parts := ", ".join(f"“& {part[1:]}”" for part in misread_in_links(quoted)[:5]):
        quoted += f"\n(If the link shows a symbol, it stands for {parts} without the space.)"
    return quoted


def _first_form(text: str) -> str:
    """How the first release quoted a text. Its remarks stay for good and must not look like edits: never change it."""
    for pattern, harmless in _FIRST_FORM:
        text = re.sub(pattern, harmless, text)
    return shorten(text, _TEXT_LIMIT) or _NO_TEXT


def _is_first_form_of(source: str, text: str | None) -> bool:
    quoted = None if text is None else text.partition("wrote in the notebook:")[2]
    return quoted is None or gist(quoted) == gist(_first_form(as_a_browser_shows(source)))
