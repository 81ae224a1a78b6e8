"""Zodiac binary messages to epochs."""

import math
from functools import partial
from typing import Any

from gpsconsole.datums.tables import datum_table
from gpsconsole.model.epoch import Satellite
from gpsconsole.model.geodesy import dilution, from_ecef
from gpsconsole.receivers.zodiac import DATUM_TABLE
from gpsconsole.receivers.zodiac.codec.messages import OUTPUTS
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame, Fields, PartialEpoch

_STALE_S = 65
_SKY_STALE_S = 600  # 1003 may come only when its list changes; by then a satellite has moved 5°
_SAME_CYCLE_S = 0.5


_Values = dict[str, Any]
_Latest = dict[int, _Values]


class ZodiacCycles:
    """Keeps the latest of each message. Their set time, the receiver's uptime, groups them."""

    def __init__(self) -> None:
        self._latest: _Latest = {}
        self._solution: _Values | None = None
        self._set_time = -math.inf
        self._cycle = 0

    def read(self, frame: BinaryFrame) -> PartialEpoch | None:
        if frame.id not in (1000, 1001, 1002, 1003, 1005, 1009):
            return None
        values = OUTPUTS[frame.id].decode(frame.payload)
        if values is None:
            return None
        repeated = frame.id == 1000 and "lat" in (self._solution or ())
        if repeated or abs(values["set_time"] - self._set_time) > _SAME_CYCLE_S:
            self._cycle += 1
            self._solution, self._set_time = None, values["set_time"]
        self._latest[frame.id] = values
        fields: Fields = {}
        if frame.id == 1000 or (frame.id == 1001 and self._solution is None):
            self._solution, fields = values, _solution_fields(values)
        if self._solution is None:
            return PartialEpoch(fields, self._cycle)
        rest = partial(_sky_and_corrections, self._solution, dict(self._latest))
        return PartialEpoch(fields, self._cycle, deferred=rest)


def _solution_fields(now: _Values) -> Fields:
    # The nanoseconds are often 999999999: truncating them would lose a second.
    millis = min(1000, round(now["utc_nanoseconds"] / 1e6))
    time_ms = nmea.clock_ms(now["utc_hours"], now["utc_minutes"], now["utc_seconds"], millis)
    date = nmea.calendar_date(now["utc_day"], now["utc_month"], now["utc_year"])
    date, time_ms = nmea.carry_midnight(date, time_ms)
    entry = datum_table(DATUM_TABLE).get(now["datum"])
    datum = entry.datum.code if entry else f"user {now['datum']}"
    fields = {"date": date, "time_ms": time_ms, "datum": datum, "fix": "none"}
    if (place := _place(now)) is None:
        return fields
    return (
        fields
        | place
        | {
            "fix": "2d" if now["altitude_used"] else "3d",
            "quality": "dgps" if now["differential"] else "gps",
            "satellites_used": now["measurements_used"],
            "horizontal_error": now["horizontal_error"],
            "vertical_error": now["vertical_error"],
        }
    )


def _sky_and_corrections(now: _Values, latest: _Latest) -> Fields:
    satellites = _satellites(now, latest, has_fix=_place(now) is not None)
    fields: _Values = {"satellites": satellites}
    directions = [
        (each.azimuth, each.elevation)
        for each in satellites
        if each.used and each.azimuth is not None and each.elevation is not None
    ]
    # The receiver sends only the best possible DOPs, so work out those of the fix.
    if len(directions) == now["measurements_used"] and (dop := dilution(directions)):
        fields |= {name: round(getattr(dop, name), 2) for name in ("pdop", "hdop", "vdop")}
    if now["differential"] and (dgps := _recent(latest.get(1005), now)):
        fields |= {"dgps_age": dgps["age"], "dgps_station": dgps["station"]}
    if now.get("polar") and _place(now):
        fields |= _from_ecef_of_cycle(now, latest)
    return fields


def _from_ecef_of_cycle(now: _Values, latest: _Latest) -> Fields:
    """The longitude and course that 1000 lacks near a pole, if 1001 or 1009 came with it."""
    for ecef in filter(None, (latest.get(1001), latest.get(1009))):
        same_cycle = ecef["measurement_sequence"] == now["measurement_sequence"]
        if same_cycle and _recent(ecef, now, 1) and (place := _ecef_place(ecef)):
            return {"lon": place["lon"], "course": place["course"]}
    return {}


def _recent(values: _Values | None, now: _Values, limit_s: int = _STALE_S) -> _Values | None:
    return values if values and -1 < now["set_time"] - values["set_time"] < limit_s else None


def _satellites(now: _Values, latest: _Latest, has_fix: bool) -> tuple[Satellite, ...]:
    summary, visible = _recent(latest.get(1002), now), _recent(latest.get(1003), now, _SKY_STALE_S)
    idle = False if summary or not has_fix else None
    found: dict[int, Satellite] = {}
    for each in visible["satellites"][: visible["visible"]] if visible else ():
        if 1 <= each["prn"] <= 32 and abs(each["elevation"]) <= 90.01:
            direction = round(each["azimuth"] % 360, 1), round(each["elevation"], 1)
            found[each["prn"]] = Satellite("GPS", each["prn"], *direction, None, idle)
    # A channel that is only searching names a PRN too, often the same one as its neighbours.
    for channel in summary["channels"] if summary else ():
        prn = channel["prn"]
        if 1 <= prn <= 32 and (channel["tracked"] or channel["ephemeris"]):
            known = found.setdefault(prn, Satellite("GPS", prn, None, None, None, False))
            if channel["tracked"]:
                used = has_fix and channel["used"]
                found[prn] = known._replace(cn0=channel["cn0"] or None, used=used)
    return tuple(found[prn] for prn in sorted(found))


def _place(now: _Values) -> _Values | None:
    if any(value for name, value in now.items() if name.startswith("invalid_")):
        return None
    if "lat" not in now:
        return _ecef_place(now)
    polar = now["polar"]  # with no longitude, the epoch has no position unless ECEF gives one
    if abs(now["lat"]) > 90.000001 or (abs(now["lon"]) > 180.000001 and not polar):
        return None
    return {
        "lat": now["lat"],
        "lon": None if polar else now["lon"],
        "altitude_hae": now["height"],
        "altitude_msl": round(now["height"] - now["geoid_separation"], 2),
        "speed": now["speed"],
        "climb": now["climb"],
        "magnetic_variation": round(now["magnetic_variation"], 2),
        "course": None if polar else round(now["course"], 2),
    }


def _ecef_place(ecef: _Values) -> _Values | None:
    if not 6e6 < math.hypot(ecef["x"], ecef["y"], ecef["z"]) < 9e6:
        return None
    lat, lon, height = from_ecef((ecef["x"], ecef["y"], ecef["z"]))
    phi, lam = math.radians(lat), math.radians(lon)
    outward = ecef["vx"] * math.cos(lam) + ecef["vy"] * math.sin(lam)
    east = ecef["vy"] * math.cos(lam) - ecef["vx"] * math.sin(lam)
    north = ecef["vz"] * math.cos(phi) - outward * math.sin(phi)
    return {
        "lat": lat,
        "lon": lon,
        "altitude_hae": round(height, 2),
        "speed": round(math.hypot(east, north), 2),
        "course": round(math.degrees(math.atan2(east, north)), 2) % 360 if east or north else None,
        "climb": round(ecef["vz"] * math.sin(phi) + outward * math.cos(phi), 2),
    }
