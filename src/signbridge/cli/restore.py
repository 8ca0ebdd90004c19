"""signbridge restore"""

import asyncio
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import config_of, out
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.store.backup import check_readable, restore
from signbridge.store.lock import exclusive


def command(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="What `backup` wrote.")],
) -> None:
    """Put a backup in place of the state, and keep what it replaces. Stop the daemon first."""
    config = config_of(context, no_secrets)
    check_readable(file)
    kept = asyncio.run(_restore(config, file))
    out.print(f"Restored {file} into {config.state_dir}.")
    if kept:
        out.print(f"The database that was there is kept as {kept}.")
    out.print("Next: start signbridge. It adopts what was filed or sent since the backup.")


async def _restore(config: Config, file: Path) -> Path | None:
    async with exclusive(config.state_dir):
        return restore(file, config.state_dir, datetime.now(config.timezone))
