"""Review copies, and the remarks that cross between them and the notebook."""

import asyncio
from dataclasses import replace

import pytest

from signbridge.domain.review.reviews import Copy
from signbridge.sandbox import Fault
from signbridge.store.codec import as_fields
from tests.flows.review.support import PI, notes
from tests.support.faults import LOST_REPLIES
from tests.support.world import ADA, BOB, DAY, said, until

pytestmark = pytest.mark.usefixtures("reviewing")


async def test_the_plain_pdf_is_mirrored_once_and_kept_private(world, review):
    paper, item, copy = review
    world.documents.sign(paper, BOB)
    await world.sync()

    assert world.annotate.uploads == [copy]
    assert (copy.pdf, copy.readers, world.annotate.annotators) == (paper.pdf, {PI}, [PI])
    wanted = {"title": "Договір", "linkSharable": "0", "defaultNoteStatus": "shared", "allowNoteStatusChange": "0"}
    assert wanted.items() <= copy.meta.items()
    (link,) = said(item)
    assert f"{world.annotate.url}/php/pdfnotate.php?d={copy.date}&c={copy.code} " in link
    assert "api-auth" not in link


async def test_some_documents_get_no_copy(world):
    world.annotate.workspace = "77"
    book = {"notebook": "Lab records"}
    world.set(annotate={"workspace": 77}, route=[{**book, "title": ["HR *"], "review": False}, book])
    private, locked = (
        world.documents.add("HR file", signers=[ADA]),
        world.documents.add("L", signers=[ADA], protected=True),
    )
    mirrored = world.documents.add("Open", signers=[ADA])

    await world.sync()

    assert [upload.pdf for upload in world.annotate.uploads] == [mirrored.pdf]
    async with world.store() as store:
        assert "review = false" in (await store.reviews.get(private.id)).reason
        assert "password-protected" in (await store.reviews.get(locked.id)).reason
    world.set(route=[book])
    await world.sync()
    assert len(world.annotate.uploads) == 2


async def test_documents_filed_before_reviews_were_set_up_get_copies(world):
    world.set(review=False)
    world.documents.add("Early", signers=[ADA])
    await world.sync()
    world.set(review=True)
    assert (await world.sync()).reviews["open"] == len(world.annotate.uploads) == 1


async def test_a_reviewer_added_to_the_route_joins_the_reviews_that_are_open(world, review):
    await asyncio.sleep(31 * DAY)
    world.documents.add("Recent", signers=[ADA])
    await world.sync()

    world.set(route=[{"notebook": "Lab records", "reviewers": [PI, BOB]}])
    await world.sync()
    world.annotate.counts.clear()
    await world.sync()

    assert [copy.readers for copy in world.annotate.uploads] == [{PI}, {PI, BOB}]
    assert world.annotate.counts["authorizeReader"] == 0


async def test_notes_replies_edits_and_deletions_become_comments(world, review):
    _, item, copy = review
    note = world.annotate.note(copy, PI, "Is <b>this</b> right?", pagenum=3, subject="clause 4")
    reply = world.annotate.note(copy, BOB, "Yes.", reply_to=note)
    vanishing = world.annotate.note(copy, PI, "Oops")
    for visibility in ("private", "feedback"):
        world.annotate.note(copy, PI, "not for the notebook", visibility=visibility)
    await world.sync()
    assert said(item)[1:3] == [
        f"Review note by {PI}, page 3, on “clause 4”:\nIs ‹b>this‹/b> right?",
        f"Review reply by {BOB}, page 3, on “clause 4”:\nYes.",
    ]

    note["notetext"], reply["state"] = "Is it?", "dead"
    copy.notes.remove(vanishing)
    await world.sync()
    await world.sync()

    edit, *deletions = said(item)[4:]
    assert edit.startswith("Edited review note") and edit.endswith("Is it?")
    assert [text.startswith("A review note was deleted") for text in deletions] == [True, True]
    assert "not for the notebook" not in "".join(said(item))


async def test_comments_become_notes_and_nothing_echoes(world, review):
    _, item, copy = review
    world.notebooks.comment(item, "<p>See clause&nbsp;4</p>", by="Olena")
    world.annotate.note(copy, PI, "Thanks")
    for lose in (False, False, True, False):
        if lose:
            world.lose_state()
        await world.sync()
    assert notes(copy) == ["Thanks", "Olena wrote in the notebook:\nSee clause\xa04"]
    assert len(item.comments) == 3
    assert len(world.annotate.uploads) == 1


async def test_a_copied_marker_hides_nothing(world, review):
    _, item, copy = review
    note = world.annotate.note(copy, PI, "First")
    await world.sync()
    marker = item.comments[-1].text.rpartition("\n")[2]
    world.notebooks.comment(item, f"Mine {marker}", by="Mallory")
    world.notebooks.comment(item, f"Next {marker.replace('-1-', '-2-')}", by="Mallory")
    world.annotate.note(copy, BOB, f"Also {marker}")
    note["notetext"] = "Second"
    world.lose_state()

    await world.sync()

    assert sum(text.endswith("Second") for text in said(item)) == 1
    assert sum("Also (sb1" in text for text in said(item)) == 1
    assert sum(text.startswith("Mallory wrote") for text in notes(copy)) == 2


@pytest.mark.parametrize("how", ["502", "timed out", "garbage", "lands late", "never lands"])
async def test_each_review_write_happens_once_when_its_reply_is_lost(world, how):
    for call in world.annotate.writes:
        world.annotate.faults.append(Fault(call, **LOST_REPLIES[how]))
    world.labarchives.faults.append(Fault("add_comment", times=2, **LOST_REPLIES[how]))
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.running():
        await asyncio.sleep(400)
    (copy,), item = world.annotate.uploads, world.entry(paper)
    world.annotate.note(copy, PI, "Note")
    world.notebooks.comment(item, "Answer")
    await world.sync()
    world.labarchives.faults.append(Fault("add_attachment", **LOST_REPLIES[how]))
    await asyncio.sleep(31 * DAY)
    report = await world.sync()

    assert (len(item.comments), len(copy.notes), len(world.notebooks.items)) == (3, 2, 2)
    assert (report.attention, report.reviews["closed"], world.annotate.annotators) == ([], 1, [PI])


async def test_closing_carries_the_last_notes_and_files_the_export(world, review):
    paper, item, copy = review
    await asyncio.sleep(31 * DAY)
    world.annotate.note(copy, PI, "Last word")

    await world.sync()
    world.lose_state()
    report = await world.sync()

    assert copy.meta["closedForComments"] == "1"
    assert said(item)[-1].endswith("Last word")
    _, export = item.page.items
    assert export.filename == "Договір (review copy).pdf"
    assert "bears no signature" in export.caption
    assert b"Last word" in export.data
    assert report.reviews["closed"] == 1
    assert world.entry(paper).version == 1


@pytest.mark.parametrize("visibility", [None, "private"])
async def test_no_export_is_filed_with_no_notes_or_with_a_private_one(world, review, visibility):
    if visibility:
        world.annotate.note(review[2], PI, "Shared")
        world.annotate.note(review[2], PI, "Mine", visibility=visibility)
    await asyncio.sleep(31 * DAY)
    assert (await world.sync()).reviews["closed"] == len(world.notebooks.items) == 1


async def test_an_export_on_another_server_is_not_fetched(world, review):
    world.annotate.export_host = world.paperless.url
    world.annotate.note(review[2], PI, "Note")
    await asyncio.sleep(31 * DAY)
    report = await world.sync()
    assert "not on the configured server" in report.attention[0].cause
    assert world.paperless.counts["unknown"] == 0


@pytest.mark.parametrize("body", [b"ERR database", b"<html>Oops</html>", b'{"notes": [{"gid', b"", b"{}"])
async def test_a_bad_reply_is_never_taken_for_deleted_notes(world, review, body):
    _, item, copy = review
    world.annotate.note(copy, PI, "Stays")
    await world.sync()
    world.notebooks.comment(item, "Makes the review look")
    for call in ("listNotes", "listDocuments"):
        world.annotate.faults.append(Fault(call, status=200, body=body, times=99))
    report = await world.sync()
    assert "deleted" not in "".join(said(item))
    assert report.attention


@pytest.mark.parametrize("fault", [{"how": "hang"}, {"status": 200, "body": b"ERR invalid api-auth"}])
async def test_trouble_at_annotate_never_delays_filing(world, fault):
    world.set(network={"timeout": "60s"}, schedule={"paperless": "5s"})
    world.annotate.faults.append(Fault(times=float("inf"), **fault))
    world.documents.add("First", signers=[ADA], awaiting=[BOB])
    async with world.running():
        await asyncio.sleep(30)
        paper = world.documents.add("Second", signers=[ADA])
        assert await until(lambda: world.entries(paper)) < 10


async def test_the_conversation_follows_an_entry_that_is_moved(world, review):
    _, item, copy = review
    world.notebooks.move(item, world.notebooks.page("Elsewhere"))
    await world.sync()
    world.notebooks.comment(item, "Still here")
    await world.sync()
    assert notes(copy) == ["Researcher wrote in the notebook:\nStill here"]


async def test_a_comment_of_unknown_shape_is_reported_by_its_elements(world, review):
    world.labarchives.comment_element = "body"
    assert "body, cid, created-at, creator-name" in (await world.sync()).attention[0].cause
    assert len(review[1].comments) == 1


async def test_a_quiet_poll_of_500_open_reviews_costs_a_few_calls(world):
    world.set(route=[{"notebook": "Lab records", "page": "{day}"}])
    opened = [world.documents.add(str(day), signers=[ADA], age=day * DAY) for day in range(5)]
    async with world.engine() as engine:
        await engine.sync()
        for number in range(495):  # to open each for real would take most of a minute, so these are clones
            paper, upload = opened[number % 5], world.annotate.uploads[0]
            review, item = await engine.store.reviews.get(paper.id), world.entry(paper)
            clone = replace(upload, code=f"x{number}", meta={"tags": f"sb1-paperless-{number}"})
            world.annotate.uploads.append(clone)
            ids = {"copy": Copy(clone.date, clone.code), "entry_id": world.notebooks.attach(item.page, "a.pdf", b"").id}
            await engine.store.reviews.set(**{**as_fields(review), "doc_id": number, **ids})
        world.annotate.counts.clear(), world.labarchives.counts.clear()
        engine.limit_to()
        await engine.drain(["annotate", "comments"])
    report = await world.report()
    assert (report.reviews["open"], report.queue["review"]) == (500, 0)
    assert world.annotate.counts == {"listDocuments": 1}
    assert world.labarchives.counts == {"get_entries_for_page": 5}


async def test_a_review_whose_copy_was_deleted_can_be_closed_after_the_routes_change(world, review):
    world.annotate.uploads.clear()
    world.set(route=[{"notebook": "Lab records", "reviewers": [PI, BOB]}])
    async with world.store() as store:
        await store.reviews.set(review[0].id, close_wanted=True)
    assert (await world.sync()).reviews["closed"] == 1
