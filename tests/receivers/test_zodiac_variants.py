"""Zodiac units that differ: later firmware, missing parts, other framings; and the rarer flags."""

import asyncio
import json
import struct

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.changes import apply
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.zodiac import ports, protocol
from gpsconsole.receivers.families.zodiac.codec.messages import OUTPUTS
from gpsconsole.receivers.families.zodiac.codec.packet import encode
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer
from tests.link.real import simulated_port
from tests.rig import Rig, outcomes


def binary(**switches):
    return Rig("zodiac", protocol="binary", **switches)


def words_of(rig, message):
    """The data words of the last such message that was sent, after its sequence number."""
    frame = [each for each in rig.wire.written if each[:4] == struct.pack("<2H", 0x81FF, message)][
        -1
    ]
    return list(struct.unpack(f"<{len(frame) // 2}H", frame)[6:-1])


def run(rig, words):
    result = rig.cli("run", "SOURCE", *words.split(), "--yes", "--json")
    return result.exit_code, json.loads(result.stdout)["results"]


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("jamming_bit", [False, True])
def test_later_firmware_keeps_what_it_has_in_reserved_fields(jamming_bit, inverted):
    rig = binary(
        firmware="later",
        jamming_bit=jamming_bit,
        jamming_inverted=inverted,
        dead_reckoning=5,
        reserved_ones=True,
    )
    report = rig.set({"min_satellites": 4, "position_pinning": False})
    config = rig.simulator.config
    assert (report.exit_code, config.jamming_bit, config.dead_reckoning) == (0, jamming_bit, 5)
    assert words_of(rig, 1217)[:2] == [0b10100, 4]
    assert "C/No threshold of 30 dB-Hz" in " ".join(report.notes)


def test_early_firmware_is_sent_zeros_whatever_it_reports_and_the_filter_is_warned_of():
    rig = binary(reserved_ones=True)
    report = rig.set({"min_satellites": 4, "position_pinning": False})
    assert (words_of(rig, 1217)[0], words_of(rig, 1221)) == (0, [4, *[0] * 7])
    note, _how_long_it_lasts = report.notes
    assert "does not report measurement_filtering" in note


def test_a_threshold_that_the_write_cleared_is_reported():
    result = binary(firmware="later", clears_threshold=True).cli("set", "SOURCE", "held_altitude=0")
    assert "from 30 to 0 dB-Hz" in result.stderr


@pytest.mark.parametrize("eeprom", [False, True])
@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        ("nmea", "set SOURCE platform=air"),
        ("binary", "set SOURCE platform=air"),
        ("binary", "set SOURCE rate.1002=2"),
        ("nmea", "run SOURCE hold-altitude 5 store=eeprom --yes"),
    ],
)
def test_without_an_eeprom_a_change_is_said_not_to_last(protocol, words, eeprom):
    result = Rig("zodiac", protocol=protocol, eeprom=eeprom).cli(*words.split())
    assert ("will not last" in result.stderr) is not eeprom


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
@pytest.mark.parametrize(
    ("switches", "argument", "outcome", "actual"),
    [
        ({"eeprom": 0}, "", "verified", "pass"),
        ({"test_faults": "eeprom"}, "", "mismatch", "EEPROM fault"),
        ({"eeprom": 0, "test_faults": "ram", "test_restarts": 1}, "", "mismatch", "RAM fault"),
        ({"rtc": 0}, "", "unconfirmed", None),
        ({"rtc": 0}, "absent", "verified", "pass"),
        ({"test_faults": "rtc"}, "fitted", "mismatch", "clock fault"),
    ],
    ids=str,
)
def test_the_self_test_ignores_parts_that_are_not_fitted(
    protocol, switches, argument, outcome, actual
):
    rig = Rig("zodiac", protocol=protocol, **switches)
    _, (result,) = run(rig, f"self-test {argument}")
    assert (result["outcome"], result["actual"], rig.truth["protocol"]) == (
        outcome,
        actual,
        protocol,
    )


def test_a_tripmate_is_known_to_have_no_clock():
    code, (result,) = run(Rig("zodiac", wake="tripmate"), "self-test")
    assert (code, result["reason"]) == (0, "Not fitted, so not tested: clock.")


@pytest.mark.parametrize(
    ("message", "field"), [("1002", "cn0="), ("1003", "elevation="), ("1102", "code_phase=")]
)
def test_a_query_shows_each_satellite(message, field):
    rig = binary()
    _, (_, *entries) = run(rig, f"query {message}")
    prns = {f"PRN {each.prn}" for each in rig.simulator._report.visible}
    assert {each["actual"] for each in entries} == prns
    assert all(field in each["reason"] for each in entries)


def test_a_query_for_gsv_shows_all_its_parts():
    _, results = run(Rig("zodiac"), "query GSV")
    assert [each["reason"][:11] for each in results] == [f"$GPGSV,3,{n}," for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("words", "message", "control"),
    [
        ("seed", 1200, 0b0000_0101),
        ("seed force=off send_as=gps", 1200, 0b0000_0010),
        ("seed climb=-1.5", 1200, 0b1000_0101),
        ("hold-altitude 5 store=eeprom-only", 1219, 0b00_1010),
        ("clear-altitude", 1219, 0b11_0000),
        ("clear-altitude ram", 1219, 0b01_0000),
        ("clear-altitude eeprom", 1219, 0b10_0000),
        ("restart cold erase_clock=on", 1303, 0x8004),
        ("restart erase_eeprom=on", 1303, 0x0002),
        ("restart factory", 1303, 0x8007),
    ],
)
def test_each_flag_sets_its_bit_of_word_7(words, message, control):
    rig = binary()
    assert run(rig, words)[0] in (0, 4)
    assert words_of(rig, message)[0] == control


def test_a_seed_that_nmea_cannot_carry_goes_by_a_visit():
    rig = Rig("zodiac", start="cold", gga_without_fix="empty")
    code, _ = run(rig, "seed 10 20 time=2025-03-14T10:15:00Z send_as=gps climb=-1.5")
    assert (code, rig.truth["protocol"]) == (0, "nmea")
    assert (words_of(rig, 1200)[1], words_of(rig, 1200)[-1]) == (2357, 65536 - 150)


def test_satellites_that_are_excluded_for_now_return_with_the_power():
    rig = binary()
    rig.set({"excluded_satellites": "9"})
    code, (result,) = run(rig, "exclude 3,17")
    assert (code, result["outcome"], rig.truth["excluded_satellites"]) == (0, "verified", (3, 17))
    rig.power_cycle()
    assert rig.truth["excluded_satellites"] == (9,)
    assert run(binary(ignore="excluded_satellites"), "exclude 3")[0] == 1


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
def test_a_firmware_error_becomes_a_warning(protocol):
    rig = Rig("zodiac", protocol=protocol, error_at=2)

    async def work(session):
        await rig.clock.sleep(4)
        return session.status.facts["Firmware error"]

    assert rig.run(work)[2:] == ("user-mode exception 0 at address 005BC9", True)


def fix_of(rig):
    return json.loads(rig.cli("watch", "SOURCE", "--json", "--count", 4).stdout.splitlines()[-1])


@pytest.mark.parametrize("ecef", [None, "rate.1001", "rate.1009"])
def test_under_the_polar_flag_the_longitude_is_unknown_unless_ecef_gives_it(ecef):
    rig = binary(polar=True, lat=89, lon=-30, firmware="later" if ecef == "rate.1009" else "1996")
    if ecef:
        rig.set({ecef: 1})
    fix = fix_of(rig)
    place = pytest.approx((89, -30), abs=0.01) if ecef else (None, None)
    assert ((fix["lat"], fix["lon"]), fix["course"]) == (place, None)
    assert "near a pole" in rig.cli("run", "SOURCE", "status").stdout


@pytest.mark.parametrize(("protocol", "climb"), [("nmea", None), ("binary", 0)])
def test_the_json_has_climb_and_magnetic_variation(protocol, climb):
    fix = fix_of(Rig("zodiac", protocol=protocol))
    assert (fix["climb"], fix["magnetic_variation"]) == (climb, -0.9)


def test_1001_alone_gives_speed_course_and_climb():
    # At 0 N 90 E, east is -X, up is Y and north is Z.
    date = {"utc_day": 14, "utc_month": 3, "utc_year": 2025}
    data = OUTPUTS[1001].encode({"y": 6_378_137, "vx": -3, "vy": 2, "vz": -4, **date})
    assembler = Assembler(codecs=codecs())
    (epoch,) = assembler.feed(Framer(codecs()).feed(encode(1001, data))) + assembler.flush()
    assert (epoch.lon, epoch.speed, epoch.course, epoch.climb) == (90, 5, 143.13, 2)


def test_err_is_described():
    rows = protocol.describe(["PRWIERR", "2", "7", "005BC9"]).rows
    assert [row.value for row in rows] == ["2 (trap)", "7", "005BC9"]


def test_1330_has_the_manuals_codes_and_keeps_a_custom_speed():
    report = dict.fromkeys((f"port{n}_{name}" for n in (1, 2) for name in ports.PORT_FIELDS), 0)
    report |= {"port2_pre_scale": 9, "port2_post_scale": 2}
    sent = ports.fields_for({"aux_framing": "7O2"}, report)
    assert [sent[f"port2_{name}"] for name in ports.PORT_FIELDS] == [0, 1, 1, 0, 9, 2]
    assert "port1_valid" not in sent


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
@pytest.mark.parametrize("framing", ["8E1", "8O2", "8N2"])
def test_a_new_framing_is_followed_and_can_be_undone(protocol, framing):
    rig = Rig("zodiac", protocol=protocol, stale=1)
    before, wanted = rig.truth, {"framing": framing, "baud": 19200}
    report = rig.set(wanted)
    assert (report.exit_code, rig.truth) == (0, before | wanted)
    assert (str(rig.wire.character_format), framing in report.notes[0]) == (framing, True)
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth) == (0, before)


@pytest.mark.parametrize("framing", ["8E1", "8N2"])
def test_a_framing_that_is_not_taken_is_a_mismatch_and_the_line_goes_back(framing):
    rig = Rig("zodiac", ignore="framing")
    assert outcomes(rig.set({"framing": framing, "baud": 9600})) == {
        "framing": "mismatch",
        "baud": "verified",
    }
    assert (str(rig.wire.character_format), rig.truth["protocol"]) == ("8N1", "nmea")


def test_a_factory_restart_is_followed_back_to_8n1():
    rig = binary(framing="8E1")
    rig.wire.character_format = parse_format("8E1")
    assert (run(rig, "restart factory")[0], str(rig.wire.character_format)) == (0, "8N1")


def test_the_console_finds_a_receiver_that_a_reset_put_back_to_8n1():
    rig = binary(framing="8E1", eeprom=False)

    async def work(session):
        reconnecting = asyncio.create_task(keep_connected(session))
        await rig.clock.sleep(3)
        rig.power_cycle()
        await rig.clock.sleep(90)
        reconnecting.cancel()
        return str(session.line.character_format), await session.driver.conversation.is_there()

    assert rig.run(work) == ("8N1", True)


def test_seven_bits_are_refused_with_the_reason():
    result = Rig("zodiac").cli("set", "SOURCE", "framing=7E1")
    assert (result.exit_code, "would be lost" in result.stderr) == (2, True)


def test_a_unit_on_seven_bits_is_never_switched_to_binary_mode():
    rig = Rig("zodiac", framing="7E1")
    for change in {"protocol": "binary"}, {"platform": "air"}, {"framing": "8N1"}:
        with pytest.raises(InputError, match="7 data bits"):
            rig.set(change)
    assert rig.set({"rate.gsv": 3}).exit_code == 0
    assert not any("IPRO" in command for command in rig.sent)


def test_a_framing_is_refused_where_the_far_end_sets_it():
    rig = binary()
    rig.wire.sets_baud = False
    with pytest.raises(InputError, match="far end"):
        rig.set({"framing": "8E1"})
    assert outcomes(rig.set({"framing": "8N1", "aux_framing": "7E1"})) == {
        "framing": "unchanged",
        "aux_framing": "verified",
    }


def test_a_port_that_cannot_do_parity_is_found_out_before_the_receiver_is_disturbed():
    rig = Rig("zodiac")

    async def refuse_parity(form):
        if form.parity != "N":
            raise InputError("No parity here.")

    rig.wire.set_character_format = refuse_parity
    with pytest.raises(InputError, match="could not follow it: No parity here"):
        rig.set({"framing": "8E1", "platform": "air"})
    assert not any("IPRO" in command for command in rig.sent)


def test_speed_and_framing_are_followed_on_a_pseudo_terminal():
    async def work(path):
        async with Session(path, model="zodiac", baud=9600) as session:
            return await apply(session, {"framing": "8E2", "baud": 19200})

    with simulated_port("zodiac", protocol="binary") as (path, simulator):
        assert asyncio.run(work(path)).exit_code == 0
    assert (simulator.baud, str(simulator.character_format)) == (19200, "8E2")


@pytest.mark.parametrize("switches", [{"eeprom": 0}, {"straps": "nmea-default"}], ids=str)
def test_a_change_that_a_reset_may_lose_is_not_called_saved(switches):
    result = Rig("zodiac", **switches).cli("set", "SOURCE", "rate.gsv=1", "--save")
    assert (result.exit_code, "strap pins" in result.output) == (4, True)
