"""No copy, typed marker or failed search may mislead the archive."""

import asyncio
import hashlib
import re
import shutil

import pytest

from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import Fault
from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.pdfs import make_pdf
from tests.support.world import ADA, BOB, DAY, assert_holds, events, until

ERROR_4999 = b"<search-tools><error><error-code>4999</error-code></error></search-tools>"


@pytest.fixture
async def paper(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    await asyncio.sleep(600)
    return paper


def as_it_is(item):
    return item.version, item.data, item.caption, len(item.comments)


def marker(paper, data, count=1):
    return f"[sb1 paperless:{paper.id} sigs:{count} sha256:{hashlib.sha256(data).hexdigest()}]"


def files(world):
    return list(world.notebooks.items.values())


async def repair(world, paper):
    async with world.store() as store:
        await store.jobs.add(Kind.REPAIR, paper.id, Priority.ASKED)
    return await world.sync()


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


async def test_the_routed_notebook_goes_before_an_older_entry(world, paper):
    older = world.entry(paper)
    world.notebooks.clone(older.page.book, "This year")
    world.set(route=[{"notebook": "This year"}])
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert [item.version for item in files(world)] == [1, 2]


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


@pytest.mark.parametrize(
    "faults",
    [
        {"modified_since": {"status": 403}, "get_tree_level": {"status": 403}},
        {"modified_since": {"status": 403, "times": 2}, "get_tree_level": {"status": 403}},
        {"modified_since": {"status": 403, "times": 99}, "get_entries_for_page": {"status": 403, "times": 2}},
        {"modified_since": {"status": 404, "body": ERROR_4999, "times": 99}},
        {"modified_since": {"status": 500, "times": 99}},
    ],
)
async def test_a_failed_search_is_not_an_empty_notebook(world, paper, faults):
    world.notebooks.move(world.entry(paper), world.notebooks.page("Moved/Here"))
    world.lose_state()
    new = world.documents.add("New", signers=[ADA])
    world.labarchives.faults += [Fault(call, **how) for call, how in faults.items()]
    await world.sync()
    await world.sync()
    assert files(world) == [world.entry(paper), world.entry(new)]


async def test_a_running_daemon_files_once_the_pages_can_be_read(world, paper):
    world.lose_state()
    new = world.documents.add("New", signers=[ADA])
    world.labarchives.faults += [Fault(call, status=403, times=999) for call in ("modified_since", "get_tree_level")]
    async with world.running():
        await asyncio.sleep(600)
        assert (len(files(world)), "notebook" in [each.kind for each in (await world.report()).attention]) == (1, True)
        world.labarchives.faults.clear()
        await until(lambda: world.entries(new), within=660)
    assert files(world) == [world.entry(paper), world.entry(new)]


@pytest.mark.parametrize("name", ["Lab records", "This year"])
async def test_a_hidden_notebook_is_searched(world, paper, name):
    world.notebooks.books[0].hidden = True
    this_year = world.notebooks.add_book(name)
    world.set(route=[{"notebook": name}])
    world.lose_state()
    new = world.documents.add("New", signers=[ADA])
    await world.sync()
    assert files(world) == [world.entry(paper), world.entry(new)]
    assert world.entry(new).page.book is this_year


async def test_a_caption_fits_a_limit_in_bytes(world):
    world.labarchives.reshape_caption = lambda text: text.encode()[:255].decode(errors="ignore")
    paper = world.documents.add("Договір")
    for number in range(3):
        world.documents.sign(paper, f"s{number}@example.org", name="Костянтин Володимирович Нечуй-Левицький")
    await world.sync()
    world.lose_state()
    await world.sync()
    assert files(world) == [world.entry(paper)]


@pytest.mark.parametrize("keeps", [0, 30, 80])
@pytest.mark.parametrize("fault", [None, Fault("add_attachment", lands=True)])
async def test_nothing_rests_on_the_marker_coming_back(world, logs, keeps, fault):
    world.labarchives.reshape_caption = lambda text: text[:keeps]
    world.labarchives.reshape_comment = lambda text: text[:keeps]
    world.labarchives.faults += [Fault(**vars(fault))] if fault else []
    papers = [world.documents.add(name, signers=[ADA], awaiting=[BOB]) for name in ("One", "Two")]
    await world.sync()
    assert "caption.altered" in events(logs, "warning")
    world.lose_state()
    world.documents.sign(papers[0], BOB)

    report = await world.sync()

    assert sorted((item.filename, item.version) for item in files(world)) == [("One.pdf", 2), ("Two.pdf", 1)]
    assert report.filings["intact"] == 2


async def test_nothing_rests_on_the_search_alone(world, paper):
    moved = world.documents.add("Moved", signers=[ADA], age=DAY)
    await world.sync()
    world.notebooks.move(world.entry(moved), world.notebooks.page("Elsewhere"))
    world.labarchives.search_omits = lambda item: True
    world.lose_state()
    await world.sync()
    assert files(world) == [world.entry(paper), world.entry(moved)]


async def test_their_own_upload_of_the_document_is_counted_and_never_written_to(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    theirs = world.notebooks.attach(world.notebooks.page("Signed documents/2027/2027-01"), "x.pdf", paper.signed_file())
    before = as_it_is(theirs)
    assert ((await world.sync()).filings["intact"], files(world)) == (1, [theirs])
    world.documents.sign(paper, BOB)
    await world.sync()
    world.lose_state()
    await world.sync()
    assert (as_it_is(theirs), files(world)) == (before, [theirs, world.entry(paper)])


async def test_a_notebook_that_the_routes_have_left_is_still_watched(world, paper):
    world.notebooks.add_book("This year")
    world.set(route=[{"notebook": "This year"}])
    await world.sync()
    world.notebooks.edit(world.entry(paper), data=b"other")
    assert (await world.sync()).filings["changed"] == 1


@pytest.mark.parametrize("what", ["page", "folder"])
@pytest.mark.parametrize("when", ["stopped", "running", "lost"])
async def test_new_documents_do_not_follow_a_page_into_the_deleted_items(world, paper, what, when):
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


@pytest.mark.parametrize("status", [403, 500])
async def test_an_unrouted_notebook_that_cannot_be_read_holds_nothing_up(world, status):
    book = world.notebooks.add_book("A colleague's")

    def includes_it(request):
        return request.query.get("nbid", book.id if "modified_since" in request.path else "") == book.id

    world.labarchives.faults.append(Fault(status=status, times=999, only_if=includes_it))
    paper, began = world.documents.add("MTA", signers=[ADA]), world.now()
    report = await world.sync()
    assert world.entry(paper).created - began < 30
    assert (report.attention, ["A colleague's" in each.cause for each in report.notices]) == ([], [True])
    world.labarchives.faults.clear()
    assert not (await world.sync()).notices


async def test_many_notebooks_cost_few_calls(world):
    books = [world.notebooks.add_book(f"Group {number}") for number in range(100)]
    world.set(route=[{"title": [book.name], "notebook": book.name} for book in books])
    world.documents.add("Group 7", signers=[ADA])
    await world.sync()
    assert [call.name for call in world.labarchives.calls].index("add_attachment") <= 20
    world.labarchives.calls.clear()
    await world.sync()
    assert len(world.labarchives.calls) <= 10


@pytest.mark.parametrize("most_results", [5000, 10])
async def test_a_fresh_signature_does_not_wait_for_earlier_filings_to_be_examined(world, most_results):
    world.set(route=[{"notebook": "Lab records", "page": "{title}"}])
    for number in range(40):
        world.documents.add(f"Old {number}", signers=[ADA], age=5 * DAY)
    await world.sync()
    await asyncio.sleep(5 * DAY)
    world.lose_state()
    world.labarchives.most_results = most_results
    new = world.documents.add("New", signers=[ADA])
    async with world.running():
        assert await until(lambda: world.entries(new)) < 25
        counts = (await world.report()).filings
        assert (counts["intact"] < 10, counts["unverified"] >= 5) == (True, True)
    assert ((await world.sync()).filings["intact"], len(files(world))) == (41, 41)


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
