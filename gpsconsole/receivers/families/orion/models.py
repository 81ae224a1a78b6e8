"""The Orion's settings by configuration section, its actions, and what a check-up may try."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model import kinds
from gpsconsole.model.kinds import Interval, Kind, Number, Switch, TimeZone, Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.receivers.contract.blanking import EVERY, VERSION, WHOLE, Kept, blanked_sentence
from gpsconsole.receivers.contract.model import Model, UnderGpsd, rate
from gpsconsole.receivers.contract.trials import SPEED, Trials, either, flipped, nudged, unless
from gpsconsole.receivers.families.orion import DATUM_TABLE
from gpsconsole.receivers.families.orion.codec import ORION
from gpsconsole.receivers.kit.settings import restart_action
from gpsconsole.receivers.kit.table import Code, Command, Item, settings_of, trials_of

BAUDS = (4800, 9600, 38400, 115200, 19200, 57600, 14400)
CUSTOM = 0
NO_CUSTOM_DATUM = "none"
# In the order of their bits in the mask. The sizes are those of the manual's examples.
_SIZES = {"gga": 68, "gll": 51, "gsa": 59, "gsv": 184, "rmc": 70, "vtg": 35, "zda": 35, "dtm": 47}
SIZES = {f"rate.{name}": size for name, size in _SIZES.items()}
_USUAL_OUTPUT = ("00", "0", "1000", "4800", "1D")


class CustomDatum(Kind):
    allowed = "dx,dy,dz,a,f,NAME, such as -87,-98,-121,6378388,0.003367003367,ED50, or none"
    ends = ("-9999,9999,0.5,6300000,0.003,A", "0,0,0,6400000,0.004,ABCDEFGH")

    def parse(self, typed: object) -> Value:
        *figures, name = (part.strip() for part in str(typed).upper().split(","))
        if not figures and name in ("", "NONE"):
            return NO_CUSTOM_DATUM
        if len(figures) != 5:
            raise ValueError
        dx, dy, dz, axis, flattening = map(kinds.to_number, figures)
        if max(map(abs, (dx, dy, dz))) > 10_000:
            raise ValueError("The shifts are in metres, at most 10000.")
        if not 6_300_000 <= axis <= 6_400_000:
            raise ValueError("a is the whole semi-major axis in metres.")
        if not 0 <= flattening <= 0.01:
            raise ValueError("f is the flattening itself, near 0.00335, not its inverse.")
        if not re.fullmatch("[A-Z0-9_.-]{1,8}", name):
            raise ValueError("The name has 1 to 8 letters or digits.")
        return _datum_text([dx, dy, dz, axis, flattening], name)


def _datum_text(figures: list[float], name: str) -> str:
    lengths = [kinds.plain(round(metres, 3)) for metres in figures[:4]]
    return ",".join([*lengths, f"{figures[4]:.12f}".rstrip("0").rstrip("."), name])


def _bare(text: str) -> str:
    """A number without its padding. Other text stays as it is."""
    is_number = re.fullmatch(r" *[-+]?[0-9]{1,12}(\.[0-9]{0,20})? *", text)
    return f"{Decimal(text).normalize() + 0:f}" if is_number else text


def _as_stored(usual: str, fields: Sequence[str]) -> str:
    """The `Reading.raw` of a value that may have been rounded: `usual`, unless digits differ."""
    stored = ",".join(map(_bare, fields))
    return usual if stored == ",".join(map(_bare, usual.split(","))) else stored


def _tenths(text: str) -> Value:
    return Number(0, 0, step=0.1).snap(float(text))


_TENTHS = Code(_tenths, "{:.1f}".format, lambda text: _as_stored(f"{_tenths(text):.1f}", [text]))
_START_2D = Code(lambda text: int(text) == 3, lambda allowed: 3 if allowed else 0, _bare)


class _Output(Command):
    """Its three unexplained fields, and unknown bits of the mask, go back as they were read."""

    def decode(self, reply: Sequence[str]) -> dict[str, Reading]:
        rates = {key: Reading(int(reply[4], 16) >> bit & 1) for bit, key in enumerate(SIZES)}
        return {"baud": Reading(int(reply[3])), **rates}

    def fields(self, values: Values, reply: Sequence[str], raw: Mapping[str, str]) -> list[object]:
        reply = reply or _USUAL_OUTPUT
        mask = sum(1 << bit for bit, key in enumerate(SIZES) if values[key])
        mask |= int(reply[4], 16) & ~0xFF
        return [*reply[:3], values["baud"], f"{mask:02X}" if mask else 0]


class _Zone(Command):
    """-03:30 is written as -3,30. The manual does not say whether that means -3:30 or -2:30."""

    def decode(self, reply: Sequence[str]) -> dict[str, Reading]:
        minutes = abs(int(reply[0] or 0)) * 60 + int(reply[1] or 0)
        return {"time_zone": Reading(kinds.zone_text(-minutes if "-" in reply[0] else minutes))}

    def fields(self, values: Values, reply: Sequence[str], raw: Mapping[str, str]) -> list[object]:
        minutes = kinds.zone_minutes(str(values["time_zone"]))
        return [int(minutes / 60), abs(minutes) % 60]


class _Datum(Command):
    """A built-in datum is chosen through section 16, but read through 13 like a custom one."""

    def decode(self, reply: Sequence[str]) -> dict[str, Reading]:
        number, name = int(reply[6]), reply[5].strip('" ')
        tidy_name = re.sub("[^A-Z0-9_.-]", "_", name.upper())[:8] or "_"
        text = _datum_text([float(figure) for figure in reply[:5]], tidy_name)
        custom = Reading(text, raw=_as_stored(text, [*reply[:5], name]))
        in_use = custom if number == CUSTOM else Reading(NO_CUSTOM_DATUM)
        return {"datum": Reading(number), "custom_datum": in_use}

    def fields(self, values: Values, reply: Sequence[str], raw: Mapping[str, str]) -> list[object]:
        if values["datum"] != CUSTOM:
            return [values["datum"]]
        return [raw.get("custom_datum", values["custom_datum"]), CUSTOM]


_FACTORY_RATES = {"gga": 1, "rmc": 1, "gll": 0, "gsa": 1, "gsv": 1, "vtg": 0, "zda": 0, "dtm": 0}
# fmt: off
DATUM = _Datum("13", query="13", items=(
    Item(Setting("datum", "Datum", DatumChoice(DATUM_TABLE, {CUSTOM: "custom"}),
                 "The datum of the positions. 0 is the custom datum.", 1, "Position"),
         unless(CUSTOM, "Another datum would replace the figures of your own.", either(1, 2))),
    Item(Setting("custom_datum", "Custom datum", CustomDatum(),
                 "Shifts and semi-major axis in metres, flattening, and a name. Setting it selects "
                 "it.", None, "Position"),
         "It would replace stored figures that cannot be read unless in use."),
))
PINNING = Command("17", query="17", whole=True, items=(
    Item(Setting("pinning_distance", "Pinning distance", Number(0, 10_000, "m", 0.1),
                 "A pinned position is released when it is this far out. 0 never pins.", 50, "Fix"),
         nudged(1), _TENTHS, 0),
    Item(Setting("pinning_speed", "Pinning speed", Number(0, 500, "m/s", 0.1),
                 "A pinned position is released at this speed.", 1, "Fix"),
         nudged(0.1), _TENTHS, 1),
    Item(Setting("start_2d", "Start in 2D", Switch(),
                 "Allow a first fix in 2D, at the last known altitude.", True, "Fix"),
         flipped, _START_2D, 2),
))
ZONE = _Zone("03", query="03", items=(
    Item(Setting("time_zone", "Time zone", TimeZone(-705, 765, 15),
                 "Shown in ZDA only; all times stay UTC.", "+00:00", "Time"),
         either("+01:00", "-01:00")),
))
OUTPUT = _Output("00", query="00", whole=True, items=(
    *(Item(rate(name, default, kind=Interval(high=1)), either(0, 1))
      for name, default in _FACTORY_RATES.items()),
    Item(Setting("baud", "Speed", kinds.speeds(*sorted(BAUDS)),
                 "The speed of the line. At 4800, not all sentences fit.", 4800, "Line"), SPEED),
))
_COMMANDS = (DATUM, PINNING, ZONE, OUTPUT)

_ACTIONS = (
    restart_action("Restart, using more or less of what the receiver remembers.",
                   ("auto", "fast", "hot", "warm", "cold"),
                   "warm does without the ephemerides, cold without the almanac too."),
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
    settings=settings_of(_COMMANDS),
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
    under_gpsd=UnderGpsd(),
)
MODELS = (MODEL,)


_KEPT: Mapping[str, Kept] = {
    "00": {EVERY: "[0-9A-Fa-f]{1,8}$"},
    "03": {EVERY: WHOLE},
    "09": {3: VERSION},  # the fields after the firmware describe the single board
    "13": {9: WHOLE},  # the datum's number, without the figures, which may be a local survey's
    "16": {3: WHOLE},
    "17": {EVERY: r"\d{1,5}(\.\d0*)?$"},
}
_SENTENCES: Mapping[str, Kept] = {
    **{
        f"PUNV,{kind},{section}": kept
        for kind in ("CONFIG", "GETCONFIG", "CFG_R", "CFG_S")
        for section, kept in _KEPT.items()
    },
    "PUNV,ERR": {2: WHOLE, 3: WHOLE},
}
TRIALS = Trials(
    **trials_of(_COMMANDS),
    where_writes_go="Each one writes the receiver's flash, which wears it.",
    minutes=1,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
