"""Outages, refusals, clocks and a full disk."""

import asyncio
from itertools import pairwise

import pytest

from signbridge.domain.errors import StateBusy
from signbridge.monitoring.report import live_report
from signbridge.sandbox import Fault, pdfs
from signbridge.sandbox.labarchives import VIRUS
from tests.support.world import ADA, DAY, events, until


async def test_a_skip_route_dismisses_a_document_that_cannot_be_read(world):
    world.documents.add("Withdrawn", signers=[ADA])
    world.paperless.faults.append(Fault("signatures", status=404, times=99))
    assert (await world.sync()).attention
    world.set(route=[{"title": ["Withdrawn"], "skip": True}, {"notebook": "Lab records"}])
    async with world.store() as store:
        await store.jobs.revive(None)
    report = await world.sync()
    assert (report.attention, report.notices) == ([], [])


@pytest.mark.parametrize("service", ["paperless", "labarchives"])
async def test_an_outage_costs_two_log_lines_and_few_probes(world, logs, service):
    server = getattr(world, service)
    async with world.running():
        await asyncio.sleep(60)
        server.faults.append(outage := Fault(times=float("inf")))
        waiting = [world.documents.add(str(number), signers=[ADA]) for number in range(3)]
        server.calls.clear()
        await asyncio.sleep(3 * 3600)
        assert (await world.report()).services[service] == "down"
        assert len(server.calls) < 55
        outage.times = 0
        await until(lambda: all(map(world.entries, waiting)))
    assert [event for event in events(logs) if not event.endswith((".created", ".filed"))] == [
        "service.down",
        "service.up",
    ]
    assert not (await world.report()).attention


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("retry_after", [None, 20])
async def test_a_busy_answer_slows_the_whole_service(world, status, retry_after):
    headers = {"Retry-After": str(retry_after)} if retry_after else {}
    world.paperless.faults.append(Fault("signatures", status=status, headers=headers))
    for number in range(10):
        world.documents.add(str(number), signers=[ADA])

    await world.sync()
    await world.sync()

    calls = list(world.paperless.calls)
    busy, *after = calls[next(number for number, call in enumerate(calls) if call.status == status) :]
    assert after[0].began - busy.ended >= (retry_after or 1)
    assert after[1].began - after[0].began > 0.2
    assert len(world.notebooks.items) == 10


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"paperless": {"password": "wrong-password"}}, "paperless.password"),
        ({"oauth": True, "paperless": {"client_secret": "wrong-secret"}}, "client_secret"),
        ({"labarchives": {"access_password": "wrong-password"}}, "access_password"),
        ({"labarchives": {"uid": "wrong-uid"}}, "signbridge login"),
    ],
)
async def test_refused_credentials_are_not_hammered(world, logs, settings, advice):
    world.set(**settings)
    world.documents.add("MTA", signers=[ADA])
    async with world.running():
        await asyncio.sleep(20 * 60)
    attempts = world.paperless.counts["login"] + world.paperless.counts["token"]
    assert attempts <= 2
    assert sum(call.status == 401 for call in world.labarchives.calls) <= 2
    assert events(logs, "error") == ["service.credentials_refused"]
    assert advice in (await world.report()).attention[0].advice


@pytest.mark.parametrize("oauth", [False, True])
async def test_an_expired_login_is_renewed(world, oauth):
    world.paperless.totp_secret = "JBSWY3DPEHPK3PXPJBSWY3DP"
    world.set(oauth=oauth)
    async with world.running():
        await asyncio.sleep(60)
        world.paperless.sessions.clear()
        paper = world.documents.add("MTA", signers=[ADA])
        await until(lambda: world.entries(paper))
    assert world.paperless.counts["token" if oauth else "login"] == 2


async def test_bad_documents_are_parked_with_their_causes_and_the_rest_go_on(world):
    world.labarchives.max_file_size = 50_000
    world.set(network={"max_document_size": "100 KB"})
    add = world.documents.add
    causes = {
        "LabArchives takes at most": add("Large", pdfs.make_pdf("x", 60_000), signers=[ADA]),
        "max_document_size": add("Larger", pdfs.make_pdf("x", 200_000), signers=[ADA]),
        "virus": add("Infected", pdfs.make_pdf(VIRUS.decode()), signers=[ADA]),
        "no right": (forbidden := add("Forbidden", signers=[ADA])),
    }
    mine = lambda request: request.path.endswith(str(forbidden.id))  # noqa: E731
    world.paperless.faults.append(fault := Fault("withsign", status=403, times=99, only_if=mine))
    world.paperless.faults.append(other := Fault("signatures", status=403, times=99, only_if=mine))
    good = add("Good", signers=[ADA])

    report = await world.sync()

    assert list(world.notebooks.items.values()) == [world.entry(good)]
    for cause, paper in causes.items():
        assert [(item.kind, item.ids) for item in report.attention if cause in item.cause] == [("parked", [paper.id])]

    world.labarchives.max_file_size, fault.times, other.times = 10**9, 0, 0
    await world.sync()
    assert len(world.notebooks.items) == 1, "parked means parked"
    async with world.store() as store:
        await store.jobs.revive(None)
    assert len((await world.sync()).attention) == 2
    assert world.entry(forbidden)


async def test_a_document_that_keeps_failing_is_parked_in_the_end(world):
    paper = world.documents.add("Unreadable", signers=[ADA])
    paper.signatures[0] = b"not a signature"
    for _ in range(12):
        report = await world.sync()
        await asyncio.sleep(60)
    assert [(item.kind, item.ids) for item in report.attention] == [("parked", [paper.id])]
    assert report.services["paperless"] == "up"


@pytest.mark.parametrize("jump", [-400 * DAY, -3600, 3600, 400 * DAY])
@pytest.mark.parametrize("whose", ["ours", "labarchives"])
async def test_either_clock_may_jump(world, whose, jump):
    first = world.documents.add("Before", signers=[ADA])
    async with world.running() as engine:
        await asyncio.sleep(90)
        (world if whose == "ours" else world.labarchives).skew = jump
        await asyncio.sleep(90)
        second = world.documents.add("After", signers=[ADA])
        await until(lambda: world.entries(second))
        world.notebooks.edit(world.entry(first), data=b"replaced")
        await asyncio.sleep(150)
        assert await engine.store.filings.judged("changed") == [first.id]


async def test_a_full_disk_pauses_the_work_and_loses_nothing(world, logs):
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.running() as engine:
        world.labarchives.latency = 0.5
        await until(lambda: world.labarchives.counts["add_attachment"], within=60)
        await engine.store.db.run("PRAGMA query_only = ON")
        later = world.documents.add("Later", signers=[ADA])
        await asyncio.sleep(600)
        assert not (await live_report(engine, engine.store)).is_healthy
        assert not world.entries(later)
        await engine.store.db.run("PRAGMA query_only = OFF")
        await until(lambda: world.entries(later))
    assert world.entry(paper).version == 1
    assert [event for event in events(logs) if event.startswith("state.")] == ["state.unwritable", "state.writable"]


async def test_a_second_instance_is_turned_away(world):
    async with world.engine():
        with pytest.raises(StateBusy):
            await world.sync()


async def test_retries_back_off(world):
    world.documents.add("MTA", signers=[ADA])
    world.paperless.faults.append(Fault("signatures", status=500, times=6))
    async with world.running():
        await until(lambda: world.notebooks.items)
    tries = [call.began for call in world.paperless.calls if call.name == "signatures"][:7]
    gaps = [later - earlier for earlier, later in pairwise(tries)]
    assert gaps == sorted(gaps)
    assert 1 <= gaps[0] < 10 < gaps[-1]


async def test_a_restart_does_not_retry_a_failed_call_within_a_second(world):
    world.labarchives.pacing = "serial"
    world.set(labarchives={"pacing": "serial"})
    world.labarchives.faults.append(Fault("epoch_time", status=502))
    await world.crash(until(lambda: world.labarchives.calls, within=60))
    await world.sync()
    assert (world.labarchives.calls[0].status, world.sandbox.violations) == (502, [])
