"""What the commands share: the consoles, the config, and the state for reading."""

import json
import shlex
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

import typer

from signbridge.cli.console import err as err
from signbridge.cli.console import out as out
from signbridge.config.load import Needs, all_secrets, find_config, load_config, no_secrets
from signbridge.config.owners import advice_for_denied
from signbridge.config.running import running_copies
from signbridge.config.schema import Config
from signbridge.domain.errors import BridgeError, UsageError
from signbridge.domain.text import one_line
from signbridge.store import Store
from signbridge.store.codec import as_fields
from signbridge.store.database import FILE_NAME, RESCUED
from signbridge.store.lock import is_held

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def config_of(context: typer.Context, needs: Needs = all_secrets) -> Config:
    """If the file is broken, a command that needs no secrets uses the config that the daemon is running."""
    path = find_config(context.obj)
    try:
        return load_config(path, needs)
    except UsageError as error:
        for running in running_copies(path) if needs is no_secrets else ():
            if is_held(running.state_dir):
                err.print(f"signbridge: {error.cause}\nGoing on with the config that the daemon is running.")
                return running
        raise


def has_state(config: Config) -> bool:
    """An empty file is no state. Opening it would make it look like one that holds no documents."""
    try:
        return (config.state_dir / FILE_NAME).stat().st_size > 0
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        advice = "Check state_dir in the config, and the rights of that folder."
        if isinstance(error, PermissionError):
            advice = advice_for_denied(config.state_dir / FILE_NAME, advice)
        raise BridgeError(f"cannot read the state in {config.state_dir}: {error.strerror}", advice) from None


def no_state(config: Config) -> BridgeError:
    if rescued := max(config.state_dir.glob(RESCUED.format(time="*")), default=None):
        return BridgeError(
            f"there is no state in {config.state_dir}: its database was deleted while signbridge was running",
            f"Run `signbridge restore {shlex.quote(str(rescued))}` to get it back. Then start signbridge.",
        )
    return BridgeError(
        f"there is no state in {config.state_dir}: signbridge has never run there",
        "Check state_dir in the config. If it is right, start signbridge, or run `signbridge sync`.",
    )


@asynccontextmanager
async def state_of(config: Config) -> AsyncIterator[Store]:
    """Opens the state without its lock, so that this works beside a daemon. It never makes a new state."""
    if not has_state(config):
        raise no_state(config)
    async with Store.open(config.state_dir) as store:
        yield store


async def item_named(store: Store, word: str) -> int | str:
    """The id of the document that the word names, directly or by its `#sign` entry. Otherwise the word itself."""
    word = one_line(word)
    if request := await store.requests.get(word):
        return word if request.doc_id is None else request.doc_id
    return int(word) if _is_number(word) else word


def _is_number(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 18


def document_id(word: str) -> int:
    if not _is_number(word):
        raise UsageError(f"{word!r} is not a document's id", "Give the number that `signbridge status` shows.")
    return int(word)


def ask(question: str, flag: str, default: str | None = None, *, hidden: bool = False) -> str:
    try:
        hide = hidden and sys.stdin.isatty()
        return str(typer.prompt(question, default=default, hide_input=hide, show_default=bool(default)))
    except typer.Abort:
        raise UsageError(f"there was no answer to “{question}”", f"Answer it, or pass {flag}.") from None


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, default=as_fields, ensure_ascii=False, indent=2).encode())


def finish(ok: bool) -> None:
    raise typer.Exit(0 if ok else 1)
