"""Tampering is noticed, and nothing else is taken for it."""

import asyncio

import pytest

from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import Fault
from tests.support.world import ADA, BOB, DAY, events


@pytest.fixture
async def filed(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    return paper


async def repair(world, paper):
    async with world.store() as store:
        await store.jobs.add(Kind.REPAIR, paper.id, Priority.ASKED)
    return await world.sync()


async def test_a_replaced_file_needs_attention_until_it_is_repaired(world, filed, logs):
    item = world.entry(filed)
    world.notebooks.edit(item, data=b"%PDF- forged", by="Mallory")
    await world.sync()
    world.documents.sign(filed, BOB)

    report = await world.sync()

    assert item.data == b"%PDF- forged", "not even a new signature overwrites it unasked"
    assert ("changed", [filed.id]) in [(each.kind, each.ids) for each in report.attention]
    (line,) = (line for line in logs if line["event"] == "document.changed")
    assert (line["log_level"], line["doc_id"], line["changed_by"]) == ("error", filed.id, "Mallory")

    assert not (await repair(world, filed)).attention
    assert world.entry(filed) is item


async def test_putting_the_file_back_by_hand_also_clears_it(world, filed):
    item = world.entry(filed)
    good = item.data
    world.notebooks.edit(item, data=b"other")
    assert (await world.sync()).attention
    world.notebooks.edit(item, data=good)
    assert not (await world.sync()).attention


async def test_a_move_or_a_caption_edit_is_not_tampering(world, filed, logs):
    item = world.entry(filed)
    world.notebooks.move(item, world.notebooks.page("Elsewhere"))
    world.notebooks.edit(item, caption=f"Important! {item.caption}")
    assert not (await world.sync()).attention
    world.documents.sign(filed, BOB)
    assert not (await world.sync()).attention
    assert world.entry(filed) is item
    assert events(logs, "error", "warning") == []


async def test_a_change_in_the_same_second_as_a_poll_is_seen(world, filed):
    async with world.engine() as engine:
        await engine.polling.run("labarchives")
        world.notebooks.edit(world.entry(filed), data=b"other")
        await engine.drain(["labarchives"])
    assert (await world.report()).filings["changed"] == 1


async def test_a_change_that_a_cut_off_reply_hides_is_seen(world, filed):
    world.notebooks.edit(world.entry(filed), data=b"other")
    await asyncio.sleep(5)
    for _ in range(10):
        world.notebooks.attach(world.notebooks.page("Busy"), "data.csv", b"1")
    world.labarchives.most_results = 5
    assert (await world.sync()).filings["changed"] == 1


async def test_a_deletion_is_found_by_the_slow_recheck_and_can_be_repaired(world, filed):
    world.notebooks.delete(world.entry(filed).page)
    await asyncio.sleep(8 * DAY)
    assert [(item.kind, item.ids) for item in (await world.sync()).attention] == [("missing", [filed.id])]
    assert not world.notebooks.items

    assert not (await repair(world, filed)).attention
    assert world.entry(filed)


async def test_repairing_an_intact_filing_writes_nothing(world, filed):
    await repair(world, filed)
    assert world.entry(filed).version == 1


@pytest.mark.parametrize("how", ["cut", "garbage"])
async def test_a_bad_download_is_not_tampering(world, how, logs):
    world.labarchives.faults.append(Fault("entry_attachment", how=how, times=4))
    world.documents.add("MTA", signers=[ADA])
    assert (await world.sync()).filings["intact"] == 1
    assert events(logs, "error") == []


async def test_a_new_database_notices_tampering_that_came_before_it(world, filed):
    world.notebooks.edit(world.entry(filed), data=b"other")
    world.lose_state()
    assert (await world.sync()).filings["changed"] == 1
    assert len(world.notebooks.items) == 1


async def test_an_entry_that_may_no_longer_be_read_is_unreadable(world, filed):
    world.labarchives.faults.append(Fault("entry_attachment", status=403, times=9))
    await asyncio.sleep(8 * DAY)
    assert (await world.sync()).filings["unreadable"] == 1


async def verify(world, paper):
    async with world.store() as store:
        await store.jobs.add(Kind.VERIFY, paper.id, Priority.ASKED)
    return await world.sync()


@pytest.mark.parametrize("how", ["delete", "trash"])
@pytest.mark.parametrize("signed_at_once", [False, True])
async def test_an_entry_that_is_restored_is_the_filing_again(world, filed, how, signed_at_once):
    getattr(world.notebooks, how)(item := world.entry(filed))
    await asyncio.sleep(8 * DAY)
    assert (await world.sync()).filings["missing"] == 1
    world.notebooks.restore(item)
    if not signed_at_once:
        assert not (await world.sync()).attention
    world.documents.sign(filed, BOB)
    assert not (await world.sync()).attention
    assert world.entry(filed) is item


async def test_a_new_signature_does_not_go_into_a_deleted_entry_that_still_answers(world, filed):
    world.notebooks.trash(item := world.entry(filed))
    world.documents.sign(filed, BOB)
    assert not (await world.sync()).attention
    assert (item.version, [each.version for each in item.page.items]) == (1, [1])


@pytest.mark.parametrize("search", ["works", "omits it", "is refused"])
@pytest.mark.parametrize("notebook", ["the same", "another"])
async def test_a_moved_entry_is_found_wherever_it_is(world, filed, search, notebook):
    book = world.notebooks.add_book("Another") if notebook == "another" else None
    await asyncio.sleep(600)
    await world.sync()
    world.notebooks.move(world.entry(filed), page := world.notebooks.page("Moved/Here", book))
    world.labarchives.search_omits = lambda item: search == "omits it"
    world.labarchives.faults.append(Fault("modified_since", status=403, times=99 * (search == "is refused")))
    assert (await verify(world, filed)).filings["intact"] == 1
    async with world.store() as store:
        assert (await store.filings.get(filed.id)).place.page_id == page.id


async def test_a_page_that_cannot_be_read_does_not_make_its_entries_missing(world, filed):
    world.labarchives.search_omits = lambda item: True
    world.labarchives.faults.append(Fault("get_entries_for_page", status=403, times=99))
    assert (await verify(world, filed)).filings["missing"] == 0


@pytest.mark.parametrize(("times", "lands", "sends"), [(1, False, 2), (3, False, 4), (1, True, 1), (99, False, 4)])
async def test_an_update_that_gets_4999_is_looked_for_and_tried_a_few_times(world, filed, times, lands, sends):
    body = b"<entries><error><error-code>4999</error-code></error></entries>"
    world.labarchives.faults.append(Fault("update_attachment", status=400, body=body, times=times, lands=lands))
    world.documents.sign(filed, BOB)
    report = await world.sync()
    assert world.labarchives.counts["update_attachment"] == sends
    if times == 99:
        assert [each.kind for each in report.attention] == ["parked"]
    else:
        assert (report.attention, world.entry(filed).version) == ([], 2)
