"""An almanac in words, as a table and as JSON."""

import math
from collections.abc import Iterator
from datetime import datetime

from gpsconsole.almanac.contents import OLD_DAYS, Almanac, health_words
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, utc_from_gps


def era_words(almanac: Almanac) -> str:
    first, last = (utc_from_gps((almanac.era + n) * ERA_WEEKS * WEEK_S).year for n in (0, 1))
    return (
        f"Week {almanac.week} (week {almanac.week % ERA_WEEKS} of era {almanac.era}, "
        f"{first} to {last})"
    )


def age_warning(almanac: Almanac, now: datetime) -> str:
    days = abs(almanac.age_days(now))
    if days <= OLD_DAYS:
        return ""
    return f"It is {days:,.0f} days from the time in use, too far for a good prediction."


def summary(almanac: Almanac, now: datetime, chosen_era: bool) -> Iterator[str]:
    days = almanac.age_days(now)
    age = f"{days:,.1f} days old" if days >= 0 else f"{-days:,.1f} days ahead"
    yield f"{almanac.format.upper()} almanac, {len(almanac.orbits)} satellites"
    yield era_words(almanac) + ("" if chosen_era else ". --era or --at chooses another era.")
    yield f"Reference time {almanac.reference:%Y-%m-%d %H:%M:%S} UTC: {age} on {now:%Y-%m-%d}"
    yield f"Missing PRNs: {', '.join(map(str, almanac.missing_prns)) or 'none'}"
    if almanac.ionosphere:
        alpha, beta = (" ".join(f"{value:.4g}" for value in row) for row in almanac.ionosphere)
        yield f"Ionosphere: alpha {alpha}; beta {beta}"
    if utc := almanac.utc:
        yield f"UTC: {utc.leap_s} leap seconds, offset {utc.a0_s:.3g} s, drift {utc.a1:.3g} s/s"
    yield from filter(None, (age_warning(almanac, now), *almanac.notes))


def rows(almanac: Almanac) -> Iterator[tuple[str, ...]]:
    yield "PRN", "Health", "Axis km", "Eccentr.", "Incl.", "Node", "Anomaly", "Reference"
    for orbit in almanac.orbits:
        yield (
            f"{orbit.prn:3}",
            health_words(orbit.health),
            f"{orbit.sqrt_a**2 / 1000:7.1f}",
            f"{orbit.eccentricity:8.6f}",
            f"{math.degrees(orbit.inclination):5.2f}",
            f"{math.degrees(orbit.node) % 360:5.1f}",
            f"{math.degrees(orbit.mean_anomaly) % 360:7.1f}",
            f"{utc_from_gps(orbit.reference_gps_s):%Y-%m-%d %H:%M}",
        )


def as_json(almanac: Almanac, now: datetime) -> dict[str, object]:
    return {
        "format": almanac.format,
        "week": almanac.week,
        "era": almanac.era,
        "reference": almanac.reference.isoformat(),
        "age_days": round(almanac.age_days(now), 2),
        "missing_prns": almanac.missing_prns,
        "satellites": list(map(_orbit, almanac.orbits)),
        "ionosphere": almanac.ionosphere and almanac.ionosphere._asdict(),
        "utc": almanac.utc and almanac.utc._asdict(),
        "notes": almanac.notes,
    }


def _orbit(orbit: Orbit) -> dict[str, object]:
    """In metres, seconds and degrees."""
    return {
        "prn": orbit.prn,
        "health": orbit.health,
        "healthy": orbit.health == 0,
        "reference": utc_from_gps(orbit.reference_gps_s).isoformat(),
        "semi_major_axis": orbit.sqrt_a**2,
        "eccentricity": orbit.eccentricity,
        "inclination": math.degrees(orbit.inclination),
        "node": math.degrees(orbit.node),
        "node_rate": math.degrees(orbit.node_rate),
        "perigee": math.degrees(orbit.perigee),
        "mean_anomaly": math.degrees(orbit.mean_anomaly),
        "clock_bias": orbit.af0_s,
        "clock_drift": orbit.af1,
    }
