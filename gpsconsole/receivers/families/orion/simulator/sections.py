"""What the Orion stores, as CONFIG writes it (section 4.2) and GETCONFIG reads it (4.1)."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpsconsole.datums.tables import WGS84, Datum, datum_table
from gpsconsole.receivers.families.orion import DATUM_TABLE
from gpsconsole.receivers.families.orion.simulator.switches import FIRMWARE, SPEEDS, OrionSwitches
from gpsconsole.simulator.engine import datum_offsets
from gpsconsole.simulator.host_input import RefusalError, counted, real, require, whole

MASK_BITS = {"GGA": 0x01, "GLL": 0x02, "GSA": 0x04, "GSV": 0x08}
MASK_BITS |= {"RMC": 0x10, "VTG": 0x20, "ZDA": 0x40, "DTM": 0x80}
ZONES = tuple((hours, minutes) for hours in range(-11, 13) for minutes in (0, 15, 30, 45))
CUSTOM = 0
_NO_SUCH_SECTION = 4  # an error code
_MOST_CHARACTERS_AT_4800 = 450
# Characters a second in the order of MASK_BITS. The manual does not say what the receiver counts.
_SIZES = {
    "examples": (68, 51, 59, 184, 70, 35, 35, 47),
    "longest": (74, 51, 66, 210, 72, 39, 40, 58),
}


class Figures(NamedTuple):
    """A datum in the fields of section 13."""

    dx: float
    dy: float
    dz: float
    semi_major: float
    flattening: float
    name: str


WGS84_FIGURES = Figures(0.0, 0.0, 0.0, semi_major=6378137.0, flattening=0.003352810664, name=WGS84)


@dataclass(frozen=True)
class Config:
    baud: int
    mask: int
    unexplained: tuple[int, ...]
    """The three fields that open section 00."""
    zone: tuple[int, int] | None = None
    """Hours and minutes; None until it is first set."""
    datum: int = 1
    custom: Figures | None = None
    pinning_distance: float = 50.0
    pinning_speed: float = 1.0
    start_2d: bool = True

    def sends(self, sentence: str) -> bool:
        return bool(self.mask & MASK_BITS[sentence])

    def settings(self) -> dict[str, object]:
        hours, minutes = self.zone or (0, 0)
        return {
            "baud": self.baud,
            **{rate_key(name): int(self.sends(name)) for name in MASK_BITS},
            "time_zone": f"{hours:+03}:{minutes:02}",
            "datum": self.datum,
            "custom_datum": self.custom and tuple(self.custom),
            "pinning_distance": self.pinning_distance,
            "pinning_speed": self.pinning_speed,
            "start_2d": self.start_2d,
        }


def rate_key(sentence: str) -> str:
    return f"rate.{sentence.lower()}"


def figures_of(config: Config, switches: OrionSwitches) -> Figures:
    """A built-in datum whose figures we lack has its own name, but those of WGS 84."""
    if config.custom:
        return config.custom
    datum = datum_table(DATUM_TABLE)[config.datum].datum
    name = "EUR-I" if config.datum == 177 else datum.code  # as section 6 prints it
    if datum.shift is None or datum.semi_major is None or datum.inverse_flattening is None:
        return WGS84_FIGURES._replace(name=name)
    dx, dy, dz = (0.0 - axis if switches.reverse_shift else axis for axis in datum.shift)
    flattening = math.floor(1e12 / datum.inverse_flattening) / 1e12  # cut, like the default
    return Figures(dx, dy, dz, datum.semi_major, flattening, name)


def local_datum(config: Config, switches: OrionSwitches) -> tuple[str, tuple[float, float, float]]:
    """The datum's code in DTM, and its offsets at the antenna: degrees north, east, and metres."""
    figures = figures_of(config, switches)
    if figures == WGS84_FIGURES:
        return "W84", (0.0, 0.0, 0.0)
    code = figures.name if switches.dtm_code == "name" else switches.dtm_code
    dx, dy, dz = (-axis if switches.reverse_shift else axis for axis in figures[:3])
    inverse_flattening = 1 / figures.flattening if figures.flattening else math.inf
    datum = Datum(code, figures.name, "", figures.semi_major, inverse_flattening, (dx, dy, dz))
    return code, datum_offsets(datum, switches.lat, switches.lon)


def asked_for(config: Config, section: str, fields: list[str], switches: OrionSwitches) -> Config:
    """What a CONFIG command would make of `config`."""
    match section:
        case "00":
            return _with_output(config, fields, switches)
        case "03":
            hours, minutes = counted(fields, 2)
            zone = whole(hours, -11, 12), whole(minutes, 0, 45)
            require(zone in ZONES)
            return replace(config, zone=zone)
        case "13":
            return replace(config, datum=CUSTOM, custom=_custom_datum(fields))
        case "16":
            return replace(config, datum=whole(counted(fields, 1)[0], 1, 221), custom=None)
        case "17":
            distance, speed, mode = counted(fields, 3)
            require(whole(mode, 0, 3) in (0, 3))
            return replace(  # the manual sets no limits on the thresholds
                config,
                pinning_distance=real(distance, 0, 1e6),
                pinning_speed=real(speed, 0, 1e6),
                start_2d=int(mode) == 3,
            )
    raise RefusalError(_NO_SUCH_SECTION)


def report(config: Config, section: str, switches: OrionSwitches) -> str:
    """The fields of a CFG_R after the section number."""
    padded = switches.decimals == "padded"
    match section:
        case "00":
            first, second, third = config.unexplained
            width = 4 if switches.wide_fields else 2
            end = "," if switches.trailing_comma else ""
            return f"{first:0{width}},{second},{third},{config.baud},{config.mask:0{width}X}{end}"
        case "03":
            hours, minutes = config.zone or (0, 0)
            return zone_fields(hours, minutes) if padded else f"{hours},{minutes}"
        case "09":
            return f"{switches.firmware},{FIRMWARE[switches.firmware]}"
        case "13":
            datum = figures_of(config, switches)
            metres = ",".join(_decimal(value, padded) for value in datum[:4]).removesuffix(".0")
            number = f"{config.datum:03}" if padded else config.datum
            return f"{metres},{datum.flattening:.{15 if padded else 12}f},{datum.name},{number}"
        case "17":
            distance = _decimal(config.pinning_distance, padded)
            speed = _decimal(config.pinning_speed, padded)
            return f"{distance},{speed},{3 * config.start_2d:0{2 if padded else 1}}"
    raise RefusalError(_NO_SUCH_SECTION)


def zone_fields(hours: int, minutes: int) -> str:
    """Two digits each, as in ZDA."""
    return f"{'-' if hours < 0 else ''}{abs(hours):02},{minutes:02}"


def _with_output(config: Config, fields: list[str], switches: OrionSwitches) -> Config:
    *unexplained, baud, mask = counted(fields, 5)
    require(whole(baud, SPEEDS[0], SPEEDS[-1]) in SPEEDS)
    require(re.fullmatch("0*[0-9A-F]{1,4}", mask) and int(mask, 16) >> 8 in (0, config.mask >> 8))
    opening = tuple(whole(field, 0, 9999) for field in unexplained)
    asked = replace(config, baud=int(baud), mask=int(mask, 16), unexplained=opening)
    sizes = zip(MASK_BITS, _SIZES[switches.sizes], strict=True)
    characters = sum(size for name, size in sizes if asked.sends(name))
    if asked.baud == 4800 and characters > _MOST_CHARACTERS_AT_4800:
        raise RefusalError(switches.size_error)
    return asked


def _custom_datum(fields: list[str]) -> Figures:
    """The manual sets no limits on the numbers. These keep the datum near the earth."""
    *shift, semi_major, flattening, name, number = counted(fields, 7)
    require(1 <= len(name) <= 8 and name == name.upper())
    whole(number, CUSTOM, CUSTOM)
    dx, dy, dz = (real(axis, -10_000, 10_000) for axis in shift)
    return Figures(dx, dy, dz, real(semi_major, 6.3e6, 6.5e6), real(flattening, 0, 0.01), name)


def _decimal(value: float, padded: bool) -> str:
    text = f"{value:.6f}"
    return text if padded else re.sub(r"(?<=\d)0+$", "", text)
