"""signbridge run"""

import asyncio

import typer

from signbridge.cli.common import config_of
from signbridge.daemon.service import serve
from signbridge.monitoring import logs


def command(context: typer.Context) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C."""
    config = config_of(context)
    logs.configure(config.log)
    asyncio.run(serve(config))
