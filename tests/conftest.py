import asyncio
import os
from pathlib import Path
from types import SimpleNamespace

import aiohttp
import aioresponses.core
import pytest
import structlog
from hypothesis import Phase, settings

from signbridge.domain import secrets
from signbridge.sandbox import Sandbox
from tests.support import warp
from tests.support.guard import sitecustomize as guard
from tests.support.process import Cli
from tests.support.world import World

warp.install()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories(config, item):
    """A test with another process in it runs in real time. Every other one skips its waits."""
    is_real = "cli" in item.fixturenames or item.get_closest_marker("real_time")
    return {"real": asyncio.new_event_loop} if is_real else {"warp": warp.WarpLoop}


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """The default URLs are real hosts, so any attempt to leave this machine fails the test."""
    monkeypatch.setenv("PYTHONPATH", str(Path(guard.__file__).parent), prepend=os.pathsep)
    for name in ("SIGNBRIDGE_CONFIG", "STATE_DIRECTORY", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET", "DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    guard.breaches.clear()
    yield
    assert not guard.breaches


@pytest.fixture(autouse=True)
def no_earlier_secrets(monkeypatch):
    """One test's password can be an ordinary word, which would be masked in the messages of later tests."""
    monkeypatch.setattr(secrets, "_lasting", set())


@pytest.fixture
def logs():
    with structlog.testing.capture_logs() as lines:
        yield lines


@pytest.fixture
async def world(tmp_path, logs):
    """Every test that uses it also proves that no rate rule was broken, and that no fault of ours was met."""
    clock = warp.wall_clock()
    async with Sandbox(clock) as sandbox:
        yield World(sandbox, tmp_path, clock)
    assert sandbox.violations == []
    assert [line for line in logs if "met an unexpected" in str(line)] == []


@pytest.fixture
def cli(world):
    world.hurry()
    world.set(network={"timeout": "1s"})
    return Cli(world)


@pytest.fixture
def mocked(monkeypatch):
    class Response(aiohttp.ClientResponse):
        """aioresponses does not yet pass the `stream_writer` that aiohttp asks for."""

        def __init__(self, *args, **kwargs):
            super().__init__(*args, **{"stream_writer": SimpleNamespace(output_size=0), **kwargs})

    monkeypatch.setattr(aioresponses.core, "ClientResponse", Response)
    with aioresponses.core.aioresponses() as replies:
        yield replies
