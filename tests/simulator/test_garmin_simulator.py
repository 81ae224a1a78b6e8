"""Literal bytes are Garmin's examples, or replies of a real GPS 16x-HVS and GPS 25."""

import math
import shutil
import struct
from datetime import timedelta

import pytest

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.receivers.families.garmin.simulator import SIMULATORS
from gpsconsole.receivers.families.garmin.simulator.switches import UNITS
from gpsconsole.wire.nmea import position
from tests.simulator.nmea_host import OTHER_MAKES, STARTED, Host, commands_in, gpsd_fix, wire

PGRMC_16X = b"$PGRMC,A,00018.0,100,0000000.000,000.000000000,0000,0000,0000,A,3,0,2,04,1.0*47\r\n"
PGRMC_25 = "PGRMC,A,218.8,100,6378137.000,298.257223563,0.0,0.0,0.0,A,3,1,1,4,30"
PRN_2 = b"$GPALM,1,1,02,2303,00,8454,4E,1083,FD5D,A10D59,CDDBF7,9146C9,29655B,60A,002*7C\r\n"
RESET = b"$PGRMI,,,,,,,R*3F\r\n"
ESCAPE = bytes.fromhex("100a022600ce1003")
TOKYO = "PGRMC,,,96,6377397.155,299.1528128,-148,507,685"


def garmin(**switches):
    return Host(SIMULATORS["garmin"], (b"$PGRMC", b"$PGRMI", b"$PGRMO", b"$GPALM"), switches)


def almanac_of(host):
    return host.ask(b"$PGRMO,GPALM,1*21\r\n", 8)


def test_replies_are_the_real_ones():
    host = garmin(unit="16x", first_pgrmt=9)
    assert host.ask(b"$PGRMCE*0E\r\n") == [PGRMC_16X]
    assert host.ask(b"$PGRMC1E\r\n") == [b"$PGRMC1,1,1,2,,,,1,A,N,,,,2,2,2*68\r\n"]
    output = host.listen(120)
    assert output.count(b"$PGRMT,GPS 16x-HVS software ver. 4.40,,,,,,,,*75\r\n") == 2
    assert b"$PGRMM,WGS 84*06\r\n" in output
    assert garmin(unit=25).told("PGRMCE") == [PGRMC_25]
    assert garmin(unit=25).told("PGRMC1E") == []


@pytest.mark.parametrize(
    ("command", "changed"),
    [
        ("PGRMC,2,-12.5", {"fix_mode": "2d", "altitude_2d": -12.5}),
        (TOKYO, {"datum": 96, "user_datum": (6377397.155, 299.1528128, -148, 507, 685)}),
        ("PGRMC,,,18,,,,,,D", {"datum": 18, "require_dgps": True}),
        ("PGRMC,,,,,,,,,,,9,,1,7", {"velocity_filter": 9, "pps_length": 0.04, "dead_reckoning": 7}),
        ("PGRMC1,,,2,,,,2", {"position_averaging": True, "nmea_version": "2.3"}),
        ("PGRMC1,,,,,,,,N,P", {"sbas": False, "power_mode": "save"}),
        ("PGRMC1,,,,301.5,100", {"beacon_frequency": 301.5, "beacon_bit_rate": 100}),
    ],
)
def test_only_given_fields_change_and_the_echo_proves_nothing(command, changed):
    for switches in ({}, {"ignore": ",".join(changed)}):
        host = garmin(unit=15, **switches)
        before = host.unit.settings()
        assert host.told(command) == [command]
        host.unit.power_cycle()
        assert host.unit.settings() == (before if switches else before | changed)


@pytest.mark.parametrize(
    ("switches", "command"),
    [
        ({}, "PGRMC,2"),
        ({}, "PGRMC,3,,,,,,,,,8"),
        ({}, "PGRMC,3,18001"),
        ({}, "PGRMC,,,96"),
        ({}, "PGRMC,,,,6378137.000"),
        ({"unit": 25}, PGRMC_25.replace("218.8", "5")),
        ({"unit": 15}, "PGRMC1,2,,,283.7"),
        ({"refuse": "fix_mode"}, "PGRMC,3"),
        ({"extra_fields": "refused"}, "PGRMC1,2,,,300.0"),
        ({"unit": 25, "early": 1}, "PGRMC,,,,,,,,,,5"),
    ],
)
def test_a_bad_command_gets_the_standing_values(switches, command):
    host = garmin(**switches)
    before, standing = host.unit.settings(), host.told(command.split(",")[0] + "E")
    assert (host.told(command), host.unit.settings()) == (standing, before)


def test_a_lower_case_sum_and_a_burst_are_dropped():
    assert garmin().told(b"$PGRMCE*0e\r\n") == []
    assert len(garmin().told(b"$PGRMCE\r\n$PGRMC1E\r\n")) == 2
    assert len(garmin(pace=0.5).told(b"$PGRMCE\r\n$PGRMC1E\r\n")) == 1


@pytest.mark.parametrize(("reports", "shown"), [("pending", "4,1,1"), ("active", "3,1,2")])
def test_speed_and_pulse_wait_for_a_reset(reports, shown):
    host = garmin(reports=reports)
    host.say("PGRMC,,,,,,,,,,4,,1")
    assert f",A,{shown}," in host.told("PGRMCE")[0]
    assert (host["baud"], host["pps"]) == (4800, True)
    assert host.ask(RESET, 4) == [RESET]
    host.baud = 9600
    assert ",A,4,1,1," in host.told("PGRMCE")[0]
    assert (host["baud"], host["pps"], host.unit.resets) == (9600, False, 1)


@pytest.mark.parametrize(
    ("lasts", "rates"), [("always", [1, 1]), ("power-off", [1, 0]), ("reset", [0, 0])]
)
def test_how_long_sentences_last(lasts, rates):
    host = garmin(sentences_last=lasts, baud=9600)
    assert host.told("PGRMO,GPGLL,1") == []
    assert len(host.fields("GPGLL", 4)) == 4
    host.say(RESET, 5)
    after_reset = host["rate.gll"]
    host.unit.power_cycle()
    assert [after_reset, host["rate.gll"]] == rates


def test_a_full_line_stretches_the_output():
    host = garmin(echo_pgrmo=1)
    assert len(host.fields("GPRMC", 10)) == 10
    assert host.told(b"$PGRMO,,3\r\n") == ["PGRMO,,3"]
    assert (len(host.fields("GPRMC", 20)), host.unit.output_period_s) == (10, 2)
    assert (host["rate.pgrmv"], host["rate.pgrmt"]) == (1, 60)


@pytest.mark.parametrize(("unit", "count", "interval"), [("18x", 2, 5), ("18-5hz", 50, 0.2)])
def test_the_interval_has_no_effect_at_5_hz(unit, count, interval):
    host = garmin(unit=unit)
    host.say("PGRMC1,5")
    assert host.told("PGRMC1E")[0].startswith("PGRMC1,5,")
    assert (len(host.fields("GPRMC", 10)), host["rate.rmc"]) == (count, interval)


def test_settings_show_in_the_output():
    host = garmin(unit=18, lat=35.68, lon=139.77)
    for command in (TOKYO, "PGRMC,2,321.0", "PGRMC1,,,,,,,2"):
        host.say(command)
    gga = host.fields("GPGGA")[-1]
    assert position(*gga[2:6]) == pytest.approx((35.68 - 0.00324, 139.77 + 0.00323), abs=2e-4)
    assert (gga[9], host.fields("GPRMC")[-1][12]) == ("321.0", "A")
    host.say("PGRMC,,,,,,,,,D")
    assert host.fields("GPRMC")[-1][2] == "V"


def test_the_altitude_may_move_by_itself():
    host = garmin(altitude_moves=1)
    assert len({host.told("PGRMCE")[0] for _ in range(5)}) > 1


def test_a_seed_is_read_back():
    host = garmin(start="cold", seed_report="given")
    seed = b"$PGRMI,3851.333,N,09447.941,W,250224,120000,*4A\r\n"
    assert host.ask(seed) == [seed]
    standing = ["PGRMI,3851.333,N,09447.941,W,250224,120000"]
    assert host.told(b"$PGRMIE*04\r\n") == standing
    assert host.told("PGRMI,5047.784,N,106.462,W") == standing  # leading zeros are required


def test_binary_has_the_position_and_comes_back_until_the_field_is_cleared():
    host = garmin(protocol="binary")
    output = host.say("PGRMCE")
    assert (host.baud, output[:3], b"$PGRMC" in output) == (9600, b"\x10\x33\x40", False)
    body = output[1:].replace(b"\x10\x10", b"\x10")[:67]
    place = tuple(map(math.degrees, struct.unpack_from("<2d", body, 28)))
    assert (sum(body) % 256, place) == (0, pytest.approx((50.7964, -1.1077), abs=1e-4))
    assert b"$GPRMC" in host.say(ESCAPE)
    host.say(RESET, 5)
    assert host["protocol"] == "binary"
    host.say(ESCAPE + b"$PGRMC1,1,1,,,,,2,W,N,,,,1,,1\r\n" + RESET, 5)
    assert (host["protocol"], host["baud"], host.unit.harm) == ("nmea", 4800, [])


@pytest.mark.parametrize(
    "command",
    [b"$PGRMC1,1,2,1,,,,2,W,N\r\n", "PGRMO,,G", "PGRMO,,2", "PGRMC,,,,,,,,,,6", PGRMC_16X],
)
def test_harm_is_recorded(command):
    host = garmin()
    host.say(command)
    assert len(host.unit.harm) == 1


def test_a_reply_that_is_sent_back_is_harm():
    host = garmin()
    host.say(host.ask("PGRMC1E")[0])
    assert host.unit.harm == ["a reply sent as a command: PGRMC1,1,1,2,,,,1,W,N,,,,1,2,2"]


@pytest.mark.parametrize("echo", [False, True])
def test_questions_for_other_makes_change_nothing(echo):
    host = garmin(echo_unknown=echo)
    before = host.unit.settings()
    output = b"".join(host.say(each) for each in (*OTHER_MAKES, "PMTK605"))
    assert (wire("PMTK605") in output, b"$PRWIILOG" in output) == (echo, echo)
    assert (host.unit.settings(), host.unit.harm, host.unit.heard) == (before, [], [])


@pytest.mark.parametrize(
    ("switches", "week", "af0"),
    [({}, 2303, "60A"), ({"almanac_week": "modulo", "clock_bits": 12}, 255, "E0A")],
)
def test_forms_of_the_almanac(switches, week, af0):
    host = garmin(start="cold", **switches)
    assert almanac_of(host) == []
    host.say(PRN_2)
    orbit = host.unit.almanac.records[2].orbit()
    assert (orbit.week, orbit.toa_s) == (2303, 319488)
    found = (orbit.af0_s, orbit.node, orbit.perigee)
    assert found == pytest.approx((-478.7e-6, -2.71756, -1.23063), rel=1e-4)
    middle = "00,8454,4E,1083,FD5D,A10D59,CDDBF7,9146C9,29655B"
    assert almanac_of(host) == [wire(f"GPALM,1,01,02,{week},{middle},{af0},002")]
    strict = garmin(start="cold", almanac_upload="own-form", **switches)
    strict.say(PRN_2)
    assert bool(strict.unit.almanac.records) == (not switches)


@pytest.mark.parametrize(
    ("switches", "count"),
    [({"almanac_pace": 0.25}, 16), ({"almanac_skip": 7}, 30), ({"almanac_upload": "ignored"}, 0)],
)
def test_uploaded_records_may_be_lost(switches, count):
    host = garmin(start="cold", **switches)
    host.say(b"".join(almanac_of(garmin())), 7)
    assert len(almanac_of(host)) == count


def test_a_current_almanac_and_a_true_seed_shorten_a_cold_start():
    donor = garmin()
    current, old = almanac_of(donor), almanac_of(garmin(started=STARTED - timedelta(days=400)))

    def fix_at(records, seed=b""):
        host = garmin(start="cold")
        host.say(b"".join(records) + wire(seed), 7)
        if records is current:
            held = [to_steps(each.orbit()) for each in host.unit.almanac.records.values()]
            assert held == [to_steps(each) for each in donor.unit.engine.orbits]
        host.seconds_to_fix()
        return host.unit.now

    seeded = fix_at(current, "PGRMI,5047.784,N,00106.462,W,140325,101525,")
    assert seeded + 20 < fix_at(current) < 60 < fix_at([]) == fix_at(old)


def test_an_empty_store_fills_from_the_sky():
    host = garmin(start="cold", sentences="none")
    host.listen(140)
    assert not host.unit.almanac.records
    host.listen(770)
    assert len(host.unit.almanac.records) == 31


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
@pytest.mark.parametrize("unit", UNITS)
def test_gpsd_reads_the_output(unit):
    host = garmin(unit=unit, baud=19200)
    fix = gpsd_fix(host.say("PGRMO,,3", 5))
    assert (fix["mode"], fix["time"][:18]) == (3, "2025-03-14T10:15:2")
    assert (fix["lat"], fix["lon"]) == pytest.approx((50.7964, -1.1077), abs=1e-4)


def test_every_setting_command_of_the_vectors_is_echoed(shared):
    path = shared / "protocol" / "garmin-vectors.tsv"
    rows = commands_in(path, (b"$PGRMC,", b"$PGRMC1,", b"$PGRMI,"))
    assert len(rows) > 10
    for command, row in rows:
        host = garmin(unit="16x")
        assert host.ask(command) == [command]
        assert bool(host.unit.harm) == ("never send" in row["meaning"]), command
