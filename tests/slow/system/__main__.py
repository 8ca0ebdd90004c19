"""Runs both parts. A part that this machine cannot run is skipped, with the reason."""
# ruff: noqa: T201

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.slow.system import booted, image
from tests.slow.system.steps import Failed, Skipped

PARTS = {"systemd": booted.check, "image": image.check}


def main():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "signbridge-system-test"
    parser = argparse.ArgumentParser(prog="make system-test", description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--cache", type=Path, default=cache, help="keeps the Debian tree between runs: %(default)s")
    options = parser.parse_args()
    failed = False
    for name in [options.only] if options.only else PARTS:
        print(f"{name}:", flush=True)
        try:
            with tempfile.TemporaryDirectory(prefix="signbridge-system-") as scratch:
                PARTS[name](options.cache.absolute(), Path(scratch))
        except Skipped as reason:
            print(f"  skipped: {reason}")
        except (Failed, subprocess.TimeoutExpired) as failure:
            print(f"  FAILED: {failure}")
            failed = True
    sys.exit(failed)


main()
