"""A visitor to the daemon's pages, in this process."""

import base64
import re
from contextlib import asynccontextmanager

import aiohttp

from signbridge.monitoring.web import serving

PASSWORD = "пароль-1"


def credentials(password=PASSWORD):
    return {"Authorization": "Basic " + base64.b64encode(f"x:{password}".encode()).decode()}


@asynccontextmanager
async def visiting(world, **http):
    """Runs the daemon with a page that has a password and buttons, unless `http` says otherwise."""
    world.set(http={"listen": "127.0.0.1:0", "password": PASSWORD, "actions": True, **http})
    async with (
        world.running() as engine,
        serving(world.config.http, engine) as url,
        aiohttp.ClientSession(url, headers=credentials(), timeout=aiohttp.ClientTimeout()) as visitor,
    ):
        yield visitor


async def html_of(visitor, path):
    response = await visitor.get(path)
    assert response.status == 200
    return await response.text()


async def token_of(visitor, doc_id):
    return re.search(r'name="csrf_token" value="([^"]+)"', await html_of(visitor, f"/documents/{doc_id}"))[1]
