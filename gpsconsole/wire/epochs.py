"""Frames to one epoch per receiver cycle.

A cycle ends when a position sentence bears another time, or comes a second time. ZDA never opens
one, since some receivers send it a second ahead; it only supplies the date. Sentences without a
time belong to the cycle in progress.

Binary messages form cycles of their own, by their tags, so that neither kind can split the other.
A binary cycle and a cycle of sentences with the same time are put out as one epoch.
"""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any

from gpsconsole.model.epoch import DAY_MS, Epoch, Satellite
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame, EpochReader, Fields, Framing, PartialEpoch
from gpsconsole.wire.codec import PLAIN, STANDARD, Codecs, Dialect, Frame
from gpsconsole.wire.completeness import is_whole
from gpsconsole.wire.cycle import Cycle
from gpsconsole.wire.merging import BinaryCycle, same_fix, stated, with_binary, with_gaps_filled
from gpsconsole.wire.nmea import Sentence
from gpsconsole.wire.satellite_ids import SatelliteId
from gpsconsole.wire.sky import CARRY_S, Sky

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
    def __init__(self, dialect: Dialect | None = None, codecs: Codecs = PLAIN) -> None:
        self.dialect = dialect
        """None: tell it from the sentences."""
        self.codecs = codecs
        self.boundaries = 0
        """How often one fix's messages have given way to the next one's."""
        self._cycle = Cycle()
        self._sky = Sky()
        self._binary: BinaryCycle | None = None
        self._readers: dict[Framing, EpochReader | None] = {}
        self._cycles_begun = 0
        self._status: dict[str, Any] = {}
        self._binary_sky: tuple[float, tuple[Satellite, ...]] | None = None
        self._text_shown_ms: int | None = None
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
            elif isinstance(frame, BinaryFrame):
                self._binary_frame(frame)
        return self._take()

    def flush(self) -> list[Epoch]:
        """The input has ended."""
        self._close()
        self._show_all()
        return self._take()

    def _take(self) -> list[Epoch]:
        out, self._out = self._out, []
        return out

    def _sentence(self, f: list[str]) -> None:
        address = f[0]
        kind = address[2:]
        if address[0] == "P":
            self._own_sentence(f)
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
            for read_notice in self.codecs.notice_readers:
                self._add_status(read_notice(",".join(f[4:])) or {})

    def _own_sentence(self, f: list[str]) -> None:
        name = self.codecs.sentence_name(f)
        reader = self.codecs.sentences.get(name)
        if reader is None or len(f) < reader.min_fields or (fields := reader.read(f)) is None:
            return
        if reader.time_field is not None:
            time_ms = nmea.time_ms(f[reader.time_field])
            self._position([name, *f[1:]], lambda cycle, _: cycle.add_extra(fields), time_ms)
        else:
            self._add_status(fields)

    def _add_status(self, fields: Fields) -> None:
        """Fields that bear no time belong to the latest cycle, or else hold from the next."""
        fields, cycle, binary = stated(fields), self._cycle, self._binary
        if "datum" in fields:
            self._datum, self._datum_at_s = (fields.pop("datum"), None), self._elapsed_s
        cycle.notices = (*cycle.notices, *fields.pop("notices", ()))[:16]
        if binary and not binary.shown and self._binary_is_newer():
            binary.fields |= _lasting(fields)
        elif cycle.shown:
            self._status |= _lasting(fields)
        elif fields:
            cycle.add_extra(fields)

    def _position(self, f: list[str], read: Reader, time_ms: int | None) -> None:
        cycle = self._cycle
        earlier = cycle.seen.get(f[0])
        if earlier == f and cycle.position and time_ms is not None:
            return  # an extra copy, as a poll or a multiplexer makes
        if earlier or (time_ms != cycle.time_ms and None not in (time_ms, cycle.time_ms)):
            self._close()
            cycle = self._cycle
        if not cycle.reports_fix:
            self._cycles_begun += 1
            cycle.number, cycle.reports_fix = self._cycles_begun, True
        cycle.seen[f[0]] = f
        cycle.datum = cycle.datum or self._datum
        if time_ms is not None:
            cycle.time_ms = time_ms
        read(cycle, f)
        if self._binary:
            self._pair()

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

    def _binary_frame(self, frame: BinaryFrame) -> None:
        if frame.framing not in self._readers:
            self._readers[frame.framing] = frame.framing.epoch_reader()
        read = self._readers[frame.framing]
        if read is None or (partial := read(frame)) is None:
            return
        if partial.tag is None:
            self._add_status(partial.fields)
        else:
            self._partial(frame, partial)

    def _partial(self, frame: BinaryFrame, partial: PartialEpoch) -> None:
        binary, tag = self._binary, (frame.framing, partial.tag)
        is_new = binary is None or binary.tag != tag
        if binary is None or is_new:
            self._pair()
            self._show_binary()
            self._cycles_begun += 1
            binary = self._binary = BinaryCycle(tag, self._cycles_begun)
        binary.add(partial)
        if partial.fields.get("satellites"):
            self._binary_sky = self._elapsed_s, partial.fields["satellites"]
        self._pair()
        if is_new and not binary.paired:
            self._boundary()
        if partial.last:
            self._show_all()

    def _pair(self) -> None:
        """Tie the two cycles in progress together, unless their times show two fixes."""
        cycle, binary = self._cycle, self._binary
        if binary is None or not cycle.seen:
            return
        same_time = same_fix(cycle.time_ms, binary.time_ms)
        may_fit = same_time or cycle.time_ms is None or binary.time_ms is None
        if cycle.binary is binary:
            if not may_fit:
                cycle.binary, binary.paired = None, False
                binary.shown = False
        elif cycle.binary or binary.paired:
            return
        elif same_time or (may_fit and not binary.shown and not cycle.shown):
            cycle.binary, binary.paired = binary, True
            cycle.shown |= binary.shown and binary.reports_fix

    def _binary_is_newer(self) -> bool:
        """True if the binary messages have gone on to a fix that no sentence has reported yet."""
        binary = self._binary
        return binary is not None and not binary.paired and binary.number > self._cycle.number

    def _boundary(self) -> None:
        self.boundaries += 1

    def _close(self) -> None:
        if self._cycle.seen:
            self._show()
            if not (self._binary and self._binary_is_newer()):
                self._boundary()
            self._sky.commit(self._elapsed_s)
            self._cycle = Cycle()

    def _show_all(self) -> None:
        self._show()
        self._show_binary()

    def _show(self) -> None:
        """Put out the cycle of sentences in progress, unless that has been done."""
        cycle = self._cycle
        if self._binary:
            self._pair()
            if self._binary.number < cycle.number:
                self._show_binary()
        if cycle.shown or not cycle.seen:
            return
        self._put_out(cycle)
        self._text_shown_ms = cycle.time_ms

    def _show_binary(self) -> None:
        """Put out the binary cycle in progress, if no sentences go with it."""
        binary = self._binary
        if binary is None or binary.shown or binary.paired:
            return
        if not binary.reports_fix or same_fix(binary.time_ms, self._text_shown_ms):
            self._status |= _lasting(binary.fields)
            return
        if self._binary_is_newer():
            self._show()
        if binary.shown:
            return
        alone = Cycle()
        if not self._cycle.seen:  # it can hold only notices and states
            alone, self._cycle = self._cycle, alone
        alone.binary = binary
        self._put_out(alone)

    def _put_out(self, cycle: Cycle) -> None:
        cycle.shown = True
        date, time_ms = self._when(cycle)
        known = time_ms is not None and self._last_ms is not None
        step_ms = ((time_ms or 0) - (self._last_ms or 0)) % DAY_MS if known else 1000
        self._elapsed_s += step_ms / 1000 if 0 < step_ms < DAY_MS / 2 else 1
        self._last_ms = time_ms
        if cycle is self._cycle or not self._cycle.seen:
            self._sky.commit(self._elapsed_s)
        binary, extra = cycle.binary, cycle.extra
        if extra:
            self._status |= _lasting(extra)
        if binary:
            binary.shown = True
            self._status |= _lasting(binary.fields)
        if cycle.reports_fix or (binary and binary.reports_fix):
            self._cycles_to_wait = _SLOWEST_FIX_CYCLES
        elif self._cycles_to_wait:
            # Between slow position sentences, or before the first, "no fix" would be untrue.
            self._cycles_to_wait -= 1
            return
        epoch = self._epoch(cycle, date, time_ms)
        if extra:
            epoch = with_gaps_filled(epoch, extra)
        sky = self._binary_sky
        if sky and not epoch.satellites and self._elapsed_s - sky[0] <= CARRY_S:
            epoch = epoch._replace(satellites=sky[1])
        if binary:
            epoch = with_binary(epoch, binary.all_fields())
        self._out.append(epoch._replace(**self._status) if self._status else epoch)

    def _dialect_of(self, cycle: Cycle) -> Dialect:
        if self.dialect is None and cycle.gga_fields:
            for dialect in self.codecs.dialects:
                if dialect.matches_gga(cycle.gga_fields):
                    self._guessed = dialect
                    return dialect
        return self.dialect or STANDARD

    def _when(self, cycle: Cycle) -> tuple[dt.date | None, int | None]:
        date, time_ms = nmea.carry_midnight(cycle.date, cycle.time_ms)
        if cycle.binary and cycle.binary.reports_fix and cycle.binary.time_ms is not None:
            date, time_ms = cycle.binary.fields.get("date"), cycle.binary.time_ms
            if date is None and cycle.time_ms == time_ms:
                date = cycle.date
        self._dialect_of(cycle)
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
        extra = cycle.extra or {}
        if cycle.position is None and "lon" in extra and extra.get("fix", "none") != "none":
            cycle.position, cycle.quality = (
                (extra["lat"], extra["lon"]),
                extra.get("quality", "gps"),
            )
        if cycle.position is None:
            self._gsa = None
            sky, notices = self._sky.satellites({}), cycle.notices
            return Epoch(
                date, time_ms, satellites=sky, satellites_used=0, datum=code, notices=notices
            )
        gsa, used = self._solution_status(cycle)
        count = max(cycle.count or 0, len(used or ())) or cycle.count
        fix: Any = cycle.fix or extra.get("fix") or gsa.fix
        if fix in (None, "none"):
            fix = "3d" if cycle.altitude is not None and (count or 4) >= 4 else "2d"
        dialect = self._dialect_of(cycle)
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
            code, offset, *cycle.errors, cycle.notices, None, None, cycle.variation,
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
        if cycle.extra and "used_prns" in cycle.extra and not cycle.used_lists:
            lists = [("GPS", cycle.extra["used_prns"])]
        return source, (self._sky.resolve_used(lists) or None) if lists else None


def _lasting(fields: Fields) -> dict[str, Any]:
    """The states that hold until the receiver reports another."""
    return {name: fields[name] for name in ("antenna", "jamming") if name in fields}


def _datum(f: list[str]) -> tuple[str | None, tuple[float, float] | None]:
    code = _DATUM_CODES.get(f[1]) or "-".join(filter(None, f[1:3])) or None
    if len(f) < 7:
        return code, None
    north, east = nmea.number(f[3]), nmea.number(f[5])
    if north is None or east is None or max(abs(north), abs(east)) > _LARGEST_SHIFT_MIN:
        return code, None
    return code, (north / (-60 if f[4] == "S" else 60), east / (-60 if f[6] == "W" else 60))
