"""People rename, move and throw away our folders and pages."""

import asyncio

import pytest

from tests.flows.adoption.support import files, marker
from tests.support.world import ADA, DAY, events, until


@pytest.mark.parametrize("what", ["page", "folder"])
@pytest.mark.parametrize("when", ["stopped", "running", "lost"])
async def test_new_documents_do_not_follow_a_page_into_the_deleted_items(world, logs, paper, what, when):
    page = world.entry(paper).page
    if when == "running":
        async with world.running():
            second = world.documents.add("Second", signers=[ADA])
            await until(lambda: world.entries(second))
            world.notebooks.discard(page if what == "page" else page.parent)
            new = world.documents.add("New", signers=[ADA])
            await until(lambda: world.entries(new))
    else:
        world.notebooks.discard(page if what == "page" else page.parent)
        if when == "lost":
            world.lose_state()
        new = world.documents.add("New", signers=[ADA])
    report = await world.sync()
    assert (world.entry(new).page.path, world.entry(paper).page) == ("Signed documents/2027/2027-01", page)
    assert [paper.id in each.ids for each in report.notices if "API Deleted Items" in each.cause] == [True]
    assert ([each.kind for each in report.notices], events(logs, "warning")) == (["discarded"], ["page.discarded"])


@pytest.mark.parametrize("what", ["top folder", "folder", "page", "moved"])
async def test_filing_goes_on_in_the_pages_that_hold_our_entries(world, paper, what):
    page = world.entry(paper).page
    if what == "moved":
        world.notebooks.move_branch(page.parent.parent, world.notebooks.add_branch(page.book, "Admin", is_page=False))
    else:
        {"top folder": page.parent.parent, "folder": page.parent, "page": page}[what].name = "Renamed"
    branches = len(world.notebooks.branches)
    world.lose_state()
    new = world.documents.add("New", signers=[ADA])
    await world.sync()
    await asyncio.sleep(31 * DAY)
    later = world.documents.add("Next month", signers=[ADA])
    await world.sync()
    assert (world.entry(new).page, world.entry(later).page.parent) == (page, page.parent)
    assert len(world.notebooks.branches) == branches + 1


async def test_a_renamed_top_folder_takes_next_years_pages_too(world, paper):
    top = world.entry(paper).page.parent.parent
    top.name = "Renamed"
    world.lose_state()
    await asyncio.sleep(366 * DAY)
    new = world.documents.add("New", signers=[ADA])
    await world.sync()
    assert world.entry(new).page.path == "Renamed/2028/2028-01"


async def test_a_typed_marker_lends_its_page_to_nobody(world):
    old = world.documents.add("Old", signers=[ADA], age=3600)
    world.notebooks.attach(world.notebooks.page("Mine/2027/2027-01"), "x.pdf", old.pdf, marker(old, old.pdf))
    new = world.documents.add("New", signers=[ADA])
    await world.sync()
    assert {item.page.path for item in files(world)[1:]} == {"Signed documents/2027/2027-01"}
    assert world.entry(new)


async def test_a_discarded_page_is_reported_until_it_is_moved_back(world, paper):
    folder = (page := world.entry(paper).page).parent
    world.notebooks.discard(page)
    await asyncio.sleep(8 * DAY)
    assert [each.kind for each in (await world.sync()).notices] == ["discarded"]
    world.notebooks.move_branch(page, folder)
    assert not (await world.sync()).notices
