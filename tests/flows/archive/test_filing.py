"""What is filed, and where."""

from itertools import pairwise

import pytest

from signbridge.sandbox import Fault, envelopes
from tests.support.world import ADA, BOB, DAY, EVE, events


@pytest.mark.parametrize("oauth", [False, True])
async def test_a_signed_document_is_filed_once_and_read_back(world, oauth):
    world.set(oauth=oauth)
    signed = world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    binned = world.documents.add("In the bin", signers=[ADA], in_bin=True)
    world.documents.add("Unsigned", awaiting=[ADA])

    report = await world.sync()

    item = world.entry(signed)
    assert (item.filename, item.page.path) == ("Договір.pdf", "Signed documents/2027/2027-01")
    assert item.caption.startswith(f"Signed by Ada (2027-01-15 08:00 UTC). Awaiting {BOB}. [sb1 ")
    assert item.data == signed.signed_file()
    assert world.entry(binned)
    assert len(world.notebooks.items) == report.filings["intact"] == 2
    assert not report.attention

    writes = world.sandbox.writes_seen
    await world.sync(full=True)
    assert world.sandbox.writes_seen == writes


@pytest.mark.parametrize("oauth", [False, True])
async def test_whatever_withsign_answers_the_whole_document_is_filed(world, oauth):
    world.set(oauth=oauth)
    broken = ("no content", "too few", "original", "cut short", "empty", "html", "damaged", "indefinite")
    rebuilt = [world.documents.add(how, signers=[ADA, BOB], withsign=how) for how in broken]
    as_given = [world.documents.add(how, signers=[ADA, BOB], withsign=how) for how in ("envelope", "embedded")]

    await world.sync()

    assert all(world.entry(paper) for paper in rebuilt)
    assert [world.entries(paper)[0].data for paper in as_given] == [paper.signed_file() for paper in as_given]


async def test_nothing_is_filed_while_no_whole_pdf_can_be_had(world):
    paper = world.documents.add("Lost", signers=[ADA], withsign="empty")
    world.paperless.faults.append(fault := Fault("original", how="garbage", times=99))

    report = await world.sync()
    assert not world.notebooks.items
    assert [(item.kind, item.ids) for item in report.notices] == [("retrying", [paper.id])]

    fault.times = 0
    await world.sync()
    assert world.entry(paper)


async def test_a_later_signature_updates_the_same_entry(world, logs):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    first = world.entry(paper)

    world.documents.sign(paper, BOB, name="Богдан Ґалаґан")
    await world.sync()

    assert world.entry(paper) is first
    assert first.version == 2
    assert "Богдан Ґалаґан" in first.caption
    assert "Awaiting" not in first.caption
    assert events(logs).count("document.updated") == 1


async def test_a_signature_over_other_content_is_filed_and_flagged(world):
    paper = world.documents.add("Odd", signers=[ADA])
    paper.signatures.append(envelopes.make_signature("Bob", bytes(32), world.now(), "x"))

    report = await world.sync()

    assert world.entry(paper).caption.startswith("DIGEST MISMATCH.")
    assert [(item.kind, item.ids) for item in report.notices] == [("flagged", [paper.id])]


async def test_awkward_titles_become_usable_file_names(world):
    names = {"a/b\\c": "a-b-c.pdf", "x\x00\ty": "x y.pdf", "<b>1 & 2</b>": "(b)1 & 2(-b).pdf", "100% +": "100% +.pdf"}
    papers_ = {title: world.documents.add(title, signers=[ADA]) for title in (*names, "", "Ї" * 128)}

    await world.sync()

    assert {title: world.entry(papers_[title]).filename for title in names} == names
    assert world.entry(papers_[""]).filename == f"Document {papers_[''].id}.pdf"
    assert world.entry(papers_["Ї" * 128]).filename == "Ї" * 118 + ".pdf"


async def test_the_first_matching_route_decides(world):
    world.paperless.tags = {3: "Контракти"}
    world.notebooks.people["ada-uid-1"] = (ADA, "Ada")
    hers = world.notebooks.add_book("Ada's book", "ada-uid-1")
    book = {"notebook": "Lab records"}
    world.set(
        timezone="Asia/Tokyo",
        labarchives={"users": {"ada": "ada-uid-1"}},
        route=[
            {"title": ["draft *"], "skip": True},
            {**book, "tags": ["контракти"], "page": "By name"},
            {**book, "tags": [5], "page": "By bit"},
            {**book, "counterparty": ["*@elsewhere.example"], "page": "Outside/{title}"},
            {"notebook": hers.id, "user": "ada", "author": [ADA], "page": "{author}/{month}-{day} {id}"},
        ],
    )
    add = world.documents.add
    skipped, unrouted = add("Draft 1", signers=[ADA], tags=8), add("Other", signers=[ADA])
    routed = [add("a", signers=[ADA], tags=8), add("b", signers=[ADA], tags=32), add("c/d", signers=[EVE])]
    by_ada = add("e", signers=[BOB], author=ADA, age=10 * 3600)

    report = await world.sync()

    assert [world.entry(paper).page.path for paper in routed] == ["By name", "By bit", "Outside/c/d"]
    assert world.entry(routed[2]).page.name == "c/d"
    assert (world.entry(by_ada).page.book, world.entry(by_ada).page.path) == (hers, f"{ADA}/01-15 {by_ada.id}")
    assert not world.entries(skipped)
    assert (report.documents["unrouted"], report.notices[0].ids) == (1, [unrouted.id])

    world.set(route=[book])
    await world.sync()
    assert world.entry(unrouted)
    assert world.entry(routed[0]).page.path == "By name"


async def test_all_signed_waits_for_the_last_signer(world):
    world.set(route=[{"notebook": "Lab records", "file_when": "all-signed"}])
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    assert (await world.sync()).documents["awaiting"] == 1
    assert not world.notebooks.items

    world.documents.sign(paper, BOB)
    await world.sync()
    assert world.entry(paper).version == 1


async def test_an_unknown_tag_holds_tagged_documents_back_from_a_later_route(world):
    world.set(route=[{"notebook": "Lab records", "tags": ["Secret"], "page": "Secret"}, {"notebook": "Lab records"}])
    paper = world.documents.add("Tagged", signers=[ADA], tags=1)
    report = await world.sync()
    assert 'no tag "Secret"' in report.attention[0].cause
    assert not world.notebooks.items

    world.paperless.tags = {0: "Secret"}
    assert not (await world.sync()).attention
    assert world.entry(paper).page.path == "Secret"


async def test_renaming_a_notebook_a_folder_or_a_page_does_no_harm(world):
    first = world.documents.add("One", signers=[ADA])
    await world.sync()
    page = world.entry(first).page
    page.name, page.parent.name, page.book.name = "January", "This year", "Renamed"

    second = world.documents.add("Two", signers=[ADA])
    await world.sync()

    assert world.entry(second).page is page


async def test_a_page_that_people_made_is_used(world):
    page = world.notebooks.page("Signed documents/2027/2027-01")
    paper = world.documents.add("One", signers=[ADA])
    await world.sync()
    assert world.entry(paper).page is page


async def test_an_ambiguous_notebook_name_lists_the_ids(world):
    twin = world.notebooks.add_book("Lab records")
    paper = world.documents.add("One", signers=[ADA])

    report = await world.sync()

    assert not world.notebooks.items
    assert all(book.id in report.attention[0].cause for book in world.notebooks.books)
    world.set(route=[{"notebook": twin.id}])
    assert not (await world.sync()).attention
    assert world.entry(paper).page.book is twin


async def test_since_leaves_older_documents_alone(world):
    world.set(paperless={"since": "2027-01-01"})
    world.documents.add("Old", signers=[ADA], age=30 * DAY)
    new = world.documents.add("New", signers=[ADA])
    await world.sync()
    assert list(world.notebooks.items.values()) == [world.entry(new)]


@pytest.mark.parametrize("pacing", ["stagger", "serial"])
async def test_a_backlog_keeps_to_the_limits_as_the_servers_see_them(world, pacing):
    world.set(labarchives={"pacing": pacing})
    world.labarchives.pacing, world.labarchives.latency, world.paperless.latency = pacing, 0.15, 0.15
    for number in range(60):
        world.documents.add(f"Paper {number}", signers=[ADA])

    await world.sync()

    assert len(world.notebooks.items) == 60
    starts = [call.began for call in world.paperless.calls]
    assert min(later - earlier for earlier, later in zip(starts, starts[10:], strict=False)) >= 1
    searches = [call.began for call in world.paperless.calls if call.name == "search"]
    assert min(later - earlier for earlier, later in pairwise(searches)) >= 2
    for earlier, later in pairwise(world.labarchives.calls):
        assert later.began >= (earlier.began + 1 if pacing == "stagger" else earlier.ended)
    names = [call.name for call in world.labarchives.calls]
    assert "add_attachment" not in names[names.index("entry_attachment") :], "read-backs wait for the backlog"
    assert len(names) <= 2 * 60 + 10
