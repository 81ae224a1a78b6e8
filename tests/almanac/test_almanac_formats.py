import contextlib
import gzip
import math
import random
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.almanac.contents import Almanac
from gpsconsole.almanac.formats import write_almanac
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.receivers.families.furuno.gn80_dump import write_dump
from tests.almanac.parsing import parse_almanac

IN_2014 = datetime(2014, 1, 1, tzinfo=UTC)


def integers(almanac):
    return [(o.prn, o.health, o.week, o.toa_s, to_steps(o)) for o in almanac.orbits]


def with_line(data, line, text):
    lines = data.split(b"\n")
    lines[line - 1 : line] = [] if text is None else [text.encode()]
    return b"\n".join(lines)


def test_every_format_holds_the_same_almanac(samples, near):
    read = [parse_almanac(data, near) for data in samples.values()]
    assert [almanac.format for almanac in read] == ["yuma", "sem", "gn80", "gn80"]
    assert all(integers(almanac) == integers(read[0]) for almanac in read)
    assert (read[0].week, read[0].missing_prns, read[0].notes) == (2313, (18,), ())


@pytest.mark.parametrize("name", ["yuma", "sem"])
def test_writing_what_was_read_changes_nothing(samples, near, name):
    assert write_almanac(parse_almanac(samples[name], near), name) == samples[name]


@pytest.mark.parametrize("name", ["yuma", "sem", "stored", "plain"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\r\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.rstrip().encode(),
        lambda text: f"\n\n{text}\n\n".encode(),
    ],
)
def test_files_as_editors_save_them(samples, near, name, save):
    data = save(samples[name].decode().replace("\r\n", "\n"))
    assert parse_almanac(data, near) == parse_almanac(samples[name], near)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        *((name, r"(?<=\d)E", "D") for name in ("yuma", "sem")),
        *((name, r"(?<=\d)\.(?=\d)", ",") for name in ("yuma", "sem")),
        *((name, r"\n", " \t\n\n") for name in ("yuma", "sem")),
        *((name, r"\A", "Almanac for the boat\n") for name in ("yuma", "sem")),
        *((name, r"\Z", "\x1a") for name in ("yuma", "sem")),
        *((name, r" +", "\xa0") for name in ("yuma", "sem")),
        ("yuma", "at Week", "at TOA"),
        ("yuma", r"SQRT\(A\)  \(m 1/2\)", "SQRT(A) (m^1/2)"),
        ("yuma", r"Mean Anom", "MEAN ANOMALY "),
        ("yuma", r"(?m)^\*.*\n", ""),
        ("yuma", r"week: +265", "Week: 2313"),
        ("sem", r" -(?=\d\.)", "-"),
        ("sem", r"\n\n", "\n"),
    ],
)
def test_files_as_other_programs_write_them(samples, near, name, old, new):
    text, changes = re.subn(old, new, samples[name].decode())
    assert changes
    assert parse_almanac(text.encode(), near) == parse_almanac(samples[name], near)


@pytest.mark.parametrize(
    ("name", "line", "text", "reason"),
    [
        ("yuma", 4, "Eccentricity: nan", "not a number"),
        ("yuma", 4, "Eccentricity: 1E+999", "outside"),
        ("yuma", 4, "Eccentricity: 1.0", "outside"),
        ("yuma", 4, "Eccentricity:", "no value"),
        ("yuma", 4, "Eccentricity: \x1b[2J", r"\\x1b"),
        ("yuma", 5, "Time of Applicability(s): 604800", "outside"),
        ("yuma", 8, "SQRT(A): 0", "outside"),
        ("yuma", 21, None, "Inclination.* missing"),
        ("yuma", 17, "ID: 01", "second time"),
        ("yuma", 17, "ID: 2.5", "whole number"),
        ("yuma", 14, "week: 99999", "outside"),
        ("yuma", 14, "week: 26", "other records have 265"),
        ("yuma", 12, "Mean Anom(rad): 1", "twice"),
        ("sem", 2, "99999 61440", "outside"),
        ("sem", 7, "0.01 0.01", "expected 3"),
        ("sem", 8, "inf 0 0", "not a number"),
        ("sem", 13, "1", "second time"),
        ("sem", 5, "-4", "SVN"),
    ],
)
def test_damage_is_refused_with_file_and_line(samples, near, tmp_path, name, line, text, reason):
    path = tmp_path / "bad.alm"
    path.write_bytes(with_line(samples[name], line, text))
    with pytest.raises(InputError, match=rf"bad\.alm, line {line}: .*{reason}"):
        load_almanac(path, near)


def test_an_orbit_inside_the_earth_is_refused(samples, near):
    data = with_line(with_line(samples["yuma"], 4, "Eccentricity: 0.5"), 8, "SQRT(A): 2600")
    with pytest.raises(InputError, match="inside the earth"):
        parse_almanac(data, near)


def test_sem_with_more_records_than_announced_is_refused(samples, near):
    with pytest.raises(InputError, match="line 274: more follows the 30 records"):
        parse_almanac(with_line(samples["sem"], 1, "30 X"), near)


@pytest.mark.parametrize(("name", "record_start"), [("yuma", b"\n\n*"), ("sem", b"\n\n")])
def test_every_cut_in_the_last_record_is_refused(samples, near, name, record_start):
    whole = parse_almanac(samples[name], near)
    data = write_almanac(replace(whole, orbits=whole.orbits[:2]), name).rstrip()
    for length in range(data.rindex(record_start) + len(record_start), len(data)):
        with pytest.raises(InputError, match=r"line \d+"):
            parse_almanac(data[:length], near)


def test_a_cut_between_yuma_records_is_noted(samples, near):
    almanac = parse_almanac(b"\n".join(samples["yuma"].split(b"\n")[:150]), near)
    assert "Only 10 of the 32" in almanac.notes[0]


def test_a_record_of_zeros_is_an_absent_satellite(samples, near):
    first, rest = samples["yuma"].split(b"\n\n", 1)
    zeros = re.sub(rb"(?m)^(?!ID)(.*:).*", rb"\1 0", first)
    assert parse_almanac(zeros + b"\n\n" + rest, near).missing_prns == (1, 18)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "empty"),
        (gzip.compress(b"x", mtime=0), "Unpack"),
        (b"<html>Not found</html>", "web page"),
        (b"$GPGGA,,,,,,0\r\n", "does not begin like"),
        (b"#GP,TYP=GP77\r\n90A927FDE\r\n#GP,END\r\n", "FV-18 dump"),
        (b"0 CURRENT.ALM\n862 319488\n", "no orbits"),
    ],
)
def test_other_files_are_named_for_what_they_are(near, data, reason):
    with pytest.raises(InputError, match=reason):
        parse_almanac(data, near)


def test_sem_restates_orbits_of_another_reference_time(samples, near):
    first, *rest = parse_almanac(samples["yuma"], near).orbits
    old = replace(first, week=first.week - 1, toa_s=405_504)
    read = parse_almanac(write_almanac(Almanac((old, *rest)), "sem"), near).orbits[0]
    assert read.week == first.week
    assert math.dist(read.position(1.4e9), old.position(1.4e9)) < 100


@pytest.mark.parametrize("name", ["yuma", "sem", "stored", "plain"])
def test_mutated_files_raise_only_input_errors(samples, near, name):
    chance, refused = random.Random(1), 0
    scraps = [b"", b"\n", b",", b"-", b"9" * 400, b"E+999", b"\xff", b"#GP,", b"0", b" "]
    for _ in range(60):
        data = bytearray(samples[name])
        at = chance.randrange(len(data))
        data[at : at + chance.choice((0, 1, 5, 200))] = chance.choice(scraps)
        try:
            almanac = parse_almanac(bytes(data), near)
        except InputError:
            refused += 1
            continue
        assert all(math.isfinite(sum(orbit.position(1.4e9))) for orbit in almanac.orbits)
        with contextlib.suppress(InputError):
            write_dump(almanac, bytes(data) if name == "plain" else None)
    assert refused > 30


@pytest.mark.parametrize(
    ("name", "week", "missing", "unhealthy"),
    [
        ("yuma-week1886.alm", 1886, (4,), [13, 32]),
        ("sem-week1886.al3", 1886, (4,), [13, 32]),
        ("yuma-week1890.alm", 1890, (4,), []),
        ("yuma-week1401.alm", 1401, (12, 32), [5, 15]),
        ("sem-week1411.al3", 1411, (15, 32), [4]),
        ("yuma-qzss-week2039.alm", 2039, (), []),
    ],
)
def test_real_files_are_read_and_survive_conversion(shared, name, week, missing, unhealthy):
    almanac = load_almanac(shared / "almanacs" / name, IN_2014, nearest=True)
    assert (almanac.week, almanac.missing_prns) == (week, missing)
    assert [orbit.prn for orbit in almanac.orbits if orbit.health] == unhealthy
    for to in ("yuma", "sem"):
        assert integers(parse_almanac(write_almanac(almanac, to), IN_2014)) == integers(almanac)


def test_the_published_pair_converts_into_each_other(shared):
    yuma = (shared / "almanacs/yuma-week1886.alm").read_bytes()
    sem = (shared / "almanacs/sem-week1886.al3").read_bytes()
    from_yuma, from_sem = parse_almanac(yuma, IN_2014), parse_almanac(sem, IN_2014)
    assert integers(from_yuma) == integers(from_sem)
    assert write_almanac(from_sem, "yuma").rstrip() == yuma
    with_vehicles = replace(from_yuma, vehicles=from_sem.vehicles)
    assert write_almanac(with_vehicles, "sem").rstrip() == sem
