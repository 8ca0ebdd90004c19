"""Whether values in two revisions mean the same, however they are numbered, compressed or spelled."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, zip_longest

from pyhanko.pdf_utils import generic

from signbridge.signatures.formats.pdf_changes.objects import Node

Pair = tuple[Node, Node]

#: Keys that never affect what is drawn.
BOOKKEEPING = frozenset({"/Type", "/Metadata", "/PieceInfo", "/LastModified", "/StructParent", "/StructParents"})
_ENCODING = ("/Filter", "/DecodeParms")
_STORAGE = frozenset({"/Length", "/DL", "/Resources", *_ENCODING})
_NAME = re.compile(rb"/[^\s\0/\[\]()<>{}%]*")
_ESCAPE = re.compile(rb"#([0-9A-Fa-f]{2})")
_DEFAULT_COLOURS = {b"/DefaultGray", b"/DefaultRGB", b"/DefaultCMYK"}
#: Links, annotations and signatures point back at these. Each is compared on its own, so only its identity counts.
_COMPARED_ELSEWHERE = ("/Catalog", "/Page")


def same(old: Node, new: Node) -> bool:
    return all_same([(old, new)])


def all_same(pairs: Iterable[Pair], *, is_drawn: bool = False) -> bool:
    """If the values are drawn, every reference in them is followed, even one that claims to lead to a page."""
    waiting, seen = list(pairs), set()
    while waiting:
        old, new = waiting.pop()
        if old.number and new.number:
            if (old.number, new.number) in seen:
                continue
            seen.add((old.number, new.number))
            if not is_drawn and old.number == new.number and _is_compared_elsewhere(old):
                continue
        parts = _parts(old, new)
        if parts is None:
            return False
        waiting += parts
    return True


def differing_keys(old: Node, new: Node, ignored: Iterable[str]) -> set[str]:
    keys = (old.names() | new.names()) - set(ignored)
    return {key for key in keys if not all_same([(old[key], new[key])], is_drawn=key == "/AP")}


def used_resources(old: Node, new: Node, content: bytes) -> Iterator[Pair]:
    """The fonts, images and other resources that the content names. Signing programs add others for their own use."""
    used = _names_in(content) | _DEFAULT_COLOURS
    for kind in ("/XObject", "/Font"):  # a form or a drawn font that has no resources uses those of its page
        for name in old[kind].names():
            each = old[kind][name]
            if not each["/Resources"] and each["/Subtype"].value in ("/Form", "/Type3"):
                glyphs = each["/CharProcs"]
                used |= _names_in(b" ".join([each.data, *(glyphs[glyph].data for glyph in glyphs.names())]))
    for kind in old.names() | new.names():
        before, after = old[kind], new[kind]
        for name in before.names() | after.names():
            if not name.isascii() or name.encode() in used:
                yield before[name], after[name]


def _is_compared_elsewhere(node: Node) -> bool:
    return not node.is_stream and (node["/Type"].value in _COMPARED_ELSEWHERE or bool(node["/Rect"] or node["/FT"]))


def _parts(old: Node, new: Node) -> list[Pair] | None:
    """What remains to be compared, or None if the two differ already."""
    if old.is_stream or new.is_stream:
        return _stream_parts(old, new) if old.is_stream and new.is_stream else None
    if isinstance(old.value, dict) and isinstance(new.value, dict):
        keys = old.names() | new.names()
        if isinstance(old["/Subtype"].value, str):
            keys -= BOOKKEEPING | {"/Name", "/ToUnicode"}
        if old["/ByteRange"]:  # a signature's value is never encrypted, so it must not be decrypted
            keys -= {"/Contents"}
        return [(old[key], new[key]) for key in keys]
    if isinstance(old.value, list) and isinstance(new.value, list):
        return list(zip(old.items(), new.items(), strict=True)) if len(old.value) == len(new.value) else None
    return [] if _is_same_scalar(old.value, new.value) else None


def _stream_parts(old: Node, new: Node) -> list[Pair] | None:
    absent = old.revision.node(None)
    filters = (zip_longest(old[key].one_or_more(), new[key].one_or_more(), fillvalue=absent) for key in _ENCODING)
    is_stored_alike = old.value.encoded_data == new.value.encoded_data and all_same(chain(*filters), is_drawn=True)
    if not is_stored_alike and _decoded(old) != _decoded(new):
        return None
    parts = [(old[key], new[key]) for key in (old.names() | new.names()) - BOOKKEEPING - _STORAGE - {"/Name"}]
    if old["/Resources"] or new["/Resources"]:
        parts += used_resources(old["/Resources"], new["/Resources"], old.data)
    return parts


def _decoded(stream: Node) -> bytes | Node:
    try:
        return stream.data
    except NotImplementedError:  # pyHanko does not decode images, so this equals no other stream
        return stream


def _is_same_scalar(old: object, new: object) -> bool:
    if isinstance(old, int | Decimal) and isinstance(new, int | Decimal):
        return math.isclose(old, new, rel_tol=1e-4)  # programs round numbers when they write an object again
    strings = generic.TextStringObject | generic.ByteStringObject
    if isinstance(old, strings) and isinstance(new, strings):
        return old == new or old.original_bytes == new.original_bytes
    return type(old) is type(new) and old == new


def _names_in(content: bytes) -> set[bytes]:
    return {_ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), name) for name in set(_NAME.findall(content))}
