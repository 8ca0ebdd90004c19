"""Reads text files as people's editors save them, and writes private ones."""

import codecs
import os
import re
from pathlib import Path

from signbridge.config.owners import other_owner, user_name
from signbridge.language.reasons import reason_of
from signbridge.message import msg

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text, with plain line ends. Raises a ValueError that quotes none of it, with any OSError as its cause."""
    try:
        data = path.read_bytes()
    except OSError as error:
        owner = other_owner(path) if isinstance(error, PermissionError) else None
        cause = cannot_read(path, error)
        if owner is not None:
            cause = msg("{cause} (it belongs to the user {user})", cause=cause, user=user_name(owner))
        raise ValueError(cause) from error
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        # A legacy code page cannot be told from another, and a wrong guess would misname notebooks.
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(
            msg("{path} is not UTF-8 or UTF-16 (see line {line}); save it as UTF-8", path=str(path), line=line)
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def cannot_read(path: Path, error: OSError) -> str:
    return msg("cannot read {path}: {reason}", path=str(path), reason=reason_of(error))


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data:  # UTF-16 with no mark: the zero halves of its ASCII letters show the byte order
        return "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
    return "utf-8"


def certificates(path: Path) -> str:
    """The PEM certificates in a file, without whatever stands around them."""
    found = re.findall(r"-----BEGIN CERTIFICATE-----[\sA-Za-z0-9+/=]+-----END CERTIFICATE-----", read_text(path))
    if not found:
        raise ValueError(msg("{path} holds no PEM certificate", path=str(path)))
    return "\n".join(found)


def write_secret(path: Path, value: str) -> None:
    """Write a file that only its owner can ever read, all at once."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write(value + "\n")
    if os.geteuid() == 0:  # the service's user must still be able to read it
        owner = (path if path.exists() else path.parent).stat()
        os.chown(draft, owner.st_uid, owner.st_gid)
    draft.replace(path)
