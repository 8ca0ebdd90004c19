"""signbridge run"""

import asyncio

import typer

from signbridge.config.load import find_config, load_config
from signbridge.daemon.service import serve
from signbridge.monitoring import logs


def command(context: typer.Context) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C. SIGHUP reloads the config."""
    path = find_config(context.obj)
    config = load_config(path)
    logs.configure(config.log)
    asyncio.run(serve(path, config))
