"""`check` fails on whatever would stop `run`, and can be run again and again."""

import asyncio
import re
import resource
import socket
import sqlite3
import tempfile
from contextlib import closing

import pytest

from signbridge.cli.check import check_everything
from signbridge.cli.checks.findings import Findings
from tests.support.operating import daemon_of


@pytest.fixture
def check(world, capsys, monkeypatch):
    """Returns the lines that failed."""
    monkeypatch.setattr(tempfile, "tempdir", str(world.folder))

    async def run():
        await check_everything(world.config, Findings(), world.now)
        return re.findall(r"(?m)^FAIL  (.*)", capsys.readouterr().out)

    return run


@pytest.mark.parametrize("beside_a_daemon", [False, True])
async def test_a_port_that_another_program_has_taken(world, check, beside_a_daemon):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = {"listen": f"127.0.0.1:{other.getsockname()[1]}"}
        if beside_a_daemon:
            async with daemon_of(world):
                world.set(http=taken)
                failures = await check()
        else:
            world.set(http=taken)
            failures = await check()
    assert failures == [f"page: cannot listen on {taken['listen']}: Address already in use"]


async def test_the_port_of_our_own_daemon(world, check):
    with socket.create_server(("127.0.0.1", 0)) as free:
        world.set(http={"listen": f"127.0.0.1:{free.getsockname()[1]}"})
    async with daemon_of(world):
        assert await check() == []


async def test_our_daemons_port_on_an_address_where_another_program_has_it(world, check):
    with socket.create_server(("127.0.0.2", 0)) as other:
        port = other.getsockname()[1]
        world.set(http={"listen": f"127.0.0.1:{port}"})
        async with daemon_of(world):
            world.set(http={"listen": f"127.0.0.2:{port}"})
            assert await check() == [f"page: cannot listen on 127.0.0.2:{port}: Address already in use"]


async def test_a_disk_that_takes_only_empty_files(world, check):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**17, limits[1]))
    try:
        (failure,) = await check()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failure.startswith(f"state: {world.state} ") and "File too large" in failure


@pytest.mark.parametrize("name", ["file", "file/state", "dangling", "dangling/state", "loop", "x" * 300])
async def test_a_state_dir_that_cannot_be_made(world, check, name):
    (world.folder / "file").touch()
    (world.folder / "dangling").symlink_to("absent")
    (world.folder / "loop").symlink_to("loop")
    world.state = world.folder / name
    (failure,) = await check()
    assert failure.startswith(f"state: {world.state} ")


@pytest.mark.parametrize(("sql", "cause"), [("PRAGMA user_version = 99", "newer"), ("CREATE TABLE t (c)", "not sign")])
async def test_a_database_that_cannot_be_used(world, check, sql, cause):
    world.state.mkdir()
    with closing(sqlite3.connect(world.state / "signbridge.db")) as database:
        database.execute(sql)
    (failure,) = await check()
    assert cause in failure


@pytest.mark.parametrize("passwords", [["right"] * 12, ["wrong"] * 11 + ["right"], [f"wrong-{n}" for n in range(12)]])
async def test_a_dozen_checks_leave_logins_for_the_daemon(world, check, passwords):
    right, began = world.paperless.password, world.now()
    for password in passwords:
        world.set(paperless={"password": right if password == "right" else f"{password}-password"})
        failures = await check()
        assert bool(failures) == (password != "right")
        assert "429" not in str(failures)
    assert world.now() - began < 300 and world.paperless.counts["login"] <= 8
    assert right not in "".join(each.read_text() for each in world.folder.glob("signbridge-logins-*"))

    world.set(paperless={"password": right})
    assert (await world.sync()).attention == []
    await asyncio.sleep(301)
    world.paperless.password = "changed-on-the-server"
    assert "refused the password" in str(await check())
