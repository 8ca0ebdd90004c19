"""The `signbridge` command: finds the subcommand, and turns errors into messages and exit codes."""

import gc
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from signbridge import __version__
from signbridge.cli.common import err
from signbridge.domain.errors import BridgeError, StateBusy, UsageError
from signbridge.monitoring.logs import unexpected

#: Each is a module here, with a `command`.
COMMANDS = (
    *("run", "sync"),
    *("status", "list", "show", "retry", "dismiss", "verify", "repair", "export", "review"),
    "inspect",
    *("init", "login", "check"),
    *("backup", "restore"),
    *("demo", "sandbox"),
)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"signbridge {__version__}")
        raise typer.Exit


def _options(
    context: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE",
            help="Default: $SIGNBRIDGE_CONFIG, then ./config.toml, then /etc/signbridge/config.toml.",
        ),
    ] = None,
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Files documents signed in Paperless (paperless.com.ua) into LabArchives notebooks."""
    context.obj = config


def build(arguments: list[str]) -> typer.Typer:
    """Only the command that is named gets imported, so that `status` does not wait for the HTTP stack."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    words = arguments[2:] if arguments[:1] in (["--config"], ["-c"]) else arguments
    named = [name for name in COMMANDS if words[:1] == [name]]
    for name in named or COMMANDS:
        command = import_module(f"signbridge.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def dispatch() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a title must not crash a terminal that cannot show it
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app = build(sys.argv[1:])
        gc.freeze()
        gc.enable()
        app(prog_name="signbridge")
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as caught:
        error = caught if isinstance(caught, BridgeError) else unexpected(caught)
        err.print(f"signbridge: {error.cause}\n{error.advice}".strip())
        sys.exit(2 if isinstance(error, UsageError) else 3 if isinstance(error, StateBusy) else 1)
