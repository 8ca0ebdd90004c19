import pytest


@pytest.fixture
def provider(world):
    """Turns evidence on, and gives the signers certificates from the sandbox's provider."""
    world.set(**world.sandbox.use_provider(world.folder))
    world.sandbox.provider.gap = 1
    return world.sandbox.provider
