import asyncio

import pytest

from tests.support.world import ADA, BOB


@pytest.fixture
async def paper(world):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    await asyncio.sleep(600)
    return paper
