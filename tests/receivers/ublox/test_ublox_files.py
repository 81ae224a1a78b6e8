"""Real dumps and recordings, u-center files, profiles, and raw commands."""

import copy
import json
import re

import pytest

from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.ublox import legacy
from gpsconsole.receivers.families.ublox.sections import readings_of
from gpsconsole.storage.profile_file import parse_profile
from tests.receivers.ublox.units import (
    GENERATIONS,
    DumpedUnit,
    commands,
    fast,
    frame,
    undo_last,
    values,
)
from tests.rig import Rig

PORTS = ("uart1", "uart2", "usb", "i2c", "spi")
KNOWN = ("--model", "ublox", "--baud", "115200")
# Model-labelled from the dumps' bytes and pyubx2's layouts.
DUMPS = {
    "neo-7p": {"fix_interval": 0.1, "platform": "air-4g", "constellations": ("gps", "sbas"),
               "nmea_output": False, "nmea_version": "2.3", "signal_mask": 7,
               "pps_time_grid": "gps"},
    "bn220": {"platform": "land", "constellations": ("gps", "glonass", "galileo", "sbas"),
              "rate.gga": 1, "rate.gsv": 0, "nmea_version": "4.10", "pps_time_grid": "utc"},
    "m9n": {"pps_length": 0.2, "rate.nav_sat": 1, "rate.gga": 0, "baud": 115200},
    "f9t-201": {"time_mode": "survey", "platform": "static", "fixed_position": "none", "baud": 4800,
                "constellations": ("gps", "glonass", "galileo", "beidou", "qzss")},
}  # fmt: skip
CHANGES = {"elevation_mask": 17, "signal_mask": 21, "cable_delay": 99, "pps_length": 0.05}
CHANGES |= {"sbas_integrity": True, "rate.gst": 2, "static_hold_speed": 0.3, "nmea_version": "2.1"}


@pytest.fixture(params=DUMPS)
def dump(request, shared):
    return shared / "exchanges" / "ublox" / f"{request.param}-dump.txt", DUMPS[request.param]


def test_a_unit_that_ignores_all_but_its_dump_is_read_set_and_restored(dump):
    path, expected = dump
    unit = DumpedUnit(path)
    rig, before = unit.rig(), copy.deepcopy((unit.blocks, unit.keys))
    read = values(rig)
    assert ({key: read[key] for key in expected}, None in read.values()) == (expected, False)
    assert (commands(rig), rig.clock.now() < 2 * 115200 / unit.baud) == ([], True)
    assert rig.set(CHANGES, force=True).exit_code == undo_last(rig).exit_code == 0
    assert (unit.blocks, unit.keys) == before


@pytest.mark.parametrize("port", ["uart", "usb"])
def test_a_dump_describes_the_unit_that_is_rebuilt_from_it(dump, port):
    rig = Rig("ublox", dump=dump[0], port=port)
    assert values(rig).keys() == {key for key in rig.truth if key.partition(".")[0] not in PORTS}
    assert rig.cli("profile", "diff", "SOURCE", dump[0]).exit_code == 0


@pytest.mark.parametrize("generation", ["m8", "f9t"])
def test_a_dump_is_applied_to_another_generation_and_never_replayed(dump, generation):
    rig = fast(generation)
    result = rig.cli("profile", "apply", "SOURCE", dump[0], "--json", *KNOWN)
    assert not [r for r in json.loads(result.stdout)["results"] if r["outcome"] == "no-reply"]
    assert rig.truth["platform"] == dump[1].get("platform", "default")
    assert rig.simulator.harm == []


@pytest.mark.parametrize(
    ("block", "payload", "expected"),
    [
        # From satpulse's recording m8t-tmode.
        (legacy.TIME_MODES[1], "010000001ad4b61741ccf2ff86319d1d88130000d0070000204e0000",
         {"time_mode": "survey", "survey_duration": 2000, "survey_accuracy": 20,
          "fixed_accuracy": 5}),
        (legacy.RATE, "e80301000400", {"fix_interval": 1}),
        (legacy.RATE, "e803", {}),
    ],
)  # fmt: skip
def test_real_and_short_replies(block, payload, expected):
    readings = readings_of(block.decode(bytes.fromhex(payload)))
    assert {k: each.value for k, each in readings.items() if k != "fixed_position"} == expected


LEGACY_FILE = """CFG-RATE - 06 08 06 00 C8 00 01 00 01 00
CFG-MSG - 06 01 08 00 F0 00 00 05 00 01 00 00
CFG-ANT - 06 13 04 00 1B 00 F0 B9
"""
KEY_FILE = """[del]
[set]
Flash CFG-RATE-MEAS 0x3e8
  RAM CFG-RATE-MEAS 0xc8   # write value 200
  RAM CFG-MSGOUT-NMEA_ID_GGA_UART1 5
  RAM CFG-MSGOUT-NMEA_ID_GGA_USB 1
  RAM CFG-HW-ANT_CFG_VOLTCTRL 1
"""


@pytest.mark.parametrize("text", [LEGACY_FILE, KEY_FILE], ids=["messages", "keys"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_u_center_file_gives_the_settings_of_every_port(text, encoding):
    profile = parse_profile(text.replace("\n", "\r\n").encode(encoding), "file")
    wanted = {"fix_interval": 0.2, "rate.gga": 1, "usb.rate.gga": 0.2}
    if text is LEGACY_FILE:
        wanted |= {"i2c.rate.gga": 0, "spi.rate.gga": 0, "uart2.rate.gga": 0}
    else:
        wanted |= {"CFG-HW-ANT_CFG_VOLTCTRL": True}
    assert (profile.port, profile.settings) == ("uart1", wanted)
    assert list(profile.left_out) == ["CFG-ANT"] * (text is LEGACY_FILE)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (LEGACY_FILE[:-8], "Line 3"),
        (LEGACY_FILE[-34:], "no setting"),
        (KEY_FILE.replace("0xc8", "x"), "number"),
    ],
)
def test_a_damaged_u_center_file_is_refused(text, told):
    with pytest.raises(InputError, match=told):
        parse_profile(text.encode(), "file")


@pytest.mark.parametrize("generation", GENERATIONS)
def test_every_preset_applies(generation):
    rig = fast(generation)
    for name in ("timing", "minimal", "marine", "factory"):
        assert rig.cli("profile", "apply", "SOURCE", f"preset:{name}", *KNOWN).exit_code == 0


def test_a_profile_carries_to_another_generation_and_family(tmp_path):
    source, later, other = fast("7"), fast("m10"), Rig("gn80")
    source.set(
        {"elevation_mask": 17, "rate.zda": 2, "rate.gll": 0, "rate.gsv": 0, "pps_length": 0.3}
    )
    assert source.cli("profile", "save", "SOURCE", tmp_path / "p.toml").exit_code == 0
    for rig in (later, other):
        assert rig.cli("profile", "apply", "SOURCE", tmp_path / "p.toml").exit_code == 0
        assert (rig.truth["elevation_mask"], rig.truth["rate.zda"]) == (17, 2)
    assert later.truth["pps_length"] == 0.3


@pytest.mark.parametrize(
    ("typed", "body"),
    [
        ("mon-ver", "0a04"),
        ("UBX-CFG-MSG F0 00", "0601f000"),
        ("B5 62 0A 04 00 00", "0a04"),
        ("b5 62 06 08 06 00 c8 00 01 00 01 00", "0608c80001000100"),
        ("CFG-VALGET CFG-RATE-MEAS 0x20110021", "068b00000000 01002130 21001120"),
        ("CFG-VALSET TP-ANT_CABLEDELAY=-2", "068a00010000 01000530 feff"),
    ],
)
def test_a_raw_command_by_name_or_without_its_checksum(typed, body):
    assert (raw_command(typed), raw_danger(frame(body))) == (frame(body), "")


@pytest.mark.parametrize(
    ("typed", "told"),
    [("MON-VRE", "MON-VER"), ("CFG-MSG F", "hex"), ("CFG-VALSET RATE-MEAS=70000", "0 to 65535"),
     ("CFG-VALGET CFG-RATE-MEES", "RATE-MEAS")],
)  # fmt: skip
def test_a_mistyped_raw_command_is_explained(typed, told):
    with pytest.raises(InputError, match=told):
        raw_command(typed)


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ("B5 62 06 41 01 00 03", "one-time"),
        ("B5 62 06 A4 00 00", "one-time"),
        ("B5 62 09 01 01 00 00", "firmware"),
        ("CFG-PRT 01000000 c0080000 80250000 0700 0200 00000000", "UBX off"),
        ("CFG-PRT 01000000 80000000 80250000 0700 0300 00000000", "framing"),
        ("PUBX,41,1,0007,0002,9600,0", "UBX off"),
        ("CFG-VALSET UART1INPROT-UBX=0", "UBX off"),
        ("CFG-VALSET UART1-ENABLED=0", "disables"),
        ("CFG-VALSET USB-ENABLED=0", "disables"),
        ("CFG-VALSET RATE-MEAS=100 USB-VENDOR_ID=1", "USB identity"),
        ("CFG-USB 00", "USB identity"),
        ("CFG-VALSET SEC-CFG_LOCK=1", "locks"),
        ("CFG-VALSET 0x10a3002e=1", "antenna"),
        ("CFG-ANT 1b 00 f0 b9", "antenna"),
        ("RXM-PMREQ 00000000 02000000", "sleep"),
        ("CFG-RXM 08 01", "sleep"),
        ("CFG-CFG 00000000 1f1f0000 00000000", "without proof"),
        ("CFG-VALSET 00 04 0000 01005240 00c20100", "without proof"),
    ],
)
def test_what_can_harm_a_unit_needs_a_confirmation(typed, told):
    assert told in raw_danger(raw_command(typed))


def test_a_harmful_command_is_not_sent_without_consent():
    rig = fast()
    result = rig.cli("send", "SOURCE", "CFG-VALSET SEC-CFG_LOCK=1", *KNOWN)
    assert (result.exit_code, commands(rig)) == (2, [])
    assert "PROTVER=18.00" in rig.cli("send", "SOURCE", "MON-VER", *KNOWN).stderr
    assert rig.wire.written[-1] == frame("0a04")


def test_a_key_above_the_heading_is_not_passed_over():
    profile = parse_profile(f"RAM CFG-NMEA-HIGHPREC 1\n{KEY_FILE}".encode(), "file")
    assert profile.settings["CFG-NMEA-HIGHPREC"] is True


def test_another_units_reserved_bytes_are_neither_written_nor_expected(tmp_path):
    rig, file = Rig("ublox", baud=115200), tmp_path / "other.txt"
    payload = "0200ffff0f0000000302031006000001 00014b070001000001010001006464000001110000000000"
    version = b"EXT CORE 3.01".ljust(30, b"\0") + b"00080000\0\0PROTVER=18.00".ljust(40, b"\0")
    file.write_text(
        f"MON-VER - 0A 04 46 00 {version.hex(' ')}\n"
        f"CFG-NAVX5 - 06 23 28 00 {bytes.fromhex(payload).hex(' ')}\n"
    )
    result = rig.cli("profile", "apply", "SOURCE", file, "--yes", "--save")
    assert result.exit_code == 0, result.output
    assert re.search("CFG-NAVX5 +verified", result.output)
