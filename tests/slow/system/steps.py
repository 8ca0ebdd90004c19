"""What the parts share. It also runs inside the container, so it needs only the standard library."""
# ruff: noqa: T201

import subprocess
import time
from pathlib import Path

PROJECT = Path(__file__).parents[3]


class Failed(Exception):
    pass


class Skipped(Exception):
    pass


def run(*command, code=0, typed="", timeout=1800, **options):
    """Returns the output, with standard error. `code` is the exit code to expect, or None for any."""
    words = [str(word) for word in command]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(words, input=typed, text=True, timeout=timeout, **streams, **options)
    if code not in (None, done.returncode):
        raise Failed(f"`{' '.join(words)}` ended with {done.returncode}, not {code}:\n{done.stdout[-3000:]}")
    return done.stdout


def holds(claim, condition, within=0):
    """Prints the claim once the condition is true."""
    deadline = time.monotonic() + within
    while not condition():
        if time.monotonic() > deadline:
            raise Failed(f"not so: {claim}")
        time.sleep(0.5)
    print(f"  ok  {claim}", flush=True)
