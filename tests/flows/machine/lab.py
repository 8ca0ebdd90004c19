"""An institute with two accounts, two users and two notebooks, and what the machine remembers of it."""

import asyncio
import tempfile
from pathlib import Path

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from signbridge.sandbox import Sandbox, envelopes
from tests.support.warp import EPOCH, WarpLoop
from tests.support.world import ADA, BOB, World

CAROL, OLENA = "carol@example.org", "olenas-uid"
which = st.integers(0, 99)


def pick(things, number):
    things = list(things)
    return things[number % len(things)]


def as_it_is(item):
    return item.version, item.data, item.caption


def content_of(item):
    return envelopes.open_envelope(item.data)[0] if item.data[:1] == b"0" else None


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner(loop_factory=WarpLoop)
        loop = self.runner.get_loop()
        self.sandbox = self.runner.run(Sandbox(lambda: EPOCH + loop.time()).__aenter__())
        self.world = World(self.sandbox, Path(tempfile.mkdtemp()), lambda: EPOCH + loop.time())
        self.documents, self.notebooks = self.world.documents, self.world.notebooks
        #: Each order's entry, and whether it must be sent: a database lost in between may ignore it.
        self.orders = {}
        #: The entries that people made, as they left them; and those on which nothing may even be said.
        self.theirs, self.private = {}, {}
        #: The ids of the documents whose entry someone has replaced or deleted, and of those that have copies.
        self.damaged, self.copied = set(), set()
        self.notes, self.comments, self.backups = [], [], []
        self.reviewing = self.signing_is_on = False

    @initialize(oauth=st.booleans(), review=st.booleans(), serial=st.booleans(), copy=st.booleans())
    def configure(self, oauth, review, serial, copy):
        world, self.reviewing = self.world, review
        self.notebooks.people[OLENA] = ("olena@example.org", "Olena")
        self.group = self.notebooks.add_book("Group", uid=OLENA)
        world.labarchives.pacing = pacing = "serial" if serial else "stagger"
        routes = [
            {"title": ["Private"], "skip": True},
            {"title": ["Group"], "notebook": "Group", "user": "olena", "page": "Signed/{year}"},
            {"account": ["carol"], "notebook": "Lab records", "page": "Carol/{year}"},
            {"notebook": "Lab records", "page": "Signed/{year}", "reviewers": [BOB]},
        ]
        world.set(oauth=oauth, review=review, sign=True, route=routes)
        world.set(labarchives={"pacing": pacing, "users": {"olena": OLENA}})
        world.set(paperless={"accounts": {"carol": self.sandbox.account("carol")}})
        world.set(**{"annotate": {"open_for": "2000d"}} if review else {})
        world.set(**{"local_copy": {"dir": str(world.folder / "copy")}} if copy else {})
        self.documents.add("Paper", signers=[ADA])

    @rule()
    def sync(self):
        self.last_report = self.run(self.world.sync(full=True))

    def run(self, work):
        """Each start logs in, and Paperless rations logins, so restarts cannot all come at once."""
        now = self.runner.get_loop().time()
        if sum(c.name in ("login", "token") and c.began > now - 300 for c in self.world.paperless.calls) > 6:
            self.runner.run(asyncio.sleep(300))
        return self.runner.run(work)

    async def begin_signing(self):
        """Orders count only from the first poll with [signing]."""
        if not self.signing_is_on:
            faults, self.world.labarchives.faults = self.world.labarchives.faults, []
            async with self.world.engine() as engine:
                await engine.polling.run("labarchives")
            self.world.labarchives.faults, self.signing_is_on = faults, True

    async def retry(self):
        async with self.world.store() as store:
            await store.jobs.revive(None)

    def forget_orders(self):
        self.signing_is_on = False
        self.orders = dict.fromkeys(self.orders, False)

    def ours(self):
        return [item for item in self.notebooks.items.values() if item not in self.theirs]

    def entries(self, paper):
        """By their bytes, since no caption is to be believed."""
        return [item for item in self.ours() if content_of(item) == paper.pdf]

    def papers_in(self, items):
        contents = {content_of(item) for item in items}
        return {paper.id for paper in self.documents.papers.values() if paper.pdf in contents}

    def pages(self):
        """Those that signbridge writes to."""
        return list(dict.fromkeys(item.page for item in (*self.ours(), *self.orders)))

    def open_copies(self):
        return [each for each in self.world.annotate.uploads if not each.meta.get("closedForComments")]
