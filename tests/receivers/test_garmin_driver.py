"""What is particular to a Garmin: the reset, the way back from binary, sentences and almanacs."""

import asyncio
import json
from pathlib import Path

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import load_almanac
from tests.rig import Rig, outcomes

ALMANAC = Path(__file__).parents[1] / "data" / "almanac" / "made-up.alm"


def commands(rig):
    """What it acted on, without the queries."""
    return [text for text in rig.simulator.heard if "," in text]


def test_only_the_fields_that_change_are_sent():
    rig = Rig("garmin", unit="16x")
    report = rig.set({"pps_length": 0.2, "dead_reckoning": 1, "nmea_version": "2.3"})
    assert commands(rig) == ["PGRMC,,,,,,,,,,,,,9", "PGRMC1,,,,,,,2"]
    assert list(outcomes(report).values()) == ["verified", "unchanged", "verified"]


def test_a_refused_field_does_not_spoil_the_others():
    report = Rig("garmin", unit="18x").set(
        {"fix_mode": "2d", "dead_reckoning": 5, "velocity_filter": 5}
    )
    assert list(outcomes(report).values()) == ["rejected", "verified", "unconfirmed"]


@pytest.mark.parametrize("reports", ["pending", "active"])
@pytest.mark.parametrize(
    "switches", [{}, {"reset": "abrupt"}, {"echo": "values"}, {"reset_s": 12}, {"interval": 5}]
)
def test_speed_and_pulse_share_one_reset(reports, switches):
    rig = Rig("garmin", reports=reports, **switches)
    assert set(outcomes(rig.set({"baud": 19200, "pps": False})).values()) == {"verified"}
    assert (rig.truth["baud"], rig.truth["pps"], rig.simulator.resets) == (19200, False, 1)


def test_the_plan_announces_the_reset():
    rig = Rig("garmin")
    shown = rig.cli("set", "SOURCE", "pps=off", "--dry-run").output
    assert "$PGRMI,,,,,,,R*3F" in shown
    assert "interrupts the fix" in shown
    assert commands(rig) == []


def test_a_stored_value_is_not_proved_without_its_reset():
    report = Rig("garmin", reset="ignored").set({"baud": 9600, "pps": False})
    assert outcomes(report) == {"baud": "mismatch", "pps": "unconfirmed"}


def test_it_is_followed_to_a_speed_that_was_not_asked_for():
    (result,) = Rig("garmin", lands_at=19200).set({"baud": 9600}).results
    assert (result.outcome, result.actual) == ("mismatch", 19200)


def test_sentences_that_the_reset_loses_are_put_back():
    rig = Rig("garmin", sentences="rmc,gll", sentences_last="reset")
    report = rig.set({"pps": False})
    assert rig.simulator.enabled - {"pgrmt"} == {"rmc", "gll"}
    assert any("has been put back" in note for note in report.notes)


@pytest.mark.parametrize("after_s", [0, 1, 2, 3, 4, 5])
def test_an_interruption_leaves_nothing_waiting_for_a_reset_and_follows_the_unit(after_s):
    rig = Rig("garmin")

    async def work(session):
        task = asyncio.create_task(apply(session, {"baud": 9600}))

        def interrupt(data):
            if data.startswith(b"$PGRMC,"):
                rig.clock.call_later(after_s, task.cancel)

        with session.line.sent.calling(interrupt):
            await asyncio.gather(task, return_exceptions=True)
        assert task.cancelled()
        return session.line.baud

    assert rig.run(work) == rig.truth["baud"] == rig.simulator.stored["baud"] == 9600


@pytest.mark.parametrize("reports", ["pending", "active"])
@pytest.mark.parametrize("escape_speed", ["binary", "stored"])
def test_a_unit_in_binary_is_offered_the_way_back_for_good(reports, escape_speed):
    rig = Rig("garmin", protocol="binary", reports=reports, escape_speed=escape_speed)
    assert "protocol=nmea" in rig.cli("detect", "SOURCE").output
    assert rig.cli("set", "SOURCE", "protocol=binary").exit_code == 2
    assert rig.cli("set", "SOURCE", "pps=off").exit_code == 2
    assert rig.sent == []
    assert rig.cli("set", "SOURCE", "protocol=nmea").exit_code == 0
    rig.cli("undo", "SOURCE")
    rig.power_cycle()
    assert (rig.truth["protocol"], rig.truth["baud"], rig.simulator.harm) == ("nmea", 4800, [])


def test_no_reset_is_sent_while_binary_is_stored():
    rig = Rig("garmin")
    rig.simulator.stored["protocol"] = "binary"
    assert rig.cli("set", "SOURCE", "pps=off").exit_code == 2
    assert rig.cli("run", "SOURCE", "restart").exit_code == 2
    assert rig.simulator.resets == 0
    assert outcomes(rig.set({"protocol": "nmea", "pps": False})) == {
        "protocol": "verified",
        "pps": "verified",
    }


def test_the_last_sentence_stays_on():
    with pytest.raises(InputError, match="Leave one on"):
        Rig("garmin", sentences="rmc").set({"rate.rmc": 0})
    rig = Rig("garmin", sentences="rmc", ignore="rate.gga")
    report = rig.set({"rate.rmc": 0, "rate.gga": 1})
    assert outcomes(report) == {"rate.rmc": "mismatch", "rate.gga": "mismatch"}
    assert rig.simulator.enabled == {"rmc"}


def test_a_rate_is_the_interval_and_moves_with_it():
    rig = Rig("garmin")
    with pytest.raises(InputError, match="Give 0 or 1"):
        rig.set({"rate.gsv": 5})
    report = rig.set({"fix_interval": 5, "rate.gsv": 5, "rate.vtg": 5})
    assert list(outcomes(report).values()) == ["verified", "observed", "observed"]
    assert commands(rig) == ["PGRMC1,5", "PGRMO,GPVTG,1"]


def test_a_profiles_rate_that_it_cannot_have_is_skipped(tmp_path):
    other = Rig("gn80")
    other.set({"rate.gsv": 5, "rate.gsa": 0})
    other.cli("profile", "save", "SOURCE", tmp_path / "other.toml")
    rig = Rig("garmin")
    assert "Give 0 or 1" in rig.cli("profile", "apply", "SOURCE", tmp_path / "other.toml").output
    assert (rig.truth["rate.gsv"], rig.truth["rate.gsa"]) == (1, 0)


def test_output_that_the_line_cannot_carry_is_refused():
    with pytest.raises(InputError, match="the line carries 240"):
        Rig("garmin").set({"baud": 2400})


def test_sentences_are_proved_in_a_stretched_cycle():
    report = Rig("garmin", unit="15", baud=1200).set({"rate.pgrmb": 0, "rate.gsv": 1})
    assert outcomes(report) == {"rate.pgrmb": "observed", "rate.gsv": "unchanged"}


def test_an_early_gps_35_has_its_own_names():
    rig = Rig("garmin", unit="25", early=1)
    assert outcomes(rig.set({"rate.gll": 1})) == {"rate.gll": "observed"}


@pytest.mark.parametrize("preset", ["minimal", "marine", "timing", "factory"])
@pytest.mark.parametrize("unit", ["16x", "18-5hz", "25"])
def test_presets_apply(unit, preset):
    rig = Rig("garmin", unit=unit, **({"baud": 38400} if unit == "18-5hz" else {}))
    assert rig.cli("profile", "apply", "SOURCE", f"preset:{preset}").exit_code == 0
    assert rig.truth["rate.rmc"] == (0.2 if unit == "18-5hz" else 1)
    if preset == "minimal":
        assert rig.simulator.enabled - {"pgrmt"} == {"rmc"}


def test_pgrmf_does_not_hide_a_5_hz_model():
    """Its time has no tenths, even there."""
    rig = Rig("garmin", unit="18-5hz", baud=38400)
    assert rig.set({"rate.pgrmf": 0.2}).exit_code == 0
    for _ in range(3):
        values = json.loads(rig.cli("get", "SOURCE", "fix_interval", "--json").stdout)
        assert values["settings"] == {"fix_interval": 0.2}


def test_wgs84_carries_to_and_from_another_family(tmp_path):
    garmin, orion = Rig("garmin"), Rig("orion")
    garmin.cli("profile", "save", "SOURCE", tmp_path / "garmin.toml")
    orion.cli("profile", "save", "SOURCE", tmp_path / "orion.toml")
    garmin.set({"user_datum": "6378388,297,-87,-98,-121"})
    orion.set({"datum": "tokyo"})
    garmin.cli("profile", "apply", "SOURCE", tmp_path / "orion.toml")
    orion.cli("profile", "apply", "SOURCE", tmp_path / "garmin.toml")
    assert (garmin.truth["datum"], orion.truth["datum"]) == (100, 1)


@pytest.mark.parametrize(
    "switches",
    [
        {"sentences": "none", "echo_unknown": 1},
        {"sentences": "gsv", "echo_unknown": 1},
        {"baud": 300},
        {"interval": 900, "baud": 19200},
    ],
    ids=str,
)
def test_a_unit_that_is_hard_to_hear_is_found(switches):
    rig = Rig("garmin", **switches)
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["baud"], commands(rig)) == ("garmin", rig.truth["baud"], [])


@pytest.mark.parametrize(("reset", "exit_code"), [("echoed", 0), ("ignored", 4)])
def test_a_restart_counts_only_if_it_is_seen(reset, exit_code):
    assert Rig("garmin", reset=reset).cli("run", "SOURCE", "restart").exit_code == exit_code


@pytest.mark.parametrize("switches", [{}, {"seed_report": "given"}, {"unit": "18-5hz"}], ids=str)
def test_a_seed_is_read_back(switches):
    rig = Rig("garmin", start="cold", **switches)
    assert rig.cli("run", "SOURCE", "seed", "lat=-8.5", "lon=7.25").exit_code == 0
    assert rig.simulator.seeded_position == pytest.approx((-8.5, 7.25))


@pytest.mark.parametrize(
    "switches",
    [
        {"almanac_gaps": 1},
        {"almanac_pace": 0.8},
        {"almanac_upload": "own-form", "clock_bits": 12, "almanac_week": "modulo"},
    ],
    ids=str,
)
def test_an_almanac_goes_in_and_comes_out_the_same(tmp_path, switches):
    rig = Rig("garmin", start="cold", **switches)
    assert rig.cli("almanac", "upload", "SOURCE", ALMANAC).exit_code == 0
    assert rig.cli("almanac", "download", "SOURCE", tmp_path / "back").exit_code == 0
    sent, back = (
        {to_integers(orbit) for orbit in load_almanac(path, rig.clock.utc()).orbits}
        for path in (ALMANAC, tmp_path / "back")
    )
    assert sent <= back


def test_a_satellite_that_is_not_taken_is_named():
    result = Rig("garmin", start="cold", almanac_skip="7").cli(
        "almanac", "upload", "SOURCE", ALMANAC
    )
    assert result.exit_code == 1
    assert "PRN 7" in result.output


def test_records_that_noise_spoils_are_asked_for_again(tmp_path):
    result = Rig("garmin", noise=0.1).cli("almanac", "download", "SOURCE", tmp_path / "file")
    assert "Saved 31 satellites" in result.output


def _change_until(rig, wanted, stop):
    """Calls `stop` with the task as the change is stored. Returns the notices."""

    async def work(session):
        task, notices = asyncio.create_task(apply(session, wanted)), []
        session.notices.add(lambda notice: notices.append(notice.text))

        def on_sent(data):
            if data.startswith(b"$PGRMC,"):
                stop(task)

        with session.line.sent.calling(on_sent):
            await asyncio.gather(task, return_exceptions=True)
        return " ".join(notices)

    return rig.run(work)


def test_an_interruption_before_the_reset_says_that_the_speed_was_sent():
    rig = Rig("garmin")
    assert "Already sent: baud." in _change_until(rig, {"baud": 9600}, lambda task: task.cancel())
    assert rig.truth["baud"] == 9600


def test_undo_clears_a_speed_that_waits_for_a_reset(tmp_path):
    rig = Rig("garmin", reports="pending")

    def give_up(task):
        for after_s in (0.1, 0.11, 0.12):
            rig.clock.call_later(after_s, task.cancel)

    _change_until(rig, {"baud": 9600}, give_up)
    assert (rig.truth["baud"], rig.simulator.stored["baud"]) == (4800, 9600)
    (profile := tmp_path / "slow.toml").write_text("[settings]\nbaud = 4800\n")
    assert rig.cli("profile", "diff", "SOURCE", profile).exit_code == 1
    assert rig.cli("undo", "SOURCE").exit_code == 0
    rig.power_cycle()
    assert rig.truth["baud"] == 4800


@pytest.mark.parametrize("after_s", [0, 2, 4, 6])
@pytest.mark.parametrize("wanted", [{"pps": False}, {"baud": 9600}])
def test_sentences_that_an_interrupted_reset_loses_are_put_back(wanted, after_s):
    rig = Rig("garmin", sentences="rmc,gll", sentences_last="reset")
    _change_until(rig, wanted, lambda task: rig.clock.call_later(after_s, task.cancel))
    assert (rig.simulator.resets, rig.simulator.enabled - {"pgrmt"}) == (1, {"rmc", "gll"})


def test_sentences_are_not_called_saved():
    result = Rig("garmin", sentences_last="power-off").cli("set", "SOURCE", "rate.gll=1", "--save")
    assert (result.exit_code, "power-off: rate.gll" in result.output) == (4, True)
    assert Rig("garmin").cli("set", "SOURCE", "dead_reckoning=5", "--save").exit_code == 0


@pytest.mark.parametrize(
    ("switches", "command", "outcome"),
    [
        ({"unit": "16x"}, "PGRMC1,,,,,,,,,,,,,,,1", "verified"),
        ({"unit": "17x"}, "PGRMC1,,,1", "unconfirmed"),
        ({"unit": "18"}, "PGRMC1,,,2", "verified"),
        ({"unit": "18", "sentences": "rmc"}, "PGRMC1,,,2", "unconfirmed"),  # it gives no name
        ({"unit": "15", "sentences": "rmc"}, "PGRMC1,,,2", "verified"),
    ],
    ids=str,
)
def test_averaging_is_proved_only_in_a_field_that_the_model_uses(switches, command, outcome):
    rig = Rig("garmin", **switches)
    before = dict(rig.simulator.stored)
    report = rig.set({"position_averaging": not before["position_averaging"]})
    assert (commands(rig), outcomes(report)) == ([command], {"position_averaging": outcome})
    rig.cli("undo", "SOURCE")
    assert rig.simulator.stored == before


@pytest.mark.parametrize(("unit", "outcome"), [("18x", "unconfirmed"), ("18", "verified")])
def test_a_filter_that_the_model_lacks_is_not_proved(unit, outcome):
    rig = Rig("garmin", unit=unit)
    assert outcomes(rig.set({"velocity_filter": 5})) == {"velocity_filter": outcome}
    assert outcomes(rig.set({"velocity_filter": 5})) == {"velocity_filter": "unchanged"}


@pytest.mark.parametrize("reports", ["pending", "active"])
def test_the_pulses_auto_off_is_proved_only_after_a_reset(reports):
    rig = Rig("garmin", unit="16x", reports=reports)
    assert rig.set({"pps_auto_off": False, "pps": False}).exit_code == 0
    assert (rig.truth["pps_auto_off"], rig.simulator.resets) == (False, 1)
    deaf = Rig("garmin", unit="16x", reports=reports, reset="ignored")
    assert not deaf.set({"pps_auto_off": False}).results[0].outcome.proved


@pytest.mark.parametrize(("mode", "change"), [("A", "sbas=off"), ("R", "sbas=on")])
def test_undo_writes_the_dgps_mode_that_was_there(mode, change):
    rig = Rig("garmin", dgps_mode=mode)
    assert "RTCM" in rig.cli("set", "SOURCE", change).output
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert commands(rig)[-1] == f"PGRMC1,,,,,,,,{mode}"


def test_undo_brings_back_a_datum_that_has_only_a_number():
    rig = Rig("garmin")
    rig.simulator.stored["datum"] = 27
    assert rig.cli("set", "SOURCE", "datum=WGS84").exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth["datum"]) == (0, 27)


def test_undo_returns_a_silent_unit_to_silence():
    rig = Rig("garmin", sentences="none")
    assert rig.cli("set", "SOURCE", "rate.rmc=1", "rate.gga=1", "dead_reckoning=5").exit_code == 0
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert (rig.simulator.enabled, rig.truth["dead_reckoning"]) == (set(), 30)


@pytest.mark.parametrize(("unit", "sentences"), [("18x", "rmc,gga,gsa,gsv"), ("25", "rmc,pgrmt")])
def test_pgrmt_outlasts_a_reset_too(unit, sentences):
    rig = Rig("garmin", unit=unit, sentences=sentences, sentences_last="reset", first_pgrmt=59)
    assert rig.set({"baud": 9600}).exit_code == 0
    assert rig.simulator.enabled == set(sentences.split(","))


def test_sentences_make_room_before_the_speed_goes_down():
    rig = Rig("garmin", unit="18")
    assert rig.set({"baud": 2400, "rate.gsv": 0}).exit_code == 0
    assert commands(rig)[:2] == ["PGRMO,GPGSV,0", "PGRMC,,,,,,,,,,2"]
