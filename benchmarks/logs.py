"""Input that never repeats itself: real captures with their values varied, or made-up cycles."""

import itertools
import random
import struct
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ROOT
from gpsconsole.link.logs.opening import log_bytes
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Framer

CAPTURES = ROOT.parent / "shared" / "captures"
_CAPTURES = [
    CAPTURES / f"{name}.log"
    for name in ("ublox-zed-f9p-nmea", "quectel-l76k-dual", "quectelLC79D", "ublox-8")
]
REAL = all(path.is_file() for path in _CAPTURES)
_TIME_FIELD = {"GGA": 1, "RMC": 1, "GNS": 1, "GLL": 5, "ZDA": 1, "GST": 1, "GBS": 1}
# The fields whose last two digits are drawn afresh: position, height, speed, course and DOPs.
_NOISY_FIELDS = {
    "GGA": (2, 4, 9),
    "RMC": (3, 5, 7, 8),
    "GNS": (2, 4, 9),
    "GLL": (1, 3),
    "VTG": (1, 5, 7),
    "GSA": (15, 16, 17),
}
_TALKERS = (("GP", 1, 1), ("GL", 65, 2), ("GA", 1, 3), ("GB", 1, 4))


def write_log(path: Path, size: int) -> Path:
    """Each capture fills an equal share of `size`."""
    sources = [_varied(capture) for capture in _CAPTURES] if REAL else [cycles(hertz=1)]
    with path.open("wb") as file:
        for share, source in enumerate(sources, 1):
            while file.tell() < size * share / len(sources):
                file.write(next(source))
    return path


def extend_capture(capture: Path, path: Path, size: int) -> Path:
    source = _varied(capture)
    with path.open("wb") as file:
        while file.tell() < size:
            file.write(next(source))
    return path


def _varied(capture: Path) -> Iterator[bytes]:
    """Its messages over and over. Time runs on, and no position or signal level is kept."""
    frames = Framer(codecs()).feed(b"".join(log_bytes(capture)))
    sentences = [frame for frame in frames if isinstance(frame, nmea.Sentence)]
    packets = [frame for frame in frames if isinstance(frame, zodiac.Packet)]
    return _varied_packets(packets) if packets else _varied_sentences(sentences)


def _varied_packets(packets: list[zodiac.Packet]) -> Iterator[bytes]:
    chance = random.Random(1)
    packets = [packet for packet in packets if packet.payload]
    first = packets[[packet.id for packet in packets].index(1000) :]
    second = 0
    for packet in itertools.cycle(first):
        data = bytearray(packet.payload)
        second += packet.id == 1000
        struct.pack_into("<I", data, 0, 100 * second)  # the set time
        if packet.id == 1000:
            struct.pack_into("<3H", data, 32, second // 3600 % 24, second // 60 % 60, second % 60)
            for lowest_byte in (42, 46, 50, 56, 60):  # of position, height, speed and course
                data[lowest_byte] = chance.randrange(256)
        elif packet.id == 1002:
            for level in range(22, len(data), 6):
                data[level] = data[level] and chance.randint(15, 52)
        yield zodiac.encode(packet.id, bytes(data), packet.flags)


def _varied_sentences(sentences: list[nmea.Sentence]) -> Iterator[bytes]:
    chance = random.Random(1)
    times = [ms for each in sentences if (ms := _time_of(each.fields)) is not None]
    span_s = (max(times, default=0) - min(times, default=0)) // 1000 + 1
    for lap in itertools.count():
        for original in sentences:
            fields, kind = list(original.fields), original.fields[0][2:]
            if (ms := _time_of(fields)) is not None:
                fraction = "".join(fields[_TIME_FIELD[kind]].partition(".")[1:])
                fields[_TIME_FIELD[kind]] = _clock(ms // 1000 + lap * span_s) + fraction
            for at in _NOISY_FIELDS.get(kind, ()):
                whole, _, decimals = fields[at].partition(".") if at < len(fields) else ("",) * 3
                if digits := min(len(decimals), 2):
                    fresh = f"{chance.randrange(10**digits):0{digits}}"
                    fields[at] = f"{whole}.{decimals[:-digits]}{fresh}"
            for at in range(4, len(fields) - 3, 4) if kind == "GSV" else ():
                elevation, azimuth, level = fields[at + 1 : at + 4]
                if elevation.isdecimal() and azimuth.isdecimal():
                    fields[at + 1] = f"{(int(elevation) + lap) % 90:02}"
                    fields[at + 2] = f"{(int(azimuth) + lap) % 360:03}"
                fields[at + 3] = level and str(chance.randint(15, 52))
            line = original.raw[:1] + nmea.encode(*fields)[1:]
            yield line if original.checked else line[:-5] + b"\r\n"


def _time_of(fields: list[str]) -> int | None:
    at = _TIME_FIELD.get(fields[0][2:])
    return nmea.time_ms(fields[at]) if at and at < len(fields) else None


def _clock(seconds: int) -> str:
    return f"{seconds // 3600 % 24:02}{seconds // 60 % 60:02}{seconds % 60:02}"


def cycles(hertz: int, talkers: int = 4) -> Iterator[bytes]:
    """A moving receiver with ten satellites to a constellation, each level new in every cycle."""
    chance = random.Random(1)
    sky = [[(chance.uniform(0, 80), chance.uniform(0, 360)) for _ in range(10)] for _ in _TALKERS]
    lat, lon, main = 50.7964, -1.1077, "GN" if talkers > 1 else "GP"
    for count in itertools.count():
        seconds, part = divmod(count, hertz)
        time = f"{_clock(36_000 + seconds)}.{100 * part // hertz:02}"
        lat, lon = lat + chance.uniform(0, 2e-5), lon + chance.uniform(0, 2e-5)
        place = nmea.format_angle(lat, "NS", 5), nmea.format_angle(lon, "EW", 5)
        speed, course, height = (f"{chance.uniform(low, low + 3):.2f}" for low in (9, 40, 11))
        dops = [f"{chance.uniform(low, low + 0.3):.2f}" for low in (1.5, 0.8, 1.2)]
        out = [
            nmea.encode(f"{main}RMC", time, "A", *place, speed, course, "140325,,,A"),
            nmea.encode(f"{main}GGA", time, *place, 1, 12, dops[1], height, "M,47.0,M,,"),
        ]
        for _, first, system in _TALKERS[:talkers]:
            used = (f"{first + n:02}" for n in range(8))
            out.append(nmea.encode(f"{main}GSA,A,3", *used, ",,,", *dops, system))
        for (talker, first, _), directions in zip(_TALKERS[:talkers], sky, strict=False):
            drift = seconds / 120  # degrees; a satellite crosses the sky in six hours
            rows = [
                f"{first + n:02},{5 + (up + drift) % 80:02.0f},{(around + drift) % 359:03.0f},"
                f"{chance.randint(25, 50)}"
                for n, (up, around) in enumerate(directions)
            ]
            out += [
                nmea.encode(f"{talker}GSV", 3, n + 1, 10, *rows[4 * n : 4 * n + 4])
                for n in range(3)
            ]
        yield b"".join(out)
