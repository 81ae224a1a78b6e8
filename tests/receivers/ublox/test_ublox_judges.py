"""What we send, as pyubx2 reads it; and ubxtool against us on a pseudo-terminal."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from pyubx2 import POLL, SET, UBXReader

from tests.receivers.ublox.units import act, commands, fast, frame, frames_in, undo_last
from tests.simulator.ublox.test_ublox_gpsd_tools import needs, on_a_terminal, ubxtool

COMMON = {"platform": "air-2g", "elevation_mask": 17, "signal_mask": 21, "rate.gst": 1.5}
COMMON |= {"static_hold_speed": 0.35, "static_hold_distance": 300, "sbas_integrity": True}
COMMON |= {"cable_delay": -40, "pps_period": 2, "pps_length": 0.25, "pps_polarity": "falling"}
COMMON |= {"pps_time_grid": "galileo", "fix_interval": 0.5, "nmea_version": "2.3", "baud": 230400}
COMMON |= {"constellations": "gps,galileo", "time_mode": "survey", "survey_duration": 600}
COMMON |= {"survey_accuracy": 2.5, "fixed_accuracy": 0.75, "fixed_position": "0,90,1.2345"}
LEGACY = {"dynModel": 7, "minElev": 17, "minCNO": 21, "staticHoldThresh": 35}
LEGACY |= {"staticHoldMaxDist": 300, "antCableDelay": -40, "freqPeriodLock": 2_000_000}
LEGACY |= {"pulseLenRatioLock": 250_000, "polarity": 0, "gridUtcGnss": 4, "measRate": 500}
LEGACY |= {"nmeaVersion": 0x23, "baudRate": 230400, "svinMinDur": 600}
KEYS = {"NAVSPG_DYNMODEL": 7, "NAVSPG_INFIL_MINELEV": 17, "NAVSPG_INFIL_MINCNO": 21}
KEYS |= {"MOT_GNSSSPEED_THRS": 35, "MOT_GNSSDIST_THRS": 300, "SBAS_USE_INTEGRITY": 1}
KEYS |= {"TP_ANT_CABLEDELAY": -40, "TP_PERIOD_LOCK_TP1": 2_000_000, "TP_LEN_LOCK_TP1": 250_000}
KEYS |= {"TP_POL_TP1": 0, "TP_TIMEGRID_TP1": 4, "RATE_MEAS": 500, "NMEA_PROTVER": 23}
KEYS |= {"UART1_BAUDRATE": 230400, "MSGOUT_NMEA_ID_GST_UART1": 3, "SIGNAL_GLO_ENA": 0}
KEYS |= {"TMODE_MODE": 1, "TMODE_SVIN_MIN_DUR": 600, "TMODE_SVIN_ACC_LIMIT": 25_000}
KEYS |= {"TMODE_FIXED_POS_ACC": 7500, "TMODE_LON": 900_000_000, "TMODE_HEIGHT": 123}
KEYS |= {"TMODE_HEIGHT_HP": 45}


def parsed(rig):
    """The fields of all commands. Polls are parsed too, and must not raise."""
    writes, fields = {frame(each) for each in commands(rig)}, {}
    for each in frames_in(b"".join(rig.wire.written)):
        if each in writes:
            fields |= vars(UBXReader.parse(each, msgmode=SET))
        else:
            UBXReader.parse(each, msgmode=POLL)
    return fields


@pytest.mark.parametrize(
    ("generation", "expected"),
    [
        (
            "m8t",
            {
                **LEGACY,
                "svinAccLimit": 2500,
                "fixedPosAcc": 750,
                "ecefYOrLon": 637_813_823,
                "integrity": 1,
                "enable_03": 1,
            },
        ),
        ("m8p", {**LEGACY, "svinAccLimit": 25_000, "fixedPosAcc": 7500, "rcvrMode": 1}),
        ("f9t", {f"CFG_{name}": value for name, value in KEYS.items()}),
    ],
)
def test_pyubx2_reads_the_values_that_we_mean(generation, expected):
    rig = fast(generation)
    typed = {**COMMON, "constellations": "gps,beidou"} if generation == "m8p" else COMMON
    typed = {key: value for key, value in typed.items() if key in rig.truth}
    assert rig.set(typed, save=True).exit_code in (0, 4)
    fields = parsed(rig)
    assert {name: fields.get(name) for name in expected} == expected
    undo_last(rig)
    act(rig, "status")
    act(rig, "restart", mode="factory")
    assert parsed(rig)["resetMode"] == 0


@pytest.mark.parametrize("generation", ["7", "m9"])
def test_pyubx2_reads_our_seeds(generation):
    rig = fast(generation)
    act(rig, "seed", lat=-33.5, lon=151.25, altitude=12.34, time="2025-03-14T10:15:00Z")
    fields = parsed(rig)
    if generation == "7":
        names, expected = (
            "ecefXOrLat ecefYOrLon ecefZOrAlt wn",
            [-335_000_000, 1_512_500_000, 1234, 2357],
        )
    else:
        names, expected = "lat lon alt year day minute", [-33.5, 151.25, 1234, 2025, 14, 15]
    assert [fields.get(name) for name in names.split()] == expected


def test_pyubx2_reads_our_mga_almanac():
    rig = fast("m9", start="cold")
    rig.cli("almanac", "upload", "SOURCE", Path(__file__).parents[2] / "data/almanac/made-up.alm")
    fields = parsed(rig)
    held = rig.simulator.aiding.almanac[fields["svId"]].orbit()
    assert (fields["sqrtA"], fields["e"]) == pytest.approx(
        (held.sqrt_a, held.eccentricity), abs=1e-6
    )


def gpsconsole(*words):
    command = [sys.executable, "-m", "gpsconsole", *words, "--baud", "115200", "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)


@needs("ubxtool")
@pytest.mark.parametrize(
    ("generation", "protocol", "write", "poll", "shown"),
    [
        ("m8", "18", "-p MODEL,5", "-p CFG-NAV5", "minElev 17"),
        ("f9", "27", "-z CFG-NAVSPG-DYNMODEL,5", "-g CFG-NAVSPG", "MINELEV/0x201100a4 val 17"),
    ],
    ids=["m8", "f9"],
)
def test_ubxtool_and_we_read_what_the_other_set(generation, protocol, write, poll, shown):
    with on_a_terminal(fast(generation).simulator) as path:
        ubxtool(path, protocol, write)
        results = gpsconsole("set", path, "elevation_mask=17", "platform=marine-sea")["results"]
        assert [each["outcome"] for each in results] == ["verified", "unchanged"]
        assert shown in ubxtool(path, protocol, poll)


def test_a_new_speed_is_followed_on_a_pseudo_terminal():
    unit = fast("m9").simulator
    with on_a_terminal(unit) as path:
        results = gpsconsole("set", path, "baud=230400", "fix_interval=0.5", "--save")["results"]
    assert {each["outcome"] for each in results} == {"verified"}
    assert (unit.saved_settings()["baud"], unit.harm) == (230400, [])
