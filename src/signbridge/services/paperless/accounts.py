"""All the accounts together. A call about a document goes through any that can still see it."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from signbridge.config.schema import NetworkConfig, PaperlessConfig
from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, Oversized, Passing, Reach, Refused
from signbridge.domain.files import Buffer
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
        self._stumbled: set[str] = set()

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
        if name not in self.accounts:
            raise Refused(
                f'this needs Paperless account "{name}", which is no longer in the config',
                f"Put [paperless.accounts.{name}] back, reload signbridge, and run `signbridge retry`.",
            )
        return self.accounts[name]

    async def account(self) -> Account:
        """Of the first account that answers, which proves that the service does."""
        clients = sorted(self.accounts.values(), key=self._last_resort)
        if (refusal := clients[0].health.error) and refusal.reach == Reach.USER:
            raise refusal  # of every account, so the service has answered
        failures: list[BridgeError] = []
        for client in [each for each in clients if each.health.up][:2] or clients[:1]:
            try:
                return await self._noting(client, client.account())
            except BridgeError as error:
                if error.reach != Reach.ITEM or (isinstance(error, Passing) and error.retry_after):
                    raise
                failures.append(error)
        raise failures[0]

    async def document(self, which: Document | int) -> Document:
        """Its own record, which also tells of the accounts that turned out to have lost it."""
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
            return sorted(self.accounts.values(), key=self._last_resort)
        seen, parties = which.seen, which.parties
        names = [*seen, *(name for name, client in self.accounts.items() if client.login in parties)]
        clients = [self.accounts[name] for name in dict.fromkeys(names) if name in self.accounts]
        return sorted(
            clients or self.accounts.values(),
            key=lambda client: (client.name in seen and seen[client.name].is_lost, self._last_resort(client)),
        )

    async def _through_any(self, which: Document | int, call: Callable[[AccountClient], Awaitable[T]]) -> T:
        """It is refused only if every account refuses: one that could not answer may yet see it."""
        failures: list[BridgeError] = []
        for client in self.likely_to_see(which):
            try:
                return await self._noting(client, call(client))
            except BridgeError as error:
                is_the_files = isinstance(error, Refused | Oversized) and not isinstance(error, UNSEEN)
                if is_the_files or error.reach == Reach.SERVICE:
                    raise
                failures.append(error)
        raise min(failures, key=lambda error: (isinstance(error, UNSEEN), error.reach))

    async def _noting(self, client: AccountClient, call: Awaitable[T]) -> T:
        try:
            result = await call
        except Passing:
            self._stumbled.add(client.name)
            raise
        self._stumbled.discard(client.name)
        return result

    def _last_resort(self, client: AccountClient) -> tuple[bool, bool]:
        return not client.health.up, client.name in self._stumbled


def _id_of(which: Document | int) -> int:
    return which if isinstance(which, int) else which.id
