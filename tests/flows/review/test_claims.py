"""A typed or copied "review" comment, export marker or copy tag is only a claim."""

import asyncio
import shutil
from dataclasses import replace

import pytest

from signbridge.domain.captions import export_caption
from signbridge.domain.notebook import Notebook, Place
from signbridge.domain.seals import Seal
from signbridge.sandbox import Fault
from signbridge.sandbox.annotate import ADMIN, Upload
from tests.flows.review.support import PI, notes, sync_twice_then_lose_the_state
from tests.support.world import ADA, BOB, DAY, said

pytestmark = pytest.mark.usefixtures("reviewing")


def typed_invitation(world, paper, code="typed"):
    link = f"{world.annotate.url}/php/pdfnotate.php?d=2020-01-01&c={code}"
    return str(Seal.over(f"review-{paper.id}", f"Review this document at {link} ."))


def exports(world):
    return [item for item in world.notebooks.items.values() if b"Review copy." in item.data]


async def filed_without_review(world):
    world.set(review=False)
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.set(review=True)
    return paper, world.entry(paper)


@pytest.mark.parametrize("where", ["their own entry", "our entry"])
async def test_a_typed_review_comment_neither_stops_nor_moves_a_review(world, where):
    paper, item = await filed_without_review(world)
    theirs = world.notebooks.attach(world.notebooks.page("Mine"), "mine.pdf", b"%PDF-mine")
    world.notebooks.comment(item if where == "our entry" else theirs, typed_invitation(world, paper), by="Mallory")
    await asyncio.sleep(40 * DAY)
    world.lose_state()

    await world.sync()
    (copy,) = world.annotate.uploads
    world.annotate.note(copy, PI, "Note")
    report = await sync_twice_then_lose_the_state(world)

    assert report.reviews["open"] == len(world.annotate.uploads) == 1
    assert [sum(words in text for text in said(item)) for words in (f"c={copy.code} ", "\nNote")] == [1, 1]
    assert [comment.author for comment in theirs.comments if comment.author != "Mallory"] == []


@pytest.mark.parametrize("how", ["copied", "cloned"])
async def test_the_conversation_stays_off_a_copy_of_the_entry(world, review, how):
    _, item, copy = review
    await asyncio.sleep(DAY)
    if how == "copied":
        world.notebooks.copy(item, world.notebooks.page("Mine"))
    else:
        world.notebooks.clone(item.page.book, "Clone")
    (twin,) = (each for each in world.notebooks.items.values() if each is not item)
    world.notebooks.comment(twin, "Said on the twin")
    world.annotate.note(copy, PI, "Note")
    world.lose_state()
    await world.sync()
    await asyncio.sleep(31 * DAY)
    await world.sync()

    assert (len(item.comments), len(twin.comments), notes(copy)) == (2, 2, ["Note"])
    assert [each.page for each in exports(world)] == [item.page]


async def test_a_review_that_an_older_release_moved_to_a_copy_comes_back(world, review):
    paper, item, copy = review
    twin = world.notebooks.copy(item, page := world.notebooks.page("Mine"))
    async with world.store() as store:
        place = Place(Notebook("", page.book.id, page.book.name), "0", page.id, ("Mine",))
        await store.reviews.set(paper.id, entry_id=twin.id, place=place)
    world.annotate.note(copy, PI, "Note")
    await world.sync()
    assert (len(item.comments), len(twin.comments)) == (2, 1)


async def test_no_review_opens_on_a_filing_that_is_only_claimed(world):
    paper, item = await filed_without_review(world)
    world.lose_state()
    world.labarchives.faults.append(Fault("entry_attachment", status=500, times=float("inf")))
    await world.sync()
    assert (world.annotate.uploads, item.comments) == ([], [])
    world.labarchives.faults.clear()
    await world.sync()
    assert [each.pdf for each in world.annotate.uploads] == [paper.pdf]


async def test_the_conversation_stays_on_a_signed_page_after_the_state_is_lost(world, review):
    paper, item, copy = review
    world.annotate.note(copy, PI, "First")
    item.page.frozen = True
    world.documents.sign(paper, BOB)
    await world.sync()
    world.lose_state()
    world.annotate.note(copy, PI, "Second")
    await world.sync()
    everywhere = [text for each in world.entries(paper) for text in said(each) if text.startswith("Review")]
    assert len(everywhere) == 3 and set(everywhere) <= set(said(item))


@pytest.mark.parametrize("reply", ["comes", "is lost"])
@pytest.mark.parametrize(("owner", "name"), [(ADMIN, "holiday.pdf"), (BOB, "sb1-paperless-1001.pdf")])
async def test_a_typed_copy_tag_takes_no_review(world, owner, name, reply):
    meta = {"srcname": name, "tags": "sb1-paperless-1001"}
    theirs = Upload("2020-01-01", "theirs", name, owner, b"%PDF-theirs", dict(meta), readers={ADMIN})
    world.annotate.uploads.append(theirs)
    if reply == "is lost":
        world.annotate.faults.append(Fault("uploadDocument", status=504))
    paper = world.documents.add("MTA", signers=[ADA])
    await sync_twice_then_lose_the_state(world)
    assert [each.pdf for each in world.annotate.uploads[1:]] == [paper.pdf]
    assert (theirs.meta, theirs.readers, len(world.entry(paper).comments)) == (meta, {ADMIN}, 1)


async def test_a_tag_typed_on_one_copy_does_not_make_it_another(world, review):
    review[2].meta["tags"] = "sb1-closed,sb1-paperless-1002"
    world.documents.add("Next", signers=[ADA])
    report = await sync_twice_then_lose_the_state(world)
    assert report.reviews["open"] == len(world.annotate.uploads) == 2


async def test_a_copy_whose_file_name_the_server_changed_is_known_by_our_link(world, review):
    review[2].meta["srcname"] = "upload_17.pdf"
    assert (await sync_twice_then_lose_the_state(world)).reviews["open"] == len(world.annotate.uploads) == 1


async def test_a_deleted_copy_is_not_made_again_after_the_state_is_lost(world, review):
    world.annotate.uploads.clear()
    world.lose_state()
    assert ((await world.sync()).reviews["closed"], world.annotate.uploads) == (1, [])


async def test_a_listing_that_leaves_our_copy_out_once_does_not_end_the_review(world, review):
    world.lose_state()
    world.annotate.faults.append(Fault("listDocuments", status=200, body=b"[]"))
    await world.sync()
    assert (await world.sync()).reviews["open"] == len(world.annotate.uploads) == 1


@pytest.mark.parametrize("reply", ["comes", "is lost"])
@pytest.mark.parametrize("name", ["mine.pdf", "Договір (review copy).pdf"])
async def test_a_typed_export_marker_does_not_stop_the_export(world, review, name, reply):
    paper, item, copy = review
    theirs = world.notebooks.attach(item.page, name, b"%PDF-mine", export_caption(paper.id))
    before = replace(theirs)
    world.annotate.note(copy, PI, "Note")
    world.lose_state()
    await world.sync()
    await asyncio.sleep(31 * DAY)
    if reply == "is lost":
        world.labarchives.faults.append(Fault("add_attachment", status=504))
    await sync_twice_then_lose_the_state(world)
    assert len(exports(world)) == 1
    assert vars(theirs) == vars(before)


async def test_an_export_that_was_moved_is_not_filed_again(world, review):
    world.annotate.note(review[2], PI, "Note")
    await asyncio.sleep(31 * DAY)
    await world.sync()
    world.notebooks.move(exports(world)[0], world.notebooks.page("Elsewhere"))
    world.lose_state()
    assert (await world.sync()).reviews["closed"] == len(exports(world)) == 1


@pytest.mark.parametrize("taken", ["before the copy", "while open"])
async def test_an_old_backup_makes_nothing_twice(world, taken):
    paper, item = await filed_without_review(world)
    if taken == "while open":
        await world.sync()
    backup = shutil.copytree(world.state, world.folder / "backup")
    await world.sync()
    (copy,) = world.annotate.uploads
    world.annotate.note(copy, PI, "Note")
    world.notebooks.comment(item, "Answer")
    await world.sync()
    async with world.store() as store:
        await store.reviews.set(paper.id, close_wanted=True)
    await world.sync()

    world.lose_state()
    shutil.copytree(backup, world.state)
    report = await world.sync()

    assert (len(item.comments), len(copy.notes), len(exports(world)), len(world.annotate.uploads)) == (3, 2, 1, 1)
    assert (report.reviews["closed"], report.attention, copy.meta["tags"].count("sb1-closed")) == (1, [], 1)


@pytest.mark.parametrize("trouble", ["lost reply", "lost state"])
async def test_an_export_whose_marker_was_cut_off_is_not_filed_twice(world, review, trouble):
    world.annotate.note(review[2], PI, "Note")
    world.labarchives.reshape_caption = lambda text: text[:60]
    await asyncio.sleep(31 * DAY)
    if trouble == "lost reply":
        world.labarchives.faults.append(Fault("add_attachment", status=504, lands=True))
    await sync_twice_then_lose_the_state(world)
    assert len(exports(world)) == 1


async def test_after_a_lost_reply_only_the_exports_own_bytes_are_taken_for_it(world, review):
    paper, item, copy = review
    world.annotate.note(copy, PI, "Note")
    await asyncio.sleep(31 * DAY)

    def attach_a_lookalike(_):
        name, caption = "Договір (review copy).pdf", export_caption(paper.id)
        return world.notebooks.attach(item.page, name, b"%PDF-mine", caption, by=item.changed_by)

    world.labarchives.faults.append(Fault("add_attachment", status=504, only_if=attach_a_lookalike))
    await world.sync()
    await world.sync()
    assert len(exports(world)) == 1


async def test_a_review_that_began_on_a_persons_entry_stays_there_with_a_new_database(world):
    paper = world.documents.add("Contract", signers=[ADA], awaiting=[BOB])
    page = world.notebooks.page("Signed documents/2027/2027-01")
    hers = world.notebooks.attach(page, "Contract.pdf", paper.signed_file(), "My own copy")
    await world.sync()
    world.annotate.note(world.annotate.uploads[0], PI, "A note")
    world.documents.sign(paper, BOB)
    await sync_twice_then_lose_the_state(world)
    assert (len(said(hers)), said(world.entry(paper)), len(world.annotate.uploads)) == (2, [], 1)
