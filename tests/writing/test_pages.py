"""Filing goes on whatever people do to the pages."""

import pytest

from signbridge.domain.errors import Refused
from signbridge.domain.notebook import Place
from signbridge.sandbox import Fault
from signbridge.writing.attachments import Upload
from signbridge.writing.safe_write import Scope
from tests.support.world import ADA, BOB, assert_holds, said


async def test_a_frozen_page_is_continued(world):
    old = world.documents.add("Old", signers=[ADA], awaiting=[BOB])
    await world.sync()
    frozen = world.entry(old)
    frozen.page.frozen = True
    new = world.documents.add("New", signers=[ADA])
    world.documents.sign(old, BOB)

    report = await world.sync()

    _, late = world.entries(old)
    assert_holds(late, old)
    assert late.page is world.entry(new).page
    assert late.page.path == "Signed documents/2027/2027-01 (2)"
    (pointer,) = said(frozen)
    assert "2027-01 (2)" in pointer
    assert not report.attention

    late.page.frozen = True
    world.lose_state()
    world.documents.sign(old, "third@example.org")
    await world.sync()
    assert [(item.page.name, len(item.comments)) for item in world.entries(old)] == [
        ("2027-01", 1),
        ("2027-01 (2)", 1),
        ("2027-01 (3)", 0),
    ]


@pytest.mark.parametrize("depth", [0, 1, 2])
async def test_a_deleted_page_or_folder_is_made_again(world, depth):
    first = world.documents.add("First", signers=[ADA])
    await world.sync()
    doomed = world.entry(first).page
    for _ in range(depth):
        doomed = doomed.parent
    world.notebooks.delete(doomed)

    second = world.documents.add("Second", signers=[ADA])
    await world.sync()

    assert world.entry(second).page.path == "Signed documents/2027/2027-01"
    assert len(world.notebooks.branches) == 3


async def test_filing_does_not_wait_for_a_look_at_the_deleted_items(world):
    world.documents.add("First", signers=[ADA])
    await world.sync()
    world.labarchives.faults.append(Fault("get_tree_level", status=403, times=99))
    paper = world.documents.add("Second", signers=[ADA])
    assert ((await world.sync()).attention, len(world.entries(paper))) == ([], 1)


async def test_a_page_that_may_not_be_read_holds_nothing_for_a_search(world):
    private, page = world.notebooks.page("A"), world.notebooks.page("B")
    item = world.notebooks.attach(page, "a.pdf", b"")
    world.labarchives.faults.append(Fault("get_entries_for_page", status=403, times=99, about=private.id))
    async with world.engine() as engine:
        notebook = await engine.resources.notebooks.named(None, "Lab records")
        unknown = Place.along(notebook, "B")
        assert (await engine.resources.pages.locate(notebook, item.id, last=unknown)).page_id == page.id
    assert world.labarchives.counts["get_entries_for_page"] == 2


async def test_a_page_that_refuses_an_entry_twice_is_not_asked_a_third_time(world):
    (page := world.notebooks.page("Signed")).frozen = True
    async with world.engine() as engine:
        resources = engine.resources
        place = Place(await resources.notebooks.named(None, "Lab records"), "0", page.id, ("Signed",))

        async def where():
            return place

        async with resources.writer.enter(Scope("test", Upload, None, None)) as write:
            with pytest.raises(Refused):
                await resources.attachments.add(write, Upload, where, "a.pdf", "", b"x")
    assert world.labarchives.counts["add_attachment"] == 2


async def test_of_two_notebooks_that_differ_in_case_the_exact_name_wins(world):
    world.notebooks.add_book("LAB RECORDS")
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    assert world.entry(paper).page.book.name == "Lab records"


async def test_a_user_whose_notebooks_cannot_be_listed_holds_up_no_other(world):
    world.notebooks.people["olenas-uid"] = ("olena@example.org", "Olena")
    world.set(labarchives={"users": {"olena": "olenas-uid"}})
    world.labarchives.faults.append(Fault(status=500, times=99, about="olenas-uid"))
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    assert world.entry(paper)
