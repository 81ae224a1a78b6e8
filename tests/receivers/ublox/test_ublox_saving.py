"""Saving on each kind of u-blox, judged by what a power cycle brings."""

import copy

import pytest

from tests.receivers.ublox.units import commands, fast, undo_last
from tests.rig import Rig, outcomes

CHANGE = {"elevation_mask": 20, "rate.zda": 2, "pps_length": 0.2}


def after_a_power_cycle(rig):
    rig.power_cycle()
    return {key: rig.truth[key] for key in CHANGE}


@pytest.mark.parametrize(
    ("switches", "outcome", "told", "lasts"),
    [
        ({"generation": "m9"}, "verified", "in flash", True),
        ({"generation": "f9t", "stored_reply": "all"}, "verified", "in flash", True),
        ({"generation": "m10"}, "verified", "backup battery", True),
        ({"generation": "m10", "absent_flash": "nak"}, "verified", "backup battery", True),
        ({"generation": "m9", "stored_reply": "nak"}, "mismatch", "running settings", True),
        ({"generation": "m8"}, "verified", "shows a flash", True),
        ({"generation": "7", "flash_device": 16}, "verified", "battery", True),
        ({"flash": "off", "battery": "off"}, "verified", "only as long as its battery", False),
        ({"saves": "ignored"}, "unconfirmed", "switch it off and on", False),
        ({"saves": "nothing"}, "mismatch", "running settings are as asked", False),
    ],
    ids=str,
)
def test_a_save_says_only_what_can_be_shown(switches, outcome, told, lasts):
    rig = fast(**switches)
    *changes, save = rig.set(CHANGE, save=True).results
    assert {each.outcome for each in changes} == {"verified"}
    assert (save.key, save.outcome, told in save.reason) == ("save", outcome, True)
    assert {key: rig.truth[key] for key in CHANGE} == CHANGE
    assert (after_a_power_cycle(rig) == CHANGE, rig.simulator.harm) == (lasts, [])


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_nothing_is_saved_unasked(generation):
    rig = fast(generation)
    saved = rig.simulator.saved_settings()
    assert "Not saved" in " ".join(rig.set(CHANGE).notes)
    assert rig.simulator.saved_settings() == saved


def test_a_save_by_keys_leaves_other_unsaved_changes_unsaved():
    rig = fast("m9")
    rig.set({"platform": "land"})
    rig.set({"elevation_mask": 20}, save=True)
    assert rig.simulator.saved_settings()["platform"] == "default"


def test_a_short_interval_is_saved_with_the_speed_that_carries_it():
    rig = Rig("ublox", generation="m9")
    rig.set({"baud": 230400})
    assert rig.set({"fix_interval": 0.1}, save=True).exit_code == 0
    assert (rig.simulator.saved_settings()["baud"], rig.simulator.harm) == (230400, [])


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_a_change_that_failed_is_not_saved(generation):
    rig = fast(generation, ignore="elevation_mask")
    assert outcomes(rig.set(CHANGE, save=True))["save"] == "mismatch"
    assert not [each for each in commands(rig) if each.startswith(("0609", "068a0002", "068a0004"))]


@pytest.mark.parametrize("switches", [{}, {"flash": "off"}, {"stored_reply": "all"}], ids=str)
def test_undo_puts_each_layer_back_exactly(switches):
    rig = fast("m9", **switches)
    rig.set({"elevation_mask": 10}, save=True)
    rig.set({"elevation_mask": 15})
    before = copy.deepcopy(rig.simulator.store.layers)
    rig.set(CHANGE, save=True)
    assert outcomes(undo_last(rig))["save"] == "verified"
    assert rig.simulator.store.layers == before


def test_undo_on_a_legacy_unit_saves_the_old_values():
    rig = fast()
    before = rig.simulator.saved_settings()
    rig.set(CHANGE, save=True)
    assert outcomes(undo_last(rig))["save"] == "verified"
    assert rig.simulator.saved_settings() == before


def test_an_undo_is_not_verified_on_layers_that_never_showed_the_save():
    rig = fast("m9", stored_reply="nak")
    rig.set(CHANGE, save=True)
    assert outcomes(undo_last(rig))["save"] == "unconfirmed"


def test_saving_nmea_off_keeps_ubx_on_where_we_had_to_switch_it_on():
    rig = fast("m9", ubx_output="off")
    assert rig.set({"nmea_output": False}, save=True).exit_code == 0
    rig.power_cycle()
    assert outcomes(rig.set({"nmea_output": True})) == {"nmea_output": "verified"}


@pytest.mark.parametrize("slower", [{"rate.gll": 2}, {"rate.rmc": 15, "rate.gsa": 30}])
def test_output_that_fills_the_line_is_not_saved_even_if_the_estimate_just_fits(slower):
    """In the second case the estimate is 951 bytes of 960, which one more satellite overturns."""
    rig = Rig("ublox", generation="m9", baud=9600, setup="unsaved")
    saved = rig.simulator.saved_settings()
    assert outcomes(rig.set(slower, force=True, save=True))["save"] == "mismatch"
    assert rig.simulator.saved_settings() == saved
