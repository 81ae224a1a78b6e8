"""The family's settings by command, its actions and presets, and what a check-up may try."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

from gpsconsole.model.kinds import Interval, Number, Period, Several, Switch, Value, one_of, speeds
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import blanked_sentence
from gpsconsole.receivers.contract.model import EVERY_RATE, FIX_POSITION, ON_UPDATE, Model, rate
from gpsconsole.receivers.contract.trials import LOSES_FIX, either, nudged
from gpsconsole.receivers.families.unicore import commands
from gpsconsole.receivers.families.unicore.commands import PLATFORMS, SYSTEMS, Line, Logs
from gpsconsole.receivers.kit import table
from gpsconsole.receivers.kit.settings import HOLD_POSITION, held_position, restart_action
from gpsconsole.receivers.kit.table import Code, Command, Item, counted, worded
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.lines import LineFraming, TextFrame

BAUDS = (115200, 460800, 921600, 230400, 57600, 38400, 19200, 9600)
PORTS = ("com1", "com2", "com3")
GROUPS = {False: ("1", "2", "8"), True: ("4 5", "3 6", "5 0", "7 0")}
"""The signal groups, by whether the unit has a second antenna."""
_HEADINGS = ("rate.ths", "rate.hdt", "rate.hpr", "rate.uniheadinga")
RESTARTS = {"hot": "RESET", "warm": "RESET EPHEM", "cold": "RESET EPHEM ALMANAC IONUTC POSITION"}
RESTARTS |= {"factory": "FRESET"}
_SKY, _PULSE, _BASE, _RTK = "Satellites", "Time pulse", "Fixed antenna", "Corrections"
_CLOCK = "A clock that follows the pulse would be upset."
_ROLE = "A base would begin its survey again, and a rover would lose its RTK fix."
_TIMEOUT = Number(0, 1800, "s")
_SBAS = Code(lambda text: text.startswith("ENABLE"), lambda on: "ENABLE AUTO" if on else "DISABLE")


class _LogPeriod(Interval):
    allowed = "0 (off), 0.05, 0.1, 0.2, 0.5, whole seconds to 3600, or update"

    def parse(self, typed: object) -> Value:
        seconds = ON_UPDATE if str(typed).strip().lower() == ON_UPDATE else super().parse(typed)
        if isinstance(seconds, float) and seconds not in (0.05, 0.1, 0.2, 0.5):
            raise ValueError
        return seconds

    def label(self, value: Value) -> str:
        return ON_UPDATE if value == ON_UPDATE else super().label(value)


# fmt: off
# Each log with its bytes under an open sky, and what it carries.
_MSM = {107: "GPS", 108: "GLONASS", 109: "Galileo", 111: "QZSS", 112: "BeiDou"}
_LOGS: Mapping[str, tuple[int, str]] = {
    "gga": (95, ""), "gll": (60, ""), "gsa": (330, ""), "gsv": (2400, ""), "rmc": (85, ""),
    "vtg": (50, ""), "zda": (40, ""), "gst": (70, ""),
    "ths": (25, "the heading of a UM982's two antennas"),
    "hdt": (25, "that heading, in the older sentence that plotters know"),
    "hpr": (60, "that heading, with the pitch"),
    "uniheadinga": (160, "that heading, and the distance between the antennas"),
    "bestnavb": (148, "position, velocity and time, in binary"),
    "rectimeb": (72, "the clock's offset and UTC, in binary"),
    "obsvmb": (5200, "raw measurements, in binary"),
    "gpsephb": (4000, "the GPS orbits"), "gloephb": (2000, "the GLONASS orbits"),
    "galephb": (3500, "the Galileo orbits"), "bdsephb": (7000, "the BeiDou orbits"),
    "rtcm_1005": (25, "the base's position, once time_mode has given it one"),
    "rtcm_1006": (27, "the base's position and its antenna's height"),
    "rtcm_1033": (70, "the names of the receiver and the antenna"),
    "rtcm_1230": (18, "the GLONASS biases that a rover needs"),
    **{f"rtcm_{n}4": (250, f"{name} observations for a rover (MSM4)") for n, name in _MSM.items()},
    **{f"rtcm_{n}7": (420, f"{name} observations in full (MSM7)") for n, name in _MSM.items()},
}
SIZES = {f"rate.{name}": size for name, (size, _) in _LOGS.items()}
_RATES = [
    Item(rate(name, 0, carries, kind=_LogPeriod(high=3600, step=0.001),
              title=name.upper().replace("_", " "),
              group="RTCM output" if name.startswith("rtcm") else "Output"),
         trials.one_fix_later(10) if len(name) == 3 else "A rover or a logger may depend on it.")
    for name, (_, carries) in _LOGS.items()]
_SPEED = Item(Setting("baud", "Speed", speeds(*sorted(BAUDS)), "The speed of the port.", None,
                      "Line"), trials.SPEED)

GROUP = Line("CONFIG SIGNALGROUP", query="CONFIG", items=[
    Item(Setting("signal_group", "Signal group", one_of(*GROUPS[False], *GROUPS[True]),
                 "The maker's number for the set of signals that can be tracked. A UM982 has one "
                 "for each antenna. A change restarts the receiver.", None, _SKY),
         LOSES_FIX, Code(str, str))])
MASKS = commands.Masks("MASK", query="MASK", whole=True, items=[
    Item(Setting("constellations", "Constellations", Several(tuple(SYSTEMS)),
                 "The systems to track.", tuple(SYSTEMS), _SKY), LOSES_FIX),
    Item(Setting("signals", "Signals", Several(commands.signals_of(tuple(SYSTEMS), ())),
                 "The bands to track, as far as the signal group has them: l is GPS, r GLONASS, "
                 "e Galileo, b BeiDou and q QZSS.", commands.signals_of(tuple(SYSTEMS), ()), _SKY),
         LOSES_FIX)])
MODE = commands.Mode("MODE", query="MODE", items=[
    Item(Setting("time_mode", "Time mode", one_of("off", "survey", "fixed"), "off is a rover. A "
                 "base averages its position (survey), or holds fixed_position (fixed).",
                 "off", _BASE), _ROLE),
    Item(Setting("survey_duration", "Survey duration", Number(1, 3600, "s"),
                 "How long a survey lasts. A change begins it again.", None, _BASE,
                 mode_bound=True), _ROLE),
    Item(Setting("fixed_position", "Fixed position", commands.POSITION, "Where the antenna is. "
                 "The height is above the ellipsoid, not the sea.", None, _BASE,
                 mode_bound=True), _ROLE),
    Item(Setting("platform", "Platform", one_of(*PLATFORMS), "What movement a rover expects. The "
                 "maker's names are SURVEY, AUTOMOTIVE and UAV.", None, _BASE, mode_bound=True),
         _ROLE)])
PULSE = commands.Pulse("CONFIG PPS", query="CONFIG", whole=True, items=[
    Item(Setting("pps_mode", "Pulse", one_of("off", "always", "first-fix", "fix"), "When the pulse "
                 "is given: never, always, from the first fix on, or only with a fix.", "fix",
                 _PULSE),
         _CLOCK, worded({"fix": "ENABLE", "first-fix": "ENABLE2", "always": "ENABLE3"}), 0),
    Item(Setting("pps_period", "Period", Period(0.05, 20, "s", 0.001),
                 "The time between pulses.", 1, _PULSE), _CLOCK, counted(1000), 4),
    Item(Setting("pps_length", "Pulse length", Number(1e-6, 19, "s", 1e-6),
                 "How long each pulse lasts. It must be less than the period.", 0.5, _PULSE),
         nudged(0.001), counted(10**6), 3),
    Item(Setting("pps_polarity", "Polarity", one_of("rising", "falling"),
                 "The edge that marks the time.", "rising", _PULSE),
         _CLOCK, worded({"rising": "POSITIVE", "falling": "NEGATIVE"}), 2),
    Item(Setting("pps_time_grid", "Time grid", one_of("gps", "glonass", "galileo", "beidou"),
                 "The time scale to which the pulses are aligned.", "gps", _PULSE),
         _CLOCK, worded(SYSTEMS), 1),
    Item(Setting("cable_delay", "Cable delay", Number(-32_768, 32_767, "ns"), "The delay of the "
                 "antenna's cable, which is about 5 ns a metre.", 0, _PULSE), nudged(1), place=5),
    Item(Setting("pps_offset", "1PPS offset", Number(-32.768, 32.767, "µs", 0.001),
                 "Microseconds by which the pulse is delayed.", 0, _PULSE),
         nudged(0.001), counted(1000), 6)])
COMMANDS = (
    GROUP, MASKS,
    commands.Elevation("MASK", query="MASK", items=[
        Item(Setting("elevation_mask", "Elevation mask", Number(-90, 90, "°", 0.1),
                     "Satellites below this angle are not used.", 5, _SKY), nudged(1))]),
    MODE,
    Line("CONFIG SBAS", query="CONFIG", items=[
        Item(Setting("sbas", "SBAS", Switch(), "Use corrections from WAAS and its like.", False,
                     _RTK), "Once it has been set, the receiver lists it for good.",
             _SBAS._replace(raw=lambda text: text or "DISABLE"))]),
    Line("CONFIG RTK TIMEOUT", query="CONFIG", items=[
        Item(Setting("rtk_timeout", "RTK time-out", _TIMEOUT, "Corrections older than this give "
                     "no RTK fix. 0 switches RTK off.", None, _RTK), either(121, 120))]),
    Line("CONFIG DGPS TIMEOUT", query="CONFIG", items=[
        Item(Setting("dgps_timeout", "DGPS time-out", _TIMEOUT, "Corrections older than this are "
                     "dropped. 0 switches DGPS off.", None, _RTK), either(301, 300))]),
    PULSE,
)
_ACTIONS = (
    restart_action("Start again with the saved settings, forgetting more or less.", (*RESTARTS,),
                   "warm erases the ephemerides, cold the almanac and the position too, factory "
                   "the settings too, which silences it."),
    Action("status", "Read status", "Ask for the firmware, all ports' output, and the survey."),
    FIX_POSITION,
)
_QUERIES = {"VERSIONA": "Ask for the firmware", "CONFIG": "List the settings",
            "MASK": "List the masks", "MODE": "Ask whether it is a rover or a base",
            "LOGLIST": "List the logs, and name our port", "UNILOGLIST": "List all ports' logs"}
_SENTENCES = {"rate.gga": 1, "rate.rmc": 1, "rate.gsa": 1, "rate.gsv": 1, "rate.ths": 1}
_PRESETS: dict[str, Mapping[str, object]] = {
    "minimal": {EVERY_RATE: 0},
    "marine": {"rate.hdt": 1},
    "rover": {EVERY_RATE: 0, **_SENTENCES, "rate.gst": 1, "rate.uniheadinga": 1,
              "time_mode": "off"},
    "base": {EVERY_RATE: 0, "time_mode": "survey", "survey_duration": 300, "rate.gga": 1,
             "rate.rmc": 1, **{f"rate.rtcm_{n}7": 1 for n in (107, 108, 109, 112)},
             **dict.fromkeys(("rate.rtcm_1005", "rate.rtcm_1033", "rate.gsv", "rate.gsa"), 5)},
    "raw-log": {"rate.gga": 1, "rate.rmc": 1, "rate.obsvmb": 1,
                **{f"rate.{system}ephb": 60 for system in ("gps", "glo", "gal", "bds")}},
    "timing": {"rate.rmc": 1, "sbas": False, "pps_mode": "fix", "pps_period": 1, "pps_length": 0.1,
               "pps_polarity": "rising", "pps_time_grid": "gps"},
}
# fmt: on


def _port_commands(port: str, prefix: str) -> tuple[Logs, Line]:
    """For the output and the speed of a port. Without a prefix, it is the one that we are on."""

    def renamed(item: Item) -> Item:
        key, title = prefix + item.setting.key, f"{prefix[:4].upper()} {item.setting.title}"
        return item._replace(setting=replace(item.setting, key=key, title=title.strip()))

    logs = Logs(port.upper(), [*map(renamed, _RATES)], "UNILOGLIST" if prefix else "LOGLIST")
    return logs, Line(f"CONFIG {port.upper()}", [renamed(_SPEED)], "CONFIG")


_PLAIN = (*COMMANDS, *_port_commands("", ""))
MODEL = Model(
    name="unicore",
    title="Unicore",
    settings=table.settings_of(_PLAIN),
    port_settings={port: table.settings_of(_port_commands(port, f"{port}.")) for port in PORTS},
    actions=_ACTIONS,
    bauds=BAUDS,
    commands=tuple(_QUERIES),
    command_meanings=_QUERIES,
    presets=_PRESETS,
    position_uses=(HOLD_POSITION,),
    held_position=held_position,
    no_almanac_transfer="We know no command that moves a Unicore's almanac.",
)
MODELS = (MODEL,)


def narrowed(port: str, has_heading: bool) -> tuple[Model, tuple[Command, ...]]:
    """For one unit. While our port is unknown, any speed that is changed could be our own."""

    def offered(settings: Iterable[Setting]) -> Iterator[Setting]:
        for each in settings:
            needs_port = each.key.startswith("rate.") or each.key.endswith("baud")
            if each.key == "signal_group":
                yield replace(each, kind=one_of(*GROUPS[has_heading]))
            elif (port or not needs_port) and (has_heading or not each.key.endswith(_HEADINGS)):
                yield each

    by_port = {name: tuple(offered(each)) for name, each in MODEL.port_settings.items()}
    model = MODEL.narrowed(offered(MODEL.settings))
    output = {key: 1 for key in _SENTENCES if key in model.by_key}
    model = replace(model, port=port, port_settings=by_port, first_output=output)
    pairs = (_port_commands(each, "" if each == port else f"{each}.") for each in PORTS)
    return model, (*COMMANDS, *chain.from_iterable(pairs))


_HARMLESS = (
    r"VERSIONA|Versiona|MODE|Mode|(UNI)?LOGLIST|MASK( \w+| -?[\d.]+)?|(UNLOG )?GP\w+( [\d.]+)?"
    r"|CONFIG( (COM\d|PPS|RTK|DGPS|SBAS|SIGNALGROUP|CMDFORMAT) [-\w ]+)?"
)
_KEPT = re.compile(
    rf"\$command,({_HARMLESS}),[^,]*,?|\$CONFIG,\w+,({_HARMLESS})|<.*|\$devicename,COM\d"
    r'|The Board.*|#MODE,[^;]*;MODE (ROVER.*|BASE( TIME.*)?)|#VERSIONA,[^;]*;("[^"]*",){2}'
    r"|[#$]\w+,[A-Z]*"
)


def _blanked(frame: Frame) -> bytes | None:
    """What follows the start that `_KEPT` allows becomes zeros: a base's place, a serial number."""
    if not (isinstance(frame, TextFrame) and isinstance(frame.framing, LineFraming)):
        return blanked_sentence(frame, {})
    kept = found[0] if (found := _KEPT.match(frame.text)) else ""
    rest = re.sub(r'[^ ,;".]', "0", frame.text[len(kept) :])
    return frame.framing.line((kept + rest).encode())


def _blanked_words(data: bytes) -> bytes | None:
    return data if re.fullmatch(rf"(\$?({_HARMLESS})(\*\w\w)?\r\n)+".encode(), data) else None


TRIALS = trials.Trials(
    **table.trials_of(_PLAIN),
    where_writes_go="They go to RAM, and wear nothing. Nothing is saved.",
    minutes=1,
    blanked=_blanked,
    blanked_words=_blanked_words,
)
