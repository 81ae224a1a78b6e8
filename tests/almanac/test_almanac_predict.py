import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from gpsconsole.almanac.predict import Forecast, sky
from gpsconsole.model.geodesy import dilution
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.simulator.engine import made_up_orbits
from gpsconsole.wire.framer import Framer


def test_the_worked_sky(shared):
    at = datetime(2016, 4, 3, 18, 41, 14, tzinfo=UTC)
    orbits = load_almanac(shared / "almanacs/yuma-week1890.alm", at).orbits
    seen = {d.prn: (d.azimuth, d.elevation) for d in sky(orbits, 50.00230, 8.64383, at)}
    expected = {
        2: (41.30, 13.51),
        5: (74.01, 14.98),
        21: (182.29, 33.03),
        26: (297.17, 36.87),
        29: (57.27, 72.68),
    }
    for prn, direction in expected.items():
        assert seen[prn] == pytest.approx(direction, abs=0.011)


def degrees(text, side):
    whole, minutes = divmod(float(text), 100)
    return (whole + minutes / 60) * (-1 if side in "SW" else 1)


def reported(capture):
    """Each GPS direction in a GSV, with the place and time of the RMC before it."""
    fix = None
    for f in (sentence.fields for sentence in Framer().feed(capture)):
        if f[0].endswith("RMC") and f[2] == "A":
            at = datetime.strptime(f"{f[9]}{f[1][:6]}Z", "%d%m%y%H%M%S%z")
            fix = (degrees(f[3], f[4]), degrees(f[5], f[6]), at)
        elif f[0] == "GPGSV" and fix:
            for prn, elevation, azimuth in zip(f[4::4], f[5::4], f[6::4], strict=False):
                if elevation and azimuth and int(prn) <= 32:
                    yield fix, int(prn), int(azimuth), int(elevation)


@pytest.mark.parametrize(
    ("almanac", "capture", "satellites"),
    [
        ("yuma-week1890.alm", "skytraq-dgps.log", 11),
        ("sem-week1886.al3", "skytraq-dgps.log", 11),
    ],
)
def test_predictions_match_real_receivers(shared, almanac, capture, satellites):
    orbits = load_almanac(shared / "almanacs" / almanac, datetime(2016, 4, 1, tzinfo=UTC)).orbits
    errors, prns = [], set()
    for fix, prn, azimuth, elevation in reported((shared / "captures" / capture).read_bytes()):
        for seen in sky([o for o in orbits if o.prn == prn], *fix, mask=-90):
            errors.append((math.remainder(seen.azimuth - azimuth, 360), seen.elevation - elevation))
            prns.add(prn)
    rms = [math.hypot(*axis) / math.sqrt(len(axis)) for axis in zip(*errors, strict=True)]
    print(f"{almanac}, {capture}: {len(errors)} directions, rms {rms[0]:.2f} az {rms[1]:.2f} el")
    assert len(prns) == satellites
    assert max(rms) < 0.5


def test_a_satellite_above_the_observer_is_at_the_zenith(near):
    """At the start of its week, an orbit with every angle zero is above 0 N 0 E."""
    orbit = replace(made_up_orbits(near)[0], toa_s=0, node=0, perigee=0, mean_anomaly=0)
    at = datetime(2024, 5, 4, 23, 59, 42, tzinfo=UTC)
    assert sky([orbit], 0, 0, at)[0].elevation == pytest.approx(90)
    assert sky([orbit], 0, 30, at)[0].azimuth == pytest.approx(270)
    assert sky([orbit], 0, 180, at) == []


def test_the_forecast_counts_what_a_receiver_could_use(near):
    orbits = made_up_orbits(near)
    sick, unwanted, *usable = sky(orbits, 52, 5, near, mask=10)
    orbits = [replace(o, health=63) if o.prn == sick.prn else o for o in reversed(orbits)]
    assert sky(orbits, 52, 5, near, mask=10)[0] == sick._replace(healthy=False)

    forecast = Forecast(orbits, 52, 5, near)
    points = forecast.under(10, excluded={unwanted.prn})
    assert [p.at for p in points] == [near + timedelta(minutes=15 * n) for n in range(96)]
    pdop = dilution((d.azimuth, d.elevation) for d in usable).pdop
    assert points[0] == (near, len(usable), pytest.approx(pdop))
    assert all(p.count < 4 and p.pdop is None for p in forecast.under(75))
