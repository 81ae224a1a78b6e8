"""The Zodiac's settings and actions. Its manual gives few factory values."""

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Number, Prns, Switch, speeds
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.declaration import LAT, LON, TIME, Model, rate
from gpsconsole.receivers.zodiac import DATUM_TABLE
from gpsconsole.receivers.zodiac.codec.messages import MASK_STEP_DEG, OUTPUTS
from gpsconsole.wire.cycle import STANDARD

SPEED_CODES = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 76800, 115200)
"""From code 1. The receiver reports all of them, but takes only the first seven."""
PLATFORMS = ("default", "static", "pedestrian", "marine-lakes", "marine-sea", "land", "air")
USER_DATUMS = {300 + n: f"user datum {n + 1}" for n in range(5)}
TIMED = {
    "nmea": ("GGA", "RMC", "GSA", "GSV", "ZCH"),
    "binary": ("1000", "1001", "1002", "1003", "1005", "1007", "1102", "1108"),
}
_FIX, _VALID, _START, _NMEA = "Fix", "Valid fix", "Start-up", "Output in NMEA mode"
_SPEEDS = speeds(*SPEED_CODES[:7])
_TIMEOUT, _ERROR = Number(0, 32_767, "s"), Number(0, 1000, "m", 0.01)
_MESSAGES = Choice(dict.fromkeys((*TIMED["nmea"], "RID", *map(str, OUTPUTS)), ""))


def _sentence(name: str, default: int, carries: str = "") -> Setting:
    return rate(name, default, carries, group=_NMEA, proof="output")


def _message(name: str) -> Setting:
    title = OUTPUTS[int(name)].title
    default = {"1000": 1, "1002": 1, "1003": None, "1108": None}.get(name, 0)
    more = {"title": f"{name} {title}", "group": "Output in binary mode", "proof": "output"}
    return rate(name, default, f"message {name}: {title}", **more)


# fmt: off
_SETTINGS = (
    Setting("elevation_mask", "Elevation mask", Number(0, 90, "°", MASK_STEP_DEG),
            "Satellites below this angle are not used.", None, _FIX),
    Setting("excluded_satellites", "Excluded satellites", Prns(),
            "These satellites are never used.", (), _FIX),
    Setting("platform", "Platform", Choice(dict.fromkeys(PLATFORMS, "")),
            "What the antenna is on, which tells what movement to expect.", "default", _FIX),
    Setting("position_pinning", "Position pinning", Switch(),
            "Hold the position still while the speed is near zero.", True, _FIX),
    Setting("track_smoothing", "Track smoothing", Switch(),
            "Soften the jumps that come with a change of satellites.", True, _FIX),
    Setting("held_altitude", "Held altitude", Switch(),
            "Fall back on the last altitude when the geometry is poor.", True, _FIX),
    Setting("measurement_filtering", "Measurement filter", Switch(),
            "Refuse poor measurements. Early firmware does not report this.", True, _FIX,
            proof="none"),
    Setting("datum", "Datum", DatumChoice(DATUM_TABLE, USER_DATUMS),
            "The datum of the positions. Define a user datum before you select it.", 0, "Position"),
    Setting("require_3d", "Require 3D", Switch(), "A 2D fix counts as no fix.", None, _VALID),
    Setting("require_dgps", "Require DGPS", Switch(),
            "A fix without corrections counts as no fix.", None, _VALID),
    Setting("min_satellites", "Least satellites", Number(0, 12),
            "A fix from fewer counts as no fix.", None, _VALID),
    Setting("max_horizontal_error", "Horizontal error", _ERROR,
            "A fix with a larger expected error counts as no fix.", None, _VALID),
    Setting("max_vertical_error", "Vertical error", _ERROR,
            "A fix with a larger expected error counts as no fix.", None, _VALID),
    Setting("dgps", "Use corrections", Switch(),
            "Apply RTCM corrections when they come.", None, "DGPS"),
    Setting("dgps_timeout", "Oldest correction", _TIMEOUT,
            "Corrections older than this are dropped.", None, "DGPS"),
    Setting("cold_start", "Cold start", Switch(),
            "Search the whole sky when the expected satellites are not found.", True, _START),
    Setting("cold_start_timeout", "Cold start after", _TIMEOUT,
            "How long to look for the expected satellites first.", None, _START),
    Setting("active_antenna", "Active antenna", Switch(),
            "Expect the stronger signals of an amplified antenna. Later firmware ignores it.",
            None, _START),
    _sentence("gga", 1), _sentence("rmc", 1), _sentence("gsa", 1), _sentence("gsv", 2),
    _sentence("zch", 1, "the state of each channel"),
    *map(_message, TIMED["binary"]),
    Setting("protocol", "Protocol", Choice({"nmea": "", "binary": ""}),
            "What the receiver speaks. Its strap pins may overrule this at a reset.", None, "Line",
            proof="output"),
    Setting("baud", "Speed", _SPEEDS,
            "The speed of the line. The strap pins may overrule this at a reset.", None, "Line"),
    Setting("aux_baud", "Second port's speed", _SPEEDS,
            "The speed of the input for RTCM corrections.", None, "Line"),
)

_SHIFT = Number(-9_000_000, 9_000_000, "m", 0.01)
_ALTITUDE = Field("altitude", "Altitude", Number(-50_000, 50_000, "m", 0.01))
_ACTIONS = (
    Action("restart", "Restart", "Restart, keeping or erasing what the receiver remembers.", (
        Field("mode", "Mode", Choice(dict.fromkeys(("warm", "clear-ram", "cold", "factory"), "")),
              "warm keeps everything; factory erases the RAM, the EEPROM and the clock.", "warm"),
    )),
    Action("self-test", "Self-test", "Test the memories, the signal processor and the clock."),
    Action("seed", "Seed position and time", "Tell it where and when it is, for a quicker fix.", (
        LAT, LON, TIME, _ALTITUDE,
        Field("speed", "Speed", Number(0, 1000, "m/s", 0.01), "It goes with a course."),
        Field("course", "Course", Number(0, 360, "°", 0.1), "It goes with a speed."),
        Field("magnetic", "Magnetic", Switch(), "The course is magnetic, not true.", False),
    )),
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
        Field("store", "Store in", Choice({"nothing": "", "ram": "", "eeprom": ""}), "", "ram"),
    )),
    Action("clear-altitude", "Clear the altitude", "Forget the altitude held for 2D fixes."),
    Action("reset-dgps", "Drop corrections", "Forget the DGPS corrections received so far."),
    Action("log", "Time a message", "Switch a message on, with a trigger and an offset.", (
        Field("message", "Message", _MESSAGES),
        Field("interval", "Interval", Number(1, 65_535, "s"), "", 1),
        Field("offset", "Offset", Number(0, 60, "s"), "Seconds into the minute; 0 is now.", 0),
        Field("trigger", "Trigger", Choice(dict.fromkeys(("time", "update", "kept"), "")),
              "update sends it when its data change; kept uses its last timing.", "time"),
    )),
    Action("query", "Ask for a message", "Have one message sent once.",
           (Field("message", "Message", _MESSAGES),)),
    Action("silence", "Switch all output off", "Stop every message of the present protocol."),
)
# fmt: on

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
    no_almanac_transfer="The Zodiac's manual documents no almanac transfer.",
)
MODELS = (MODEL,)
