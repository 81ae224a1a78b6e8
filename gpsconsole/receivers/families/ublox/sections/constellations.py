"""Which constellations are used. One counts as on if it and at least one of its signals are."""

from typing import NamedTuple

from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.ublox.sections.base import Items, Section

KEY = "constellations"
MAJOR = ("gps", "glonass", "galileo", "beidou")
_LEAST_CHANNELS = 4


class System(NamedTuple):
    prefix: str
    number: int
    """In CFG-GNSS."""
    bands: tuple[tuple[str, ...], ...]
    """The signals of each band, the usual one first."""
    usual_channels: int
    """The most channels that a legacy unit gives it from the factory."""

    @property
    def channels(self) -> str:
        """An item of legacy units only: the most channels that it may use."""
        return f"SIGNAL-{self.prefix}_CHANNELS"

    @property
    def item(self) -> str:
        return f"SIGNAL-{self.prefix}_ENA"

    def signal(self, name: str) -> str:
        return f"SIGNAL-{self.prefix}_{name}_ENA"

    @property
    def signals(self) -> list[str]:
        return [self.signal(name) for band in self.bands for name in band]

    def has_a_signal(self, items: Items) -> bool:
        """Generation 7 has no choice of signals."""
        present = [items[each] for each in self.signals if each in items]
        return any(present) or not present

    def bands_on(self, items: Items) -> int:
        return sum(any(items.get(self.signal(name)) for name in band) for band in self.bands) or 1


SYSTEMS = {
    "gps": System("GPS", 0, (("L1CA",), ("L2C", "L5")), 16),
    "glonass": System("GLO", 6, (("L1",), ("L2",)), 14),
    "galileo": System("GAL", 2, (("E1",), ("E5B", "E5A"), ("E6",)), 8),
    "beidou": System("BDS", 3, (("B1", "B1C"), ("B2", "B2A"), ("B3",)), 16),
    "qzss": System("QZSS", 5, (("L1CA", "L1S"), ("L2C", "L5")), 3),
    "sbas": System("SBAS", 1, (("L1CA",),), 3),
    "navic": System("NAVIC", 7, (("L5",),), 8),
}


def names_in(values: Values) -> set[str]:
    """The constellations among some settings; none if that setting is not there."""
    value = values.get(KEY)
    return set(map(str, value)) if isinstance(value, tuple) else set()


def in_use(items: Items) -> tuple[str, ...]:
    return tuple(
        name for name, each in SYSTEMS.items() if items.get(each.item) and each.has_a_signal(items)
    )


class _Constellations(Section):
    keys = several_forms = (KEY,)
    items = tuple(item for s in SYSTEMS.values() for item in (s.item, s.channels, *s.signals))

    def decode(self, items: Items) -> dict[str, Reading]:
        present = any(each.item in items for each in SYSTEMS.values())
        return {KEY: Reading(in_use(items))} if present else {}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        """The choice of signals stays, except for a constellation that has none on."""
        wanted, now, written = names_in(changes), in_use(items), {}
        for name, system in SYSTEMS.items():
            on = name in wanted
            if system.item not in items or on == (name in now):
                continue
            written[system.item] = int(on)
            # A flight controller gives 0 channels to a system that it switches off.
            if on and items.get(system.channels, 99) < (_LEAST_CHANNELS if name in MAJOR else 1):
                written[system.channels] = system.usual_channels
            if on and not system.has_a_signal(items):
                # An F9 takes both bands of a constellation or neither.
                for band in system.bands:
                    offered = [each for each in map(system.signal, band) if each in items]
                    written |= dict.fromkeys(offered[:1], 1)
        return written


CONSTELLATIONS = _Constellations()
