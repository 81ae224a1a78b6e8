import json
from pathlib import Path

import pytest

from gpsconsole import read_log

CASES = Path(__file__).parents[1] / "data" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def judged(epoch):
    return {
        "date": epoch.date and epoch.date.isoformat(),
        "time": epoch.time,
        "fix": epoch.fix,
        "lat": epoch.lat,
        "lon": epoch.lon,
        "satellites_in_view": len(epoch.satellites),
        "satellites_used": sum(bool(each.used) for each in epoch.satellites),
    }


def assert_case(name, epochs):
    assert len(epochs) == len(EXPECTED[name]["epochs"])
    for epoch, wanted in zip(epochs, EXPECTED[name]["epochs"], strict=True):
        assert {key: judged(epoch)[key] for key in wanted} == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("name", EXPECTED)
def test_case(name):
    assert_case(name, list(read_log(CASES / f"{name}.nmea")))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r", "\r\r\n"])
def test_encodings_line_ends_and_comment_headers(tmp_path, encoding, line_end):
    header = "# é $GPGLL,1000.00,N,01000.00,E,000000,A\n"
    text = header + (CASES / "leap_second.nmea").read_text()
    (tmp_path / "log").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert_case("leap_second", list(read_log(tmp_path / "log")))


def test_every_fix_of_every_real_capture(shared):
    lists = sorted((shared / "captures").glob("*.fixes.jsonl"))
    assert len(lists) > 20
    for path in lists:
        epochs = list(read_log(path.with_name(path.name.replace(".fixes.jsonl", ".log"))))
        times = [epoch.time for epoch in epochs if epoch.fix != "none"]
        assert len(times) == len(set(times)), f"{path.name}: a cycle came out twice"
        by_time = {epoch.time: epoch for epoch in epochs}
        for fix in map(json.loads, path.read_text().splitlines()):
            epoch = by_time[fix["time"]]
            wanted = pytest.approx((fix["lat"], fix["lon"]), abs=2e-6)
            assert (epoch.lat, epoch.lon) == wanted, (path.name, fix)


def test_zodiac_capture_has_its_fixes_and_its_tracked_satellites(shared):
    epochs = list(read_log(shared / "captures" / "zodiac.log"))
    first = epochs[0]
    assert len(epochs) == 21
    assert (str(first.date), first.time, first.fix) == ("2005-06-13", "20:42:20.000", "3d")
    assert (first.altitude_hae, first.altitude_msl, first.datum) == (55.35, 8.23, "WGS84")
    assert {each.prn for each in first.satellites if each.used} == {4, 5, 7, 9, 14, 22, 24, 30}
    assert {each.prn: each.cn0 for each in first.satellites}[18] == 35


def test_earthmate_capture_has_no_fix_and_no_phantom_satellites(shared):
    epochs = list(read_log(shared / "captures" / "earthmate.log"))
    assert [(each.fix, each.lat, each.satellites) for each in epochs] == [("none", None, ())] * 7


def test_capture_without_checksums(shared):
    epochs = list(read_log(shared / "captures" / "hp58534a.log"))
    assert [(str(each.date), each.time, each.fix, len(each.satellites)) for each in epochs] == [
        ("2010-10-25", "22:24:49.000", "3d", 9),
        ("2010-10-25", "22:24:50.000", "3d", 9),
    ]


def test_four_constellations_with_two_signals_each(shared):
    first = next(read_log(shared / "captures" / "ublox-zed-f9p-nmea.log"))
    systems = [each.system for each in first.satellites]
    assert (systems.count("GPS"), systems.count("GLONASS")) == (12, 10)
    assert first.satellites_used == sum(each.used for each in first.satellites) == 20
