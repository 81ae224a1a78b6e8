"""The Zodiac in binary mode. Hex frames are published, captured or computed apart from this code.

Words are read here by the manual's numbers, without the project's layouts.
"""

import math
import struct
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.simulators import make_simulator

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
hexa = bytes.fromhex
QUERY_1012 = hexa("FF 81 F4 03 00 00 00 08 0D 72")
MASK_175 = hexa("FF 81 BC 04 02 00 05 07 3E 72 01 00 AF 00 50 FF")
ACK, NAK = hexa("FF 81 BC 04 00 00 05 02 40 77"), hexa("FF 81 BC 04 00 00 05 01 40 78")
TO_NMEA = hexa("FF 81 33 05 03 00 00 00 CB 78 00 00 00 00 01 00 FF FF")
TO_4800 = hexa("FF 81 32 05 0E 00 00 00 C1 78 01 00 01 00 01 00 00 00 00 00 05 00")
TO_4800 += bytes(16) + hexa("F8 FF")
RESTART = hexa("FF 81 17 05 02 00 00 00 E8 78 01 00 00 00 FF FF")
COLD_START = hexa("FF 81 17 05 02 00 00 00 E8 78 01 00 00 80 FF 7F")
WIPE = hexa("FF 81 17 05 02 00 00 00 E8 78 01 00 07 80 F8 7F")
SELF_TEST = hexa("FF 81 14 05 02 00 00 00 EB 78 01 00 00 00 FF FF")
LENGTHS = {1000: 55, 1001: 54, 1002: 51, 1003: 51, 1005: 25, 1007: 154, 1011: 59, 1012: 22}
LENGTHS |= {1100: 20, 1102: 253, 1108: 20, 1130: 21, 1135: 10, 1136: 18}


def frame(message, *words, flags=0):
    parts = [(0x81FF, message, len(words), flags), words]
    return b"".join(struct.pack(f"<{len(p) + 1}H", *p, -sum(p) % 65536) for p in parts if p)


def word(message, number, kind="H"):
    return struct.unpack_from("<" + kind, message, 2 * number - 2)[0]


def split(stream):
    """Whole frames with good checksums, and nothing between them."""
    while stream:
        count = word(stream, 3)
        size = 10 + (2 * count + 2 if count else 0)
        words = struct.unpack(f"<{size // 2}H", stream[:size])
        assert (words[0], sum(words[:5]) % 65536, sum(words[5:]) % 65536) == (0x81FF, 0, 0)
        yield stream[:size]
        stream = stream[size:]


class Host:
    """Acts at 0.9 s past each second, when the line is idle."""

    def __init__(self, started=STARTED, **switches):
        typed = {"protocol": "binary"} | {k: str(v) for k, v in switches.items()}
        self.unit = make_simulator("zodiac", typed, started)
        self.baud = self.unit.baud
        self.first = self.listen(0.9)

    def listen(self, seconds):
        return self.unit.advance(self.unit.now + seconds, self.baud)

    def say(self, data, seconds=1):
        self.unit.receive(data, self.baud)
        return self.listen(seconds)

    def ids(self, data=b"", seconds=1):
        return [word(each, 2) for each in split(self.say(data, seconds))]

    def first_of(self, message, data=b"", seconds=1):
        return next(each for each in split(self.say(data, seconds)) if word(each, 2) == message)

    def query(self, message):
        return self.first_of(message, frame(message, flags=0x0800))

    def seconds_with(self, message, data, seconds):
        return [n for n in range(seconds) if message in self.ids(b"" if n else data)]


def test_default_output_and_the_one_of_later_firmware():
    assert sorted(Host().ids(seconds=5)) == [1000] * 5 + [1002] * 5 + [1003]
    assert Host(firmware="later").ids(seconds=2) == [1000, 1002, 1108] * 2
    assert Host(output="none").listen(5) == b""


@pytest.mark.parametrize("message", LENGTHS)
def test_every_output_has_the_length_in_the_manual(message):
    assert len(Host(output="none").query(message)) == 2 * LENGTHS[message]


def test_times_and_place_are_those_of_a_real_tu30():
    moment = datetime(2005, 6, 13, 20, 42, 20, tzinfo=UTC)
    host = Host(moment, firmware="later", lat=52.062626, lon=5.138538)
    fix, _, next_pulse = split(host.listen(1))
    pulse = list(split(host.first))[-1]
    assert fix[:10] == hexa("FF 81 E8 03 31 00 00 00 E8 79")
    assert fix[26:52] == hexa("2F05 B974 0200 0000 0000 0D00 0600 D507 1400 2A00 1300 FFC9 9A3B")
    assert (word(fix, 27, "i"), word(fix, 29, "i")) == pytest.approx((0x56A82F8, 0x88D8F8), abs=50)
    assert pulse[:10] == hexa("FF 81 54 04 0E 00 00 00 9F 79")
    assert pulse[16:38] == bytes(10) + hexa("AD 74 02 00 0D 00 01 00 00 00 FF FF")
    assert word(fix, 6, "I") - word(pulse, 6, "I") == 40
    assert word(next_pulse, 14, "I") == 160942


def test_without_a_fix_it_looks_like_a_real_earthmate():
    host = Host(start="cold")
    fix, channels = host.query(1000), host.query(1002)
    assert (word(fix, 10), word(fix, 14), word(fix, 25, "I")) == (4, 912, 3451)
    assert fix[78:108] == hexa("C040D912 90D00300 00A3E111 1027 00000000 00A3E111 00000000E0930400")
    assert {word(channels, 16 + 3 * n) for n in range(12)} == {16}


@pytest.mark.parametrize(
    ("message", "words", "shown"),
    [
        (1212, [1571], {12: 1571}),
        (1213, [0xFFFE, 0x7FFF, 1], {13: 0xFFFE, 14: 0x7FFF}),
        (1214, [1, 32767], {9: 0x0004, 11: 32767}),
        (1216, [1, 0], {9: 0x0002, 10: 0}),
        (1217, [3, 12, 0x86A0, 1, 5, 0], {15: 3, 16: 12, 17: 0x86A0, 18: 1, 19: 5}),
        (1218, [1], {9: 0x0100}),
        (1220, [6], {21: 6}),
        (1221, [0xF, *[0] * 7], {9: 0x0038}),
    ],
)
def test_each_setting_changes_just_its_own_words_of_1012(message, words, shown):
    host = Host()
    before = host.first_of(1012, QUERY_1012)
    after = host.first_of(1012, frame(message, 1, *words) + QUERY_1012)
    assert {n: word(after, n) for n in range(9, 22) if word(after, n) != word(before, n)} == shown


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (1211, [189]),
        (1211, [305]),
        (1212, [1572]),
        (1212, [175, 0]),
        (1213, [0, 0, 2]),
        (1214, [0, 32768]),
        (1216, [2, 10]),
        (1217, [0, 13, 0, 0, 0, 0]),
        (1217, [0, 0, 0x86A1, 1, 0, 0]),
        (1219, [3, 10000, 0, 500]),
        (1220, [7]),
        (1221, [0x10, *[0] * 7]),
        (1240, [0]),
        (1303, [8]),
        (1330, [1, 1, 0, 0, 8, *[0] * 8]),
        (1331, [0, 2]),
        (1351, [0x4040] * 33),
    ],
)
def test_input_beyond_the_manual_is_refused(message, words):
    host = Host(acks="asked", output="none")
    before = host.unit.settings()
    assert host.say(frame(message, 1, *words, flags=0x0700)) == frame(message, flags=0x0100)
    assert host.unit.settings() == before


def test_acknowledgements():
    assert Host(output="none").say(MASK_175) == b""
    host = Host(output="none", acks="asked")
    assert host.say(MASK_175 + MASK_175) == ACK + NAK, "the second comes too soon"
    assert host.say(MASK_175) == ACK
    assert host.say(frame(1212, 1, 100)) == b""
    assert host.ids(hexa("FF 81 F3 03 00 00 00 0D 0E 6D")) == [1011], "only a NAK was wanted"
    echoing = Host(output="none", acks="asked", echo_request_bit=True)
    assert echoing.say(MASK_175) == hexa("FF 81 BC 04 00 00 05 06 40 73")


def test_junk_between_frames_is_skipped_and_a_damaged_frame_is_ignored():
    host = Host(output="none")
    damaged = MASK_175[:-1] + b"\0"
    assert word(host.first_of(1012, damaged + b"\0\0\xff" + QUERY_1012 + b"\0\0"), 12) == 87


@pytest.mark.parametrize(
    ("request_", "message", "seconds"),
    [
        ("FF 81 E8 03 03 00 00 60 16 1A 00 00 05 00 00 00 FB FF", 1000, [0, 5, 10]),
        ("FF 81 54 04 03 00 00 65 AA 14 00 00 01 00 00 00 FF FF", 1108, [*range(11)]),
        ("FF 81 F4 03 03 00 00 67 0A 13 00 00 01 00 00 00 FF FF", 1012, [*range(11)]),
        ("FF 81 E8 03 00 00 00 80 19 FA", 1000, []),
        ("FF 81 FF FF 00 00 00 85 02 F9", 1002, []),
        ("FF 81 6A 04 00 00 00 08 97 71", 1130, [0]),
    ],
)
def test_log_requests(request_, message, seconds):
    assert Host().seconds_with(message, hexa(request_), 11) == seconds


def test_disconnecting_keeps_the_timing_and_both_bits_together_do_nothing():
    host = Host()
    assert host.seconds_with(1000, frame(1000, 0, 3, 0, flags=0xA000), 4) == []
    assert host.seconds_with(1000, frame(1000, flags=0xC000), 4) == []
    assert host.seconds_with(1000, hexa("FF 81 E8 03 00 00 00 40 19 3A"), 7) == [0, 3, 6]


def test_a_higher_mask_drops_satellites_and_is_announced_as_stored():
    host = Host()
    used = word(host.query(1000), 12)
    assert word(host.first_of(1135, frame(1212, 1, 524)), 9) == 12
    sky = host.query(1003)
    assert 3 <= word(host.query(1000), 12) == word(sky, 14) < used
    assert min(word(sky, 17 + 3 * n, "h") for n in range(word(sky, 14))) >= 5240


def test_validity_criteria_and_corrections():
    host = Host()
    assert word(host.first_of(1000, frame(1217, 1, 2, 0, 1, 0, 1, 0)), 10) == 0b11010
    fix = host.first_of(1000, frame(1351, 1, *[0x4066] * 32))
    assert (word(fix, 10), word(fix, 11)) == (0b11000, 0b100)
    assert word(host.query(1005), 12) == word(fix, 12)
    host.listen(45)
    assert word(host.query(1000), 11) == 0


def test_a_user_datum_with_the_figures_of_tokyo_gives_the_position_of_tokyo():
    host = Host(lat=35.68, lon=139.77)
    wgs84 = host.query(1000)
    tokyo = host.first_of(1000, frame(1211, 1, 179))
    figures = struct.pack("<IHHI3i", 6377397, 1550, 299, 152813000, -14800, 50700, 68500)
    mine = frame(1210, 1, 300, *struct.unpack("<12H", figures))
    user = host.first_of(1000, mine + frame(1211, 2, 300))
    assert (word(tokyo, 39), word(user, 39)) == (179, 300)
    for number, arc_seconds in (27, -11.7), (29, 11.6):
        moved = word(tokyo, number, "i") - word(wgs84, number, "i")
        assert math.degrees(moved / 1e8) * 3600 == pytest.approx(arc_seconds, abs=0.2)
        assert word(user, number, "i") == pytest.approx(word(tokyo, number, "i"), abs=1)


@pytest.mark.parametrize(("behaviour", "datum"), [("ignored", 0), ("taken", 301)])
def test_undefined_datum(behaviour, datum):
    assert word(Host(undefined_datum=behaviour).first_of(1000, frame(1211, 1, 301)), 39) == datum


def test_a_seeded_position_shows_until_there_is_a_fix():
    seed = hexa("FF 81 B0 04 15 00 00 00 3C 79 01 00 08 00") + bytes(18)
    seed += hexa("35 71 80 03 AF 29 BD F3") + bytes(12) + hexa("D6 6D")
    assert Host(start="hot").first_of(1000, seed)[52:60] == hexa("35 71 80 03 AF 29 BD F3")
    assert word(Host().first_of(1000, seed), 27, "i") == pytest.approx(88_656_443, abs=50)


def test_an_entered_altitude_is_held_in_two_dimensions():
    host = Host()
    sky = host.query(1003)
    three = sum(1 << word(sky, 15 + 3 * n) - 1 for n in range(3))
    altitude = hexa("FF 81 C3 04 06 00 00 00 38 79 01 00 03 00 10 27 00 00 F4 01 00 00 F8 D6")
    fix = host.first_of(1000, frame(1213, 1, three & 0xFFFF, three >> 16, 0) + altitude)
    assert (word(fix, 11), word(fix, 31, "i") - word(fix, 33, "h")) == (2, 10_000)


@pytest.mark.parametrize(("lands_at", "baud", "code"), [(0, 4800, 5), (19200, 19200, 7)])
def test_change_of_speed(lands_at, baud, code):
    host = Host(lands_at=lands_at)
    assert b"\xff\x81" not in host.say(TO_4800, 2)
    host.baud = baud
    assert word(host.query(1130), 12) == code


def test_seven_bits_as_gpsd_asks_for_them_cut_the_host_off():
    host = Host()
    assert b"\xff\x81\xe8\x03" not in host.say(frame(1330, 1, 1, 0, 0, 0, 6, *[0] * 8), 2)
    for host.unit.host_format in parse_format("8N1"), parse_format("7N1"):
        host.say(MASK_175)
    assert (host.unit.settings()["framing"], host.unit.config.elevation_mask) == ("7N1", 87)


@pytest.mark.parametrize(
    ("after_switch", "sentences"),
    [("kept", set()), ("none", set()), ("default", {b"GGA", b"GSA", b"GSV", b"RMC", b"ZCH"})],
)
def test_protocol_switch_keeps_the_speed(after_switch, sentences):
    host = Host(output="none", after_switch=after_switch)
    assert {line.split(b",")[0][-3:] for line in host.say(TO_NMEA, 4).split()} == sentences
    assert (host.unit.settings()["protocol"], host.unit.baud) == ("nmea", 9600)


@pytest.mark.parametrize(("after_switch", "speaks"), [("kept", True), ("none", False)])
def test_a_switch_may_silence_what_was_on(after_switch, speaks):
    assert (b"$GPGGA" in Host(after_switch=after_switch).say(TO_NMEA, 4)) is speaks


@pytest.mark.parametrize(
    ("command", "mask", "week", "search_s"),
    [(RESTART, 175, 2357, (4, 8)), (COLD_START, 175, 2357, (40, 50)), (WIPE, 87, 912, (145, 155))],
)
def test_restarts(command, mask, week, search_s):
    host = Host(uptime=5000)
    assert word(host.first_of(1000, MASK_175), 6, "I") == 500_100
    _, sync, rest = host.say(command, 160).partition(hexa("FF 81 F3 03"))
    identity, *output = split(sync + rest)
    fixes = [each for each in output if word(each, 2) == 1000]
    assert word(identity, 6, "I") == 200
    assert identity[16:].split(b"\0")[0] == b"12"
    assert word(fixes[0], 14) == week
    assert search_s[0] <= [word(each, 10) for each in fixes].index(0) <= search_s[1]
    assert word(host.query(1012), 12) == mask


def test_a_restart_forgets_replies_that_are_still_delayed():
    for restart, answers in (b"", 1), (RESTART, 0):
        host = Host(delay=3)
        host.say(QUERY_1012)
        assert host.say(restart, 8).count(hexa("FF 81 F4 03")) == answers


@pytest.mark.parametrize(("eeprom", "mask"), [(True, 175), (False, 87)])
def test_power_cycle_keeps_what_the_eeprom_has(eeprom, mask):
    host = Host(eeprom=eeprom)
    host.say(MASK_175 + frame(1213, 1, 0xFFFE, 0xFFFF, 0))
    host.unit.power_cycle()
    host.listen(4)
    after = host.query(1012)
    assert (word(after, 12), word(after, 13)) == (mask, 0xFFFF)
    assert word(host.query(1136), 9) == (not eeprom)


@pytest.mark.parametrize(
    ("straps", "protocol", "baud", "datum"),
    [
        ("stored", "binary", 19200, 5),
        ("nmea-rom", "nmea", 4800, 0),
        ("nmea-default", "nmea", 4800, 5),
        ("binary-rom", "binary", 9600, 0),
    ],
)
def test_straps(straps, protocol, baud, datum):
    host = Host(straps=straps, baud=19200)
    host.say(frame(1211, 1, 5) + RESTART, 4)
    state = host.unit.settings()
    assert (state["protocol"], state["baud"], state["datum"]) == (protocol, baud, datum)


@pytest.mark.parametrize(
    ("switches", "failures"),
    [
        ({}, [0, 0, 0, 0, 0, 0]),
        ({"test_faults": "ram,dsp"}, [0, 1, 0, 0, 1, 0]),
        ({"eeprom": False}, [0, 0, 1, 0, 0, 0]),
        ({"rtc": False}, [0, 0, 0, 0, 0, 1]),
    ],
)
def test_self_test(switches, failures):
    result = Host(**switches).first_of(1100, SELF_TEST, 4)
    assert [word(result, n) for n in range(9, 20)] == [*failures, 0, 0, len(SELF_TEST), 0, 90]


@pytest.mark.parametrize(("restarts", "heard"), [(False, [1100]), (True, [1100, 1011])])
def test_self_test_may_restart_and_runs_at_most_every_ten_seconds(restarts, heard):
    host = Host(output="none", test_restarts=restarts)
    assert host.ids(SELF_TEST, 6) == heard
    assert host.ids(SELF_TEST, 4) == []
    assert host.ids(SELF_TEST, 6) == heard


def test_an_unknown_part_to_fail_is_named():
    with pytest.raises(InputError, match="not 'fan'"):
        Host(test_faults="fan")


def test_reserved_bits():
    host = Host(reserved_ones=True)
    fix, user = host.query(1000), host.query(1012)
    assert [word(fix, n) for n in (10, 11, 13)] == [0xFFE0, 0xFFF8, 0xFFFE]
    assert (word(user, 9), word(user, 15)) == (0xFEC0, 0xFFFC)


def test_later_firmware_lacks_three_messages_and_reports_more_bits():
    host = Host(firmware="later", output="none")
    assert host.say(frame(1001, flags=0x0800) + frame(1102, flags=0x0800), 2) == b""
    host.say(frame(1218, 1, 1) + frame(1221, 1, 0x18, *[0] * 7))
    assert word(host.query(1012), 9) == 30 << 9 | 0x00C0


def test_an_ignored_and_a_clamped_setting_are_acknowledged_all_the_same():
    for switch, mask in ("ignore", 87), ("clamp", 131):
        host = Host(acks="asked", **{switch: "elevation_mask"})
        assert host.say(MASK_175).startswith(ACK)
        assert word(host.query(1012), 12) == mask


def test_earthmate_prompts_until_it_is_echoed_and_has_no_nmea():
    host = Host(wake="earthmate")
    assert host.say(QUERY_1012, 2) == b"EARTHA\r\n" * 2
    assert host.ids(b"EARTHA\r\n") == [1000, 1002, 1003]
    assert 1000 in host.ids(TO_NMEA, 3)


def test_earthmate_may_speak_before_its_prompt():
    host = Host(wake="earthmate", before_prompt=2)
    assert host.ids() == [1000, 1002]
    assert host.listen(1) == b"EARTHA\r\n"


@pytest.mark.parametrize("sleeps", [False, True])
def test_earthmate_after_a_restart(sleeps):
    host = Host(wake="earthmate", restart_sleeps=sleeps)
    host.say(b"EARTHA\r\n")
    assert (b"EARTHA" in host.say(RESTART, 5)) is sleeps


def test_more_output_than_the_line_carries_is_dropped():
    host = Host(baud=1200)
    host.say(frame(1102, 0, 1, 0, flags=0x6000), 120)
    assert host.unit.backlog_s < 6


INPUT_WORDS = {1200: 20, 1210: 13, 1211: 1, 1212: 1, 1213: 3, 1214: 2, 1216: 2, 1217: 6, 1219: 5}
INPUT_WORDS |= {1220: 1, 1221: 8, 1300: 1, 1303: 1, 1330: 13, 1331: 2, 1351: 4}
WORDS = st.sampled_from([0, 0, 0, 1, 1, 2, 8, 16, 32, 300, 0x7FFF, 0xFFFF]) | st.integers(0, 65535)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(list(INPUT_WORDS)), max_size=5), st.data())
def test_no_input_stops_it_or_spoils_its_output(messages, data):
    host = Host(start=data.draw(st.sampled_from(["fix", "cold"])), baud=115200)
    host.say(b"".join(frame(each, 0, 1, 0, flags=0x6000) for each in LENGTHS))
    for message in messages:
        words = [data.draw(WORDS) for _ in range(INPUT_WORDS[message])]
        host.say(frame(message, 1, *words))
    host.listen(5)
    host.baud = host.unit.baud
    assert host.listen(10)
