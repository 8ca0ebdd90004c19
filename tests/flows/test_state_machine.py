"""Mixes documents, signatures, remarks, orders, changes, faults, crashes and lost state, then checks the promises."""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from signbridge.writing.safe_write import Writer
from tests.flows.machine.changes import Changes
from tests.flows.machine.mishaps import Mishaps
from tests.flows.machine.people import People
from tests.flows.machine.promises import Promises
from tests.flows.machine.providers import Providers
from tests.flows.machine.second_thoughts import SecondThoughts

EXAMPLES = int(os.environ.get("MACHINE_EXAMPLES", "6"))
SEEDS = range(int(os.environ.get("MACHINE_SEEDS", "2")))


class Machine(People, SecondThoughts, Changes, Mishaps, Providers, Promises):
    pass


@pytest.mark.parametrize("number", SEEDS)
def test_everything_is_done_exactly_once(number, logs):
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_state_machine_as_test(seed(number)(lambda: Machine()), settings=options)
    assert [line for line in logs if "met an unexpected" in str(line)] == []


def test_the_machine_catches_a_resend_without_a_look(monkeypatch, logs):
    async def blind(self, scope, intent):
        return None

    monkeypatch.setattr(Writer, "_look", blind)
    machine = Machine()
    machine.configure(oauth=False, review=False, serial=False, copy=False, carol_sends=False, evidence=False)
    machine.lose_replies("labarchives", {"lands": True}, times=3)
    with pytest.raises(AssertionError, match="twice"):
        machine.teardown()


def test_a_review_on_a_persons_entry_is_found_again_after_the_clock_went_back(logs):
    machine = Machine()
    machine.configure(oauth=False, review=True, serial=True, copy=False, carol_sends=False, evidence=False)
    machine.attach_the_signed_file_by_hand(lose=True)
    machine.jump_clock(ours=False, skew=-3600)
    machine.attach_the_signed_file_by_hand(lose=True)
    machine.teardown()  # it checks the promises, among them that the link to each review is given once
