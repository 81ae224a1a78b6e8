"""The fix interval, the messages' rates, and our port's speed and protocols."""

from gpsconsole.model.kinds import Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, seconds_between
from gpsconsole.receivers.families.ublox.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.sections.base import (
    SWITCH,
    Items,
    Plain,
    PlainSection,
    Section,
)

MEASURE_MS, CYCLES = "RATE-MEAS", "RATE-NAV"
BAUD_ITEM = "{port}-BAUDRATE"
NMEA_OUT = "{port}OUTPROT-NMEA"
RTCM_IN, RTCM_OUT = "{port}INPROT-RTCM3X", "{port}OUTPROT-RTCM3X"
_MOST_FIXES = 255
_SAFE_MEASURE_MS = 100


def interval_s(items: Items) -> float:
    """0 if it is not among the items."""
    return items.get(MEASURE_MS, 0) * items.get(CYCLES, 0) / 1000


class _Interval(Section):
    """The unit measures every so many milliseconds, and makes a fix of every nth measurement."""

    keys = several_forms = (FIX_INTERVAL,)
    items = (MEASURE_MS, CYCLES)

    def decode(self, items: Items) -> dict[str, Reading]:
        seconds = interval_s(items)
        return {FIX_INTERVAL: Reading(seconds_between(1, seconds))} if seconds else {}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        wanted_ms = round(to_number(changes[FIX_INTERVAL]) * 1000)
        measure_ms, rest = divmod(wanted_ms, items[CYCLES])
        if rest or measure_ms < min(items[MEASURE_MS], _SAFE_MEASURE_MS):
            return (
                {MEASURE_MS: wanted_ms, CYCLES: 1} if items[CYCLES] > 1 else {MEASURE_MS: wanted_ms}
            )
        return {MEASURE_MS: measure_ms}


class Rate(Section):
    also_reads = (MEASURE_MS, CYCLES)

    def __init__(self, message: Message) -> None:
        self.message = message
        self.keys, self.items = (message.key,), (message.item,)

    def decode(self, items: Items) -> dict[str, Reading]:
        if self.message.item not in items or not (seconds := interval_s(items)):
            return {}
        return {self.message.key: Reading(seconds_between(items[self.message.item], seconds))}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        key, seconds = self.message.key, to_number(changes.get(FIX_INTERVAL, interval_s(items)))
        return {self.message.item: every_nth(key, changes[key], seconds, _MOST_FIXES)}


INTERVAL = _Interval()
RATES = tuple(map(Rate, MESSAGES))
PROTOCOLS = PlainSection(
    Plain("nmea_output", NMEA_OUT, SWITCH), Plain("rtcm_output", RTCM_OUT, SWITCH)
)
BAUD = PlainSection(Plain("baud", BAUD_ITEM))
