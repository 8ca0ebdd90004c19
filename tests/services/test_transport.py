"""The transport against real servers: redirects, caps, proxies, private CAs and the libraries' own traps."""

import asyncio
import gzip
import tracemalloc
from contextlib import suppress
from itertools import pairwise

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from signbridge.config.no_proxy import goes_direct, read_hosts
from signbridge.domain.errors import Passing, TooLarge
from signbridge.sandbox import Fault
from signbridge.services.limiter import Limiter
from signbridge.services.urgency import urgency
from tests.support.pki import private_ca
from tests.support.world import ADA


async def test_a_dropped_get_is_not_resent_behind_the_limiters_back(world):
    async with world.engine() as engine:
        await engine.resources.paperless.account()
        world.paperless.faults.append(Fault("account", how="drop"))
        with pytest.raises(Passing) as caught:
            await engine.resources.paperless.account()
    assert world.paperless.counts["account"] == 2
    assert caught.value.__cause__ is caught.value.__context__ is None


async def test_a_download_follows_a_redirect_unchanged_and_without_credentials(world):
    seen = []

    async def file_store(request):
        seen.append(request)
        return web.Response(body=world.notebooks.items[request.path[1:]].data)

    world.documents.add("MTA", signers=[ADA])
    async with RawTestServer(file_store) as server:
        world.labarchives.file_store = str(server.make_url("")).rstrip("/")
        assert (await world.sync()).filings["intact"] == 1
    assert seen[0].raw_path.endswith("%3D%3D?X-Amz-Signature=a%2Fb%3D")


@pytest.mark.parametrize("oauth", [False, True])
@pytest.mark.parametrize("call", ["search", "withsign"])
async def test_a_session_never_goes_to_another_host(world, call, oauth):
    seen = []

    async def elsewhere(request):
        seen.append(request.headers)
        return web.Response()

    world.set(oauth=oauth)
    paper = world.documents.add("MTA", signers=[ADA])
    async with RawTestServer(elsewhere) as server:
        world.paperless.faults.append(Fault(call, status=307, headers={"Location": str(server.make_url("/"))}))
        await world.sync()
    assert len(seen) == (call == "withsign")
    assert not any("Cookie" in headers or "sessionId" in headers for headers in seen)
    assert world.entry(paper)


async def test_a_file_past_the_cap_is_refused_without_reading_it_all(world):
    sent = 0

    async def endless(request):
        nonlocal sent
        response = web.StreamResponse()
        await response.prepare(request)
        with suppress(ConnectionError):
            while sent < 2**28:
                await response.write(bytes(2**16))
                sent += 2**16
        return response

    item = world.notebooks.attach(world.notebooks.page("P"), "a.pdf", b"")
    async with RawTestServer(endless) as server, world.engine() as engine:
        world.labarchives.file_store = str(server.make_url("/x"))
        with pytest.raises(TooLarge):
            await engine.resources.labarchives.attachment("", item.id, 2**20)
    assert sent < 2**26


async def test_a_reply_past_the_cap_is_refused(world):
    world.paperless.faults.append(Fault("account", status=200, body=b"{}" + b" " * 33 * 2**20))
    async with world.engine() as engine:
        with pytest.raises(Passing, match="longer than"):
            await engine.resources.paperless.account()


async def test_urgent_waiters_go_first_and_equals_in_order():
    limiter, served, loop = Limiter(1, at_once=1), [], asyncio.get_running_loop()

    async def ask(name, priority):
        with urgency(priority):
            async with limiter.turn():
                served.append((name, loop.time()))

    await asyncio.gather(*(ask(name, priority) for name, priority in zip("abcd", (40, 20, 20, 0), strict=True)))
    assert [name for name, _ in served] == list("dbca")
    assert all(1 <= later - earlier < 1.01 for (_, earlier), (_, later) in pairwise(served))


@pytest.mark.real_time
async def test_a_private_ca_and_a_proxy(world):
    tunnels = []

    async def proxy(reader, writer):
        tunnels.append(head := (await reader.readuntil(b"\r\n\r\n")).decode())
        far_reader, far_writer = await asyncio.open_connection(*head.split()[1].split(":"))
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.close()

    ca_file, context = private_ca(world.folder)
    world.hurry()
    world.set(network={"timeout": "2s"})
    await world.paperless.stop()
    await world.paperless.start(tls=context)
    paper = world.documents.add("MTA", signers=[ADA])
    async with world.engine() as engine:
        with pytest.raises(Passing, match=r"not trusted.*network\.ca_file"):
            await engine.resources.paperless.account()

    await world.labarchives.stop()
    await world.labarchives.start(tls=context)
    server = await asyncio.start_server(proxy, "127.0.0.1", 0)
    port = server.sockets[0].getsockname()[1]
    world.set(network={"ca_file": str(ca_file), "proxy": f"http://me:proxy-password@127.0.0.1:{port}"})
    await world.sync()
    server.close()

    assert world.entry(paper)
    assert {f"https://{head.split()[1]}" for head in tunnels} == {world.paperless.url, world.labarchives.url}
    assert all("Proxy-Authorization: Basic" in head for head in tunnels)


async def test_a_compressed_reply_is_cut_off_before_it_is_all_inflated(world):
    """aiohttp before 3.14 inflates 32 MB or more in one piece."""
    bomb = gzip.compress(bytes(48 * 2**20), 1)
    headers = {"Content-Encoding": "gzip"}

    async def file_store(request):
        return web.Response(body=bomb, headers=headers)

    item = world.notebooks.attach(world.notebooks.page("P"), "a.pdf", b"")
    async with RawTestServer(file_store) as server, world.engine() as engine:
        world.labarchives.file_store = str(server.make_url("/x"))
        tracemalloc.start()
        try:
            with pytest.raises(TooLarge):
                await engine.resources.labarchives.attachment("", item.id, 2**20)
            assert tracemalloc.get_traced_memory()[1] < 16 * 2**20
        finally:
            tracemalloc.stop()


async def test_no_proxy_hosts_are_reached_directly(world):
    proxied = set()

    async def proxy(request):
        proxied.add(request.url.port)
        return web.Response(status=502)

    async with RawTestServer(proxy) as server:
        direct = world.labarchives.url.removeprefix("http://")
        world.set(network={"proxy": str(server.make_url("")), "no_proxy": [direct]})
        assert (await world.sync()).services == {"paperless": "down", "labarchives": "up"}
    assert proxied == {int(world.paperless.url.rpartition(":")[2])}


@pytest.mark.parametrize(
    ("entries", "direct", "proxied"),
    [
        ("Lab.Example.org", ["lab.example.org", "a.lab.example.org."], ["biolab.example.org", "example.org"]),
        ([".example.org", "*.example.net"], ["example.org", "a.example.org", "a.example.net"], ["example.org.ua"]),
        ("10.0.0.0/8, 127.0.0.1,::1", ["10.1.2.3", "127.0.0.1", "::1"], ["110.0.0.1", "127.0.0.10", "a.127.0.0.1"]),
        (["a.example.org:443", "b.example.org:8443", "[fd00::1]:443"], ["a.example.org", "fd00::1"], ["b.example.org"]),
        ("приклад.example", ["xn--80aikifvh.example"], []),
        ("*", ["example.org"], []),
    ],
)
def test_what_no_proxy_matches(entries, direct, proxied):
    assert [host for host in direct + proxied if goes_direct(read_hosts(entries), host, 443)] == direct


@pytest.mark.parametrize("entry", ["https://example.org", "example.org/annotate", "10.0.0.0/80", "a*.example.org", 5])
def test_a_no_proxy_entry_that_could_never_match_is_refused(entry):
    with pytest.raises(ValueError, match="should be"):
        read_hosts([entry])
