"""A new or restored database takes over what is already there."""

import asyncio
import shutil

from signbridge.sandbox import pdfs
from signbridge.sandbox.notebooks import UID
from tests.support.world import ADA, BOB, DAY, until


async def test_a_new_database_adopts_entries_though_the_routes_have_changed(world):
    same, signed_again = (world.documents.add(name, signers=[ADA]) for name in "ab")
    await world.sync()
    world.notebooks.move(world.entry(same), world.notebooks.page("Moved/Here"))
    world.lose_state()
    world.notebooks.add_book("New book")
    world.set(route=[{"notebook": "New book"}])
    world.documents.sign(signed_again, BOB)

    report = await world.sync()

    assert world.entry(same).page.path == "Moved/Here"
    assert world.entry(signed_again).version == 2
    assert world.notebooks.books[1].children == []
    assert report.filings["intact"] == 2


async def test_a_database_restored_from_a_backup_repeats_nothing(world):
    world.set(review=True, sign=True)
    world.documents.add("Before the backup", signers=[ADA])
    await world.sync()
    shutil.copytree(world.state, backup := world.folder / "backup")
    world.documents.add("After it", signers=[ADA])
    world.notebooks.attach(world.notebooks.page("Orders"), "a.pdf", pdfs.make_pdf("Order"), f"#sign {ADA}")
    await world.sync()
    world.annotate.note(world.annotate.uploads[0], BOB, "A note")
    await asyncio.sleep(31 * DAY)
    await world.sync()
    world.lose_state()
    backup.rename(world.state)
    writes = world.sandbox.writes_seen

    report = await world.sync()

    assert (world.sandbox.writes_seen, report.attention) == (writes, [])
    assert (report.filings["intact"], report.reviews["closed"], report.sent_for_signature) == (2, 2, 1)


async def test_a_notebook_that_comes_into_view_is_searched_before_it_is_filed_into(world):
    first = world.documents.add("First", signers=[ADA])
    await world.sync()
    world.lose_state()
    second, rights = world.documents.add("Second", signers=[ADA]), world.notebooks.books[0].rights
    world.notebooks.add_book("Another")
    world.notebooks.books[0].rights = {}
    async with world.running():
        await asyncio.sleep(60)
        world.notebooks.books[0].rights = rights
        await until(lambda: world.entries(second), within=900)
        await asyncio.sleep(10)
    assert world.entry(first).version == 1


async def test_adopted_entries_belong_to_the_user_who_may_write_them(world):
    world.notebooks.people["ada-uid-1"] = (ADA, "Ada")
    world.notebooks.books[0].rights = {UID: False, "ada-uid-1": True}
    world.set(labarchives={"users": {"ada": "ada-uid-1"}}, route=[{"notebook": "Lab records", "user": "ada"}])
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.lose_state()
    world.documents.sign(paper, BOB)
    await world.sync()
    assert world.entry(paper).version == 2


async def test_adoption_does_not_rest_on_a_cut_off_search(world):
    filed = [world.documents.add(str(number), signers=[ADA]) for number in range(5)]
    await world.sync()
    for _ in range(3):
        world.notebooks.attach(world.notebooks.page("Notes"), "newer.txt", b"x")
    world.labarchives.most_results = 2
    world.lose_state()
    await world.sync()
    assert all(world.entry(paper) for paper in filed)


async def test_a_marker_taken_out_of_a_caption_is_kept_in_a_comment(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.notebooks.edit(item := world.entry(paper), caption="Our MTA")
    await world.sync()
    world.lose_state()
    report = await world.sync()
    assert list(world.notebooks.items.values()) == [item]
    assert (len(item.comments), report.filings["intact"]) == (1, 1)
