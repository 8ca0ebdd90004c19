"""signbridge dismiss"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, err, finish, item_named, out, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.advice import RETRY, with_ids
from signbridge.monitoring import logs
from signbridge.monitoring.actions import dismiss


def command(
    context: typer.Context,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `status` shows them.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it may stay as it is. The journal keeps this.")],
) -> None:
    """Leave an item as it is, and stop reporting it until something about it changes."""
    logs.silence()
    finish(asyncio.run(_dismiss(config_of(context, no_secrets), ids, reason)))


async def _dismiss(config: Config, names: list[str], reason: str) -> bool:
    async with state_of(config) as store:
        items = [await item_named(store, name) for name in names]
        causes = await dismiss(store, items, reason)
    for item in dict.fromkeys(items):
        if item in causes:
            out.print(f"Dismissed {item}: {causes[item]}. {with_ids(RETRY, [item])} takes that back.")
        else:
            err.print(f"{item} does not need attention. `signbridge status` shows what does.")
    return causes.keys() == set(items)
