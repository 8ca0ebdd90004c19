"""What happens to the collection of evidence: providers fail, it is turned off for a while, and years pass."""

import asyncio

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from signbridge.sandbox.provider import YEAR
from tests.flows.machine.lab import Lab
from tests.support.world import ADA, DAY


class Providers(Lab):
    @precondition(lambda self: self.collects)
    @rule(call=st.sampled_from(["*", "ocsp", "timestamp"]), flaw=st.sampled_from([None, "signature", "refusal"]))
    def file_while_the_provider_fails(self, call, flaw):
        """Filing never waits for a provider."""
        self.end_faults()
        provider, paper = self.sandbox.provider, self.documents.add("Paper", signers=[ADA])
        if flaw:
            provider.flaws = dict.fromkeys(["ocsp", "crl", "timestamp"] if call == "*" else [call], flaw)
        else:
            provider.faults.append(Fault(call, status=503, times=LASTING))
        self.sync()
        assert len(self.entries(paper)) == 1, "a filing waited for a provider"
        provider.flaws.clear()
        self.end_faults()

    @precondition(lambda self: self.collects)
    @rule()
    def file_while_evidence_is_off(self):
        self.documents.add("Paper", signers=[ADA])
        asked = self.sandbox.provider.counts.total()
        del self.world.settings["evidence"]
        self.sync()
        self.world.set(evidence={})
        assert self.sandbox.provider.counts.total() == asked, "a provider was asked while evidence was off"

    @precondition(lambda self: self.collects and not self.reviewing and not self.years_have_passed)
    @rule()
    def wait_until_proof_must_be_renewed(self):
        """The signers' certificates end meanwhile, and the timestamp server's is left with less than a year."""
        self.years_have_passed = True
        self.end_faults()
        self.change(skips_quiet=False)
        self.run(asyncio.sleep(DAY))
        self.sync()
        self.run(asyncio.sleep(4.2 * YEAR))
