"""Gateways, short outages, slow replies and bad characters: each costs no more than it must."""

import asyncio

import pytest

from signbridge.domain.errors import Passing
from signbridge.sandbox import Fault, pdfs
from signbridge.sandbox.faults import LASTING, gateway_page
from signbridge.services.labarchives import replies
from tests.support.world import ADA, TIMEOUT, events, until


@pytest.mark.parametrize("status", [403, 404])
@pytest.mark.parametrize("from_the_start", [False, True])
@pytest.mark.parametrize("service", ["paperless", "labarchives", "oauth"])
async def test_a_gateways_page_is_an_outage(world, logs, service, from_the_start, status):
    world.set(oauth=service == "oauth", schedule={"paperless": "3s"})
    server = world.labarchives if service == "labarchives" else world.paperless
    async with world.running():
        await asyncio.sleep(0 if from_the_start else 30)
        server.faults.append(gateway_page(status=status))
        paper = world.documents.add("MTA", signers=[ADA])
        await asyncio.sleep(15)
        server.faults.clear()
        await until(lambda: world.entries(paper), within=30)
    assert events(logs, "error") == []
    assert "service.down" in events(logs)


@pytest.mark.parametrize("lasts", [3, 7, 9.9])
@pytest.mark.parametrize("first_call", ["max_file_size", "insert_node", "add_attachment"])
async def test_work_goes_on_as_soon_as_a_short_outage_ends(world, first_call, lasts):
    world.set(network={"timeout": "60s"})
    loop, began = asyncio.get_running_loop(), []

    def is_out(request):
        if not began and request.path.endswith(first_call):
            began.append(loop.time())
        return bool(began) and loop.time() < began[0] + lasts

    world.labarchives.faults.append(Fault(status=503, times=LASTING, only_if=is_out))
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.running():
        await until(lambda: world.entries(paper), within=60)
    assert loop.time() - began[0] - lasts < 15
    assert [call.status for call in world.labarchives.calls].count(503) <= 8
    assert world.entry(paper)


async def test_a_reply_that_trickles_is_given_up(world):
    world.paperless.faults.append(Fault("search", how="trickle"))
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.engine() as engine:
        began = asyncio.get_running_loop().time()
        assert await engine.polling.run("paperless") is None
        assert asyncio.get_running_loop().time() - began < 5 * TIMEOUT
        assert await engine.store.documents.get(paper.id)


async def test_a_large_upload_buys_no_time_for_a_trickling_reply(world):
    page = world.notebooks.page("P")
    world.labarchives.faults.append(Fault("add_attachment", how="trickle"))
    async with world.engine() as engine:
        labarchives = engine.resources.labarchives
        notebook = (await labarchives.account("")).notebooks[0]
        with pytest.raises(Passing, match="too slow") as caught:
            async with asyncio.timeout(5 * TIMEOUT):
                await labarchives.add_attachment(notebook, page.id, "a.pdf", "", bytes(2**20))
    assert caught.value.unsure


async def test_a_slow_download_that_keeps_moving_gets_its_time(world):
    paper = world.documents.add("Scan", pdfs.make_pdf("x", 200_000), signers=[ADA])
    world.paperless.faults += [
        Fault(call, how="trickle", pace=2000, times=LASTING) for call in ("withsign", "original")
    ]
    assert not (await world.sync()).attention
    assert world.entry(paper)


@pytest.mark.parametrize(
    "odd",
    [b"\x00", b"\x0b", b"\x1b", b"&#11;", b"&#x1B;", b"&#0;", b"&#55357;", b"\xef\xbf\xbf", b"&#x110000;", b"\xd0"],
)
def test_a_reply_is_read_without_the_characters_that_xml_forbids(odd):
    caption = "До".encode() + odd + b" &amp;&#10;&#x41;"
    body = b'<?xml version="1.0" encoding="UTF-8"?><entries><entry><eid>e</eid><caption>%s</caption></entry></entries>'
    assert replies.parse(body % caption).entry().caption == "До &\nA"


async def test_a_control_character_in_a_caption_holds_nothing_up(world):
    world.notebooks.attach(world.notebooks.page("Notes"), "a\x01.txt", b"", caption="pasted\x0bfrom Word")
    paper = world.documents.add("MTA", signers=[ADA])
    assert not (await asyncio.wait_for(world.sync(), 45)).attention
    assert world.entry(paper)


async def test_a_401_from_the_password_api_parks_no_document(world):
    paper = world.documents.add("MTA", signers=[ADA])
    world.paperless.faults.append(Fault("signatures", status=401))
    assert (await world.sync()).attention == []
    assert world.entry(paper)
