"""Reads the config again for a reload, and says how that went: in the log, and in `status`."""

import asyncio
import os
from pathlib import Path

import structlog

from signbridge.config.load import ConfigMistakes, load_config
from signbridge.config.running import keys_for_a_restart, secrets_in
from signbridge.config.schema import Config
from signbridge.config.secret import RESTART_UNIT
from signbridge.daemon.engine import BAD_CONFIG, NEEDS_RESTART, Engine
from signbridge.domain.errors import BridgeError, StateError
from signbridge.flows.verdicts import trusted_authorities
from signbridge.message import joined, msg
from signbridge.monitoring.logs import unexpected

log = structlog.get_logger()


async def read_again(path: Path, engine: Engine) -> tuple[Config, list[str]]:
    """The config to go on with, and the changed keys that only a restart can take up."""
    if error := engine.outages.state_error:  # no engine could be opened now, not even with the old config
        raise error
    try:
        config = await asyncio.to_thread(_load, path)
    except Exception as caught:
        raise caught if isinstance(caught, BridgeError) else unexpected(caught) from None
    running = engine.resources.config
    return config.model_copy(update={"state_dir": running.state_dir}), keys_for_a_restart(running, config)


def _load(path: Path) -> Config:
    config = load_config(path)
    trusted_authorities(config.signatures.trust)  # an unusable list must fail here, before the old engine stops
    return config


async def report_success(engine: Engine, left_over: list[str], **fields: str) -> None:
    config = engine.resources.config
    unread = [key for key, secret in secrets_in(config) if secret.is_fixed_at_start]
    note = {"advice": f"A new value of {', '.join(unread)} needs a restart: {_how_to_restart()}."} if unread else {}
    log.info("config.reloaded", routes=len(config.routes), **fields, **note)
    if left_over:
        error = BridgeError(
            msg("the change to {keys} takes effect only at a restart", keys=", ".join(left_over)),
            msg("The rest of the config was reloaded. For this, {restart}.", restart=_how_to_restart()),
        )
        log.warning("config.needs_restart", keys=left_over, cause=error.cause, advice=error.advice)
        await _show(engine, NEEDS_RESTART, error)


async def report_refusal(engine: Engine, error: BridgeError) -> None:
    advice = [error.advice, msg("The old config is still running; reload when you have corrected this.")]
    if _is_under_systemd() and isinstance(error, ConfigMistakes) and error.lacks_a_secret:
        advice.append(msg("For a new credential, {restart}.", restart=_how_to_restart()))
    one_line = error.in_one_line if isinstance(error, ConfigMistakes) else error.cause
    error = BridgeError(msg("the config was not reloaded: {cause}", cause=one_line), joined(" ", filter(None, advice)))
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
    return (
        msg("run `{command}`", command=RESTART_UNIT)
        if _is_under_systemd()
        else msg("stop signbridge, and start it again")
    )
