"""A lab manager's tasks, done in a real browser with the keyboard alone."""

import zipfile

import pytest

from signbridge.monitoring.web import serving
from signbridge.sandbox import Fault
from tests.support.browser import browser_page, needs_chromium
from tests.support.pages import PASSWORD, credentials
from tests.support.world import ADA, BOB, until

pytestmark = [needs_chromium, pytest.mark.real_time]


async def tab_to(page, words):
    """Presses Tab until the focus is on the link, button or field with these words."""
    for _ in range(40):
        await page.keyboard.press("Tab")
        if words in await page.evaluate("document.activeElement.ariaLabel || document.activeElement.innerText || ''"):
            assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            if await page.evaluate("document.activeElement !== document.body"):
                return
    raise AssertionError(f"the keyboard cannot reach {words!r}")


async def open_with_keyboard(page, words):
    await tab_to(page, words)
    async with page.expect_navigation():
        await page.keyboard.press("Enter")


@pytest.mark.parametrize("width", [1200, 360])
async def test_find_open_download_and_retry(world, width):
    world.hurry()
    world.set(http={"listen": "127.0.0.1:0", "password": PASSWORD, "actions": True})
    world.set(local_copy={"dir": str(world.folder / "copy")})
    contract = world.documents.add("Договір поставки", signers=[ADA, BOB])
    parked = world.documents.add("Акт", signers=[ADA])
    world.documents.add("Nobody has signed this")
    world.labarchives.faults.append(Fault("add_attachment", status=403, about=parked.id))
    await world.sync()
    async with world.running() as engine, serving(world.config.http, engine) as url, browser_page(width) as (page, _):
        await page.set_extra_http_headers(credentials())
        await page.goto(url)
        await tab_to(page, "Search documents")
        await page.keyboard.type("00000001")
        await open_with_keyboard(page, "Search")
        assert "2 documents found" in await page.inner_text("#documents")

        await tab_to(page, "Bundle")
        async with page.expect_download() as started:
            await page.keyboard.press("Enter")
        with zipfile.ZipFile(await (await started.value).path()) as bundle:
            (pdf,) = [name for name in bundle.namelist() if name.endswith("document.pdf")]
            assert (bundle.read(pdf), "Договір" in pdf) == (contract.pdf, True)

        await open_with_keyboard(page, contract.name)
        await tab_to(page, "Open the PDF")
        async with page.expect_navigation() as opened:
            await page.keyboard.press("Enter")
        assert (await opened.value).status == 200
        assert await page.evaluate("document.contentType") == "application/pdf"

        await page.goto(url)
        await open_with_keyboard(page, parked.name)
        await open_with_keyboard(page, "Retry")
        assert "back in the queue" in await page.inner_text("[role=status]")
        await until(lambda: world.entries(parked), within=60)


@pytest.mark.parametrize("language", ["en", "uk"])
async def test_the_sheet_for_two_signers_prints_on_one_page_in_one_time_zone(world, language):
    world.hurry()
    world.set(local_copy={"dir": str(world.folder / "copy")}, review=True, language=language, timezone="Europe/Kyiv")
    world.set(**world.sandbox.use_provider(world.folder))
    paper = world.documents.add("Договір про передачу біологічних матеріалів " * 2, signers=[ADA], awaiting=[BOB])
    await world.sync()
    world.documents.sign(paper, BOB, name="Бондаренко Костянтин Володимирович")
    await world.sync()
    async with browser_page() as (page, _):
        await page.goto(next(world.folder.glob("copy/*/verification.html")).as_uri())
        assert "UTC" not in await page.inner_text("body")
        assert await page.get_attribute("main > :first-child", "id") == "answer"
        assert (await page.pdf()).count(b"/Type /Page\n") == 1
