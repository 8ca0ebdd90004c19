"""Filing goes on whatever people do to the pages."""

import pytest

from tests.support.world import ADA, BOB, assert_holds, said


async def test_a_frozen_page_is_continued(world):
    old = world.documents.add("Old", signers=[ADA], awaiting=[BOB])
    await world.sync()
    frozen = world.entry(old)
    frozen.page.frozen = True
    new = world.documents.add("New", signers=[ADA])
    world.documents.sign(old, BOB)

    report = await world.sync()

    _, late = world.entries(old)
    assert_holds(late, old)
    assert late.page is world.entry(new).page
    assert late.page.path == "Signed documents/2027/2027-01 (2)"
    (pointer,) = said(frozen)
    assert "2027-01 (2)" in pointer
    assert not report.attention

    late.page.frozen = True
    world.lose_state()
    world.documents.sign(old, "third@example.org")
    await world.sync()
    assert [(item.page.name, len(item.comments)) for item in world.entries(old)] == [
        ("2027-01", 1),
        ("2027-01 (2)", 1),
        ("2027-01 (3)", 0),
    ]


@pytest.mark.parametrize("depth", [0, 1, 2])
async def test_a_deleted_page_or_folder_is_made_again(world, depth):
    first = world.documents.add("First", signers=[ADA])
    await world.sync()
    doomed = world.entry(first).page
    for _ in range(depth):
        doomed = doomed.parent
    world.notebooks.delete(doomed)

    second = world.documents.add("Second", signers=[ADA])
    await world.sync()

    assert world.entry(second).page.path == "Signed documents/2027/2027-01"
    assert len(world.notebooks.branches) == 3
