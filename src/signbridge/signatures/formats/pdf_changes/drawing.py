"""Reads a page's drawing instructions, to compare them and to estimate where its text is.

pyHanko's own reader of instructions refuses inline images, which many honest pages have.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from signbridge.signatures import limits
from signbridge.signatures.formats.pdf_changes.objects import Node

Matrix = tuple[float, ...]
Instruction = tuple[bytes, list[bytes]]

_TOKEN = re.compile(
    rb"%[^\r\n]*+|BI\s.*?\sEI(?=\s|$)|\((?:\\.|[^\\()]|\((?:\\.|[^\\()])*+\))*+\)|<[0-9A-Fa-f\s]*+>"
    rb"|/?[^\s\0/\[\]()<>%]++|[^\s\0]",
    re.DOTALL,
)
_NUMBER = re.compile(rb"[+-]?(?:\d+\.?\d*|\.\d+)")
_IDENTITY: Matrix = (1, 0, 0, 1, 0, 0)
_SHOW_TEXT = (b"Tj", b"TJ", b"'", b'"')
#: Programs put these after a page's content. At the end of a page, they have no effect.
_PAINT_NOTHING = {b"q", b"Q", b"cm", b"BT", b"ET", b"Tf", b"g", b"G", b"rg", b"RG", b"w", b"n", b"BMC", b"EMC"}
#: Letters' average width and height, as parts of the font's size.
_WIDTH, _HEIGHT = 0.5, 0.7


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, corners: list[float]) -> "Box":
        """`corners` holds x and y by turns."""
        xs, ys = corners[::2] or [0], corners[1::2] or [0]
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.top - self.bottom)

    def hides(self, text: "Box") -> bool:
        """Whether it lies over enough of a line of text to hide a letter. Touching the line's edge is not enough."""
        width = min(self.right, text.right) - max(self.left, text.left)
        height = min(self.top, text.top) - max(self.bottom, text.bottom)
        return min(width, height) > min(text.right - text.left, text.top - text.bottom) / 2


def content_of(page: Node) -> bytes:
    return b"\n".join(each.data for each in page["/Contents"].one_or_more())


def draws_the_same(old: bytes, new: bytes) -> bool:
    """Programs wrap a page's content in `q` and `Q`, which save and restore the state and draw nothing."""
    return old == new or _effective(old) == _effective(new)


def is_ambiguous(page: Node) -> bool:
    """Whether `draws_the_same` may be wrong about this page.

    Some readers draw nothing if a part of the content is not a stream, or if it restores a state that it did not save.
    And a string whose brackets are nested deeply is not read here as one string.
    """
    content = content_of(page)
    depths = accumulate((operator == b"q") - (operator == b"Q") for operator, _ in _instructions(content))
    return (
        not all(each.is_stream for each in page["/Contents"].items())
        or min(depths, default=0) < 0
        or b"(" in _TOKEN.findall(content)
    )


def text_boxes(page: Node) -> list[Box]:
    """An estimate, since fonts are not read. Text in a scanned image is not found."""
    return list(_text_in(content_of(page), page.inherited("/Resources"), _IDENTITY, 0))


def _instructions(content: bytes) -> Iterator[Instruction]:
    operands: list[bytes] = []
    for found in _TOKEN.finditer(content):
        token = found[0]
        if token[:1].isalpha() or token in _SHOW_TEXT:
            yield token, operands
            operands = []
        elif not token.startswith(b"%"):
            operands.append(token)


def _effective(content: bytes) -> list[tuple[bytes, list[bytes | float]]]:
    """The instructions that can affect the picture, with their numbers read."""
    found: list[tuple[bytes, list[bytes | float]]] = []
    painted = 0
    for operator, operands in _instructions(content):
        values = [float(each) if _NUMBER.fullmatch(each) else each for each in operands]
        if (operator == b"cm" and tuple(values) == _IDENTITY) or (not found and operator in (b"q", b"Q")):
            continue
        found.append((operator, values))
        painted = painted if operator in _PAINT_NOTHING else len(found)
    return found[:painted]


@dataclass(slots=True)
class _State:
    matrix: Matrix
    font_size: float = 0
    leading: float = 0


def _text_in(content: bytes, resources: Node, matrix: Matrix, depth: int) -> Iterator[Box]:
    state, saved = _State(matrix), []
    line, advance = _IDENTITY, 0.0
    for operator, operands in _instructions(content):
        numbers = tuple(float(each) for each in operands if _NUMBER.fullmatch(each))
        match operator, numbers:
            case b"q", _:
                saved.append(replace(state))
            case b"Q", _ if saved:
                state = saved.pop()
            case b"cm", (_, _, _, _, _, _):
                state.matrix = _product(numbers, state.matrix)
            case b"Tf", (size,):
                state.font_size = size
            case b"TL", (leading,):
                state.leading = leading
            case (b"BT", ()) | (b"Tm", (_, _, _, _, _, _)):
                line, advance = numbers or _IDENTITY, 0
            case b"Td" | b"TD", (x, y):
                line, advance = _product((1, 0, 0, 1, x, y), line), 0
                state.leading = -y if operator == b"TD" else state.leading
            case b"T*" | b"'" | b'"', _:
                line, advance = _product((1, 0, 0, 1, 0, -state.leading), line), 0
            case b"Do", _ if operands and depth < limits.NESTING:
                form = resources["/XObject"][operands[0].decode("latin-1")]
                if form["/Subtype"].value == "/Form":
                    placed = _product(tuple(form["/Matrix"].numbers()) or _IDENTITY, state.matrix)
                    yield from _text_in(form.data, form["/Resources"] or resources, placed, depth + 1)
        if operator in _SHOW_TEXT:
            start, text = advance, b"".join(map(_letters, operands))
            advance += len(text) * _WIDTH * state.font_size
            if text.strip(b" _."):  # a line to sign on is not text
                a, b, c, d, e, f = _product(line, state.matrix)
                corners = [(x, y) for x in (start, advance) for y in (0, _HEIGHT * state.font_size)]
                yield Box.around([each for x, y in corners for each in (a * x + c * y + e, b * x + d * y + f)])


def _letters(operand: bytes) -> bytes:
    """About one byte for each letter. A font that is written in hexadecimal mostly takes four digits for a letter."""
    if operand.startswith(b"<"):
        return operand[1:-1:4]
    return re.sub(rb"\\\d{1,3}", b"x", operand[1:-1]).replace(b"\0", b"") if operand.startswith(b"(") else b""


def _product(first: Matrix, second: Matrix) -> Matrix:
    (a, b, c, d, e, f), (g, h, i, j, k, m) = first, second
    return a * g + b * i, a * h + b * j, c * g + d * i, c * h + d * j, e * g + f * i + k, e * h + f * j + m
