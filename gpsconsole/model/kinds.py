"""The kinds of value that a setting or an action takes: how each is typed, checked and shown.

`parse` takes text or a TOML value and returns the one form that is compared and stored, already
at the wire's resolution. It raises ValueError, with a hint if it has one.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

Value = bool | int | float | str | tuple[int, ...] | tuple[str, ...]
Values = Mapping[str, Value]
"""By the keys of settings or arguments."""

_NANOSECONDS = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6, "s": 10**9}
_NANOSECONDS |= {"min": 60 * 10**9, "h": 3600 * 10**9}
_TIME = re.compile(rf"(.*[0-9. ])({'|'.join(_NANOSECONDS)})")
_HERTZ = {"": 1, "k": 10**3, "M": 10**6}
_FREQUENCY = re.compile(r"(.*[0-9. ])([kM]?)[Hh]z")


class Kind(ABC):
    @property
    @abstractmethod
    def allowed(self) -> str:
        """What may be typed, in words."""

    @property
    @abstractmethod
    def ends(self) -> tuple[Value, ...]:
        """Values at the ends of the range."""

    @abstractmethod
    def parse(self, typed: object) -> Value: ...

    def text(self, value: Value) -> str:
        """The value as it would be typed."""
        return (",".join(map(str, value)) or "none") if isinstance(value, tuple) else str(value)

    def label(self, value: Value) -> str:
        """The value for people to read."""
        return self.text(value)


def to_number(typed: object) -> float:
    if isinstance(typed, bool) or not isinstance(typed, str | int | float):
        raise ValueError
    try:
        number = float(typed.replace("−", "-") if isinstance(typed, str) else typed)
    except (ValueError, OverflowError):
        raise ValueError from None
    if not math.isfinite(number):
        raise ValueError
    return number


def _in_unit(text: str, unit: str) -> float:
    """A number that may end in `unit`. A time may end in any unit of time."""
    if unit in _NANOSECONDS and (match := _TIME.fullmatch(text)):
        converted = to_number(match[1]) * _NANOSECONDS[match[2]] / _NANOSECONDS[unit]
        return float(f"{converted:.15g}")  # so that 1.001 µs is a whole number of nanoseconds
    return to_number(text.removesuffix(unit))


def plain(number: float) -> str:
    """A number without an exponent or trailing zeros."""
    return f"{number + 0.0:.9f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    unit: str = ""
    step: float = 1
    """The wire's resolution. A step of 1 takes only whole numbers; any other rounds."""

    @property
    def allowed(self) -> str:
        return self._with_unit(f"{plain(self.low)} to {plain(self.high)}")

    @property
    def ends(self) -> tuple[Value, ...]:
        return self.parse(self.low), self.parse(self.high)

    def parse(self, typed: object) -> Value:
        number = self._number(typed)
        if not self.low <= number <= self.high:
            raise ValueError
        if self.step == 1 and not number.is_integer():
            raise ValueError("It takes whole numbers only.")
        # Rounding to the wire's step must not carry it over the limit.
        return self.snap(min(number, math.floor(self.high / self.step + 1e-3) * self.step))

    def _number(self, typed: object) -> float:
        return _in_unit(typed.strip(), self.unit) if isinstance(typed, str) else to_number(typed)

    def snap(self, number: float) -> int | float:
        """The shortest decimal that the wire carries as the same count."""
        count = round(number / self.step)
        candidates = (round(count * self.step, digits) for digits in range(13))
        value = next(each for each in candidates if round(each / self.step) == count)
        return int(value) if value == int(value) else value

    def text(self, value: Value) -> str:
        return plain(value) if isinstance(value, float) else str(value)

    def label(self, value: Value) -> str:
        return self._with_unit(self.text(value))

    def _with_unit(self, text: str) -> str:
        return f"{text}{self.unit}" if self.unit in ("", "°") else f"{text} {self.unit}"


@dataclass(frozen=True)
class Period(Number):
    """Seconds between repeats, which may also be typed as a frequency, such as `5 Hz`."""

    def _number(self, typed: object) -> float:
        if not (match := _FREQUENCY.fullmatch(str(typed).strip())):
            return super()._number(typed)
        hertz = to_number(match[1]) * _HERTZ[match[2]]
        if not 0 < hertz < math.inf:
            raise ValueError
        return 1 / hertz


@dataclass(frozen=True)
class Interval(Period):
    """Seconds between two outputs of a message. Give it a `step` of 0.001 for fractions."""

    low: float = 0
    high: float = 60
    unit: str = "s"

    @property
    def allowed(self) -> str:
        return "0 (off) or 1 s" if self.high == 1 else f"0 (off) to {plain(self.high)} s"

    def parse(self, typed: object) -> Value:
        if str(typed).strip().lower() == "off":
            return 0
        seconds = super().parse(typed)
        if not seconds and self._number(typed):
            raise ValueError("That is too short.")  # it must not be rounded to "off"
        return seconds

    def label(self, value: Value) -> str:
        return super().label(value) if value else "off"


@dataclass(frozen=True)
class Choice(Kind):
    options: Mapping[int, str] | Mapping[str, str]
    """Each value, with a few words on it or none."""

    @property
    def allowed(self) -> str:
        return ", ".join(map(self.label, self.options))

    @property
    def ends(self) -> tuple[Value, ...]:
        values: list[Value] = [*self.options]
        return values[0], values[-1]

    def parse(self, typed: object) -> Value:
        word = str(typed).strip().lower()
        for value, words in self.options.items():
            if word and word in (str(value).lower(), words.lower()):
                return value
        raise ValueError

    def label(self, value: Value) -> str:
        words = next((words for each, words in self.options.items() if each == value), "")
        return f"{value} ({words})" if words else str(value)


def one_of(*names: str) -> Choice:
    return Choice(dict.fromkeys(names, ""))


def speeds(*bauds: int) -> Choice:
    return Choice(dict.fromkeys(bauds, ""))


class Switch(Kind):
    allowed = "on or off"
    ends = (False, True)

    def parse(self, typed: object) -> Value:
        word = str(typed).strip().lower()
        if word not in ("on", "true", "yes", "1", "off", "false", "no", "0"):
            raise ValueError
        return word in ("on", "true", "yes", "1")

    def text(self, value: Value) -> str:
        return "on" if value else "off"


@dataclass(frozen=True)
class Several(Kind):
    """One or more of some names. The value has them in the order of `names`."""

    names: tuple[str, ...]

    @property
    def allowed(self) -> str:
        return f"one or more of {', '.join(self.names)}"

    @property
    def ends(self) -> tuple[Value, ...]:
        return self.names[:1], self.names

    def parse(self, typed: object) -> Value:
        text = ",".join(map(str, typed)) if isinstance(typed, list | tuple) else str(typed)
        chosen = set(re.findall(r"[^\s,;+\[\]'\"]+", text.lower()))
        if not chosen or not chosen <= set(self.names):
            raise ValueError
        return tuple(name for name in self.names if name in chosen)


class Prns(Kind):
    allowed = "PRNs from 1 to 32, such as 3,17,20-24, or none"
    ends = ((), tuple(range(1, 33)))

    def parse(self, typed: object) -> Value:
        text = ",".join(map(str, typed)) if isinstance(typed, list | tuple) else str(typed)
        text = text.strip().removeprefix("[").removesuffix("]") if isinstance(typed, str) else text
        prns: set[int] = set()
        for part in re.findall(r"[^\s,;]+", "" if text.strip().lower() == "none" else text):
            match = re.fullmatch(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", part)
            if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= 32:
                raise ValueError
            prns.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        return tuple(sorted(prns))


def prn_bits(prns: Value) -> int:
    """A 32-bit map whose lowest bit is PRN 1."""
    return sum(1 << int(prn) - 1 for prn in prns) if isinstance(prns, tuple) else 0


def prns_in(bits: int) -> tuple[int, ...]:
    return tuple(prn for prn in range(1, 33) if bits >> prn - 1 & 1)


@dataclass(frozen=True)
class TimeZone(Kind):
    """With the usual sign: east of Greenwich is positive."""

    low_min: int
    high_min: int
    step_min: int = 1

    @property
    def allowed(self) -> str:
        steps = f" in steps of {self.step_min} minutes" if self.step_min > 1 else ""
        return f"{zone_text(self.low_min)} to {zone_text(self.high_min)}{steps}"

    @property
    def ends(self) -> tuple[Value, ...]:
        return zone_text(self.low_min), zone_text(self.high_min)

    def parse(self, typed: object) -> Value:
        minutes = zone_minutes(str(typed))
        if not self.low_min <= minutes <= self.high_min or minutes % self.step_min:
            raise ValueError
        return zone_text(minutes)


def zone_text(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def zone_minutes(text: str) -> int:
    bare = text.strip().upper().replace("−", "-").removeprefix("UTC").removeprefix("Z")
    match = re.fullmatch(r"([+-]?)([0-9]{1,2})(?::?([0-5][0-9]))?", bare or "0")
    if not match or not text.strip():
        raise ValueError
    return (-1 if match[1] == "-" else 1) * (int(match[2]) * 60 + int(match[3] or 0))


class Moment(Kind):
    """A UTC time, or `now` for the computer's clock at the moment of sending."""

    allowed = "now, or a time such as 2025-03-14T10:15:00Z"
    ends = ("now",)

    def parse(self, typed: object) -> Value:
        text = str(typed).strip()
        return "now" if text.lower() == "now" else parse_moment(text).isoformat()


def parse_moment(text: str) -> datetime:
    """An ISO 8601 time, taken as UTC where it names no zone."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError from None
    if not 1980 <= moment.year <= 2079:
        raise ValueError("GPS dates run from 1980 to 2079.")
    return moment
