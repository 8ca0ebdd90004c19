"""Many notebooks, many accounts and many reviews."""

import asyncio
import time

from bench.rig import DAY, SIGNER, report, report_violations, rig, until
from bench.speed import POLL, TARGETS, pace_of
from signbridge.sandbox import Fault, Sandbox
from signbridge.sandbox.pdfs import make_pdf


async def notebooks(count: int) -> None:
    """Each has a route, and a researcher's entry."""
    async with rig() as where:
        where.pace("stagger")
        sandbox, calls = where.sandbox, where.sandbox.labarchives.calls
        books = [sandbox.notebooks.add_book(f"Group {number}") for number in range(count)]
        for book in books:
            sandbox.notebooks.attach(sandbox.notebooks.page("Notes", book), "notes.txt", b"Notes")
        where.settings["route"] = [{"title": [f"{book.name}: *"], "notebook": book.name} for book in books]
        sandbox.documents.add(f"{books[-1].name}: MTA", signers=[SIGNER])
        began = time.monotonic()
        await (await where.start("sync")).wait()
        first = [call.name for call in calls].index("add_attachment")
        figure = f"{first} calls before the first filing, after {calls[first].began - began:.0f} s"
        report(f"{count:,} routed notebooks", figure, "20", first <= 20)
        calls.clear()
        await (await where.start("sync")).wait()
        report("  a quiet sync", f"{len(calls)} calls", "10", len(calls) <= 10)
        report_violations(where)


async def accounts(count: int, documents: int) -> None:
    """Each document is one account's, and is shared with the next. Fresh ones come just after their search."""
    async with rig() as where:
        where.pace("stagger")
        sandbox, names = where.sandbox, [f"person{number}" for number in range(1, count)]
        where.settings["paperless"] = {"accounts": {name: sandbox.account(name) for name in names}}
        logins = [f"{name}@example.org" for name in names]
        for number in range(documents):
            author, other = (logins[each % len(logins)] for each in (number, number + 1))
            pdf = make_pdf(str(number), 100_000)
            sandbox.documents.add(f"Paper {number}", pdf, author=author, signers=[other], age=2 * DAY)
        fresh = [sandbox.documents.add(f"Fresh {each}", author=each, awaiting=[SIGNER]) for each in logins[::4]]
        items, searched = sandbox.notebooks.items, list[str]()
        sandbox.paperless.faults.append(_observer(sandbox, searched))

        async def after_search_by(login: str) -> None:
            searched.clear()
            await until(lambda: login in searched)
            await asyncio.sleep(0.05)

        async def report_delay(what: str) -> None:
            before = len(items)
            report(f"  {what}, with a {POLL} s poll", f"filed after {await until(lambda: len(items) > before):.1f} s")

        began = time.monotonic()
        async with where.daemon():
            await until(lambda: len(items) >= documents)
            overall = (time.monotonic() - began) / documents
            figure = f"{overall:.3f} s a document with start-up, {pace_of(where):.3f} s once under way"
            report(f"Backlog of {documents:,} in {count} accounts", figure, "1.03 s", overall <= TARGETS["stagger"])
            for paper in fresh:
                await after_search_by(paper.author)
                sandbox.documents.sign(paper, SIGNER)
                await report_delay(f"a signature that {paper.author} awaits")
            for login in logins[::4]:  # only a search can find these
                await after_search_by(login)
                sandbox.documents.add(f"New {login}", author=login, signers=[SIGNER])
                await report_delay(f"a new signed document of {login}")
        report("  entries for each document", f"{len(items) / len(sandbox.documents.papers):.2f}")
        report_violations(where)


def _observer(sandbox: Sandbox, searched: list[str]) -> Fault:
    """A fault that never strikes, and notes who searches."""
    return Fault("search", only_if=lambda request: bool(searched.append(sandbox.paperless.caller(request))))


async def reviews(count: int) -> None:
    """All are open, all were uploaded in one month, which cannot be listed in parts, and each gets a note."""
    async with rig() as where:
        where.loosen()
        sandbox = where.sandbox
        where.settings |= {"review": True, "schedule": {"annotate": "30s"}}
        for number in range(count):
            sandbox.documents.add(f"Договір {number}", signers=[SIGNER], age=DAY + number / count * 3650 * DAY)
        async with where.daemon() as gauge:
            await until(lambda: sandbox.labarchives.counts["add_comment"] >= count)
            making = gauge.megabytes()
        for upload in sandbox.annotate.uploads:
            sandbox.annotate.note(upload, SIGNER, "Does this cover shipping? " * 8, subject="the materials")
        async with where.daemon() as gauge:
            await until(lambda: sandbox.labarchives.counts["add_comment"] >= 2 * count)
            carrying = gauge.megabytes()
        figure = f"peak {making:.0f} MB while they are made, {carrying:.0f} MB while a note on each is carried"
        report(f"{count:,} review copies", figure, "150 MB", max(making, carrying) < 150)
