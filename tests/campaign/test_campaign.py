"""A short campaign, and proof that each of its judges can fail. `make campaign` is the long one."""

import pytest

from gpsconsole.control.connection import session
from gpsconsole.control.settings import history, proof, undo
from gpsconsole.receivers.families.orion import driver as orion
from tests.campaign.scenario import Scenario
from tests.families import subjects


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", subjects())
def test_no_judge_finds_a_fault(model, seed):
    scenario = Scenario(model, seed).run()
    assert scenario.findings == []
    assert scenario.tally["plans"] == 10


def finds(model, verdict):
    findings = (found for seed in range(30) for found in Scenario(model, seed).run().findings)
    return any(found.startswith(verdict) for found in findings)


_ONCE_WRONG = {
    "ublox": (52, 145, 277, 628, 929, 1101, 1300, 1381, 1388, 1839, 2257, 2526),
    "zodiac": (20, 730, 985, 1129, 1159, 1380),
    "garmin": (232, 488, 507),
}


@pytest.mark.parametrize(
    ("model", "seed"), [(model, seed) for model, seeds in _ONCE_WRONG.items() for seed in seeds]
)
def test_scenarios_that_once_went_wrong(model, seed):
    assert Scenario(model, seed).run().findings == []


def any_reply(reading, wanted):
    return reading.value is not None


def nearly(reading, wanted):
    numbers = type(reading.value) is int and type(wanted) is int
    return abs(reading.value - wanted) <= 1 if numbers else reading.value == wanted


@pytest.mark.parametrize("broken", [any_reply, nearly])
def test_a_broken_comparison_is_caught(monkeypatch, broken):
    monkeypatch.setattr(proof, "has_already", broken)
    assert finds("orion", "false proof")


def test_a_write_that_resets_a_neighbour_is_caught(monkeypatch):
    plan = orion.Orion.plan
    monkeypatch.setattr(
        orion.Orion, "plan", lambda self, new, now: plan(self, new, {**now, "rate.gsa": 0})
    )
    assert finds("orion", "unasked change")


def test_an_undo_that_leaves_a_key_out_is_caught(monkeypatch):
    keep = history.PendingEntry.keep
    monkeypatch.setattr(
        history.PendingEntry,
        "keep",
        lambda self, old, new: keep(self, dict([*old.items()][1:]), new),
    )
    assert finds("orion", "false undo")


def test_a_receiver_left_in_another_mode_is_caught(monkeypatch):
    async def never(self):
        return []

    monkeypatch.setattr(session.Session, "restore_mode", never)
    monkeypatch.setattr(session.Session, "left_as", "")
    assert finds("zodiac", "unasked change")


def test_a_change_that_a_restart_took_is_caught(monkeypatch):
    async def never(session, results, disturb):
        return []

    monkeypatch.setattr(proof, "find_no_longer_in_force", never)
    assert Scenario("ublox", 34).run().tally["false success"]


def test_an_undo_in_another_form_is_caught(monkeypatch):
    monkeypatch.setattr(undo, "_exact", lambda prepared: {})
    assert "in another form" in " ".join(Scenario("ublox", 10).run().findings)
