"""A first filing or a review copy cannot be taken back, so every account that could change the route is asked first."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Postponed, Reach
from signbridge.domain.plan import MINUTE
from signbridge.flows import Resources
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.archive.discover.listing import Lister
from signbridge.flows.routing.planner import Planner
from signbridge.flows.routing.tag_names import NEVER
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.paperless.accounts import UNSEEN


class RoutingAccounts:
    def __init__(self, resources: Resources, planner: Planner, changes: Changes, listers: Mapping[str, Lister]) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._planner = planner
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
            if not (pending := (deciders | await self._earlier_holders(document)) - asked.keys()):
                break
            # Ask the accounts that can see the document first. Their answers may settle the route.
            names = [name for name in pending if self._may_have(name, document)] or list(pending)
            asked |= zip(names, await asyncio.gather(*(self._ask(name, document) for name in names)), strict=True)
            document = (await self._store.documents.among([document.id]))[document.id].document
        for name, failure in sorted(asked.items()):
            if failure and (name in deciders or failure.reach == Reach.SERVICE):
                raise _waiting_for(name, failure) if len(self._listers) > 1 else failure
        return document

    async def _earlier_holders(self, document: Document) -> set[str]:
        """The accounts that may have got the document earlier, which would change the date in its page's name."""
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
        return name in document.holders or self._listers[name].client.login in document.parties

    async def _ask(self, name: str, document: Document) -> BridgeError | None:
        """Returns why the account could not be asked."""
        lister = self._listers[name]
        try:
            if name in document.holders:
                await self._refresh(lister, document)
            elif await lister.login() in document.parties:
                await self._fetch_record(lister, document)
            else:
                await self._wait_for_listing(lister, document)
        except BridgeError as error:
            return error
        return None

    async def _refresh(self, lister: Lister, document: Document) -> None:
        """The account has listed the document. Since then it may have lost it, retagged it or renamed a tag."""
        name, changed = lister.client.name, self._changes.changed_at.get(document.id)
        sighting = document.seen[name]
        if sighting.is_lost:
            return
        if sighting.tags:  # in a backlog, it is enough to read the tag names once a minute
            await self._planner.read_tags(name, after=max(changed, monotonic() - MINUTE))
        # Another account may have shown the signature before this account's listing caught up.
        is_behind = len(document.seen) > 1 and (changed > NEVER or not lister.has_listed(sighting.created))
        has_stale_tags = sighting.tags and self._planner.tags.may_be_misread(name)
        if is_behind or has_stale_tags or name in self._planner.doubtful_holders(document):
            await self._fetch_record(lister, document)

    async def _wait_for_listing(self, lister: Lister, document: Document) -> None:
        """The account is not among the recipients. Paperless can leave those out, so its listing must confirm it."""
        try:
            lister.raise_if_failing()
            await lister.cover(document.created, self._changes.first_listed_at.get(document.id))
        except BridgeError as error:
            if error.reach == Reach.SERVICE:
                raise
            record = document if document.shares else await self._paperless.document(document)
            login, ours = await lister.login(), {each.client.login for each in self._listers.values()}
            if login in record.parties or not (login or record.parties <= ours):
                raise

    async def _fetch_record(self, lister: Lister, document: Document) -> None:
        lister.raise_if_failing()
        try:
            record = await lister.client.document(document.id)
        except UNSEEN:
            await self._changes.update(document.id, lambda known: known.lost_to(lister.client.name))
        else:
            await self._changes.read_tag_names(record)
            await self._changes.update(document.id, lambda known: known.corrected_by(record))


def _waiting_for(account: str, failure: BridgeError) -> BridgeError:
    if failure.reach == Reach.SERVICE:
        return failure
    error = Postponed(
        msg("its route depends on Paperless account {account}, which cannot be asked just now", account=account),
        msg("Work on it goes on once that account answers, or is taken out of the config."),
        service="paperless",
    )
    error.wait = MINUTE
    return error.reaching(Reach.USER, account) if failure.reach == Reach.USER else error
