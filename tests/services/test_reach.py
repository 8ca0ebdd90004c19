"""How far each of LabArchives' failures reaches."""

import asyncio

import pytest

from signbridge.domain.errors import BadCredentials, BridgeError, Paused, Reach
from signbridge.domain.notebook import DEFAULT_USER
from signbridge.sandbox import Fault


def coded(code):
    return f"<r><error><error-code>{code}</error-code><error-description>no</error-description></error></r>".encode()


@pytest.mark.parametrize("code", [4999, 4509, 1234])
async def test_a_404_with_an_error_code_is_no_empty_search(world, code):
    async with world.engine() as engine:
        labarchives = engine.resources.labarchives
        notebook = (await labarchives.account(DEFAULT_USER)).notebooks[0]
        assert (await labarchives.changes(notebook, 0)).entries == []
        world.labarchives.faults.append(Fault("modified_since", status=404, body=coded(code)))
        with pytest.raises(BridgeError, match=str(code)):
            await labarchives.changes(notebook, 0)


async def test_a_refused_user_is_paused_alone_and_not_asked_for_again(world):
    world.set(labarchives={"users": {"grace": "a-uid-that-has-left"}})
    async with world.engine() as engine:
        labarchives = engine.resources.labarchives
        with pytest.raises(BadCredentials) as refused:
            await labarchives.account("grace")
        assert (refused.value.reach, refused.value.scope) == (Reach.USER, "user:labarchives:grace")
        assert not await labarchives.is_at_fault(refused.value)
        with pytest.raises(Paused):
            await labarchives.account("grace")
        with pytest.raises(Paused):
            await labarchives.account("grace")
        assert (await labarchives.account(DEFAULT_USER)).notebooks
        await asyncio.sleep(600)
        assert [each.key for each in await engine.store.problems.all()] == ["user:labarchives:grace"]
    assert [call.status for call in world.labarchives.calls].count(401) == 1
