"""All that a message about one fix is made from."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from gpsconsole.model.gpstime import WEEK_S
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.almanac_pages import Page
from gpsconsole.receivers.families.ublox.simulator.navigation import State
from gpsconsole.receivers.families.ublox.simulator.products import Product
from gpsconsole.simulator.engine import Satellite

WEEK_MS = WEEK_S * 1000


class Moment(NamedTuple):
    product: Product
    values: k.Values
    state: State
    gps_ms: int
    """Since the GPS epoch. Until the time is known, it counts from a date in the firmware."""
    utc: datetime
    leap_s: int
    leap_known: bool
    leap_at_ms: int
    """The GPS time of a leap second that was announced, or 0."""
    uptime_ms: int
    almanac: Mapping[int, Page]
    range_and_rate: Callable[[Satellite], tuple[float, float]]

    @property
    def week(self) -> int:
        return self.gps_ms // WEEK_MS

    @property
    def time_of_week_ms(self) -> int:
        return self.gps_ms % WEEK_MS
