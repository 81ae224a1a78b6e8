"""A rover's way to a fixed solution: what its base sends, and what keeps it from fixing."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gpsconsole.analysis.verdict import Cause, Offer, Verdict
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.geodesy import Vector, distance_from, to_ecef
from gpsconsole.model.units import duration
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.rtcm import RTCM3, observed_system, station_position

FARTHEST_BASE_M = 30_000
_WINDOW_S, _MOST_IN_WINDOW = 60, 8192
_SETTLE_S = 5  # before rates and missing constellations are judged
_OLDEST_S = 10
_POSITION_DUE_S = 35  # some bases send it only every 30 s
_USUAL_FLOAT_S = 120
_FOR_A_ROVER = "If the receiver can do RTK, apply preset:rover."


class Fault(NamedTuple):
    cause: Cause
    why: str
    advice: str
    setting: str = ""
    """The key that cures it, where the receiver has it."""


class RtkProgress:
    """Times are from the first message. The last four attributes are kept up by its owner."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.reached_after_s: dict[str, float] = {}
        """For rtk-float and rtk-fixed, how long the first such epoch took."""
        self.base: Vector | None = None
        self.counts: Counter[int] = Counter()
        """By message type."""
        to_ecef(0, 0, 0)  # its library loads now, and not while a correction waits
        self._now = now
        self._began_at = self._unfixed_at = now()
        self._first_at = self._last_at = -math.inf
        self._recent: deque[tuple[float, int, int]] = deque(maxlen=_MOST_IN_WINDOW)
        """Each message's time, type and size."""
        self.obstacle = ""
        """Why the receiver ignores corrections, if its settings say so."""
        self.trouble = ""
        """What is wrong with the source."""
        self.capacity: float | None = None
        """The line's bytes a second, once it has failed to carry a message in time."""
        self.receipts: Mapping[int, bool] = {}
        """By message type, whether the receiver says that it used the latest."""

    def add_message(self, message: bytes) -> None:
        """A whole frame of RTCM 3, already checked."""
        kind, now = int.from_bytes(message[3:-3][:2]) >> 4, self._now()
        if not self.counts:
            self._first_at = now
        self._last_at = now
        self.counts[kind] += 1
        self._recent.append((now, kind, len(message)))
        while self._recent[0][0] <= now - _WINDOW_S:
            self._recent.popleft()
        frame = BinaryFrame(RTCM3, kind, "", message[3:-3], message)
        self.base = station_position(frame) or self.base

    def add_epoch(self, epoch: Epoch) -> None:
        if self.counts and epoch.quality in ("rtk-float", "rtk-fixed"):
            self.reached_after_s.setdefault(epoch.quality, self._now() - self._first_at)
        if epoch.quality == "rtk-fixed":
            self._unfixed_at = self._now()

    @property
    def age_s(self) -> float | None:
        """Since the last message came."""
        return self._now() - self._last_at if self.counts else None

    @property
    def bytes_per_second(self) -> float:
        now = self._now()
        recent = [(at, size) for at, _, size in self._recent if at > now - _WINDOW_S]
        return sum(size for _, size in recent) / max(now - recent[0][0], _SETTLE_S) if recent else 0

    def intervals_s(self) -> dict[int, float | None]:
        """For each type of the last minute, the time between two of them, if two have come."""
        times: dict[int, list[float]] = {}
        for at, kind, _ in self._recent:
            times.setdefault(kind, []).append(at)
        return {
            kind: (each[-1] - each[0]) / (len(each) - 1) if len(each) > 1 else None
            for kind, each in sorted(times.items())
        }

    def baseline(self, epoch: Epoch | None) -> float | None:
        """In metres: by the base's own message, unless the receiver gives it."""
        if epoch and epoch.baseline and epoch.heading is None:  # else it is between two antennas
            return epoch.baseline
        return distance_from(epoch, self.base) if epoch and self.base else None

    def fault(self, epoch: Epoch) -> Fault | None:
        """What keeps the receiver from fixing, if anything is seen to."""
        if epoch.quality == "rtk-fixed":
            return None
        now = self._now()
        if self.obstacle:
            return Fault("rtcm-input-off", self.obstacle, _FOR_A_ROVER, "rtcm_input")
        if (quiet_s := now - max(self._last_at, self._began_at)) > _OLDEST_S:
            why = f"No corrections have come for {duration(quiet_s)}."
            return Fault("no-corrections", why, self.trouble or "Check the link to the base.")
        if not self.counts or now - self._first_at < _SETTLE_S:
            return None
        if self.capacity and (needed := self.bytes_per_second) > self.capacity:
            why = f"The base sends {needed:,.0f} bytes a second, more than the line carries."
            return Fault("line-too-slow", why, "Raise baud, or choose a base with MSM4.", "baud")
        if (baseline := self.baseline(epoch) or 0) > FARTHEST_BASE_M:
            why = f"The base is {baseline / 1000:,.0f} km away."
            advice = f"Choose one within {FARTHEST_BASE_M // 1000} km."
            return Fault("base-too-far", why, advice)
        theirs = {system for _, kind, _ in self._recent if (system := observed_system(kind))}
        ours = {each.system for each in epoch.satellites if each.cn0} - {"unknown"}
        if not theirs:
            why = "The base sends no observations (MSM, or 1001 to 1012)."
            return Fault("no-common-constellation", why, "Choose another base.")
        if ours and not ours & theirs - {"SBAS"}:
            why = f"The base observes {_listed(theirs)}, and the receiver hears {_listed(ours)}."
            return Fault("no-common-constellation", why, "Switch on one that the base has.")
        if not (self.base or epoch.quality == "rtk-float") and now - self._first_at > _OLDEST_S:
            why = "The base has not sent its position (RTCM 1005 or 1006)."
            is_due = now - self._first_at > _POSITION_DUE_S
            advice = "Its survey may not have ended." if is_due else "Some send it every 30 s."
            return Fault("no-base-position", why, advice)
        return None

    def explain(self, verdict: Verdict, epoch: Epoch | None, keys: Mapping[str, object]) -> Verdict:
        """With corrections, only a fixed solution is good. `keys` are the receiver's settings."""
        if epoch is None or verdict.level in ("none", "poor") or epoch.quality == "rtk-fixed":
            return verdict
        seconds = self._now() - self._unfixed_at
        if not (fault := self.fault(epoch)) and verdict.level != "good":
            return verdict
        cause, why, advice, key = fault or self._converging(epoch, seconds)
        offer = Offer("setting", key) if key in keys else None
        return Verdict("fair", cause, why, advice, offer, seconds)

    def _converging(self, epoch: Epoch, seconds: float) -> Fault:
        if epoch.quality == "rtk-float":
            slow = "Give the antenna open sky, away from walls, and a ground plane."
            advice = slow if seconds > _USUAL_FLOAT_S else "Wait: it usually fixes within a minute."
            return Fault("converging", "The solution is RTK float.", advice)
        if not self.counts or self._now() - self._first_at < _POSITION_DUE_S:
            return Fault("converging", "The receiver does not use corrections yet.", "Wait.")
        why = "Corrections come, and the receiver does not use them."
        return Fault("unknown", why, _FOR_A_ROVER)

    def summary(self, epoch: Epoch | None) -> dict[str, Any]:
        """As the `rtk` of `report --json`."""
        intervals = self.intervals_s()
        figures = {
            "float_after": self.reached_after_s.get("rtk-float"),
            "fixed_after": self.reached_after_s.get("rtk-fixed"),
            "age": self.age_s,
            "baseline": self.baseline(epoch),
        }
        messages = {
            str(kind): {
                "count": count,
                "interval": (every_s := intervals.get(kind)) and round(every_s, 2),
                "used": self.receipts.get(kind),
            }
            for kind, count in sorted(self.counts.items())
        }
        rounded = {name: value and round(value, 3) for name, value in figures.items()}
        return {**rounded, "messages": messages}


def _listed(systems: set[str]) -> str:
    return ", ".join(sorted(systems))
