"""Times and frequencies, in the units that people type."""

import pytest

from gpsconsole.model.kinds import Interval, Number, Period
from gpsconsole.model.text import nearest

PERIOD = Period(1e-7, 4000, "s", 1e-9)


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (PERIOD, "200ms", 0.2),
        (PERIOD, "5 Hz", 0.2),
        (PERIOD, "1kHz", 0.001),
        (PERIOD, "10 MHz", 1e-7),
        (PERIOD, "2 min", 120),
        (PERIOD, "0.5s", 0.5),
        (Number(0, 32767, "ns"), "1.001 µs", 1001),
        (Number(0, 32767, "ns"), "50ns", 50),
        (Number(0, 100_000, "s"), "24h", 86_400),
        (Interval(0, 60, step=0.001), "10hz", 0.1),
        (Interval(0, 60, step=0.001), "0 s", 0),
    ],
)
def test_a_time_may_be_typed_in_any_unit(kind, typed, value):
    assert kind.parse(typed) == value


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        (PERIOD, "0 Hz"),
        (PERIOD, "-5 Hz"),
        (PERIOD, "1 mHz"),
        (PERIOD, "Hz"),
        (PERIOD, "2 h"),
        (Number(0, 100, "s"), "5 Hz"),
        (Number(0, 100, "m"), "5 ms"),
        (Interval(0, 60), "10 Hz"),
        (Interval(0, 60, step=0.001), "100 us"),
    ],
)
def test_what_does_not_fit_is_refused_and_never_rounded_to_off(kind, typed):
    with pytest.raises(ValueError):  # noqa: PT011 - the setting adds the words
        kind.parse(typed)


def test_a_suggestion_prefers_a_name_that_begins_with_the_word():
    assert nearest("fix", ["pps_needs_a_fix", "fix_interval"]) == " Did you mean fix_interval?"
