"""A restart or a pulled plug in the middle of a change: what is reported holds at the end."""

import json
import os

import pytest

from gpsconsole.control import revival
from gpsconsole.control.almanac import transfer
from tests.rig import Rig

PROVED = ("verified", "observed", "unchanged")
SURVEY = {"time_mode": "survey", "survey_duration": 10, "rate.rtcm_1005": 1}


def run(rig, command, mishap=None, is_due=lambda data: False):
    """The mishap comes once, just before a write. Gives the ending, and the outcomes by key."""

    def before_write(data):
        if is_due(data):
            rig.wire.before_write = lambda data: None
            mishap()

    rig.wire.before_write = before_write
    known = "--model", rig.model, "--baud", rig.simulator.baud
    ending = rig.cli(*command.split(), "--json", "--yes", *known)
    results = json.loads(ending.stdout).get("results", ())
    return ending, {each["key"]: each["outcome"] for each in results}


def rehearsed(model, switches, command):
    """A rig on which the command has run undisturbed. It leaves no history."""
    rig = Rig(model, **switches)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPSCONSOLE_HOME", os.environ["GPSCONSOLE_HOME"] + "-rehearsal")
        assert run(rig, command)[0].exit_code == 0
    return rig


def at_write(rig, number):
    return lambda data: len(rig.wire.written) == number


def after(rig, opening):
    return lambda data: any(each.startswith(opening) for each in rig.wire.written)


@pytest.mark.parametrize(
    ("model", "switches", "changes", "writes_left"),
    [
        ("ublox", {"generation": "f9"}, "elevation_mask=20 baud=115200 --save", 50),
        ("ublox", {"port": "usb"}, "uart1.baud=115200 uart1.rate.gsv=0 elevation_mask=20", 1),
        ("casic", {}, "elevation_mask=20 baud=115200 rate.gsv=0", 1),
        ("casic", {}, "elevation_mask=20 baud=115200 rate.gsv=0 fix_interval=0.5", 6),
        ("unicore", {"output": "nmea"}, "signal_group=2 elevation_mask=20", 1),
    ],
)
def test_nothing_that_a_restart_took_stays_proved(model, switches, changes, writes_left):
    undisturbed, rig = rehearsed(model, switches, f"set SOURCE {changes}"), Rig(model, **switches)
    moment = at_write(rig, len(undisturbed.wire.written) - writes_left)
    ending, outcomes = run(rig, f"set SOURCE {changes}", rig.power_cycle, moment)
    gone = {key for key in outcomes if rig.truth.get(key) != undisturbed.truth.get(key)}
    assert (bool(gone), ending.exit_code) == (True, 1)
    assert not [key for key in gone if outcomes[key] in PROVED]


def test_a_plug_pulled_during_the_last_reading_is_no_success():
    command = "set SOURCE elevation_mask=20 rate.gsv=0 baud=115200 fix_interval=0.5"
    undisturbed, rig = rehearsed("casic", {}, command), Rig("casic")
    last = at_write(rig, len(undisturbed.wire.written) - 1)
    ending, outcomes = run(rig, command, rig.wire.unplug, last)
    assert (ending.exit_code, set(outcomes.values())) == (1, {"no-reply"})
    assert "It was proved, but then: sim://casic has gone away" in ending.stdout


def test_a_marker_that_a_pulled_plug_leaves_behind_is_named():
    rig = Rig("unicore")
    ending, _ = run(rig, "set SOURCE rate.gga=1 --save", rig.wire.unplug, after(rig, b"MASK 4"))
    assert "elevation_mask may be off by one" in ending.stderr


def test_a_unicore_is_found_although_noise_has_spoilt_the_first_question():
    rig = Rig("unicore")
    rig.simulator.receive(b"xx", rig.simulator.baud)
    assert run(rig, "set SOURCE elevation_mask=20")[1] == {"elevation_mask": "verified"}


def surveying(model, **more):
    switches = {"generation": "f9", "baud": 115200} if model == "ublox" else {"output": "nmea"}
    rig = Rig(model, **switches)
    rig.set(SURVEY | ({"survey_accuracy": 50} if model == "ublox" else {}) | more)
    return rig


@pytest.mark.parametrize("model", ["ublox", "unicore"])
def test_a_survey_that_a_restart_has_ended_is_not_waited_for(model):
    rig = surveying(model, survey_duration=600)
    rig.clock.call_later(20, rig.power_cycle)
    ending, _ = run(rig, "run SOURCE fix-position")
    assert (ending.exit_code, "The survey has stopped" in ending.stderr) == (1, True)


@pytest.mark.parametrize("mishap", ["restart", "unplug"])
def test_a_base_that_is_lost_before_it_sends_its_position_is_no_success(mishap):
    rig = surveying("ublox", **{"rate.rtcm_1005": 30})
    happen = rig.power_cycle if mishap == "restart" else rig.wire.unplug
    is_fixed = lambda data: rig.truth["time_mode"] == "fixed"  # noqa: E731
    later = lambda: rig.clock.call_later(2, happen)  # noqa: E731
    ending, outcomes = run(rig, "run SOURCE fix-position", later, is_fixed)
    assert ending.exit_code == 1
    assert outcomes["time_mode" if mishap == "restart" else "base"] not in PROVED
    assert "gpsconsole undo" in ending.stderr


@pytest.mark.parametrize("opening", ["B5 62 13 40", "B5 62 06 24 24"], ids=["seed", "setting"])
def test_a_cure_that_another_power_cut_has_undone_is_no_success(opening):
    Rig("ublox").run(lambda session: transfer.download(session, None))
    Rig("ublox").set({"elevation_mask": 20})
    rig = Rig("ublox", start="cold", battery="off")

    async def cure(session):
        await session.line.pause(3)
        prepared = await revival.prepare_revival(session)
        command = bytes.fromhex(opening)
        rig.wire.before_write = lambda data: data.startswith(command) and rig.power_cycle()
        return await revival.revive(session, prepared)

    almanac = rig.run(cure).results[0]
    assert (almanac.outcome, "lost its memory again" in almanac.reason) == ("mismatch", True)
