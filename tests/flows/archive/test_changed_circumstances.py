"""People withdraw, take back, decline and sign again, and signbridge draws its conclusions anew."""

import asyncio
import re
import shlex

import pytest

from signbridge.monitoring import actions
from signbridge.sandbox import Fault
from signbridge.sandbox.documents import ACCOUNT, View
from signbridge.sandbox.notebooks import UID
from tests.flows.archive.test_accounts import BY_ACCOUNT, BY_TAG, fault_for, with_accounts
from tests.flows.archive.test_changes_of_mind import ALL_SIGNED, BOOK, check_only, list_only
from tests.support.world import ADA, BOB, DAY, EVE, events, until


def kinds(report):
    return [item.kind for item in report.attention]


async def accept(world, paper):
    async with world.store() as store:
        return await actions.accept(store, paper.id)


@pytest.mark.parametrize(
    ("begin", "how", "then"),
    [
        (list_only, "deleted", "a signature"),
        (list_only, "accessible", "a seal"),
        (check_only, "deleted", "nothing"),
        (check_only, "accessible", "a signature"),
    ],
)
async def test_a_dismissed_document_that_is_shared_again_is_filed(world, logs, begin, how, then):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB], age=400 * DAY)
    await begin(world)
    setattr(paper, how, how == "deleted")
    assert kinds(await world.sync()) == ["parked"]
    async with world.store() as store:
        await actions.dismiss(store, [paper.id], "Withdrawn")
    parkings = events(logs).count("job.parked")
    assert not (await world.sync()).attention
    assert events(logs).count("job.parked") == parkings

    paper.deleted, paper.accessible = False, True
    if then != "nothing":
        world.documents.sign(paper, BOB, unlisted=then == "a seal")
    report = await world.sync()
    assert world.entry(paper)
    assert report.attention == report.notices == []


async def test_a_signature_that_no_listing_shows_brings_a_parked_filing_back(world):
    paper = world.documents.add("MTA", signers=[ADA])
    world.notebooks.books[0].rights[UID] = False
    assert kinds(await world.sync()) == ["parked"]
    world.notebooks.books[0].rights[UID] = True
    world.documents.sign(paper, ADA, unlisted=True)
    await world.sync(full=True)
    assert world.entry(paper)


@pytest.mark.parametrize("route", [{"skip": True}, {"notebook": "Other"}], ids=str)
async def test_a_parked_filing_follows_a_new_route(world, route):
    paper = world.documents.add("MTA", signers=[ADA])
    world.notebooks.books[0].rights[UID] = False
    world.notebooks.add_book("Other")
    assert kinds(await world.sync()) == ["parked"]
    world.set(route=[route])
    assert not (await world.sync()).attention
    assert len(world.entries(paper)) == ("skip" not in route)


SKIP_HERS = [{"account": ["ada"], "skip": True}, BY_ACCOUNT[1]]
BY_PARTY = [{**BOOK, "counterparty": [ADA], "page": "Ada"}, BY_ACCOUNT[1]]


@pytest.mark.parametrize(
    ("routes", "others"),
    [(BY_ACCOUNT, []), (BY_TAG, [BOB]), (SKIP_HERS, [BOB]), (BY_PARTY, [])],
    ids=["account", "tag", "skip", "party"],
)
async def test_an_account_that_a_draft_was_taken_back_from_does_not_route_it(world, routes, others):
    with_accounts(world, "ada")
    world.set(route=routes)
    world.paperless.accounts[ADA].tags = {0: "HR"}
    paper = world.documents.add("Draft", awaiting=[ADA, *others], views={ADA: View(tags=1)})
    await world.sync()
    world.documents.take_off(paper, ADA)
    world.documents.sign(paper, ACCOUNT)
    assert not (await world.sync()).attention
    assert world.entry(paper).page.path == "Rest"
    assert ADA not in world.entry(paper).caption


async def test_it_waits_while_the_account_that_may_have_lost_it_cannot_be_asked(world):
    with_accounts(world, "ada")
    world.set(route=BY_ACCOUNT)
    paper = world.documents.add("Draft", awaiting=[ADA])
    await world.sync()
    world.documents.take_off(paper, ADA)
    world.documents.sign(paper, EVE)
    fault = fault_for(world, ADA, status=500)
    await world.sync()
    assert not world.entries(paper)
    fault.times = 0
    await world.sync()
    assert world.entry(paper).page.path == "Rest"


def sign_anew(world, paper, *signers):
    paper.signatures.clear()
    paper.shares = dict.fromkeys(paper.shares, 0)
    for address in signers:
        world.documents.sign(paper, address, at=world.now() + 60)


@pytest.mark.parametrize(("first", "signers"), [([ADA], [ADA]), ([ADA, BOB], [ADA])], ids=["as many", "fewer"])
async def test_a_filed_document_that_is_signed_anew_is_updated_once_a_person_accepts(world, first, signers):
    world.set(local_copy={"dir": str(world.folder / "copy")})
    paper = world.documents.add("MTA", signers=first, awaiting=[BOB])
    await world.sync()
    earlier = world.entry(paper).data
    assert not await accept(world, paper)
    sign_anew(world, paper, *signers)
    (item,) = (await world.sync(full=True)).attention
    assert f"`signbridge accept {paper.id}`" in item.advice
    assert world.entries(paper)[0].data == earlier

    assert await accept(world, paper)
    assert not (await world.sync()).attention
    kept = [path.read_bytes() for path in (world.folder / "copy").rglob("*") if path.is_file()]
    assert earlier in kept
    assert world.entry(paper).data in kept
    assert ("Awaiting" in world.entry(paper).caption) == (BOB not in signers)
    assert not (await world.sync(full=True)).attention
    assert world.entry(paper).version == 2


async def test_the_printed_command_accepts_new_signatures_and_the_journal_names_the_old(world, cli):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    sign_anew(world, paper, ADA, BOB)
    (item,) = (await world.sync()).attention
    (command,) = re.findall(r"`signbridge (accept[^`]*)`", item.advice)
    assert (await cli(*shlex.split(command))).code == 0
    assert not (await world.sync()).attention
    assert world.entry(paper)
    async with world.store() as store:
        (step,) = [each for each in await store.journal.about(paper.id, None) if each.event == "document.accepted"]
    assert [each["signer"] for each in step.details["signatures_gone"]] == ["Ada"]


async def test_an_empty_or_briefly_short_list_leaves_nothing_to_accept(world):
    paper = world.documents.add("MTA", signers=[ADA, BOB])
    await world.sync()
    world.paperless.faults.append(Fault("signatures", status=200, body=b"[]"))
    await world.sync(full=True)
    assert not await accept(world, paper)
    last = paper.signatures.pop()
    await world.sync(full=True)
    paper.signatures.append(last)
    assert not (await world.sync(full=True)).attention
    assert not await accept(world, paper)


@pytest.mark.parametrize("then", ["accepted", "signs after all"])
async def test_a_recipient_who_declines_and_empties_their_bin_still_counts(world, then):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    world.documents.decline(paper, BOB)
    await world.sync()
    world.documents.take_off(paper, BOB)
    (item,) = (await world.sync(full=True)).attention
    assert (item.kind, item.ids, world.entries(paper)) == ("declined", [paper.id], [])
    assert BOB in item.cause

    if then == "accepted":
        assert await accept(world, paper)
    else:
        world.documents.share(paper, [BOB])
        assert not (await world.sync()).attention
        world.documents.sign(paper, BOB)
    assert not (await world.sync()).attention
    assert (f"Declined by {BOB}" in world.entry(paper).caption) == (then == "accepted")


@pytest.mark.parametrize("shares", [False, True])
async def test_an_author_who_signs_first_has_five_minutes_to_share(world, shares):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ACCOUNT])
    async with world.running():
        await asyncio.sleep(240)
        assert not world.entries(paper)
        if not shares:
            assert await until(lambda: world.entries(paper)) < 120
    if shares:
        world.documents.share(paper, [BOB])
        world.skew = DAY
        assert (await world.sync()).documents["awaiting"] == 1


async def test_a_filed_document_older_than_since_is_still_listed_for_late_signatures(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB], age=400 * DAY)
    await world.sync()
    world.documents.add("Old too", signers=[ADA], age=300 * DAY)
    world.set(paperless={"since": "2027-01-01"})
    world.documents.sign(paper, BOB)
    await world.sync()
    assert list(world.notebooks.items.values()) == [world.entry(paper)]


async def test_a_routed_notebook_that_vanishes_is_ill_health_before_a_document_waits(world):
    async with world.running():
        await asyncio.sleep(100)
        book = world.notebooks.books.pop(0)
        await asyncio.sleep(400)
        assert not (await world.report()).is_healthy
        world.notebooks.books.insert(0, book)
        await asyncio.sleep(400)
        assert (await world.report()).is_healthy


@pytest.mark.parametrize("declines_again", [False, True])
async def test_accepting_a_refusal_does_not_cover_a_recipient_who_is_asked_again(world, declines_again):
    world.set(route=ALL_SIGNED)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB, EVE])
    world.documents.decline(paper, BOB)
    await world.sync()
    assert await accept(world, paper)
    await world.sync()
    paper.shares[BOB] = 0
    await world.sync()
    if declines_again:
        world.documents.decline(paper, BOB)
    world.documents.sign(paper, EVE)
    assert kinds(await world.sync()) == ["declined"] * declines_again
    assert not world.entries(paper)
