"""`verify` exits 0 only if every signed document is filed and intact."""

import asyncio
from datetime import UTC, datetime

from signbridge.cli.auditing import _is_under_way
from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from tests.support.world import ADA, BOB, DAY


async def test_verify_finds_signed_documents_that_are_not_filed_under_any_account(world, cli):
    world.hurry()
    world.set(paperless={"accounts": {"ada": world.sandbox.account("ada")}}, network={"timeout": "1s"})
    papers = [world.documents.add("Ours", signers=[ADA]), world.documents.add("Hers", signers=[ADA], author=ADA)]
    papers.append(refused := world.documents.add("Its signatures are refused", signers=[ADA]))
    world.paperless.faults.append(Fault(status=400, times=LASTING, about=refused.id))

    result = await cli("verify", "--json")

    assert (result.code, result.json["verdicts"]["not yet filed"]) == (1, [each.id for each in papers])
    assert world.sandbox.writes_seen == 0


async def test_verify_with_a_lost_state_finds_the_late_signature_of_a_document_older_than_since(world, cli):
    paper = world.documents.add("Old", signers=[ADA], awaiting=[BOB], age=400 * DAY)
    await world.sync()
    world.set(paperless={"since": f"{datetime.now(UTC):%Y-%m-%d}"})
    world.lose_state()
    world.documents.sign(paper, BOB)

    result = await cli("verify", "--json")

    assert (result.code, result.json["verdicts"]["not yet filed"]) == (1, [paper.id])
    assert str(world.state) in result.err


async def test_verify_beside_a_daemon_does_not_wait_for_paperless_to_come_back(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.lose_state()
    world.paperless.faults.append(Fault(status=503, times=LASTING))
    async with world.running() as engine:
        await asyncio.sleep(120)
        await engine.store.jobs.add(Kind.EXAMINE, paper.id, Priority.ASKED)
        assert not await _is_under_way(engine.store, world.config, Kind.VERIFY)
