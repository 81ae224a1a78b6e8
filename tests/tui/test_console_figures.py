"""What the console works out before it draws."""

import pytest

from gpsconsole.analysis.sky import Trails, sky_of
from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.units import UNITS, latitude, longitude, maidenhead


def test_coordinates_round_without_reaching_sixty():
    assert latitude(-33.9999999, "dm") == "34°00.0000' S"
    assert longitude(151.2152778, "dms") == "151°12'55.00\" E"
    assert UNITS["nautical"].distance(3704) == "2.00 NM"


@pytest.mark.parametrize(
    ("lat", "lon", "locator"),
    [(41.7148, -72.7272, "FN31pr"), (-34.91, -56.2117, "GF15vc"), (90, 180, "AR09ax")],
)
def test_maidenhead(lat, lon, locator):
    assert maidenhead(lat, lon) == locator


@pytest.mark.parametrize(
    ("count", "known", "used"),
    [
        (3, {"elevation_mask": 10}, [False, True, True, True]),
        (2, {"elevation_mask": 20}, [False, False, True, True]),
        (2, {"elevation_mask": 10, "excluded_satellites": (4,)}, [False, True, True, False]),
        (2, {"elevation_mask": 10}, [None] * 4),
        (4, {}, [None] * 4),
    ],
)
def test_use_is_inferred_only_when_the_count_agrees(count, known, used):
    heights = enumerate((5, 20, 40, 60), 1)
    satellites = tuple(Satellite("GPS", prn, 0, height, 40, None) for prn, height in heights)
    sky = sky_of(Epoch(fix="3d", satellites=satellites, satellites_used=count), known)
    assert [each.used for each in sky] == used
    assert all(each.inferred == (each.used is not None) for each in sky)


def test_a_trail_follows_one_pass():
    trails = Trails()
    for azimuth, elevation in ((100, 10), (100, 10), (101, 12)):
        trails.add((Satellite("GPS", 5, azimuth, elevation, 40, True),))
    assert list(trails.paths["GPS", 5]) == [(100, 10), (101, 12)]
    trails.add((Satellite("GPS", 5, 280, 5, 40, True),))
    assert list(trails.paths["GPS", 5]) == [(280, 5)]
