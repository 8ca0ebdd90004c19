"""A request goes on when users and accounts change, and is complete only with signatures that verify."""

import asyncio

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.signing.helpers import PDF, mailed, openings, order, sent
from tests.support.world import ADA, BOB, said, until

OLENA = "olenas-uid"


@pytest.fixture
async def group(world):
    """Olena's notebook, from which orders are taken."""
    world.notebooks.people[OLENA] = ("olena@example.org", "Olena")
    book = world.notebooks.add_book("Group", uid=OLENA)
    routes = [{"title": ["Group*"], "notebook": "Group", "user": "olena"}, {"notebook": "Lab records"}]
    world.set(labarchives={"users": {"olena": OLENA}}, signing={"notebooks": ["Group"]}, route=routes, review=True)
    await world.sync()
    return book


@pytest.mark.parametrize("how", ["out of the config", "refused", "without access", "renamed"])
async def test_another_user_takes_over_from_one_who_has_left(world, group, how):
    item = world.notebooks.attach(world.notebooks.page("Orders", group), "Group.pdf", PDF, f"#sign {ADA} {BOB}")
    await world.sync()
    world.documents.sign(paper := sent(world)[0], ADA)
    await world.sync()

    users = {"out of the config": {}, "renamed": {"koval": OLENA}}.get(how, {"olena": OLENA})
    if how != "renamed":
        group.rights = {UID: True}
    if how == "refused":
        del world.notebooks.people[OLENA]
    successor = {"user": "koval"} if how == "renamed" else {}
    world.set(labarchives={"users": users}, route=[{"notebook": "Group", **successor}])
    world.documents.sign(paper, BOB)
    world.annotate.note(world.annotate.uploads[0], BOB, "Still reviewing")
    report = await world.sync(full=True)

    assert (world.entry(paper).page, openings(item)) == (item.page, ["Sent", "Signed", "Signed", "Complete:"])
    assert said(world.entry(paper))[-1].endswith("Still reviewing")
    assert [each.cause for each in report.attention if each.ids] == []


async def test_a_request_that_nobody_can_read_waits_visibly_until_somebody_can(world, group):
    item = world.notebooks.attach(world.notebooks.page("Orders", group), "a.pdf", PDF, f"#sign {ADA}")
    await world.sync()
    world.set(labarchives={"users": {}}, signing={"notebooks": ["Lab records"]}, route=[{"notebook": "Lab records"}])
    world.documents.sign(sent(world)[0], ADA)
    assert "no longer in the config" in str((await world.sync()).attention)
    group.rights[UID] = True
    assert ((await world.sync()).attention, openings(item)[-1]) == ([], "Complete:")


async def test_a_timed_out_session_stops_only_its_user(world, group):
    world.labarchives.timed_out.add(OLENA)
    hers, other = (world.documents.add(title, signers=[ADA]) for title in ("Group", "Other"))
    report = await world.sync()
    assert (world.entries(hers), len(world.entries(other)), report.is_healthy) == ([], 1, False)
    assert "signbridge login --user olena" in str(report.attention)


@pytest.mark.parametrize("moment", ["uploading", "sent"])
async def test_the_sending_account_may_be_renamed(world, moment):
    carol = world.sandbox.account("carol")
    world.set(paperless={"accounts": {"carol": carol}}, signing={"account": "carol"})
    item = order(world)
    if moment == "uploading":
        world.paperless.faults.append(Fault("upload", how="hang", lands=True))
        await world.crash(until(lambda: sent(world), within=60))
    else:
        await world.sync()

    world.set(paperless={"accounts": {"office": carol}}, signing={"account": "office"})
    world.notebooks.edit(item, caption=f"#sign {ADA} {BOB}")
    await world.sync()
    (paper,) = sent(world)
    world.documents.sign(paper, ADA), world.documents.sign(paper, BOB)
    report = await world.sync()
    assert (mailed(world), openings(item)[-1], report.attention) == ([ADA, BOB], "Complete:", [])


@pytest.mark.parametrize("others", [[], [BOB]])
async def test_a_broken_signature_completes_nothing_until_its_signer_signs_again(world, others):
    item = order(world, f"#sign {ADA} {' '.join(others)}")
    await world.sync()
    world.documents.sign(paper := sent(world)[0], ADA)
    paper.signatures[0] = paper.signatures[0][:-1] + bytes([paper.signatures[0][-1] ^ 1])
    for address in others:
        world.documents.sign(paper, address), world.documents.sign(paper, address, unlisted=True)
    await world.sync()
    assert "Complete:" not in openings(item)
    assert sum(text.startswith("Not valid: the signature of Ada") for text in said(item)) == 1

    await asyncio.sleep(60)
    world.documents.sign(paper, ADA)
    await world.sync(full=True)
    assert openings(item)[-1] == "Complete:"


async def test_an_oauth_upload_says_how_its_name_and_its_file_are_encoded(world):
    bodies = []
    act = world.paperless.act
    world.paperless.act = lambda name, request, body: bodies.append(body) or act(name, request, body)
    world.set(oauth=True)
    order(world)
    await world.sync()
    assert [paper.name for paper in sent(world)] == ["Протокол №7"]
    assert any(b"Content-Type: application/octet-stream" in body for body in bodies)


@pytest.mark.parametrize("lose", [False, True])
async def test_a_lost_upload_whose_title_is_garbled_is_found_by_its_bytes(world, lose):
    world.set(oauth=True)
    world.paperless.ignores_charset = True
    world.documents.add("Another of this size", make_pdf("Protocoi"))
    item = order(world)
    world.paperless.faults.append(Fault("upload", how="hang", lands=True))
    await world.crash(until(lambda: len(sent(world)) > 1, within=60))
    if lose:
        world.lose_state()
        await world.sync()
        world.notebooks.edit(item)
    await world.sync()
    assert (len(sent(world)), mailed(world)) == (2, [ADA])


async def test_a_request_whose_page_turns_up_again_is_filed_there(world):
    world.set(route=[{"notebook": "Lab records", "title": ["Something else"]}])
    item = order(world)
    await world.sync()
    page, item.page = item.page, None
    page.items.remove(item)
    world.documents.sign(paper := sent(world)[0], ADA)
    assert (await world.sync()).attention
    world.notebooks.move(item, page)
    await world.sync()
    assert (world.entry(paper).page, openings(item)) == (page, ["Sent", "Signed", "Complete:"])
