"""What people do and then undo, and what they do that resembles signbridge's own work.

Each move is a short sequence with syncs in it, because chance would seldom put its steps in the right order.
"""

import asyncio

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from signbridge.sandbox.notebooks import UID
from tests.flows.machine.lab import CAROL, Lab, as_it_is
from tests.support import operating
from tests.support.world import ADA, BOB, DAY


class SecondThoughts(Lab):
    @rule(lose=st.booleans())
    def attach_the_signed_file_by_hand(self, lose):
        """The person whose uid is in the config does so, under the name that signbridge would choose."""
        _, neighbour = self.filed_document()
        paper = self.documents.add("Paper", signers=[ADA])
        if not neighbour.page.frozen:
            name = self.notebooks.people[UID][1]
            item = self.notebooks.attach(neighbour.page, "Paper.pdf", paper.signed_file(), "My own copy", by=name)
            self.theirs[item] = as_it_is(item)
            self.by_hand.add(item)
        if lose:
            self.lose_state()
        self.sync()
        self.documents.sign(paper, BOB)

    @precondition(lambda self: not self.reviewing)
    @rule()
    def copy_an_entry_and_replace_the_original_then_restore(self):
        paper, item = self.filed_document()
        backup, signed = operating.back_up(self.world), item.data
        self.run(asyncio.sleep(60))
        with self.by_a_person() as made:
            self.notebooks.copy(item, self.notebooks.page(f"Copy {len(self.notebooks.items)}"))
        self.notebooks.edit(item, data=paper.pdf)
        operating.restore(self.world, backup)
        self.forget_orders()
        self.sync()
        self.documents.sign(paper, BOB)
        self.sync()
        self.no_entry_of_a_persons_changes()
        # A new database could not tell this copy from a filing, which is documented. So it is tidied away.
        (copy,) = made
        self.notebooks.delete(copy)
        del self.theirs[copy], self.private[copy]
        if item.data == paper.pdf:
            self.notebooks.edit(item, data=signed)
        self.damaged.add(paper.id)

    @precondition(lambda self: not self.reviewing)
    @rule()
    def delete_an_entry_and_bring_it_back(self):
        paper, item = self.filed_document()
        self.notebooks.delete(item)
        self.run(asyncio.sleep(8 * DAY))
        self.sync()
        self.notebooks.restore(item)
        self.documents.sign(paper, BOB)
        self.sync()

    @rule()
    def share_a_draft_with_the_wrong_account(self):
        self.end_faults()
        paper = self.documents.add("Paper", awaiting=[CAROL, ADA])
        self.sync()
        self.documents.take_off(paper, CAROL)
        self.documents.sign(paper, ADA)

    @rule(lose=st.booleans())
    def take_a_signer_off_and_put_them_back(self, lose):
        item, paper = self.sent_order(f"{ADA} {BOB}")
        self.documents.take_off(paper, BOB)
        self.edit_order(item, ADA)
        # If both other clocks differ from Paperless's in the same direction, a new database cannot tell the entry
        # from a copy, and asks nobody. docs/guarantees.md says so.
        if lose and self.world.skew * self.world.labarchives.skew <= 0:
            self.lose_state()
            self.sync()
        self.edit_order(item, f"{ADA} {BOB}")
        self.asked_again.append((BOB, paper.id))
        assert BOB in paper.shares, "a signer who was put back was not asked"

    @rule()
    def sign_a_request_with_a_broken_signature(self):
        _, paper = self.sent_order(ADA)
        self.documents.sign(paper, ADA)
        paper.signatures[0] = paper.signatures[0][:-1] + bytes([paper.signatures[0][-1] ^ 1])
        self.broken.add(paper.id)

    def filed_document(self):
        self.end_faults()
        paper = self.documents.add("Paper", signers=[ADA])
        self.sync()
        (item,) = self.entries(paper)
        return paper, item

    def sent_order(self, addresses):
        self.end_faults()
        self.run(self.begin_signing())
        item = self.attach_order(in_group=False, addresses=addresses)
        self.sync()
        (paper,) = self.sent_as(item)
        return item, paper

    def edit_order(self, item, addresses):
        self.run(asyncio.sleep(60))
        self.notebooks.edit(item, caption=f"#sign {addresses}")
        self.theirs[item] = as_it_is(item)
        self.sync()
