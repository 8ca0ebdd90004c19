"""signbridge show"""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import AsJson, config_of, document_id, item_named, out, print_json, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.errors import BridgeError
from signbridge.domain.text import iso, one_line
from signbridge.signatures import sheet
from signbridge.signatures.verdicts import Validity
from signbridge.store.journal import Step
from signbridge.store.local_copy.index import folder_of
from signbridge.store.record import (
    Record,
    evidence_fields,
    filing_fields,
    in_words,
    read_record,
    request_fields,
    review_fields,
    step_fields,
    stuck_fields,
)


def command(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="ID", help="A Paperless id, or the id of a #sign entry.")],
    as_json: AsJson = False,
) -> None:
    """Show one document's signatures, filing and history."""
    asyncio.run(_show(config_of(context, no_secrets), name, as_json))


async def _show(config: Config, name: str, as_json: bool) -> None:
    async with state_of(config) as store:
        if isinstance(doc_id := await item_named(store, name), str):
            journal = await store.journal.about(None, doc_id)
            if not journal and not await store.requests.get(doc_id):
                document_id(name)  # which says what an id is
            if as_json:
                print_json({"id": None, "journal": [*map(step_fields, journal)]})
            else:
                _print_journal(journal)
            return
        record, folder = await read_record(store, doc_id), await folder_of(store, config, doc_id)
    if record is None:
        raise BridgeError(f"document {doc_id} is not known", "Run `signbridge sync`, or check the id in Paperless.")
    if as_json:
        print_json(
            {
                **record.as_json(),
                "local_copy": folder and str(folder),
                "stuck": record.stuck and stuck_fields(record.stuck),
            }
        )
    else:
        _print(record, folder)


def _print(record: Record, folder: Path | None) -> None:
    document = record.document
    out.print(f"{document.id}  {document.title}", style="bold")
    stuck = record.stuck
    _row("Standing", f"{record.standing}, but stuck: {stuck.cause}. {stuck.advice}" if stuck else record.standing)
    if record.dismissal:
        _row("Dismissed", f"{record.dismissal.details['reason']} ({iso(record.dismissal.at)})")
    _row("Created", f"{iso(document.created or None)} by {document.author}" if document.created else "")
    _row("Accounts", record.accounts)
    for each in record.signatures:
        when = f"{iso(each.signed_at)} ({each.time_source})" if each.signed_at else "no time"
        if each.claimed_at and each.claimed_at != each.signed_at:
            when += f", claimed {iso(each.claimed_at)}"
        _row("Signed by", f"{each.signer}, {when} (issuer: {each.issuer})")
        _row("", f"{each.validity.capitalize()} ({sheet.standing(each)}). {each.reason}")
        if each.validity == Validity.VALID:
            _row("", f"Provable until {iso(each.provable_until)}.")
    _row("Awaiting", ", ".join(document.awaited))
    _row("Declined", ", ".join(document.declined))
    _rows("Filing", filing_fields(record.filing) if record.filing else {})
    _rows("Evidence", evidence_fields(record.coverage, record.long_term_entry) if record.coverage else {})
    _row("Local copy", str(folder or ""))
    _rows("Review", review_fields(record.review) if record.review else {})
    _rows("Request", request_fields(record.request) if record.request else {})
    for job in record.jobs:
        why = f": {job.cause}. {job.advice}" if job.trouble and job != stuck else ""
        _row("Job", f"{job.kind} is {job.trouble or 'queued'}{why}")
    _print_journal(record.journal)


def _print_journal(journal: Sequence[Step]) -> None:
    out.print("\nJournal", style="bold")
    for step in journal:
        details = "; ".join(f"{name}: {value}" for name, value in in_words(step.details))
        out.print(f"  {iso(step.at)}  {step.event}  {details}")


def _rows(label: str, fields: Mapping[str, object]) -> None:
    for number, (name, value) in enumerate(in_words(fields)):
        _row("" if number else label, f"{name.replace('_', ' ')}: {value}")


def _row(label: str, value: str) -> None:
    if value:
        out.print(f"  {label:<11}{one_line(value)}")
