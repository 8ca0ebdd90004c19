"""A "#sign" caption sends a PDF out, once, and only when it may."""

import asyncio

import pytest

from signbridge.daemon.preview import preview
from signbridge.sandbox import Fault
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.signing.helpers import PDF, order, sent
from tests.support.faults import LOST_REPLIES
from tests.support.world import ADA, BOB, DAY, EVE, events, said, until


@pytest.mark.parametrize("oauth", [False, True])
async def test_the_round_trip(world, oauth):
    world.set(oauth=oauth, review=True, route=[{"notebook": "Lab records", "title": ["something else"]}])
    item = order(world, f"<p>Final. #Sign Ada &lt;{ADA.upper()}&gt; and {BOB}.</p>")
    await world.sync()
    (paper,) = sent(world)
    assert (paper.name, paper.pdf, list(paper.shares)) == ("Протокол №7", PDF, [ADA, BOB])

    for signer in (ADA, BOB):
        world.documents.sign(paper, signer)
        report = await world.sync()

    assert world.entry(paper).page is item.page
    assert [text.split()[0] for text in said(item)] == ["Sent", "Signed", "Signed", "Complete:"]
    assert (len(world.annotate.uploads), report.attention, item.version) == (0, [], 1)  # no route asks for a review
    async with world.store() as store:
        (step,) = (step for step in await store.journal.about(paper.id, item.id) if step.event == "request.sent")
    assert (step.details["changed_by"], step.details["recipients"], len(step.details["sha256"])) == (
        "Olena",
        [ADA, BOB],
        64,
    )


@pytest.mark.parametrize("lose", [False, True])
async def test_adding_an_address_shares_the_same_document(world, lose):
    item = order(world)
    await world.sync()
    if lose:
        world.lose_state()
        await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA}, {BOB}")
    await world.sync()
    (paper,) = sent(world)
    assert world.documents.mail == [(ADA, paper.id), (BOB, paper.id)]
    assert len(item.comments) == 2


async def test_replacing_the_file_sends_nothing_and_says_why(world):
    item = order(world)
    await world.sync()
    world.notebooks.edit(item, data=make_pdf("New"), caption=f"#sign {ADA} {BOB}")
    await world.sync()
    world.notebooks.edit(item)
    await world.sync()
    assert len(world.documents.mail) == len(sent(world)) == 1
    assert ["new entry" in text for text in said(item)] == [False, True]


@pytest.mark.parametrize(
    ("caption", "data", "quirks", "words"),
    [
        (f"#sign {ADA}, {EVE}", PDF, {}, EVE),
        ("#sign ada@example.org.evil.example", PDF, {}, "may not be asked"),
        ("#sign ada@example", PDF, {}, "not an e-mail address"),
        ("#sign", PDF, {}, "no e-mail address"),
        (f"#sign {ADA}", b"PK a Word file", {}, "not a PDF"),
        (f"#sign {ADA}", PDF, {"largest_upload": 10}, "too large"),
        (f"#sign {ADA}", PDF, {"unpaid": True}, "unpaid"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_refusal_gets_one_comment_and_is_no_failure(world, logs, caption, data, quirks, words):
    vars(world.paperless).update(quirks)
    item = order(world, caption, data)
    await world.sync()
    world.notebooks.edit(item)
    report = await world.sync()

    (comment,) = said(item)
    assert words in comment
    assert (sent(world), report.attention, report.notices, events(logs, "error")) == ([], [], [], [])

    vars(world.paperless).update(unpaid=False, largest_upload=10**6)
    world.notebooks.edit(item, data=PDF, caption=f"#sign {ADA}")
    await world.sync()
    assert len(sent(world)) == 1


async def test_older_entries_and_other_notebooks_are_ignored(world):
    world.lose_state()
    order(world)
    await asyncio.sleep(0.01)
    other = world.notebooks.add_book("Other")
    world.set(route=[{"notebook": "Other"}])
    await world.sync()
    world.notebooks.attach(world.notebooks.page("Page", other), "a.pdf", PDF, f"#sign {ADA}")
    await world.sync()
    assert sent(world) == []


async def test_a_clock_that_goes_back_wakes_no_old_order_and_hides_no_new_one(world):
    world.lose_state()
    order(world, name="old.pdf")
    await asyncio.sleep(3600)
    await world.sync()
    world.labarchives.skew = -2 * DAY
    await world.sync()
    order(world, name="new.pdf")
    await world.sync()
    assert [paper.name for paper in sent(world)] == ["new"]


async def test_an_order_dated_in_the_future_at_the_first_run_is_an_old_one(world):
    world.lose_state()
    world.labarchives.skew = 3600
    order(world)
    world.labarchives.skew = 0
    await world.sync()
    await asyncio.sleep(DAY)
    await world.sync()
    assert sent(world) == []


async def test_a_lost_database_resends_nothing_and_still_files_on_the_same_page(world):
    item = order(world)
    await world.sync()
    world.lose_state()
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert len(world.documents.mail) == len(sent(world)) == 1
    assert world.entry(paper).page is item.page
    assert [text.split()[0] for text in said(item)] == ["Sent", "Signed", "Complete:"]


@pytest.mark.parametrize("was_ahead", [0, 120, 3600, 3 * DAY])
async def test_an_upload_that_a_lost_database_never_announced_is_not_repeated(world, was_ahead):
    world.labarchives.skew = was_ahead
    item = order(world)
    world.paperless.faults.append(Fault("upload", how="hang", lands=True))
    await world.crash(until(lambda: sent(world), within=60))
    world.lose_state()
    world.labarchives.skew = 0
    await world.sync()
    await asyncio.sleep(4 * DAY)
    world.notebooks.edit(item)
    await world.sync()
    assert len(sent(world)) == len(world.documents.mail) == 1


async def test_nothing_that_the_bridge_wrote_is_an_order(world):
    paper = world.documents.add(f"#sign {ADA}")
    world.documents.sign(paper, BOB, name=f"#sign {ADA}")
    await world.sync()
    item = world.entry(paper)
    world.notebooks.edit(item, caption=f"#sign {ADA} {item.caption}")
    await world.sync()
    assert world.paperless.counts["upload"] == 0
    assert item.comments == []


async def test_the_daily_limit_holds_back_the_rest(world, logs):
    world.set(signing={"daily_limit": 2})
    for number in range(3):
        order(world, data=make_pdf(str(number)))
    report = await world.sync()
    assert (len(sent(world)), report.attention, report.notices[0].kind) == (2, [], "held")
    assert events(logs, "warning") == ["job.held"]
    await asyncio.sleep(DAY)
    assert not (await world.sync()).notices
    assert len(sent(world)) == 3


@pytest.mark.parametrize("oauth", [False, True])
@pytest.mark.parametrize("how", ["502", "timed out", "garbage", "lands late", "never lands"])
async def test_a_lost_reply_repeats_neither_upload_nor_mail(world, how, oauth):
    world.set(oauth=oauth)
    by_hand = world.documents.add("Протокол №7", PDF)
    await world.sync()
    world.paperless.faults += [Fault(call, **LOST_REPLIES[how]) for call in ("upload", "share")]
    item = order(world)
    await world.sync()
    (paper,) = (paper for paper in sent(world) if paper is not by_hand)
    assert world.documents.mail == [(ADA, paper.id)]
    assert len(item.comments) == 1


@pytest.mark.parametrize("most_results", [1000, 100_000])
async def test_an_order_is_not_missed_among_5000_other_changes(world, most_results):
    world.labarchives.most_results = most_results
    order(world)
    await asyncio.sleep(5)
    for number in range(5000):
        world.notebooks.attach(world.notebooks.page(f"Data/{number % 10}"), "run.csv", b"1")
    await world.sync()
    assert len(sent(world)) == 1


async def test_twin_pages_do_not_mislead(world):
    first = world.notebooks.page("Work/Protocols")
    twin = world.notebooks.add_branch(first.parent, first.name, is_page=True)
    world.notebooks.attach(twin, "a.pdf", PDF, f"#sign {ADA}")
    await world.sync()
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert world.entry(paper).page is twin


async def test_with_no_page_to_be_found_the_routes_decide_and_a_comment_says_where(world):
    item = order(world)
    await world.sync()
    item.page.items.remove(item)
    item.page = None  # the Inbox
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert world.entry(paper).page.path == "Signed documents/2027/2027-01"
    assert sum("could not be identified" in text and "2027-01" in text for text in said(item)) == 1


async def test_a_dry_run_lists_what_would_be_sent(world):
    order(world), order(world, f"#sign {EVE}", name="b.pdf")
    async with world.engine(dry=True) as engine:
        steps = await preview(engine, full=False)
    assert f"Would send “Протокол №7.pdf” for signature to {ADA}" in steps
    assert any(step.startswith("Would not send “b.pdf”") and EVE in step for step in steps)
    assert world.sandbox.writes_seen == 0
    await world.sync()
    assert len(sent(world)) == 1
