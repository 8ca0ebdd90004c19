"""No document and no signature is missed, though Paperless's search hides both."""

import asyncio

import pytest

from signbridge.domain.plan import Kind
from signbridge.flows.archive.discover import CHECKS_PER_POLL
from signbridge.sandbox import Fault
from tests.support.world import ADA, BOB, DAY, events, until


async def listed(world):
    async with world.engine() as engine:
        failure = await engine.polling.run("sweep")
        return failure or sum((await engine.store.documents.counts()).values())


@pytest.mark.parametrize(
    "quirks",
    [
        {"pages_by": "offset", "shuffles_ties": True},
        {"pages_by": "page", "shuffles_ties": True, "oldest_first": True},
        {"pages_by": "page", "most_rows": 300},
        {"pages_by": "offset", "most_rows": 300},
    ],
    ids=str,
)
async def test_thousands_with_one_timestamp_are_listed_whole(world, quirks):
    vars(world.paperless).update(quirks)
    for number in range(3300):
        world.documents.add(str(number), b"%PDF-", time=1_700_000_000_000)
    assert await listed(world) == 3300


async def test_neither_a_short_page_nor_an_empty_one_ends_the_listing(world):
    for number in range(2500):
        world.documents.add(str(number), b"%PDF-", age=number, accessible=number % 3 == 0)
    second_search = lambda request: world.paperless.counts["search"] == 3  # noqa: E731
    world.paperless.faults.append(Fault("search", status=200, body=b"[]", only_if=second_search))
    assert await listed(world) == 834


async def test_a_search_that_cannot_page_is_an_error(world):
    world.paperless.pages_by = "neither"
    for number in range(1500):
        world.documents.add(str(number), b"%PDF-", age=number)
    assert "repeats its first page" in (await listed(world)).cause


async def test_an_old_document_signed_while_the_daemon_was_off_is_filed(world):
    paper = world.documents.add("Old", awaiting=[ADA], age=900 * DAY)
    world.documents.add("Moves the cursor")
    await world.sync()
    world.documents.sign(paper, ADA)
    await world.sync()
    assert world.entry(paper)


async def test_the_poll_sees_an_old_awaited_document_being_signed(world):
    paper = world.documents.add("Old", awaiting=[ADA], age=900 * DAY)
    async with world.running():
        await asyncio.sleep(100)
        world.documents.sign(paper, ADA)
        assert await until(lambda: world.entries(paper)) < 45


async def test_signatures_that_the_listing_hides_are_found_sooner_on_younger_documents(world):
    young, old = world.documents.add("Young", age=3600), world.documents.add("Old", signers=[ADA], age=400 * DAY)
    async with world.running():
        await asyncio.sleep(60)
        for paper in (young, old):
            world.documents.sign(paper, BOB, unlisted=True)
        assert await until(lambda: world.entries(young)) < 100
    assert world.entries(old)[0].version == 1

    await asyncio.sleep(7 * DAY)
    await world.sync()
    assert world.entry(old).version == 2


async def test_full_asks_about_every_document(world):
    paper = world.documents.add("Old", age=400 * DAY)
    await world.sync()
    world.documents.sign(paper, ADA, unlisted=True)
    await world.sync(full=True)
    assert world.entry(paper)


async def test_an_empty_signature_list_takes_nothing_back(world):
    paper = world.documents.add("Signed", signers=[ADA])
    world.paperless.faults.append(fault := Fault("signatures", status=200, body=b"[]"))
    await world.sync()
    fault.times = 1
    report = await world.sync(full=True)
    assert world.entry(paper).version == report.documents["filed"] == 1


@pytest.mark.parametrize("oauth", [False, True])
async def test_a_quiet_poll_is_cheap_and_silent(world, logs, oauth):
    world.hurry()
    world.set(oauth=oauth)
    for number in range(300):
        world.documents.add(str(number), awaiting=[ADA], age=number * DAY)
    await world.sync()
    await asyncio.sleep(30 * DAY)
    async with world.engine() as engine:
        await engine.drain(["labarchives"])
        world.paperless.counts.clear(), world.labarchives.counts.clear(), logs.clear()
        await engine.drain(["paperless", "labarchives"])
    assert world.paperless.counts["search"] <= 3
    assert world.paperless.counts["signatures"] == CHECKS_PER_POLL
    assert world.labarchives.counts == {"modified_since": 1}
    assert events(logs) == []


async def test_a_document_dated_in_the_future_does_not_blind_the_poll(world):
    future = world.documents.add("From 2037", signers=[ADA], age=-3650 * DAY)
    async with world.running():
        await until(lambda: world.entries(future))
        paper = world.documents.add("Today", signers=[ADA])
        assert await until(lambda: world.entries(paper)) < 45


async def test_a_fresh_signature_overtakes_a_backlog(world):
    for number in range(400):
        world.documents.add(str(number), signers=[ADA], age=2 * DAY)
    fresh = world.documents.add("Fresh", awaiting=[BOB], age=3 * DAY)
    async with world.running() as engine:
        await asyncio.sleep(20)
        world.documents.sign(fresh, BOB)
        assert await until(lambda: world.entries(fresh)) < 30 + 5
        assert (await engine.store.jobs.depths())[Kind.FILE] > 100


async def test_a_fresh_signature_does_not_wait_for_its_own_read_back(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    world.set(schedule={"paperless": "2s"})

    async def hog(labarchives):
        while True:
            await labarchives.account("")

    async with world.running() as engine:
        await until(lambda: world.entries(paper), within=60)
        hogs = [asyncio.create_task(hog(engine.resources.labarchives)) for _ in range(3)]
        world.documents.sign(paper, BOB)
        took = await until(lambda: world.entries(paper)[0].version == 2)
        for task in hogs:
            task.cancel()
    assert took < 12
