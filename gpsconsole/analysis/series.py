"""One quantity over time, in memory that stops growing after the first minutes."""

from collections.abc import Iterable
from typing import NamedTuple

_MOST_BUCKETS = 1024


class Bucket(NamedTuple):
    """The values of one span of time. `low`, `high` and `mean` mean nothing if it has none."""

    at_s: float
    values: int
    total: float
    low: float
    high: float
    interrupted: bool
    """The value was missing for some of the span, or all of it."""

    @property
    def mean(self) -> float:
        return self.total / self.values if self.values else 0.0


def joined(buckets: Iterable[Bucket], at_s: float) -> Bucket:
    """Several buckets as one, with their extremes kept."""
    buckets = list(buckets)
    filled = [each for each in buckets if each.values]
    return Bucket(
        at_s,
        values=sum(each.values for each in filled),
        total=sum(each.total for each in filled),
        low=min((each.low for each in filled), default=0.0),
        high=max((each.high for each in filled), default=0.0),
        interrupted=any(each.interrupted for each in buckets),
    )


class Series:
    """Equal spans of time from 0 on, which double in length whenever there are too many."""

    def __init__(self) -> None:
        self.bucket_s = 1
        self.latest: float | None = None
        self.filled = 0
        """How many spans have had a value."""
        self._closed: list[Bucket] = []
        self._open: list[float | None] = []
        self._open_at_s = self._open_until_s = 0.0

    def add(self, at_s: float, value: float | None) -> None:
        """None records that the value was missing. Time must not run backwards."""
        if at_s >= self._open_until_s:
            self._begin_bucket(at_s)
        self._open.append(value)
        self.latest = value

    def buckets(self) -> list[Bucket]:
        """Each span in which something was added, in order."""
        return [*self._closed, self._open_bucket()] if self._open else list(self._closed)

    def points(self) -> list[tuple[float, float]]:
        """The time and the mean of each span that has a value."""
        return [(each.at_s, each.mean) for each in self.buckets() if each.values]

    def _open_bucket(self) -> Bucket:
        known = [value for value in self._open if value is not None]
        low, high = (min(known), max(known)) if known else (0.0, 0.0)
        missing = len(known) < len(self._open)
        return Bucket(self._open_at_s, len(known), sum(known), low, high, missing)

    def _begin_bucket(self, at_s: float) -> None:
        if self._open:
            bucket, self._open = self._open_bucket(), []
            self.filled += bool(bucket.values)
            if self._closed and self._closed[-1].at_s == bucket.at_s:
                bucket = joined((self._closed.pop(), bucket), bucket.at_s)
            self._closed.append(bucket)
        while len(self._closed) >= _MOST_BUCKETS:
            self._widen()
        self._open_at_s = at_s // self.bucket_s * self.bucket_s
        self._open_until_s = self._open_at_s + self.bucket_s

    def _widen(self) -> None:
        self.bucket_s *= 2
        groups: dict[float, list[Bucket]] = {}
        for each in self._closed:
            groups.setdefault(each.at_s // self.bucket_s * self.bucket_s, []).append(each)
        self._closed = [joined(group, at_s) for at_s, group in groups.items()]
