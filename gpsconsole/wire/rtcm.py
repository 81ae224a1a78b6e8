"""RTCM corrections, in versions 3 and 2.

Version 3 has frames: D3, six zero bits, a ten-bit length, the message, and a CRC-24Q.

In version 2, a byte of the form 01xxxxxx carries six bits, usually lowest first. Thirty bits are a
word: 24 of data and six of parity (IS-GPS-200, 20.3.5.2). A message is two header words and up to
31 more, and may start at any bit. Letters have the same form, so only parity tells them apart.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Description, Framing, Row

_LONGEST_FRAME = 1029
_POLYNOMIAL = 0x1864CFB
_HEADER_BYTES = _CRC_BYTES = 3
_TITLES = {
    **dict.fromkeys(range(1001, 1005), "GPS observations"),
    **dict.fromkeys((1005, 1006), "Station position"),
    **dict.fromkeys((1007, 1008), "Antenna description"),
    **dict.fromkeys(range(1009, 1013), "GLONASS observations"),
    1033: "Receiver and antenna description",
    1230: "GLONASS code-phase biases",
}
_EPHEMERIDES = {1019: "GPS", 1020: "GLONASS", 1041: "NavIC", 1042: "BeiDou", 1044: "QZSS"}
_EPHEMERIDES |= {1045: "Galileo", 1046: "Galileo"}
_MSM_SYSTEMS = dict(
    enumerate(("GPS", "GLONASS", "Galileo", "SBAS", "QZSS", "BeiDou", "NavIC"), 107)
)


@cache
def _crc_masks() -> list[int]:
    """For each bit of the CRC, the highest first: which bits of a message flip it."""
    remainders = [_POLYNOMIAL & 0xFFFFFF]
    while len(remainders) < 8 * _LONGEST_FRAME:
        last = remainders[-1]
        remainders.append(last << 1 ^ (_POLYNOMIAL if last & 0x800000 else 0))
    digits = "".join(f"{each:024b}" for each in reversed(remainders))
    return [int(digits[bit::24], 2) for bit in range(24)]


def crc24q(data: bytes) -> int:
    """Of at most one frame. It takes 24 steps, where a table would take one for each byte."""
    message, crc = int.from_bytes(data), 0
    for mask in _crc_masks():
        crc += crc + ((message & mask).bit_count() & 1)
    return crc


def encode(payload: bytes) -> bytes:
    """A whole frame. The payload begins with its twelve-bit message number."""
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + crc24q(body).to_bytes(_CRC_BYTES, "big")


def _number(payload: bytes) -> int:
    return int.from_bytes(payload[:2], "big") >> 4


def msm_system(number: int) -> str | None:
    return _MSM_SYSTEMS.get(number // 10) if 1 <= number % 10 <= 7 else None


def _field(frame: BinaryFrame, first: int, width: int) -> int:
    bits_after = 8 * len(frame.payload) - first - width
    return int.from_bytes(frame.payload) >> bits_after & (1 << width) - 1


def station_position(frame: object) -> tuple[float, float, float] | None:
    """A base's earth-centred position in metres, if this is its message 1005 or 1006."""
    is_station = isinstance(frame, BinaryFrame) and is_rtcm(frame) and frame.id in (1005, 1006)
    if not (isinstance(frame, BinaryFrame) and is_station and len(frame.payload) >= 19):
        return None
    x, y, z = (_field(frame, at, 38) - (_field(frame, at, 1) << 38) for at in (34, 74, 114))
    return x / 10_000, y / 10_000, z / 10_000


class Rtcm3(Framing):
    name = "RTCM 3"
    sync = b"\xd3"

    def length(self, data: bytes, at: int) -> int:
        head = data[at : at + 5]
        if len(head) > 1 and head[1] > 3:
            return FALSE_START
        if len(head) < 5:
            return NEED_MORE
        size, number = head[1] << 8 | head[2], _number(head[3:])
        # An empty frame keeps a link alive. Other numbers than these have never been assigned.
        if size == 0 or (size > 1 and (0 < number <= 100 or 1000 < number < 1400 or number > 4000)):
            return _HEADER_BYTES + size + _CRC_BYTES
        return FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if crc24q(raw):
            return None
        payload = raw[_HEADER_BYTES:-_CRC_BYTES]
        number = _number(payload)
        return BinaryFrame(self, number, f"RTCM-{number}", payload, raw)

    def title(self, frame: BinaryFrame) -> str:
        return f"{frame.name} {subject(frame.id)}"

    def describe(self, frame: BinaryFrame) -> Description:
        title, rows = super().describe(frame)
        if len(frame.payload) >= 3 and (frame.id in _TITLES or msm_system(frame.id)):
            rows.append(Row("Station", str(_field(frame, 12, 12))))
        for axis, metres in zip("XYZ", station_position(frame) or (), strict=False):
            rows.append(Row(f"ECEF {axis}", f"{metres:.4f}", "m"))
        if len(frame.payload) >= 18 and msm_system(frame.id):
            rows.append(Row("Satellites", str(_field(frame, 73, 64).bit_count())))
        return Description(title, rows)


RTCM3 = Rtcm3()


def is_rtcm(frame: object) -> bool:
    """Corrections are no noise, but neither do they show that a receiver is on the line."""
    return isinstance(frame, BinaryFrame) and frame.framing is RTCM3


def subject(number: int) -> str:
    """What a message of this type holds."""
    if system := msm_system(number):
        return f"{system} observations (MSM{number % 10})"
    if number in _EPHEMERIDES:
        return f"{_EPHEMERIDES[number]} ephemeris"
    return _TITLES.get(number, "Corrections" if number else "Filler")


def observed_system(number: int) -> str | None:
    """The constellation whose measurements a message of this type holds."""
    if 1001 <= number <= 1004:
        return "GPS"
    return "GLONASS" if 1009 <= number <= 1012 else msm_system(number)


# Version 2

_WORD_BITS = 30
_DATA_MASK = 0xFF_FFFF
_PREAMBLE = re.compile("01100110|10011001")  # as sent, or inverted
_PREAMBLE_BITS = 8
_Z_COUNTS_IN_AN_HOUR = 6000
# Noise passes for a shorter message about once a megabyte, so one must follow another message.
_FEWEST_WORDS_ALONE = 4
# For each parity bit, the bits that it covers: the previous word's last two, then 24 of data.
_PARITY_MASKS = (0x2EC7CD2, 0x1763E69, 0x2BB1F34, 0x15D8F9A, 0x1AEC7CD, 0x22DEA27)


class _Message(NamedTuple):
    end: int
    """The position in the stream, in bits."""
    msb_first: bool
    previous: int
    """The two bits before the message, as its first word implies them."""
    words: list[int]


class Rtcm2Filter:
    """Picks whole, valid messages of version 2 out of a stream, however it is split.

    A word's parity and polarity depend on the last two bits of the word before it. Dropping
    anything would therefore spoil the next message, so messages are encoded afresh, in the bit
    order in which they came. A clean stream that starts on a byte comes out unchanged.
    """

    def __init__(self) -> None:
        self._decoders = (_Decoder(msb_first=False), _Decoder(msb_first=True))
        self._previous: int | None = None
        self._received = self._passed = 0

    @property
    def dropped(self) -> int:
        """The bytes so far that belong to no valid message. Line ends do not count."""
        held = max(decoder.held_bits for decoder in self._decoders)
        return max(self._received - self._passed - (held + 5) // 6, 0)

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that `data` completes."""
        self._received += len(data) - data.count(b"\r") - data.count(b"\n")
        found = sorted(message for decoder in self._decoders for message in decoder.feed(data))
        messages = [self._encode(message) for message in found]
        self._passed += sum(map(len, messages))
        return messages

    def finish(self) -> list[bytes]:
        """The stream has ended, so an unfinished message is dropped."""
        self._decoders = (_Decoder(msb_first=False), _Decoder(msb_first=True))
        return []

    def _encode(self, message: _Message) -> bytes:
        previous = message.previous if self._previous is None else self._previous
        bits = ""
        for data in message.words:
            word = _encode_word(data, previous)
            bits, previous = f"{bits}{word:030b}", word & 3
        self._previous = previous
        step = 1 if message.msb_first else -1
        return bytes(0x40 | int(bits[at : at + 6][::step], 2) for at in range(0, len(bits), 6))


class _Decoder:
    """Finds the messages of one bit order."""

    def __init__(self, msb_first: bool) -> None:
        self._msb_first = msb_first
        step = 1 if msb_first else -1
        self._bits_of = [f"{b & 63:06b}"[::step] if b >> 6 == 1 else "" for b in range(256)]
        self._bits = ""
        self._position = 0
        self._last_end = 0

    @property
    def held_bits(self) -> int:
        return len(self._bits)

    def feed(self, data: bytes) -> Iterator[_Message]:
        bits, at = self._bits + "".join([self._bits_of[byte] for byte in data]), 0
        while match := _PREAMBLE.search(bits, at):
            at = match.start()
            try:
                message = self._message_at(bits, at)
            except EOFError:
                break
            if message:
                self._last_end, at = message.end, message.end - self._position
                yield message
            else:
                at += 1
        else:
            at = max(at, len(bits) - _PREAMBLE_BITS + 1)
        self._bits, self._position = bits[at:], self._position + at

    def _message_at(self, bits: str, start: int) -> _Message | None:
        """None if no valid message starts here. Raises EOFError if more bits must tell."""
        # The preamble's polarity gives one of the two bits before it; the other may be either.
        inverted = int(bits[start])
        for previous in (inverted, inverted | 2):
            words = _read_words(bits, start, previous)
            follows_a_message = self._position + start == self._last_end
            if words and (follows_a_message or len(words) >= _FEWEST_WORDS_ALONE):
                end = self._position + start + _WORD_BITS * len(words)
                return _Message(end, self._msb_first, previous, words)
        return None


def _read_words(bits: str, at: int, previous: int) -> list[int] | None:
    """The data of each word of a message, or None if a check fails."""
    words: list[int] = []
    length = 2
    while len(words) < length:
        if at + _WORD_BITS > len(bits):
            raise EOFError
        word = int(bits[at : at + _WORD_BITS], 2)
        data = word >> 6 ^ (_DATA_MASK if previous & 1 else 0)
        if _encode_word(data, previous) != word:
            return None
        words.append(data)
        at, previous = at + _WORD_BITS, word & 3
        if len(words) == 2:
            if data >> 11 >= _Z_COUNTS_IN_AN_HOUR:
                return None
            length += data >> 3 & 31
    return words


def _encode_word(data: int, previous: int) -> int:
    covered, word = previous << 24 | data, data ^ (_DATA_MASK if previous & 1 else 0)
    for mask in _PARITY_MASKS:
        word = word << 1 | (covered & mask).bit_count() & 1
    return word
