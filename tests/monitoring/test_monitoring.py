"""systemd, the page, the metrics and the alerts."""

import asyncio
import base64
import json
import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from prometheus_client.parser import text_string_to_metric_families

from signbridge.monitoring.alerts import Alerts
from signbridge.monitoring.report import live_report
from signbridge.monitoring.web import serving
from signbridge.sandbox import Fault
from tests.support.browser import browser_page, needs_chromium
from tests.support.world import ADA, BOB, until

SYSTEMD = Path(__file__).parents[2] / "systemd"
MARKUP = '<img src=x onerror="document.title=1"><b>Договір</b>'


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_the_unit_is_valid_and_locked_down(tmp_path):
    unit = tmp_path / "signbridge.service"
    unit.write_text((SYSTEMD / unit.name).read_text().replace("/opt/signbridge/bin/signbridge", shutil.which("true")))
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verify.returncode, unit.name in verify.stderr) == (0, False)
    security = subprocess.run(["systemd-analyze", "security", "--offline=true", unit], capture_output=True, text=True)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", security.stdout)[1]) <= 1.2


async def test_readiness_watchdog_status_and_stop(world, cli):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, (world.folder / "journal").open("w+") as journal:
        manager.bind(f"\0signbridge-test-{os.getpid()}")
        manager.setblocking(False)
        stream = os.fstat(journal.fileno())
        env = {"NOTIFY_SOCKET": f"@signbridge-test-{os.getpid()}", "WATCHDOG_USEC": "1000000"}
        process = await cli.start(
            "run", stderr=journal, env={**env, "JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        )

        async def hear(word):
            while word not in (message := (await asyncio.get_running_loop().sock_recv(manager, 4096)).decode()):
                pass
            return message

        try:
            async with asyncio.timeout(60):
                for word in ("READY=1", "WATCHDOG=1", "WATCHDOG=1", "STATUS=0 filed"):
                    await hear(word)
                process.send_signal(signal.SIGTERM)
                await hear("STOPPING=1")
                assert await process.wait() == 0
        finally:
            if process.returncode is None:
                process.kill()
        journal.seek(0)
        assert [(line[:3], json.loads(line[3:])["event"]) for line in journal] == [
            ("<6>", "daemon.started"),
            ("<6>", "daemon.stopped"),
        ]


async def test_workers_that_have_stopped_are_not_alive(world):
    async with world.running() as engine:
        await asyncio.sleep(100)
        assert engine.workers.are_alive
        await engine.workers.stop()
        await asyncio.sleep(31)
        assert not engine.workers.are_alive
        assert not (await live_report(engine, engine.store)).is_healthy


async def test_health_metrics_and_the_guards(world):
    world.set(http={"listen": "127.0.0.1:0", "password": "пароль-1"})
    paper = world.documents.add("Confidential", signers=[ADA])
    async with (
        world.running() as engine,
        serving(world.config.http, engine) as url,
        aiohttp.ClientSession(url) as visitor,
    ):
        await until(lambda: world.entries(paper))
        await asyncio.sleep(5)
        health, metrics = await visitor.get("/healthz"), await (await visitor.get("/metrics")).text()
        assert (health.status, await health.json()) == (
            200,
            {"ok": True, "services": {"paperless": "up", "labarchives": "up"}},
        )
        samples = {
            (s.name, *s.labels.values()): s.value for f in text_string_to_metric_families(metrics) for s in f.samples
        }
        assert samples["signbridge_documents", "filed"] == samples["signbridge_service_up", "paperless"] == 1
        assert not re.search("Confidential|Ada|example.org", metrics)
        rules = set(re.findall(r"signbridge_\w+", (SYSTEMD.parent / "docs" / "alert-rules.yml").read_text()))
        assert rules and rules <= {name for name, *_ in samples}

        right, wrong = (
            {"Authorization": "Basic " + base64.b64encode(f"x:{word}".encode()).decode()} for word in ("пароль-1", "no")
        )
        asked = [right, {}, wrong, {"Authorization": "Basic ї"}, {**right, "Host": "rebound.example"}]
        for path, status in (("/?page=x", 200), (f"/documents/{paper.id}", 200), ("/documents/7", 404)):
            statuses = [(await visitor.get(path, headers=headers)).status for headers in asked]
            assert statuses == [status, 401, 401, 401, 403]
        assert (await visitor.post("/", headers=right)).status == 405

        world.labarchives.faults.append(Fault(times=999))
        await asyncio.sleep(90)
        assert (await visitor.get("/healthz")).status == 503


async def test_the_heartbeat_stops_and_the_webhook_speaks_once_each_way(world):
    heard = []

    async def receiver(request):
        heard.append((await request.json())["text"] if request.path == "/hook" else "beat")
        return web.Response()

    async def rounds():
        heard.clear()
        await asyncio.sleep(20 * 60)
        return [each for each in heard if each != "beat"]

    paper = world.documents.add("MTA", signers=[ADA])
    async with RawTestServer(receiver) as server:
        world.set(alerts={"heartbeat_url": str(server.make_url("/beat")), "webhook_url": str(server.make_url("/hook"))})
        async with world.running() as engine:
            alerts = Alerts(engine)
            task = asyncio.create_task(alerts.run())
            assert (await rounds(), heard[-1]) == ([], "beat")

            good = (item := world.entry(paper)).data
            world.notebooks.edit(item, data=b"forged")
            (message,) = await rounds()
            assert f"signbridge repair {paper.id}" in message
            world.notebooks.edit(item, data=good)
            (message,) = await rounds()
            assert "cleared" in message

            world.paperless.faults.append(Fault(times=999))
            (message,) = await rounds()
            assert "Paperless answered 502" in message
            assert heard.count("beat") <= 2
            task.cancel()
            await alerts.close()


@needs_chromium
async def test_the_pages_in_a_browser(world, cli):
    world.set(http={"listen": "127.0.0.1:0"}, local_copy={"dir": str(world.folder / "copy")}, review=True)
    for number in range(30):
        world.documents.add(f"Order {number}", age=100 + number)
    paper = world.documents.add(MARKUP + "Ж" * 100, signers=[ADA], awaiting=[BOB])
    world.documents.sign(paper, "eve@example.org", name="<script>document.title=1</script>")
    await world.sync()
    async with cli.daemon() as (_, started), browser_page() as (page, fetched):
        await page.goto(started["page"])

        assert (await page.title(), fetched) == ("signbridge: all is well", [started["page"]])
        assert MARKUP in await page.inner_text("#awaited")
        assert await page.locator("img").count() == 0
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360
        await page.click("text=Older")
        await page.wait_for_url(re.compile("page=2"))
        assert await page.locator("tbody tr").count() == 6
        await page.fill("[name=q]", '"><b>ДОГОВІР')
        await page.click("button")
        await page.wait_for_selector("text=1 document found")
        assert (await page.get_attribute("tbody td:last-child a", "href")).startswith(f"{world.labarchives.url}/entry/")
        assert str(paper.id) in await page.inner_text("tbody")

        await page.click("tbody a")
        await page.wait_for_url(f"{started['page']}documents/{paper.id}")
        (sheet,) = world.folder.glob("copy/*/verification.html")
        for address in (page.url, sheet.as_uri()):
            fetched.clear()
            await page.goto(address)
            text = await page.inner_text("body")
            assert all(word in text for word in (MARKUP, "<script>", "Ada", BOB, "Lab records", "ntact"))
            assert (await page.locator("img, script").count(), len(fetched)) == (0, 1)
            assert await page.evaluate("document.documentElement.scrollWidth") <= 360
        assert (await page.pdf()).startswith(b"%PDF")
