"""What the configuration keys mean, under the names and in the units that users see."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from gpsconsole.model.geodesy import Vector, from_ecef
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.frames import MESSAGES
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product

PLATFORMS = {0: "default", 2: "static", 3: "pedestrian", 4: "land", 5: "marine-sea", 6: "air"}
PLATFORMS |= {7: "air-2g", 8: "air-4g", 9: "wrist", 10: "bike"}
PLATFORMS |= {11: "mower", 12: "scooter", 13: "rail"}
_NMEA_VERSIONS = {21: "2.1", 23: "2.3", 40: "4.0", 41: "4.10", 42: "4.11"}
_GRIDS = dict(enumerate(("utc", "gps", "glonass", "beidou", "galileo")))
TALKERS = {0: "auto", 1: "GP", 2: "GL", 3: "GN", 4: "GA", 5: "GB", 7: "GQ"}
_PROTOCOLS = {"ubx": k.UBX, "nmea": k.NMEA, "rtcm": k.RTCM3}
# An X20P has the keys of these signals in every plan, but tracks them only in the others.
_OUTSIDE_PLAN = {1: (0x18, 0x1A), 2: (0x0D,), 3: (0x18, 0x1A), 6: (0x0B, 0x10)}


class Meaning(NamedTuple):
    keys: tuple[int, ...]
    """Those that hold it. A unit has the setting if it has any of them."""
    read: Callable[[k.Values], object]
    numeric: bool = False


def user_settings(product: Product, port: int, values: k.Values) -> dict[str, object]:
    """The settings that these values amount to, as seen from `port`."""
    return {
        name: meaning.read(values)
        for name, meaning in meanings(product, port).items()
        if not values.keys().isdisjoint(meaning.keys)
    }


def interval_ms(values: k.Values) -> int:
    return max(values.get(k.MEASUREMENT_MS, 1000) * values.get(k.CYCLES_PER_FIX, 1), 25)


def signals(values: k.Values) -> list[k.Signal]:
    """Those that are on, of the systems that are on. Without keys a system has only its first."""
    found = []
    for system, key in k.SYSTEM.items():
        if values.get(key):
            own = [each for each in k.SIGNALS if each.system == system]
            has_keys = any(each.key in values for each in own)
            found += [each for each in own if values.get(each.key)] if has_keys else own[:1]
    return found


def tracked_signals(values: k.Values) -> tuple[k.Signal, ...]:
    """A u-blox 6 has no choice of constellations, and tracks GPS and SBAS."""
    on = signals(values) or signals({k.SYSTEM["gps"]: 1, k.SYSTEM["sbas"]: 1})
    outside = _OUTSIDE_PLAN.get(values.get(k.SIGNAL_PLAN, 0), ())
    return tuple(each for each in on if each.key & 0xFF not in outside)


def constellations(values: k.Values) -> tuple[str, ...]:
    """Those that are on, and have a signal on."""
    return tuple(dict.fromkeys(each.system for each in signals(values)))


def fixed_position(values: k.Values) -> Vector | None:
    """Latitude, longitude and height above the ellipsoid; None while all three are zero."""
    geodetic = values.get(k.POSITION_IS_GEODETIC)
    coarse, fine = (k.GEODETIC, k.GEODETIC_FINE) if geodetic else (k.ECEF, k.ECEF_FINE)
    x, y, z = (values.get(coarse[i], 0) * 100 + values.get(fine[i], 0) for i in range(3))
    if not (x or y or z):
        return None
    return (x / 1e9, y / 1e9, z / 1e4) if geodetic else from_ecef((x / 1e4, y / 1e4, z / 1e4))


def saves_power(values: k.Values) -> bool:
    return values.get(k.POWER_MODE) in (1, 2)  # the legacy message's 4 is continuous too


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number


def _period_s(values: k.Values) -> float:
    locked = values.get(k.PULSE_USE_LOCKED)
    if values.get(k.PULSE_BY_FREQUENCY):
        hertz = values.get(k.FREQUENCY_LOCKED if locked else k.FREQUENCY)
        return _plain(1 / hertz) if hertz else 0
    return _plain(values.get(k.PERIOD_LOCKED if locked else k.PERIOD, 0) / 1e6)


def _length_s(values: k.Values, locked: bool) -> float:
    if values.get(k.PULSE_BY_LENGTH):
        return _plain(values.get(k.LENGTH_LOCKED if locked else k.LENGTH, 0) / 1e6)
    percent = k.bits_float(values.get(k.DUTY_LOCKED if locked else k.DUTY, 0))
    return _plain(round(_period_s(values) * percent / 100, 9))


def _number(key: int, per_unit: int = 1) -> Meaning:
    return Meaning((key,), lambda values: _plain(values[key] / per_unit), numeric=True)


def _flag(key: int) -> Meaning:
    return Meaning((key,), lambda values: bool(values[key]))


def _choice(key: int, names: Mapping[int, str]) -> Meaning:
    return Meaning((key,), lambda values: names.get(values[key], str(values[key])))


def _rate(key: int) -> Meaning:
    return Meaning(
        (key,), lambda values: _plain(values[key] * interval_ms(values) / 1000), numeric=True
    )


@lru_cache(maxsize=32)
def meanings(product: Product, port: int) -> Mapping[str, Meaning]:
    """Every setting that the product may have, as seen from `port`."""
    own = _port_meanings(port)
    pulse = _pulse_meanings()
    if product.generation == X20:
        pulse = {name: _of_second_pulse(meaning) for name, meaning in pulse.items()}
    return {
        "fix_interval": Meaning(
            (k.MEASUREMENT_MS, k.CYCLES_PER_FIX),
            lambda values: _plain(interval_ms(values) / 1000),
            numeric=True,
        ),
        **{
            name: own[name] for name in own if name not in ("ubx_output", "ubx_input", "nmea_input")
        },
        "talker": _choice(k.MAIN_TALKER, TALKERS),
        "nmea_version": _choice(k.NMEA_VERSION, _NMEA_VERSIONS),
        "constellations": Meaning(
            (*k.SYSTEM.values(), *(each.key for each in k.SIGNALS)), constellations
        ),
        "sbas_corrections": _flag(k.SBAS_CORRECTIONS),
        "sbas_ranging": _flag(k.SBAS_RANGING),
        "sbas_integrity": _flag(k.SBAS_INTEGRITY),
        "platform": _choice(k.PLATFORM, PLATFORMS),
        "elevation_mask": _number(k.ELEVATION_MASK),
        "signal_mask": _number(k.SIGNAL_MASK),
        "static_hold_speed": _number(k.HOLD_SPEED, 100),
        "static_hold_distance": _number(k.HOLD_DISTANCE),
        "power_mode": Meaning((k.POWER_MODE,), lambda v: "save" if saves_power(v) else "full"),
        **pulse,
        "cable_delay": _number(k.CABLE_DELAY),
        "time_mode": _choice(k.TIME_MODE, {0: "off", 1: "survey", 2: "fixed"}),
        "survey_duration": _number(k.SURVEY_DURATION),
        "survey_accuracy": _number(k.SURVEY_ACCURACY, 10_000),
        "fixed_position": Meaning((k.POSITION_IS_GEODETIC, *k.POSITION), fixed_position),
        "fixed_accuracy": _number(k.FIXED_ACCURACY, 10_000),
        **{
            f"{k.PORT_NAMES[each]}.{name}": meaning
            for each in sorted(product.ports)
            for name, meaning in _port_meanings(each).items()
        },
    }


def _port_meanings(port: int) -> dict[str, Meaning]:
    return {
        **{f"rate.{each.name}": _rate(each.key(port)) for each in MESSAGES if each.is_setting},
        **({"baud": _number(k.speed(port))} if port in k.UARTS else {}),
        **{f"{name}_output": _flag(k.sends(port, each)) for name, each in _PROTOCOLS.items()},
        **{f"{name}_input": _flag(k.takes(port, each)) for name, each in _PROTOCOLS.items()},
    }


def _of_second_pulse(first: Meaning) -> Meaning:
    places = {
        key: k.SECOND_PULSE.get(key, key)
        for key in (*k.SECOND_PULSE, k.PULSE_BY_FREQUENCY, k.PULSE_BY_LENGTH)
    }
    return first._replace(
        keys=tuple(places[key] for key in first.keys),
        read=lambda values: first.read(
            {key: values.get(place, 0) for key, place in places.items()}
        ),
    )


def _pulse_meanings() -> dict[str, Meaning]:
    periods = (k.PERIOD_LOCKED, k.FREQUENCY_LOCKED, k.PERIOD, k.FREQUENCY)
    lengths = (k.LENGTH_LOCKED, k.DUTY_LOCKED, k.LENGTH, k.DUTY)
    return {
        "pps": _flag(k.PULSE_ON),
        "pps_period": Meaning((k.PULSE_BY_FREQUENCY, *periods), _period_s, numeric=True),
        "pps_length": Meaning(
            (k.PULSE_BY_LENGTH, *lengths),
            lambda values: _length_s(values, locked=bool(values.get(k.PULSE_USE_LOCKED))),
            numeric=True,
        ),
        "pps_polarity": _choice(k.PULSE_RISING, {0: "falling", 1: "rising"}),
        "pps_time_grid": _choice(k.PULSE_GRID, _GRIDS),
        "pps_only_locked": Meaning(
            (k.PULSE_USE_LOCKED, k.LENGTH, k.DUTY),
            lambda values: (
                bool(values.get(k.PULSE_USE_LOCKED)) and not _length_s(values, locked=False)
            ),
        ),
        "pps_aligned": Meaning(
            (k.PULSE_SYNC, k.PULSE_ALIGN),
            lambda values: bool(values[k.PULSE_SYNC] and values[k.PULSE_ALIGN]),
        ),
    }
