"""Nothing missed and nothing twice, whatever goes wrong."""

import asyncio
import shutil
from itertools import pairwise

import pytest

from signbridge.domain.errors import StateBusy
from signbridge.sandbox import Fault, pdfs
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.notebooks import UID
from tests.support.world import ADA, BOB, DAY, TIMEOUT, assert_holds, events, said, until

LOST_REPLIES = {
    "502": {"lands": True},
    "dropped": {"how": "drop", "lands": True},
    "timed out": {"how": "hang", "lands": True},
    "garbage": {"how": "garbage", "lands": True},
    "cut short": {"how": "cut", "lands": True},
    "lands late": {"status": 504, "late": TIMEOUT - 0.1},
    "never lands": {"status": 504},
}


@pytest.mark.parametrize("how", LOST_REPLIES)
@pytest.mark.parametrize("call", ["insert_node", "add_attachment", "update_attachment"])
async def test_a_write_with_no_clear_reply_happens_once(world, call, how):
    world.labarchives.faults.append(fault := Fault(call, times=3 if call == "insert_node" else 1, **LOST_REPLIES[how]))
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    world.documents.sign(paper, BOB)
    report = await world.sync()

    assert fault.times == 0
    assert world.entry(paper).version == 2
    assert len(world.notebooks.branches) == 3
    assert (report.attention, report.notices, report.filings["intact"]) == ([], [], 1)


async def test_a_resend_waits_out_the_timeout(world):
    world.set(network={"timeout": "60s"})
    world.labarchives.faults.append(Fault("add_attachment", status=504))
    world.documents.add("MTA", signers=[ADA])
    await world.sync()
    first, second = (call for call in world.labarchives.calls if call.name == "add_attachment")
    assert second.began - first.ended >= 60


async def test_a_lost_upload_is_found_though_someone_moved_it_at_once(world):
    paper = world.documents.add("MTA", signers=[ADA])
    world.labarchives.faults.append(Fault("add_attachment", how="hang", lands=True))
    await world.crash(until(lambda: world.notebooks.items, within=60))
    world.notebooks.move(world.entry(paper), world.notebooks.page("Elsewhere"))
    await world.sync()
    assert world.entry(paper).page.name == "Elsewhere"


async def test_a_new_database_adopts_entries_though_the_routes_have_changed(world):
    same, signed_again = (world.documents.add(name, signers=[ADA]) for name in "ab")
    await world.sync()
    world.notebooks.move(world.entry(same), world.notebooks.page("Moved/Here"))
    world.lose_state()
    world.notebooks.add_book("New book")
    world.set(route=[{"notebook": "New book"}])
    world.documents.sign(signed_again, BOB)

    report = await world.sync()

    assert world.entry(same).page.path == "Moved/Here"
    assert world.entry(signed_again).version == 2
    assert world.notebooks.books[1].children == []
    assert report.filings["intact"] == 2


async def test_a_database_restored_from_a_backup_repeats_nothing(world):
    world.set(review=True, sign=True)
    world.documents.add("Before the backup", signers=[ADA])
    await world.sync()
    shutil.copytree(world.state, backup := world.folder / "backup")
    world.documents.add("After it", signers=[ADA])
    world.notebooks.attach(world.notebooks.page("Orders"), "a.pdf", pdfs.make_pdf("Order"), f"#sign {ADA}")
    await world.sync()
    world.annotate.note(world.annotate.uploads[0], BOB, "A note")
    await asyncio.sleep(31 * DAY)
    await world.sync()
    world.lose_state()
    backup.rename(world.state)
    writes = world.sandbox.writes_seen

    report = await world.sync()

    assert (world.sandbox.writes_seen, report.attention) == (writes, [])
    assert (report.filings["intact"], report.reviews["closed"], report.sent_for_signature) == (2, 2, 1)


async def test_a_notebook_that_comes_into_view_is_searched_before_it_is_filed_into(world):
    first = world.documents.add("First", signers=[ADA])
    await world.sync()
    world.lose_state()
    second, rights = world.documents.add("Second", signers=[ADA]), world.notebooks.books[0].rights
    world.notebooks.add_book("Another")
    world.notebooks.books[0].rights = {}
    async with world.running():
        await asyncio.sleep(60)
        world.notebooks.books[0].rights = rights
        await until(lambda: world.entries(second), within=900)
        await asyncio.sleep(10)
    assert world.entry(first).version == 1


async def test_adopted_entries_belong_to_the_user_who_may_write_them(world):
    world.notebooks.people["ada-uid-1"] = (ADA, "Ada")
    world.notebooks.books[0].rights = {UID: False, "ada-uid-1": True}
    world.set(labarchives={"users": {"ada": "ada-uid-1"}}, route=[{"notebook": "Lab records", "user": "ada"}])
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert world.entry(paper).version == 2


async def test_a_skip_route_dismisses_a_document_that_cannot_be_read(world):
    world.documents.add("Withdrawn", signers=[ADA])
    world.paperless.faults.append(Fault("signatures", status=404, times=99))
    assert (await world.sync()).attention
    world.set(route=[{"title": ["Withdrawn"], "skip": True}, {"notebook": "Lab records"}])
    async with world.store() as store:
        await store.jobs.revive(None)
    report = await world.sync()
    assert (report.attention, report.notices) == ([], [])


async def test_adoption_does_not_rest_on_a_cut_off_search(world):
    filed = [world.documents.add(str(number), signers=[ADA]) for number in range(5)]
    await world.sync()
    for _ in range(3):
        world.notebooks.attach(world.notebooks.page("Notes"), "newer.txt", b"x")
    world.labarchives.most_results = 2
    world.lose_state()
    await world.sync()
    assert all(world.entry(paper) for paper in filed)


async def test_a_marker_taken_out_of_a_caption_is_kept_in_a_comment(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.notebooks.edit(item := world.entry(paper), caption="Our MTA")
    await world.sync()
    world.lose_state()
    report = await world.sync()
    assert list(world.notebooks.items.values()) == [item]
    assert (len(item.comments), report.filings["intact"]) == (1, 1)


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


async def test_a_frozen_page_is_continued(world):
    old = world.documents.add("Old", signers=[ADA], awaiting=[BOB])
    await world.sync()
    frozen = world.entry(old)
    frozen.page.frozen = True
    new = world.documents.add("New", signers=[ADA])
    world.documents.sign(old, BOB)

    report = await world.sync()

    _, late = world.entries(old)
    assert_holds(late, old)
    assert late.page is world.entry(new).page
    assert late.page.path == "Signed documents/2027/2027-01 (2)"
    (pointer,) = said(frozen)
    assert "2027-01 (2)" in pointer
    assert not report.attention

    late.page.frozen = True
    world.lose_state()
    world.documents.sign(old, "third@example.org")
    await world.sync()
    assert [(item.page.name, len(item.comments)) for item in world.entries(old)] == [
        ("2027-01", 1),
        ("2027-01 (2)", 1),
        ("2027-01 (3)", 0),
    ]


@pytest.mark.parametrize("depth", [0, 1, 2])
async def test_a_deleted_page_or_folder_is_made_again(world, depth):
    first = world.documents.add("First", signers=[ADA])
    await world.sync()
    doomed = world.entry(first).page
    for _ in range(depth):
        doomed = doomed.parent
    world.notebooks.delete(doomed)

    second = world.documents.add("Second", signers=[ADA])
    await world.sync()

    assert world.entry(second).page.path == "Signed documents/2027/2027-01"
    assert len(world.notebooks.branches) == 3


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
        assert not engine.is_syncing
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
