"""The comments say who was asked and who has signed only as Paperless shows it."""

import asyncio

import pytest

from signbridge.domain.text import digest
from signbridge.sandbox import Fault
from signbridge.sandbox.documents import ACCOUNT
from signbridge.sandbox.envelopes import make_envelope
from tests.flows.signing.helpers import DROPPED, PDF, mailed, openings, order, sent, type_comment
from tests.support.faults import LOST_REPLIES
from tests.support.world import ADA, BOB, DAY, said


@pytest.mark.parametrize("dropped", [DROPPED, "o'brien@example.org", ACCOUNT])
async def test_a_dropped_address_is_named_as_not_asked_once(world, dropped):
    item = order(world, f"#sign {BOB}, {dropped}")
    await world.sync()
    world.notebooks.edit(item)
    report = await world.sync()
    (comment,) = said(item)
    asked, not_asked = comment.split("Not asked:")
    assert (BOB in asked, dropped in asked, BOB in not_asked, dropped in not_asked) == (True, False, False, True)
    assert (mailed(world), report.attention) == ([BOB], [])


@pytest.mark.parametrize("how", ["502", "timed out", "lands late", "never lands"])
async def test_a_lost_reply_with_a_dropped_address_mails_nobody_twice(world, how):
    world.paperless.faults.append(Fault("share", **LOST_REPLIES[how]))
    item = order(world, f"#sign {BOB}, {DROPPED}")
    await world.sync()
    (comment,) = said(item)
    assert (mailed(world), f"Not asked: {DROPPED}" in comment) == ([BOB], True)


@pytest.mark.parametrize("lose", [False, True])
async def test_when_nobody_was_asked_it_says_so_and_a_new_address_gets_the_same_document(world, lose):
    item = order(world, f"#sign {DROPPED}")
    report = await world.sync()
    (comment,) = said(item)
    assert comment.startswith("Nobody was asked") and DROPPED in comment
    assert (report.attention, report.sent_for_signature) == ([], 0)
    if lose:
        world.lose_state()
        await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA}")
    await world.sync()
    assert (mailed(world), len(sent(world)), openings(item)) == ([ADA], 1, ["Nobody", "Sent"])


async def test_an_added_address_that_is_dropped_leaves_the_others_asked(world):
    item = order(world)
    await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA} {DROPPED}")
    await world.sync()
    assert said(item)[1].startswith(f"Not asked: {DROPPED}")


@pytest.mark.parametrize(("times", "opening", "mail"), [(1, "Sent", [ADA]), (99, "Nobody", [])])
async def test_a_200_that_changed_nothing_is_tried_once_more(world, times, opening, mail):
    world.paperless.faults.append(Fault("share", status=200, times=times))
    item = order(world)
    await world.sync()
    assert (openings(item), mailed(world), world.paperless.counts["share"]) == ([opening], mail, 2)


async def test_a_signer_whom_the_owner_has_added_is_not_mailed_again(world):
    item = order(world)
    await world.sync()
    world.documents.share(sent(world)[0], [BOB])
    await asyncio.sleep(60)
    world.notebooks.edit(item, caption=f"#sign {ADA} {BOB}")
    await world.sync()
    assert (mailed(world), BOB in said(item)[1]) == ([ADA, BOB], True)


@pytest.mark.parametrize("lose", [False, True])
async def test_a_signer_whom_the_owner_has_taken_off_is_not_asked_again(world, lose):
    item = order(world, f"#sign {ADA} {BOB}")
    await world.sync()
    world.documents.take_off(sent(world)[0], BOB)
    if lose:
        world.lose_state()
        await world.sync()
    await asyncio.sleep(60)
    world.notebooks.edit(item)
    await world.sync()
    assert (mailed(world), openings(item)) == ([ADA, BOB], ["Sent"])


@pytest.mark.parametrize("last", ["signature", "paperless", "caption"])
async def test_it_is_complete_once_a_mistyped_signer_is_off_both_lists(world, last):
    item = order(world, f"#sign {ADA} bbo@example.org")
    await world.sync()
    (paper,) = sent(world)
    steps = {
        "signature": lambda: world.documents.sign(paper, ADA),
        "paperless": lambda: world.documents.take_off(paper, "bbo@example.org"),
        "caption": lambda: world.notebooks.edit(item, caption=f"#sign {ADA}"),
    }
    for name in sorted(steps, key=lambda name: name == last):
        assert "Complete:" not in openings(item)
        steps[name]()
        await world.sync()
    assert openings(item).count("Complete:") == 1


async def test_it_is_not_complete_while_the_caption_names_someone_who_was_never_asked(world):
    item = order(world, f"#sign {BOB} {DROPPED}")
    await world.sync()
    world.documents.sign(sent(world)[0], BOB)
    await world.sync()
    assert openings(item) == ["Sent", "Signed", "Still"]
    assert DROPPED in said(item)[-1]


async def test_the_accounts_own_signature_completes_an_order_that_names_it(world):
    item = order(world, f"#sign {ADA} {ACCOUNT}")
    await world.sync()
    for signer in (ADA, ACCOUNT):
        assert "Complete:" not in openings(item)
        world.documents.sign(sent(world)[0], signer)
        await world.sync()
    world.notebooks.edit(item, caption="Done")
    world.lose_state()
    await world.sync()
    assert openings(item).count("Complete:") == 1


async def test_a_signer_who_declines_is_named_once_and_may_yet_sign(world):
    item = order(world)
    await world.sync()
    world.documents.decline(paper := sent(world)[0], ADA)
    await world.sync()
    world.lose_state()
    await world.sync()
    assert said(item)[1].startswith(f"Declined by {ADA}")
    world.documents.sign(paper, ADA)
    await world.sync()
    assert openings(item) == ["Sent", "Declined", "Signed", "Complete:"]


async def test_a_finished_request_is_not_read_again_at_every_check(world):
    order(world)
    await world.sync()
    world.documents.sign(sent(world)[0], ADA)
    await world.sync()
    before = world.paperless.counts["document"]
    await world.sync(full=True)
    assert world.paperless.counts["document"] == before


async def test_a_pdf_with_a_web_page_after_its_end_is_sent_whole(world):
    order(world, data=(data := PDF + b"<html><p>Session expired</p></html>\n" * 200))
    await world.sync()
    assert [paper.pdf for paper in sent(world)] == [data]


async def test_the_pdf_inside_an_envelope_is_sent_and_found_again(world):
    theirs = world.documents.add("Theirs", PDF, signers=[BOB])
    del world.documents.papers[theirs.id]
    item = order(world, data=make_envelope(PDF, theirs.signatures))
    await world.sync()
    (paper,) = sent(world)
    assert (paper.pdf, "earlier signatures stay in this entry" in said(item)[0]) == (PDF, True)
    world.lose_state()
    world.documents.sign(paper, ADA)
    await world.sync()
    assert world.entry(paper).page is item.page


@pytest.mark.parametrize("limit", [1, 5])
async def test_a_held_order_outlives_the_state_and_goes_out_once(world, limit):
    world.set(signing={"daily_limit": 1})
    order(world)
    await world.sync()
    item = order(world, f"#sign {BOB}", PDF + b"\n", "b.pdf")
    await world.sync()
    await asyncio.sleep(3600)
    world.lose_state()
    world.set(signing={"daily_limit": limit})
    await world.sync()
    assert mailed(world) == [ADA, BOB][:limit]
    for _ in range(2):
        await asyncio.sleep(DAY)
        await world.sync()
        world.lose_state()
    assert (mailed(world), openings(item)) == ([ADA, BOB], ["Not", "Sent"])


async def test_a_held_comment_wakes_no_order_in_another_notebook(world):
    page = world.notebooks.page("Page", world.notebooks.add_book("Other"))
    type_comment(world, world.notebooks.attach(page, "a.pdf", PDF, f"#sign {ADA}"), "held", "Not sent yet.")
    world.lose_state()
    await world.sync()
    assert sent(world) == []


@pytest.mark.parametrize(
    ("caption", "data", "reason", "about"),
    [
        ("#sign", PDF, "unclear", "no e-mail address follows the tag"),
        ("#sign ada@example", PDF, "unclear", "“ada@example” is not an e-mail address"),
        (
            f"#sign {ADA} but not {BOB}",
            PDF,
            "unclear",
            f"the words “but not” leave it unclear whether {BOB} should sign",
        ),
        ("#sign eve@elsewhere.example", PDF, "address", ["eve@elsewhere.example"]),
        (f"#sign {ADA}", b"PK", "not-pdf", 2),
    ],
    ids=range(5),
)
async def test_a_refusal_of_the_first_release_is_not_written_again(world, caption, data, reason, about):
    item = order(world, caption, data)
    type_comment(world, item, f"refused-{reason}-{digest(about)}", "As it was worded then.")
    await world.sync()
    assert said(item) == ["As it was worded then."]
