"""The settings and actions of the family. A unit lacks those whose query it does not answer."""

from pathlib import Path

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import (
    Choice,
    Interval,
    Kind,
    Number,
    Period,
    Several,
    Switch,
    Value,
    speeds,
    to_number,
)
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import LAT, LON, SEED, TIME, Model, rate
from gpsconsole.receivers.families.mediatek.packets import RATE_FIELDS

BAUDS = (9600, 115200, 38400, 57600, 19200, 4800, 14400, 230400, 460800, 921600)
USUAL_BAUD = BAUDS[0]
RATES = {f"rate.{name}": position for name, position in RATE_FIELDS.items()}
MOST_FIXES_APART = 5
PULSE = ("pps_mode", "pps_length")
# Each name's position is its number on the wire.
DGPS_SOURCES = ("none", "rtcm", "sbas")
SBAS_MODES = ("test", "integrity")
PLATFORMS = ("default", "pedestrian", "air", "balloon")
PPS_MODES = ("off", "first-fix", "3d", "fix", "always")
RESTARTS = {"hot": 101, "warm": 102, "cold": 103, "factory": 104}
SYSTEMS = ("gps", "glonass", "galileo", "beidou")
_OTHER_DATUMS = dict.fromkeys(range(3, 223), "unnamed")
_FIX, _SKY, _CORRECTIONS, _PULSE = "Fix", "Satellites", "Corrections", "Time pulse"


class _Constellations(Several):
    allowed = f"one or more of {', '.join(SYSTEMS)}"
    ends = (SYSTEMS[:1], SYSTEMS[:3])

    def parse(self, typed: object) -> Value:
        names = super().parse(typed)
        if isinstance(names, tuple) and "glonass" in names and "beidou" in names:
            raise ValueError("A MediaTek cannot track GLONASS and BeiDou together.")
        return names


class _SignalMask(Number):
    """It reads 0 until it has been set, so a profile may hold 0."""

    def parse(self, typed: object) -> Value:
        return 0 if str(typed).strip() == "0" else super().parse(typed)


class _HoldSpeed(Number):
    allowed = "0 (off), or 0.1 to 2 m/s"

    def parse(self, typed: object) -> Value:
        speed = super().parse(typed)
        if 0 < to_number(speed) < 0.1:
            raise ValueError
        return speed


class _EveryNthFix(Interval):
    allowed = f"0 (off), or 1 to {MOST_FIXES_APART} times {FIX_INTERVAL}"


def _named(names: tuple[str, ...]) -> Choice:
    return Choice(dict.fromkeys(names, ""))


def _unreadable(
    key: str, title: str, kind: Kind, help: str, default: Value | None, group: str
) -> Setting:
    return Setting(
        key, title, kind, f"{help} It cannot be read.", default=default, group=group, proof="none"
    )


# fmt: off
_SETTINGS = (
    Setting(FIX_INTERVAL, "Fix interval", Period(0.1, 10, "s", 0.001),
            "Seconds between fixes; above 1, whole seconds. Some units stop at 0.2.",
            default=1, group=_FIX),
    _unreadable("platform", "Navigation mode", _named(PLATFORMS),
                "The movement to expect. Only balloon works above 10 km.", "default", _FIX),
    Setting("static_hold_speed", "Freeze speed", _HoldSpeed(0, 2, "m/s", 0.01),
            "Below this speed the position is held still. Some units take only 0, 0.2, 0.4, 0.6, "
            "0.8, 1, 1.5 and 2.", default=0, group=_FIX),
    Setting("datum", "Datum", DatumChoice(Path(__file__).with_name("datums.tsv"), _OTHER_DATUMS),
            "The datum of the positions. 0 is WGS 84, 1 and 2 are Tokyo, and the others are as in "
            "MediaTek's manual.",
            default=0, group=_FIX),
    Setting("constellations", "Constellations", _Constellations(SYSTEMS),
            "The systems to track. GLONASS and BeiDou exclude each other.",
            default=None, group=_SKY),
    _unreadable("qzss", "QZSS", Switch(), "Track Japan's regional satellites.", True, _SKY),
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°"),
            "Satellites below this angle are not used.", default=None, group=_SKY),
    Setting("signal_mask", "Signal mask", _SignalMask(9, 37, "dB-Hz"),
            "Weaker satellites are not used. It is 0 until it is set, and only a factory restart "
            "brings 0 back.", default=None, group=_SKY),
    Setting("orbit_prediction", "Orbit prediction", Switch(),
            "Predict the orbits for some days (EASY), for a quicker start. It works only at one "
            "fix a second.", default=True, group=_SKY),
    _unreadable("interference_cancelling", "Interference cancelling", Switch(),
                "Filter out narrow-band interference.", None, _SKY),
    Setting("dgps_source", "DGPS source", _named(DGPS_SOURCES),
            "Where corrections come from.", default=None, group=_CORRECTIONS),
    Setting("sbas", "SBAS", Switch(),
            "Search for WAAS, EGNOS and their like. dgps_source decides whether they are used.",
            default=None, group=_CORRECTIONS),
    Setting("sbas_mode", "SBAS mode", _named(SBAS_MODES),
            "test also uses an SBAS satellite that is under test.",
            default=None, group=_CORRECTIONS),
    _unreadable("pps_mode", "Pulse", _named(PPS_MODES),
                "When the pulse is given: never, from the first fix on, with a 3D fix, with any "
                "fix, or always. Give pps_length with it.", None, _PULSE),
    _unreadable("pps_length", "Pulse length", Number(0.001, 0.999, "s", 0.001),
                "How long each pulse lasts. Give pps_mode with it.", None, _PULSE),
    _unreadable("pps_aligned_output", "Output after the pulse", Switch(),
                "Begin each second's sentences at a fixed time after the pulse.", False, _PULSE),
    *(rate(name, None, kind=_EveryNthFix(high=50, step=0.001)) for name in RATE_FIELDS),
    Setting("baud", "Speed", speeds(*sorted(BAUDS)),
            "The speed of the line. Only some units go above 115200.", default=None, group="Line",
            proof="output"),
)

_ACTIONS = (
    Action("restart", "Restart", "Start again, forgetting more or less.", (
        Field("mode", "Mode", _named(tuple(RESTARTS)),
              "hot forgets nothing; warm the ephemerides; cold also the time, the position and "
              "the almanac; factory also every setting.", "hot"),
    )),
    Action("seed", "Seed position and time", "Tell it where and when it is, for a quicker fix.",
           (LAT, LON, TIME)),
    Action("status", "Read status", "Ask for the version, and the orbits that the receiver holds."),
)
# fmt: on

_EACH_SECOND = {FIX_INTERVAL: 1, "rate.grs": 0, "rate.gst": 0}

MODEL = Model(
    name="mediatek",
    title="MediaTek",
    settings=_SETTINGS,
    actions=_ACTIONS,
    bauds=BAUDS,
    commands=("PMTK605", "PMTK000", "PMTK400", "PMTK414", "PMTK314,-1", "PMTK661,30", "PQVERNO,R"),
    how_long_settings_last=(
        "A MediaTek keeps its settings only as long as it has backup power, and some lose the "
        "speed and the fix interval at every power-off."
    ),
    presets={
        "minimal": _EACH_SECOND,
        "marine": {
            **_EACH_SECOND,
            "static_hold_speed": 0,
            "sbas": True,
            "dgps_source": "sbas",
            "platform": "default",
        },
        "timing": {
            **_EACH_SECOND,
            "rate.rmc": 1,
            "platform": "default",
            "static_hold_speed": 2,
            "pps_mode": "3d",
            "pps_length": 0.1,
            "pps_aligned_output": True,
        },
    },
    unpinned={"static_hold_speed": 0},
    position_uses=(SEED,),
    no_almanac_transfer="",
)
MODELS = (MODEL,)
