"""One account's login: makes it, renews it, and tells an expired one from a document that is not ours."""

from collections.abc import Callable
from dataclasses import replace

from signbridge.config.schema import PaperlessAccount
from signbridge.domain.advice import RETRY
from signbridge.domain.errors import BadCredentials, Refused, TooLarge, Unacceptable, Unpaid
from signbridge.domain.plan import MINUTE
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.health import Health
from signbridge.services.limiter import Limiter
from signbridge.services.messages import REPLY_LIMIT, Reply, Request, address
from signbridge.services.paperless.generations import JSON, LoginRefused, generation
from signbridge.services.paperless.server import Server
from signbridge.services.urgency import UrgentLock

ACCOUNT_QUERY, SEARCH = msg("the account query"), msg("a search")
Headers = dict[str, str]


class NotOurs(Refused):
    """The account has a good session, and no right to the document."""


_REFUSALS: dict[int, tuple[type[Refused], str, str]] = {
    402: (Unpaid, msg("the account has an unpaid bill"), msg("Pay the bill, then run {retry}.", retry=RETRY)),
    403: (
        NotOurs,
        msg("this account has no right to the document"),
        msg("Have the document shared with this account again, then run {retry}.", retry=RETRY),
    ),
    413: (TooLarge, msg("the file is too large"), msg("Use a smaller file, then run {retry}.", retry=RETRY)),
    415: (Unacceptable, msg("the file is not a PDF"), msg("Use a PDF, then run {retry}.", retry=RETRY)),
}


class Session:
    def __init__(self, account: PaperlessAccount, server: Server, health: Health, now: Callable[[], float]) -> None:
        self.api = generation(account, server, health, now)
        self._account = account
        self._server = server
        self._transport = server.transport
        self._health = health
        self._headers: Headers | None = None
        self._renewed_at: float | None = None
        #: When the latest call began that showed the session to be good.
        self._proven_at = float("-inf")
        self._login_lock, self._proof_lock = UrgentLock(), UrgentLock()

    def resume(self, earlier: "Session") -> None:
        """Take over a login that was made with the same credentials."""
        if earlier._headers and _credentials(earlier._account) == _credentials(self._account):
            self._headers, self._renewed_at = earlier._headers, earlier._renewed_at

    def named(self, what: str) -> str:
        """Adds the account's name to the name of a call, if there are several accounts."""
        if self._health is self._transport.health:
            return what
        return msg("{what} for account {name}", what=what, name=self._account.name)

    async def call(
        self,
        request: Request,
        what: str,
        *,
        limit: int = REPLY_LIMIT,
        also: Limiter | None = None,
        follow: bool = False,
    ) -> Reply:
        """Send with a session, and once more with a new one if the first has expired."""
        call, is_about_no_item = self.named(what), what in (ACCOUNT_QUERY, SEARCH)

        async def attempt(session: Headers) -> Reply:
            if what == ACCOUNT_QUERY:
                await self._login_turn()
            signed, began = replace(request, headers={**JSON, **request.headers, **session}), monotonic()
            reply = await self._transport.send(
                lambda: signed, call, limit=limit, also=also, follow=follow, user=self._health
            )
            if is_about_no_item and self._is_success(reply):
                self._proven_at = max(self._proven_at, began)
            return reply

        session = await self._logged_in()
        reply = await attempt(session)
        if self.api.is_expired(reply) and reply.status != 429:
            if reply.status >= 500:  # A write may have landed, so it must not be sent again here.
                self._headers = None
            elif is_about_no_item or not await self._still_good(session):
                reply = await attempt(await self._logged_in(stale=session))
        if self._is_success(reply):
            return reply
        if self.api.is_expired(reply) and reply.status < 429 and is_about_no_item:
            error = BadCredentials(
                msg("Paperless refuses {call} even after a new login", call=call),
                msg("Ask Paperless whether this account may use the API, then reload signbridge."),
            )
            raise self._health.lock_out(error)
        if reply.status in _REFUSALS:
            kind, cause, advice = _REFUSALS[reply.status]
            raise kind(msg("Paperless refused {call}: {cause}", call=call, cause=cause), advice)
        raise self._transport.failure(reply, call)

    def _is_success(self, reply: Reply) -> bool:
        return reply.status == 200 and not self.api.is_expired(reply)

    async def _still_good(self, session: Headers) -> bool:
        """403 also means "not yours". Logins are rationed, so such documents must not each cause a new login."""
        refused_at = monotonic()
        if self._renewed_at is None or refused_at - self._renewed_at >= 5 * MINUTE:
            return False
        async with self._proof_lock:  # One query checks the session for all earlier refusals.
            if session is self._headers and self._proven_at < refused_at:
                await self._login_turn()
                request = Request(address(self._server.url, f"{self.api.prefix}/login"), headers={**JSON, **session})
                began, call = monotonic(), self.named(ACCOUNT_QUERY)
                if self._is_success(await self._transport.send(lambda: request, call, user=self._health)):
                    self._proven_at = began
            return session is self._headers and self._proven_at >= refused_at

    async def _logged_in(self, stale: Headers | None = None) -> Headers:
        async with self._login_lock:
            if self._headers is None or self._headers is stale:
                self._headers = None
                await self._login_turn()
                try:
                    self._headers = await self.api.log_in()
                except LoginRefused as refusal:
                    raise self._locked_out(refusal) from None
                if stale:
                    self._renewed_at = monotonic()
            return self._headers

    def _locked_out(self, refusal: LoginRefused) -> BadCredentials:
        return self._health.lock_out(BadCredentials(self.named(refusal.cause), refusal.advice), refusal.second_try)

    async def _login_turn(self) -> None:
        self._transport.health.admit()
        self._health.admit()
        await self._server.logins.acquire()


def _credentials(account: PaperlessAccount) -> list[str | None]:
    secrets = (account.password, account.totp_secret, account.client_id, account.client_secret)
    return [account.login, *(secret.reveal() if secret else None for secret in secrets)]
