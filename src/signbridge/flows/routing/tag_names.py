"""Which bit each tag name has, in each account. A deleted tag's bit can be given to a new name."""

from collections import defaultdict

import structlog

from signbridge.config.values import did_you_mean
from signbridge.domain.errors import BridgeError
from signbridge.domain.routing.routes import TagBits, pooled
from signbridge.flows import Resources
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.urgency import UrgentLock
from signbridge.store.documents import own_key
from signbridge.store.saved_values import Key

log = structlog.get_logger()
_TAGS = Key("tags", dict[str, list[int]])
#: Set from when a bit changes its name until the account's documents have been listed again.
_RENAMED = Key("tags-renamed", bool)
NEVER = float("-inf")


class TagNames:
    def __init__(self, resources: Resources) -> None:
        self._store = resources.store
        self._accounts = resources.paperless.accounts
        self._routes = resources.config.routes
        #: Whether any route names a tag. If none does, nothing is read.
        self.are_used = any(route.unknown_tags({}) for route in self._routes)
        self.by_account: dict[str, TagBits] = {account: {} for account in self._accounts}
        self._known: set[str] | None = None
        #: When each account's last reading began, by the event loop's clock.
        self._read_at: dict[str, float] = {}
        self._renamed_at: dict[str, float] = {}
        self._locks: dict[str, UrgentLock] = defaultdict(UrgentLock)

    @property
    def unknown(self) -> list[str]:
        return [tag for route in self._routes for tag in route.unknown_tags(pooled(self.by_account))]

    async def load(self) -> None:
        """Load the names that were last read from the store."""
        if self._known is None:
            keys = {account: own_key(_TAGS, account) for account in self._accounts}
            saved = {account: await self._store.saved.get(key) for account, key in keys.items()}
            renamed = await self._store.saved.family(_RENAMED)
            if self._known is None:
                self._known = {account for account, tags in saved.items() if tags is not None}
                self.by_account |= {account: tags for account, tags in saved.items() if tags}
                self._renamed_at = dict.fromkeys(renamed, NEVER)

    async def read(self, account: str, after: float = NEVER) -> bool:
        """Read the account's tag names, unless they were read at `after` or later. Returns whether they changed."""
        await self.load()
        if not self.are_used or self._is_read(account, after):
            return False
        async with self._locks[account]:
            if self._is_read(account, after):  # another task read them while this one waited
                return False
            began, before = monotonic(), self.by_account[account]
            # The tag list can be absent from a reply, which proves nothing.
            tags = (await self._accounts[account].account()).tags or dict(before)
            is_renamed = any(not set(bits) <= set(tags.get(name, ())) for name, bits in before.items())
            async with self._store.transaction():
                await self._store.saved.set(own_key(_TAGS, account), tags)
                if is_renamed:
                    await self._store.saved.set(_RENAMED.of(account), True)
            if is_renamed:
                self._renamed_at[account] = began
            self.by_account[account], self._read_at[account] = tags, began
            self._known = {*(self._known or ()), account}
        await self.report()
        return tags != before

    def may_be_misread(self, account: str) -> bool:
        """Whether a tag was renamed since the account's documents were listed, so stored bits may mislead."""
        return account in self._renamed_at

    async def listed_again(self, account: str, began: float) -> None:
        if self._renamed_at.get(account, float("inf")) <= began:
            del self._renamed_at[account]
            await self._store.saved.forget(_RENAMED.of(account))

    async def report(self) -> None:
        """Report a route's tag that no account has. Every account that can answer must have given its names first."""
        if not (unknown := self.unknown):
            await self._store.problems.clear("tags")
        elif all(name in (self._known or ()) or not each.health.up for name, each in self._accounts.items()):
            error = BridgeError(
                msg(
                    'Paperless has no tag "{tag}"{hint}',
                    tag=unknown[0],
                    hint=did_you_mean(unknown[0], pooled(self.by_account)),
                ),
                msg("Create the tag or correct the route. Until then, tagged documents that reach the route wait."),
            )
            if await self._store.problems.report("tags", "route", error):
                log.error("route.unknown_tag", cause=error.cause, advice=error.advice)

    def _is_read(self, account: str, after: float) -> bool:
        return account in self._read_at and self._read_at[account] >= after
