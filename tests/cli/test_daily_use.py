"""sync, status, show, retry, verify, repair and export, as an admin runs them."""

import asyncio
import csv
import hashlib
import io
import json
import os
import pty
import sqlite3
from contextlib import closing, suppress

from signbridge.sandbox import Fault
from tests.support.world import ADA, BOB, until


async def test_sync_then_status_and_show_with_no_secrets_at_hand(world, cli):
    paper = world.documents.add("[bold]Договір[/]", signers=[ADA], awaiting=[BOB])
    world.set(review=True, labarchives={"uid": {"env": "THE_UID"}})
    env = {"THE_UID": next(iter(world.notebooks.people))}

    plan = await cli("sync", "--dry-run", env=env)
    assert f"Would file {paper.id} “[bold]Договір[-].pdf” with 1 signature at Lab records / Signed" in plan.out
    assert (plan.code, world.sandbox.writes_seen, world.state.exists()) == (0, 0, False)

    sync = await cli("sync", env=env)
    assert (sync.code, sync.out) == (0, "1 filed, 0 jobs waiting.\n")
    assert all({"timestamp", "level", "event"} <= set(line) for line in sync.logs)
    assert [line["doc_id"] for line in sync.logs if line["event"] == "document.filed"] == [paper.id]

    status, show, as_json, unknown = await asyncio.gather(
        cli("status"), cli("show", paper.id), cli("show", paper.id, "--json"), cli("show", 5)
    )
    assert status.code == 0
    assert all(text in status.out for text in ("1 filed", "1 intact", "1 open", "Nothing needs attention"))
    assert all(text in show.out for text in ("[bold]Договір[/]", "Ada", BOB, "stage: open", "document.verified"))
    assert as_json.json["filing"]["sha256"] == hashlib.sha256(world.entry(paper).data).hexdigest()
    assert (unknown.code, "not known" in unknown.err) == (1, True)


async def test_sync_shows_a_progress_bar_on_a_terminal(world, cli):
    world.documents.add("MTA", signers=[ADA])
    ours, theirs = pty.openpty()
    process = await cli.start("sync", stderr=theirs, env={"TERM": "xterm"})
    os.close(theirs)

    def read():
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        os.close(ours)
        return shown.decode()

    shown, _ = await asyncio.gather(asyncio.to_thread(read), process.communicate())
    assert "Syncing" in shown
    assert "document.filed" in shown
    assert '"event"' not in shown


async def test_retry_verify_and_repair_beside_a_running_daemon(world, cli):
    parked, paper = world.documents.add("Parked", signers=[ADA]), world.documents.add("Fine", signers=[ADA])
    world.labarchives.faults.append(
        Fault("add_attachment", status=400, only_if=lambda r: "Parked" in r.query["filename"])
    )
    assert (await cli("sync")).code == 1
    async with cli.daemon():
        verdicts = await cli("verify", "--json")
        assert (verdicts.code, verdicts.json["verdicts"]["not yet filed"]) == (1, [parked.id])
        assert (await cli("retry", parked.id)).code == 0
        await until(lambda: world.entries(parked), within=60)

        world.notebooks.edit(world.entry(paper), data=b"forged")
        verify = await cli("verify")
        assert (verify.code, f"1 changed: {paper.id}" in verify.out) == (1, True)
        assert (await cli("repair", paper.id)).code == 0
    assert world.entry(paper).version == 3


async def test_verify_and_repair_by_themselves(world, cli):
    intact, changed, missing = (world.documents.add(name, signers=[ADA]) for name in "abc")
    await world.sync()
    world.notebooks.edit(world.entry(changed), data=b"forged")
    world.notebooks.delete(world.entry(missing))
    new, writes = world.documents.add("d", signers=[ADA]), world.sandbox.writes_seen

    verify = await cli("verify", "--json")

    assert (verify.code, world.sandbox.writes_seen) == (1, writes)
    wanted = {"intact": [intact.id], "changed": [changed.id], "missing": [missing.id], "not yet filed": [new.id]}
    assert verify.json["verdicts"] == {**wanted, "unreadable": []}
    assert (await cli("sync")).code == 1
    assert (await cli("repair", changed.id, missing.id)).code == 0
    assert (await cli("verify")).code == 0


async def test_export(world, cli):
    titles = ["Договір, «1»", "=1+1", "@SUM(A1)", "a;-2"]
    for title in titles:
        world.documents.sign(world.documents.add(title), ADA, name="+Ада")
    await world.sync()

    table, _ = await asyncio.gather(cli("export"), cli("export", "-o", "register.json"))

    assert table.out.startswith("\ufeffid,title,")
    rows = list(csv.DictReader(io.StringIO(table.out[1:])))
    assert [row["title"] for row in rows] == ["Договір, «1»", "'=1+1", "'@SUM(A1)", "a;'-2"]
    assert rows[0]["signers"] == "'+Ада"
    assert all(value for name, value in rows[0].items() if name not in ("provable_until", "awaiting"))
    assert [row["title"] for row in json.loads((world.folder / "register.json").read_bytes())] == titles


async def test_a_database_from_a_newer_release_is_refused_untouched(world, cli):
    world.state.mkdir()
    with closing(sqlite3.connect(path := world.state / "signbridge.db")) as db:
        db.executescript("CREATE TABLE future (x); PRAGMA user_version = 999")
    before = path.read_bytes()
    result = await cli("run")
    assert (result.code, "newer signbridge" in result.err) == (1, True)
    assert (path.read_bytes(), list(world.state.iterdir())) == (before, [path])


async def test_bad_usage_exits_2(world, cli):
    world.set(network={"timout": "1s"})
    results = await asyncio.gather(cli("run"), cli("retry"), cli("--config", "absent.toml", "status"), cli("sink"))
    assert [result.code for result in results] == [2, 2, 2, 2]
    assert 'network.timout: is not a known key; did you mean "timeout"?' in results[0].err


async def test_no_secret_reaches_a_log_the_output_or_the_database(world, cli):
    paperless, labarchives, annotate = world.sandbox.services
    paperless.password, paperless.totp_secret = "planted pass/word", "PLANTEDTOTPKEYAB"
    labarchives.access_key_id, labarchives.access_password, annotate.api_key = (
        "planted-id",
        "planted-la",
        "planted-key",
    )
    uid = next(iter(world.notebooks.people))
    world.set(review=True, log={"level": "debug"}, network={"timeout": "0.5s"})
    for name in "abc":
        world.documents.add(name, signers=[ADA])
    echo = f"uid={uid} planted-id planted-key {uid} planted pass/word"
    refusal = f"<e><error><error-code>4000</error-code><error-description>{echo}</error-description></error></e>"
    paperless.faults += [Fault("withsign", how="drop"), Fault("account", status=500, body=echo.encode())]
    labarchives.faults += [
        Fault("add_attachment", status=400, body=refusal.encode()),
        Fault("entry_attachment", how="hang"),
    ]
    annotate.faults.append(Fault("uploadDocument", status=200, body=f"ERR {echo}".encode()))

    results = [await cli("sync"), await cli("check")]
    results += await asyncio.gather(
        cli("status", "--json"), *(cli("show", doc_id) for doc_id in world.documents.papers)
    )
    world.set(labarchives={"access_password": "planted-wrong"})
    results.append(await cli("sync"))

    everything = "".join(result.out + result.err for result in results).encode()
    everything += b"".join(path.read_bytes() for path in world.state.iterdir())
    assert all(text in everything for text in (b"request.done", b"[hidden]", b"service.credentials_refused"))
    for secret in ("planted", "PLANTED", "sandbox'uid", "sandbox%27uid", *paperless.sessions):
        assert secret.encode() not in everything
