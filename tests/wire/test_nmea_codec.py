import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer

seeded = settings(derandomize=True, deadline=None, max_examples=300)
PRINTABLE = st.characters(min_codepoint=32, max_codepoint=126, exclude_characters="$*,")


@pytest.mark.parametrize(
    "line",
    [
        b"$GPRMC,185203,A,3339.7332,N,11751.7598,W,0.000,121.7,160496,13.8,E*55\r\n",
        b"$PRWIRID,12,00.90,12/25/95,0003,*40\r\n",
        b"$PFEC,GPspe,ANCINP*7A\r\n",
        b"$PRWIIPRO,,RBIN*0F\r\n",
    ],
)
def test_encode_gives_the_bytes_of_the_manuals(line):
    assert nmea.encode(*line[1:-5].decode().split(",")) == line


@seeded
@given(st.lists(st.text(PRINTABLE, max_size=12), max_size=20))
def test_any_fields_survive_the_line(fields):
    [sentence] = Framer(codecs()).feed(nmea.encode("PTEST", *fields))
    assert (sentence.fields, sentence.checked) == (["PTEST", *fields], True)


@seeded
@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(1, 7))
def test_a_position_survives_to_half_its_last_digit(lat, lon, decimals):
    text = f"{nmea.format_angle(lat, 'NS', decimals)},{nmea.format_angle(lon, 'EW', decimals)}"
    fields = text.split(",")
    assert (fields[0].index("."), fields[2].index(".")) == (4, 5)
    assert nmea.position(*fields) == pytest.approx((lat, lon), abs=0.501 / 60 / 10**decimals)


def test_minutes_that_round_up_carry():
    assert nmea.format_angle(-9.9999999, "NS") == "1000.0000,S"


@pytest.mark.parametrize(
    "fields",
    [
        ",,,",
        "9000.1,N,00000.0,E",
        "0000.0,N,18000.1,E",
        "4861.0,N,00100.0,E",
        "-4800.0,N,00100.0,E",
        "4800.0,E,00100.0,N",
        "nan,N,00100.0,E",
        "4800.0,N,inf,E",
    ],
)
def test_impossible_positions(fields):
    assert nmea.position(*fields.split(",")) is None


@seeded
@given(st.integers(0, DAY_MS - 1))
def test_a_time_survives(millis):
    moment = dt.datetime(2000, 1, 1, tzinfo=dt.UTC) + dt.timedelta(milliseconds=millis)
    assert nmea.time_ms(f"{moment:%H%M%S.%f}") == millis


@pytest.mark.parametrize(
    ("text", "millis"),
    [("235960.5", DAY_MS + 500), ("12.0004", 12_000), ("240000", None), ("", None), ("-1", None)],
)
def test_odd_times(text, millis):
    assert nmea.time_ms(text) == millis


def test_rounding_up_to_midnight_moves_the_date_and_a_leap_second_does_not():
    day = dt.date(2016, 12, 31)
    assert nmea.carry_midnight(day, nmea.time_ms("235959.9996")) == (dt.date(2017, 1, 1), 0)
    assert nmea.carry_midnight(day, nmea.time_ms("235960")) == (day, DAY_MS)


@seeded
@given(st.dates(dt.date(1980, 1, 1), dt.date(2079, 12, 31)))
def test_a_date_survives_two_digits(day):
    assert nmea.short_date(f"{day:%d%m%y}") == day


SAMPLES = [
    "GPGGA,222435,3339.7334,N,11751.7598,W,2,06,1.33,27.0,M,-34.4,M,7,0000",
    "GPRMC,222435,A,3339.7332,N,11751.7598,W,0.000,121.7,160496,13.8,E,A",
    "GPGLL,3339.7334,N,11751.7598,W,222436,A,A",
    "GNGNS,222436,3339.7334,N,11751.7598,W,AAN,14,0.9,27.0,-34.4,,,V",
    "GNGSA,A,3,04,16,09,24,,,,,,,,,3.33,1.96,2.70,1",
    "GPGSV,2,1,07,24,60,216,50,20,47,135,47,12,40,020,47,16,36,319,46,1",
    "GPVTG,300.9,T,303.7,M,000.0,N,0000.0,K,A",
    "GPZDA,222436,16,04,1996,+00,00",
    "GPDTM,TOY,M,00.1950,S,00.1930,E,,W84",
    "GPGST,222435,1.0,2.0,1.0,45.0,1.5,1.2,3.0",
    "GPTXT,01,01,02,ANTENNA OK",
    "PRWIZCH,05,F,20,F,04,F,09,F,16,F,06,F,07,6,00,0,24,F,00,0,00,0,00,0",
    "PFEC,GPast,4,6,1,0356",
]
ODD = ["", "0", "-1", "nan", "inf", "1e308", "9" * 400, ".", "1_0", " 7", "235960", "A", "9999"]


@st.composite
def odd_sentences(draw):
    fields = draw(st.sampled_from(SAMPLES)).split(",")
    for _ in range(draw(st.integers(0, 2))):
        fields[draw(st.integers(1, len(fields) - 1))] = draw(st.sampled_from(ODD))
    line = nmea.encode(*fields[: draw(st.just(99) | st.integers(1, len(fields)))])
    return line if draw(st.booleans()) else line[:-5] + b"\r\n"


@seeded
@given(st.lists(odd_sentences(), max_size=12), st.sampled_from([Assembler, LiveAssembler]))
def test_odd_fields_give_possible_values_or_none(lines, kind):
    assembler = kind()
    for epoch in assembler.feed(Framer(codecs()).feed(b"".join(lines))) + assembler.flush():
        assert (epoch.fix == "none") == (epoch.lat is None) == (epoch.lon is None)
        assert abs(epoch.lat or 0) <= 90
        assert 0 <= (epoch.time_ms or 0) < DAY_MS + 1000
        assert all(abs(value) < 1e13 for value in epoch if isinstance(value, float))
        assert all(abs(each.elevation or 0) <= 90 for each in epoch.satellites)
