"""The files that the page offers."""

import io
import zipfile

import openpyxl
import pytest

from tests.support.pages import credentials, html_of, visiting
from tests.support.world import ADA, BOB

PATHS = ("/documents/1001/document.pdf", "/documents/1001/signed", "/bundle.zip", "/register.xlsx", "/register.csv")


@pytest.fixture
async def filed(world):
    paper = world.documents.add('Договір "А"\r\nSet-Cookie: a=b', signers=[ADA])
    world.documents.add("Invoice", signers=[BOB])
    await world.sync()
    return paper


async def body_of(visitor, path):
    response = await visitor.get(path)
    assert response.status == 200
    return await response.read()


async def test_a_documents_files_come_from_the_notebook_when_there_is_no_local_copy(world, filed):
    async with visiting(world) as visitor:
        assert await body_of(visitor, "/documents/1001/document.pdf") == filed.pdf
        signed = await visitor.get("/documents/1001/signed")
        assert await signed.read() == world.entry(filed).data
        assert signed.content_disposition.filename.startswith("Договір") and not signed.cookies
        for path in ("/documents/1001/long-term", "/documents/7/signed"):
            assert (await visitor.get(path)).status == 404


async def test_the_long_term_file_can_be_downloaded(world):
    world.set(**world.sandbox.use_provider(world.folder))
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    (second_entry,) = [item for item in world.notebooks.items.values() if item.data and item is not world.entry(paper)]
    async with visiting(world) as visitor:
        assert "1001/long-term" in await html_of(visitor, "/documents/1001")
        assert await body_of(visitor, "/documents/1001/long-term") == second_entry.data


async def test_a_replaced_file_is_not_handed_out(world, filed):
    world.notebooks.edit(world.entry(filed), data=b"forged")
    async with visiting(world) as visitor:
        response = await visitor.get("/documents/1001/signed")
        assert response.status != 200 and b"forged" not in await response.read()


async def test_the_register_and_the_bundle_hold_the_current_search(world, filed):
    async with visiting(world) as visitor:
        assert 'href="bundle.zip?q=invoice"' in await html_of(visitor, "/?q=invoice")
        bundle = zipfile.ZipFile(io.BytesIO(await body_of(visitor, "/bundle.zip?q=invoice")))
        assert ["Invoice" in name for name in bundle.namelist() if name.endswith("document.pdf")] == [True]
        workbook = openpyxl.load_workbook(io.BytesIO(await body_of(visitor, "/register.xlsx?q=invoice")))
        assert [row[0].value for row in workbook.active.iter_rows(min_row=2)] == ["1002"]
        assert len((await body_of(visitor, "/register.csv")).splitlines()) == 3
        assert (await visitor.get("/bundle.zip?since=yesterday")).status == 400


async def test_downloads_need_a_password(world, filed):
    async with visiting(world) as visitor:
        assert {(await visitor.get(path, headers=credentials("wrong"))).status for path in PATHS} == {401}
    async with visiting(world, password=None, actions=False) as visitor:
        assert {(await visitor.get(path)).status for path in PATHS} == {403}
        for path in ("/", "/documents/1001"):
            assert "<code>http.password</code>" in await html_of(visitor, path)
