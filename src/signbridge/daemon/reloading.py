"""Reads the config again for a reload, and says how that went: in the log, and in `status`."""

import asyncio
import os
from pathlib import Path

import structlog

from signbridge.config.load import load_config
from signbridge.config.running import keys_for_a_restart, secrets_in
from signbridge.config.schema import Config
from signbridge.config.secret import RESTART_UNIT
from signbridge.daemon.engine import BAD_CONFIG, NEEDS_RESTART, Engine
from signbridge.domain.errors import BridgeError, StateError
from signbridge.flows.archive.audit.verdicts import trusted_authorities
from signbridge.monitoring.logs import unexpected

log = structlog.get_logger()


async def read_again(path: Path, engine: Engine) -> tuple[Config, list[str]]:
    """The config to go on with, and the changed keys that only a restart can take up."""
    if error := engine.outages.state_error:  # then no engine could be opened, not even the old one again
        raise error
    try:
        config = await asyncio.to_thread(_load, path)
    except Exception as caught:
        raise caught if isinstance(caught, BridgeError) else unexpected(caught) from None
    running = engine.resources.config
    return config.model_copy(update={"state_dir": running.state_dir}), keys_for_a_restart(running, config)


def _load(path: Path) -> Config:
    config = load_config(path)
    trusted_authorities(config.signatures.trust)  # the old engine must not be given up for a list that is unusable
    return config


async def taken_up(engine: Engine, left_over: list[str], **fields: str) -> None:
    config = engine.resources.config
    unread = [key for key, secret in secrets_in(config) if secret.is_fixed_at_start]
    note = {"advice": f"A new value of {', '.join(unread)} needs a restart: {_how_to_restart()}."} if unread else {}
    log.info("config.reloaded", routes=len(config.routes), **fields, **note)
    if left_over:
        error = BridgeError(
            f"the change to {', '.join(left_over)} takes effect only at a restart",
            f"The rest of the config was reloaded. For this, {_how_to_restart()}.",
        )
        log.warning("config.needs_restart", keys=left_over, cause=error.cause, advice=error.advice)
        await _show(engine, NEEDS_RESTART, error)


async def refused(engine: Engine, error: BridgeError) -> None:
    advice = f"{error.advice} The old config is still running; reload once this is put right."
    if _is_under_systemd() and "cannot read" in error.cause:
        advice += f" For a new credential, {_how_to_restart()}."
    one_line = error.cause.replace(":\n  ", ": ").replace("\n  ", "; ").rstrip(".")
    error = BridgeError(f"the config was not reloaded: {one_line}", advice.strip())
    log.error("config.refused", cause=error.cause, advice=error.advice)
    await _show(engine, BAD_CONFIG, error)


async def _show(engine: Engine, key: str, error: BridgeError) -> None:
    try:
        await engine.store.problems.report(key, key, error)
    except StateError as failure:
        engine.outages.state_failed(failure)


def _is_under_systemd() -> bool:
    return "CREDENTIALS_DIRECTORY" in os.environ or "NOTIFY_SOCKET" in os.environ


def _how_to_restart() -> str:
    return f"run `{RESTART_UNIT}`" if _is_under_systemd() else "stop signbridge, and start it again"
