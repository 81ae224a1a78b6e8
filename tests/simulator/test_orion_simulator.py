"""Lines with a numeric checksum are the manual's, or were computed apart from this code."""

import json
import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import Dop
from gpsconsole.receivers.families.orion.simulator.receiver import FORMS
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.simulator.engine import GEOID_M, Sighting, Solution
from gpsconsole.wire.nmea import position

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
VERSION = b"$PUNV,CFG_R,09,1.2.0-432,UBP_1.0,8130,2,1008,1,3,3000,16367600*58\r\n"
TO_9600 = b"$PUNV,CONFIG,00,00,0,1000,9600,1D*70\r\n"
TOKYO = "CONFIG,13,-146.0,507.0,687.0,6377397.155,0.003342773180,MINE,0"
ERRORS = {
    code: b"$PUNV,ERR,05,0000%d,00000*%s\r\n" % (code, checksum)
    for code, checksum in enumerate(b"5C 5F 5E 59 58 5B 5A".split(), 1)
}


def wire(command):
    return command if isinstance(command, bytes) else f"$PUNV,{command}*cc\r\n".encode()


class Host:
    def __init__(self, **switches):
        self.orion = make_simulator("orion", {k: str(v) for k, v in switches.items()}, STARTED)
        self.baud = self.orion.baud

    def listen(self, seconds):
        return self.orion.advance(self.orion.now + seconds, self.baud)

    def say(self, command, seconds=2):
        self.orion.receive(wire(command), self.baud)
        return self.listen(seconds)

    def ask(self, command):
        lines = self.say(command).splitlines(keepends=True)
        return [line for line in lines if line.startswith(b"$PUNV")]

    def fields(self, name, seconds=2):
        lines = self.listen(seconds).decode().split("\r\n")[:-1]
        return [line[:-3].split(",") for line in lines if line.startswith(f"$GP{name}")]

    def place(self):
        return position(*self.fields("GGA")[-1][2:6])

    def seconds_to_fix(self):
        return [gga[6] for gga in self.fields("GGA", 160)].index("1")


def test_sentences_match_the_examples_of_the_manual():
    sky = [(3, 299, 37, 47), (9, 94, 15, 41), (14, 193, 34, 49), (15, 31, 68, 52)]
    sky += [(16, 242, 7, 42), (18, 25, 58, 50), (19, 322, 8, 40), (21, 86, 53, 52)]
    sky += [(22, 292, 62, 50), (26, 35, 6, 37)]
    used = (15, 22, 18, 21, 3, 14, 9, 19, 16, 26)
    place = 33 + 45.7471 / 60, -117 - 50.8451 / 60, 32.28 - GEOID_M
    ten = Solution("3d", [Sighting(*s) for s in sky], used, Dop(1.5, 1, 1.2, 1), *place, 0, 270)
    four = ten._replace(used=used[:4], dop=Dop(9, 8.7, 2, 1))

    def written(name, solution=ten, second=26):
        moment = datetime(2007, 7, 14, 4, 26, second, 1000, tzinfo=UTC)
        return Host().orion.make_cycle(solution, moment).write(FORMS[name])

    sent = written("DTM") + written("GGA", four) + written("GLL", second=28) + written("GSA")
    sent += written("GSV") + written("RMC") + written("VTG") + written("ZDA")
    assert b"".join(sent).split(b"\r\n") == [
        b"$GPDTM,W84,,0.000000,S,0.000000,W,0.00,W84*50",
        b"$GPGGA,042626.001,3345.7471,N,11750.8451,W,1,04,8.7,32.28,M,,,,*16",
        b"$GPGLL,3345.7471,N,11750.8451,W,042628.001,A,A*4E",
        b"$GPGSA,A,3,15,22,18,21,03,14,09,19,16,26,,,1.5,1.0,1.2*3E",
        b"$GPGSV,3,1,10,03,37,299,47,09,15,094,41,14,34,193,49,15,68,031,52*72",
        b"$GPGSV,3,2,10,16,07,242,42,18,58,025,50,19,08,322,40,21,53,086,52*76",
        b"$GPGSV,3,3,10,22,62,292,50,26,06,035,37*70",
        b"$GPRMC,042626.001,A,3345.7471,N,11750.8451,W,0.0,270.0,140707,,,A*77",
        b"$GPVTG,270.0,T,,,0.0,N,0.0,K,A*45",
        b"$GPZDA,042626.001,14,07,2007,,*54",
        b"",
    ]


def test_factory_settings():
    host = Host()
    assert host.orion.settings() == {
        "baud": 4800,
        **{f"rate.{name}": 1 for name in ("gga", "gsa", "gsv", "rmc")},
        **{f"rate.{name}": 0 for name in ("gll", "vtg", "zda", "dtm")},
        "time_zone": "+00:00",
        "datum": 1,
        "custom_datum": None,
        "pinning_distance": 50.0,
        "pinning_speed": 1.0,
        "start_2d": True,
    }
    assert {line[3:6] for line in host.listen(0.99).split()} == {b"GGA", b"GSA", b"GSV", b"RMC"}


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
def test_gpsd_reads_the_output():
    output = Host(baud=9600, mask="FF").listen(5)
    decoded = subprocess.run(["gpsdecode"], input=output, capture_output=True, check=True).stdout
    fix = [each for each in map(json.loads, decoded.splitlines()) if each["class"] == "TPV"][-1]
    assert (fix["mode"], fix["time"][:18]) == (3, "2025-03-14T10:15:2")
    assert (fix["lat"], fix["lon"]) == pytest.approx((50.7964, -1.1077), abs=1e-4)


@pytest.mark.parametrize(
    ("switches", "query", "answer"),
    [
        ({}, b"00*41", b"00,00,0,1000,4800,1D,*1A"),
        ({"trailing_comma": 0}, b"00*41", b"00,00,0,1000,4800,1D*36"),
        ({"trailing_comma": 0, "wide_fields": 1}, b"00*41", b"00,0000,0,1000,4800,001D*36"),
        ({}, b"09*48", VERSION[12:-2]),
        (
            {"firmware": "1.2.2-499-U121"},
            b"09*48",
            b"09,1.2.2-499-U121,UBP_1.0,8130,5,1008,1,3,0,16367600*25",
        ),
        ({}, b"13*43", b"13,0.0,0.0,0.0,6378137,0.003352810664,WGS84,1*07"),
        ({}, b"17*47", b"17,50.0,1.0,3*7F"),
        ({"decimals": "padded"}, b"17*47", b"17,50.000000,1.000000,03*4F"),
    ],
)
def test_queries(switches, query, answer):
    heard = Host(**switches).ask(b"$PUNV,GETCONFIG,%s\r\n" % query)
    assert heard == [b"$PUNV,CFG_R,%s\r\n" % answer]


@pytest.mark.parametrize(
    ("command", "key", "value", "report"),
    [
        (b"$PUNV,CONFIG,03,-8,0*31\r\n", "time_zone", "-08:00", "03,-8,0"),
        ("CONFIG,03,-3,30", "time_zone", "-03:30", "03,-3,30"),
        (b"$PUNV,CONFIG,00,00,0,1000,4800,0*36\r\n", "rate.gga", 0, "00,00,0,1000,4800,00,"),
        ("CONFIG,00,0001,2,500,4800,0010", "rate.gsv", 0, "00,01,2,500,4800,10,"),
        (
            b"$PUNV,CONFIG,16,211*0E\r\n",
            "datum",
            211,
            "13,-146.0,507.0,687.0,6377397.155,0.003342773179,TOY-B,211",
        ),
        ("CONFIG,16,177", "datum", 177, "13,0.0,0.0,0.0,6378137,0.003352810664,EUR-I,177"),
        (TOKYO, "custom_datum", (-146, 507, 687, 6377397.155, 0.00334277318, "MINE"), TOKYO[7:]),
        ("CONFIG,17,12.25,0.5,0", "pinning_distance", 12.25, "17,12.25,0.5,0"),
    ],
)
def test_a_setting_is_echoed_stored_and_outlasts_power_off(command, key, value, report):
    host = Host()
    assert host.ask(command) == [wire(command)]
    host.orion.power_cycle()
    assert host.listen(1).startswith(VERSION)
    assert (host.orion.settings()[key], host.orion.flash_writes) == (value, 1)
    assert host.ask(f"GETCONFIG,{report[:2]}")[0][12:-5].decode() == report


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (b"$PUNV,START,WARM*59\r\n", 6),
        (b"$PUNV,STOP\r\n", 6),
        (b"$PUNV,STOP*CC\r\n", 6),
        (b"$PUNV,WAKEUP*2C\r\n", 3),
        ("stop", 3),
        (b"$PFEC,GPint,GGA01*cc\r\n", 2),
        (b"$PUNV*cc\r\n", 1),
        (b"$PUNV,\xe9*cc\r\n", 7),
        ("CONFIG", 1),
        ("CONFIG,03,1", 1),
        ("STOP,0", 1),
        ("GETCONFIG,16", 4),
        ("GETCONFIG,0", 4),
        ("CONFIG,09,1", 4),
        ("CONFIG,00,00,0,1000,2400,1D", 5),
        ("CONFIG,00,00,0,1000,9600,100", 5),
        ("CONFIG,00,00,0,1000,4800,7F", 5),
        ("CONFIG,03,-12,0", 5),
        ("CONFIG,03,5,20", 5),
        ("CONFIG,16,0", 5),
        ("CONFIG,16,222", 5),
        ("CONFIG,13,0,0,0,6378137,298.257,MINE,0", 5),
        (TOKYO.replace("MINE", "NINECHARS"), 5),
        ("CONFIG,17,50.0,1.0,2", 5),
        ("CONFIG,17,NAN,1.0,3", 5),
        ("SLEEP,00,00,04", 5),
        ("SLEEP,25,00,00", 5),
        ("START,TEPID", 5),
    ],
)
def test_a_refused_command_changes_nothing(command, code):
    host = Host()
    before = host.orion.config
    assert host.ask(command) == [ERRORS[code]]
    assert (host.orion.config, host.orion.state) == (before, "running")


def test_input_ends_at_128_characters():
    longest = wire("CONFIG,16," + "2".zfill(107))
    assert len(longest) == 128
    assert Host().ask(longest) == [longest]
    assert Host().ask("CONFIG,16," + "2".zfill(108)) == [ERRORS[1]]
    assert Host().ask("CONFIG,16," + "2".zfill(400)) == [ERRORS[1]]


@pytest.mark.parametrize("end", [b"\r", b"\n", b""])
def test_a_command_needs_both_line_end_characters(end):
    host = Host()
    assert host.ask(b"$PUNV,STOP*29" + end) == []
    assert host.ask("GETCONFIG,09") == [VERSION]


def test_a_command_may_come_a_byte_at_a_time():
    host = Host(mask=0)
    assert b"".join(host.say(bytes([byte]), 0.2) for byte in wire("GETCONFIG,09")) == VERSION


@pytest.mark.parametrize(("pace", "gap", "answers"), [(1, 0.9, 1), (1, 1.0, 2), (0, 0.1, 2)])
def test_hasty_commands_are_ignored(pace, gap, answers):
    host = Host(mask=0, pace=pace)
    assert host.say("GETCONFIG,09", gap) + host.say("GETCONFIG,09") == VERSION * answers


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.binary(max_size=60) | st.sampled_from([b"$", b"$PUNV,", b"*cc\r\n"]), max_size=8)
)
def test_no_noise_wedges_the_parser(pieces):
    host = Host(mask=0)
    host.say(b"".join(pieces), 3)
    host.orion.receive(TO_9600, 9600)
    host.listen(0.2)
    assert host.say("GETCONFIG,09") == VERSION


def test_the_450_character_rule_holds_at_4800_only():
    assert Host().ask("CONFIG,00,00,0,1000,4800,3D") == [wire("CONFIG,00,00,0,1000,4800,3D")]
    assert Host(sizes="longest", size_error=7).ask("CONFIG,00,00,0,1000,4800,3D") == [ERRORS[7]]
    assert Host(sizes="longest", mask=0).ask("CONFIG,00,00,0,1000,4800,1D")[0][6:12] == b"CONFIG"
    host = Host()
    host.say(b"$PUNV,CONFIG,00,00,0,1000,115200,7F*cc\r\n")
    assert (host.orion.baud, host.orion.config.mask) == (115200, 0x7F)


def test_an_overfull_line_still_answers():
    host = Host(mask="FF", extras=1)
    assert b"$PUNV,CLKOFFSET," in host.listen(100)
    assert VERSION in host.say("GETCONFIG,09", 3)


@pytest.mark.parametrize(
    ("echo", "listen_at", "heard"),
    [("old", 4800, TO_9600), ("new", 9600, TO_9600), ("cut", 4800, TO_9600[:19])],
)
def test_the_echo_of_a_speed_change(echo, listen_at, heard):
    host = Host(mask=0, echo=echo)
    host.orion.receive(TO_9600, 4800)
    host.baud = listen_at
    assert host.listen(0.9) == heard
    host.baud = 9600
    assert host.fields("GGA")


def test_a_speed_change_can_land_elsewhere():
    host = Host(lands_at=38400)
    host.say("CONFIG,00,00,0,1000,4800,01")
    assert host.orion.baud == 4800
    host.say(TO_9600)
    assert host.orion.baud == host.orion.settings()["baud"] == 38400


def test_cfg_s_follows_the_echo():
    command = b"$PUNV,CONFIG,00,00,0,1000,4800,1D*73\r\n"
    assert Host(cfg_s=1).ask(command) == [command, b"$PUNV,CFG_S,00*53\r\n"]


def test_a_refusal_can_follow_an_echo():
    host = Host(refuse="baud", late_error=1)
    assert host.ask(TO_9600) == [TO_9600, ERRORS[5]]
    assert host.ask("GETCONFIG,16") == [ERRORS[4]]
    host.say("CONFIG,00,00,0,1000,4800,01")
    assert (host.orion.baud, host.orion.config.mask) == (4800, 1)


@pytest.mark.parametrize(
    ("key", "command", "clamped"),
    [
        ("baud", "CONFIG,00,00,0,1000,115200,1D", 19200),
        ("rate.zda", "CONFIG,00,00,0,1000,4800,5D", 0),
        ("time_zone", "CONFIG,03,9,0", "+04:30"),
        ("datum", "CONFIG,16,211", 106),
        ("pinning_distance", "CONFIG,17,10.0,1.0,3", 30.0),
        ("pinning_speed", "CONFIG,17,50.0,2.0,3", 1.5),
        ("start_2d", "CONFIG,17,50.0,1.0,0", False),
        ("custom_datum", TOKYO, (-146, 507, 687, 6377397.155, 0.00334277318, "MINE")),
    ],
)
def test_ignored_and_clamped_settings_are_echoed_all_the_same(key, command, clamped):
    ignoring, clamping = Host(ignore=key), Host(clamp=key)
    assert ignoring.ask(command) == clamping.ask(command) == [wire(command)]
    assert ignoring.orion.settings() == Host().orion.settings()
    assert clamping.orion.settings()[key] == clamped


@pytest.mark.parametrize("switches", [{"mask": "1G"}, {"mask": "10000"}, {"refuse": "datun"}])
def test_a_bad_switch_is_named(switches):
    with pytest.raises(InputError, match=r"00 to FF|Did you mean datum"):
        Host(**switches)


@pytest.mark.parametrize(
    ("blank_utc", "zone", "shown"),
    [(0, "-3,30", ["-03", "30"]), (0, "0,0", ["00", "00"]), (1, "0,0", ["", ""])],
)
def test_the_zone_shows_in_zda_and_leaves_the_time_alone(blank_utc, zone, shown):
    host = Host(mask=40, blank_utc=blank_utc)
    assert host.fields("ZDA")[0][1:] == ["101520.000", "14", "03", "2025", "", ""]
    host.say(f"CONFIG,03,{zone}")
    assert host.fields("ZDA")[0][1:] == ["101524.000", "14", "03", "2025", *shown]


@pytest.mark.parametrize(
    ("switches", "command", "code"),
    [
        ({}, "CONFIG,16,154", "OGB-M"),
        ({"reverse_shift": 1, "dtm_code": "999"}, "CONFIG,16,154", "999"),
        ({}, "CONFIG,13,375,-111,431,6377563.396,0.003340850641,UK,0", "UK"),
        ({"reverse_shift": 1}, "CONFIG,13,-375,111,-431,6377563.396,0.003340850641,UK,0", "UK"),
    ],
)
def test_a_datum_shifts_the_position(switches, command, code):
    host = Host(mask=81, **switches)
    lat, lon = host.place()
    host.say(command)
    north, east = -0.0005114, 0.0014713  # to OSGB 36 at this place, by GPSBabel
    assert host.place() == pytest.approx((lat + north, lon + east), abs=3e-6)
    dtm = host.fields("DTM")[0]
    assert (dtm[1], dtm[4], dtm[6]) == (code, "S", "E")
    assert (float(dtm[3]), float(dtm[5])) == pytest.approx((-north * 60, east * 60), abs=2e-5)
    host.say(b"$PUNV,CONFIG,16,1*0D\r\n")
    assert (host.place(), host.orion.settings()["custom_datum"]) == ((lat, lon), None)


@pytest.mark.parametrize(("limits", "pinned"), [("50,1", True), ("0,1", False), ("50,0", False)])
def test_pinning_freezes_the_position(limits, pinned):
    host = Host()
    host.say(f"CONFIG,17,{limits},3")
    assert (len({(gga[2], gga[4]) for gga in host.fields("GGA", 20)}) == 1) == pinned


@pytest.mark.parametrize(("mode", "fix_type"), [(3, "2"), (0, "1")])
def test_three_satellites_give_a_first_fix_only_with_a_2d_start(mode, fix_type):
    blocked = sorted(each.azimuth for each in Host().orion.engine.solve(0).sky)[-3] - 1
    host = Host(start="hot", blocked=int(blocked))
    host.say(f"CONFIG,17,50.0,1.0,{mode}", 8)
    assert host.fields("GSA")[-1][2] == fix_type


def test_time_counts_from_zero_until_the_first_fix():
    host = Host(start="cold", baud=9600, mask="7F")
    assert host.listen(1).startswith(VERSION)
    assert [line[:-3] for line in host.listen(1).split()] == [
        b"$GPGGA,000001.000,,,,,0,00,,,,,,,",
        b"$GPGLL,,,,,000001.000,V,N",
        b"$GPGSA,A,1,,,,,,,,,,,,,,,",
        b"$GPGSV,1,1,00",
        b"$GPRMC,000001.000,V,,,,,,,,,,N",
        b"$GPVTG,,,,,,,,,N",
        b"$GPZDA,000001.000,,,,,",
    ]
    assert [gga[1] for gga in host.fields("GGA", 149)[-2:]] == ["000229.000", "101750.000"]
    assert Host(start="cold", zero_date=1).fields("RMC")[0][9] == "060180"


@pytest.mark.parametrize(
    ("mode", "seconds"),
    [(b"FAST*5D", 2), (b"HOT*0E", 5), (b"AUTO*52", 5), (b"WARM*54", 12), (b"COLD*59", 150)],
)
def test_start_is_echoed_late_and_drops_the_fix(mode, seconds):
    host, command = Host(mask="01"), b"$PUNV,START,%s\r\n" % mode
    assert b"$PUNV" not in host.say(command, 1)
    gga, *rest = host.listen(0.9).splitlines(keepends=True)
    assert (gga.split(b",")[6], rest) == (b"1", [command, VERSION])
    assert host.seconds_to_fix() == seconds


def test_stop_ends_the_output_until_a_start():
    host = Host(start_banner=0)
    assert host.ask(b"$PUNV,STOP*29\r\n") == [b"$PUNV,STOP*29\r\n"]
    assert host.say("GETCONFIG,09", 5) == VERSION
    assert host.ask("START,HOT") == [wire("START,HOT")]
    assert host.fields("GGA")


def test_the_waking_command_is_swallowed():
    host = Host()
    assert host.ask(b"$PUNV,SLEEP*7E\r\n") == [b"$PUNV,SLEEP*7E\r\n"]
    assert host.listen(60) == b""
    assert host.ask(TOKYO) == [VERSION]
    assert (host.orion.settings()["datum"], host.seconds_to_fix()) == (1, 4)


def test_noise_wakes_it_too():
    host = Host(asleep=1)
    assert host.listen(5) == b""
    host.orion.receive(TO_9600, 9600)
    assert host.listen(1).startswith(VERSION)


def test_a_timed_sleep_ends_by_itself_and_needs_the_clock_chip():
    host, command = Host(mask=0), b"$PUNV,SLEEP,00,00,30*51\r\n"
    assert (host.say(command, 30), host.listen(1)) == (command, VERSION)
    assert Host(rtc=0).ask(command) == [ERRORS[5]]


def test_waking_early_cancels_the_timer():
    host = Host(mask=0)
    for command in ("SLEEP,00,00,30", "WAKEUP", "SLEEP"):
        host.say(command)
    assert (host.listen(60), host.orion.state) == (b"", "asleep")


@pytest.mark.parametrize(("rtc", "seconds"), [(1, 5), (0, 45)])
def test_power_off_loses_the_time_without_the_clock_chip(rtc, seconds):
    host = Host(rtc=rtc)
    host.orion.power_cycle()
    assert host.seconds_to_fix() == seconds
