"""One bad row, a search that lies, and documents, recipients, dates and tags that change under our hands."""

import asyncio
import json

import pytest

from signbridge.domain.plan import Kind
from signbridge.sandbox import Fault
from tests.support.world import ADA, BOB, DAY, events, until

BOOK = {"notebook": "Lab records"}
ALL_SIGNED = [{**BOOK, "file_when": "all-signed"}]


async def list_only(world):
    async with world.engine() as engine:
        assert await engine.polling.run("sweep") is None


async def check_only(world):
    async with world.engine() as engine:
        engine.limit_to(Kind.CHECK)
        await engine.sync()


async def test_a_row_that_cannot_be_read_is_reported_once_and_spoils_no_other(world, logs):
    world.paperless.stray_rows = [None, "text", {"name": "Lease", "id": "x1"}, {"id": 10**30}]
    paper = world.documents.add("Good", signers=[ADA])
    await world.sync()
    report = await world.sync()
    assert world.entry(paper)
    assert any("“Lease” with the id “x1”" in item.cause for item in report.attention)
    assert events(logs, "warning", "error") == ["listing.unreadable_row"] * 4

    world.paperless.stray_rows = []
    assert not (await world.sync()).attention


async def test_an_empty_dated_search_is_checked_against_an_undated_one(world):
    world.paperless.misbinds_dates = True
    world.set(oauth=True, paperless={"since": "2027-01-01"})
    world.documents.add("Old", signers=[ADA], age=30 * DAY)
    papers = [world.documents.add("New", signers=[ADA], in_bin=binned) for binned in (False, True)]
    async with world.running():
        await asyncio.sleep(100)
        papers.append(world.documents.add("Later", signers=[ADA]))
        assert await until(lambda: world.entries(papers[-1])) < 35
    assert [len(world.entries(paper)) for paper in papers] == [1, 1, 1]
    assert len(world.notebooks.items) == 3


async def test_a_bare_403_renews_an_oauth_token_once(world):
    world.paperless.refuses_barely = True
    world.set(oauth=True)
    async with world.running():
        await asyncio.sleep(40)
        world.paperless.sessions.clear()
        paper = world.documents.add("After", signers=[ADA])
        assert await until(lambda: world.entries(paper)) < 45
    assert world.paperless.counts["token"] == 2


@pytest.mark.parametrize("oauth", [False, True])
async def test_drafts_that_go_just_after_they_are_listed_are_not_reported(world, logs, oauth):
    world.set(oauth=oauth)
    drafts = [world.documents.add(f"Draft {number}", awaiting=[ADA]) for number in range(40)]
    signed = world.documents.add("Signed", signers=[ADA])
    await list_only(world)
    world.documents.delete(drafts[0])
    for draft in drafts[1:]:
        draft.accessible = False
    world.documents.delete(signed)
    report = await world.sync()
    assert [item.ids for item in report.attention] == [[signed.id]]
    assert {line["doc_id"] for line in logs if line["log_level"] in ("warning", "error")} == {signed.id}
    assert world.paperless.counts["token" if oauth else "login"] <= 3


@pytest.mark.parametrize("how", [{"deleted": True}, {"accessible": False}], ids=str)
async def test_a_signed_document_that_vanishes_while_it_waits_is_reported(world, logs, how):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB], age=400 * DAY)
    world.documents.add("Newer")
    async with world.running():
        await asyncio.sleep(60)
        world.paperless.faults.append(Fault("search", status=200, body=b"[]", times=2))
        await asyncio.sleep(120)
        assert not (await world.report()).attention, "that a listing leaves it out proves nothing"
        for name, value in how.items():
            setattr(paper, name, value)
        assert await until(lambda: "document.vanished" in events(logs)) < 40
        calls = world.paperless.counts["document"]
        await asyncio.sleep(200)
        assert world.paperless.counts["document"] == calls
    assert [item.ids for item in (await world.sync()).attention] == [[paper.id]]

    paper.deleted, paper.accessible = False, True
    assert not (await world.sync()).attention


@pytest.mark.parametrize("signer", ["lab@example.org", ADA])
async def test_it_is_filed_when_the_last_awaited_recipient_is_taken_off(world, signer):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[signer], awaiting=[BOB], age=400 * DAY)
    await world.sync()
    world.documents.take_off(paper, BOB)
    await world.sync()
    assert world.entry(paper)


@pytest.mark.parametrize("shares", [None, {ADA: 3}], ids=str)
async def test_a_listing_that_leaves_a_recipient_out_files_nothing(world, shares):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    body = json.dumps([{**paper.row(), "shares": shares}]).encode()
    world.paperless.faults.append(Fault("search", status=200, body=body, times=99))
    assert (await world.sync()).documents["awaiting"] == 1
    assert not world.notebooks.items


@pytest.mark.parametrize("begin", [list_only, check_only])
async def test_queued_work_follows_a_since_that_has_moved(world, begin):
    old, new = world.documents.add("Old", signers=[ADA], age=30 * DAY), world.documents.add("New", signers=[ADA])
    await begin(world)
    world.set(paperless={"since": "2027-01-01"})
    assert not (await world.sync()).attention
    assert list(world.notebooks.items.values()) == [world.entry(new)]

    world.set(paperless={"since": None})
    await world.sync()
    assert world.entry(old)


async def test_a_parked_document_that_since_comes_to_exclude_needs_no_attention(world):
    world.documents.add("Old", signers=[ADA], age=30 * DAY)
    world.paperless.faults.append(Fault("signatures", status=404))
    assert (await world.sync()).attention
    world.set(paperless={"since": "2027-01-01"})
    assert not (await world.sync()).attention


def by_tag(world):
    world.paperless.tags = {0: "Contracts", 1: "Grants"}
    world.set(route=[{**BOOK, "tags": ["Contracts"], "page": "Contracts"}, {**BOOK, "page": "Rest"}])


@pytest.mark.parametrize("is_listed", [False, True], ids=["new document", "hidden signature"])
async def test_a_bit_that_has_a_new_name_does_not_route_by_the_old_one(world, is_listed):
    by_tag(world)
    paper = world.documents.add("Tagged", tags=1) if is_listed else None
    async with world.running():
        await asyncio.sleep(40)
        world.paperless.tags = {0: "Holidays", 2: "Contracts"}
        paper = paper or world.documents.add("Tagged", tags=1)
        world.documents.sign(paper, ADA, unlisted=is_listed)
        await until(lambda: world.entries(paper))
    assert world.entry(paper).page.path == "Rest"


async def test_a_stored_bit_is_not_read_by_a_name_that_is_newer(world):
    by_tag(world)
    paper = world.documents.add("Was a grant", signers=[ADA], tags=2)
    await check_only(world)
    world.paperless.tags, paper.tags = {1: "Contracts"}, 0
    async with world.engine() as engine:
        await engine.drain()
    assert world.entry(paper).page.path == "Rest"


async def test_a_backlog_shares_its_readings_of_the_names(world):
    by_tag(world)
    for number in range(30):
        world.documents.add(str(number), signers=[ADA], tags=1)
    await world.sync()
    assert {item.page.path for item in world.notebooks.items.values()} == {"Contracts"}
    assert world.paperless.counts["account"] <= 4
    assert world.paperless.counts["document"] == 0
