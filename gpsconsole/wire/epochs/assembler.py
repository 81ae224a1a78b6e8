"""Frames to one epoch per receiver cycle.

A cycle ends when a position sentence bears another time, or comes a second time. Two sentences may
spell one time differently: with other decimals, or in another time zone. ZDA never opens a cycle,
since some receivers send it a second ahead; it only supplies the date. Sentences without a
time belong to the cycle in progress. `talkers` decides whose positions are read.
"""

import sys
from collections.abc import Callable, Iterable

from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import PLAIN, Codecs, Dialect, Frame
from gpsconsole.wire.epochs.builder import EpochBuilder
from gpsconsole.wire.epochs.completeness import (
    is_cut_gsv,
    is_short_gll,
    whole_layouts,
    with_decimal_points,
)
from gpsconsole.wire.epochs.cycle import LATITUDE_FIELD, Cycle, Datum, position_in
from gpsconsole.wire.epochs.pairing import CyclePairing
from gpsconsole.wire.epochs.sky import FIRST_PART
from gpsconsole.wire.epochs.talkers import SATELLITE_TALKERS, SourceState, Talkers
from gpsconsole.wire.lookup import Lookup
from gpsconsole.wire.nmea import Sentence
from gpsconsole.wire.runs import Run, UncheckedRun

# The least number of fields, and the field that holds the time.
_POSITION_SENTENCES = {"GGA": (13, 1), "RMC": (10, 1), "GLL": (5, 5), "GNS": (11, 1)}
_DATUM_CODES = {"W84": "WGS84", "W72": "WGS72"}
_LARGEST_SHIFT_MIN = 60  # datums differ by a kilometre or two
_LONGEST_STAGGER_MS = 2000
_MOST_PER_CYCLE = 16
_MOST_COPIES = 4
_ZONE_STEP_MS = 900_000
_SIDES = frozenset({"N", "S", ""})
_BEST_CLOCK_FIRST = ("RMC", "GGA", "GNS", "GLL")
_DATE = Lookup[str, nmea.Date](lambda dmy: nmea.calendar_date(*map(nmea.integer, dmy.split(","))))
_Reader = Callable[[list[str]], None]


def kind_of(address: str) -> str:
    """GGA and so on; empty for a maker's own sentence. PQ is a talker, though it begins with P."""
    return address[2:] if address[0] != "P" or address in ("PQGSV", "PQGSA") else ""


_PARTS = Lookup[str, tuple[str, str, int, int, int]](
    lambda a: (a[:2], a[2:], *_POSITION_SENTENCES[a[2:]], LATITUDE_FIELD[a[2:]] + 1)
)
"""By address: the talker, the kind, as in _POSITION_SENTENCES, and the field of N or S."""


class Assembler:
    def __init__(
        self, dialect: Dialect | None = None, codecs: Codecs = PLAIN, talker: str | None = None
    ) -> None:
        """Without a `dialect`, the sentences may prove one. `talker` names the source to follow."""
        self.codecs = codecs
        self._builder = EpochBuilder(dialect, codecs)
        self.cycles = CyclePairing(self._builder)
        self.unread = self._builder.unread
        self.talkers = Talkers(talker)
        if talker:
            self._builder.cycles_to_wait = sys.maxsize  # the others' cycles say nothing of its fix
        self._reader_of_kind: dict[str, _Reader] = {
            "": self._own,
            "GSV": self._gsv,
            "GSA": self._gsa,
            "VTG": self._vtg,
            "ZDA": self._zda,
            "DTM": self._dtm,
            "GST": self._gst,
            "TXT": self._txt,
            "HDT": self._heading,
            "THS": self._heading,
        }
        self._reader_of = Lookup(self._reader_for)
        self._stamp = ""
        """The last position sentence's time field, which the others of its cycle repeat."""
        self._stamp_ms: int | None = None
        self._short_gll: list[str] | None = None
        self._judged = False
        self._copies: tuple[int | None, str, int] = None, "", 0
        """A time, the address that was first repeated with it, and how often."""

    def feed(self, frames: Iterable[Frame | Run | UncheckedRun]) -> list[Epoch]:
        """Returns the cycles that these frames have ended."""
        reader_of, talkers = self._reader_of, self.talkers
        for frame in frames:
            if isinstance(frame, BinaryFrame):
                self._binary_frame(frame)
            elif type(frame) is Sentence:
                if not frame.checked:
                    self._unchecked([frame.raw[1:].decode()])
                elif talkers.holds_all:
                    self._read_with_checks(frame.fields, True)
                else:
                    reader_of[frame.fields[0]](frame.fields)
            elif type(frame) is Run:
                for text in frame:
                    f = text.split(",")
                    if talkers.holds_all:
                        self._read_with_checks(f, True)
                    else:
                        reader_of[f[0]](f)
            elif type(frame) is UncheckedRun:
                self._unchecked(frame)
        return self.cycles.take()

    def flush(self) -> list[Epoch]:
        """The input has ended."""
        self._read_judged(self.talkers.finish())
        return self.cycles.end()

    def use_dialect(self, dialect: Dialect | None) -> None:
        self._builder.dialect = dialect

    def remarks(self) -> list[str]:
        """What the user should know about how the stream has been read so far."""
        remarks, talkers = [], self.talkers
        others = ", ".join(talkers.left_out)
        if others and not talkers.chosen:
            remarks.append(
                f"Several sources report positions. Following talker {talkers.leader}, and "
                f"leaving out {others}."
            )
        elif others and talkers.latest_ms is None and self._builder.sends_gga is None:
            remarks.append(f"No fix has come from talker {talkers.chosen}, only from {others}.")
        if talkers.leader in talkers.others and talkers.leader in talkers.rivals:
            remarks.append(
                f"Some positions of talker {talkers.leader} came late, as if from a second source, "
                "and were left out."
            )
        return remarks

    def command_line_hints(self) -> list[str]:
        """The options that would read this stream otherwise."""
        hints, others = [], " or ".join(self.talkers.left_out)
        if others and not self.talkers.chosen:
            hints.append(f"To follow another source, give --talker {others}.")
        if style := self.unproved_dialect:
            hints.append(f"{style.doubt} {style.hint}")
        return hints

    @property
    def unproved_dialect(self) -> Dialect | None:
        """The dialect that the output resembles, while nothing proves it."""
        return None if self._builder.dialect else self._builder.resembles

    def _binary_frame(self, frame: BinaryFrame) -> None:
        self.cycles.add_binary(frame)

    def _unchecked(self, texts: list[str]) -> None:
        reader_of, talkers = self._reader_of, self.talkers
        for text, has_whole_layout in zip(texts, whole_layouts(texts), strict=True):
            f = text.split(",")
            whole = has_whole_layout and not ("GSV" in f[0] and is_cut_gsv(f))
            if whole and self._short_gll is None and not talkers.holds_all:
                reader_of[f[0]](f)
            else:
                self._read_with_checks(f, whole)

    def _read_with_checks(self, f: list[str], whole: bool) -> None:
        """Read a sentence that may be cut, or that may have to wait."""
        if not whole and (mended := with_decimal_points(f)):
            f = mended
        elif not whole:
            if not is_short_gll(f):
                self.unread.add("cut", f[0])
                return
            # One could be a longer GLL that was cut. Two in a row are NMEA 1.5.
            earlier, self._short_gll = self._short_gll, f
            if earlier is None:
                return
            if earlier:
                self._read_with_checks(earlier, True)
            self._short_gll = []
        elif self._short_gll is not None and f[0][2:] == "GLL" and len(f) > 5:
            self._short_gll = None
        if self.talkers.holds_all and kind_of(f[0]) not in _POSITION_SENTENCES:
            self._read_judged(self.talkers.hold(f))
        else:
            self._reader_of[f[0]](f)

    def _read_judged(self, sentences: list[list[str]]) -> None:
        self._judged = True
        for f in sentences:
            self._reader_of[f[0]](f)
        self._judged = False

    def _reader_for(self, address: str) -> _Reader:
        kind, chosen = kind_of(address), self.talkers.chosen
        if kind in _POSITION_SENTENCES:
            return self._position
        if chosen and address[:2] != chosen:
            satellite_talker = address[:2] in SATELLITE_TALKERS or address[0] == "P"
            if not (chosen in SATELLITE_TALKERS and satellite_talker):
                return _ignore
        return self._reader_of_kind.get(kind, _ignore)

    def _position(self, f: list[str]) -> None:
        talker, kind, least, time_field, side_field = _PARTS[f[0]]
        if len(f) < least:
            self.unread.add("cut", f[0])
            return
        if f[side_field] not in _SIDES:
            f = with_decimal_points(f) or f
        if (stamp := f[time_field] if len(f) > time_field else "") != self._stamp:
            self._stamp, self._stamp_ms = stamp, nmea.time_ms(stamp)
            if self._stamp_ms is None and stamp and position_in(f):
                self.unread.add("time", f[0])
        time_ms, talkers, begun = self._stamp_ms, self.talkers, self.cycles.text
        if time_ms != begun.time_ms and f[0] not in begun.seen and talker in talkers.followed:
            time_ms = self._time_in_cycle(f, time_ms, begun)
        if not self._judged and (
            talker not in talkers.followed
            or talkers.waiting
            or (time_ms != talkers.latest_ms and talkers.is_late(time_ms))
        ):
            self._judge(f, time_ms)
            return
        cycle = self._cycle_for(f, time_ms)
        if cycle is None:
            return
        if time_ms is not None:
            talkers.latest_ms = time_ms
        if kind == "RMC":
            rmc = cycle.rmc
            if rmc is None or rmc[2] == "V" or (talker == talkers.leader and f[2] != "V"):
                cycle.rmc = f
        elif kind == "GLL":
            if cycle.gll is None or (talker == talkers.leader and f[1]):
                cycle.gll = f
        elif not cycle.full:
            cycle.full = (f,)
        elif talker == talkers.leader and not cycle.full[0][0].startswith(talker):
            cycle.full = f, *cycle.full
        else:
            cycle.full += (f,)

    def _time_in_cycle(self, f: list[str], time_ms: int | None, cycle: Cycle) -> int | None:
        """The cycle's time if this sentence only spells it differently, else the sentence's own."""
        if time_ms is None or cycle.time_ms is None:
            return time_ms
        if (first := next(filter(_stamp_of, cycle.seen.values()), None)) is None:
            return time_ms
        if _differ_by_rounding(_stamp_of(f), _stamp_of(first)):
            return cycle.time_ms
        apart_ms = abs(time_ms - cycle.time_ms) + 1000
        if not _ZONE_STEP_MS < apart_ms < DAY_MS or apart_ms % _ZONE_STEP_MS >= 2000:
            return time_ms
        utc, local = sorted((first, f), key=lambda each: _BEST_CLOCK_FIRST.index(each[0][2:]))
        self.unread.add("zone", local[0])
        if utc is f:
            cycle.time_ms = self.talkers.latest_ms = time_ms
        return cycle.time_ms

    def _judge(self, f: list[str], time_ms: int | None) -> None:
        cycle, talkers, builder = self.cycles.text, self.talkers, self._builder
        if (
            f[0][:2] in talkers.followed
            and f[0][2:] != "GLL"
            and not (talkers.waiting or f[0] in cycle.seen or cycle.late)
            and cycle.time_ms is not None
            and time_ms is not None
            and 0 < (cycle.time_ms - time_ms) % DAY_MS <= _LONGEST_STAGGER_MS
        ):
            cycle.late = f  # a slow receiver may stamp each sentence differently
            return
        if not cycle.reports_fix:
            cycle = self.cycles.previous  # a pause has ended it
        state = SourceState(
            has_fix=builder.has_fix or cycle.position is not None,
            sends_gga=builder.sends_gga is not False or bool(cycle.full),
            interval_ms=min(builder.interval_ms, 60_000),
        )
        self._read_judged(talkers.judge(f, time_ms, cycle, state))

    def _cycle_for(self, f: list[str], time_ms: int | None) -> Cycle | None:
        """The cycle of a position sentence, which may be a new one. None for an extra copy."""
        cycle, address = self.cycles.text, f[0]
        if time_ms != cycle.time_ms and time_ms is not None and cycle.time_ms is not None:
            cycle = self.cycles.close()
        elif address in cycle.seen:
            earlier = cycle.seen[address]
            if time_ms is None or time_ms != cycle.time_ms:
                cycle = self.cycles.close()
            elif cycle.position and self._is_extra(f, earlier, time_ms):
                return None
            elif _has_time(earlier):
                cycle = self.cycles.close()
            else:  # it was the end of the cycle before, from when the time was not known
                cycle.full = tuple(each for each in cycle.full if each is not earlier)
                cycle.rmc = None if cycle.rmc is earlier else cycle.rmc
                cycle.gll = None if cycle.gll is earlier else cycle.gll
        cycle.seen[address] = f
        if not cycle.reports_fix:
            cycle.number = self.cycles.next_number()
            cycle.reports_fix = True
        if time_ms is not None:
            cycle.time_ms = time_ms
        if self._builder.datum and not cycle.datum:
            cycle.datum = self._builder.datum
        if self.cycles.binary:
            self.cycles.pair()
        return cycle

    def _is_extra(self, f: list[str], earlier: list[str], time_ms: int) -> bool:
        """Whether a sentence that comes again with the same time says nothing new.

        A poll, a multiplexer or a second device sends those. It is a new cycle if the receiver
        has several fixes a second but stamps whole seconds, or if its time stands still.
        """
        if f[0][:2] in self.talkers.rivals:
            return True
        if earlier != f and "." not in _stamp_of(f) + _stamp_of(earlier):
            return False
        _, address, copies = self._copies if self._copies[0] == time_ms else (None, f[0], 0)
        self._copies = time_ms, address, copies + (address == f[0])
        return self._copies[2] <= _MOST_COPIES

    def _repeated(self) -> Cycle:
        """The cycle for a sentence that comes again. Without positions, that begins a new one."""
        return self.cycles.text if self.cycles.text.reports_fix else self.cycles.close()

    def _gsv(self, f: list[str]) -> None:
        if len(f) > 3:
            sky = self._builder.sky
            if f[2] in FIRST_PART and sky.begins_again(f):
                self._repeated()
                sky.commit(self._builder.elapsed_s)
                sky.begins_again(f)
            self.cycles.text.seen["GSV"] = f
            sky.fresh.append(f)
            if len(sky.fresh) > 200:
                sky.commit(self._builder.elapsed_s)

    def _gsa(self, f: list[str]) -> None:
        if len(f) > 6:
            cycle = self.cycles.text
            if not cycle.reports_fix and cycle.seen.get(f[0]) == f:
                cycle = self.cycles.close()
            cycle.seen.setdefault(f[0], f)
            if len(cycle.gsas) < _MOST_PER_CYCLE:
                cycle.gsas += (f,)

    def _once_a_cycle(self, f: list[str]) -> Cycle | None:
        """The cycle of a VTG or a ZDA; None for a rival's."""
        talkers = self.talkers
        if talkers.rivals and f[0][:2] in talkers.rivals and f[0][:2] != talkers.leader:
            return None
        cycle = self._repeated() if f[0] in self.cycles.text.seen else self.cycles.text
        cycle.seen[f[0]] = f
        return cycle

    def _vtg(self, f: list[str]) -> None:
        if (cycle := self._once_a_cycle(f)) and (cycle.vtg is None or cycle.vtg[-1] == "N"):
            cycle.vtg = f

    def _zda(self, f: list[str]) -> None:
        if (cycle := self._once_a_cycle(f)) and len(f) > 4:
            date = _DATE[f"{f[2]},{f[3]},{f[4]}"]
            time_ms = self._stamp_ms if f[1] == self._stamp else nmea.time_ms(f[1])
            if time_ms and time_ms > DAY_MS:
                date, time_ms = nmea.carry_midnight(date, time_ms)
            if cycle.zda_ms is None:
                cycle.zda_ms = time_ms
            if date and time_ms is not None:
                self._builder.dated = date, time_ms

    def _dtm(self, f: list[str]) -> None:
        if len(f) > 2:
            self._builder.datum, self._builder.datum_at_s = _datum(f), self._builder.elapsed_s

    def _gst(self, f: list[str]) -> None:
        if len(f) > 8:
            self.cycles.text.gst = f

    def _heading(self, f: list[str]) -> None:
        """THS has V for a heading that is not valid."""
        if len(f) > 2 and f[2] != "V" and (degrees := nmea.number(f[1])) is not None:
            self._builder.heading["heading"] = degrees % 360

    def _txt(self, f: list[str]) -> None:
        if len(f) > 4:
            text = ",".join(f[4:])
            states: dict[str, object] = {"notices": (text,)}
            for read_notice in self.codecs.notice_readers:
                states |= read_notice(text) or {}
            self.cycles.add_status(states)

    def _own(self, f: list[str]) -> None:
        if f[0] in self.codecs.typed_addresses:
            self._builder.own_addresses.add(f[0])
        name = self.codecs.sentence_name(f)
        reader = self.codecs.sentences.get(name)
        if reader is None or len(f) < reader.min_fields or (fields := reader.read(f)) is None:
            return
        if reader.time_field is None:
            self.cycles.add_status(fields)
        elif cycle := self._cycle_for([name, *f[1:]], nmea.time_ms(f[reader.time_field])):
            cycle.add_extra(fields)


def _ignore(f: list[str]) -> None:
    """For a sentence that adds nothing to an epoch."""


def _stamp_of(f: list[str]) -> str:
    """The time field of a position sentence. Empty for any other."""
    shape = _POSITION_SENTENCES.get(kind_of(f[0]))
    return f[shape[1]] if shape and len(f) > shape[1] else ""


def _has_time(f: list[str]) -> bool:
    return kind_of(f[0]) not in _POSITION_SENTENCES or nmea.time_ms(_stamp_of(f)) is not None


def _differ_by_rounding(*stamps: str) -> bool:
    """True if one time field is the other with fewer decimals, cut off or rounded."""
    coarse, fine = sorted(stamps, key=lambda stamp: len(stamp.partition(".")[2]))
    decimals = len(coarse.partition(".")[2])
    coarse_ms, fine_ms = nmea.time_ms(coarse), nmea.time_ms(fine)
    if coarse_ms is None or fine_ms is None or decimals == len(fine.partition(".")[2]):
        return False
    step_ms = 1000 / 10**decimals
    # The next whole second is more likely the next cycle than a rounding up.
    return bool((-step_ms / 2 if decimals else 0) <= fine_ms - coarse_ms < step_ms)


def _datum(f: list[str]) -> Datum:
    code = _DATUM_CODES.get(f[1]) or "-".join(filter(None, f[1:3])) or None
    if len(f) < 7:
        return code, None
    north, east = nmea.number(f[3]), nmea.number(f[5])
    if north is None or east is None or max(abs(north), abs(east)) > _LARGEST_SHIFT_MIN:
        return code, None
    return code, (north / (-60 if f[4] == "S" else 60), east / (-60 if f[6] == "W" else 60))
