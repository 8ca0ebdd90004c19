"""The register, read back by other libraries."""

import csv
import io
import json
import zipfile
from dataclasses import replace
from datetime import datetime

import openpyxl

from signbridge.exports.register import Format, register
from signbridge.exports.rows import row_of
from signbridge.signatures.verdicts import Validity
from signbridge.store.search import Query, described, find
from tests.signatures.kit import flipped
from tests.support.world import ADA, BOB

HOSTILE = ["=1+1", "+SUM(A1)", "@x", "{=1+1}", "<r></r></is><f>1+1</f><is><r></r>", "https://example.org", "0012"]


async def exported(world, form, words=""):
    async with world.store() as store:
        pieces = register(store, world.config, await find(store, Query(words)), form)
        return b"".join([piece async for piece in pieces])


async def test_a_row_says_that_a_signature_is_broken_and_another_is_awaited(world):
    paper = world.documents.add("Договір", signers=[ADA], awaiting=[BOB])
    paper.signatures[0] = flipped(paper.signatures[0])
    world.documents.add("Other", signers=[ADA])
    world.documents.add("Договір, unsigned")
    await world.sync()
    (row,) = csv.DictReader(io.StringIO((await exported(world, Format.CSV, "договір")).decode("utf-8-sig")))
    assert ",".join(row) == (
        "id,title,author,signers,signed_at,created_at,filed_at,sha256,notebook_path,link,verdict,last_verified,"
        "signature_integrity,signature_trust,accounts,validity,provable_until,organisations,company_codes,awaiting"
    )
    assert (row["verdict"], row["validity"], row["awaiting"]) == ("intact", "invalid", BOB)
    assert [each["id"] for each in json.loads(await exported(world, Format.JSON, "00000001"))] == [1001, 1002]
    assert json.loads(await exported(world, Format.JSON, "nobody")) == []


async def test_only_a_valid_row_is_provable_until_a_date(world):
    world.documents.add("Договір", signers=[ADA])
    await world.sync()
    async with world.store() as store:
        (found,) = [each async for each in described(store, await find(store, Query()))]
    for validity, has_date in ((Validity.VALID, True), (Validity.INDETERMINATE, False)):
        verdicts = tuple(replace(each, validity=validity, provable_until=2e9) for each in found.judgement.verdicts)
        row = row_of(replace(found, judgement=replace(found.judgement, verdicts=verdicts)), found.filing)
        assert bool(row.provable_until) == has_date


async def test_the_workbook_has_dates_and_text_and_no_formula(world):
    world.set(timezone="Europe/Kyiv")
    for title in HOSTILE:
        world.documents.add(title, signers=[ADA])
    await world.sync()

    data = await exported(world, Format.XLSX)

    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    headings, *rows = sheet.iter_rows(values_only=True)
    first = dict(zip(headings, rows[0], strict=True))
    assert (first["Id"], first["Company codes"]) == ("1001", "00000001")
    assert first["Last signed at (Europe/Kyiv)"] == datetime.fromisoformat("2027-01-15 10:00")
    assert [row[1].strip() for row in rows] == HOSTILE
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", f"A1:T{len(HOSTILE) + 1}")
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
