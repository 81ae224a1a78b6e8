"""Positions, lengths and speeds as people write them."""

from typing import NamedTuple

COORDINATES = {
    "degrees": "degrees",
    "dm": "degrees and minutes",
    "dms": "degrees, minutes, seconds",
}
_FOOT_M = 0.3048


class Units(NamedTuple):
    """The units of length, speed and long distance, each with its size in metres or m/s."""

    length_unit: str
    length_m: float
    speed_unit: str
    speed_ms: float
    far_unit: str
    far_m: float

    def height(self, metres: float) -> str:
        return f"{metres / self.length_m:.1f} {self.length_unit}"

    def distance(self, metres: float) -> str:
        """To about three figures."""
        far = metres >= self.far_m
        size = metres / (self.far_m if far else self.length_m)
        decimals = 0 if size >= 100 else 1 if size >= 10 else 2 if size >= 0.1 or not size else 3
        return f"{size:.{decimals}f} {self.far_unit if far else self.length_unit}"

    def speed(self, metres_per_second: float) -> str:
        return f"{metres_per_second / self.speed_ms:.1f} {self.speed_unit}"


UNITS = {
    "metric": Units("m", 1, "km/h", 1 / 3.6, "km", 1000),
    "nautical": Units("m", 1, "kn", 1852 / 3600, "NM", 1852),
    "imperial": Units("ft", _FOOT_M, "mph", 0.44704, "mi", 5280 * _FOOT_M),
}


def latitude(degrees: float, style: str) -> str:
    return f"{_angle(abs(degrees), style)} {'NS'[degrees < 0]}"


def longitude(degrees: float, style: str) -> str:
    return f"{_angle(abs(degrees), style)} {'EW'[degrees < 0]}"


def position_to_paste(lat: float, lon: float, style: str) -> str:
    """As map programs take it."""
    if style == "degrees":
        return f"{lat:.7f}, {lon:.7f}"
    return f"{latitude(lat, style)}, {longitude(lon, style)}"


def _angle(degrees: float, style: str) -> str:
    """Rounded before it is split, so that 60 minutes never appear."""
    if style == "dm":
        whole, rest = divmod(round(degrees * 600_000), 600_000)
        return f"{whole}°{rest / 10_000:07.4f}'"
    if style == "dms":
        whole, rest = divmod(round(degrees * 360_000), 360_000)
        return f"{whole}°{rest // 6000:02}'{rest % 6000 / 100:05.2f}\""
    return f"{degrees:.6f}°"


def maidenhead(lat: float, lon: float) -> str:
    """The six-character locator."""
    east, north = int((lon + 180) % 360 * 12), min(int((lat + 90) * 24), 180 * 24 - 1)
    field = "".join(chr(ord("A") + each // 240) for each in (east, north))
    square = "".join(str(each // 24 % 10) for each in (east, north))
    return field + square + "".join(chr(ord("a") + each % 24) for each in (east, north))


def duration(seconds: float) -> str:
    """A length of time for people to read."""
    if 0 < seconds < 0.95:
        return f"{seconds:.1f} s"
    if seconds < 119.5:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{round(seconds / 60, 1 if seconds < 600 else 0):g} min"
    return f"{seconds / 3600:.1f} h" if seconds < 360_000 else f"{seconds / 86_400:.1f} days"


def file_size(size: int) -> str:
    return f"{size / 1000:.0f} kB" if size < 999_500 else f"{size / 1e6:.1f} MB"
