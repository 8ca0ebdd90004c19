"""What must hold after each step, and once the faults have ended."""

import asyncio
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

from hypothesis.stateful import invariant

from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import envelopes
from signbridge.sandbox.labarchives import VIRUS
from tests.flows.evidence.support import validities
from tests.flows.machine.lab import CAROL, Lab, as_it_is, content_of, keys_on
from tests.support.world import DAY, assert_holds, said


class Promises(Lab):
    @invariant()
    def no_entry_of_a_persons_changes(self):
        assert {item: as_it_is(item) for item in self.theirs} == self.theirs, "a person's entry was written to"
        assert {item: len(item.comments) for item in self.private} == self.private, "a person's entry got a comment"

    @invariant()
    def no_document_leaves_its_route(self):
        for paper in self.documents.papers.values():
            book, folders = "Group" if paper.name == "Group" else "Lab records", ("Signed",)
            if paper.name == "Наказ":  # where the routes say, if the request cannot be proven
                folders = ("Orders", "Signed", "Carol")
            elif paper.name == "Paper" and CAROL in (paper.author, *paper.shares):
                folders = ("Carol",)
            for item in self.entries(paper):
                assert paper.name != "Private"
                assert item.page.path.startswith(folders), f"a document left its route: {item.page.path}"
                assert item.page.book.name == book or (paper.name == "Наказ" and item.page.path.startswith("Orders"))

    @invariant()
    def nothing_is_sent_against_the_config(self):
        uploaded = [upload.pdf for upload in self.world.annotate.uploads]
        papers = self.documents.papers.values()
        assert not any(each.pdf in uploaded for each in papers if each.name == "Quiet"), "a review that no route wants"
        assert not any(map(self.sent_as, self.never_sent)), "an order from while signing was off was sent"

    @invariant()
    def every_complete_is_true(self):
        for item in self.orders:
            if any(key.startswith("complete") for key in keys_on(item)):
                (paper,) = self.sent_as(item)
                assert paper.signatures and paper.id not in self.broken, '"Complete" was not true'

    @invariant()
    def every_intact_is_true(self):
        self.check_intact(but=self.damaged)  # those may not have been read back yet

    def teardown(self):
        try:
            report = self.settle()
            self.check_intact(but=())
            if self.damaged:
                self.check_damage_is_reported(report)
                report = self.run(self.repair())
            self.no_entry_of_a_persons_changes()
            self.no_document_leaves_its_route()
            self.nothing_is_sent_against_the_config()
            self.every_complete_is_true()
            self.check_nothing_waits_unseen(report)
            self.check_archive(report)
            self.check_reviews()
            self.check_orders()
            self.check_local_copy()
            self.check_evidence()
            self.check_nothing_is_left_to_write()
            assert self.sandbox.violations == []
        finally:
            self.run(self.sandbox.__aexit__())
            self.runner.close()
            shutil.rmtree(self.world.folder)

    def settle(self):
        """The faults end. A deletion shows only at the weekly read-back, and a provider is asked again after hours."""
        self.world.skew = 0
        self.end_faults()
        self.change(skips_quiet=False)
        self.run(asyncio.sleep(8 * DAY if self.damaged else DAY if self.collects else 300))
        self.sync()
        self.sync()
        return self.last_report

    async def repair(self):
        """Only what a rule has damaged."""
        async with self.world.store() as store:
            await store.jobs.add_all(Kind.REPAIR, await store.filings.among(self.damaged), Priority.ASKED)
        if self.collects:
            await self.world.sync()
            async with self.world.store() as store:
                ids = await store.evidence.with_entry_or_claim(list(self.damaged))
                await store.jobs.add_all(Kind.EVIDENCE_REPAIR, ids, Priority.ASKED)
        return await self.world.sync(full=True)

    def check_intact(self, but):
        if (path := self.world.state / "signbridge.db").exists():
            with closing(sqlite3.connect(path)) as db:
                intact = db.execute("SELECT doc_id, entry_id FROM filings WHERE verdict = 'intact'").fetchall()
            for doc_id, entry_id in intact:
                assert doc_id in but or content_of(self.notebooks.items[entry_id]) == self.documents.papers[doc_id].pdf

    def check_damage_is_reported(self, report):
        reported = shown_in(report)
        assert all(each in reported or self.entries(self.documents.papers[each]) for each in self.damaged)

    def check_nothing_waits_unseen(self, report):
        """Whatever has not been done shows in `status`, or in a comment on the entry that asked for it."""
        with closing(sqlite3.connect(self.world.state / "signbridge.db")) as db:
            jobs = db.execute("SELECT kind, key, doc_id FROM jobs WHERE trouble NOT NULL OR due = 0").fetchall()
        shown = shown_in(report)
        assert [job for job in jobs if shown.isdisjoint((job[1].split()[0], job[2]))] == [], "a job waits unseen"
        assert all(keys_on(item) or item.id in shown for item in self.orders), "an order got no answer"

    def check_nothing_is_left_to_write(self):
        before = self.sandbox.writes_seen, self.sandbox.provider.counts.total()
        self.sync()
        assert (self.sandbox.writes_seen, self.sandbox.provider.counts.total()) == before, "a quiet sync did something"

    def check_evidence(self):
        """Each signature has its proof in one entry, and is still valid after the signer's certificate has ended."""
        for paper in self.documents.papers.values():
            entries = self.long_term_entries(paper)
            if not self.collects or not self.entries(paper):
                assert entries == []
                continue
            assert all(item.page.frozen for item in entries[:-1]), f"evidence was filed twice: {paper.id}"
            too_late = {doc_id for each in self.last_report.notices if each.kind == "too late" for doc_id in each.ids}
            if not entries and self.years_have_passed and paper.id in self.damaged & too_late:
                continue  # its entry was deleted and the database lost, when no new proof could be had
            if paper.id not in self.broken | self.future_dated:
                assert entries, f"evidence was missed: {paper.id}"
                found = validities(self.world, entries[-1].data, years_on=3)
                assert found == ["valid"] * len(paper.signatures), f"a signature lacks proof: {paper.id}"

    def check_archive(self, report):
        for paper in self.documents.papers.values():
            entries = self.entries(paper)
            if not paper.signatures or VIRUS in paper.pdf or paper.name == "Private":
                assert entries == []
                continue
            assert entries, f"a document was missed: {paper.id}, {report}"
            *superseded, _ = entries
            counts = [len(envelopes.open_envelope(item.data)[1]) for item in entries]
            assert all(item.page.frozen for item in superseded), f"a document was filed twice: {paper.id}"
            assert_distinct(counts)
            assert counts[-1] == len(paper.signatures), "a signature was missed"
            if entries[-1].caption.endswith("]"):
                assert_holds(entries[-1], paper)
        expected = self.broken | {paper.id for paper in self.documents.papers.values() if VIRUS in paper.pdf}
        stuck = [item.cause for item in report.attention if not (item.ids and expected.issuperset(item.ids))]
        assert stuck == [], "something is stuck"
        assert report.is_healthy
        for branch in (*self.notebooks.books, *self.notebooks.branches.values()):
            assert_distinct(child.name for child in branch.children)
        for item in self.notebooks.items.values():
            assert_distinct(comment.text for comment in item.comments)

    def check_local_copy(self):
        for paper in self.documents.papers.values() if "local_copy" in self.world.settings else ():
            folders = list(self.world.folder.glob(f"copy/paperless-{paper.id} *"))
            assert len(folders) == bool(entries := self.entries(paper))
            for folder in folders:
                assert (folder / "document.pdf").read_bytes() == paper.pdf
                assert entries[-1].data in [path.read_bytes() for path in folder.glob("signed-*")]

    def check_reviews(self):
        items, uploads = [*self.ours(), *self.by_hand], self.world.annotate.uploads
        filed = [paper for paper in self.documents.papers.values() if self.entries(paper) and paper.name != "Quiet"]
        assert_distinct(upload.pdf for upload in uploads)
        assert sorted(upload.pdf for upload in uploads) == sorted(paper.pdf for paper in filed if self.reviewing)
        exports = [item for item in items if "review copy" in item.filename]
        assert len(exports) <= sum(bool(each.notes and each.meta.get("closedForComments")) for each in uploads), "twice"
        assert_distinct(item.caption for item in exports if "review-of" in item.caption)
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
            sent = self.sent_as(item)
            assert len(sent) <= 1, "it was uploaded twice"
            assert not is_owed or (sent and sent[0].shares and keys_on(item)[0].startswith(("sent", "signed")))
            assert_distinct(keys_on(item))
        assert_distinct((Counter(self.documents.mail) - Counter(self.asked_again)).elements())


def shown_in(report):
    """The documents and entries that `status` names, dismissed ones included."""
    return {each for item in (*report.attention, *report.notices) for each in item.ids}


def assert_distinct(things):
    assert [thing for thing, count in Counter(things).items() if count > 1] == [], "written twice"
