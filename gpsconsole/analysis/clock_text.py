"""Whether the time is good, in the words that the report and the console share. They are ASCII."""

from collections.abc import Iterator
from typing import Any

from gpsconsole.model.outcome import Fact
from gpsconsole.model.units import duration

_GROUP = "Time"
_UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_VALIDITY = {True: "valid", False: "NOT valid", None: "the receiver does not say if it is valid"}
_LEAP_SOURCES = {
    "firmware": ", the firmware's default. The true number comes from the satellites, within "
    "13 minutes of a fix.",
    "satellites": ", from the satellites",
    "aiding": ", from aiding data",
    "configuration": ", as configured",
}


def describe_time(clock: dict[str, Any]) -> Iterator[Fact]:
    """`clock` is as in `report --json`. A fact without a label continues the one before it."""
    accuracy_s, coming, valid = clock["time_accuracy"], clock["next_leap"], clock["utc_valid"]
    what = "GPS time" if valid is False else "by its own estimate"
    accuracy = f"; {what} within {_small_time(accuracy_s)}" if accuracy_s else ""
    yield Fact(_GROUP, "UTC", _VALIDITY[valid] + accuracy, valid is False)
    if (count := clock["leap_seconds"]) is not None:
        text = f"{count}{_LEAP_SOURCES.get(clock['leap_source'], '')}"
        yield Fact(_GROUP, "Leap seconds", text, clock["leap_source"] == "firmware")
    if coming:
        kind = "added" if coming["change"] > 0 else "left out"
        yield Fact(_GROUP, "Next leap", f"a second is {kind} in {duration(coming['seconds'])}")
    if pulse := clock["pulse"]:
        state = "locked, to judge by the fix" if clock["pulse_locked"] else "not locked"
        yield Fact(_GROUP, "Pulse", state, not clock["pulse_locked"])
        settings = ", ".join(f"{key} {value}" for key, value in pulse.items())
        yield Fact(_GROUP, "", settings.replace("µ", "u"))
    if clock["offset"] is None:
        return
    jitter = "" if clock["jitter"] is None else f", jitter {_small_time(clock['jitter'])}"
    yield Fact(_GROUP, "Offset", f"{clock['offset']:+.3f} s from this computer's clock{jitter}")
    yield Fact(_GROUP, "", "That is the arrival of the messages. We cannot see the pulse.")
    if clock["finding"]:
        yield Fact(_GROUP, "", clock["finding"], True)
    if (delay_s := clock["refclock_offset"]) is not None:
        yield Fact(_GROUP, "", "If this computer's clock is right, start from one of these:")
        yield Fact(_GROUP, "", f"chrony: {chrony_line(delay_s)}")
        yield Fact(_GROUP, "", f"ntpd: fudge 127.127.28.0 time1 {delay_s:.3f}")


def chrony_line(delay_s: float) -> str:
    return f"refclock SHM 0 refid NMEA offset {delay_s:.3f}"


def _small_time(seconds: float) -> str:
    unit, size = next((u, s) for u, s in _UNITS.items() if seconds >= s or u == "ns")
    return f"{seconds / size:.3g} {unit}" if seconds else "0 ms"
