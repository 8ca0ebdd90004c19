"""The `signbridge` command: finds the subcommand, and turns errors into messages and exit codes."""

import gc
import os
import sys
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from signbridge import __version__
from signbridge.cli.console import discard_output, err, guard_streams
from signbridge.cli.help import PlainCommand
from signbridge.domain.advice import with_ids
from signbridge.domain.errors import BridgeError, StateBusy, UsageError

#: Each command, with its line in `--help`. Its code is `command` in the module of the same name in this package.
COMMANDS = {
    "run": "Run the daemon, until SIGTERM or Ctrl-C.",
    "sync": "Do all the work that is due once, then exit.",
    "status": "Show what is filed, waiting and stuck.",
    "list": "Find documents by title, signer, address or id.",
    "show": "Show one document's signatures, filing and history.",
    "retry": "Put parked or dismissed items back in the queue.",
    "dismiss": "Leave an item as it is, and stop reporting it until it changes.",
    "accept": "Let a document be filed without a signature that is gone or was declined.",
    "verify": "Check the filed documents and the local copy.",
    "repair": "Restore changed or missing filings and local copies.",
    "export": "Write the register of filed documents.",
    "review": "Manage reviews in A.nnotate.",
    "inspect": "Verify the signatures in local files.",
    "init": "Write a config, asking for whatever the flags leave out.",
    "login": "Get and save a LabArchives uid, and list its notebooks.",
    "check": "Test the config, the credentials, the clocks and the routes.",
    "backup": "Write a consistent, private copy of the state.",
    "restore": "Put a backup in place of the state, and keep what it replaces.",
    "demo": "Watch the real daemon work against local stand-ins.",
    "sandbox": "Serve the local stand-ins, and print a config for them.",
}


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"signbridge {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Files documents signed in Paperless (paperless.com.ua) into LabArchives notebooks."""


def build(words: Collection[str]) -> Any:
    """The command line's parser. Only the commands named in `words` are imported, so that it starts quickly."""
    app = typer.Typer(
        no_args_is_help=True, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_options)
    for name, summary in COMMANDS.items():
        command = import_module(f"signbridge.cli.{name}").command if name in words else lambda: None
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = PlainCommand
            app.add_typer(command, name=name, short_help=summary)
        else:
            app.command(name, cls=PlainCommand, short_help=summary)(command)
    parser = typer.main.get_command(app)
    _add_to_all(parser, _config_option())
    return parser


def _config_option() -> Any:
    """The `--config` option, which leaves its path in `context.obj`. Typer makes options only from functions."""

    def remember(context: typer.Context, path: str | None) -> None:
        if path is not None:
            context.obj = Path(path)

    text = "The config. Default: $SIGNBRIDGE_CONFIG, then ./config.toml, then /etc/signbridge/config.toml."
    option = typer.Option(None, "--config", "-c", metavar="FILE", help=text, callback=remember, expose_value=False)
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    holder.command()(lambda config=option: None)
    return typer.main.get_command(holder).params[0]


def _add_to_all(command: Any, option: Any) -> None:
    command.params.append(option)
    for each in getattr(command, "commands", {}).values():
        _add_to_all(each, option)


def dispatch() -> None:
    guard_streams()
    try:
        parser = build(COMMANDS if "_SIGNBRIDGE_COMPLETE" in os.environ else sys.argv[1:])
        gc.freeze()
        gc.enable()
        try:
            parser.main(prog_name="signbridge")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`
        discard_output()
        sys.exit(1)
    except BridgeError as error:
        _fail(error)
    except Exception as error:
        from signbridge.monitoring.logs import unexpected

        _fail(unexpected(error))


def _fail(error: BridgeError) -> NoReturn:
    discard_output()
    err.print(f"signbridge: {error.cause}\n{with_ids(error.advice, [])}".strip())
    sys.exit(2 if isinstance(error, UsageError) else 3 if isinstance(error, StateBusy) else 1)
