"""Alerts arrive, or `status` says that they do not. Every server here is local, whatever name it is reached by."""

import asyncio
import email
import email.policy
import re
import socket
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from aiosmtpd.smtp import SMTP, AuthResult

from signbridge.cli.checks.alerts import check_alert_addresses, send_test_alerts
from signbridge.cli.checks.findings import Findings
from signbridge.domain.errors import BridgeError
from signbridge.monitoring.alerts import Alerts
from tests.support.pki import private_ca
from tests.support.world import events

MANUAL = Path(__file__).parents[2] / "docs" / "alerts.md"


class Inbox:
    """Takes JSON over HTTP, and mail."""

    def __init__(self):
        self.status, self.posts, self.mails = 200, [], []

    async def receive(self, request):
        if self.status == 200:
            self.posts.append((request.host, await request.json()))
        return web.json_response({"ok": True, "result": {"message_id": 1}}, status=self.status)

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @asynccontextmanager
    async def smtp(self, tls):
        def log_in(server, session, envelope, mechanism, given):
            return AuthResult(success=given.password == b"p@ss word", handled=False)

        options = {"hostname": "localhost", "tls_context": tls, "require_starttls": True, "authenticator": log_in}
        async with await asyncio.get_running_loop().create_server(lambda: SMTP(self, **options), "127.0.0.1") as server:
            yield server.sockets[0].getsockname()[1]


@asynccontextmanager
async def proxy_to(port):
    """A proxy that leads every tunnel to one local port."""

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.close()

    async def tunnel(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    async with await asyncio.start_server(tunnel, "127.0.0.1", 0) as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"


@pytest.mark.real_time
async def test_the_manuals_examples_arrive_through_a_proxy_and_a_private_ca(world, capsys):
    telegram, teams, mail = re.findall(r"(?m)^\| (?:Telegram|Teams|E-mail) \| `(\S+)`", MANUAL.read_text())
    hosts = ["api.telegram.org", teams.split("/")[2].partition(":")[0]]
    (ca_file, tls), inbox = private_ca(world.folder, hosts), Inbox()
    await (server := RawTestServer(inbox.receive)).start_server(ssl=tls)
    async with server, proxy_to(server.port) as proxy, inbox.smtp(tls) as smtp_port:
        mail = mail.replace("smtp.example.org:587", f"127.0.0.1:{smtp_port}")
        world.set(alerts={"urls": [telegram, teams, mail]}, network={"proxy": proxy, "ca_file": str(ca_file)})
        await send_test_alerts(world.config, findings := Findings())

    assert findings.failures == 0, capsys.readouterr().out
    assert [host for host, _ in inbox.posts] == hosts
    assert inbox.posts[0][1]["chat_id"] == int(telegram.rpartition("/")[2])
    assert inbox.posts[1][1]["attachments"][0]["content"]["type"] == "AdaptiveCard"
    assert all("This is a test" in str(body) for _, body in inbox.posts)
    assert [(each["To"], each["Subject"]) for each in inbox.mails] == [("it@example.org", "signbridge: a test message")]


@pytest.mark.real_time
async def test_each_failure_has_its_cause_and_no_address_is_shown(world, capsys):
    _, tls = private_ca(world.folder)
    await (server := RawTestServer(Inbox().receive)).start_server(ssl=tls)
    async with server:
        world.set(alerts={"urls": [f"jsons://127.0.0.1:{server.port}/hidden-path?verify=no"]})
        await send_test_alerts(world.config, Findings())
    world.set(alerts={"urls": ["telegramm://hidden-token"]})
    await check_alert_addresses(world.config, Findings())
    said = capsys.readouterr().out
    assert re.findall(r"FAIL  alerts.urls\[1\]: .*(not trusted|not understand)", said) == [
        "not trusted",
        "not understand",
    ]
    assert "hidden" not in said


@pytest.mark.real_time
async def test_an_alert_that_is_refused_shows_in_status_and_is_sent_again(world, logs):
    inbox = Inbox()
    with socket.create_server(("127.0.0.1", 0)) as closed:
        dead_proxy = f"http://127.0.0.1:{closed.getsockname()[1]}"
    async with RawTestServer(inbox.receive) as server:
        world.set(alerts={"urls": f"json://127.0.0.1:{server.port}/hidden-path"})
        world.set(network={"proxy": dead_proxy, "no_proxy": "127.0.0.0/8"})
        async with world.engine() as engine:
            await engine.store.problems.report("tags", "route", BridgeError("Тег <b>is gone", "Make it."))
            inbox.status, alerts = 403, Alerts(engine)
            await alerts.send_now()
            causes = [item.cause for item in (await world.report()).attention]
            assert causes[1:] == ["alerts to alerts.urls[1] cannot be delivered: the server answered 403"]
            inbox.status = 200
            await alerts.send_now()
            await Alerts(engine).send_now()  # as after a restart
            assert len((await world.report()).attention) == 1
    assert [(each["title"], each["message"]) for _, each in inbox.posts] == [
        ("signbridge needs attention:", "Тег ‹b>is gone. Make it.")
    ]
    assert events(logs) == ["alert.undelivered", "alert.delivered"] and "hidden-path" not in str(logs)


async def test_a_webhook_that_failed_is_tried_until_it_works_even_if_the_trouble_is_over(world):
    inbox = Inbox()
    async with RawTestServer(inbox.receive) as server:
        world.set(alerts={"webhook_url": str(server.make_url("/"))})
        async with world.running() as engine:
            task = asyncio.create_task((alerts := Alerts(engine)).run())
            inbox.status = 500
            await engine.store.problems.report("example", "route", BridgeError("A tag is gone"))
            await asyncio.sleep(300)
            await engine.store.problems.clear("example")
            await asyncio.sleep(300)
            assert [item.kind for item in (await world.report()).attention] == ["alert"]
            inbox.status = 200
            await asyncio.sleep(700)
            assert (await world.report()).attention == []
            task.cancel()
            await alerts.close()
    assert [body["event"] for _, body in inbox.posts] == ["cleared"]
