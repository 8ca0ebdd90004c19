"""An auditor's bundle, and single files: what they hold, and what they say when something cannot be had."""

import asyncio
import io
import re
import shutil
import subprocess
import zipfile
from functools import partial
from urllib.parse import unquote

import openpyxl
import pytest

from signbridge.domain.errors import Gone
from signbridge.exports.bundle import Bundle
from signbridge.exports.documents import DocumentFiles, Which
from signbridge.flows.archive.local_copy.sources import from_notebook
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from signbridge.store.search import Query, find
from tests.flows.evidence.support import long_term
from tests.support.disks import folder_of, is_whole, sums_hold
from tests.support.world import ADA, BOB, DAY


@pytest.fixture
def root(world):
    world.set(local_copy={"dir": str(root := world.folder / "copy")})
    return root


@pytest.fixture
async def paper(world, root):
    """It has been filed twice, so its folder has two signed files."""
    paper = world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    await world.sync()
    world.documents.sign(paper, BOB)
    await world.sync()
    return paper


def files_of(engine):
    return DocumentFiles(engine.store, engine.resources.config, partial(from_notebook, engine.resources))


async def unpacked(world):
    """The folder, and the ids of the documents that have a problem."""
    async with world.engine(dry=True) as engine:
        bundle = Bundle(files_of(engine), Query())
        data = b"".join([piece async for piece in bundle.pieces(await find(engine.store, Query()))])
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            assert re.fullmatch(r"(paperless-\d+( [\w -]*[\w-])?/)?[\w.-]+", entry.filename)
            assert entry.flag_bits == (0 if entry.filename.isascii() else 0x800)  # UTF-8, and sizes in the header
        archive.extractall(folder := world.folder / "unpacked")
    assert sums_hold(folder)
    links = re.findall(r'<a href="([^"]+)"', (folder / "index.html").read_text())
    assert all((folder / unquote(link)).is_file() for link in links)
    return folder, [each.document.id for each in bundle.remarks if each.is_problem]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def test_folders_come_from_the_local_copy_as_they_are(world, root, paper):
    expected = contents(folder := folder_of(root, paper))
    (folder / "notes.txt").write_text("not for the auditor")
    folder.rename(root / f"paperless-{paper.id}: renamed?")
    world.labarchives.counts.clear()
    folder, problems = await unpacked(world)
    assert (contents(folder_of(folder, paper)), problems, world.labarchives.counts.total()) == (expected, [], 0)


async def test_with_no_local_copy_any_title_gives_a_whole_folder(world):
    titles = ["../../x", "C:\\CON", "Ж" * 128, "<script>alert(1)</script>", "", "a #?% b."]
    papers = [world.documents.add(title, signers=[ADA]) for title in titles]
    await world.sync()
    folder, problems = await unpacked(world)
    assert all(is_whole(folder_of(folder, each)) for each in papers) and not problems
    assert [(folder_of(folder, each) / "document.pdf").read_bytes() for each in papers] == [p.pdf for p in papers]
    assert "<script" not in (folder / "index.html").read_text()


@pytest.mark.parametrize("damaged", ["signed-2-*", "document.pdf", "verification.*", "resummed", "disk", "signed-1-*"])
async def test_damage_in_the_local_copy_never_reaches_the_bundle(world, root, paper, damaged):
    for path in folder_of(root, paper).glob("document.pdf" if damaged == "resummed" else damaged):
        path.write_bytes(b"forged")
    if damaged == "resummed":
        subprocess.run("sha256sum [dsv]* > SHA256SUMS", shell=True, cwd=folder_of(root, paper), check=True)
    if damaged == "disk":
        shutil.rmtree(root)
    folder, problems = await unpacked(world)
    files = contents(folder_of(folder, paper))
    assert is_whole(folder_of(folder, paper)) and b"forged" not in files.values()
    assert files["document.pdf"] == paper.pdf and world.entry(paper).data in files.values()
    assert problems == [paper.id] * (damaged in ("disk", "signed-1-*"))  # the earlier signed file is lost


async def test_documents_that_cannot_be_had_are_named_inside(world):
    sound, replaced, deleted = (world.documents.add(name, signers=[ADA]) for name in ("Sound", "Replaced", "Deleted"))
    parked = world.documents.add("Parked", make_pdf(VIRUS.decode()), signers=[ADA])
    await world.sync()
    world.notebooks.edit(world.entry(replaced), data=b"forged")
    world.notebooks.delete(world.entry(deleted))
    folder, problems = await unpacked(world)
    assert (problems, list(folder.glob("paperless-*"))) == ([1002, 1003, parked.id], [folder_of(folder, sound)])
    for name in ("index.html", "README.txt"):
        assert all(title in (folder / name).read_text() for title in ("Replaced", "Deleted", "Parked"))


@pytest.mark.parametrize("has_copy", [True, False])
async def test_the_long_term_file_is_included(world, has_copy):
    world.set(**world.sandbox.use_provider(world.folder))
    world.set(**{"local_copy": {"dir": str(world.folder / "copy")}} if has_copy else {})
    paper = world.documents.add("Договір", signers=[ADA])
    await world.sync()
    await asyncio.sleep(DAY)
    await world.sync()
    folder, problems = await unpacked(world)
    files = contents(folder_of(folder, paper))
    assert (files["long-term.p7s"], problems) == (long_term(world, paper).data, [])
    assert not has_copy or files == contents(folder_of(world.folder / "copy", paper))
    assert "Provable until" in (folder / "index.html").read_text()


async def test_single_files(world, paper):
    async with world.engine(dry=True) as engine:
        single = files_of(engine).single
        assert await single(paper.id, Which.PDF) == ("Договір.pdf", paper.pdf)
        assert await single(paper.id, Which.SIGNED) == ("Договір.pdf.p7s", world.entry(paper).data)
        for doc_id, which in ((paper.id, Which.LONG_TERM), (7, Which.PDF)):
            with pytest.raises(Gone):
                await single(doc_id, which)


async def test_the_command_beside_a_daemon_and_other_programs_confirm_it(world, cli):
    wanted, replaced, _ = (world.documents.add(name, signers=[ADA]) for name in ("Договір 1", "Договір 2", "Other"))
    await world.sync()
    world.notebooks.edit(world.entry(replaced), data=b"forged")
    async with world.engine():  # it holds the state's lock, as a daemon does
        result = await cli("export", "договір", "--since", "2020-01-01", "--bundle", "audit.zip")
    assert result.code == 1 and f"{replaced.id} Договір 2: it is not in the bundle" in result.err

    shutil.unpack_archive(world.folder / "audit.zip", folder := world.folder / "unpacked")
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=folder, check=True)
    (signed,) = folder.glob("*/signed-*")
    assert signed.parent == folder_of(folder, wanted)
    result = await cli("inspect", signed)
    assert result.code == 0 and "Ada" in result.out
    assert openpyxl.load_workbook(folder / "register.xlsx").active.max_row == 3
