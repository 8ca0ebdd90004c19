"""Boots a copy of the Debian with only loopback for a network, and has `operator_day` run in it."""
# ruff: noqa: T201

import subprocess
import time
from pathlib import Path

from tests.slow.system import debian
from tests.slow.system.steps import Failed, run

_PATIENCE = 20 * 60
_UNIT = """\
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
WorkingDirectory=/root/signbridge
ExecStart=python3 -m tests.slow.system.operator_day
ExecStartPost=touch /root/passed
StandardOutput=append:/root/said
"""


def check(cache, scratch):
    debian.require("systemd-nspawn")
    root = scratch / "signbridge-test"
    run("cp", "--archive", "--reflink=auto", debian.tree(cache), root)
    # Only a host that itself runs systemd can give the container a unit of its own.
    own_unit = [] if Path("/run/systemd/system").exists() else ["--keep-unit"]
    nspawn = ["systemd-nspawn", "--quiet", "--register=no", *own_unit, "--private-network", "--directory", root]
    debian.require_right("start a container", *nspawn, "--pipe", "true")
    debian.checkout(root / "root/signbridge")
    (root / "etc/systemd/system/operator-day.service").write_text(_UNIT)
    (root / "root/said").touch()
    with (root / "root/said").open() as said, (scratch / "console").open("w") as console:
        boot = [*nspawn, "--console=read-only", "--boot", "systemd.unit=operator-day.service"]
        container = subprocess.Popen(boot, stdin=subprocess.DEVNULL, stdout=console, stderr=console)
        try:
            deadline = time.monotonic() + _PATIENCE
            while container.poll() is None and time.monotonic() < deadline:
                time.sleep(1)
                print(said.read(), end="", flush=True)
        finally:
            container.terminate()
            container.wait()
        print(said.read(), end="")
    if not (root / "root/passed").exists():
        raise Failed(f"the console ended with:\n{(scratch / 'console').read_text(errors='replace')[-600:]}")
