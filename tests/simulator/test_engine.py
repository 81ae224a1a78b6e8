"""The sky of several constellations, and what an almanac does to the search."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.simulator.engine import SYSTEMS, Engine
from gpsconsole.simulator.switches import Switches

STARTED = datetime(2025, 3, 14, 21, tzinfo=UTC)


def test_all_systems_together_put_about_forty_satellites_in_view():
    engine = Engine(Switches(), STARTED)
    for hour in range(0, 24, 3):
        satellites = engine.solve(hour * 3600, systems=SYSTEMS).satellites
        assert 33 <= len(satellites) <= 50
        assert [each.number for each in satellites if each.system == "sbas"] == [123, 127, 136]
        assert all(each.used == (each.system != "sbas") for each in satellites)


def test_a_fix_needs_no_gps_and_keeps_to_the_mask():
    solution = Engine(Switches(), STARTED).solve(
        0, systems=["galileo", "glonass"], elevation_mask=20
    )
    assert (solution.fix, solution.sky, solution.used) == ("3d", (), ())
    assert {each.used for each in solution.satellites} == {True, False}
    assert all(each.used == (each.elevation >= 20) for each in solution.satellites)


@pytest.mark.parametrize(
    ("weeks_old", "count", "seconds"), [(0, 31, 45), (8, 31, 45), (52, 31, 150), (0, 5, 150)]
)
def test_only_a_current_almanac_shortens_a_cold_start(weeks_old, count, seconds):
    engine = Engine(Switches(start="cold"), STARTED)
    orbits = [replace(each, week=each.week - weeks_old) for each in engine.orbits[:count]]
    assert engine.load_almanac(0, orbits) == (seconds == 45)
    assert next(now for now in range(200) if engine.solve(now).fix != "none") == seconds
