"""Taking up a changed config, and trying one beside the daemon."""

import asyncio
import json
import signal
import socket
from contextlib import asynccontextmanager

import pytest

from signbridge.config.load import load_config
from signbridge.config.running import published, running_copies
from signbridge.daemon.preview import preview
from signbridge.message import Message
from tests.support.operating import daemon_of
from tests.support.process import finished
from tests.support.world import ADA, events, until


@asynccontextmanager
async def reloadable(world, logs):
    """Yields a function that saves the config, reloads, and returns the log's verdict."""

    async def reload(text=None):
        before = len(logs)
        await daemon.take_up(text)
        (verdict,) = [line for line in logs[before:] if line["event"] in ("config.reloaded", "config.refused")]
        return verdict

    async with daemon_of(world) as daemon:
        yield reload


async def attention(world):
    return {item.kind: item.sentence for item in (await world.report()).attention}


@pytest.mark.parametrize("pacing", ["stagger", "serial"])
async def test_reloads_in_mid_backlog_lose_nothing_double_nothing_and_spend_no_login(world, logs, pacing):
    world.labarchives.pacing, world.labarchives.latency, world.paperless.latency = pacing, 0.7, 0.3
    world.set(labarchives={"pacing": pacing})
    papers = [world.documents.add(f"MTA {number}", signers=[ADA]) for number in range(10)]
    async with reloadable(world, logs) as reload:
        for pause in (0.15, 0, 14, 9.3, 8.6, 6.9, 4.2) if pacing == "stagger" else (0.15, 0, 10, 5.3, 4.6):
            await asyncio.sleep(pause)
            assert (await reload())["event"] == "config.reloaded"
        assert 0 < len(world.notebooks.items) < len(papers)
        await until(lambda: events(logs).count("document.filed") == len(papers))
    assert all(world.entry(paper).version == 1 for paper in papers)
    assert (world.paperless.counts["login"], events(logs, "warning", "error")) == (1, [])


async def test_a_new_route_and_a_corrected_password_work_at_once(world, logs):
    paper = world.documents.add("MTA", signers=[ADA])
    world.set(paperless={"password": {"file": "password"}}, route=[{"notebook": "Lab records", "title": "NDA"}])
    (world.folder / "password").write_text("a wrong one")
    async with reloadable(world, logs) as reload:
        await until(lambda: "service.credentials_refused" in events(logs))
        (world.folder / "password").write_text(world.paperless.password)
        world.set(route=[{"notebook": "Lab records"}, {"skip": True, "title": "Private *"}])
        await reload()
        await until(lambda: "document.filed" in events(logs), within=60)
        report = await world.report()
    assert world.entry(paper)
    assert (report.attention, [item.kind for item in report.notices]) == ([], ["route"])
    assert "route.dead" in events(logs, "warning")


async def test_a_bad_config_leaves_the_old_one_running_until_a_good_one_comes(world, logs):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        async with reloadable(world, logs) as reload:
            for text, cause in (
                ("", "route: is required"),
                (world.toml + "= 1", "not valid TOML"),
                (world.toml + f'[http]\nlisten = "127.0.0.1:{taken.getsockname()[1]}"', "cannot listen"),
            ):
                paper = world.documents.add("MTA", signers=[ADA])
                assert cause in (await reload(text))["cause"]
                assert cause in (await attention(world))["config"]
            await until(lambda: world.entries(paper))
            await reload()
            assert await attention(world) == {}


async def test_keys_that_need_a_restart_are_named(world, logs, monkeypatch):
    for folder in ("credentials", "handed-over"):
        (world.folder / folder).mkdir()
        (world.folder / folder / "key").write_text(world.paperless.password)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(world.folder / "handed-over"))
    world.set(paperless={"password": {"credential": "key"}})
    async with reloadable(world, logs) as reload:
        assert "paperless.password needs a restart" in (await reload())["advice"]
        assert await attention(world) == {}
        (world.folder / "credentials/key").write_text("a new password")
        await reload(world.toml.replace(str(world.state), str(world.folder / "elsewhere")))
        said = (await attention(world))["restart"]
    assert "state_dir, paperless.password" in said and "`systemctl restart signbridge`" in said
    assert not (world.folder / "elsewhere").exists()


async def test_the_running_copy_holds_everything_but_the_secrets(world):
    world.set(review=True, sign=True, labarchives={"users": {"ada": "her-own-uid"}}, http={"listen": "[::1]:1"})
    world.set(paperless={"accounts": {"ada": {"login": ADA, "password": "her-password"}}}, local_copy={"dir": "copy"})
    (path := world.folder / "config.toml").write_text(
        world.toml.replace("[annotate]", "[annotate]\nsince = 2026-01-02")
    )
    config = load_config(path)
    path.write_bytes(b"\xff\n" + path.read_bytes())
    with published(config, path):
        (copy,) = running_copies(path)
        text = (world.state / "running-config.json").read_text()
    assert repr(copy) == repr(config)
    assert not any(secret in text for secret in ("her-", "sandbox-", config.labarchives.uid.reveal()))
    assert list(running_copies(path)) == []


@pytest.mark.parametrize(("ours", "theirs"), [("stagger", "stagger"), ("serial", "serial"), ("serial", "stagger")])
async def test_a_dry_run_beside_a_backlog_keeps_to_every_limit(world, ours, theirs):
    world.labarchives.pacing, world.labarchives.latency = ours if ours == theirs else "either", 0.9
    world.set(review=True, labarchives={"pacing": theirs})
    papers = [world.documents.add(f"MTA {number}", signers=[ADA]) for number in range(25)]
    async with world.running():
        await asyncio.sleep(1)
        world.set(labarchives={"pacing": ours})
        async with world.engine(dry=True) as engine:
            assert any("Would file" in line for line in await preview(engine, full=True))
            await asyncio.gather(*(engine.resources.labarchives.account("") for _ in range(8)))
        assert len(world.notebooks.items) < len(papers)  # so it did not have to wait for the backlog
        await until(lambda: all(map(world.entries, papers)))
    assert world.sandbox.violations == []


async def test_the_real_process_takes_sighup_early_and_late(world, cli):
    paper = world.documents.add("Private", signers=[ADA])
    world.set(route=[{"skip": True}])
    process = await cli.start("run")

    async def next_line(event):
        while (line := json.loads(await asyncio.wait_for(process.stderr.readline(), 60)))["event"] != event:
            pass
        return line

    def holds_it_back():
        with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
            return any(line.startswith(("SigBlk", "SigCgt")) and int(line.split()[1], 16) & 1 for line in status)

    try:
        await until(holds_it_back, within=60)
        process.send_signal(signal.SIGHUP)
        await next_line("config.reloaded")

        cli.writes_config = False
        cli.path.write_text(world.toml + "oops\n")
        process.send_signal(signal.SIGHUP)
        await next_line("config.refused")
        status, alive = await asyncio.gather(cli("status"), cli("status", "--alive"))
        assert (status.code, "was not reloaded" in status.out, alive.code) == (1, True, 0)

        world.set(route=[{"notebook": "Lab records"}, {"skip": True, "title": "Priv*"}])
        cli.path.write_text(world.toml)
        check, plan = await asyncio.gather(cli("check"), cli("sync", "--dry-run"))
        assert (check.code, "FAIL  route[2]: can never match" in check.out) == (1, True)
        assert (plan.code, f"Would file {paper.id}" in plan.out, "can never match" in plan.out) == (0, True, True)

        backup, restore = await cli("backup", "copy.db"), await cli("restore", "copy.db")
        assert (backup.code, restore.code) == (0, 3)
    finally:
        process.terminate()
    assert (await finished(process)).code == 0
    assert (await cli("restore", "copy.db")).code == 0


def untranslatable(text):
    """The plain strings that fill a message."""
    if not isinstance(text, Message):
        return [str(text)]
    return [part for value in text.values.values() for part in untranslatable(value)]


@pytest.mark.parametrize("secret", ['{ credential = "absent" }', '{ env = "ABSENT" }'])
async def test_a_refused_config_can_be_shown_in_another_language(world, logs, monkeypatch, secret):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(world.folder))
    mistakes = (
        f'[http]\nlisten = "nowhere"\nactions = "maybe"\npasword = 1\npassword = {secret}\n[schedule]\nsweep = "0s"'
    )
    async with reloadable(world, logs) as reload:
        await reload(world.toml + mistakes)
        (item,) = (await world.report()).attention
    assert item.cause.count("http.") == 4 and "\n" not in item.cause
    assert [part for part in untranslatable(item.cause) if " " in part] == []
    assert ("For a new credential" in item.advice) == ("credential" in secret)
