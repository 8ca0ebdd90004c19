"""What people do.

No precondition looks at the sandbox: how far a sync gets varies, and Hypothesis needs the same rules on offer each
time that it repeats some steps.
"""

import hashlib

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from signbridge.domain.seals import Seal
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.pdfs import make_pdf
from tests.flows.machine.lab import CAROL, TAGS, Lab, content_of, keys_on, pick, which
from tests.support.world import ADA, BOB, DAY


class People(Lab):
    @rule(
        title=st.sampled_from(["Paper", "Paper", "Group", "Private"]),
        seen_by=st.sampled_from([{}, {"awaiting": [CAROL]}, {"author": CAROL}]),
        signers=st.integers(0, 2),
        age=st.sampled_from([0, 400 * DAY, -400 * DAY]),
        withsign=st.sampled_from(["envelope", "indefinite", "no content", "too few", "empty", "damaged"]),
        infected=st.sampled_from([False, False, False, True]),
    )
    def add_document(self, title, seen_by, signers, age, withsign, infected):
        pdf = make_pdf(f"{VIRUS.decode()} {len(self.documents.papers)}") if infected else None
        paper = self.documents.add(title, pdf, signers=[ADA, BOB][:signers], age=age, withsign=withsign, **seen_by)
        if age < 0 and signers:
            self.future_dated.add(paper.id)

    @rule(number=which, unlisted=st.booleans())
    def sign(self, number, unlisted):
        paper = pick(self.documents.papers.values(), number)
        if paper.name != "Наказ" or paper.shares:  # nobody can sign an upload before it is shared
            self.documents.sign(paper, ADA if paper.shares.get(ADA) != 3 else BOB, unlisted=unlisted)

    @rule(in_group=st.booleans(), tag=st.sampled_from(TAGS))
    def order(self, in_group, tag):
        self.run(self.begin_signing())
        self.attach_order(in_group, tag=tag)

    @rule(in_group=st.booleans())
    def order_between_two_databases(self, in_group):
        self.lose_state()
        self.attach_order(in_group, is_owed=False)

    @precondition(lambda self: self.reviewing)
    @rule(number=which)
    def discuss(self, number):
        if not self.open_copies():
            return
        copy = pick(self.open_copies(), number)
        self.notes.append(text := f"note {len(self.notes)}.")
        self.world.annotate.note(copy, BOB, text)
        for item in (
            item
            for item in self.notebooks.items.values()
            if item not in self.private and any(copy.code in c.text for c in item.comments)
        ):
            self.comments.append((copy, text := f"comment {len(self.comments)}."))
            self.notebooks.comment(item, text)

    @precondition(lambda self: self.reviewing)
    @rule()
    def close_reviews(self):
        async def close():
            async with self.world.engine() as engine:
                async for review in engine.store.reviews.each_open():
                    await engine.store.reviews.set(review.doc_id, close_wanted=True)

        self.run(close())

    @rule(number=which)
    def freeze_page(self, number):
        if self.pages():
            pick(self.pages(), number).frozen = True

    @rule(number=which)
    def hide_notebook(self, number):
        pick(self.notebooks.books, number).hidden = True

    @precondition(lambda self: not self.reviewing)
    @rule(number=which)
    def delete_page(self, number):
        if self.pages() and not any(each.frozen for each in self.pages()):
            page = pick(self.pages(), number)
            if not page.name.startswith("Orders") and self.may_damage(page.items):
                self.notebooks.delete(page)

    @precondition(lambda self: not self.reviewing)
    @rule(number=which)
    def replace_a_file_and_edit_its_marker_to_fit(self, number):
        items = [item for item in self.ours() if content_of(item)]
        if items and not any(each.frozen for each in self.pages()) and self.may_damage([item := pick(items, number)]):
            unsigned = content_of(item)
            caption = item.caption.replace(*(hashlib.sha256(each).hexdigest() for each in (item.data, unsigned)))
            self.notebooks.edit(item, data=unsigned, caption=caption)

    @rule(number=which, how=st.sampled_from(["entry", "beside it", "page", "notebook"]))
    def copy(self, number, how):
        items = [*self.ours(), *(order for order in self.orders if order.comments)]
        if not items:
            return
        item, name = pick(items, number), f"Copy {len(self.notebooks.items)}"
        originals = [each for each in self.notebooks.items.values() if each.page.book is item.page.book]
        is_unsent = any(not any(key.startswith("sent") for key in keys_on(order)) for order in self.orders)
        # A copy is known by its later date, and one of an order that has not gone out is an order too.
        if is_unsent or self.damaged or any(each.created + 3 > self.world.labarchives.now() for each in originals):
            return
        self.copied |= self.papers_in(originals)
        with self.by_a_person():
            if how == "notebook":
                self.notebooks.clone(item.page.book, name)
            elif how == "page":
                self.notebooks.copy_branch(item.page, item.page.book, name)
            else:
                self.notebooks.copy(item, self.notebooks.page(name) if how == "entry" else item.page)

    @rule(number=which, what=st.sampled_from(["marker", "sent", "export", "evidence"]), own_notebook=st.booleans())
    def type_a_marker(self, number, what, own_notebook):
        paper, name = pick(self.documents.papers.values(), number), f"Mine {len(self.notebooks.items)}"
        page = self.notebooks.page(name, self.notebooks.add_book(name) if own_notebook else None)
        pdf = make_pdf(name)
        with self.by_a_person():
            captions = {
                "marker": f"[sb1 paperless:{paper.id} sigs:9 sha256:{hashlib.sha256(pdf).hexdigest()}]",
                "evidence": f"[sb1 evidence-of:{paper.id} sha256:{hashlib.sha256(pdf).hexdigest()}]",
                "export": f"[sb1 review-of:{paper.id}]",
            }
            item = self.notebooks.attach(page, "mine.pdf", pdf, captions.get(what, ""))
            if what == "sent":
                self.notebooks.comment(item, str(Seal.over(f"sent-{paper.id}", "Sent for signature.")))

    def may_damage(self, items):
        """With its original gone, a copy cannot be told from a filing. That is documented, and not tried here."""
        if self.copied.isdisjoint(papers := self.papers_in(items)):
            self.damaged |= papers
            return True
        return False
