"""What was known while recording is not forgotten, and no other log is misread for want of it."""

import gzip
import json
import os
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from gpsconsole import read_log
from gpsconsole.control.settings.changes import apply
from gpsconsole.host.output import Output
from gpsconsole.wire import nmea
from tests.cli.test_watch_and_record import points
from tests.link.test_whole_log import exported
from tests.rig import Rig
from tests.tui.driving import drive

SAMPLE = Path(__file__).parents[1] / "data" / "recording" / "format1.log"
JAPAN = {"lat": 35, "lon": 135}
ORION_GGA = "GPGGA,1200{:02}.000,5047.7841,N,00106.4622,W,1,06,0.8,59.10,M,,,,"


def notes_of(log):
    return log.with_name(f"{log.name}.gpsconsole.json")


def recorded(rig, log, *more):
    assert rig.cli("record", "SOURCE", log, "--seconds", 5, *more).exit_code == 0
    return log


def watch(*words):
    return Rig("gn80").cli("watch", *words)


def is_in_japan(gpx):
    """Within 20 m. Tokyo's datum is 400 m from WGS 84 there."""
    found = points(gpx)
    return len(found) > 2 and all(each == pytest.approx((35, 135), abs=2e-4) for each in found)


@pytest.fixture
def tokyo():
    rig = Rig("mediatek", **JAPAN)
    rig.set({"datum": "tokyo"})
    return rig


@pytest.fixture
def sample(tmp_path):
    return Path(shutil.copytree(SAMPLE.parent, tmp_path / "sample")) / SAMPLE.name


def test_format_1_gives_model_date_and_datums():
    epochs = list(read_log(SAMPLE))
    assert [each.datum for each in epochs] == ["TOY-M", "TOY-M", "WGS84"]
    assert {(each.date_corrected, each.pdop) for each in epochs} == {(date(2025, 3, 14), 2)}
    assert "(gn80)" in Rig("gn80").cli("detect", SAMPLE).stdout


def test_a_recording_keeps_the_datum_that_the_history_knew(tokyo, tmp_path, private_home):
    log = recorded(tokyo, tmp_path / "log")
    shutil.rmtree(private_home / "state")
    assert is_in_japan(watch(log, "--gpx").stdout)
    assert not is_in_japan(watch(log, "--gpx", "--datum", "WGS84").stdout)
    assert json.loads(tokyo.cli("report", log, "--json").stdout)["position"]["datum"] == "TOY-M"
    assert b"TOY-M" not in log.read_bytes()


def test_the_notes_follow_a_log_that_is_packed_copied_or_exported(tokyo, tmp_path):
    log = recorded(tokyo, tmp_path / "log")
    (packed := tmp_path / "log.gz").write_bytes(gzip.compress(log.read_bytes()))
    tokyo.set({"datum": "WGS84"})
    recorded(tokyo, log, "--yes")
    tokyo.cli("record", packed, tmp_path / "copy")
    exported(packed, "log", tmp_path / "export")
    for name in ("log", "log.gz", "copy", "export"):
        assert is_in_japan(watch(tmp_path / name, "--gpx").stdout), name
    exported(packed, "gpx", tmp_path / "track")
    assert is_in_japan((tmp_path / "track").read_text())


def test_a_live_receiver_is_in_the_datum_that_was_last_set(tokyo):
    watched = tokyo.cli("watch", "SOURCE", "--gpx", "--count", 3)
    assert (is_in_japan(watched.stdout), "on this port: TOY-M" in watched.stderr) == (True, True)
    report = tokyo.cli("report", "SOURCE", "--seconds", 10, "--json", "--read-only")
    assert json.loads(report.stdout)["position"]["datum"] == "TOY-M"


def test_a_live_report_asks_whether_that_datum_still_holds(tokyo):
    tokyo.cli("send", "SOURCE", "PMTK330,0", "--yes")
    position = json.loads(tokyo.cli("report", "SOURCE", "--seconds", 30, "--json").stdout)[
        "position"
    ]
    assert (position["datum"], position["lat"]) == ("WGS84", pytest.approx(35, abs=2e-4))


def test_the_console_notes_the_model_and_a_change_of_datum(tmp_path):
    async def scene(console):
        session = console.session
        await console.ready()
        await console.until(lambda: "datum" in session.readings)
        console.context.captures.start("log", Output(tmp_path / "log"))
        await console.wait(4)
        console.context.work(apply(session, session.model.parse({"datum": "tokyo"})))
        await console.wait(100)  # longer than the receiver's reply holds

    drive("sim://mediatek?lat=35&lon=135", scene)
    epochs = list(read_log(tmp_path / "log"))
    assert (epochs[0].datum, epochs[-1].datum) == ("WGS84", "TOY-M")
    assert is_in_japan(watch(tmp_path / "log", "--gpx").stdout)
    assert "(mediatek)" in Rig("gn80").cli("detect", tmp_path / "log").stdout


def test_a_recording_is_dated_by_the_day_when_it_was_made(tmp_path):
    log = recorded(Rig("gn80", rollover=1), tmp_path / "log", "--model", "gn80")
    os.utime(log, (0, 0))
    gpx = watch(log, "--gpx").stdout
    assert gpx.count("<time>2025-03-14") == gpx.count("<pdop>") == gpx.count("<trkpt") > 2

    async def scene(console):
        await console.until("2025-03-14")

    drive(str(log), scene)


@pytest.mark.parametrize(("model", "doubtful"), [("orion", "<ele>"), ("gn80", "<hdop>")])
@pytest.mark.parametrize("named", [False, True])
def test_a_value_that_means_something_else_is_not_exported(model, doubtful, named, tmp_path):
    log = recorded(Rig(model), tmp_path / "log", *(["--model", model] if named else []))
    watched = watch(log, "--gpx")
    assert (len(points(watched.stdout)) > 2, "left out" in watched.stderr) == (True, not named)
    assert doubtful not in watched.stdout


def test_the_style_is_seen_at_the_first_fix_however_late(tmp_path):
    searching = [f"GPGGA,1200{second:02}.000,,,,,0,00,,,,,,," for second in range(5)]
    sentences = [*searching, ORION_GGA.format(5), ORION_GGA.format(6)]
    (log := tmp_path / "log").write_bytes(b"".join(map(nmea.encode, sentences)))
    assert [(e.fix, e.altitude_msl) for e in read_log(log)][5:] == [("3d", None)] * 2


@pytest.mark.parametrize(
    ("written", "corrected", "told"),
    [
        (datetime(2025, 3, 20, tzinfo=UTC), "2025-03-14", "is corrected for a week rollover"),
        (datetime(2025, 6, 1, tzinfo=UTC), None, "really from 2025-03-14, give --correct-rollover"),
        (datetime(2005, 7, 29, tzinfo=UTC), None, "GGA is in"),
    ],
)
def test_without_notes_the_files_own_date_may_confirm_a_rollover(sample, written, corrected, told):
    notes_of(sample).unlink()
    os.utime(sample, (written.timestamp(),) * 2)
    watched = watch(sample, "--json")
    dates = {json.loads(line)["date_corrected"] for line in watched.stdout.splitlines()}
    assert (dates, told in watched.stderr.splitlines()[0 if corrected else -1]) == (
        {corrected},
        True,
    )


def test_notes_are_not_taken_for_another_log(sample):
    sample.write_bytes(nmea.encode(ORION_GGA.format(0)))
    watched = watch(sample, "--json")
    assert (json.loads(watched.stdout)["datum"], "do not fit" in watched.stderr) == (None, True)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('"version": 1', '"version": 2', "from a later gpsconsole"),
        ('"2025-03-14"', "20250314", "is damaged"),
        ('"TOY-M"', "[]", "is damaged"),
        ("{", "", "is damaged"),
    ],
)
def test_notes_that_cannot_be_read_are_named_and_left_alone(sample, old, new, told):
    notes = notes_of(sample)
    notes.write_text(text := notes.read_text().replace(old, new))
    watched = watch(sample)
    assert (watched.exit_code, told in watched.stderr) == (2, True)
    again = Rig("gn80").cli("record", "SOURCE", sample, "--seconds", 2, "--yes")
    assert (again.exit_code, again.stderr.count(told), notes.read_text()) == (0, 1, text)
