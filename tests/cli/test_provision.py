"""Many units at once, and the report of them."""

import csv
import hashlib
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from click.testing import CliRunner

from gpsconsole.cli.connection import World
from gpsconsole.cli.main import commands
from gpsconsole.model.errors import StorageError
from gpsconsole.receivers.simulators import simulated_models
from gpsconsole.storage.unit_report import UnitReport
from tests.link.real import simulated_port
from tests.rig import Rig
from tests.virtual_clock import VirtualClock

SAMPLES = Path(__file__).parents[1] / "data" / "unit-report"


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "boat.toml"
    path.write_text("[settings]\nelevation_mask = 15\nrate.gsv = 0\n")
    return path


def provision(*words, clock=None):
    world = World(clock or VirtualClock())
    words = ["provision", *map(str, words)]
    return CliRunner().invoke(commands, words, obj=world, catch_exceptions=False)


def units_of(result):
    return json.loads(result.stdout)["units"]


def rows_of(path, **how):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, **how))


def test_a_mix_of_models_passes_and_each_is_named_in_the_order_given(profile):
    models = ["ublox", "gn80", "orion", "zodiac"]
    result = provision(profile, *(f"sim://{model}" for model in models), "--json", "--no-save")
    units = units_of(result)
    assert [(unit["model"], unit["verdict"]) for unit in units] == [(m, "pass") for m in models]
    assert all(unit["firmware"] for unit in units)
    assert [bool(unit["serial"]) for unit in units] == [True, False, False, False]
    assert units[1]["changed"] == "elevation_mask: 5° -> 15°; rate.gsv: 1 s -> off"
    assert list(units[2]["skipped"]) == ["elevation_mask"]
    assert units[0]["profile_sha256"] == hashlib.sha256(profile.read_bytes()).hexdigest()
    assert result.exit_code == 0


def test_a_bad_unit_fails_with_its_reason_and_holds_up_no_other(profile, tmp_path):
    report = tmp_path / "units.csv"
    sources = [
        "sim://gn80?silent=1",
        "sim://gn80?ignore=elevation_mask",
        "/dev/absent",
        "sim://ublox",
    ]
    result = provision(profile, *sources, "--json", "--no-save", "--report", report)
    dead, ignoring, absent, good = units_of(result)
    assert (result.exit_code, good["verdict"]) == (1, "pass")
    assert "Nothing was heard" in dead["reason"]
    assert "elevation_mask: mismatch" in ignoring["reason"]
    assert "does not exist" in absent["reason"]
    assert [row["source"] for row in rows_of(report)] == [sources[n] for n in (2, 3, 1, 0)]


@pytest.mark.parametrize("model", simulated_models())
def test_a_dead_unit_of_a_given_model_is_declared_so_within_eight_seconds(profile, model):
    clock = VirtualClock()
    started = clock.now()
    result = provision(profile, f"sim://{model}?silent=1", "--model", model, clock=clock)
    assert (result.exit_code, clock.now() - started < 8) == (1, True)


def test_a_unit_whose_output_is_off_is_not_taken_for_dead(profile):
    (unit,) = units_of(provision(profile, "sim://orion?mask=0", "--model", "orion", "--json"))
    assert unit["verdict"] == "pass"


@pytest.mark.parametrize(
    ("source", "flags", "exit_code", "reason"),
    [
        (
            "sim://gn80?blocked=360",
            ["--require-fix", 20],
            1,
            "No fix within 20 s. No satellite is heard.",
        ),
        ("sim://ublox?generation=m9&antenna=short", ["--require-fix", 20], 1, "short circuit"),
        ("sim://ublox?jamming=critical", ["--require-fix", 20], 1, "reports interference"),
        ("sim://gn80?start=warm", ["--require-fix", 30], 0, "Fix with"),
        ("sim://gn80", ["--min-satellites", 4], 0, "Fix with"),
        ("sim://gn80", ["--require-fix", 5, "--min-satellites", 12], 1, "not 12"),
        ("sim://ublox", [], 0, None),
        ("sim://ublox?saves=ignored", [], 4, "save: unconfirmed"),
        ("sim://ublox?saves=nothing", [], 1, "save: mismatch"),
        ("sim://ublox?saves=nothing", ["--no-save"], 0, "Not saved"),
        ("sim://ublox?generation=f9", ["--save"], 0, None),
    ],
)
def test_the_tests_and_the_save_decide_the_verdict(profile, source, flags, exit_code, reason):
    result = provision(profile, source, "--json", *flags)
    assert result.exit_code == exit_code
    assert reason is None or reason in units_of(result)[0]["reason"]


def test_undo_goes_by_the_serial_number_and_never_takes_another_units_values(profile):
    first, second, third = (Rig("ublox", seed=seed) for seed in (1, 2, 3))  # all on one port
    first.set({"elevation_mask": 7})
    for rig in (first, second):
        assert rig.cli("provision", profile, "SOURCE").exit_code == 0
    assert third.cli("undo", "SOURCE").exit_code == 2
    assert [rig.cli("undo", "SOURCE").exit_code for rig in (first, second)] == [4, 0]
    assert [rig.truth["elevation_mask"] for rig in (first, second)] == [7, 5]


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_later_run_adds_to_a_report_of_format_1(profile, tmp_path, suffix):
    report = tmp_path / f"units.{suffix}"
    report.write_bytes((SAMPLES / f"format1.{suffix}").read_bytes())
    provision(profile, "sim://ublox", "--report", report)
    units = rows_of(report) if suffix == "csv" else json.loads(report.read_text())["units"]
    assert [unit["model"] for unit in units] == ["gn80", "ublox"]


def test_a_report_that_a_spreadsheet_has_saved_keeps_its_form(tmp_path):
    header = (SAMPLES / "format1.csv").read_text().splitlines()[0].split(",")
    report = tmp_path / "units.csv"
    report.write_text(";".join(["notes", *reversed(header)]), encoding="utf-8-sig")
    UnitReport(report).add({"firmware": "=cmd|'/c calc'!A1\x1b[2J", "serial": "a;b"})
    (row,) = rows_of(report, delimiter=";")
    assert (row["firmware"], row["serial"]) == ("'=cmd|'/c calc'!A1\\x1b[2J", "a;b")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("other.csv", "a,b\n1,2\n", "lacks the columns"),
        ("other.json", "[1]", "not a report"),
        ("later.json", '{"version": 2, "units": []}', "newer"),
        ("units.txt", "", "must end in"),
    ],
)
def test_a_file_that_is_no_report_is_refused_before_anything_is_sent(profile, name, content, cause):
    rig, report = Rig("gn80"), profile.with_name(name)
    report.write_text(content)
    result = rig.cli("provision", profile, "SOURCE", "--report", report)
    assert (result.exit_code, rig.sent, report.read_text()) == (2, [], content)
    assert cause in result.stderr


def test_a_port_that_is_named_twice_is_refused(profile, tmp_path):
    with simulated_port("ublox") as (port, _):
        (tmp_path / "link").symlink_to(port)
        result = provision(profile, port, tmp_path / "link")
    assert (result.exit_code, "same port" in result.stderr) == (2, True)


@pytest.mark.parametrize(("number", "rows"), [(signal.SIGKILL, 2), (signal.SIGINT, 3)])
def test_on_real_ports_a_signal_loses_no_finished_row(profile, tmp_path, number, rows):
    report = tmp_path / "units.csv"
    with ExitStack() as running:
        units = [{"silent": 1}, {"seed": 1}, {"seed": 2}]
        ports, simulators = zip(
            *(running.enter_context(simulated_port("ublox", **each)) for each in units), strict=True
        )
        command = [sys.executable, "-m", "gpsconsole", "provision", profile, *ports]
        process = subprocess.Popen([*command, "--report", report], stderr=subprocess.DEVNULL)
        running.callback(process.kill)
        deadline = time.monotonic() + 60
        while not (report.exists() and len(rows_of(report)) == 2) and time.monotonic() < deadline:
            time.sleep(0.1)
        process.send_signal(number)
        process.wait(30)
    assert [row["verdict"] for row in rows_of(report)] == ["pass", "pass", "fail"][:rows]
    assert [each.settings()["elevation_mask"] for each in simulators] == [5, 15, 15]


def test_a_unit_that_talks_but_cannot_hear_gets_advice_about_the_wire(profile):
    (unit,) = units_of(provision(profile, "sim://ublox?deaf=1", "--json"))
    assert (unit["verdict"], "transmit pin" in unit["reason"]) == ("fail", True)


def test_a_disk_that_fills_up_leaves_no_half_row(tmp_path):
    resource = pytest.importorskip("resource")
    report, limits = UnitReport(tmp_path / "units.csv"), resource.getrlimit(resource.RLIMIT_FSIZE)
    report.add({"source": "first"})
    resource.setrlimit(resource.RLIMIT_FSIZE, (report.path.stat().st_size + 8, limits[1]))
    try:
        with pytest.raises(StorageError):
            report.add({"source": "second"})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    report.add({"source": "third"})
    assert [row["source"] for row in rows_of(report.path)] == ["first", "third"]


def test_a_unit_that_lacks_a_key_of_its_own_familys_profile_fails_and_names_it(profile):
    profile.write_text('model = "ublox"\n[settings]\nelevation_mask = 9\nuart2.baud = 57600\n')
    (unit,) = units_of(provision(profile, "sim://ublox?generation=m10", "--json"))
    assert unit["verdict"] == "fail"
    assert "It lacks part of the profile: uart2.baud." in unit["reason"]
