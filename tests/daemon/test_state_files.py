"""The state's files go missing, belong to someone else, or are not there at all."""

import asyncio
import os
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from signbridge.cli.common import has_state, no_state, state_of
from signbridge.config.load import load_config
from signbridge.domain.errors import BridgeError, StateError
from signbridge.store import Store
from tests.support.operating import WatchedDaemon, back_up, restore
from tests.support.world import ADA, events

NOBODY = 65534
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two users")

MISHAPS = {
    "all deleted": lambda db, backup: [each.unlink() for each in db.parent.glob("signbridge.db*")],
    "database deleted": lambda db, backup: db.unlink(),
    "log deleted": lambda db, backup: db.with_name("signbridge.db-wal").unlink(),
    "replaced": lambda db, backup: backup.replace(db),
    "folder deleted": lambda db, backup: shutil.rmtree(db.parent),
    "folder moved": lambda db, backup: db.parent.rename(db.parent.with_name("elsewhere")),
    "overwritten": lambda db, backup: shutil.copyfile(backup, db),
    "emptied": lambda db, backup: os.truncate(db, 0),
}


@pytest.mark.parametrize("mishap", MISHAPS)
async def test_the_daemon_ends_when_its_database_is_taken_away(world, logs, mishap):
    alerts = []

    async def receive(request):
        alerts.append((await request.json())["text"])
        return web.Response()

    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    backup = back_up(world)
    async with RawTestServer(receive) as server:
        world.set(alerts={"webhook_url": str(server.make_url("/"))})
        await (daemon := WatchedDaemon(world)).until_ready()
        await asyncio.sleep(30)
        MISHAPS[mishap](world.state / "signbridge.db", backup)
        with pytest.raises(StateError, match="was deleted or replaced") as caught:
            await asyncio.wait_for(daemon.task, 20)

    assert "state.lost" in events(logs, "error")
    assert "was deleted or replaced" in alerts[-1]
    rescued = re.search(r"`signbridge restore (\S+)`", caught.value.advice)
    assert bool(rescued) == (mishap in ("all deleted", "database deleted", "log deleted", "replaced"))
    if mishap == "all deleted":
        assert rescued[0] in no_state(world.config).advice
    if rescued:
        restore(world, world.state / rescued[1])
        async with world.store() as store:
            assert "document.filed" in [step.event for step in await store.journal.about(paper.id, None)]
    if mishap != "overwritten":
        assert (await world.sync()).attention == []
        assert world.entry(paper)


@pytest.mark.parametrize("what", ["nothing", "a folder", "a file", "an empty database"])
async def test_where_nothing_has_run_there_is_no_state_and_none_is_made(world, what):
    if what == "a file":
        world.state.touch()
    elif what != "nothing":
        world.state.mkdir()
    if what == "an empty database":
        (world.state / "signbridge.db").touch()
    before = {each: each.stat().st_size for each in world.folder.rglob("*")}
    with pytest.raises(BridgeError, match=f"no state in {world.state}: signbridge has never run"):
        async with state_of(world.config):
            pass
    assert {each: each.stat().st_size for each in world.folder.rglob("*")} == before


async def test_status_names_a_mistyped_state_dir(world, cli):
    status = await cli("status", "--json")
    assert (status.code, status.json["ok"], status.json["healthy"]) == (1, False, False)
    assert str(world.state) in status.json["attention"][0]["cause"]
    assert not world.state.exists()


async def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "signbridge.db")) as theirs:
        theirs.execute("CREATE TABLE samples (name)")
    before = (tmp_path / "signbridge.db").read_bytes()
    with pytest.raises(StateError, match="not signbridge's"):
        async with Store.open(tmp_path):
            pass
    assert (tmp_path / "signbridge.db").read_bytes() == before


async def test_an_old_sqlite_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(StateError, match=r"needs SQLite 3\.34 or later"):
        async with Store.open(tmp_path):
            pass
    assert list(tmp_path.iterdir()) == []


@needs_root
async def test_root_leaves_no_files_in_another_users_state(world):
    world.state.mkdir()
    os.chown(world.state, NOBODY, NOBODY)
    with pytest.raises(StateError) as caught:
        await world.sync()
    assert "`sudo -u nobody signbridge" in caught.value.advice
    assert list(world.state.iterdir()) == []


@needs_root
@pytest.mark.parametrize("closed", ["config", "state"])
async def test_the_wrong_user_is_told_the_right_one(world, monkeypatch, closed):
    monkeypatch.setattr("sys.argv", ["signbridge", "show", "1001"])
    monkeypatch.chdir(world.folder)  # the folders above it are root's alone
    world.folder.chmod(0o755)
    world.state.mkdir(mode=0o700)
    (path := world.folder / "config.toml").touch(0o600)
    for each in (path, world.state):
        os.chown(each, NOBODY, NOBODY)
    config = world.config.model_copy(update={"state_dir": world.state.relative_to(world.folder)})
    os.seteuid(NOBODY - 1)
    try:
        with pytest.raises(BridgeError) as caught:
            load_config(path.relative_to(world.folder)) if closed == "config" else has_state(config)
    finally:
        os.seteuid(0)
    assert caught.value.advice.endswith("`sudo -u nobody signbridge show 1001`.")
