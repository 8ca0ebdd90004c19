"""backup and restore, on real files."""

import errno
import os
import shutil
import sqlite3
import stat
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from signbridge.domain.errors import StateError, UsageError
from signbridge.store import Store
from signbridge.store.backup import RESTORED, back_up, check_readable, restore
from signbridge.store.saved_values import Key
from tests.support.disks import refuse
from tests.support.world import ADA

NOW = datetime(2027, 1, 15, 8, tzinfo=UTC)
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.db"


def ask(path, sql="SELECT value FROM facts WHERE key = 'mark'"):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return (connection.execute(sql).fetchone() or [None])[0]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
async def state(tmp_path):
    """As a kill leaves it: the mark is 2, but only in the write-ahead log. `backup.db` beside it has 1."""
    (live := tmp_path / "live?#").mkdir()
    async with Store.open(live) as store:
        await store.saved.set(Key("mark", object), 1)
        async with store.transaction():
            await store.saved.set(Key("mark", object), "uncommitted")
            back_up(live, tmp_path / "backup.db")
            await store.saved.set(Key("mark", object), 2)
        return shutil.copytree(live, tmp_path / "state")


async def test_a_backup_is_one_private_file_of_what_was_committed(state, tmp_path):
    assert (ask(tmp_path / "backup.db"), stat.S_IMODE((tmp_path / "backup.db").stat().st_mode)) == ("1", 0o600)
    back_up(state, tmp_path / "backup.db")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.db", "live?#", "state"]
    assert ask(tmp_path / "backup.db") == "2"


@pytest.mark.parametrize("name", ["state/signbridge.db", "state/signbridge.db-wal", "link", "state", "notes.txt"])
async def test_a_backup_replaces_nothing_but_a_backup(state, tmp_path, name):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "link").symlink_to(state / "signbridge.db")
    before = files(state)
    with pytest.raises(UsageError):
        back_up(state, tmp_path / name)
    assert (files(state), (tmp_path / "notes.txt").read_text()) == (before, "mine")


async def test_a_damaged_state_does_not_replace_a_good_backup(state, tmp_path):
    assert ask(state / "signbridge.db") == "2"
    os.truncate(state / "signbridge.db", 8192)
    with pytest.raises(StateError, match="is damaged"):
        back_up(state, tmp_path / "backup.db")
    assert ask(tmp_path / "backup.db") == "1"


@pytest.mark.parametrize("reopened", [False, True])
async def test_an_emptied_state_does_not_replace_a_good_backup(tmp_path, reopened):
    (state := tmp_path / "state").mkdir()
    (state / "signbridge.db").touch()
    if reopened:  # any command makes the tables again
        async with Store.open(state):
            pass
    backup = shutil.copy(FORMAT_1, tmp_path / "saved.db")
    with pytest.raises(StateError):
        back_up(state, backup)
    assert backup.read_bytes() == FORMAT_1.read_bytes()


@pytest.mark.parametrize("version", [0, 1, 99])
async def test_another_programs_database_is_not_replaced(state, tmp_path, version):
    ask(samples := tmp_path / "samples.db", "CREATE TABLE documents (id, title)")
    ask(samples, f"PRAGMA user_version = {version}")
    before = samples.read_bytes()
    with pytest.raises(UsageError, match="not signbridge's"):
        back_up(state, samples)
    assert samples.read_bytes() == before


async def test_a_log_left_beside_an_earlier_backup_is_never_applied_to_a_newer_one(state, tmp_path):
    backup, log = tmp_path / "backup.db", tmp_path / "backup.db-wal"
    with closing(sqlite3.connect(backup, isolation_level=None)) as browser:
        browser.executescript("PRAGMA journal_mode = WAL; UPDATE facts SET value = '0'")
        left = log.read_bytes()
    log.write_bytes(left)
    with pytest.raises(UsageError, match=r"backup\.db-wal holds changes"):
        back_up(state, backup)
    log.unlink()
    back_up(state, backup)
    log.write_bytes(left)  # as 0.2.0 would have left it
    restore(backup, state, NOW)
    assert ask(state / "signbridge.db") == "2"


async def test_a_share_without_locks_or_chmod_takes_a_backup(state, tmp_path, monkeypatch):
    def connect(address, **options):
        assert "/share/" not in str(address) or "immutable=1" in address, "SQLite would lock a file on the share"
        return real_connect(address, **options)

    (share := tmp_path / "share").mkdir()
    real_connect = sqlite3.connect
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", connect)
        refuse(patch, errno.EPERM, "chmod", "fchmod", "chown", "link")
        back_up(state, share / "saved.db")
        back_up(state, share / "saved.db")
    assert (list(files(share)), ask(share / "saved.db")) == (["saved.db"], "2")


async def test_a_dash_is_standard_output_and_a_full_disk_is_named(world, cli):
    world.documents.add("Договір", signers=[ADA])
    await world.sync()
    with (world.folder / "piped.db").open("wb") as piped:
        assert await (await cli.start("backup", "-", stdout=piped, stderr=None, stdin=None)).wait() == 0
    assert ask(world.folder / "piped.db", "SELECT count(*) FROM filings") == 1
    assert "Договір" in (await cli("export", "--output", "-")).out
    assert not (world.folder / "-").exists()
    with Path("/dev/full").open("wb") as full:
        process = await cli.start("export", stdout=full)
        _, said = await process.communicate()
    assert (process.returncode, said.count(b"\n")) == (1, 2) and b"standard output: No space left" in said


async def test_a_restore_keeps_what_it_replaces_and_can_be_undone(state, tmp_path):
    kept = restore(tmp_path / "backup.db", state, NOW)
    assert set(files(state)) == {"signbridge.db", kept.name}
    assert (ask(state / "signbridge.db"), ask(kept)) == ("1", "2")
    again = restore(kept, state, NOW)
    assert (ask(state / "signbridge.db"), ask(kept), ask(again)) == ("2", "2", "1")


async def test_a_damaged_or_absent_state_can_be_restored(state, tmp_path):
    (state / "signbridge.db-wal").write_bytes(b"its log")
    (state / "signbridge.db").write_bytes(b"rubble" * 999)
    kept = restore(tmp_path / "backup.db", state, NOW)
    assert (kept.read_bytes(), files(state)[f"{kept.name}-wal"]) == (b"rubble" * 999, b"its log")
    (state / "signbridge.db").unlink()
    assert restore(FORMAT_1, state, NOW) is None
    async with Store.open(state) as store:
        assert await store.db.one("SELECT 1 FROM filings")
        assert await store.saved.get(RESTORED) is True


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "cannot read"),
        (lambda path: path.write_bytes(b""), "not a signbridge backup"),
        (lambda path: os.truncate(path, 10000), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096] + b"\xff" * 4096), "is damaged"),
        (lambda path: ask(path, "PRAGMA user_version = 99"), "from a newer signbridge"),
        (lambda path: ask(path, "PRAGMA user_version = 0"), "not signbridge's"),
        (lambda path: ask(path, "DROP TABLE jobs"), "not signbridge's"),
    ],
)
async def test_a_bad_backup_changes_nothing(state, tmp_path, spoil, cause):
    spoil(backup := tmp_path / "backup.db")
    before = files(state)
    with pytest.raises(UsageError, match=cause):
        check_readable(backup)
        restore(backup, state, NOW)
    assert files(state) == before


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
async def test_root_leaves_the_files_to_the_states_owner(state, tmp_path):
    os.chown(state, 10001, 10002)
    restore(tmp_path / "backup.db", state, NOW)
    facts = {(each.st_uid, each.st_gid, stat.S_IMODE(each.st_mode)) for each in map(Path.stat, state.iterdir())}
    assert facts == {(10001, 10002, 0o600)}
