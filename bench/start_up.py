"""The CPU time of the quick commands, beside that of importing only the libraries that `status` cannot do without."""

import asyncio
import compileall
import resource
import sys
from collections.abc import Awaitable, Callable
from functools import partial

import signbridge
from bench.rig import SIGNER, report, rig

_BASELINE = "import asyncio, sqlite3, typer; from pydantic import BaseModel"


async def start_up(turns: int = 15) -> None:
    compileall.compile_dir(signbridge.__path__[0], quiet=1)  # as pip does when it installs
    async with rig() as where:
        where.loosen()
        where.sandbox.documents.add("MTA", signers=[SIGNER])
        await (await where.start("sync")).wait()
        starts = {
            "imports": partial(asyncio.create_subprocess_exec, sys.executable, "-c", _BASELINE),
            "--help": partial(where.start, "--help"),
            "status": partial(where.start, "status"),
        }
        rounds = [{name: await _cpu_seconds(start) for name, start in starts.items()} for _ in range(turns)]
    best = {name: min(each[name] for each in rounds) for name in starts}
    baseline = best.pop("imports")
    report("Importing asyncio, sqlite3, typer and pydantic", f"{baseline:.2f} s of CPU, the best of {turns}")
    for name, seconds in best.items():
        figure = f"{seconds:.2f} s, {seconds / baseline:.1f} times that"
        report(f"  {name}", figure, "0.35 s, or 1.5 times", seconds <= max(0.35, 1.5 * baseline))


async def _cpu_seconds(start: Callable[[], Awaitable[asyncio.subprocess.Process]]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert await (await start()).wait() == 0
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
