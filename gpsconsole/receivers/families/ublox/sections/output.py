"""The fix interval, the messages' rates, and each port's speed and protocols."""

from gpsconsole.model.kinds import Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, seconds_between
from gpsconsole.receivers.families.ublox.keys import PORTS, on_port
from gpsconsole.receivers.families.ublox.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.sections.base import (
    SWITCH,
    Items,
    Plain,
    PlainSection,
    Section,
)

MEASURE_MS, CYCLES = "RATE-MEAS", "RATE-NAV"
RATE_ITEMS = ("RATE-", "MSGOUT-")
"""How the names begin of the items from which a rate in seconds is worked out."""
BAUD_ITEM = "{port}-BAUDRATE"
BAUDS = (9600, 38400, 115200, 57600, 19200, 230400, 460800, 921600, 4800)
NMEA_IN, NMEA_OUT = "{port}INPROT-NMEA", "{port}OUTPROT-NMEA"
UBX_IN, UBX_OUT = "{port}INPROT-UBX", "{port}OUTPROT-UBX"
RTCM_IN, RTCM_OUT = "{port}INPROT-RTCM3X", "{port}OUTPROT-RTCM3X"
PROTOCOL_ITEMS = {"nmea_output": NMEA_OUT, "ubx_output": UBX_OUT, "rtcm_output": RTCM_OUT}
PROTOCOL_ITEMS |= {"nmea_input": NMEA_IN, "ubx_input": UBX_IN, "rtcm_input": RTCM_IN}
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

    def __init__(self, message: Message, key: str = "", item: str = "") -> None:
        """With a key and an item, it is for one port."""
        self.message = message
        self.keys, self.items = (key or message.key,), (item or message.item,)

    def decode(self, items: Items) -> dict[str, Reading]:
        if self.items[0] not in items or not (seconds := interval_s(items)):
            return {}
        return {self.keys[0]: Reading(seconds_between(items[self.items[0]], seconds))}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        key, seconds = self.keys[0], to_number(changes.get(FIX_INTERVAL, interval_s(items)))
        return {self.items[0]: every_nth(key, changes[key], seconds, _MOST_FIXES)}


def port_section(key: str, our_port: int) -> Section:
    """For a key such as uart2.baud."""
    name, _, plain = key.partition(".")
    port = PORTS.index(name.upper())
    if message := next((each for each in MESSAGES if each.key == plain), None):
        return Rate(message, key, on_port(message.item, port, our_port))
    item, codes = (BAUD_ITEM, None) if plain == "baud" else (PROTOCOL_ITEMS[plain], SWITCH)
    return PlainSection(Plain(key, on_port(item, port, our_port), codes))


INTERVAL = _Interval()
RATES = tuple(map(Rate, MESSAGES))
PROTOCOLS = PlainSection(
    *(
        Plain(key, PROTOCOL_ITEMS[key], SWITCH)
        for key in ("nmea_output", "rtcm_output", "rtcm_input")
    )
)
BAUD = PlainSection(Plain("baud", BAUD_ITEM))
