"""A MediaTek's settings: what each command asks for, and what each query answers."""

from dataclasses import dataclass, fields, replace
from typing import Any

from gpsconsole.receivers.families.mediatek.simulator.switches import (
    FIRMWARE,
    RATE_FIELDS,
    SPEEDS,
    MediaTekSwitches,
)
from gpsconsole.simulator.host_input import Fault, RefusalError, one_of, real, require, whole

_FLAG = (False, True)
_DGPS_SOURCES = ("none", "rtcm", "sbas")
_SBAS_MODES = ("test", "integrity")
_PLATFORMS = ("default", "pedestrian", "air", "balloon")
_PPS_MODES = ("off", "first-fix", "3d", "fix", "always")
_SYSTEMS = ("gps", "glonass", "galileo", "beidou")
_LISTED_HOLD_SPEEDS = (0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0)
_FACTORY_RATES = "0,1,1,1,1,5"
_LAST_DATUM = 222
# The commands whose one field is a code, each with the meanings of its codes from 0 on.
_CODED: dict[int, tuple[Any, ...]] = {255: _FLAG, 286: _FLAG, 313: _FLAG, 352: (True, False)}
_CODED |= {301: _DGPS_SOURCES, 319: _SBAS_MODES, 886: _PLATFORMS}

# The setting that a firmware must have to know a packet.
COMMAND_KEYS = {
    220: "fix_interval", 251: "baud", 255: "pps_aligned_output", 285: "pps_mode",
    286: "interference_cancelling", 300: "fix_interval", 301: "dgps_source", 306: "signal_mask",
    311: "elevation_mask", 313: "sbas", 314: "rate.rmc", 319: "sbas_mode", 330: "datum",
    351: "qzss", 352: "qzss", 353: "constellations", 386: "static_hold_speed",
    397: "static_hold_speed", 869: "orbit_prediction", 886: "platform",
}  # fmt: skip
QUERY_KEYS = {
    355: "constellations", 400: "fix_interval", 401: "dgps_source", 406: "signal_mask",
    411: "elevation_mask", 413: "sbas", 414: "rate.rmc", 419: "sbas_mode", 430: "datum",
    447: "static_hold_speed",
}  # fmt: skip


@dataclass(frozen=True)
class Config:
    baud: int
    rates: tuple[int, ...]
    constellations: tuple[str, ...]
    fix_ms: int = 1000
    """The interval that PMTK500 reports."""
    output_ms: int = 1000
    """The same, unless the switch split_interval is on."""
    galileo_flags: tuple[int, int] = (0, 0)
    """Galileo and its full mode, as PMTK353 gave them."""
    dgps_source: str = "sbas"
    sbas: bool = True
    sbas_mode: str = "integrity"
    datum: int = 0
    static_hold_speed: float = 0.0
    orbit_prediction: bool = True
    elevation_mask: int = 5
    signal_mask: int = 0
    platform: str = "default"
    pps_mode: str = "3d"
    pps_length: float = 0.1
    pps_aligned_output: bool = False
    interference_cancelling: bool = True
    qzss: bool = True

    def settings(self, fastest_ms: int) -> dict[str, object]:
        """Every setting of any firmware. The interval is the real one between time stamps."""
        interval_ms = max(self.fix_ms, self.output_ms, fastest_ms)
        values = {key: getattr(self, key) for key in PLAIN_KEYS}
        values |= {"baud": self.baud, "fix_interval": _seconds(interval_ms)}
        for name, at in RATE_FIELDS.items():
            values[f"rate.{name}"] = _seconds(self.rates[at] * interval_ms)
        return values


_NOT_PLAIN = ("baud", "rates", "fix_ms", "output_ms", "galileo_flags")
PLAIN_KEYS = tuple(each.name for each in fields(Config) if each.name not in _NOT_PLAIN)
"""The settings that `Config` holds just as users see them."""


def factory_config(switches: MediaTekSwitches) -> Config:
    has_glonass = "constellations" in FIRMWARE[switches.firmware].keys - switches.lacks
    return Config(
        baud=switches.default_baud,
        rates=padded_rates(_FACTORY_RATES.split(","), switches),
        constellations=("gps", "glonass") if has_glonass else ("gps",),
    )


def padded_rates(texts: list[str], switches: MediaTekSwitches) -> tuple[int, ...]:
    """As many rates as the firmware has. Those that `texts` lacks are 0."""
    count = switches.rate_fields or FIRMWARE[switches.firmware].rate_fields
    rates = [whole(text, 0, 5) for text in texts] + [0] * count
    return tuple(rates[:count])


def asked_for(old: Config, number: int, texts: list[str], switches: MediaTekSwitches) -> Config:
    """The settings that a command of `COMMAND_KEYS` asks for."""
    match number, texts:
        case (220, [text]) | (300, [text, _, _, _, _]):
            ms = _rounded(whole(text, 100, 10_000), switches.rounding)
            if not switches.split_interval:
                return replace(old, fix_ms=ms, output_ms=ms)
            return replace(old, output_ms=ms) if number == 220 else replace(old, fix_ms=ms)
        case 251, [text]:
            baud = whole(text, 0, switches.top_speed) or switches.default_baud
            require(baud in SPEEDS)
            return replace(old, baud=baud)
        case _, [text] if number in _CODED:
            return replace(old, **{COMMAND_KEYS[number]: one_of(text, _CODED[number])})
        case 285, [mode, length]:
            seconds = whole(length, 1, 999) / 1000
            return replace(old, pps_mode=one_of(mode, _PPS_MODES), pps_length=seconds)
        case 306, [text]:
            return replace(old, signal_mask=whole(text, 9, 37))
        case 311, [text]:
            return replace(old, elevation_mask=whole(text, 0, switches.highest_mask))
        case 314, ["-1"]:
            return replace(old, rates=factory_config(switches).rates)
        case 314, _ if 19 <= len(texts) <= 22:
            require(len(texts) == len(old.rates) or not switches.exact_rate_fields, Fault.COUNT)
            return replace(old, rates=padded_rates(texts, switches))
        case 330, [text]:
            return replace(old, datum=whole(text, 0, _LAST_DATUM))
        case 351, [text]:  # QZSS in NMEA is taken, and has no effect
            one_of(text, _FLAG)
            return old
        case 353, [_, _, _, _, _]:
            gps, glonass, galileo, galileo_full, beidou = (one_of(text, _FLAG) for text in texts)
            wanted = (gps, glonass, galileo or galileo_full, beidou)
            require(any(wanted) and not (glonass and beidou))
            chosen = tuple(name for name, on in zip(_SYSTEMS, wanted, strict=True) if on)
            return replace(old, constellations=chosen, galileo_flags=(galileo, galileo_full))
        case 386 | 397, [text]:
            speed = round(real(text, 0, 2), 2)
            require(speed == 0 or speed >= 0.1)
            require(switches.hold_speeds == "any" or speed in _LISTED_HOLD_SPEEDS)
            return replace(old, static_hold_speed=speed)
        case 869, ["1", text]:
            return replace(old, orbit_prediction=one_of(text, _FLAG))
    raise RefusalError(Fault.FORM)


def answer(config: Config, number: int, switches: MediaTekSwitches) -> str:
    """The body of the reply to a query of `QUERY_KEYS`."""
    decimals = ".00" if switches.decimal_masks else ""
    if number == 355:
        gps, glonass, galileo, beidou = (int(name in config.constellations) for name in _SYSTEMS)
        modes = config.galileo_flags if galileo else (0, 0)
        flags = {
            "manual": (gps, glonass, beidou, galileo),
            "353": (gps, glonass, *(modes if any(modes) else (galileo, 0)), beidou),
            "short": (glonass, beidou, galileo),
        }[switches.order_355]
        return f"PMTK001,{switches.reply_355},3,{','.join(f'{flag:d}' for flag in flags)}"
    return {
        400: f"PMTK500,{config.fix_ms},0,0,{'0.0,0.0' if switches.decimal_tail else '0,0'}",
        401: f"PMTK501,{_DGPS_SOURCES.index(config.dgps_source)}",
        406: f"PMTK506,{config.signal_mask}{decimals}",
        411: f"PMTK511,{config.elevation_mask}{decimals}",
        413: f"PMTK513,{config.sbas:d}",
        414: f"PMTK514,{','.join(map(str, config.rates))}",
        419: f"PMTK519,{_SBAS_MODES.index(config.sbas_mode)}",
        430: f"PMTK530,{config.datum}",
        447: f"PMTK527,{config.static_hold_speed:.2f}",
    }[number]


def repeated_values(number: int, texts: list[str]) -> list[str]:
    """The fields that some modules add to the result of a command."""
    if number == 353:
        gps, glonass, galileo, _, beidou = map(int, texts)
        return [*texts, str(gps + 2 * glonass + 12 * galileo + 48 * beidou)]  # BeiDou's is a guess
    return texts if number in (220, 741) else []


def _rounded(ms: int, rounding: str) -> int:
    if ms <= 1000 or rounding == "none":
        return ms
    return (ms + (500 if rounding == "nearest" else 0)) // 1000 * 1000


def _seconds(ms: int) -> float:
    return ms / 1000 if ms % 1000 else ms // 1000
