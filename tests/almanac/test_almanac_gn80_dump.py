import math
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.receivers.families.furuno import gn80_dump
from gpsconsole.receivers.families.furuno.gn80_dump import write_dump
from tests.almanac.parsing import parse_dump

IN_2016 = datetime(2016, 4, 3, tzinfo=UTC)
PRN_5 = b"#GP,1,05,1,1890,2567,9000,02CE,FD48,00,A10DAC,FABA99,12FFCC,2060F1,F75,001\r\n"
END = b"#GP,END\r\n"

# Each changes the fields of an orbit record in one way that the manual leaves open.
FIELD_STYLES = {
    "as we write": lambda f: f,
    "hex PRN": lambda f: [f[0], f"{int(f[1]):02X}", *f[2:]],
    "hex week": lambda f: [*f[:3], f"{int(f[3]):04X}", *f[4:]],
    "10-bit week": lambda f: [*f[:3], f"{int(f[3]) % 1024:04}", *f[4:]],
    "10-bit hex week": lambda f: [*f[:3], f"{int(f[3]) % 1024:04X}", *f[4:]],
    "toa in 4096 s": lambda f: [*f[:5], f"{int(f[5], 16) >> 8:04X}", *f[6:]],
    "11-bit clock": lambda f: [*f[:13], *(f"{int(x, 16) & 0x7FF:03X}" for x in f[13:])],
    "lower case": lambda f: [x.lower() for x in f],
    "extra fields": lambda f: [*f, "1", "00", "ABCD"],
    "wider week": lambda f: [*f[:3], f[3].zfill(6), *f[4:]],
    "absent left out": lambda f: f if f[2] == "1" else None,
    "absent short": lambda f: f if f[2] == "1" else f[:3],
    "absent blank": lambda f: f if f[2] == "1" else f[:3] + [""] * 12,
}
# Between fields, between records, and before #GP,END.
SEPARATORS = {
    "lines": (",", "\r\n#GP,", "\r\n"),
    "no line breaks": (",", "#GP,", ""),
    "one #GP": (",", "\r\n", "\r\n"),
    "one #GP, no line breaks": (",", ",", ","),
    "spaces": (", ", " ", " "),
}


def read_dump(data, near):
    return gn80_dump.read_dump(data, EraRule(near, nearest=True))


def restyled(dump, fields, separators="lines"):
    comma, joint, closing = SEPARATORS[separators]
    records = [line.split(",")[1:] for line in dump.decode().splitlines()[:-1]]
    records = [FIELD_STYLES[fields](f) if f[0] == "1" else f for f in records]
    text = joint.join(comma.join(f) for f in records if f)
    return f"#GP{comma}{text}{closing}".encode() + END


def test_the_worked_record_is_decoded_and_written_back():
    almanac = read_dump(PRN_5 + END, IN_2016)
    (orbit,) = almanac.orbits
    assert (orbit.prn, orbit.week, orbit.toa_s, orbit.health) == (5, 1890, 589_824, 0)
    assert orbit.sqrt_a == 0xA10DAC / 2**11
    assert orbit.inclination == pytest.approx((0.3 + 0x2CE / 2**19) * math.pi)
    assert orbit.node == pytest.approx((0xFABA99 - 2**24) / 2**23 * math.pi)
    assert (orbit.af0_s, orbit.af1) == (-139 / 2**20, 2**-38)
    assert PRN_5 in write_dump(almanac)
    assert write_dump(almanac, PRN_5 + END) == PRN_5 + END


def test_a_real_almanac_gives_the_worked_record(shared):
    almanac = load_almanac(shared / "almanacs/yuma-week1890.alm", IN_2016)
    dump = write_dump(almanac)
    assert PRN_5 in dump
    assert [*map(to_steps, read_dump(dump, IN_2016).orbits)] == [*map(to_steps, almanac.orbits)]


def test_qzss_does_not_fit(shared):
    with pytest.raises(InputError, match=r"PRN 193 .*eccentricity"):
        write_dump(load_almanac(shared / "almanacs/yuma-qzss-week2039.alm", IN_2016))


def test_ionosphere_and_utc_are_decoded(samples, near):
    assert b",1,0C,02,FF,FE,2C,02,FD,FE\r\n" in samples["plain"]
    assert b",FFFFFFFD,000005,0F,09,12,89,07,12\r\n" in samples["plain"]
    almanac = read_dump(samples["plain"], near)
    assert almanac.ionosphere.alpha == (12 * 2**-30, 2 * 2**-27, -(2**-24), -(2**-23))
    assert almanac.ionosphere.beta == (90_112, 32_768, -196_608, -131_072)
    assert almanac.utc == (-3 * 2**-30, 5 * 2**-50, 61_440, 9, 18, 137, 7, 18)
    assert write_dump(almanac) == samples["plain"]


def test_what_an_almanac_lacks_is_written_as_not_collected(samples, near):
    read = read_dump(write_dump(Almanac(read_dump(samples["plain"], near).orbits)), near)
    assert (read.ionosphere, read.utc, read.notes) == (None, None, ())


@pytest.mark.parametrize("separators", SEPARATORS)
@pytest.mark.parametrize("fields", FIELD_STYLES)
def test_every_open_question_of_the_layout(samples, near, fields, separators):
    almanac = read_dump(samples["plain"], near)
    dump = restyled(samples["plain"], fields, separators)
    assert read_dump(dump, near) == almanac
    assert parse_dump(dump).data == dump

    # One satellite goes, one comes, and all move; the other records must stay as they were.
    moved = [replace(o, prn=18 if o.prn == 1 else o.prn, node=-o.node) for o in almanac.orbits]
    new = Almanac(tuple(moved))
    expected = write_dump(new).splitlines(True)[:32] + samples["plain"].splitlines(True)[32:]
    written = write_dump(new, dump)
    assert read_dump(written, near) == read_dump(b"".join(expected), near)
    if (fields, separators) != ("absent blank", "spaces"):  # there, a last blank field is invisible
        assert written == restyled(b"".join(expected), fields, separators)


@pytest.mark.parametrize("separators", SEPARATORS)
def test_sizes_that_count_binary_bytes_double_every_width(samples, near, separators):
    lines = restyled(samples["plain"], "as we write", separators)
    doubled = re.sub(rb"\b[0-9A-F]+\b", lambda field: field[0].zfill(2 * len(field[0])), lines)
    assert read_dump(doubled, near) == read_dump(samples["plain"], near)
    assert parse_dump(doubled).data == doubled


def test_an_empty_receiver_is_no_almanac_but_serves_as_a_template(samples, near):
    empty, almanac = write_dump(Almanac(())), read_dump(samples["plain"], near)
    with pytest.raises(InputError, match="no orbits"):
        read_dump(empty, near)
    filled = read_dump(write_dump(almanac, empty), near)
    assert filled.orbits == almanac.orbits


def test_an_undecidable_week_is_noted():
    dump = PRN_5.replace(b"1890", b"0762") + END
    assert read_dump(dump, IN_2016).week == 1890
    assert "read as decimal" in read_dump(dump, datetime(2010, 1, 1, tzinfo=UTC)).notes[0]


def test_disagreeing_health_is_noted(samples, near):
    almanac = read_dump(samples["plain"].replace(b",1,1,00,", b",1,1,3F,"), near)
    assert almanac.orbits[0].health == 0
    assert "PRN 1;" in almanac.notes[0]


@pytest.mark.parametrize(
    "change", [{"prn": 33}, {"eccentricity": 0.04}, {"af0_s": 0.001}, {"toa_s": 1000}]
)
def test_values_that_do_not_fit_are_refused(change):
    (orbit,) = read_dump(PRN_5 + END, IN_2016).orbits
    with pytest.raises(InputError, match="does not fit"):
        write_dump(Almanac((replace(orbit, **change),)))


@pytest.mark.parametrize("template", [b"", PRN_5, b"#GP,1,01,1,1234" + END, b"#GP,TYP=GP77" + END])
def test_a_template_that_is_not_understood_is_refused(template):
    with pytest.raises(InputError, match="template cannot be used"):
        write_dump(read_dump(PRN_5 + END, IN_2016), template)
