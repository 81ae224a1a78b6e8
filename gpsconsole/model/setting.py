"""The declarations that the form, the command line, profiles and the reference all come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Kind, Value
from gpsconsole.model.text import nearest


@dataclass(frozen=True)
class Field:
    """A named value that a user types: a setting, or an action's argument."""

    key: str
    title: str
    kind: Kind
    help: str = ""
    default: Value | None = None
    """For a setting, the factory value where the manual gives one."""

    def parse(self, typed: object) -> Value:
        try:
            return self.kind.parse(typed)
        except ValueError as error:
            problem = f"{self.key} takes {self.kind.allowed}, not {_quoted(typed)}. {error}"
            raise InputError(problem.strip()) from None


@dataclass(frozen=True)
class Setting(Field):
    group: str = ""
    proof: Literal["query", "output", "none"] = "query"
    persistent: bool = True
    """It survives power-off."""
    self_overwritten: bool = False
    """Each 3D fix overwrites it, so a difference means nothing while there is one."""
    timed: bool = False
    """A rate that is found by timing the output if the receiver does not report it."""
    mode_bound: bool = False
    """It exists in one mode only, so there is nothing to restore once that mode is left."""
    firmware_bound: bool = False
    """Its value fits only the firmware that gave it, so no other unit is expected to take it."""
    maker_term: str = ""
    """What the maker's manual or tool calls it, for searching."""


@dataclass(frozen=True)
class Action:
    name: str
    title: str
    help: str
    arguments: tuple[Field, ...] = ()

    def parse(self, typed: Mapping[str, object]) -> dict[str, Value]:
        """The arguments that were given or have a default."""
        known = {each.key: each for each in self.arguments}
        for key in typed.keys() - known.keys():
            takes = ", ".join(known) or "no arguments"
            raise InputError(f"{self.name} takes {takes}, not {key!r}.{nearest(key, known)}")
        values = {key: each.default for key, each in known.items() if each.default is not None}
        return values | {key: known[key].parse(text) for key, text in typed.items()}


def _quoted(typed: object) -> str:
    text = repr(typed)
    return text if len(text) <= 60 else f"{text[:57]}..."
