"""All the accounts together. A call about a document goes through any that can still see it."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from signbridge.config.schema import NetworkConfig, PaperlessConfig
from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, Oversized, Passing, Reach, Refused, Unreachable
from signbridge.domain.files import Buffer
from signbridge.message import msg
from signbridge.services.paperless.client import Account, AccountClient
from signbridge.services.paperless.server import Server
from signbridge.services.paperless.session import NotOurs
from signbridge.signatures.envelopes import Envelope

T = TypeVar("T")
#: How Paperless says that an account cannot see a document.
UNSEEN = (Gone, NotOurs)


class Paperless:
    def __init__(self, config: PaperlessConfig, network: NetworkConfig, now: Callable[[], float]) -> None:
        self._server = Server(config, network)
        self.transport, self.limiters = self._server.transport, self._server.limiters
        accounts = config.all_accounts
        #: By their names in the config, with "default" first.
        self.accounts = {
            name: AccountClient(account, self._server, now, is_sole=len(accounts) == 1)
            for name, account in accounts.items()
        }
        self.transport.health.probe = self.account
        #: Those whose last call failed. They are asked last.
        self._last_failed: set[str] = set()

    async def close(self) -> None:
        await self._server.close()

    def resume(self, earlier: "Paperless") -> None:
        """After a reload, keep the logins whose credentials are the same, since Paperless rations them."""
        if earlier._server.url == self._server.url:
            if earlier._server.logins.period == self._server.logins.period:
                self._server.logins = earlier._server.logins
            for name in self.accounts.keys() & earlier.accounts.keys():
                self.accounts[name].session.resume(earlier.accounts[name].session)

    def of(self, name: str) -> AccountClient:
        """`name` must come from today's config. For a document that was uploaded earlier, use `logged_in_as`."""
        return self.accounts[name]

    async def logged_in_as(self, login: str, former_name: str) -> AccountClient:
        """The account with this address, whatever the config calls it now. Without an address, the name decides."""
        if not login and former_name in self.accounts:
            return self.accounts[former_name]
        for client in sorted(self.accounts.values(), key=lambda each: (each.login != login, each.name != former_name)):
            if not client.login:
                await client.account()
            if client.login == login or (not client.login and client.name == former_name):
                return client
        raise Unreachable(
            msg(
                "the Paperless account that uploaded this ({account}) is not in the config",
                account=login or former_name,
            ),
            msg("Add that account to the config under any name, and reload signbridge. Work then goes on by itself."),
        )

    async def account(self) -> Account:
        """Describe the first account that answers. Any answer shows that the service is up."""
        clients = sorted(self.accounts.values(), key=self._has_trouble)
        if (refusal := clients[0].health.error) and refusal.reach == Reach.USER:
            raise refusal  # Paperless has refused every account, so the service itself is up.
        failures: list[BridgeError] = []
        for client in [each for each in clients if each.health.up][:2] or clients[:1]:
            try:
                return await self._track_failure(client, client.account())
            except BridgeError as error:
                if error.reach != Reach.ITEM or (isinstance(error, Passing) and error.retry_after):
                    raise
                failures.append(error)
        raise failures[0]

    async def document(self, which: Document | int) -> Document:
        """The document's own record. Accounts that were asked, and can no longer see it, are marked as lost."""
        lost = {}

        async def ask(client: AccountClient) -> Document:
            try:
                return await client.document(_id_of(which))
            except UNSEEN:
                if isinstance(which, Document) and client.name in which.seen:
                    lost[client.name] = replace(which.seen[client.name], is_lost=True)
                raise

        record = await self._through_any(which, ask)
        return record.as_seen(record.seen | lost)

    async def signatures(self, which: Document | int) -> list[Envelope]:
        return await self._through_any(which, lambda client: client.signatures(_id_of(which)))

    async def signed_file(self, document: Document) -> Buffer:
        """Whatever `withsign` gives, which is often not the whole signed document."""
        return await self._through_any(document, lambda client: client.signed_file(document))

    async def original(self, document: Document) -> Buffer:
        return await self._through_any(document, lambda client: client.original(document))

    def likely_to_see(self, which: Document | int) -> list[AccountClient]:
        """The accounts to ask about a document, the likeliest first."""
        if isinstance(which, int):
            return sorted(self.accounts.values(), key=self._has_trouble)
        seen, parties = which.seen, which.parties
        names = [*seen, *(name for name, client in self.accounts.items() if client.login in parties)]
        clients = [self.accounts[name] for name in dict.fromkeys(names) if name in self.accounts]
        return sorted(
            clients or self.accounts.values(),
            key=lambda client: (client.name in seen and seen[client.name].is_lost, self._has_trouble(client)),
        )

    async def _through_any(self, which: Document | int, call: Callable[[AccountClient], Awaitable[T]]) -> T:
        """It is refused only if every account refuses: one that could not answer may yet see it."""
        failures: list[BridgeError] = []
        for client in self.likely_to_see(which):
            try:
                return await self._track_failure(client, call(client))
            except BridgeError as error:
                is_about_the_file = isinstance(error, Refused | Oversized) and not isinstance(error, UNSEEN)
                if is_about_the_file or error.reach == Reach.SERVICE:
                    raise
                failures.append(error)
        raise min(failures, key=lambda error: (isinstance(error, UNSEEN), error.reach))

    async def _track_failure(self, client: AccountClient, call: Awaitable[T]) -> T:
        try:
            result = await call
        except Passing:
            self._last_failed.add(client.name)
            raise
        self._last_failed.discard(client.name)
        return result

    def _has_trouble(self, client: AccountClient) -> tuple[bool, bool]:
        return not client.health.up, client.name in self._last_failed


def _id_of(which: Document | int) -> int:
    return which if isinstance(which, int) else which.id
