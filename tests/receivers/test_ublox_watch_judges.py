"""gpsd agrees with our fixes from UBX, and pyubx2 with the fields that Traffic shows."""

import json
import math
import random
import shutil
import subprocess

import pytest
from pyubx2 import GET, POLL, SET, UBXReader
from pyubx2.ubxtypes_configdb import UBX_CONFIG_DATABASE

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.describe import FORMS, form_of
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.codec.layout import fields_in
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


def numbers_in(parsed):
    values = (value for name, value in vars(parsed).items() if name[0] != "_")
    return [value for value in values if isinstance(value, int | float)]


def disagreements(frame, parsed):
    """Our numeric fields that pyubx2 does not have in the same order.

    It leaves many values unscaled, or in millimetres, so those forms count too.
    """
    form, theirs = form_of(frame), numbers_in(parsed)
    parts = [(form.layout, frame.payload)]
    parts += [(form.block, block) for block in form.blocks(frame.payload)]
    at, missing = 0, []
    for layout, data in parts:
        for field in fields_in(layout):
            if field.kind in "UIR" and not field.bits and field.offset + field.size <= len(data):
                value = field.number(data)
                forms = value, value / field.scale, value * 1000
                found = (
                    n
                    for n in range(at, len(theirs))
                    if any(math.isclose(theirs[n], x, rel_tol=1e-6, abs_tol=1e-12) for x in forms)
                )
                if (index := next(found, None)) is not None:
                    at = index + 1
                elif not math.isnan(value):
                    missing.append(field.name)
    return missing


_FINE_PARTS = "Longitude", "Latitude", "Ellipsoid", "Sea level"
ALL_FORMS = [(form, size) for forms in FORMS.values() for form in forms for size in form.lengths]


def random_frame(form, length):
    payload = bytearray(random.Random(length).randbytes(length + form.block_size))
    payload[: len(form.begins)] = form.begins
    for field in fields_in(form.layout):
        if form.block and field.name in ("Satellites", "Channels", "Signals", "Bands", "Ports"):
            payload[field.offset] = 1
        if field.name in ("Systems", "Words", "Used"):
            payload[field.offset] = 1
    [frame] = frames_of(encode(form.name, bytes(payload)))
    return frame


def test_pyubx2_agrees_on_every_layout():
    differing = {}
    for form, length in ALL_FORMS:
        frame, results = random_frame(form, length), []
        if form.name.startswith("CFG-VAL"):
            continue
        for mode in (GET, SET, POLL):
            try:
                results.append(disagreements(frame, UBXReader.parse(frame.raw, msgmode=mode)))
            except Exception:  # it has no definition for this direction
                continue
        if all(results):
            differing[form.name, length] = min(results, key=len, default=None)
    assert differing == {
        # pyubx2 adds the fine parts to the coarse ones; the tests of epochs compare the sums.
        ("NAV-HPPOSLLH", 36): [f"{name}, fine" for name in _FINE_PARTS],
        ("MON-HW", 68): ["Jamming level"],  # it knows only the later form
        ("CFG-RST", 4): ["Start"],  # it gives the single bits
        ("AID-ALM", 8): ["PRN", "Week"],  # it can parse only the poll
        ("AID-ALM", 40): ["PRN", "Week"],
    }


@pytest.mark.parametrize("name", [*(f"{name}.log" for name in REAL_LOGS), "m9n-polls.ubx"])
def test_pyubx2_agrees_on_real_messages(shared, name):
    data = (shared / "exchanges" / "ublox" / name).read_bytes()
    latest = {(f.name, len(f.payload)): f for f in frames_of(data) if as_ubx(f) and form_of(f)}
    assert len(latest) >= 3
    for frame in latest.values():
        [(_, parsed)] = parsed_by_pyubx2(frame.raw)
        assert (frame.name, disagreements(frame, parsed)) == (parsed.identity, [])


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
            {"Latitude": "52.5 °", "Above sea level": "35.25 m", "Speed": "1.5 m/s"}
            | {"Fix": "3 (3D)", "Carrier": "2 (RTK fixed)", "Valid": "0x03 (date, time)"},
        ),
        (encode("MON-VER"), "MON-VER Poll", {}),
        (encode("ACK-NAK", b"\x06\x8a"), "ACK-NAK Refused: CFG-VALSET", {"Message": "CFG-VALSET"}),
        (encode("CFG-MSG", b"\xf0\x03\5"), "CFG-MSG Message rate: GSV", {"On this port": "5"}),
        (encode("CFG-MSG", b"\xf5\x4d"), "CFG-MSG Message rate: RTCM-1077", {}),
        (
            encode("CFG-PRT", bytes.fromhex("01000000 d0080000 80250000 2300 0100 00000000")),
            "CFG-PRT Port",
            {"Speed": "9600 baud", "Data bits": "3 (eight)", "Parity": "4 (none)"}
            | {"Input": "0x0023 (UBX, NMEA, RTCM 3)"},
        ),
        (
            encode("CFG-VALSET", bytes.fromhex("00030000 01002130c800 2100112004 a4001120fb 0102")),
            "CFG-VALSET Set values",
            {"Layers": "0x03 (RAM, battery-backed RAM)", "CFG-RATE-MEAS": "200 ms"}
            | {"CFG-NAVSPG-DYNMODEL": "4 (automotive)", "CFG-NAVSPG-INFIL_MINELEV": "-5 °"}
            | {"Not readable": "2 bytes"},
        ),
        (
            encode("CFG-VALGET", bytes.fromhex("00020000 ffff3110")),
            "CFG-VALGET Ask for values",
            {"Layer": "2 (flash)", "Key": "0x1031FFFF (all of CFG-SIGNAL)"},
        ),
        (
            encode("CFG-VALGET", bytes.fromhex("01000000 0100524000c20100 9900ee1001")),
            "CFG-VALGET Values",
            {"CFG-UART1-BAUDRATE": "115200 baud", "0x10EE0099": "1"},
        ),
        (
            encode("CFG-VALDEL", bytes.fromhex("00040000 01002130")),
            "CFG-VALDEL Delete stored values",
            {"Layers": "0x04 (flash)", "Key": "CFG-RATE-MEAS"},
        ),
        (encode("NAV-PVT", b"cut"), "NAV-PVT", {"Data (fields not known)": "3 bytes"}),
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


def test_every_layout_lies_within_its_message_and_can_be_shown():
    for form, length in ALL_FORMS:
        assert all(f.offset + f.size <= max(form.lengths) for f in fields_in(form.layout)), form
        assert all(f.offset + f.size <= form.block_size for f in fields_in(form.block)), form
        title, rows = describe(random_frame(form, length))
        assert form.title in title
        assert rows
