"""The objects of one revision of a PDF, as pyHanko reads them."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.misc import PdfStrictReadError, read_non_whitespace
from pyhanko.pdf_utils.reader import PdfFileReader

from signbridge.signatures import limits

_SPACE = rb"(?:[\s\0]|%[^\r\n]*+)"
_OBJECT_HEADER = re.compile(rb"(?<!\d)(\d++)%s++[+-]?\d++%s*+obj" % (_SPACE, _SPACE))
_POINTER = re.compile(rb"startxref%s*+\d+" % _SPACE)
_ENDING = re.compile(rb"startxref\s+\d+\s+%%EOF[\s\0]*+")
#: Comments, strings and brackets, and the words that end an object's dictionary.
_DELIMITED = re.compile(
    rb"%[^\r\n]*+|\((?:\\.|[^\\()]|\((?:\\.|[^\\()])*+\))*+\)|<<|>>|<[^<>]*+>|>|(?<![/\w])(?:stream|endobj)", re.DOTALL
)
#: An object's offset in the file, and its index if the offset is that of an object stream.
_Location = tuple[int, int | None]


class _WarningCounter(logging.Handler):
    """pyHanko only logs a warning where it has to guess, as at a key that a dictionary has twice."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


_warnings = _WarningCounter(logging.WARNING)
logging.getLogger("pyhanko").addHandler(_warnings)


class Revision:
    """The PDF that some bytes are. A signed revision is read from the signed bytes alone."""

    def __init__(self, data: bytes, later: "Revision | None" = None) -> None:
        """`later` is a later revision of the same file. The two share the objects that they have read."""
        self._data = data
        self._objects: dict[tuple[generic.Reference, _Location], Any] = later._objects if later else {}
        self._indexes: dict[int, list[bytes]] = {}
        self._reader: Any
        # pyHanko gives up if the end marker is missing or much follows it, and PDF readers do not.
        pointer = _POINTER.match(data, data.rfind(b"startxref"))
        stream = BytesIO(data[: pointer.end()] + b"\n%%EOF" if pointer else data)
        try:
            self._reader, self._is_well_formed = PdfFileReader(stream), True
        except PdfStrictReadError:
            self._reader, self._is_well_formed = PdfFileReader(stream, strict=False), False
        self._reader.strict = False
        if self._reader.encrypted:  # a PDF that opens with no password is often encrypted, to restrict printing
            self._reader.decrypt("")
        self._locations = self._read_locations()
        self._guessed: set[_Location] = set()
        self.catalog = self.node(self._reader.trailer.raw_get("/Root"))

    def close(self) -> None:
        """Frees the bytes and the streams. The shared objects would otherwise keep them in memory."""
        self._reader.stream.close()
        self._reader.resolved_objects.clear()

    def node(self, value: Any) -> "Node":
        """Follows references. An object that does not exist is null."""
        number = None
        for _ in range(limits.NESTING):
            if not isinstance(value, generic.IndirectObject):
                return Node(self, None if isinstance(value, generic.NullObject) else value, number)
            number = value.idnum
            if number not in self._locations:
                return Node(self, None)
            value = self._object(value.reference)
        raise ValueError("references form a circle")

    def _object(self, reference: generic.Reference) -> Any:
        location, before = self._locations[reference.idnum], _warnings.count
        if (key := (reference, location)) in self._objects:
            return self._objects[key]
        is_packed = location[1] is not None and not reference.generation
        value = self._unpacked(reference) if is_packed else self._reader.get_object(reference)
        is_damaged = not is_packed and _has_lone_bracket(self._data, location[0], len(self._data))
        if is_damaged or _warnings.count > before or self._reader.xrefs[reference] is None:
            self._guessed.add(location)
        elif not isinstance(value, generic.StreamObject):  # a later revision can change a stream's length
            self._objects[key] = value
        return value

    def _unpacked(self, reference: generic.Reference) -> Any:
        """From an object stream. pyHanko would read the stream's index again for each object in it."""
        place = self._reader.xrefs[reference]
        stream = self._reader.get_object(generic.Reference(place.obj_stream_id))
        if place.obj_stream_id not in self._indexes:
            self._indexes[place.obj_stream_id] = stream.data[: stream["/First"]].split()
        number, offset = map(
            int, self._indexes[place.obj_stream_id][2 * place.ix_in_stream : 2 * place.ix_in_stream + 2]
        )
        if number != reference.idnum:
            raise ValueError("an object is not at its listed place")
        data = BytesIO(stream.data)
        data.seek(stream["/First"] + offset)
        read_non_whitespace(data, seek_back=True)  # type: ignore[no-untyped-call]
        start, value = data.tell(), generic.read_object(data, generic.Reference(number, 0, self._reader))
        if _has_lone_bracket(stream.data, start, data.tell()):
            self._guessed.add(self._locations[number])
        return value

    def is_clear_update_of(self, signed: "Revision") -> bool:
        """Whether every PDF reader must find the objects that were read here.

        Readers repair a damaged file by searching it for objects. So an object that no cross-reference section lists
        can still be shown.
        """
        start, ending = len(signed._data), self._data.rfind(b"startxref")
        if not _ENDING.fullmatch(self._data, ending) or (self._reader.last_startxref or 0) < start:
            return False
        if (signed._is_well_formed and not self._is_well_formed) or self._guessed - set(signed._locations.values()):
            return False
        last_offsets = {int(found[1]): found.start() for found in _OBJECT_HEADER.finditer(self._data, start)}
        listed = {offset for section in self._sections() for _, offset in section.standard_xrefs.values()}
        tables = {reference.idnum for reference in self._reader.xrefs.xref_stream_refs}
        for number, offset in last_offsets.items():
            # Some programs list the line break before an object as its start.
            starts, location = {offset, offset - 1, offset - 2}, self._locations.get(number)
            if location and location[1] is None:
                if location[0] not in starts:
                    return False
            elif number not in tables and not starts & listed:
                return False
        return True

    def _sections(self) -> Iterator[Any]:
        """Oldest first."""
        for number in range(self._reader.total_revisions):
            section = self._reader.xrefs.get_xref_data(number)
            yield section
            if section.hybrid:
                yield section.hybrid.xref_data

    def _read_locations(self) -> dict[int, _Location]:
        """pyHanko keeps an object that was freed with an odd generation number. PDF readers drop it, as this does."""
        offsets: dict[int, int] = {}
        packed: dict[int, Any] = {}
        for section in self._sections():
            for number in (*section.freed, *section.standard_xrefs, *section.xrefs_in_objstm):
                offsets.pop(number, None)
                packed.pop(number, None)
            offsets |= {number: offset for number, (_, offset) in section.standard_xrefs.items() if offset}
            packed |= section.xrefs_in_objstm
        locations: dict[int, _Location] = {number: (offset, None) for number, offset in offsets.items()}
        for number, place in packed.items():
            if place.obj_stream_id in offsets:
                locations[number] = offsets[place.obj_stream_id], place.ix_in_stream
        return locations


def _has_lone_bracket(data: bytes, start: int, end: int) -> bool:
    """pyHanko ends a dictionary at `>` and any one byte. PDF readers need `>>`, and so read another object."""
    tokens = (found[0] for found in _DELIMITED.finditer(data, start, end))
    return next((each for each in tokens if each in (b">", b"stream", b"endobj")), b"") == b">"


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    """A PDF value. Asking it for something that it does not have gives an empty answer, and a null is false."""

    revision: Revision
    value: Any
    #: Its object number, if it was reached by a reference.
    number: int | None = None

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Node":
        return self.revision.node(self.value.raw_get(key) if key in self.names() else None)

    def names(self) -> Any:
        """A dictionary's keys, as a set."""
        return (self.value if isinstance(self.value, dict) else {}).keys()

    def items(self) -> list["Node"]:
        """An array's items."""
        values = self.value.iterate() if isinstance(self.value, generic.ArrayObject) else ()
        return [self.revision.node(each) for each in values]

    def one_or_more(self) -> list["Node"]:
        """For a key whose value is an array, or else the array's only item."""
        return self.items() if isinstance(self.value, list) else [self]

    def inherited(self, key: str) -> "Node":
        """Pages and form fields take from their parents what they do not state."""
        node = self
        for _ in range(limits.NESTING):
            if node[key] or not node["/Parent"]:
                break
            node = node["/Parent"]
        return node[key]

    def numbers(self) -> list[float]:
        return [each.as_number() for each in self.items()]

    def as_number(self, default: float = 0) -> float:
        return float(self.value) if isinstance(self.value, int | Decimal) else default

    @property
    def is_stream(self) -> bool:
        return isinstance(self.value, generic.StreamObject)

    @property
    def data(self) -> bytes:
        """A stream's decoded bytes."""
        return bytes(self.value.data) if self.is_stream else b""
