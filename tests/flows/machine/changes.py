"""Ordinary changes to the config: of routes, users and accounts, of what is turned on, and of the language."""

import asyncio

from hypothesis import strategies as st
from hypothesis.stateful import rule

from signbridge.cli.dismiss import _dismiss
from signbridge.sandbox.notebooks import UID
from tests.flows.machine.lab import OLENA, Lab
from tests.support.world import ADA


class Changes(Lab):
    @rule()
    def change_a_route_between_filing_and_skipping(self):
        """No "Quiet" document may go for review under either form of its route."""
        if not self.skips_quiet:
            self.documents.add("Quiet", signers=[ADA])
            self.sync()
        self.change(skips_quiet=not self.skips_quiet)

    @rule(user=st.sampled_from(["olena", "koval", None]))
    def change_the_user_of_a_notebook(self, user):
        """Olena is renamed in the config, or leaves her notebook and her route to the default user, or comes back."""
        self.group.rights = {OLENA if user else UID: True}
        self.change(group_user=user)

    @rule()
    def rename_an_account(self):
        self.change(carols_name="office" if self.carols_name == "carol" else "carol")

    @rule()
    def change_the_language(self):
        self.change(language="uk" if self.language == "en" else "en")

    @rule(in_group=st.booleans())
    def order_while_signing_is_off(self, in_group):
        self.run(self.begin_signing())
        self.change(sends=False)
        self.sync()
        self.never_sent.add(self.attach_order(in_group, is_owed=False))
        self.run(asyncio.sleep(600))
        self.change(sends=True)
        # Which older backup knows of the break, and so whether the order counts after a restore, is not promised.
        self.backups.clear()
        self.forget_orders()

    @rule()
    def dismiss_what_needs_attention(self):
        self.sync()
        if ids := [str(each) for item in self.last_report.attention for each in item.ids]:
            self.run(_dismiss(self.world.config, ids, "It may stay as it is."))

    @rule()
    def dismiss_a_withdrawn_document_that_comes_back(self):
        paper = self.documents.add("Paper", awaiting=[ADA])
        self.sync()
        paper.accessible = False
        self.dismiss_what_needs_attention()
        paper.accessible = True
        self.documents.sign(paper, ADA)
