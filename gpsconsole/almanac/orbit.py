"""The almanac orbit model of IS-GPS-200 (20.3.3.5.2.1 and table 20-IV)."""

import math
from dataclasses import dataclass, field, replace

from gpsconsole.model.geodesy import Vector
from gpsconsole.model.gpstime import WEEK_S

EARTH_GRAVITY = 3.986005e14  # m^3/s^2
EARTH_RATE = 7.2921151467e-5  # rad/s


@dataclass(frozen=True, slots=True)
class Orbit:
    """One satellite's almanac. Angles are in radians, and the inclination is the whole angle."""

    prn: int
    health: int
    week: int
    """The full GPS week, not the ten bits that files carry."""
    toa_s: float
    eccentricity: float
    inclination: float
    node_rate: float
    sqrt_a: float
    node: float
    perigee: float
    mean_anomaly: float
    af0_s: float = 0.0
    af1: float = 0.0
    page_health: int | None = field(default=None, compare=False)
    """The eight health bits that a receiver gave, of which `health` keeps six."""

    @property
    def reference_gps_s(self) -> float:
        return self.week * WEEK_S + self.toa_s

    def position(self, gps_s: float) -> Vector:
        """Earth-fixed metres at `gps_s` seconds since the GPS epoch."""
        elapsed = gps_s - self.reference_gps_s
        axis, e = self.sqrt_a**2, self.eccentricity
        mean = self.mean_anomaly + math.sqrt(EARTH_GRAVITY / axis**3) * elapsed
        eccentric = mean
        for _ in range(12):
            step = (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
            eccentric -= step
            if abs(step) < 1e-10:
                break
        true = math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
        radius = axis * (1 - e * math.cos(eccentric))
        along, across = (radius * f(true + self.perigee) for f in (math.cos, math.sin))
        node = self.node + (self.node_rate - EARTH_RATE) * elapsed - EARTH_RATE * self.toa_s
        flat = across * math.cos(self.inclination)
        return (
            along * math.cos(node) - flat * math.sin(node),
            along * math.sin(node) + flat * math.cos(node),
            across * math.sin(self.inclination),
        )

    def restated(self, week: int, toa_s: float) -> "Orbit":
        """The same motion and clock, described from another reference time."""
        elapsed = week * WEEK_S + toa_s - self.reference_gps_s
        if not elapsed:
            return self
        mean = self.mean_anomaly + math.sqrt(EARTH_GRAVITY) / self.sqrt_a**3 * elapsed
        # The node is measured from Greenwich at the start of the week.
        node = self.node + self.node_rate * elapsed - EARTH_RATE * WEEK_S * (week - self.week)
        return replace(
            self,
            week=week,
            toa_s=toa_s,
            node=math.remainder(node, math.tau),
            mean_anomaly=math.remainder(mean, math.tau),
            af0_s=self.af0_s + self.af1 * elapsed,
        )
