"""One cycle's sentences to an epoch, with what still holds from the cycles before.

This is the hot path of reading a log, so each field is parsed once, from the best sentence.
"""

import datetime as dt
from typing import Any

from gpsconsole.model.epoch import DAY_MS, LASTING, Epoch, Fix, Satellite
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import STANDARD, Codecs, Dialect
from gpsconsole.wire.epochs.completeness import Unread
from gpsconsole.wire.epochs.cycle import (
    DATUM,
    GGA_QUALITY,
    GNS_QUALITY,
    MODE_QUALITY,
    NO_FIX,
    NOTICES,
    SKY,
    Cycle,
    Datum,
    Values,
    has_unreadable_position,
    lasting,
    position_in,
    with_binary,
    with_gaps_filled,
    with_signals,
)
from gpsconsole.wire.epochs.sky import CARRY_S, Sky, UsedList
from gpsconsole.wire.lookup import Lookup
from gpsconsole.wire.nmea import KNOT, fix_position, number
from gpsconsole.wire.satellite_ids import SYSTEM_OF_ID, SYSTEM_OF_TALKER

_SLOWEST_FIX_CYCLES = 60
_GSA_FIX: dict[str, Fix] = {"2": "2d", "3": "3d"}
_DOP = Lookup(nmea.dop)
_FIGURE = Lookup(number)  # for those that change slowly
_COUNT = Lookup(nmea.integer)
_DATE = Lookup(nmea.short_date)
_NO_DOPS = None, None, None
_NO_DATUM = None, None
_LATER_FIELDS = Epoch()[Epoch._fields.index("magnetic_variation") + 1 :]
_NONE_USED: set[int] = set()
_new = tuple.__new__  # skips NamedTuple's Python-level constructor

_Status = tuple[Fix | None, tuple[float | None, ...], list[UsedList]]
"""What GSA says: 2D or 3D; the position, horizontal and vertical DOP; the satellites used."""
_NO_STATUS: _Status = None, _NO_DOPS, []


class EpochBuilder:
    def __init__(self, dialect: Dialect | None, codecs: Codecs) -> None:
        self.dialect = dialect
        self.resembles: Dialect | None = None
        """The dialect in whose style GGA is padded, while no dialect is known."""
        self.own_addresses: set[str] = set()
        self.sky = Sky()
        self.elapsed_s = 0.0
        self.interval_ms = 1000
        self.has_fix = False
        self.sends_gga: bool | None = None
        self.dated: tuple[dt.date, int] | None = None
        self.datum: Datum | None = None
        self.datum_at_s = 0.0
        self.announced_start = False
        """Holds until an epoch has carried it."""
        self.states: dict[str, Any] = {}
        self.binary_sky: tuple[float, tuple[Satellite, ...]] | None = None
        self.signal_sky: tuple[float, tuple[Satellite, ...]] | None = None
        """The time, and the satellites with their signals, from a binary message."""
        self.heading: dict[str, float] = {}
        """The heading for the next epoch, with the baseline if that came in the same message."""
        self.unread = Unread()
        self._dialects = codecs.dialects
        self._last_ms: int | None = None
        self.cycles_to_wait = 1
        self._gsa: tuple[float, int | None, _Status] | None = None
        self._dimension: tuple[float, Fix] | None = None

    def build(self, cycle: Cycle, owns_sky: bool = True) -> Epoch | None:
        """None if the cycle says nothing of a fix. `owns_sky`: the new GSV sentences are its."""
        binary, extra = cycle.binary, cycle.extra
        date, time_ms = self._when(cycle)
        step_ms = 1000
        if time_ms is not None and self._last_ms is not None:
            step_ms = (time_ms - self._last_ms) % DAY_MS
            if not 0 < step_ms < DAY_MS // 2:
                step_ms = 1000
        self.elapsed_s += step_ms / 1000
        self._last_ms, self.interval_ms = time_ms, step_ms
        if owns_sky and (self.sky.fresh or self.elapsed_s > self.sky.expires_s):
            self.sky.commit(self.elapsed_s)
        if extra and not LASTING.isdisjoint(extra):
            self.states |= lasting(extra)
        if binary and not LASTING.isdisjoint(binary.fields):
            self.states |= lasting(binary.fields)
        if cycle.reports_fix or (binary and binary.reports_fix):
            self.cycles_to_wait = _SLOWEST_FIX_CYCLES
        elif self.cycles_to_wait:
            # Between slow position sentences, or before the first, "no fix" would be untrue.
            self.cycles_to_wait -= 1
            return None
        if (values := self._values(cycle, date, time_ms)) is None:
            return None
        if binary and binary.assumed and not cycle.reports_fix:
            binary.fields = {**binary.assumed, **binary.fields}
        if self.heading and binary:
            binary.fields, self.heading = {**self.heading, **binary.fields}, {}
        elif self.heading:
            extra, self.heading = {**self.heading, **(extra or {})}, {}
        if extra:
            values = with_gaps_filled(values, extra)
        sky = self.binary_sky
        if binary or sky or self.states:
            last_sky = sky[1] if sky and self.elapsed_s - sky[0] <= CARRY_S else ()
            values = with_binary(values, binary, self.states, last_sky)
        if (heard := self.signal_sky) and self.elapsed_s - heard[0] <= CARRY_S:
            values = [*values[:SKY], with_signals(values[SKY], heard[1]), *values[SKY + 1 :]]
        epoch: Epoch = _new(Epoch, values)
        if epoch.fix == "none" and not epoch.satellites:
            listed_at = max(self.sky.listed_at, sky[0]) if sky else self.sky.listed_at
            if self.elapsed_s - listed_at <= CARRY_S:
                epoch = epoch._replace(empty_sky=True)
        if self.announced_start:
            self.announced_start = False
            return epoch._replace(announced_start=True)
        return epoch

    def _when(self, cycle: Cycle) -> tuple[dt.date | None, int | None]:
        time_ms, rmc = cycle.time_ms, cycle.rmc
        date = _DATE[rmc[9]] if rmc else None
        if rmc and date is None and rmc[2] == "A" and rmc[9].strip("0 "):
            self.unread.add("date", rmc[0])
        if cycle.late and cycle.late[0][2:] == "RMC" and (day := _DATE[cycle.late[9]]):
            self.dated = day, nmea.time_ms(cycle.late[1]) or 0
        if time_ms is not None and time_ms > DAY_MS:
            date, time_ms = nmea.carry_midnight(date, time_ms)
        binary = cycle.binary
        if binary and binary.reports_fix and binary.time_ms is not None:
            date = binary.fields.get("date") or (date if time_ms == binary.time_ms else None)
            time_ms = binary.time_ms
        is_settled = self.has_fix and self.sends_gga and not self.own_addresses
        if cycle.full and self.dialect is None and (cycle.number % 16 < 3 or not is_settled):
            self._note_style(cycle.full[0])
        if cycle.zda_ms is not None:
            lead_ms = (self.dialect or self.resembles or STANDARD).zda_lead_ms
            # Without a fix, some receivers leave the time out or freeze it, while ZDA runs on.
            if time_ms is None or (lead_ms and not cycle.position):
                time_ms = cycle.zda_ms - lead_ms
                date, time_ms = None, time_ms + (DAY_MS if time_ms < 0 else 0)
        if time_ms is None:
            return date, None
        if date is None and self.dated:
            date, dated_ms = self.dated
            if abs(dated_ms - time_ms) > DAY_MS // 2:
                date += dt.timedelta(days=round((dated_ms - time_ms) / DAY_MS))
        if date and date.year < 9999:
            self.dated = date, time_ms
        return date, time_ms

    def _note_style(self, gga: list[str]) -> None:
        """Padding is only a hint. A dialect holds once the maker's own sentence confirms it."""
        if len(gga) > 12 and gga[0] == "GPGGA":
            for dialect in self._dialects:
                if dialect.matches_gga(gga):
                    self.resembles = dialect
                    if dialect.own_address in self.own_addresses:
                        self.dialect, self.resembles = dialect, None

    def _values(self, cycle: Cycle, date: dt.date | None, time_ms: int | None) -> Values | None:
        """The epoch's fields as the standard sentences give them.

        None if they have a position that cannot be read, since "no fix" would be untrue.
        """
        code, offset = _NO_DATUM
        if self.datum and self.elapsed_s - self.datum_at_s <= CARRY_S:
            code, offset = cycle.datum or self.datum
        position = quality = count = gga = None
        for f in cycle.full:
            number_used = _COUNT[f[7]]
            if gga is None:
                stated = (GGA_QUALITY if f[0][-1] == "A" else GNS_QUALITY)[f[6]]
                if stated and (position := fix_position(f[2], f[3], f[4], f[5])):
                    gga, quality, count = f, stated, number_used
            elif number_used is not None and number_used >= (count or 0) and position_in(f):
                count = number_used  # GGA stops at 12, or counts one constellation
        rmc, extra = cycle.rmc, cycle.extra
        if rmc and (rmc[2] not in ("A", "D") or (len(rmc) > 12 and rmc[12] == "N")):
            rmc = None
        if position is None and rmc and (position := fix_position(rmc[3], rmc[4], rmc[5], rmc[6])):
            quality = MODE_QUALITY.get(rmc[12], "gps") if len(rmc) > 12 else "gps"
        if position is None and (gll := cycle.gll) and (position := position_in(gll)):
            quality = MODE_QUALITY.get(gll[7], "gps") if len(gll) > 7 else "gps"
        if position is None and extra and (position := _position_among(extra)):
            quality = extra.get("quality", "gps")
        if gga is None and (cycle.full or (position is None and cycle.reports_fix)):
            sentences = filter(None, (*cycle.full, cycle.rmc, cycle.gll))
            unreadable = [f[0] for f in sentences if has_unreadable_position(f)]
            for address in unreadable:
                self.unread.add("position", address)
            if unreadable and position is None and not (cycle.binary and cycle.binary.reports_fix):
                return None
        if position is None:
            self.has_fix, self._gsa, self._dimension = False, None, None
            values = list(NO_FIX)
            values[0], values[1], values[SKY] = date, time_ms, self.sky.satellites(_NONE_USED)
            values[DATUM], values[NOTICES] = code, cycle.notices
            return values
        if (late := cycle.late) and position_in(late):
            if late[0][2:] == "RMC":
                rmc = rmc or late
            elif gga is None:
                gga, count = late, _COUNT[late[7]]
        self.has_fix, self.sends_gga = True, self.sends_gga or gga is not None

        has_gsa = cycle.gsas or self._gsa
        fix, (pdop, hdop, vdop), lists = self._status(cycle, count) if has_gsa else _NO_STATUS
        if extra:
            if "used_prns" in extra and not cycle.gsas:
                lists = [("GPS", extra["used_prns"])]
            if extra.get("fix", "none") != "none" and not (fix and cycle.gsas):
                fix = extra["fix"]
        used = (self.sky.resolve_used(lists) or None) if lists else None
        if used and (count is None or len(used) > count):
            count = len(used)

        msl = hae = age = station = None
        if gga:
            geoid_at = 11 if gga[0][-1] == "A" else 10
            msl, separation = _FIGURE[gga[9]], _FIGURE[gga[geoid_at]]
            if fix is None:
                fix = "3d" if msl is not None and (count or 4) >= 4 else "2d"
            self._dimension = self.elapsed_s, fix
            # Where GGA only resembles a dialect, a value that may mean something else is left out.
            dialect = self.dialect or self.resembles or STANDARD
            if dop := _DOP[gga[8]]:
                if not (dialect.gga_dop_is_pdop and fix == "3d"):
                    hdop = dop
                elif self.dialect:
                    pdop = dop
            if dialect.altitude_is_ellipsoidal:
                msl, hae = None, msl if self.dialect else None
            elif msl is not None and separation is not None:
                hae = round((msl + separation) * 10_000) / 10_000
            if quality != "gps" and len(gga) > (age_at := 13 if geoid_at == 11 else 11) + 1:
                age, station = _FIGURE[gga[age_at]], _COUNT[gga[age_at + 1]]
        elif fix is None:
            # RMC and GLL do not say whether a fix is 3D, so the last word on that holds.
            known = self._dimension
            fix = known[1] if known and self.elapsed_s - known[0] <= CARRY_S else "2d"

        knots = course = variation = None
        if rmc:
            knots, course = number(rmc[7]), number(rmc[8])
            if len(rmc) > 11 and rmc[10]:
                variation = _VARIATION[rmc[10] + rmc[11]]
        if cycle.vtg and (knots is None or course is None):
            knots, course = _with_vtg(cycle.vtg, knots, course)
        speed = knots and round(knots * KNOT * 10_000) / 10_000
        across, up = _errors(cycle.gst) if cycle.gst else _NO_DATUM
        # Satellites from a binary message take the place of these.
        has_binary_sky = cycle.binary and cycle.binary.fields.get("satellites")
        satellites = () if has_binary_sky else self.sky.satellites(used)
        # In the order of the fields, since naming them would cost a tenth of the whole reading.
        # fmt: off
        return (  # noqa: RUF005 (unpacking is slower)
            date, time_ms, fix, position[0], position[1], msl, hae, speed, course, hdop, vdop, pdop,
            satellites, count, quality, age, station, code, offset, across, up,
            cycle.notices, None, None, variation,
        ) + _LATER_FIELDS
        # fmt: on

    def _status(self, cycle: Cycle, count: int | None) -> _Status:
        if not cycle.gsas:
            # An earlier GSA holds unless the number of satellites is seen to have changed.
            if self._gsa and self.elapsed_s - self._gsa[0] <= CARRY_S:
                _, count_then, status = self._gsa
                if count is None or count_then is None or count == count_then:
                    self._gsa = self._gsa[0], count_then or count, status
                    return status
                self._gsa = None
            return _NO_STATUS
        fix: Fix | None = None
        dops: tuple[float | None, ...] = _NO_DOPS
        lists: list[UsedList] = []
        for f in cycle.gsas:
            # There are twelve slots and three DOPs, but some receivers have more or fewer slots.
            end, size = 15, len(f)
            if size < 18 or (size > 19 and "." not in f[15]):
                end = size - 3 - ("." in f[-2] and f[-1] in SYSTEM_OF_ID)
            lists.append((_GSA_SYSTEM[f[0] + f[-1] if size == end + 4 else f[0]], f[3:end]))
            if fix != "3d" and f[2] in _GSA_FIX:
                fix, dops = _GSA_FIX[f[2]], (_DOP[f[end]], _DOP[f[end + 1]], _DOP[f[end + 2]])
        status = fix, dops, lists
        self._gsa = self.elapsed_s, count, status
        return status


def _system_of_gsa(address_and_id: str) -> str | None:
    """None if only the satellites in view can tell."""
    talker, named = address_and_id[:2], SYSTEM_OF_ID.get(address_and_id[5:])
    if talker == "PQ":
        return named or SYSTEM_OF_TALKER[talker]
    return SYSTEM_OF_TALKER.get(talker) or named or (None if talker == "GN" else "GPS")


_GSA_SYSTEM = Lookup(_system_of_gsa)


def _variation(angle_and_side: str) -> float | None:
    angle, side = number(angle_and_side[:-1]), angle_and_side[-1]
    if angle is None or not 0 <= angle <= 180 or side not in "EW":
        return None
    return -angle if angle and side == "W" else angle


_VARIATION = Lookup(_variation)


def _position_among(fields: Fields) -> tuple[float, float] | None:
    lat, lon = fields.get("lat"), fields.get("lon")
    if fields.get("fix", "none") == "none" or lat is None or lon is None or not (lat or lon):
        return None
    return lat, lon


def _with_vtg(
    f: list[str], knots: float | None, course: float | None
) -> tuple[float | None, float | None]:
    """Fill what RMC left open. In NMEA 1.5, VTG has four numbers and no letters."""
    if len(f) == 5 and f[2] != "T":
        in_knots, in_kmh = f[3], f[4]
    elif len(f) >= 9 and f[9:10] != ["N"]:
        in_knots, in_kmh = f[5], f[7]
    else:
        return knots, course
    if knots is None and (knots := number(in_knots)) is None:
        kmh = number(in_kmh)
        knots = kmh and kmh / 1.852
    return knots, number(f[1]) if course is None else course


def _errors(gst: list[str]) -> tuple[float | None, float | None]:
    north, east = number(gst[6]), number(gst[7])
    horizontal = None if north is None or east is None else (north**2 + east**2) ** 0.5
    return horizontal and round(horizontal, 3), number(gst[8])
