"""The bytes a second that the output needs. A unit that cannot send them drops replies too."""

import math

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Values, to_number
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import MAJOR, SYSTEMS, names_in

OUTPUT_KEYS = frozenset(
    (
        FIX_INTERVAL,
        "baud",
        "nmea_output",
        "rtcm_output",
        "constellations",
        *(m.key for m in MESSAGES),
    )
)
# Satellites in view under an open sky.
_IN_VIEW = {"gps": 12, "glonass": 8, "galileo": 8, "beidou": 12, "qzss": 1, "sbas": 3, "navic": 4}
_PER_GSV = 4


class Budget(LineBudget):
    def __init__(self, line: Worker) -> None:
        self.items: Items = {}
        """The unit's, which tell how many bands it tracks."""
        self._line = line

    def keys_needed(self, wanted: Values) -> set[str]:
        is_limited = not self._line.native_usb
        return set(OUTPUT_KEYS) if is_limited and OUTPUT_KEYS & wanted.keys() else set()

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud")
        if not isinstance(baud, int) or not baud or FIX_INTERVAL not in values:
            return None
        systems = names_in(values) or {"gps", "sbas"}
        in_view = {name: _IN_VIEW[name] for name in _IN_VIEW if name in systems}
        needed = sum(
            self._size(each, in_view) / to_number(values[each.key])
            for each in MESSAGES
            if values.get(each.key) and values.get(f"{each.protocol}_output", True)
        )
        return Load(math.ceil(needed), int(self._line.character_format.bytes_per_second(baud)))

    def _size(self, message: Message, in_view: dict[str, int]) -> int:
        bands = {name: SYSTEMS[name].bands_on(self.items) for name in in_view}
        if message.name == "gsa":
            return message.size * max(sum(name in MAJOR for name in in_view), 1)
        if message.name == "gsv":
            with_gps = sum(in_view.get(name, 0) for name in ("gps", "sbas", "qzss"))
            groups = {**in_view, "gps": with_gps, "sbas": 0, "qzss": 0}
            lines = sum(math.ceil(n / _PER_GSV) * bands.get(name, 1) for name, n in groups.items())
            return message.size * lines
        if message.system:
            count = in_view.get(message.system, 0)
            return message.size + message.per_satellite * count if count else 0
        if message.name == "rxm_rawx":
            in_view = {name: count * bands[name] for name, count in in_view.items()}
        return message.size + message.per_satellite * sum(in_view.values())
