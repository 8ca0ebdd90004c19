"""The store's logger. structlog is imported on first use, because `status` reads the store and logs nothing."""

from typing import Any


def logger() -> Any:
    import structlog

    return structlog.get_logger()
