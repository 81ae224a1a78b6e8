"""The family's settings by command, its actions, and what a check-up may try.

A unit lacks the settings whose query it does not answer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Number, Period, Several, Switch, Value, Values, one_of, speeds
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Action, Setting
from gpsconsole.receivers.contract import blanking, trials
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import SEED, Model, UnderGpsd, rate
from gpsconsole.receivers.kit import table
from gpsconsole.receivers.kit.settings import EveryNthFix, ZeroOr, restart_action, seed_action
from gpsconsole.receivers.kit.table import Code, Command, Item

BAUDS = (9600, 115200, 38400, 57600, 19200, 4800, 14400, 230400, 460800, 921600)
USUAL_BAUD = BAUDS[0]
_SENTENCES = {"gll": 0, "rmc": 1, "vtg": 2, "gga": 3, "gsa": 4, "gsv": 5, "grs": 6, "gst": 7}
RATES = {f"rate.{name}": position for name, position in {**_SENTENCES, "zda": 17}.items()}
"""Each sentence's position in PMTK314 and PMTK514."""
CHN_FIELD, DTM_FIELD = 18, 19
MOST_FIXES_APART = 5
# Each name's position is its number on the wire.
DGPS_SOURCES = ("none", "rtcm", "sbas")
SBAS_MODES = ("test", "integrity")
PLATFORMS = ("default", "pedestrian", "air", "balloon")
PPS_MODES = ("off", "first-fix", "3d", "fix", "always")
RESTARTS = {"hot": 101, "warm": 102, "cold": 103, "factory": 104}
SYSTEMS = ("gps", "glonass", "galileo", "beidou")
_DATUMS = DatumChoice(
    Path(__file__).with_name("datums.tsv"), dict.fromkeys(range(3, 223), "unnamed")
)
_FIX, _SKY, _CORRECTIONS, _PULSE = "Fix", "Satellites", "Corrections", "Time pulse"


class Query(NamedTuple):
    number: int
    reply: int
    """The number of the answer. 1 is an acknowledgement with the data after its result."""
    arguments: tuple[int, ...] = ()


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


class _SystemFlags(Command):
    def decode(self, reply: Sequence[str]) -> dict[str, Reading]:
        """Three flags imply GPS, and four have BeiDou before Galileo. Five are as in the command.

        That has two modes of Galileo, and both read as galileo.
        """
        flags = ["1", *reply] if len(reply) == 3 else reply
        names = ("gps", "glonass", "beidou", "galileo")
        order = ("gps", "glonass", "galileo", "galileo", "beidou") if len(flags) > 4 else names
        on = {name for name, flag in zip(order, flags, strict=False) if table.SWITCH.read(flag)}
        raw = ",".join(reply[:5]) if len(reply) >= 5 else None
        return {"constellations": Reading(tuple(name for name in SYSTEMS if name in on), raw=raw)}

    def fields(self, values: Values, reply: Sequence[str], raw: Mapping[str, str]) -> list[object]:
        chosen = values["constellations"]
        gps, glonass, galileo, beidou = (int(name in str(chosen)) for name in SYSTEMS)
        return [raw.get("constellations") or f"{gps},{glonass},{galileo},0,{beidou}"]


def _asked(number: int, item: Item) -> Command:
    """Most commands have a query that is numbered 100 higher, and an answer 200 higher."""
    return Command(number, [item], Query(number + 100, number + 200))


def _unreadable(setting: Setting, code: Code = table.SWITCH, place: int = 0) -> Item:
    setting = replace(setting, help=f"{setting.help} It cannot be read.", proof="none")
    return Item(setting, "It cannot be read, so it could not be put back.", code, place)


# fmt: off
INTERVAL = _asked(300, Item(
    Setting(FIX_INTERVAL, "Fix interval", Period(0.1, 10, "s", 0.001),
            "Seconds between fixes; above 1, whole seconds. Some units stop at 0.2.", 1, _FIX),
    trials.longer_interval, table.counted(1000)))
_PLATFORM = Command(886, [_unreadable(
    Setting("platform", "Navigation mode", one_of(*PLATFORMS),
            "The movement to expect. Only balloon works above 10 km.", "default", _FIX),
    table.numbered(PLATFORMS))])
HOLD_SPEED = Command(386, query=Query(447, 527), items=[Item(
    Setting("static_hold_speed", "Freeze speed", ZeroOr(0, 2, "m/s", 0.01, least=0.1),
            "Below this speed the position is held still. Some units take only 0, 0.2, 0.4, 0.6, "
            "0.8, 1, 1.5 and 2.", 0, _FIX),
    trials.either(0.2, 0.4))])
_DATUM = _asked(330, Item(
    Setting("datum", "Datum", _DATUMS, "The datum of the positions. 0 is WGS 84, 1 and 2 are "
            "Tokyo, and the others are as in MediaTek's manual.", 0, _FIX),
    trials.either(0, 1)))
CONSTELLATIONS = _SystemFlags(353, query=Query(355, 1), items=[Item(
    Setting("constellations", "Constellations", _Constellations(SYSTEMS),
            "The systems to track. GLONASS and BeiDou exclude each other.", None, _SKY),
    "A change restarts the tracking.")])
_QZSS = Command(352, [_unreadable(  # the command means "stop QZSS"
    Setting("qzss", "QZSS", Switch(), "Track Japan's regional satellites.", True, _SKY),
    table.numbered((True, False)))])
_ELEVATION_MASK = _asked(311, Item(
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°"),
            "Satellites below this angle are not used.", None, _SKY),
    trials.nudged(1)))
SIGNAL_MASK = _asked(306, Item(
    Setting("signal_mask", "Signal mask", _SignalMask(9, 37, "dB-Hz"),
            "Weaker satellites are not used. It is 0 until it is set, and only a factory restart "
            "brings 0 back.", None, _SKY),
    trials.unless(0, "It is 0, which only a factory restart would bring back.", trials.nudged(1))))
PREDICTION = Command(869, query=Query(869, 869, (0,)), items=[Item(
    Setting("orbit_prediction", "Orbit prediction", Switch(), "Predict the orbits for some days "
            "(EASY), for a quicker start. It works only at one fix a second.", True, _SKY),
    "Switching it off may erase the predicted orbits.", table.SWITCH)])
_CANCELLING = Command(286, [_unreadable(
    Setting("interference_cancelling", "Interference cancelling", Switch(),
            "Filter out narrow-band interference.", None, _SKY))])
_DGPS_SOURCE = _asked(301, Item(
    Setting("dgps_source", "DGPS source", one_of(*DGPS_SOURCES),
            "Where corrections come from.", None, _CORRECTIONS),
    trials.either("sbas", "none"), table.numbered(DGPS_SOURCES)))
_SBAS = _asked(313, Item(
    Setting("sbas", "SBAS", Switch(), "Search for WAAS, EGNOS and their like. dgps_source decides "
            "whether they are used.", None, _CORRECTIONS),
    trials.flipped, table.SWITCH))
_SBAS_MODE = _asked(319, Item(
    Setting("sbas_mode", "SBAS mode", one_of(*SBAS_MODES),
            "test also uses an SBAS satellite that is under test.", None, _CORRECTIONS),
    trials.either("integrity", "test"), table.numbered(SBAS_MODES)))
PULSE = Command(285, [
    _unreadable(Setting("pps_mode", "Pulse", one_of(*PPS_MODES),
                        "When the pulse is given: never, from the first fix on, with a 3D fix, "
                        "with any fix, or always. Give pps_length with it.", None, _PULSE),
                table.numbered(PPS_MODES)),
    _unreadable(Setting("pps_length", "Pulse length", Number(0.001, 0.999, "s", 0.001),
                        "How long each pulse lasts. Give pps_mode with it.", None, _PULSE),
                table.counted(1000), place=1)])
_ALIGNED = Command(255, [_unreadable(
    Setting("pps_aligned_output", "Output after the pulse", Switch(),
            "Begin each second's sentences at a fixed time after the pulse.", False, _PULSE))])
SENTENCES = Command(314, query=Query(414, 514), whole=True, items=[
    Item(rate(key[5:], None, kind=EveryNthFix(high=50, most=MOST_FIXES_APART)),
         trials.one_fix_later_up_to(MOST_FIXES_APART)) for key in RATES])
SPEED = Command(251, query="an answer at our own speed", items=[Item(
    Setting("baud", "Speed", speeds(*sorted(BAUDS)),
            "The speed of the line. Only some units go above 115200.", None, "Line", "output"),
    trials.SPEED)])

_IN_THE_FORM = (
    INTERVAL, _PLATFORM, HOLD_SPEED, _DATUM, CONSTELLATIONS, _QZSS, _ELEVATION_MASK, SIGNAL_MASK,
    PREDICTION, _CANCELLING, _DGPS_SOURCE, _SBAS, _SBAS_MODE, PULSE, _ALIGNED, SENTENCES, SPEED,
)
PLAIN = (_DGPS_SOURCE, _SBAS, _SBAS_MODE, _DATUM, HOLD_SPEED, PREDICTION, _ELEVATION_MASK,
         SIGNAL_MASK, CONSTELLATIONS)
"""The commands of one setting that can be read, and whose value needs no other."""
COMMANDS = (*PLAIN, _PLATFORM, _ALIGNED, _CANCELLING, _QZSS, PULSE, INTERVAL, SENTENCES, SPEED)
ALMANAC_RECORD = Query(474, 711, (1,))
EPHEMERIDES = Query(660, 1, (1800,))  # those that hold for so many seconds
ALMANACS = Query(661, 1, (30,))  # days
QUERIES: dict[Query, tuple[str, ...]] = {
    **{command.query: command.keys for command in (INTERVAL, SENTENCES, *PLAIN)},
    **dict.fromkeys((ALMANAC_RECORD, EPHEMERIDES, ALMANACS), ()),
}
"""Each with the settings that a unit lacks if it does not answer."""

_ACTIONS = (
    restart_action("Start again, forgetting more or less.", tuple(RESTARTS),
                   "hot forgets nothing; warm the ephemerides; cold also the time, the position "
                   "and the almanac; factory also every setting."),
    seed_action(),
    Action("status", "Read status", "Ask for the version, and the orbits that the receiver holds."),
)
# fmt: on

_EACH_SECOND = {FIX_INTERVAL: 1, "rate.grs": 0, "rate.gst": 0}

MODEL = Model(
    name="mediatek",
    title="MediaTek",
    settings=table.settings_of(_IN_THE_FORM),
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
            "rate.gsa": 0,
            "rate.gsv": 0,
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
    under_gpsd=UnderGpsd((FIX_INTERVAL, "dgps_source", "sbas", "rate.*")),
)
MODELS = (MODEL,)


_NUMBERS = {10, 220, 397, *(number for query in QUERIES for number in query[:2])} - {1, 711}
_NUMBERS |= {each.name for each in (INTERVAL, SENTENCES, *PLAIN)} - {CONSTELLATIONS.name}
_KEPT: Mapping[str, blanking.Kept] = {
    **{
        f"PMTK{number:03}": {blanking.EVERY: f"{blanking.WHOLE}|{blanking.SMALL}"}
        for number in _NUMBERS
    },
    # The data after a result may be the satellites whose ephemerides it holds.
    "PMTK001": {1: blanking.WHOLE, 2: blanking.WHOLE},
    **{f"PMTK001,{number}": {blanking.EVERY: r"\d$"} for number in (353, 355)},
    "PMTK011": {1: "MTKGPS$"},
    "PMTK605": {},
    "PMTK705": dict.fromkeys((1, 2, 3, 4), blanking.VERSION),
    "PMTK711": {},
}
TRIALS = trials.Trials(
    **table.trials_of(_IN_THE_FORM),
    where_writes_go="They go to RAM that the backup power keeps, and wear nothing.",
    minutes=1,
    blanked=lambda frame: blanking.blanked_sentence(frame, _KEPT),
)
