"""signbridge login"""

import asyncio
import os
import secrets
import sys
import threading
import time
import webbrowser
from pathlib import Path
from typing import Annotated

import typer
from aiohttp import web

from signbridge.cli.common import ask, config_of, out
from signbridge.config.files import read_text, write_secret
from signbridge.config.owners import advice_for_denied
from signbridge.config.schema import Config
from signbridge.domain.errors import BridgeError, UsageError
from signbridge.domain.notebook import DEFAULT_USER
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import one_line, shorten
from signbridge.monitoring import logs
from signbridge.services.labarchives import LabArchives
from signbridge.services.labarchives.client import Account

_TIME_TO_LOG_IN = 10 * MINUTE


def command(
    context: typer.Context,
    user: Annotated[str, typer.Option(metavar="NAME", help="A name in labarchives.users.")] = DEFAULT_USER,
    browser: Annotated[
        bool | None, typer.Option("--browser/--paste", help="Default: a browser, if there is one.")
    ] = None,
    email: Annotated[str | None, typer.Option(help="The person's address, to go with a pasted token.")] = None,
    token_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Holds the token.")] = None,
) -> None:
    """Get and save a LabArchives uid, and list its notebooks."""
    config = config_of(context, lambda key: key in ("access_key_id", "access_password", "proxy"))
    if user not in config.labarchives.uids:
        advice = f'Add users = {{ {user} = {{ credential = "uid-{user}" }} }} to [labarchives].'
        raise UsageError(f'"{user}" is not in labarchives.users', advice)
    if (path := config.labarchives.uids[user].path) is None:
        raise UsageError(
            "the config gives that uid no file to be saved in", 'Set it to { credential = "labarchives-uid" }.'
        )
    if browser is None:
        has_screen = sys.platform == "darwin" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        browser = has_screen and not (email or token_file)
    logs.silence()
    uid, account = asyncio.run(_log_in(config, user, None if browser else _pasted(email, token_file)))
    try:
        write_secret(path, uid)
    except OSError as error:
        advice = "Check that this user may write there, and that the disk has room."
        advice = advice_for_denied(path, advice) if isinstance(error, PermissionError) else advice
        raise BridgeError(f"cannot write {path}: {error.strerror}", advice) from None
    out.print(f"Logged in as {account.name} ({account.email}). The uid is in {path}.\nNotebooks:")
    for notebook in account.notebooks:
        out.print(f"  {notebook.name}  (id {notebook.id})")
    out.print("Next: `signbridge check`. If signbridge is running, reload it; under systemd, restart it.")


def _pasted(email: str | None, token_file: Path | None) -> tuple[str, str]:
    if token_file is None:
        out.print('In LabArchives, open the menu under your name and choose "LA App authentication".')
    email = email or ask("E-mail address", "--email")
    try:
        token = read_text(token_file) if token_file else ask("Token", "--token-file", hidden=True)
    except ValueError as error:
        raise UsageError(f"--token-file: {error}", "Save the token there, or leave the flag out.") from None
    return email.strip(), token.strip()


async def _log_in(config: Config, user: str, pasted: tuple[str, str] | None) -> tuple[str, Account]:
    labarchives = LabArchives(config.labarchives, config.network, time.time)
    for name, limiter in labarchives.limiters.items():  # a daemon may be running
        limiter.share(config.state_dir, name, patience=None)
    try:
        return await labarchives.log_in(user, *(pasted or await _through_browser(labarchives)))
    finally:
        await labarchives.close()


async def _through_browser(labarchives: LabArchives) -> tuple[str, str]:
    """The signed link lasts two minutes and holds the key's id, so we show a local one that leads to it."""
    await labarchives.session.sync_clock()
    returned: asyncio.Queue[dict[str, str]] = asyncio.Queue()
    unguessable = f"/{secrets.token_urlsafe(16)}"

    async def start(_: web.Request) -> web.Response:
        return web.Response(status=302, headers={"Location": str(labarchives.session.login_url(f"{home}/back"))})

    async def back(request: web.Request) -> web.Response:
        returned.put_nowait(dict(request.query))
        return web.Response(text="You can close this tab and go back to the terminal.")

    application = web.Application()
    application.add_routes([web.get(unguessable, start), web.get(f"{unguessable}/back", back)])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        home = f"http://127.0.0.1:{runner.addresses[0][1]}{unguessable}"
        out.print(f"Log in through a browser on this machine: {home}")
        threading.Thread(target=webbrowser.open, args=[home], daemon=True).start()
        said = await asyncio.wait_for(returned.get(), _TIME_TO_LOG_IN)
    except TimeoutError:
        raise BridgeError("the browser did not come back", "Try again, or use `signbridge login --paste`.") from None
    finally:
        await runner.cleanup()
    if not said.get("auth_code") or not said.get("email"):
        cause = f"LabArchives did not log you in: {shorten(one_line(said.get('error', 'it gave no reason')), 200)}"
        raise BridgeError(cause, "Try again, or use `signbridge login --paste`.")
    return said["email"], said["auth_code"]
