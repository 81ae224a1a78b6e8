import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.control.actions import raw_command
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS, OUTPUTS
from gpsconsole.receivers.registry import codecs, models
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.nmea import Sentence


def frames_of(text):
    data = bytes.fromhex(text) if text.startswith("FF 81") else text.encode() + b"\r\n"
    return Framer(codecs()).feed(data)


def said(text):
    (frame,) = frames_of(text)
    title, rows = describe(frame)
    return {"title": title} | {row.name: f"{row.value} {row.unit}".strip() for row in rows}


# fmt: off
EXAMPLES = {
    "$GPGGA,222435,3339.7334,N,11751.7598,W,2,06,1.33,27.0,M,-34.4,M,7,0000*41": {
        "title": "GGA Fix data (GPS)", "Time": "22:24:35 UTC", "Latitude": "33.6622233 °",
        "Longitude": "-117.8626633 °", "Quality": "2 (DGPS)", "Geoid separation": "-34.4 m",
        "Correction age": "7 s", "Checksum": "41 (right)",
    },
    "$GPRMC,185203,A,3339.7332,N,11751.7598,W,0.000,121.7,160496,13.8,E*55": {
        "Date": "1996-04-16", "Course": "121.7 °", "Magnetic variation": "13.8 E °",
    },
    "$GPGSA,A,3,04,16,09,24,,,,,,,,,3.33,1.96,2.70*06": {
        "Satellites": "04 16 09 24", "PDOP": "3.33", "VDOP": "2.7",
    },
    "$GPGSV,3,3,10,22,62,292,50,26,06,035,37*70": {
        "Satellite 2": "PRN 26, elevation 6°, azimuth 35°, 37 dB-Hz",
    },
    "$GPVTG,270.0,T,,,0.0,N,0.0,K,A*45": {"True course": "270 °", "Magnetic course": ""},
    "$PFEC,GPset,D05,U00200000": {
        "PDOP threshold (D)": "5", "Excluded satellites (U)": "22", "Checksum": "none",
    },
    "$PFEC,GPisd,tst00,die00*4E": {"title": "GPisd Output intervals", "Self-test result": "off"},
    "$PFEC,GPssd,Z30,M1x": {"Z (in no manual)": "30", "Elevation mask (M)": "1x"},
    "$PFEC,GPast,4,6,1,0356,N34431234,E135211234,0012347,010123123456,01235,1234,1345*6A": {
        "DOP": "3.56", "Latitude": "34.7187233 °", "Altitude": "1234.7 m", "Speed": "123.5 km/h",
        "Time": "01-01-23 12:34:56 local", "Magnetic course": "134.5 °",
    },
    "$PFEC,GPanc,010102030405,22222200222222222222000000222221*44": {
        "Unhealthy": "32", "No almanac": "7,8,21,22,23,24,25,26",
    },
    "$PFEC,GPtst,0,4850280001,08": {"Faults": "8 (settings backup)"},
    "$ANC, OK": {"Verdict": "OK (taken)"},
    "$PRWIZCH,05,F,20,F,04,F,09,F,16,F,06,F,07,6,00,0,24,F,00,0,00,0,00,0*37": {
        "Channel 7": "PRN 7, 6 (ephemeris, tracked)", "Channel 8": "idle",
    },
    "$PRWIBIT,0001,0000,0000,0000,0000,0000,0,0,15,640,01.02*75": {
        "ROM": "0001 (fault)", "RAM": "0000 (passed)", "Port 2 received": "640 bytes",
    },
    "$PRWIINIT,V,,,3339.650,N,11751.680,W,64.131,0.0,M,0.0,T,162338,190594*76": {
        "Altitude": "64.131 m", "Speed unit": "M (m/s)", "Date": "1994-05-19",
    },
    "$PRWIILOG,RMC,A,T,5,0*71": {"Sentence": "RMC", "Output": "A (on)", "Interval": "5 s"},
    "$PUNV,CONFIG,00,00,0,1000,9600,1D*70": {
        "Speed": "9600 baud", "Sentences": "1D (GGA, GSA, GSV, RMC)",
    },
    "$PUNV,ERR,05,00006,00000*5B": {"Error": "6 (the checksum is wrong)"},
    "FF 81 BC 04 02 00 05 07 3E 72 01 00 AF 00 50 FF": {
        "title": "1212 Elevation mask", "Flags": "request, ack, nak", "Identifier": "5",
        "Elevation mask": "10.0267614148 °",
    },
    "FF 81 F4 03 00 00 00 08 0D 72": {"title": "Query: 1012 User settings"},
    "FF 81 E8 03 03 00 00 60 16 1A 00 00 05 00 00 00 FB FF": {
        "title": "Log request for 1000 Geodetic position", "Interval": "5 s",
    },
    "$PXYZ,a,,b": {"Field 1": "a", "Field 3": "b"},
    "$GPGGA,noon,nan,N,1e999": {"Time": "noon", "Latitude": "nan,N", "Longitude": "1e999"},
}
# fmt: on


@pytest.mark.parametrize("text", EXAMPLES)
def test_names_and_units(text):
    assert said(text).items() >= EXAMPLES[text].items()


def test_a_channel_is_one_row():
    data = bytes(18) + bytes.fromhex("07 00 05 00 32 00") + bytes(66)
    found = said(zodiac.encode(1002, data).hex(" ").upper())
    assert found["Channel 1"] == "PRN 5, C/N0 50 dB-Hz, Used, Ephemeris, Tracked"
    assert "Channel 2" not in found


def test_every_command_that_is_offered_is_explained():
    for model in models().values():
        for command in model.commands:
            if model.command_meanings.get(command):
                assert raw_command(command, model.name) == f"{command}\r\n".encode()
                continue
            (frame,) = Framer(codecs()).feed(raw_command(command))
            title, rows = describe(frame)
            assert "not known" not in title
            assert not [row for row in rows if row.name.startswith("Field")]


@pytest.mark.parametrize("family", ["furuno", "zodiac", "orion"])
def test_every_sound_example_of_the_manuals_is_explained(shared, family):
    with (shared / "protocol" / f"{family}-vectors.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    sound = [r for r in rows if r["checksum_ok"] == "yes" and "not in mmt" not in r["meaning"]]
    texts = [row.get("sentence") or row["sentence or hex"] for row in sound]
    assert len(texts) > 30
    for text in texts:
        found = said(text)
        assert "not known" not in found["title"], text
        assert not [name for name in found if name.startswith(("Field", "Too short"))], text


HEADS = [text.lstrip("$").split(",")[:3] for text in EXAMPLES if text.startswith("$")]
ODD = st.one_of(st.text(max_size=6), st.sampled_from(["", "nan", "1e999", "-", "²", "9" * 400]))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(HEADS), st.integers(1, 3), st.lists(ODD, max_size=26))
def test_odd_sentences_never_raise(head, keep, rest):
    assert describe(Sentence([*head[:keep], *rest], b"", False)).title


@pytest.mark.parametrize("size", [0, 2, 600])
def test_frames_of_any_length_never_raise(size):
    for message_id in (*OUTPUTS, *INPUTS, 7):
        (frame,) = Framer(codecs()).feed(zodiac.encode(message_id, b"\xff" * size))
        assert str(message_id) in describe(frame).title
