"""python -m bench.soak: kills the real daemon again and again, while a share of all replies are faulty."""

import argparse
import asyncio
import random
import sys
import time
from collections import Counter

from bench.rig import DAY, SIGNER, Rig, rig
from signbridge.domain.evidence.records import State
from signbridge.sandbox import Fault, authority
from signbridge.sandbox.documents import Paper
from signbridge.sandbox.envelopes import open_envelope
from signbridge.sandbox.faults import random_fault
from signbridge.sandbox.notebooks import Item
from signbridge.sandbox.provider import YEAR
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verify import verify_file
from signbridge.store import Store

TIMEOUT = 1.5
#: A provider that fails twice running is left alone for half a minute, which can be the rest of a pass.
MOST_PASSES = 200
VARIANTS = ("envelope",) * 6 + ("indefinite", "no content", "too few", "empty")


async def soak(documents: int, kills: int, share: float, seed: int, has_evidence: bool) -> bool:
    chance, began, faults = random.Random(seed), time.monotonic(), Counter[str]()

    def chaos() -> Fault | None:
        fault = random_fault(chance, TIMEOUT - 0.3) if chance.random() < share else None
        faults["faulty" if fault else "sound"] += 1
        return fault

    async with rig() as where:
        sandbox = where.sandbox
        where.pace("serial")
        # OAuth, because the password API allows only ten logins in five minutes, and each start is one.
        where.settings |= {"oauth": True, "network": {"timeout": f"{TIMEOUT}s"}}
        where.settings["route"] = [{"notebook": "Lab records", "page": "Signed/{year}/{month}"}]
        if has_evidence:
            where.turn_evidence_on()
            where.loosen_provider()
        for service in (*sandbox.services, sandbox.provider):
            service.latency, service.chaos = 0.02, chaos
        for number in range(documents):
            age, variant = chance.uniform(0, 700 * DAY), chance.choice(VARIANTS)
            sandbox.documents.add(f"Paper {number}", signers=[SIGNER], age=age, withsign=variant)
        in_writes = 0
        for number in range(kills):
            paper = chance.choice(list(sandbox.documents.papers.values()))
            sandbox.documents.sign(paper, f"late{number}@example.org")
            in_writes += await _run_and_kill(where, chance)
            if number % 20 == 19:
                print(f"{number + 1} kills, {len(sandbox.notebooks.items)} entries", flush=True)
        passes = 1
        while not await _sync_finishes(where) and passes < MOST_PASSES:  # the faults go on to the end
            passes += 1
        missed, doubled = _count(where, has_evidence)
        long_term = len(where.entries("evidence-of"))
        log = (where.folder / "log").read_text(encoding="utf-8")
    print(
        f"{documents:,} documents, {long_term:,} long-term files, {kills} late signatures, "
        f"{kills} kills ({in_writes} during a write), "
        f"{faults['faulty']:,} faulty replies of {faults.total():,}; then {passes} passes of sync; "
        f"{(time.monotonic() - began) / 60:.0f} minutes\n"
        f"missed {missed}, doubled {doubled}, rate violations {len(sandbox.violations)} {sandbox.violations[:5] or ''}"
    )
    return not (missed or doubled or sandbox.violations or "met an unexpected" in log)


async def _run_and_kill(where: Rig, chance: random.Random) -> bool:
    """Half of the kills wait for a write to be on the wire. Returns whether this one met one."""
    writing, process = asyncio.Event(), await where.start("run")
    await asyncio.sleep(chance.uniform(2.5, 5))
    if chance.random() < 0.5:
        where.sandbox.labarchives.on_write = lambda *_: writing.set()
        await asyncio.wait([waiting := asyncio.create_task(writing.wait())], timeout=3)
        waiting.cancel()
    process.kill()
    await process.wait()
    return writing.is_set()


async def _sync_finishes(where: Rig) -> bool:
    """Whether signbridge itself says that nothing is left. Waiting for a provider does not change its exit code."""
    if await (await where.start("sync")).wait():
        return False
    async with Store.open(where.folder / "state") as store:
        return not await store.evidence.ids_in_state(State.WAITING)


def _count(where: Rig, has_evidence: bool) -> tuple[int, int]:
    """Documents that lack an entry, a signature or its proof; and entries, folders and pages that are there twice."""
    notebooks, filings, long_term = where.sandbox.notebooks, where.entries("paperless"), where.entries("evidence-of")
    later = Authorities([Certificate(authority.root().certificate)]).with_clock(lambda: time.time() + 3 * YEAR)

    def holds(item: Item | None, paper: Paper) -> bool:
        content, signatures, _ = open_envelope(item.data) if item else (None, [], None)
        return (content, len(signatures)) == (paper.pdf, len(paper.signatures))

    def is_proven(paper: Paper) -> bool:
        if (item := long_term.get(paper.id)) is None or not holds(item, paper):
            return False
        return all(each.validity == "valid" for each in verify_file(item.data, None, later))

    papers = where.sandbox.documents.papers.values()
    missed = sum(not holds(filings.get(each.id), each) or (has_evidence and not is_proven(each)) for each in papers)
    paths = [branch.path for branch in notebooks.branches.values()]
    return missed, len(notebooks.items) - len(filings) - len(long_term) + len(paths) - len(set(paths))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--faults", type=float, default=0.1, help="the share of replies")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--evidence", action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args()
    sys.exit(not asyncio.run(soak(options.documents, options.kills, options.faults, options.seed, options.evidence)))
