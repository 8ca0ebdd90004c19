"""`make mutants`: has mutmut break the code in small ways, and counts how many of those the tests notice.

There are thousands, and a survivor can take a minute, so it tries a sample. A mutant is in the sample by its name,
so two runs can be compared. `mutmut show NAME` shows one.
"""
# ruff: noqa: T201

import argparse
import hashlib
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

#: By exit code. One that makes a test hang counts as killed, but is tried again with the survivors.
_SURVIVED, _HUNG = {0: "survived", 5: "not reached", 33: "not reached"}, (36, -24, 24, 152, 255)


def mutmut(*names, **options):
    return subprocess.run([sys.executable, "-m", "mutmut", "run", *names], **options).returncode


def exit_codes():
    files = (json.loads(path.read_bytes()) for path in Path("mutants/src").rglob("*.meta"))
    return {name: code for file in files for name, code in file["exit_code_by_key"].items()}


def main():
    parser = argparse.ArgumentParser(prog="make mutants", description=__doc__)
    parser.add_argument("--one-in", type=int, default=40, metavar="N", help="1 tries them all; default: %(default)s")
    parser.add_argument("--survivors", action="store_true", help="try only those that survived the last run")
    options = parser.parse_args()
    mutmut("no such mutant", capture_output=True)  # it makes them all, and finds the tests of each function
    codes = exit_codes()
    sample = [name for name in codes if hashlib.sha256(name.encode()).digest()[0] % options.one_in == 0]
    wanted = [name for name in sample if not options.survivors or codes[name] in (None, *_SURVIVED, *_HUNG)]
    if not wanted or mutmut(*wanted):
        sys.exit("mutmut could not run. `mutmut run` says why.")
    after = exit_codes()
    outcomes = {name: _SURVIVED.get(after[name] if name in wanted else codes[name], "killed") for name in sample}
    print(*(f"{outcome}: {name}" for name, outcome in sorted(outcomes.items()) if outcome != "killed"), sep="\n")
    for room in ("domain", "writing", "signatures", ""):
        counts = Counter(outcome for name, outcome in outcomes.items() if name.startswith(f"signbridge.{room}"))
        print(f"{room or 'in all'}: {counts['killed']} of {counts.total()} killed")
    print(f"That is a sample of {len(codes):,}.")


main()
