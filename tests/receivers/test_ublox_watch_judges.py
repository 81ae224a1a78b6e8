"""gpsd agrees with our fixes from UBX, and pyubx2 with the fields that Traffic shows."""

import json
import math
import random
import shutil
import subprocess

import pytest
from pyubx2 import UBX_MSGIDS
from pyubx2.ubxtypes_configdb import UBX_CONFIG_DATABASE

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.codec.names import IDS
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from tests.ubx import (
    REAL_LOGS,
    epochs_of,
    frames_of,
    live_epochs_of,
    parsed_by_pyubx2,
    pvt,
    real_log,
    simulated,
)

needs_gpsd = pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
_COMPARED = {"lat": 2e-7, "lon": 2e-7, "altHAE": 0.11, "speed": 0.02}


def gpsd_reports(data):
    """By the time of day."""
    printed = subprocess.run(["gpsdecode"], input=data, capture_output=True, timeout=60).stdout
    reports = {}
    for line in printed.splitlines():
        if line.startswith(b'{"class":"TPV"') and "time" in (report := json.loads(line)):
            reports.setdefault(report["time"][11:23], {}).update(report)
    return reports


def agreed_with_gpsd(data):
    """How many of our fixes gpsd reports too. It must agree on each of them."""
    reports, agreed = gpsd_reports(data), 0
    # After NAV-SOL, gpsd 3.22 prints the new ECEF position beside an old latitude and longitude.
    by_ecef = not {"NAV-PVT", "GPGGA"} & set(map(codecs().name_of, frames_of(data)))
    for epoch in epochs_of(data):
        report = reports.get(epoch.time, {})
        if epoch.fix == "none" or ("ecefx" if by_ecef else "lat") not in report:
            continue
        ours = epoch.lat, epoch.lon, epoch.altitude_hae, epoch.speed
        if by_ecef:
            theirs = [report[f"ecef{axis}"] for axis in "xyz"]
            assert to_ecef(*ours[:3]) == pytest.approx(theirs, abs=0.03), epoch.time
        else:
            for (name, leeway), value in zip(_COMPARED.items(), ours, strict=True):
                if name in report:
                    assert value == pytest.approx(report[name], abs=leeway), (epoch.time, name)
        assert (report["time"][:10], f"{report['mode']}d") == (str(epoch.date), epoch.fix)
        agreed += 1
    return agreed


@needs_gpsd
@pytest.mark.parametrize("name", [name for name in REAL_LOGS if name != "m8t-time"])
def test_gpsd_agrees_on_real_logs(shared, name):
    data = real_log(shared, name)
    assert agreed_with_gpsd(data) >= sum(e.fix != "none" for e in epochs_of(data)) - 2


@needs_gpsd
def test_gpsd_agrees_on_a_timing_receivers_times(shared):
    """gpsd 3.22 takes no position from this log, so pyubx2 judges that."""
    data = real_log(shared, "m8t-time")
    epochs = epochs_of(data)
    assert [e.time for e in epochs[:150]] == list(gpsd_reports(data))[:150]  # it drops the last
    places = [(p.lat, p.lon) for _, p in parsed_by_pyubx2(data) if p.identity == "NAV-POSLLH"]
    assert [(e.lat, e.lon) for e in epochs] == places


@needs_gpsd
@pytest.mark.parametrize("output", ["ubx", "both"])
@pytest.mark.parametrize("generation", ["6", "7", "m8", "m8t", "f9", "m10"])
def test_gpsd_agrees_on_the_simulator(generation, output):
    seconds = simulated(12, generation=generation, output=output)
    epochs = epochs_of(*seconds)
    assert len({e.time for e in epochs}) == len(epochs) >= 11
    assert [e[:5] for e in live_epochs_of(*seconds)] == [e[:5] for e in epochs]
    assert agreed_with_gpsd(b"".join(seconds)) >= len(epochs) - 2


@pytest.mark.parametrize("name", [*(f"{name}.log" for name in REAL_LOGS), "m9n-polls.ubx"])
def test_real_messages_are_shown_with_the_values_that_pyubx2_parses(shared, name):
    data = (shared / "exchanges" / "ublox" / name).read_bytes()
    latest = {(f.name, len(f.payload)): f for f in frames_of(data) if as_ubx(f)}
    compared = 0
    for frame in latest.values():
        [(_, parsed)] = parsed_by_pyubx2(frame.raw)
        for row in describe(frame).rows:
            theirs = getattr(parsed, row.name, None)
            if isinstance(theirs, int | float) and frame.name != "NAV-HPPOSLLH":  # it adds those up
                word = row.value.split()[0]
                ours = int(word, 16) if "x" in word else float({"yes": 1, "no": 0}.get(word, word))
                scales = (1, 1e2, 1e3, 1e4) if row.unit in ("m", "m/s") else (1,)
                assert any(math.isclose(ours * n, theirs, abs_tol=1e-6) for n in scales), row
                compared += 1
    assert compared > 30


def test_pyubx2_agrees_on_the_names_of_keys():
    theirs = {key: name for name, (key, _) in UBX_CONFIG_DATABASE.items()}
    both = theirs.keys() & keys.NAMES.keys()
    assert len(both) > 0.9 * len(keys.NAMES)
    assert {keys.name_of(key).replace("-", "_") for key in both} == {theirs[key] for key in both}


def shown(data):
    title, rows = describe(*frames_of(data))
    return title, {row.name: f"{row.value} {row.unit}".strip() for row in rows}


@pytest.mark.parametrize(
    ("data", "title", "rows"),
    [
        (
            pvt(carrSoln=2),
            "NAV-PVT Position, velocity and time",
            {"lat": "52.5 °", "hMSL": "35.25 m", "gSpeed": "1.5 m/s"}
            | {"fixType": "3 (3D)", "carrSoln": "2 (RTK FIXED)", "validDate": "yes"},
        ),
        (
            encode("NAV-PVT", pvt()[6:90]),
            "NAV-PVT Position, velocity and time",
            {"lat": "52.5 °", "headVeh": None},
        ),
        (
            encode("MON-HW", bytes(20) + b"\4" + bytes(32) + b"\7" + bytes(14)),
            "MON-HW Antenna and interference",
            {"aStatus": "4 (OPEN)", "jamInd": "7"},
        ),
        (encode("MON-VER"), "MON-VER Poll", {}),
        (encode("ACK-NAK", b"\x06\x8a"), "ACK-NAK Refused: CFG-VALSET", {"Message": "CFG-VALSET"}),
        (encode("CFG-MSG", b"\xf0\x03\5"), "CFG-MSG Message rate: GSV", {"On this port": "5"}),
        (encode("CFG-MSG", b"\xf5\x4d"), "CFG-MSG Message rate: RTCM-1077", {}),
        (
            encode("CFG-PRT", bytes.fromhex("01000000 d0080000 80250000 2300 0100 00000000")),
            "CFG-PRT Port",
            {"baudRate": "9600 baud", "charLen": "3 (eight bits)", "parity": "4 (none)"}
            | {"portID": "1 (UART1)", "inRTCM3": "yes", "outNMEA": "no"},
        ),
        (
            encode("CFG-VALSET", bytes.fromhex("00030000 01002130c800 2100112004 a4001120fb 0102")),
            "CFG-VALSET Set values",
            {"ram": "yes", "bbr": "yes", "flash": "no", "CFG-RATE-MEAS": "200 ms"}
            | {"CFG-NAVSPG-DYNMODEL": "4 (automotive)", "CFG-NAVSPG-INFIL_MINELEV": "-5 °"}
            | {"Not readable": "2 bytes"},
        ),
        (
            encode("CFG-VALGET", bytes.fromhex("00020000 ffff3110")),
            "CFG-VALGET Ask for values",
            {"layer": "2 (flash)", "Key": "0x1031FFFF (all of CFG-SIGNAL)"},
        ),
        (
            encode("CFG-VALGET", bytes.fromhex("01000000 0100524000c20100 9900ee1001")),
            "CFG-VALGET Values",
            {"CFG-UART1-BAUDRATE": "115200 baud", "0x10EE0099": "1"},
        ),
        (
            encode("CFG-VALDEL", bytes.fromhex("00040000 01002130")),
            "CFG-VALDEL Delete stored values",
            {"flash": "yes", "Key": "CFG-RATE-MEAS"},
        ),
        (
            encode("NAV-PVT", b"cut"),
            "NAV-PVT Position, velocity and time",
            {"Data (fields not known)": "3 bytes"},
        ),
        (
            nmea.encode("PUBX,41,1,0007,0003,19200,0"),
            "PUBX,41 Set a port",
            {"Port": "1 (UART1)", "Output": "0003 (UBX, NMEA)", "Speed": "19200 baud"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_fields_are_named_with_their_units(data, title, rows):
    our_title, ours = shown(data)
    assert (our_title, {name: ours.get(name) for name in rows}) == (title, rows)


def test_any_message_of_any_length_can_be_shown():
    chance, known = random.Random(1), set()
    for number in {*IDS.values(), *(each[0] << 8 | each[1] for each in UBX_MSGIDS)}:
        for size in (*range(1, 14), *range(16, 120, 4)):
            for frame in frames_of(encode(number, chance.randbytes(size))):
                if "not known" not in str(describe(frame).rows[:1]):
                    known.add(frame.name)
    assert len(known) > 140
