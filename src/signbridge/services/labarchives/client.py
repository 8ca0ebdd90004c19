"""The calls that signbridge makes to LabArchives. `user` is the name of a uid in the config."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from signbridge.config.schema import LabArchivesConfig, NetworkConfig
from signbridge.domain.advice import RETRY
from signbridge.domain.errors import BadCredentials, BridgeError, Oversized, Refused, TooLarge, Unreadable
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Node, Notebook, Page
from signbridge.domain.secrets import conceal
from signbridge.domain.text import iso, one_line
from signbridge.message import msg
from signbridge.services.labarchives import replies
from signbridge.services.labarchives.replies import Answer
from signbridge.services.labarchives.session import NoMatch, Session
from signbridge.services.labarchives.users import Users
from signbridge.services.messages import Body
from signbridge.services.urgency import UrgentLock

T = TypeVar("T")

ROOT = "0"
_FIRST_ASK, _LARGEST_ASK = 5000, 15000
#: People hide last year's notebook, and listings and searches then leave it out.
_HIDDEN_TOO = {"hidden_notebooks": True, "student_notebooks": True}


@dataclass(frozen=True, slots=True)
class Account:
    email: str
    name: str
    notebooks: list[Notebook]


@dataclass(frozen=True, slots=True)
class Changes:
    entries: list[Entry]
    #: False when the server cut the reply off, which loses the oldest changes.
    complete: bool

    @property
    def whole_after(self) -> float:
        """No change that is later than this was cut off."""
        if self.complete:
            return -math.inf
        times = [entry.updated or math.inf for entry in self.entries]
        return times[-1] + 1 if times and times == sorted(times, reverse=True) else math.inf


class LabArchives:
    def __init__(
        self,
        config: LabArchivesConfig,
        network: NetworkConfig,
        now: Callable[[], float],
        routed: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`routed` has the user and the notebook of each route."""
        self.session = Session(config, network, now)
        self.transport = self.session.transport
        self.limiters = self.session.limiters
        self.users = list(config.uids)
        self._through_any = Users(self.users, routed).through_any
        self.transport.health.probe = self._probe
        for user in self.users if len(self.users) > 1 else ():
            title = msg("LabArchives user {user}", user=user) if user else msg("The default LabArchives user")
            self.transport.health.add_user(user, title, partial(self.account, user))
        self._probe_order = deque(self.users)
        self._size_limits: dict[str, int] = {}
        self._size_lock = UrgentLock()

    async def close(self) -> None:
        await self.transport.close()

    async def is_at_fault(self, error: BridgeError) -> bool:
        """Whether a failure stops everything, and not only one item, notebook or user. It may send a probe."""
        return await self.transport.health.is_at_fault(error)

    async def now(self) -> float:
        """The time by LabArchives' clock."""
        await self.session.sync_clock()
        return self.session.now()

    async def log_in(self, user: str, email: str, token: str) -> tuple[str, Account]:
        """Trade a token for the person's uid."""

        def read(answer: Answer) -> tuple[str, Account]:
            return conceal(replies.identifier(answer.root, "id")), _account(answer, user)

        password = conceal(token)
        return await self._ask("users/user_access_info", None, read, login_or_email=email, password=password)

    async def account(self, user: str, *, hidden_too: bool = True) -> Account:
        more = _HIDDEN_TOO if hidden_too else {}
        return await self._ask("users/user_info_via_id", user, lambda answer: _account(answer, user), None, **more)

    async def children(self, notebook: Notebook, parent_id: str) -> list[Node]:
        def read(answer: Answer) -> list[Node]:
            return [replies.read_node(each) for each in answer.required("level-nodes").iterfind("level-node")]

        return await self._ask_about(notebook, "tree_tools/get_tree_level", read, parent_tree_id=parent_id)

    async def is_writable(self, notebook: Notebook) -> bool | None:
        """Whether the user may write at the notebook's top level. None when an empty notebook cannot tell."""

        def read(answer: Answer) -> bool | None:
            rights = answer.required("level-nodes").findall("level-node/user-access/can-write")
            return any(replies.flag(each, ".") for each in rights) if rights else None

        return await self._ask("tree_tools/get_tree_level", notebook.user, read, nbid=notebook.id, parent_tree_id=ROOT)

    async def insert_node(self, notebook: Notebook, parent_id: str, name: str, *, is_page: bool) -> Node:
        return await self._ask_about(
            notebook,
            "tree_tools/insert_node",
            lambda answer: Node(replies.read_node(answer.required("node")).id, name, is_page),
            Body.form({}),
            parent_tree_id=parent_id,
            display_text=name,
            is_folder=not is_page,
        )

    async def page(self, notebook: Notebook, page_id: str) -> Page:
        def read(answer: Answer) -> Page:
            if not answer.entries and answer.root.tag != "tree-tools":
                raise Unreadable(msg("it describes no page"))
            return Page(replies.flag(answer.root, "is-page-locked"), tuple(answer.entries))

        return await self._ask_about(
            notebook,
            "tree_tools/get_entries_for_page",
            read,
            page_tree_id=page_id,
            entry_data=False,
            comment_data=True,
        )

    async def entry(self, user: str, entry_id: str) -> Entry:
        return await self._ask_about(
            user, "entries/entry_info", Answer.entry, eid=entry_id, entry_data=False, comment_data=True
        )

    async def attachment(self, user: str, entry_id: str, limit: int) -> Buffer:
        """The entry's file. A body can be cut short unnoticed, so the caller checks what it gets."""
        try:
            download = partial(
                self.session.call, "entries/entry_attachment", parameters={"eid": entry_id}, download=limit
            )
            reply = await self._through_any(user, None, download)
        except Oversized:
            raise TooLarge(msg("the attachment is larger than {size} bytes", size=f"{limit:,}")) from None
        return reply.body

    async def check_size(self, user: str, size: int) -> None:
        """Refuse a file over the account's limit before it is sent."""
        async with self._size_lock:
            # The limit is read again before each refusal, because it may have been raised.
            if size > self._size_limits.get(user, 0):
                limit = await self._ask_about(user, "users/max_file_size", lambda said: said.number("max-file-size"))
                self._size_limits[user] = limit or 2**62
        if size > self._size_limits[user]:
            raise TooLarge(
                msg(
                    "the file has {size} bytes, and LabArchives takes at most {limit}",
                    size=f"{size:,}",
                    limit=f"{self._size_limits[user]:,}",
                ),
                msg("Ask LabArchives to raise the account's limit, then run {retry}.", retry=RETRY),
            )

    async def add_attachment(self, notebook: Notebook, page_id: str, name: str, caption: str, data: Buffer) -> Entry:
        return await self._upload(notebook, "entries/add_attachment", name, caption, data, pid=page_id)

    async def update_attachment(self, user: str, entry_id: str, name: str, caption: str, data: Buffer) -> Entry:
        return await self._upload(user, "entries/update_attachment", name, caption, data, eid=entry_id)

    async def add_comment(self, user: str, entry_id: str, text: str) -> None:
        def read(answer: Answer) -> None:
            if answer.root.tag != "entries":
                raise Unreadable(msg("it is not about an entry"))

        await self._ask_about(user, "entries/add_comment", read, Body.form({"comment_data": text}), eid=entry_id)

    async def changes(self, notebook: Notebook, since: float) -> Changes:
        """The entries of one notebook that have changed since then."""
        return await self._through_any(notebook.user, notebook, partial(self._search, since=since, nbid=notebook.id))

    async def all_changes(self, user: str, since: float) -> Changes:
        """The changed entries of all the user's notebooks, in one call."""
        return await self._search(user, since)

    async def _search(self, user: str, since: float, **where: str) -> Changes:
        """The search has no pages, so after a cut-off reply it is repeated with a higher limit."""

        def read(answer: Answer) -> tuple[list[Entry], int | None]:
            if answer.root.tag != "search-tools":
                raise Unreadable(msg("it holds no search results"))
            return answer.entries, answer.number("results/total-found")

        for most in (_FIRST_ASK, _LARGEST_ASK):
            try:
                entries, found = await self._ask(
                    "search_tools/modified_since",
                    user,
                    read,
                    None,
                    **where,
                    **_HIDDEN_TOO,
                    since_time=iso(max(since, 0)),
                    max_to_return=most,
                    entry_data=False,
                    comment_data=True,
                )
            except NoMatch:
                return Changes([], complete=True)
            except Oversized:
                return Changes([], complete=False)
            if len(entries) < most:
                return Changes(entries, complete=len(entries) >= (found or 0))
            if (found or 0) >= _LARGEST_ASK:
                break
        return Changes(entries, complete=False)

    async def _probe(self) -> None:
        """Test the service with one call, as the user whose call last succeeded, or else as each user in turn."""
        paused = {name for name, health in self.transport.health.users.items() if not health.up}
        user = next(
            (u for u in (self.session.last_served, *self._probe_order) if u is not None and u not in paused), None
        )
        if user is None:
            await self.session.sync_clock(max_age=0)
            return
        self.session.last_served = None
        self._probe_order.remove(user)
        self._probe_order.append(user)
        try:
            await self.account(user)
        except Refused as error:
            refusal = BadCredentials(error.cause, msg("Run `signbridge check` to find the cause."))
            raise self.session.health_of(user).lock_out(refusal) from None

    async def _upload(
        self, whose: Notebook | str, path: str, name: str, caption: str, data: Buffer, **where: str
    ) -> Entry:
        body = Body("application/octet-stream", [data])
        return await self._ask_about(
            whose, path, Answer.entry, body, **where, filename=name, caption=caption, change_description="signbridge"
        )

    async def _ask_about(
        self,
        whose: Notebook | str,
        path: str,
        read: Callable[[Answer], T],
        body: Body | None = None,
        **parameters: object,
    ) -> T:
        """Ask about a notebook, or about an entry of a user's. Another user may take over: see `Users`."""
        user, notebook = (whose, None) if isinstance(whose, str) else (whose.user, whose)
        where = {"nbid": notebook.id} if notebook else {}
        return await self._through_any(
            user, notebook, lambda name: self._ask(path, name, read, body, **where, **parameters)
        )

    async def _ask(
        self, path: str, user: str | None, read: Callable[[Answer], T], body: Body | None = None, **parameters: object
    ) -> T:
        reply = await self.session.call(path, user, parameters, body)
        try:
            with self.transport.reading(path.split("/")[-1]):
                return read(replies.parse(reply.body))
        except Unreadable as error:
            error.notebook_id = str(parameters.get("nbid", ""))
            raise


def _account(answer: Answer, user: str) -> Account:
    notebooks = [Notebook(user, nbid, name) for nbid, name in replies.read_notebooks(answer).items()]
    return Account(one_line(answer.text("email")), one_line(answer.text("fullname")), notebooks)
