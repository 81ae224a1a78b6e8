import json

import pytest

from gpsconsole.control.corrections.stream import Rtcm3Filter
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.framer import Framer
from tests import rtcm as made
from tests.rig import Rig

MESSAGES = [made.message(n) for n in range(6)]
CORRECTIONS = made.encode(MESSAGES)
RESET = b"$PFEC,GPclr,1*4B\r\n"
RTCM3 = bytes.fromhex("D300133ED7D30202980EDEEF34B4BD62AC0941986F33360B98")  # a 1005


@pytest.fixture
def rtcm(tmp_path):
    (tmp_path / "rtcm").write_bytes(CORRECTIONS)
    return tmp_path / "rtcm"


def test_a_furuno_gets_the_bytes_as_they_are(rtcm):
    rig = Rig("fv18")
    result = rig.cli("corrections", "SOURCE", rtcm, "--model", "fv18", "--json")
    assert b"".join(rig.wire.written) == CORRECTIONS
    assert json.loads(result.stdout) == {
        "bytes": 360,
        "quality": "dgps",
        "messages": 6,
        "dropped_bytes": 0,
    }


@pytest.mark.parametrize("protocol", ["binary", "nmea"])
def test_a_zodiac_gets_whole_words_in_1351(rtcm, protocol):
    rig = Rig("zodiac", protocol=protocol)
    result = rig.cli("corrections", "SOURCE", rtcm, "--json")
    frames = Framer(codecs()).feed(b"".join(rig.wire.written))
    payloads = [frame.payload[2:] for frame in frames if getattr(frame, "id", 0) == 1351]
    assert (b"".join(payloads), max(map(len, payloads))) == (CORRECTIONS, 60)
    assert (json.loads(result.stdout)["quality"], rig.truth["protocol"]) == ("dgps", protocol)


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (RESET * 9, "no RTCM 2"),
        (b"EARTHA" * 9000, "no RTCM 2"),
        (RTCM3 * 9, "RTCM 3"),
        (b"", "no corrections"),
    ],
)
def test_anything_else_is_not_passed_on(rtcm, data, told):
    rtcm.write_bytes(data)
    rig = Rig("gn80")
    result = rig.cli("corrections", "SOURCE", rtcm, "--model", "gn80")
    assert (result.exit_code, told in result.stderr, rig.sent) == (2, True, [])


@pytest.mark.parametrize(("at", "kept"), [(0, 6), (60, 6), (90, 5), (360, 6)])
def test_a_command_among_corrections_is_dropped_and_reported(rtcm, at, kept):
    rtcm.write_bytes(CORRECTIONS[:at] + RESET + CORRECTIONS[at:])
    rig = Rig("gn80")
    rig.set({"elevation_mask": 20})
    rig.wire.written.clear()
    result = rig.cli("corrections", "SOURCE", rtcm, "--model", "gn80", "--json")
    whole = MESSAGES if kept == 6 else [MESSAGES[0], *MESSAGES[2:]]
    assert (b"".join(rig.wire.written), rig.truth["elevation_mask"]) == (made.encode(whole), 20)
    dropped = 16 + 60 * (6 - kept)
    assert json.loads(result.stdout)["dropped_bytes"] == dropped
    assert f"dropped {dropped} " in result.stderr


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_rtcm_3_is_filtered_alike(piece):
    stream, wanted = RTCM3 + RESET + RTCM3[:9] + RESET + RTCM3 + RTCM3[:-1], Rtcm3Filter()
    passed = [
        m for at in range(0, len(stream), piece) for m in wanted.feed(stream[at : at + piece])
    ]
    assert (passed + wanted.finish(), wanted.dropped) == ([RTCM3] * 2, len(stream) - 50)


def test_an_orion_takes_none(rtcm):
    assert Rig("orion").cli("corrections", "SOURCE", rtcm).exit_code == 2
