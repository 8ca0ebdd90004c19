"""Works out which notes still have to be repeated in the notebook, and which comments in A.nnotate.

Each repetition has the key `KIND-NAME-NUMBER-CONTENT`. NAME is a digest of the original's id. NUMBER counts its
versions, so that an edit back to earlier words is still an edit. CONTENT is a digest of what the original said. Our
own wording is no part of the key, so another wording or language repeats nothing.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count, product

from signbridge.domain.notebook import Comment
from signbridge.domain.review.reviews import Note
from signbridge.domain.review.wording import TEXT_LIMIT, details, heading, quoted, quoted_as_in_0_1, repeated
from signbridge.domain.seals import as_a_browser_shows, gist, read_seal
from signbridge.domain.text import digest, inert, one_line, portable, shorten
from signbridge.language import LANGUAGES, translate
from signbridge.message import msg

#: The keys of our earlier remarks, each with its text, or with None if only our database knows the remark.
Said = Mapping[str, str | None]
#: A remark's key and text.
Owed = tuple[str, str]

_KEY = re.compile(r"(note|comment)-([0-9a-f]{12})(?:-(\d{1,30})-([0-9a-f]{12}|gone))?")
#: It is matched against a gist, which has no spaces.
_HALF_A_SEAL = re.compile(r"\[(sb?|sb1[a-z0-9-]*)?\Z")
#: A remark that was cut short is recognised by its heading, or by this many letters of a longer heading.
_ENOUGH_OF_A_HEADING = 24
_GONE = "gone"


@dataclass(frozen=True, slots=True)
class _Repetition:
    """Our latest remark about one note or comment."""

    number: int = 0
    #: Empty for the key `comment-NAME`, which release 0.1.0 wrote.
    content: str = _GONE
    text: str | None = None

    def shows(self, *parts: str) -> bool:
        """Anyone can type a key, so a remark counts only if it also has the author's own words."""
        shown = gist(self.text or "").replace("＃", "#")  # Releases differ in which # they replace.
        return self.text is None or all(gist(each).replace("＃", "#") in shown for each in parts)

    def shows_words_of(self, original: Note | Comment) -> bool:
        text = quoted(original.text)
        more = [quoted(str(value)) for each in details(original) for value in each.values.values()]
        was_cut = len("".join([text, *more])) > TEXT_LIMIT - 100  # Release 0.2.0 shortened them all together.
        return self.shows(text[: TEXT_LIMIT - 1], *([] if was_cut else more))


def fingerprint(remarks: Iterable[Note | Comment]) -> str:
    """Changes when people write, edit or delete something, and not when we do."""
    shown = (each for each in remarks if isinstance(each, Comment) or each.visible)
    theirs = (each for each in shown if not ((seal := read_seal(each.text)) and seal.fits))
    return digest(*sorted(f"{each.id} {each.text}{''.join(details(each))}" for each in theirs))


def invitation(doc_id: int, link: str, said: Said) -> Owed:
    """The comment with the link to the copy. If a comment with another link has the key, it takes the next key."""
    keys = (f"review-{doc_id}-{number}" if number > 1 else f"review-{doc_id}" for number in count(1))
    copy = gist(link.rpartition("/")[2])  # The server's address may have changed since.
    key = next(key for key in keys if (text := said.get(key)) is None or copy in gist(text))
    return key, msg("Review this document at {link} . Comments here reach the reviewers.", link=inert(link))


def comments_owed(notes: Iterable[Note], said: Said, our_own: Iterable[Note] = ()) -> Iterator[Owed]:
    """The comments that would bring the notebook up to date with `notes`.

    A note in `our_own` may once have been mistaken for a reviewer's. It is not reported as deleted.
    """
    ours = {digest(note.id) for note in our_own}
    latest = {name: last for name, last in _latest("note", said).items() if name not in ours}
    for note in notes:
        if not note.visible:
            continue
        name, content = digest(note.id), digest(note.text, note.mark, note.tags, note.later_tags, note.link)
        last = latest.pop(name, _Repetition())
        is_there = last.content == content and last.shows_words_of(note)
        is_there_from_0_1 = last.content == digest(note.text) and last.shows(quoted_as_in_0_1(note.text))
        if not is_there and not is_there_from_0_1:
            yield f"note-{name}-{last.number + 1}-{content}", repeated(note, edited=last.number > 0)
    for name, last in latest.items():
        if last.content != _GONE:
            was = shorten(inert(one_line(last.text or "")), 200)
            text = (
                msg("A review note was deleted. It was: {text}", text=was) if was else msg("A review note was deleted.")
            )
            yield f"note-{name}-{last.number + 1}-{_GONE}", text


def notes_owed(comments: Iterable[Comment], said: Said) -> Iterator[Owed]:
    """The notes that would bring the review up to date with `comments`. A deleted comment keeps its note."""
    latest = _latest("comment", said)
    for comment in comments:
        name, content = digest(comment.id), digest(comment.source or comment.text)
        last = latest.get(name, _Repetition())
        is_there = last.content == content and last.shows_words_of(comment)
        is_there_from_0_1 = last.content == "" and (
            last.text is None or gist(last.text).endswith(f":{gist(_text_in_0_1(comment))}")
        )
        if not is_there and not is_there_from_0_1:
            yield f"comment-{name}-{last.number + 1}-{content}", repeated(comment, edited=last.number > 0)


def cut_short_among(remarks: Iterable[Note | Comment], originals: Iterable[Note | Comment]) -> set[str]:
    """The ids of the remarks that are ours, though the server has cut off their end and with it their seal.

    Such a remark is the start of what we would write for one of the `originals`, in one of the languages.
    """
    starts = {each.id: _HALF_A_SEAL.sub("", gist(each.text)) for each in remarks}
    wordings = [pair for each in originals for pair in _wordings(each)] if starts else []
    return {
        name
        for name, start in starts.items()
        if any(whole.startswith(start) and len(start) >= shortest for whole, shortest in wordings)
    }


def _wordings(original: Note | Comment) -> Iterator[tuple[str, int]]:
    """The gist of each text that we may have written for the original, and how much of it must be left."""
    for edited, language in product((False, True), LANGUAGES):
        top = translate(heading(original, edited=edited), language)
        shortest = len(gist(top)) if isinstance(original, Comment) else min(len(gist(top)), _ENOUGH_OF_A_HEADING)
        yield gist(portable(translate(repeated(original, edited=edited), language))), shortest
        yield gist(f"{top}\n{_text_in_0_1(original)}"), shortest


def _text_in_0_1(original: Note | Comment) -> str:
    return quoted_as_in_0_1(
        original.text if isinstance(original, Note) else as_a_browser_shows(original.source or original.text)
    )


def _latest(kind: str, said: Said) -> dict[str, _Repetition]:
    latest: dict[str, _Repetition] = {}
    for key, text in said.items():
        if (found := _KEY.fullmatch(key)) and found[1] == kind:
            repetition = _Repetition(int(found[3] or 1), found[4] or "", text)
            if repetition.number > latest.get(found[2], _Repetition()).number:
                latest[found[2]] = repetition
    return latest
