"""`sync --dry-run` promises only what a sync would do."""

import pytest

from signbridge.daemon.preview import preview
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from tests.support.world import ADA, BOB


async def dry_run(world):
    async with world.engine(dry=True) as engine:
        return await preview(engine, full=True)


async def test_a_parked_document_is_shown_as_stuck(world):
    paper = world.documents.add("Scan", make_pdf(VIRUS.decode()), signers=[ADA])
    await world.sync()
    (line,) = await dry_run(world)
    assert line.startswith(f"Stuck: {paper.id} “Scan.pdf”")
    assert "virus" in line and f"`signbridge retry {paper.id}`" in line


@pytest.mark.parametrize(
    ("damage", "start"), [("none", "Would update"), ("changed", "Stuck"), ("missing", "Would file")]
)
async def test_a_new_signature_is_shown_with_the_step_that_it_would_get(world, damage, start):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    if damage == "changed":
        world.notebooks.edit(world.entry(paper), data=b"other")
    elif damage == "missing":
        world.notebooks.delete(world.entry(paper))
    world.documents.sign(paper, BOB)
    assert [line[: len(start)] for line in await dry_run(world)] == [start]
