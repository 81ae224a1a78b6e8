import json
import random
import shutil
import subprocess

import pytest

from gpsconsole.wire.rtcm import Rtcm2Filter
from tests.rtcm import encode, message

MESSAGES = [message(n, satellites=n + 1) for n in range(8)]
STREAM = encode(MESSAGES)


def filtered(data, piece=10_000):
    rtcm = Rtcm2Filter()
    found = [m for at in range(0, len(data), piece) for m in rtcm.feed(data[at : at + piece])]
    return b"".join(found + rtcm.finish()), rtcm.dropped


@pytest.mark.parametrize("msb_first", [False, True])
@pytest.mark.parametrize("lead_bits", range(6))
def test_messages_are_found_at_any_bit_in_either_order_however_split(msb_first, lead_bits):
    for piece in (1, 7, 10_000):
        passed, _ = filtered(encode(MESSAGES, msb_first, lead_bits), piece)
        assert passed == encode(MESSAGES, msb_first)


def test_a_stream_joined_at_any_message_passes_unchanged():
    for count in range(len(MESSAGES)):
        rest = STREAM[len(encode(MESSAGES[:count])) :]
        assert filtered(rest) == (rest, 0)


def test_line_ends_are_removed_and_not_counted():
    assert filtered(STREAM[:20] + b"\r\n" + STREAM[20:] + b"\r\n") == (STREAM, 0)


def test_any_wrong_bit_drops_its_message_and_no_other():
    start, end = len(encode(MESSAGES[:1])), len(encode(MESSAGES[:2]))
    expected = encode([MESSAGES[0], MESSAGES[2]]), end - start
    for at in range(start, end):
        for bit in range(8):
            damaged = bytearray(encode(MESSAGES[:3]))
            damaged[at] ^= 1 << bit
            assert filtered(bytes(damaged)) == expected


def test_an_unfinished_message_is_dropped():
    whole = encode(MESSAGES[:-1])
    assert filtered(STREAM[:-1]) == (whole, len(STREAM) - 1 - len(whole))


def test_a_message_without_data_passes_only_after_another():
    filler = message(satellites=0)
    assert filtered(encode([MESSAGES[3], filler]))[1] == 0
    assert filtered(b"TEXT" + encode([filler])) == (b"", 14)


def test_letters_do_not_pass():
    letters = bytes(random.Random(1).choices(range(0x40, 0x80), k=100_000))
    assert filtered(letters) == (b"", len(letters))


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="gpsd's tools are not installed")
def test_gpsd_decodes_what_is_left_of_a_damaged_stream():
    passed, _ = filtered(STREAM[:60] + b"$PFEC,GPclr,1*4B\r\n" + STREAM[60:])
    printed = subprocess.run(["gpsdecode"], input=passed, capture_output=True, check=True).stdout
    assert [json.loads(line)["seqnum"] for line in printed.splitlines()] == [0, 1, 3, 4, 5, 6, 7]
