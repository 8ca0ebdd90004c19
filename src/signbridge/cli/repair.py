"""signbridge repair"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.auditing import audit
from signbridge.cli.common import document_id, finish
from signbridge.cli.verify import print_outcome
from signbridge.domain.plan import Kind


def command(context: typer.Context, ids: Annotated[list[str], typer.Argument(metavar="ID...")]) -> None:
    """Restore changed or missing filings and local copies. What replaced a filing stays in its revisions."""
    outcome = asyncio.run(audit(context, Kind.REPAIR, [document_id(each) for each in ids]))
    print_outcome(outcome)
    finish(outcome.is_all_intact)
