import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from gpsconsole.almanac.contents import Almanac, EraRule, health_words
from gpsconsole.model.errors import InputError
from gpsconsole.simulator.engine import made_up_orbits


@pytest.mark.parametrize(
    ("week", "year", "era", "full"),
    [
        (866, 2016, None, 1890),
        (866, 1999, None, 866),
        (866, 2033, None, 2914),
        (1023, 2020, None, 2047),
        (1, 2019, None, 2049),
        (1000, 1970, None, 1000),
        (1890, 2035, None, 1890),
        (866, 2016, 0, 866),
        (1890, 2016, 2, 2914),
    ],
)
def test_week_is_resolved(week, year, era, full):
    assert EraRule(datetime(year, 1, 1, tzinfo=UTC), era, nearest=True).full_week(week, 0) == full


@pytest.mark.parametrize("era", [-1, 5])
def test_an_era_that_does_not_exist_is_refused(near, era):
    with pytest.raises(InputError, match="Give 0 to 4"):
        EraRule(near, era).full_week(1, 0)


@pytest.mark.parametrize("era", [None, 1])
def test_orbits_across_a_rollover_stay_adjacent(near, era):
    orbits = [
        replace(o, week=w) for o, w in zip(made_up_orbits(near)[:3], (1023, 1023, 0), strict=True)
    ]
    assert [o.week for o in EraRule(near, era, nearest=True).full_weeks(orbits)] == [
        2047,
        2047,
        2048,
    ]


def test_the_almanac_is_dated_by_most_of_its_orbits(near):
    first, *rest = made_up_orbits(near)
    almanac = Almanac((*rest, replace(first, week=2000)))
    assert almanac.orbits[0].prn == 1
    assert (almanac.week, almanac.era, almanac.missing_prns) == (2313, 2, (18,))
    assert almanac.reference == datetime(2024, 5, 5, 17, 3, 42, tzinfo=UTC)
    assert almanac.age_days(almanac.reference - timedelta(days=2)) == -2


def test_another_system_misses_no_gps_prns(near):
    assert Almanac((replace(made_up_orbits(near)[0], prn=193),)).missing_prns == ()


@pytest.mark.parametrize(
    ("health", "words"),
    [
        (0, "healthy"),
        (63, "unusable"),
        (255, "unusable"),
        (1, "all signals weak"),
        (32, "bad data"),
        (0b01011, "L1 C/A dead"),
        (60, "bad data, out of service for now"),
    ],
)
def test_health_in_words(health, words):
    assert health_words(health) == words


def test_a_restated_orbit_flies_the_same_path(near):
    orbit = made_up_orbits(near)[3]
    at = orbit.reference_gps_s + 12_345
    assert (
        math.dist(orbit.position(at), orbit.restated(orbit.week + 2, 405_504).position(at)) < 0.01
    )
