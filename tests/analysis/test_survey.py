"""The mean leaves outliers out, and knows a pinned or a moving antenna."""

import pytest

from gpsconsole.model.epoch import Epoch
from tests.analysis.test_events import NO_SPEED, analysed
from tests.night import ALTITUDE, LAT, LON, NORTH_M, SEPARATION, having, night, off, staged


def surveyed(epochs):
    return analysed(epochs).survey.position()


@pytest.mark.parametrize("start", [0, 2000, 4400])
def test_the_mean_is_exactly_that_of_the_good_fixes(start):
    good = [each for t, each in night(5000) if not start <= t < start + 600]
    found = surveyed(staged(night(5000), (start, 600, off(61))))
    assert (found.fixes, found.outliers, found.seconds) == (4400, 600, 5000)
    for name in ("lat", "lon", "altitude_msl", "altitude_hae"):
        mean = sum(getattr(each, name) for each in good) / len(good)
        assert getattr(found, name) == pytest.approx(mean, abs=1e-9)
    assert 0.5 < found.cep50 < found.cep95 < 6
    assert (found.moving, found.pinned) == (False, False)


def test_one_stray_fix_in_a_long_run_can_still_be_plotted():
    found = surveyed(staged(night(5000), (1001, 1, off(500))))
    assert [round(north, -1) for _, north in found.farthest] == [500]


def test_2d_fixes_and_wild_heights_stay_out_of_the_altitude():
    held, wild = having(fix="2d", altitude_msl=0.0), having(altitude_msl=900.0, altitude_hae=947.0)
    found = surveyed(staged(night(3000, wander_m=0), (0, 2000, held), (2020, 20, wild)))
    assert (found.altitude_msl, found.altitude_hae) == pytest.approx(
        (ALTITUDE, ALTITUDE + SEPARATION), abs=0.05
    )


def test_a_height_keeps_its_reference():
    found = surveyed(staged(night(20), (0, 20, having(altitude_msl=None, altitude_hae=59.0))))
    assert (found.altitude_msl, found.altitude_hae) == (None, 59)


def test_the_circles_hold_half_and_95_percent_even_across_the_date_line():
    lons = ((s * metres / 111_319.5) % 360 - 180 for metres in range(1, 101) for s in (-1, 1))
    found = surveyed(Epoch(fix="3d", lat=0.0, lon=lon, speed=0.0) for lon in lons)
    assert abs(found.lon) == pytest.approx(180)
    assert (found.cep50, found.cep95) == pytest.approx((50, 95), abs=0.01)


def test_a_new_datum_starts_a_new_mean_and_is_no_jump():
    tokyo = [(100, 100, off(-350)), (100, 100, having(datum="TOY-M"))]
    analysis = analysed(staged(night(200), (0, 100, having(datum="WGS84")), *tokyo))
    found = analysis.survey.position()
    assert (found.datum, found.fixes, analysis.events) == ("TOY-M", 100, [])
    assert (LAT - found.lat) * NORTH_M == pytest.approx(350, abs=5)


def test_pinning_is_told_from_few_digits():
    def coarse(epoch):
        return epoch._replace(lat=round(epoch.lat * 6e4) / 6e4, lon=round(epoch.lon * 6e4) / 6e4)

    assert surveyed(staged(night(600), (10, 600, having(lat=LAT, lon=LON)))).pinned
    assert not surveyed(staged(night(600), (0, 600, coarse))).pinned
    assert surveyed(staged(night(60), (0, 60, having(lat=LAT, lon=LON, quality="time-only")))).held


@pytest.mark.parametrize("speed", [(), (NO_SPEED,)], ids=["speed", "no speed"])
@pytest.mark.parametrize(
    "path",
    [lambda t: 0.25 * t + 0j, lambda t: 1.4j * t, lambda t: 10 * max(t - 1700, 0) + 0j],
    ids=["drifting", "walking", "parked at first"],
)
def test_a_moving_antenna_has_no_mean(path, speed):
    analysis = analysed(staged(night(1800, path=path), *speed))
    assert analysis.survey.position().moving
    assert analysis.events == []
