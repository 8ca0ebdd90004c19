"""The demo, and the sandbox command."""

import asyncio
import base64
import re
from pathlib import Path

import aiohttp

from signbridge.cli.one_pass import bar_after
from signbridge.sandbox import authority, envelopes, pdfs
from tests.signatures import kit
from tests.support.process import finished


async def test_the_demo_runs_with_the_users_files_and_stays_up(world, cli):
    pdf = pdfs.make_pdf("Signed elsewhere")
    signature = envelopes.make_signature("Леся Українка", envelopes.fingerprint(pdf), 1.7e9, "")
    (world.folder / "Мій файл.pdf").write_bytes(pdfs.make_pdf("Mine"))
    (world.folder / "signed.pdf.p7s").write_bytes(envelopes.make_envelope(pdf, [signature], indefinite=True))
    (world.folder / "nested.p7s").write_bytes(base64.encodebytes(kit.wrapped(kit.wrapped(pdf), authority.person("Bo"))))
    (world.folder / "text.p7s").write_bytes(kit.signed(authority.person("Eve"), content=b"altered"))
    files = ("Мій файл.pdf", "signed.pdf.p7s", "nested.p7s", "text.p7s")
    process, shown = (
        await cli.start("demo", "--keep", *files, env={"COLUMNS": "300", "TMPDIR": str(world.folder)}),
        "",
    )
    try:
        async with asyncio.timeout(150):
            while "status page" not in shown:
                shown += (line := await process.stdout.readline()).decode()
                assert line, shown
        async with aiohttp.ClientSession() as visitor, visitor.get(re.findall(r"page is at (\S+)", shown)[0]) as page:
            html = await page.text()
            assert "Мій файл" in html
            links = re.findall(r"http://\S+", shown) + re.findall(r'href="(http://[^"]+)', html)
            assert len(links) > 4 and {(await visitor.get(link)).status for link in links} == {200}
    finally:
        process.terminate()
    assert (await finished(process)).code == 0
    for text in (
        "stand-ins",
        "Мій файл.pdf  version 2",
        "Леся Українка: intact, trusted",
        "Bo: intact, trusted",
        "Eve: broken",
        "damaged download was caught",
        "reached the reviewer",
        "Complete:",
        " 0 broke",
        "Мій файл (long-term).pdf.p7s",
        "indeterminate - Olena Koval",
        "valid - Olena Koval",
        "Provable until",
    ):
        assert text in shown
    assert len(list(Path(re.findall(r"local copy is in (\S+)", shown)[0]).glob("*/SHA256SUMS"))) == 4


async def test_the_demo_refuses_what_is_not_a_pdf(world, cli):
    (world.folder / "notes.txt").write_text("0 is how an envelope begins")
    results = await asyncio.gather(cli("demo", "notes.txt"), cli("demo", "absent.pdf"))
    assert [(result.code, "cannot use" in result.err) for result in results] == [(2, True), (2, True)]


async def test_the_sandbox_prints_a_config_that_works(world, cli):
    cli.writes_config = False
    process, config = await cli.start("sandbox"), ""
    try:
        while "allowed_signers" not in config:
            config += (line := await process.stdout.readline()).decode()
            assert line
        cli.path.write_text(config)
        check = await cli("check")
    finally:
        process.terminate()
    assert "stand-ins" in config
    assert (check.code, (await finished(process)).code) == (0, 0)


def test_the_progress_bar_never_runs_backwards():
    filled = [0.0]
    for newly_done, waiting in ((0, 0), (3, 0), (0, 500), (200, 900), (0, 2000), (2000, 0)):
        filled.append(bar_after(filled[-1], newly_done, waiting))
    assert filled == sorted(filled) and 0.99 < filled[-1] < 1
