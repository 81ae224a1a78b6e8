"""A trace gives away neither the place nor the unit. Each check finds them on the line itself."""

import io
import json
import math
import shutil
import struct
import subprocess

import pynmea2
import pytest
from pyubx2 import UBXReader

from gpsconsole import read_log
from gpsconsole.control.checkup.recorder import Recorder
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.families.ublox.codec.frames import encode
from gpsconsole.receivers.registry import codecs, family_of
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.nmea import Sentence
from tests.checkup.running import check_up
from tests.checkup.trace_file import bytes_of, read_trace
from tests.rig import Rig

LAT, LON, HEIGHT = -37.2468, -71.3579, 873.6
FIXED = {"time_mode": "fixed", "fixed_position": f"{LAT},{LON},{HEIGHT}"}
UBX_ON = {f"rate.{name}": 1 for name in ("nav_pvt", "nav_sat", "nav_posllh", "gns", "rxm_rawx")}
CASES = {
    "gn80": ("gn80", {}, {"rate.ast": 5}),
    "orion": ("orion", {"baud": 9600}, {"rate.gll": 1, "datum": 2, "rate.dtm": 1}),
    "zodiac": ("zodiac", {}, {}),
    "zodiac-binary": ("zodiac", {"protocol": "binary"}, {}),
    "garmin": ("garmin", {"altitude_moves": "on"}, {}),
    "mediatek": ("mediatek", {}, {}),
    "casic": ("casic", {"binary": "on", "baud": 115200}, {}),
    "unicore": ("unicore", {"output": "nmea"}, FIXED | {"rate.bestnavb": 1, "rate.rtcm_1005": 1}),
    "ublox-m8t": ("ublox", {"generation": "m8t", "baud": 115200}, FIXED | UBX_ON),
    "ublox-f9": (
        "ublox",
        {"generation": "f9", "baud": 115200},
        FIXED | UBX_ON | {"rate.rtcm_1005": 1},
    ),
}


def needles():
    """The place as text, and the upper bytes of each binary form that a receiver has for it."""
    counts = [round(each * 1e7) for each in (LAT, LON)]
    counts += [round(math.radians(each) * 1e8) for each in (LAT, LON)]
    counts += [round(each * 100) for each in to_ecef(LAT, LON, HEIGHT)]
    texts = [b"3714.8", b"07121.4", b"S3714", b"W07121", b"0,S,", b"0,W,"]
    texts += [struct.pack("<d", each)[4:] for each in (LAT, LON)]
    return texts + [struct.pack("<i", each)[1:] for each in counts]


def ours(data, folder):
    (folder / "log").write_bytes(data)
    epochs = list(read_log(folder / "log"))
    assert epochs
    places = [(each.lat, each.lon, each.altitude_msl, each.altitude_hae) for each in epochs]
    sky = [(each.azimuth, each.elevation) for epoch in epochs for each in epoch.satellites]
    return {value for values in places + sky for value in values if value}


def theirs(data):
    found = set()
    names = ("lat", "lon", "height", "ecef", "azim", "elev", "altitude", "sv_id", "sv_prn", "svId")
    for frame in Framer(codecs()).feed(data):
        if isinstance(frame, Sentence) and frame.fields[0].startswith("G"):
            parsed = pynmea2.parse(frame.raw.decode(), check=True)
            values = dict(zip((each[1] for each in parsed.fields), parsed.data, strict=False))
        elif frame.raw.startswith(b"\xb5\x62"):
            parsed = UBXReader(io.BytesIO(frame.raw)).read()[1]
            values = vars(parsed) if parsed else {}
        else:
            continue
        for name, value in values.items():
            is_place = name.startswith((*names, "CFG_TMODE_LAT", "CFG_TMODE_LON", "CFG_TMODE_ECEF"))
            if is_place and not name.endswith(("_dir", "_units")) and nmea.number(str(value)):
                found.add(name)
    return found


def gpsds(data):
    printed = subprocess.run(["gpsdecode"], input=data, capture_output=True, timeout=60).stdout
    reports = [json.loads(line) for line in printed.splitlines() if line.startswith(b"{")]
    parts = [part for each in reports for part in (each, *each.get("satellites", ()))]
    return {
        name for part in parts for name in ("lat", "lon", "ecefx", "az", "el") if part.get(name)
    }


async def serial_number(session):
    await session.identify()
    return session.serial


@pytest.mark.parametrize("name", CASES)
def test_no_decoder_finds_the_place(name, tmp_path):
    model, switches, settings = CASES[name]
    rig, heard = Rig(model, lat=LAT, lon=LON, **switches), bytearray()
    rig.source = rig.wire.name = "/dev/serial/by-id/usb-Maker_A1B2C3-if00"
    if settings:
        assert not rig.set(settings).failed
    serial = rig.run(serial_number)
    advance = rig.simulator.advance
    rig.simulator.advance = lambda *when: heard.extend(data := advance(*when)) or data
    check_up(rig, "--trace", tmp_path / "trace.json")
    trace, text = read_trace(tmp_path / "trace.json"), (tmp_path / "trace.json").read_text()
    kept = [each for each in trace.events if isinstance(each.data, str)]
    everything = b"".join(bytes_of(each.data) for each in kept)
    received = b"".join(bytes_of(each.data) for each in kept if each.direction == "received")
    line, framer = bytes(heard), Framer(codecs())

    bare_words = [each for each in kept if each.direction == "sent" and each.data[0].isupper()]
    assert len(framer.feed(everything)) >= len(kept) - len(bare_words) - 5
    assert framer.counts.bad_checksums == 0
    assert all(isinstance(each.data, str) for each in trace.events if each.direction == "sent")
    assert any(each in line for each in needles())
    assert [each for each in needles() if each in everything] == []
    assert (bool(ours(line, tmp_path)), ours(received, tmp_path)) == (True, set())
    if name != "zodiac-binary":
        assert (bool(theirs(line)), theirs(received)) == (True, set())
    if shutil.which("gpsdecode"):
        assert (bool(gpsds(line)), gpsds(received)) == (True, set())
    assert not any(each in text for each in ("A1B2C3", "/dev", str(tmp_path)))
    if model == "unicore":
        for secret in (serial, f"{to_ecef(LAT, LON, HEIGHT)[0]:.2f}"[:6]):
            assert (secret.encode() in line, secret in text) == (True, False)
    if model == "ublox":
        assert bytes.fromhex(serial) in line
        assert bytes.fromhex(serial) not in everything
        assert serial.lower() not in text.lower()


def blanked(model, data):
    session = Rig(model).session(model=model)
    trials = family_of(model).trials
    return Recorder(session.line, trials).blanked_command(data)


@pytest.mark.parametrize(
    ("model", "real", "kept"),
    [
        ("gn80", "PFEC,GPssd,D06,H-00873.6,M05,Z371480", "PFEC,GPssd,D06,H000000.0,M05,Z000000"),
        ("garmin", "PGRMC,A,873.6,100,,,,,,A,3,1,2,4,30", "PGRMC,A,000.0,100,,,,,,A,3,1,2,4,30"),
        ("garmin", "PGRMI,3714.808,S,07121.474,W,140325,101520",
         "PGRMI,0000.000,N,00000.000,E,000000,101520"),
        ("garmin", "PGRMC1,1,1,2,304.5,100,1,2,W,N", "PGRMC1,1,1,2,000.0,100,1,2,W,N"),
        ("mediatek", "PMTK001,660,3,40449464", "PMTK001,660,3,00000000"),
        ("orion", "GPDTM,EUR,,0.05,S,0.08,W,-47.1,W84", "GPDTM,000,,0.00,N,0.00,E,000.0,000"),
        ("casic", "GPTXT,01,01,02,HW=AT6558D,0032519800024",
         "GPTXT,01,01,02,HW=AT6558D,0000000000000"),
        ("ublox", "GNTXT,01,01,02,CHIPID=0123ABCD", "GNTXT,00,00,00,000000000000000"),
        # It has lost some bytes, so that the latitude is where the time should be.
        ("orion", "GPGGA,3714.8080,S,07121.4740,W,1,08", "GPGGA,0000.0000,N,00000.0000,E,0,00"),
    ],
)  # fmt: skip
def test_replies_are_blanked(model, real, kept):
    assert blanked(model, nmea.encode(real)) == nmea.encode(kept)


@pytest.mark.parametrize(
    "model", ["gn80", "orion", "zodiac", "garmin", "mediatek", "ublox", "casic", "unicore"]
)
@pytest.mark.parametrize(
    "data",
    [
        nmea.encode("PUBX,00,101520.00,3714.80800,S"),
        nmea.encode("GPWPL,3714.808,S,07121.474,W,HOME"),
        encode("CFG-USB", b"serial A1B2C3"),
        b"$GPGGA,101520,3714.8080,S,07121.4740,W,1*00\r\n",
    ],
)
def test_what_no_list_names_is_never_copied(model, data):
    assert blanked(model, data) is None
