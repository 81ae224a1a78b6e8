"""The family's settings and actions, and what a check-up may try.

A unit has the settings whose fields it reports.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model import kinds
from gpsconsole.model.kinds import Interval, Kind, Number, Period, Switch, Value
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract import blanking, trials
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import ALTITUDE_2D, OUTPUT, SEED, Model, UnderGpsd, rate
from gpsconsole.receivers.contract.trials import Trials, TrialUnit, either, nudged, only_from
from gpsconsole.receivers.kit.settings import EveryNthFix, ZeroOr, restart_action, seed_action

BAUDS = (4800, 9600, 19200, 38400, 2400, 1200, 600, 300)
WGS84, USER = 100, 96
_OTHER_DATUMS = {n: "user" if n == USER else "unnamed" for n in range(110) if n != WGS84}
NO_USER_DATUM = "none"
_OWN_SENTENCES = {
    "pgrme": "the estimated errors",
    "pgrmf": "the fix, with the GPS week and the leap seconds",
    "pgrmm": "the name of the datum",
    "pgrmv": "the velocity east, north and up",
    "pgrmb": "the state of the DGPS beacon",
}
_STANDARD_SENTENCES = ("rmc", "gga", "gsa", "gsv", "gll", "vtg")
CYCLE_RATES = tuple(f"rate.{name}" for name in (*_STANDARD_SENTENCES, *_OWN_SENTENCES))
"""The sentences that come with every output, or not at all."""
AFTER_RESET = ("baud", "pps", "pps_auto_off")
"""They take effect at a reset. The last needs one only on a GPS 16x, which no query can tell."""
_BEACON_KHZ = ZeroOr(0, 325, "kHz", 0.5, least=283.5, zero_means="untuned")
PGRMT_RATE, PGRMT_S = "rate.pgrmt", 60


class UserDatum(Kind):
    allowed = "a,1/f,dx,dy,dz, such as 6378388,297,-87,-98,-121, or none"
    ends = ("6360000,285,-5000,-5000,-5000", "6380000,310,5000,5000,5000")

    def parse(self, typed: object) -> Value:
        parts = typed if isinstance(typed, list | tuple) else str(typed).split(",")
        if len(parts) == 1 and str(parts[0]).strip().lower() in ("", NO_USER_DATUM):
            return NO_USER_DATUM
        if len(parts) != 5:
            raise ValueError
        axis, inverse_flattening, *shifts = map(kinds.to_number, parts)
        if not 6_360_000 <= axis <= 6_380_000:
            raise ValueError("a is the semi-major axis, 6360000 to 6380000 m.")
        if not 285 <= inverse_flattening <= 310:
            raise ValueError("1/f is the inverse flattening, 285 to 310.")
        if not all(shift.is_integer() and abs(shift) <= 5000 for shift in shifts):
            raise ValueError("The shifts are whole metres, at most 5000.")
        return user_datum_text([axis, inverse_flattening, *shifts])


def user_datum_text(figures: list[float]) -> str:
    return ",".join(map(kinds.plain, [round(figures[0], 3), *figures[1:]]))


@dataclass(frozen=True)
class OffOr(Interval):
    """The rate of a sentence that is either off or sent every `high` seconds."""

    @property
    def allowed(self) -> str:
        return f"0 (off) or {kinds.plain(self.high)} s"

    def parse(self, typed: object) -> Value:
        seconds = super().parse(typed)
        if seconds not in (0, self.high):
            raise ValueError
        return seconds


def _sentence(name: str, carries: str = "") -> Setting:
    """Garmin promises to keep PGRMC and PGRMC1 past power-off, but not the choice of sentences."""
    kind = OffOr(high=PGRMT_S) if name == "pgrmt" else EveryNthFix(high=900)
    return rate(name, None, carries, kind=kind, proof="output", persistent=False)


# fmt: off
_SETTINGS = (
    Setting("fix_mode", "Fix mode", kinds.one_of("auto", "2d", "3d"),
            "2d holds the altitude at altitude_2d, and the GPS 18x refuses it. 3d gives no fix "
            "until it is 3D.", default="auto", group="Fix"),
    Setting("altitude_2d", "Altitude for 2D", Number(-1500, 18_000, "m", 0.1),
            "The altitude above sea level of a 2D fix.",
            default=None, group="Fix", self_overwritten=True),
    Setting("velocity_filter", "Velocity filter", Number(0, 255),
            "0 is none, 1 automatic, and more a time constant in seconds. The GPS 18x has no "
            "such filter.", default=None, group="Fix"),
    Setting("dead_reckoning", "Dead reckoning", Number(1, 30, "s"),
            "How long the position is carried on after the signals are lost.",
            default=None, group="Fix"),
    Setting("position_averaging", "Position averaging", Switch(),
            "Steady the position while at rest. The GPS 16x and 18x call it the low velocity "
            "threshold.", default=None, group="Fix"),
    Setting("power_mode", "Power mode", kinds.one_of("full", "save"),
            "Whether the receiver saves power.", default=None, group="Fix"),
    Setting("datum", "Datum", DatumChoice(Path(__file__).with_name("datums.tsv"), _OTHER_DATUMS),
            f"The datum of the positions. {WGS84} is WGS 84, {USER} goes with user_datum, and the "
            "others are as in Garmin's manual.",
            default=WGS84, group="Position"),
    Setting("user_datum", "User datum", UserDatum(),
            "The semi-major axis, the inverse flattening and the shifts, in metres. Setting it "
            "selects it.", default=None, group="Position"),
    Setting("sbas", "SBAS", Switch(), "Use corrections from WAAS and its like.",
            default=None, group="Corrections"),
    Setting("require_dgps", "Require DGPS", Switch(),
            "Give no fix at all without corrections.", default=False, group="Corrections"),
    Setting("beacon_frequency", "Beacon frequency", _BEACON_KHZ,
            "Tunes an attached DGPS beacon receiver.", default=None, group="Corrections"),
    Setting("beacon_bit_rate", "Beacon bit rate", kinds.speeds(0, 25, 50, 100, 200),
            "The beacon's bits a second.", default=None, group="Corrections"),
    Setting("beacon_scan", "Beacon scan", Switch(), "Search for a beacon.",
            default=None, group="Corrections"),
    Setting("pps", "Pulse", Switch(), "One pulse a second. A change resets the receiver.",
            default=None, group="Time"),
    Setting("pps_length", "Pulse length", Number(0.02, 0.98, "s", 0.02),
            "The length of the pulse, in steps of 0.02 s.", default=None, group="Time"),
    Setting("pps_auto_off", "Pulse auto-off", Switch(),
            "Let the receiver switch the pulse off by itself. A change resets the receiver.",
            default=None, group="Time"),
    Setting(FIX_INTERVAL, "Output interval", Period(1, 900, "s"),
            "Seconds between outputs. A 5 Hz model has 0.2 only.", default=1, group=OUTPUT),
    Setting("nmea_version", "NMEA version", kinds.one_of("2.2", "2.3"),
            "2.3 adds the mode letter to RMC, GLL and VTG.", default=None, group=OUTPUT),
    *map(_sentence, _STANDARD_SENTENCES),
    *(_sentence(name, carries) for name, carries in _OWN_SENTENCES.items()),
    _sentence("pgrmt", "the product's name and self-test"),
    Setting("baud", "Speed", kinds.speeds(1200, 2400, 4800, 9600, 19200, 38400),
            "The speed of the line. A change resets the receiver. Not every model has every speed.",
            default=None, group="Line"),
    Setting("protocol", "Protocol", kinds.one_of("nmea"),
            "Brings a receiver back from Garmin binary, which is never switched on.",
            default=None, group="Line"),
)

_ACTIONS = (
    restart_action("Reset the receiver, or make it search the whole sky again.", ("hot", "cold"),
                   "hot is a reset. cold searches afresh, as if the position were unknown."),
    seed_action(),
    Action("status", "Read status", "Ask for the position and time that the receiver holds."),
)
# fmt: on

_OWN_OFF = {f"rate.{name}": 0 for name in _OWN_SENTENCES}

MODEL = Model(
    name="garmin",
    title="Garmin",
    settings=_SETTINGS,
    actions=_ACTIONS,
    bauds=BAUDS,
    commands=("PGRMCE", "PGRMC1E", "PGRMIE", "PGRMO,GPALM,1", "PGRMO,,3", "PGRMO,,4"),
    unpinned={"position_averaging": False},
    position_uses=(ALTITUDE_2D, SEED),
    holds_2d=lambda values: values.get("fix_mode") == "2d",
    presets={
        "minimal": {FIX_INTERVAL: 1, **_OWN_OFF},
        "marine": {
            FIX_INTERVAL: 1,
            "position_averaging": False,
            "sbas": True,
            "nmea_version": "2.3",
            **_OWN_OFF,
        },
        "timing": {
            FIX_INTERVAL: 1,
            "pps": True,
            "pps_length": 0.1,
            "power_mode": "full",
            "position_averaging": True,
            "pps_auto_off": True,
            "rate.rmc": 1,
            "rate.gsa": 0,
            "rate.gsv": 0,
            **_OWN_OFF,
        },
    },
    no_almanac_transfer="",
    under_gpsd=UnderGpsd(
        (FIX_INTERVAL, "position_averaging", "power_mode", "sbas", "nmea_version", "rate.*"),
        sign="PGRME",
    ),
)
MODELS = (MODEL,)


def _on_or_off(old: Value, unit: TrialUnit) -> Iterable[object]:
    trials.require_brisk_output(unit)
    return 0, unit.interval_s


_CODE = f" *[A-Za-z]{{1,3}}$|{blanking.SMALL}"
_SENTENCES: Mapping[str, blanking.Kept] = {
    **{name: {} for name in ("PGRMCE", "PGRMC1E", "PGRMIE", "PGRME", "PGRMM", "PGRMV", "PGRMB")},
    # Without the altitude, a user datum's figures, and the frequency of the nearest beacon.
    "PGRMC": dict.fromkeys((1, 3, *range(9, 15)), _CODE),
    "PGRMC1": dict.fromkeys((1, 2, 3, *range(5, 16)), _CODE),
    "PGRMO": {1: "[A-Z]{5}$", 2: _CODE},
    "PGRMI": {6: blanking.TIME},
    "PGRMF": {4: blanking.TIME, 11: blanking.WHOLE},
    "PGRMT": {1: blanking.VERSION, **dict.fromkeys((2, 3, 4, 5, 6, 7, 9), blanking.LETTER)},
}
_DATUM = "Another datum could replace figures of your own that cannot be read."
_NO_EFFECT = "Some models store it without effect, so nothing would be proved."
_BEACON = "It would retune an attached beacon receiver."

TRIALS = Trials(
    harmless={
        "fix_mode": only_from("3d", "auto", trials.LOSES_FIX),
        "dead_reckoning": nudged(1),
        "power_mode": only_from("save", "full", "Saving power could lose the fix."),
        "sbas": only_from(
            False, True, "The receiver has several codes for on, and we could put back only one."
        ),
        "require_dgps": only_from(True, False, trials.LOSES_FIX),
        "pps_length": nudged(0.02),
        "nmea_version": either("2.3", "2.2"),
        FIX_INTERVAL: trials.longer_interval,
        **dict.fromkeys(trials.room_first(CYCLE_RATES), _on_or_off),
        PGRMT_RATE: either(0, PGRMT_S),
    },
    left_out={
        "altitude_2d": trials.OVERWRITTEN,
        **dict.fromkeys(("velocity_filter", "position_averaging"), _NO_EFFECT),
        **dict.fromkeys(("datum", "user_datum"), _DATUM),
        **dict.fromkeys(("beacon_frequency", "beacon_bit_rate", "beacon_scan"), _BEACON),
        **dict.fromkeys(("pps", "pps_auto_off"), "It takes a reset, which interrupts the fix."),
        "baud": trials.SPEED,
        "protocol": trials.PROTOCOL,
    },
    where_writes_go="The receiver stores each one by itself, which may wear its memory.",
    minutes=3,
    blanked=lambda frame: blanking.blanked_sentence(frame, _SENTENCES),
)
