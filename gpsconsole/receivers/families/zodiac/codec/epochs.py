"""Zodiac binary messages to epochs.

These messages come every second, so `struct` reads them, at a tenth of the cost of their layouts.
"""

import math
from functools import partial
from struct import Struct
from typing import Any

from gpsconsole.model.epoch import DAY_MS, Satellite
from gpsconsole.model.geodesy import dilution, from_ecef
from gpsconsole.receivers.families.zodiac import DATUM_TABLE
from gpsconsole.receivers.families.zodiac.codec.messages import OUTPUTS
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame, PartialEpoch
from gpsconsole.wire.lookup import Lookup

# The set time, which is the receiver's uptime, counts hundredths of a second.
_SAME_CYCLE = 50
_STALE = 6500
_SKY_STALE = 60_000  # 1003 may come only when its list changes; by then a satellite has moved 5°
_RECEIVER_ID, _TIME_MARK = 1011, 1108
_RAD = 180 / math.pi

_SIZES = {number: OUTPUTS[number].size for number in (1000, 1001, 1002, 1003, 1005, 1009)}
_SET_TIME = Struct("<I").unpack_from
_TIME = {1000: Struct("<26x6HI").unpack_from, 1001: Struct("<24x6HI").unpack_from}
# Why the solution is invalid, its type, the satellites used; then the datum and the two errors.
_ECEF_STATUS = Struct("<8x3H50xHII").unpack_from
# The same, with the polar flag, the position and the motion in between.
_GEODETIC = Struct("<8x4H26x3ihIHhhHII").unpack_from
_ECEF = {1001: Struct("<40x6i").unpack_from, 1009: Struct("<8x6i").unpack_from}
_CHANNELS = Struct("<3H").iter_unpack
_VISIBLE = Struct("<16xH" + "Hhh" * 12).unpack_from
_LEAP = Struct("<20xhIH").unpack_from
_DGPS = Struct("<8xHH").unpack_from
_INVALID, _ALTITUDE_USED, _DIFFERENTIAL = 0b11111, 0b10, 0b100
_USED, _EPHEMERIS, _TRACKED = 0b1, 0b10, 0b100
_HEARD = _EPHEMERIS | _TRACKED

_Values = dict[str, Any]
_Latest = dict[int, tuple[int, bytes]]
"""The set time and the data of each message."""
_NOTHING: _Values = {}
_new = tuple.__new__  # skips NamedTuple's Python-level constructor


def _datum_code(number: int) -> str:
    if number == 0:
        return "WGS84"  # nearly every log's datum, so the tables are loaded only for another
    from gpsconsole.datums.tables import datum_table

    entry = datum_table(DATUM_TABLE).get(number)
    return entry.datum.code if entry else f"user {number}"


_DATUM = Lookup(_datum_code)
_DATE = Lookup[tuple[int, int, int], nmea.Date](lambda date: nmea.calendar_date(*date))


class ZodiacCycles:
    """Keeps the latest of each message. Their set time groups them."""

    def __init__(self) -> None:
        self._latest: _Latest = {}
        self._solution_id = 0
        self._set_time = -math.inf
        self._cycle = 0
        self._time_mark = b""
        self._news: _Values | None = None
        """The state of UTC, which goes out with the next fix."""

    def read(self, frame: BinaryFrame) -> PartialEpoch | None:
        number, data = frame.id, frame.payload
        if number == _TIME_MARK and len(data) >= 28:
            if data[20:28] != self._time_mark:  # it comes every second, and seldom changes
                self._time_mark, self._news = data[20:28], _state_of_utc(data)
            return None
        if len(data) < _SIZES.get(number, 1000):
            return PartialEpoch({"announced_start": True}) if number == _RECEIVER_ID else None
        [set_time] = _SET_TIME(data)
        if number == self._solution_id == 1000 or abs(set_time - self._set_time) > _SAME_CYCLE:
            self._cycle += 1
            self._solution_id, self._set_time, self._latest = 0, set_time, self._latest.copy()
        self._latest[number] = set_time, data
        if number != 1000 and (number != 1001 or self._solution_id):
            return _new(PartialEpoch, (_NOTHING, self._cycle, False, None))
        self._solution_id = number
        day, month, year, hours, minutes, seconds, ns = _TIME[number](data)
        # The nanoseconds are often 999999999: truncating them would lose a second.
        millis = (ns + 500_000) // 1_000_000 if ns < 10**9 else 1000
        date, time_ms = _DATE[day, month, year], nmea.clock_ms(hours, minutes, seconds, millis)
        if time_ms and time_ms > DAY_MS:
            date, time_ms = nmea.carry_midnight(date, time_ms)
        fields = {"date": date, "time_ms": time_ms, "fix": "none"}
        if self._news:
            fields, self._news = fields | self._news, None
        if number == 1001:
            fields |= _ecef_solution(data)  # it fills what a 1000 that follows leaves open
        rest = partial(_whole_fix, number, self._latest)
        return _new(PartialEpoch, (fields, self._cycle, False, rest))


def _state_of_utc(data: bytes) -> _Values:
    seconds, nanoseconds, flags = _LEAP(data)
    is_valid = flags & 3 == 3  # the mark is valid, and on UTC rather than GPS time
    leap_s = round(seconds + nanoseconds / 1e9) if is_valid else None
    return {"utc_valid": is_valid, "leap_seconds": leap_s}


def _whole_fix(number: int, latest: _Latest) -> _Values:
    """The solution in message 1000 or 1001, with the satellites and corrections that go with it."""
    now, data = latest[number]
    fields = _geodetic_solution(data) if number == 1000 else _ecef_solution(data)
    has_fix = fields["fix"] != "none"
    visible = _recent(latest, 1003, now, _SKY_STALE) if 1003 in latest else None
    fields["satellites"] = satellites = _satellites(_recent(latest, 1002, now), visible, has_fix)
    if not has_fix:
        return fields | {"empty_sky": not satellites and bool(_recent(latest, 1002, now))}
    if visible:
        fields |= _dops(satellites, fields["satellites_used"])
    if fields["quality"] == "dgps" and (dgps := _recent(latest, 1005, now)):
        fields["dgps_station"], fields["dgps_age"] = _DGPS(dgps)
    if fields["lon"] is None:
        # Near a pole, 1000 lacks the longitude and the course. 1001 or 1009 may have come with it.
        for other in (1001, 1009):
            ecef = _recent(latest, other, now, 100)
            same_measurement = ecef and ecef[6:8] == data[6:8]
            if ecef and same_measurement and (place := _ecef_place(other, ecef)):
                return fields | {"lon": place["lon"], "course": place["course"]}
    return fields


def _dops(satellites: tuple[Satellite, ...], used_count: int) -> _Values:
    """The receiver sends only the best possible DOPs, so those of the fix are worked out."""
    directions = [
        (azimuth, elevation)
        for _, _, azimuth, elevation, _, used, _ in satellites
        if used and azimuth is not None and elevation is not None
    ]
    if len(directions) != used_count or not (dop := dilution(directions)):
        return {}
    return {name: round(getattr(dop, name) * 100) / 100 for name in ("pdop", "hdop", "vdop")}


def _recent(latest: _Latest, number: int, now: int, limit: int = _STALE) -> bytes | None:
    found = latest.get(number)
    return found[1] if found and -100 < now - found[0] < limit else None


def _satellites(
    summary: bytes | None, visible: bytes | None, has_fix: bool
) -> tuple[Satellite, ...]:
    idle = False if summary or not has_fix else None
    found: dict[int, Satellite] = {}
    if visible:
        count, *values = _VISIBLE(visible)
        rest = iter(values[: 3 * count])
        for prn, azimuth, elevation in zip(rest, rest, rest):  # noqa: B905 (strict= is slow)
            if 1 <= prn <= 32 and abs(elevation) <= 15_709:  # 90 degrees
                around, up = round(azimuth * _RAD / 1000) % 3600, round(elevation * _RAD / 1000)
                found[prn] = _new(Satellite, ("GPS", prn, around / 10, up / 10, None, idle, ()))
    for state, prn, cn0 in _CHANNELS(summary[18:90]) if summary else ():
        # A channel that is only searching names a PRN too, often the same one as its neighbours.
        if not (state & _HEARD and 1 <= prn <= 32):
            continue
        if state & _TRACKED:
            azimuth, elevation = found[prn][2:4] if prn in found else (None, None)
            used = has_fix and state & _USED != 0
            found[prn] = _new(Satellite, ("GPS", prn, azimuth, elevation, cn0 or None, used, ()))
        elif prn not in found:
            found[prn] = _new(Satellite, ("GPS", prn, None, None, None, False, ()))
    return tuple(map(found.__getitem__, sorted(found))) if found else ()


def _geodetic_solution(data: bytes) -> _Values:
    # fmt: off
    (
        invalid, kind, used, flags, lat, lon, height, geoid, speed, course, variation, climb,
        datum, across, up,
    ) = _GEODETIC(data)
    # fmt: on
    polar = flags & 1  # with no longitude, the epoch has no position unless ECEF gives one
    lat, lon = lat * 1e-8 * _RAD, lon * 1e-8 * _RAD
    if invalid & _INVALID or abs(lat) > 90.000001 or (abs(lon) > 180.000001 and not polar):
        return {"datum": _DATUM[datum], "fix": "none"}
    fields = _status(kind, used, datum, across, up)
    fields["lat"], fields["lon"] = lat, None if polar else lon
    fields["altitude_hae"], fields["altitude_msl"] = height / 100, (height - geoid) / 100
    fields["speed"], fields["climb"] = speed / 100, climb / 100
    fields["course"] = None if polar else round(course * _RAD / 10) / 100
    fields["magnetic_variation"] = round(variation * _RAD / 100) / 100
    return fields


def _ecef_solution(data: bytes) -> _Values:
    invalid, kind, used, datum, across, up = _ECEF_STATUS(data)
    if invalid & _INVALID or not (place := _ecef_place(1001, data)):
        return {"datum": _DATUM[datum], "fix": "none"}
    return place | _status(kind, used, datum, across, up)


def _status(kind: int, used: int, datum: int, across_cm: int, up_cm: int) -> _Values:
    return {
        "datum": _DATUM[datum],
        "fix": "2d" if kind & _ALTITUDE_USED else "3d",
        "quality": "dgps" if kind & _DIFFERENTIAL else "gps",
        "satellites_used": used,
        "horizontal_error": across_cm / 100,
        "vertical_error": up_cm / 100,
    }


def _ecef_place(number: int, data: bytes) -> _Values | None:
    x, y, z, vx, vy, vz = (value / 100 for value in _ECEF[number](data))
    if not 6e6 < math.hypot(x, y, z) < 9e6:
        return None
    lat, lon, height = from_ecef((x, y, z))
    phi, lam = math.radians(lat), math.radians(lon)
    outward = vx * math.cos(lam) + vy * math.sin(lam)
    east = vy * math.cos(lam) - vx * math.sin(lam)
    north = vz * math.cos(phi) - outward * math.sin(phi)
    return {
        "lat": lat,
        "lon": lon,
        "altitude_hae": round(height, 2),
        "speed": round(math.hypot(east, north), 2),
        "course": round(math.degrees(math.atan2(east, north)), 2) % 360 if east or north else None,
        "climb": round(vz * math.sin(phi) + outward * math.cos(phi), 2),
    }
