"""The stand-ins are only as good as their likeness to the services, so they have tests of their own."""

import asyncio
import io
import socket
import sys
import time

import aiohttp
import labapi
import pytest
from yarl import URL

from signbridge.sandbox.pdfs import make_pdf
from tests.support.world import until


@pytest.mark.real_time
async def test_the_public_labapi_client_works_against_the_labarchives_stand_in(world):
    server, pdf = world.labarchives, make_pdf("x")
    server.pacing = "serial"

    def use():
        with pytest.raises(labapi.AuthenticationError):
            labapi.Client(server.url, server.access_key_id, "wrong").login("lab@example.org", server.token)
        user = labapi.Client(server.url, server.access_key_id, server.access_password).login(
            "lab@example.org", server.token
        )
        folder = user.notebooks["Lab records"].create(labapi.NotebookDirectory, "Папка")
        page = folder.create(labapi.NotebookPage, "Page & more")
        entry = page.entries.create(
            labapi.AttachmentEntry, labapi.Attachment(io.BytesIO(b"1"), "application/pdf", "Ї.pdf", "one")
        )
        entry.content = labapi.Attachment(io.BytesIO(pdf), "application/pdf", "Ї.pdf", "two")
        again = labapi.Client(server.url, server.access_key_id, server.access_password).login(
            "lab@example.org", server.token
        )
        (found,) = again.notebooks["Lab records"]["Папка"]["Page & more"].entries
        return found.caption, found.content.read(), user.get_max_upload_size()

    assert await asyncio.to_thread(use) == ("two", pdf, server.max_file_size)
    (item,) = world.notebooks.items.values()
    assert (item.page.path, item.filename, item.version) == ("Папка/Page & more", "Ї.pdf", 2)


async def test_the_stand_ins_notice_broken_rate_rules(world):
    async with aiohttp.ClientSession() as session:
        statuses = [(await session.get(f"{world.paperless.url}/api/sign/{n}")).status for n in range(11)]
        await asyncio.sleep(1)
        for _ in range(2):
            await session.post(f"{world.paperless.url}/api/resource/search")
            await session.get(f"{world.labarchives.url}/api/utilities/epoch_time")
    assert statuses == [403] * 10 + [429]
    assert [text.split()[0] for text in world.sandbox.violations] == ["11", "searches", "epoch_time"]
    world.paperless.violations.clear()
    world.labarchives.violations.clear()


@pytest.mark.real_time
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells when a request arrived")
async def test_a_busy_stand_in_dates_a_call_by_its_arrival(world):
    now = asyncio.get_running_loop().time
    with socket.create_connection(("127.0.0.1", URL(world.paperless.url).port)) as connection:
        before = now()
        connection.sendall(b"GET /api/sign/1 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        time.sleep(0.2)  # holds the stand-in up
        free_again = now()
        await until(lambda: world.paperless.calls, within=10)
    assert before - 0.01 < world.paperless.calls[0].began < free_again


async def test_the_annotate_stand_in_checks_signatures(world):
    world.annotate.api_key, world.annotate.skew = "not-a-real-key", 1700000001 - world.now()
    world.annotate.annotators.append("reviewer@example.org")
    query = {"api-user": "admin@example.org", "api-requesttime": 1700000001, "api-annotateuser": "reviewer@example.org"}
    async with aiohttp.ClientSession() as session:
        answers = [
            await (
                await session.get(f"{world.annotate.url}/php/listNotes.php", params={**query, "api-auth": auth})
            ).text()
            for auth in ("RIUCcR/oe+DWOWLBlD4ZJg+wjOI=", "wrong")
        ]
    assert answers == ["ERR no such document", "ERR invalid api-auth"]
