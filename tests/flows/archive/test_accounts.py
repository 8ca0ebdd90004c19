"""Several Paperless accounts, which share documents and one set of rate limits."""

import asyncio
from collections import Counter

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.documents import ACCOUNT, View
from tests.support.world import ADA, BOB, DAY, EVE, events, until

BOOK = {"notebook": "Lab records"}
BY_ACCOUNT = [{**BOOK, "account": ["ada"], "page": "Ada"}, {**BOOK, "page": "Rest"}]
BY_TAG = [{**BOOK, "tags": ["HR"], "page": "Ada"}, {**BOOK, "page": "Rest"}]
LASTING = float("inf")


def with_accounts(world, *names, oauth=False, **changes):
    tables = {name: {**world.sandbox.account(name, oauth=oauth), **changes.get(name, {})} for name in names}
    world.set(paperless={"accounts": tables})


def fault_for(world, login, *what, **how):
    fault = Fault(*what, **{"times": LASTING, **how}, only_if=lambda request: world.paperless.caller(request) == login)
    world.paperless.faults.append(fault)
    return fault


def shared_with_ada(world, **more):
    """She alone has tagged it, and the same bit means something else to the default account."""
    world.paperless.tags, world.paperless.accounts[ADA].tags = {3: "Grants"}, {3: "HR"}
    return world.documents.add("Shared", signers=[EVE], awaiting=[ADA], views={ADA: View(tags=8)}, **more)


def paths(world, *papers):
    return [world.entry(paper).page.path for paper in papers]


@pytest.mark.parametrize("oauth", [False, True])
async def test_each_document_is_filed_once_and_checked_once(world, logs, oauth):
    with_accounts(world, "ada", "bob", oauth=oauth)
    add = world.documents.add
    papers = [add("Ours", signers=[EVE]), add("Hers", signers=[ADA], author=ADA), add("All", signers=[ADA, BOB])]
    assert not (await world.sync()).attention
    assert len({world.entry(paper).id for paper in papers}) == len(world.notebooks.items) == 3
    assert world.paperless.counts["signatures"] == 3
    async with world.store() as store:
        seen = [(await store.documents.get(paper.id)).document.accounts for paper in papers]
    assert seen == [["default"], ["ada"], ["ada", "bob", "default"]]
    assert events(logs, "warning", "error") == []


@pytest.mark.parametrize("routes", [BY_ACCOUNT, BY_TAG], ids=["account", "tag"])
@pytest.mark.parametrize("late", [ACCOUNT, ADA])
async def test_the_route_does_not_depend_on_who_lists_first(world, logs, routes, late):
    with_accounts(world, "ada")
    world.set(route=routes)
    shared, ours = shared_with_ada(world), world.documents.add("Ours", signers=[EVE], tags=8)
    fault_for(world, late, "search", how="hang", times=2)
    await world.sync()
    assert paths(world, shared, ours) == ["Ada", "Rest"]
    assert events(logs, "warning", "error") == []


@pytest.mark.parametrize("age", [0, 400 * DAY])
async def test_a_listing_without_recipients_does_not_hide_an_account(world, monkeypatch, age):
    with_accounts(world, "ada", oauth=True)
    world.set(route=[{"account": ["ada"], "skip": True}, BOOK])
    private, ours = shared_with_ada(world, age=age), world.documents.add("Ours", signers=[EVE], age=age)
    row = type(private).row
    monkeypatch.setattr(type(private), "row", lambda *given: {**row(*given), "shares": None})
    fault_for(world, ADA, "search", how="hang", times=2)
    await world.sync()
    assert list(world.notebooks.items.values()) == [world.entry(ours)]


async def test_a_tag_given_just_before_the_signature_counts_whoever_sees_the_signature_first(world):
    with_accounts(world, "ada")
    world.set(route=BY_TAG)
    world.paperless.accounts[ADA].tags = {0: "HR"}
    paper = world.documents.add("Shared", awaiting=[ADA])
    async with world.running():
        await asyncio.sleep(75)
        fault_for(world, ADA, "search", how="hang", times=2)
        paper.views[ADA].tags = 1
        world.documents.sign(paper, ADA)
        await until(lambda: world.entries(paper))
    assert paths(world, paper) == ["Ada"]


async def test_the_page_has_the_authors_date_whoever_lists_first(world):
    with_accounts(world, "ada", "bob")
    paper = world.documents.add("Hers", signers=[ADA], author=ADA, age=60 * DAY)
    world.documents.share(paper, [BOB], by=ADA)
    fault_for(world, ADA, "search", how="hang", times=2)
    await world.sync()
    assert paths(world, paper) == ["Signed documents/2026/2026-11"]


async def test_a_document_that_only_another_account_routes_is_never_called_unrouted(world, logs):
    with_accounts(world, "ada")
    world.set(route=BY_ACCOUNT[:1])
    shared, ours = shared_with_ada(world), world.documents.add("Ours", signers=[EVE])
    fault_for(world, ADA, "search", how="hang", times=2)
    await world.sync()
    assert paths(world, shared) == ["Ada"]
    assert [line["doc_id"] for line in logs if line["event"] == "document.unrouted"] == [ours.id]


@pytest.mark.parametrize("routes", [BY_ACCOUNT, BY_TAG], ids=["account", "tag"])
async def test_a_refused_account_is_named_and_holds_up_only_what_it_could_reroute(world, logs, routes):
    with_accounts(world, "ada", "bob", ada={"password": "not-her-password"})
    world.set(route=routes)
    world.paperless.accounts[BOB].tags = {0: "HR"}
    shared, his = shared_with_ada(world), world.documents.add("His", signers=[BOB], author=BOB)
    report = await world.sync()
    assert list(world.notebooks.items.values()) == [world.entry(his)]
    assert any("account ada" in each.cause and "accounts.ada.password" in each.advice for each in report.attention)
    assert [item.ids for item in report.attention if item.ids] == [[shared.id]]
    assert any("account ada" in line["cause"] for line in logs if line["log_level"] == "error")
    assert world.paperless.counts["login"] == 3

    with_accounts(world, "ada", "bob")
    assert not (await world.sync()).attention
    assert paths(world, shared) == ["Ada"]


async def test_the_others_go_on_without_the_default_account_and_it_comes_back(world):
    with_accounts(world, "ada")
    shared, ours = shared_with_ada(world), world.documents.add("Ours", signers=[EVE])
    async with world.running():
        right, world.paperless.password = world.paperless.password, "changed"
        assert await until(lambda: world.entries(shared)) < 30
        world.paperless.password = right
        await until(lambda: world.entries(ours), within=2000)


@pytest.mark.parametrize("how", [{"how": "hang"}, {"status": 500}], ids=str)
async def test_an_account_that_always_fails_holds_up_no_other(world, how):
    with_accounts(world, "ada", "bob")
    world.set(route=BY_ACCOUNT)
    fault = fault_for(world, ADA, **how)
    shared = shared_with_ada(world)
    async with world.running():
        await asyncio.sleep(120)
        his = world.documents.add("His", signers=[BOB], author=BOB)
        assert await until(lambda: world.entries(his)) < 45
        assert not world.entries(shared)
        assert any("account ada" in item.cause for item in (await world.report()).attention)
        fault.times = 0
        await until(lambda: world.entries(shared), within=200)
    assert paths(world, his, shared) == ["Rest", "Ada"]


@pytest.mark.parametrize("oauth", [False, True])
async def test_a_document_is_fetched_through_any_account_that_still_sees_it(world, oauth):
    with_accounts(world, "ada", oauth=oauth)
    world.set(route=[{**BOOK, "file_when": "all-signed"}])
    paper = shared_with_ada(world, withsign="empty")
    paper.views[ADA].time = paper.time + 1000
    await world.sync()
    paper.accessible = False
    assert not (await world.sync()).attention, "it has not vanished"
    world.documents.sign(paper, ADA)
    assert not (await world.sync()).attention
    assert world.entry(paper)


async def test_accounts_come_and_go_with_the_config(world):
    world.set(route=BY_ACCOUNT[1:])
    ours = world.documents.add("Ours", signers=[EVE], awaiting=[ADA])
    await world.sync()
    with_accounts(world, "ada", "bob", bob={"since": "2027-01-01"})
    hers, his = (world.documents.add("Old", signers=[who], author=who, age=30 * DAY) for who in (ADA, BOB))
    async with world.engine() as engine:
        engine.limit_to("check")
        await engine.sync()
    with_accounts(world, "bob", bob={"since": "2027-01-01"})
    assert not (await world.sync()).attention
    assert list(world.notebooks.items.values()) == [world.entry(ours)]

    with_accounts(world, "ada", "bob")
    await world.sync()
    assert paths(world, ours, hers, his) == ["Rest"] * 3


async def test_a_reload_keeps_the_logins_whose_credentials_are_the_same(world):
    with_accounts(world, "ada", "bob")
    async with world.engine() as engine:
        await engine.sync()
        earlier = engine.resources.paperless
    world.paperless.accounts[BOB].password = "his-new-password"
    with_accounts(world, "ada", "bob")
    async with world.engine() as engine:
        engine.resources.paperless.resume(earlier)
        await engine.sync()
    assert world.paperless.counts["login"] == 3 + 1


@pytest.mark.parametrize("oauth", [False, True])
async def test_ten_accounts_take_fair_turns_within_the_limits(world, oauth):
    names = [f"user{number}" for number in range(9)]
    with_accounts(world, *names, oauth=oauth)
    world.set(route=[{**BOOK, "tags": ["No such tag"], "page": "Never"}, BOOK])
    searches = Counter()
    world.paperless.faults.append(Fault("search", only_if=lambda ask: searches.update([world.paperless.caller(ask)])))
    async with world.running():
        await asyncio.sleep(400)
        paper = world.documents.add("Fresh", signers=[EVE], author="user8@example.org")
        assert await until(lambda: world.entries(paper)) < 75
    assert len(searches) == 10
    assert max(searches.values()) <= 2 * min(searches.values())
