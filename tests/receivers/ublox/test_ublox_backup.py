"""A profile as a backup, the factory's values, the presets for jobs, and holding a position."""

import json
import tomllib
from pathlib import Path

import pytest

from gpsconsole.receivers.families.ublox import keys
from tests.receivers.ublox.units import GENERATIONS, act, fast, undo_last
from tests.rig import Rig

MODEL = ("--model", "ublox")
DATA = Path(__file__).parents[2] / "data"
UNUSUAL = {"CFG-UART2-BAUDRATE": 57600, "CFG-NMEA-HIGHPREC": True, "CFG-NAVSPG-OUTFIL_PDOP": 99}


def ram(rig):
    rig.wire.catch_up()
    return dict(rig.simulator.store.layers["ram"])


def profile(rig, verb, file, *more):
    return rig.cli("profile", verb, "SOURCE", file, *MODEL, "--yes", *more)


def differences(rig, file):
    found = json.loads(profile(rig, "diff", file, "--json").stdout)["differences"]
    return {each["key"]: each["wanted"] for each in found}


@pytest.mark.parametrize("everything", [(), ("--all",)], ids=["plain", "all"])
def test_a_profile_brings_back_every_key_after_a_factory_restart(everything, tmp_path):
    rig, file = fast("f9"), tmp_path / "unit.toml"
    rig.set(UNUSUAL | {"usb.rate.zda": 3})
    before = ram(rig)
    assert profile(rig, "save", file, *everything).exit_code == 0
    assert (file.read_text().count("\nCFG-") > 600) == bool(everything)
    act(rig, "restart", mode="factory")
    assert {"uart2.baud", "CFG-NMEA-HIGHPREC", "usb.rate.zda"} < differences(rig, file).keys()
    assert (profile(rig, "apply", file).exit_code, ram(rig)) == (0, before)
    assert differences(rig, file) == {}


def as_named(key):
    """A key or a legacy message of the simulator, as a profile names it."""
    return (
        keys.name_of(key) if type(key) is int else {(0x1B,): "CFG-USB", (0, 2): "uart2.baud"}[key]
    )


@pytest.mark.parametrize("name", ["neo-7p", "bn220", "m9n", "f9t-201"])
def test_a_real_unit_gets_back_all_bytes_that_are_not_named_as_lost(name, shared, tmp_path):
    rig = Rig("ublox", dump=shared / "exchanges" / "ublox" / f"{name}-dump.txt", port="usb")
    before, file = ram(rig), tmp_path / "unit.toml"
    saved = profile(rig, "save", file, "--json")
    act(rig, "restart", mode="factory")
    assert ram(rig) != before
    assert (saved.exit_code, profile(rig, "apply", file, "--force").exit_code) == (0, 0)
    differing = {as_named(key) for key, value in ram(rig).items() if before[key] != value}
    assert differing <= json.loads(saved.stdout)["left_out"].keys()
    assert all(key.startswith(("CFG-HW", "CFG-USB", "CFG-TP-DUTY", "uart2.b")) for key in differing)
    assert rig.simulator.harm == []


def test_what_a_profile_cannot_keep_is_named(tmp_path):
    told = profile(fast("m8"), "save", tmp_path / "unit.toml").stderr
    assert "Not kept: CFG-ANT" in told
    assert "# Not kept: CFG-ANT" in (tmp_path / "unit.toml").read_text()


def test_a_factory_restart_names_what_it_erases_and_undo_brings_that_back():
    rig = fast("f9")
    rig.set(UNUSUAL)
    before = ram(rig)
    refused = rig.cli("run", "SOURCE", "restart", "factory", *MODEL)
    assert (refused.exit_code, "CFG-NMEA-HIGHPREC" in refused.stderr) == (2, True)
    act(rig, "restart", mode="factory")
    assert (undo_last(rig).exit_code, ram(rig)) == (0, before)


def test_the_factory_preset_shows_what_somebody_changed():
    rig = Rig("ublox", generation="f9")
    fresh = ram(rig)
    assert differences(rig, "preset:factory") == {}
    rig.set(UNUSUAL | {"CFG-NAVSPG-INFIL_MINELEV": 25})
    assert differences(rig, "preset:factory") == {
        "elevation_mask": 10,
        "uart2.baud": 38400,
        "CFG-NMEA-HIGHPREC": False,
        "CFG-NAVSPG-OUTFIL_PDOP": 250,
    }
    assert (profile(rig, "apply", "preset:factory").exit_code, ram(rig)) == (0, fresh)


def test_a_profile_sets_the_port_that_it_was_made_for(tmp_path):
    source, other, file = fast("f9"), fast("f9", port="usb"), tmp_path / "unit.toml"
    source.set({"rate.gsv": 0, "baud": 230400})
    profile(source, "save", file)
    assert tomllib.loads(file.read_text())["port"] == "uart1"
    assert profile(other, "apply", file).exit_code == 0
    truth = other.truth
    assert (truth["uart1.baud"], truth["uart1.rate.gsv"], truth["usb.rate.gsv"]) == (230400, 0, 1)


def test_the_sample_of_format_2_is_applied():
    rig = fast("f9", port="usb")
    assert profile(rig, "apply", DATA / "profiles" / "format2.toml").exit_code == 0
    truth = rig.truth
    assert (truth["uart1.baud"], truth["uart2.baud"], ram(rig)[0x10930006]) == (230400, 57600, 1)


@pytest.mark.parametrize("port", ["uart", "usb"])
@pytest.mark.parametrize("generation", ["6", "m8", "m9", "f9"])
def test_the_drone_preset_sets_the_controllers_port_whichever_we_are_on(generation, port):
    rig = Rig("ublox", generation=generation, port=port)
    assert profile(rig, "apply", "preset:drone").exit_code == 0
    truth = rig.truth
    position = "uart1.rate.nav_posllh" if generation == "6" else "uart1.rate.nav_pvt"
    assert (truth["uart1.baud"], truth["uart1.nmea_output"], truth[position]) == (230400, 0, 0.2)
    assert truth["usb.nmea_output"]


@pytest.mark.parametrize("generation", GENERATIONS)
@pytest.mark.parametrize("preset", ["rover", "base", "raw-log"])
def test_a_preset_for_a_job_applies_or_says_that_the_unit_cannot_do_it(preset, generation):
    rig = fast(generation)
    result = profile(rig, "apply", f"preset:{preset}")
    able = {"m8p", "f9", "x20"} | {"base": {"f9t"}, "raw-log": {"m8t", "f9t", "f10t"}}.get(
        preset, set()
    )
    if generation in able:
        assert result.exit_code == 0
    elif preset == "raw-log" and generation in ("m8", "m9"):  # they take the rate, in vain
        assert (result.exit_code, "sends no raw measurements" in result.stdout) == (1, True)
    else:
        assert (result.exit_code, preset in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("ucenter2_file.ucf", {"fix_interval": 0.25, "rate.nav_pvt": 0.25, "baud": 230400}),
        ("ucenter_rates_dropped.txt", {"rate.rxm_rawx": 1, "rate.rxm_sfrbx": 1, "rate.gll": 0}),
    ],
)
def test_a_makers_file_is_read_whole(name, wanted):
    assert differences(Rig("ublox", generation="f9"), DATA / "cases" / "more" / name) == wanted


def test_a_file_of_another_format_is_named_as_that():
    told = profile(fast(), "diff", DATA / "cases" / "more" / "rtklib_commands.cmd").stderr
    assert ("RTKLIB" in told, "u-center" in told, "quotes" in told) == (True, True, False)


def hold(rig, *more):
    result = rig.cli("run", "SOURCE", "fix-position", "--json", *MODEL, *more)
    results = json.loads(result.stdout or "{}").get("results", ())
    return result, {each["key"]: each["outcome"] for each in results}


@pytest.mark.parametrize("generation", ["6t", "m8t", "f9t"])
def test_a_survey_is_waited_for_held_and_saved(generation):
    rig = fast(generation)
    rig.set({"time_mode": "survey", "survey_duration": 60, "survey_accuracy": 20})
    result, outcomes = hold(rig, "--save")
    assert (result.exit_code, outcomes["time_mode"], outcomes["save"]) == (
        0,
        "verified",
        "verified",
    )
    assert rig.clock.now() > 60
    rig.power_cycle()
    place = rig.simulator.switches
    assert rig.truth["time_mode"] == "fixed"
    assert rig.truth["fixed_position"][:2] == pytest.approx((place.lat, place.lon), abs=1e-4)


@pytest.mark.parametrize("generation", ["m8p", "f9"])
def test_a_base_is_proved_by_its_own_1005(generation):
    rig = fast(generation)
    assert profile(rig, "apply", "preset:base").exit_code == 0
    result, outcomes = hold(rig)
    assert (result.exit_code, outcomes["base"]) == (0, "observed")


def test_without_a_survey_there_is_nothing_to_hold():
    result, _ = hold(fast("f9"))
    assert (result.exit_code, "time_mode=survey" in result.stderr) == (2, True)


def test_a_fixed_position_may_be_given_in_ecef():
    rig = fast("f9t")
    report = rig.set({"fixed_position": "4038680.0,-78090.0,4919290.0", "time_mode": "fixed"})
    assert report.exit_code == 0
    assert rig.truth["fixed_position"][:2] == pytest.approx((50.798, -1.1077), abs=0.01)
