"""The almanac commands, on files that people have and on every kind of receiver ability."""

import bz2
import json
import lzma
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.almanac.contents import EraRule
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.receivers.families.furuno.almanac import FORMATS
from tests.almanac.conftest import SAMPLES
from tests.almanac.fake_receiver import BACKUP, PAGES, FakeAlmanac
from tests.rig import Rig
from tests.virtual_clock import DEFAULT_START

YUMA = SAMPLES / "made-up.alm"
CASES = SAMPLES.parent / "cases"
KNOWN = ("--model", "gn80", "--baud", 4800)


def almanac(*words, rig=None):
    return (rig or Rig("gn80")).cli("almanac", *words)


def upload(path=YUMA, *more):
    ran = almanac("upload", "SOURCE", path, "--json", *KNOWN, *more)
    (result,) = json.loads(ran.stdout)["results"]
    return ran.exit_code, result["outcome"], result["actual"], result["reason"]


def integers(path):
    return [to_integers(orbit) for orbit in load_almanac(path, DEFAULT_START).orbits]


def shown(path, *words, year=2026):
    rig = Rig("gn80")
    rig.clock._start = datetime(year, 6, 1, tzinfo=UTC)
    return json.loads(almanac("show", path, "--json", *words, rig=rig).stdout)


@pytest.mark.parametrize("year", [2016, 2026, 2033])
def test_an_archived_almanac_is_never_dated_in_the_future(year):
    found = shown(CASES / "almanac_in_future.alm", year=year)
    assert (found["week"], found["reference"][:10]) == (1844, "2015-05-13")


def test_a_named_time_takes_the_nearest_era_even_if_that_is_ahead():
    path = CASES / "almanac_in_future.alm"
    assert shown(path, "--at", "2013-01-01T00:00:00Z")["week"] == 1844
    assert shown(path, "--at", "now", year=2013)["week"] == 820


@pytest.mark.parametrize(("day", "week"), [((2015, 4, 15), 1844), ((2015, 3, 15), 820)])
def test_an_almanac_may_be_a_few_weeks_ahead(day, week):
    assert EraRule(datetime(*day, tzinfo=UTC)).full_week(820, 319_488) == week


def test_an_angle_of_more_than_one_turn_is_reduced():
    found = shown(CASES / "almanac_angle_over_turn.alm")["satellites"]
    assert (len(found), round(found[0]["node"], 1)) == (2, 149.9)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        ((CASES / "almanac_format_unnamed.25n").read_bytes(), "RINEX"),
        (b"#dP2024  5  6  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS\n", "SP3"),
        (b"GPS 13\n1 24876U 97035A   24127.1  .0\n2 24876  55.6 130.2 0075\n", "TLE"),
        (b'[{"OBJECT_NAME":"GPS","MEAN_MOTION":2.0056}]', "OMM"),
        (b'<?xml version="1.0"?>\n<signalData><svAlmanac>', "Galileo"),
        (b"06 05 2024   10800\n 1   1  1  05 05 2024  0.123E+04\n", "GLONASS"),
        (b"$GPZDA,120000,06,05,2024,+00,00*63\r\n", "NMEA"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_the_cure(tmp_path, data, named):
    (path := tmp_path / "file").write_bytes(data)
    ran = almanac("show", path)
    assert (ran.exit_code, named in ran.stderr, "YUMA or SEM" in ran.stderr) == (2, True, True)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_a_packed_file_is_named(tmp_path, pack):
    (path := tmp_path / "file").write_bytes(pack(YUMA.read_bytes()))
    assert "Unpack it first" in almanac("show", path).stderr


def test_an_almanac_passes_through_two_kinds_of_receiver_with_the_same_integers(
    monkeypatch, tmp_path
):
    first, second, text = (tmp_path / name for name in ("toy", "gn80", "text"))
    with monkeypatch.context() as patch:
        FakeAlmanac().install(patch)
        assert upload()[:3] == (0, "verified", "31 satellites")
        assert almanac("download", "SOURCE", first, *KNOWN).exit_code == 0
    monkeypatch.setattr("gpsconsole.receivers.families.furuno.almanac.FORMATS", (*FORMATS, PAGES))
    assert b"format 2" in first.read_bytes()
    assert shown(first)["format"] == "toy-pages"
    assert "PRN" in almanac("sky", first, "--lat", 50, "--lon", 0).stdout
    cold = Rig("gn80", start="cold")
    assert almanac("upload", "SOURCE", first, "--yes", *KNOWN, rig=cold).exit_code == 0
    assert almanac("download", "SOURCE", second, *KNOWN, rig=cold).exit_code == 0
    assert almanac("convert", second, text, "--to", "sem").exit_code == 0
    assert integers(YUMA) == integers(first) == integers(second) == integers(text)


def test_satellites_that_were_not_taken_are_named(monkeypatch, tmp_path):
    fake = FakeAlmanac().install(monkeypatch)
    upload()
    fake.records[7] = fake.records[7][:-1].replace(fake.records[7][22:25], b"\1\2\3") + b"\0"
    del fake.records[3], fake.records[4]
    fake.ignores = (3, 4, 7)
    reason = "Not taken: PRN 3, 4 (absent); PRN 7 (the receiver holds other values)."
    assert upload() == (1, "mismatch", "28 satellites", reason)


@pytest.mark.parametrize("download_format", [PAGES, None])
def test_a_refusal_is_passed_on(monkeypatch, download_format):
    FakeAlmanac(refuses=(9,), download_format=download_format).install(monkeypatch)
    assert upload() == (1, "rejected", "30 satellites", "Not taken: PRN 9 (it has no time).")


@pytest.mark.parametrize(
    ("tells", "actual", "limit"),
    [
        ("list", "31 satellites", "orbits were not read back"),
        ("count", "31 satellites", "only how many"),
        ("flag", "an almanac", "only that it holds one"),
    ],
)
def test_without_orbits_the_outcome_says_only_what_was_read(monkeypatch, tells, actual, limit):
    FakeAlmanac(tells, download_format=None).install(monkeypatch)
    first, again = upload(), upload(YUMA, "--yes")
    assert (*first[:3], limit in first[3]) == (0, "verified", actual, True)
    assert again[:3] == (4, "unconfirmed", actual)


@pytest.mark.parametrize(
    ("tells", "ignores", "told"),
    [("list", (5,), "PRN 5"), ("count", (5,), "does not tell"), ("flag", range(33), "no almanac")],
)
def test_without_orbits_a_shortfall_is_still_a_mismatch(monkeypatch, tells, ignores, told):
    FakeAlmanac(tells, ignores, download_format=None).install(monkeypatch)
    code, outcome, _, reason = upload()
    assert (code, outcome, told in reason) == (1, "mismatch", True)


def test_an_opaque_backup_goes_only_to_its_own_product(monkeypatch, tmp_path):
    kinds = {"download_format": BACKUP, "upload_formats": (PAGES, BACKUP), "product": "Toy 9"}
    fake, path = FakeAlmanac("count", **kinds).install(monkeypatch), tmp_path / "backup"
    assert upload()[1] == "verified"
    assert almanac("download", "SOURCE", path, *KNOWN).exit_code == 0
    assert "not documented" in almanac("show", path).stderr
    fake.records.clear()
    assert upload(path)[:3] == (0, "verified", "31 satellites")
    for change, told in (({"product": "Toy 10"}, "Toy 9"), ({"upload_formats": (PAGES,)}, "YUMA")):
        vars(fake).update(change)
        ran = almanac("upload", "SOURCE", path, *KNOWN)
        assert (ran.exit_code, told in ran.stderr, fake.uploads) == (2, True, 2)


def test_an_experimental_upload_says_so_and_needs_no_consent(monkeypatch):
    FakeAlmanac(experimental="No toy has taken one.").install(monkeypatch)
    ran = almanac("upload", "SOURCE", YUMA, *KNOWN)
    assert (ran.exit_code, "experimental. No toy" in ran.stderr) == (0, True)


@pytest.mark.parametrize(
    ("ability", "code", "told"),
    [
        ({"upload_formats": (), "no_upload": "It only downloads."}, 2, "It only downloads."),
        ({"answers": False}, 3, "Nothing was transferred"),
    ],
)
def test_nothing_is_sent_to_a_receiver_that_cannot_take_it(monkeypatch, ability, code, told):
    fake = FakeAlmanac(**ability).install(monkeypatch)
    ran = almanac("upload", "SOURCE", YUMA, *KNOWN)
    assert (ran.exit_code, told in ran.stderr, fake.uploads) == (code, True, 0)


def test_a_newer_almanac_is_not_replaced_unasked(monkeypatch):
    fake = FakeAlmanac().install(monkeypatch)
    upload()
    ran = almanac("upload", "SOURCE", CASES / "almanac_in_future.alm", *KNOWN)
    assert (ran.exit_code, "of 2024-05-05 would be" in ran.stderr, fake.uploads) == (2, True, 1)


def test_a_simulator_takes_its_sky_from_a_download():
    dump = SAMPLES / "gn80-format1.almanac"
    orbits = Rig("zodiac", almanac=dump).simulator.engine.orbits
    assert orbits == load_almanac(dump, DEFAULT_START).orbits
