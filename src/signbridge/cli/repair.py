"""signbridge repair"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.auditing import audit
from signbridge.cli.common import document_id, finish
from signbridge.cli.verify import all_intact, print_verdicts
from signbridge.domain.plan import Kind


def command(context: typer.Context, ids: Annotated[list[str], typer.Argument(metavar="ID...")]) -> None:
    """Restore changed or missing filings from Paperless. What replaced one stays in the entry's revisions."""
    verdicts, obstacles = asyncio.run(audit(context, Kind.REPAIR, [document_id(each) for each in ids]))
    print_verdicts(verdicts, obstacles)
    finish(all_intact(verdicts))
