"""The sky as it is shown: what the receiver reports, with what settings and an almanac add."""

from collections import deque
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

from gpsconsole.model.epoch import BandSignal, Epoch, Satellite
from gpsconsole.model.kinds import Value
from gpsconsole.wire.satellite_ids import identify

if TYPE_CHECKING:
    from gpsconsole.almanac.contents import Almanac

State = Literal["used", "tracked", "unheard", "due"]
SatelliteKey = tuple[str, int]
OLDEST_ALMANAC_DAYS = 180
_LEAST_DUE_DEG = 5
_TRAIL_POINTS = 48
_MOST_TRAILS = 160


class Seen(NamedTuple):
    system: str
    prn: int
    azimuth: float | None
    elevation: float | None
    cn0: float | None
    state: State
    """Due: the almanac puts it above the mask, and the receiver does not list it."""
    used: bool | None = False
    inferred: bool = False
    """`used` was worked out, not reported."""
    predicted: bool = False
    """The direction is the almanac's."""
    excluded: bool = False
    signals: tuple[BandSignal, ...] = ()

    @property
    def key(self) -> SatelliteKey:
        return self.system, self.prn


def number_in(known: Mapping[str, Value], key: str) -> float | None:
    value = known.get(key)
    return value if isinstance(value, int | float) else None


def excluded_in(known: Mapping[str, Value]) -> tuple[int, ...]:
    value = known.get("excluded_satellites")
    return tuple(map(int, value)) if isinstance(value, tuple) else ()


def sky_of(epoch: Epoch, known: Mapping[str, Value]) -> list[Seen]:
    """`known` holds the settings that have been read."""
    excluded, inferred = excluded_in(known), _infer_used(epoch, known)
    sky = []
    for each in epoch.satellites:
        used = each.used if inferred is None else each in inferred
        state: State = "used" if used else "tracked" if each.cn0 else "unheard"
        barred = each.system == "GPS" and each.prn in excluded
        heard = each.system, each.prn, each.azimuth, each.elevation, each.cn0
        signals = tuple(sorted(each.signals, key=lambda signal: signal.band))
        sky.append(Seen(*heard, state, used, inferred is not None, False, barred, signals))
    return sky


def _infer_used(epoch: Epoch, known: Mapping[str, Value]) -> list[Satellite] | None:
    """Those that pass the masks, if they are exactly as many as the receiver says that it uses."""
    mask = number_in(known, "elevation_mask")
    if mask is None or epoch.fix == "none" or any(s.used is not None for s in epoch.satellites):
        return None
    weakest, excluded = number_in(known, "signal_mask") or 0, excluded_in(known)
    heard = [s for s in epoch.satellites if s.cn0 and s.cn0 >= weakest and s.prn not in excluded]
    # Elevations are rounded, so those right at the mask may be on either side of it.
    for lowest in (mask, mask + 0.5):
        passing = [s for s in heard if s.elevation is not None and s.elevation >= lowest]
        if len(passing) == epoch.satellites_used:
            return passing
    return None


def with_almanac(
    sky: list[Seen],
    almanac: "Almanac",
    place: tuple[float, float],
    at: datetime,
    known: Mapping[str, Value],
) -> list[Seen]:
    """Fills in missing directions, and adds the satellites that should be up."""
    from gpsconsole.almanac import predict

    ahead = {identify("GPS", d.prn)[1:]: d for d in predict.sky(almanac.orbits, *place, at, -5)}
    filled = []
    for each in sky:
        due = ahead.pop(each.key, None)
        if due and (each.azimuth is None or each.elevation is None):
            each = each._replace(azimuth=due.azimuth, elevation=due.elevation, predicted=True)
        filled.append(each)
    lowest = max(number_in(known, "elevation_mask") or 0, _LEAST_DUE_DEG)
    excluded = excluded_in(known)
    return filled + [
        Seen(*key, d.azimuth, d.elevation, None, "due", predicted=True, excluded=d.prn in excluded)
        for key, d in ahead.items()
        if d.healthy and d.elevation >= lowest
    ]


class Trails:
    """Where each satellite has been, for an hour or two."""

    def __init__(self) -> None:
        self.paths: dict[SatelliteKey, deque[tuple[float, float]]] = {}

    def add(self, satellites: tuple[Satellite, ...]) -> None:
        for each in satellites:
            if each.azimuth is None or each.elevation is None:
                continue
            key, point = (each.system, each.prn), (each.azimuth, each.elevation)
            path = self.paths.pop(key, None) or deque([point], maxlen=_TRAIL_POINTS)
            climb = abs(point[1] - path[-1][1])
            turn = abs((point[0] - path[-1][0] + 180) % 360 - 180) * (90 - point[1]) / 57.3
            if max(climb, turn) > 15:
                path.clear()  # another pass
            if max(climb, turn) >= 1:
                path.append(point)
            self.paths[key] = path
        for key in list(self.paths)[:-_MOST_TRAILS]:
            del self.paths[key]
