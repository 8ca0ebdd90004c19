"""signbridge retry"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, err, finish, item_named, out, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.errors import UsageError
from signbridge.domain.text import counted
from signbridge.monitoring import logs
from signbridge.monitoring.actions import retry
from signbridge.store.lock import is_held


def command(
    context: typer.Context,
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID...", help="As `status` shows them.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every parked or waiting item.")] = False,
) -> None:
    """Put parked or dismissed items back in the queue."""
    if bool(ids) == everything:
        raise UsageError("retry needs either ids or --all", "`signbridge status` shows what is parked.")
    logs.silence()
    finish(asyncio.run(_retry(config_of(context, no_secrets), ids)))


async def _retry(config: Config, ids: list[str] | None) -> bool:
    count, ok = 0, True
    async with state_of(config) as store:
        for name in ids or (None,):
            item = None if name is None else await item_named(store, name)
            retried = await retry(store, item)
            count += retried.jobs
            if retried.was_dismissed:
                out.print(f"{item} is no longer dismissed.")
            elif item is not None and not retried.jobs:
                err.print(f"{item} is not parked. `signbridge status` shows what is.")
                ok = False
    out.print(f"{counted(count, 'job')} back in the queue. {who_goes_on(config) if count else ''}".strip())
    return ok


def who_goes_on(config: Config) -> str:
    return "The daemon does the work now." if is_held(config.state_dir) else "Run `signbridge sync` to do the work."
