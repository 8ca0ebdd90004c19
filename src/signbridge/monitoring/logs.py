"""Structured logs on standard error."""

import logging
import os
import sys
import traceback
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import structlog
from structlog.typing import EventDict

from signbridge.config.schema import LogConfig
from signbridge.domain.advice import with_ids
from signbridge.domain.errors import BridgeError
from signbridge.domain.secrets import scrub
from signbridge.domain.text import one_line
from signbridge.message import msg

_SYSLOG = {"debug": 7, "info": 6, "warning": 4, "error": 3}


def configure(config: LogConfig) -> None:
    is_terminal = sys.stderr.isatty()
    if config.format == "console" or (config.format == "auto" and is_terminal):
        render: Any = structlog.dev.ConsoleRenderer(colors=is_terminal, sort_keys=False)
    else:
        render = structlog.processors.JSONRenderer(ensure_ascii=False)
    prefixed = _goes_to_the_journal()

    def finish(logger: object, level: str, event: EventDict) -> str:
        line = str(render(logger, level, event))
        return f"<{_SYSLOG[level]}>{line}" if prefixed else line

    structlog.configure(
        processors=[structlog.processors.TimeStamper("iso"), _tidy, finish],
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, config.level.upper())),
        logger_factory=lambda *_: _StandardError(),
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_FromLibraries()], force=True)


def silence() -> None:
    """For commands that report everything themselves."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    logging.disable()


def unexpected(error: BaseException) -> BridgeError:
    """Describes a bug by its exception type and place. Its text is left out, as it could hold a secret."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "signbridge" in PurePath(frame.filename).parts] or frames
    places = " < ".join(f"{PurePath(frame.filename).name}:{frame.lineno}" for frame in reversed(ours[-3:]))
    return BridgeError(
        msg("signbridge met an unexpected {error} at {places}", error=type(error).__name__, places=places),
        msg("Nothing is lost. Please report this line."),
    )


def _tidy(logger: object, level: str, event: EventDict) -> EventDict:
    if isinstance(event.get("advice"), str):  # the journal has put in the id of any advice that is about one item
        event["advice"] = with_ids(event["advice"], [])
    fields = {key: scrub(one_line(value)) if isinstance(value, str) else value for key, value in event.items()}
    return {"timestamp": event["timestamp"], "level": level, "event": event["event"], **fields}


def _goes_to_the_journal() -> bool:
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


class _StandardError:
    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):  # a full disk or a closed pipe must not stop the work
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = msg


class _FromLibraries(logging.Handler):
    """Keeps every line structured. Only the message's template is shown, since its values can be URLs."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        cause = {"cause": unexpected(error).cause} if error else {}
        level = (
            "debug" if record.name.startswith("aiohttp") else "warning"
        )  # aiohttp's are about malformed requests to the page
        message = str(record.msg).partition("\n")[0]
        getattr(structlog.get_logger(), level)("library.message", source=record.name, message=message, **cause)
