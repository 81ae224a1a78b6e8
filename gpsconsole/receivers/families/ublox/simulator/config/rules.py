"""Which changes a unit refuses, and what the switches make of those that it accepts."""

from collections.abc import Container
from dataclasses import dataclass

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import settings
from gpsconsole.receivers.families.ublox.simulator.products import Product
from gpsconsole.receivers.families.ublox.simulator.switches import SPEEDS, Running

MAJOR_SYSTEMS = frozenset({"gps", "glonass", "galileo", "beidou"})
_DUTIES = (k.DUTY, k.DUTY_LOCKED, k.SECOND_PULSE[k.DUTY], k.SECOND_PULSE[k.DUTY_LOCKED])


class RefusedError(Exception):
    """The command earns a NAK. The arguments are the warnings that the unit sends first."""


def require(condition: object) -> None:
    if not condition:
        raise RefusedError


@dataclass(frozen=True)
class Rules:
    product: Product
    port: int
    unit: Running

    def admitted(self, old: k.Values, asked: k.Values, layer: str = "RAM") -> dict[int, int]:
        """Those of the `asked` values that the unit takes, as it takes them."""
        require(not old.get(k.LOCK))
        changed = {key: value for key, value in asked.items() if old.get(key) != value}
        require(all(self._is_legal(key, value) for key, value in changed.items()))
        touches_signals = any(k.group_of(key) == k.SIGNAL_GROUP for key in changed)
        if touches_signals and not self._can_track({**old, **asked}):
            raise RefusedError("inv sig cfg", f"bad cfg {layer}")
        kept, switches = dict(asked), self.unit.switches
        for name in sorted(switches.refuse | switches.ignore | switches.clamp):
            meaning = settings.meanings(self.product, self.port).get(name)
            if meaning is None or not _differs(meaning, old, kept):
                continue
            require(name not in switches.refuse)
            if name in switches.ignore:
                self._drop(meaning, old, kept)
            elif meaning.numeric:
                for key in meaning.keys:
                    if key in changed and key in old:
                        kept[key] = self._clamped(name, key, old[key], kept[key])
        return kept

    def _drop(self, meaning: settings.Meaning, old: k.Values, kept: dict[int, int]) -> None:
        """Drop no more keys than it takes, since some belong to two settings."""
        for key in meaning.keys:
            if _differs(meaning, old, kept):
                kept.pop(key, None)

    def _clamped(self, name: str, key: int, old: int, new: int) -> int:
        if name.endswith("baud") and old in SPEEDS:
            return self.unit.taken_among(name, SPEEDS, old, new)
        return new if key in _DUTIES else self.unit.taken(name, old, new)

    def _is_legal(self, key: int, value: int) -> bool:
        if key >> 28 == 1:
            return value in (0, 1)
        if key in _DUTIES:
            return 0 <= k.bits_float(value) <= 100
        legal = self._legal_values(key)
        return legal is None or value in legal

    def _legal_values(self, key: int) -> Container[int] | None:
        product = self.product
        if key in (k.speed(k.UART1), k.speed(k.UART2)):
            return SPEEDS
        if key in (*k.ECEF_FINE, *k.GEODETIC_FINE):
            return range(-99, 100)
        platforms = ((33, 13), (19.2, 10), (18, 9), (0, 8))
        last_platform = next(last for since, last in platforms if product.protocol >= since)
        versions = {6: (21, 23), 7: (21, 23, 40, 41), 8: (21, 23, 40, 41)}
        legal: dict[int, Container[int]] = {
            k.MEASUREMENT_MS: range(25 if product.uses_keys else 50, 65_536),
            k.CYCLES_PER_FIX: range(1, 2 if product.protocol < 18 else 128),
            k.TIME_REFERENCE: range(2 if product.protocol < 18 else 5),
            k.PLATFORM: [number for number in settings.PLATFORMS if number <= last_platform],
            k.ELEVATION_MASK: range(-90, 91),
            k.NMEA_VERSION: versions.get(product.generation, (21, 23, 40, 41, 42)),
            k.POWER_MODE: (0, 1, 2) if product.uses_keys else (0, 1, 4),
            k.MAIN_TALKER: settings.TALKERS if product.uses_keys else range(6),
            k.RTK_MODE: (2, 3),
            k.OWN_STATION: range(4096),
            k.SIGNAL_PLAN: (1, 2, 3, 6),
            k.PULSE_GRID: range(5),
            k.SECOND_PULSE[k.PULSE_GRID]: range(5),
            k.PULSE_BY_FREQUENCY: (0, 1),
            k.PULSE_BY_LENGTH: (0, 1),
            k.TIME_MODE: range(3),
            k.POSITION_IS_GEODETIC: (0, 1),
            k.GEODETIC[0]: range(-900_000_000, 900_000_001),
            k.GEODETIC[1]: range(-1_800_000_000, 1_800_000_001),
        }
        return legal.get(key)

    def _can_track(self, values: k.Values) -> bool:
        product, on = self.product, set(settings.constellations(values))
        major = on & MAJOR_SYSTEMS
        if not 1 <= len(major) <= product.systems_at_once:
            return False
        if product.generation == 7:
            return "gps" in on or on == major
        if product.generation == 8:
            return self.unit.switches.three_bands or not major > {"glonass", "beidou"}
        if product.m10:
            b1i = "beidou" in on and values.get(k.B1I)
            return not (
                (b1i and (values.get(k.B1C) or "glonass" in on))
                or ("qzss" in on and "gps" not in on)
                or ("sbas" in on and major == {"glonass"})
            )
        # Every system needs its first band. An F9 needs the second too, but for BeiDou.
        first_on = {each.system for each in settings.signals(values) if each.in_first_band}
        half_on = {each.system for each in k.SIGNALS if values.get(each.key) == 0} & on
        return on - {"navic"} <= first_on and (product.generation > 9 or half_on <= {"beidou"})


def _differs(meaning: settings.Meaning, old: k.Values, asked: k.Values) -> bool:
    """Whether the setting's own keys among `asked` change it."""
    own = {key: asked[key] for key in meaning.keys if key in asked}
    return bool(own) and meaning.read({**old, **own}) != meaning.read(old)
