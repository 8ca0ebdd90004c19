"""Signed calls to LabArchives: the signature, the server's clock, and what its errors mean."""

import base64
import hmac
from collections.abc import Callable, Mapping
from contextlib import suppress

import structlog
from yarl import URL

from signbridge.config.schema import LabArchivesConfig, NetworkConfig
from signbridge.domain.advice import RETRY
from signbridge.domain.errors import (
    BadCredentials,
    BridgeError,
    Gone,
    Reach,
    Refused,
    TooLarge,
    Unacceptable,
    Unreadable,
)
from signbridge.domain.plan import DAY, MINUTE
from signbridge.domain.secrets import scrub
from signbridge.domain.text import one_line, shorten
from signbridge.message import joined, msg
from signbridge.services.clock import monotonic
from signbridge.services.health import Health
from signbridge.services.labarchives import replies
from signbridge.services.limiter import Limiter
from signbridge.services.messages import REPLY_LIMIT, Body, Reply, Request, address
from signbridge.services.transport import Transport
from signbridge.services.urgency import UrgentLock

log = structlog.get_logger()


class NoMatch(Gone):
    """A 404 that says nothing more. From a search, it is an empty result."""


class ReadRefused(Refused):
    """This user may not read the notebook."""


class WriteRefused(Refused):
    """This user may only read the notebook, or the page is frozen."""


class NoSuchNotebook(Gone):
    """The notebook has been deleted, or is not among this user's."""


#: One second, and room for jitter between us and the server.
_GAP = 1.01
_SEARCH = "modified_since"
_STALE_SIGNATURE = (4504, 4520, 4533)
#: No right to read or to modify, or no such notebook. After a write, these concern the notebook and not the file.
_SHUT_OUT = (4501, 4502, 4509)
_SESSION_TIMED_OUT = 4533
_USER_REFUSED = (4507, 4514, _SESSION_TIMED_OUT)
_CREDENTIALS = {
    4504: msg("LabArchives refused the time in our signature (4504)"),
    4506: msg("LabArchives refused the access key id (4506)"),
    4520: msg("LabArchives refused the access password (4520)"),
}
_REFUSALS: dict[int, tuple[type[Refused], str, str]] = {
    4501: (
        ReadRefused,
        msg("no right to read"),
        msg("Give this user access to the notebook, then run {retry}.", retry=RETRY),
    ),
    4502: (
        WriteRefused,
        msg("no right to modify"),
        msg("Give this user write access to the page, then run {retry}.", retry=RETRY),
    ),
    4509: (
        NoSuchNotebook,
        msg("no such notebook"),
        msg("Check the route's notebook with `signbridge check`, then run {retry}.", retry=RETRY),
    ),
    4512: (Gone, msg("no such entry"), msg("Restore the entry in LabArchives, then run {retry}.", retry=RETRY)),
    4517: (Gone, msg("no such page"), msg("Restore the page in LabArchives, then run {retry}.", retry=RETRY)),
    4521: (
        TooLarge,
        msg("the file is too large"),
        msg("Ask LabArchives to raise the account's limit, then run {retry}.", retry=RETRY),
    ),
    4532: (
        Unacceptable,
        msg("its scanner found a virus"),
        msg("Have the file examined and cleared, then run {retry}.", retry=RETRY),
    ),
}


def sign(access_key_id: str, password: str, method: str, expires: int) -> str:
    mac = hmac.digest(password.encode(), f"{access_key_id}{method}{expires}".encode(), "sha512")
    return base64.b64encode(mac).decode()


class Session:
    def __init__(self, config: LabArchivesConfig, network: NetworkConfig, now: Callable[[], float]) -> None:
        limiter = Limiter(0, at_once=1) if config.pacing == "serial" else Limiter(_GAP, at_once=4)
        limiter.hold(1)  # the last call of the previous process may have failed, and no retry may come sooner
        self.transport = Transport("labarchives", "LabArchives", limiter, network)
        self.limiters = {"labarchives": limiter}
        self._config = config
        self._local_now = now
        # The server's time is kept against the monotonic clock, which no jump of the local one moves.
        self._offset = now() - monotonic()
        self._synced_at: float | None = None
        self._sync_lock = UrgentLock()
        #: The user whose call last succeeded.
        self.last_served: str | None = None

    def health_of(self, user: str | None) -> Health:
        """A sole user shares the service's health, because nothing works once that user is refused."""
        health = self.transport.health
        return health if user is None else health.users.get(user, health)

    def now(self) -> float:
        """The time by the server's clock."""
        return monotonic() + self._offset

    async def sync_clock(self, max_age: float = DAY) -> None:
        async with self._sync_lock:
            if self._synced_at is not None and monotonic() - self._synced_at < max_age:
                return
            reply = await self._send("utilities/epoch_time", None, {}, None, REPLY_LIMIT, follow=False)
            if error := self._failure(reply, "epoch_time", None):
                raise error
            with self.transport.reading("epoch_time"):
                milliseconds = replies.parse(reply.body).number("epoch-time")
                if milliseconds is None:
                    raise Unreadable(msg("it has no usable {field}", field="<epoch-time>"))
            self._offset, self._synced_at = milliseconds / 1000 - monotonic(), monotonic()
            if abs(skew := self.now() - self._local_now()) > MINUTE:
                advice = "signbridge corrects for it. Turn on time synchronisation on this machine."
                log.warning("clock.skewed", service="labarchives", seconds=round(skew), advice=advice)

    async def call(
        self,
        path: str,
        user: str | None,
        parameters: Mapping[str, object],
        body: Body | None = None,
        *,
        download: int | None = None,
    ) -> Reply:
        """A call that succeeded. `download` is the size cap of a file, and allows its redirect."""
        if user is not None:
            parameters = {"uid": self._config.uids[user].reveal(), **parameters}
        try:
            reply = await self._call(path, user, parameters, body, download)
        except BridgeError as error:
            error.notebook_id = str(parameters.get("nbid", ""))
            raise
        self.last_served = user
        return reply

    async def _call(
        self, path: str, user: str | None, parameters: Mapping[str, object], body: Body | None, download: int | None
    ) -> Reply:
        await self.sync_clock()
        limit, follow, offset = download or REPLY_LIMIT, download is not None, self._offset
        reply = await self._send(path, user, parameters, body, limit, follow=follow)
        if _error_code(reply)[0] in _STALE_SIGNATURE:
            await self.sync_clock(max_age=5)
            if (
                abs(self._offset - offset) > 30
            ):  # A clock jumped, so the signature was wrong and the call had no effect.
                reply = await self._send(path, user, parameters, body, limit, follow=follow)
        written_to = str(parameters.get("nbid", "")) if body else ""
        if error := self._failure(reply, path.split("/")[-1], user, is_file=follow, notebook_id=written_to):
            raise error
        return reply

    def login_url(self, redirect_uri: str) -> URL:
        return address(self._config.base, "api_user_login", {"redirect_uri": redirect_uri, **self._auth(redirect_uri)})

    def _auth(self, method: str) -> dict[str, object]:
        key, expires = self._config.access_key_id.reveal(), int(self.now() * 1000)
        return {
            "akid": key,
            "expires": expires,
            "sig": sign(key, self._config.access_password.reveal(), method, expires),
        }

    async def _send(
        self,
        path: str,
        user: str | None,
        parameters: Mapping[str, object],
        body: Body | None,
        limit: int,
        *,
        follow: bool,
    ) -> Reply:
        method = path.split("/")[-1]

        def build() -> Request:
            return Request(address(self._config.base, f"api/{path}", {**parameters, **self._auth(method)}), body)

        health, expects = self.health_of(user), 404 if method == _SEARCH else 200
        return await self.transport.send(build, method, limit=limit, follow=follow, user=health, expects=expects)

    def _failure(
        self, reply: Reply, method: str, user: str | None, *, is_file: bool = False, notebook_id: str = ""
    ) -> BridgeError | None:
        """The code is read before the status: a 404 can be a wrong token, and a 400 a missing page."""
        code, description = (None, "") if is_file and reply.status == 200 else _error_code(reply)
        if code in _USER_REFUSED:  # Other users go on. If 4533 concerns them too, their next calls show that.
            return self.health_of(user).lock_out(self._user_refused(user, code))
        if code in _CREDENTIALS or (code is None and reply.status == 401):
            cause: str = _CREDENTIALS.get(code or 0, msg("LabArchives refused the credentials (401)"))
            advice: str = msg(
                "Correct labarchives.access_key_id, access_password and region, then {apply}.",
                apply=self._config.access_password.to_apply,
            )
            return self.transport.health.lock_out(BadCredentials(cause, advice))
        if code in _REFUSALS:
            kind, cause, advice = _REFUSALS[code]
            refusal = kind(_refused(method, cause, code), advice, service="labarchives")
            return refusal.reaching(Reach.NOTEBOOK, notebook_id) if notebook_id and code in _SHUT_OUT else refusal
        if reply.status == 404 and code is None and method == _SEARCH:
            return NoMatch("nothing has changed")
        if code is not None and reply.status < 429:
            # A bad tree id gets the code for "anything else", so that code may also follow a write that landed.
            kind = Gone if reply.status == 400 and method in ("get_tree_level", "get_entries_for_page") else Refused
            return kind(_refused(method, description, code), service="labarchives", unsure=code == 4999)
        if reply.status == 404:  # It has no error code, so it must not be taken for a deleted entry.
            cause = msg("LabArchives answered a bare 404 to {method}; check the url", method=method)
            return Unreadable(cause, service="labarchives")
        return None if reply.status == 200 else self.transport.failure(reply, method)

    def _user_refused(self, user: str | None, code: int) -> BadCredentials:
        """`user` is None for a call that logs in with a token."""
        name = user or "labarchives.uid"
        if user is None:
            cause = msg("LabArchives refused the e-mail address or token ({code})", code=str(code))
        elif code == _SESSION_TIMED_OUT:
            cause = msg("LabArchives refused the uid of {user}, whose session has timed out (4533)", user=name)
        else:
            cause = msg("LabArchives refused the uid of {user} ({code})", user=name, code=str(code))
        uid = self._config.uids.get(user or "", self._config.access_password)
        command = f"`signbridge login --user {user}`" if user else "`signbridge login`"
        advice = msg("Run {command} again, then {apply}.", command=command, apply=uid.to_apply)
        if user:
            advice = joined(" ", [advice, msg("If they have left, give their routes to another user.")])
        return BadCredentials(cause, advice)


def _refused(method: str, cause: str, code: int) -> str:
    return msg("LabArchives refused {method}: {cause} ({code})", method=method, cause=cause, code=str(code))


def _error_code(reply: Reply) -> tuple[int | None, str]:
    if len(reply.body) < 2**16 and b"<error-code" in reply.body:
        with suppress(Unreadable):
            answer = replies.parse(reply.body)
            description = shorten(one_line(scrub(answer.text("error/error-description"))), 200)
            return answer.number("error/error-code"), description
    return None, ""
