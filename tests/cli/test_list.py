"""`list`, and the search that the page shares with it."""

from datetime import date

import pytest

from signbridge.domain.documents import Standing
from signbridge.store.search import Dated, Judged, Query, find
from tests.support.world import ADA, BOB, DAY


@pytest.fixture
async def papers(world):
    """1001 to 1004, the oldest first."""
    first = world.documents.add("Договір про об'єкт", signers=[ADA], age=400 * DAY)
    world.documents.sign(first, BOB, name="Мар’яна Ґудзь")
    world.documents.add("Обʼєкт 1001", awaiting=[BOB], age=30 * DAY)
    changed = world.documents.add("100% [draft] a*b", signers=[ADA], age=2 * DAY)
    world.documents.add("STRASSE", signers=[BOB])
    await world.sync()
    world.notebooks.edit(world.entry(changed), data=b"other")
    await world.sync()


QUERIES = [
    (Query(), [1004, 1003, 1002, 1001]),
    *((Query(f"ОБ{mark}ЄКТ"), [1002, 1001]) for mark in "'’ʼ"),
    (Query("ґудзь мар'яна ДОГОВІР"), [1001]),
    (Query("BOB@example"), [1004, 1002, 1001]),
    (Query("1001"), [1001, 1002]),
    (Query("straße"), [1004]),
    *((Query(word), [1003]) for word in ("%", "[draft]", "*")),
    *((Query(word), []) for word in ("_", "?", "' OR 1 --", "\0x\ud800q")),
    (Query(standings=[Standing.UNSIGNED]), [1002]),
    (Query(verdicts=[Judged.CHANGED]), [1003]),
    (Query("bob", verdicts=[Judged.INTACT]), [1004, 1001]),
    (Query(since=date(2026, 12, 16), until=date(2027, 1, 13)), [1003, 1002]),
    (Query(since=date(2027, 1, 15), dated=Dated.SIGNED), [1004, 1001]),
    (Query(until=date(2027, 1, 14), dated=Dated.FILED), []),
]


async def test_what_each_query_finds(world, papers):
    async with world.store() as store:
        assert [(query, list(await find(store, query))) for query, _ in QUERIES] == QUERIES


async def test_the_command(world, cli):
    world.documents.add("Договір \x1b[31m", signers=[ADA], awaiting=[BOB])
    world.documents.add("Other")
    await world.sync()
    (row,) = (await cli("list", "ДОГОВІР", "--standing", "filed", "--json")).json
    assert (row["id"], row["signers"], row["awaiting"], row["verdict"]) == (1001, ["Ada"], [BOB], "intact")
    assert "\x1b" not in (shown := (await cli("list", "ada")).out) and "signed by Ada" in shown
    assert (await cli("list", "nothing", "--json")).json == []
    assert (await cli("list", "--since", "31.03.2026")).code == 2
