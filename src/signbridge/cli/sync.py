"""signbridge sync"""

import asyncio
from typing import Annotated

import typer

from signbridge.cli.common import config_of, finish, out
from signbridge.cli.one_pass import one_pass
from signbridge.cli.status import print_items
from signbridge.config.schema import Config
from signbridge.daemon.preview import preview
from signbridge.monitoring.report import read_report
from signbridge.store.jobs import Trouble


def command(
    context: typer.Context,
    full: Annotated[bool, typer.Option("--full", help="Also ask for every document's signature list.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the plan, and write nothing anywhere.")] = False,
) -> None:
    """Look through the whole history, do all the work that is due once, then exit."""
    finish(asyncio.run(_sync(config_of(context), full, dry_run)))


async def _sync(config: Config, full: bool, dry_run: bool) -> bool:
    async with one_pass(config, "Planning" if dry_run else "Syncing", dry=dry_run) as engine:
        await engine.warn_of_dead_routes()
        if dry_run:
            steps = await preview(engine, full=full)
        else:
            await engine.sync(full=full)
        if error := engine.outages.state_error:
            raise error
        report = await read_report(engine.store, config)
    if dry_run:
        out.print("\n".join(steps) or "There is nothing to do.")
    print_items(report)
    out.print("This was a dry run: nothing was written." if dry_run else f"{report.headline}.")
    return not report.attention and all(item.kind != Trouble.RETRYING for item in report.notices)
