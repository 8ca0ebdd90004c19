"""signbridge verify"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.auditing import Verdicts, audit
from signbridge.cli.common import AsJson, document_id, finish, out, print_json
from signbridge.domain.notebook import FINDINGS, Verdict
from signbridge.domain.plan import Kind
from signbridge.monitoring.report import Item

_NOT_YET = "`signbridge status` says what it waits for."


def command(
    context: typer.Context,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Default: every document.")] = None,
    as_json: AsJson = False,
) -> None:
    """Read filings back and give each a verdict. Exits 1 unless all are intact."""
    verdicts, obstacles = asyncio.run(audit(context, Kind.VERIFY, [document_id(each) for each in ids or ()]))
    # If Paperless could not be listed, nobody can say that nothing is missing.
    ok = all_intact(verdicts) and (bool(ids) or all(item.ids for item in obstacles))
    if as_json:
        print_json({"ok": ok, "verdicts": verdicts})
    else:
        print_verdicts(verdicts, obstacles)
    finish(ok)


def all_intact(verdicts: Verdicts) -> bool:
    return not any(ids for verdict, ids in verdicts.items() if verdict != Verdict.INTACT)


def print_verdicts(verdicts: Verdicts, obstacles: list[Item]) -> None:
    intact = verdicts[Verdict.INTACT]
    named = f": {', '.join(map(str, intact))}" if 0 < len(intact) <= 20 else ""
    out.print(f"{len(intact):,} intact{named}", style="green")
    for verdict, ids in verdicts.items():
        if ids and verdict != Verdict.INTACT:
            advice = (
                FINDINGS[verdict][1].format(id=ids[0] if len(ids) == 1 else "ID") if verdict in FINDINGS else _NOT_YET
            )
            out.print(f"{len(ids):,} {verdict}: {', '.join(map(str, ids))}", style="red")
            out.print(f"  {advice}")
    for item in obstacles[:20]:
        out.print(f"Note: {item.sentence}")
