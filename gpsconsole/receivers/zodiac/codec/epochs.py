"""Zodiac binary messages to epochs."""

import math
from typing import Any

from gpsconsole.datums.tables import datum_table
from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.geodesy import dilution, from_ecef
from gpsconsole.receivers.zodiac import DATUM_TABLE
from gpsconsole.receivers.zodiac.codec.messages import decode_output
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.wire import nmea

_STALE_S = 65
_SKY_STALE_S = 600  # 1003 may come only when its list changes; by then a satellite has moved 5°
_SAME_CYCLE_S = 0.5


class ZodiacCycles:
    """Keeps the latest of each message. Their set time, the receiver's uptime, ties them up."""

    def __init__(self) -> None:
        self._latest: dict[int, dict[str, Any]] = {}
        self._solution: dict[str, Any] | None = None
        self._shown = False

    def take(self, packet: Packet) -> Epoch | None:
        """Returns the cycle before, when this packet opens a new one."""
        values = decode_output(packet)
        if values is None or packet.id not in (1000, 1001, 1002, 1003, 1005):
            return None
        finished = None
        if self._solution and abs(values["set_time"] - self._solution["set_time"]) > _SAME_CYCLE_S:
            finished, self._solution = self.show(), None
        if packet.id == 1000 or (packet.id == 1001 and self._solution is None):
            if self._solution and "lat" in self._solution:
                finished, self._solution = self.show(), None
            self._shown &= self._solution is not None
            self._solution = values
        self._latest[packet.id] = values
        return finished

    def show(self) -> Epoch | None:
        """The present cycle, once."""
        if self._solution is None or self._shown:
            return None
        self._shown = True
        return self._epoch(self._solution)

    def _epoch(self, now: dict[str, Any]) -> Epoch:
        # The nanoseconds are often 999999999: truncating them would lose a second.
        millis = min(1000, round(now["utc_nanoseconds"] / 1e6))
        time_ms = nmea.clock_ms(now["utc_hours"], now["utc_minutes"], now["utc_seconds"], millis)
        date = nmea.calendar_date(now["utc_day"], now["utc_month"], now["utc_year"])
        date, time_ms = nmea.carry_midnight(date, time_ms)
        place = None
        if not any(value for name, value in now.items() if name.startswith("invalid_")):
            place = _place(now)
        entry = datum_table(DATUM_TABLE).get(now["datum"])
        satellites = self._satellites(now, place is not None)
        datum = entry.datum.code if entry else f"user {now['datum']}"
        epoch = Epoch(date, time_ms, satellites=satellites, satellites_used=0, datum=datum)
        if place is None:
            return epoch
        directions = [
            (each.azimuth, each.elevation)
            for each in satellites
            if each.used and each.azimuth is not None and each.elevation is not None
        ]
        # The receiver sends only the best possible DOPs, so work out those of the fix.
        dop = dilution(directions) if len(directions) == now["measurements_used"] else None
        dgps = self._recent(1005, now) if now["differential"] else None
        return epoch._replace(
            fix="2d" if now["altitude_used"] else "3d",
            quality="dgps" if now["differential"] else "gps",
            satellites_used=now["measurements_used"],
            horizontal_error=now["horizontal_error"],
            vertical_error=now["vertical_error"],
            pdop=round(dop.pdop, 2) if dop else None,
            hdop=round(dop.hdop, 2) if dop else None,
            vdop=round(dop.vdop, 2) if dop else None,
            dgps_age=dgps["age"] if dgps else None,
            dgps_station=dgps["station"] if dgps else None,
            **place,
        )

    def _recent(
        self, message_id: int, now: dict[str, Any], limit_s: int = _STALE_S
    ) -> dict[str, Any] | None:
        values = self._latest.get(message_id)
        return values if values and -1 < now["set_time"] - values["set_time"] < limit_s else None

    def _satellites(self, now: dict[str, Any], has_fix: bool) -> tuple[Satellite, ...]:
        summary, visible = self._recent(1002, now), self._recent(1003, now, _SKY_STALE_S)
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


def _place(now: dict[str, Any]) -> dict[str, Any] | None:
    if "lat" not in now:
        if not 6e6 < math.hypot(now["x"], now["y"], now["z"]) < 9e6:
            return None
        lat, lon, height = from_ecef((now["x"], now["y"], now["z"]))
        return {"lat": lat, "lon": lon, "altitude_hae": round(height, 2)}
    if abs(now["lat"]) > 90.000001 or abs(now["lon"]) > 180.000001:
        return None
    return {
        "lat": now["lat"],
        "lon": now["lon"],
        "altitude_hae": now["height"],
        "altitude_msl": round(now["height"] - now["geoid_separation"], 2),
        "speed": now["speed"],
        "course": None if now["polar"] else round(now["course"], 2),
    }
