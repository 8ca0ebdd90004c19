"""signbridge init"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from signbridge.cli.common import ask, err, out
from signbridge.config import values
from signbridge.config.files import read_text, write_secret
from signbridge.config.load import SYSTEM_CONFIG, chosen_path, no_secrets, parse_config
from signbridge.config.schema import REGIONS
from signbridge.config.secret import CREDENTIALS_FOLDER, Secret
from signbridge.domain.errors import UsageError
from signbridge.domain.routes import DEFAULT_PAGE

_TEMPLATE = """\
# signbridge. Every key is described in docs/configuration.md; `signbridge check` tests this file.
# {{ credential = "NAME" }} is the file credentials/NAME beside this one, which systemd hands to the service.

{state_dir}
timezone = {timezone}  # for page names and captions

[paperless]
{paperless}

[labarchives]
{server}
access_key_id = {{ credential = "labarchives-key-id" }}
access_password = {{ credential = "labarchives-password" }}
uid = {{ credential = "labarchives-uid" }}  # `signbridge login` writes it

# The first route that matches a document decides where it goes. This one has no filter, so it matches all.
[[route]]
notebook = {notebook}
page = {page}
# file_when = "all-signed"  # default: at the first signature, and again at each later one

# A status page, /healthz and /metrics:
# [http]
# listen = "127.0.0.1:8765"
"""


def _flag(meaning: str, metavar: str = "TEXT") -> Any:
    return typer.Option(help=meaning, metavar=metavar)


def command(
    context: typer.Context,
    paperless_login: Annotated[str | None, _flag("The Paperless account's address, or its OAuth client id.")] = None,
    paperless_secret_file: Annotated[Path | None, _flag("Holds its password or client secret.", "FILE")] = None,
    totp_secret_file: Annotated[Path | None, _flag("Holds its authenticator key, if it has one.", "FILE")] = None,
    region: Annotated[str | None, _flag(f"The LabArchives region: {', '.join(REGIONS)}; or an API's URL.")] = None,
    access_key_id: Annotated[str | None, _flag("The LabArchives access key id.")] = None,
    access_password_file: Annotated[Path | None, _flag("Holds the LabArchives access password.", "FILE")] = None,
    notebook: Annotated[str | None, _flag("The notebook to file into.")] = None,
    timezone: Annotated[str | None, _flag("Such as Europe/Kyiv.")] = None,
    paperless_url: Annotated[str | None, _flag("Only for a server other than paperless.com.ua.", "URL")] = None,
    state_dir: Annotated[Path | None, _flag("Where the database goes.", "FOLDER")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config.")] = False,
) -> None:
    """Write a config, asking for whatever the flags leave out."""
    path = chosen_path(context.obj) or Path("config.toml")
    if os.path.exists(path) and not force:  # noqa: PTH110 (Path.exists can raise)
        raise UsageError(f"{path} exists already", "Edit it, name another file with --config, or pass --force.")
    asks_all = paperless_login is None
    login = _answer(paperless_login, "--paperless-login", "Paperless login (an e-mail address), or OAuth client id")
    is_oauth = "@" not in login
    kind = "client secret" if is_oauth else "password"
    secrets = {"paperless": _secret(paperless_secret_file, "--paperless-secret-file", f"Paperless {kind}")}
    lines = [f"url = {_quoted(paperless_url)}"] if paperless_url else []
    if is_oauth:
        secrets["paperless-client-id"] = login
        lines += ['client_id = { credential = "paperless-client-id" }', 'client_secret = { credential = "paperless" }']
    else:
        lines += [f"login = {_quoted(login)}", 'password = { credential = "paperless" }']
        question = "Its authenticator's set-up key (empty for none)"
        if (totp_secret_file or asks_all) and (totp := _secret(totp_secret_file, "--totp-secret-file", question, "")):
            secrets["paperless-totp"] = totp
            lines.append('totp_secret = { credential = "paperless-totp" }')
    question = f"LabArchives region ({', '.join(REGIONS)})"
    region = _answer(region or (None if asks_all else "us"), "--region", question, _server, default="us")
    secrets["labarchives-key-id"] = _answer(access_key_id, "--access-key-id", "LabArchives access key id")
    secrets["labarchives-password"] = _secret(access_password_file, "--access-password-file", "Its access password")
    notebook = _answer(notebook, "--notebook", "Notebook to file into")
    timezone = _answer(timezone or (None if asks_all else "UTC"), "--timezone", "Time zone", values.zone, default="UTC")

    state_dir = state_dir or (Path("/var/lib/signbridge") if path.absolute() == SYSTEM_CONFIG else None)
    text = _TEMPLATE.format(
        state_dir=f"state_dir = {_quoted(str(state_dir.absolute()))}"
        if state_dir
        else '# state_dir = "/var/lib/signbridge"',
        timezone=_quoted(timezone),
        paperless="\n".join(lines),
        server=_server(region),
        notebook=_quoted(notebook),
        page=_quoted(DEFAULT_PAGE),
    )
    parse_config(text, path, no_secrets)
    _save(path, text, secrets)
    out.print(f"Wrote {path}, and its secrets in {path.parent / CREDENTIALS_FOLDER}.")
    out.print("Next: `signbridge login`, then `signbridge check`.")


def _save(path: Path, text: str, secrets: dict[str, str]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for name, value in secrets.items():
            write_secret(path.parent / CREDENTIALS_FOLDER / name, value)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        advice = "Run this as a user who may write there, or name another file with --config."
        raise UsageError(f"cannot write in {path.parent}: {error.strerror}", advice) from None


def _answer(
    given: str | None,
    flag: str,
    question: str,
    check: Callable[[str], object] = values.text,
    *,
    default: str | None = None,
    hidden: bool = False,
) -> str:
    """The flag's value, or else what is typed. A typed answer that will not do is asked for again."""
    while True:
        answer = ask(question, flag, default, hidden=hidden) if given is None else given
        try:
            if answer != default:
                check(answer)
            return answer if hidden else answer.strip()
        except ValueError as error:
            if given is not None:
                raise UsageError(f"{flag}: {error}", "Nothing was written.") from None
            err.print(f"That will not do: {error}")


def _secret(file: Path | None, flag: str, question: str, default: str | None = None) -> str:
    try:
        given = read_text(file).strip() if file else None
    except ValueError as error:
        raise UsageError(f"{flag}: {error}", "Nothing was written.") from None
    return _answer(given, flag, question, lambda value: Secret(value, Path()).reveal(), default=default, hidden=True)


def _server(answer: str) -> str:
    if "://" in answer:
        return f"url = {_quoted(str(values.base_url(answer)))}"
    if answer.strip().lower() not in REGIONS:
        raise ValueError(f"should be one of {', '.join(REGIONS)}, or the API's URL")
    return f"region = {_quoted(answer.strip().lower())}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
