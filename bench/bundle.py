"""An auditor's bundle from the local copy, beside `zip -0` of the same folders."""

import asyncio
import os
import time
from contextlib import suppress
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
        target, ours, theirs, peak = where.folder / "audit.zip", [], [], 0.0
        for _ in range(3):
            os.sync()
            began, process = time.monotonic(), await where.start("export", "--bundle", str(target))
            while process.returncode is None:
                with suppress(OSError, IndexError):  # it has just ended
                    peak = max(peak, Gauge(process.pid).megabytes())
                await asyncio.sleep(0.02)
            assert process.returncode == 0
            ours.append(time.monotonic() - began)
            target.unlink()

            os.sync()
            began, process = (
                time.monotonic(),
                await asyncio.create_subprocess_exec("zip", "-0qr", target, ".", cwd=copy),
            )
            assert await process.wait() == 0
            with target.open("rb") as file:
                os.fsync(file.fileno())
            theirs.append(time.monotonic() - began)
            target.unlink()
    ratio = median(ours) / median(theirs)
    report(f"A bundle of {count:,} documents of 1 MB", f"peak {peak:.0f} MB", "150 MB", peak < 150)
    figure = f"{median(ours):.1f} s, and `zip -0` {median(theirs):.1f} s: {ratio:.1f} times"
    report("  time, as the median of three", figure, "2 times", ratio <= 2)
