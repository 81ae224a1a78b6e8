"""The Zodiac's settings and actions, and what a check-up may try. The manual has few defaults."""

from collections.abc import Iterable, Mapping

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Interval, Number, Prns, Switch, Value, one_of, speeds
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.contract import blanking, trials
from gpsconsole.receivers.contract.model import ON_UPDATE, SEED, Model, PositionUse, UnderGpsd, rate
from gpsconsole.receivers.contract.trials import either, flipped, nudged, only_from
from gpsconsole.receivers.families.zodiac import DATUM_TABLE
from gpsconsole.receivers.families.zodiac.codec import packet
from gpsconsole.receivers.families.zodiac.codec.messages import MASK_STEP_DEG, OUTPUTS
from gpsconsole.receivers.kit.settings import restart_action, seed_action
from gpsconsole.wire.codec import STANDARD, Frame, Prompt

SPEED_CODES = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 76800, 115200)
"""From code 1. The receiver reports all of them, but takes only the first seven."""
PLATFORMS = ("default", "static", "pedestrian", "marine-lakes", "marine-sea", "land", "air")
USER_DATUMS = {300 + n: f"user datum {n + 1}" for n in range(5)}
TIMED = {
    "nmea": ("GGA", "RMC", "GSA", "GSV", "VTG", "ZCH"),
    "binary": (
        *("1000", "1001", "1002", "1003", "1005", "1007", "1009", "1011", "1012", "1100", "1102"),
        *("1108", "1130", "1135", "1136"),
    ),
}
"""The messages that have a rate setting, by protocol."""
SENT_ON_UPDATE = ("1003", "1135")
"""From the factory, these come only when their data change."""
MESSAGE_OF = {f"rate.{name.lower()}": name for names in TIMED.values() for name in names}
KEY_OF = {name: key for key, name in MESSAGE_OF.items()}
FILTERING = "measurement_filtering"
_VALIDITY = ("require_3d", "require_dgps", "min_satellites")
BLOCKS = {
    1211: ("datum",),
    1212: ("elevation_mask",),
    1213: ("excluded_satellites",),
    1214: ("dgps", "dgps_timeout"),
    1216: ("cold_start", "cold_start_timeout"),
    1217: (*_VALIDITY, "max_horizontal_error", "max_vertical_error"),
    1218: ("active_antenna",),
    1220: ("platform",),
    1221: ("held_altitude", "track_smoothing", "position_pinning", FILTERING),
}
"""The settings that each binary message carries."""
_LATER_ONLY = ("rate.vtg", "rate.1009")
_FIX, _VALID, _START, _NMEA = "Fix", "Valid fix", "Start-up", "Output in NMEA mode"
_SPEEDS = speeds(*SPEED_CODES[:7])
_FRAMINGS = {
    bits: [f"{bits}{parity}{stop}" for stop in "12" for parity in "NEO"] for bits in (7, 8)
}
_TIMEOUT, _ERROR = Number(0, 32_767, "s"), Number(0, 1000, "m", 0.01)
_MESSAGES = Choice(dict.fromkeys((*TIMED["nmea"], "RID", *map(str, OUTPUTS)), ""))


class _IntervalOrUpdate(Interval):
    @property
    def allowed(self) -> str:
        return f"{super().allowed}, or {ON_UPDATE} (when its data change)"

    def parse(self, typed: object) -> Value:
        return ON_UPDATE if str(typed).strip().lower() == ON_UPDATE else super().parse(typed)

    def label(self, value: Value) -> str:
        return "on update" if value == ON_UPDATE else super().label(value)


class _HostFraming(Choice):
    def parse(self, typed: object) -> Value:
        if str(typed).strip().upper() in _FRAMINGS[7]:
            raise ValueError(
                "Only binary mode can change the framing, and it cannot run on 7 data bits, so the "
                "receiver would be lost."
            )
        return super().parse(typed)


def _sentence(name: str, default: int | None, carries: str = "") -> Setting:
    return rate(name, default, carries, group=_NMEA, proof="output")


def _message(name: str) -> Setting:
    title = OUTPUTS[int(name)].title
    default = {"1000": 1, "1002": 1, "1003": None, "1108": None, "1135": None}.get(name, 0)
    return rate(
        name,
        default,
        f"message {name}: {title}",
        title=f"{name} {title}",
        kind=_IntervalOrUpdate() if name in SENT_ON_UPDATE else Interval(),
        group="Output in binary mode",
        proof="output",
    )


# fmt: off
_SETTINGS = (
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°", MASK_STEP_DEG),
            "Satellites below this angle are not used.", default=None, group=_FIX),
    Setting("excluded_satellites", "Excluded satellites", Prns(),
            "These satellites are never used.", default=(), group=_FIX),
    Setting("platform", "Platform", one_of(*PLATFORMS),
            "What the antenna is on, which tells what movement to expect.",
            default="default", group=_FIX),
    Setting("position_pinning", "Position pinning", Switch(),
            "Hold the position still while the speed is near zero.", default=True, group=_FIX),
    Setting("track_smoothing", "Track smoothing", Switch(),
            "Soften the jumps that come with a change of satellites.", default=True, group=_FIX),
    Setting("held_altitude", "Held altitude", Switch(),
            "Fall back on the last altitude when the geometry is poor.", default=True, group=_FIX),
    Setting("measurement_filtering", "Measurement filter", Switch(),
            "Refuse poor measurements. Early firmware does not report this.",
            default=True, group=_FIX,
            proof="none"),
    Setting("datum", "Datum", DatumChoice(DATUM_TABLE, USER_DATUMS),
            "The datum of the positions. Define a user datum before you select it.",
            default=0, group="Position"),
    Setting("require_3d", "Require 3D", Switch(), "A 2D fix counts as no fix.",
            default=None, group=_VALID),
    Setting("require_dgps", "Require DGPS", Switch(),
            "A fix without corrections counts as no fix.", default=None, group=_VALID),
    Setting("min_satellites", "Fewest satellites", Number(0, 12),
            "A fix from fewer counts as no fix.", default=None, group=_VALID),
    Setting("max_horizontal_error", "Horizontal error", _ERROR,
            "A fix with a larger expected error counts as no fix.", default=None, group=_VALID),
    Setting("max_vertical_error", "Vertical error", _ERROR,
            "A fix with a larger expected error counts as no fix.", default=None, group=_VALID),
    Setting("dgps", "Use corrections", Switch(),
            "Apply RTCM corrections when they come.", default=None, group="DGPS"),
    Setting("dgps_timeout", "Oldest correction", _TIMEOUT,
            "Corrections older than this are dropped.", default=None, group="DGPS"),
    Setting("cold_start", "Cold start", Switch(),
            "Search the whole sky when the expected satellites are not found.",
            default=True, group=_START),
    Setting("cold_start_timeout", "Cold start after", _TIMEOUT,
            "How long to look for the expected satellites first.", default=None, group=_START),
    Setting("active_antenna", "Active antenna", Switch(),
            "Expect the stronger signals of an amplified antenna. Later firmware ignores it.",
            default=None, group=_START),
    _sentence("gga", 1), _sentence("rmc", 1), _sentence("gsa", 1), _sentence("gsv", 2),
    _sentence("vtg", None, "course and speed. Only later firmware has it"),
    _sentence("zch", 1, "the state of each channel"),
    *map(_message, TIMED["binary"]),
    Setting("protocol", "Protocol", Choice({"nmea": "", "binary": ""}),
            "What the receiver speaks. Its strap pins may overrule this at a reset.",
            default=None, group="Line",
            proof="output"),
    Setting("baud", "Speed", _SPEEDS,
            "The speed of the line. The strap pins may overrule this at a reset.",
            default=None, group="Line"),
    Setting("framing", "Framing", _HostFraming(dict.fromkeys(_FRAMINGS[8], "")),
            "The line's data bits, parity and stop bits. The strap pins may overrule this at a "
            "reset.", default=None, group="Line"),
    Setting("aux_baud", "Second port's speed", _SPEEDS,
            "The speed of the input for RTCM corrections.", default=None, group="Line"),
    Setting("aux_framing", "Second port's framing", one_of(*_FRAMINGS[8], *_FRAMINGS[7]),
            "The data bits, parity and stop bits of the input for RTCM corrections.",
            default=None, group="Line"),
)

_SHIFT = Number(-9_000_000, 9_000_000, "m", 0.01)
_ALTITUDE = Field("altitude", "Altitude", Number(-50_000, 50_000, "m", 0.01))
_ACTIONS = (
    restart_action(
        "Restart, keeping or erasing what the receiver remembers.",
        ("warm", "clear-ram", "cold", "factory"),
        "warm keeps everything; factory erases the RAM, the EEPROM and the clock.",
        Field("erase_clock", "Erase the clock", Switch(), "Start without the time as well.", False),
        Field("erase_eeprom", "Erase the EEPROM", Switch(),
              "Erase the stored settings, almanac and position as well.", False),
    ),
    Action("self-test", "Self-test", "Test the memories, the signal processor and the clock.", (
        Field("clock", "Clock", one_of("unknown", "fitted", "absent"),
              "The receiver cannot tell a faulty clock from one that is not fitted.", "unknown"),
    )),
    seed_action(
        _ALTITUDE,
        Field("speed", "Speed", Number(0, 1000, "m/s", 0.01), "It goes with a course."),
        Field("course", "Course", Number(0, 360, "°", 0.1), "It goes with a speed."),
        Field("magnetic", "Magnetic", Switch(), "The course is magnetic, not true.", False),
        Field("climb", "Climb", Number(-300, 300, "m/s", 0.01), "It needs binary mode."),
        Field("force", "Force the time", Switch(),
              "Replace a time that the receiver has. Off needs binary mode.", True),
        Field("send_as", "Send the time as", one_of("utc", "gps"),
              "gps converts it to a week and a second, and needs binary mode.", "utc"),
    ),
    Action("status", "Read status", "Ask for firmware, DGPS, time mark and EEPROM state."),
    Action("define-datum", "Define a user datum", "Store one of the five user datums.", (
        Field("number", "Number", Number(300, 304), "Select it afterwards with datum.", 300),
        Field("semi_major", "Semi-major axis", Number(6_300_000, 6_400_000, "m", 1e-4)),
        Field("inverse_flattening", "Inverse flattening", Number(280, 320, "", 1e-9)),
        *(Field(f"d{axis}", f"Shift in {axis.upper()}", _SHIFT, "To WGS 84.", 0) for axis in "xyz"),
    )),
    Action("hold-altitude", "Enter an altitude", "Give the altitude that a 2D fix assumes.", (
        _ALTITUDE,
        Field("deviation", "Deviation", Number(0, 10_000, "m", 0.01), "0 means unknown.", 0),
        Field("above", "Above", Choice({"sea-level": "", "ellipsoid": ""}), "", "sea-level"),
        Field("force", "Force", Switch(), "Use it even against a better estimate.", False),
        Field("store", "Store in", one_of("nothing", "ram", "eeprom", "eeprom-only"),
              "eeprom stores it in the RAM too.", "ram"),
    )),
    Action("clear-altitude", "Clear the altitude", "Forget the altitude held for 2D fixes.", (
        Field("from", "From", one_of("both", "ram", "eeprom"), "Where to clear it.", "both"),
    )),
    Action("exclude", "Exclude satellites for now",
           "Stop using some satellites, without storing the list in the EEPROM.",
           (Field("satellites", "Satellites", Prns()),)),
    Action("reset-dgps", "Drop corrections", "Forget the DGPS corrections received so far."),
    Action("log", "Schedule a message", "Have a message sent at an interval or on update.", (
        Field("message", "Message", _MESSAGES),
        Field("interval", "Interval", Number(1, 65_535, "s"), "", 1),
        Field("offset", "Offset", Number(0, 60, "s"), "Seconds into the minute; 0 is now.", 0),
        Field("trigger", "Trigger", one_of("time", "update", "kept"),
              "update sends it when its data change; kept uses its last timing.", "time"),
    )),
    Action("query", "Ask for a message", "Have one message sent once.",
           (Field("message", "Message", _MESSAGES),)),
    Action("silence", "Switch all output off", "Stop every message of the present protocol."),
)
# fmt: on

_HELD_ALTITUDE = PositionUse(
    "Held altitude",
    "Have 2D fixes assume this altitude, until the power goes.",
    "hold-altitude",
    lambda site: {"altitude": site.height, "above": "sea-level"},
    height="sea-level",
)

MODEL = Model(
    "zodiac",
    "Rockwell Zodiac",
    _SETTINGS,
    _ACTIONS,
    bauds=(4800, 9600, 19200, 2400, *SPEED_CODES[7:], 1200, 600, 300),
    dialect=STANDARD,
    commands=(
        *("PRWIILOG,RMC,A,T,1,0", "PRWIILOG,ZCH,V,,,", "PRWIILOG,???,V,,,", "LCGPQ,GSV"),
        *("PRWIIBIT,", "PRWIINIT,A,,,,,,,,,,,,,", "PRWIIPRO,,RBIN"),
    ),
    how_long_settings_last=(
        "A Zodiac keeps its settings past power-off only if it has an EEPROM or backup power, and "
        "if its strap pins let it."
    ),
    unpinned={"position_pinning": False},
    position_uses=(_HELD_ALTITUDE, SEED),
    no_almanac_transfer="The Zodiac's manual documents no almanac transfer.",
    under_gpsd=UnderGpsd(),
)
EARLY_MODEL = MODEL.narrowed(each for each in _SETTINGS if each.key not in _LATER_ONLY)
"""With firmware that the 1996 manual describes."""
MODELS = (MODEL,)


_FIRST_DATA_WORD = 6
_STAMP = (6, 8)
# The first and last words that are kept. Of any other output, that is only its stamp.
_WORDS = {
    1000: ((6, 11), (14, 26), (39, 39)),  # validity, time and datum
    1001: ((6, 11), (13, 25), (38, 38)),
    1002: ((6, 14),),
    1011: ((6, 48),),
    1012: ((6, 21),),
    1130: ((6, 20),),
    1135: ((6, 9),),
    1136: ((6, 9),),
    **dict.fromkeys((*BLOCKS, 1331), ((6, 14),)),
}
_SENTENCES: Mapping[str, blanking.Kept] = {
    "LCGPQ": {1: "[A-Z]{3}$"},
    "PRWIILOG": {blanking.EVERY: r"[A-Z?]{1,3}$|\d{1,5}$"},
    "PRWIIPRO": {2: "RBIN$"},
    "PRWIRID": dict.fromkeys((1, 2, 3, 4), blanking.VERSION),
    "PRWIZCH": {},
}


def _blanked(frame: Frame) -> bytes | None:
    if isinstance(frame, Prompt):
        return frame.raw
    if not isinstance(frame, packet.Packet):
        return blanking.blanked_sentence(frame, _SENTENCES)
    if frame.id not in OUTPUTS and frame.id not in _WORDS:
        return None
    spans = (
        (2 * (first - _FIRST_DATA_WORD), 2 * (last + 1 - _FIRST_DATA_WORD))
        for first, last in _WORDS.get(frame.id, (_STAMP,))
    )
    return packet.encode(frame.id, blanking.only_bytes(frame.payload, spans), frame.flags)


def _on_early_firmware(candidates: trials.Candidates, otherwise: str) -> trials.Candidates:
    def if_early(old: Value, unit: trials.TrialUnit) -> Iterable[object]:
        if unit.model.lacking != EARLY_MODEL.lacking:
            raise trials.NotHarmlessError(otherwise)
        return candidates(old, unit)

    return if_early


def _criterion(candidates: trials.Candidates) -> trials.Candidates:
    return _on_early_firmware(
        candidates, "On later firmware its message also sets criteria that may not be readable."
    )


def _another_rate(old: Value, unit: trials.TrialUnit) -> Iterable[object]:
    """On a line that is silent for seconds, each pause could be a restart and spoils the timing."""
    is_steady = any(unit.values.get(key) == 1 for key in MESSAGE_OF)
    return trials.one_fix_later(5 if is_steady else 1)(old, unit)


_GONE = "Later firmware may lack it."
_IRREGULAR = tuple(KEY_OF[name] for name in SENT_ON_UPDATE)

TRIALS = trials.Trials(
    harmless={
        "elevation_mask": nudged(1),
        "excluded_satellites": only_from(
            (), (32,), "Putting the list back would store it, and it may be meant only for now."
        ),
        "platform": either("default", "land"),
        "datum": either(0, 1),
        "require_3d": _criterion(only_from(True, False, trials.LOSES_FIX)),
        "require_dgps": _criterion(only_from(True, False, trials.LOSES_FIX)),
        "min_satellites": _criterion(nudged(1)),
        "max_horizontal_error": _criterion(either(1000, 999)),
        "max_vertical_error": _criterion(either(1000, 999)),
        "dgps": flipped,
        "dgps_timeout": nudged(1),
        "cold_start": flipped,
        "cold_start_timeout": nudged(1),
        "active_antenna": _on_early_firmware(flipped, "Later firmware ignores it."),
        **{key: _another_rate for key in MESSAGE_OF if key not in _IRREGULAR},
        **dict.fromkeys(("rate.1001", "rate.1102"), _on_early_firmware(_another_rate, _GONE)),
    },
    left_out={
        **dict.fromkeys(
            BLOCKS[1221], "Its message also sets fields that cannot be read or put back."
        ),
        **dict.fromkeys(
            _IRREGULAR, "It may be sent only on update, and putting that back cannot be proved."
        ),
        **dict.fromkeys(("baud", "framing", "aux_baud", "aux_framing"), trials.SPEED),
        "protocol": trials.PROTOCOL,
    },
    where_writes_go="A receiver with an EEPROM stores its settings there, which wears it.",
    minutes=3,
    blanked=_blanked,
)
