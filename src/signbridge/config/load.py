"""Finds and reads the config, and reports everything that is wrong with it at once."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from signbridge.config import rules
from signbridge.config.files import read_text
from signbridge.config.owners import advice_for_denied
from signbridge.config.schema import TABLES, AccountConfig, Config, PaperlessConfig
from signbridge.config.values import did_you_mean
from signbridge.domain.errors import UsageError
from signbridge.language.reasons import reason_of
from signbridge.message import joined, msg

SYSTEM_CONFIG = Path("/etc/signbridge/config.toml")
SYSTEM_STATE = Path("/var/lib/signbridge")

#: A no-break or invisible space, as pasted from a web page. Group 1 matches strings and comments, to keep them.
_ODD_SPACE = re.compile(
    r"""("{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|[^\S \t\n]|[\u200b\ufeff]""",
    re.DOTALL,
)

#: Says, by a key's name, whether a command needs that secret.
Needs = Callable[[str], bool]

_WRONG_TYPE = {
    "missing": msg("is required"),
    **dict.fromkeys(("bool_type", "bool_parsing"), msg("should be true or false")),
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), msg("should be a number")),
    "greater_than": msg("should be more than zero"),
}


class ConfigMistakes(UsageError):
    """Its cause has a line for each mistake."""

    def __init__(self, path: Path, mistakes: list[tuple[str, str]], *, lacks_a_secret: bool) -> None:
        heading = msg("{path} needs changes:", path=str(path))
        lines = [joined(": ", mistake) for mistake in dict.fromkeys(mistakes)]
        super().__init__(joined("\n  ", [heading, *lines]), msg("Every key is described in docs/configuration.md."))
        self.in_one_line = joined(" ", [heading, joined("; ", lines)])
        #: Whether a file that holds a secret cannot be read.
        self.lacks_a_secret = lacks_a_secret


def all_secrets(key: str) -> bool:
    return True


def no_secrets(key: str) -> bool:
    return False


def chosen_path(given: Path | None) -> Path | None:
    """The file that the user named, by flag or by environment."""
    named = os.environ.get("SIGNBRIDGE_CONFIG")
    return given or (Path(named) if named else None)


def find_config(given: Path | None) -> Path:
    if chosen := chosen_path(given):
        return chosen
    if os.path.exists("config.toml"):  # noqa: PTH110 (Path.exists raises in a folder that we may not enter)
        return Path("config.toml")
    if os.path.exists(SYSTEM_CONFIG) or _is_forbidden(SYSTEM_CONFIG):  # noqa: PTH110
        return SYSTEM_CONFIG
    raise UsageError(
        f"There is no config at ./config.toml or {SYSTEM_CONFIG}.",
        "Run `signbridge init` to write one, or name yours with --config.",
    )


def load_config(path: Path, needs: Needs = all_secrets) -> Config:
    try:
        text = read_text(path)
    except ValueError as error:
        advice: str = msg("`signbridge init` writes a new one.")
        if _is_forbidden(path):
            advice = advice_for_denied(path, msg("Give this user the right to read it."))
        raise UsageError(msg("the config is unusable: {reason}", reason=reason_of(error)), advice) from None
    return parse_config(text, path, needs)


def _is_forbidden(path: Path) -> bool:
    try:
        path.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def parse_config(text: str, path: Path, needs: Needs) -> Config:
    raw, folder = _toml(text, path), path.absolute().parent
    problems, errors = list(rules.findings(raw, folder, online=needs("proxy"))), []
    try:
        config = Config.model_validate(raw, context={"folder": folder, "reveal": needs})
        if not problems:
            config.as_written.update(raw)
            return config
    except ValidationError as error:
        errors = [dict(each) for each in error.errors(include_input=False)]
    lacks_a_secret = any(isinstance(_system_error(each), OSError) for each in errors)
    raise ConfigMistakes(path, [*map(_explained, errors), *problems], lacks_a_secret=lacks_a_secret)


def _toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_ODD_SPACE.sub(lambda found: found[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        # The line may hold a secret, so it is examined and not quoted.
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        if re.search("[“”‘’«»]", line):
            advice = msg('That line has typographic quotes; use straight ones (").')
        elif line.lstrip().startswith("```"):
            advice = msg("That line is a Markdown fence, copied along with the text; remove it.")
        elif "\\" in line:
            advice = msg("That line has a backslash; put its value in single quotes ('…').")
        else:
            advice = msg('Text needs quotes, as in timeout = "60s"; true and false are lower case and have none.')
        raise UsageError(msg("{path} is not valid TOML: {reason}", path=str(path), reason=str(error)), advice) from None


def _explained(error: dict[str, Any]) -> tuple[str, str]:
    location = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        return key, msg("is not a known key{hint}", hint=_meant(location))
    if error["type"] in ("model_type", "dict_type"):
        if location[:2] == ("paperless", "accounts"):
            return key, msg("should be a table, with a name: [paperless.accounts.NAME]")
        return key, msg("should be a table")
    if error["type"] != "value_error":
        return key, _WRONG_TYPE.get(error["type"]) or error["msg"].removeprefix("Input ")
    reason = reason_of(error["ctx"]["error"])
    is_uid = location[:2] in (("labarchives", "uid"), ("labarchives", "users"))
    if is_uid and isinstance(_system_error(error), FileNotFoundError):
        command = f"signbridge login --user {location[2]}" if len(location) > 2 else "signbridge login"
        return key, msg("{reason}; `{command}` writes it", reason=reason, command=command)
    return key, reason


def _system_error(error: dict[str, Any]) -> object:
    return error["ctx"]["error"].__cause__ if error["type"] == "value_error" else None


def _meant(location: tuple[str | int, ...]) -> str:
    name = str(location[-1])
    if re.search(r"verify|insecure", name):
        return msg("; certificate checks cannot be turned off, but network.ca_file adds a private CA")
    if len(location) > 1 and name in Config.model_fields and name not in TABLES:
        return msg("; it belongs at the top of the file, before any [table]")
    in_account = location[:2] == ("paperless", "accounts")
    if in_account and name in PaperlessConfig.model_fields:
        return msg("; all accounts share it, so it belongs in [paperless], above the first account")
    table = AccountConfig if in_account else TABLES[str(location[0])] if len(location) > 1 else Config
    homes = [f"[{home}]" for home, other in TABLES.items() if name in other.model_fields]
    elsewhere = msg("; it belongs in {table}", table=" / ".join(homes)) if homes else ""
    return did_you_mean(name, table.model_fields) or elsewhere
