"""A "sent" comment is a claim. Copies, typed comments and old backups mail nobody and mislead no filing."""

import asyncio
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.pdfs import make_pdf
from signbridge.store import Store
from tests.flows.signing.helpers import PDF, mailed, openings, order, sent, type_comment
from tests.support.world import ADA, BOB, said, until

SKIP_PRIVATE = [{"title": ["Private*"], "skip": True}, {"notebook": "Lab records", "page": "Signed"}]


def claim(world, item, doc_id):
    type_comment(world, item, f"sent-{doc_id}-0123456789ab", f"Sent for signature to {BOB}, as Paperless document 1.")


@pytest.mark.parametrize("lose", [False, True])
@pytest.mark.parametrize("title", ["Private", "Public"])
@pytest.mark.parametrize("lie", ["other bytes", "another author", "attached afterwards"])
async def test_a_typed_comment_neither_chooses_the_page_nor_overrides_a_skip(world, lie, title, lose):
    world.set(route=SKIP_PRIVATE)
    item = order(world, "Mine", make_pdf("Protocoi") if lie == "other bytes" else PDF)
    more = {"another author": {"author": BOB}, "attached afterwards": {"age": 60}}.get(lie, {})
    paper = world.documents.add(title, PDF, signers=[BOB], **more)
    claim(world, item, paper.id)
    world.notebooks.edit(item, caption=f"#sign {BOB}" if lie == "attached afterwards" else None)
    if lose:
        world.lose_state()
    report = await world.sync()
    assert [each.page.name for each in world.entries(paper)] == ["Signed"] * (title == "Public")
    assert (mailed(world), report.attention, report.sent_for_signature) == ([], [], 0)
    assert "Signed" not in openings(item)


async def test_a_notebook_that_cannot_send_overrides_no_skip(world):
    world.set(route=SKIP_PRIVATE)
    item = world.notebooks.attach(world.notebooks.page("Mine", world.notebooks.add_book("Own")), "a.pdf", PDF)
    claim(world, item, (paper := world.documents.add("Private", PDF, signers=[BOB])).id)
    world.lose_state()
    await world.sync()
    assert world.entries(paper) == []


async def test_a_true_request_overrides_a_skip_after_the_state_is_lost(world):
    world.set(route=SKIP_PRIVATE)
    item = order(world, name="Private.pdf")
    await world.sync()
    world.lose_state()
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert world.entry(paper).page is item.page


async def test_a_filing_waits_for_a_claim_that_cannot_be_examined_yet(world):
    item = order(world)
    await world.sync()
    world.lose_state()
    world.documents.sign(paper := sent(world)[0], ADA)
    world.paperless.faults.append(Fault("original", status=200, body=b"", times=3))
    await world.sync()
    await world.sync()
    assert world.entry(paper).page is item.page


async def test_of_two_entries_with_the_same_file_the_one_that_said_so_first_wins(world):
    rival = order(world, "Draft", page="A page of their own")
    item = order(world)
    await world.sync()
    await asyncio.sleep(60)
    claim(world, rival, (paper := sent(world)[0]).id)
    world.lose_state()
    world.documents.sign(paper, ADA)
    await world.sync()
    assert (world.entry(paper).page, len(rival.comments)) == (item.page, 1)


@pytest.mark.parametrize("state", ["kept", "lost before", "lost after"])
async def test_a_copy_mails_nobody_and_is_told_how_to_send_on_purpose(world, state):
    first = world.notebooks.page("A page that is read first")
    item = order(world)
    await world.sync()
    if state == "lost before":
        world.lose_state()
        await world.sync()
    await asyncio.sleep(60)
    copy = world.notebooks.copy(item, first)
    await world.sync()
    if state == "lost after":
        world.lose_state()
        await world.sync()
    world.notebooks.edit(copy, caption=f"#sign {ADA} {BOB}")
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert (mailed(world), world.entry(paper).page, openings(copy)) == ([ADA], item.page, ["Sent", "Not"])
    assert "copy" in said(copy)[1] and "new entry" in said(copy)[1]

    order(world)
    await world.sync()
    assert (mailed(world), len(sent(world))) == ([ADA, ADA], 2)


async def test_a_copy_that_was_made_before_the_comment_mails_nobody(world):
    copy = world.notebooks.copy(item := order(world), world.notebooks.page("Copies"))
    await world.sync()
    assert (mailed(world), sorted(openings(item) + openings(copy))) == ([ADA], ["Not", "Sent"])
    world.lose_state()
    await world.sync()
    for each in (item, copy):
        world.notebooks.edit(each)
    await world.sync()
    assert mailed(world) == [ADA]


async def test_the_same_file_goes_to_other_signers(world):
    order(world), order(world, f"#sign {BOB}")
    await world.sync()
    assert (sorted(mailed(world)), len(sent(world))) == ([ADA, BOB], 2)


async def test_a_clone_of_the_notebook_is_left_alone(world):
    item = order(world)
    await world.sync()
    await asyncio.sleep(60)
    clone = world.notebooks.clone(item.page.book, "A clone")
    world.notebooks.books.reverse()
    world.lose_state()
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()
    assert world.entry(paper).page is item.page
    assert [openings(each) for each in world.notebooks.page("Work/Protocols", clone).items] == [["Sent"]]


@pytest.mark.parametrize("what", ["replaced", "withdrawn"])
async def test_a_claim_that_cannot_be_proven_still_mails_nobody_again(world, what):
    item = order(world)
    await world.sync()
    world.lose_state()
    sent(world)[0].accessible = what != "withdrawn"
    world.notebooks.edit(item, data=make_pdf("New") if what == "replaced" else None)
    await world.sync()
    world.notebooks.edit(item)
    report = await world.sync()
    assert (mailed(world), report.attention, "new entry" in said(item)[1]) == ([ADA], [], True)


async def test_putting_the_sent_file_back_proves_the_claim(world):
    item = order(world)
    await world.sync()
    world.notebooks.edit(item, data=make_pdf("New"))
    world.lose_state()
    await world.sync()
    world.notebooks.edit(item, data=PDF, caption=f"#sign {ADA} {BOB}")
    await world.sync()
    assert (mailed(world), len(sent(world))) == ([ADA, BOB], 1)


async def test_a_comment_about_a_strangers_document_stops_no_order(world):
    claim(world, order(world), world.documents.add("Theirs", author=BOB).id)
    await world.sync()
    assert mailed(world) == [ADA]


@pytest.mark.parametrize("signer", [ADA, BOB])
async def test_the_same_name_and_bytes_do_not_take_over_a_document_that_was_sent_by_hand(world, signer):
    world.set(route=SKIP_PRIVATE)
    paper = world.documents.add("Private", PDF, signers=[signer], age=60)
    item = order(world, "#sign", name="Private.pdf")
    await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA}")
    await world.sync()
    assert (world.entries(paper), list(paper.shares)) == ([], [signer])
    assert openings(item) == ["Not", "Not" if signer == ADA else "Sent"]


def back_up(world):
    """Returns what restores it."""
    shutil.copytree(world.state, backup := world.folder / "backup")
    return lambda: (world.lose_state(), shutil.copytree(backup, world.state))


async def test_after_a_restore_later_requests_are_adopted_and_nobody_is_mailed_twice(world):
    early = order(world, data=make_pdf("Early"))
    await world.sync()
    restore = back_up(world)
    world.notebooks.edit(early, caption=f"#sign {ADA} {BOB}")
    late = order(world, page="Later")
    await world.sync()
    world.notebooks.edit(late, caption=f"#sign {ADA} {BOB}")
    await world.sync()
    mail = list(world.documents.mail)
    await asyncio.sleep(3600)
    restore()
    for paper in sent(world):
        world.documents.sign(paper, ADA), world.documents.sign(paper, BOB)
    report = await world.sync()
    assert (world.documents.mail, report.attention, report.sent_for_signature) == (mail, [], 2)
    assert [world.entry(paper).page for paper in sent(world)] == [early.page, late.page]
    assert openings(early) == openings(late) == ["Sent", "Sent", "Signed", "Signed", "Complete:"]


@pytest.mark.parametrize("call", ["upload", "share"])
async def test_after_a_restore_a_request_that_was_never_announced_is_not_repeated(world, call):
    restore = back_up(world)
    item = order(world)
    world.paperless.faults.append(Fault(call, how="hang", lands=True))
    await world.crash(until(lambda: mailed(world) if call == "share" else sent(world), within=60))
    await asyncio.sleep(60)
    restore()
    await world.sync()
    assert (mailed(world), len(sent(world)), openings(item)) == ([ADA], 1, ["Sent"])


async def test_a_link_that_the_first_release_took_on_trust_becomes_a_claim(tmp_path):
    (state := tmp_path / "old").mkdir()
    shutil.copy(Path(__file__).parents[2] / "fixtures" / "format-1.db", state / "signbridge.db")
    with closing(sqlite3.connect(state / "signbridge.db")) as db, db:
        db.execute("INSERT INTO requests SELECT 'typed', notebook, '', 0, 1002, '', '[]', 5, 0 FROM requests")
    async with Store.open(state) as store:
        assert await store.requests.for_document(1003)
        assert await store.requests.for_document(1002) is None
        assert [each.entry_id for each in await store.requests.claims.open_on(1002)] == ["typed"]
