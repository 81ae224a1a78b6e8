"""What only some receivers can do. A driver has an object for each ability, or None."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.steps import Step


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
        """What forwarding corrections does to the output, if anything."""
        return ""

    @abstractmethod
    async def forward(self, data: bytes) -> None:
        """Pass whole, checked messages on, as fast as the receiver takes them."""


class Polling(ABC):
    """Keeps the screen supplied with what the receiver tells only when it is asked."""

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
