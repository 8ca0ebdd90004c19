"""Delivers one alert to one address. No error or log line ever holds the address, which is a secret."""

import asyncio
import json
import ssl
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from signbridge.config.files import certificates
from signbridge.config.schema import WEBHOOK, Config, NetworkConfig
from signbridge.config.secret import Secret
from signbridge.config.values import web_url
from signbridge.domain.errors import BridgeError
from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.monitoring.alerts.wording import Alert
from signbridge.services.limiter import Limiter
from signbridge.services.messages import Body, Request
from signbridge.services.transport import Transport

#: What `apprise_process.py` can answer, apart from an HTTP status.
_FAILURES = {
    "unknown": msg("Apprise does not understand this address"),
    "certificate": msg("the server's certificate is not trusted; if your network inspects TLS, set network.ca_file"),
    "proxy": msg("the proxy cannot be reached, or refuses the request"),
    "login": msg("the mail server refused the user name or the password"),
    "mail": msg("the mail server refused the message"),
    "silent": msg("the server did not answer in time"),
    "connection": msg("the server cannot be reached"),
}
#: Seconds that a busy machine may need to start Python and import Apprise.
_TIME_TO_START = 30


class Webhook:
    """A plain HTTP address: `alerts.webhook_url`, or `alerts.heartbeat_url`."""

    def __init__(self, key: str, url: Secret, network: NetworkConfig) -> None:
        self.key = key
        self._url = url
        self._transport = Transport("alerts", msg("the alert receiver"), Limiter(0, at_once=1), network)

    async def check_address(self) -> None:
        """The config has checked it."""

    async def send(self, alert: Alert | None) -> None:
        """With no alert, this is a heartbeat's GET."""
        what = msg("the webhook") if alert else msg("the heartbeat")
        body = Body.json({"text": f"{alert.heading}\n{alert.body}", "event": alert.event}) if alert else None
        request = Request(web_url(self._url.reveal()), body)
        reply = await self._transport.send(lambda: request, what, limit=2**20)
        if not 200 <= reply.status < 300:
            raise self._transport.failure(reply, what)

    async def close(self) -> None:
        await self._transport.close()


class AppriseAddress:
    """One of `alerts.urls`. Apprise runs in a short-lived process of its own, because it blocks, takes much memory,
    logs addresses, and takes its proxy and its certificates only from settings that hold for a whole process."""

    def __init__(self, key: str, url: Secret, network: NetworkConfig) -> None:
        self.key = key
        self._url = url
        self._network = network

    async def check_address(self) -> None:
        """Raises if Apprise does not understand the address. It sends nothing."""
        await self.send(None)

    async def send(self, alert: Alert | None) -> None:
        network = self._network
        try:
            with _trusted_certificates(network.ca_file) as ca_file:
                answer = await self._run_apprise(
                    {
                        "url": self._url.reveal(),
                        "alert": alert and asdict(alert),
                        "proxy": network.proxy and network.proxy.reveal(),
                        "no_proxy": network.no_proxy,
                        "ca_file": ca_file,
                        "timeout": network.timeout,
                    }
                )
        except TimeoutError:
            answer = "silent"
        except (OSError, ValueError) as error:  # such as a full disk, or a ca_file that has been removed
            raise BridgeError(msg("Apprise cannot be started: {reason}", reason=reason_of(error))) from None
        if answer.isdigit():
            raise BridgeError(msg("the server answered {status}", status=answer))
        if answer != "ok":
            raise BridgeError(_FAILURES.get(answer, msg("Apprise could not send the message")))

    async def close(self) -> None:
        pass

    async def _run_apprise(self, job: dict[str, object]) -> str:
        """The job goes through a pipe, since every user can read a process's arguments."""
        pipe, command = asyncio.subprocess.PIPE, (sys.executable, "-P", "-m", "signbridge.monitoring.apprise_process")
        process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, stderr=asyncio.subprocess.DEVNULL
        )
        try:
            async with asyncio.timeout(_TIME_TO_START + 3 * self._network.timeout):
                output, _ = await process.communicate(json.dumps(job).encode())
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        return output.decode(errors="replace").strip().rpartition("\n")[2]


Receiver = Webhook | AppriseAddress


def receivers_of(config: Config) -> list[Receiver]:
    return [
        (Webhook if key == WEBHOOK else AppriseAddress)(key, url, config.network)
        for key, url in config.alerts.addresses.items()
    ]


@contextmanager
def _trusted_certificates(ca_file: Path | None) -> Iterator[str | None]:
    """One file with the system's certificates and those of `network.ca_file`, since Apprise can take only one."""
    if ca_file is None:
        yield None
        return
    system = ssl.get_default_verify_paths().cafile
    with tempfile.NamedTemporaryFile(suffix=".pem") as both:
        both.write(f"{certificates(ca_file)}\n".encode() + (Path(system).read_bytes() if system else b""))
        both.flush()
        yield both.name
