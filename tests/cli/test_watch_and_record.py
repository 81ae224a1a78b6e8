import csv
import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gpsconsole import read_log
from gpsconsole.host.output import Output
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.storage import exports
from gpsconsole.storage.recording import Exporter, Recorder
from gpsconsole.wire import nmea
from tests.rig import MODELS, Rig
from tests.talker import Talker, rig_with

CASES = Path(__file__).parents[1] / "data" / "cases"
GGA = nmea.encode("GPGGA,101500,5000.0,N,00100.0,W,1,08,1.0,10.0,M,47.0,M,,")


def points(gpx):
    found = ElementTree.fromstring(gpx).iter("{http://www.topografix.com/GPX/1/1}trkpt")
    return [(float(point.get("lat")), float(point.get("lon"))) for point in found]


@pytest.mark.parametrize("model", MODELS)
def test_watch_finds_the_speed_writes_nothing_and_prints_whole_cycles(model):
    rig = Rig(model, **{"baud": 19200} if model in ("zodiac", "orion") else {})
    lines = rig.cli("watch", "SOURCE", "--json", "--count", 3).stdout.splitlines()
    epochs = [json.loads(line) for line in lines]
    assert [epoch["fix"] for epoch in epochs] == ["3d"] * 3
    assert epochs[2]["lat"] == pytest.approx(50.7964, abs=1e-3)
    assert set(epochs[2]["satellites"][0]) == {
        "system",
        "prn",
        "azimuth",
        "elevation",
        "cn0",
        "used",
    }
    # Nothing is asked, so an Orion is only a guess, and its altitude is left out.
    assert (epochs[0]["altitude_msl"] is None, rig.sent) == (model == "orion", [])


@pytest.mark.parametrize("case", sorted(CASES.glob("*.nmea")), ids=lambda path: path.stem)
def test_json_says_just_what_the_epoch_does(case):
    for epoch in read_log(case):
        expected = {name: getattr(epoch, name) for name in ("time", *Epoch._fields)}
        expected["satellites"] = [each._asdict() for each in epoch.satellites]
        for satellite in expected["satellites"]:
            if signals := satellite.pop("signals"):
                satellite["signals"] = [each._asdict() for each in signals]
        expected |= {"date": epoch.date and str(epoch.date), "notices": list(epoch.notices)}
        for key, value in json.loads(exports.json_line(epoch)).items():
            near = key in ("lat", "lon") and value is not None
            assert value == (pytest.approx(expected[key], abs=1e-9) if near else expected[key])


def test_a_receivers_text_stays_text(tmp_path):
    nasty = '=HYPERLINK("x";"None")'
    (log := tmp_path / "log").write_bytes(nmea.encode("GPDTM", nasty, ",0,N,0,E,,W84") + GGA)
    rig = Rig("gn80")
    assert json.loads(rig.cli("watch", log, "--json").stdout)["datum"] == nasty
    (row,) = csv.DictReader(rig.cli("watch", log, "--csv").stdout.splitlines())
    assert (row["datum"], row["lon"], row["speed"]) == (f"'{nasty}", "-1.0", "")
    assert "\x1b" not in exports.text_line(Epoch(notices=("\x1b[2J",)))


@pytest.mark.parametrize(("model", "switches"), [("gn80", {}), ("zodiac", {"protocol": "binary"})])
def test_gpx_is_in_wgs84_whatever_the_receivers_datum(model, switches):
    rig = Rig(model, lat=35, lon=135, **switches)
    rig.set({"datum": "tokyo"})
    assert (
        abs(json.loads(rig.cli("watch", "SOURCE", "--json", "--count", 1).stdout)["lat"] - 35)
        > 2e-3
    )
    (point,) = points(rig.cli("watch", "SOURCE", "--gpx", "--count", 1).stdout)
    assert point == pytest.approx((35, 135), abs=1e-4)


def test_gpx_is_refused_for_a_datum_without_figures(tmp_path):
    (log := tmp_path / "log").write_bytes(nmea.encode("GPDTM,999,,,,,,,W84") + GGA)
    result = Rig("gn80").cli("watch", log, "--gpx")
    assert (result.exit_code, result.stdout, "Set datum=WGS84" in result.stderr) == (2, "", True)


def test_an_exported_gpx_is_whole_after_every_point(tmp_path):
    exporter = Exporter(Output(tmp_path / "track.gpx"), exports.gpx(), pytest.fail)
    for count, epoch in enumerate(read_log(CASES / "leap_second.nmea"), 1):
        exporter.add(epoch)
        assert len(points(exporter.path.read_text())) == count
    exporter.close()
    assert "23:59:59.999Z" in exporter.path.read_text()


def test_a_log_is_corrected_for_rollover_only_on_request():
    rig, log = Rig("gn80"), CASES / "week_rollover.nmea"
    plain, corrected = (
        json.loads(rig.cli("watch", log, "--json", "--count", 1, *more).stdout)
        for more in ([], ["--correct-rollover"])
    )
    assert (plain["date_corrected"], plain["date"]) == (None, corrected["date"])
    assert corrected["date_corrected"] > "2019"


def test_a_file_that_is_no_log_and_a_silent_port_are_explained(tmp_path):
    (tmp_path / "letter").write_text("Dear sir,\n" * 50)
    assert "no NMEA sentence" in Rig("gn80").cli("watch", tmp_path / "letter").stderr
    silent = rig_with(Talker(b"", 4800)).cli("watch", "SOURCE", "--baud", 4800)
    assert (silent.exit_code, silent.stderr.count("Nothing was heard")) == (3, 2)


@pytest.fixture
def recording(tmp_path):
    rig, path = Rig("zodiac", protocol="binary", baud=19200), tmp_path / "raw"
    assert rig.cli("record", "SOURCE", path, "--seconds", 10).exit_code == 0
    assert rig.sent == []
    return path


def test_a_recording_holds_no_noise_of_the_search_and_is_not_replaced_silently(recording):
    data = recording.read_bytes()
    assert data.index(b"\xff\x81") < 110  # no more than the tail of one message
    assert len(list(read_log(recording))) >= 10
    again = Rig("gn80").cli("record", "SOURCE", recording, "--seconds", 1)
    assert (again.exit_code, "--yes" in again.stderr, recording.read_bytes()) == (2, True, data)
    with pytest.raises(InputError, match="exists"):
        Recorder(Output(recording), pytest.fail)


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="gpsd's tools are not installed")
def test_gpsdecode_reads_a_recording(recording):
    decoded = subprocess.run(
        ["gpsdecode"], input=recording.read_bytes(), capture_output=True, check=True
    )
    assert b'"lat":50.796' in decoded.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_is_reported_once_and_raises_nothing():
    told = []
    recorder = Recorder(Output(Path("/dev/full")), told.append)
    recorder.write(GGA)
    recorder.write(GGA)
    assert len(told) == 1
    assert "No space left" in told[0]
    assert Rig("gn80").cli("record", "SOURCE", "/dev/full").exit_code == 1


def test_gpx_does_not_assume_wgs84_after_another_datum_was_set():
    rig, words = Rig("zodiac", lat=35, lon=135), ("watch", "SOURCE", "--gpx", "--count", 1)
    rig.set({"datum": "tokyo"})
    assert points(rig.cli(*words).stdout)[0] == pytest.approx((35, 135), abs=1e-4)
    rig.cli("undo", "SOURCE")
    assert points(rig.cli(*words).stdout)[0] == pytest.approx((35, 135), abs=1e-4)
