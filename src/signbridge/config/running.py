"""The config of a running daemon: what a reload cannot change, and a copy for when the file no longer loads."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from signbridge.config.files import read_text, write_secret
from signbridge.config.load import SYSTEM_STATE, no_secrets
from signbridge.config.schema import Config, HttpConfig, Table, default_state_dir
from signbridge.config.secret import Secret
from signbridge.config.values import listen_address, path_from

_COPY = "running-config.json"


def keys_for_a_restart(running: Config, new: Config) -> list[str]:
    moved = os.path.realpath(new.state_dir) != os.path.realpath(running.state_dir)
    return ["state_dir"] * moved + [key for key, secret in secrets_in(new) if secret.is_outdated]


def secrets_in(value: object, key: str = "") -> Iterator[tuple[str, Secret]]:
    if isinstance(value, Secret):
        yield key, value
    elif isinstance(value, Table | dict):
        for name, each in dict(value).items():
            yield from secrets_in(each, f"{key}.{name}".lstrip("."))
    elif isinstance(value, tuple):
        for number, each in enumerate(value, 1):
            yield from secrets_in(each, f"{key}[{number}]")


@contextmanager
def published(config: Config, path: Path) -> Iterator[None]:
    """Keep a copy with no secrets in the state directory, for `running_copies` to find."""
    keys = _without_secrets(config.as_written, config) | {"state_dir": str(config.state_dir)}
    with suppress(OSError):  # a full disk is reported by the database
        write_secret(config.state_dir / _COPY, json.dumps({"file": os.path.realpath(path), "config": keys}))
    try:
        yield
    finally:
        with suppress(OSError):
            (config.state_dir / _COPY).unlink()


def running_copies(path: Path) -> Iterator[Config]:
    """The config that a daemon last loaded from that file. It is current only while that daemon holds the lock."""
    folders = [default_state_dir(), SYSTEM_STATE]
    with suppress(OSError):  # the file is broken, so this is as lenient as can be
        text = _any_text(path)
        named = re.findall(r"""(?m)^\W*state_dir\s*=\s*["'“”]?([^"'“”\n\0]+)""", text)
        folders[:0] = [path_from(path.absolute().parent, name) for name in named]
    for folder in folders:
        with suppress(ValueError, KeyError, TypeError):
            copy = json.loads(read_text(folder / _COPY))
            if copy["file"] == os.path.realpath(path):
                yield Config.model_validate(copy["config"], context={"folder": folder, "reveal": no_secrets})


def published_listen(state_dir: Path) -> tuple[str, int] | None:
    """Where the daemon that holds this state serves its page."""
    with suppress(ValueError, KeyError, TypeError):
        http = json.loads(read_text(state_dir / _COPY))["config"]["http"]
        return listen_address(http["listen"]) if "listen" in http else HttpConfig().listen
    return None


def _any_text(path: Path) -> str:
    try:
        return read_text(path)
    except ValueError:
        return path.read_text(encoding="utf-8", errors="replace")


def _without_secrets(written: Any, value: object) -> Any:
    """Walks the raw TOML and the parsed config together, since only the parsed config knows what is secret."""
    if isinstance(value, Secret):
        return {"env": "LEFT_OUT"}
    if isinstance(value, Table):
        return {key: _without_secrets(each, getattr(value, key)) for key, each in written.items()}
    if isinstance(value, dict):
        return dict(zip(value, map(_without_secrets, written.values(), value.values()), strict=True))
    if isinstance(value, tuple) and isinstance(written, list):
        return list(map(_without_secrets, written, value))
    if isinstance(value, tuple) and len(value) == 1:  # one value that stands for a list
        return _without_secrets(written, value[0])
    return str(value) if isinstance(value, Path | date) else written
