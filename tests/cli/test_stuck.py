"""`list` and `show` say that a document is stuck and why, and `status` reports each fault once."""

import json

import pytest

from signbridge.sandbox.notebooks import UID
from tests.support.world import ADA, BOB


def refuse_uploads(world, paper):
    world.documents.sign(paper, BOB)
    world.notebooks.books[0].rights[UID] = False


def delete_the_notebook(world, paper):
    world.documents.sign(paper, BOB)
    world.notebooks.books.clear()


def decline(world, paper):
    world.documents.decline(paper, BOB)


def withdraw(world, paper):
    world.documents.delete(paper)


@pytest.mark.parametrize(
    ("mishap", "standing", "trouble"),
    [
        (refuse_uploads, "queued", "parked"),
        (delete_the_notebook, "queued", "postponed"),
        (decline, "awaiting", "declined"),
        (withdraw, "awaiting", "vanished"),
    ],
)
async def test_a_stuck_document_says_why(world, cli, mishap, standing, trouble):
    world.set(route=[{"notebook": "Lab records", "file_when": "all-signed"}])
    paper, other = (world.documents.add(title, signers=[ADA], awaiting=[BOB]) for title in ("MTA", "Other"))
    await world.sync()
    mishap(world, paper)
    item = (await world.sync()).attention[-1]
    assert (item.kind, item.ids) == (trouble, [paper.id])

    assert " ".join((await cli("status")).out.split()).count(item.cause) == 1
    rows = {row["id"]: row for row in json.loads((await cli("list", "--json")).out)}
    shown = json.loads((await cli("show", paper.id, "--json")).out)
    assert rows[other.id]["stuck"] is None
    for each in rows[paper.id], shown:
        assert each["standing"] == standing
        assert each["stuck"] == {"job": "file", "trouble": trouble, "cause": item.cause, "advice": item.advice}
    for command in ("list", "--stuck"), ("show", paper.id):
        words = " ".join((await cli(*command)).out.split())
        assert ("stuck" in words, f"{item.cause}. {item.advice}" in words, "Other" in words) == (True, True, False)


async def test_a_replaced_file_that_also_holds_up_a_signature_is_reported_once(world, cli):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    world.notebooks.edit(world.entry(paper), data=b"another file")
    world.documents.sign(paper, BOB)
    assert [item.kind for item in (await world.sync()).attention] == ["changed", "parked"]
    assert " ".join((await cli("status")).out.split()).count("someone has replaced") == 1


async def test_list_finds_a_title_whatever_look_alike_letters_were_typed(world, cli):
    papers = [world.documents.add(title) for title in ("Внутрішній наказ", "ВНУТР\x49ШН\x49Й акт", "Зовнішній")]
    await world.sync()
    for word in "внутрішній", "Внутр\x69шн\x69й":
        assert {row["id"] for row in json.loads((await cli("list", word, "--json")).out)} == {
            papers[0].id,
            papers[1].id,
        }
