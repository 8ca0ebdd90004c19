"""The comment that repeats a reviewer's note in the notebook, and the note that repeats a comment in A.nnotate."""

import re
from collections.abc import Iterator

from signbridge.domain.notebook import Comment
from signbridge.domain.review.reviews import Mark, Note
from signbridge.domain.text import inert, misread_in_links, portable, shorten
from signbridge.message import Message, joined, msg, with_values_changed

TEXT_LIMIT, _PHRASE_LIMIT = 8000, 300
_NO_TEXT = msg("(no text)")
_MARKS = {
    Mark.STRUCK_OUT: msg("Struck out."),
    Mark.INSERTION: msg("Marked for an insertion."),
    Mark.LINK: msg("Marked as a link."),
}
_QUOTING_OF_0_1 = (
    (r"<(?=[A-Za-z/!?@#])", "‹"),
    (r"&(?=#?\w+;)", "＆"),
    (r"\[(?=sb\d)", "("),
    (r"(?i)#(?=sign\b)", "＃"),
)


def repeated(original: Note | Comment, *, edited: bool) -> Message:
    lines = [*filter(None, [quoted(original.text)])]
    lines += [with_values_changed(each, lambda _, value: quoted(str(value))) for each in details(original)]
    if parts := ", ".join(f"“& {part[1:]}”" for part in misread_in_links("\n".join(lines))[:5]):
        lines.append(msg("(If the link shows a symbol, it stands for {parts} without the space.)", parts=parts))
    if not lines:
        is_highlight = isinstance(original, Note) and original.phrase and not original.is_reply
        lines = [msg("Highlighted.") if is_highlight else _NO_TEXT]
    return joined("\n", [heading(original, edited=edited), *lines])


def heading(original: Note | Comment, *, edited: bool) -> Message:
    if isinstance(original, Comment):
        name = inert(original.author) or msg("Someone")
        if edited:
            return msg("{author} edited a comment in the notebook:", author=name)
        return msg("{author} wrote in the notebook:", author=name)
    name = inert(original.author) or msg("an unknown author")
    openings = {
        (False, False): msg("Review note by {author}", author=name),
        (False, True): msg("Review reply by {author}", author=name),
        (True, False): msg("Edited review note by {author}", author=name),
        (True, True): msg("Edited review reply by {author}", author=name),
    }
    parts = [openings[edited, original.is_reply]]
    if original.page:
        parts.append(msg("page {page}", page=inert(original.page)))
    if original.phrase:
        parts.append(msg("on “{phrase}”", phrase=shorten(inert(original.phrase), _PHRASE_LIMIT)))
    return joined("", [joined(", ", parts), ":"])


def details(original: Note | Comment) -> Iterator[Message]:
    """What a note says besides its text."""
    if isinstance(original, Comment):
        return
    if mark := _MARKS.get(original.mark):
        yield mark
    if any(original.tags):
        yield msg("Tags: {tags}", tags=", ".join(original.tags))
    if any(original.later_tags):
        yield msg("Tags added later: {tags}", tags=", ".join(original.later_tags))
    if original.link:
        yield msg("Link: {link}", link=original.link)


def quoted(text: str) -> str:
    return shorten(portable(inert(text)), TEXT_LIMIT)


def quoted_as_in_0_1(text: str) -> str:
    """How release 0.1.0 quoted a text. Never change this, or what that release wrote would look out of date."""
    for pattern, harmless in _QUOTING_OF_0_1:
        text = re.sub(pattern, harmless, text)
    return shorten(text, TEXT_LIMIT) or _NO_TEXT
