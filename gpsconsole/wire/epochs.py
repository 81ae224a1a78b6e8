"""Frames to one epoch per receiver cycle.

A cycle ends when a position sentence bears another time, or comes a second time. ZDA never opens
one, since some receivers send it a second ahead; it only supplies the date. Sentences without a
time belong to the cycle in progress.
"""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from gpsconsole.model.epoch import DAY_MS, Epoch, Fix
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.wire import nmea
from gpsconsole.wire.completeness import is_whole
from gpsconsole.wire.cycle import STANDARD, Cycle, Dialect
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence
from gpsconsole.wire.satellite_ids import SatelliteId
from gpsconsole.wire.sky import CARRY_S, Sky

if TYPE_CHECKING:
    from gpsconsole.receivers.zodiac.codec.epochs import ZodiacCycles

Reader = Callable[[Cycle, list[str]], None]
# Sentence: its reader, the least number of fields, and the field that holds the time.
POSITION_SENTENCES: dict[str, tuple[Reader, int, int]] = {
    "GGA": (Cycle.gga, 13, 1),
    "RMC": (Cycle.rmc, 10, 1),
    "GLL": (Cycle.gll, 7, 5),
    "GNS": (Cycle.gns, 11, 1),
}
_DATUM_CODES = {"W84": "WGS84", "W72": "WGS72"}
_SLOWEST_FIX_CYCLES = 60
_LARGEST_SHIFT_MIN = 60  # datums differ by a kilometre or two


class Assembler:
    def __init__(self, dialect: Dialect | None = None) -> None:
        self.dialect = dialect
        """None: tell it from the sentences."""
        self._cycle = Cycle()
        self._sky = Sky()
        self._zodiac: ZodiacCycles | None = None
        self._out: list[Epoch] = []
        self._guessed = STANDARD
        self._elapsed_s = 0.0
        self._last_ms: int | None = None
        self._time: tuple[str, int | None] = "", None
        self._cycles_to_wait = 1
        self._dated: tuple[dt.date, int] | None = None
        self._datum: tuple[str | None, tuple[float, float] | None] | None = None
        self._datum_at_s = 0.0
        self._gsa: tuple[float, Cycle] | None = None

    def feed(self, frames: Iterable[Frame]) -> list[Epoch]:
        """Returns the cycles that these frames have ended."""
        for frame in frames:
            if type(frame) is Sentence:
                if frame[2] or is_whole(frame[0]):
                    self._sentence(frame[0])
            elif type(frame) is Packet:
                self._packet(frame)
        return self._take()

    def flush(self) -> list[Epoch]:
        """The input has ended."""
        self._close()
        self._show()
        return self._take()

    def _take(self) -> list[Epoch]:
        out, self._out = self._out, []
        return out

    def _sentence(self, f: list[str]) -> None:
        address = f[0]
        kind = address[2:]
        if address[0] == "P":
            self._cycle.proprietary(f)
        elif kind == "GSV":
            if len(f) > 3:
                if f[2] in ("1", "01") and self._sky.begins_again(f):
                    self._repeated()
                    self._sky.commit(self._elapsed_s)
                    self._sky.begins_again(f)
                self._cycle.seen["GSV"] = f
                self._sky.add(f)
        elif kind in POSITION_SENTENCES:
            read, least, time_field = POSITION_SENTENCES[kind]
            if len(f) >= least:
                if f[time_field] != self._time[0]:  # a cycle's sentences all bear the same
                    self._time = f[time_field], nmea.time_ms(f[time_field])
                self._position(f, read, self._time[1])
        elif kind == "GSA":
            if len(f) > 6:
                if self._cycle.seen.get(address) == f:
                    self._repeated()
                self._cycle.seen.setdefault(address, f)
                self._cycle.gsa(f)
        elif kind in ("VTG", "ZDA"):
            if address in self._cycle.seen:
                self._repeated()
            self._cycle.seen[address] = f
            if kind == "VTG":
                self._cycle.vtg(f)
            elif len(f) > 4:
                self._zda(f)
        elif kind == "DTM" and len(f) > 2:
            self._datum, self._datum_at_s = _datum(f), self._elapsed_s
        elif kind == "GST" and len(f) > 8:
            self._cycle.gst(f)
        elif kind == "TXT" and len(f) > 4:
            self._cycle.txt(f)

    def _position(self, f: list[str], read: Reader, time_ms: int | None) -> None:
        cycle = self._cycle
        earlier = cycle.seen.get(f[0])
        if earlier == f and cycle.position and time_ms is not None:
            return  # an extra copy, as a poll or a multiplexer makes
        if earlier or (time_ms != cycle.time_ms and None not in (time_ms, cycle.time_ms)):
            self._close()
            cycle = self._cycle
        cycle.seen[f[0]] = f
        cycle.reports_fix = True
        cycle.datum = cycle.datum or self._datum
        if time_ms is not None:
            cycle.time_ms = time_ms
        read(cycle, f)

    def _repeated(self) -> None:
        """Without position sentences, only a repetition shows where a cycle ends."""
        if not self._cycle.reports_fix:
            self._close()

    def _zda(self, f: list[str]) -> None:
        date = nmea.calendar_date(nmea.integer(f[2]), nmea.integer(f[3]), nmea.integer(f[4]))
        date, time_ms = nmea.carry_midnight(date, nmea.time_ms(f[1]))
        if self._cycle.zda_ms is None:
            self._cycle.zda_ms = time_ms
        if date and time_ms is not None:
            self._dated = date, time_ms

    def _packet(self, packet: Packet) -> None:
        if self._zodiac is None:
            from gpsconsole.receivers.zodiac.codec.epochs import ZodiacCycles

            self._zodiac = ZodiacCycles()
        if self._cycle.seen:
            self._close()
        if finished := self._zodiac.take(packet):
            self._out.append(finished)

    def _close(self) -> None:
        if self._cycle.seen:
            self._show()
            if self._cycle.shown:
                self._sky.commit(self._elapsed_s)
            self._cycle = Cycle()

    def _show(self) -> None:
        """Put out the cycle in progress, unless that has been done."""
        if self._zodiac and (binary := self._zodiac.show()):
            self._out.append(binary)
        cycle = self._cycle
        if cycle.shown or not cycle.seen:
            return
        cycle.shown = True
        if cycle.dialect is not STANDARD:
            self._guessed = cycle.dialect
        date, time_ms = self._when(cycle)
        known = time_ms is not None and self._last_ms is not None
        step_ms = ((time_ms or 0) - (self._last_ms or 0)) % DAY_MS if known else 1000
        self._elapsed_s += step_ms / 1000 if 0 < step_ms < DAY_MS / 2 else 1
        self._last_ms = time_ms
        self._sky.commit(self._elapsed_s)
        if cycle.reports_fix:
            self._cycles_to_wait = _SLOWEST_FIX_CYCLES
        elif self._cycles_to_wait:
            # Between slow position sentences, or before the first, "no fix" would be untrue.
            self._cycles_to_wait -= 1
            return
        self._out.append(self._epoch(cycle, date, time_ms))

    def _when(self, cycle: Cycle) -> tuple[dt.date | None, int | None]:
        date, time_ms = nmea.carry_midnight(cycle.date, cycle.time_ms)
        lead_ms = (self.dialect or self._guessed).zda_lead_ms
        # Without a fix a GN-80 leaves the time out or freezes it, while its ZDA runs on.
        if cycle.zda_ms is not None and (time_ms is None or (lead_ms and not cycle.position)):
            time_ms = cycle.zda_ms - lead_ms
            date, time_ms = None, time_ms + (DAY_MS if time_ms < 0 else 0)
        if time_ms is None:
            return date, None
        if date is None and self._dated:
            date = self._dated[0] + dt.timedelta(days=round((self._dated[1] - time_ms) / DAY_MS))
        if date and date.year < 9999:
            self._dated = date, time_ms
        return date, time_ms

    def _epoch(self, cycle: Cycle, date: dt.date | None, time_ms: int | None) -> Epoch:
        datum = None
        if self._elapsed_s - self._datum_at_s <= CARRY_S:
            datum = cycle.datum or self._datum
        code, offset = datum or (None, None)
        if cycle.position is None:
            self._gsa = None
            sky, notices = self._sky.satellites({}), cycle.notices
            return Epoch(
                date, time_ms, satellites=sky, satellites_used=0, datum=code, notices=notices
            )
        gsa, used = self._solution_status(cycle)
        count = max(cycle.count or 0, len(used or ())) or cycle.count
        fix: Fix | None = cycle.fix or gsa.fix
        if fix is None:
            fix = "3d" if cycle.altitude is not None and (count or 4) >= 4 else "2d"
        dialect = self.dialect or cycle.dialect
        pdop, hdop, vdop = gsa.dops or (None, None, None)
        if cycle.gga_dop and dialect.gga_dop_is_pdop and fix == "3d":
            pdop = cycle.gga_dop
        elif cycle.gga_dop:
            hdop = cycle.gga_dop
        msl, hae = cycle.altitude, None
        if dialect.altitude_is_ellipsoidal:
            msl, hae = None, msl
        elif msl is not None and cycle.separation is not None:
            hae = round(msl + cycle.separation, 4)
        speed = cycle.speed and round(cycle.speed, 4)
        # fmt: off
        return Epoch(
            date, time_ms, fix, *cycle.position, msl, hae, speed, cycle.course, hdop, vdop, pdop,
            self._sky.satellites(used), count, cycle.quality, cycle.dgps_age, cycle.dgps_station,
            code, offset, *cycle.errors, cycle.notices,
        )
        # fmt: on

    def _solution_status(self, cycle: Cycle) -> tuple[Cycle, dict[int, SatelliteId] | None]:
        """The cycle whose GSA holds now, and the satellites in the fix if that is known."""
        source = cycle
        if cycle.used_lists:
            self._gsa = self._elapsed_s, cycle
        elif self._gsa and self._elapsed_s - self._gsa[0] <= CARRY_S:
            # An earlier GSA holds only while the number of satellites stays the same.
            source = self._gsa[1] if self._gsa[1].count == cycle.count else cycle
        lists = source.used_lists
        if cycle.channels_used is not None and not cycle.used_lists:
            lists = [("GPS", cycle.channels_used)]
        return source, (self._sky.resolve_used(lists) or None) if lists else None


def _datum(f: list[str]) -> tuple[str | None, tuple[float, float] | None]:
    code = _DATUM_CODES.get(f[1]) or "-".join(filter(None, f[1:3])) or None
    if len(f) < 7:
        return code, None
    north, east = nmea.number(f[3]), nmea.number(f[5])
    if north is None or east is None or max(abs(north), abs(east)) > _LARGEST_SHIFT_MIN:
        return code, None
    return code, (north / (-60 if f[4] == "S" else 60), east / (-60 if f[6] == "W" else 60))
