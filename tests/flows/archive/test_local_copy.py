"""The local copy makes sense by itself, and outlives both vendors."""

import asyncio
import errno
import json
import os
import shutil
import stat
import subprocess

import pytest

from signbridge.domain.plan import Kind, Priority
from signbridge.flows.archive.local_copy.checking import check_all
from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from signbridge.store.local_copy.index import RESTORE
from tests.support.disks import folder_of, is_whole, signed_files
from tests.support.world import ADA, BOB, assert_holds, until


@pytest.fixture
def root(world):
    world.set(local_copy={"dir": str(root := world.folder / "new" / "copy")})
    return root


@pytest.fixture
async def paper(world, root):
    paper = world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    assert not (await world.sync()).attention
    return paper


async def repair(world, paper):
    for kind in (Kind.REPAIR, RESTORE):
        async with world.engine() as engine:
            await engine.store.jobs.add(kind, paper.id, Priority.ASKED)
            await engine.sync()
    return await world.report()


async def verdicts(world, root):
    async with world.store() as store:
        return [verdict for verdict, ids in (await check_all(store, root, [])).verdicts.items() if ids]


async def test_a_folder_holds_the_whole_record_and_keeps_earlier_signed_files(world, root, paper):
    first = world.entry(paper).data
    world.documents.sign(paper, BOB)
    await world.sync()

    folder = folder_of(root, paper)
    assert is_whole(folder)
    assert ((folder / "document.pdf").read_bytes(), signed_files(root, paper)) == (
        paper.pdf,
        [first, world.entry(paper).data],
    )
    facts, sheet = json.loads((folder / "verification.json").read_bytes()), (folder / "verification.html").read_text()
    assert [(each["signer"], each["integrity"]) for each in facts["signatures"]] == [
        ("Ada", "intact"),
        ("Bob", "intact"),
    ]
    assert all(word in sheet for word in ("Договір", "Bob", "sha256sum")) and "<script" not in sheet
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (root, *root.rglob("*"))} == {0}
    assert world.labarchives.counts["entry_attachment"] == 2  # the read-backs, and none for the copy


async def test_no_title_chooses_a_path_or_clashes(world, root):
    titles = ["../x", "/etc/x", "", ".", "Ж" * 128, "Same", "Same", "same", "a\x00b\nc", "-rf *", "SHA256SUMS"]
    papers = [world.documents.add(title, signers=[ADA]) for title in titles]
    assert not (await world.sync()).attention
    assert [path.name for path in root.parent.iterdir()] == ["copy"]
    assert len(list(root.glob("paperless-*"))) == len(papers)
    assert all((folder_of(root, each) / "document.pdf").read_bytes() == each.pdf for each in papers)


@pytest.mark.parametrize("lose", [False, True])
async def test_turning_it_on_copies_earlier_filings_even_one_about_to_be_superseded(world, lose):
    quiet, lively = (world.documents.add(name, signers=[ADA], awaiting=[BOB]) for name in ("Quiet", "Lively"))
    await world.sync()
    first = world.entry(lively).data
    world.documents.sign(lively, BOB)
    world.set(local_copy={"dir": str(root := world.folder / "copy")})
    if lose:
        world.lose_state()
    await world.sync()
    assert signed_files(root, quiet) == [world.entry(quiet).data]
    assert signed_files(root, lively) == [first, world.entry(lively).data]


@pytest.mark.parametrize("fault", ["a file is in the way", "full"])
async def test_a_disk_in_trouble_needs_attention_and_stops_no_filing(world, root, monkeypatch, fault):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", no_room) if fault == "full" else root.parent.write_text("")
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    report = await world.sync()
    first = world.entry(paper).data
    assert ([item.kind for item in report.attention], report.is_healthy) == (["local-copy"], True)
    world.documents.sign(paper, BOB)
    await world.sync()
    assert world.entry(paper).version == 2

    monkeypatch.undo() if fault == "full" else root.parent.unlink()
    assert (await world.sync()).attention == []
    assert signed_files(root, paper) == [first] * (fault != "full") + [world.entry(paper).data]


@pytest.mark.parametrize("damage", ["replaced", "deleted"])
@pytest.mark.parametrize("paperless", ["emptied", "closed", "down"])
@pytest.mark.parametrize("lose", [False, True])
async def test_repair_puts_the_document_back_without_paperless(world, root, paper, damage, paperless, lose):
    item = world.entry(paper)
    filed = item.data
    world.notebooks.edit(item, data=b"forged") if damage == "replaced" else world.notebooks.delete(item)
    if paperless == "emptied":
        world.documents.papers.clear()
    elif paperless == "closed":
        world.paperless.password, world.settings["paperless"] = "closed", {"password": world.paperless.password}
    else:
        world.paperless.faults.append(Fault(times=LASTING))
    if lose:
        world.lose_state()

    report = await repair(world, paper)

    assert_holds(restored := list(world.notebooks.items.values())[-1], paper)
    assert (restored.data, report.filings["intact"]) == (filed, 1)
    assert (restored is item) == (damage == "replaced" and not lose)


async def test_a_damaged_copy_never_reaches_the_notebook(world, root, paper):
    (signed,) = folder_of(root, paper).glob("signed-*")
    signed.write_bytes(signed.read_bytes().replace(b"/Helvetica", b"/Helvetico"))
    world.notebooks.edit(item := world.entry(paper), data=b"forged")
    world.documents.papers.clear()
    report = await repair(world, paper)
    assert (item.data, len(world.notebooks.items), report.filings["changed"]) == (b"forged", 1, 1)


@pytest.mark.parametrize(
    "damage", ["signed-*", "document.pdf", "verification.html", "SHA256SUMS", "folder", "resummed"]
)
@pytest.mark.parametrize("left", ["paperless", "labarchives"])
async def test_verify_finds_damage_and_repair_restores_from_either_service(world, root, paper, damage, left):
    folder, filed = folder_of(root, paper), world.entry(paper).data
    assert await verdicts(world, root) == ["intact"]
    if damage == "folder":
        shutil.rmtree(folder)
    else:
        next(folder.glob("document.pdf" if damage == "resummed" else damage)).write_bytes(b"%PDF-other")
    if damage == "resummed":
        subprocess.run("sha256sum [dsv]* > SHA256SUMS", shell=True, cwd=folder, check=True)
    assert await verdicts(world, root) == ["missing" if damage == "folder" else "changed"]
    assert [item.ids for item in (await world.report()).attention] == [[paper.id]]
    (world.labarchives if left == "paperless" else world.paperless).faults.append(Fault(times=LASTING))

    report = await repair(world, paper)

    assert (await verdicts(world, root), signed_files(root, paper)) == (["intact"], [filed])
    assert [item.kind for item in report.attention] == ["down"]


async def test_a_dry_run_copies_nothing_even_when_it_reads_a_filing_back(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.set(local_copy={"dir": str(root := world.folder / "copy")})
    async with world.engine(dry=True) as engine:
        await engine.store.jobs.add(Kind.VERIFY, paper.id, Priority.ASKED)
        await engine.sync()
    assert not root.exists()


async def test_a_running_daemon_keeps_the_sheet_up_to_date(world, root):
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.running():
        await until(lambda: world.entries(paper))
        await asyncio.sleep(60)
    assert json.loads((folder_of(root, paper) / "verification.json").read_bytes())["filing"]["verdict"] == "intact"


async def test_the_commands_with_both_services_gone(world, root, paper, cli):
    item = world.entry(paper)
    world.documents.papers.clear()
    world.notebooks.edit(item, data=b"forged")
    assert [(await cli(*words)).code for words in (["verify"], ["repair", paper.id], ["verify"])] == [1, 0, 0]
    assert_holds(item, paper)
    for service in world.sandbox.services:
        await service.stop()
    result = await cli("inspect", *root.glob("*/signed-*"), "--json")
    assert {each["integrity"] for file in result.json for each in file["signatures"]} == {"intact"}
