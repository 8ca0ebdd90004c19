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

SYSTEM_CONFIG = Path("/etc/signbridge/config.toml")
SYSTEM_STATE = Path("/var/lib/signbridge")

#: A no-break or invisible space, as pasted from a web page. Group 1 matches strings and comments, to keep them.
_ODD_SPACE = re.compile(
    r"""("{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|[^\S \t\n]|[\u200b\ufeff]""",
    re.DOTALL,
)

#: Says, by a key's name, whether a command needs that secret.
Needs = Callable[[str], bool]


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
        advice = "`signbridge init` writes a new one."
        if _is_forbidden(path):
            advice = advice_for_denied(path, "Give this user the right to read it.")
        raise UsageError(f"The config is unusable: {error}.", advice) from None
    return parse_config(text, path, needs)


def _is_forbidden(path: Path) -> bool:
    try:
        path.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def parse_config(text: str, path: Path, needs: Needs) -> Config:
    raw, folder = _toml(text, path), path.absolute().parent
    problems = list(rules.findings(raw, folder, online=needs("proxy")))
    try:
        config = Config.model_validate(raw, context={"folder": folder, "reveal": needs})
        if not problems:
            config.as_written.update(raw)
            return config
    except ValidationError as error:
        problems = [_explained(dict(each)) for each in error.errors(include_input=False)] + problems
    lines = "".join(f"\n  {key}: {problem}" for key, problem in dict.fromkeys(problems))
    raise UsageError(f"{path} needs changes:{lines}", "Every key is described in docs/configuration.md.")


def _toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_ODD_SPACE.sub(lambda found: found[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        # The line may hold a secret, so it is examined and not quoted.
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        if re.search("[“”‘’«»]", line):
            advice = 'That line has typographic quotes; use straight ones (").'
        elif line.lstrip().startswith("```"):
            advice = "That line is a Markdown fence, copied along with the text; remove it."
        elif "\\" in line:
            advice = "That line has a backslash; put its value in single quotes ('…')."
        else:
            advice = 'Text needs quotes, as in timeout = "60s"; true and false are lower case and have none.'
        raise UsageError(f"{path} is not valid TOML: {error}.", advice) from None


def _explained(error: dict[str, Any]) -> tuple[str, str]:
    location = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        return key, "is not a known key" + _meant(location)
    if error["type"] == "missing":
        return key, "is required"
    if error["type"] in ("model_type", "dict_type"):
        named = ", with a name: [paperless.accounts.NAME]" if location[:2] == ("paperless", "accounts") else ""
        return key, f"should be a table{named}"
    message = re.sub(r"^(Value error, |Input )", "", error["msg"])
    if location[:2] in (("labarchives", "uid"), ("labarchives", "users")) and "No such file" in message:
        user = f" --user {location[2]}" if len(location) > 2 else ""
        message += f"; `signbridge login{user}` writes it"
    return key, message


def _meant(location: tuple[str | int, ...]) -> str:
    name = str(location[-1])
    if re.search(r"verify|insecure", name):
        return "; certificate checks cannot be turned off, but network.ca_file adds a private CA"
    if len(location) > 1 and name in Config.model_fields and name not in TABLES:
        return "; it belongs at the top of the file, before any [table]"
    in_account = location[:2] == ("paperless", "accounts")
    if in_account and name in PaperlessConfig.model_fields:
        return "; all accounts share it, so it belongs in [paperless], above the first account"
    table = AccountConfig if in_account else TABLES[str(location[0])] if len(location) > 1 else Config
    homes = [f"[{home}]" for home, other in TABLES.items() if name in other.model_fields]
    return did_you_mean(name, table.model_fields) or (f"; it belongs in {' or '.join(homes)}" if homes else "")
