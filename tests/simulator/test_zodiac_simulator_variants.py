"""The simulated Zodiac's later firmware, framings and faults. Words go by the manuals' numbers."""

import pytest

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError
from tests.simulator.test_zodiac_simulator import MASK_175, WIPE, Host, frame, word


@pytest.mark.parametrize(("framing", "words"), [("8O1", [1, 0, 1]), ("8E2", [1, 1, 2])])
def test_a_new_framing_must_be_followed_and_lasts_until_a_wipe(framing, words):
    host = Host()
    host.say(frame(1330, 1, 1, *words, 6, *[0] * 8))
    host.say(MASK_175)
    assert host.unit.config.elevation_mask == 87
    host.unit.host_format = parse_format(framing)
    assert [word(host.query(1130), n) for n in (9, 10, 11)] == words
    host.unit.power_cycle()
    host.listen(4)
    assert str(host.unit.character_format) == framing
    host.say(WIPE)
    assert str(host.unit.character_format) == "8N1"


def test_a_misspelt_framing_is_refused():
    with pytest.raises(InputError, match="as in 8N1"):
        Host(framing="9X")


def test_only_later_firmware_has_1009_and_it_has_the_position_of_1001():
    assert Host(output="none").say(frame(1009, flags=0x0800), 2) == b""
    reduced, full = Host(firmware="later").query(1009), Host().query(1001)
    assert (len(reduced), reduced[18:42]) == (44, full[50:74])


def test_later_firmware_takes_the_dead_reckoning_criteria_that_1996_refuses():
    criteria = frame(1217, 1, 0b10101, 4, 0, 0, 0, 0)
    for firmware, shown in ("later", 0b10101), ("1996", 0):
        host = Host(firmware=firmware)
        host.say(criteria)
        assert word(host.query(1012), 15) == shown


@pytest.mark.parametrize(
    ("switches", "shown"),
    [({}, 30 << 9), ({"jamming_inverted": 1}, 30 << 9 | 0x80), ({"clears_threshold": 1}, 0)],
)
def test_what_zeros_in_1221_may_do_to_later_firmware(switches, shown):
    host = Host(firmware="later", jamming_bit=1, **switches)
    assert word(host.query(1012), 9) == 30 << 9 | 0x80
    host.say(frame(1221, 1, *[0] * 8))
    assert word(host.query(1012), 9) == shown


def test_the_polar_flag_comes_with_a_wrong_longitude():
    polar, usual = Host(polar=1).query(1000), Host().query(1000)
    assert (word(polar, 13), word(polar, 27, "i")) == (1, word(usual, 27, "i"))
    assert word(polar, 29, "i") != word(usual, 29, "i")


def test_a_firmware_error_is_reported_once_in_either_protocol():
    assert Host(error_at=2).ids(seconds=6).count(1190) == 1
    assert Host(error_at=2, protocol="nmea").listen(6).count(b"$PRWIERR,0,0,005BC9*78") == 1


@pytest.mark.parametrize(("bits", "ram", "eeprom"), [(0x10, None, 100), (0x20, 100, None)])
def test_the_altitude_is_cleared_only_where_it_is_asked(bits, ram, eeprom):
    host = Host()
    host.say(frame(1219, 1, 0x0C, 10_000, 0, 0, 0))
    host.say(frame(1219, 2, bits, 0, 0, 0, 0))
    unit = host.unit
    assert (unit.config.entered_height_m, unit.eeprom.contents.entered_height_m) == (ram, eeprom)
