"""The register of filed documents, as CSV, JSON or a workbook."""

import csv
import io
import json
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import fields
from datetime import datetime
from enum import StrEnum

from signbridge.config.schema import Config
from signbridge.domain.text import iso
from signbridge.exports.rows import Row, row_batches
from signbridge.store import Store

COLUMNS = tuple(each.name for each in fields(Row))
# Where the list separator is a semicolon, Excel starts a new cell at one, whatever the quotes say.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


def register(
    store: Store, config: Config, ids: Sequence[int], form: Format, separator: str = ","
) -> AsyncIterator[bytes]:
    batches = row_batches(store, ids)
    if form == Format.XLSX:
        from signbridge.exports.workbook import as_workbook  # on first use, because it imports XlsxWriter

        return as_workbook(batches, config)
    return _as_json(batches) if form == Format.JSON else _as_csv(batches, separator)


async def _as_json(batches: AsyncIterator[list[Row]]) -> AsyncIterator[bytes]:
    yield b"["
    separator = "\n"
    async for rows in batches:
        if lines := [json.dumps(_plain(row), ensure_ascii=False) for row in rows]:
            yield (separator + ",\n".join(lines)).encode(errors="replace")
            separator = ",\n"
    yield b"\n]\n"


async def _as_csv(batches: AsyncIterator[list[Row]], separator: str) -> AsyncIterator[bytes]:
    def lines(table: Iterable[Iterable[str]]) -> bytes:
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(table)
        return text.getvalue().encode(errors="replace")

    yield "\ufeff".encode() + lines([COLUMNS])  # without this mark, Excel reads Cyrillic in a legacy code page
    async for rows in batches:
        yield lines(map(_cell, _plain(row).values()) for row in rows)


def _plain(row: Row) -> dict[str, object]:
    """With times as text."""
    values = {name: getattr(row, name) for name in COLUMNS}
    times = {name: iso(value.timestamp()) for name, value in values.items() if isinstance(value, datetime)}
    return values | times | {"signed_at": [iso(each.timestamp()) if each else "" for each in row.signed_at]}


def _cell(value: object) -> str:
    return _FORMULA.sub(r"\1'", " | ".join(value) if isinstance(value, list) else str(value or ""))
