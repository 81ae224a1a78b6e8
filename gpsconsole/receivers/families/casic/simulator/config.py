"""A CASIC's settings: their values on the wire, their binary layouts, and what users call them."""

import struct
from typing import Any, NamedTuple

from gpsconsole.receivers.families.casic.simulator.switches import SENTENCES, CasicSwitches

Values = dict[str, Any]
"""Fields in the units of the wire. A field that is a setting is named by its key."""

PRT, MSG, RST, TP, RATE, CFG, TMODE, NAVX, NAVLIMIT, NAVBAND = 0, 1, 2, 3, 4, 5, 6, 7, 0x0A, 0x0F
BINARY_IN, TEXT_IN, BINARY_OUT, TEXT_OUT = 0x01, 0x02, 0x10, 0x20
MESSAGES = {(0x4E, number): name for number, name in enumerate(SENTENCES[:6])}
MESSAGES |= {(0x4E, 8): "zda", (0x01, 0x03): "nav_pv", (0x01, 0x10): "nav_timeutc"}
"""By their class and ID in CFG-MSG."""
SYSTEM_BITS = {"gps": 1, "glonass": 4, "beidou": 2}
PLATFORMS = ("default", "static", "pedestrian", "land", "marine-sea", "air", "air-2g", "air-4g")
TIME_SOURCES = {0: "gps", 1: "beidou", 2: "glonass", 4: "beidou", 5: "gps", 6: "glonass"}
ALSO_SHOWN_AS = {"pps_mode": ("pps", "pps_only_locked"), "time_source": ("pps_time_grid",)}
"""The further keys that a field decides."""
_PPS_MODES = ("off", "always", "first-fix", "fix")


class Layout(NamedTuple):
    form: str
    names: str
    """The fields, with spaces between."""

    def write(self, values: Values) -> bytes:
        return struct.pack(self.form, *(values[name] for name in self.names.split()))

    def read(self, payload: bytes) -> Values:
        return dict(zip(self.names.split(), struct.unpack(self.form, payload), strict=True))


PORT = Layout("<BBHI", "port protocols mode baud")
_PULSE = Layout(
    "<II4Bf", "pps_period pps_length pps_mode pps_polarity pps_time_grid time_source pps_offset"
)
_NAVIGATION = Layout(
    "<I7Bb2BH24sf",
    "mask platform fix_mode least most signal_mask restless first_3d elevation_mask reckoning "
    "constellations rollover limits static_hold_speed",
)
NAVX_BITS = {"platform": 0, "signal_mask": 3, "elevation_mask": 6, "constellations": 8}
NAVX_BITS |= {"static_hold_speed": 13}
"""The bit of `mask` that lets a CFG-NAVX change each field. The others are not modelled."""
LAYOUTS = {TP: _PULSE, RATE: Layout("<H2x", "fix_interval"), NAVX: _NAVIGATION}
LAYOUTS_V6 = {
    TP: _PULSE,
    RATE: Layout("<HBB", "fix_interval hertz rate_flag"),
    NAVLIMIT: Layout("<3Bb4s", "least most signal_mask elevation_mask limits"),
}


def factory_values(switches: CasicSwitches) -> Values:
    """As the recorded units reported them, with the standard sentences on."""
    values: Values = dict.fromkeys(f"{_PULSE.names} {_NAVIGATION.names}".split(), 0)
    values |= {"baud": 9600, "protocols": 0xFF, "mode": 0x08C0, "nmea_version": "4.10"}
    values |= {"fix_interval": 1000, "rate.nav_pv": 0, "rate.nav_timeutc": 0}
    values |= {f"rate.{name}": 1 for name in SENTENCES}
    values |= {"pps_period": 1_000_000, "pps_length": 100_000, "pps_mode": 3, "pps_time_grid": 1}
    values |= {"fix_mode": 0x30, "signal_mask": 8, "first_3d": 1, "constellations": 3}
    values |= {"rollover": 2548, "limits": b""}
    if switches.firmware == "uranus6":
        values |= {"baud": 115200, "protocols": 0x33, "mode": 0x0003, "hertz": 1, "rate_flag": 1}
        values |= {"least": 4, "most": 80, "elevation_mask": 5, "limits": b"\x12\x00\xf4\x01"}
    return values


def initial_values(switches: CasicSwitches) -> Values:
    values = factory_values(switches) | {"baud": switches.baud, "fix_interval": switches.interval}
    values |= {f"rate.{name}": int(name in (switches.sentences or SENTENCES)) for name in SENTENCES}
    values["rate.nav_pv"] = values["rate.nav_timeutc"] = int(switches.binary)
    return values | {"constellations": switches.systems}


def section_of(name: str) -> int:
    """The bit of CFG-CFG's mask under which a field is saved, loaded and cleared."""
    if name in PORT.names.split():
        return 0x01
    if name.startswith("rate.") or name == "nmea_version":
        return 0x02
    return 0x10 if name in _PULSE.names.split() else 0x08


def systems_in(values: Values) -> tuple[str, ...]:
    return tuple(name for name, bit in SYSTEM_BITS.items() if values["constellations"] & bit)


def user_settings(values: Values, switches: CasicSwitches) -> dict[str, object]:
    interval_ms = max(values["fix_interval"], switches.fastest)
    settings: dict[str, object] = {
        **{key: values[key] for key in ("baud", "nmea_version", "elevation_mask", "signal_mask")},
        **{key: values[key] * interval_ms / 1000 for key in values if key.startswith("rate.")},
        "fix_interval": interval_ms / 1000,
        "pps_mode": _PPS_MODES[values["pps_mode"]],
        "pps": values["pps_mode"] > 0,
        "pps_only_locked": values["pps_mode"] == 3,
        "pps_period": values["pps_period"] / 1e6,
        "pps_length": values["pps_length"] / 1e6,
        "pps_polarity": "falling" if values["pps_polarity"] else "rising",
        "pps_time_grid": TIME_SOURCES[values["time_source"]] if values["pps_time_grid"] else "utc",
        "pps_offset": round(values["pps_offset"] * 1e6, 4),
    }
    if switches.firmware != "uranus6":
        settings["constellations"] = systems_in(values)
        settings["platform"] = PLATFORMS[values["platform"]]
        settings["static_hold_speed"] = round(values["static_hold_speed"], 4)
    return settings
