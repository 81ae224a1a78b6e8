"""UBX messages to parts of epochs.

The NAV messages of one fix share a time of week. Here each is sorted into its fix, and says at
once only what pairs it with sentences: the time, and whether there is an epoch. The other fields
follow from solution.py when the epoch is put out. Messages that are often polled give only states,
which belong to no fix. TIM-TP describes the next pulse, and so is left out.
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
    RELPOSNED,
    SOL,
    STATUS,
    TIME_ONLY,
    VELECEF,
    VELNED,
)
from gpsconsole.wire.binary import BinaryFrame, Fields, PartialEpoch, PossibleReply

SAT, SVINFO, EOE = IDS["NAV-SAT"], IDS["NAV-SVINFO"], IDS["NAV-EOE"]
TIMEUTC, TIMEGPS = IDS["NAV-TIMEUTC"], IDS["NAV-TIMEGPS"]
TIMELS, SIG, PVAT, HNR = IDS["NAV-TIMELS"], IDS["NAV-SIG"], IDS["NAV-PVAT"], IDS["HNR-PVT"]

_LENGTHS = {
    PVT: (84, 92),
    PVAT: (116,),
    HNR: (72,),
    RELPOSNED: (40, 64),
    TIMELS: (24,),
    SIG: range(8, 8 + 16 * 256, 16),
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
_AS_PVT = {PVAT: solution.pvat_as_pvt, HNR: solution.hnr_as_pvt}
_ALL_IN_PVT = frozenset({SOL, STATUS, POSLLH, POSECEF, VELNED, VELECEF, TIMEUTC, TIMEGPS, *_AS_PVT})
_WITH_STATES = frozenset({STATUS, SIG, TIMELS, TIMEUTC, TIMEGPS})
_WITH_VALIDITY = frozenset({PVT, SOL, STATUS})
_BARE_POSITIONS = frozenset({POSLLH, HPPOSLLH, POSECEF})
_STATUS_READERS: dict[int, Callable[[bytes], Fields | None]] = {
    IDS["MON-HW"]: health.from_hardware,
    IDS["MON-RF"]: health.from_bands,
    IDS["SEC-SIG"]: health.from_security,
    **{IDS[f"INF-{level}"]: health.from_text for level in ("ERROR", "WARNING", "NOTICE")},
}
_SAME_FIX_MS = 10
_LONGEST_RUN_ON_MS = 60_000
_LONGEST_LAG_MS = 2000
_time_of_week = Struct("<I").unpack_from
_new = tuple.__new__


class _Fix:
    """The messages of one fix so far."""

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
        self._judged: _Fix | None = None
        """The latest fix with a message that says whether it is valid."""
        self._doubted_at_ms = -clock.WEEK_MS
        """When the receiver said that it lacks the leap seconds. NAV-PVT does not show that."""
        self._fast_ms = -clock.WEEK_MS
        """The time of week of the latest HNR-PVT."""

    def read(self, frame: BinaryFrame) -> PartialEpoch | None:
        _, number, _, payload, _ = frame
        if number not in _LENGTHS:
            status = _STATUS_READERS[number](payload) if number in _STATUS_READERS else None
            return PartialEpoch(status) if status else None
        if len(payload) not in _LENGTHS[number]:
            return PartialEpoch({"unread": frame.name}) if payload else None
        (tow_ms,) = _time_of_week(payload, 4 if number in (HPPOSLLH, RELPOSNED) else 0)
        fields = self._states(number, payload, tow_ms) if number in _WITH_STATES else {}
        if number in (TIMELS, SIG):
            return PartialEpoch(fields)
        fix = self._fix
        if number == HNR:
            self._fast_ms = tow_ms
        elif 0 < self._fast_ms - tow_ms < _LONGEST_LAG_MS:  # NAV messages lag behind HNR-PVT
            if number not in (SAT, SVINFO, DOP):
                return PartialEpoch(fields)
            tow_ms = fix.tow_ms
        if tow_ms != fix.tow_ms and abs(tow_ms - fix.tow_ms) > _SAME_FIX_MS:
            self._earlier = fix.messages
            fix = self._fix = _Fix(tow_ms)
        elif number in _ALL_IN_PVT and PVT in fix.messages:
            return PartialEpoch(fields) if fields else None
        if number in _AS_PVT:
            number, payload = PVT, _AS_PVT[number](payload)
        return self._add(number, payload, fields)

    def _add(self, number: int, payload: bytes, fields: dict[str, Any]) -> PartialEpoch:
        fix, messages, kind = self._fix, self._fix.messages, PartialEpoch
        messages[number] = payload
        if number in _WITH_VALIDITY:
            self._judged = fix
        if not fix.has_begun:
            if len(messages) == 1 and number == STATUS:
                return PartialEpoch(fields)
            if number in (STATUS, TIMEUTC):
                kind = PossibleReply
            elif number != PVT:
                fields |= self._time_run_on(fix.tow_ms)
            fix.has_begun = kind is PartialEpoch
        if number == PVT:
            fields["fix"] = "none"  # until the deferred fields say more
            self._set_time(clock.from_pvt(payload), fields)
            is_doubted = 0 <= fix.tow_ms - self._doubted_at_ms <= _LONGEST_RUN_ON_MS
            fields["utc_valid"] = payload[11] & 7 == 7 and not is_doubted
            fields["time_accuracy"] = clock.accuracy_s(payload[12:16])
        elif number == SAT:
            fields["satellites"] = fix.sky = satellites.from_sat(payload)
        elif number in _ALL_IN_PVT:
            self._read_older(number, payload, fields)
        elif number == SVINFO and SAT not in messages and SAT not in self._earlier:
            fields["satellites"] = fix.sky = satellites.from_svinfo(payload)
        if number in _BARE_POSITIONS and self._judged is not fix:
            fields["assumed"] = self._assumed_validity(number)
        return _new(kind, (fields, fix.tow_ms, number == EOE, fix.fields))

    def _states(self, number: int, payload: bytes, tow_ms: int) -> dict[str, Any]:
        """What a message says that holds beyond its own fix."""
        if number == STATUS:
            return dict(health.from_status(payload))
        if number == SIG:
            return {"signal_sky": satellites.from_sig(payload)}
        if number == TIMELS:
            states, is_valid = clock.leap_state(payload), bool(payload[23] & 1)
        elif number == TIMEUTC:
            is_valid = bool(payload[19] & 4)
            states = {"utc_valid": is_valid, "time_accuracy": clock.accuracy_s(payload[4:8])}
        else:
            is_valid = payload[11] & 7 == 7
            states = {"utc_valid": is_valid, "time_accuracy": clock.accuracy_s(payload[12:16])}
            states["leap_seconds"] = int.from_bytes(payload[10:11], signed=True)
        self._doubted_at_ms = -clock.WEEK_MS if is_valid else tow_ms
        return states if is_valid else states | {"utc_valid": False}

    def _assumed_validity(self, number: int) -> Fields | None:
        """For a position between slower messages that say whether the fix is valid."""
        fix, judged = self._fix, self._judged
        if judged and 0 < fix.tow_ms - judged.tow_ms <= _LONGEST_RUN_ON_MS:
            return solution.validity(judged.messages)
        return None if number == POSECEF else solution.validity_by_accuracy(fix.messages)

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
        if time_ms is None or not 0 <= step_ms <= _LONGEST_RUN_ON_MS or time_ms + step_ms >= DAY_MS:
            return {}
        return {"date": date, "time_ms": time_ms + step_ms}
