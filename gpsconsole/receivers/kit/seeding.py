"""Seeding a position and a time, and judging it by what a receiver without a fix then reports."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, TypeVar

from gpsconsole.host.clock import Clock
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S
from gpsconsole.model.kinds import Values, parse_moment, plain
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.conversation import TRIES, Conversation
from gpsconsole.receivers.contract.model import require_together
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Job, Response, Step, unanswered
from gpsconsole.receivers.kit.sentences import fields_in, utc_in

Keys = TypeVar("Keys", bound=tuple[str, ...])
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


def seed_job(
    receiver: Conversation,
    seed: Seed,
    commands: Mapping[Keys, Callable[[], bytes]],
    tell: Callable[[Callable[[], bytes]], Awaitable[Response | None]],
) -> Job:
    """For a receiver that is not known to show a seed, so that another value disproves nothing.

    `commands` are by what each gives: "time", "position" or both. They are functions, since the
    time runs on. `tell` sends one, and returns None if the receiver says nothing to it. The
    seed is judged by the time in its RMC or ZDA.
    """

    async def run() -> list[Result]:
        responses: dict[str, Response | None] = {}
        for keys, command in commands.items():
            responses |= dict.fromkeys(keys, await tell(command))
        if not any(responses.values()) and not await receiver.is_there(TRIES):
            return unanswered("seed")
        with receiver.line.listen(lambda frame: utc_in(fields_in(frame))) as inbox:
            await inbox.next(1.5)  # that one may be of a fix from before the seed
            utc = await inbox.next(1.5)
        results = seed.judge(Shown(bool(receiver.has_fix), None, utc))
        return [_with_response(each, responses[each.key] or UNACKNOWLEDGED) for each in results]

    steps = [Step(f"Give the {' and the '.join(keys)}", make()) for keys, make in commands.items()]
    return Job(steps, run)


def _with_response(result: Result, response: Response) -> Result:
    if response.refusal:
        return replace(result, outcome=Outcome.REJECTED, reason=response.refusal)
    if result.outcome.proved:
        return result
    why = result.reason or f"Its output shows another {result.key}."
    reason = f"{response.acknowledgement} {why}".strip()
    return replace(result, outcome=Outcome.UNCONFIRMED, reason=reason)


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
