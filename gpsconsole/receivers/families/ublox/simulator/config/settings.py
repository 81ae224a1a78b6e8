"""What the configuration keys mean, under the names and in the units that users see."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from gpsconsole.model.geodesy import Vector, from_ecef
from gpsconsole.receivers.families.ublox.simulator.config import keys as k
from gpsconsole.receivers.families.ublox.simulator.messages import MESSAGES

PLATFORMS = {0: "default", 2: "static", 3: "pedestrian", 4: "land", 5: "marine-sea", 6: "air"}
PLATFORMS |= {7: "air-2g", 8: "air-4g", 9: "wrist", 10: "bike"}
PLATFORMS |= {11: "mower", 12: "scooter", 13: "rail"}
_NMEA_VERSIONS = {21: "2.1", 23: "2.3", 40: "4.0", 41: "4.10", 42: "4.11"}
_GRIDS = dict(enumerate(("utc", "gps", "glonass", "beidou", "galileo")))


class Meaning(NamedTuple):
    keys: tuple[int, ...]
    """Those that hold it. A unit has the setting if it has any of them."""
    read: Callable[[k.Values], object]
    numeric: bool = False


def user_settings(values: k.Values, port: int) -> dict[str, object]:
    return {
        name: meaning.read(values)
        for name, meaning in meanings(port).items()
        if any(key in values for key in meaning.keys)
    }


def interval_ms(values: k.Values) -> int:
    return max(values.get(k.MEASUREMENT_MS, 1000) * values.get(k.CYCLES_PER_FIX, 1), 25)


def constellations(values: k.Values) -> tuple[str, ...]:
    """Those that are on, and have a signal on where signals have keys."""

    def has_signal(system: str) -> bool:
        signals = [k.FIRST_BAND[system], k.SECOND_BAND.get(system, 0)]
        if system == "beidou":
            signals.append(k.B1C)
        states = [values[key] for key in signals if key in values]
        return any(states) or not states

    return tuple(name for name, key in k.SYSTEM.items() if values.get(key) and has_signal(name))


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


@cache
def meanings(port: int) -> Mapping[str, Meaning]:
    """Every setting that some product has, as seen from `port`."""
    signals = (*k.FIRST_BAND.values(), *k.SECOND_BAND.values(), k.B1C)
    periods = (k.PERIOD_LOCKED, k.FREQUENCY_LOCKED, k.PERIOD, k.FREQUENCY)
    lengths = (k.LENGTH_LOCKED, k.DUTY_LOCKED, k.LENGTH, k.DUTY)
    return {
        "fix_interval": Meaning(
            (k.MEASUREMENT_MS, k.CYCLES_PER_FIX),
            lambda values: _plain(interval_ms(values) / 1000),
            numeric=True,
        ),
        **{f"rate.{each.name}": _rate(each.key(port)) for each in MESSAGES if each.is_setting},
        **({} if port == k.USB else {"baud": _number(k.speed(port))}),
        "nmea_output": _flag(k.sends(port, k.NMEA)),
        "rtcm_output": _flag(k.sends(port, k.RTCM3)),
        "nmea_version": _choice(k.NMEA_VERSION, _NMEA_VERSIONS),
        "constellations": Meaning((*k.SYSTEM.values(), *signals), constellations),
        "sbas_corrections": _flag(k.SBAS_CORRECTIONS),
        "sbas_ranging": _flag(k.SBAS_RANGING),
        "sbas_integrity": _flag(k.SBAS_INTEGRITY),
        "platform": _choice(k.PLATFORM, PLATFORMS),
        "elevation_mask": _number(k.ELEVATION_MASK),
        "signal_mask": _number(k.SIGNAL_MASK),
        "static_hold_speed": _number(k.HOLD_SPEED, 100),
        "static_hold_distance": _number(k.HOLD_DISTANCE),
        "power_mode": Meaning((k.POWER_MODE,), lambda v: "save" if saves_power(v) else "full"),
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
        "cable_delay": _number(k.CABLE_DELAY),
        "time_mode": _choice(k.TIME_MODE, {0: "off", 1: "survey", 2: "fixed"}),
        "survey_duration": _number(k.SURVEY_DURATION),
        "survey_accuracy": _number(k.SURVEY_ACCURACY, 10_000),
        "fixed_position": Meaning((k.POSITION_IS_GEODETIC, *k.POSITION), fixed_position),
        "fixed_accuracy": _number(k.FIXED_ACCURACY, 10_000),
    }
