"""In Ukrainian, nothing that a lab reads has an English sentence in it."""

import io
import re
import zipfile

import openpyxl
from lxml.html import fromstring

from signbridge.sandbox import Fault
from signbridge.sandbox.demo_script import DemoScript
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.review.support import notes
from tests.support.pages import credentials, html_of, visiting
from tests.support.world import ADA, BOB, said

#: Commands, markers, addresses, and quoted names.
_NOT_PROSE = re.compile(r"`[^`]*`|\[sb1 [^\]]*\]|\S*[@/]\S*|«[^»]*»")
#: Two words in Latin letters, the second in lower case. Names of products and files stand alone.
_ENGLISH = re.compile(r"(?<![\w.])(?!signbridge)[A-Za-z]+,? (?!signbridge)[a-z]+\b(?!\.\w)", re.ASCII)


def english_in(texts):
    return sorted({text for text in texts if _ENGLISH.search(_NOT_PROSE.sub("…", text))})


def texts_in(html):
    shown = "//text()[not(ancestor::style or ancestor::code)] | //@title | //@placeholder | //@aria-label"
    return [" ".join(each.split()) for each in fromstring(html).xpath(shown)]


async def pages(world, visitor):
    paths = ["/", *(f"/documents/{doc_id}" for doc_id in world.documents.papers)]
    return [text for path in paths for text in texts_in(await html_of(visitor, path))]


async def bundle(visitor):
    with zipfile.ZipFile(io.BytesIO(await (await visitor.get("/bundle.zip")).read())) as files:
        texts = [text for name in files.namelist() if name.endswith(".html") for text in texts_in(files.read(name))]
        texts += [line for line in files.read("README.txt").decode().splitlines() if not line.startswith("    ")]
        cells = openpyxl.load_workbook(io.BytesIO(files.read("register.xlsx"))).active.values
    return texts + [cell for row in cells for cell in row if isinstance(cell, str)]


async def test_the_demo(world):
    world.set(**world.sandbox.use_provider(world.folder))
    script = DemoScript(world.sandbox, lambda _: None, "uk")
    world.set(language="uk", review=True, sign=True, route=script.routes())
    world.set(schedule={"paperless": "3s", "labarchives": "9s", "annotate": "6s"})
    world.set(signing={"notebooks": [world.notebooks.books[0].name]}, local_copy={"dir": str(world.folder / "copy")})
    async with visiting(world) as visitor:
        await script.play()
        await script.proof()
        texts = [*await pages(world, visitor), *await bundle(visitor)]
    texts += [text for item in world.notebooks.items.values() for text in (item.caption, *said(item))]
    texts += [text for copy in world.annotate.uploads for text in notes(copy)]
    assert "Усі підписи дійсні." in texts
    assert english_in(texts) == []


async def test_causes_and_advice(world):
    world.sandbox.use_provider(world.folder)
    routes = [{"notebook": "Немає такого", "title": "Інший*"}, {"notebook": "Записи", "title": "Договір*"}]
    world.set(language="uk", route=[{**each, "page": "Договори"} for each in routes])
    world.notebooks.books[0].name = "Записи"
    names = ("Договір 1", "Договір 2", "Договір 3", "Договір 4", "Інший", "Без маршруту")
    replaced, deleted, forged, refused, _, unrouted = (world.documents.add(name, signers=[ADA]) for name in names)
    world.documents.add("Договір із вірусом", make_pdf(VIRUS.decode()), signers=[BOB])
    forged.signatures[0] = unrouted.signatures[0]
    world.labarchives.faults.append(Fault("add_attachment", status=403, about=refused.id))
    await world.sync()
    world.notebooks.edit(world.entry(replaced), data=b"forged")
    world.notebooks.delete(world.entry(deleted))
    for paper in (replaced, deleted):
        world.documents.sign(paper, BOB)
    assert len((await world.sync()).attention) > 4
    async with visiting(world) as visitor:
        texts = [*await pages(world, visitor), *await bundle(visitor)]
        for path, headers in (("/documents/7", {}), ("/", credentials("no")), ("/documents/1001/signed", {})):
            texts += texts_in(await (await visitor.get(path, headers=headers)).text())
    assert english_in(texts) == []


def test_the_search_for_english_finds_it():
    assert english_in(["Внесено: the entry is gone", "Виконайте `signbridge retry 7` у Paperless"]) == [
        "Внесено: the entry is gone"
    ]
