"""Watching the output, since a Garmin cannot be asked which sentences are on.

Every sentence but PGRMT comes once in each cycle or not at all, though a full line stretches the
cycle. So a sentence is off when it is missing from several cycles that arrived undamaged.
"""

import math
import re
from collections import deque
from dataclasses import dataclass

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, PGRMT_RATE, PGRMT_S

_TIME_FIELDS = {"rate.rmc": 1, "rate.gga": 1, "rate.gll": 5}  # PGRMF may never have tenths
_FIX_FIELDS = {"rate.rmc": (2, "V"), "rate.gga": (6, "0"), "rate.gsa": (2, "1")}
_KEYS = {
    **{f"GP{key[5:].upper()}": key for key in CYCLE_RATES if len(key) == 8},
    **{key[5:].upper(): key for key in (*CYCLE_RATES, PGRMT_RATE) if len(key) > 8},
    "LCGLL": "rate.gll",
    "LCVTG": "rate.vtg",
}
_TENTHS = re.compile(r"\d{6}\.(\d)")
_FULLEST_CYCLE_BYTES = 750
_SLACK_S = 1.5


@dataclass
class _Sentence:
    since: float
    """What came before this tells nothing about the present."""
    heard_at: float = -math.inf
    missed: int = 0
    """The undamaged cycles without it since then."""


class Output:
    def __init__(self, line: Worker) -> None:
        self._line = line
        self._now = line.clock.now
        self.interval_s: float = 1
        """What the receiver last said that it is."""
        self.talkers: dict[str, str] = {}
        """By key, the talker with which a standard sentence was heard."""
        self.has_fix: bool | None = None
        self.fix_lost_at = self.interrupted_at = -math.inf
        """When the fix last ended, and when the output last resumed out of its rhythm."""
        self.forget()

    def forget(self) -> None:
        """Any sentence may be on or off from now on."""
        self._sentences = {key: _Sentence(self._now()) for key in (*CYCLE_RATES, PGRMT_RATE)}
        self._damaged_at: deque[float] = deque(maxlen=600)
        self._damage = self._line.framer.counts.damage
        self.tenths: deque[str | None] = deque(maxlen=12)
        """The tenths of the latest time stamps; None for a stamp of another form."""
        self.rhythm_changed()

    def rhythm_changed(self) -> None:
        self.last_at = -math.inf
        self.period_s: float | None = None
        """The length of the last undamaged cycle."""
        self._cycle: set[str] = set()
        self._cycle_at = self._now()

    def switched(self, key: str, on: bool) -> None:
        """A command has just been sent. The sentence may be queued for output once more."""
        settled_at = self._now() + (0 if on else 0.5 + self._line.wire_time(_FULLEST_CYCLE_BYTES))
        self._sentences[key] = _Sentence(max(settled_at, self._sentences[key].since))

    def on_sentence(self, fields: list[str]) -> None:
        key, now = _KEYS.get(fields[0]), self._now()
        if key is None:
            return
        self._count_damage()
        if not fields[0].startswith("P"):
            self.talkers[key] = fields[0][:2]
        sentence = self._sentences[key]
        if key == PGRMT_RATE:
            if now - sentence.heard_at < PGRMT_S - 10:
                self.interrupted_at = now  # it comes out of turn only at a start
        else:
            self._follow_cycle(key, fields)
        if now >= sentence.since:
            sentence.heard_at, sentence.missed = now, 0

    def is_on(self, key: str) -> bool | None:
        """None while it is not known."""
        self._count_damage()
        sentence = self._sentences[key]
        age_s = self._now() - sentence.heard_at
        if key == PGRMT_RATE:
            if age_s <= PGRMT_S + _SLACK_S and sentence.heard_at >= self.interrupted_at:
                return True
            return False if self._watched_whole_minute(sentence) else None
        if sentence.missed >= self._cycles_needed():
            return False if self._now() - self.last_at <= self.cycle_s else None
        return True if age_s <= self.cycle_s and not (sentence.missed and age_s > 1.5) else None

    def silent_since(self, key: str, moment: float) -> bool:
        """Whether no cycle at all has come for long enough to show that the sentence is off."""
        self._count_damage()
        since = max(moment, self._sentences[key].since, self.last_at, *self._damaged_at)
        return self._now() - since > self.interval_s + max(self.interval_s, 5)

    @property
    def cycle_s(self) -> float:
        """The longest that a cycle can take."""
        stretched_s = math.ceil(self._line.wire_time(_FULLEST_CYCLE_BYTES))
        return max(self.interval_s, stretched_s) + _SLACK_S

    def _cycles_needed(self) -> int:
        """A 5 Hz model is given over five seconds, in case it sends some sentences less often."""
        if self.interval_s < 1:
            return max(3, math.ceil(5.5 / max(self.period_s or 0, self.interval_s)))
        return 3 if self.interval_s <= 2 else 2

    def _follow_cycle(self, key: str, fields: list[str]) -> None:
        now = self._now()
        gap_s = now - self.last_at - self._line.wire_time(80)
        too_early = _SLACK_S < gap_s < self.interval_s - self._line.wire_time(750) - _SLACK_S
        undamaged = not self._damaged_at or self._damaged_at[-1] < self.last_at
        if too_early or (math.inf > gap_s > max(self.interval_s, 0.6) + 0.4 and undamaged):
            self.interrupted_at = now
        self.last_at = now
        self._note_contents(key, fields)
        if key == "rate.gsv" and fields[2:3] not in (["1"], ["01"]):
            return
        if key in self._cycle:
            if not self._damaged_at or self._damaged_at[-1] < self._cycle_at:
                self.period_s = now - self._cycle_at
                for other in CYCLE_RATES:
                    sentence = self._sentences[other]
                    if other not in self._cycle and sentence.since <= self._cycle_at:
                        sentence.missed += 1
            self._cycle = set()
        if not self._cycle:
            self._cycle_at = now
        self._cycle.add(key)

    def _note_contents(self, key: str, fields: list[str]) -> None:
        if len(fields) > _TIME_FIELDS.get(key, 99) and (stamp := fields[_TIME_FIELDS[key]]):
            match = _TENTHS.fullmatch(stamp)
            self.tenths.append(match[1] if match else None)
        place, no_fix = _FIX_FIELDS.get(key, (99, ""))
        if len(fields) > place:
            if self.has_fix and fields[place] == no_fix:
                self.fix_lost_at = self._now()
            self.has_fix = fields[place] != no_fix

    def _watched_whole_minute(self, sentence: _Sentence) -> bool:
        """Whether each second of the minute has passed undamaged at least once, without it."""
        start, now = max(sentence.since, sentence.heard_at, self.interrupted_at), self._now()
        if now - start < PGRMT_S + self._line.wire_time(_FULLEST_CYCLE_BYTES) + _SLACK_S:
            return False
        damaged = [at for at in self._damaged_at if at > start]
        return all(
            any(
                start + 1 < moment < now - 1 and all(abs(moment - at) > 2 for at in damaged)
                for moment in (lost + minutes * PGRMT_S for minutes in (-2, -1, 1, 2))
            )
            for lost in damaged
        )

    def _count_damage(self) -> None:
        damage, self._damage = self._damage, self._line.framer.counts.damage
        # A line is opened, or its speed changed, in the middle of a sentence.
        if damage != self._damage and self.last_at > -math.inf:
            self._damaged_at.append(self._now())
