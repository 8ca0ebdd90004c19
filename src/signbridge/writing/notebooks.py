"""Turns the notebook names in the config into notebooks."""

from contextlib import suppress
from functools import partial

from signbridge.config.schema import Config
from signbridge.config.values import did_you_mean
from signbridge.domain.errors import BridgeError, Postponed, Reach
from signbridge.domain.notebook import DEFAULT_USER, Notebook
from signbridge.domain.plan import MINUTE
from signbridge.message import msg, plural
from signbridge.services.clock import monotonic
from signbridge.services.health import patiently
from signbridge.services.labarchives import LabArchives
from signbridge.services.labarchives.client import Account
from signbridge.services.urgency import UrgentLock
from signbridge.store import Store
from signbridge.store.saved_values import Key

_ADVICE = msg("Correct the notebook in the config and reload signbridge. `signbridge check` lists the notebooks.")
_ID_OF_NAME = Key("notebook", str)


def routed(config: Config) -> list[tuple[str, str]]:
    """The user and the name of each notebook that a route files into."""
    return list(dict.fromkeys((route.user, route.notebook) for route in config.routes if not route.skip))


class Notebooks:
    def __init__(self, labarchives: LabArchives, store: Store, config: Config) -> None:
        self._labarchives = labarchives
        self._store = store
        self._routed = routed(config)
        #: Only a new listing shows that a notebook was deleted or unshared. It falls due just before every fifth poll.
        self._list_every = 4.9 * min(config.schedule.labarchives, MINUTE)
        self._accounts: dict[str, Account] = {}
        #: Why a user's notebooks could not be listed.
        self._troubles: dict[str, BridgeError] = {}
        self._listed_at: dict[str, float] = {}
        self._expected: set[str] = set()
        self._found: dict[tuple[str | None, str], Notebook] = {}
        self._shown: dict[str, list[Notebook]] = {}
        self._shares: dict[str, list[Notebook]] = {}
        self._lock = UrgentLock()

    @property
    def are_all_listed(self) -> bool:
        return len(self._shares) == len(self._labarchives.users)

    def is_a_user(self, full_name: str) -> bool:
        return bool(full_name) and any(account.name == full_name for account in self._accounts.values())

    def expect(self, user: str, ids: set[str]) -> None:
        """A search has shown these notebooks. If one is new, they are listed again at once."""
        if new := ids - {each.id for each in self._accounts[user].notebooks} - self._expected:
            self._expected |= new
            self._listed_at.pop(user, None)

    async def by_user(self) -> dict[str, list[Notebook]]:
        """Lists each notebook once, under a user who is not paused. The same object is returned until that changes.

        If two users see a notebook, it goes to the user that a route names, since the other may only be able to read.
        """
        async with self._lock:
            await self._list()
            users = [user for user in self._accounts if self._labarchives.session.health_of(user).up]
            if users != list(self._shares):
                owners = {each.id: each for user in reversed(users) for each in self._accounts[user].notebooks}
                for user, name in reversed(self._routed):
                    with suppress(Postponed):
                        if user in users:
                            notebook = await self.named(user, name)
                            owners[notebook.id] = notebook
                self._shares = {user: [each for each in owners.values() if each.user == user] for user in users}
            return self._shares

    async def named(self, user: str | None, name: str) -> Notebook:
        """Finds a notebook by id or name, among all users' if `user` is None. It is still found after a rename."""
        if (user, name) not in self._found:
            if not self._accounts and not self._troubles:
                await self.by_user()
            self._found[user, name] = await self._find(user, name)
        return self._found[user, name]

    async def _list(self) -> None:
        now = monotonic()
        for user in self._labarchives.users:
            good_for = MINUTE if user in self._troubles else self._list_every
            if user in self._listed_at and now - self._listed_at[user] <= good_for:
                continue
            try:
                account = await patiently(partial(self._labarchives.account, user))
                if self._troubles.pop(user, None) or account != self._accounts.get(user):
                    self._shares = {}
                self._accounts[user], self._found, self._shown = account, {}, {}
            except BridgeError as error:
                if len(self._labarchives.users) == 1 or await self._labarchives.is_at_fault(error):
                    raise
                self._troubles[user] = error
                if error.reach == Reach.USER:  # the user is paused, so asking again costs no call
                    continue
            self._listed_at[user] = now

    async def _find(self, user: str | None, name: str) -> Notebook:
        key = _ID_OF_NAME.of(user or DEFAULT_USER, name)
        remembered = await self._store.saved.get(key)
        theirs = [each for one, account in self._accounts.items() if user in (None, one) for each in account.notebooks]
        found = [each for each in theirs if each.id == name] or [
            each for each in theirs if each.id == remembered or each.name.casefold() == name.casefold()
        ]
        if len({each.id for each in found}) > 1:
            found = await self._not_hidden(found) or found
        found = (
            [each for each in found if each.id == remembered] or [each for each in found if each.name == name] or found
        )
        if len(ids := sorted({each.id for each in found})) == 1:
            if remembered != ids[0]:
                await self._store.saved.set(key, ids[0])
            return found[0]
        if ids:
            cause = plural(
                '{count} notebook is named "{name}"; its id is {ids}',
                '{count} notebooks are named "{name}"; their ids are {ids}',
                len(ids),
                name=name,
                ids=", ".join(ids),
            )
            advice = msg("Put one of these ids in the config in place of the name, and reload signbridge.")
            raise Postponed(cause, advice)
        for one, error in self._troubles.items():
            if user in (None, one):
                raise error if error.reach == Reach.USER else Postponed(error.cause, msg("Run `signbridge check`."))
        hint = did_you_mean(name, (each.name for each in theirs))
        who = user or msg("the LabArchives user")
        raise Postponed(msg('{user} has no notebook "{name}"{hint}', user=who, name=name, hint=hint), _ADVICE)

    async def _not_hidden(self, notebooks: list[Notebook]) -> list[Notebook]:
        """No field says that a notebook is hidden, so this asks for a listing without the hidden ones."""
        for user in {each.user for each in notebooks} - self._shown.keys():
            self._shown[user] = (await self._labarchives.account(user, hidden_too=False)).notebooks
        return [each for each in notebooks if each in self._shown[each.user]]
