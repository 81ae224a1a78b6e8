"""A section: settings that are worked out together, and written in one command."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading

Items = Mapping[str, int]
SWITCH = {0: False, 1: True}


class Section(ABC):
    keys: tuple[str, ...]
    items: tuple[str, ...]
    """All that hold its settings. A unit may lack some."""
    also_reads: tuple[str, ...] = ()
    """Items of another section that its values depend on."""
    several_forms: tuple[str, ...] = ()
    """The keys whose value does not tell what the items hold."""

    @abstractmethod
    def decode(self, items: Items) -> dict[str, Reading]:
        """The settings that these items are enough for."""

    @abstractmethod
    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        """The items to write for its own keys among `changes`. Raises InputError."""

    def items_of(self, key: str) -> tuple[str, ...]:
        return self.items

    def form_of(self, key: str, items: Items) -> str:
        """The `Reading.raw` of one of `several_forms`."""
        return " ".join(f"{name}={items[name]}" for name in self.items_of(key) if name in items)


def items_in_form(form: str) -> dict[str, int]:
    return {name: int(number) for name, number in re.findall(r"(\S+)=(-?[0-9]{1,20})\b", form)}


class Plain(NamedTuple):
    """A setting that is one item: one of some codes, or a count of steps."""

    key: str
    item: str
    codes: Mapping[int, Value] | None = None
    """Of several codes with one meaning, the first is written."""
    steps_per_unit: int = 1

    def decode(self, number: int) -> Reading:
        if self.codes is None:
            return Reading(tidy(number / self.steps_per_unit))
        if number in self.codes:
            return Reading(self.codes[number])
        return Reading(None, f"The receiver reports code {number}, which we do not know.")

    def encode(self, value: Value) -> int:
        if self.codes is None:
            return round(to_number(value) * self.steps_per_unit)
        return next(code for code, meaning in self.codes.items() if meaning == value)


class PlainSection(Section):
    def __init__(self, *settings: Plain) -> None:
        self._plain = {each.key: each for each in settings}
        self.keys = tuple(self._plain)
        self.items = tuple(each.item for each in settings)
        self.several_forms = tuple(
            each.key
            for each in settings
            if each.codes and len({*each.codes.values()}) < len(each.codes)
        )

    def decode(self, items: Items) -> dict[str, Reading]:
        present = (each for each in self._plain.values() if each.item in items)
        return {each.key: each.decode(items[each.item]) for each in present}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        changed = (each for each in self._plain.values() if each.key in changes)
        return {each.item: each.encode(changes[each.key]) for each in changed}

    def items_of(self, key: str) -> tuple[str, ...]:
        return (self._plain[key].item,) if key in self._plain else self.items


def tidy(number: float) -> int | float:
    """To nine decimals, and an int where it is whole, as a setting's kind would give it."""
    rounded = round(float(number), 9)
    return int(rounded) if rounded.is_integer() else rounded
