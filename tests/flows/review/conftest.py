import pytest

from tests.flows.review.support import PI
from tests.support.world import ADA, BOB


@pytest.fixture
def reviewing(world):
    world.set(review=True, route=[{"notebook": "Lab records", "reviewers": [PI]}])


@pytest.fixture
async def review(world, reviewing):
    """A document, its entry and its copy."""
    paper = world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    await world.sync()
    return paper, world.entry(paper), world.annotate.uploads[0]
