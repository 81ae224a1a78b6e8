"""UBX messages to parts of epochs.

The NAV messages of one fix share a time of week. Here each is sorted into its fix, and says at
once only what pairs it with sentences: the time, and whether there is an epoch. The other fields
follow from solution.py when the epoch is put out. TIM-TP describes the next pulse, not a fix, and
so is left out.
"""

from collections.abc import Callable
from struct import Struct
from typing import Any

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.receivers.families.ublox.codec import clock, health, satellites, solution
from gpsconsole.receivers.families.ublox.codec.names import IDS
from gpsconsole.receivers.families.ublox.codec.solution import (
    DOP,
    HPPOSLLH,
    POSECEF,
    POSLLH,
    PVT,
    SOL,
    STATUS,
    TIME_ONLY,
    VELECEF,
    VELNED,
)
from gpsconsole.wire.binary import BinaryFrame, Fields, PartialEpoch

SAT, SVINFO, EOE = IDS["NAV-SAT"], IDS["NAV-SVINFO"], IDS["NAV-EOE"]
TIMEUTC, TIMEGPS = IDS["NAV-TIMEUTC"], IDS["NAV-TIMEGPS"]

_LENGTHS = {
    PVT: (84, 92),
    SOL: (52,),
    STATUS: (16,),
    POSLLH: (28,),
    POSECEF: (20,),
    HPPOSLLH: (36,),
    VELNED: (36,),
    VELECEF: (20,),
    DOP: (18,),
    TIMEUTC: (20,),
    TIMEGPS: (16,),
    EOE: (4,),
    SAT: range(8, 8 + 12 * 256, 12),
    SVINFO: range(8, 8 + 12 * 256, 12),
}
_ALL_IN_PVT = frozenset({SOL, STATUS, POSLLH, POSECEF, VELNED, VELECEF, TIMEUTC, TIMEGPS})
_STATUS_READERS: dict[int, Callable[[bytes], Fields | None]] = {
    IDS["MON-HW"]: health.from_hardware,
    IDS["MON-RF"]: health.from_bands,
    **{IDS[f"INF-{level}"]: health.from_text for level in ("ERROR", "WARNING", "NOTICE")},
}
_SAME_FIX_MS = 10
_LONGEST_RUN_ON_MS = 60_000
_time_of_week = Struct("<I").unpack_from
_new = tuple.__new__


class _Fix:
    """The messages of one fix so far."""

    __slots__ = ("has_begun", "is_timed", "messages", "sky", "tow_ms", "undated_sol")

    def __init__(self, tow_ms: int) -> None:
        self.tow_ms = tow_ms
        self.messages: solution.Messages = {}
        self.sky: satellites.Sky | None = None
        self.has_begun = False
        """True once the assembler has been told of it."""
        self.is_timed = False
        """True once one of its own messages has given a valid time."""
        self.undated_sol: bytes | None = None
        """A NAV-SOL from a receiver that has said nothing about UTC."""

    def fields(self) -> Fields:
        fields = solution.fields_of(self.messages)
        if self.sky and "satellites_used" not in fields and fields.get("fix", "none") != "none":
            fields["satellites_used"] = [each[5] for each in self.sky].count(True)
        if self.undated_sol and not self.messages.keys() & {PVT, TIMEUTC, TIMEGPS}:
            fields["date"], fields["time_ms"] = clock.from_gps_time(self.undated_sol, None)
        return fields

    def makes_epoch(self) -> bool:
        """Whether NAV-STATUS, in place of NAV-PVT or NAV-SOL, has enough beside it."""
        messages = self.messages
        if POSLLH in messages or POSECEF in messages:
            return True
        kind = solution.fix_type(*messages[STATUS][4:6])
        return kind in (0, TIME_ONLY) and (TIMEUTC in messages or TIMEGPS in messages)


class UbxEpochs:
    """Reads one stream."""

    def __init__(self) -> None:
        self._fix = _Fix(-clock.WEEK_MS)
        self._last_utc: tuple[int, clock.Utc] = -clock.WEEK_MS, clock.UNKNOWN
        """The latest valid time, after its time of week."""
        self._earlier: solution.Messages = {}
        """The messages of the fix before."""
        self._leap_s: int | None = None
        self._reports_utc = False

    def read(self, frame: BinaryFrame) -> PartialEpoch | None:
        _, number, _, payload, _ = frame
        if number not in _LENGTHS:
            status = _STATUS_READERS[number](payload) if number in _STATUS_READERS else None
            return PartialEpoch(status) if status else None
        if len(payload) not in _LENGTHS[number]:
            return None
        (tow_ms,) = _time_of_week(payload, 4 if number == HPPOSLLH else 0)
        fix = self._fix
        if tow_ms != fix.tow_ms and abs(tow_ms - fix.tow_ms) > _SAME_FIX_MS:
            self._earlier = fix.messages
            fix = self._fix = _Fix(tow_ms)
        elif number in _ALL_IN_PVT and PVT in fix.messages:
            return None
        messages = fix.messages
        messages[number] = payload
        fields: dict[str, Any] = {}
        if not fix.has_begun:
            if number == STATUS:
                return None  # if nothing follows, it was polled, and must not disturb the sentences
            fix.has_begun = True
            if number != PVT:
                fields = self._time_run_on(tow_ms)
        if number == PVT:
            fields["fix"] = "none"  # until the deferred fields say more
            self._set_time(clock.from_pvt(payload), fields)
        elif number == SAT:
            fields["satellites"] = fix.sky = satellites.from_sat(payload)
        elif number in _ALL_IN_PVT:
            self._read_older(number, payload, fields)
        elif number == SVINFO and SAT not in messages and SAT not in self._earlier:
            fields["satellites"] = fix.sky = satellites.from_svinfo(payload)
        return _new(PartialEpoch, (fields, fix.tow_ms, number == EOE, fix.fields))

    def _read_older(self, number: int, payload: bytes, fields: dict[str, Any]) -> None:
        fix = self._fix
        if number == TIMEUTC:
            self._set_time(clock.from_timeutc(payload), fields)
        elif number == TIMEGPS:
            self._reports_utc = True
            self._leap_s = int.from_bytes(payload[10:11], signed=True) if payload[11] & 4 else None
            if payload[11] & 7 == 7 and not fix.is_timed:
                self._set_time(clock.from_gps_time(payload, self._leap_s), fields)
        elif number == SOL:
            fields["fix"] = "none"  # until the deferred fields say more
            has_time = payload[11] & 0x0C == 0x0C
            if has_time and self._leap_s is not None and not fix.is_timed:
                self._set_time(clock.from_gps_time(payload, self._leap_s), fields)
            elif has_time and not self._reports_utc:
                fix.undated_sol = payload
        if STATUS in fix.messages and fix.makes_epoch():
            fields["fix"] = "none"

    def _set_time(self, utc: clock.Utc, fields: dict[str, Any]) -> None:
        fields["date"], fields["time_ms"] = utc
        self._reports_utc = True
        self._fix.is_timed |= utc[1] is not None
        self._last_utc = self._fix.tow_ms, utc

    def _time_run_on(self, tow_ms: int) -> dict[str, Any]:
        """The time of a message that bears none. It stops at midnight, for leap seconds."""
        then_ms, (date, time_ms) = self._last_utc
        step_ms = tow_ms - then_ms
        if time_ms is None or not 0 < step_ms <= _LONGEST_RUN_ON_MS or time_ms + step_ms >= DAY_MS:
            return {}
        return {"date": date, "time_ms": time_ms + step_ms}
