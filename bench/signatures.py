"""python -m bench.signatures: our digests and verification beside Bouncy Castle's, on the same input."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from bench.rig import report
from signbridge.signatures.arithmetic import IS_NATIVE, SLOW_ADVICE
from signbridge.signatures.arithmetic.curves import CURVES, Curve
from signbridge.signatures.arithmetic.digests import Digest, gost34311, kupyna

JAR = Path(os.environ.get("BCPROV_JAR", "/usr/share/java/bcprov.jar"))
WARM_UP_TURNS = 10
TURNS = 15
VERIFICATIONS_A_TURN = 100

Job = Callable[[], str]


class BouncyCastle:
    """BouncyCastle.java, which first prints the inputs and then does jobs on request."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def read(self) -> list[str]:
        if line := self._process.stdout.readline():
            return line.split()
        raise SystemExit("Bouncy Castle's side stopped. It needs a JDK of version 17 or later.")

    def race(self, name: str, ours: Job, repeats: int) -> tuple[float, float]:
        """The best CPU seconds for one job: ours, and theirs. They take turns, so that load falls on both alike."""
        turns = []
        for _ in range(WARM_UP_TURNS + TURNS):
            print(name, repeats, file=self._process.stdin, flush=True)
            their_seconds, expected = self.read()
            began = time.process_time()
            results = {ours() for _ in range(repeats)}
            turns.append((time.process_time() - began, float(their_seconds)))
            if results != {expected}:
                raise SystemExit(f"{name}: we computed {results}, and Bouncy Castle {expected}")
        our_times, their_times = zip(*turns[WARM_UP_TURNS:], strict=True)
        return min(our_times) / repeats, min(their_times) / repeats


def compare() -> None:
    if not (shutil.which("javac") and JAR.exists()):
        advice = "On Debian: apt install default-jdk-headless libbcprov-java. Elsewhere, also set BCPROV_JAR."
        report("Signatures", f"not measured, for lack of Java or Bouncy Castle. {advice}")
        return
    if not IS_NATIVE:
        report("Signatures", f"not measured, since the arithmetic is running in Python. {SLOW_ADVICE}")
        return
    command = ["java", "-cp", str(JAR), str(Path(__file__).with_name("BouncyCastle.java"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        rival = BouncyCastle(process)
        megabyte = bytes.fromhex(rival.read()[0])
        verifications = {curve.m: _verification(curve, *rival.read()) for curve in (CURVES[6], CURVES[9])}
        for title, name, start, target in (
            ("GOST 34.311", "gost", gost34311, 11),
            ("Kupyna-256", "kupyna", lambda: kupyna(256), 3),
        ):
            ours, theirs = rival.race(name, _digesting(start, megabyte), repeats=1)
            figure = f"{1 / ours:.0f} MB/s, {theirs / ours:.1f} times Bouncy Castle's {1 / theirs:.1f} MB/s"
            report(title, figure, f"{target} times", theirs / ours >= target)
        for m, job in verifications.items():
            ours, theirs = rival.race(str(m), job, VERIFICATIONS_A_TURN)
            figure = f"{ours * 1000:.2f} ms, against Bouncy Castle's {theirs * 1000:.2f} ms"
            report(f"One verification, m = {m}", figure, "no slower", ours <= theirs)


def _digesting(start: Callable[[], Digest], data: bytes) -> Job:
    def job() -> str:
        digest = start()
        digest.update(data)
        return digest.digest().hex()

    return job


def _verification(curve: Curve, digest: str, *numbers: str) -> Job:
    x, y, r, s = (int(number, 16) for number in numbers)
    return lambda: str(curve.verify((x, y), bytes.fromhex(digest), r, s)).lower()


if __name__ == "__main__":
    compare()
