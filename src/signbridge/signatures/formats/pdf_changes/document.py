"""Compares a signed revision of a PDF with the final one.

pyHanko's own policy asks whether each new object is one that it expects, and so suspects many honest files. This asks
whether the two revisions show the same.
"""

from collections.abc import Iterator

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
    for before, after in zip(old_pages, new_pages, strict=False):
        if not _looks_the_same(before, after):
            yield Change.PAGE_CHANGED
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


def _page_tree(catalog: Node) -> Iterator[Node]:
    """Its branches and its pages, in the order of reading."""
    waiting, branches = [catalog["/Pages"]], set()
    while waiting:
        node = waiting.pop()
        if node["/Kids"]:
            if node.number in branches or node["/Type"].value == "/Page":
                raise ValueError("PDF readers would not agree on this page tree")
            branches.add(node.number)
            waiting += node["/Kids"].items()[::-1]
        if node:
            yield node


def _pages(catalog: Node) -> list[Node]:
    return [each for each in _page_tree(catalog) if not each["/Kids"]]


def _counts(catalog: Node) -> list[Node]:
    """Some readers believe the number of pages that a branch states, and show no more."""
    return [each["/Count"] for each in _page_tree(catalog) if each["/Kids"]]


def _looks_the_same(old: Node, new: Node) -> bool:
    content = content_of(old)
    return (
        all(abs(before - after) < 0.1 for before, after in zip(_geometry(old), _geometry(new), strict=True))
        and draws_the_same(content, content_of(new))
        and all_same(used_resources(old.inherited("/Resources"), new.inherited("/Resources"), content), is_drawn=True)
    )


def _geometry(page: Node) -> tuple[float, ...]:
    paper = page.inherited("/MediaBox")
    boxes = (Box.around(each.numbers()) for each in (paper, page.inherited("/CropBox") or paper))
    rotation, scale = page.inherited("/Rotate").as_number() % 360, page["/UserUnit"].as_number(1)
    return *(side * scale for box in boxes for side in box), rotation


def _layers(catalog: Node, key: str) -> set[int | None]:
    properties = catalog["/OCProperties"]
    return {each.number for each in (properties[key] or properties["/D"][key]).items()}


def _hidden_layers(catalog: Node) -> set[int | None]:
    start_hidden = catalog["/OCProperties"]["/D"]["/BaseState"].value == "/OFF"
    return _layers(catalog, "/OFF") | (_layers(catalog, "/OCGs") - _layers(catalog, "/ON") if start_hidden else set())
