"""Which source to follow when several report positions on one stream, as behind a multiplexer.

One talker leads. Another that reports the same fixes at the same times is a part of the same
receiver, and is followed with it. Any other is a rival, whose positions are left out. A rival takes
the lead if it is better, or if the leader stops.

A sentence from a new talker, or one that steps back in time, may be a rival's, or the log may have
started again. It waits until the next sentences show which, so that neither case loses a cycle.
"""

from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.wire.epochs.cycle import Cycle, Position, position_in

SATELLITE_TALKERS = frozenset({"GP", "GN", "GL", "GA", "GB", "BD", "GQ", "QZ", "GI", "IR"})
LONGEST_LAG_MS = 60_000
"""A longer step back in time is no delay in a multiplexer, but a new start."""
_SILENCE_MS = 3000
_SAME_PLACE_DEG = 2e-5  # one receiver's sentences may differ in their number of decimals
_MOST_REPEATS = 100
_MOST_WAITING = 2000
_MOST_NAMED = 8


class SourceState(NamedTuple):
    """What the sources that are followed have been giving."""

    has_fix: bool
    sends_gga: bool
    interval_ms: int


class _Waiting(NamedTuple):
    fields: list[str]
    talker: str | None = None
    """None for a sentence without a position, which waits only to keep its place."""
    time_ms: int | None = None


class Talkers:
    def __init__(self, chosen: str | None = None) -> None:
        self.chosen = chosen
        """The user's choice, which holds even if it is silent."""
        self.leader = chosen
        self.followed = {chosen} if chosen else set()
        self.rivals: set[str] = set()
        """The leader is among them if a second source uses the same talker."""
        self.others: set[str] = set()
        """The talkers whose positions have been left out, to tell the user."""
        self.latest_ms: int | None = None
        """The time of the last position sentence that was read."""
        self.waiting: list[_Waiting] = []
        self.holds_all = False
        """True while sentences without a position must wait too."""
        self._catching_up = False

    @property
    def left_out(self) -> list[str]:
        return sorted(self.others - {self.leader})

    def is_late(self, time_ms: int | None) -> bool:
        latest = self.latest_ms
        if time_ms is None or latest is None or latest >= DAY_MS:  # a leap second
            return False
        return 0 < (latest - time_ms) % DAY_MS <= LONGEST_LAG_MS

    def hold(self, f: list[str]) -> list[list[str]]:
        """Keep a sentence without a position. Returns what can wait no longer."""
        self.waiting.append(_Waiting(f))
        return self.finish() if len(self.waiting) > _MOST_WAITING else []

    def judge(
        self, f: list[str], time_ms: int | None, cycle: Cycle, state: SourceState
    ) -> list[list[str]]:
        """Take a position sentence, and return the sentences that are to be read now."""
        talker, late = f[0][:2], self.is_late(time_ms)
        if self.chosen and talker != self.chosen:
            self._leave_out(talker)
            return []
        if self.leader is None:
            self.leader, self.followed = talker, {talker}
        if talker in self.followed:
            if late and self._catching_up:
                return self._release(None, None)
            if not (late or self._follows_on(f, time_ms, cycle, state)) or not state.has_fix:
                self._catching_up = False
                return [*self._release(time_ms, position_in(f), state.interval_ms), f]
            return self._wait(f, time_ms, state, is_peer=True)
        position = position_in(f)
        rank = position is not None, talker in SATELLITE_TALKERS, f[0][2:] in ("GGA", "GNS")
        to_beat = state.has_fix, self.leader in SATELLITE_TALKERS, state.sends_gga
        may_join = cycle.reports_fix and not self._own(f)
        if may_join and self._admit(f, time_ms, cycle.time_ms, cycle.position):
            if rank[:2] > to_beat[:2]:
                self.leader = talker
            return [*self._release(time_ms, position), f]
        if rank > to_beat and rank[0]:
            self.waiting.append(_Waiting(f, talker, time_ms))
            # The time of a source without a fix is not worth keeping to.
            return self._change_to(talker, starts_again=not state.has_fix and late)
        return self._wait(f, time_ms, state, is_peer=rank[:2] >= to_beat[:2])

    def finish(self) -> list[list[str]]:
        """At the end of the input: read the source that spoke last, unless it is a known rival."""
        last = next((each for each in reversed(self.waiting) if each.talker), None)
        if last and last.talker:
            outlasted_leader = last.talker != self.leader and len(self._own(last.fields)) > 1
            if self.holds_all or outlasted_leader:
                return self._change_to(last.talker, starts_again=self.holds_all)
        return self._release(None, None)

    def _follows_on(
        self, f: list[str], time_ms: int | None, cycle: Cycle, state: SourceState
    ) -> bool:
        """True if this sentence continues from a waiting one whose time had stepped back."""
        own = self._own(f)
        if not own or time_ms is None or own[-1].time_ms is None or f[0][:2] in self.rivals:
            return False
        if time_ms == self.latest_ms:
            return f[0] in cycle.seen
        return (time_ms - own[-1].time_ms) % DAY_MS <= state.interval_ms

    def _own(self, f: list[str]) -> list[_Waiting]:
        return [each for each in self.waiting if each.fields[0] == f[0]]

    def _wait(
        self, f: list[str], time_ms: int | None, state: SourceState, is_peer: bool
    ) -> list[list[str]]:
        talker = f[0][:2]
        is_new = is_peer and talker not in self.rivals and not self._catching_up
        self.holds_all |= is_new
        self.waiting.append(_Waiting(f, talker, time_ms))
        own = self._own(f)
        first_ms = own[0].time_ms
        if first_ms is None or time_ms is None:
            alone_ms = 1000 * (len(own) - 1)
        else:
            alone_ms = (time_ms - first_ms) % DAY_MS
        needed_ms = 1 if is_new else max(_SILENCE_MS, 2.5 * state.interval_ms)
        if alone_ms >= needed_ms or len(own) > _MOST_REPEATS or len(self.waiting) > _MOST_WAITING:
            return self._change_to(talker, starts_again=is_new or talker == self.leader)
        return []

    def _admit(
        self, f: list[str], time_ms: int | None, our_ms: int | None, ours: Position | None
    ) -> bool:
        """Follow this sentence's talker too, if it reports the fix that the leader does."""
        talker, theirs = f[0][:2], position_in(f)
        if talker in self.rivals:
            return False
        apart = max(abs(ours[0] - theirs[0]), abs(ours[1] - theirs[1])) if ours and theirs else None
        if talker in SATELLITE_TALKERS and self.leader in SATELLITE_TALKERS:
            if time_ms != our_ms and None not in (time_ms, our_ms):
                return False
            if apart is not None and apart > _SAME_PLACE_DEG and len(self.others) < _MOST_NAMED:
                self.others.add(talker)
        elif time_ms is None or time_ms != our_ms or apart is None or apart > _SAME_PLACE_DEG:
            return False
        self.followed.add(talker)
        return True

    def _release(
        self, time_ms: int | None, position: Position | None, interval_ms: int = 0
    ) -> list[list[str]]:
        """The leader has spoken again. Return the waiting sentences that belong to its receiver."""
        out = []
        for fields, talker, stamp in self.waiting:
            if (
                talker is None
                or (talker in self.followed and stamp == time_ms)
                or (talker not in self.followed and self._admit(fields, stamp, time_ms, position))
                or self._stood_in(talker, stamp, time_ms, interval_ms)
            ):
                out.append(fields)
            else:
                self._leave_out(talker)
        self.waiting, self.holds_all = [], False
        return out

    def _stood_in(self, talker: str, stamp: int | None, now_ms: int | None, step_ms: int) -> bool:
        """True if this talker's cycle fills a hole between two of the leader's.

        Some receivers name the systems that went into each fix, so their talker changes.
        """
        if stamp is None or now_ms is None or self.latest_ms is None or talker in self.rivals:
            return False
        since_ms, hole_ms = (stamp - self.latest_ms) % DAY_MS, (now_ms - self.latest_ms) % DAY_MS
        is_missing = 0 < since_ms < hole_ms and 0 < 1.5 * step_ms < hole_ms
        return is_missing and SATELLITE_TALKERS.issuperset((talker, self.leader))

    def _leave_out(self, talker: str) -> None:
        self.rivals.add(talker)
        if len(self.others) < _MOST_NAMED:
            self.others.add(talker)
        if talker != self.leader:
            self.followed.discard(talker)

    def _change_to(self, leader: str, starts_again: bool) -> list[list[str]]:
        """Follow another talker. Times already read are skipped, unless the log starts again."""
        waiting, self.waiting, self.holds_all = self.waiting, [], False
        first = next(each for each in waiting if each.talker == leader)
        if leader not in self.followed:
            self.followed = set()
        if not starts_again and self.leader:
            self.others.discard(leader)
        self.leader = leader
        self.rivals.discard(leader)
        self.followed.add(leader)
        out, self._catching_up = [], not starts_again
        for fields, talker, stamp in waiting:
            if talker is None:
                out.append(fields)
            elif not starts_again and self.is_late(stamp):
                continue
            elif talker in self.followed or (
                starts_again
                and self._admit(fields, stamp, first.time_ms, position_in(first.fields))
            ):
                out.append(fields)
                self._catching_up = False
        return out
