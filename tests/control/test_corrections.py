import json

import pytest

from gpsconsole.wire.framer import Framer
from tests.rig import Rig

# Every byte has the top bits 01, as in RTCM 2. The length is odd, and no whole number of 1351s.
CORRECTIONS = bytes(0x40 | n % 64 for n in range(1001))


@pytest.fixture
def rtcm(tmp_path):
    (tmp_path / "rtcm").write_bytes(CORRECTIONS)
    return tmp_path / "rtcm"


def test_a_furuno_gets_the_bytes_as_they_are(rtcm):
    rig = Rig("fv18", check_rtcm=0)
    result = rig.cli("corrections", "SOURCE", rtcm, "--model", "fv18", "--json")
    assert b"".join(rig.wire.written) == CORRECTIONS
    assert json.loads(result.stdout) == {"bytes": 1001, "quality": "dgps"}


@pytest.mark.parametrize("protocol", ["binary", "nmea"])
def test_a_zodiac_gets_whole_words_in_1351(rtcm, protocol):
    rig = Rig("zodiac", protocol=protocol)
    result = rig.cli("corrections", "SOURCE", rtcm, "--json")
    frames = Framer().feed(b"".join(rig.wire.written))
    payloads = [frame.data[2:] for frame in frames if getattr(frame, "id", 0) == 1351]
    assert (b"".join(payloads), max(map(len, payloads))) == (CORRECTIONS[:1000], 64)
    assert (json.loads(result.stdout)["quality"], rig.truth["protocol"]) == ("dgps", protocol)


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (b"$PFEC,GPclr,1*4B\r\n" * 9, "no RTCM 2"),
        (b"\xd3\x00\x13\x3e" * 9, "RTCM 3"),
        (b"", "no corrections"),
    ],
)
def test_anything_else_is_not_passed_on(rtcm, data, told):
    rtcm.write_bytes(data)
    rig = Rig("gn80")
    result = rig.cli("corrections", "SOURCE", rtcm, "--model", "gn80")
    assert (result.exit_code, told in result.stderr, rig.sent) == (2, True, [])


def test_an_orion_takes_none(rtcm):
    assert Rig("orion").cli("corrections", "SOURCE", rtcm).exit_code == 2
