"""What the console works out before it draws."""

import math
import pickle

import pytest

from gpsconsole.analysis.sky import Trails, sky_of
from gpsconsole.analysis.trends import Scatter, Trends
from gpsconsole.model.epoch import DAY_MS, Epoch, Satellite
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


def test_the_circles_hold_half_and_95_percent_even_across_the_date_line():
    scatter = Scatter()
    for metres in range(1, 101):
        for side in (-1, 1):
            scatter.add(0, (side * metres / 111_319.5) % 360 - 180)
    spread = scatter.spread()
    assert abs(spread.lon) == pytest.approx(180)
    assert (spread.cep50, spread.cep95) == pytest.approx((50, 95), abs=0.01)


def test_three_days_of_trends_fit_in_100_kb():
    trends, sizes = Trends(), []
    for n in range(26_000):
        place = {"lat": 50 + math.sin(n) * 1e-5, "lon": 1.0, "altitude_msl": 10.0 + n % 2}
        trends.add(Epoch(time_ms=n * 10_000 % DAY_MS, fix="3d", hdop=1.0, **place))
        if n % 250 == 0:
            sizes.append(len(pickle.dumps(trends)))
    assert max(sizes) < 100_000
    assert trends.elapsed_s == 259_990
    times, means = zip(*trends.altitude.points(), strict=True)
    assert times[-1] - times[0] > 86_400
    assert means[:-1] == pytest.approx([10.5] * (len(means) - 1), abs=0.03)


def test_a_new_datum_starts_a_new_mean():
    trends = Trends()
    trends.add(Epoch(fix="3d", lat=35.0, lon=139.0), "WGS84")
    trends.add(Epoch(fix="3d", lat=34.997, lon=139.003), "TOY-M")
    assert trends.scatter.spread().lat == 34.997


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
