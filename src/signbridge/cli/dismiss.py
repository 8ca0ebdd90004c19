"""signbridge dismiss"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, err, finish, item_named, out, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.errors import UsageError
from signbridge.domain.text import one_line
from signbridge.monitoring import logs
from signbridge.monitoring.report import read_report
from signbridge.store.jobs import Trouble
from signbridge.store.journal import DISMISSAL


def command(
    context: typer.Context,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `status` shows them.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it may stay as it is. The journal keeps this.")],
) -> None:
    """Accept that an item stays as it is, until there is news of it."""
    if not one_line(reason):
        raise UsageError("--reason is empty", "Say why it may stay as it is: the journal keeps that.")
    logs.silence()
    finish(asyncio.run(_dismiss(config_of(context, no_secrets), ids, one_line(reason))))


async def _dismiss(config: Config, names: list[str], reason: str) -> bool:
    ok = True
    async with state_of(config) as store, store.transaction():  # so that nothing unseen is dismissed
        report, earlier = await read_report(store, config), await store.journal.dismissals()
        items = [*report.attention, *(item for item in report.notices if item.kind == Trouble.RETRYING)]
        for name in dict.fromkeys(names):
            about = await item_named(store, name)
            if causes := [item.cause for item in items if about in item.ids]:
                cause = "; ".join(causes)
            elif about in earlier:
                cause = earlier[about].details["cause"]
            else:
                err.print(f"{one_line(name)} does not need attention. `signbridge status` shows what does.")
                ok = False
                continue
            await store.journal.record_about(about, DISMISSAL, reason=reason, cause=cause)
            out.print(f"Dismissed {about}: {cause}. `signbridge retry {about}` takes that back.")
    return ok
