"""How the fix behaves over time, in memory that stops growing after the first minutes."""

import math
from array import array
from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.geodesy import metres_per_degree

_BUCKETS = 512
_WIDEST_BUCKET_S = 256  # so a chart reaches back 18 to 36 hours
_MOST_POINTS = 2048
_LONGEST_STEP_S = 3600


class Series:
    """Means over equal spans of time, which double whenever there are too many."""

    def __init__(self) -> None:
        self.bucket_s = 1
        self.start_s = 0
        self.latest: float | None = None
        self._sums = array("d")
        self._counts = array("d")

    def add(self, elapsed_s: float, value: float | None) -> None:
        self.latest = value
        while (index := int((elapsed_s - self.start_s) / self.bucket_s)) >= _BUCKETS:
            self._make_room()
        for column in (self._sums, self._counts):
            column.extend([0.0] * (index + 1 - len(column)))
        if value is not None:
            self._sums[index] += value
            self._counts[index] += 1

    def points(self) -> list[tuple[float, float]]:
        """The time and the mean of each span that has a value."""
        return [
            (self.start_s + index * self.bucket_s, total / count)
            for index, (total, count) in enumerate(zip(self._sums, self._counts, strict=True))
            if count
        ]

    def _make_room(self) -> None:
        if self.bucket_s < _WIDEST_BUCKET_S:
            self.bucket_s *= 2
            self._sums, self._counts = (
                array("d", (sum(column[at : at + 2]) for at in range(0, len(column), 2)))
                for column in (self._sums, self._counts)
            )
        else:
            self.start_s += self.bucket_s
            del self._sums[:1], self._counts[:1]


class Spread(NamedTuple):
    """Offsets are metres east and north of the mean."""

    lat: float
    lon: float
    cep50: float
    cep95: float
    offsets: list[tuple[float, float]]
    latest: tuple[float, float]


class Scatter:
    """The mean takes every fix. The radii come from an even sample of the whole run."""

    def __init__(self) -> None:
        self.count = 0
        self._origin = self._latest = self._sum = (0.0, 0.0)
        self._sample: list[tuple[float, float]] = []
        self._stride = 1

    def add(self, lat: float, lon: float) -> None:
        if not self.count:
            self._origin = lat, lon
        self._latest = lat - self._origin[0], _wrapped(lon - self._origin[1])
        self._sum = self._sum[0] + self._latest[0], self._sum[1] + self._latest[1]
        if self.count % self._stride == 0:
            self._sample.append(self._latest)
            if len(self._sample) > _MOST_POINTS:
                del self._sample[1::2]
                self._stride *= 2
        self.count += 1

    def spread(self) -> Spread | None:
        if not self.count:
            return None
        mean_lat, mean_lon = self._sum[0] / self.count, self._sum[1] / self.count
        lat, lon = self._origin[0] + mean_lat, _wrapped(self._origin[1] + mean_lon)
        north_m, east_m = metres_per_degree(lat)
        *offsets, latest = (
            ((each_lon - mean_lon) * east_m, (each_lat - mean_lat) * north_m)
            for each_lat, each_lon in (*self._sample, self._latest)
        )
        radii = sorted(math.hypot(*offset) for offset in offsets)
        cep50, cep95 = (radii[math.ceil(share * len(radii)) - 1] for share in (0.5, 0.95))
        return Spread(lat, lon, cep50, cep95, offsets, latest)


def _wrapped(lon: float) -> float:
    return lon if -180 <= lon <= 180 else (lon + 180) % 360 - 180


class Trends:
    """Time is the receiver's own, so a log gives the same charts at any speed."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.scatter = Scatter()
        self.used, self.signal, self.dop, self.altitude = Series(), Series(), Series(), Series()
        self.dop_name, self.altitude_name = "HDOP", ""
        self.elapsed_s = 0.0
        self.epochs = 0
        self._last_ms: int | None = None
        self._datum: str | None = None

    def add(self, epoch: Epoch, datum: str | None = None) -> None:
        self._advance(epoch.time_ms)
        if epoch.lat is not None and epoch.lon is not None:
            if datum and self._datum and datum != self._datum:
                self.scatter = Scatter()  # positions in two datums have no mean
            self._datum = datum or self._datum
            self.scatter.add(epoch.lat, epoch.lon)
        fixed = epoch.fix != "none"
        levels = [each.cn0 for each in epoch.satellites if each.cn0]
        self.used.add(self.elapsed_s, epoch.satellites_used)
        self.signal.add(self.elapsed_s, sum(levels) / len(levels) if levels else None)
        self._add_dop(epoch if fixed else Epoch())
        self._add_altitude(epoch if fixed else Epoch())

    def _add_dop(self, epoch: Epoch) -> None:
        name = "HDOP" if epoch.hdop else "PDOP" if epoch.pdop else self.dop_name
        if name != self.dop_name:
            self.dop, self.dop_name = Series(), name
        self.dop.add(self.elapsed_s, epoch.hdop or epoch.pdop or None)

    def _add_altitude(self, epoch: Epoch) -> None:
        """One kind to a chart: the two differ by tens of metres."""
        kinds = {"MSL": epoch.altitude_msl, "ellipsoid": epoch.altitude_hae}
        known = [name for name, value in kinds.items() if value is not None]
        if known and self.altitude_name not in known:
            self.altitude, self.altitude_name = Series(), known[0]
        self.altitude.add(self.elapsed_s, kinds.get(self.altitude_name))

    def _advance(self, time_ms: int | None) -> None:
        step_s = 1.0 if self.epochs else 0.0
        if time_ms is not None and self._last_ms is not None:
            told_s = (time_ms - self._last_ms) % DAY_MS / 1000
            step_s = told_s if 0 < told_s <= _LONGEST_STEP_S else step_s
        self.elapsed_s += step_s
        self.epochs += 1
        self._last_ms = time_ms
