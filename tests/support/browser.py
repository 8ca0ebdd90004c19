"""Chromium, kept to this machine."""

import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
_QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@asynccontextmanager
async def browser_page(width=360):
    """Yields a page, as wide as a phone's unless told, and the addresses that it fetches."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page, fetched = await browser.new_page(viewport={"width": width, "height": 740}), []
        page.on("request", lambda request: fetched.append(request.url))
        try:
            yield page, fetched
        finally:
            await browser.close()
