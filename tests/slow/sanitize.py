"""python -m tests.slow.sanitize [TRIALS]: the C extension's tests, under the address and undefined-behaviour
sanitizers. It builds a copy of the package elsewhere, and a compiler's warning fails it too."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).parents[2]
# Python's own flags make signed overflow wrap, which would hide it.
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv -fstrict-overflow -g"
COMPILER = os.environ.get("CC", "gcc")


def build(folder, flags):
    """Copies the package into the folder, with an extension compiled with these flags."""
    shutil.copytree(PROJECT / "src/signbridge", folder / "signbridge", ignore=shutil.ignore_patterns("*.so"))
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--build-lib", folder, "--build-temp", folder / "o"]
    subprocess.run(command, cwd=PROJECT, env={**os.environ, "CC": COMPILER, "CFLAGS": flags}, check=True)
    # The extension is optional, so setup.py succeeds without it.
    if not list(folder.rglob("*.so")):
        sys.exit(f"The C extension did not compile with {flags}. It needs gcc and Python's headers.")


def main(trials):
    with tempfile.TemporaryDirectory(prefix="signbridge-sanitize-") as scratch:
        plain, checked = Path(scratch, "plain"), Path(scratch, "checked")
        build(plain, "-Werror")
        build(checked, SANITIZERS)
        environment = {
            **os.environ,
            "PYTHONPATH": str(checked),
            "LD_PRELOAD": subprocess.check_output([COMPILER, "-print-file-name=libasan.so"], text=True).strip(),
            # Python's own allocator would hide an overrun inside its pools, and Python frees little at exit.
            "PYTHONMALLOC": "malloc",
            "ASAN_OPTIONS": "detect_leaks=0",
            "ARITHMETIC_TRIALS": str(trials),
        }
        where = "from signbridge.signatures.arithmetic import _native; print(_native.__file__)"
        loaded = subprocess.check_output([sys.executable, "-c", where], env=environment, text=True).strip()
        if not Path(loaded).is_relative_to(checked):
            sys.exit(f"Python loads {loaded}, not the sanitized build.")
        # Uncaptured, or a sanitizer's report would die with the process.
        tests = [sys.executable, "-m", "pytest", "-qs", "tests/signatures/arithmetic", "-k", "not python"]
        return subprocess.run(tests, cwd=PROJECT, env=environment, check=False).returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Tests the C extension under the sanitizers.")
    parser.add_argument("trials", nargs="?", type=int, default=10, help="how many times the usual random inputs")
    sys.exit(main(parser.parse_args().trials))
