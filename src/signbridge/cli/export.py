"""signbridge export"""

import asyncio
import codecs
import csv
import json
import re
from collections.abc import AsyncIterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from signbridge.cli.common import config_of, state_of
from signbridge.cli.output import STANDARD_OUTPUT, output_to
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.signatures import verdicts_for
from signbridge.domain.text import iso
from signbridge.store import Store
from signbridge.store.backup import refuse_the_state_itself

COLUMNS = (
    *("id", "title", "author", "signers", "signed_at", "created_at", "filed_at"),
    *("sha256", "notebook_path", "link", "verdict", "last_verified"),
    *("signature_integrity", "signature_trust", "accounts"),
)
# Where the list separator is a semicolon, Excel starts a new cell at one, whatever the quotes say.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"


def command(
    context: typer.Context,
    form: Annotated[Format | None, typer.Option("--format", help="Default: csv, or json for a .json file.")] = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="- is standard output.")
    ] = STANDARD_OUTPUT,
    semicolons: Annotated[bool, typer.Option("--semicolons", help="For an Excel that splits on semicolons.")] = False,
) -> None:
    """Write the register of filed documents."""
    is_json = form == Format.JSON or (form is None and Path(output).suffix.lower() == ".json")
    asyncio.run(_export(config_of(context, no_secrets), output, is_json, ";" if semicolons else ","))


async def _export(config: Config, output: str, is_json: bool, separator: str) -> None:
    refuse_the_state_itself(Path(output), config.state_dir)
    async with state_of(config) as store:
        with output_to(output, is_text=True) as binary:
            file = codecs.getwriter("utf-8")(binary)
            await (_as_json(file, _rows(store)) if is_json else _as_csv(file, _rows(store), separator))


async def _rows(store: Store) -> AsyncIterator[dict[str, Any]]:
    last = -1
    while filings := await store.filings.after(last):
        known = await store.documents.among(filing.doc_id for filing in filings)
        judgements = await store.signature_verdicts.among(filing.doc_id for filing in filings)
        for filing in filings:
            tracked = known.get(last := filing.doc_id) or Tracked(Document(filing.doc_id))
            verdicts = verdicts_for(tracked.signatures, judgements.get(filing.doc_id))
            yield {
                "id": filing.doc_id,
                "title": tracked.document.title,
                "author": tracked.document.author,
                "signers": [each.signer for each in verdicts],
                "signed_at": [iso(each.signed_at) or "" for each in verdicts],
                "created_at": iso(tracked.document.created or None),
                "filed_at": iso(filing.filed_at),
                "sha256": filing.sha256,
                "notebook_path": filing.place.label,
                "link": filing.url,
                "verdict": filing.verdict,
                "last_verified": iso(filing.verified_at),
                "signature_integrity": [each.integrity for each in verdicts],
                "signature_trust": [each.trust for each in verdicts],
                "accounts": tracked.document.accounts,
            }


async def _as_json(file: codecs.StreamWriter, rows: AsyncIterator[dict[str, Any]]) -> None:
    file.write("[")
    separator = "\n"
    async for row in rows:
        file.write(separator + json.dumps(row, ensure_ascii=False))
        separator = ",\n"
    file.write("\n]\n")


async def _as_csv(file: codecs.StreamWriter, rows: AsyncIterator[dict[str, Any]], separator: str) -> None:
    file.write("\ufeff")  # without this mark, Excel reads Cyrillic in a legacy code page
    table = csv.writer(file, delimiter=separator)
    table.writerow(COLUMNS)
    async for row in rows:
        cells = (" | ".join(value) if isinstance(value := row[name], list) else str(value or "") for name in COLUMNS)
        table.writerow(_FORMULA.sub(r"\1'", cell) for cell in cells)
