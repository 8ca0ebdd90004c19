"""What the pages say, who may see them, and what their buttons do."""

import asyncio
import re

import pytest
from lxml.html import fromstring

from signbridge.domain.errors import UsageError
from signbridge.sandbox import Fault
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from tests.support.pages import credentials, html_of, token_of, visiting
from tests.support.world import ADA, BOB, DAY, until


@pytest.fixture
async def parked(world):
    paper = world.documents.add("Заражений договір", make_pdf(VIRUS.decode()), signers=[ADA])
    await world.sync()
    return paper


async def part(visitor, path, name):
    return fromstring(await html_of(visitor, path)).get_element_by_id(name)


async def steps(world, paper):
    async with world.store() as store:
        return {step.event: step.details for step in await store.journal.about(paper.id, None)}


async def test_a_parked_document_is_shown_as_stuck_by_its_title(world, parked):
    async with visiting(world) as visitor:
        box, listed = await part(visitor, "/", "attention"), (await part(visitor, "/", "documents")).find("table")
        assert [(link.text_content(), link.get("href")) for link in box.iter("a")] == [(parked.name, "documents/1001")]
        for text in (listed.text_content(), (await part(visitor, "/documents/1001", "document")).text_content()):
            assert ("Stuck" in text, "virus" in text, "Being filed" in text) == (True, True, False)


async def test_one_fault_is_reported_once(world):
    paper = world.documents.add("Forged", signers=[ADA])
    paper.signatures[0] = world.documents.add("Other", signers=[ADA], in_bin=True).signatures[0]
    report = await world.sync()
    assert sum(paper.id in item.ids for item in (*report.attention, *report.notices)) > 1
    async with visiting(world) as visitor:
        assert (await part(visitor, "/", "attention")).text_content().count("Forged") == 1


async def test_the_list_has_the_filters_of_the_command(world, parked):
    old = world.documents.add("Old", age=400 * DAY)
    world.documents.sign(old, BOB)
    world.documents.add("Unsigned")
    await world.sync()
    expected = {
        "q=00000001": [1001, 1002],
        "q=заражeний": [1001],  # with a Latin e
        "stuck=1": [1001],
        "standing=filed&standing=unsigned": [1002, 1003],
        "since=2027-01-01": [1001, 1003],
        "since=2027-01-01&date=signed": [1001, 1002],
        "validity=indeterminate": [1002],
        "validity=valid": [],
        "since=yesterday": [1001, 1002, 1003],
    }
    async with visiting(world) as visitor:
        for search, ids in expected.items():
            listed = await part(visitor, f"/?{search}", "documents")
            links = listed.xpath(".//td/b/a/@href")
            assert sorted(int(link.removeprefix("documents/")) for link in links) == ids, search
        assert "not understood" in listed.text_content()


async def test_the_buttons_do_their_work_and_go_into_the_journal(world):
    world.labarchives.faults.append(Fault("add_attachment", status=403))
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    async with visiting(world) as visitor:
        form = {"csrf_token": await token_of(visitor, paper.id)}
        assert (await visitor.post("/documents/1001/dismiss", data={**form, "reason": " "})).status == 400
        dismissed = await visitor.post("/documents/1001/dismiss", data={**form, "reason": "<b>On paper</b>"})
        assert "&lt;b&gt;On paper" in await dismissed.text() and not (await world.report()).attention
        assert (await visitor.post("/documents/1001/retry", data=form)).url.path_qs == "/documents/1001?done=retry"
        await until(lambda: world.entries(paper))
        await asyncio.sleep(30)
        good = (item := world.entry(paper)).data
        world.notebooks.edit(item, data=b"forged")
        await visitor.post("/documents/1001/repair", data=form)
        await until(lambda: item.data == good)
        assert (await visitor.post("/documents/7/retry", data=form)).status == 404
    journal = await steps(world, paper)
    assert {journal[each]["by"] for each in ("item.dismissed", "job.revived", "item.repair_asked")} == {
        "on the web page"
    }


async def test_a_button_needs_the_password_the_token_and_our_own_origin(world, parked):
    async with visiting(world) as visitor:
        form, ours = {"csrf_token": await token_of(visitor, 1001)}, str((await visitor.get("/")).url.origin())
        refused = [
            (form, credentials("wrong")),
            ({}, {}),
            ({"csrf_token": "ї"}, {}),
            (b"\xff", {"Content-Type": "multipart/form-data"}),
            *((form, {"Origin": other}) for other in ("http://evil.example", "null", "http://127.0.0.1:1", "http://[")),
            (form, {"Origin": ours, "Sec-Fetch-Site": "same-site"}),
        ]
        statuses = [(await visitor.post("/documents/1001/retry", data=d, headers=h)).status for d, h in refused]
        assert statuses == [401] + [403] * 8
        assert (await visitor.get("/documents/1001/retry")).status == 405
        assert "job.revived" not in await steps(world, parked)
        assert (await visitor.post("/documents/1001/retry", data=form, headers={"Origin": ours})).status == 200


async def test_the_buttons_are_off_until_they_are_asked_for(world, parked):
    async with visiting(world, actions=False) as visitor:
        assert "<form" not in await html_of(visitor, "/documents/1001")
        assert (await visitor.post("/documents/1001/retry")).status == 403
    world.set(http={"actions": True, "password": None})
    with pytest.raises(UsageError, match=r"http\.password"):
        assert world.config


async def test_wrong_passwords_are_slowed_down_even_when_sent_together(world, logs):
    clock = asyncio.get_running_loop().time
    async with visiting(world) as visitor:
        began = clock()
        guesses = await asyncio.gather(*(visitor.get("/", headers=credentials(str(each))) for each in range(60)))
        statuses = [each.status for each in guesses]
        assert set(statuses) == {401, 429} and clock() - began > statuses.count(401)
        assert (await visitor.get("/")).status == 200
    assert [line["event"] for line in logs].count("page.wrong_passwords") == 1


async def test_it_works_behind_a_reverse_proxy(world, parked):
    public = {"Host": "records.example.org"}
    forwarded = {**public, "X-Forwarded-For": "192.0.2.1", "Origin": "https://records.example.org"}
    hidden_host = {"Origin": "https://records.example.org", "Sec-Fetch-Site": "same-origin"}
    async with visiting(world) as visitor:
        form = {"csrf_token": await token_of(visitor, 1001)}
        for headers in (forwarded, hidden_host):
            answer = await visitor.post("/documents/1001/retry", data=form, headers=headers, allow_redirects=False)
            assert (answer.status, answer.headers["Location"][:8]) == (303, "../1001?")
        assert (await visitor.get("/metrics", headers={**forwarded, **credentials("no")})).status == 401
        for path in ("/", "/documents/1001"):  # the proxy may add a path of its own
            assert not re.search(r'(href|action)="/', await html_of(visitor, path))
    async with visiting(world, password=None, actions=False) as visitor:
        refusal = await visitor.get("/", headers=forwarded)
        assert (refusal.status, "http.hosts" in await refusal.text()) == (403, True)
    async with visiting(world, password=None, actions=False, hosts=["https://Records.example.org/"]) as visitor:
        assert (await visitor.get("/", headers=public)).status == 200
