"""What `verify` and `repair` share: they queue jobs, wait until those are done, and collect the verdicts."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass

import structlog
import typer

from signbridge.cli.common import config_of, err, has_state, state_of
from signbridge.cli.one_pass import one_pass
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.daemon.engine import Engine
from signbridge.domain.archive.local_copy import CopyVerdict
from signbridge.domain.documents import Standing
from signbridge.domain.notebook import FINDINGS, Filing, Verdict
from signbridge.domain.plan import Kind, Priority
from signbridge.flows.archive.local_copy import POLL
from signbridge.flows.archive.local_copy.checking import Checked, check_all
from signbridge.monitoring.attention import DISMISSED
from signbridge.monitoring.evidence import ENTRY_KINDS, PROGRESS_KINDS
from signbridge.monitoring.health import DAEMON
from signbridge.monitoring.items import Item
from signbridge.monitoring.report import read_report
from signbridge.store import Store
from signbridge.store.local_copy.index import FOLDER_PROBLEM, RESTORE, Index
from signbridge.store.lock import is_held

log = structlog.get_logger()

Verdicts = dict[Verdict, list[int]]
_READ_BACKS = (Kind.VERIFY, Kind.EXAMINE, Kind.EVIDENCE_VERIFY)


@dataclass(frozen=True, slots=True)
class Outcome:
    verdicts: Verdicts
    #: None if there is no local copy.
    copies: Checked | None
    #: The problems that may have kept a document from being filed or read back.
    obstacles: list[Item]
    #: Of the entries that hold long-term files.
    long_term: Verdicts

    @property
    def is_all_intact(self) -> bool:
        groups = (
            *self.verdicts.items(),
            *self.long_term.items(),
            *(self.copies.verdicts.items() if self.copies else ()),
        )
        return not any(ids for verdict, ids in groups if verdict not in (Verdict.INTACT, CopyVerdict.INTACT))


async def audit(context: typer.Context, kind: Kind, ids: list[int]) -> Outcome:
    """No ids means every document."""
    config, began = config_of(context, no_secrets), time.time()
    # The copy is restored last, since a repair may put another file in the notebook.
    kinds: list[str] = [Kind.VERIFY, Kind.EVIDENCE_VERIFY]
    if kind == Kind.REPAIR:
        kinds = [Kind.REPAIR, Kind.EVIDENCE_REPAIR, *[RESTORE] * bool(config.local_copy)]
    if is_held(config.state_dir):  # the daemon must make the calls, as it alone can keep to the rate limits
        async with state_of(config) as store:
            err.print("Waiting for the running daemon to do this.")
            for each in kinds:
                await _queue(store, each, ids)
                while is_held(config.state_dir) and await _is_under_way(store, config, each):
                    await asyncio.sleep(0.3)
            return await _outcome(store, config, ids, began)
    had_state = has_state(config)
    async with one_pass(config := config_of(context), "Reading back") as engine:
        if not had_state:  # the state may have been lost, and a new database can still check what is filed
            cause = f"signbridge has never run in {config.state_dir}, so a new database adopts what is already filed"
            log.warning("state.new", cause=cause, advice="If you expected a state there, check state_dir.")
        await _without_daemon(engine, kinds, ids)
        return await _outcome(engine.store, config, ids, began)


async def _without_daemon(engine: Engine, kinds: list[str], ids: list[int]) -> None:
    if POLL in engine.flows.polls:
        await engine.polling.run(POLL)
    if not ids or len(await engine.store.filings.among(ids)) < len(ids):
        engine.limit_to(Kind.CHECK, Kind.SURVEY)
        await engine.drain(name for name in engine.flows.polls if name.partition(":")[0] in ("sweep", "labarchives"))
    for kind in kinds:
        await _queue(engine.store, kind, ids)
        writes = [Kind.COMMENT] if kind in (Kind.REPAIR, Kind.EVIDENCE_REPAIR) else []
        engine.limit_to(kind, *_READ_BACKS, Kind.CHECK, *writes)
        await engine.drain()


async def _queue(store: Store, kind: str, ids: list[int]) -> None:
    if kind == Kind.REPAIR:  # the local copy may be all that is left of a document
        await store.jobs.add_all(kind, await Index(store).folders(ids), Priority.ASKED)
    async for batch in _filings(store, ids):
        found = [filing.doc_id for filing in batch]
        if kind in (Kind.EVIDENCE_VERIFY, Kind.EVIDENCE_REPAIR):
            found = await store.evidence.with_entry_or_claim(found)
        await store.jobs.add_all(kind, found, Priority.ASKED)
    await store.jobs.revive(None, kind)


async def _is_under_way(store: Store, config: Config, kind: str) -> bool:
    if kind == RESTORE:  # a restore works with either service
        return await store.jobs.any_untroubled({kind}, Priority.ASKED)
    kinds, down = {kind, *_READ_BACKS}, {problem.key for problem in await store.problems.all()}
    if "service:paperless" in down:  # these jobs wait for Paperless, however long that takes
        kinds -= {Kind.EXAMINE} if config.local_copy else {Kind.EXAMINE, Kind.REPAIR}
    return "service:labarchives" not in down and await store.jobs.any_untroubled(kinds, Priority.ASKED)


async def _filings(store: Store, ids: list[int]) -> AsyncIterator[list[Filing]]:
    if ids:
        yield list((await store.filings.among(ids)).values())
        return
    last = -1
    while batch := await store.filings.after(last):
        yield batch
        last = batch[-1].doc_id


async def _outcome(store: Store, config: Config, ids: list[int], began: float) -> Outcome:
    copies = await check_all(store, config.local_copy.dir, ids) if config.local_copy else None
    report = await read_report(store, config)
    reported_elsewhere: tuple[str, ...] = (*FINDINGS, "flagged", "held", FOLDER_PROBLEM, DAEMON, DISMISSED)
    reported_elsewhere += (*ENTRY_KINDS.values(), *PROGRESS_KINDS)
    items = [*report.attention, *(item for item in report.notices if item.ids)]
    obstacles = [
        item
        for item in items
        if item.kind not in reported_elsewhere and (not ids or not item.ids or {*ids} & {*item.ids})
    ]
    in_trouble = [each for item in obstacles for each in item.ids if isinstance(each, int)]
    verdicts = await _verdicts(store, ids, in_trouble, began)
    return Outcome(verdicts, copies, obstacles, await _long_term(store, ids, began))


async def _long_term(store: Store, ids: list[int], began: float) -> Verdicts:
    found: Verdicts = {}
    async for batch in _filings(store, ids):
        entries = await store.long_term_entries.among(filing.doc_id for filing in batch)
        for doc_id in sorted(entries):
            found.setdefault(_as_read_since(entries[doc_id], began), []).append(doc_id)
    return found


def _as_read_since(entry: Filing, began: float) -> Verdict:
    is_current = (entry.verified_at or 0) >= began or entry.verdict == Verdict.UNVERIFIED
    return entry.verdict if is_current else Verdict.UNREADABLE


async def _verdicts(store: Store, ids: list[int], in_trouble: list[int], began: float) -> Verdicts:
    queued = {doc_id async for batch in store.documents.standing_as(Standing.QUEUED) for doc_id in batch}
    for doc_id, tracked in (await store.documents.among(in_trouble)).items():
        is_wanted = tracked.standing not in (Standing.SKIPPED, Standing.UNROUTED)
        if is_wanted and tracked.document.signatures_shown > len(tracked.signatures):
            queued.add(doc_id)  # it is listed as signed, but its signatures could not be fetched
    found = dict.fromkeys(ids or sorted(queued), Verdict.NOT_YET_FILED)
    async for batch in _filings(store, ids):
        for filing in batch:
            verdict = _as_read_since(filing, began)
            found[filing.doc_id] = (
                Verdict.NOT_YET_FILED if verdict == Verdict.INTACT and filing.doc_id in queued else verdict
            )
    return {verdict: sorted(doc_id for doc_id in found if found[doc_id] == verdict) for verdict in Verdict}
