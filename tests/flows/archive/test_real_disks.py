"""The local copy on the disks that labs have: unmounted, shared, scanned for viruses, and tidied by other programs."""

import asyncio
import errno
import grp
import os
import re
import shutil
import stat
import subprocess
import unicodedata
from pathlib import Path

import pytest

from signbridge.cli.check import check_everything
from signbridge.cli.checks.findings import Findings
from signbridge.flows.archive.local_copy.checking import check_all
from signbridge.sandbox import Fault
from signbridge.store.local_copy.folders import Folders
from tests.support.disks import folder_of, is_whole, refuse, signed_files
from tests.support.world import ADA, BOB, EVE, until

OLD_COPY = Path(__file__).parents[2] / "fixtures" / "copy-0.2.0"
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")


@pytest.fixture
def root(world):
    world.set(local_copy={"dir": str(root := world.folder / "mount")})
    return root


@pytest.fixture
async def paper(world, root):
    paper = world.documents.add("Договір з Київстар", signers=[ADA], awaiting=[BOB, EVE])
    assert not (await world.sync()).attention
    return paper


def versions(world, paper):
    return [world.entry(paper).data]


def unmount(root):
    disk = root.rename(root.with_name("disk"))
    root.mkdir()
    return disk


async def verdicts(world, root):
    async with world.store() as store:
        return [verdict for verdict, ids in (await check_all(store, root, [])).verdicts.items() if ids]


@pytest.mark.parametrize("mount_point", ["empty", "gone"])
async def test_nothing_is_written_while_the_disk_is_away_and_every_version_follows(world, root, paper, mount_point):
    filed, disk = versions(world, paper), unmount(root)
    if mount_point == "gone":
        root.rmdir()
    other = world.documents.add("Other", signers=[ADA])
    for signer in (BOB, EVE):
        world.documents.sign(paper, signer)
        (item,) = (await world.sync()).attention
        filed += versions(world, paper)
    assert "disk of the local copy is away" in item.cause
    assert (list(root.glob("*")), root.exists()) == ([], mount_point == "empty")
    assert "missing" not in await verdicts(world, root)

    disk.replace(root)
    assert (await world.sync()).attention == []
    assert (signed_files(root, paper), signed_files(root, other)) == (filed, versions(world, other))
    assert not list(world.state.glob("waiting-for-local-copy/*"))


async def test_a_running_daemon_notices_the_disk_go_and_come(world, root, paper):
    async with world.running():
        await asyncio.sleep(30)
        filed, disk = versions(world, paper), unmount(root)
        for count, signer in enumerate((BOB, EVE), 2):
            world.documents.sign(paper, signer)
            await until(lambda count=count: world.entries(paper)[0].version == count)
            filed += versions(world, paper)
        assert list(root.iterdir()) == []
        disk.replace(root)
        await until(lambda: signed_files(root, paper) == filed)


async def test_a_version_filed_while_the_disk_is_away_needs_no_download_to_be_kept(world, root, paper):
    filed, disk = versions(world, paper), unmount(root)
    world.labarchives.faults.append(Fault("entry_attachment", status=404, times=float("inf")))
    for signer in (BOB, EVE):
        world.documents.sign(paper, signer)
        await world.sync()
        filed += versions(world, paper)
    world.labarchives.faults.clear()
    disk.replace(root)
    await world.sync(full=True)
    assert signed_files(root, paper) == filed


async def test_check_does_not_take_the_mount_point_for_the_disk(world, root, paper, capsys):
    disk = unmount(root)
    await check_everything(world.config, findings := Findings(), world.now)
    assert (findings.failures, list(root.iterdir())) == (1, [])
    assert "disk of the local copy is away" in capsys.readouterr().out
    disk.replace(root)
    await check_everything(world.config, findings := Findings(), world.now)
    assert findings.failures == 0


async def test_the_advised_command_accepts_a_new_disk(world, root, paper):
    unmount(root)
    (item,) = (await world.sync()).attention
    subprocess.run(re.search("`(.*)`", item.advice)[1], shell=True, check=True)
    assert (await world.sync()).attention == []
    assert signed_files(root, paper) == versions(world, paper)


async def test_a_copy_that_has_lost_its_hidden_files_is_still_recognised(world, root, paper):
    (root / ".signbridge-copy").unlink()
    assert (await world.sync()).attention == []


@pytest.mark.parametrize("is_mounted", [True, False])
async def test_a_copy_made_by_0_2_0_is_recognised_as_it_is(world, root, is_mounted):
    world.state.mkdir()
    shutil.copy(OLD_COPY / "signbridge.db", world.state)
    shutil.copytree(OLD_COPY / "copy", root) if is_mounted else root.mkdir()
    before = {path: path.read_bytes() for path in root.glob("*/*")}
    async with world.store() as store:
        await store.db.run("UPDATE facts SET value = json_quote(?) WHERE key = 'local-copy-dir'", str(root))
    async with world.engine() as engine:
        await engine.polling.run("local-copy")
        problems = [each.key for each in await engine.store.problems.all()]
    assert {path: path.read_bytes() for path in root.glob("*/*")} == before
    if is_mounted:
        assert (problems, await verdicts(world, root)) == ([], ["intact"])
    else:
        assert (problems, list(root.iterdir())) == (["local-copy"], [])


async def test_a_new_database_takes_over_a_copy_made_by_0_3_0(world, root):
    shutil.copytree(OLD_COPY.with_name("copy-0.3.0"), root)
    (folder,) = root.glob("paperless-*")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert (await world.sync()).attention == []
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert await verdicts(world, root) == ["unverified"]  # it is whole, but this database has no filing to compare
    contents, facts = Folders(root).look(folder.name)
    assert (facts.document.title, "long-term.p7s" in contents.listed) == ("Договір", True)


async def test_a_folder_that_0_2_0_was_replacing_when_it_was_killed_comes_back(world, root, paper):
    folder = folder_of(root, paper)
    shutil.copytree(folder, root / f".unfinished-{folder.name}")
    folder.rename(root / f".replaced-{folder.name}")
    await world.sync()
    assert list(root.glob("*paperless*")) == [folder] and is_whole(folder)


async def test_a_link_in_place_of_a_folder_is_followed(world, root, paper):
    link, first = folder_of(root, paper), versions(world, paper)
    link.symlink_to(moved := link.rename(world.folder / "elsewhere"))
    world.documents.sign(paper, BOB)
    assert (await world.sync()).attention == []
    assert link.is_symlink() and is_whole(moved)
    assert signed_files(root, paper) == first + versions(world, paper)


@pytest.mark.parametrize(
    "rewrite",
    [lambda name: unicodedata.normalize("NFD", name), lambda name: name.replace(" ", "_"), str.upper],
    ids=["NFD", "underscores", "capitals"],
)
async def test_a_folder_that_is_renamed_under_the_daemon_is_followed(world, root, paper, rewrite):
    async with world.running():
        await asyncio.sleep(30)
        folder = folder_of(root, paper)
        renamed = folder.rename(folder.with_name(rewrite(folder.name)))
        assert await verdicts(world, root) == ["intact"]
        world.documents.sign(paper, BOB)
        await until(lambda: world.entries(paper)[0].version == 2)
        await asyncio.sleep(60)
    assert [each for each in root.iterdir() if each.is_dir()] == [renamed]
    assert is_whole(renamed) and len(list(renamed.glob("signed-*"))) == 2


async def test_other_programs_files_are_left_alone(world, root, paper, monkeypatch):
    for parent in (root, folder := folder_of(root, paper)):
        (parent / "@eaDir").mkdir()
        (parent / "@eaDir" / "thumbnail").write_text("theirs")
    inode = (folder / "@eaDir").stat().st_ino
    refuse(monkeypatch, errno.EACCES, "scandir", "listdir", "open", "rename", "chmod", under="@eaDir")
    world.documents.sign(paper, BOB)
    assert (await world.sync()).attention == []
    assert (len(signed_files(root, paper)), (folder / "@eaDir").stat().st_ino) == (2, inode)


@pytest.mark.parametrize(("number", "times"), [(errno.EACCES, 5), (errno.EBUSY, 5), (errno.EBUSY, 20)])
async def test_renames_that_a_virus_scanner_refuses_succeed_later(world, root, paper, monkeypatch, number, times):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    async with world.running():
        await asyncio.sleep(30)
        refuse(monkeypatch, number, "rename", "replace", times=times, under=f"paperless-{paper.id}")
        world.documents.sign(paper, BOB)
        await until(lambda: len(signed_files(root, paper)) == 2)
        await asyncio.sleep(60)
    assert is_whole(folder_of(root, paper)) and (await world.report()).attention == []


async def test_a_share_without_hard_links_or_chmod_is_written(world, root, paper, monkeypatch):
    refuse(monkeypatch, errno.EPERM, "link", "chmod", "fchmod", "utime")
    world.documents.sign(paper, BOB)
    assert (await world.sync()).attention == []
    assert len(signed_files(root, paper)) == 2 and is_whole(folder_of(root, paper))


def rights(root):
    return {(each.st_gid, stat.S_IMODE(each.st_mode)) for each in map(Path.stat, (root, *root.glob("paperless*/**/*")))}


@needs_root
async def test_a_group_can_read_old_and_new_folders_until_the_key_is_removed(world, root, paper):
    group = next(each for each in grp.getgrall() if each.gr_gid)
    world.set(local_copy={"group": group.gr_name})
    new = world.documents.add("New", signers=[ADA])
    assert (await world.sync()).attention == []
    assert rights(root) == {(group.gr_gid, 0o750), (group.gr_gid, 0o640)}
    assert {stat.S_IMODE(folder_of(root, each).stat().st_mode) for each in (paper, new)} == {0o750}

    del world.settings["local_copy"]["group"]
    await world.sync()
    assert {mode for _, mode in rights(root)} == {0o700, 0o600}


async def test_a_group_that_cannot_be_set_is_reported_and_the_copy_stays_private(world, root, monkeypatch):
    refuse(monkeypatch, errno.EPERM, "chown")
    world.set(local_copy={"group": 54321})
    paper = world.documents.add("New", signers=[ADA])
    (item,) = (await world.sync()).attention
    assert "local_copy.group" in item.cause and is_whole(folder_of(root, paper))
    assert {mode for _, mode in rights(root)} == {0o700, 0o600}
