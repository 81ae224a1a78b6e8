"""What only some receivers can do. A driver has an object for each ability, or None."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.contract.steps import Step


class Load(NamedTuple):
    """Bytes a second."""

    needed: int
    capacity: int

    @property
    def overloaded(self) -> bool:
        return self.needed > self.capacity


class LineBudget(ABC):
    """Adds up the output, so that a plan that would overload the line is refused."""

    @abstractmethod
    def keys_needed(self, wanted: Values) -> set[str]:
        """The settings to read before `load` can judge this change; none if it costs nothing."""

    @abstractmethod
    def load(self, values: Values) -> Load | None:
        """None if too little is known, or the line has no known capacity."""

    def fits(self, values: Values) -> bool:
        """Also true if the load is not known."""
        return not ((load := self.load(values)) and load.overloaded)

    def other_loads(self, values: Values, changes: Values) -> dict[str, Load]:
        """By name, the receiver's other ports whose output these changes touch."""
        return {}


class BackupKeys(NamedTuple):
    keys: list[str]
    """What a profile must hold besides the plain keys, to bring the unit back as it is."""
    left_out: Mapping[str, str]
    """What cannot be kept, and why."""


class KeyState(NamedTuple):
    """One of the maker's keys. None where there is no such value."""

    key: str
    running: Value | None
    stored: Value | None
    factory: Value | None


class Backup(ABC):
    """For a receiver that holds more than its plain settings. Each call may raise TransferError."""

    lists_keys = False
    """Whether `key_states` gives any."""

    @abstractmethod
    async def keys(self, everything: bool) -> BackupKeys:
        """Without `everything`, it leaves out what is known to be as from the factory."""

    @abstractmethod
    def is_erased_by(self, action: str, arguments: Values) -> bool: ...

    async def factory_values(self) -> tuple[dict[str, Value], dict[str, str]] | None:
        """The values that bring it back to the factory's state, and what they leave out.

        None if the unit cannot tell them.
        """
        return None

    async def key_states(self) -> list[KeyState]:
        """Empty if the unit cannot list its keys."""
        return []


class Modes(ABC):
    """For a receiver that some work takes out of its usual mode."""

    warning = ""
    """What it does to the output to read a hidden setting."""

    @property
    @abstractmethod
    def left_as(self) -> str:
        """How the receiver would be left if we stopped now, and the cure. Empty if as usual."""

    @abstractmethod
    async def restore(self) -> list[str]:
        """Put the usual mode back, and return what could not be. It ends all work."""


class CorrectionsInput(ABC):
    format: Literal["rtcm2", "rtcm3"] = "rtcm2"

    @property
    def warning(self) -> str:
        """How forwarding corrections would change the receiver's mode, if it would."""
        return ""

    @property
    def obstacle(self) -> str:
        """Why the receiver would ignore corrections, if its settings or its firmware say so."""
        return ""

    @abstractmethod
    async def forward(self, data: bytes) -> None:
        """Pass whole, checked messages on, as fast as the receiver takes them."""


class Polling(ABC):
    """Keeps the screen supplied with what the receiver tells only when it is asked."""

    with_spectrum = False
    """Also ask for `Status.spectra`, if the receiver has them. They take much of a slow line."""

    @property
    def has_spectrum(self) -> bool:
        return False

    @property
    @abstractmethod
    def due(self) -> bool: ...

    @abstractmethod
    async def poll(self) -> None:
        """Ask, changing nothing."""


Places = dict[str, dict[str, Value]]
"""For each place where settings can be saved, those that it holds.

Under a name that is no setting's key, a driver may add what its `plan_restore` needs.
"""


class Saved(NamedTuple):
    """What a receiver has saved, as it was read."""

    places: Places | None
    """None if it cannot be read, and `note` says why."""
    note: str = ""
    answered: bool = True


class Storage(ABC):
    """For a receiver that keeps a change past power-off only when it is told to."""

    places: Mapping[str, str] = {}
    """Each place with a sentence on how long a setting lasts there. The most lasting is first."""

    def saved_with(self, keys: Collection[str]) -> set[str]:
        """The settings that must be saved with `keys`, or a start would bring a wrong mixture."""
        return set()

    @abstractmethod
    async def read(self, keys: Collection[str]) -> Saved: ...

    @abstractmethod
    def plan(self, values: Values) -> list[Step]:
        """The commands that save these values, which are proved before the commands are sent."""

    async def reload(self, keys: Collection[str]) -> Saved | None:
        """Where `read` gives no places: have the receiver load what was just saved, and read that.

        None if that cannot be done safely.
        """
        return None

    def plan_restore(self, keys: Collection[str], places: Places) -> list[Step]:
        """The commands that make each place hold, of `keys`, just what `read` once gave.

        Needed only where `read` gives places.
        """
        return []


if TYPE_CHECKING:
    from gpsconsole.almanac.contents import DumpFormat


@dataclass(frozen=True)
class Holdings:
    """What a receiver says of its almanac, short of the orbits. None where it does not say."""

    present: bool
    """Whether it holds any almanac."""
    count: int | None = None
    prns: tuple[int, ...] | None = None
    date: datetime | None = None

    @classmethod
    def listing(cls, prns: tuple[int, ...], date: datetime | None = None) -> "Holdings":
        """For a receiver that names every satellite whose almanac it holds."""
        return cls(present=bool(prns), count=len(prns), prns=prns, date=date)


class AlmanacTransfer(ABC):
    """With only `holdings` written, this is a receiver that tells what it holds and no more.

    The attributes describe the connected unit, so they may be set once its firmware is known.
    An upload is proved satellite by satellite if `download_format` can be decoded, and otherwise
    by `holdings` before and after.
    """

    download_format: "DumpFormat | None" = None
    """What `download` returns. None if the receiver cannot send its almanac."""
    upload_formats: "tuple[DumpFormat, ...]" = ()
    """What `upload` takes. Any other almanac is converted to the first that is not opaque."""
    no_download = "We know no way to download this receiver's almanac."
    no_upload = "We know no way to upload an almanac to this receiver."
    product = ""
    """If set, it is stored with a download, and an opaque dump goes only to the same product."""
    restarts = False
    """A download or an upload restarts the receiver, which may lose settings."""
    experimental = ""
    """Why an upload may not work, in a sentence, if no receiver is known to have taken one."""
    transfer_warning = ""
    """What a download or an upload does to the output, if anything."""

    @property
    def holdings_warning(self) -> str:
        """What `holdings` does to the output, if anything."""
        return ""

    @abstractmethod
    async def holdings(self) -> Holdings | None:
        """Ask the receiver, and update `status.almanac` if it names satellites.

        None if it does not answer.
        """

    async def download(self) -> bytes | None:
        """The dump: empty if the receiver holds no almanac, None if it does not answer.

        Raises TransferError if the dump began and is not whole.
        """
        raise InputError(self.no_download)

    async def upload(self, dump_format: "DumpFormat", data: bytes) -> Mapping[int, str]:
        """Send a dump, and return the PRNs that the receiver refused, each with its reason.

        It returns when the receiver is running again. However it ends, cancellation included, it
        must not leave the receiver waiting for more. Raises TransferError.
        """
        raise InputError(self.no_upload)
