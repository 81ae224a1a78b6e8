"""A short campaign, and proof that its judge can fail. `make campaign` runs the long one."""

import pytest

from gpsconsole.control import proof
from tests.campaign.scenario import Scenario


@pytest.mark.parametrize("seed", [*range(24), 1646, 2914])
def test_no_false_proof_no_hang_and_no_lost_receiver(seed):
    assert Scenario(seed).run().findings == []


def any_reply(reading, wanted):
    return reading.value is not None


def nearly(reading, wanted):
    numbers = type(reading.value) is int and type(wanted) is int
    return abs(reading.value - wanted) <= 1 if numbers else reading.value == wanted


@pytest.mark.parametrize("broken", [any_reply, nearly])
def test_a_broken_comparison_is_caught(monkeypatch, broken):
    monkeypatch.setattr(proof, "has_already", broken)
    findings = (found for seed in range(8) for found in Scenario(seed).run().findings)
    assert next(findings).startswith("false proof")
