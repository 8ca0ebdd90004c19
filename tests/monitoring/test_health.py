"""Healthy means that a signature made now would be filed, and every way of asking gives the same answer."""

import asyncio
import signal
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from signbridge.daemon.schedule import Schedule
from signbridge.monitoring.alerts import Alerts
from signbridge.monitoring.web import serving
from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.pdfs import make_pdf
from tests.support.operating import back_up, daemon_of, restore
from tests.support.world import ADA, DAY, events, until


class Watch:
    """The daemon, and all that an admin can see of it."""

    def __init__(self, world):
        self.world, self.beats, self.messages = world, 0, []

    async def receive(self, request):
        if request.path == "/beat":
            self.beats += 1
        else:
            self.messages.append((await request.json())["text"])
        return web.Response()

    async def is_healthy(self):
        await asyncio.sleep(120)
        self.beats = 0
        await asyncio.sleep(61)
        metrics, page = [await (await self.visitor.get(path)).text() for path in ("/metrics", "/")]
        report = await self.world.report()
        (answer,) = {
            self.beats > 0,
            (await self.visitor.get("/healthz")).status == 200,
            "signbridge_healthy 1.0" in metrics,
            "filing is held up" not in page,
            "filing is held up" not in report.headline,
            report.is_healthy,
        }
        return answer


@asynccontextmanager
async def watched(world):
    watch = Watch(world)
    async with RawTestServer(watch.receive) as server:
        urls = {"heartbeat_url": str(server.make_url("/beat")), "webhook_url": str(server.make_url("/hook"))}
        world.set(alerts=urls, http={"listen": "127.0.0.1:0"})
        async with (
            world.running() as engine,
            serving(world.config.http, engine) as url,
            aiohttp.ClientSession(url) as watch.visitor,
        ):
            task = asyncio.create_task((alerts := Alerts(engine)).run())
            try:
                yield watch
            finally:
                task.cancel()
                await alerts.close()


def oversized(world, name="Scan"):
    world.labarchives.max_file_size = 20_000
    return world.documents.add(name, make_pdf(name, 30_000), signers=[ADA])


@pytest.mark.parametrize(
    "fault",
    [
        None,
        {"on": "add_attachment", "status": 500},
        {"on": "add_attachment", "status": 400},
        {"on": "signatures", "status": 500},
    ],
    ids=str,
)
async def test_it_is_not_healthy_while_every_document_fails(world, fault):
    world.documents.add("Earlier", signers=[ADA])
    async with watched(world) as watch:
        assert await watch.is_healthy()
        if fault:
            server = world.paperless if fault["on"] == "signatures" else world.labarchives
            server.faults.append(Fault(times=LASTING, **fault))
        world.notebooks.books[0].rights[UID] = bool(fault)
        for _ in range(2 if fault and fault["on"] == "signatures" else 1):
            world.documents.add("MTA", signers=[ADA])
        assert not await watch.is_healthy()

        world.labarchives.faults.clear(), world.paperless.faults.clear()
        world.notebooks.books[0].rights[UID] = True
        world.documents.add("Later", signers=[ADA])
        assert await watch.is_healthy()


@pytest.mark.parametrize("trouble", ["oversized", "its upload fails", "its signature list fails"])
async def test_one_documents_own_trouble_stops_no_heartbeat(world, trouble):
    world.documents.add("Before", signers=[ADA])
    paper = oversized(world) if trouble == "oversized" else world.documents.add("Odd", signers=[ADA])
    if trouble != "oversized":
        server = world.labarchives if "upload" in trouble else world.paperless
        server.faults.append(Fault(status=500, times=LASTING, about=paper.id))
    async with watched(world) as watch:
        assert await watch.is_healthy()
    assert (len(world.notebooks.items), world.entries(paper)) == (1, [])


@pytest.mark.parametrize("has_routes", [True, False])
async def test_a_user_who_has_left_holds_up_only_their_own_routes(world, has_routes):
    world.notebooks.people["olenas-uid"] = ("olena@example.org", "Olena")
    world.notebooks.add_book("Olena's", uid="olenas-uid")
    theirs = [{"title": ["Hers"], "notebook": "Olena's", "user": "olena"}] * has_routes
    world.set(labarchives={"users": {"olena": "olenas-uid"}}, route=[*theirs, {"notebook": "Lab records"}])
    person = world.notebooks.people.pop("olenas-uid")
    hers, other = (world.documents.add(name, signers=[ADA]) for name in ("Hers", "Other"))
    async with watched(world) as watch:
        assert await watch.is_healthy() != has_routes
        assert "olena" in (await world.report()).attention[0].cause
        assert (bool(world.entries(hers)), bool(world.entries(other))) == (not has_routes, True)
        assert sum(call.status == 401 for call in world.labarchives.calls) == 1

        world.notebooks.people["olenas-uid"] = person
        await asyncio.sleep(1800)
        assert await watch.is_healthy()
    assert (bool(world.entry(hers)), (await world.report()).attention) == (True, [])


async def test_a_routed_user_who_has_left_is_ill_health_before_any_document_waits(world):
    routes = [{"title": ["Hers"], "notebook": "Olena's", "user": "olena"}, {"notebook": "Lab records"}]
    world.set(labarchives={"users": {"olena": "a-uid-that-is-refused"}}, route=routes)
    async with watched(world) as watch:
        assert not await watch.is_healthy()


async def test_each_parked_document_gets_an_alert_and_a_flood_is_summed_up(world):
    async with watched(world) as watch:
        for _ in range(2):
            paper = oversized(world)
            await asyncio.sleep(120)
            assert watch.messages.pop().splitlines()[1].startswith(f"Document {paper.id} parked")
            assert watch.messages == []
        for _ in range(60):
            oversized(world)
            await asyncio.sleep(20)
        await asyncio.sleep(1000)
    assert 2 <= len(watch.messages) <= 10
    assert any(" more parked" in message for message in watch.messages)


async def test_a_daemon_that_was_killed_needs_attention_until_something_takes_over(world, cli):
    async with cli.daemon() as (process, _):
        assert (await cli("status", "--json")).json["healthy"]
        process.send_signal(signal.SIGKILL)
        await process.wait()
    status = await cli("status", "--json")
    assert (status.code, status.json["ok"], status.json["healthy"]) == (1, False, False)
    assert "has died" in status.json["attention"][0]["cause"]
    assert [(await cli(command)).code for command in ("verify", "sync", "status")] == [0, 0, 0]


async def test_polls_go_stale_under_a_daemon_and_never_under_sync(world):
    await world.sync()
    await asyncio.sleep(30 * DAY)
    assert (await world.report()).attention == []
    async with daemon_of(world) as daemon:
        await asyncio.sleep(60)
        assert (await world.report()).attention == []
        backup = back_up(world)
        polls = daemon.engine.polling.polls
        polls["paperless"] = replace(polls["paperless"], run=asyncio.Event().wait)
        await asyncio.sleep(600)
        assert "poll is stale" in (await world.report()).attention[0].cause
    assert "since the daemon was stopped" in (await world.report()).attention[0].cause
    restore(world, backup)
    assert (await world.report()).attention == []


@pytest.mark.real_time
async def test_a_clock_that_leaps_twenty_years_costs_one_poll(world):
    world.set(schedule={"paperless": "5s"})
    async with world.engine() as engine:
        schedule, now = Schedule(engine), datetime.now(UTC)
        schedule.start()
        job = schedule._scheduler.get_job("paperless")
        await schedule.stop()
    then = now - timedelta(days=20 * 365)
    assert job.trigger.get_next_fire_time(then, now) == now + timedelta(seconds=5)


async def test_setting_the_clock_right_sends_no_old_order_and_filing_goes_on(world, logs):
    world.set(sign=True)
    world.notebooks.attach(world.notebooks.page("Old"), "a.pdf", make_pdf("Old"), f"#sign {ADA}")
    await asyncio.sleep(3 * DAY)
    paper, world.skew = world.documents.add("MTA", signers=[ADA]), -20 * 365 * DAY
    world.labarchives.faults.append(Fault(times=LASTING))
    async with daemon_of(world):
        await asyncio.sleep(1000)
        world.labarchives.faults.clear()
        world.skew = 0
        await until(lambda: world.entries(paper), within=30)
    await world.sync()
    assert ("clock.jumped" in events(logs), world.documents.mail) == (True, [])


async def test_the_polls_that_an_outage_has_kept_back_are_not_stale(world):
    world.labarchives.faults.append(Fault(times=LASTING))
    async with daemon_of(world) as daemon:
        await asyncio.sleep(1500)
        world.labarchives.faults.clear()
        await until(lambda: daemon.engine.outages.allow(["labarchives"]))
        await asyncio.sleep(1)
        assert (await world.report()).attention == []
