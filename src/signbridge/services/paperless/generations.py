"""What differs between the password API and the OAuth API."""

import base64
import hashlib
import re
from collections.abc import Callable
from typing import Any, Protocol
from urllib.parse import quote

from signbridge.config.schema import PaperlessAccount
from signbridge.config.secret import Secret
from signbridge.domain.advice import RETRY
from signbridge.domain.documents import Document
from signbridge.domain.errors import BadCredentials, Refused, Unreadable
from signbridge.domain.files import Buffer
from signbridge.domain.secrets import conceal
from signbridge.domain.text import one_line, shorten
from signbridge.message import msg
from signbridge.services.health import Health
from signbridge.services.messages import Body, Reply, Request, address
from signbridge.services.paperless.server import Server
from signbridge.services.transport import Transport

JSON = {"Accept": "application/json"}
_LOGIN = msg("login")


class LoginRefused(BadCredentials):
    #: Seconds after which one early attempt is worth making.
    second_try: float | None = None


class CodeRefused(LoginRefused):
    second_try = 35  # the code may have run out on the way


class Generation(Protocol):
    #: The path that most calls start with.
    prefix: str
    #: The search filters that together cover every document, the bin included.
    lists: tuple[dict[str, str], ...]

    async def log_in(self) -> dict[str, str]:
        """Returns the headers that carry the new session."""

    def is_expired(self, reply: Reply) -> bool: ...
    def signed_path(self, document: Document) -> str: ...
    def original_path(self, document: Document) -> str: ...
    def upload(self, name: str, data: Buffer) -> Request: ...


def generation(account: PaperlessAccount, server: Server, health: Health, now: Callable[[], float]) -> Generation:
    if account.client_id and account.client_secret:
        return OAuthApi(account, account.client_id, account.client_secret, server, health)
    assert account.password, "the config's rules require one of the two"
    return PasswordApi(account, account.password, server, health, now)


class PasswordApi:
    prefix = "api"
    lists: tuple[dict[str, str], ...] = ({},)

    def __init__(
        self, account: PaperlessAccount, password: Secret, server: Server, health: Health, now: Callable[[], float]
    ) -> None:
        self._account, self._password, self._health, self._now = account, password, health, now
        self._url, self._transport = server.url, server.transport

    async def log_in(self) -> dict[str, str]:
        reply = await self._transport.send(self._login_request, _LOGIN, user=self._health)
        totp, keys = self._account.totp_secret, self._account.prefix
        if reply.status == 423 and totp:
            raise CodeRefused(
                msg("Paperless refused the one-time code"),
                msg(
                    "Check this machine's clock, and {key} in the config, then {apply}.",
                    key=f"{keys}.totp_secret",
                    apply=totp.to_apply,
                ),
            )
        if refusal := self._refusal(reply.status):
            raise refusal
        session = _token(self._transport, reply, "sessionId")
        return {"sessionId": session, "Cookie": f"sessionId={session}"}

    def _refusal(self, status: int) -> LoginRefused | None:
        keys, apply = self._account.prefix, self._password.to_apply
        if status in (400, 403):
            return LoginRefused(
                msg("Paperless refused the login"),
                msg(
                    "Log in on the web to clear any captcha, and check the login in the config, then {apply}.",
                    apply=apply,
                ),
            )
        if status == 401:
            return LoginRefused(
                msg("Paperless refused the password"),
                msg("Correct {key} in the config, then {apply}.", key=f"{keys}.password", apply=apply),
            )
        if status == 404:
            return LoginRefused(
                msg("Paperless does not know the login"),
                msg("Correct {key} (or use client_id) in the config, then {apply}.", key=f"{keys}.login", apply=apply),
            )
        if status == 423:
            return LoginRefused(
                msg("Paperless wants a one-time code"),
                msg("Set {key} in the config, then {apply}.", key=f"{keys}.totp_secret", apply=apply),
            )
        return None

    def _login_request(self) -> Request:
        fields: dict[str, object] = {"login": self._account.login, "password": self._password.reveal()}
        if authenticator := self._account.authenticator:
            fields["otp"] = authenticator.code(self._now())
        return Request(address(self._url, "api/login"), Body.json(fields), JSON)

    def is_expired(self, reply: Reply) -> bool:
        return reply.status in (401, 403, 423)

    def signed_path(self, document: Document) -> str:
        return f"api/resource/withsign/{document.id}"

    def original_path(self, document: Document) -> str:
        return "/".join(["cdn", *map(_segment, document.src.split("/")), _segment(document.hash)])

    def upload(self, name: str, data: Buffer) -> Request:
        url = address(self._url, "upload", {"filename": name})
        return Request(url, Body("application/pdf", [data]), {"filename": quote(name, safe="")})


class OAuthApi:
    prefix = "api2/checked"
    lists: tuple[dict[str, str], ...] = ({"author": "all", "docList": "docs"}, {"author": "all", "docList": "trash"})

    def __init__(
        self, account: PaperlessAccount, client_id: Secret, secret: Secret, server: Server, health: Health
    ) -> None:
        self._keys, self._client_id, self._secret, self._health = account.prefix, client_id, secret, health
        self._url, self._transport = server.url, server.transport

    async def log_in(self) -> dict[str, str]:
        client = self._client_id.reveal()
        code = await self._step("authorize", "code", response_type="code", agentCheck="true", client_id=client)
        proof = hashlib.sha512(f"{client}{self._secret.reveal()}{code}".encode()).hexdigest()
        token = await self._step(
            "token",
            "access_token",
            grant_type="authorization_code",
            client_id=client,
            code=code,
            client_secret=conceal(proof, lasting=False),
        )
        return {"Cookie": f'sessionId="Bearer {token}, Id {client}"'}

    async def _step(self, step: str, wanted: str, **fields: str) -> str:
        request = Request(address(self._url, f"PplsService/oauth/{step}"), Body.form(fields), JSON)
        reply = await self._transport.send(lambda: request, _LOGIN, user=self._health)
        said = _small_object(reply)
        complains = "error" in said or said.get("state") == "err" or reply.status in (400, 401, 403)
        if complains and reply.status < 500 and reply.status != 429:
            detail = shorten(one_line(str(said.get("desc") or said.get("error") or reply.status)), 100)
            advice = msg(
                "Correct {key} and client_secret in the config, then {apply}.",
                key=f"{self._keys}.client_id",
                apply=self._secret.to_apply,
            )
            raise LoginRefused(msg("Paperless refused the client ({detail})", detail=detail), advice)
        return _token(self._transport, reply, wanted)

    def is_expired(self, reply: Reply) -> bool:
        return reply.status in (401, 403, 423) or "error" in _small_object(reply)

    def signed_path(self, document: Document) -> str:
        return f"{self.prefix}/resource/withsign/{document.id}/{_segment(document.hash)}"

    def original_path(self, document: Document) -> str:
        return f"{self.prefix}/resource/withoutsign/{document.id}/{_segment(document.hash)}"

    def upload(self, name: str, data: Buffer) -> Request:
        body = Body.multipart({}, "file", name, base64.b64encode(data), "application/octet-stream")
        return Request(address(self._url, f"{self.prefix}/upload"), body)


def _segment(text: str) -> str:
    """A piece of a path that came in a reply. It must not be able to point the request elsewhere."""
    if not re.fullmatch(r"[\w=-][\w=.-]*", text, re.ASCII):
        raise Refused(
            msg("Paperless lists this document with a storage path that is unsafe to request"),
            msg("Report the document's id to Paperless's support, then run {retry}.", retry=RETRY),
        )
    return text


def _small_object(reply: Reply) -> dict[str, Any]:
    try:
        said = reply.json() if len(reply.body) < 10_000 and reply.body.lstrip()[:1] == b"{" else {}
    except Unreadable:
        return {}
    return dict(said)


def _token(transport: Transport, reply: Reply, key: str) -> str:
    if reply.status != 200:
        error = transport.failure(reply, _LOGIN)
        if isinstance(error, Refused):
            raise LoginRefused(error.cause, msg("Check paperless.url in the config, then reload signbridge."))
        raise error
    with transport.reading(_LOGIN):
        said = reply.json()
        token = said.get(key) if isinstance(said, dict) else None
        if not isinstance(token, str) or not re.fullmatch(r"[!#-~]{1,4000}", token):
            raise Unreadable(msg("it has no usable {field}", field=key))
    return conceal(token, lasting=False)
