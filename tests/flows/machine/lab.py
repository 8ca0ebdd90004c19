"""An institute with two accounts, two users and two notebooks, and what the machine remembers of it."""

import asyncio
import tempfile
from contextlib import contextmanager
from pathlib import Path

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from signbridge.domain.seals import read_seal
from signbridge.sandbox import Sandbox, envelopes
from signbridge.sandbox.pdfs import make_pdf
from tests.support.warp import EPOCH, WarpLoop
from tests.support.world import ADA, BOB, World

CAROL, OLENA = "carol@example.org", "olenas-uid"
TAGS = ("#sign", "#підпис")
which = st.integers(0, 99)


def pick(things, number):
    things = list(things)
    return things[number % len(things)]


def as_it_is(item):
    return item.version, item.data, item.caption


def content_of(item):
    return envelopes.open_envelope(item.data)[0] if item.data[:1] == b"0" else None


def is_long_term(item):
    return item.filename.endswith(".p7s")


def keys_on(item):
    """The keys of signbridge's comments, which are the same in every language."""
    return [seal.key for comment in item.comments if (seal := read_seal(comment.text))]


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner(loop_factory=lambda: WarpLoop(uses_sqlite_thread=True))
        loop = self.runner.get_loop()
        self.sandbox = self.runner.run(Sandbox(lambda: EPOCH + loop.time()).__aenter__())
        self.world = World(self.sandbox, Path(tempfile.mkdtemp()), lambda: EPOCH + loop.time())
        self.documents, self.notebooks = self.world.documents, self.world.notebooks
        self.servers = (*self.sandbox.services, self.sandbox.provider)
        #: Each order's entry, and whether it must be sent. After a lost database, a comment may take its place.
        self.orders = {}
        #: The entries that people made, as they left them; and those on which nothing may even be said.
        self.theirs, self.private = {}, {}
        #: The ids of the documents whose entry someone has replaced or deleted, and of those that have copies.
        self.damaged, self.copied = set(), set()
        self.notes, self.comments, self.backups = [], [], []
        #: People's entries that hold a signed document, and the orders that were written while signing was off.
        self.by_hand, self.never_sent = set(), set()
        #: The ids of the documents with a broken signature, and the e-mails that someone has asked to have repeated.
        self.broken, self.asked_again = set(), []
        #: The ids of the documents with a signature that is dated in the future, for which no proof can be had yet.
        self.future_dated = set()
        self.years_have_passed = self.reviewing = self.collects = self.signing_is_on = self.skips_quiet = False
        self.group_user, self.carols_name, self.language, self.sends = "olena", "carol", "en", True

    @initialize(**dict.fromkeys(("oauth", "review", "serial", "copy", "carol_sends", "evidence"), st.booleans()))
    def configure(self, oauth, review, serial, copy, carol_sends, evidence):
        world, self.reviewing, self.carol_sends, self.collects = self.world, review, carol_sends, evidence
        if evidence:
            world.set(**self.sandbox.use_provider(world.folder))
            self.sandbox.provider.gap = 1
        self.notebooks.people[OLENA] = ("olena@example.org", "Olena")
        self.group = self.notebooks.add_book("Group", uid=OLENA)
        world.labarchives.pacing = pacing = "serial" if serial else "stagger"
        world.set(oauth=oauth, review=review, labarchives={"pacing": pacing})
        world.set(**{"annotate": {"open_for": "2000d"}} if review else {})
        world.set(**{"local_copy": {"dir": str(world.folder / "copy")}} if copy else {})
        self.change()
        self.documents.add("Paper", signers=[ADA])

    def change(self, **choices):
        """Write the config anew, with these choices changed."""
        vars(self).update(choices)
        world, user, carol = self.world, self.group_user, self.carols_name
        signed = {"notebook": "Lab records", "page": "Signed/{year}"}
        routes = [
            {"title": ["Private"], "skip": True},
            {"title": ["Quiet"], **({"skip": True} if self.skips_quiet else {**signed, "review": False})},
            {"title": ["Group"], "notebook": "Group", "user": user, "page": "Signed/{year}"},
            {"account": [carol], "notebook": "Lab records", "page": "Carol/{year}"},
            {**signed, "reviewers": [BOB]},
        ]
        world.set(route=routes, sign=self.sends, labarchives={"users": {user: OLENA} if user else {}})
        world.set(paperless={"accounts": {carol: self.sandbox.account("carol")}})
        world.settings.pop("signing", None)
        if self.sends:
            world.set(signing={"notebooks": ["Lab records", "Group"], "account": carol if self.carol_sends else None})
        world.set(language=self.language)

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

    def end_faults(self):
        for server in self.servers:
            server.faults.clear()

    def attach_order(self, in_group, addresses=ADA, is_owed=True, tag="#sign"):
        page = self.notebooks.page("Orders", self.group if in_group else None)
        item = self.notebooks.attach(page, "Наказ.pdf", make_pdf(f"Order {len(self.orders)}"), f"{tag} {addresses}")
        self.orders[item], self.theirs[item] = is_owed, as_it_is(item)
        return item

    def sent_as(self, order):
        return [paper for paper in self.documents.papers.values() if paper.pdf == order.data]

    @contextmanager
    def by_a_person(self):
        """Afterwards, the list that it gives has the entries that were made."""
        before, made = set(self.notebooks.items.values()), []
        yield made
        made += set(self.notebooks.items.values()) - before
        for item in made:
            self.theirs[item] = as_it_is(item)
            if not item.caption.startswith(TAGS):  # the copy of an order is told why it is not sent
                self.private[item] = len(item.comments)

    def forget_orders(self):
        self.signing_is_on = False
        self.orders = dict.fromkeys(self.orders, False)

    def ours(self):
        return [item for item in self.notebooks.items.values() if item not in self.theirs]

    def entries(self, paper):
        """By their bytes, since no caption is to be believed."""
        return [item for item in self.ours() if content_of(item) == paper.pdf and not is_long_term(item)]

    def long_term_entries(self, paper):
        return [item for item in self.ours() if content_of(item) == paper.pdf and is_long_term(item)]

    def papers_in(self, items):
        contents = {content_of(item) for item in items}
        return {paper.id for paper in self.documents.papers.values() if paper.pdf in contents}

    def pages(self):
        """Those that signbridge writes to."""
        return list(dict.fromkeys(item.page for item in (*self.ours(), *self.orders)))

    def open_copies(self):
        return [each for each in self.world.annotate.uploads if not each.meta.get("closedForComments")]
