"""The family's settings by message, its actions, and what a check-up may try."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpsconsole.model.kinds import Number, Period, Several, Value, Values, one_of, speeds
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import WHOLE, Kept, blanked_sentence, only_bytes
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import SEED, Model, rate
from gpsconsole.receivers.contract.trials import either, nudged
from gpsconsole.receivers.families.casic.codec import BINARY, MESSAGES, framed
from gpsconsole.receivers.kit import table
from gpsconsole.receivers.kit.settings import EveryNthFix, restart_action, seed_action
from gpsconsole.receivers.kit.table import Code, Command, Item, counted, numbered
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Frame

BAUDS = (9600, 115200, 38400, 57600, 19200, 4800)
USUAL_BAUD = BAUDS[0]
_SENTENCES = {"gga": 0, "gll": 1, "gsa": 2, "gsv": 3, "rmc": 4, "vtg": 5, "zda": 8}
RATES = {f"rate.{name}": 0x4E00 + number for name, number in _SENTENCES.items()}
RATES |= {"rate.nav_pv": 0x0103, "rate.nav_timeutc": 0x0110}
"""The class and the id of each message."""
MOST_FIXES_APART = 9
NMEA_VERSIONS = {"2.2": 9, "4.0": 5, "4.10": 2}
# Each name's position is its number on the wire.
RESTARTS = ("hot", "warm", "cold", "factory")
PLATFORMS = ("default", "static", "pedestrian", "land", "marine-sea", "air", "air-2g", "air-4g")
_PPS_MODES = ("off", "always", "first-fix", "fix")
_SYSTEM_BITS = {"gps": 1, "glonass": 4, "beidou": 2}
_TIME_SOURCES = {0: "gps", 1: "beidou", 2: "glonass", 4: "beidou", 5: "gps", 6: "glonass"}
"""From 4 on, the system is only preferred."""
_NAVX_FIELDS = 18
_MASK_BITS = {1: 0, 5: 3, 7: 6, 9: 8, 17: 13}
"""For the index of a field of CFG-NAVX, the bit of the mask that has it written."""
_FIX, _SKY, _PULSE, _LINE = "Fix", "Satellites", "Time pulse", "Line"
_USED_BY_A_CLOCK = "A clock that follows the pulse would be upset."


class _FixInterval(Period):
    allowed = "1, 0.5, 0.25, 0.2 or 0.1 s"

    def parse(self, typed: object) -> Value:
        if (seconds := super().parse(typed)) not in (1, 0.5, 0.25, 0.2, 0.1):
            raise ValueError
        return seconds


class _Navigation(Command):
    """Only the fields that the mask names are written. Some of the others change by themselves."""

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        fields: list[Any] = [0] * _NAVX_FIELDS
        for setting, _, code, place in self.items:
            if setting.key in values:
                fields[0] |= 1 << _MASK_BITS[place]
                fields[place] = raw.get(setting.key) or code.write(values[setting.key])
        return fields


class _Pulse(Command):
    """pps_time_grid stands in two fields: UTC or satellite time, and which system's."""

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        grid = _TIME_SOURCES[reply[5]] if reply[4] else "utc"
        return super().decode(reply) | {_GRID: Reading(grid, raw=f"{reply[4]},{reply[5]}")}

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        *before, _, delay = super().fields(values, reply, raw)
        sources = [code for code, name in _TIME_SOURCES.items() if name == values[_GRID]]
        usual = f"1,{sources[0]}" if sources else f"0,{reply[5] if reply else 0}"
        return [*before, *raw.get(_GRID, usual).split(","), delay]


class _Limits(Command):
    """It has no mask, so its other fields go back as they were read."""

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        return [*reply[:3], values["elevation_mask"], *reply[4:]] if reply else []


def _float(per_unit: float, step: float) -> Code:
    steps = Number(0, 0, step=step)
    return Code(lambda field: steps.snap(field / per_unit), lambda n: n * per_unit, repr)


_GRID = "pps_time_grid"
_SYSTEMS = Code(
    lambda bits: tuple(name for name, bit in _SYSTEM_BITS.items() if bits & bit),
    lambda names: sum(_SYSTEM_BITS[name] for name in names),
)
_EVERY_NTH = EveryNthFix(high=MOST_FIXES_APART, most=MOST_FIXES_APART)
_ANOTHER_RATE = trials.one_fix_later_up_to(MOST_FIXES_APART)

# fmt: off
_ELEVATION_MASK = Item(
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°"), "Satellites below this angle "
            "are not used. Some modules keep the value, but make no use of it.", None, _SKY),
    nudged(1), place=7)
INTERVAL = Command("CFG-RATE", query="CFG-RATE", items=[
    Item(Setting(FIX_INTERVAL, "Fix interval", _FixInterval(0.1, 1, "s", 0.001),
                 "Seconds between fixes.", 1, _FIX),
         either(1, 0.5), counted(1000))])
NAVIGATION = _Navigation("CFG-NAVX", query="CFG-NAVX", items=[
    Item(Setting("platform", "Platform", one_of(*PLATFORMS),
                 "What the antenna is on, which tells what movement to expect.", "default", _FIX),
         either("default", "land"), numbered(PLATFORMS), 1),
    Item(Setting("static_hold_speed", "Freeze speed", Number(0, 10, "m/s", 0.01),
                 "Below this speed the position is held still. 0 never holds it.", 0, _FIX),
         either(0.2, 0.4), _float(1, 0.01), 17),
    Item(Setting("constellations", "Constellations", Several(tuple(_SYSTEM_BITS)),
                 "The systems to track. Not every module takes every choice.", None, _SKY),
         "A change could lose the fix.", _SYSTEMS, 9),
    _ELEVATION_MASK,
    Item(Setting("signal_mask", "Signal mask", Number(0, 60, "dB-Hz"),
                 "Weaker satellites are not used.", 8, _SKY),
         nudged(1), place=5)])
PULSE = _Pulse("CFG-TP", query="CFG-TP", whole=True, items=[
    Item(Setting("pps_mode", "Pulse", one_of(*_PPS_MODES), "When the pulse is given: never, "
                 "always, from the first fix on, or only with a fix.", "fix", _PULSE),
         _USED_BY_A_CLOCK, numbered(_PPS_MODES), 2),
    Item(Setting("pps_period", "Period", Period(0.001, 60, "s", 1e-6),
                 "The time between pulses.", 1, _PULSE),
         _USED_BY_A_CLOCK, counted(10**6), 0),
    Item(Setting("pps_length", "Pulse length", Number(1e-6, 59, "s", 1e-6),
                 "How long each pulse lasts. It must be less than the period.", 0.1, _PULSE),
         nudged(0.001), counted(10**6), 1),
    Item(Setting("pps_polarity", "Polarity", one_of("rising", "falling"),
                 "The edge that marks the time.", "rising", _PULSE),
         _USED_BY_A_CLOCK, numbered(("rising", "falling")), 3),
    Item(Setting(_GRID, "Time grid", one_of("utc", *_SYSTEM_BITS), "The time scale to which the "
                 "pulses are aligned. Some modules do not save the system.", None, _PULSE),
         _USED_BY_A_CLOCK, place=4),
    Item(Setting("pps_offset", "1PPS offset", Number(-1000, 1000, "µs", 0.001),
                 "Microseconds by which the pulse is delayed.", 0, _PULSE),
         nudged(0.001), _float(1e-6, 0.001), 6)])
OUTPUT = Command("CFG-MSG", query="CFG-MSG", items=[
    *(Item(rate(name, 1, kind=_EVERY_NTH), _ANOTHER_RATE) for name in _SENTENCES),
    Item(rate("nav_pv", None, "NAV-PV: the position and the velocity, in binary", kind=_EVERY_NTH,
              title="NAV-PV"), _ANOTHER_RATE),
    Item(rate("nav_timeutc", None, "NAV-TIMEUTC: the date and the time, in binary", kind=_EVERY_NTH,
              title="NAV-TIMEUTC"), _ANOTHER_RATE)])
NMEA_VERSION = Command("PCAS05", query="the length of RMC", items=[
    Item(Setting("nmea_version", "NMEA version", one_of(*NMEA_VERSIONS), "Old plotters may need "
                 "4.0 or 2.2. It can be read only while RMC is on.", None, _LINE, "output"),
         either("4.0", "4.10"), Code(str, NMEA_VERSIONS.get))])
PORT = Command("CFG-PRT", query="CFG-PRT", items=[
    Item(Setting("baud", "Speed", speeds(*sorted(BAUDS)),
                 "The speed of the line.", None, _LINE, "output"),
         trials.SPEED, place=3)])
_ALL = (INTERVAL, NAVIGATION, PULSE, OUTPUT, NMEA_VERSION, PORT)
COMMANDS = {
    "URANUS5": _ALL,
    "URANUS6": (_Limits("CFG-NAVLIMIT", [_ELEVATION_MASK._replace(place=3)], "CFG-NAVLIMIT"),),
}
"""For each firmware, what we know how to set."""

_ACTIONS = (
    restart_action("Start again, forgetting more or less.", RESTARTS,
                   "hot forgets nothing; warm the ephemerides; cold also the time, the position "
                   "and the almanac; factory also every setting."),
    seed_action(),
    Action("status", "Read status", "Ask for the firmware and the hardware."),
)
# fmt: on


def _only(*names: str) -> dict[str, Value]:
    """One fix a second, with these sentences and no others."""
    return {FIX_INTERVAL: 1, **{key: int(key[5:] in names) for key in RATES}}


MODEL = Model(
    name="casic",
    title="CASIC",
    settings=table.settings_of(_ALL),
    actions=_ACTIONS,
    bauds=BAUDS,
    commands=("PCAS06,0", "PCAS06,1", "PCAS10,0", "CASIC-CFG-NAVX", "CASIC-CFG-TP"),
    presets={
        "minimal": _only("rmc"),
        "marine": {
            **_only("gga", "rmc", "vtg", "gsv"),
            "static_hold_speed": 0,
            "nmea_version": "4.0",
        },
        "timing": {
            **_only("gga", "rmc", "zda"),
            "pps_mode": "fix",
            "pps_period": 1,
            "pps_length": 0.1,
            "pps_polarity": "rising",
            "pps_time_grid": "utc",
        },
    },
    unpinned={"static_hold_speed": 0},
    position_uses=(SEED,),
    no_almanac_transfer="A CASIC's specification has no message for the almanac.",
)
MODELS = (MODEL,)

_KEPT: Mapping[str, Kept] = {
    **{address: {1: WHOLE} for address in ("PCAS05", "PCAS06")},
    # What follows the hardware's name may be a serial number.
    "GPTXT": {
        **dict.fromkeys((1, 2, 3), WHOLE),
        4: r"(SW|HW|MA)=[A-Z][-\w]{1,30}$",
        5: r"V\d[.\d]{1,10}$",
    },
}
_KEPT_BYTES = {
    **dict.fromkeys((0x0500, 0x0501, 0x0600, 0x0601, 0x0603, 0x0604, 0x060A), ((0, 16),)),
    0x0607: ((0, 16), (40, 44)),  # without the altitude for 2D
    0x0103: ((0, 6),),  # the uptime, and whether there is a fix
    0x0110: ((0, 24),),
}


def _blanked(frame: Frame) -> bytes | None:
    if not isinstance(frame, BinaryFrame):
        return blanked_sentence(frame, _KEPT)
    if frame.framing is not BINARY or frame.id not in MESSAGES:
        return None
    return framed(frame.id, only_bytes(frame.payload, _KEPT_BYTES.get(frame.id, ())))


TRIALS = trials.Trials(
    **table.trials_of(_ALL),
    where_writes_go="They go to RAM, and wear nothing. Nothing is saved.",
    minutes=1,
    blanked=_blanked,
)
