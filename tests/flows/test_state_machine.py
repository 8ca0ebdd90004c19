"""Mixes documents, signatures, remarks, orders, faults, crashes and lost state, then checks the promises."""

import asyncio
import os
import random
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import structlog
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import Fault, Sandbox
from signbridge.sandbox.faults import random_fault
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from signbridge.writing.safe_write import Writer
from tests.support.warp import EPOCH, WarpLoop
from tests.support.world import ADA, BOB, DAY, TIMEOUT, World, assert_holds, said

EXAMPLES = int(os.environ.get("MACHINE_EXAMPLES", "12"))
SEEDS = range(int(os.environ.get("MACHINE_SEEDS", "2")))
LATEST = TIMEOUT - 0.2  # a write that lands later than the timeout is the one case that is not promised

which = st.integers(0, 99)
services = st.sampled_from(["paperless", "labarchives", "annotate"])
lost_replies = st.sampled_from(
    [
        {"lands": True},
        {"lands": False},
        {"status": 504, "late": LATEST},
        *({"how": how, "lands": lands} for how in ("drop", "hang", "garbage") for lands in (True, False)),
    ]
)


def pick(things, number):
    things = list(things)
    return things[number % len(things)]


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner(loop_factory=WarpLoop)
        loop = self.runner.get_loop()
        self.sandbox = self.runner.run(Sandbox(lambda: EPOCH + loop.time()).__aenter__())
        self.world = World(self.sandbox, Path(tempfile.mkdtemp()), lambda: EPOCH + loop.time())
        #: Each order's entry, and whether it must be sent: a database lost in between may ignore it.
        self.orders = {}
        self.notes, self.comments = [], []
        self.reviewing = self.signing_is_on = False

    @initialize(oauth=st.booleans(), review=st.booleans(), serial=st.booleans())
    def configure(self, oauth, review, serial):
        self.reviewing = review
        self.world.labarchives.pacing = pacing = "serial" if serial else "stagger"
        routes = [{"notebook": "Lab records", "page": "Signed/{year}", "reviewers": [BOB]}]
        self.world.set(oauth=oauth, review=review, sign=True, labarchives={"pacing": pacing}, route=routes)
        self.world.set(**{"annotate": {"open_for": "2000d"}} if review else {})
        self.add_document(1, 0, "envelope", False)

    # What people do. No precondition looks at the sandbox: how far a sync gets varies, and Hypothesis needs
    # the same rules on offer each time that it repeats some steps.

    @rule(
        signers=st.integers(0, 2),
        age=st.sampled_from([0, 400 * DAY, -400 * DAY]),
        withsign=st.sampled_from(["envelope", "indefinite", "no content", "too few", "empty"]),
        infected=st.sampled_from([False, False, False, True]),
    )
    def add_document(self, signers, age, withsign, infected):
        pdf = make_pdf(VIRUS.decode()) if infected else None
        self.world.documents.add("Paper", pdf, signers=[ADA, BOB][:signers], age=age, withsign=withsign)

    @rule(number=which, unlisted=st.booleans())
    def sign(self, number, unlisted):
        paper = pick(self.world.documents.papers.values(), number)
        if paper.name == "Paper" or paper.shares:  # nobody can sign an upload before it is shared
            self.world.documents.sign(paper, ADA if paper.shares.get(ADA) != 3 else BOB, unlisted=unlisted)

    @rule()
    def order(self):
        self.run(self.begin_signing())
        pdf = make_pdf(f"Order {len(self.orders)}")
        self.orders[
            self.world.notebooks.attach(self.world.notebooks.page("Orders"), "Наказ.pdf", pdf, f"#sign {ADA}")
        ] = True

    @precondition(lambda self: self.reviewing)
    @rule(number=which)
    def discuss(self, number):
        if not self.open_copies():
            return
        copy = pick(self.open_copies(), number)
        self.notes.append(text := f"note {len(self.notes)}.")
        self.world.annotate.note(copy, BOB, text)
        linked = [
            item for item in self.world.notebooks.items.values() if any(copy.code in c.text for c in item.comments)
        ]
        for item in linked:
            self.comments.append((copy, text := f"comment {len(self.comments)}."))
            self.world.notebooks.comment(item, text)

    @rule(number=which)
    def freeze_page(self, number):
        if self.pages():
            pick(self.pages(), number).frozen = True

    @precondition(lambda self: not self.reviewing)
    @rule(number=which)
    def delete_page(self, number):
        if not self.pages():
            return
        page = pick(self.pages(), number)
        if not any(each.frozen for each in self.pages()) and not page.name.startswith("Orders"):
            self.world.notebooks.delete(page)

    # What goes wrong.

    @rule(service=services, how=lost_replies, times=st.integers(1, 3))
    def lose_replies(self, service, how, times):
        getattr(self.world, service).faults.append(Fault("write", times=times, **how))
        self.sync()

    @rule(number=which)
    def sync_in_bad_weather(self, number):
        chance = random.Random(number)
        for service in self.sandbox.services:
            service.chaos = lambda: random_fault(chance, LATEST) if chance.random() < 0.15 else None
        self.sync()
        for service in self.sandbox.services:
            service.chaos = lambda: None

    @rule(service=services, status=st.sampled_from([401, 429, 502, 503]), after=st.integers(0, 8))
    def sync_into_an_outage(self, service, status, after):
        server = getattr(self.world, service)
        starts = server.counts.total() + after
        server.faults.append(fault := Fault(status=status, times=99, only_if=lambda _: server.counts.total() > starts))
        self.sync()
        fault.times = 0

    @rule(writes=st.integers(0, 5), how=st.sampled_from([{}, {"lands": True}, {"late": LATEST}]), lose=st.booleans())
    def crash_at_a_write(self, writes, how, lose):
        async def crash():
            reached, target = asyncio.Event(), self.sandbox.writes_seen + writes

            def on_write(*_):
                if self.sandbox.writes_seen > target and not reached.is_set():
                    reached.set()
                    return Fault(how="hang", **how)
                return None

            for service in self.sandbox.services:
                service.on_write = on_write
            await self.world.crash(reached.wait())
            reached.set()

        self.run(crash())
        if lose:
            self.lose_state()

    @rule(seconds=st.floats(0, 30))
    def crash_at_any_time(self, seconds):
        self.run(self.world.crash(asyncio.sleep(seconds)))

    @rule(seconds=st.floats(0, 20))
    def fill_the_disk(self, seconds):
        async def fill():
            async with self.world.engine() as engine:
                sync = asyncio.create_task(engine.drain(["sweep", "labarchives"]))
                await asyncio.wait([sync], timeout=seconds)
                await engine.store.db.run("PRAGMA query_only = ON")
                await sync

        self.run(fill())

    @rule()
    def lose_state(self):
        self.world.lose_state()
        self.signing_is_on = False
        self.orders = dict.fromkeys(self.orders, False)

    @rule(ours=st.booleans(), skew=st.sampled_from([-3600, 0, 3600]))
    def jump_clock(self, ours, skew):
        if ours:
            self.world.skew = skew
        else:
            # An order dated before [signing] began cannot be told from an old one, and may be ignored.
            self.signing_is_on &= skew >= self.world.labarchives.skew
            self.orders = {item: is_owed and self.signing_is_on for item, is_owed in self.orders.items()}
            self.world.labarchives.skew = skew

    @precondition(lambda self: self.reviewing)
    @rule()
    def close_reviews(self):
        async def close():
            async with self.world.engine() as engine:
                for review in await engine.store.reviews.open():
                    await engine.store.reviews.set(review.doc_id, close_wanted=True)

        self.run(close())

    @rule()
    def sync(self):
        self.run(self.world.sync(full=True))

    # The promises.

    def teardown(self):
        try:
            report = self.run(self.settle())
            self.check_archive(report)
            self.check_reviews()
            self.check_orders()
            assert self.sandbox.violations == []
        finally:
            self.run(self.sandbox.__aexit__())
            self.runner.close()
            shutil.rmtree(self.world.folder)

    async def settle(self):
        """The faults end, and an operator does what `status` says."""
        self.world.skew = 0
        for service in self.sandbox.services:
            service.faults.clear()
        await asyncio.sleep(300)
        await self.world.sync(full=True)
        async with self.world.store() as store:
            await store.jobs.revive(None)
            await store.jobs.add_all(
                Kind.REPAIR, [each.doc_id for each in await store.filings.after(0)], Priority.ASKED
            )
        return await self.world.sync(full=True)

    def check_archive(self, report):
        for paper in self.world.documents.papers.values():
            entries = self.world.entries(paper)
            if not paper.signatures or VIRUS in paper.pdf:
                assert entries == []
                continue
            assert entries, f"{paper.id} was missed"
            *superseded, current = entries
            assert_holds(current, paper)
            assert all(item.page.frozen for item in superseded), f"{paper.id} was filed twice"
            assert len({item.caption.rpartition("sigs:")[2][:2] for item in entries}) == len(entries)
        assert all("virus" in item.cause for item in report.attention), report.attention
        for branch in (*self.world.notebooks.books, *self.world.notebooks.branches.values()):
            assert_distinct(child.name for child in branch.children)
        for item in self.world.notebooks.items.values():
            assert_distinct(comment.text for comment in item.comments)

    def check_reviews(self):
        items, uploads = self.world.notebooks.items.values(), self.world.annotate.uploads
        filed = [paper for paper in self.world.documents.papers.values() if self.world.entries(paper)]
        assert_distinct(upload.pdf for upload in uploads)
        assert sorted(upload.pdf for upload in uploads) == sorted(paper.pdf for paper in filed if self.reviewing)
        assert_distinct(item.caption for item in items if "review-of" in item.caption)
        comments = [text for item in items for text in said(item)]
        for note in self.notes:
            assert sum(text.endswith(f"\n{note}") for text in comments) == 1
        for copy in uploads:
            assert sum(copy.code in text for text in comments) == 1
            assert_distinct(note["notetext"] for note in copy.notes)
        for copy, comment in self.comments:
            carried = any(f"\n{comment}\n" in note["notetext"] for note in copy.notes)
            assert carried or copy.meta.get("closedForComments")

    def check_orders(self):
        for item, is_owed in self.orders.items():
            sent = [paper for paper in self.world.documents.papers.values() if paper.pdf == item.data]
            assert len(sent) <= 1, "it was uploaded twice"
            assert not is_owed or (sent[0].shares and said(item)[0].startswith(("Sent", "Signed")))
        assert_distinct(self.world.documents.mail)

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

    def pages(self):
        return [branch for branch in self.world.notebooks.branches.values() if branch.is_page]

    def open_copies(self):
        return [each for each in self.world.annotate.uploads if not each.meta.get("closedForComments")]


def assert_distinct(things):
    assert [thing for thing, count in Counter(things).items() if count > 1] == [], "written twice"


def explore(number, **more):
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        **more,
    )
    with structlog.testing.capture_logs() as logs:
        run_state_machine_as_test(seed(number)(lambda: Machine()), settings=options)
    assert [line for line in logs if "met an unexpected" in str(line)] == []


@pytest.mark.parametrize("number", SEEDS)
def test_everything_is_done_exactly_once(number):
    explore(number, phases=[Phase.generate])


def test_the_machine_catches_a_resend_without_a_look(monkeypatch):
    async def blind(self, scope, intent):
        return None

    monkeypatch.setattr(Writer, "_look", blind)
    with pytest.raises(AssertionError, match="twice"):
        explore(0, phases=[Phase.generate], report_multiple_bugs=False)
