"""The Orion's settings and actions."""

import re

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import (
    Choice,
    Interval,
    Kind,
    Number,
    Switch,
    TimeZone,
    Value,
    plain,
    speeds,
    to_number,
)
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.contract.model import Model, rate
from gpsconsole.receivers.families.orion import DATUM_TABLE
from gpsconsole.receivers.families.orion.codec import ORION

BAUDS = (4800, 9600, 38400, 115200, 19200, 57600, 14400)
CUSTOM = 0
NO_CUSTOM_DATUM = "none"


class CustomDatum(Kind):
    allowed = "dx,dy,dz,a,f,NAME, such as -87,-98,-121,6378388,0.003367003367,ED50, or none"
    ends = ("-9999,9999,0.5,6300000,0.003,A", "0,0,0,6400000,0.004,ABCDEFGH")

    def parse(self, typed: object) -> Value:
        *figures, name = (part.strip() for part in str(typed).upper().split(","))
        if not figures and name in ("", "NONE"):
            return NO_CUSTOM_DATUM
        if len(figures) != 5:
            raise ValueError
        dx, dy, dz, axis, flattening = map(to_number, figures)
        if max(map(abs, (dx, dy, dz))) > 10_000:
            raise ValueError("The shifts are in metres, at most 10000.")
        if not 6_300_000 <= axis <= 6_400_000:
            raise ValueError("a is the whole semi-major axis in metres.")
        if not 0 <= flattening <= 0.01:
            raise ValueError("f is the flattening itself, near 0.00335, not its inverse.")
        if not re.fullmatch("[A-Z0-9_.-]{1,8}", name):
            raise ValueError("The name has 1 to 8 letters or digits.")
        return datum_text([dx, dy, dz, axis, flattening], name)


def datum_text(figures: list[float], name: str) -> str:
    lengths = [plain(round(metres, 3)) for metres in figures[:4]]
    return ",".join([*lengths, f"{figures[4]:.12f}".rstrip("0").rstrip("."), name])


def _sentence(name: str, default: int) -> Setting:
    return rate(name, default, kind=Interval(high=1))


# fmt: off
_SETTINGS = (
    Setting("datum", "Datum", DatumChoice(DATUM_TABLE, {CUSTOM: "custom"}),
            "The datum of the positions. 0 is the custom datum.", default=1, group="Position"),
    Setting("custom_datum", "Custom datum", CustomDatum(),
            "Shifts and semi-major axis in metres, flattening, and a name. Setting it selects it.",
            default=None, group="Position"),
    Setting("pinning_distance", "Pinning distance", Number(0, 10_000, "m", 0.1),
            "A pinned position is released when it is this far out. 0 never pins.",
            default=50, group="Fix"),
    Setting("pinning_speed", "Pinning speed", Number(0, 500, "m/s", 0.1),
            "A pinned position is released at this speed.", default=1, group="Fix"),
    Setting("start_2d", "Start in 2D", Switch(),
            "Allow a first fix in 2D, at the last known altitude.", default=True, group="Fix"),
    Setting("time_zone", "Time zone", TimeZone(-705, 765, 15),
            "Shown in ZDA only; all times stay UTC.", default="+00:00", group="Time"),
    _sentence("gga", 1), _sentence("rmc", 1), _sentence("gll", 0), _sentence("gsa", 1),
    _sentence("gsv", 1), _sentence("vtg", 0), _sentence("zda", 0), _sentence("dtm", 0),
    Setting("baud", "Speed", speeds(*sorted(BAUDS)),
            "The speed of the line. At 4800, not all sentences fit.", default=4800, group="Line"),
)

_ACTIONS = (
    Action("restart", "Restart", "Restart, using more or less of what the receiver remembers.", (
        Field("mode", "Mode", Choice(dict.fromkeys(("auto", "fast", "hot", "warm", "cold"), "")),
              "warm does without the ephemerides, cold without the almanac too.", "auto"),
    )),
    Action("stop", "Stop", "Stop navigating until the next restart."),
    Action("sleep", "Sleep", "Stop and save power. Any command wakes it.", (
        Field("seconds", "Duration", Number(5, 89_999, "s"),
              "Wake by itself after this long. It needs a clock chip on the board."),
    )),
    Action("wake", "Wake", "End a sleep."),
    Action("status", "Read status", "Ask for the firmware version."),
)
# fmt: on

MODEL = Model(
    "orion",
    "Orion",
    settings=_SETTINGS,
    actions=_ACTIONS,
    bauds=BAUDS,
    dialect=ORION,
    commands=(
        *(f"PUNV,GETCONFIG,{section}" for section in ("00", "03", "09", "13", "17")),
        *("PUNV,CONFIG,03,0,0", "PUNV,CONFIG,16,1", "PUNV,CONFIG,17,50.0,1.0,3"),
        *("PUNV,START,AUTO", "PUNV,STOP", "PUNV,SLEEP", "PUNV,WAKEUP"),
    ),
    unpinned={"pinning_distance": 0},
    no_almanac_transfer="The Orion's manual documents no almanac transfer.",
)
MODELS = (MODEL,)
