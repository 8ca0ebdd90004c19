"""How fast documents are filed, at the vendors' real limits."""

import asyncio
import time

from bench.rig import DAY, SIGNER, Rig, report, report_violations, rig, until
from signbridge.sandbox.pdfs import make_pdf

TARGETS = {"stagger": 1.03, "serial": 0.23}
POLL = 30


def _backlog(where: Rig, pacing: str, count: int) -> None:
    where.pace(pacing)
    for number in range(count):
        where.sandbox.documents.add(f"Paper {number}", make_pdf(str(number), 100_000), signers=[SIGNER], age=2 * DAY)


def pace_of(where: Rig) -> float:
    """Seconds for each document, from the first upload to the last."""
    uploads = [call.began for call in where.sandbox.labarchives.calls if call.name == "add_attachment"]
    return (uploads[-1] - uploads[0]) / (len(uploads) - 1)


async def backlog(pacing: str, count: int) -> None:
    async with rig() as where:
        _backlog(where, pacing, count)
        items, began = where.sandbox.notebooks.items, time.monotonic()
        async with where.daemon():
            await until(lambda: len(items) >= count)
        overall, target = (time.monotonic() - began) / count, TARGETS[pacing]
        figure = f"{overall:.3f} s a document with start-up, {pace_of(where):.3f} s once under way"
        report(f"Backlog of {count:,}, {pacing}", figure, f"{target} s", overall <= target)
        report_violations(where)


def backlog_alone(pacing: str, count: int) -> None:
    asyncio.run(backlog(pacing, count))


async def backlog_with_evidence(count: int) -> None:
    """It ends with the last filing, since the proof is collected after that."""
    async with rig() as where:
        where.turn_evidence_on()
        _backlog(where, "stagger", count)
        items, began = where.sandbox.notebooks.items, time.monotonic()
        async with where.daemon():
            await until(lambda: len(items) >= count and len(where.entries("paperless")) == count)
        overall, target = (time.monotonic() - began) / count, TARGETS["stagger"]
        figure = f"{overall:.3f} s a document with start-up; {len(items) - count} long-term entries came in between"
        report(f"Backlog of {count:,}, stagger, with evidence", figure, f"{target} s", overall <= target)
        report_violations(where)


async def cost_of_evidence(count: int) -> None:
    """Compares a `sync` of the same documents, each with one signature, with evidence off and on."""
    calls, database = [], []
    for is_on in (False, True):
        async with rig() as where:
            where.turn_evidence_on()
            _backlog(where, "serial", count)
            where.loosen()
            where.loosen_provider()
            if not is_on:
                where.settings["evidence"] = None
            if await (await where.start("sync")).wait() or len(where.entries("evidence-of")) != count * is_on:
                raise RuntimeError((where.folder / "log").read_text())
            calls.append(where.sandbox.labarchives.counts + where.sandbox.provider.counts)
            database.append(sum(each.stat().st_size for each in (where.folder / "state").glob("signbridge.db*")))
    extra = ", ".join(f"{name} {number / count:.2f}" for name, number in (calls[1] - calls[0]).most_common())
    report(f"Extra calls for each of {count:,} documents", extra)
    filed, proven = (sum(len(e.data) for e in where.entries(kind).values()) for kind in ("paperless", "evidence-of"))
    proof, stored = (proven - filed) / count / 1000, (database[1] - database[0]) / count / 1000
    report("Extra storage for each", f"a second copy with {proof:.1f} kB of proof, and {stored:.1f} kB in the database")


async def plain_script(pacing: str, count: int) -> None:
    async with rig() as where:
        _backlog(where, pacing, count)
        if await (await where.start(module="bench.plain_script")).wait():
            raise RuntimeError((where.folder / "log").read_text())
        report(
            f"A plain labapi script, {count:,} documents, {pacing}",
            f"{pace_of(where):.3f} s a document once under way",
        )
        report_violations(where)


async def fresh_signature(count: int) -> None:
    """Each is made just after a poll has read the listing, which is the worst moment."""
    async with rig() as where:
        _backlog(where, "stagger", count)
        sandbox = where.sandbox
        waiting = [sandbox.documents.add(f"Fresh {n}", awaiting=[SIGNER], age=1.5 * DAY) for n in range(2)]
        async with where.daemon():
            await asyncio.sleep(25)
            for paper, label in zip(waiting, ("while the first sweep is checking", "during the backlog"), strict=True):
                searches = sandbox.paperless.counts["search"]
                await until(lambda: sandbox.paperless.counts["search"] > searches)  # noqa: B023 (used at once)
                await asyncio.sleep(0.05)
                sandbox.documents.sign(paper, SIGNER)
                name = f"{paper.name}.pdf"
                took = await until(lambda: any(i.filename == name for i in sandbox.notebooks.items.values()))  # noqa: B023
                checked, filed = sandbox.paperless.counts["signatures"], len(sandbox.notebooks.items)
                figure = f"{took:.1f} s, with {checked:,} checked and {filed:,} filed of {count:,}"
                report(f"A fresh signature, {label}", figure, f"{POLL + 5} s", took <= POLL + 5)
                await until(lambda: sandbox.paperless.counts["signatures"] > count)
        report_violations(where)
