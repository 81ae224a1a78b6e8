"""The settings and actions of the two models, and what a check-up may try."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Number, Prns, TimeZone, Value
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import EVERY, Kept, blanked_sentence
from gpsconsole.receivers.contract.model import ALTITUDE_2D, SEED, Model, UnderGpsd, rate
from gpsconsole.receivers.contract.trials import Trials, TrialUnit, either, nudged
from gpsconsole.receivers.families.furuno import DATUM_TABLE
from gpsconsole.receivers.families.furuno.codec import FURUNO
from gpsconsole.receivers.kit.settings import restart_action, seed_action

_FIX, _POSITION, _TIME = "Fix", "Position", "Time"

# fmt: off
# The most bytes that each sentence takes, with twelve satellites in view.
SIZES = {"DTM": 41, "GGA": 82, "ZDA": 36, "GLL": 47, "GSA": 69, "GSV": 210, "VTG": 46, "RMC": 77,
         "anc": 62, "acc": 49, "ast": 85, "tst": 33, "die": 27}
_SETTINGS = (
    Setting("elevation_mask", "Elevation mask", Number(5, 90, "°"),
            "Satellites below this angle are left out of the fix.", default=5, group=_FIX),
    Setting("signal_mask", "Signal mask", Number(1, 99, "dB-Hz"),
            "Weaker satellites are left out of the fix. 1 leaves out none.", default=1, group=_FIX),
    Setting("excluded_satellites", "Excluded satellites", Prns(),
            "These satellites are never used.", default=(), group=_FIX),
    Setting("pdop_threshold", "PDOP threshold", Number(0, 20),
            "Above this PDOP the fix is 2D; 0 means always 2D. The receiver takes no more than "
            "its maximum DOP, which is 10 from the factory.", default=6, group=_FIX),
    Setting("smoothing", "Smoothing", Choice({1: "quick", 2: "normal", 3: "smooth"}),
            "A smoother track follows turns more slowly.", default=2, group=_FIX),
    Setting("dynamics", "Dynamics", Choice({1: "accurate", 2: "normal", 3: "frequent"}),
            "Trades the accuracy of a fix against how often there is one.", default=2, group=_FIX),
    Setting("datum", "Datum", DatumChoice(DATUM_TABLE),
            "The datum of the positions. It must be that of your chart.",
            default=1, group=_POSITION),
    Setting("altitude_2d", "Altitude for 2D", Number(-999.9, 40_000, "m", 0.1),
            "The altitude that a 2D fix assumes. Every 3D fix overwrites it.",
            default=0, group=_POSITION,
            self_overwritten=True),
    Setting("time_zone", "Time zone", TimeZone(-780, 780),
            "For the local time in GPast. It is sent together with the receiver's own time.",
            default="+00:00", group=_TIME, proof="output"),
    Setting("pps_offset", "1PPS offset", Number(-999.9, 999.9, "µs", 0.1),
            "Microseconds by which the pulse is delayed. 30 m of antenna cable needs -0.1.",
            default=0, group=_TIME),
    rate("gga", 1), rate("rmc", 0), rate("gll", 0), rate("gsa", 0), rate("gsv", 1),
    rate("vtg", 1), rate("zda", 1),
    rate("dtm", 1, "the datum, before each GGA, GLL, RMC and GPast"),
    rate("anc", 0, "GPanc: the almanac's date and each satellite's health", title="Almanac health"),
    rate("acc", 0, "GPacc: each satellite's accuracy", title="Satellite accuracy"),
    rate("ast", 0, "GPast: the whole fix, with local time", title="Fix with local time"),
    rate("tst", 0, "GPtst: the firmware number and the self-test result", title="Self-test result"),
    rate("die", 0, "GPdie: the state of DGPS", title="DGPS state"),
)

_FV18_ONLY = (
    Setting("prediction_mask", "Prediction mask", Number(5, 90, "°"),
            "The FV-18 stores this, but makes no use of it.", default=5, group="Other"),
    Setting("dgps_bit_order", "DGPS bit order", Choice({"msb": "", "lsb": ""}),
            "Which bit of each RTCM byte comes first.", default=None, group="Other"),
)

_ACTIONS = (
    restart_action("Restart, keeping or erasing what the receiver remembers.",
                   ("warm", "cold", "factory"),
                   "warm keeps everything, cold erases the almanac, factory the settings too."),
    Action("self-test", "Self-test", "Check the memory, the antenna and the backup."),
    seed_action(),
    Action("status", "Read status", "Ask for firmware, almanac, accuracy and DGPS state."),
)
# fmt: on

_COMMANDS = (
    *("PFEC,GPsrq", "PFEC,GPirq", "PFEC,GPset,M05", "PFEC,GPint,GGA01", "PFEC,GPclr,2"),
    *("PFEC,GPspe,ANCOUT", "GPGLL,3444.0000,N,13521.0000,E,,,"),
)


def _on_fv18(setting: Setting) -> Setting:
    if setting.key == "pdop_threshold":
        return replace(setting, kind=Number(0, 10), help=setting.help.partition(" The rec")[0])
    if setting.key == "altitude_2d":
        return replace(setting, kind=Number(-999.9, 17_999.9, "m", 0.1))
    if setting.key == "rate.dtm":
        return replace(setting, timed=True)
    forgotten = ("signal_mask", "excluded_satellites", "smoothing", "dynamics")
    return replace(setting, persistent=setting.key not in forgotten)


GN80 = Model(
    "gn80",
    "Furuno GN-80",
    _SETTINGS,
    _ACTIONS,
    bauds=(4800,),
    dialect=FURUNO,
    commands=(*_COMMANDS, "PFEC,GPtrq,0", "PFEC,GPtrq,1"),
    no_almanac_transfer="",
    position_uses=(ALTITUDE_2D, SEED),
    holds_2d=lambda values: values.get("pdop_threshold") == 0,
    under_gpsd=UnderGpsd(),
)
FV18 = replace(
    GN80,
    name="fv18",
    title="San Jose FV-18",
    settings=(*map(_on_fv18, _SETTINGS), *_FV18_ONLY),
    commands=(*_COMMANDS, "PFEC,GPdrq", "PFEC,GPdif,D0"),
)
YEARS = {"gn80": range(2002, 2080), "fv18": range(1997, 2041)}
MODELS = (GN80, FV18)


def _one_satellite_more_or_less(old: Value, unit: TrialUnit) -> Iterable[object]:
    return (old[1:] if isinstance(old, tuple) and old else (32,),)


# H is the altitude. Of it, and of an item that no manual explains, only the letter is kept.
_PARAMETERS = {EVERY: "[DEGMSTUWX][-+]?[0-9A-Fa-f]{1,8}$|[A-Z]"}
_INTERVALS = {EVERY: r"[A-Za-z]{3}\d{1,3}$"}
_SENTENCES: Mapping[str, Kept] = {
    **{f"PFEC,{name}": {} for name in ("GPsrq", "GPirq", "GPdrq", "GPanc", "GPacc", "GPdie")},
    **dict.fromkeys(("PFEC,GPset", "PFEC,GPssd", "PFEC,GPdif", "PFEC,GPdsd"), _PARAMETERS),
    **dict.fromkeys(("PFEC,GPint", "PFEC,GPisd"), _INTERVALS),
    "PFEC,GPast": {2: r"\d$"},
    "PFEC,GPtst": {3: r"\d{7,12}$", EVERY: "[0-9A-F]{1,2}$"},
    # It sets the zone too. The time that goes with that would differ in each replay.
    "GPZDA": {5: r"[-+]?\d\d?$", 6: r"\d\d?$"},
}
_HOLDS_2D = "It holds the fix in 2D, and a 3D fix would overwrite altitude_2d."

TRIALS = Trials(
    harmless={
        "elevation_mask": nudged(1),
        "signal_mask": nudged(1),
        "excluded_satellites": _one_satellite_more_or_less,
        "pdop_threshold": trials.unless(0, _HOLDS_2D, either(8, 9)),
        "smoothing": either(3, 2),
        "dynamics": either(3, 2),
        "datum": either(1, 2),
        "time_zone": either("+01:00", "-01:00"),
        "pps_offset": nudged(0.1),
        "prediction_mask": nudged(1),
        "dgps_bit_order": either("msb", "lsb"),
        **dict.fromkeys((f"rate.{name.lower()}" for name in SIZES), trials.one_fix_later(5)),
    },
    left_out={"altitude_2d": trials.OVERWRITTEN},
    where_writes_go="They go to RAM that a battery keeps, and wear nothing.",
    minutes=1,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
