"""What `verify` and `repair` share: they queue jobs, see them done, and give verdicts."""

import asyncio
import time
from collections.abc import AsyncIterator

import typer

from signbridge.cli.common import config_of, err, state_of
from signbridge.cli.one_pass import one_pass
from signbridge.config.load import no_secrets
from signbridge.daemon.engine import Engine
from signbridge.domain.documents import Standing
from signbridge.domain.notebook import FINDINGS, Filing, Verdict
from signbridge.domain.plan import Kind, Priority
from signbridge.monitoring.report import Item, Report, read_report
from signbridge.store import Store
from signbridge.store.lock import is_held

Verdicts = dict[Verdict, list[int]]


async def audit(context: typer.Context, kind: Kind, ids: list[int]) -> tuple[Verdicts, list[Item]]:
    """No ids means every document. Also returns whatever stood in the way."""
    config, began = config_of(context, no_secrets), time.time()
    if is_held(config.state_dir):  # the daemon must make the calls, as it alone can keep to the rate limits
        async with state_of(config) as store:
            await _queue(store, kind, ids)
            err.print("Waiting for the running daemon to do this.")
            while is_held(config.state_dir) and await _is_under_way(store, kind):
                await asyncio.sleep(0.3)
            return await _verdicts(store, ids, began), _obstacles(await read_report(store, config))
    async with one_pass(config := config_of(context), "Reading back") as engine:
        await _by_ourselves(engine, kind, ids)
        return await _verdicts(engine.store, ids, began), _obstacles(await read_report(engine.store, config))


async def _by_ourselves(engine: Engine, kind: Kind, ids: list[int]) -> None:
    if not ids or len(await engine.store.filings.among(ids)) < len(ids):
        engine.limit_to(Kind.CHECK, Kind.SURVEY)
        await engine.drain(["sweep", "labarchives"])
    await _queue(engine.store, kind, ids)
    engine.limit_to(Kind.VERIFY, Kind.EXAMINE, *([Kind.REPAIR, Kind.COMMENT] if kind == Kind.REPAIR else []))
    await engine.drain()


async def _queue(store: Store, kind: Kind, ids: list[int]) -> None:
    async for batch in _filings(store, ids):
        await store.jobs.add_all(kind, (filing.doc_id for filing in batch), Priority.ASKED)
    await store.jobs.revive(None, kind)


async def _is_under_way(store: Store, kind: Kind) -> bool:
    needed = {"service:labarchives", "service:paperless"} if kind == Kind.REPAIR else {"service:labarchives"}
    is_paused = any(problem.key in needed for problem in await store.problems.all())
    return not is_paused and await store.jobs.any_untroubled({kind, Kind.VERIFY, Kind.EXAMINE}, Priority.ASKED)


async def _filings(store: Store, ids: list[int]) -> AsyncIterator[list[Filing]]:
    if ids:
        yield list((await store.filings.among(ids)).values())
        return
    last = -1
    while batch := await store.filings.after(last):
        yield batch
        last = batch[-1].doc_id


async def _verdicts(store: Store, ids: list[int], began: float) -> Verdicts:
    queued = {doc_id async for batch in store.documents.standing_as(Standing.QUEUED) for doc_id in batch}
    found = dict.fromkeys(ids or sorted(queued), Verdict.NOT_YET_FILED)
    async for batch in _filings(store, ids):
        for filing in batch:
            verdict = filing.verdict if (filing.verified_at or 0) >= began else Verdict.UNREADABLE
            found[filing.doc_id] = (
                Verdict.NOT_YET_FILED if verdict == Verdict.INTACT and filing.doc_id in queued else verdict
            )
    wanted = (verdict for verdict in Verdict if verdict != Verdict.UNVERIFIED)
    return {verdict: sorted(doc_id for doc_id in found if found[doc_id] == verdict) for verdict in wanted}


def _obstacles(report: Report) -> list[Item]:
    return [item for item in (*report.attention, *report.notices) if item.kind not in (*FINDINGS, "flagged", "held")]
