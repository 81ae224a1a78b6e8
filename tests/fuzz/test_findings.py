"""What fuzzing has found, one kind to a test."""

import lzma
import subprocess
import sys
import zlib
from xml.etree import ElementTree

import pytest

from gpsconsole import read_log
from gpsconsole.analysis.survey import Survey
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.messages import OUTPUTS
from gpsconsole.receivers.registry import codecs
from gpsconsole.storage import exports
from gpsconsole.storage.preferences import Preferences
from gpsconsole.storage.profile_file import parse_profile
from gpsconsole.storage.unit_report import UnitReport
from gpsconsole.tui.theme_file import read_theme
from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.logs import LogDecoder
from tests.fuzz.targets import DATA, ROOT
from tests.ubx import epochs_of, pvt

GGA = nmea.encode("GPGGA,101520,8959.9900,N,00508.1000,E,1,08,0.9,8.2,M,47.1,M,,")
OLD = nmea.encode("GPTXT,01,01,02,in a comment")
UNPRINTABLE = "0x" + "F" * 4000  # Python reads it, and then refuses to spell it in decimal
DEEP = ("[{a" + ".a" * 400 + " = [\n") * 40 + "1" + "]}]\n" * 40  # parsed without deep recursion


def decoded(data, size):
    decoder = LogDecoder()
    pieces = [decoder.feed(data[at : at + size]) for at in range(0, len(data), size)]
    return b"".join(pieces) + decoder.feed(b"", final=True)


@pytest.mark.parametrize(
    "log",
    [
        (GGA.decode()[:40] + "\u2603" * 100 + GGA.decode()).encode("utf-16-le"),
        ("\ufeff\u2603" + GGA.decode()).encode("utf-16-le"),
        b"\xef\xbb\xbf# " + OLD + GGA,
        b"\r\n# " + OLD + GGA * 100,
        b"#" + b"-" * 5000 + b"\n" + GGA,
    ],
    ids=["wide, then noise", "wide mark", "mark, comment", "blank, comment", "long comment"],
)
def test_a_log_reads_the_same_from_a_slow_pipe_as_from_a_file(log):
    whole = decoded(log, len(log))
    assert GGA in whole
    assert OLD not in whole
    assert [decoded(log, size) for size in (1, 4, 70)] == [whole] * 3


def track_point(dtm):
    assembler = Assembler(codecs=codecs())
    [epoch] = assembler.feed(Framer(codecs()).feed(nmea.encode(dtm) + GGA)) + assembler.flush()
    return ElementTree.fromstring(exports.gpx().line(epoch))


def test_an_impossible_datum_offset_is_not_applied():
    assert track_point("GPDTM,W84,,311279,N,00.0000,W,,W84").get("lat") == "89.999833333"


def test_a_datum_offset_stops_at_the_pole():
    assert track_point("GPDTM,999,,00.5000,S,00.0000,W,,W84").get("lat") == "90.000000000"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"version = {UNPRINTABLE}", "line 1 has over 1,000 characters"),
        (f"[settings]\nelevation_mask = {UNPRINTABLE}", "line 2 has over 1,000 characters"),
        ("a." * 2000 + "a = 1", "line 1 has over 1,000 characters"),
        ("a = " + "[\n" * 5000, "nests too deeply"),
        ("[settings]\ndatum = " + DEEP, "more than 20 levels deep"),
        (
            "[settings]\n" + "".join(f"key{n} = 1\n" for n in range(20_000)),
            "over 120,000 characters",
        ),
    ],
    ids=["version", "setting", "dotted key", "nesting", "inline tables", "many keys"],
)
def test_an_outlandish_profile_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_profile(text.encode(), "outlandish")


def test_a_theme_with_an_outlandish_number_is_skipped(tmp_path):
    (tmp_path / "odd.toml").write_text(f"version = 1\ndark = {UNPRINTABLE}")
    with pytest.raises(InputError, match="line 2 has over 1,000 characters"):
        read_theme(tmp_path / "odd.toml")


def test_a_theme_that_nests_deeply_is_skipped(tmp_path):
    (tmp_path / "odd.toml").write_text(f"version = 1\ndark = {DEEP}")
    with pytest.raises(InputError, match="levels deep"):
        read_theme(tmp_path / "odd.toml")


def test_json_that_nests_deeply_is_not_written_back(tmp_path):
    (path := tmp_path / "odd.json").write_text(f'{{"version": 1, "units": {"[" * 50}{"]" * 50}}}')
    assert "levels deep" in Preferences(path).problem
    with pytest.raises(InputError, match="left alone"):
        UnitReport(path)


def test_an_xz_file_that_asks_for_4_gb_is_refused(tmp_path):
    data = bytearray(lzma.compress(GGA))
    end = 12 + 4 * data[12]  # of the block's header, whose checksum follows
    data[16] = 40
    data[end : end + 4] = zlib.crc32(data[12:end]).to_bytes(4, "little")
    (tmp_path / "log").write_bytes(data)
    with pytest.raises(InputError, match="needs over 256 MB of memory"):
        list(read_log(tmp_path / "log"))


def test_xz_streams_in_a_row_are_one_log(tmp_path):
    streams = (lzma.compress(GGA), lzma.compress(nmea.encode("GPGGA,101521,,,,,0,00,,,,,,,")))
    (tmp_path / "log").write_bytes(bytes(8).join(streams))
    assert [each.fix for each in read_log(tmp_path / "log")] == ["3d", "none"]


def test_commas_before_a_dump_do_not_hang_the_reader(tmp_path):
    """In a process of its own, since nothing interrupts a regular expression in a thread."""
    dump = (DATA / "almanac" / "gn80-format1.almanac").read_bytes().partition(b"\n\n")[2]
    (tmp_path / "dump.log").write_bytes(b"," * 150 + dump)
    command = [sys.executable, "-m", "gpsconsole", "almanac", "show", tmp_path / "dump.log"]
    assert b"31 satellites" in subprocess.check_output(command, cwd=ROOT, timeout=120)


def test_a_profile_copied_from_a_web_page_reads_the_same():
    plain = (DATA / "profiles" / "format1.toml").read_text()
    copied = plain.replace(" = ", " =\xa0")
    assert parse_profile(copied.encode(), "p") == parse_profile(plain.encode(), "p")


@pytest.mark.parametrize(("lat", "lon", "fix"), [(0, 0, "none"), (0, 1, "3d"), (1, 0, "3d")])
def test_a_binary_fix_at_exactly_zero_is_no_fix(lat, lon, fix):
    geodetic = zodiac.encode(1000, OUTPUTS[1000].encode({"lat": lat, "lon": lon}))
    for message in (geodetic, pvt(lat=lat, lon=lon)):
        assert [each.fix for each in epochs_of(message)] == [fix]


def test_a_survey_can_start_anywhere():
    survey = Survey()
    for at_s in range(5):
        survey.add(at_s, 0.0, 0.0, Epoch(fix="2d"), travelling=False)
    assert survey.position().pinned
