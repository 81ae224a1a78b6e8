"""The Unicore simulator, against real exchanges and against what the notes say of the rest."""

import csv
import json
import random
import re
import shutil
import struct
from functools import reduce
from operator import xor

import pytest
from pyrtcm import RTCMReader

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.families.unicore.simulator import SIMULATORS
from tests.simulator.nmea_host import OTHER_MAKES, Host, gpsd_fix, wire

ANTENNA = (50.7964, -1.1077, 59.1)
HERE = "MODE BASE 7 {:.4f} {:.4f} {:.4f}".format(*to_ecef(*ANTENNA))


def unicore(*commands, **switches):
    host = Host(SIMULATORS["unicore"], (), switches)
    if commands:
        assert say(host, *commands).count(b"response: OK") == len(commands)
    return host


def say(host, *commands, seconds=0.5):
    return host.say("".join(f"{each}\r\n" for each in commands).encode(), seconds)


def crc(data):
    total = 0
    for byte in data:
        total ^= byte
        for _ in range(8):
            total = total >> 1 ^ (0xEDB88320 if total & 1 else 0)
    return total


def binary_logs(output):
    """By ID, once their CRC is checked."""
    logs = {}
    for start in (each.start() for each in re.finditer(b"\xaa\x44\xb5", output)):
        number, length = struct.unpack_from("<HH", output, start + 4)
        assert crc(output[start : start + 28 + length]) == 0
        logs[number] = output[start + 24 : start + 24 + length]
    return logs


def rtcm_in(output):
    messages = []
    while (start := output.find(b"\xd3")) >= 0:
        end = start + 6 + int.from_bytes(output[start + 1 : start + 3])
        messages.append(RTCMReader.parse(output[start:end]))
        output = output[end:]
    return messages


def steady(output):
    """Without the times and the serial numbers."""
    output = re.sub(
        rb"(?s)(\xaa\x44\xb5).(\x25\0\x34\x01).{16}(.{166}).{99}(.{43}).{4}", rb"\1\2\3\4", output
    )
    return re.sub(rb"#MODE,[^;]*(;.*\*)..", rb"#MODE\1", output)


def replay(host, path):
    """What the real unit and the simulator said, given the commands at their recorded times."""
    real, simulated, last = b"", b"", None
    for entry in map(json.loads, path.read_text().splitlines()):
        if "t" in entry:
            second = float(entry["t"][17:-1])
            simulated += host.listen(max(0, second - (last or second)))
            last, raw = second, entry.get("ascii", "").encode() or bytes.fromhex(entry["bin"])
            if entry.get("out"):
                host.unit.receive(raw, host.baud)
            elif raw[:3] != b"\xaa\x44\xb5" or raw[4] == 37:  # not a periodic log
                real += raw
    return steady(real), steady(simulated + host.listen(0.5))


@pytest.mark.parametrize(
    ("names", "state"),
    [
        (["elevation"], ["CONFIG SIGNALGROUP 2"]),
        (["150", "151"], ["MASK GPS", "MASK BDS", "MASK R1", "MASK R3", "MASK QZSS", "MASK GAL"]),
        (["418", "419", "420"], []),
    ],
)
def test_it_answers_as_the_real_unit_did(shared, names, state):
    host = unicore(*state)
    host.listen(12)
    for name in names:
        real, simulated = replay(host, shared / f"exchanges/unicore/um980-{name}.jsonl")
        assert real.count(b"response: OK") >= 2
        assert simulated.split(b"\n") == real.split(b"\n")
        host.listen(0.6)
    assert host.unit.harm == []


def test_every_reply_of_the_vectors_is_given(shared):
    """Each command is sent as its echo has it, and then the unit is asked for everything."""
    rows = csv.DictReader(
        (shared / "protocol/unicore-vectors.tsv").open(), delimiter="\t", quoting=3
    )
    replies = [row["bytes"].replace("\\r\\n", "\r\n").encode() for row in rows]
    said = b""
    for echo in [each for each in replies if each.startswith(b"$command,")]:
        unit = "um982" if b"SIGNALGROUP" in echo else "um980"
        host = unicore(
            unit=unit, misspells=b"FAILD" in echo, port="com1" if b"FRE" in echo else "com3"
        )
        output = say(host, echo.split(b",")[1].decode(), seconds=10)
        assert output.startswith(echo)
        said += steady(output + say(host, "CONFIG", "MASK", "MODE"))
    said += say(unicore("CONFIG SBAS ENABLE EGNOS", "CONFIG PPP ENABLE E6-HAS"), "CONFIG")
    said += say(unicore("MASK 10", "MASK R1", mask_decimals=6), "MASK")
    data = [each for each in replies if each.startswith((b"$CONFIG,", b"#MODE", b"$devicename"))]
    assert [each for each in data if steady(each) not in said] == [
        b"$CONFIG,SIGNALGROUP,CONFIG SIGNALGROUP 2*16\r\n",  # the replay above has it
        b"$CONFIG,MASK,GPSMaskPrn:12,*13\r\n",  # single satellites are not modelled
    ]


def test_a_new_unit_is_silent_and_other_makes_commands_change_nothing():
    host = unicore(foreign="ignored")
    before = host.unit.settings()
    assert host.listen(5) + host.say(b"".join(OTHER_MAKES)) == b""
    assert b"NO MATCHING FUNC" in unicore().say(OTHER_MAKES[1])
    assert (host.unit.settings(), host.unit.harm) == (before, [])


def test_the_four_kinds_of_check():
    host = unicore("RECTIMEB 1", "GPGGA COM2 0.5", "GPRMC 1")
    lines = say(host, "versiona", "MODE", "LOGLIST", seconds=0.3).split(b"\r\n")
    ok, _, _, version, mode, *listing = lines
    for line in (ok, mode):
        assert int(line[-2:], 16) == reduce(xor, line[:-3])
    assert int(version[-8:], 16) == crc(version[1:-9])
    assert b';"UM980","R4.10Build17548",' in version
    assert listing[0].startswith(b"<LOGLIST COM3 17548 ")
    logs = [b"<\tGPGGA COM2 0.5 ", b"<\tGPRMC COM3 1 ", b"<\tRECTIMEB COM3 1 "]
    assert listing[1:] == [b"<\t3", *logs, b"", b""]
    output = host.listen(1)
    assert output.startswith(wire(output[1 : output.index(b"*")].decode()))
    assert struct.unpack_from("<dI4B", binary_logs(output)[102], 20) == (-18, 2025, 3, 14, 10, 15)


CHANGES = [
    ("MASK 12.5", "elevation_mask", 12.5),
    ("MASK GLO", "constellations", ("gps", "galileo", "beidou", "qzss")),
    ("gpgga 0.2", "rate.gga", 0.2),
    ("GPGSV 5", "com3.rate.gsv", 5),
    ("RTCM1077 COM2 1", "com2.rate.rtcm_1077", 1),
    ("CONFIG COM2 460800", "com2.baud", 460800),
    ("MODE ROVER UAV", "platform", "uav"),
    ("MODE BASE TIME 300", "time_mode", "survey"),
    ("MODE BASE 5 TIME 300 2", "survey_duration", 300),
    ("MODE BASE 50.7964 -1.1077 12", "fixed_position", pytest.approx(ANTENNA)),
    (HERE, "fixed_position", pytest.approx(ANTENNA, abs=1e-3)),
    ("CONFIG PPS DISABLE", "pps", False),
    ("CONFIG PPS ENABLE3 GPS POSITIVE 500000 1000 0 0", "pps_only_locked", False),
    ("CONFIG PPS ENABLE BDS NEGATIVE 100 2000 50 -20", "pps_time_grid", "beidou"),
    ("CONFIG PPS ENABLE BDS NEGATIVE 100 2000 50 -20", "pps_length", 0.0001),
    ("CONFIG PPS ENABLE BDS NEGATIVE 100 2000 50 -20", "cable_delay", 50),
    ("CONFIG RTK TIMEOUT 30", "rtk_timeout", 30),
    ("CONFIG SBAS ENABLE AUTO", "sbas", True),
]


@pytest.mark.parametrize(("command", "key", "value"), CHANGES)
def test_a_setting_is_taken_and_lasts_only_when_saved(command, key, value):
    old, host = unicore()[key], unicore(command)
    assert host[key] == value != old
    assert unicore(command, ignore=key)[key] == old
    assert b"GRAMMAR ERROR" in say(unicore(refuse=key), command)
    say(host, "RESET", seconds=5)
    assert host[key] == old
    say(host, command, "SAVECONFIG")
    host.unit.power_cycle()
    assert (host[key], host.unit.saved_settings()[key]) == (value, value)


def test_a_speed_that_is_taken_halfway_is_a_real_speed():
    assert unicore("CONFIG COM2 460800", clamp="com2.baud")["com2.baud"] == 230400


def test_each_port_has_its_own_output():
    host = unicore("GPGGA 0.2", "GPRMC 2", "GPZDA COM1 1", "GPGGA COM2 1")
    host.listen(1)
    output = host.listen(4)
    assert (output.count(b"$GNGGA"), output.count(b"$GNRMC"), output.count(b"$")) == (20, 2, 22)
    say(host, "UNLOG GPGGA", "UNLOG COM1")
    assert [key for key, rate in host.unit.settings().items() if ".rate." in key and rate] == [
        "com2.rate.gga",
        "com3.rate.rmc",
    ]
    assert say(host, "GPVTG", seconds=4).count(b"$GNVTG") == 1


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
def test_gpsd_reads_its_sentences():
    fix = gpsd_fix(unicore(output="nmea").listen(5))
    assert (fix["mode"], fix["lat"]) == (3, pytest.approx(ANTENNA[0], abs=1e-4))


def test_masks_have_their_effect():
    host = unicore("MASK GLO", "MASK L2", "MASK L5", output="nmea")
    assert host["signals"][:2] == ("l1", "e1")
    host.listen(1)
    assert {each[-1] for each in host.fields("GPGSV")} == {"1"}
    assert host.fields("GLGSV") == []
    say(host, "MASK 89", seconds=1)
    assert host.fields("GNGGA")[-1][6] == "0"


@pytest.mark.parametrize(
    ("speed_ack", "heard_at"), [("old", 115200), ("new", 9600), ("garbled", 0)]
)
def test_a_change_of_the_own_port_s_speed(speed_ack, heard_at):
    for listening in (115200, 9600):
        host = unicore(speed_ack=speed_ack)
        host.unit.receive(b"CONFIG COM3 9600\r\n", 115200)
        host.baud = listening
        assert (b"response: OK" in host.listen(1)) == (listening == heard_at)
    assert b"#MODE" in say(host, "MODE")


def test_a_new_signal_group_restarts_it_and_an_ok_meanwhile_means_nothing():
    host = unicore("MASK 20", "CONFIG SIGNALGROUP 4 5", unit="um982")
    assert host.unit.restarts == []
    say(host, "CONFIG SIGNALGROUP 3 6")
    output = say(host, "MASK 30", "MODE", seconds=7.5)
    assert (output.count(b"The Board is reset,"), output.count(b": OK"), b"#" in output) == (
        2,
        2,
        0,
    )
    assert host.listen(1) == b"$devicename,COM3*65\r\n"
    assert (host["signal_group"], host["elevation_mask"]) == ("3 6", 5)
    assert b"\0\0\0\x61\x25\0" in say(host, "VERSIONB", seconds=2)
    assert list(binary_logs(say(host, "VERSIONB"))) == [37]


def test_a_factory_reset_leaves_it_silent_at_115200():
    host = unicore(output="nmea", baud=460800)
    assert b"system is rebooting" in say(host, "FRESET")
    host.baud = 115200
    assert host.listen(10) == b"$devicename,COM3*65\r\n"
    assert host.unit.saved_settings() == unicore().unit.settings()


RTCM = ("RTCM1005 1", "RTCM1006 1", "RTCM1033 1", "RTCM1074 1", "RTCM1097 1")


def test_a_base_sends_rtcm_that_pyrtcm_reads():
    host = unicore(HERE, *RTCM)
    position, with_height, names, gps, galileo = rtcm_in(host.listen(1))
    for each in (position, with_height):
        assert pytest.approx(to_ecef(*ANTENNA), abs=1e-3) == (each.DF025, each.DF026, each.DF027)
    assert [each.identity for each in (with_height, names, gps)] == ["1006", "1033", "1074"]
    assert (gps.DF003, gps.DF393, galileo.DF393, gps.NSig) == (7, 1, 0, 3)


def test_a_survey_or_a_distant_position_holds_rtcm_back():
    assert unicore(*RTCM).listen(3) == unicore("MODE BASE 51 -1 12", *RTCM).listen(3) == b""
    host = unicore("MODE BASE TIME 20", "RTCM1005 1")
    assert host.listen(19) == b""
    assert pytest.approx(to_ecef(*ANTENNA)[0], abs=5) == rtcm_in(host.listen(3))[0].DF025
    assert b"$GNGGA" in say(host, "UNLOG", "GPGGA 1", seconds=1)
    assert host.fields("GNGGA")[0][6] == "7"
    say(host, "MODE BASE TIME 20", seconds=1)
    assert host.fields("GNGGA")[0][6] == "1"


@pytest.mark.parametrize("damaged", [False, True])
def test_a_rover_goes_float_then_fixed_on_a_base_s_rtcm_and_still_takes_commands(damaged):
    base, rover = unicore(HERE, *RTCM), unicore("GPGGA 1", "CONFIG RTK TIMEOUT 5")
    output = b""
    for _ in range(14):
        data = base.listen(1)
        data = (
            data.replace(b"\x3e\xd0", b"\x3e\xd1").replace(b"\x3e\xe0", b"\x3e\xe1")
            if damaged
            else data
        )
        output += rover.say(data[:50], 0.1) + rover.say(data[50:] + b"MODE\r\n", 0.9)
    output += rover.listen(8)
    qualities = b"".join(re.findall(rb"GNGGA,(?:[^,]*,){5}(\d)", output))
    assert re.fullmatch(b"1+" if damaged else b"1?5{9,11}4{5,9}1+", qualities)
    assert output.count(b"#MODE") == 14


def test_only_a_um982_with_two_antennas_has_a_heading():
    assert b"NO MATCHING FUNC" in say(unicore(), "GPTHS 1")
    logs = ("GPHDT 1", "GPTHS 1", "GPHPR 1", "UNIHEADINGA 1")
    hdt, ths, hpr, log, _ = unicore(*logs, unit="um982", heading=7.5).listen(1).split(b"\r\n")
    assert (hdt[:-3], ths[:-3]) == (b"$GNHDT,7.5000,T", b"$GNTHS,7.5000,A")
    assert (hpr.split(b",")[2], int(log[-8:], 16)) == (b"007.5000", crc(log[1:-9]))
    assert b";SOL_COMPUTED,NARROW_INT,1.2000,7.5000," in log
    output = unicore(*logs, unit="um982", baseline=0).listen(1)
    assert b"$GNTHS,,V" in output
    assert b"INSUFFICIENT_OBS" in output


def test_binary_logs_have_the_real_sizes_and_too_many_lose_replies():
    host = unicore("BESTNAVB 1", "RECTIMEB 1", "OBSVMB 1")
    logs = binary_logs(host.listen(1))
    assert (len(logs[2118]), len(logs[102]), len(logs[12])) == (120, 44, 4 + 40 * logs[12][0])
    assert struct.unpack_from("<2d", logs[2118], 8) == pytest.approx(ANTENNA[:2], abs=1e-4)
    say(host, "GPSEPHB 1", "GLOEPHB 1", "GALEPHB 1", "BDSEPHB 1", "OBSVMB 0.2", seconds=5.5)
    assert b"response" not in say(host, "UNLOGALL", seconds=4)
    assert b"response" in say(host, "UNLOGALL")


def test_the_format_with_checksums_and_other_harm():
    host = unicore("CONFIG COM3 115200 8 E 1", "CONFIG CMDFORMAT 1")
    assert [each.split(":")[0] for each in host.unit.harm] == [
        "another character format",
        "commands need a checksum",
    ]
    assert say(host, "MODE") == b""
    assert b"#MODE" in host.say("MODE")


def test_any_words_get_one_response_each():
    host, chance = unicore(baud=921600, unit="um982"), random.Random(1)
    verbs = ["MODE", "MODE BASE", "MASK", "UNMASK", "CONFIG", "CONFIG PPS", "UNLOG", "GPGGA", ","]
    words = "0 1 -1 0.5 9999999 1e9 NAN TIME ROVER COM2 COM9 GPS L1 ENABLE GPGGA RTK TIMEOUT , *"
    for _ in range(600):
        command = " ".join(
            [chance.choice(verbs), *chance.choices(words.split(), k=chance.randrange(5))]
        )
        assert say(host, command, seconds=0.1).count(b"response: ") == 1, command
        say(host, "MODE", "MASK", seconds=0.1)
