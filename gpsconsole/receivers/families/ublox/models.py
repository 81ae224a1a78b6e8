"""The settings and actions of all u-blox generations. unit.py narrows them to one unit's."""

from collections.abc import Iterable
from dataclasses import replace

from gpsconsole.model.kinds import Interval, Number, Period, Several, Switch, one_of, speeds
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.contract import model
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox import keys, maker_keys
from gpsconsole.receivers.families.ublox.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.sections import SECTION_OF
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS
from gpsconsole.receivers.families.ublox.sections.output import BAUDS
from gpsconsole.receivers.families.ublox.sections.plain import NMEA_VERSIONS, PLATFORMS, TALKERS
from gpsconsole.receivers.families.ublox.sections.pulse import TIME_GRIDS
from gpsconsole.receivers.families.ublox.sections.time_mode import MODES
from gpsconsole.receivers.kit.settings import HOLD_POSITION, Position, held_position

_FIX, _SKY, _PULSE, _BASE, _LINE = "Fix", "Satellites", "Time pulse", "Fixed antenna", "Line"
_GROUPS = {"nmea": model.OUTPUT, "ubx": "UBX output", "rtcm": "RTCM output"}
_ON_FROM_THE_FACTORY = ("gga", "gll", "gsa", "gsv", "rmc", "vtg")
_ACCURACY = Number(0, 1000, "m", 0.0001)


def _rate(message: Message) -> Setting:
    return model.rate(
        message.name,
        int(message.name in _ON_FROM_THE_FACTORY),
        message.carries,
        kind=Interval(high=3600, step=0.001),
        title=message.title,
        group=_GROUPS[message.protocol],
    )


# fmt: off
_SETTINGS = (
    Setting(FIX_INTERVAL, "Fix interval", Period(0.025, 60, "s", 0.001),
            "The time between fixes. Each message stays with every nth fix.",
            default=1, group=_FIX),
    Setting("platform", "Platform", one_of(*PLATFORMS.values()),
            "What the antenna is on, which tells what movement to expect.",
            default="default", group=_FIX),
    Setting("static_hold_speed", "Static hold speed", Number(0, 2.55, "m/s", 0.01),
            "Below this speed the position is held still. 0 never holds it.",
            default=0, group=_FIX),
    Setting("static_hold_distance", "Static hold distance", Number(0, 65_535, "m"),
            "A held position is released when it is this far out.", default=0, group=_FIX),
    Setting("power_mode", "Power mode", one_of("full", "save"),
            "Saving power makes the fix and the pulse less exact.", default="full", group=_FIX),
    Setting("constellations", "Constellations", Several(tuple(SYSTEMS)),
            "Not all can run together. A change restarts the tracking.", default=None, group=_SKY),
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°"),
            "Satellites below this angle are not used.", default=5, group=_SKY),
    Setting("signal_mask", "Signal mask", Number(0, 60, "dB-Hz"),
            "Weaker satellites are left out of the fix.", default=None, group=_SKY),
    Setting("sbas_corrections", "SBAS corrections", Switch(),
            "Apply the corrections of WAAS, EGNOS and the like.", default=True, group=_SKY),
    Setting("sbas_ranging", "SBAS ranging", Switch(),
            "Use SBAS satellites in the fix.", default=True, group=_SKY),
    Setting("sbas_integrity", "SBAS integrity", Switch(),
            "Use only satellites that SBAS vouches for.", default=False, group=_SKY),
    Setting("pps", "Time pulse", Switch(), "The pulse on the TIMEPULSE pin.",
            default=True, group=_PULSE),
    Setting("pps_period", "Period", Period(1e-7, 4000, "s", 1e-9),
            "The time between pulses while the receiver has the satellites' time.",
            default=1, group=_PULSE),
    Setting("pps_length", "Length", Number(1e-8, 3999, "s", 1e-9),
            "How long each of those pulses lasts.", default=0.1, group=_PULSE),
    Setting("pps_polarity", "Polarity", one_of("rising", "falling"),
            "The edge that marks the time.", default="rising", group=_PULSE),
    Setting("pps_time_grid", "Time grid", one_of(*TIME_GRIDS.values()),
            "The time scale to which the pulses are aligned.", default=None, group=_PULSE),
    Setting("pps_only_locked", "Only when locked", Switch(),
            "Give no pulse until the receiver has the satellites' time.",
            default=True, group=_PULSE),
    Setting("pps_aligned", "Aligned", Switch(),
            "Keep the pulse on the satellites' second. Otherwise it runs free.",
            default=True, group=_PULSE),
    Setting("cable_delay", "Cable delay", Number(-32_768, 32_767, "ns"),
            "The pulse comes this much earlier. Antenna cable adds about 5 ns a metre.",
            default=50, group=_PULSE),
    Setting("time_mode", "Time mode", one_of(*MODES.values()),
            "survey averages the position and then holds it; fixed holds fixed_position.",
            default="off", group=_BASE),
    Setting("survey_duration", "Survey duration", Number(0, 2_592_000, "s"),
            "A survey lasts at least this long.", default=None, group=_BASE),
    Setting("survey_accuracy", "Survey accuracy", _ACCURACY,
            "A survey goes on until its mean is this exact.", default=None, group=_BASE),
    Setting("fixed_position", "Fixed position", Position(),
            "Where the antenna is. The height is above the ellipsoid, not the sea.",
            default=None, group=_BASE),
    Setting("fixed_accuracy", "Position accuracy", _ACCURACY,
            "How exact fixed_position is.", default=None, group=_BASE),
    *map(_rate, MESSAGES),
    Setting("baud", "Speed", speeds(*sorted(BAUDS)), "The speed of the port in use.",
            default=None, group=_LINE),
    Setting("nmea_output", "NMEA output", Switch(),
            "Off stops all sentences on this port, and keeps their rates.",
            default=True, group=_LINE),
    Setting("rtcm_output", "RTCM 3 output", Switch(),
            "Off stops all RTCM messages on this port, and keeps their rates.",
            default=None, group=_LINE),
    Setting("rtcm_input", "RTCM 3 input", Switch(), "Take corrections on this port.",
            default=True, group=_LINE),
    Setting("talker", "Talker", one_of(*TALKERS.values()),
            "The letters that sentences begin with. Old plotters need GP.",
            default="auto", group=_LINE),
    Setting("nmea_version", "NMEA version", one_of(*NMEA_VERSIONS.values()),
            "Galileo and BeiDou need 4.10. Old plotters may need 2.3.", default=None, group=_LINE),
)

_ACTIONS = (
    Action("restart", "Restart", "Restart, keeping or erasing what the receiver remembers.", (
        Field("mode", "Mode", one_of("hot", "warm", "cold", "factory"),
              "warm erases the ephemerides, cold the almanac too, factory the settings too.",
              "hot"),
    )),
    Action("seed", "Seed position and time", "Tell it where and when it is, for a quicker fix.", (
        model.LAT, model.LON, model.TIME,
        Field("altitude", "Altitude", Number(-1000, 50_000, "m", 0.01), "It goes with a position."),
    )),
    Action("status", "Read status", "Ask for the antenna, jamming, first fix and survey."),
    Action("survey", "Survey again", "Drop the surveyed position, and begin a new survey."),
    model.FIX_POSITION,
)
# fmt: on

_ONLY_BY_PORT = (
    Setting("ubx_output", "UBX output", Switch(), "Off stops all UBX messages.", True, _LINE),
    Setting("nmea_input", "NMEA input", Switch(), "Take NMEA commands.", True, _LINE),
    Setting("ubx_input", "UBX input", Switch(), "Take UBX commands.", True, _LINE),
)
_PER_PORT = ("rate.", "nmea_output", "rtcm_output", "rtcm_input")


def port_settings(plain: Iterable[Setting], ports: Iterable[int]) -> dict[str, tuple[Setting, ...]]:
    """Each port has the messages and protocols that ours has, and a UART has a speed."""
    speed = next(each for each in _SETTINGS if each.key == "baud")
    shared = [*(each for each in plain if each.key.startswith(_PER_PORT)), *_ONLY_BY_PORT]
    found = {}
    for name in (keys.PORTS[port].lower() for port in ports):
        own = [replace(speed, help="The port's speed.")] if name.startswith("uart") else []
        found[name] = tuple(
            replace(
                each,
                key=f"{name}.{each.key}",
                title=f"{name.upper()} {each.title}",
                maker_term=each.maker_term.replace("UART1", name.upper()),
            )
            for each in (*own, *shared)
        )
    return found


def _with_maker_term(setting: Setting) -> Setting:
    items = SECTION_OF[setting.key].items_of(setting.key)[:2]
    return replace(setting, maker_term=" ".join(f"CFG-{n.format(port='UART1')}" for n in items))


def _maker_suggestion(key: str) -> str:
    return maker_keys.suggestion(key) if key.lower().startswith(("cfg", "0x")) else ""


_PRESETS: dict[str, dict[str, object]] = {
    "marine": {FIX_INTERVAL: 1, "static_hold_speed": 0, "nmea_output": True, "power_mode": "full"},
    "minimal": {FIX_INTERVAL: 1, "nmea_output": True, model.EVERY_RATE: 0},
    "drone": {
        FIX_INTERVAL: 0.2,
        "platform": "air-4g",
        "power_mode": "full",
        "static_hold_speed": 0,
        "uart1.baud": 230400,
        "uart1.ubx_input": True,
        "uart1.ubx_output": True,
        "uart1.nmea_output": False,
        "uart1.rate.*": 0,
        "uart1.rate.nav_pvt": 0.2,
        "uart1.rate.nav_dop": 0.2,
    },
    "rover": {
        FIX_INTERVAL: 1,
        "time_mode": "off",
        "static_hold_speed": 0,
        "rtcm_input": True,
        "nmea_output": True,
        "CFG-NMEA-HIGHPREC": True,
        model.EVERY_RATE: 0,
        **dict.fromkeys(("rate.gga", "rate.rmc", "rate.gsa", "rate.gst"), 1),
        **dict.fromkeys(("rate.nav_hpposllh", "rate.nav_relposned", "rate.rxm_rtcm"), 1),
        "rate.gsv": 5,
    },
    "base": {
        FIX_INTERVAL: 1,
        "platform": "static",
        "time_mode": "survey",
        "survey_duration": 300,
        "survey_accuracy": 2,
        "rtcm_output": True,
        "nmea_output": True,
        model.EVERY_RATE: 0,
        **dict.fromkeys(("rate.gga", "rate.rmc"), 1),
        **{f"rate.rtcm_{kind}": 1 for kind in (1077, 1087, 1097, 1127)},
        **dict.fromkeys(("rate.rtcm_1005", "rate.rtcm_1230", "rate.gsv", "rate.gsa"), 5),
    },
    "raw-log": {
        FIX_INTERVAL: 1,
        "baud": 230400,
        **dict.fromkeys(("rate.rxm_rawx", "rate.rxm_sfrbx"), 1),
    },
    "timing": {
        FIX_INTERVAL: 1,
        "nmea_output": True,
        "power_mode": "full",
        "sbas_corrections": False,  # they move the time scale
        "sbas_ranging": False,
        "pps": True,
        "pps_period": 1,
        "pps_length": 0.1,
        "pps_polarity": "rising",
        "pps_time_grid": "utc",
        "pps_only_locked": True,
        "pps_aligned": True,
    },
}

_FIXED_POSITION = HOLD_POSITION._replace(
    values=lambda site: {**HOLD_POSITION.values(site), "fixed_accuracy": round(site.accuracy_m, 2)}
)

_UNDER_GPSD = model.UnderGpsd(
    sets=(
        *("nmea_output", "rtcm_output", "rtcm_input"),
        *(f"rate.{name}" for name in ("gga", "gll", "gsa", "gsv", "rmc", "vtg", "gst", "zda")),
        *(f"rate.nav_{name}" for name in ("pvt", "sat", "dop", "eoe", "sol", "svinfo", "timels")),
    ),
    sign="NAV-TIMEGPS",
    also_saved="With each fix: NAV-TIMEGPS, NAV-POSECEF and NAV-VELECEF",
)

MODEL = model.Model(
    name="ublox",
    title="u-blox",
    settings=tuple(map(_with_maker_term, _SETTINGS)),
    port_settings=port_settings(_SETTINGS, range(len(keys.PORTS))),
    maker_setting=maker_keys.setting_named,
    maker_suggestion=_maker_suggestion,
    actions=_ACTIONS,
    bauds=BAUDS,
    commands=(
        *("MON-VER", "MON-HW", "MON-RF", "MON-GNSS", "SEC-UNIQID", "NAV-PVT", "NAV-SAT"),
        *("NAV-STATUS", "TIM-TP", "CFG-PRT", "CFG-RATE", "CFG-NAV5", "CFG-GNSS", "CFG-TP5 00"),
        *("CFG-MSG F0 00", "CFG-VALGET CFG-RATE-MEAS", "PUBX,00", "PUBX,03", "PUBX,04"),
    ),
    presets=_PRESETS,
    unpinned={"static_hold_speed": 0},
    position_uses=(_FIXED_POSITION, model.SEED),
    held_position=held_position,
    no_almanac_transfer="",
    under_gpsd=_UNDER_GPSD,
)
MODELS = (MODEL,)
