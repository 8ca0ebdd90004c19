"""Mixes documents, signatures, remarks, orders, changes, faults, crashes and lost state, then checks the promises."""

import os

import pytest
import structlog
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from signbridge.writing.safe_write import Writer
from tests.flows.machine.changes import Changes
from tests.flows.machine.mishaps import Mishaps
from tests.flows.machine.people import People
from tests.flows.machine.promises import Promises
from tests.flows.machine.second_thoughts import SecondThoughts

EXAMPLES = int(os.environ.get("MACHINE_EXAMPLES", "12"))
SEEDS = range(int(os.environ.get("MACHINE_SEEDS", "2")))


class Machine(People, SecondThoughts, Changes, Mishaps, Promises):
    pass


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
