import pytest


@pytest.fixture(autouse=True)
async def signing(world):
    world.set(sign=True, signing={"allowed_signers": ["*@example.org", "*@mail.some-lab.example"]})
    await world.sync()
