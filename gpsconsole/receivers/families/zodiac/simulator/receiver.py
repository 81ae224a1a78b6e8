"""A Zodiac's input: it finds commands in its current protocol, and carries out those in NMEA.

One bad field refuses a whole sentence (manual 3.2). A sentence's checksum is optional.
"""

import math
import re
import struct
from contextlib import suppress
from datetime import datetime
from typing import TypeVar

from gpsconsole.receivers.families.zodiac.simulator import binary_input
from gpsconsole.receivers.families.zodiac.simulator.navigator import Seed
from gpsconsole.receivers.families.zodiac.simulator.output import SYNC, packet
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.receivers.families.zodiac.simulator.unit import PROMPTS, RunningZodiac
from gpsconsole.simulator.host_input import (
    HostInput,
    RefusalError,
    require,
    sentence_in,
    utc_moment,
)
from gpsconsole.wire import nmea

T = TypeVar("T")
_REQUEST, _ACK, _NAK, _IDENTIFIER = 0x0400, 0x0200, 0x0100, 0x003F  # flags in the header
_HEADER = struct.Struct("<5H")
_MOST_DATA_WORDS = 300
_SPACING_S = {1300: 10.0, 1303: 5.0, 1351: 0.1}  # between messages of one kind; otherwise 1 s
_SLACK_S = 0.05 + 1e-6
_LONGEST_SENTENCE = 80  # without its line end
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)")
_STANDARD = ("GGA", "GSA", "GSV", "RMC", "VTG")
_YES_NO = {"A": True, "V": False, "": None}
_ON_UPDATE = {"T": False, "U": True, "": None}
_SPEED_UNITS = {"M": 1.0, "N": nmea.KNOT, "K": 1 / 3.6}


class Zodiac(RunningZodiac):
    def __init__(self, switches: ZodiacSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self._host_input = HostInput()
        self._obeyed_at: dict[int, float] = {}

    def handle(self, data: bytes) -> None:
        if self.busy:
            return
        self.bytes_heard += len(data)
        self._host_input.feed(data)
        if self.asleep or self.config.protocol == "nmea":
            while not self.busy and (line := self._host_input.next_line()):
                self._hear_line(line)
        else:
            while not self.busy and (found := self._next_packet()):
                self._hear_packet(*found)
        if self.busy:
            self._host_input.clear()

    def power_cycle(self) -> None:
        self._host_input.clear()
        self._obeyed_at = {}
        super().power_cycle()

    def _next_packet(self) -> tuple[int, int, bytes] | None:
        """The ID, the flags and the data words of the next message whose checksums are right."""
        heard = self._host_input
        while (at := heard.held.find(SYNC)) >= 0 and len(heard.held) >= at + _HEADER.size:
            heard.take(at)
            _, message_id, words, flags, _ = header = _HEADER.unpack_from(heard.held)
            if words <= _MOST_DATA_WORDS and sum(header) & 0xFFFF == 0:
                if len(heard.held) < _HEADER.size + 2 * (words + bool(words)):
                    return None
                data = heard.held[_HEADER.size : _HEADER.size + 2 * words]
                if heard.held.startswith(whole := packet(message_id, data, flags)):
                    heard.take(len(whole))
                    return message_id, flags, data
            heard.take(1)
        return None

    def _hear_packet(self, message_id: int, flags: int, data: bytes) -> None:
        since = self.now - self._obeyed_at.get(message_id, -math.inf) + _SLACK_S
        old_port, verdict = (self.baud, self.character_format), _NAK
        with suppress(RefusalError):
            require(flags & binary_input.OUTPUT_CONTROL or since >= _SPACING_S.get(message_id, 1))
            binary_input.obey(self, message_id, flags, data)
            self._obeyed_at[message_id], verdict = self.now, _ACK
        # Inferred from section 1.2.4, since no acknowledgement has been captured. It goes out
        # before the port changes.
        if self.switches.acks == "asked" and flags & _REQUEST and flags & verdict:
            echoed = flags & (_IDENTIFIER | _REQUEST * self.switches.echo_request_bit)
            self.baud, self.character_format = old_port
            self.reply(f"ack {message_id}", packet(message_id, flags=verdict | echoed))
            self.baud, self.character_format = self.config.host_port

    def _hear_line(self, line: bytes) -> None:
        sentence, fields = sentence_in(line), []
        if sentence and sentence.given_sum.upper() in ("", sentence.true_sum):
            fields = (
                sentence.fields if len(sentence.raw.rstrip(b"\r\n")) <= _LONGEST_SENTENCE else []
            )
        if self.asleep:
            query = self.switches.wake == "tripmate" and fields == ["IIGPQ", "ASTRAL"]
            answer = line[:-1].removesuffix(b"\r").endswith(PROMPTS[self.switches.wake])
            self.asleep = not (query or answer)
        elif self.config.protocol == "nmea":
            with suppress(RefusalError):
                self._obey_sentence(fields)

    def _obey_sentence(self, fields: list[str]) -> None:
        match fields:
            case ["PRWIIBIT", ""]:
                self.self_test()
            case ["PRWIIPRO", "", "RBIN"]:
                self.set_protocol("binary")
            case ["PRWIILOG", "???", "V", *timing] if len(timing) in (2, 3):
                self.silence()
            case ["PRWIILOG", message, enable, trigger, interval, *rest] if len(rest) <= 1:
                self.set_log(
                    message,
                    enabled=_choice(_YES_NO, enable),
                    on_update=_choice(_ON_UPDATE, trigger.upper()),
                    interval=int(_number(interval, 0, 65535)) if interval else None,
                    offset=int(_number(rest[0], 0, 60)) if any(rest) else None,  # gpsd omits it
                )
            case ["PRWIINIT", reset, "", "", *values] if len(values) == 11:
                seed = _seed(values)
                if _choice(_YES_NO, reset):
                    self.restart()
                self.navigator.seed(seed)
            case [address, message] if address[2:] == "GPQ":
                require(message in _STANDARD or self.switches.queries_proprietary)
                self.query(message)


def _choice(meanings: dict[str, T], text: str) -> T:
    require(text in meanings)
    return meanings[text]


def _number(text: str, low: float, high: float) -> float:
    require(_NUMBER.fullmatch(text) and low <= float(text) <= high)
    return float(text)


def _seed(values: list[str]) -> Seed:
    """Fields 4 to 14 of INIT, under the rules for null fields in table III-11."""
    lat, north, lon, east, altitude, speed, unit, heading, reference, time, date = values
    seed = Seed(height_m=_number(altitude, -50_000, 50_000) if altitude else None)
    if lat or lon:
        require(_NUMBER.fullmatch(lat) and _NUMBER.fullmatch(lon))
        seed = seed._replace(position=nmea.position(lat, north, lon, east))
        require(seed.position)
    if time or date:
        seed = seed._replace(utc=_moment(time, date))
    if speed or heading:
        scale = _choice(_SPEED_UNITS, unit)
        velocity = _number(speed, 0, 1000 / scale) * scale, _number(heading, 0, 360)
        magnetic = _choice({"T": False, "M": True}, reference)
        require(not magnetic or (seed.position and seed.utc))
        seed = seed._replace(velocity=velocity, magnetic=magnetic)
    return seed


def _moment(time: str, date: str) -> datetime:
    require(len(time) == len(date) == 6 and (time + date).isdecimal())
    day, month, year, hour, minute, second = (int(pair) for pair in re.findall("..", date + time))
    return utc_moment(nmea.full_year(year), month, day, hour, minute, second)
