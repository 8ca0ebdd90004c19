"""Each file system call fails in turn, once or for good. What was there stays whole, and the next run finishes."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest

from signbridge.cli.output import output_to
from signbridge.domain.errors import BridgeError
from signbridge.domain.files import sha256
from signbridge.flows.archive.local_copy.checking import check_all
from signbridge.flows.archive.local_copy.updating import Restore, update_folder
from signbridge.store.backup import back_up, restore
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import Index
from signbridge.store.local_copy.pending import PendingFiles
from tests.store.test_backup import FORMAT_1, ask
from tests.support.disks import FailingDisk, folder_of, signed_files, sums_hold
from tests.support.world import ADA, BOB

FORMAT_2 = FORMAT_1.with_name("format-2.db")
once_or_killed = pytest.mark.parametrize("killed", [False, True], ids=["once", "killed"])


def each_failure(killed, at_least):
    """Ends with the first run in which no call was left to fail."""
    for number in count():
        yield (disk := FailingDisk(number, errno.EIO, killed))
        if not disk.has_failed:
            assert number >= at_least
            return


@once_or_killed
def test_a_backup(tmp_path, killed):
    (state := tmp_path / "state").mkdir(), (share := tmp_path / "share").mkdir()
    shutil.copy(FORMAT_2, state / "signbridge.db")
    for disk in each_failure(killed, 8):
        target = shutil.copy(FORMAT_1, share / "saved.db")
        with disk.under(share), suppress(BridgeError):
            back_up(state, target)
        assert target.read_bytes() == FORMAT_1.read_bytes() or ask(target, "PRAGMA integrity_check") == "ok"
        assert ask(target, "SELECT count(*) FROM filings")
        back_up(state, target)
        assert (list(share.iterdir()), ask(target, "PRAGMA user_version")) == ([target], 2)


@once_or_killed
def test_a_restore(tmp_path, killed):
    for number, disk in enumerate(each_failure(killed, 15)):
        (state := tmp_path / f"state-{number}").mkdir()
        database = shutil.copy(FORMAT_2, state / "signbridge.db")
        with disk.under(state), suppress(BridgeError):
            restore(FORMAT_1, state, datetime.now(UTC))
        assert 2 in [ask(each, "PRAGMA user_version") for each in state.glob("*.db")]
        assert ask(database, "SELECT count(*) FROM filings")
        restore(FORMAT_1, state, datetime.now(UTC))
        assert ask(database, "PRAGMA user_version") == 1


@once_or_killed
def test_an_export(tmp_path, killed):
    for disk in each_failure(killed, 6):
        (target := tmp_path / "register.csv").write_bytes(b"old")
        with disk.under(tmp_path), suppress(BridgeError), output_to(str(target)) as file:
            file.write(b"newer")
        assert target.read_bytes() in (b"old", b"newer")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"newer"]


@once_or_killed
@pytest.mark.parametrize("is_first", [True, False], ids=["a new folder", "a later signature"])
async def test_the_local_copy(world, killed, is_first):
    world.set(local_copy={"dir": str(root := world.folder / "copy")})
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    earlier, before = [world.entry(paper).data], shutil.copytree(root, world.folder / "before")
    async with world.store() as store:
        known = await Index(store).get(paper.id)
    if is_first:
        shutil.rmtree(folder_of(before, paper))
        earlier = []
    world.documents.sign(paper, BOB)
    await world.sync()

    async with world.engine() as engine:
        store, folders, data = engine.store, Folders(root), world.entry(paper).data
        filing = await store.filings.proven(paper.id)
        for disk in each_failure(killed, 35):
            shutil.rmtree(root)
            shutil.copytree(before, root)
            await (store.db.run("DELETE FROM local_copies") if is_first else Index(store).save(known))
            with disk.under(root), suppress(OSError):
                await update_folder(engine.resources, folders, filing, data, Restore.NOTHING)
            assert all(sums_hold(folder) for folder in root.glob("paperless-*"))
            assert is_first or signed_files(root, paper)[:1] == earlier
            assert not (await check_all(store, root, [])).causes  # unfinished is not damaged

            assert await update_folder(engine.resources, folders, filing, data, Restore.NOTHING)
            assert signed_files(root, paper) == [*earlier, data]
            assert (await check_all(store, root, [])).verdicts["intact"] == [paper.id]
            assert not list(root.rglob(".unfinished-*"))


_KILLED_AT_EACH_CALL = """
import itertools, os, signal, sys
from pathlib import Path
from signbridge.domain.files import sha256
from signbridge.store.local_copy.folders import Folders
from tests.support import disks

def write(root, *versions):
    files = {f"signed-{n}-{sha256(data)[:12]}.p7s": data for n, data in enumerate(versions, 1)}
    files |= dict.fromkeys(("document.pdf", "verification.html", "verification.json"), versions[-1])
    Folders(root).write("paperless-1", files, {name: sha256(data) for name, data in files.items()}, {})

disks.FailingDisk.fail = lambda self: os.kill(os.getpid(), signal.SIGKILL)
for number in itertools.count():
    Folders(root := Path(sys.argv[1], str(number))).mark()
    write(root, b"first")
    if not (child := os.fork()):
        with disks.FailingDisk(number, 0, False).under(root):
            write(root, b"first", b"second")
        os._exit(0)
    if os.waitpid(child, 0)[1] != signal.SIGKILL:
        break
"""


def test_a_real_kill_at_each_call_leaves_a_folder_whose_checksums_hold(tmp_path):
    subprocess.run([sys.executable, "-c", _KILLED_AT_EACH_CALL, tmp_path], check=True, cwd=FORMAT_1.parents[2])
    folders = list(tmp_path.glob("*/paperless-1"))
    assert len(folders) > 35
    for folder in folders:
        assert sums_hold(folder) and [path.read_bytes() for path in folder.glob("signed-1-*")] == [b"first"]


def test_a_waiting_file_and_every_name_that_leads_to_it_are_flushed(tmp_path, monkeypatch):
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(os.fstat(descriptor).st_ino))
    assert PendingFiles(tmp_path, 7).add(f"signed-1-{sha256(b'data')[:12]}.p7s", b"data")
    assert set(flushed) == {Path.stat(path).st_ino for path in (tmp_path, *tmp_path.rglob("*"))}
