"""A secret in the config: given in place, or by where to find it."""

import os
import re
from pathlib import Path

from signbridge.config.files import read_text
from signbridge.domain.secrets import conceal
from signbridge.message import msg

CREDENTIALS_FOLDER = "credentials"
RESTART_UNIT = "systemctl restart signbridge"
_FORMS = msg("give a string, or one of: {forms}", forms='{ env = "NAME" }, { file = "PATH" }, { credential = "NAME" }')


class Secret:
    """Read on first use, so that commands which only look at the state need no secrets."""

    def __init__(self, source: object, folder: Path) -> None:
        if isinstance(source, str):
            source = {"text": source}
        elif not isinstance(source, dict) or len(source) != 1 or set(source) - {"env", "file", "credential"}:
            raise ValueError(_FORMS)
        ((kind, name),) = source.items()
        if not isinstance(name, str):
            raise ValueError(_FORMS)
        self._kind = str(kind)
        self._name = name
        self._folder = folder
        self._value: str | None = None

    def __repr__(self) -> str:
        return "Secret(…)"

    @property
    def path(self) -> Path | None:
        """The file that holds it, if a file does."""
        if self._kind == "file":
            return self._folder / os.path.expanduser(self._name)  # noqa: PTH111 (Path's raises for an unknown ~user)
        return (self._systemd_copy or self._original) if self._kind == "credential" else None

    @property
    def to_apply(self) -> str:
        """How to make the daemon use a new value, in words that can follow "then"."""
        if self._systemd_copy:
            return msg("run `{command}`", command=RESTART_UNIT)
        return msg("restart signbridge") if self._kind == "env" else msg("reload signbridge")

    @property
    def is_fixed_at_start(self) -> bool:
        return self._kind == "env" or self._systemd_copy is not None

    @property
    def is_outdated(self) -> bool:
        """Whether the file has visibly changed since systemd copied it, which it does only at a start."""
        try:
            return self._systemd_copy is not None and read_text(self._original).strip() != self.reveal()
        except ValueError:
            return False

    @property
    def _original(self) -> Path:
        return self._folder / CREDENTIALS_FOLDER / self._name

    @property
    def _systemd_copy(self) -> Path | None:
        if self._kind == "credential" and (loaded := os.environ.get("CREDENTIALS_DIRECTORY")):
            # systemd puts the credential's own name before each file of a folder that it loads.
            for name in (self._name, f"signbridge_{self._name}"):
                if Path(loaded, name).exists():
                    return Path(loaded, name)
        return None

    def reveal(self) -> str:
        if self._value is None:
            self._value = conceal(self._read())
        return self._value

    def _read(self) -> str:
        if path := self.path:
            value, origin = read_text(path).strip(), str(path)
        elif self._kind == "env":
            if self._name not in os.environ:
                raise ValueError(msg("the environment variable {name} is not set", name=self._name))
            value, origin = (
                os.environ[self._name].strip("\r\n"),
                msg("the environment variable {name}", name=self._name),
            )
        else:
            value, origin = self._name, msg("the value")
        if not value:
            raise ValueError(msg("{origin} is empty", origin=origin))
        if re.search(r"[\x00-\x1f\ud800-\udfff]", value):
            raise ValueError(
                msg("{origin} holds several lines or a control character; keep only the secret", origin=origin)
            )
        if is_placeholder(value):
            raise ValueError(msg("{origin} is still the example's; put in your own", origin=origin))
        return value


def is_placeholder(value: str) -> bool:
    return re.fullmatch(r"…|\.\.\.|change[-_ ]?me", value.strip(), re.IGNORECASE) is not None
