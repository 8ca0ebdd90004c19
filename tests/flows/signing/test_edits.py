"""Every edit of an order gets an action or a true comment, and so does an order that nobody was watching for."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.signing.helpers import DROPPED, mailed, openings, order, sent
from tests.support import operating
from tests.support.world import ADA, BOB, EVE, said


async def edit(world, item, caption, lose=False):
    if lose:
        world.lose_state()
        await world.sync()
    await asyncio.sleep(60)
    world.notebooks.edit(item, caption=caption)
    return await world.sync()


def set_signing(world, *, on):
    world.settings.pop("signing", None)
    world.set(sign=on)


@pytest.mark.parametrize("lose", [False, True])
async def test_a_signer_who_is_taken_off_and_put_back_is_asked_again(world, lose):
    item = order(world)
    await world.sync()
    await edit(world, item, f"#sign {ADA} {BOB}")
    for _ in range(2):
        world.documents.take_off(sent(world)[0], BOB)
        await edit(world, item, f"#sign {ADA}", lose)
        await edit(world, item, f"#sign {ADA} {BOB}", lose)
    assert mailed(world) == [ADA, BOB, BOB, BOB]
    assert openings(item) == ["Sent", "Sent", "No", "Sent", "No", "Sent"]


async def test_a_signer_who_is_put_back_between_two_polls_is_not_asked_and_a_comment_says_so(world):
    item = order(world, f"#sign {ADA} {BOB}")
    await world.sync()
    world.documents.take_off(sent(world)[0], BOB)
    world.notebooks.edit(item, caption=f"#sign {ADA}")
    await edit(world, item, f"#sign {ADA} {BOB}")
    assert (mailed(world), said(item)[-1].startswith(f"Not asked again: {BOB}.")) == ([ADA, BOB], True)

    await edit(world, item, f"#sign {ADA}")
    await edit(world, item, f"#sign {ADA} {BOB}")
    assert mailed(world) == [ADA, BOB, BOB]


@pytest.mark.parametrize("caption", [f"#sign {ADA}", "Never mind"])
async def test_taking_a_signer_out_of_the_caption_is_said_to_recall_nothing(world, caption):
    item = order(world, f"#sign {ADA} {BOB}")
    await world.sync()
    await edit(world, item, caption)
    assert "takes nothing back" in said(item)[1] and BOB in said(item)[1]
    await edit(world, item, f"#sign {ADA} {BOB}")
    assert (mailed(world), openings(item)) == ([ADA, BOB], ["Sent", "No", "Back"])


async def test_a_refusal_is_repeated_once_another_answer_has_followed_it(world):
    item = order(world, f"#sign {EVE}")
    await world.sync()
    await edit(world, item, f"#sign {ADA}")
    await edit(world, item, f"#sign {ADA} {EVE}")
    await edit(world, item, None, lose=True)
    assert openings(item) == ["Not", "Sent", "Not"]
    assert "asked earlier can still sign" in said(item)[2]


async def test_a_dropped_address_that_is_put_back_is_named_again(world):
    item = order(world, f"#sign {ADA} {DROPPED}")
    await world.sync()
    await edit(world, item, f"#sign {ADA} {BOB}")
    await edit(world, item, f"#sign {ADA} {BOB} {DROPPED}")
    assert said(item)[2].startswith(f"Not asked: {DROPPED}")


async def test_a_held_order_that_loses_its_tag_is_told_that_it_will_not_go(world):
    world.set(signing={"daily_limit": 1})
    order(world)
    await world.sync()
    item = order(world, f"#sign {BOB}", make_pdf("Second"))
    await world.sync()
    await edit(world, item, "Never mind")
    assert (mailed(world), "after all" in said(item)[-1]) == ([ADA], True)


@pytest.mark.parametrize("why", ["turned off", "notebook taken out", "state lost"])
@pytest.mark.parametrize("is_sent", [False, True])
async def test_a_caption_that_nobody_watched_for_gets_a_comment_and_is_sent_when_saved_again(world, why, is_sent):
    item = order(world, f"#sign {ADA}" if is_sent else "Draft")
    world.notebooks.add_book("Other")
    await world.sync()
    if why == "state lost":
        world.lose_state()
    else:
        set_signing(world, on=False) if why == "turned off" else world.set(signing={"notebooks": ["Other"]})
        await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA} {BOB}")
    await asyncio.sleep(3600)
    set_signing(world, on=True)
    await world.sync()
    world.lose_state()
    await world.sync()
    assert (mailed(world), openings(item)) == (([ADA], ["Sent", "Not"]) if is_sent else ([], ["Not"]))
    assert "save the caption again" in said(item)[-1]

    world.notebooks.edit(item)
    await world.sync()
    assert mailed(world) == [ADA, BOB]


async def test_an_old_backup_does_not_send_what_was_answered_as_not_sent(world):
    backup = operating.back_up(world)
    world.lose_state()
    item = order(world)
    await asyncio.sleep(60)
    await world.sync()
    operating.restore(world, backup)
    await world.sync()
    assert (mailed(world), openings(item)) == ([], ["Not"])


async def test_a_comment_that_counts_as_an_edit_does_not_send_a_late_order(world):
    world.lose_state()
    item = order(world)
    await asyncio.sleep(60)
    await world.sync()
    item.version, item.updated, item.changed_by = 2, item.comments[0].at, item.comments[0].author
    await world.sync()
    assert (mailed(world), openings(item)) == ([], ["Not"])


@pytest.mark.parametrize("tag", ["#підпис", "#Підпис"])
async def test_the_ukrainian_tag_is_an_order(world, tag):
    order(world, f"Остаточна версія. {tag} {ADA} і {BOB}")
    await world.sync()
    assert mailed(world) == [ADA, BOB]


@pytest.mark.parametrize("tag", ["#пiдпис", "№підпис"])
async def test_a_mistyped_ukrainian_tag_gets_a_comment(world, tag):
    item = order(world, f"{tag} {ADA}")
    await world.sync()
    assert (mailed(world), "only looks like" in said(item)[0]) == ([], True)


async def test_only_the_english_tag_is_followed_from_before_the_upgrade(world):
    with closing(sqlite3.connect(world.state / "signbridge.db")) as db, db:
        db.execute("DELETE FROM facts WHERE key LIKE 'signing-%-uk:%'")  # as 0.2.0 left it
    ukrainian = order(world, f"#підпис {BOB}", make_pdf("Old"))
    order(world)
    await asyncio.sleep(60)
    await world.sync()
    assert (mailed(world), openings(ukrainian)) == ([ADA], ["Not"])


async def test_a_waiting_order_that_is_edited_while_signing_is_off_is_not_sent_before_the_first_poll(world):
    item = order(world)
    world.paperless.faults.append(Fault(status=503, times=LASTING))
    await world.sync()
    world.paperless.faults.clear()
    set_signing(world, on=False)
    await world.sync()
    await edit(world, item, f"#sign {BOB}")
    await asyncio.sleep(3600)
    set_signing(world, on=True)
    async with world.engine() as engine:
        await engine.drain([])
    await world.sync()
    assert (mailed(world), openings(item)) == ([], ["Not"])


@pytest.mark.parametrize(("field", "while_gone"), [("deleted", True), ("accessible", False)])
async def test_an_edit_of_a_request_that_paperless_no_longer_shows_gets_a_comment(world, field, while_gone):
    item = order(world)
    await world.sync()
    setattr(paper := sent(world)[0], field, while_gone)
    await edit(world, item, f"#sign {ADA} {BOB}")
    assert "no longer shows document" in said(item)[-1] and "can still sign" not in said(item)[-1]

    setattr(paper, field, not while_gone)
    await edit(world, item, None)
    assert (mailed(world), openings(item)) == ([ADA, BOB], ["Sent", "This", "Sent"])
