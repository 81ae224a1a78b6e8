"""Zodiac binary messages to epochs.

These messages come every second, so `struct` reads them, at a tenth of the cost of their layouts.
"""

import math
from functools import partial
from struct import Struct
from typing import Any

from gpsconsole.datums.tables import datum_table
from gpsconsole.model.epoch import Satellite
from gpsconsole.model.geodesy import dilution, from_ecef
from gpsconsole.receivers.zodiac import DATUM_TABLE
from gpsconsole.receivers.zodiac.codec.messages import OUTPUTS
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame, PartialEpoch
from gpsconsole.wire.lookup import Lookup

# The set time, which is the receiver's uptime, counts hundredths of a second.
_SAME_CYCLE = 50
_STALE = 6500
_SKY_STALE = 60_000  # 1003 may come only when its list changes; by then a satellite has moved 5°
_RECEIVER_ID = 1011
_RAD = 180 / math.pi

_SIZES = {number: OUTPUTS[number].data_bytes for number in (1000, 1001, 1002, 1003, 1005, 1009)}
_SET_TIME = Struct("<I").unpack_from
_SOLUTION = Struct("<8x3H").unpack_from  # why it is invalid, its type, the satellites used
# The UTC date and time, then the datum and the two errors.
_TIME_AND_QUALITY = {
    1000: Struct("<26x6HI24xHII").unpack_from,
    1001: Struct("<24x6HI24xHII").unpack_from,
}
_GEODETIC = Struct("<14xH26x3ihIHhh").unpack_from
_ECEF = {1001: Struct("<40x6i").unpack_from, 1009: Struct("<8x6i").unpack_from}
_CHANNELS = Struct("<18x36H").unpack_from
_VISIBLE = Struct("<16xH" + "Hhh" * 12).unpack_from
_DGPS = Struct("<8xHH").unpack_from
_INVALID, _ALTITUDE_USED, _DIFFERENTIAL = 0b11111, 0b10, 0b100
_USED, _EPHEMERIS, _TRACKED = 0b1, 0b10, 0b100

_Values = dict[str, Any]
_Latest = dict[int, tuple[int, bytes]]
"""The set time and the data of each message."""
_new = tuple.__new__


def _datum_code(number: int) -> str:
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

    def read(self, frame: BinaryFrame) -> PartialEpoch | None:
        number, data = frame.id, frame.payload
        if len(data) < _SIZES.get(number, 1000):
            return PartialEpoch({"announced_start": True}) if number == _RECEIVER_ID else None
        [set_time] = _SET_TIME(data)
        if number == self._solution_id == 1000 or abs(set_time - self._set_time) > _SAME_CYCLE:
            self._cycle += 1
            self._solution_id, self._set_time, self._latest = 0, set_time, self._latest.copy()
        self._latest[number] = set_time, data
        if number == 1000 or (number == 1001 and not self._solution_id):
            self._solution_id, fields = number, _solution(number, data)
            rest = partial(_sky_and_corrections, number, fields, self._latest)
            return PartialEpoch(fields, self._cycle, deferred=rest)
        return PartialEpoch({}, self._cycle)


def _solution(number: int, data: bytes) -> _Values:
    day, month, year, hours, minutes, seconds, ns, datum, across, up = _TIME_AND_QUALITY[number](
        data
    )
    # The nanoseconds are often 999999999: truncating them would lose a second.
    time_ms = nmea.clock_ms(hours, minutes, seconds, min(1000, (ns + 500_000) // 1_000_000))
    date, time_ms = nmea.carry_midnight(_DATE[day, month, year], time_ms)
    invalid, kind, used = _SOLUTION(data)
    place = None
    if not invalid & _INVALID:
        place = _geodetic_place(data) if number == 1000 else _ecef_place(number, data)
    if place is None:
        return {"date": date, "time_ms": time_ms, "datum": _DATUM[datum], "fix": "none"}
    return place | {
        "date": date,
        "time_ms": time_ms,
        "datum": _DATUM[datum],
        "fix": "2d" if kind & _ALTITUDE_USED else "3d",
        "quality": "dgps" if kind & _DIFFERENTIAL else "gps",
        "satellites_used": used,
        "horizontal_error": across / 100,
        "vertical_error": up / 100,
    }


def _sky_and_corrections(number: int, solution: _Values, latest: _Latest) -> _Values:
    now, data = latest[number]
    has_fix = solution["fix"] != "none"
    satellites = _satellites(
        _recent(latest, 1002, now), _recent(latest, 1003, now, _SKY_STALE), has_fix
    )
    fields: _Values = {"satellites": satellites}
    if not has_fix:
        return fields
    directions = [
        (azimuth, elevation)
        for _, _, azimuth, elevation, _, used in satellites
        if used and azimuth is not None and elevation is not None
    ]
    # The receiver sends only the best possible DOPs, so work out those of the fix.
    if len(directions) == solution["satellites_used"] and (dop := dilution(directions)):
        fields["pdop"] = round(dop.pdop * 100) / 100
        fields["hdop"] = round(dop.hdop * 100) / 100
        fields["vdop"] = round(dop.vdop * 100) / 100
    if solution["quality"] == "dgps" and (dgps := _recent(latest, 1005, now)):
        fields["dgps_station"], fields["dgps_age"] = _DGPS(dgps)
    if solution["lon"] is None:
        # Near a pole, 1000 lacks the longitude and the course. 1001 or 1009 may have come with it.
        for other in (1001, 1009):
            ecef = _recent(latest, other, now, 100)
            same_measurement = ecef and ecef[6:8] == data[6:8]
            if ecef and same_measurement and (place := _ecef_place(other, ecef)):
                return fields | {"lon": place["lon"], "course": place["course"]}
    return fields


def _recent(latest: _Latest, number: int, now: int, limit: int = _STALE) -> bytes | None:
    found = latest.get(number)
    return found[1] if found and -100 < now - found[0] < limit else None


def _satellites(
    summary: bytes | None, visible: bytes | None, has_fix: bool
) -> tuple[Satellite, ...]:
    idle = False if summary or not has_fix else None
    found: dict[int, tuple[Any, ...]] = {}
    if visible:
        count, *values = _VISIBLE(visible)
        rest = iter(values[: 3 * count])
        for prn, azimuth, elevation in zip(rest, rest, rest):  # noqa: B905 (strict= is slow)
            if 1 <= prn <= 32 and abs(elevation) <= 15_709:  # 90 degrees
                around, up = round(azimuth * _RAD / 1000) % 3600, round(elevation * _RAD / 1000)
                found[prn] = "GPS", prn, around / 10, up / 10, None, idle
    rest = iter(_CHANNELS(summary) if summary else ())
    for state, prn, cn0 in zip(rest, rest, rest):  # noqa: B905
        # A channel that is only searching names a PRN too, often the same one as its neighbours.
        if state & (_TRACKED | _EPHEMERIS) and 1 <= prn <= 32:
            known = found.setdefault(prn, ("GPS", prn, None, None, None, False))
            if state & _TRACKED:
                used = has_fix and state & _USED != 0
                found[prn] = "GPS", prn, known[2], known[3], cn0 or None, used
    return tuple([_new(Satellite, found[prn]) for prn in sorted(found)])


def _geodetic_place(data: bytes) -> _Values | None:
    flags, lat, lon, height, geoid, speed, course, variation, climb = _GEODETIC(data)
    polar = flags & 1  # with no longitude, the epoch has no position unless ECEF gives one
    lat, lon = lat * 1e-8 * _RAD, lon * 1e-8 * _RAD
    if abs(lat) > 90.000001 or (abs(lon) > 180.000001 and not polar):
        return None
    return {
        "lat": lat,
        "lon": None if polar else lon,
        "altitude_hae": height / 100,
        "altitude_msl": (height - geoid) / 100,
        "speed": speed / 100,
        "climb": climb / 100,
        "magnetic_variation": round(variation * _RAD / 100) / 100,
        "course": None if polar else round(course * _RAD / 10) / 100,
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
