"""How soon a person gets an answer from a long history. One real filing is multiplied in the database."""

import asyncio
import socket
import sqlite3
import statistics
import time
from collections.abc import Awaitable, Callable
from contextlib import closing
from pathlib import Path

import aiohttp

from bench.rig import DAY, SIGNER, report, rig


def multiply(database: Path, count: int) -> None:
    numbers = f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count - 1})"
    own = {
        "id": "id + i",
        "doc_id": "doc_id + i",
        "entry_id": "entry_id || i",
        "words": "(id + i) || ' договір ' || i || ' ' || words",
        "created": "created - i * 3000",
        "filed_at": "filed_at - i * 3000",
    }
    with closing(sqlite3.connect(database)) as db, db:
        for table in ("documents", "filings", "signature_verdicts", "journal"):
            names = [
                row[1] for row in db.execute(f"PRAGMA table_info({table})") if (table, row[1]) != ("journal", "id")
            ]
            values = ", ".join(own.get(name, name) for name in names)
            db.execute(f"{numbers} INSERT INTO {table} ({', '.join(names)}) SELECT {values} FROM n, {table}")


async def lookups(count: int) -> None:
    async with rig() as where:
        where.loosen()
        where.sandbox.documents.add("Договір", signers=[SIGNER], age=900 * DAY)
        await (await where.start("sync")).wait()
        multiply(where.folder / "state/signbridge.db", count)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        where.settings["http"] = {"listen": f"127.0.0.1:{port}"}

        async def command(*words: str) -> None:
            assert await (await where.start(*words)).wait() == 0

        async def get(path: str) -> None:
            await (await visitor.get(path, raise_for_status=True)).read()

        async with where.daemon(), aiohttp.ClientSession(f"http://127.0.0.1:{port}") as visitor:
            await asyncio.sleep(5)
            report(f"{count:,} filed documents", "the median of five")
            await _time("status", command, "status")
            await _time("list, with two words", command, "list", "ДОГОВІР", "77")
            await _time("list, with filters", command, "list", "--since", "2020-01-01", "--verdict", "intact")
            await _time("the page", get, "/")
            await _time("the page, with a search", get, "/?q=договір+77")
            await _time("a document's page", get, "/documents/1077")


async def _time(measure: str, ask: Callable[..., Awaitable[None]], *arguments: str) -> None:
    times = []
    for _ in range(5):
        began = time.monotonic()
        await ask(*arguments)
        times.append(time.monotonic() - began)
    report(f"  {measure}", f"{statistics.median(times):.2f} s", "1 s", statistics.median(times) < 1)
