"""Before a first filing, which cannot be taken back, hears every account that could change where it goes."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Postponed, Reach
from signbridge.domain.plan import MINUTE
from signbridge.flows import Resources
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.archive.discover.checks import Checks
from signbridge.flows.archive.discover.listing import Lister
from signbridge.flows.routing.planner import Planner
from signbridge.flows.routing.tag_names import NEVER
from signbridge.services.clock import monotonic
from signbridge.services.paperless.accounts import UNSEEN

#: Seconds for which one reading of the tag names serves a backlog.
_NAMES_LAST = MINUTE


class RoutingAccounts:
    def __init__(
        self, resources: Resources, planner: Planner, checks: Checks, changes: Changes, listers: Mapping[str, Lister]
    ) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._planner = planner
        self._checks = checks
        self._changes = changes
        self._listers = listers

    async def confirm_route(self, document: Document) -> Document:
        """Returns the document as the accounts see it now. Raises if its route depends on one that cannot be asked."""
        if len(self._listers) == 1 and not self._planner.tags.are_used:
            return document
        await self._planner.learn_tags()
        asked: dict[str, BridgeError | None] = {}
        while True:
            deciders = self._planner.deciders(document)
            if not (pending := (deciders | await self._daters(document)) - asked.keys()):
                break
            # Ask the accounts that can see the document first. Their answers may settle the route.
            names = [name for name in pending if self._may_have(name, document)] or list(pending)
            asked |= zip(names, await asyncio.gather(*(self._outcome(name, document) for name in names)), strict=True)
            document = (await self._store.documents.among([document.id]))[document.id].document
        for name, failure in sorted(asked.items()):
            if failure and (name in deciders or failure.reach == Reach.SERVICE):
                raise _waiting_for(name, failure) if len(self._listers) > 1 else failure
        return document

    async def _daters(self, document: Document) -> set[str]:
        """Those who may have got it earlier, which would change its page. None that fails is waited for."""
        route = self._planner.route(document)
        if len(self._listers) == 1 or route is None or route.skip or not route.is_dated:
            return set()
        logins = {}
        for name, lister in self._listers.items():
            with suppress(BridgeError):
                logins[name] = await lister.login()
        authors = {name for name, login in logins.items() if login and login == document.author}
        return (authors or {name for name, login in logins.items() if login in document.parties}) - document.seen.keys()

    def _may_have(self, name: str, document: Document) -> bool:
        return name in document.seen or self._listers[name].client.login in document.parties

    async def _outcome(self, name: str, document: Document) -> BridgeError | None:
        lister = self._listers[name]
        try:
            if name in document.seen:
                await self._hear_again(lister, document)
            elif await lister.login() in document.parties:
                await self._ask(lister, document)
            else:
                await self._hear_stranger(lister, document)
        except BridgeError as error:
            return error
        return None

    async def _hear_again(self, lister: Lister, document: Document) -> None:
        """It has listed the document, but its tags may have changed since, or their names."""
        name, changed = lister.client.name, self._changes.changed_at.get(document.id)
        sighting = document.seen[name]
        if sighting.is_lost:
            return
        if sighting.tags:
            await self._planner.read_tags(name, after=max(changed, monotonic() - _NAMES_LAST))
        # The news that it is signed may have come through another account.
        is_behind = len(document.seen) > 1 and (changed > NEVER or not lister.has_listed(sighting.created))
        if is_behind or (sighting.tags and self._planner.tags.may_be_misread(name)):
            await self._ask(lister, document)

    async def _hear_stranger(self, lister: Lister, document: Document) -> None:
        """The recipients say that it cannot see the document. They can be left out, so its listing is awaited."""
        try:
            _admit(lister)
            await lister.cover(document.created, self._changes.first_listed_at.get(document.id))
        except BridgeError as error:
            if error.reach == Reach.SERVICE:
                raise
            record = document if document.shares else await self._paperless.document(document)
            login, ours = await lister.login(), {each.client.login for each in self._listers.values()}
            if login in record.parties or not (login or record.parties <= ours):
                raise

    async def _ask(self, lister: Lister, document: Document) -> None:
        _admit(lister)
        with suppress(*UNSEEN):
            await self._checks.take_record(await lister.client.document(document.id))


def _admit(lister: Lister) -> None:
    """An account that fails is left to its own polls, so that it holds up no worker."""
    lister.client.health.admit()
    if lister.failure and lister.failure.reach == Reach.ITEM:
        raise lister.failure


def _waiting_for(account: str, failure: BridgeError) -> BridgeError:
    if failure.reach == Reach.SERVICE:
        return failure
    error = Postponed(
        f"its route depends on Paperless account {account}, which cannot be asked just now",
        "It is filed once that account answers, or is taken out of the config.",
        service="paperless",
    )
    error.wait = MINUTE
    return error.reaching(Reach.USER, account) if failure.reach == Reach.USER else error
