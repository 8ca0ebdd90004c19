"""The work for one document must not grow with the number of documents."""

from bench.lookups import multiply
from signbridge.daemon import schedule
from signbridge.domain.evidence.records import Coverage, State
from signbridge.domain.plan import Kind
from signbridge.services.labarchives import client
from tests.support.operating import daemon_of
from tests.support.world import ADA, DAY, until


async def test_a_fast_backlog_is_searched_before_the_search_would_be_cut_off(world, monkeypatch):
    monkeypatch.setattr(schedule, "_WRITES_BETWEEN_SEARCHES", 5)
    monkeypatch.setattr(client, "_FIRST_ASK", 15)
    monkeypatch.setattr(client, "_LARGEST_ASK", 16)
    for number in range(30):
        world.documents.add(f"Paper {number}", signers=[ADA], age=2 * DAY)
    async with daemon_of(world) as daemon:
        await until(lambda: len(world.notebooks.items) == 30)
        await daemon.engine.polling.run("labarchives")
        assert await daemon.engine.store.jobs.keys(Kind.SURVEY) == []
    assert world.labarchives.counts["modified_since"] > 4 and not world.labarchives.counts["get_entries_for_page"]


async def test_a_new_filing_is_found_for_evidence_without_reading_the_old_ones(world):
    world.documents.add("MTA", signers=[ADA])
    await world.sync()
    multiply(world.state / "signbridge.db", 2000)
    async with world.store() as store:
        steps = []
        await store.db._connection.set_progress_handler(lambda: steps.append(1), 1)
        assert len(await store.evidence.not_looked_at("settings", filed_after=world.now() - 1000)) == 1
    assert len(steps) < 2000


async def test_a_renewal_that_is_queued_is_not_queued_again_at_each_poll(world):
    world.state.mkdir()
    async with world.store() as store:
        for doc_id in (1, 2):
            await store.evidence.save(Coverage(doc_id, State.COVERED, due_at=1))
        await store.jobs.add(Kind.EVIDENCE, 1, 0)
        assert await store.evidence.due(world.now()) == [2]
