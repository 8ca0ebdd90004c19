"""`make upgrade-test`: an earlier release does everything, and is killed in a write; then today's code goes on."""

import asyncio
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.pdfs import make_pdf
from signbridge.store.database import FILE_NAME, migrations
from tests.support.disks import is_whole, signed_files
from tests.support.process import finished
from tests.support.world import ADA, BOB, said, until

RELEASES = {"0.1.0": "6066693", "0.2.0": "a264ce3"}
PROJECT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def pythons(tmp_path_factory):
    """Each release's Python. pip needs the network here, before any test is confined to loopback."""
    folders = {version: tmp_path_factory.mktemp(version) for version in RELEASES}
    for version, folder in folders.items():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        wanted = ["--constraint", PROJECT / "constraints.txt", f"git+file://{PROJECT}@{RELEASES[version]}"]
        subprocess.run([folder / "bin/pip", "install", "--quiet", *wanted], check=True)
    return {version: str(folder / "bin/python") for version, folder in folders.items()}


def everything_written(world):
    return {
        **{item.id: (item.version, item.data, item.caption) for item in world.notebooks.items.values()},
        **{each.id: each.text for item in world.notebooks.items.values() for each in item.comments},
        **{note["gid"]: note["notetext"] for copy in world.annotate.uploads for note in copy.notes},
    }


@pytest.mark.parametrize(
    ("release", "state"),
    [("0.1.0", "kept"), ("0.1.0", "lost"), ("0.2.0", "kept"), ("0.2.0", "lost"), ("0.2.0", "restored")],
)
@pytest.mark.parametrize("killed_in", ["add_attachment", "add_comment", "uploadDocument", "upload", "share"])
async def test_todays_code_goes_on_where_a_release_was_killed(world, cli, pythons, killed_in, release, state):
    async def sync():
        assert (await cli("sync")).code == 0

    def order(name):
        return world.notebooks.attach(world.notebooks.page("Orders"), f"{name}.pdf", make_pdf(name), f"#sign {ADA}")

    def kill(name, *_):
        if name == killed_in:
            process.kill()
            return Fault(how="hang", lands=True)
        return None

    world.set(review=True, sign=True, route=[{"notebook": "Lab records", "reviewers": [BOB]}])
    root, backup = world.folder / "copy", world.folder / "backup.db"
    if release != "0.1.0":  # which had no local copy and no backups
        world.set(local_copy={"dir": str(root)})
    cli.python, reviewed = pythons[release], world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    assert (await cli("--version")).out == f"signbridge {release}\n"
    await sync()
    item, (copy,), first = world.entry(reviewed), world.annotate.uploads, order("First")
    if state == "restored":
        assert (await cli("backup", backup)).code == 0
    world.annotate.note(copy, BOB, "keep x<y while z>1 👍")
    world.notebooks.comment(item, "See https://example.org/?id=1&reg=2")
    await sync()
    world.documents.sign(world.documents.papers[1002], ADA)
    await sync()

    late = world.documents.add("Late", signers=[ADA])
    await asyncio.sleep(1)
    second = order("Second") if killed_in in ("upload", "share") else None
    for service in world.sandbox.services:
        service.on_write = kill
    process = await cli.start("sync")
    assert (await finished(process)).code < 0
    for service in world.sandbox.services:
        service.on_write = lambda *_: None
    before, comments, notes = everything_written(world), (said(item), said(first)), len(copy.notes)
    signed_before = {path: path.read_bytes() for path in root.glob("paperless-*/signed-*")}
    if state != "kept":
        world.lose_state()

    cli.python = sys.executable
    world.set(local_copy={"dir": str(root)})
    if state == "restored":
        assert (await cli("restore", backup)).code == 0
    await sync()
    await sync()

    assert before.items() <= everything_written(world).items()
    assert ((said(item), said(first)), len(copy.notes)) == (comments, notes)
    assert (len(world.entry(late).comments), len(world.annotate.uploads)) == (1, 3)
    assert (
        len(world.documents.mail)
        == len(set(world.documents.mail))
        <= len(world.documents.papers) - 2
        == 1 + bool(second)
    )
    assert state != "kept" or not second or said(second)[0].startswith("Sent for signature")
    status = (await cli("status", "--json")).json
    assert status["filings"]["intact"] == status["signatures"]["integrity"]["intact"] == 3
    assert [is_whole(folder) for folder in root.glob("paperless-*")] == [True] * 3
    assert release == "0.1.0" or len(signed_before) >= 2
    assert {path: path.read_bytes() for path in signed_before} == signed_before
    assert (await cli("verify")).code == 0
    assert (await cli("backup", backup)).code == 0  # it may replace the earlier release's backup

    world.documents.sign(reviewed, BOB)
    await sync()
    assert (world.entry(reviewed), item.version, len(signed_files(root, reviewed))) == (item, 2, 2)
    assert (await cli("export", "--bundle", "audit.zip")).code == 0


@pytest.mark.parametrize("release", RELEASES)
async def test_todays_dry_run_leaves_the_database_of_a_running_release_as_it_is(world, cli, pythons, release):
    cli.python, first = pythons[release], world.documents.add("First", signers=[ADA])
    async with cli.daemon():
        await until(lambda: world.entries(first), within=60)
        before = database_format(world)
        cli.python = sys.executable
        assert (await cli("sync", "--dry-run")).code == 0
        assert database_format(world) == before
        second = world.documents.add("Second", signers=[ADA])
        await until(lambda: world.entries(second), within=60)
    assert (await cli("sync")).code == 0
    assert (len(world.notebooks.items), database_format(world)) == (2, len(migrations()))


def database_format(world):
    with closing(sqlite3.connect(world.config.state_dir / FILE_NAME)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]
