"""An auditor's bundle from the local copy, beside `zip -0` of the same folders."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from statistics import median

from bench.rig import SIGNER, Gauge, report, rig
from signbridge.sandbox.pdfs import make_pdf


async def against_zip(count: int) -> None:
    """Each document is 1 MB, and its folder holds it twice. Both times include flushing the ZIP to the disk."""
    async with rig() as where:
        where.loosen()
        where.settings["local_copy"] = {"dir": str(copy := where.folder / "copy")}
        for number in range(count):
            where.sandbox.documents.add(f"Договір {number}", make_pdf(str(number), 2**20), signers=[SIGNER])
        assert await (await where.start("sync")).wait() == 0
        where.sandbox.documents.papers.clear()
        where.sandbox.notebooks.items.clear()
        target, peak = where.folder / "audit.zip", 0.0

        async def bundle() -> None:
            nonlocal peak
            process = await where.start("export", "--bundle", str(target))
            while process.returncode is None:
                with suppress(OSError, IndexError):  # it has just ended
                    peak = max(peak, Gauge(process.pid).megabytes())
                await asyncio.sleep(0.02)
            assert process.returncode == 0

        async def plain_zip() -> None:
            assert await (await asyncio.create_subprocess_exec("zip", "-0qr", target, ".", cwd=copy)).wait() == 0
            with target.open("rb") as file:
                os.fsync(file.fileno())

        rounds = [(await _timed(bundle, target), await _timed(plain_zip, target)) for _ in range(3)]
    report(f"A bundle of {count:,} documents of 1 MB", f"peak {peak:.0f} MB", "150 MB", peak < 150)
    for index, measure in enumerate(("time", "CPU time")):
        ours, theirs = (median(each[index] for each in runs) for runs in zip(*rounds, strict=True))
        figure = f"{ours:.1f} s, and `zip -0` {theirs:.1f} s: {ours / theirs:.1f} times"
        report(f"  {measure}, as the median of three", figure, "2 times", ours <= 2 * theirs)


async def _timed(write: Callable[[], Awaitable[None]], target: Path) -> tuple[float, float]:
    """The seconds that it took, and the CPU seconds of the processes that it ran."""
    target.unlink(missing_ok=True)
    os.sync()
    before = os.times()
    await write()
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return after.elapsed - before.elapsed, cpu
