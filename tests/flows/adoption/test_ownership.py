"""signbridge writes to an entry only with proof that it made the entry."""

import asyncio

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.notebooks import UID
from tests.flows.adoption.support import as_it_is, files, marker, repair
from tests.support import operating
from tests.support.world import ADA, BOB, DAY, EVE, assert_holds, until

ROUTED, CONFIGURED_USER = "Signed documents/2027/2027-01", "Example Lab"


@pytest.mark.parametrize("caption", ["My signed MTA", "", "Signed by Ada, on Monday", "a marker of another file"])
async def test_a_file_that_the_configured_user_attached_is_never_written_to(world, caption):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    caption = marker(paper, b"other") if "marker" in caption else caption
    hers = world.notebooks.attach(
        world.notebooks.page(ROUTED), "MTA.pdf", paper.signed_file(), caption, CONFIGURED_USER
    )
    before = as_it_is(hers)
    assert ((await world.sync()).filings["intact"], files(world)) == (1, [hers])
    world.documents.sign(paper, BOB)

    assert not (await world.sync()).attention

    assert (as_it_is(hers), len(files(world))) == (before, 2)
    assert_holds(files(world)[1], paper)


@pytest.mark.parametrize("then", ["nothing", "she edits her caption", "that release repeats the marker"])
async def test_an_entry_that_an_earlier_release_adopted_without_proof_is_never_written_to(world, then):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    hers = world.notebooks.attach(world.notebooks.page(ROUTED), "MTA.pdf", paper.signed_file(), "Mine", CONFIGURED_USER)
    await world.sync()
    if then == "she edits her caption":
        world.notebooks.edit(hers, caption="Still mine", by=CONFIGURED_USER)
    elif then != "nothing":
        world.notebooks.comment(hers, f"[sb1 holds:{paper.id}] This entry holds the document.", by=CONFIGURED_USER)
    before = as_it_is(hers)
    async with world.store() as store:
        await store.db.run("DROP TRIGGER journal_is_never_changed")
        await store.db.run("UPDATE journal SET details = json_remove(details, '$.origin')")
        await store.db.run("UPDATE filings SET origin = 'ours'")
    world.documents.sign(paper, BOB)
    await world.sync()
    assert (as_it_is(hers), len(files(world))) == (before, 2)


@pytest.mark.parametrize("then", ["nothing", "she edits her caption"])
async def test_a_file_attached_by_hand_is_not_taken_for_an_upload_whose_reply_was_lost(world, then):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    world.labarchives.faults.append(fault := Fault("add_attachment", how="hang"))
    await world.crash(until(lambda: not fault.times))
    hers = world.notebooks.attach(world.notebooks.page(ROUTED), "MTA.pdf", paper.signed_file(), "Mine", CONFIGURED_USER)
    if then != "nothing":
        world.notebooks.edit(hers, caption="Still mine", by=CONFIGURED_USER)
    before = as_it_is(hers)
    assert ((await world.sync()).filings["intact"], files(world)) == (1, [hers])
    world.documents.sign(paper, BOB)
    await world.sync()
    assert (as_it_is(hers), files(world)) == (before, [hers, world.entry(paper)])


async def test_a_copy_above_an_upload_whose_reply_was_lost_is_not_taken_for_it(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    world.labarchives.faults.append(Fault("add_attachment", how="hang", lands=True))
    await world.crash(until(lambda: world.entries(paper)))
    await asyncio.sleep(60)
    copy = world.notebooks.copy(original := world.entry(paper), original.page)
    copy.changed_by, before = CONFIGURED_USER, as_it_is(copy)
    original.page.items.reverse()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert (as_it_is(copy), original.version) == (before, 2)


@pytest.mark.parametrize(
    ("damage", "where", "by"),
    [
        ("changed", "Elsewhere", "Researcher"),
        ("changed", ROUTED, CONFIGURED_USER),
        ("missing", ROUTED, "Researcher"),
        ("missing", "Elsewhere", CONFIGURED_USER),
    ],
)
async def test_a_copy_does_not_take_a_damaged_filings_place_after_a_restore(world, paper, damage, where, by):
    backup, original = operating.back_up(world), world.entry(paper)
    copy = world.notebooks.copy(original, world.notebooks.page(where))
    copy.changed_by, before = by, as_it_is(copy)
    world.notebooks.edit(original, data=b"other") if damage == "changed" else world.notebooks.delete(original)
    operating.restore(world, backup)
    assert (await world.sync()).filings[damage] == 1

    world.documents.sign(paper, BOB)
    await world.sync()
    await repair(world, paper)

    assert as_it_is(copy) == before
    (ours,) = (each for each in files(world) if each is not copy)
    assert_holds(ours, paper)


@pytest.mark.parametrize("damage", ["missing", "changed on a frozen page"])
async def test_a_repair_that_the_backup_missed_is_adopted(world, paper, damage):
    backup, original = operating.back_up(world), world.entry(paper)
    world.notebooks.delete(original) if damage == "missing" else world.notebooks.edit(original, data=b"other")
    original.page.frozen = damage != "missing"
    await repair(world, paper)
    before = files(world)
    operating.restore(world, backup)
    assert not (await world.sync()).attention
    world.documents.sign(paper, BOB)
    await world.sync()
    assert files(world) == before
    assert_holds(before[-1], paper)


@pytest.mark.parametrize("first", ["is frozen", "was deleted", "is a person's"])
@pytest.mark.parametrize("signed_again", [False, True])
async def test_a_second_entry_that_the_backup_missed_is_adopted(world, first, signed_again):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    if first == "is a person's":
        world.notebooks.attach(world.notebooks.page(ROUTED), "MTA.pdf", paper.signed_file())
    await world.sync()
    backup, (entry,) = operating.back_up(world), files(world)
    entry.page.frozen = first == "is frozen"
    if first == "was deleted":
        world.notebooks.delete(entry)
    world.documents.sign(paper, BOB)
    await world.sync()
    before = files(world)
    operating.restore(world, backup)
    if signed_again:
        world.documents.sign(paper, EVE)
    assert (not (await world.sync()).attention, files(world)) == (True, before)
    assert_holds(before[-1], paper)


@pytest.mark.parametrize("by", ["Researcher", CONFIGURED_USER])
async def test_a_new_database_does_not_take_a_copy_for_a_replaced_filing(world, paper, by):
    copy = world.notebooks.copy(original := world.entry(paper), world.notebooks.page("Elsewhere"))
    copy.changed_by, before = by, as_it_is(copy)
    world.notebooks.edit(original, data=b"other")
    world.lose_state()
    world.documents.sign(paper, BOB)
    assert ((await world.sync()).filings["changed"], as_it_is(copy)) == (1, before)


async def test_a_copy_that_outlives_the_filing_and_the_database_is_never_written_to(world, paper):
    copy = world.notebooks.copy(original := world.entry(paper), world.notebooks.page("Elsewhere"))
    before = as_it_is(copy)
    world.notebooks.delete(original)
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert (as_it_is(copy), len(files(world))) == (before, 2)


async def test_a_new_database_updates_what_a_user_who_has_left_filed(world, paper):
    world.notebooks.people[UID] = ("lab@example.org", "Their Successor")
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert world.entry(paper).version == 2


async def test_filing_goes_on_in_the_newer_entry_when_a_frozen_page_is_unlocked(world, paper):
    (first := world.entry(paper)).page.frozen = True
    world.documents.sign(paper, BOB)
    await world.sync()
    first.page.frozen = False
    later = world.documents.add("Later", signers=[ADA])
    await world.sync()
    assert world.entry(later).page is first.page
    world.lose_state()
    world.documents.sign(paper, EVE)
    await world.sync()
    assert [each.version for each in world.entries(paper)] == [1, 2]


@pytest.mark.parametrize("signed", ["before", "after"])
async def test_a_new_database_follows_a_filed_document_that_is_older_than_since(world, signed):
    paper = world.documents.add("Old", signers=[ADA], awaiting=[BOB], age=30 * DAY)
    await world.sync()
    world.set(paperless={"since": "2027-01-01"})
    world.lose_state()
    if signed == "after":
        await world.sync()
        await asyncio.sleep(DAY)
    world.documents.sign(paper, BOB)
    assert not (await world.sync()).attention
    assert world.entry(paper).version == 2


async def test_a_typed_marker_does_not_bring_in_a_document_that_is_older_than_since(world):
    world.set(paperless={"since": "2027-01-01"})
    paper = world.documents.add("Old", signers=[ADA], age=30 * DAY)
    world.notebooks.attach(world.notebooks.page("Mine"), "Old.pdf", b"x", marker(paper, b"x"))
    await world.sync()
    report = await world.sync()
    assert (world.sandbox.writes_seen, report.attention, sum(report.filings.values())) == (0, [], 0)
