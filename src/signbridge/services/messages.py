"""A request and a reply, as the clients see them."""

import json
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from yarl import URL

from signbridge.domain.errors import Unreadable
from signbridge.domain.files import Buffer
from signbridge.domain.text import one_line
from signbridge.message import msg

REPLY_LIMIT = 32 * 2**20
_WEB_PAGE = re.compile(rb"<(?:!doctype\s+html|html|head|body|title|h1|center)[\s>]", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Body:
    content_type: str
    parts: Sequence[Buffer]

    @classmethod
    def json(cls, value: object) -> "Body":
        return cls("application/json", [json.dumps(value).encode()])

    @classmethod
    def form(cls, fields: Mapping[str, object]) -> "Body":
        return cls("application/x-www-form-urlencoded", [encode(fields).encode()])

    @classmethod
    def multipart(
        cls, fields: Mapping[str, str], part: str, filename: str, data: Buffer, part_type: str = "application/pdf"
    ) -> "Body":
        """The file name goes as plain UTF-8: these servers would keep percent signs as they are."""
        boundary = secrets.token_hex(16)
        start = f"--{boundary}\r\nContent-Disposition: form-data; name="
        name = re.sub(r'["\\]', "'", one_line(filename))
        head = "".join(f'{start}"{key}"\r\n\r\n{value}\r\n' for key, value in fields.items())
        head += f'{start}"{part}"; filename="{name}"\r\nContent-Type: {part_type}\r\n\r\n'
        tail = f"\r\n--{boundary}--\r\n"
        return cls(f"multipart/form-data; charset=UTF-8; boundary={boundary}", [head.encode(), data, tail.encode()])


@dataclass(frozen=True, slots=True, repr=False)
class Request:
    """A POST if it has a body, and otherwise a GET."""

    url: URL
    body: Body | None = None
    headers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, repr=False)
class Reply:
    status: int
    body: bytearray
    location: str = ""
    retry_after: float = 0
    content_type: str = ""

    @property
    def is_web_page(self) -> bool:
        """The body decides, since servers also label an empty body, XML or a line of text as HTML."""
        start = bytes(self.body[:1024]).lstrip()
        if b"<error-code" in self.body or start.startswith((b"{", b"[")):
            return False
        is_markup = start.startswith(b"<") and not start.startswith(b"<?xml")
        return bool(_WEB_PAGE.search(start)) or (self.content_type == "text/html" and is_markup)

    def json(self) -> Any:
        return parse_json(self.body)


def parse_json(text: str | bytes | bytearray) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise Unreadable(msg("the reply is not JSON")) from None


def shape_of(value: Any, depth: int = 0) -> str:
    """The field names and types in some JSON, without its values. A key that may be data shows as a star."""
    if isinstance(value, dict) and depth < 6:
        named = {key if re.fullmatch(r"[A-Za-z_]{1,30}", key) else "*": each for key, each in value.items()}
        return "{" + ", ".join(f"{key}: {shape_of(each, depth + 1)}" for key, each in named.items()) + "}"
    if isinstance(value, list) and depth < 6:
        return f"[{max((shape_of(each, depth + 1) for each in value[:20]), key=len, default='')}]"
    return "null" if value is None else type(value).__name__


def encode(fields: Mapping[str, object]) -> str:
    """Percent-encode each value exactly once. None is left out."""
    values = ((key, str(v).lower() if isinstance(v, bool) else str(v)) for key, v in fields.items() if v is not None)
    return "&".join(f"{key}={quote(value, safe='', errors='replace')}" for key, value in values)


def address(base: URL, path: str, query: Mapping[str, object] | None = None) -> URL:
    """`path` is not escaped, so check any outside text in it. aiohttp sends the result exactly as it is."""
    tail = f"?{encode(query)}" if query else ""
    return URL(f"{str(base).rstrip('/')}/{path}{tail}", encoded=True)
