"""A document leaves for A.nnotate only if a route says so now."""

import pytest

from signbridge.sandbox import Fault
from tests.flows.archive.test_accounts import fault_for, with_accounts
from tests.support.world import ADA, EVE, until

BOOK = {"notebook": "Lab records"}


@pytest.mark.parametrize("route", [{"skip": True}, {**BOOK, "title": ["Other"]}, {**BOOK, "tags": ["HR"]}], ids=str)
async def test_a_filed_document_that_no_route_sends_for_review_stays_out(world, route):
    world.set(review=True, route=[{**BOOK, "review": False}])
    world.documents.add("Private", signers=[ADA], tags=1)
    await world.sync()
    world.set(route=[route])
    await world.sync()
    assert world.annotate.uploads == []

    world.paperless.tags = {0: "HR"}
    world.set(route=[route if "tags" in route else BOOK])
    await world.sync()
    assert len(world.annotate.uploads) == 1


async def test_a_new_database_asks_the_account_whose_route_forbids_review(world):
    with_accounts(world, "ada")
    world.set(review=True, route=[{**BOOK, "account": ["ada"], "review": False}, BOOK])
    world.documents.add("Private", signers=[EVE], awaiting=[ADA])
    await world.sync()
    world.lose_state()
    fault = fault_for(world, ADA, status=500)
    await world.sync()
    fault.times = 0
    assert not (await world.sync()).attention
    assert world.annotate.uploads == []


async def test_a_parked_review_goes_on_when_its_document_is_shared_again(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.set(review=True)
    paper.deleted = True
    assert [item.kind for item in (await world.sync(full=True)).attention] == ["parked"]
    paper.deleted = False
    assert not (await world.sync()).attention
    assert len(world.annotate.uploads) == 1


@pytest.mark.parametrize("lands", [False, True])
@pytest.mark.parametrize("route", [{"skip": True}, {**BOOK, "review": False, "reviewers": [EVE]}], ids=str)
async def test_an_upload_that_was_cut_off_is_not_sent_again_once_the_route_forbids_it(world, route, lands):
    world.set(review=True)
    world.documents.add("Private", signers=[ADA])
    fault = Fault("uploadDocument", "hang", lands=lands)
    world.annotate.faults.append(fault)
    assert await world.crash(until(lambda: not fault.times))
    world.set(route=[route])
    assert not (await world.sync()).attention
    assert len(world.annotate.uploads) == lands
    assert not world.annotate.counts["authorizeReader"]


@pytest.mark.parametrize("change", [{"route": [BOOK]}, {"review": False}], ids=str)
async def test_the_notice_about_reviewers_ends_when_there_are_none(world, change):
    world.annotate.lacks = {"authorizeReader"}
    world.set(review=True, route=[{**BOOK, "reviewers": [EVE]}])
    world.documents.add("MTA", signers=[ADA])
    assert [item.kind for item in (await world.sync()).notices] == ["review"]
    world.set(**change)
    assert (await world.sync()).notices == []
