"""A short campaign, and proof that each of its judges can fail. `make campaign` is the long one."""

from types import SimpleNamespace

import pytest

from gpsconsole.control.connection import session
from gpsconsole.control.settings import history, proof, undo
from gpsconsole.control.settings.changes import apply
from gpsconsole.receivers.families.orion import driver as orion
from tests.campaign.judge import Observation
from tests.campaign.scenario import Scenario
from tests.families import subjects
from tests.rig import Rig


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
    "ublox": (18, 29, 61, 74, 50045, 50050, 60116),
    "unicore": (50004,),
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
    only_in_the_proof = SimpleNamespace(**vars(proof.planning) | {"has_already": broken})
    monkeypatch.setattr(proof, "planning", only_in_the_proof)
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
    rig = Rig("ublox", baud=115200, setup="factory")
    wanted = {"elevation_mask": 20, "constellations": ("gps", "glonass", "qzss", "sbas")}
    rig.set({"constellations": "gps"})  # so that the restart brings what is wanted of them

    async def work(session):
        await session.identify()
        seen = Observation(subjects()["ublox"], rig, session)
        await seen.run(apply(session, wanted), "restart", 2, 0)
        return dict(seen.of_change(wanted, save=False))

    assert "elevation_mask is 5" in rig.run(work)["false success"]


def test_an_undo_in_another_form_is_caught(monkeypatch):
    monkeypatch.setattr(undo, "_exact", lambda prepared: {})
    rig = Rig("ublox", generation="f9", baud=115200)
    rig.set({"CFG-RATE-MEAS": 500, "CFG-RATE-NAV": 2})

    async def take_back(session):
        return await undo.undo(session, await undo.prepare_undo(session))

    async def work(session):
        await session.identify()
        change = Observation(subjects()["ublox"], rig, session)
        await change.run(apply(session, {"fix_interval": 0.501}), None, 0, 0)
        seen = Observation(subjects()["ublox"], rig, session)
        await seen.run(take_back(session), None, 0, 0)
        return " ".join(detail for _, detail in seen.of_undo(change))

    assert "CFG-RATE-MEAS was 500, is 1000" in rig.run(work)
