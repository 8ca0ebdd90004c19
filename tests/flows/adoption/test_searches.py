"""Nothing rests on a search, or on a marker coming back as it was sent."""

import asyncio

import pytest

from signbridge.sandbox import Fault
from tests.flows.adoption.support import as_it_is, files
from tests.support.world import ADA, BOB, DAY, events, until

ERROR_4999 = b"<search-tools><error><error-code>4999</error-code></error></search-tools>"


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
