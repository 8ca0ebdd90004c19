"""The register as an Excel workbook. Every cell is a date or text, so none can become a formula."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from dataclasses import fields
from datetime import datetime
from enum import StrEnum
from pathlib import Path

import xlsxwriter  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

from signbridge.config.schema import Config
from signbridge.domain.errors import BridgeError
from signbridge.exports.rows import Row
from signbridge.language import translate
from signbridge.language.reasons import reason_of
from signbridge.message import msg

_BLOCK = 2**20
#: Each column's heading and width.
_COLUMNS = {
    "id": (msg("Id"), 11),
    "title": (msg("Title"), 45),
    "author": (msg("Author"), 26),
    "signers": (msg("Signers"), 35),
    "signed_at": (msg("Last signed at"), 18),
    "created_at": (msg("Created at"), 18),
    "filed_at": (msg("Filed at"), 18),
    "sha256": (msg("SHA-256"), 16),
    "notebook_path": (msg("Notebook path"), 40),
    "link": (msg("Link"), 20),
    "verdict": (msg("Verdict on the notebook entry"), 18),
    "last_verified": (msg("Last verified"), 18),
    "signature_integrity": (msg("Signature integrity"), 18),
    "signature_trust": (msg("Signature trust"), 22),
    "accounts": (msg("Accounts"), 14),
    "validity": (msg("Validity"), 16),
    "provable_until": (msg("Provable until"), 18),
    "organisations": (msg("Organisations"), 35),
    "company_codes": (msg("Company codes"), 20),
    "awaiting": (msg("Still to sign"), 30),
}
_TIMES = ("signed_at", "created_at", "filed_at", "last_verified", "provable_until")
#: The verdicts, so that they can be translated.
_VERDICTS = {
    str(word): word
    for word in (
        *(msg("intact"), msg("changed"), msg("missing"), msg("unreadable"), msg("unverified"), msg("broken")),
        *(msg("unchecked"), msg("trusted"), msg("untrusted"), msg("valid"), msg("indeterminate"), msg("invalid")),
    )
}


async def as_workbook(batches: AsyncIterator[list[Row]], config: Config) -> AsyncIterator[bytes]:
    """The rows go through temporary files, so a long register takes little memory."""
    try:
        with tempfile.TemporaryDirectory(prefix="signbridge-", ignore_cleanup_errors=True) as folder:
            sheet = _Sheet(path := Path(folder, "register.xlsx"), config)
            async for rows in batches:
                await asyncio.to_thread(sheet.add, rows)
            await asyncio.to_thread(sheet.close)
            with path.open("rb") as file:
                while piece := file.read(_BLOCK):
                    yield piece
    except (OSError, FileCreateError) as error:
        cause = msg("cannot make the workbook in the temporary folder: {why}", why=reason_of(error))
        raise BridgeError(cause, msg("Free some space there, or set TMPDIR to another folder.")) from None


class _Sheet:
    def __init__(self, path: Path, config: Config) -> None:
        self._zone, self._language = config.timezone, config.language
        self._book = book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent})
        self._sheet = book.add_worksheet(translate(msg("Register"), self._language))
        # A cell with the text format stays text even after someone edits it.
        self._text = book.add_format({"num_format": "@"})
        self._date = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})
        self._names = [each.name for each in fields(Row)]
        self._last_row = 0
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
        self._sheet.set_row(0, 32)
        self._sheet.freeze_panes(1, 0)
        for column, name in enumerate(self._names):
            heading, width = _COLUMNS[name]
            zone = f" ({self._zone})" if name in _TIMES else ""  # Excel's dates have no time zone
            self._sheet.set_column(column, column, width)
            self._sheet.write_string(0, column, translate(heading, self._language) + zone, bold)

    def add(self, rows: list[Row]) -> None:
        for row in rows:
            self._last_row += 1
            for column, name in enumerate(self._names):
                value = max(filter(None, row.signed_at), default=None) if name == "signed_at" else getattr(row, name)
                if isinstance(value, datetime):
                    local = value.astimezone(self._zone).replace(tzinfo=None, microsecond=0)
                    self._sheet.write_datetime(self._last_row, column, local, self._date)
                elif value:
                    self._sheet.write_string(self._last_row, column, self._as_text(value), self._text)

    def close(self) -> None:
        self._sheet.autofilter(0, 0, self._last_row, len(self._names) - 1)
        self._book.close()

    def _as_text(self, value: object) -> str:
        parts = value if isinstance(value, list) else [value]
        words = (_VERDICTS.get(each, each) if isinstance(each, StrEnum) else str(each) for each in parts)
        text = " | ".join(translate(word, self._language) for word in words)
        # XlsxWriter copies a string of the form <r>…</r> into the file as XML, where it could define a formula.
        return f" {text}" if text.startswith("<r>") else text
