"""Judging a seeded position and time by what a receiver without a fix then reports."""

from datetime import datetime
from typing import NamedTuple

from gpsconsole.host.clock import Clock
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S
from gpsconsole.model.kinds import Values, parse_moment, plain
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.model import require_together

_NEAR_DEG = 0.001
_NEAR_S = 5
_HIDDEN = "The receiver has a fix, which hides the seed and makes it needless."
_UNSHOWN = "The receiver's output does not show it."


class Shown(NamedTuple):
    """What the output says at one moment."""

    has_fix: bool
    position: tuple[float, float] | None
    utc: datetime | None


class Seed:
    def __init__(self, arguments: Values, clock: Clock) -> None:
        self.position: tuple[float, float] | None = None
        if require_together(arguments, "lat", "lon"):
            self.position = float(str(arguments["lat"])), float(str(arguments["lon"]))
        self._clock = clock
        typed = str(arguments["time"])
        self._ahead = (clock.utc() if typed == "now" else parse_moment(typed)) - clock.utc()

    @property
    def utc(self) -> datetime:
        """The seeded time runs on while it waits to be sent."""
        return self._clock.utc() + self._ahead

    def judge(self, shown: Shown | None) -> list[Result]:
        results = []
        if self.position:
            seen = shown and shown.position
            near = bool(seen) and all(
                abs((a - b + 180) % 360 - 180) < _NEAR_DEG
                for a, b in zip(seen or (), self.position, strict=True)
            )
            results.append(_result("position", _place(self.position), _place(seen), near, shown))
        utc, near = shown.utc if shown else None, False
        if utc:
            # A receiver past its week rollover shows the same moment some eras early.
            era_s = ERA_WEEKS * WEEK_S
            near = abs(((utc - self.utc).total_seconds() + era_s / 2) % era_s - era_s / 2) < _NEAR_S
        return [*results, _result("time", _time(self.utc), _time(utc), near, shown)]


def _result(
    key: str, wanted: str | None, actual: str | None, near: bool, shown: Shown | None
) -> Result:
    if shown and shown.has_fix:
        return Result(key, wanted, None, Outcome.UNCONFIRMED, _HIDDEN)
    if actual is None:
        return Result(key, wanted, None, Outcome.UNCONFIRMED, _UNSHOWN)
    return Result(key, wanted, actual, Outcome.OBSERVED if near else Outcome.MISMATCH)


def _place(position: tuple[float, float] | None) -> str | None:
    return ", ".join(plain(round(angle, 6)) for angle in position) if position else None


def _time(utc: datetime | None) -> str | None:
    return f"{utc:%Y-%m-%dT%H:%M:%S}Z" if utc else None
