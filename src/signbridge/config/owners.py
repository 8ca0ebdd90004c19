"""Tells someone who runs a command as the wrong user which user is the right one."""

import os
import pwd
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from signbridge.message import msg


def other_owner(path: Path) -> int | None:
    """The uid that owns the path, unless it is ours. For a path that we cannot see, the nearest folder's counts."""
    for each in (path, *path.parents):
        with suppress(OSError):
            owner = each.stat().st_uid
            return None if owner == os.geteuid() else owner
    return None


def user_name(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"#{uid}"  # sudo's way to name a user by number


def advice_for_denied(path: Path, otherwise: str) -> str:
    """This same command with `sudo -u` before it, if the path belongs to another user."""
    if (owner := other_owner(path)) is None or (owner == 0 and _is_absent(path)):
        return otherwise
    named = os.environ.get("SIGNBRIDGE_CONFIG")  # sudo does not pass that variable on
    command = ["sudo", "-u", user_name(owner), "signbridge", *(["--config", named] if named else []), *sys.argv[1:]]
    return msg(
        "It belongs to the user {user}. Run this as that user: `{command}`.",
        user=user_name(owner),
        command=shlex.join(command),
    )


def _is_absent(path: Path) -> bool:
    """A path that nobody has made yet is not root's just because the folder above it is."""
    try:
        path.lstat()
    except OSError as error:
        return not isinstance(error, PermissionError)
    return False
