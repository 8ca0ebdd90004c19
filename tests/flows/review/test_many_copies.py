"""Turning review on for an archive, workspaces, and listings that come in parts."""

import asyncio
from datetime import UTC, datetime

import pytest

from signbridge.daemon.preview import preview
from signbridge.sandbox import Fault
from signbridge.services.annotate import client
from tests.flows.review.support import PI
from tests.support.world import ADA, BOB, DAY, events, said

pytestmark = pytest.mark.usefixtures("reviewing")


def days_ago(world, days):
    return datetime.fromtimestamp(world.now() - days * DAY, UTC).date()


async def planned(world):
    async with world.engine(dry=True) as engine:
        return [line for line in await preview(engine, full=False) if "review cop" in line]


async def test_documents_older_than_since_get_no_copy_until_it_is_moved(world):
    old, new = (world.documents.add(str(age), signers=[ADA], age=age * DAY) for age in (400, 5))
    world.set(annotate={"since": days_ago(world, 10)})
    await world.sync()
    assert [each.pdf for each in world.annotate.uploads] == [new.pdf]
    async with world.store() as store:
        assert "annotate.since" in (await store.reviews.get(old.id)).reason

    world.set(annotate={"since": days_ago(world, 500)})
    assert (await world.sync()).reviews["open"] == 2
    world.set(annotate={"since": days_ago(world, 1)})
    world.lose_state()
    assert (await world.sync()).reviews["open"] == len(world.annotate.uploads) == 2


async def test_a_dry_run_counts_the_copies_that_a_sync_then_makes(world):
    world.set(review=False)
    for age in (400, 5):
        world.documents.add(f"Filed {age}", signers=[ADA], age=age * DAY)
    await world.sync()
    world.documents.add("Not yet filed", signers=[ADA])
    world.documents.add("Locked", signers=[ADA], protected=True)
    world.documents.add("Unsigned", awaiting=[BOB])
    world.set(review=True)
    assert await planned(world) == ["Would make 3 review copies"]
    world.set(annotate={"since": days_ago(world, 10)})
    assert (await planned(world), world.annotate.uploads) == (["Would make 2 review copies"], [])

    await world.sync()

    assert (await planned(world), len(world.annotate.uploads)) == ([], 2)
    world.lose_state()
    assert await planned(world) == []
    world.annotate.faults.append(Fault("listDocuments", status=500, times=99))
    assert "2 review copies, less any that A.nnotate already has" in (await planned(world))[0]


@pytest.mark.parametrize("lacks", ["authorizeReader", "createAccount"])
async def test_a_server_with_workspaces_gets_one_notice_and_the_reviews_go_on(world, logs, lacks):
    world.annotate.workspace, world.annotate.lacks = "77", {lacks}
    book = {"notebook": "Lab records"}
    world.set(
        annotate={"workspace": 77}, route=[{**book, "title": ["A"], "reviewers": [BOB]}, {**book, "reviewers": [PI]}]
    )
    papers = [world.documents.add(title, signers=[ADA]) for title in "ABC"]
    await world.sync()
    world.annotate.note(world.annotate.uploads[0], PI, "Note")
    report = await world.sync()

    (notice,) = (each for each in report.notices if "workspace" in each.advice)
    assert f"add the reviewers to the workspace 77: {BOB}, {PI}" in notice.advice
    assert (report.attention, report.reviews["open"], events(logs).count("reviewers.not_admitted")) == ([], 3, 1)
    assert sum(len(world.entry(paper).comments) for paper in papers) == 4

    world.annotate.lacks.clear()
    world.documents.add("D", signers=[ADA])
    assert [each for each in (await world.sync()).notices if "workspace" in each.advice] == []


async def test_a_reviewer_who_is_refused_is_not_taken_for_a_workspace(world):
    world.annotate.faults.append(Fault("authorizeReader", status=200, body=b"ERR blocked", times=99))
    world.documents.add("A", signers=[ADA])
    assert "blocked" in (await world.sync()).attention[0].cause


async def test_long_listings_come_in_parts_and_miss_nothing(world, monkeypatch):
    monkeypatch.setattr(client, "PART_LIMIT", 700)
    monkeypatch.setattr(client, "MONTH_LIMIT", 2000)
    world.set(annotate={"open_for": "400d"})
    papers = []
    for number in range(3):
        papers.append(world.documents.add(str(number), signers=[ADA]))
        await world.sync()
        await asyncio.sleep(40 * DAY)
    world.lose_state()
    await world.sync()
    for copy, text in zip(world.annotate.uploads, ("Short", "Longer than a month may be. " * 100, "{ }"), strict=True):
        world.annotate.note(copy, PI, text)

    report = await world.sync()

    assert [len(said(world.entry(paper))) for paper in papers] == [2, 2, 2]
    assert report.attention == []
    world.labarchives.counts.clear()
    await world.sync()
    assert world.labarchives.counts["entry_info"] == 0
