"""A Zodiac's input: finding commands in its current protocol, and carrying them out.

One bad field refuses a whole sentence (manual 3.2), and a sentence's checksum is optional. A wrong
length, a value out of range or a reserved bit that is set refuses a whole binary message (1.2.4,
1.2.6, 2.2). So each function checks everything before it changes anything.
"""

import math
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeVar

from gpsconsole.datums.tables import Datum
from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.model.gpstime import WEEK_S, utc_from_gps
from gpsconsole.receivers.families.zodiac.simulator import configuration
from gpsconsole.receivers.families.zodiac.simulator.configuration import USER_DATUMS, Block, Port
from gpsconsole.receivers.families.zodiac.simulator.navigator import Seed
from gpsconsole.receivers.families.zodiac.simulator.output import SYNC, packet
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.receivers.families.zodiac.simulator.unit import PROMPTS, RunningZodiac
from gpsconsole.simulator import host_input
from gpsconsole.simulator.engine import GEOID_M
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

_DISCONNECT, _CONNECT, _LOG, _QUERY = 0x8000, 0x4000, 0x2000, 0x0800  # flags in the header
OUTPUT_CONTROL = _DISCONNECT | _CONNECT | _LOG | _QUERY
_ALL_MESSAGES = 0xFFFF
_ROM_DATUMS = range(189)
_MAX_COUNT = 32767
_MAX_RTCM_BYTES = 64


class Zodiac(RunningZodiac):
    def __init__(self, switches: ZodiacSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self._host_input = host_input.HostInput()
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
        with suppress(host_input.RefusalError):
            host_input.require(flags & OUTPUT_CONTROL or since >= _SPACING_S.get(message_id, 1))
            obey(self, message_id, flags, data)
            self._obeyed_at[message_id], verdict = self.now, _ACK
        # Inferred from section 1.2.4, since no acknowledgement has been captured. It goes out
        # before the port changes.
        if self.switches.acks == "asked" and flags & _REQUEST and flags & verdict:
            echoed = flags & (_IDENTIFIER | _REQUEST * self.switches.echo_request_bit)
            self.baud, self.character_format = old_port
            self.reply(f"ack {message_id}", packet(message_id, flags=verdict | echoed))
            self.baud, self.character_format = self.config.host_port

    def _hear_line(self, line: bytes) -> None:
        sentence, fields = host_input.sentence_in(line), []
        if sentence and sentence.given_sum.upper() in ("", sentence.true_sum):
            fields = (
                sentence.fields if len(sentence.raw.rstrip(b"\r\n")) <= _LONGEST_SENTENCE else []
            )
        if self.asleep:
            query = self.switches.wake == "tripmate" and fields == ["IIGPQ", "ASTRAL"]
            answer = line[:-1].removesuffix(b"\r").endswith(PROMPTS[self.switches.wake])
            self.asleep = not (query or answer)
        elif self.config.protocol == "nmea":
            with suppress(host_input.RefusalError):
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
                seed = _seed_in_sentence(values)
                if _choice(_YES_NO, reset):
                    self.restart()
                self.navigator.seed(seed)
            case [address, message] if address[2:] == "GPQ":
                host_input.require(message in _STANDARD or self.switches.queries_proprietary)
                self.query(message)


def _choice(meanings: dict[str, T], text: str) -> T:
    host_input.require(text in meanings)
    return meanings[text]


def _number(text: str, low: float, high: float) -> float:
    host_input.require(_NUMBER.fullmatch(text) and low <= float(text) <= high)
    return float(text)


def _seed_in_sentence(values: list[str]) -> Seed:
    """Fields 4 to 14 of INIT, under the rules for null fields in table III-11."""
    lat, north, lon, east, altitude, speed, unit, heading, reference, time, date = values
    seed = Seed(height_m=_number(altitude, -50_000, 50_000) if altitude else None)
    if lat or lon:
        host_input.require(_NUMBER.fullmatch(lat) and _NUMBER.fullmatch(lon))
        seed = seed._replace(position=nmea.position(lat, north, lon, east))
        host_input.require(seed.position)
    if time or date:
        seed = seed._replace(utc=_moment(time, date))
    if speed or heading:
        scale = _choice(_SPEED_UNITS, unit)
        velocity = _number(speed, 0, 1000 / scale) * scale, _number(heading, 0, 360)
        magnetic = _choice({"T": False, "M": True}, reference)
        host_input.require(not magnetic or (seed.position and seed.utc))
        seed = seed._replace(velocity=velocity, magnetic=magnetic)
    return seed


def _moment(time: str, date: str) -> datetime:
    host_input.require(len(time) == len(date) == 6 and (time + date).isdecimal())
    day, month, year, hour, minute, second = (int(pair) for pair in re.findall("..", date + time))
    return host_input.utc_moment(nmea.full_year(year), month, day, hour, minute, second)


def obey(unit: RunningZodiac, message_id: int, flags: int, data: bytes) -> None:
    if flags & OUTPUT_CONTROL:
        _output_control(unit, message_id, flags, data)
        return
    host_input.require(data and int.from_bytes(data[:2], "little") <= _MAX_COUNT)
    if message_id == 1351:
        host_input.require(0 < len(data) - 2 <= _MAX_RTCM_BYTES)
        _set_corrections(unit, unit.now)
        return
    host_input.require(message_id in _INPUTS and not (message_id == 1218 and unit.switches.later))
    layout, carry_out = _INPUTS[message_id]
    carry_out(unit, *_unpack(layout, data[2:]))


def _unpack(layout: str, data: bytes) -> tuple[Any, ...]:
    host_input.require(len(data) == struct.calcsize("<" + layout))
    return struct.unpack("<" + layout, data)


def _bits(word: int, count: int) -> list[bool]:
    """The low bits of a word whose other bits are reserved."""
    host_input.require(word >> count == 0)
    return [bool(word >> bit & 1) for bit in range(count)]


def _output_control(unit: RunningZodiac, message_id: int, flags: int, data: bytes) -> None:
    connect, disconnect = bool(flags & _CONNECT), bool(flags & _DISCONNECT)
    host_input.require(not (connect and disconnect))
    if message_id == _ALL_MESSAGES:
        host_input.require(disconnect and not data)
        unit.silence()
        return
    message, enabled = str(message_id), connect if connect or disconnect else None
    if flags & _LOG:
        trigger, interval, offset = _unpack("3H", data)
        host_input.require(trigger <= 1 and offset <= 60)
        unit.set_log(
            message, enabled=enabled, on_update=trigger == 1, interval=interval, offset=offset
        )
    else:
        host_input.require(not data)
        unit.set_log(message, enabled=enabled)
    if flags & _QUERY:
        unit.query(message)


def _set_corrections(unit: RunningZodiac, arrived_at: float | None) -> None:
    unit.navigator.corrected_at = arrived_at
    unit.schedule.updated("1005")


def _seed(unit: RunningZodiac, control: int, week: int, second: int, *rest: int) -> None:
    force, has_gps, has_utc, has_place, has_height, moves, magnetic, climbs = _bits(control, 8)
    day, month, year, hour, minute, utc_second, lat, lon, height, speed, course, climb = rest
    seed = Seed(magnetic=magnetic, force_time=force)
    if has_gps:
        host_input.require(week <= _MAX_COUNT and second < WEEK_S)
        seed = seed._replace(utc=utc_from_gps(week * WEEK_S + second))
    elif has_utc:
        host_input.require(1980 <= year <= 2079)
        seed = seed._replace(utc=host_input.utc_moment(year, month, day, hour, minute, utc_second))
    if has_place:
        # In 1e-8 rad, as in 1000: the manual's 1e-9 would overflow past 123 degrees.
        host_input.require(abs(lat) <= 157_079_633 and abs(lon) <= 314_159_266)
        seed = seed._replace(position=(math.degrees(lat / 1e8), math.degrees(lon / 1e8)))
    if has_height:
        host_input.require(abs(height) <= 5_000_000)
        seed = seed._replace(height_m=height / 100)
    if moves:
        host_input.require(0 <= speed <= 100_000 and course <= 6283)
        seed = seed._replace(velocity=(speed / 100, math.degrees(course / 1000)))
    if climbs:
        host_input.require(abs(climb) <= 30_000)
        seed = seed._replace(climb=climb / 100)
    unit.navigator.seed(seed)


def _user_datum(unit: RunningZodiac, number: int, *words: int) -> None:
    axis, axis_part, flattening, flattening_part, *shift = words
    host_input.require(
        number in USER_DATUMS and 6_300_000 <= axis <= 6_400_000 and axis_part <= 9999
    )
    host_input.require(280 <= flattening <= 320 and flattening_part < 10**9)
    host_input.require(max(map(abs, shift)) <= 900_000_000)
    x, y, z = (each / 100 for each in shift)
    shape = axis + axis_part / 1e4, flattening + flattening_part / 1e9
    datum = Datum(str(number), "User", "", *shape, (x, y, z))
    unit.keep(Block.USER_DATUMS, user_datums={**unit.config.user_datums, number: datum})


def _datum(unit: RunningZodiac, number: int) -> None:
    defined = USER_DATUMS if unit.switches.undefined_datum == "taken" else unit.config.user_datums
    host_input.require(number in _ROM_DATUMS or number in defined)
    unit.change(Block.DATUM, datum=number)


def _elevation_mask(unit: RunningZodiac, milliradians: int) -> None:
    host_input.require(abs(milliradians) <= 1571)
    unit.change(Block.ELEVATION_MASK, elevation_mask=milliradians)


def _candidates(unit: RunningZodiac, included: int, control: int) -> None:
    [store] = _bits(control, 1)
    excluded = tuple(prn for prn in configuration.PRNS if not included >> (prn - 1) & 1)
    unit.change(Block.CANDIDATES if store else None, excluded_satellites=excluded)


def _dgps(unit: RunningZodiac, control: int, timeout: int) -> None:
    disable, reset = _bits(control, 2)
    host_input.require(timeout <= _MAX_COUNT)
    unit.change(Block.DGPS, dgps=not disable, dgps_timeout=timeout)
    if reset:
        _set_corrections(unit, None)


def _cold_start(unit: RunningZodiac, control: int, timeout: int) -> None:
    [disable] = _bits(control, 1)
    host_input.require(timeout <= _MAX_COUNT)
    unit.change(Block.COLD_START, cold_start=not disable, cold_start_timeout=timeout)


def _validity(unit: RunningZodiac, control: int, satellites: int, across: int, up: int) -> None:
    require_3d, require_dgps, *_ = _bits(control, 5 if unit.switches.later else 2)
    host_input.require(satellites <= 12 and max(across, up) <= 100_000)
    limits = {
        "max_horizontal_error": across,
        "max_vertical_error": up,
        "min_satellites": satellites,
    }
    unit.change(Block.VALIDITY, require_3d=require_3d, require_dgps=require_dgps, **limits)
    if unit.switches.later:
        unit.change(Block.VALIDITY, dead_reckoning=control >> 2)


def _antenna(unit: RunningZodiac, control: int) -> None:
    unit.change(Block.ANTENNA, active_antenna=_bits(control, 1)[0])


def _altitude(unit: RunningZodiac, control: int, altitude: int, deviation: int) -> None:
    _force, above_sea, _store_ram, store_eeprom, clear_ram, clear_eeprom = _bits(control, 6)
    host_input.require(abs(altitude) <= 5_000_000 and deviation <= 1_000_000)
    clears = clear_ram or clear_eeprom
    height_m = None if clears else altitude / 100 + (GEOID_M if above_sea else 0)
    if clear_ram or not clears:
        unit.keep(None, entered_height_m=height_m)
    if clear_eeprom or (store_eeprom and not clears):
        unit.eeprom.store(Block.ALTITUDE, {"entered_height_m": height_m})


def _platform(unit: RunningZodiac, code: int) -> None:
    host_input.require(code < len(configuration.PLATFORMS))
    unit.change(Block.PLATFORM, platform=configuration.PLATFORMS[code])


def _navigation(unit: RunningZodiac, control: int, *reserved: int) -> None:
    switches, bits = unit.switches, _bits(control, 5 if unit.switches.later else 4)
    host_input.require(not any(reserved))
    keys = ("held_altitude", "track_smoothing", "position_pinning", "measurement_filtering")
    unit.change(Block.NAVIGATION, **{key: not off for key, off in zip(keys, bits, strict=False)})
    if switches.later:
        unit.keep(Block.NAVIGATION, jamming_bit=bits[4] != switches.jamming_inverted)
    if switches.later and switches.clears_threshold:
        unit.keep(Block.NAVIGATION, cn0_threshold=0)


def _self_test(unit: RunningZodiac, reserved: int) -> None:
    host_input.require(reserved == 0)
    unit.self_test()


def _restart(unit: RunningZodiac, control: int) -> None:
    ram, eeprom, clock = _bits(control & 0x7FFF, 3)
    unit.forget(ram, clock, eeprom, cold=bool(control & 0x8000))
    unit.restart()


def _ports(unit: RunningZodiac, control: int, *words: int) -> None:
    host, aux = _bits(control, 2)
    unit.set_ports(_port(*words[:6]) if host else None, _port(*words[6:]) if aux else None)


def _port(width: int, stop: int, parity: int, code: int, before: int, after: int) -> Port:
    # Code 0, a custom speed, depends on a processor clock that the manual does not give.
    host_input.require(width <= 1 and stop <= 1 and parity <= 2 and 1 <= code <= 7)
    host_input.require(before <= 255 and after <= 7)
    framing = CharacterFormat(7 + width, configuration.PARITIES[parity], 1 + stop)
    return Port(configuration.BAUDS[code - 1], framing)


def _protocol(unit: RunningZodiac, reserved: int, code: int) -> None:
    host_input.require(reserved == 0 and code <= 1)
    unit.set_protocol("nmea" if code else "binary")


# The layout of the words after the sequence number, and what carries them out.
_INPUTS: dict[int, tuple[str, Callable[..., None]]] = {
    1200: ("HHI6H4iHh", _seed),
    1210: ("HIHHI3i", _user_datum),
    1211: ("H", _datum),
    1212: ("h", _elevation_mask),
    1213: ("IH", _candidates),
    1214: ("HH", _dgps),
    1216: ("HH", _cold_start),
    1217: ("HHII", _validity),
    1218: ("H", _antenna),
    1219: ("HiI", _altitude),  # inferred: the deviation needs two words, the table gives one
    1220: ("H", _platform),
    1221: ("8H", _navigation),
    1300: ("H", _self_test),
    1303: ("H", _restart),
    1330: ("13H", _ports),
    1331: ("HH", _protocol),
}
