"""Positions on the earth and directions from them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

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


class Observer:
    """A fixed place. It keeps its rotation, since a forecast asks for thousands of directions."""

    def __init__(self, lat: float, lon: float, height: float = 0.0) -> None:
        self._origin = to_ecef(lat, lon, height)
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
    rows = []
    for azimuth, elevation in directions:
        az, el = math.radians(azimuth), math.radians(elevation)
        rows.append((math.cos(el) * math.sin(az), math.cos(el) * math.cos(az), math.sin(el), 1.0))
    if len(rows) < 4:
        return None
    normal = [[sum(row[i] * row[j] for row in rows) for j in range(4)] for i in range(4)]
    # Gauss-Jordan in place; the matrix is positive definite, so it needs no pivoting.
    for k in range(4):
        pivot = normal[k][k]
        if pivot < 1e-9:
            return None
        normal[k][k] = 1.0
        normal[k] = [value / pivot for value in normal[k]]
        for i in range(4):
            if i != k:
                factor, normal[i][k] = normal[i][k], 0.0
                normal[i] = [a - factor * b for a, b in zip(normal[i], normal[k], strict=True)]
    east, north, up, clock = (normal[i][i] for i in range(4))
    return Dop(*(math.sqrt(value) for value in (east + north + up, east + north, up, clock)))


def metres_per_degree(lat: float) -> tuple[float, float]:
    """The length of a degree of latitude and of longitude, for offsets of a few kilometres."""
    phi = math.radians(lat)
    north = 111_132.92 - 559.82 * math.cos(2 * phi) + 1.175 * math.cos(4 * phi)
    return north, 111_412.84 * math.cos(phi) - 93.5 * math.cos(3 * phi)
