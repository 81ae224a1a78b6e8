"""Whether the time is good, from a live receiver."""

import json
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import pytest

from gpsconsole.analysis.run import Analysis
from gpsconsole.model.epoch import Epoch
from gpsconsole.wire import nmea
from tests.rig import Rig

NOON = datetime(2025, 4, 2, 12, tzinfo=UTC)


def measured(offsets, **fields):
    analysis = Analysis()
    for at, offset_s in enumerate(offsets):
        epoch = Epoch(NOON.date(), 43_200_000 + 1000 * at, "3d", 1, 1)._replace(**fields)
        analysis.add(epoch, waited_s=1)
        analysis.clock.measure(epoch, NOON + timedelta(seconds=at - offset_s))
    return analysis


def test_the_offset_and_the_jitter_ignore_outliers():
    analysis = measured([-0.11, -0.12, -0.13, -0.12, -0.11, -0.13] * 20 + [-0.9] + [-0.12] * 9)
    assert (analysis.clock.offset_s, analysis.clock.jitter_s) == pytest.approx((-0.12, 0.014826))
    assert (analysis.events, len(analysis.clock.series.points())) == ([], 130)


@pytest.mark.parametrize(
    ("offset_s", "words"),
    [(0.9, "0.9 s ahead of this computer's clock. Either its leap"), (-3600, "60 min behind")],
)
def test_whole_seconds_are_an_event_that_ends_when_they_do(offset_s, words):
    analysis = measured([offset_s] * 40 + [-0.1] * 20)
    [event] = analysis.events
    assert (event.kind, event.ongoing, words in event.text) == ("time", False, True)
    assert analysis.clock.offset_s == pytest.approx(-0.1)


def test_a_default_time_before_the_first_fix_is_no_finding():
    analysis = measured([-30_000] * 30, fix="none")
    assert (analysis.events, analysis.clock.offset_s) == ([], None)


def test_utc_that_is_not_valid_is_an_event_in_a_log_too():
    analysis = Analysis()
    for at in range(30):
        analysis.add(Epoch(None, 1000 * at, "3d", 1, 1, utc_valid=at >= 20))
    assert [(each.kind, each.seconds) for each in analysis.events] == [("time", 20)]


@pytest.mark.parametrize("seconds", [90, 240], ids=["before the fix", "after it"])
def test_stale_leap_seconds(seconds):
    rig = Rig("ublox", generation="m8", leap_error=3, start="cold")
    report = json.loads(rig.cli("report", "SOURCE", "--seconds", seconds, "--json").stdout)
    assert report["clock"]["offset"] == pytest.approx(2.9, abs=0.1)
    assert report["clock"]["refclock_offset"] is None
    [event] = (each for each in report["events"] if each["kind"] == "time")
    assert "leap seconds are stale" in event["text"]


def test_a_good_time_source_gets_its_pulse_and_a_line_for_each_daemon():
    rig = Rig("ublox", generation="m8", output="ubx")
    text = rig.cli("report", "SOURCE", "--seconds", 30).stdout
    offset = float(text.split("\nOffset")[1].split()[0])
    assert -0.2 < offset < 0
    assert f"refclock SHM 0 refid NMEA offset {-offset:.3f}" in text
    assert f"fudge 127.127.28.0 time1 {-offset:.3f}" in text
    assert all(words in text for words in ("UTC           valid", "pps_period 1 s"))
    assert sum(b"\xb5\x62\x0a\x09" in data for data in rig.wire.written) > 2  # polls of MON-HW
    assert "ACK-ACK" not in text


def test_the_offset_is_that_of_the_first_byte_on_a_real_connection():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        source = f"socket://127.0.0.1:{server.getsockname()[1]}"
        words = [sys.executable, "-m", "gpsconsole", "report", source, "--json", "--read-only"]
        with subprocess.Popen([*words, "--seconds", "3"], stdout=subprocess.PIPE) as process:
            with server.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while process.poll() is None:
                    stamp = f"{datetime.now(UTC) - timedelta(seconds=0.4):%H%M%S.%f}"[:-3]
                    line = nmea.encode(f"GPGGA,{stamp},5230.0,N,01315.0,W,1,08,1.0,9.0,M,,M,,")
                    try:
                        client.sendall(line)
                    except OSError:
                        break
                    time.sleep(0.3)
            report = json.loads(process.communicate(timeout=60)[0])
    assert report["clock"]["offset"] == pytest.approx(-0.4, abs=0.15)


def test_the_report_charts_the_offset_within_its_width():
    text = Rig("ublox", leap_error=3, start="warm").cli("report", "SOURCE", "--seconds", 130).stdout
    rows = [line for line in text.splitlines() if " s |" in line]
    assert len(rows) == 4
    assert 30 < sum(row.count("*") for row in rows) <= 60
    assert max(map(len, rows)) <= 78


def test_the_replies_to_our_own_questions_do_not_move_the_offset():
    def clock(*options):
        rig = Rig("ublox", generation="6", baud=4800)
        rig.cli("set", "SOURCE", "rate.*=0", "rate.rmc=1")
        return json.loads(rig.cli("report", "SOURCE", "--seconds", 20, "--json", *options).stdout)

    asked, only_heard = clock()["clock"], clock("--read-only")["clock"]
    assert asked["pulse"]
    assert asked["offsets"] == pytest.approx(
        [only_heard["offset"]] * len(asked["offsets"]), abs=0.06
    )
