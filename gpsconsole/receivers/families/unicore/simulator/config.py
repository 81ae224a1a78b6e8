"""A Unicore's settings: what each command asks for, and how queries give them back.

Commands come here as their words in upper case. Values are held as users see them, except for
`masked`, `base`, `station`, `sbas_system` and `checksummed`.
"""

from typing import Any, NamedTuple

from gpsconsole.model.geodesy import from_ecef
from gpsconsole.receivers.families.unicore.simulator.switches import SPEEDS, UnicoreSwitches
from gpsconsole.simulator.engine import GEOID_M
from gpsconsole.simulator.host_input import Fault, RefusalError, real, require, whole

Values = dict[str, Any]
PORTS = ("com1", "com2", "com3")


class Band(NamedTuple):
    system: str
    signals: str
    """Their names in the reply to MASK, with spaces between."""
    nmea_id: str = ""
    msm_id: int = 0


BANDS = {
    "L1": Band("gps", "GPSL1CA GPSL1C", "1", 2),
    "L2": Band("gps", "GPSL2C GPSL2P", "6", 16),
    "L5": Band("gps", "GPSL5", "8", 23),
    "R1": Band("glonass", "GLOL1", "1", 2),
    "R2": Band("glonass", "GLOL2", "3", 8),
    "R3": Band("glonass", "GLOL3"),
    "E1": Band("galileo", "GALE1", "7", 2),
    "E5A": Band("galileo", "GALE5a", "1", 23),
    "E5B": Band("galileo", "GALE5b", "2", 15),
    "B1": Band("beidou", "BDSB1I BD3B1C", "1", 2),
    "B2": Band("beidou", "BDSB2I BD3B2A BD3B2B", "B", 14),
    "B3": Band("beidou", "BDSB3I", "8", 8),
    "Q1": Band("qzss", "QZSSL1CA QZSSL1C", "1", 2),
    "Q2": Band("qzss", "QZSSL2C", "6", 16),
    "Q5": Band("qzss", "QZSSL5", "8", 23),
}
# These are masked with their system, and stay so when only its other bands are unmasked.
_ALL_BANDS = BANDS | {"E6C": Band("galileo", "GALE6c"), "Q6": Band("qzss", "QZSSL6E QZSSL6D")}
_SYSTEMS = {"GPS": "gps", "BDS": "beidou", "GLO": "glonass", "QZSS": "qzss", "GAL": "galileo"}
_SIGNALS = {
    word: [s for band in _ALL_BANDS.values() if band.system == system for s in band.signals.split()]
    for word, system in _SYSTEMS.items()
} | {"IRNSS": ["IRNSS"]}
_MASKS = _SIGNALS | {word: band.signals.split() for word, band in _ALL_BANDS.items()}
_GROUPS = {"um980": ("1", "2", "8"), "um982": ("4 5", "3 6", "5 0", "7 0")}
_GROUP_LACKS = {"5": "L5 E5A Q5", "8": "R1 R2 Q1 Q2 Q5"}

SENTENCES = ("gga", "gll", "gsa", "gsv", "rmc", "vtg", "zda", "gst", "hdt", "ths", "hpr")
HEADING_LOGS = ("hdt", "ths", "hpr", "uniheadinga")
_MSM = [10 * tens + last for tens in (107, 108, 109, 111, 112) for last in (4, 7)]
_OTHER_LOGS = "uniheadinga obsvmb bestnavb rectimeb gpsephb gloephb galephb bdsephb"
LOGS = {f"GP{name.upper()}": name for name in SENTENCES}
LOGS |= {name.upper(): name for name in _OTHER_LOGS.split()}
LOGS |= {f"RTCM{kind}": f"rtcm_{kind}" for kind in (1005, 1006, 1033, 1230, *_MSM)}
"""From a log's command to its name in a key."""

_PULSE_MODES = {"DISABLE": "off", "ENABLE": "fix", "ENABLE2": "first-fix", "ENABLE3": "always"}
_GRIDS = {word: system for word, system in _SYSTEMS.items() if system != "qzss"}
_POLARITIES = {"POSITIVE": "rising", "NEGATIVE": "falling"}
_SBAS_SYSTEMS = ("AUTO", "WAAS", "EGNOS", "MSAS", "GAGAN", "SDCM", "BDS")


def factory_values(switches: UnicoreSwitches) -> Values:
    is_um982 = switches.unit == "um982"
    logs = [name for name in LOGS.values() if is_um982 or name not in HEADING_LOGS]
    values: Values = {f"{port}.rate.{name}": 0 for port in PORTS for name in logs}
    values |= {f"{port}.baud": 115200 for port in PORTS}
    values |= {"elevation_mask": 5.0, "masked": frozenset(), "checksummed": False}
    values |= {"signal_group": _GROUPS[switches.unit][0], "rtk_timeout": 120, "dgps_timeout": 300}
    values |= {"sbas_system": None, "ppp": "off"}
    values |= _pulse(["ENABLE", "GPS", "POSITIVE", "500000", "1000", "0", "0"])
    return values | mode_asked(["ROVER"], switches)


def unmasked_bands(values: Values) -> dict[str, Band]:
    masked = values["masked"]
    return {word: band for word, band in BANDS.items() if set(band.signals.split()) - masked}


def tracked_bands(values: Values) -> list[Band]:
    lacking = _GROUP_LACKS.get(values["signal_group"][0], "").split()
    return [b for word, b in unmasked_bands(values).items() if b.msm_id and word not in lacking]


def user_settings(values: Values, port: str) -> dict[str, object]:
    hidden = ("masked", "base", "station", "sbas_system", "checksummed")
    bands = unmasked_bands(values)
    return {
        **{key: value for key, value in values.items() if key not in hidden},
        **{key[5:]: value for key, value in values.items() if key.startswith(f"{port}.")},
        "constellations": tuple(dict.fromkeys(band.system for band in bands.values())),
        "signals": tuple(word.lower() for word in bands),
        "pps": values["pps_mode"] != "off",
        "pps_only_locked": values["pps_mode"] == "fix",
        "sbas": bool(values["sbas_system"]),
    }


def mask_asked(values: Values, word: str, masks: bool) -> Values:
    if word not in _MASKS:
        require(masks)
        return {"elevation_mask": round(real(word, -90, 90), 1)}
    signals = set(_MASKS[word])
    return {"masked": values["masked"] | signals if masks else values["masked"] - signals}


def mask_lines(values: Values, decimals: int) -> list[str]:
    """A system that is wholly masked has one line; otherwise each masked signal has its own."""
    words = []
    for system, signals in _SIGNALS.items():
        masked = [each for each in signals if each in values["masked"]]
        words += [system] if masked == signals else masked
    return [f"MASK,MASK {word}" for word in (*words, f"{values['elevation_mask']:.{decimals}f}")]


def mode_asked(words: list[str], switches: UnicoreSwitches) -> Values:
    """`base` holds the words that MODE gives back for a base."""
    asked: Values = dict.fromkeys(("platform", "survey_duration", "fixed_position", "base"))
    asked["station"] = None
    has_station = len(words) in (2, 5) or words[2:3] == ["TIME"]
    if words[0] == "BASE" and has_station and words[1] != "TIME":
        asked["station"], words = whole(words[1], 0, 4095), ["BASE", *words[2:]]
    match words:
        case ["ROVER"]:
            default = "uav" if switches.unit == "um982" else "survey"
            return asked | {"time_mode": "off", "platform": default}
        case ["ROVER", "SURVEY" | "UAV" | "AUTOMOTIVE" as model]:
            return asked | {"time_mode": "off", "platform": model.lower()}
        case ["BASE"]:
            return asked | {"time_mode": "survey", "survey_duration": 60, "base": "0"}
        case ["BASE", "TIME", seconds, *distance] if len(distance) <= 2:
            asked["base"] = f"{real(distance[0], 0, 10):g}" if distance else "0"
            return asked | {"time_mode": "survey", "survey_duration": whole(seconds, 1, 3600)}
        case ["BASE", _, _, _]:
            x, y, z = (real(word, -1e7, 1e7) for word in words[1:])
            if abs(x) <= 90 and abs(y) <= 180:  # degrees, with the height above sea level
                place, asked["base"] = (x, y, z + GEOID_M), f"{x:.11f} {y:.11f} {z:.4f}"
            else:
                place, asked["base"] = from_ecef((x, y, z)), f"{x:.4f} {y:.4f} {z:.4f}"
            return asked | {"time_mode": "fixed", "fixed_position": place}
    raise RefusalError


def mode_text(values: Values) -> str:
    if values["time_mode"] == "off":
        return f"MODE ROVER {values['platform'].upper()}"
    head = "MODE BASE" if values["station"] is None else f"MODE BASE {values['station']}"
    if values["time_mode"] == "survey":
        return f"{head} TIME {values['survey_duration']} {values['base']} 0"
    return f"{head} {values['base']}"


def config_asked(words: list[str], switches: UnicoreSwitches) -> Values:
    match words:
        case [port, speed, *_] if port.startswith("COM"):
            require(port.lower() in PORTS, Fault.COUNT)
            require(whole(speed, 0, 10**7) in SPEEDS)
            return {f"{port.lower()}.baud": int(speed)}
        case ["PPS", "DISABLE"]:
            return {"pps_mode": "off"}
        case ["PPS", *fields]:
            return _pulse(fields)
        case ["SIGNALGROUP", *groups] if " ".join(groups) in _GROUPS[switches.unit]:
            return {"signal_group": " ".join(groups)}
        case ["RTK" | "DGPS" as kind, "TIMEOUT", seconds]:
            return {f"{kind.lower()}_timeout": whole(seconds, 0, 1800)}
        case ["SBAS", "DISABLE"]:
            return {"sbas_system": ""}
        case ["SBAS", "ENABLE", system] if system in _SBAS_SYSTEMS:
            return {"sbas_system": system}
        case ["PPP", "DISABLE" as word] | ["PPP", "ENABLE", "E6-HAS" | "B2B-PPP" as word]:
            return {"ppp": word.lower().replace("disable", "off")}
        case ["CMDFORMAT", "0" | "1" as code]:
            return {"checksummed": code == "1"}
    raise RefusalError(Fault.COUNT if len(words) == 1 else Fault.VALUE)


def _pulse(fields: list[str]) -> Values:
    require(len(fields) == 7, Fault.COUNT)
    mode, grid, polarity, width_us, period_ms, cable_ns, user_ns = fields
    require(mode in _PULSE_MODES and grid in _GRIDS and polarity in _POLARITIES)
    period = whole(period_ms, 50, 20_000)
    return {
        "pps_mode": _PULSE_MODES[mode],
        "pps_time_grid": _GRIDS[grid],
        "pps_polarity": _POLARITIES[polarity],
        "pps_length": whole(width_us, 1, period * 1000 - 1) / 1e6,
        "pps_period": period / 1000,
        "cable_delay": whole(cable_ns, -32768, 32767),
        "pps_offset": whole(user_ns, -32768, 32767) / 1000,
    }


def config_lines(values: Values, switches: UnicoreSwitches) -> list[str]:
    """The reply to CONFIG, in the order of build 17548. The oldest build lists less."""

    def word(meanings: dict[str, str], key: str) -> str:
        return next(text for text, meaning in meanings.items() if meaning == values[key])

    pulse = f"PPS {word(_PULSE_MODES, 'pps_mode')}"
    if values["pps_mode"] != "off" or switches.lists_off_pulse:
        pulse += f" {word(_GRIDS, 'pps_time_grid')} {word(_POLARITIES, 'pps_polarity')}"
        pulse += f" {values['pps_length'] * 1e6:.0f} {values['pps_period'] * 1000:.0f}"
        pulse += f" {values['cable_delay']} {values['pps_offset'] * 1000:.0f}"
    sbas, is_recent = values["sbas_system"], switches.build != 11833
    commands = [
        "ANTENNA POWERON",
        "NMEAVERSION V410",
        is_recent and "VELSTDTHD DISABLE 0 0",
        f"RTK TIMEOUT {values['rtk_timeout']}",
        "RTK RELIABILITY 3 1",
        values["ppp"] != "off" and f"PPP ENABLE {values['ppp'].upper()}",
        "PPP TIMEOUT 120",
        f"DGPS TIMEOUT {values['dgps_timeout']}",
        sbas is not None and (f"SBAS ENABLE {sbas}" if sbas else "SBAS DISABLE"),
        "RTCMB1CB2A ENABLE",
        "ANTENNADELTAHEN 0.0000 0.0000 0.0000",
        pulse,
        f"SIGNALGROUP {values['signal_group']}",
        "ANTIJAM AUTO",
        "AGNSS DISABLE",
        is_recent and "LOGSEQ 1",
        is_recent and f"CMDFORMAT {values['checksummed']:d}",
        *(f"{port.upper()} {values[f'{port}.baud']}" for port in PORTS),
    ]
    return [f"{each.split()[0]},CONFIG {each}" for each in commands if isinstance(each, str)]
