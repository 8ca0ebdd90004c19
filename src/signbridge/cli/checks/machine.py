"""Checks that this machine lets the daemon start: its folders, its database and its port."""

import asyncio
import errno
import ipaddress
import os
import shlex
import tempfile
from contextlib import suppress
from pathlib import Path

from signbridge.cli.checks.findings import Findings
from signbridge.cli.common import has_state
from signbridge.config.owners import advice_for_denied, user_name
from signbridge.config.running import published_listen
from signbridge.config.schema import Config
from signbridge.domain.errors import BridgeError, StateError
from signbridge.flows.archive.local_copy.disk import disk_problem, is_away
from signbridge.monitoring.web import cannot_listen
from signbridge.store import Store
from signbridge.store.database import FILE_NAME
from signbridge.store.local_copy.folders import DiskAway, Folders
from signbridge.store.lock import is_held, refuse_root_in_another_users_state

#: A full disk still takes an empty file. This is about the size of a new database with its log.
_ROOM_NEEDED = 2**19


async def check_state(config: Config, findings: Findings) -> bool:
    """Returns whether the state can be used."""
    if not check_folder("state", config.state_dir, "state_dir", findings):
        return False
    with findings.trying("state"):
        for file in (config.state_dir / f"{FILE_NAME}{ending}" for ending in ("", "-wal", "-shm")):
            if file.exists() and not os.access(file, os.R_OK | os.W_OK):
                raise BridgeError(f"{file} cannot be written", advice_for_denied(file, "Let this user write it."))
        async with Store.open(config.state_dir, scratch=True):  # it migrates a copy, as `run` would the original
            pass
        if not has_state(config):
            findings.note("state", f"signbridge has never run in {config.state_dir}", "If it has, correct state_dir.")
        try:
            refuse_root_in_another_users_state(config.state_dir)
        except StateError as error:
            findings.note("state", "root may use any file, so this does not test the service's rights", error.advice)
        return True
    return False


async def check_local_copy(store: Store, folder: Path, findings: Findings) -> None:
    with suppress(OSError):  # `check_folder` meets the same error, and gives advice for it
        if await is_away(store, Folders(folder)):
            problem = disk_problem(DiskAway(), folder)
            findings.fail("local copy", problem.cause, problem.advice)
            return
    check_folder("local copy", folder, "local_copy.dir", findings)


def check_folder(subject: str, folder: Path, key: str, findings: Findings) -> bool:
    """Tries to make a file in the folder, or else where the folder would be made. The file leaves no trace."""
    nearest = folder
    try:
        nearest = _nearest_existing(folder)
        with tempfile.TemporaryFile(dir=nearest) as file:
            file.write(bytes(_ROOM_NEEDED))
    except OSError as error:
        if nearest != folder and not os.path.isdir(nearest):  # noqa: PTH112
            findings.fail(subject, f"{folder} cannot be made: {nearest} is not a folder", f"Change {key}.")
        elif nearest != folder:
            command = shlex.join(["sudo", "install", "-d", "-m", "700", "-o", user_name(os.geteuid()), str(folder)])
            advice = f"Make it with `{command}`, or change {key}." if os.geteuid() else f"Change {key}."
            findings.fail(subject, f"{folder} does not exist, and cannot be made: {error.strerror}", advice)
        else:
            advice = f"Make it a folder that this user may write, or change {key}."
            advice = advice_for_denied(folder, advice) if isinstance(error, PermissionError) else advice
            findings.fail(subject, f"{folder} cannot be written: {error.strerror}", advice)
        return False
    findings.ok(subject, f"{folder} can be written")
    return True


def _nearest_existing(folder: Path) -> Path:
    try:
        folder.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return _nearest_existing(folder.parent)
    return folder


async def check_port(config: Config, findings: Findings) -> None:
    if config.http is None:
        return
    host, port = config.http.listen
    try:
        (await asyncio.get_running_loop().create_server(asyncio.Protocol, host, port)).close()
    except OSError as error:
        running = published_listen(config.state_dir) if is_held(config.state_dir) else None
        if error.errno == errno.EADDRINUSE and running and running[1] == port and _may_overlap(running[0], host):
            findings.ok("page", f"the running daemon listens on {running[0]}:{port}")
            return
        raise cannot_listen(host, port, error) from None
    findings.ok("page", f"{host}:{port} is free")


def _may_overlap(one: str, other: str) -> bool:
    """Whether listening on one host can take the port from the other."""
    try:
        addresses = {ipaddress.ip_address(one), ipaddress.ip_address(other)}
    except ValueError:  # a name
        return True
    return len(addresses) == 1 or any(each.is_unspecified for each in addresses)
