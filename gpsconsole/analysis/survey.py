"""Where a standing antenna is: the mean of its fixes, without the outliers.

Which fixes are outliers is known only at the end, and the fixes of weeks cannot be kept. So they
are summed in cells, which are small near the median and larger far from it, and whole cells are
taken or left out. The median, the radii and the plot come from an even sample of the whole run.
"""

import math
from statistics import median
from typing import NamedTuple

from gpsconsole.model.epoch import Epoch
from gpsconsole.model.geodesy import metres_per_degree, wrapped_longitude

_MOST_POINTS = 2048
_TIMES_MEDIAN = 5  # six standard deviations of a round scatter
_LEAST_OUTLIER_M = 5.0
_LEAST_RTK_OUTLIER_M = 0.1
_LEAST_HEIGHT_OUTLIER_M = 15.0
_WIDEST_STANDING_M = 100
_PINNED_S = 30

_Point = tuple[float, float, float | None]
"""Metres east and north of the first fix, and the height."""
_Cell = tuple[float, float, float | None, int]
"""The mean of some points that lie close together, and their number."""


class Position(NamedTuple):
    """The result of a survey. Offsets are metres east and north of the mean."""

    lat: float
    lon: float
    altitude_msl: float | None
    altitude_hae: float | None
    datum: str | None
    cep50: float
    cep95: float
    fixes: int
    """Those in the mean."""
    outliers: int
    seconds: float
    """From the first fix to the last."""
    pinned: bool
    """The receiver repeats one position, so the radii say nothing of its accuracy."""
    held: bool
    """The receiver says that it was given this position, or has finished its own survey."""
    moving: bool
    """The antenna has moved, so the mean is no place."""
    offsets: list[tuple[float, float]]
    """An even sample of the fixes, with the outliers."""
    farthest: list[tuple[float, float]]
    """Where outliers lie, including those that were too few to get into the sample."""
    rtk_fixed: bool = False
    """Only epochs with a fixed RTK solution are in it, so its millimetres mean something."""

    def offset_of(self, lat: float, lon: float) -> tuple[float, float]:
        north_m, east_m = metres_per_degree(self.lat)
        return wrapped_longitude(lon - self.lon) * east_m, (lat - self.lat) * north_m


class Survey:
    def __init__(self, rtk_fixed: bool = False) -> None:
        self._is_rtk = rtk_fixed
        self._of_fixed: Survey | None = None
        """Of the RTK fixed epochs alone. Any others would spoil their mean."""
        self.count = 0
        self.datum: str | None = None
        self._origin = self._last = (0.0, 0.0)
        self._north_m = self._east_m = self._first_s = self._last_s = self._interval_s = 0.0
        self._sample: list[_Point] = []
        self._stride = 1
        self._fresh: list[_Cell] = []
        self._cells: list[_Cell] = []
        self._changes = self._fast = self._travelling = 0
        self._changed_s = 0.0
        self._repeats = 0
        self._held = self._above_sea = False
        self._separation: float | None = None
        self._result: tuple[int, Position] | None = None

    def add(self, at_s: float, lat: float, lon: float, epoch: Epoch, travelling: bool) -> None:
        if not self.count:
            self._origin, self._first_s = (lat, lon), at_s
            self._north_m, east_m = metres_per_degree(lat)
            self._east_m = max(east_m, 1e-3)
        if not self.count or (lat, lon) != self._last:
            self._last, self._changed_s, self._repeats = (lat, lon), at_s, 0
            self._changes += 1
        else:
            self._repeats += 1
        self._interval_s, self._last_s = at_s - self._last_s if self.count else 0.0, at_s
        east = lon - self._origin[1]
        if not -180 < east < 180:
            east = wrapped_longitude(east)
        east, north = east * self._east_m, (lat - self._origin[0]) * self._north_m
        height = self._height(epoch) if epoch.fix == "3d" else None
        self._fresh.append((east, north, height, 1))
        if self.count % self._stride == 0:
            self._sample.append((east, north, height))
            if len(self._sample) > _MOST_POINTS:
                del self._sample[1::2]
                self._stride *= 2
        self.count += 1
        self._held = epoch.quality in ("time-only", "manual")
        if epoch.quality == "rtk-fixed" and not self._is_rtk:
            self._of_fixed = self._of_fixed or Survey(rtk_fixed=True)
            self._of_fixed.add(at_s, lat, lon, epoch, travelling)
        self._fast += (epoch.speed or 0) > 1
        self._travelling += travelling
        if len(self._fresh) >= _MOST_POINTS:
            self._cells, self._fresh = _gathered(self._cells + self._fresh, self._centre()), []

    def position(self) -> Position | None:
        """None until there is a fix."""
        if self.count and (self._result is None or self._result[0] != self.count):
            found = self._work_out()
            if self._of_fixed and not (found.moving or found.held):
                found = self._of_fixed._work_out()._replace(datum=self.datum)
            self._result = self.count, found
        return self._result[1] if self._result else None

    def _height(self, epoch: Epoch) -> float | None:
        """Above sea level if the receiver ever says how that differs from the ellipsoid."""
        msl, hae = epoch.altitude_msl, epoch.altitude_hae
        if msl is not None:
            self._above_sea = True
            if hae is not None:
                self._separation = hae - msl
            return msl
        if hae is not None and self._separation is None:
            self._above_sea = False
        return None if hae is None else hae - (self._separation or 0)

    def _centre(self) -> tuple[float, float, float]:
        easts, norths, heights = zip(*self._sample, strict=True)
        known = [each for each in heights if each is not None]
        return median(easts), median(norths), median(known) if known else 0.0

    def _work_out(self) -> Position:
        centre_east, centre_north, centre_height = self._centre()

        def radius(point: _Point | _Cell) -> float:
            return math.hypot(point[0] - centre_east, point[1] - centre_north)

        usual_m, cells = median(map(radius, self._sample)), self._cells + self._fresh
        least_m = _LEAST_RTK_OUTLIER_M if self._is_rtk else _LEAST_OUTLIER_M
        limit_m = max(_TIMES_MEDIAN * usual_m, least_m, min(map(radius, cells)))
        kept = [cell for cell in cells if radius(cell) <= limit_m]
        east, north, _, fixes = _merged(kept)
        offsets = [(each[0] - east, each[1] - north) for each in self._sample]
        near = [each for each in self._sample if radius(each) <= limit_m] or self._sample
        radii = sorted(math.hypot(each[0] - east, each[1] - north) for each in near)
        cep50, cep95 = (radii[math.ceil(share * len(radii)) - 1] for share in (0.5, 0.95))
        msl, hae = self._altitudes(kept, centre_height)
        moving = self._fast > self.count / 2 or self._travelling > self.count / 200
        moving = moving or usual_m > _WIDEST_STANDING_M
        return Position(
            lat=self._origin[0] + north / self._north_m,
            lon=wrapped_longitude(self._origin[1] + east / self._east_m),
            altitude_msl=msl,
            altitude_hae=hae,
            datum=self.datum,
            cep50=cep50,
            cep95=cep95,
            fixes=fixes,
            outliers=self.count - fixes,
            seconds=round(self._last_s - self._first_s + self._interval_s, 3),
            pinned=not moving and self._is_pinned(usual_m),
            held=self._held,
            moving=moving,
            offsets=offsets,
            farthest=[(c[0] - east, c[1] - north) for c in cells if radius(c) > limit_m],
            rtk_fixed=self._is_rtk,
        )

    def _altitudes(self, cells: list[_Cell], centre: float) -> tuple[float | None, float | None]:
        errors = [abs(each[2] - centre) for each in self._sample if each[2] is not None]
        least_m = _LEAST_RTK_OUTLIER_M if self._is_rtk else _LEAST_HEIGHT_OUTLIER_M
        limit_m = max(9 * median(errors), least_m) if errors else math.inf
        kept = [cell for cell in cells if cell[2] is not None and abs(cell[2] - centre) <= limit_m]
        height = _merged(kept)[2] if kept else None
        if height is None or not self._above_sea:
            return None, height
        return height, None if self._separation is None else height + self._separation

    def _is_pinned(self, usual_m: float) -> bool:
        """Few digits make a position repeat too, but not for minutes on end."""
        if self._changes == 1:
            return self.count >= 5
        run_s = self._last_s - self._first_s
        if not usual_m and run_s > 20 * _PINNED_S and self.count >= 2 * self._changes:
            return True  # most fixes are the same
        if self._repeats >= 10 and self._last_s - self._changed_s > 10 * _PINNED_S:
            return True
        return self.count >= 10 * self._changes and run_s / self._changes >= _PINNED_S


def _merged(cells: list[_Cell]) -> _Cell:
    east = north = height = 0.0
    count = 0
    for each_east, each_north, each_height, fixes in cells:
        east += each_east * fixes
        north += each_north * fixes
        height += (each_height or 0.0) * fixes
        count += fixes
    return east / count, north / count, None if cells[0][2] is None else height / count, count


def _gathered(cells: list[_Cell], centre: tuple[float, float, float]) -> list[_Cell]:
    """Merges the cells that lie within about a quarter of their distance from the centre."""
    groups: dict[tuple[int, float, float, int | None], list[_Cell]] = {}
    (centre_east, centre_north, centre_height), frexp, hypot = centre, math.frexp, math.hypot
    for cell in cells:
        east, north, height = cell[0] - centre_east, cell[1] - centre_north, cell[2]
        scale = frexp(hypot(east, north) + 0.05)[1]
        size = 2.0**scale / 4
        level = None
        if height is not None:
            level = frexp(abs(height - centre_height) + 8)[1]
            level = -level if level > 4 and height < centre_height else level
        groups.setdefault((scale, east // size, north // size, level), []).append(cell)
    return [_merged(group) for group in groups.values()]
