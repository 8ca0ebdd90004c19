"""backup and restore, on real files."""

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
