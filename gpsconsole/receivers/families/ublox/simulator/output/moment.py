"""All that a message about one fix is made from."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from gpsconsole.model.gpstime import WEEK_S
from gpsconsole.receivers.families.ublox.simulator.almanac_pages import Page
from gpsconsole.receivers.families.ublox.simulator.config import keys as k
from gpsconsole.receivers.families.ublox.simulator.navigation import State
from gpsconsole.receivers.families.ublox.simulator.products import Product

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
    uptime_ms: int
    almanac: Mapping[int, Page]

    @property
    def week(self) -> int:
        return self.gps_ms // WEEK_MS

    @property
    def time_of_week_ms(self) -> int:
        return self.gps_ms % WEEK_MS
