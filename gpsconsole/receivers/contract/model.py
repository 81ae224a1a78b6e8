"""What is known of a model without talking to it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from gpsconsole.model.coordinates import Coordinate
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.model.kinds import Interval, Moment, Switch, Value, Values
from gpsconsole.model.setting import Action, Field, Setting
from gpsconsole.model.text import nearest
from gpsconsole.wire.codec import Dialect


class Site(NamedTuple):
    lat: float
    lon: float
    height: float
    """In the reference that the use asks for; 0 if it asks for none."""
    accuracy_m: float


class PositionUse(NamedTuple):
    title: str
    help: str
    target: str
    """The key of a setting, or the name of an action. A unit that lacks it lacks this use."""
    values: Callable[[Site], Mapping[str, object]]
    """The settings to change, or the action's arguments."""
    height: Literal["", "sea-level", "ellipsoid"] = ""
    needs_wgs84: bool = False
    """It must be exact and in WGS 84. Otherwise the receiver's present datum will do."""


SEED = PositionUse(
    "Seed",
    "Give it as the place to start from, for a quicker first fix.",
    "seed",
    lambda site: {"lat": site.lat, "lon": site.lon},
)
ALTITUDE_2D = PositionUse(
    "Altitude for 2D",
    "Have 2D fixes assume this altitude. A 3D fix overwrites it.",
    "altitude_2d",
    lambda site: {"altitude_2d": site.height},
    height="sea-level",
)


OUTPUT = "Output"
EVERY_RATE = "rate.*"
ON_UPDATE = "update"
"""The rate of a message that is sent only when its data change."""
SENTENCES = {
    "gga": "position, altitude and fix quality",
    "rmc": "position, speed, course and date",
    "gll": "position and time",
    "gsa": "the satellites in the fix, and the DOPs",
    "gsv": "the satellites in view",
    "vtg": "course and speed",
    "zda": "date, time and zone",
    "dtm": "the datum",
    "gst": "the expected errors",
    "gns": "position and altitude, with each constellation's part",
    "grs": "each satellite's range error",
}


class Identity(NamedTuple):
    """What detection found."""

    model: str
    protocol: str = "nmea"
    doubt: str = ""
    """Why the model is only a guess, if it is."""
    candidates: tuple[str, ...] = ()
    reply: bytes = b""
    """What the receiver answered, if its driver would otherwise ask the same again."""
    product: str | None = None
    firmware: str | None = None
    """Like `product`, only where the receiver named it during detection."""


class MakerFile(NamedTuple):
    """What a family's `maker_file.read(data)` finds in a file that the maker's own tool saved."""

    description: str
    settings: Mapping[str, Value]
    left_out: Mapping[str, str]
    """What else it holds, and why that is not taken."""
    port: str = ""
    """The port that its plain keys are for."""


class UnderGpsd(NamedTuple):
    """What gpsd 3.22 does to a receiver of one model, each time that it finds it."""

    sets: tuple[str, ...] = ()
    """The keys that it sets. A * stands for any text."""
    sign: str = ""
    """A message that it switches on. Without it, gpsd is passive. Empty if it never is."""
    also_saved: str = ""
    """In words, its changes that have no plain key, which a save of everything stores."""


class _Settings(Mapping[str, Setting]):
    """Iterating gives the plain settings. Looking up finds a port's and the maker's own too."""

    def __init__(self, model: "Model") -> None:
        self._plain = {setting.key: setting for setting in model.settings}
        further = {each.key: each for some in model.port_settings.values() for each in some}
        self._listed, self._find = further | self._plain, model.maker_setting

    def __getitem__(self, key: str) -> Setting:
        if found := self._listed.get(key) or self._find(key):
            return found
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._plain)

    def __len__(self) -> int:
        return len(self._plain)


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    settings: tuple[Setting, ...] = ()
    actions: tuple[Action, ...] = ()
    bauds: tuple[int, ...] = ()
    """Likeliest first."""
    dialect: Dialect | None = None
    commands: tuple[str, ...] = ()
    """Raw commands to offer for completion."""
    command_meanings: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For those of `commands` that are bare words, which no codec describes."""
    how_long_settings_last: str = ""
    """For a receiver that can neither save its settings nor keep them for good."""
    holds_2d: Callable[[Values], bool] = lambda values: False
    """Whether these settings keep the receiver from ever having a 3D fix."""
    presets: Mapping[str, Mapping[str, object]] = field(default_factory=dict, hash=False)
    """For each preset, the values that it has on this model only."""
    first_output: Mapping[str, Value] = field(default_factory=dict, hash=False)
    """For a model that is silent from the factory: the rates to offer to a unit that is."""
    port: str = ""
    """Which of `port_settings` we are on. The plain keys for speed and output mean this one."""
    port_settings: Mapping[str, tuple[Setting, ...]] = field(default_factory=dict, hash=False)
    """For a receiver with several ports: the settings of each, with keys such as uart2.baud."""
    maker_setting: Callable[[str], Setting | None] = lambda key: None
    """Finds a setting by the maker's own name for it. There may be too many to list."""
    maker_suggestion: Callable[[str], str] = lambda key: ""
    """For a key that looks like such a name and is none: a sentence on the nearest."""
    lacking: frozenset[str] = frozenset()
    """The keys that others of its family have, but not this firmware or this port."""
    unanswered: frozenset[str] = frozenset()
    """Those of `lacking` that the unit did not refuse. Its replies may only have been lost."""
    held_position: Callable[[Values], tuple[float, float] | None] = lambda values: None
    """The latitude and longitude at which these settings tell it that its antenna stands."""
    no_almanac_transfer: str = "We know no almanac transfer for this receiver."
    """Empty for a model that has one."""
    unpinned: Mapping[str, Value] = field(default_factory=dict, hash=False)
    """The settings with which it does not hold its position still while it stands."""
    position_uses: tuple[PositionUse, ...] = ()
    """What it can do with a surveyed position, the most exact use first."""
    under_gpsd: UnderGpsd | None = None
    """None if gpsd does not pass its replies on."""

    @cached_property
    def by_key(self) -> Mapping[str, Setting]:
        return _Settings(self)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {key: place for place, key in enumerate(self.by_key)}

    @cached_property
    def every_key(self) -> list[str]:
        """The plain keys, and those of the ports that we are not on."""
        of_ports = (each.key for some in self.port_settings.values() for each in some)
        return list(dict.fromkeys((*self.by_key, *map(self.plain_key, of_ports))))

    def is_plain(self, key: str) -> bool:
        return key in self._places

    def in_order(self, keys: Iterable[str]) -> list[str]:
        """Those that it has, the plain ones first and as they are declared."""
        known, last = (key for key in {*keys} if key in self.by_key), len(self._places)
        return sorted(known, key=lambda key: (self._places.get(key, last), key))

    def plain_key(self, key: str) -> str:
        """The plain key that means the same as a key of our own port; else the key itself."""
        plain = key.removeprefix(f"{self.port}.")
        return plain if self.is_plain(plain) or plain == EVERY_RATE else key

    def rates_meant(self, key: str) -> list[Setting]:
        """The settings that `rate.*` or `PORT.rate.*` stands for; none for any other key."""
        if not key.endswith(EVERY_RATE):
            return []
        port = key.removesuffix(EVERY_RATE)
        settings = self.port_settings.get(port.removesuffix("."), ()) if port else self.settings
        return [each for each in settings if each.key.startswith(key[:-1])]

    def keys_meant(self, typed: Iterable[str]) -> list[str]:
        """As they are properly spelt, with each wildcard spelt out. Raises InputError."""
        settings = (self.rates_meant(key.lower()) or [self.setting(key)] for key in typed)
        return [each.key for some in settings for each in some]

    def narrowed(
        self, settings: Iterable[Setting], actions: Iterable[Action] | None = None, title: str = ""
    ) -> "Model":
        """The model as one unit has it. The settings' kinds may be narrower too."""
        kept = tuple(settings)
        return replace(
            self,
            title=title or self.title,
            settings=kept,
            actions=self.actions if actions is None else tuple(actions),
            lacking=self.lacking.union(self.by_key).difference(each.key for each in kept),
        )

    def setting(self, key: str) -> Setting:
        spelt = key.strip().lower().replace("-", "_")
        if found := self.by_key.get(spelt):
            return found
        if spelt in self.unanswered:
            raise TransferError(
                f"The {self.title} did not answer when it was asked for {spelt}. Its firmware may "
                "lack it, or the line loses replies. Try again, or leave it out."
            )
        if spelt in self.lacking:
            raise InputError(
                f"This {self.title} does not offer {spelt}: its firmware or its port lacks it. "
                "Leave it out."
            )
        self.require_settings()
        port, _, rest = spelt.partition(".")
        if self.port and self.is_plain(rest) and port not in self.port_settings:
            ports = ", ".join(self.port_settings)
            raise InputError(f"This {self.title} has no port {port}. It has: {ports}.")
        known = [*self.by_key, *(each.key for each in self.port_settings.get(port, ()))]
        hint = self.maker_suggestion(key) or nearest(key, known)
        raise InputError(
            f"The {self.title} has no setting {key!r}.{hint}",
            command_line_hint=f"`gpsconsole settings {self.name}` lists them.",
        )

    def require_settings(self) -> None:
        if not self.settings:
            raise InputError(
                "We know no settings of this receiver: it can be watched and sent raw commands.",
                command_line_hint="If it is a model that we support, name it with --model. It may "
                "not hear us: check the wire to its input, and switch it off and on.",
            )

    def parse(self, typed: Mapping[str, object]) -> dict[str, Value]:
        """Checked values under their keys. Every mistake is reported, not only the first.

        A wildcard stays as it is, since only the unit can tell which rates it stands for.
        """
        values, problems = {}, []
        for key, text in typed.items():
            try:
                if rates := self.rates_meant(key.lower()):
                    values[key.lower()] = replace(rates[0], key=key).parse(text)
                else:
                    setting = self.setting(key)
                    values[setting.key] = setting.parse(text)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        return values

    def action(self, name: str) -> Action:
        known = {action.name: action for action in self.actions}
        if found := known.get(name.lower().replace("_", "-")):
            return found
        raise InputError(
            f"The {self.title} has no action {name!r}.{nearest(name, known)} "
            f"It has: {', '.join(known) or 'none'}."
        )

    def label(self, key: str, value: Value | None) -> str:
        if value is None:
            return "unknown"
        return self.by_key[key].kind.label(value) if key in self.by_key else str(value)


NMEA = Model("nmea", "NMEA receiver")
"""Any receiver that no family claims. It is only watched."""


def rate(name: str, default: float | None, carries: str = "", **more: object) -> Setting:
    """The setting for how often one message is sent."""
    options = {"kind": Interval(), "title": name.upper(), "group": OUTPUT, **more}
    words = carries or SENTENCES[name]
    return Setting(f"rate.{name}", help=f"Sends {words}.", default=default, **options)  # type: ignore[arg-type]


LAT = Field("lat", "Latitude", Coordinate(-90, 90, "°", 1e-6, "NS"), "South is negative, or S.")
LON = Field("lon", "Longitude", Coordinate(-180, 180, "°", 1e-6, "EW"), "West is negative, or W.")
FIX_POSITION = Action(
    "fix-position",
    "Hold the surveyed position",
    "Wait for the survey to end, then hold its result as the fixed position.",
    (Field("save", "Save", Switch(), "Keep it past power-off.", False),),
)
"""`control` runs this for any model that has `time_mode` and fills `Status.survey`."""
TIME = Field("time", "UTC", Moment(), "The default is this computer's clock.", "now")


def require_together(arguments: Mapping[str, Value], *keys: str) -> bool:
    """Whether `keys` were given; it is a mistake to give only some of them."""
    missing = [key for key in keys if key not in arguments]
    if 0 < len(missing) < len(keys):
        raise InputError(f"{' and '.join(keys)} go together. Add {missing[0]}=VALUE.")
    return not missing


def require(arguments: Mapping[str, Value], *keys: str) -> None:
    if missing := [key for key in keys if key not in arguments]:
        raise InputError(f"Add {' '.join(f'{key}=VALUE' for key in missing)}.")
