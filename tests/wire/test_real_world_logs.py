"""Logs in the forms that people really have, through the command line and the other readers."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from gpsconsole import read_log
from gpsconsole.cli.main import commands
from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea, rtcm
from gpsconsole.wire.framer import Framer
from tests.virtual_clock import VirtualClock

LOGS = Path(__file__).parents[1] / "data" / "logs"
EXPECTED = json.loads((LOGS / "expected.json").read_text())
WITH_EPOCHS = [name for name, case in EXPECTED.items() if "epochs" in case]
PLAIN = (LOGS / "talker_pq.nmea").read_bytes()
PLACE = "5047.7841,N,00106.4622,W"


def run(*words):
    return CliRunner().invoke(commands, [*map(str, words)], catch_exceptions=False)


def watched(path, *words):
    result = run("watch", path, "--json", *words)
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def replayed(path, seek=None):
    """The epochs that the console would show, and its notices."""
    clock, epochs, notices = VirtualClock(), [], []

    async def play():
        session = Session(str(path), clock=clock)
        session.feed.epochs.add(epochs.append)
        session.notices.add(lambda notice: notices.append(notice.text))
        async with session:
            if seek:
                await clock.sleep(2)
                epochs.clear()
                session.replay.seek(seek)
            while not session.replay.finished:
                await clock.sleep(1)

    clock.run(play())
    return epochs, notices


@pytest.fixture
def log_of(tmp_path):
    def write(*parts):
        data = b"".join(nmea.encode(each) if isinstance(each, str) else each for each in parts)
        (tmp_path / "log").write_bytes(data)
        return tmp_path / "log"

    return write


def gga(time, quality=1, altitude="12.0", place=PLACE):
    return f"GPGGA,{time},{place},{quality},06,0.8,{altitude},M,47.1,M,,"


def track(path, *words):
    result = run("watch", path, "--gpx", *words)
    segments = ElementTree.fromstring(result.stdout).findall(".//{*}trkseg")
    points = [
        [point.attrib | {each.tag.split("}")[1]: each.text for each in point} for point in segment]
        for segment in segments
    ]
    return points, result.stderr


@pytest.mark.parametrize("name", WITH_EPOCHS)
def test_case(name):
    epochs = watched(LOGS / EXPECTED[name]["file"])
    for epoch, wanted in zip(epochs, EXPECTED[name]["epochs"], strict=True):
        epoch["satellites_in_view"] = len(epoch["satellites"])
        epoch["satellites_used"] = sum(bool(each["used"]) for each in epoch["satellites"])
        assert {key: epoch[key] for key in wanted} == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    "name", [*WITH_EPOCHS, "first_fix_twice", "compressed_log", "silent_nothing"]
)
def test_the_console_shows_the_same_epochs(name):
    path = LOGS / EXPECTED[name]["file"]
    shown, logged = replayed(path)[0], list(read_log(path))
    if name == "date_comes_late":
        logged[0] = logged[0]._replace(date=None)  # it cannot look ahead
    assert shown == logged


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("binary_log_unnamed", ("2025-04-02", "10:40:15.000", 16.84, -44.52)),
        ("silent_nothing", ("2024-07-07", "14:02:33.000", 8.37, -33.96)),
        ("compressed_log", ("2023-12-19", "09:48:26.000", 26.11, -66.49)),
    ],
)
def test_a_case_that_gave_nothing_has_three_cycles(name, first):
    epochs = watched(LOGS / EXPECTED[name]["file"])
    assert len(epochs) == 3
    assert tuple(epochs[0][key] for key in ("date", "time", "lat", "lon")) == first


def test_a_log_of_one_makers_position_sentence_alone(log_of):
    sentence = (
        "PUBX,00,12000{},5047.7841,N,00106.4622,W,59.1,G3,2.1,2.0,3.6,77.5,0.0,,0.9,1.1,0.7,9,0,0"
    )
    epochs = watched(log_of(*map(sentence.format, range(3))))
    assert [(e["time"][6:8], e["fix"], e["altitude_hae"], e["speed"]) for e in epochs] == [
        (f"0{n}", "3d", 59.1, 1) for n in range(3)
    ]


def test_gpx_is_converted_from_the_datum_that_a_garmin_names():
    [points], said = track(LOGS / "garmin_datum.nmea")
    place = float(points[0]["lat"]), float(points[0]["lon"])
    assert place == pytest.approx((33.42349, 138.76695), abs=1.5e-4)
    assert "datum" not in said


def test_other_sources_are_named_and_can_be_chosen():
    path = LOGS / "second_source_lags.nmea"
    assert "--talker II" in run("watch", path).stderr
    assert "leaving out II" in replayed(path)[1][0]
    assert [e["time"][6:8] for e in watched(path, "--talker", "ii")] == [
        "08",
        "09",
        "10",
        "11",
        "12",
    ]
    absent, wrong = (run("watch", path, "--talker", talker) for talker in ("GN", "GPRMC"))
    assert (absent.exit_code, wrong.exit_code) == (2, 2)
    assert "Choose one of: GP, II" in absent.stderr


def test_a_log_that_opens_in_mid_cycle_gives_each_fix_once():
    fixes = [e for e in watched(LOGS / "first_fix_twice.nmea") if e["fix"] != "none"]
    assert [(e["time"], e["fix"], e["altitude_msl"], e["speed"]) for e in fixes] == [
        (f"08:09:{second}.000", "3d", 18.4, 3.0867) for second in (12, 13, 14)
    ]


@pytest.mark.parametrize("skipped", [0, 6])
def test_satellites_keep_their_system_when_constellations_take_turns(log_of, skipped):
    lines = (LOGS / "gsv_talkers_take_turns.nmea").read_bytes().splitlines(keepends=True)
    for epoch in read_log(log_of(*lines[skipped:])):
        assert [each.system for each in epoch.satellites] == ["GPS"] * 5 + ["Galileo"] * 3


@pytest.mark.parametrize(
    ("address", "numbers", "wanted"),
    [
        ("GPGSV", (201, 202), [("QZSS", 201), ("QZSS", 202)]),
        ("GPGSV", (201, 205), [("BeiDou", 1), ("BeiDou", 5)]),
        ("BDGSV", (201,), [("BeiDou", 1)]),
        ("GPGSV", (901, 905), [("NavIC", 1), ("NavIC", 5)]),
        ("GIGSV", (901,), [("NavIC", 1)]),
        ("PQGSV", (7,), [("BeiDou", 7)]),
    ],
)
def test_satellite_numbers(log_of, address, numbers, wanted):
    listed = ",".join(f"{number},10,020,30" for number in numbers)
    [epoch] = read_log(log_of(gga("120000"), f"{address},1,1,02,{listed}"))
    assert [each[:2] for each in epoch.satellites] == wanted


ORION_GGA = f"GPGGA,120000.000,{PLACE},1,06,0.8,59.10,M,,,,"
FURUNO_GGA = f"GPGGA,120000,{PLACE},1,06,02.00,000012.0,M,0047.1,M,,"


@pytest.mark.parametrize(
    ("sentence", "model", "proof", "standard", "makers"),
    [
        (ORION_GGA, "orion", "PUNV,CFG_R,09,x", "altitude_msl", "altitude_hae"),
        (FURUNO_GGA, "gn80", "PFEC,GPtst,0", "hdop", "pdop"),
    ],
)
def test_only_a_named_or_proved_model_changes_what_a_value_means(
    log_of, sentence, model, proof, standard, makers
):
    def meaning(path, *words):
        [epoch] = watched(path, *words)
        return [key for key in (standard, makers) if epoch[key] is not None]

    assert meaning(log_of(sentence)) == []
    assert "--model" in run("watch", log_of(sentence)).stderr
    assert meaning(log_of(sentence), "--model", model) == [makers]
    assert meaning(log_of(proof, sentence)) == [makers]
    assert meaning(log_of(proof, sentence), "--model", "nmea") == [standard]
    assert run("watch", log_of(sentence), "--model", "nmea").stderr == ""


def test_nmea_1_5_without_checksums(log_of):
    cycle = f"$GPGLL,{PLACE}\r\n$GPVTG,054.7,034.4,005.5,010.2\r\n".encode()
    epochs = list(read_log(log_of(cycle * 3)))
    assert [(e.fix, round(e.lat, 4)) for e in epochs] == [("2d", 50.7964)] * 3
    assert (epochs[-1].course, epochs[-1].speed) == (54.7, 2.8294)


def test_sentences_without_a_dollar_need_a_good_checksum_and_a_log():
    data = (LOGS / "no_dollar.txt").read_bytes().replace(b"*6C", b"*6D")
    for size in (1, 5, len(data)):
        framer = Framer(codecs(), dollar_optional=True)
        frames = [f for at in range(0, len(data), size) for f in framer.feed(data[at : at + size])]
        assert [frame.fields[1] for frame in frames] == ["182109.00", "182111.00"]
    assert Framer(codecs()).feed(data) == []


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b"\xa0\xa2\x00\x02\x0b\x92\x00\x9d\xb0\xb3" * 4, "SiRF"),
        (b"\x10\x46\x00\x00\x10\x03\x10\x4b\x5a\x00\x01\x10\x03" * 4, "TSIP"),
        (b"@@Ea\x01\x02\x03\r\n" * 4, "Oncore"),
        (rtcm.encode(b"\x3e\xd0\x00") * 4, "RTCM-1005 (4)"),
        (b"fAAB" + b"@DLj" * 99, "RTCM 2"),
        (b'{"class":"TPV","mode":3}\n', "gpsd JSON"),
        (
            b"     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE",
            "RINEX",
        ),
        (b'<?xml version="1.0"?><gpx version="1.1">', "GPX"),
        (nmea.encode("SDDBT,1,f") * 2 + nmea.encode("GPTXT,1,1,2,x"), "SDDBT (2), GPTXT (1)"),
        (b"$GPGGA,1*00\r\n", "wrong checksum"),
        (b"", "empty"),
    ],
)
def test_a_file_without_cycles_is_told_what_it_holds(log_of, data, named):
    result = run("watch", log_of(data), "--gpx")
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in result.stderr
    assert "speed" not in result.stderr
    assert named in replayed(log_of(data))[1][0]
    if b"SDDBT" not in data:
        assert named in run("detect", log_of(data)).stderr


def zipped(data, names=("log.nmea",), method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name in names:
            archive.writestr(name, data)
    return packed.getvalue()


def xz(data):
    return lzma.compress(data, preset=0)


PACKERS = [gzip.compress, bz2.compress, xz, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_compressed_log_reads_as_the_plain_one(log_of, pack):
    plain, path = list(read_log(LOGS / "talker_pq.nmea")), log_of(pack(PLAIN))
    assert list(read_log(path)) == replayed(path)[0] == plain
    assert json.loads(run("detect", path, "--json").stdout)["model"] == "nmea"


def test_a_compressed_log_may_be_piped():
    command = [sys.executable, "-m", "gpsconsole", "watch", "-"]
    assert subprocess.check_output(command, input=gzip.compress(PLAIN)).count(b"3D") == 3


def test_a_compressed_log_can_be_sought_in(log_of):
    data = b"".join(nmea.encode(gga(f"12{n // 60:02}{n % 60:02}")) for n in range(600))
    assert replayed(log_of(gzip.compress(data)), seek=0.9)[0][0].time[:5] == "12:09"


@pytest.mark.parametrize("pack", PACKERS)
def test_memory_stays_flat_however_far_a_log_expands(log_of, pack):
    path = log_of(pack(PLAIN + b" " * 4_000_000))
    tracemalloc.start()
    try:
        assert len(list(read_log(path))) == 3
        assert tracemalloc.get_traced_memory()[1] < 1_500_000
    finally:
        tracemalloc.stop()


def test_an_unfinished_archive_gives_what_it_has_and_then_says_so(log_of):
    result = run("watch", log_of(gzip.compress(PLAIN)[:-6]))
    assert (result.exit_code, result.stdout.count("3D")) == (2, 3)
    assert "unfinished gzip" in result.stderr


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (zipped(PLAIN, ("a", "b")), "holds 2 files"),
        (zipped(PLAIN, method=zipfile.ZIP_BZIP2), "unusual method"),
        (zipped(PLAIN)[:99], "damaged"),
        (b"BZh9" + PLAIN, "damaged"),
        (xz(PLAIN)[:20] + bytes(99), "damaged"),
    ],
    ids=["two files", "bzip2 in zip", "cut zip", "false bzip2", "spoilt xz"],
)
def test_an_archive_that_cannot_be_read_is_refused(log_of, data, why):
    with pytest.raises(InputError, match=why):
        list(read_log(log_of(data)))


def test_gpx_points_before_the_first_date_get_it_even_across_midnight(log_of):
    early = [gga(f"23{n // 60:02}{n % 60:02}") for n in range(3400, 3600)]
    [points], said = track(log_of(*early, f"GPRMC,000000,A,{PLACE},0,0,010125,,"))
    assert (points[0]["time"], points[-1]["time"]) == (
        "2024-12-31T23:56:40.000Z",
        "2025-01-01T00:00:00.000Z",
    )
    assert "no time" not in said
    assert track(log_of(*early))[1].count("no time") == 1


def test_gpx_has_a_segment_for_each_run_of_fixes_and_plain_numbers(log_of):
    qualities = enumerate((0, 1, 3, 0, 0, 2, 4, 0))
    segments, _ = track(log_of(*(gga(f"12000{n}", q, "0.00001") for n, q in qualities)))
    assert [[point["fix"] for point in each] for each in segments] == [
        ["3d", "pps"],
        ["dgps", "dgps"],
    ]
    assert segments[0][0]["ele"] == "0.00001"


def test_only_the_date_of_a_fix_is_corrected_for_rollover(log_of):
    path = log_of("GPRMC,000001,V,,,,,,,060180,,", f"GPRMC,000002,A,{PLACE},0,0,220899,,")
    without_fix, with_fix = watched(path, "--correct-rollover")
    assert without_fix["date_corrected"] is None
    assert with_fix["date_corrected"] >= "2019-04-07"


def test_gpx_points_before_the_first_datum_are_converted_too(log_of):
    dtm = "GPDTM,TOY,M,00.1950,S,00.1930,E,,W84"
    [[first, second]], said = track(log_of(gga("120000"), gga("120001"), dtm))
    assert first["lat"] == second["lat"] == "50.799651667"
    assert "datum" not in said
