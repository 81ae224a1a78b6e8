"""Positions on the earth and directions from them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gpsconsole.model.epoch import Epoch

Vector = tuple[float, float, float]


class Dop(NamedTuple):
    pdop: float
    hdop: float
    vdop: float
    tdop: float


def to_ecef(lat: float, lon: float, height: float) -> Vector:
    import pymap3d

    x, y, z = pymap3d.geodetic2ecef(lat, lon, height)
    return float(x), float(y), float(z)


def from_ecef(point: Vector) -> Vector:
    """Latitude, longitude and height above the WGS 84 ellipsoid."""
    import pymap3d

    lat, lon, height = pymap3d.ecef2geodetic(*point)
    return float(lat), float(lon), float(height)


def distance_from(epoch: Epoch, point: Vector) -> float | None:
    """From a fix to an earth-fixed point, in metres. A fix without a height gets the point's."""
    if epoch.lat is None or epoch.lon is None:
        return None
    height = from_ecef(point)[2] if epoch.altitude_hae is None else epoch.altitude_hae
    return math.dist(to_ecef(epoch.lat, epoch.lon, height), point)


class Observer:
    """A fixed place. It keeps its rotation, since a forecast asks for thousands of directions."""

    def __init__(self, lat: float, lon: float) -> None:
        self._origin = to_ecef(lat, lon, 0)
        self._sin_lat, self._cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
        self._sin_lon, self._cos_lon = math.sin(math.radians(lon)), math.cos(math.radians(lon))

    def direction(self, point: Vector) -> tuple[float, float]:
        """Azimuth and elevation, in degrees, of an earth-fixed point."""
        x, y, z = point[0] - self._origin[0], point[1] - self._origin[1], point[2] - self._origin[2]
        outward = self._cos_lon * x + self._sin_lon * y
        east = self._cos_lon * y - self._sin_lon * x
        north = self._cos_lat * z - self._sin_lat * outward
        up = self._cos_lat * outward + self._sin_lat * z
        azimuth = math.degrees(math.atan2(east, north)) % 360
        return azimuth, math.degrees(math.atan2(up, math.hypot(east, north)))


def dilution(directions: Iterable[tuple[float, float]]) -> Dop | None:
    """The DOPs of satellites at (azimuth, elevation); None if they cannot give a 3D fix."""
    count = 0
    e = n = u = ee = en = eu = nn = nu = uu = 0.0
    for azimuth, elevation in directions:
        az, el = math.radians(azimuth), math.radians(elevation)
        level, up = math.cos(el), math.sin(el)
        east, north = level * math.sin(az), level * math.cos(az)
        count, e, n, u = count + 1, e + east, n + north, u + up
        ee, en, eu = ee + east * east, en + east * north, eu + east * up
        nn, nu, uu = nn + north * north, nu + north * up, uu + up * up
    if count < 4:
        return None
    # Taking the sums about their means removes the clock, and leaves a 3 by 3 matrix to invert.
    e, n, u = e / count, n / count, u / count
    ee, en, eu = ee - count * e * e, en - count * e * n, eu - count * e * u
    nn, nu, uu = nn - count * n * n, nu - count * n * u, uu - count * u * u
    of_ee, of_en, of_eu = nn * uu - nu * nu, eu * nu - en * uu, en * nu - eu * nn
    of_nn, of_nu, of_uu = ee * uu - eu * eu, en * eu - ee * nu, ee * nn - en * en
    determinant = ee * of_ee + en * of_en + eu * of_eu
    if determinant < 1e-10 or min(of_ee, of_nn, of_uu) <= 0:
        return None
    across, up = (of_ee + of_nn) / determinant, of_uu / determinant
    mixed = 2 * (e * n * of_en + e * u * of_eu + n * u * of_nu)
    clock = 1 / count + (e * e * of_ee + n * n * of_nn + u * u * of_uu + mixed) / determinant
    return Dop(math.sqrt(across + up), math.sqrt(across), math.sqrt(up), math.sqrt(abs(clock)))


def metres_per_degree(lat: float) -> tuple[float, float]:
    """The length of a degree of latitude and of longitude, for offsets of a few kilometres."""
    phi = math.radians(lat)
    north = 111_132.92 - 559.82 * math.cos(2 * phi) + 1.175 * math.cos(4 * phi)
    return north, 111_412.84 * math.cos(phi) - 93.5 * math.cos(3 * phi)


def wrapped_longitude(degrees: float) -> float:
    """The same longitude, or difference of longitudes, from -180 to 180."""
    return degrees if -180 <= degrees <= 180 else (degrees + 180) % 360 - 180
