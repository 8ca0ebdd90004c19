"""Compares a signed revision of a PDF with the final one.

pyHanko's own policy asks whether each new object is one that it expects, and so suspects many honest files. This asks
whether the two revisions show the same.
"""

from collections.abc import Iterator
from typing import NamedTuple

from signbridge.signatures.formats.pdf_changes.annotations import Annotations
from signbridge.signatures.formats.pdf_changes.drawing import Box, content_of, draws_the_same, is_ambiguous
from signbridge.signatures.formats.pdf_changes.equality import BOOKKEEPING, all_same, differing_keys, used_resources
from signbridge.signatures.formats.pdf_changes.forms import Form, Permission, form_changes
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.pdf_changes.objects import Node, Revision

#: Keys that are compared by rules of their own, or that do not affect how the pages look.
_CATALOG_KEYS = BOOKKEEPING | {
    *("/Pages", "/AcroForm", "/Perms", "/DSS", "/Extensions", "/Version", "/StructTreeRoot", "/MarkInfo", "/Lang"),
    *("/ViewerPreferences", "/PageLayout", "/PageMode"),
}
_PAGE_KEYS = BOOKKEEPING | {
    *("/Parent", "/Contents", "/Resources", "/Annots", "/MediaBox", "/CropBox", "/Rotate", "/UserUnit"),
    *("/Tabs", "/Thumb", "/ArtBox", "/BleedBox", "/TrimBox"),
}
#: The least that a certification must allow, for each change.
_NEEDED = {
    Change.SIGNATURE_ADDED: Permission.FILL_AND_SIGN,
    Change.FORM_FILLED: Permission.FILL_AND_SIGN,
    Change.ANNOTATED: Permission.ANNOTATE,
}


#: A page that does not state one of these takes it from the branches above it.
_INHERITED = ("/Resources", "/MediaBox", "/CropBox", "/Rotate")


class _Placed(NamedTuple):
    """A page or a branch of the page tree."""

    node: Node
    #: The value of each inherited key, as found on the way down from the root.
    settings: dict[str, Node]

    @property
    def has_misleading_parent(self) -> bool:
        """Some readers follow /Parent upwards instead. It must lead them to the same values."""
        pairs = ((value, self.node.inherited(key)) for key, value in self.settings.items())
        return not all_same(((down, up) for down, up in pairs if down.value is not up.value), is_drawn=True)


def gravest_change(signed: Revision, final: Revision) -> Change:
    form = Form(signed.catalog)
    found = {Change.NOTHING_VISIBLE}
    for change in _changes(signed.catalog, final.catalog, form):
        if change.invalidates:
            return change
        if form.permission < _NEEDED.get(change, Permission.NOTHING):
            return Change.FORBIDDEN
        found.add(change)
    return max(found) if final.is_clear_update_of(signed) else Change.UNREADABLE


def _changes(old: Node, new: Node, form: Form) -> Iterator[Change]:
    old_pages, new_pages = _pages(old), _pages(new)
    if len(old_pages) != len(new_pages):
        yield Change.PAGE_COUNT
    for old_page, new_page in zip(old_pages, new_pages, strict=False):
        if not _looks_the_same(old_page, new_page):
            yield Change.PAGE_CHANGED
        if old_page.has_misleading_parent or new_page.has_misleading_parent:
            yield Change.OTHER
        before, after = old_page.node, new_page.node
        is_rewritten = not all_same([(before["/Contents"], after["/Contents"])], is_drawn=True)
        if differing_keys(before, after, _PAGE_KEYS) or (
            is_rewritten and (is_ambiguous(before) or is_ambiguous(after))
        ):
            yield Change.OTHER
        yield from Annotations(before, after).changes()
    if _layers(old, "/OCGs") & (_hidden_layers(old) ^ _hidden_layers(new)):
        yield Change.PAGE_CHANGED
    yield from form_changes(form, Form(new))
    if differing_keys(old, new, _CATALOG_KEYS) or differing_keys(old["/Perms"], new["/Perms"], ("/UR", "/UR3")):
        yield Change.OTHER
    if [each.as_number() for each in _counts(old)] != [each.as_number() for each in _counts(new)]:
        yield Change.OTHER


def _page_tree(catalog: Node) -> Iterator[_Placed]:
    """Its branches and its pages, in the order of reading."""
    root, branches = catalog["/Pages"], set()
    waiting = [_Placed(root, {key: root[key] for key in _INHERITED})]
    while waiting:
        node, settings = placed = waiting.pop()
        if node["/Kids"]:
            if node.number in branches or node["/Type"].value == "/Page":
                raise ValueError("PDF readers would not agree on this page tree")
            branches.add(node.number)
            for kid in reversed(node["/Kids"].items()):
                waiting.append(_Placed(kid, {key: kid[key] or value for key, value in settings.items()}))
        if node:
            yield placed


def _pages(catalog: Node) -> list[_Placed]:
    return [each for each in _page_tree(catalog) if not each.node["/Kids"]]


def _counts(catalog: Node) -> list[Node]:
    """Some readers believe the number of pages that a branch states, and show no more."""
    return [node["/Count"] for node, _ in _page_tree(catalog) if node["/Kids"]]


def _looks_the_same(old: _Placed, new: _Placed) -> bool:
    content = content_of(old.node)
    return (
        all(abs(before - after) < 0.1 for before, after in zip(_geometry(old), _geometry(new), strict=True))
        and draws_the_same(content, content_of(new.node))
        and all_same(used_resources(old.settings["/Resources"], new.settings["/Resources"], content), is_drawn=True)
    )


def _geometry(page: _Placed) -> tuple[float, ...]:
    paper = page.settings["/MediaBox"]
    boxes = (Box.around(each.numbers()) for each in (paper, page.settings["/CropBox"] or paper))
    rotation, scale = page.settings["/Rotate"].as_number() % 360, page.node["/UserUnit"].as_number(1)
    return *(side * scale for box in boxes for side in box), rotation


def _layers(catalog: Node, key: str) -> set[int | None]:
    properties = catalog["/OCProperties"]
    return {each.number for each in (properties[key] or properties["/D"][key]).items()}


def _hidden_layers(catalog: Node) -> set[int | None]:
    start_hidden = catalog["/OCProperties"]["/D"]["/BaseState"].value == "/OFF"
    return _layers(catalog, "/OFF") | (_layers(catalog, "/OCGs") - _layers(catalog, "/ON") if start_hidden else set())
