"""What a receiver reported in one cycle. Whatever it did not report is None, never 0."""

import datetime as dt
from typing import Annotated, Literal, NamedTuple, TypeVar, get_args, get_origin

from gpsconsole.model.gpstime import undo_rollover

Fix = Literal["none", "2d", "3d"]
DAY_MS = 86_400_000

T = TypeVar("T")
Always = Annotated[T, "always"]
"""Marks a field that is valid without a fix too. The others are cleared then."""
Lasting = Annotated[T, "always", "lasting"]
"""Marks a state that holds, from epoch to epoch, until the receiver reports another."""
Internal = Annotated[T, "internal"]
"""Marks a field that JSON and CSV leave out."""


class BandSignal(NamedTuple):
    """One of a satellite's signals."""

    band: str
    """As its system names it: L1, L2, L5, E1, E5a, B1I and so on."""
    cn0: float | None
    """In dB-Hz; None when it is not tracked."""


class Satellite(NamedTuple):
    """One satellite, however many signals it has. Use the fields by name: more may be added."""

    system: str
    """GPS, SBAS, GLONASS, Galileo, BeiDou, QZSS, NavIC or unknown."""
    prn: int
    azimuth: float | None
    elevation: float | None
    cn0: float | None
    """Its strongest signal in dB-Hz; None when it is not tracked."""
    used: bool | None
    signals: tuple[BandSignal, ...] = ()
    """One for each band; empty unless the receiver names its signals."""


class Epoch(NamedTuple):
    """One receiver cycle, in metres, m/s and degrees. Use the fields by name: more may be added.

    This is the only place where a field is declared. Its type and its marks decide how it is
    merged from several messages, and how it is written as JSON and CSV. Add a new one at the end.
    """

    date: Always[dt.date | None] = None
    """UTC, as the receiver sent it."""
    time_ms: Internal[Always[int | None]] = None
    """Milliseconds into the UTC day; a leap second runs on past 86,400,000."""
    fix: Fix = "none"
    lat: float | None = None
    lon: float | None = None
    altitude_msl: float | None = None
    altitude_hae: float | None = None
    speed: float | None = None
    course: float | None = None
    hdop: float | None = None
    vdop: float | None = None
    pdop: float | None = None
    satellites: Always[tuple[Satellite, ...]] = ()
    satellites_used: int | None = None
    quality: str | None = None
    """gps, dgps, pps, rtk-fixed, rtk-float, estimated, manual, simulated or time-only.

    A timing receiver that holds a known position and solves only for time is `time-only`. That is
    healthy. Its `fix` is 3d if it reports that position, and none if it does not.
    """
    dgps_age: float | None = None
    dgps_station: int | None = None
    datum: Always[str | None] = None
    """The code of the datum of `lat` and `lon` (WGS84, TOY-M, ...), if the receiver names it."""
    datum_offset: Internal[tuple[float, float] | None] = None
    """Degrees of latitude and longitude by which the position differs from WGS 84."""
    horizontal_error: float | None = None
    vertical_error: float | None = None
    notices: Always[tuple[str, ...]] = ()
    """The receiver's own text messages."""
    date_corrected: dt.date | None = None
    """The date with a GPS week rollover undone, where that was asked for and applies."""
    climb: float | None = None
    """Upwards, in m/s."""
    magnetic_variation: float | None = None
    """Degrees by which magnetic north lies east of true north."""
    antenna: Lasting[str | None] = None
    """ok, open or short."""
    jamming: Lasting[str | None] = None
    """ok, warning or critical."""
    announced_start: Internal[bool] = False
    """The receiver sent, in or just before this cycle, what it sends when it starts."""
    spoofing: Lasting[str | None] = None
    """ok or warning."""
    heading: Always[float | None] = None
    """Where the vehicle points, from true north. `course` is where it is going."""
    baseline: float | None = None
    """The distance to the RTK base, or to the other antenna of a pair that gives a heading."""
    time_accuracy: Lasting[float | None] = None
    """The receiver's own estimate, in seconds."""
    leap_seconds: Lasting[int | None] = None
    """How far the receiver takes GPS time to be ahead of UTC."""
    utc_valid: Lasting[bool | None] = None
    """Whether the receiver says that its UTC is right. It may be seconds out until then."""
    leap_source: Internal[Lasting[str | None]] = None
    """Where `leap_seconds` comes from: firmware, satellites, aiding or configuration."""
    next_leap: Internal[Lasting[tuple[int, int] | None]] = None
    """The change that is announced (1, -1, or 0 for none), and the seconds until it."""
    empty_sky: Internal[Always[bool]] = False
    """There is no fix, and the receiver has sent a list of satellites with none in it."""

    @property
    def has_fix(self) -> bool:
        """A timing receiver that solves only for time has one too."""
        return self.fix != "none" or self.quality == "time-only"

    @property
    def time(self) -> str | None:
        """UTC as hh:mm:ss.sss. Second 60 exists."""
        if self.time_ms is None:
            return None
        minutes = min(self.time_ms // 60_000, 1439)
        millis = self.time_ms - minutes * 60_000
        return f"{minutes // 60:02}:{minutes % 60:02}:{millis // 1000:02}.{millis % 1000:03}"

    @property
    def datetime(self) -> dt.datetime | None:
        """Aware, in UTC, with the corrected date if there is one. Second 60 runs into midnight."""
        day = self.date_corrected or self.date
        if day is None or self.time_ms is None:
            return None
        midnight = dt.datetime.combine(day, dt.time(), dt.UTC)
        return midnight + dt.timedelta(milliseconds=self.time_ms)


def _declared(annotation: object) -> tuple[object, ...]:
    return get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)


_DECLARED = {name: _declared(each) for name, each in Epoch.__annotations__.items()}
ALWAYS_VALID = tuple(name for name, (_, *marks) in _DECLARED.items() if "always" in marks)
LASTING = frozenset(name for name, (_, *marks) in _DECLARED.items() if "lasting" in marks)
EXPORTED = {name: kind for name, (kind, *marks) in _DECLARED.items() if "internal" not in marks}
"""The fields that JSON and CSV have, with their types."""


def with_rollover_undone(epoch: Epoch, today: dt.date) -> Epoch:
    """Sets `date_corrected`. Without a fix the date may be a default, which is left as it is."""
    if epoch.date and epoch.has_fix:
        return epoch._replace(date_corrected=undo_rollover(epoch.date, today))
    return epoch
