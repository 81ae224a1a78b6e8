"""Kinds of value and actions that several families declare alike."""

from dataclasses import dataclass

from gpsconsole.model.kinds import Interval, Number, Value, one_of, plain, to_number
from gpsconsole.model.setting import Action, Field
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import LAT, LON, TIME


@dataclass(frozen=True)
class ZeroOr(Number):
    """A number from `least` to `high`, or 0, which has a meaning of its own. Give `low` as 0."""

    least: float = 0
    zero_means: str = "off"

    @property
    def allowed(self) -> str:
        return f"0 ({self.zero_means}), or {plain(self.least)} to {plain(self.high)} {self.unit}"

    def parse(self, typed: object) -> Value:
        number = super().parse(typed)
        if 0 < to_number(number) < self.least:
            raise ValueError
        return number


@dataclass(frozen=True)
class EveryNthFix(Interval):
    """The rate of a message that comes with every first to `most`th fix."""

    step: float = 0.001
    most: int = 1

    @property
    def allowed(self) -> str:
        times = f"1 to {self.most} times" if self.most > 1 else "the same as"
        return f"0 (off), or {times} {FIX_INTERVAL}"


def restart_action(help: str, modes: tuple[str, ...], of_modes: str, *more: Field) -> Action:
    """The first mode is the default."""
    mode = Field("mode", "Mode", one_of(*modes), of_modes, modes[0])
    return Action("restart", "Restart", help, (mode, *more))


def seed_action(*more: Field) -> Action:
    help = "Tell it where and when it is, for a quicker fix."
    return Action("seed", "Seed position and time", help, (LAT, LON, TIME, *more))
