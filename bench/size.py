"""Memory and CPU with many documents or large ones. The Paperless rate is loosened here."""

import asyncio
import socket
import time
from itertools import pairwise

from bench.rig import DAY, SIGNER, Rig, report, report_violations, rig, until
from signbridge.sandbox.pdfs import make_pdf

_HISTORY = 3650 * DAY


class _Manager(asyncio.DatagramProtocol):
    """Hears what the daemon tells systemd."""

    def __init__(self) -> None:
        self.heard: list[tuple[float, bytes]] = []

    def datagram_received(self, data: bytes, addr: object) -> None:
        self.heard.append((time.monotonic(), data))

    async def listen(self, where: Rig) -> dict[str, str]:
        path = str(where.folder / "notify")
        await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, path, family=socket.AF_UNIX)
        return {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "2000000"}


async def history(count: int, polls: int = 0) -> float:
    """File and read back ten years of documents, then measure the daemon at rest. Returns the CPU seconds."""
    async with rig() as where:
        where.loosen()
        sandbox = where.sandbox
        for number in range(count):
            sandbox.documents.add(f"Договір {number}", signers=[SIGNER], age=DAY + number / count * _HISTORY)
        sandbox.labarchives.skew = -DAY  # so that these filings are not all recent changes in what follows
        async with where.daemon() as gauge:
            await until(lambda: sandbox.labarchives.counts["entry_attachment"] >= count)
            cpu, peak = gauge.cpu_seconds(), gauge.megabytes()
        report(f"{count:,} documents filed and read back", f"{cpu:.0f} s of CPU")
        report("  peak memory", f"{peak:.0f} MB", "100 MB", peak < 100)
        for item in sandbox.notebooks.items.values():
            item.updated -= DAY
        await _at_rest(where)
        if polls:
            await _many_polls(where, polls)
        report_violations(where)
        return cpu


async def _at_rest(where: Rig) -> None:
    paperless, labarchives, _ = where.sandbox.services
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    where.settings["http"] = {"listen": f"127.0.0.1:{port}"}
    manager = _Manager()
    env, began = await manager.listen(where), time.monotonic()
    async with where.daemon(**env) as gauge:
        await until(lambda: manager.heard)
        ready = manager.heard[0][0] - began
        report("  start-up, to READY=1", f"{ready:.2f} s", "1 s", ready < 1)
        await asyncio.sleep(105 - (time.monotonic() - began))
        paperless.counts.clear()
        labarchives.counts.clear()
        await asyncio.sleep(30)  # takes in one poll of each
        calls, peak = paperless.counts + labarchives.counts, gauge.megabytes()
    is_cheap = calls["search"] <= 3 and calls["signatures"] <= 20 and labarchives.counts.total() == 1
    report("  a quiet poll", str(dict(calls)), "3 searches, 20 checks, 1 LabArchives call", is_cheap)
    report("  peak memory over a restart and a sweep", f"{peak:.0f} MB", "100 MB", peak < 100)


async def _many_polls(where: Rig, polls: int) -> None:
    where.settings["schedule"] = {"paperless": "10ms", "labarchives": "50ms"}
    counts, readings = where.sandbox.paperless.counts, []
    counts.clear()
    async with where.daemon() as gauge:
        for mark in (polls // 10, polls // 2, polls):
            await until(lambda: counts["search"] >= mark)  # noqa: B023 (used at once)
            readings.append(gauge.megabytes("VmRSS"))
    figure = ", ".join(f"{each:.1f}" for each in readings)
    report(
        f"  memory after {polls // 10:,}, {polls // 2:,} and {polls:,} polls",
        f"{figure} MB",
        "flat",
        readings[-1] < readings[0] + 2,
    )


async def large_files(megabytes: int, count: int, target: int) -> None:
    """Every other one has to be assembled, which takes the most memory."""
    async with rig() as where:
        where.pace("stagger")
        sandbox, manager = where.sandbox, _Manager()
        for number in range(count):
            pdf = make_pdf(str(number), megabytes * 2**20 - 1000)
            sandbox.documents.add(str(number), pdf, signers=[SIGNER], withsign=("envelope", "too few")[number % 2])
        async with where.daemon(**await manager.listen(where)) as gauge:
            await until(lambda: sandbox.labarchives.counts["entry_attachment"] >= count)
            await asyncio.sleep(3)
            peak = gauge.megabytes()
        fed = [at for at, message in manager.heard if b"WATCHDOG" in message]
        longest = max(later - earlier for earlier, later in pairwise(fed))
        report(f"{count} files of {megabytes} MB", f"peak {peak:.0f} MB", f"{target} MB", peak < target)
        report("  longest gap between watchdog pings due every 0.5 s", f"{longest:.2f} s", "2 s", longest < 2)
        report_violations(where)
