"""Logs that are easy to misread: each gives the right result, or says what could not be read."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from gpsconsole.wire import nmea

MORE = Path(__file__).parents[1] / "data" / "cases" / "more"
PLACE = "5233.600,N,00324.600,W"


def run(command, log, *words):
    return CliRunner().invoke(commands, [command, str(MORE / log), *words])


def report(log):
    return json.loads(run("report", log, "--json").stdout)


def watch(log):
    result = run("watch", log, "--json")
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def events(log):
    return [
        (e["kind"], e["start"][-9:-1], e["seconds"], e["ongoing"]) for e in report(log)["events"]
    ]


@pytest.fixture
def log_of(tmp_path):
    def write(*sentences):
        (path := tmp_path / "log").write_bytes(b"".join(map(nmea.encode, sentences)))
        return path

    return write


def clock(seconds):
    return f"{12 + seconds // 3600 % 12:02}{seconds // 60 % 60:02}{seconds % 60:02}"


def gga(seconds, quality=1, used=8, hdop=1.0, age="", place=PLACE, fraction=".00"):
    return f"GPGGA,{clock(seconds)}{fraction},{place},{quality},{used},{hdop},9.0,M,,M,{age},"


def rmc(seconds, date="090425", fraction=".00"):
    return f"GPRMC,{clock(seconds)}{fraction},A,{PLACE},0.0,0.0,{date},,,A"


@pytest.mark.parametrize(
    ("log", "wanted"),
    [
        ("sec_sig_jamming.ubx", [("jamming", "08:00:30", 45, False)]),
        ("spoofing_unreported.ubx", [("spoofing", "08:00:20", 40, False)]),
        ("dead_reckoning_outage.nmea", [("estimated", "08:00:40", 120, False)]),
        ("far_spike_never_ends.nmea", [("jump", "10:20:40", 1, False)]),
        ("gaps_in_a_row.nmea", [("gap", "08:03:22", 350, False)]),
        ("log_starts_again.nmea", [("time", "08:00:00", 0, False)]),
        ("frozen_time.nmea", [("time", "10:20:29", 84, True)]),
        (
            "rtk_loss_unreported.nmea",
            [("corrections", "10:20:38", 92, False), ("quality", "10:20:40", 90, False)],
        ),
        ("gll_local_time.nmea", []),
        ("placeholder_dop.log", []),
    ],
)
def test_events(log, wanted):
    assert events(log) == wanted


def test_figures_of_a_report():
    assert report("gaps_in_a_row.nmea")["availability"] == pytest.approx(0.39, abs=0.01)
    assert "8 times" in report("gaps_in_a_row.nmea")["events"][0]["text"]
    assert "log starts again" in report("log_starts_again.nmea")["events"][0]["text"]
    assert report("rtk_loss_unreported.nmea")["qualities"]["rtk-fixed"] == 70
    assert "RTK fixed in 70" in run("report", "rtk_loss_unreported.nmea").stdout
    assert report("placeholder_dop.log")["worst_dop"] == {}
    gps = report("unknown_as_zero_tracked.nmea")["constellations"]["GPS"]
    assert (gps["in_view"], gps["tracked"], gps["used"]) == (None, None, 5)
    frozen = report("frozen_time.nmea")
    assert frozen["messages"]["GPGGA"]["per_second"] < 1.1
    assert (frozen["verdict"]["level"], "stands still" in frozen["verdict"]["text"]) == (
        "poor",
        True,
    )


@pytest.mark.parametrize(
    ("log", "cycles", "each", "note"),
    [
        ("ubx_position_unread.ubx", 20, {"fix": "3d", "date": "2025-03-11", "lon": 5.205}, ""),
        ("ubx_positions_dropped.ubx", 100, {"fix": "3d", "date": "2025-03-11"}, ""),
        ("same_time_twice.nmea", 24, {"fix": "3d"}, ""),
        ("unknown_as_zero_used.ubx", 15, {"fix": "3d", "satellites_used": None}, ""),
        ("talker_changes_for_a_cycle.nmea", 8, {"fix": "3d"}, ""),
        ("time_rounded_differently.nmea", 6, {"altitude_msl": 301, "speed": 0.5659}, ""),
        ("rmc_year_four_digits.nmea", 5, {"date": "2025-04-09"}, ""),
        ("signed_coordinate.nmea", 10, {"lat": 52.56, "lon": -3.41}, ""),
        ("decimal_comma.nmea", 10, {"lon": -3.41, "hdop": 1.4, "altitude_msl": 212.4}, ""),
        ("gga_cut_silent.nmea", 20, {"lat": 52.56}, r"incomplete.*GNGGA \(20\)"),
        ("gll_local_time.nmea", 30, {"date": "2025-04-09"}, r"local.*GPGLL \(30\)"),
    ],
)
def test_each_cycle_is_read_once(log, cycles, each, note):
    epochs, remarks = watch(log)
    assert len({e["time"] or n for n, e in enumerate(epochs) if e["lat"]}) == len(epochs) == cycles
    for epoch in epochs:
        assert {key: epoch[key] for key in each} == pytest.approx(each, abs=1e-4)
    assert re.search(note, remarks) if note else not remarks
    assert report(log)["notes"] == remarks.splitlines()


def test_jamming_comes_from_sec_sig():
    states = [epoch["jamming"] for epoch in watch("sec_sig_jamming.ubx")[0]]
    assert states == ["ok"] * 30 + ["warning"] * 45 + ["ok"] * 25


def test_a_track_has_a_segment_for_each_drive(log_of):
    segments = run("watch", "gpx_gap_joined.nmea", "--gpx").stdout.split("<trkseg>")[1:]
    assert [each.count("<trkpt") for each in segments] == [10, 10]
    slow = log_of(*(gga(at) for at in range(0, 600, 60)))
    assert run("watch", slow, "--gpx").stdout.count("<trkseg>") == 1


def test_broken_lines_are_called_incomplete():
    result = run("watch", "lines_broken_advice.nmea")
    assert (result.exit_code, "incomplete" in result.stderr) == (2, True)
    assert "switched on" not in result.stderr


@pytest.mark.parametrize(
    "place",
    ["5233.600,N,-324.600,E", "5299.000,N,00324.600,W", "52x3.6,N,00324.600,W", "5,2,3,N,W"],
)
def test_a_position_with_no_one_meaning_is_named_and_is_never_no_fix(log_of, place):
    result = run("report", log_of(*(gga(at, place=place) for at in range(5))))
    assert result.exit_code == 2
    assert (
        "Positions that could not be read, though the receiver had a fix: GPGGA (5)"
        in result.stderr
    )
    epochs, remarks = watch(log_of(gga(0), gga(1, place=place), gga(2)))
    assert ([e["fix"] for e in epochs], "GPGGA (1)" in remarks) == (["3d", "3d"], True)


def test_a_time_or_a_date_that_cannot_be_read_is_named(log_of):
    remarks = watch(log_of(rmc(0, date="2025-4-9"), f"GPGGA,12:00:01,{PLACE},1,8,1,9,M,,M,,"))[1]
    assert re.search(r"Times.*GPGGA \(1\).*\n.*Dates.*GPRMC \(1\)", remarks)


def test_decimal_commas_in_rmc_and_in_the_time(log_of):
    [epoch], remarks = watch(log_of("GPRMC,120000,50,A,5233,6,S,00324,6,E,1,5,90,5,090425,,,A"))
    assert (epoch["time"], epoch["lat"], epoch["course"]) == ("12:00:00.500", -52.56, 90.5)
    assert not remarks


@pytest.mark.parametrize("hours", [1, -8, 5.75])
def test_local_time_gives_way_to_rmc_even_if_it_comes_first(log_of, hours):
    def gll(at):
        minutes = round((12 + hours) * 60)
        return f"GPGLL,{PLACE},{minutes // 60:02}{minutes % 60:02}{at:02},A"

    epochs, _ = watch(log_of(*(each for at in range(9) for each in (gll(at), rmc(at)))))
    assert [e["time"] for e in epochs] == [f"12:00:0{at}.000" for at in range(9)]


@pytest.mark.parametrize("fractions", [("", ".412"), (".412", ""), (".4", ".36"), (".418", ".42")])
def test_times_with_other_decimals_make_one_cycle(log_of, fractions):
    pairs = ((rmc(at, fraction=fractions[0]), gga(at, fraction=fractions[1])) for at in range(9))
    epochs, remarks = watch(log_of(*(each for pair in pairs for each in pair)))
    assert ([(e["speed"], e["altitude_msl"]) for e in epochs], remarks) == ([(0, 9)] * 9, "")


def test_several_fixes_with_one_whole_second_are_no_time_that_stands_still(log_of):
    places = (f"5233.{600 + n % 7},N,00324.600,W" for n in range(300))
    log = log_of(*(gga(n // 10, place=place, fraction="") for n, place in enumerate(places)))
    assert (report(log)["cycles"], events(log)) == (300, [])


def test_a_time_that_stood_still_and_catches_up_leaves_no_gap(log_of):
    log = log_of(*(gga(20 if 20 < at < 80 else at) for at in range(100)))
    assert [(kind, start, ongoing) for kind, start, _, ongoing in events(log)] == [
        ("time", "12:00:20", False)
    ]
    assert report(log)["end"] == "12:01:39Z"


def test_recordings_90_days_apart_are_one_gap(log_of):
    log = log_of(*map(rmc, range(20)), *(rmc(at, "080725") for at in range(20, 40)))
    assert events(log) == [("gap", "12:00:20", 90 * 86_400, False)]


@pytest.mark.parametrize(
    ("poor", "seconds", "kinds"),
    [
        ({"hdop": 9}, 30, ["geometry"]),
        ({"used": 3}, 30, ["geometry"]),
        ({"hdop": 9}, 5, []),
        ({"quality": 1}, 30, ["quality"]),  # SBAS, which has no age, was lost
        ({"quality": 1}, 3, []),
    ],
)
def test_a_poorer_fix_is_an_event_if_it_lasts(log_of, poor, seconds, kinds):
    log = log_of(
        *(gga(at, **{"quality": 2} | (poor if 20 <= at < 20 + seconds else {})) for at in range(80))
    )
    assert events(log) == [(kind, "12:00:20", seconds, False) for kind in kinds]


def test_corrections_that_grow_old_have_stopped_before_the_fix_falls(log_of):
    ages = [1] * 20 + [*range(2, 32)] + [1] * 20
    log = log_of(*(gga(at, quality=4, age=age) for at, age in enumerate(ages)))
    assert events(log) == [("corrections", "12:00:18", 32, False)]
