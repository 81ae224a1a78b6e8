"""Each shortcut that makes logs quick to read gives what the plain way gives."""

import json
import random
import struct

import pytest

from gpsconsole.model.epoch import Satellite
from gpsconsole.receivers.families.zodiac.codec import packet
from gpsconsole.receivers.registry import codecs
from gpsconsole.storage.json_lines import JsonLines
from gpsconsole.wire import nmea, rtcm
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.runs import Run, UncheckedRun

IN_VIEW = nmea.encode("GPGSV,1,1,04,01,40,083,46,02,17,308,41,12,07,344,39,14,22,228,45")


def cycle(second, used=(1, 2, 12)):
    slots = [*(f"{prn:02}" for prn in used), *[""] * (12 - len(used))]
    return [
        nmea.encode(f"GPGGA,1200{second:02},5047.78{second:02},N,00106.46,W,1,03,0.9,11,M,47,M,,"),
        nmea.encode("GPGSA,A,3", *slots, "1.8,0.9,1.5"),
    ]


def read(pieces, method):
    framer, assembler = Framer(codecs(), dollar_optional=True), Assembler(codecs=codecs())
    frames = [frame for piece in pieces for frame in method(framer, piece)] + framer.flush()
    return assembler.feed(frames) + assembler.flush(), framer.counts, set(map(type, frames))


def bytewise(data):
    return [data[at : at + 1] for at in range(len(data))]


@pytest.mark.parametrize("kind", [Run, UncheckedRun])
@pytest.mark.parametrize("seed", range(10))
def test_runs_read_as_single_sentences_do(kind, seed):
    chance = random.Random(seed)
    lines = [line for second in range(30) for line in (*cycle(second), IN_VIEW)]
    if kind is UncheckedRun:
        lines = [line[:-5] + b"\r\n" for line in lines]
    for at in chance.sample(range(len(lines)), 6):
        line = lines[at]
        lines[at] = chance.choice([line.replace(b"1", b"2", 1), line[:30] + b"\n", line[1:], b"\0"])
    data = b"".join(lines)
    epochs, counts, kinds = read([data], Framer.feed_runs)
    assert kind in kinds
    assert len(epochs) > 20
    assert (epochs, counts) == read(bytewise(data), Framer.feed)[:2]


def test_a_run_teaches_which_addresses_have_checksums():
    framer = Framer()
    framer.feed_runs((nmea.encode("PRWIZCH,1") + nmea.encode("PRWIZCX,1") + IN_VIEW) * 5)
    frames = framer.feed(b"$PRWIZCH,1\r\n$PRWIZCX,1\r\n$GPGSV,1\r\n$PRWIZCY,1\r\n")
    assert [frame.fields[0] for frame in frames] == ["PRWIZCY"]


@pytest.mark.parametrize(
    "frame",
    [IN_VIEW, IN_VIEW[1:], b"ASTRAL", packet.encode(1000, bytes(98)), rtcm.encode(b"\x3e\xd0")],
)
def test_a_frame_is_found_after_noise_wherever_the_input_is_split(frame):
    data = b"\x00\xd3\xff$Z\x01" + frame
    for cut in range(len(data)):
        framer = Framer(codecs(), dollar_optional=True)
        [found] = framer.feed(data[:cut]) + framer.feed(data[cut:]) + framer.flush()
        assert (found.raw, framer.counts.junk_bytes) == (frame.removesuffix(b"\r\n"), 6)


def test_carried_satellites_follow_each_gsa():
    choices = [(1, 2, 12), (1, 12, 14), (2, 14), (2, 14, 30), (2, 30), (1, 2)]
    lines = [line for second, used in enumerate(choices) for line in cycle(second, used)]
    epochs, _, _ = read([*lines[:2], IN_VIEW, *lines[2:]], Framer.feed)
    json_line = JsonLines().line
    for epoch, used in zip(epochs, choices, strict=True):
        expected = [(prn, prn in used) for prn in sorted({1, 2, 12, 14, *used})]
        assert [(each.prn, each.used) for each in epoch.satellites] == expected
        written = json.loads(json_line(epoch))["satellites"]
        assert [Satellite(**each) for each in written] == list(epoch.satellites)


@pytest.mark.parametrize("words", [0, 1, 55, 128, 129, 306])
def test_zodiac_word_sum(words):
    for data in (b"\xff\xff" * words, random.Random(words).randbytes(2 * words)):
        assert packet.word_sum(data) == sum(struct.unpack(f"<{words}H", data)) % 65536


@pytest.mark.parametrize("size", [0, 1, 3, 200, 1029])
def test_the_crc_is_that_of_a_shift_register(size):
    data, crc = random.Random(size).randbytes(size), 0
    for byte in data:
        crc ^= byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    assert rtcm.crc24q(data) == crc


@pytest.mark.parametrize("gsv", ["GPGSV,1,1,00,B", "GPGSV,1,1,01,,,,,C", "GPGSV,1,1,01,05,1,2,7,A"])
def test_a_signal_id_beside_no_satellite_or_of_no_known_band_names_no_signal(gsv):
    [epoch], _, _ = read([*cycle(0), nmea.encode(gsv)], Framer.feed)
    assert [each.signals for each in epoch.satellites] == [()] * len(epoch.satellites) != []
