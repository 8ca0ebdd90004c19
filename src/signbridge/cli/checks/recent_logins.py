"""Keeps repeated runs of `check` from using up the ten logins that Paperless allows in five minutes.

Each run notes its login and the outcome in a private file in the temporary folder, since the state directory may be
the very thing that is being fixed. The file holds no password and no session.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, TextIO

from signbridge.config.schema import Config, PaperlessAccount
from signbridge.domain.errors import BadCredentials, BridgeError, Passing
from signbridge.domain.plan import MINUTE
from signbridge.services.paperless.client import Account

_WINDOW = 5 * MINUTE
#: After this many logins, settings that have been tried already get their earlier outcome.
_MOST_REPEATS = 4
#: After this many, not even new settings are tried. The daemon needs the rest.
_MOST_LOGINS = 8


@dataclass(frozen=True, slots=True)
class Login:
    at: float
    #: A digest of the server and the account.
    who: str
    #: A digest of the secrets and the network settings. It is too short to find a password from.
    settings: str
    #: What Paperless said of the account, or else why the login failed.
    account: Account | None = None
    cause: str = ""
    advice: str = ""


async def log_in_sparingly(
    config: Config, name: str, log_in: Callable[[], Awaitable[Account]], now: float
) -> tuple[Account, str]:
    """Returns the account, and words to add if that is an earlier run's outcome."""
    who, settings = _digests(config, config.paperless.all_accounts[name])
    logins = [each for each in _read() if 0 <= now - each.at < _WINDOW]
    ours = [each for each in logins if each.who == who]
    same = [each for each in ours if each.settings == settings]
    if same and len(ours) >= _MOST_REPEATS:
        last = same[-1]
        when = f" ({now - last.at:.0f} s ago; not tried again, as Paperless allows ten logins in five minutes)"
        if last.account is None:
            raise BridgeError(last.cause + when, last.advice)
        return last.account, when
    if len(ours) >= _MOST_LOGINS:
        wait = ours[-_MOST_LOGINS].at + _WINDOW - now
        cause = "the login was not tried, as Paperless allows ten in five minutes and the daemon needs some"
        raise BridgeError(cause, f"Check again in {wait + 1:.0f} s.")
    try:
        account = await log_in()
    except BridgeError as error:
        if isinstance(error, BadCredentials):
            _write([*logins, Login(now, who, settings, None, error.cause, error.advice)])
        elif not isinstance(error, Passing) or error.unsure:  # it may have counted, but it settles nothing
            _write([*logins, Login(now, who, "")])
        raise
    _write([*logins, Login(now, who, settings, account)])
    return account, ""


def _digests(config: Config, account: PaperlessAccount) -> tuple[str, str]:
    def digest(*parts: object) -> str:
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    secrets = (account.client_id, account.client_secret, account.password, account.totp_secret, config.network.proxy)
    client_id, *others = (each and each.reveal() for each in secrets)
    network = config.as_written.get("network")
    return digest(str(config.paperless.url), account.login, client_id)[:12], digest(others, network)[:4]


def _open(mode: Literal["r", "w"]) -> TextIO:
    def opener(path: str, flags: int) -> int:
        return os.open(path, (flags | os.O_NOFOLLOW | os.O_NONBLOCK) & ~os.O_TRUNC, 0o600)

    path = Path(tempfile.gettempdir(), f"signbridge-logins-{os.geteuid()}.json")
    file = open(path, mode, encoding="utf-8", opener=opener)  # noqa: SIM115
    if (status := os.fstat(file.fileno())).st_uid != os.geteuid() or status.st_nlink != 1:
        file.close()
        raise PermissionError  # anyone can make a file in that folder
    return file


def _read() -> list[Login]:
    with suppress(OSError, ValueError, TypeError, KeyError), _open("r") as file:
        return [Login(**each | {"account": each["account"] and Account(**each["account"])}) for each in json.load(file)]
    return []


def _write(logins: list[Login]) -> None:
    with suppress(OSError), _open("w") as file:
        json.dump([asdict(each) for each in logins], file)
        file.truncate()
