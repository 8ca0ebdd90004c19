"""Limiters that share a limit through files. Locks belong to an open file, so one process can stand for two."""

import asyncio
import struct
from itertools import pairwise

import pytest

from signbridge.services.limiter import Limiter


@pytest.fixture
async def limiter(tmp_path):
    made = []

    def limiter(gap, at_once, patience=None, folder=tmp_path):
        made.append(Limiter(gap, at_once))
        made[-1].share(folder, "service", patience)
        return made[-1]

    yield limiter
    for each in made:
        await each.close()


async def calls(limiter, count, lasting=0.0):
    """When each began."""

    async def call():
        async with limiter.turn() as sent:
            sent()
            began = asyncio.get_running_loop().time()
            await asyncio.sleep(lasting)
        return began

    return await asyncio.gather(*(call() for _ in range(count)))


@pytest.mark.parametrize(("gap", "at_once", "lasting"), [(1, 4, 3), (0, 1, 1)])
async def test_two_keep_one_pace_and_neither_starves(limiter, gap, at_once, lasting):
    busy, guest = await asyncio.gather(*(calls(limiter(gap, at_once), count, lasting) for count in (20, 5)))
    assert all(1 <= later - earlier < 1.02 for earlier, later in pairwise(sorted(busy + guest)))
    assert max(guest) < sorted(busy)[6]


async def test_sharing_with_nobody_costs_no_time(limiter):
    alone = Limiter(1, 4)
    unshared, shared = await asyncio.gather(calls(alone, 50), calls(limiter(1, 4), 50))
    assert shared[-1] == pytest.approx(unshared[-1], abs=0.001)


async def test_a_pause_that_one_was_told_holds_the_other(limiter):
    first, second = limiter(1, 4), limiter(1, 4)
    (told,) = await calls(first, 1)
    first.hold(7)
    assert (await calls(second, 1))[0] - told == pytest.approx(7, abs=0.01)


async def test_a_suspended_guest_holds_up_the_daemon_only_once(limiter, logs):
    async with limiter(0, 1).turn():
        first, second = await calls(limiter(0, 1, patience=2), 2)
    assert (round(first), round(second)) == (4, 4)
    assert {line["event"] for line in logs} == {"limiter.unshared"}


@pytest.mark.parametrize("left", [struct.pack("4d", 9e6, 1, 9e6, 30), b"\xff" * 32, b"x"])
async def test_what_an_earlier_boot_left_holds_up_nothing(limiter, tmp_path, left):
    (tmp_path / ".service.turn").write_bytes(left)
    assert (await calls(limiter(1, 4), 1))[0] < 1.01


async def test_no_folder_is_made(limiter, tmp_path):
    await calls(limiter(1, 4, folder=tmp_path / "state"), 2)
    assert list(tmp_path.iterdir()) == []
