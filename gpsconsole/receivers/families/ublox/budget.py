"""The bytes a second that each port's output needs. A unit that lacks room drops replies too."""

import math
from collections.abc import Collection

from gpsconsole.model.kinds import Values, to_number
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.conversation import UbloxConversation
from gpsconsole.receivers.families.ublox.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.sections.constellations import MAJOR, SYSTEMS, names_in
from gpsconsole.receivers.families.ublox.sections.output import interval_s
from gpsconsole.receivers.families.ublox.unit import UbloxUnit

_FOR_ALL_PORTS = frozenset((FIX_INTERVAL, "constellations"))
OUTPUT_KEYS = _FOR_ALL_PORTS | {"baud", "nmea_output", "rtcm_output", *(m.key for m in MESSAGES)}
# Satellites in view under an open sky.
_IN_VIEW = {"gps": 12, "glonass": 8, "galileo": 8, "beidou": 12, "qzss": 1, "sbas": 3, "navic": 4}
_PER_GSV = 4
# For the messages that have no plain key: by a part of the name, about how many bytes.
_OTHER_SIZES = {"MEASX": 800, "_ORB": 700, "_SAT": 400, "_SIG": 800, "POLYS": 600, "SPAN": 560}
_USUAL_SIZE = 80
_WITH_PLAIN_KEY = {each.item for each in MESSAGES}


def ports_touched(unit: UbloxUnit, some: Collection[str]) -> set[str]:
    """The ports whose speed or output these keys change, if they are not plain."""
    ours, found = keys.PORTS[unit.port], set()
    for key in (key for key in some if not unit.model.is_plain(key)):
        name = unit.keys.section(key).items[0].format(port=ours)
        if name.startswith("CFG-MSG"):
            found.add(ours)
        elif name.startswith("MSGOUT-") or "OUTPROT" in name or "BAUDRATE" in name:
            found |= {port for port in keys.PORTS if port in name}
    return {port.lower() for port in found}


def output_keys(unit: UbloxUnit, port: str) -> set[str]:
    """Those that decide what one port sends, and how fast."""
    if port == unit.model.port:
        return set(OUTPUT_KEYS)
    own = (each.key for each in unit.model.port_settings.get(port, ()))
    return {key for key in own if not key.endswith("_input")} | _FOR_ALL_PORTS


class Budget(LineBudget):
    def __init__(self, conversation: UbloxConversation) -> None:
        self.unit: UbloxUnit | None = None
        self._conversation = conversation

    def keys_needed(self, wanted: Values) -> set[str]:
        unit, found = self.unit, set[str]()
        meant = {*wanted, *(unit.keys.other_names(wanted) if unit else ())}
        if not self._conversation.line.native_usb and OUTPUT_KEYS & meant:
            found |= OUTPUT_KEYS
        for port in ports_touched(unit, wanted) if unit else ():
            found |= output_keys(unit, port) if unit and port.startswith("uart") else set()
        return found

    def load(self, values: Values) -> Load | None:
        load = self._load(values, "")
        if load is None:
            return None
        return load._replace(needed=load.needed + math.ceil(self._heard_besides(values)))

    def other_loads(self, values: Values, changes: Values) -> dict[str, Load]:
        ports = ports_touched(self.unit, changes) - {self.unit.model.port} if self.unit else set()
        return {port: load for port in sorted(ports) if (load := self._load(values, f"{port}."))}

    def _load(self, values: Values, prefix: str) -> Load | None:
        baud = values.get(f"{prefix}baud")
        if not isinstance(baud, int) or not baud or FIX_INTERVAL not in values:
            return None
        systems = names_in(values) or {"gps", "sbas"}
        in_view = {name: _IN_VIEW[name] for name in _IN_VIEW if name in systems}
        needed = sum(
            self._size(each, in_view) / to_number(values[prefix + each.key])
            for each in MESSAGES
            if values.get(prefix + each.key) and values.get(f"{prefix}{each.protocol}_output", True)
        )
        per_fix = sum(
            size / nth for size, nth in self._by_maker_keys(values, prefix).values() if nth
        )
        needed += per_fix / to_number(values[FIX_INTERVAL])
        form = self._conversation.line.character_format
        return Load(math.ceil(needed), baud // 10 if prefix else int(form.bytes_per_second(baud)))

    def _by_maker_keys(self, values: Values, prefix: str) -> dict[str, tuple[int, int]]:
        """For each message that has no plain key: its size, and its rate as a count of fixes."""
        if (unit := self.unit) is None:
            return {}
        port, found = prefix.removesuffix(".").upper() or keys.PORTS[unit.port], {}
        further = {k: v for k, v in values.items() if k.startswith(("CFG-MSG", "0x2091"))}
        for item, nth in {**unit.configuration.items, **unit.keys.to_write(further)}.items():
            name = item.format(port=keys.PORTS[unit.port])
            is_for_port = name.startswith("MSGOUT-") and name.endswith(port)
            if name.startswith("CFG-MSG-"):
                rates = legacy.split_rest(nth)[1][2:].ljust(len(keys.PORTS), b"\0")
                found[name] = _USUAL_SIZE, rates[keys.PORTS.index(port)]
            elif is_for_port and name.replace(port, "{port}") not in _WITH_PLAIN_KEY:
                sizes = (size for part, size in _OTHER_SIZES.items() if part in name)
                found[name] = next(sizes, _USUAL_SIZE), nth
        return found

    def _heard_besides(self, values: Values) -> float:
        """The bytes a second of messages that we hear, and that no key has been read for."""
        conversation, unit = self._conversation, self.unit
        counted, needed = " ".join(self._by_maker_keys(values, "")), 0.0
        for each in conversation.line.health.rates(conversation.clock.now()):
            size, number = conversation.other_output.get(each.name, (0, 0))
            marks = each.name.replace("-", "_").removeprefix("GN"), f"MSG-{number:04X}"
            is_periodic = each.total > 2 and each.interval_s and each.age_s < 2 * each.interval_s
            if is_periodic and each.interval_s and not any(mark in counted for mark in marks):
                needed += size / each.interval_s
        now_s = interval_s(unit.configuration.items) if unit else 0
        return needed * now_s / to_number(values[FIX_INTERVAL])

    def _size(self, message: Message, in_view: dict[str, int]) -> int:
        items = self.unit.configuration.items if self.unit else {}
        bands = {name: SYSTEMS[name].bands_on(items) for name in in_view}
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
        if message.name in ("rxm_rawx", "nav_sig"):
            in_view = {name: count * bands[name] for name, count in in_view.items()}
        return message.size + message.per_satellite * sum(in_view.values())
