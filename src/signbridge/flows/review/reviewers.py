"""Lets reviewers in to a review copy, and makes the accounts that they lack."""

from collections.abc import Sequence

from signbridge.domain.review.reviews import Copy
from signbridge.flows import Resources
from signbridge.message import msg
from signbridge.services.annotate import Annotate, NoSuchCall
from signbridge.store.notices import Notice
from signbridge.writing.safe_write import Plain, Scope

REVIEWERS_NOTICE = "reviewers"


class Reviewers:
    def __init__(self, resources: Resources, annotate: Annotate) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._accounts: set[str] = set()

    async def admit(self, copy: Copy, reviewers: Sequence[str]) -> None:
        admitted = [await self._admit(copy, address) for address in reviewers if address != self._annotate.owner]
        if not all(admitted):
            await self._store.notices.post(REVIEWERS_NOTICE, "reviewers.not_admitted", self._notice())
        elif admitted:
            await self._store.notices.clear(REVIEWERS_NOTICE)

    async def _admit(self, copy: Copy, address: str) -> bool:
        """Returns False if the server has no call for this, because it gives access by workspace."""
        try:
            await self._ensure_account(address)
            await self._annotate.admit_reader(copy, address)
        except NoSuchCall:
            return False
        return True

    def _notice(self) -> Notice:
        """It names the reviewers of every route, so that it stays one notice."""
        everyone = {address for route in self._resources.config.routes for address in route.reviewers}
        addresses = ", ".join(sorted(everyone - {self._annotate.owner}))
        advice = msg(
            "In A.nnotate, add the reviewers to the workspace: {addresses}. Reviews go on meanwhile.",
            addresses=addresses,
        )
        if name := self._annotate.config.workspace:
            advice = msg(
                "In A.nnotate, add the reviewers to the workspace {name}: {addresses}. Reviews go on meanwhile.",
                name=name,
                addresses=addresses,
            )
        cause = msg("A.nnotate has no call to let reviewers in to a copy, so access follows its workspace")
        return Notice("review", cause, advice)

    async def _ensure_account(self, address: str) -> None:
        async def look(_: Plain | None = None) -> bool | None:
            self._accounts = await self._annotate.users()
            return address in self._accounts or None

        async def keep(_: Plain, __: bool) -> None:
            self._accounts.add(address)
            await self._store.journal.record("reviewer.created", None, address=address)

        async def send() -> bool:
            await self._annotate.create_account(address)
            return True

        async with self._resources.writer.enter(Scope(f"account:{address}", Plain, look, keep)) as write:
            if address not in self._accounts and not await look():
                await write(Plain(), send)
