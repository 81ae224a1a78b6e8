"""The report command, on logs, on simulators, and on a socket that goes away."""

import gzip
import json
import re
import signal
import socket
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from tests.night import LAT, LON, bad_night, having, lost, night, sentences, silent, staged
from tests.night import write_night as write
from tests.rig import Rig


def run(*words):
    return CliRunner().invoke(commands, ["report", *map(str, words)], catch_exceptions=False)


def figures(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def events(report):
    return [(each["kind"], each["start"][11:], each["seconds"]) for each in report["events"]]


def test_a_bad_night(tmp_path):
    log = write(tmp_path / "night.log", bad_night(hours=1))
    report = figures(run(log, "--json"))
    assert (report["start"], report["end"]) == ("2025-03-14T21:00:00Z", "2025-03-14T21:59:59Z")
    assert (report["cycles"], report["availability"]) == (3600, 0.975)
    assert events(report) == [
        ("no-fix", "21:15:00Z", 90),
        ("antenna", "21:15:00Z", 90),
        ("jump", "21:30:00Z", 600),
    ]
    position = report["position"]
    assert (position["lat"], position["lon"]) == pytest.approx((LAT, LON), abs=2e-5)
    assert position["outliers"] == 600
    assert report["messages"]["GPGGA"] == {"count": 3600, "per_second": 1}
    assert report["constellations"]["GPS"]["in_view"] == pytest.approx(9, abs=1)
    text = run(log).stdout
    assert re.search(r"2025-03-14 21:30:00 +10 min +jump +The position was (59|6[0-3]) m off", text)
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 78


@pytest.mark.parametrize(
    "banner",
    ["u-blox AG - www.u-blox.com", "$PMTK010,001", "$PRWIRID,12,01.80,", "$PUNV,VERSION,1,2,3"],
)
def test_a_restart_shows_in_a_log_but_a_polled_version_does_not(tmp_path, banner):
    says = having(notices=(banner,))
    faults = (30, 1, says), (99, 1, says), (100, 1, silent), (101, 29, lost)
    report = figures(run(write(tmp_path / "a.log", staged(night(200), *faults)), "--json"))
    assert events(report) == [("restart", "21:01:40Z", 30), ("no-fix", "21:01:41Z", 29)]


def test_a_moving_antenna_has_no_position_and_rates_leave_gaps_out(tmp_path):
    run_of = staged(night(200, interval=0.5, path=lambda t: 10 * t + 0j), (50, 100, silent))
    report = figures(run(write(tmp_path / "a.log", run_of), "--json"))
    assert (report["position"], report["availability"]) == (None, 0.5)
    assert report["messages"]["GPRMC"]["per_second"] == 2


@pytest.mark.parametrize("interval", [0.2, 1])
def test_the_start_of_a_log_has_the_rates_of_the_whole(tmp_path, interval):
    log = write(tmp_path / "a.log", staged(night(200, interval=interval)))
    whole, start = (figures(run(log, "--json", *limit)) for limit in ((), ("--seconds", 5)))
    assert start["messages"].keys() == whole["messages"].keys()
    for name in ("GPGGA", "GPRMC", "GPGSA"):
        assert start["messages"][name]["per_second"] == pytest.approx(1 / interval)
        assert start["messages"][name]["count"] - start["cycles"] in (0, 1)


@pytest.mark.parametrize("seconds", [4, 5.5, 6, 7.3])
@pytest.mark.parametrize("model", ["gn80", "zodiac", "orion", "ublox", "mediatek", "garmin"])
def test_a_short_live_run_counts_rates_over_whole_cycles(model, seconds):
    report = figures(Rig(model).cli("report", "SOURCE", "--seconds", seconds, "--json"))
    [gga] = (each for name, each in report["messages"].items() if name.endswith("GGA"))
    assert gga["per_second"] == 1


def test_a_log_that_is_cut_short_is_reported_as_far_as_it_goes(tmp_path):
    packed = gzip.compress(b"".join(map(sentences, staged(night(600)))))
    (tmp_path / "a.gz").write_bytes(packed[: len(packed) // 2])
    report = figures(run(tmp_path / "a.gz", "--json"))
    assert 100 < report["cycles"] < 400
    assert "covers the part before" in report["notes"][0]
    assert figures(run(tmp_path / "a.gz", "--json", "--seconds", 50))["cycles"] == 50


def test_what_is_no_log_is_refused_and_a_receivers_text_stays_text(tmp_path):
    (tmp_path / "a.txt").write_text("no sentences\n")
    assert run(tmp_path / "a.txt").exit_code == 2
    log = write(tmp_path / "a.log", staged(night(9), (0, 9, having(notices=("[b]x",)))))
    assert "[b]x" in run(log).stdout
    assert run(log, "--seconds", "nan").exit_code == 2


@pytest.mark.parametrize("model", ["gn80", "zodiac", "orion", "ublox", "mediatek", "garmin"])
def test_a_live_receiver_is_named_and_left_as_it_was(model):
    rig = Rig(model)
    before = rig.truth
    report = figures(rig.cli("report", "SOURCE", "--seconds", 60, "--json"))
    assert (report["receiver"]["model"], report["events"]) == (model, [])
    assert report["cycles"] > 25
    assert rig.truth | {"altitude_2d": 0} == before | {"altitude_2d": 0}  # each fix overwrites it


def test_a_silent_port_is_no_receiver():
    result = Rig("gn80", silent="on").cli("report", "SOURCE", "--baud", 4800, "--seconds", 8)
    assert result.exit_code == 3


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_it_outlives_an_unplug_and_reports_at_ctrl_c():
    cycles = [sentences(epoch) for _, epoch in night(100)]
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        source = f"socket://127.0.0.1:{server.getsockname()[1]}"
        words = [sys.executable, "-m", "gpsconsole", "report", source, "--json", "--read-only"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            try:
                for part in (cycles[:30], cycles[60:]):
                    with server.accept()[0] as client:
                        for cycle in part:
                            client.sendall(cycle)
                            time.sleep(0.02)
                with server.accept()[0]:  # so all that was sent has been read
                    process.send_signal(signal.SIGINT)
                    report = json.loads(process.communicate(timeout=60)[0])
            finally:
                process.kill()
    assert process.returncode == 0
    assert report["end"] == "2025-03-14T21:01:39Z"
    assert events(report)[1][:2] == ("unplug", "21:00:30Z")
    # The stamps are of another day than this computer's.
    assert {kind for kind, _, _ in events(report)} == {"time", "unplug"}


def test_real_captures(shared):
    """Model-labelled: the expected events were checked against the sentences."""
    found = {
        path.stem: figures(run(path, "--json"))
        for path in (shared / "captures").glob("*.log")
        if path.stat().st_size < 100_000
    }
    assert {name: [e["kind"] for e in r["events"]] for name, r in found.items() if r["events"]} == {
        "bu353-glonass": ["weak", "no-fix"],
        "earthmate": ["no-fix"],
        "haicom-305N": ["geometry"],
        "magellan-ec10": ["no-fix"],
        "nmea-rtk": ["gap"],
        "skytraq-dgps": ["weak"],
    }
    verdicts = {name: (r["verdict"]["level"], r["verdict"]["cause"]) for name, r in found.items()}
    assert {name: each for name, each in verdicts.items() if each != ("good", None)} == {
        "ac12_binary": ("fair", "poor-geometry"),
        "bu353-glonass": ("none", "weak-signals"),
        "earthmate": ("none", "no-signal"),
        "garmin25lp": ("fair", "poor-geometry"),
        "magellan-ec10": ("none", "unknown"),
        "oncore": ("fair", "weak-signals"),
    }
    assert [name for name, report in found.items() if report["moving"]] == ["haicom-305N"]
    pinned = {name for name, report in found.items() if (report["position"] or {}).get("pinned")}
    assert pinned == {"furuno_gl_ga", "magellan-ec10", "quectelLC79D", "zodiac"}


def test_a_new_unit_whose_output_is_off_is_found_and_the_cure_works():
    rig = Rig("unicore", unit="um982")
    result = rig.cli("report", "SOURCE", "--seconds", 20)
    assert result.stderr.count("No receiver cycle has come yet") == 1
    assert (result.exit_code, "wire" in result.stderr) == (3, False)
    cure = result.stderr.splitlines()[-1].partition("To switch it on: gpsconsole ")[2]
    assert rig.cli(*cure.split()).exit_code == 0
    assert figures(rig.cli("report", "SOURCE", "--seconds", 8, "--json"))["cycles"] > 5


@pytest.mark.parametrize("generation", ["m8t", "f9"])
def test_the_replies_to_our_status_polls_are_not_listed_as_output(generation):
    rig = Rig("ublox", generation=generation)
    assert rig.cli("set", "SOURCE", "rate.nav_status=5").exit_code == 0
    report = figures(rig.cli("report", "SOURCE", "--seconds", 60, "--json"))
    assert [name for name in report["messages"] if "-" in name] == ["NAV-STATUS"]


def test_a_log_that_never_names_the_satellites_in_use_does_not_count_them_as_none(tmp_path):
    lines = b"".join(map(sentences, staged(night(200), (50, 20, lost)))).splitlines(keepends=True)
    (tmp_path / "a.log").write_bytes(b"".join(line for line in lines if b"GSA" not in line))
    assert figures(run(tmp_path / "a.log", "--json"))["constellations"]["GPS"]["used"] is None


def test_no_fewer_satellites_are_tracked_than_used_before_a_slow_gsv_has_come(tmp_path):
    cycles = [sentences(each).splitlines(keepends=True) for each in staged(night(12))]
    lines = (line for n, all_ in enumerate(cycles) for line in all_ if n > 8 or b"GSV" not in line)
    (tmp_path / "a.log").write_bytes(b"".join(lines))
    gps = figures(run(tmp_path / "a.log", "--json"))["constellations"]["GPS"]
    assert gps["tracked"] >= gps["used"] > 4
