"""signbridge init"""

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from signbridge.cli.common import ask, err, out
from signbridge.config import values
from signbridge.config.authenticator import read_authenticator
from signbridge.config.files import read_text, write_secret
from signbridge.config.load import (
    SYSTEM_CONFIG,
    SYSTEM_STATE,
    chosen_path,
    find_config,
    load_config,
    no_secrets,
    parse_config,
)
from signbridge.config.owners import advice_for_denied
from signbridge.config.schema import REGIONS
from signbridge.config.secret import CREDENTIALS_FOLDER, Secret
from signbridge.domain.errors import UsageError
from signbridge.domain.routing.routes import DEFAULT_PAGE
from signbridge.signatures.errors import Malformed
from signbridge.signatures.trust_files import load_authorities

_TEMPLATE = """\
# signbridge. Every key is described in docs/configuration.md; `signbridge check` tests this file.
# {{ credential = "NAME" }} is the file credentials/NAME beside this one, which systemd hands to the service.

{state_dir}
timezone = {timezone}  # for page names and captions

[paperless]
{paperless}

# Paperless shows an account only its own documents. `signbridge init --account NAME` adds another.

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

{evidence}

# A status page, /healthz and /metrics:
# [http]
# listen = "127.0.0.1:8765"
"""
_EVIDENCE = """\
# Long-term proof of each signature; see docs/evidence.md. Providers learn which certificates are being checked.
{off}[signatures]
{off}trust = [{trust}]
{off}[evidence]"""
_EVIDENCE_OFFER = """\
A signature stays provable after its certificate ends only if proof is collected in time. signbridge can do that.
The signers' certificate providers then learn which certificates are being checked. They never see a document."""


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
    account: Annotated[str | None, _flag("Add a Paperless account to the existing config.", "NAME")] = None,
    evidence: Annotated[Path | None, _flag("Collect long-term proof, trusting the authorities in it.", "FILE")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config.")] = False,
) -> None:
    """Write a config, asking for whatever the flags leave out."""
    path = chosen_path(context.obj) or Path("config.toml")
    if account is not None:
        _add_account(find_config(context.obj), account, paperless_login, paperless_secret_file, totp_secret_file)
        return
    if os.path.exists(path) and not force:  # noqa: PTH110 (Path.exists can raise)
        raise UsageError(f"{path} exists already", "Edit it, add to it with --account NAME, or pass --force.")
    lines, secrets = _account("paperless", paperless_login, paperless_secret_file, totp_secret_file)
    lines[:0] = [f"url = {_quoted(paperless_url)}"] if paperless_url else []
    asks_all = paperless_login is None
    question = f"LabArchives region ({', '.join(REGIONS)})"
    region = _answer(region or (None if asks_all else "us"), "--region", question, _server, default="us")
    secrets["labarchives-key-id"] = _answer(access_key_id, "--access-key-id", "LabArchives access key id")
    secrets["labarchives-password"] = _secret(access_password_file, "--access-password-file", "Its access password")
    notebook = _answer(notebook, "--notebook", "Notebook to file into")
    timezone = _answer(timezone or (None if asks_all else "UTC"), "--timezone", "Time zone", values.zone, default="UTC")
    trust = _trust_for_evidence(evidence, asks=asks_all)

    state_dir = state_dir or (SYSTEM_STATE if path.absolute() == SYSTEM_CONFIG else None)
    text = _TEMPLATE.format(
        state_dir=f"state_dir = {_quoted(str(state_dir.absolute()))}"
        if state_dir
        else '# state_dir = "/var/lib/signbridge"',
        timezone=_quoted(timezone),
        paperless="\n".join(lines),
        server=_server(region),
        notebook=_quoted(notebook),
        page=_quoted(DEFAULT_PAGE),
        evidence=_EVIDENCE.format(off="" if trust else "# ", trust=_quoted(trust or "CACertificates.p7b")),
    )
    parse_config(text, path, no_secrets)
    _save(path, text, secrets)
    out.print(f"Wrote {path}, and its secrets in {path.parent / CREDENTIALS_FOLDER}.")
    out.print("Next: `signbridge login`, then `signbridge check`.")


def _trust_for_evidence(given: Path | None, *, asks: bool) -> str:
    """The path of the trust list if evidence is to be turned on, and otherwise nothing."""

    def check(name: str) -> None:
        try:
            load_authorities([Path(name.strip()).expanduser()])
        except Malformed as error:
            raise ValueError(str(error)) from None

    if given or asks:
        err.print(_EVIDENCE_OFFER)
    name = str(given or "")
    if given:
        _answer(name, "--evidence", "", check)
    elif asks:
        with suppress(UsageError):  # a script that was written before this question has no answer for it
            if ask("Turn long-term evidence on? (yes or no)", "--evidence", "no").strip().lower() in ("y", "yes"):
                question = "The file of trusted authorities; see docs/signatures.md (empty to skip)"
                name = _answer(None, "--evidence", question, check, default="")
    return name and str(Path(name).expanduser().absolute())


def _add_account(path: Path, name: str, login: str | None, secret_file: Path | None, totp_file: Path | None) -> None:
    name = _answer(name, "--account", "Its name", values.account_name)
    config = load_config(path, no_secrets)
    if name in config.paperless.accounts:
        raise UsageError(f'{path} has an account "{name}" already', "Edit it there, or choose another name.")
    lines, secrets = _account(f"paperless-{name}", login, secret_file, totp_file)
    for file in (path.parent / CREDENTIALS_FOLDER / each for each in secrets):
        if os.path.exists(file):  # noqa: PTH110
            raise UsageError(f"{file} exists already", "Remove it if nothing uses it, or choose another name.")
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _quoted(name)
    text = "\n".join([read_text(path).rstrip("\n"), "", f"[paperless.accounts.{key}]", *lines, ""])
    parse_config(text, path, no_secrets)
    _save(path, text, secrets)
    out.print(f'Added the account "{name}" to {path}, and its secrets to {path.parent / CREDENTIALS_FOLDER}.')
    out.print("Next: `signbridge check` and `signbridge sync --dry-run`, then reload signbridge.")


def _account(
    stem: str, given_login: str | None, secret_file: Path | None, totp_file: Path | None
) -> tuple[list[str], dict[str, str]]:
    """The lines of one account's table, and its secrets, whose names start with `stem`."""
    login = _answer(given_login, "--paperless-login", "Paperless login (an e-mail address), or OAuth client id")
    is_oauth = "@" not in login
    question = f"Paperless {'client secret' if is_oauth else 'password'}"
    secret = _secret(secret_file, "--paperless-secret-file", question)
    if is_oauth:
        lines, held = [], {"client_id": (f"{stem}-client-id", login), "client_secret": (stem, secret)}
    else:
        lines, held = [f"login = {_quoted(login)}"], {"password": (stem, secret)}
        question = "Its authenticator's set-up key or otpauth:// link (empty for none)"
        asks = totp_file or given_login is None
        if asks and (totp := _secret(totp_file, "--totp-secret-file", question, "", read_authenticator)):
            held["totp_secret"] = (f"{stem}-totp", totp)
    lines += [f"{key} = {{ credential = {_quoted(name)} }}" for key, (name, _) in held.items()]
    return lines, dict(held.values())


def _save(path: Path, text: str, secrets: dict[str, str]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for name, value in secrets.items():
            write_secret(path.parent / CREDENTIALS_FOLDER / name, value)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        advice = "Run this as a user who may write there, or name another file with --config."
        advice = advice_for_denied(path, advice) if isinstance(error, PermissionError) else advice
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
    """The flag's value, or else what is typed. If a typed answer is not valid, the question is asked again."""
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


def _secret(
    file: Path | None, flag: str, question: str, default: str | None = None, check: Callable[[str], object] = str
) -> str:
    try:
        given = read_text(file).strip() if file else None
    except ValueError as error:
        raise UsageError(f"{flag}: {error}", "Nothing was written.") from None
    return _answer(
        given, flag, question, lambda value: check(Secret(value, Path()).reveal()), default=default, hidden=True
    )


def _server(answer: str) -> str:
    if "://" in answer:
        return f"url = {_quoted(str(values.base_url(answer)))}"
    if answer.strip().lower() not in REGIONS:
        raise ValueError(f"should be one of {', '.join(REGIONS)}, or the API's URL")
    return f"region = {_quoted(answer.strip().lower())}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
