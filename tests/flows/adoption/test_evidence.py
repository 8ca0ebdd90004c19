"""No copy and no typed marker may mislead the archive."""

import asyncio
import re
import shutil

import pytest

from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.adoption.support import as_it_is, files, marker, repair
from tests.support.world import ADA, BOB, DAY, assert_holds, events


@pytest.mark.parametrize("how", ["entry", "same page", "page", "notebook"])
async def test_the_original_is_updated_and_a_copy_never_is(world, paper, how):
    original, notebooks = world.entry(paper), world.notebooks
    if how == "page":
        notebooks.copy_branch(original.page, original.page.book, "Copied")
    elif how == "notebook":
        notebooks.clone(original.page.book, "A clone")
    else:
        notebooks.copy(original, original.page if how == "same page" else notebooks.page("Elsewhere"))
    before = as_it_is(copy := files(world)[1])
    world.lose_state()
    world.documents.sign(paper, BOB)

    report = await world.sync()

    assert_holds(original, paper)
    assert (as_it_is(copy), len(files(world)), report.attention) == (before, 2, [])


async def test_a_clone_is_not_written_to_though_the_routes_now_name_it(world, paper):
    world.notebooks.clone(world.entry(paper).page.book, "This year")
    world.set(route=[{"notebook": "This year"}])
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert [item.version for item in files(world)] == [2, 1]


@pytest.mark.parametrize("lose", [False, True])
async def test_a_clone_with_an_older_version_is_left_alone(world, paper, lose):
    clone = world.notebooks.clone(world.notebooks.books[0], "A clone", uid="someone else")
    world.documents.sign(paper, BOB)
    await world.sync()
    clone.rights[UID] = True
    if lose:
        world.lose_state()
    writes = world.sandbox.writes_seen
    report = await world.sync()
    assert (world.sandbox.writes_seen, report.filings["intact"]) == (writes, 1)


@pytest.mark.parametrize("ours_is_there", [True, False])
async def test_our_caption_on_their_file_does_not_make_it_ours(world, ours_is_there):
    theirs = world.notebooks.attach(world.notebooks.page("Notes"), "mine.pdf", make_pdf("Mine"))
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.notebooks.edit(theirs, caption=(ours := world.entry(paper)).caption)
    if not ours_is_there:
        world.notebooks.delete(ours)
    before = as_it_is(theirs)
    world.lose_state()
    await world.sync()

    report = await repair(world, paper)

    assert (as_it_is(theirs), len(files(world)), report.filings["intact"]) == (before, 2, 1)
    assert_holds(files(world)[1], paper)


@pytest.mark.parametrize("forged", ["unsigned", "another document", "an earlier version"])
@pytest.mark.parametrize("lose", [False, True])
async def test_a_marker_edited_to_fit_a_replaced_file_is_not_intact(world, paper, forged, lose):
    item, other = world.entry(paper), world.documents.add("Other", signers=[ADA, BOB])
    data = {"unsigned": paper.pdf, "another document": other.signed_file(), "an earlier version": item.data}[forged]
    world.documents.sign(paper, BOB)
    await world.sync()
    world.notebooks.edit(item, data=data, caption=re.sub(r"\[sb1.*", marker(paper, data, 2), item.caption))
    if lose:
        world.lose_state()

    for _ in range(2):
        report = await world.sync()
        if lose and forged == "an earlier version":  # it is the document, so it is brought up to date
            assert_holds(item, paper)
        else:
            assert [(each.kind, each.ids) for each in report.attention] == [("changed", [paper.id])]
            assert item.data == data


async def test_a_replaced_file_that_a_new_database_found_is_repaired_beside_it(world, paper):
    replaced = world.entry(paper)
    copy = world.notebooks.copy(replaced, world.notebooks.page("Elsewhere"))
    await asyncio.sleep(60)
    world.notebooks.edit(replaced, data=b"other")
    before = [as_it_is(replaced), as_it_is(copy)]
    world.lose_state()
    assert (await world.sync()).filings["changed"] == 1
    assert not (await repair(world, paper)).attention
    world.lose_state()
    world.documents.sign(paper, BOB)

    assert not (await world.sync()).attention

    *untouched, restored = files(world)
    assert [as_it_is(each) for each in untouched] == before
    assert_holds(restored, paper)


@pytest.mark.parametrize("damage", ["changed", "missing"])
async def test_no_later_entry_comment_or_restart_clears_a_finding(world, paper, damage):
    item = world.entry(paper)
    good = (item.filename, item.data, item.caption)
    world.notebooks.delete(item) if damage == "missing" else world.notebooks.edit(item, data=b"other")
    await asyncio.sleep(8 * DAY)
    assert (await world.sync()).filings[damage] == 1
    world.notebooks.attach(world.notebooks.page("Elsewhere"), *good)
    world.notebooks.attach(world.notebooks.page("Elsewhere"), "x.pdf", b"x", marker(paper, b"x", 9))
    assert (await world.sync(full=True)).filings[damage] == 1


@pytest.mark.parametrize("where", ["their notebook", "the routed page"])
@pytest.mark.parametrize("lose", [False, True])
async def test_a_typed_marker_chooses_nothing(world, where, lose):
    world.set(review=True)
    paper = world.documents.add("MTA", awaiting=[ADA])
    await world.sync()
    book = world.notebooks.add_book("Mine") if where == "their notebook" else None
    page = world.notebooks.page("Signed documents/2027/2027-01", book)
    typed = world.notebooks.attach(page, "MTA.pdf", paper.pdf)
    world.notebooks.edit(typed, caption=marker(paper, paper.pdf))
    before = as_it_is(typed)
    if lose:
        world.lose_state()
    report = await world.sync()
    assert (sum(report.filings.values()), world.annotate.uploads, report.attention) == (0, [], [])
    await asyncio.sleep(60)
    world.documents.sign(paper, ADA)

    await world.sync()

    _, filed = files(world)
    assert_holds(filed, paper)
    assert (filed.page.book.name, as_it_is(typed)) == ("Lab records", before)


async def test_a_typed_marker_does_not_bring_a_skipped_document_out(world):
    world.set(review=True, route=[{"title": ["HR *"], "skip": True}, {"notebook": "Lab records"}])
    paper = world.documents.add("HR file", signers=[ADA])
    world.notebooks.attach(world.notebooks.page("Mine"), "HR file.pdf", b"x", marker(paper, b"x"))
    await world.sync()
    report = await repair(world, paper)
    assert (world.sandbox.writes_seen, report.documents["skipped"]) == (0, 1)


@pytest.mark.parametrize("frozen", [False, True])
async def test_a_restored_backup_takes_a_later_signature_for_what_it_is(world, paper, logs, frozen):
    shutil.copytree(world.state, backup := world.folder / "backup")
    world.entry(paper).page.frozen = frozen
    world.documents.sign(paper, BOB)
    await world.sync()
    world.lose_state()
    backup.rename(world.state)
    before = [*map(as_it_is, files(world))]

    report = await world.sync()

    assert ([*map(as_it_is, files(world))], report.attention, report.filings["intact"]) == (before, [], 1)
    assert events(logs, "error") == []
