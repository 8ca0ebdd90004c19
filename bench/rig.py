"""A sandbox, and the real daemon running against it."""

import asyncio
import gc
import os
import re
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from signbridge.sandbox import Sandbox
from signbridge.sandbox.notebooks import Item
from tests.support.guard import sitecustomize as guard

LATENCY = 0.15
SIGNER = "ada@example.org"
DAY = 86400


class Rig:
    def __init__(self, sandbox: Sandbox, folder: Path) -> None:
        self.sandbox, self.folder = sandbox, folder
        self.settings: dict[str, Any] = {}
        for service in sandbox.services:
            service.latency = LATENCY

    def pace(self, pacing: str) -> None:
        self.sandbox.labarchives.pacing = pacing
        self.settings["labarchives"] = {"pacing": pacing}

    def turn_evidence_on(self) -> None:
        """Call it before anyone signs. Each document then also gets a long-term entry."""
        self.settings |= self.sandbox.use_provider(self.folder)
        self.sandbox.provider.latency, self.sandbox.provider.gap = LATENCY, 1

    def loosen_provider(self) -> None:
        self.settings["evidence"] = {"requests_per_second": 1000}
        self.sandbox.provider.latency = self.sandbox.provider.gap = 0

    def entries(self, marker: str) -> dict[int, Item]:
        """By document: the filings if `marker` is "paperless", and the long-term entries if it is "evidence-of"."""
        pattern, items = re.compile(rf"\[sb1 {marker}:(\d+) "), self.sandbox.notebooks.items.values()
        return {int(found[1]): item for item in items if (found := pattern.search(item.caption))}

    def loosen(self) -> None:
        """For where only size is measured: no Paperless rate limit, and replies at once."""
        self.pace("serial")
        self.sandbox.paperless.enforces_rates = False
        self.settings["paperless"] = {"requests_per_second": 100_000, "search_gap": "0s"}
        for service in self.sandbox.services:
            service.latency = 0

    async def start(self, *arguments: str, module: str = "signbridge", **env: str) -> asyncio.subprocess.Process:
        config = self.folder / "config.toml"
        config.write_text(self.sandbox.config(self.folder / "state", **self.settings), encoding="utf-8")
        path = os.pathsep.join(filter(None, [str(Path(guard.__file__).parent), os.environ.get("PYTHONPATH")]))
        with (self.folder / "log").open("ab") as log:
            return await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", module, *arguments),
                env={**os.environ, "SIGNBRIDGE_CONFIG": str(config), "PYTHONPATH": path, **env},
                stdout=log,
                stderr=log,
            )

    @asynccontextmanager
    async def daemon(self, **env: str) -> AsyncIterator["Gauge"]:
        process = await self.start("run", **env)
        try:
            yield Gauge(process.pid)
        finally:
            process.terminate()
            await process.wait()


class Gauge:
    """Reads a process's use of memory and CPU, on Linux."""

    def __init__(self, pid: int) -> None:
        self._folder = Path("/proc", str(pid))

    def megabytes(self, which: str = "VmHWM") -> float:
        """The peak, or with "VmRSS" the present."""
        return int(re.findall(rf"{which}:\s+(\d+)", (self._folder / "status").read_text())[0]) / 1024

    def cpu_seconds(self) -> float:
        fields = (self._folder / "stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@asynccontextmanager
async def rig() -> AsyncIterator[Rig]:
    gc.freeze()  # keeps the sandbox's own pauses short
    with tempfile.TemporaryDirectory(prefix="signbridge-bench-") as folder:
        async with Sandbox() as sandbox:
            yield Rig(sandbox, Path(folder))


async def until(condition: Callable[[], object], within: float = 7200) -> float:
    """Returns the seconds that it took."""
    began = time.monotonic()
    async with asyncio.timeout(within):
        while not condition():
            await asyncio.sleep(0.02)
    return time.monotonic() - began


def report(measure: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [target {target}: {'met' if met else 'MISSED'}]"
    print(f"{measure}: {figure}{verdict}", flush=True)


def report_violations(where: Rig) -> None:
    seen = where.sandbox.violations
    report("  rate violations seen by the servers", f"{len(seen)} {'; '.join(seen[:3])}".strip(), "0", not seen)
