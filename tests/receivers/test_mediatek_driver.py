"""What is special to a MediaTek. test_every_driver.py has what all drivers share."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.mediatek.models import RATES
from gpsconsole.wire import nmea
from tests.link.real import simulated_port
from tests.rig import Rig, outcomes

ALMANAC = Path(__file__).parents[1] / "data" / "almanac" / "made-up.alm"
ALL_OFF = dict.fromkeys(RATES, 0)
FAST = {**ALL_OFF, "rate.gga": 0.1, "rate.rmc": 0.1, "fix_interval": 0.1, "baud": 115200}


def unit(**switches):
    return Rig("mediatek", **switches)


def sent(rig, *numbers):
    return [each for each in rig.simulator.heard if int(each[4:7]) in numbers]


def offered(rig):
    """The keys, and what the user was told."""

    async def work(session):
        notices = []
        session.notices.add(lambda notice: notices.append(notice.text))
        assert await session.identify()
        return set(session.model.by_key), " ".join(notices)

    return rig.run(work)


def act(rig, name, **arguments):
    async def work(session):
        return await run_action(session, name, await prepare_action(session, name, arguments))

    return rig.run(work)


def lose_replies(rig, kind, count):
    true_reply, lost = rig.simulator.reply, []

    def reply(this_kind, *parts):
        if this_kind == kind and len(lost) < count:
            lost.append(parts)
        else:
            true_reply(this_kind, *parts)

    rig.simulator.reply = reply


@pytest.mark.parametrize(
    "switches",
    [{}, {"unsupported": 2}, {"unsupported": "silence"}, {"ack_ignored": 1}, {"pace": 0.6},
     {"pace": 3}, {"lose": 0.4}, {"delay": 5, "unsupported": "silence"}],
    ids=str,
)  # fmt: skip
def test_only_what_is_answered_is_offered_however_the_rest_is_refused(switches):
    keys, told = offered(unit(**switches))
    assert set(unit().truth) == keys
    assert ("constellations" in told) == (switches.get("unsupported") == "silence")


def test_the_firmware_is_asked_once_even_across_a_restart():
    rig = unit()

    async def work(session):
        await read_settings(session)
        await run_action(session, "restart", await prepare_action(session, "restart", {}))
        await read_settings(session)

    rig.run(work)
    assert sent(rig, 355, 406) == ["PMTK406", "PMTK355"]


@pytest.mark.parametrize(("count", "is_offered"), [(1, True), (3, True), (99, False)])
def test_a_lost_answer_takes_no_setting_away_in_silence(count, is_offered):
    rig = unit()
    lose_replies(rig, "411", count)
    keys, told = offered(rig)
    assert ("elevation_mask" in keys, "elevation_mask" in told) == (is_offered, not is_offered)


@pytest.mark.parametrize("count", [19, 20, 22])
def test_as_many_rates_are_written_as_were_read_and_unknown_ones_are_kept(count):
    rig = unit(rate_fields=count, exact_rate_fields=1, rates="0,1,1,1,1,5,0,0,3")
    assert outcomes(rig.set({"rate.zda": 2, "rate.vtg": 0})) == {
        "rate.zda": "verified",
        "rate.vtg": "verified",
    }
    assert sent(rig, 314) == ["PMTK314,0,1,0,1,1,5,0,0,3,0,0,0,0,0,0,0,0,2" + ",0" * (count - 18)]


@pytest.mark.parametrize("switches", [{}, {"split_interval": 1}, {"pace": 0.6}], ids=str)
def test_going_to_ten_fixes_a_second_and_undoing_it_never_overloads_the_line(switches):
    rig = unit(**switches)
    before = rig.truth
    assert rig.set(FAST).exit_code == 0
    assert {key: rig.truth[key] for key in FAST} == FAST
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert rig.truth == before
    order = [each[4:7] for each in sent(rig, 251, 314, 220, 300)]
    assert order == ["251", "314", "220", "300", "220", "300", "314", "251"]
    assert b"$PMTK220,100*2F\r\n" in rig.wire.written
    assert b"$PMTK300,1000,0,0,0,0*1C\r\n" in rig.wire.written


def test_too_much_output_is_refused_by_us_and_with_force_by_the_receiver():
    rig = unit()
    with pytest.raises(InputError, match="raise baud"):
        rig.set({"fix_interval": 0.1})
    assert not sent(rig, 220)
    assert outcomes(rig.set({"fix_interval": 0.1}, force=True)) == {"fix_interval": "rejected"}
    assert not sent(rig, 300)


def test_an_interval_that_is_reported_but_not_kept_is_a_mismatch():
    (result,) = unit(baud=115200, fastest=200).set({"fix_interval": 0.1}).results
    assert (result.outcome, result.actual) == ("mismatch", 0.2)
    assert "reports 0.1 s, but its time stamps show 0.2 s" in result.reason


def test_a_slow_interval_is_confirmed_by_the_time_stamps_too():
    rig = unit(split_interval=1, no_packet=220, interval=10_000)
    (result,) = rig.set({"fix_interval": 5}).results
    assert (result.outcome.failed, result.actual) == (True, 10)


def test_an_interval_that_overloads_the_line_can_be_relieved():
    rig = unit(overload="accept")
    rig.set({"fix_interval": 0.1}, force=True)
    assert rig.truth["fix_interval"] == 0.1
    assert outcomes(rig.set({"fix_interval": 1})) == {"fix_interval": "verified"}


def test_without_its_query_the_interval_is_observed():
    rig = unit(no_packet=400)
    assert outcomes(rig.set({"fix_interval": 0.5})) == {"fix_interval": "observed"}
    assert outcomes(rig.set({"rate.gsv": 1})) == {"rate.gsv": "verified"}


def test_what_a_short_interval_switches_off_is_not_called_unchanged_and_comes_back():
    rig = unit(needs_1hz="sbas,orbit_prediction")
    before = rig.truth
    report = rig.set({"baud": 38400, "fix_interval": 0.2, "sbas": True})
    assert outcomes(report) == {"baud": "observed", "fix_interval": "verified", "sbas": "rejected"}
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert rig.truth == before


def test_the_last_sentence_stays_on_even_if_the_firmware_lacks_the_new_one():
    rig = unit(firmware="mt3329")
    before = rig.truth
    with pytest.raises(InputError, match="every sentence"):
        rig.set(ALL_OFF)
    assert outcomes(rig.set({**ALL_OFF, "rate.gst": 1}))["rate.gst"] == "rejected"
    assert (rig.truth, rig.simulator.harm) == (before, [])
    assert rig.set({**ALL_OFF, "rate.gll": 1}).exit_code == 0


def test_a_unit_with_every_sentence_off_is_found_and_brought_back():
    rig = unit(rates=0, baud=38400)
    assert rig.cli("set", "SOURCE", "rate.rmc=1").exit_code == 0
    assert rig.truth["rate.rmc"] == 1


@pytest.mark.parametrize(
    ("switches", "outcome", "baud"),
    [
        ({"speed_ack": "old"}, "observed", 57600),
        ({"speed_ack": "new", "speed_pause": 2}, "observed", 57600),
        ({"speed_change": "refused"}, "rejected", 9600),
        ({"speed_change": "refused", "delay": 1}, "rejected", 9600),
        ({"speed_change": "ignored"}, "mismatch", 9600),
        ({"lands_at": 19200}, "mismatch", 19200),
    ],
    ids=str,
)
def test_the_receiver_is_followed_wherever_its_speed_ends_up(switches, outcome, baud):
    (result,) = unit(**switches).set({"baud": 57600}).results
    assert (result.outcome, result.actual) == (outcome, baud)


@pytest.mark.parametrize("switches", [{}, {"ack_ignored": 1}, {"unsupported": "silence"}], ids=str)
def test_an_mt3329_gets_its_own_command_for_the_freeze_speed(switches):
    rig = unit(firmware="mt3329", **switches)
    assert outcomes(rig.set({"static_hold_speed": 0.4})) == {"static_hold_speed": "verified"}


def test_a_setting_without_a_query_is_unconfirmed_by_its_acknowledgement():
    report = unit(firmware="mt3329", ack_ignored=1).set({"platform": "balloon"})
    assert (outcomes(report), report.exit_code) == ({"platform": "unconfirmed"}, 4)
    assert "PMTK001,886,3" in report.results[0].reason
    assert "backup power" in " ".join(report.notes)
    assert outcomes(unit(firmware="mt3329").set({"platform": "air"})) == {"platform": "rejected"}


def test_the_pulse_needs_both_of_its_settings():
    rig = unit()
    with pytest.raises(InputError, match="Give pps_length with pps_mode"):
        rig.set({"pps_mode": "always"})
    rig.set({"pps_mode": "3d", "pps_length": 0.1})
    assert [data for data in rig.wire.written if b"285" in data] == [b"$PMTK285,2,100*3E\r\n"]


def test_the_repeated_choice_of_constellations_is_no_proof():
    rig = unit(firmware="mt3333", reply_355=353, ack_values=1, stale=1, ignore="constellations")
    assert outcomes(rig.set({"constellations": "gps"})) == {"constellations": "mismatch"}


def test_undo_says_that_a_signal_mask_of_0_cannot_come_back():
    rig = unit(firmware="mt3333")
    rig.set({"signal_mask": 20})
    result = rig.cli("undo", "SOURCE")
    assert (result.exit_code, sent(rig, 306)) == (4, ["PMTK306,20"])
    assert "factory restart" in result.output


def test_a_profile_carries_its_datum_to_and_from_another_family(tmp_path):
    ours, theirs, path = unit(), Rig("orion"), tmp_path / "profile.toml"
    ours.set({"datum": "tokyo"})
    assert ours.cli("profile", "save", "SOURCE", path).exit_code == 0
    theirs.cli("profile", "apply", "SOURCE", path, "--force")
    assert theirs.cli("get", "SOURCE", "datum").stdout.count("TOY-M") == 1
    theirs.set({"datum": "WGS84"})
    theirs.cli("profile", "save", "SOURCE", path, "--yes")
    ours.cli("profile", "apply", "SOURCE", path)
    assert ours.truth["datum"] == 0


@pytest.mark.parametrize("firmware", ["mt3339", "mt3333"])
@pytest.mark.parametrize("preset", ["minimal", "marine", "timing", "factory"])
def test_every_preset_can_be_applied(firmware, preset):
    rig = unit(firmware=firmware, baud=38400, interval=200)
    assert rig.cli("profile", "apply", "SOURCE", f"preset:{preset}").exit_code in (0, 4)
    assert rig.truth["fix_interval"] == 1


@pytest.mark.parametrize(
    ("mode", "switches", "outcome"),
    [
        ("hot", {}, "observed"),
        ("warm", {"restart_ack": 1}, "observed"),
        ("cold", {"start_pair": 0}, "observed"),
        ("hot", {"start_pair": 0, "restart_ack": 1, "start": "cold"}, "unconfirmed"),
        ("hot", {"no_packet": 101}, "rejected"),
    ],
    ids=str,
)
def test_a_restart_is_proved_by_its_signs_and_not_by_an_acknowledgement(mode, switches, outcome):
    assert outcomes(act(unit(**switches), "restart", mode=mode)) == {"restart": outcome}


@pytest.mark.parametrize("default_baud", [9600, 38400])
def test_a_factory_restart_is_followed_to_the_default_speed_and_can_be_undone(default_baud):
    rig = unit(default_baud=default_baud)
    rig.set({**FAST, "elevation_mask": 12})
    before = rig.truth
    report = act(rig, "restart", mode="factory")
    assert (outcomes(report), report.lost["baud"]) == ({"restart": "observed"}, 115200)
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert rig.truth == before


def test_a_seed_is_sent_time_first_and_its_position_cannot_be_confirmed():
    rig = unit(start="cold")
    report = act(rig, "seed", lat=50.8, lon=-1.1)
    assert outcomes(report) == {"position": "unconfirmed", "time": "observed"}
    assert [each[:7] for each in sent(rig, 740, 741)] == ["PMTK740", "PMTK741"]
    assert rig.simulator.engine.memory.time
    assert rig.simulator.seeded_position == (50.8, -1.1, 0)


def test_the_status_names_the_firmware_and_the_orbits():
    output = unit().cli("run", "SOURCE", "status").output
    assert all(text in output for text in ("AXN_2.51", "L70BGR03A05S", "PRN 1-17, 19-32"))


def test_a_swapped_unit_is_asked_anew():
    rig = unit()

    async def work(session):
        await session.identify()
        other = unit(firmware="mt3329").simulator
        rig.simulator.firmware, rig.simulator.keys = other.firmware, other.keys
        session.doubt_receiver()
        with pytest.raises(InputError, match="does not offer elevation_mask"):
            await apply(session, {"elevation_mask": 10})

    rig.run(work)


@pytest.mark.parametrize(
    "switches",
    [{"almanac_prn": "decimal", "almanac_mask": "empty"}, {"lose": 0.3, "duplicate": 0.3},
     {"stale": 1, "late": 0.3}],
    ids=str,
)  # fmt: skip
def test_a_download_is_whole_on_a_poor_line(tmp_path, switches):
    rig = unit(**switches)
    result = rig.cli("almanac", "download", "SOURCE", tmp_path / "almanac")
    assert (result.exit_code, "31 satellites" in result.output) == (0, True)


@pytest.mark.parametrize(
    ("switches", "exit_code", "words"),
    [
        ({}, 0, "read back as sent"),
        ({"almanac_upload": "quiet"}, 0, "read back as sent"),
        ({"almanac_prn": "decimal"}, 0, "read back as sent"),
        ({"almanac_upload": "ignored"}, 1, "absent"),
        ({"almanac_upload": "unsupported"}, 1, "does not support PMTK711"),
        ({"almanac_skip": "7"}, 1, "PRN 7 (absent)"),
        ({"firmware": "mt3329"}, 2, "does not answer PMTK474"),
    ],
    ids=str,
)
def test_an_upload_is_decided_by_the_read_back(switches, exit_code, words):
    result = unit(start="cold", **switches).cli("almanac", "upload", "SOURCE", ALMANAC, "--yes")
    assert (result.exit_code, words in " ".join(result.output.split())) == (exit_code, True)


def test_an_unreadable_answer_is_no_value():
    rig = unit()
    true_reply = rig.simulator.reply
    odd = {"430": [nmea.encode("PMTK530,x")]}
    rig.simulator.reply = lambda kind, *parts: true_reply(kind, *odd.get(kind, parts))
    assert rig.run(lambda session: read_settings(session, ["datum"]))["datum"].value is None


def test_the_speed_and_the_interval_change_on_a_real_terminal():
    with simulated_port("mediatek") as (path, simulator):
        words = ["set", path, "--baud", "9600", "baud=57600", "fix_interval=0.2"]
        result = CliRunner().invoke(commands, words)
        assert result.exit_code == 0, result.output
        assert (simulator.baud, simulator.settings()["fix_interval"]) == (57600, 0.2)


def test_positions_are_labelled_with_the_datum_that_was_read():
    rig = unit()

    async def work(session):
        labels = []
        for datum in (1, 2, 0):
            await apply(session, {"datum": datum})
            await rig.clock.sleep(3)
            labels.append(session.feed.latest.datum)
        return labels

    assert rig.run(work) == ["TOY-M", "TOY-A", "WGS84"]


@pytest.mark.parametrize(
    ("switches", "model", "phases", "most_s"),
    [
        ({}, None, [n / 20 for n in range(20)], 3),
        ({"interval": 10_000, "rates": "0,5,5,1,1,1"}, "mediatek", [4.03, 4.53, 5.03], 90),
    ],
)
def test_it_is_found_wherever_in_its_cycle_we_come_in(switches, model, phases, most_s):
    async def seconds_to_find(rig, phase):
        await rig.clock.sleep(5 + phase)
        async with rig.session(model=model) as session:
            await session.detect(always=True)
            assert (session.model.name, session.line.baud) == ("mediatek", 4800)
        return rig.clock.now() - 5 - phase

    for phase in phases:
        rig = unit(baud=4800, **switches)
        assert rig.clock.run(seconds_to_find(rig, phase)) < most_s


def test_undo_brings_back_a_datum_that_has_only_a_number():
    rig = unit(firmware="mt3333")
    rig.cli("send", "SOURCE", "PMTK330,50")
    assert rig.cli("set", "SOURCE", "datum=WGS84").exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth["datum"]) == (0, 50)


def test_undo_brings_back_galileos_full_mode():
    rig = unit(firmware="mt3333", order_355=353)
    rig.cli("send", "SOURCE", "PMTK353,1,0,0,1,0")
    assert rig.cli("set", "SOURCE", "constellations=gps").exit_code == 0
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert sent(rig, 353)[-1] == "PMTK353,1,0,0,1,0"


def test_undo_stores_the_interval_that_was_reported_and_not_the_one_that_was_kept():
    rig = unit(baud=115200, interval=100, fastest=200)
    before = rig.simulator.config
    assert rig.cli("set", "SOURCE", "fix_interval=1").exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.simulator.config) == (0, before)


def test_undo_returns_a_silent_unit_to_silence():
    rig = unit(rates=0)
    before = rig.truth
    assert rig.cli("set", "SOURCE", "rate.rmc=1", "elevation_mask=9").exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth) == (0, before)


@pytest.mark.parametrize("rates", ["0,1,1,1,1,5", "0,1"])
@pytest.mark.parametrize("systems", ["gps", "glonass", "gps,beidou", "gps,galileo"])
def test_an_answer_without_gps_is_completed_from_the_output(systems, rates):
    rig = unit(firmware="mt3333", order_355="short", rates=rates)
    assert outcomes(rig.set({"constellations": systems})) == {"constellations": "verified"}
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert rig.truth["constellations"] == ("gps", "glonass")


def test_an_answer_without_gps_proves_nothing_that_the_output_does_not_show():
    deaf = unit(firmware="mt3333", order_355="short", ignore="constellations")
    assert outcomes(deaf.set({"constellations": "glonass"})) == {"constellations": "mismatch"}
    terse = unit(firmware="mt3333", order_355="short", rates="0,1")
    report = terse.set({"constellations": "gps,glonass,galileo"})
    assert outcomes(report) == {"constellations": "unconfirmed"}


def test_an_answer_without_gps_that_the_output_contradicts_is_no_value():
    rig = unit(firmware="mt3333")
    true_reply, odd = rig.simulator.reply, {"355": [nmea.encode("PMTK001,355,3,0,1,0")]}
    rig.simulator.reply = lambda kind, *parts: true_reply(kind, *odd.get(kind, parts))
    reading = rig.run(lambda session: read_settings(session, ["constellations"]))["constellations"]
    assert (reading.value, reading.note) == (None, "It reports gps,beidou, but tracks glonass.")


def test_a_key_whose_answers_were_lost_is_not_just_left_out(tmp_path):
    rig, path = unit(), tmp_path / "whole.toml"
    assert rig.cli("profile", "save", "SOURCE", path).exit_code == 0
    lose_replies(rig, "411", 999)
    assert rig.cli("profile", "save", "SOURCE", tmp_path / "part.toml").exit_code != 0
    assert not (tmp_path / "part.toml").exists()
    result = rig.cli("provision", path, "SOURCE", "--no-save")
    assert (result.exit_code, "elevation_mask" in result.output) == (1, True)
