"""Binary input messages (manual 1.2.4, 1.2.6 and 2.2) as commands.

A wrong length, a value out of range or a reserved bit that is set refuses the whole message.
"""

import math
import struct
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from gpsconsole.datums.tables import Datum
from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.model.gpstime import WEEK_S, utc_from_gps
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.receivers.families.zodiac.simulator import commands as do
from gpsconsole.receivers.families.zodiac.simulator.commands import Command, RefusedError, require
from gpsconsole.receivers.families.zodiac.simulator.configuration import (
    BAUDS,
    PARITIES,
    PLATFORMS,
    PRNS,
    USER_DATUMS,
    Port,
)
from gpsconsole.receivers.families.zodiac.simulator.eeprom import Block
from gpsconsole.simulator.engine import GEOID_M

_ROM_DATUMS = range(189)
_MAX_COUNT = 32767
_MAX_RTCM_BYTES = 64
_SPACING_S = {1300: 10.0, 1303: 5.0, 1351: 0.1}
_CONTROL = Flag.QUERY | Flag.LOG | Flag.CONNECT | Flag.DISCONNECT


def spacing_s(packet: Packet) -> float:
    """The least time since the last message of its kind. Output control has no limit."""
    return 0.0 if packet.flags & _CONTROL else _SPACING_S.get(packet.id, 1.0)


def decode(packet: Packet, later: bool) -> list[Command]:
    if packet.flags & _CONTROL:
        return _output_control(packet)
    require(packet.data and int.from_bytes(packet.data[:2], "little") <= _MAX_COUNT)
    body = packet.data[2:]
    if packet.id == 1351:
        require(0 < len(body) <= _MAX_RTCM_BYTES)
        return [do.Corrections(arrived=True)]
    inputs = _LATER_INPUTS if later else _INPUTS
    require(packet.id in inputs)
    layout, read = inputs[packet.id]
    return read(*_unpack(layout, body))


def _unpack(layout: str, data: bytes) -> tuple[Any, ...]:
    require(len(data) == struct.calcsize("<" + layout))
    return struct.unpack("<" + layout, data)


def _bits(word: int, count: int) -> list[bool]:
    """The low bits of a word whose other bits are reserved."""
    require(word >> count == 0)
    return [bool(word >> bit & 1) for bit in range(count)]


def _output_control(packet: Packet) -> list[Command]:
    connect, disconnect = bool(packet.flags & Flag.CONNECT), bool(packet.flags & Flag.DISCONNECT)
    require(not (connect and disconnect))
    if packet.id == ALL_MESSAGES:
        require(disconnect and not packet.data)
        return [do.Silence()]
    message, enabled = str(packet.id), connect if connect or disconnect else None
    commands: list[Command] = [do.Query(message)] if packet.flags & Flag.QUERY else []
    if packet.flags & Flag.LOG:
        trigger, interval, offset = _unpack("3H", packet.data)
        require(trigger <= 1 and offset <= 60)
        return [*commands, do.SetLog(message, enabled, trigger == 1, interval, offset)]
    require(not packet.data)
    return commands if enabled is None else [*commands, do.SetLog(message, enabled)]


def _seed(control: int, week: int, second: int, *rest: int) -> list[Command]:
    force, has_gps, has_utc, has_place, has_height, moves, magnetic, climbs = _bits(control, 8)
    day, month, year, hour, minute, utc_second, lat, lon, height, speed, course, climb = rest
    seed = do.Seed(magnetic=magnetic, force_time=force)
    if has_gps:
        require(week <= _MAX_COUNT and second < WEEK_S)
        seed = seed._replace(utc=utc_from_gps(week * WEEK_S + second))
    elif has_utc:
        require(1980 <= year <= 2079)
        try:
            moment = datetime(year, month, day, hour, minute, utc_second, tzinfo=UTC)
        except ValueError:
            raise RefusedError from None
        seed = seed._replace(utc=moment)
    if has_place:
        # In 1e-8 rad, as in 1000: the manual's 1e-9 would overflow past 123 degrees.
        require(abs(lat) <= 157_079_633 and abs(lon) <= 314_159_266)
        north, east = math.degrees(lat / 1e8), math.degrees(lon / 1e8)
        seed = seed._replace(position=(north, east))
    if has_height:
        require(abs(height) <= 5_000_000)
        seed = seed._replace(height_m=height / 100)
    if moves:
        require(0 <= speed <= 100_000 and course <= 6283)
        seed = seed._replace(velocity=(speed / 100, math.degrees(course / 1000)))
    if climbs:
        require(abs(climb) <= 30_000)
        seed = seed._replace(climb=climb / 100)
    return [seed]


def _user_datum(
    number: int, axis: int, axis_part: int, flattening: int, flattening_part: int, *shift: int
) -> list[Command]:
    require(number in USER_DATUMS and 6_300_000 <= axis <= 6_400_000 and axis_part <= 9999)
    require(280 <= flattening <= 320 and flattening_part < 10**9)
    require(max(map(abs, shift)) <= 900_000_000)
    x, y, z = (each / 100 for each in shift)
    shape = axis + axis_part / 1e4, flattening + flattening_part / 1e9
    return [do.DefineDatum(number, Datum(str(number), "User", "", *shape, (x, y, z)))]


def _datum(number: int) -> list[Command]:
    require(number in _ROM_DATUMS or number in USER_DATUMS)
    return [do.Change(Block.DATUM, {"datum": number})]


def _elevation_mask(milliradians: int) -> list[Command]:
    require(abs(milliradians) <= 1571)
    return [do.Change(Block.ELEVATION_MASK, {"elevation_mask": milliradians})]


def _candidates(included: int, control: int) -> list[Command]:
    [store] = _bits(control, 1)
    excluded = tuple(prn for prn in PRNS if not included >> (prn - 1) & 1)
    return [do.Change(Block.CANDIDATES if store else None, {"excluded_satellites": excluded})]


def _dgps(control: int, timeout: int) -> list[Command]:
    disable, reset = _bits(control, 2)
    require(timeout <= _MAX_COUNT)
    change = do.Change(Block.DGPS, {"dgps": not disable, "dgps_timeout": timeout})
    return [change, do.Corrections(arrived=False)] if reset else [change]


def _cold_start(control: int, timeout: int) -> list[Command]:
    [disable] = _bits(control, 1)
    require(timeout <= _MAX_COUNT)
    return [do.Change(Block.COLD_START, {"cold_start": not disable, "cold_start_timeout": timeout})]


def _validity(control: int, satellites: int, horizontal: int, vertical: int) -> list[Command]:
    require_3d, require_dgps = _bits(control, 2)
    require(satellites <= 12 and max(horizontal, vertical) <= 100_000)
    values = {
        "require_3d": require_3d,
        "require_dgps": require_dgps,
        "min_satellites": satellites,
        "max_horizontal_error": horizontal,
        "max_vertical_error": vertical,
    }
    return [do.Change(Block.VALIDITY, values)]


def _later_validity(control: int, *limits: int) -> list[Command]:
    criteria = do.Change(Block.VALIDITY, {"dead_reckoning": control >> 2 & 7})
    return [*_validity(control & ~0x1C, *limits), criteria]


def _antenna(control: int) -> list[Command]:
    return [do.Change(Block.ANTENNA, {"active_antenna": _bits(control, 1)[0]})]


def _altitude(control: int, altitude: int, deviation: int) -> list[Command]:
    _force, above_sea, _store_ram, store_eeprom, clear_ram, clear_eeprom = _bits(control, 6)
    require(abs(altitude) <= 5_000_000 and deviation <= 1_000_000)
    if clear_ram or clear_eeprom:
        return [do.EnterAltitude(None, in_ram=clear_ram, in_eeprom=clear_eeprom)]
    height_m = altitude / 100 + (GEOID_M if above_sea else 0)
    return [do.EnterAltitude(height_m, in_ram=True, in_eeprom=store_eeprom)]


def _platform(code: int) -> list[Command]:
    require(code < len(PLATFORMS))
    return [do.Change(Block.PLATFORM, {"platform": PLATFORMS[code]})]


def _navigation(control: int, *reserved: int) -> list[Command]:
    require(not any(reserved))
    keys = ("held_altitude", "track_smoothing", "position_pinning", "measurement_filtering")
    values = {key: not off for key, off in zip(keys, _bits(control, 4), strict=True)}
    return [do.Change(Block.NAVIGATION, values)]


def _later_navigation(control: int, *reserved: int) -> list[Command]:
    return [*_navigation(control & ~0x10, *reserved), do.LaterNavigation(bool(control & 0x10))]


def _self_test(reserved: int) -> list[Command]:
    require(reserved == 0)
    return [do.SelfTest()]


def _restart(control: int) -> list[Command]:
    ram, eeprom, clock = _bits(control & 0x7FFF, 3)
    return [do.Restart(ram, eeprom, clock, cold=bool(control & 0x8000))]


def _ports(control: int, *words: int) -> list[Command]:
    host, aux = _bits(control, 2)
    return [do.SetPorts(_port(*words[:6]) if host else None, _port(*words[6:]) if aux else None)]


def _port(width: int, stop: int, parity: int, code: int, before: int, after: int) -> Port:
    # Code 0, a custom speed, depends on a processor clock that the manual does not give.
    require(width <= 1 and stop <= 1 and parity <= 2 and 1 <= code <= 7)
    require(before <= 255 and after <= 7)
    return Port(BAUDS[code - 1], CharacterFormat(7 + width, PARITIES[parity], 1 + stop))


def _protocol(reserved: int, code: int) -> list[Command]:
    require(reserved == 0 and code <= 1)
    return [do.SetProtocol("nmea" if code else "binary")]


# The layout of the words after the sequence number, and what reads them.
_INPUTS: dict[int, tuple[str, Callable[..., list[Command]]]] = {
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
_LATER_INPUTS = {key: entry for key, entry in _INPUTS.items() if key != 1218}
_LATER_INPUTS[1217] = ("HHII", _later_validity)
_LATER_INPUTS[1221] = ("8H", _later_navigation)
