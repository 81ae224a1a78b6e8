"""Hex frames are published, or were computed from the manual apart from this code."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.receivers.families.zodiac import output
from gpsconsole.receivers.families.zodiac.codec import messages
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.messages import (
    INPUTS,
    LOG_REQUEST,
    OUTPUTS,
    encode_input,
    encode_log,
)
from gpsconsole.receivers.families.zodiac.codec.packet import Flag
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer

seeded = settings(derandomize=True, deadline=None, max_examples=40)
LAYOUTS = {**OUTPUTS, **INPUTS, "log": LOG_REQUEST}
NAK_WANTED = Flag.REQUEST | Flag.NAK
BOTH_WANTED = NAK_WANTED | Flag.ACK


def packet(raw):
    [found] = Framer(codecs()).feed(raw)
    return found


def flagged(raw, flags):
    plain = packet(raw)
    return zodiac.encode(plain.id, plain.payload, plain.flags | flags)


TO_NMEA = encode_input(1331, 0, nmea=1)
MASK = encode_input(1212, 1, elevation_mask=10)
WIPE = dict.fromkeys(("erase_ram", "erase_eeprom", "erase_clock", "cold_start"), True)
PORT = {"port1_valid": True, "port1_eight_bits": 1, "port1_speed_code": 5}
ALTITUDE = {"force": True, "above_sea_level": True, "altitude": 100, "deviation": 5}
PLACE = {"position_valid": True, "lat": 33 + 39.65 / 60, "lon": -117 - 51.68 / 60}
FRAMES = {
    "FF81 F403 0000 0008 0D72": output.query("1012"),
    "FF81 6A04 0000 0008 9771": output.query("1130"),
    "FF81 F303 0000 000D 0E6D": flagged(output.query("1011"), NAK_WANTED),
    "FF81 E803 0000 0040 193A": output.resume("1000"),
    "FF81 E803 0000 0080 19FA": output.log("1000", 0),
    "FF81 EA03 0000 0080 17FA": output.log("1002", 0),
    "FF81 EB03 0000 0080 16FA": output.log("1003", 0),
    "FF81 6F04 0000 0080 92F9": output.log("1135", 0),
    "FF81 FFFF 0000 0085 02F9": flagged(output.all_off("binary"), NAK_WANTED),
    "FF81 E803 0300 0060 161A 0000 0500 0000 FBFF": encode_log(1000, 5),
    "FF81 6F04 0300 0060 8F19 0100 0000 0000 FFFF": encode_log(1135, 0, on_update=True),
    "FF81 5404 0300 0065 AA14 0000 0100 0000 FFFF": flagged(encode_log(1108, 1), NAK_WANTED),
    "FF81 4E04 0300 0067 B012 0000 0100 0000 FFFF": flagged(encode_log(1102, 1), BOTH_WANTED),
    "FF81 EB03 0300 0067 1313 0000 0100 0000 FFFF": flagged(encode_log(1003, 1), BOTH_WANTED),
    "FF81 F403 0300 0067 0A13 0000 0100 0000 FFFF": flagged(encode_log(1012, 1), BOTH_WANTED),
    "FF81 3305 0300 0000 CB78 0000 0000 0100 FFFF": TO_NMEA,
    "FF81 3305 0300 0007 CB71 0000 0000 0100 FFFF": flagged(TO_NMEA, BOTH_WANTED),
    "FF81 BC04 0200 0507 3E72 0100 AF00 50FF": flagged(MASK, BOTH_WANTED | 5),
    "FF81 BC04 0000 0502 4077": zodiac.encode(1212, flags=Flag.ACK | 5),
    "FF81 BC04 0000 0501 4078": zodiac.encode(1212, flags=Flag.NAK | 5),
    "FF81 1705 0200 0000 E878 0100 0000 FFFF": encode_input(1303, 1),
    "FF81 1705 0200 0000 E878 0100 0080 FF7F": encode_input(1303, 1, cold_start=True),
    "FF81 1705 0200 0000 E878 0100 0780 F87F": encode_input(1303, 1, **WIPE),
    "FF81 1405 0200 0000 EB78 0100 0000 FFFF": encode_input(1300, 1),
    "FF81 C304 0600 0000 3879 0100 0300 1027 0000 F401 0000 F8D6": encode_input(
        1219, 1, **ALTITUDE
    ),
    f"FF81 3205 0E00 0000 C178 0100 0100 0100 0000 0000 0500 {'0000' * 8} F8FF": encode_input(
        1330, 1, **PORT
    ),
    f"FF81 B004 1500 0000 3C79 0100 0800 {'0000' * 9} 3571 8003 AF29 BDF3 {'0000' * 6} D66D": (
        encode_input(1200, 1, **PLACE)
    ),
}


@pytest.mark.parametrize("literal", FRAMES)
def test_frames_are_the_published_bytes(literal):
    assert FRAMES[literal] == bytes.fromhex(literal)


@pytest.fixture
def vectors(shared):
    lines = (shared / "protocol" / "zodiac-vectors.tsv").read_text().splitlines()
    return [row for line in lines if (row := line.split("\t"))[0] == "binary"]


def test_every_reference_frame_that_is_no_capture_is_pinned_here(vectors):
    made = {bytes.fromhex(row[2]) for row in vectors if "real capture" not in row[4]}
    assert made == set(FRAMES.values())


def test_captured_frames(vectors):
    captured = [packet(bytes.fromhex(row[2])) for row in vectors if "real capture" in row[4]]
    pulse, fix, channels, no_fix, searching = map(messages.decode_output, captured)
    assert (pulse["utc_seconds_of_week"], pulse["leap_seconds"]) == (160941, 13)
    assert (pulse["leap_nanoseconds"], pulse["valid"], pulse["on_utc"]) == (1, True, True)
    wanted = {"gps_week": 1327, "gps_seconds": 160953, "utc_year": 2005, "utc_seconds": 19}
    wanted |= {"utc_nanoseconds": 999_999_999, "lat": 52.062626, "lon": 5.138538, "height": 55.35}
    wanted |= {"geoid_separation": 47.12, "measurements_used": 8}
    assert {name: fix[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)
    used = [each["prn"] for each in channels["channels"] if each["used"]]
    assert used == [5, 4, 14, 7, 30, 24, 9, 22]
    assert (no_fix["invalid_too_few_satellites"], no_fix["gps_week"]) == (True, 912)
    assert (no_fix["lon"], no_fix["magnetic_variation"]) == pytest.approx((-75.006, -14.6), abs=0.1)
    assert {each["prn"] for each in searching["channels"]} == {16}


def bits_of(field, shift=0):
    low, width = field.bits or (0, 8 * field.size)
    start = 8 * (field.offset + shift) + low
    return range(start, start + width)


@pytest.mark.parametrize("number", LAYOUTS)
def test_fields_lie_inside_their_message_and_do_not_overlap(number):
    layout = LAYOUTS[number]
    taken = [bit for field in layout.fields for bit in bits_of(field)]
    if repeat := layout.repeat:
        shifts = range(0, repeat.times * repeat.stride, repeat.stride)
        taken += [bit for n in shifts for field in repeat.fields for bit in bits_of(field, n)]
        assert math.ceil(max(taken) / 16) == layout.words - 6, "the last channel ends the message"
    assert len(taken) == len(set(taken))
    assert set(taken) <= set(range(8 * layout.size))
    assert len({field.name for field in layout.fields}) == len(layout.fields)


@pytest.mark.parametrize("number", [*INPUTS, "log"])
@seeded
@given(data=st.data())
def test_an_input_is_written_as_it_is_read_with_reserved_bits_zero(number, data):
    layout = LAYOUTS[number]
    raw = data.draw(st.binary(min_size=layout.size, max_size=layout.size))
    declared = sum(1 << bit for field in layout.fields for bit in bits_of(field))
    written = layout.encode(layout.decode(raw))
    assert int.from_bytes(written, "little") == int.from_bytes(raw, "little") & declared


@pytest.mark.parametrize("number", OUTPUTS)
@seeded
@given(data=st.data())
def test_an_output_may_be_longer_but_not_shorter_and_may_hold_anything(number, data):
    size = OUTPUTS[number].size
    raw = data.draw(st.binary(min_size=size, max_size=size))
    exact, longer, shorter = (packet(zodiac.encode(number, d)) for d in (raw, raw + b"++", raw[2:]))
    assert messages.decode_output(exact) == messages.decode_output(longer) is not None
    assert messages.decode_output(shorter) is None
    assembler = Assembler(codecs=codecs())
    assert len(assembler.feed([exact]) + assembler.flush()) == (number in (1000, 1001))


@pytest.mark.parametrize(
    ("number", "values"),
    [(1211, {"datum": 65536}), (1211, {"datum": -1}), (1218, {"active_antenna": 2})],
)
def test_a_value_that_does_not_fit_is_never_wrapped(number, values):
    with pytest.raises(ValueError, match="does not fit"):
        encode_input(number, 1, **values)


def test_corrections_follow_the_sequence_number():
    assert packet(encode_input(1351, 7, b"fayz")).payload == b"\x07\x00fayz"


def test_the_one_sum_that_cannot_be_negated():
    assert zodiac.encode(1211, b"\x00\x80")[-2:] == b"\x00\x80"


def test_requests_and_acknowledgements_are_not_taken_for_the_message():
    assert messages.decode_output(packet(zodiac.encode(1012, flags=Flag.ACK))) is None
    assert messages.decode_output(packet(encode_log(1135, 1))) is None
    assert messages.layout_of(packet(encode_log(1135, 1))) is LOG_REQUEST
