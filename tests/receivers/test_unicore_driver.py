"""What is particular to a Unicore, against its simulator."""

import asyncio
import csv
import json
from dataclasses import replace

import pytest

from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.unicore.protocol import DETECTION
from gpsconsole.receivers.registry import codecs, models
from gpsconsole.wire.framer import Framer
from tests.families import subjects
from tests.link.real import simulated_port
from tests.rig import Rig, outcomes
from tests.tui.driving import drive

BASE = {"time_mode": "fixed", "fixed_position": "50.7964,-1.1077,59.1"}


def cli(rig, *words, code=0):
    result = rig.cli(*words, "--model", "unicore", "--baud", rig.simulator.baud)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("switches", [{}, {"checksummed": 1}, {"foreign": "ignored"}], ids=str)
@pytest.mark.parametrize("baud", [9600, 115200, 921600])
def test_a_silent_unit_is_found_and_stays_silent(baud, switches):
    rig = Rig("unicore", baud=baud, **switches)
    before = rig.truth
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["baud"], found["product"]) == ("unicore", baud, "UM980")
    assert rig.truth == before


@pytest.mark.parametrize("start_s", [0, 0.2, 0.5])
def test_it_is_found_though_we_come_in_on_a_long_message(start_s):
    rig = Rig("unicore")
    rig.set({"rate.obsvmb": 1, "rate.gga": 1})
    rig.clock.run(rig.clock.sleep(start_s))
    assert json.loads(rig.cli("detect", "SOURCE", "--json").stdout)["model"] == "unicore"


def test_a_full_line_is_named_as_the_reason_for_no_answer():
    rig = Rig("unicore", unit="um982", baud=19200, output="nmea")
    assert "fills the line" in cli(rig, "get", "SOURCE", code=3).stderr


def test_a_base_that_sends_only_rtcm_is_found():
    rig = Rig("unicore", baud=460800)
    rig.set(BASE | {"rate.rtcm_1005": 1, "rate.rtcm_1077": 1})
    assert json.loads(rig.cli("detect", "SOURCE", "--json").stdout)["model"] == "unicore"


@pytest.mark.parametrize("model", sorted(models().keys() - {"unicore", "nmea"}))
def test_its_questions_harm_no_other_family(model):
    rig = Rig(model)
    steady = [each.key for each in models()[model].settings if not each.self_overwritten]
    before = [rig.truth.get(key) for key in steady]

    async def work(session):
        await session.line.write(DETECTION.short_question)
        assert await DETECTION.ask(session.line, 3) is None

    rig.run(work)
    assert [rig.truth.get(key) for key in steady] == before
    assert not getattr(rig.simulator, "harm", None)
    assert set(outcomes(rig.set(subjects()[model].one_change)).values()) == {"verified"}


@pytest.mark.parametrize("generation", ["m8", "f9"])
@pytest.mark.parametrize("baud", models()["ublox"].bauds)
def test_a_silent_ublox_is_still_found_with_its_input_open(generation, baud):
    rig = Rig("ublox", generation=generation, baud=baud, output="none", rx_shut="power")
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["baud"], list(rig.simulator.harm)) == ("ublox", baud, [])


def test_the_console_offers_to_make_a_new_unit_talk_and_shows_its_heading():
    async def scene(console):
        await console.until("Make it talk")
        assert not console.simulator.settings()["rate.gga"]
        await console.press("g")
        await console.until("GPGGA 1")
        await console.press("y")
        await console.until("123.4° true")
        assert "Make it talk" not in console.text

    drive("sim://unicore?unit=um982", scene, size=(100, 30))


@pytest.mark.parametrize("fix", ["rate.gga", "rate.bestnavb"])
def test_every_epoch_is_exported_with_the_heading_and_the_baseline(fix):
    rig = Rig("unicore", unit="um982", heading=271.5, baseline=2.5)
    rig.set({fix: 1, "rate.uniheadinga": 1})
    lines = cli(rig, "watch", "SOURCE", "--json", "--count", 8).stdout.splitlines()
    assert {(e["heading"], e["baseline"]) for e in map(json.loads, lines)} == {(271.5, 2.5)}
    rows = csv.DictReader(cli(rig, "watch", "SOURCE", "--csv", "--count", 2).stdout.splitlines())
    assert {float(row["heading"]) for row in rows} == {271.5}


@pytest.mark.parametrize("unit", ["um980", "um982"])
@pytest.mark.parametrize("name", ["rover", "base", "timing", "raw-log", "marine", "minimal"])
def test_a_preset_is_proved_and_undone(name, unit):
    rig = Rig("unicore", unit=unit)
    before = rig.truth
    cli(rig, "profile", "apply", "SOURCE", f"preset:{name}", "--yes")
    assert rig.truth["rate.rmc"] == 1
    cli(rig, "undo", "SOURCE", "--yes")
    assert rig.truth == before


@pytest.mark.parametrize("period", [0, 5])
def test_a_survey_ends_in_a_fixed_position(period):
    rig = Rig("unicore", output="nmea")
    rig.set({"time_mode": "survey", "survey_duration": 30, "rate.rtcm_1005": period})
    cli(rig, "run", "SOURCE", "fix-position")
    assert (rig.truth["time_mode"], rig.truth["rate.rtcm_1005"]) == ("fixed", period)
    assert rig.truth["fixed_position"][:2] == pytest.approx((50.7964, -1.1077), abs=1e-4)
    assert rig.clock.now() > 30


def test_a_base_far_from_its_antenna_is_not_taken_for_a_working_one():
    rig = Rig("unicore")
    report = rig.set(BASE | {"fixed_position": "10,10,10", "rate.rtcm_1005": 1})
    assert "300 m" in " ".join(report.notes)
    assert "No RTCM 1005 came" in cli(rig, "run", "SOURCE", "fix-position", code=4).output


def test_undo_brings_back_a_base_that_was_given_in_degrees():
    rig = Rig("unicore")
    cli(rig, "send", "SOURCE", "MODE BASE 50.7964 -1.1077 12")
    before = rig.truth
    rig.set({"time_mode": "off"})
    rig.cli("undo", "SOURCE", "--yes")
    assert (before["time_mode"], rig.truth) == ("fixed", before)


def test_the_pulse_comes_back_as_it_was_before_it_went_off():
    rig = Rig("unicore")
    rig.set({"pps_length": 0.25, "cable_delay": 40})
    before = rig.truth
    rig.set({"pps_mode": "off"})
    with pytest.raises(InputError, match="Give pps_mode"):
        rig.set({"pps_length": 0.1})
    cli(rig, "undo", "SOURCE", "--yes")
    assert rig.truth == before


@pytest.mark.parametrize("saves", ["on", "off"])
def test_a_save_is_proved_by_a_restart_that_loses_nothing(saves):
    rig = Rig("unicore", saves=saves)
    rig.set({"baud": 460800, "com1.rate.gga": 1, "constellations": "gps", **BASE})
    before = rig.truth
    report = rig.set({"rtk_timeout": 30}, save=True)
    assert outcomes(report)["save"] == ("verified" if saves == "on" else "mismatch")
    assert rig.truth == before | {"rtk_timeout": 30}
    assert (rig.simulator.saved_settings() == rig.truth) == (saves == "on")


@pytest.mark.parametrize("group_saves", ["itself", "all"])
def test_a_change_of_signal_group_keeps_what_was_not_saved(group_saves):
    rig = Rig("unicore", unit="um982", group_saves=group_saves)
    rig.set({"baud": 230400, "com2.rate.rmc": 1, "elevation_mask": 12})
    before, wanted = rig.truth, {"rtk_timeout": 30, "signal_group": "3 6"}
    assert set(outcomes(rig.set(wanted)).values()) == {"verified"}
    assert rig.truth == before | wanted


def test_an_ok_during_a_restart_proves_nothing():
    rig = Rig("unicore")

    async def work(session):
        def restart(plan):
            rig.simulator.receive(b"RESET\r\n", 115200)

        return await apply(session, {"elevation_mask": 20}, on_plan=restart)

    (result,) = rig.run(work).results
    assert (result.outcome, result.actual, "restarting" in result.reason) == ("rejected", 5, True)


@pytest.mark.parametrize("mode", ["hot", "warm", "cold", "factory"])
def test_a_restart_is_followed_and_undone(mode):
    rig = Rig("unicore", checksummed=1)
    rig.set({"baud": 460800, "com1.rate.gga": 1})
    before = rig.truth
    assert "observed" in cli(rig, "run", "SOURCE", "restart", f"mode={mode}", "--yes").output
    assert rig.truth["baud"] == 115200
    cli(rig, "undo", "SOURCE", "--yes")
    assert rig.truth == before


def test_each_port_has_its_own_budget_and_ours_has_two_names():
    rig = Rig("unicore", port="com2", loglist="own")
    with pytest.raises(InputError, match=r"com1 carries 960.*com1\.baud"):
        rig.set({"com1.baud": 9600, "com1.rate.gsv": 1})
    with pytest.raises(InputError, match="same setting"):
        rig.set({"com2.rate.gga": 1, "rate.gga": 5})
    wanted = {"com1.baud": 57600, "com1.rate.gsv": 1, "com2.baud": 9600, "com2.rate.gga": 1}
    assert set(outcomes(rig.set(wanted)).values()) == {"verified"}
    assert rig.truth.items() >= (wanted | {"baud": 9600}).items()


def test_no_speed_is_changed_while_our_port_is_unknown():
    rig = Rig("unicore", loglist="none")
    for key in ("baud", "com3.baud"):
        with pytest.raises(InputError):
            rig.set({key: 9600})
    assert outcomes(rig.set({"com3.rate.gga": 1})) == {"com3.rate.gga": "verified"}


def test_a_lost_line_does_not_read_as_a_system_that_is_on():
    rig = Rig("unicore")
    rig.set({"constellations": "gps,galileo,beidou,qzss"})
    rig.simulator.switches = replace(rig.simulator.switches, ignore=frozenset({"constellations"}))
    advance, heard = rig.simulator.reply, []

    def losing_each_other(kind, *parts):
        heard.extend(each for each in parts if b"$CONFIG,MASK,MASK GLO" in each)
        line = b"$CONFIG,MASK,MASK GLO*4A\r\n" if len(heard) % 3 == 1 else b"nothing"
        advance(kind, *(each.replace(line, b"") for each in parts))

    rig.simulator.reply = losing_each_other
    report = rig.set({"constellations": "gps,glonass,galileo,beidou,qzss"})
    assert heard
    assert outcomes(report) == {"constellations": "mismatch"}


@pytest.mark.parametrize(
    ("typed", "model", "sent", "told"),
    [
        ("GPGGA 1", "unicore", b"GPGGA 1\r\n", ""),
        ("GPGGA 1", "gn80", b"$GPGGA 1*47\r\n", ""),
        ("config", "nmea", b"config\r\n", ""),
        ("unlog gpgga", "nmea", b"unlog gpgga\r\n", ""),
        ("unlog com2", "nmea", b"unlog com2\r\n", "seems dead"),
        ("freset", "nmea", b"freset\r\n", "erases every setting"),
        ("$CONFIG COM1 9600", "unicore", b"$CONFIG COM1 9600*75\r\n", "do not follow"),
    ],
)
def test_a_raw_command_goes_in_the_models_form_and_its_danger_is_told(typed, model, sent, told):
    assert raw_command(typed, model) == sent
    assert (told in raw_danger(sent), bool(raw_danger(sent))) == (True, bool(told))


def test_on_a_real_port_the_speed_is_followed():
    async def work(path):
        async with Session(path, model="unicore", baud=115200) as session:
            report = await apply(session, {"baud": 460800, "rate.gga": 0.2})
            return outcomes(report), session.line.baud

    with simulated_port("unicore") as (path, _):
        assert asyncio.run(work(path)) == ({"baud": "verified", "rate.gga": "verified"}, 460800)


def test_a_bases_corrections_give_a_rover_an_rtk_fix():
    base, sent = Rig("unicore"), bytearray()
    base.set(BASE | {"rate.rtcm_1005": 1, "rate.rtcm_1077": 1})

    async def record(session):
        with session.line.received.calling(sent.extend):
            await session.line.pause(20)

    async def feed(session):
        for frame in Framer(codecs()).feed(bytes(sent)):
            await session.driver.corrections.forward(frame.raw)
            await session.line.pause(0.5)
        return session.feed.latest.quality, outcomes(await apply(session, {"elevation_mask": 9}))

    base.run(record)
    rover = Rig("unicore", output="nmea", lat=50.8)
    assert rover.run(feed) == ("rtk-fixed", {"elevation_mask": "verified"})


def test_a_profile_brings_back_every_port_and_names_what_it_lacks(tmp_path):
    rig, path = Rig("unicore", list_talker="GN"), tmp_path / "base.toml"
    rig.set(BASE | {"com2.baud": 57600, "com2.rate.gga": 1, "signals": "l1,l2,e1"})
    before, told = rig.truth, cli(rig, "profile", "save", "SOURCE", path).output
    assert ("CONFIG ANTIJAM AUTO" in told, "GGA" in told) == (True, False)
    cli(rig, "run", "SOURCE", "restart", "mode=factory", "--yes")
    cli(rig, "profile", "apply", "SOURCE", path, "--yes")
    assert rig.truth == before
