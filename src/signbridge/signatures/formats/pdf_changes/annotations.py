"""Changes to what lies on top of a page: notes, stamps, form fields and the pictures of signatures."""

from collections.abc import Iterator
from functools import cached_property

from signbridge.signatures.formats.pdf_changes.drawing import Box, text_boxes
from signbridge.signatures.formats.pdf_changes.equality import BOOKKEEPING, differing_keys, same
from signbridge.signatures.formats.pdf_changes.forms import has_typed_text, is_signature_field
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.pdf_changes.objects import Node

#: These hide what is under them, as does any shape with a fill colour. Notes, links and highlights do not.
_OPAQUE = ("/FreeText", "/Stamp", "/Redact", "/Watermark", "/Widget")
_UNSEEN = BOOKKEEPING | {"/P", "/Parent", "/M", "/NM", "/F", "/Ff"}
#: The flags Invisible, Hidden, Print and NoView.
_VISIBILITY = 0b100111
_HIDDEN = 0b10
#: A signature's picture may hide something even where no text is found: if it is larger than a quarter of an A4
#: sheet, or covers more than half of a smaller page.
_LARGEST_SIGNATURE = 595 * 842 / 4


class Annotations:
    """Compares those of one page in two revisions."""

    def __init__(self, old_page: Node, new_page: Node) -> None:
        self._page = old_page
        self._old, self._new = ([each for each in page["/Annots"].items() if each] for page in (old_page, new_page))

    def changes(self) -> Iterator[Change]:
        remaining = list(self._old)
        for new in self._new:
            old = next((each for each in remaining if new.number and each.number == new.number), None)
            old = old or next((each for each in remaining if not _differences(each, new)), None)
            if old is None:
                yield self._added(new)
                continue
            if old is not remaining[0] and _box(old).area and _box(remaining[0]).hides(_box(old)):
                yield Change.ANNOTATED  # two that overlap have changed places
            remaining.remove(old)
            yield self._altered(old, new)
        for old in remaining:
            yield self._removed(old)

    def _added(self, new: Node) -> Change:
        if _is_widget(new) and is_signature_field(new):
            return self._signature_picture(new)
        return Change.TEXT_COVERED if self._hides_text(new) else Change.ANNOTATED

    def _signature_picture(self, widget: Node) -> Change:
        picture = widget["/AP"]["/N"]
        is_blank = not widget["/MK"]["/BG"] and (not picture or (picture.is_stream and not picture.data.strip()))
        if is_blank or not _is_shown(widget):
            return Change.NOTHING_VISIBLE
        page = Box.around(self._page.inherited("/CropBox").numbers() or self._page.inherited("/MediaBox").numbers())
        largest = min(_LARGEST_SIGNATURE, page.area / 2)
        if _box(widget).area > largest or self._hides_text(widget) or self._hides_value(widget):
            return Change.SIGNATURE_OVER_TEXT
        # A picture can say anything, so it is harmless only if a signature comes with it.
        return Change.NOTHING_VISIBLE if widget.inherited("/V")["/ByteRange"] else Change.OTHER

    def _removed(self, old: Node) -> Change:
        if not _is_shown(old):
            return Change.NOTHING_VISIBLE
        if _is_widget(old):
            return Change.FIELD_REPLACED if has_typed_text(old) else Change.ANNOTATED
        return Change.TEXT_COVERED if self._hides_text(old) else Change.ANNOTATED

    def _altered(self, old: Node, new: Node) -> Change:
        keys = _differences(old, new)
        if not keys:
            return Change.NOTHING_VISIBLE
        if not _is_widget(old):
            is_redrawn = bool(keys & {"/AP", "/Rect", "/F"})
            is_over_text = self._hides_text(old) or self._hides_text(new)
            return Change.TEXT_COVERED if is_redrawn and is_over_text else Change.ANNOTATED
        if not is_signature_field(old):
            return Change.FORM_FILLED if keys & {"/V", "/AS"} else Change.OTHER
        return Change.OTHER if old.inherited("/V") else self._added(new)

    def _hides_text(self, annotation: Node) -> bool:
        is_opaque = annotation["/Subtype"].value in _OPAQUE or annotation["/IC"].items()
        return bool(is_opaque) and _is_shown(annotation) and any(map(_box(annotation).hides, self._text))

    def _hides_value(self, annotation: Node) -> bool:
        filled = (each for each in self._old if _is_widget(each) and not is_signature_field(each))
        return any(_box(annotation).hides(_box(each)) for each in filled if each.inherited("/V"))

    @cached_property
    def _text(self) -> list[Box]:
        return text_boxes(self._page)


def _differences(old: Node, new: Node) -> set[str]:
    keys = differing_keys(old, new, _UNSEEN)
    if (_flags(old) ^ _flags(new)) & _VISIBILITY:
        keys.add("/F")
    if _is_widget(old):
        keys |= {key for key in ("/FT", "/V", "/DA", "/Q", "/Opt") if not same(old.inherited(key), new.inherited(key))}
    return keys


def _is_widget(annotation: Node) -> bool:
    """Some programs state only the type of the field."""
    return bool(
        annotation["/Subtype"].value == "/Widget" or (annotation.inherited("/FT") and not annotation["/Subtype"])
    )


def _is_shown(annotation: Node) -> bool:
    return bool(_box(annotation).area) and not _flags(annotation) & _HIDDEN


def _flags(annotation: Node) -> int:
    return int(annotation["/F"].as_number())


def _box(annotation: Node) -> Box:
    return Box.around(annotation["/Rect"].numbers())
