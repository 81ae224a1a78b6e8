"""A family's settings as a table of commands, in which one row says all about a setting.

A message is a list of fields: texts in a sentence, or numbers unpacked from a binary payload. The
model's settings, the check-up's trials and a `TableDriver` all come from the table. A command that
does not fit a row for each field overrides `decode` and `fields`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpsconsole.model.kinds import Number, Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.trials import Candidates, room_first


class Code(NamedTuple):
    """How a value is written in a field."""

    read: Callable[[Any], Value]
    """Raises ValueError or LookupError for a field that we do not understand."""
    write: Callable[[Any], object]
    raw: Callable[[Any], str] | None = None
    """Where several fields read as one value: the field as text, to be written back exactly."""


def numbered(meanings: Sequence[Value]) -> Code:
    """For values that are written as their position in `meanings`."""
    by_text = {str(code): meaning for code, meaning in enumerate(meanings)}
    return Code(lambda field: by_text[str(field)], meanings.index)


def worded(words: Mapping[Any, str]) -> Code:
    """For values that are written as words."""
    return Code({word: value for value, word in words.items()}.__getitem__, words.__getitem__)


def counted(per_unit: int) -> Code:
    """For a number that is written in whole steps, such as 1000 for seconds as milliseconds."""
    steps = Number(0, 0, step=1 / per_unit)
    return Code(
        lambda field: steps.snap(to_number(field) / per_unit), lambda n: round(n * per_unit)
    )


def _number(field: object) -> Value:
    number = to_number(field)
    return int(number) if number.is_integer() else number


NUMBER = Code(_number, lambda number: number)
SWITCH = numbered((False, True))


class Item(NamedTuple):
    setting: Setting
    trial: Candidates | str
    """What a check-up tries, or why it leaves the setting out."""
    code: Code = NUMBER
    place: int = 0
    """The index of its field, in the command and in the reply."""


@dataclass(frozen=True, eq=False)
class Command:
    """The settings that one kind of message changes, and one query reads."""

    name: Any
    items: Sequence[Item]
    query: Any = None
    """Like `name`, it means something only to the family. None if the settings cannot be read."""
    whole: bool = False
    """It always carries all of its settings, so those that stay are read and written back."""

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(item.setting.key for item in self.items)

    def readings(self, reply: Sequence[Any]) -> dict[str, Reading]:
        try:
            return self.decode(reply)
        except (ValueError, LookupError, OverflowError):
            why = f"We cannot read the receiver's answer, {','.join(map(str, reply))!r}."
            return dict.fromkeys(self.keys, Reading(None, why))

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        """Raises what `Code.read` does."""
        return {
            setting.key: Reading(code.read(reply[place]), raw=code.raw and code.raw(reply[place]))
            for setting, _, code, place in self.items
        }

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        """The command's fields. The `raw` forms are written in place of some values.

        `reply` is the last one that was read, or empty. An override may write parts of it back.
        """
        return [
            raw.get(setting.key) or code.write(values[setting.key])
            for setting, _, code, _ in sorted(self.items, key=lambda item: item.place)
        ]


def settings_of(commands: Iterable[Command]) -> tuple[Setting, ...]:
    return tuple(item.setting for command in commands for item in command.items)


def trials_of(commands: Iterable[Command]) -> dict[str, Any]:
    """The `harmless` and `left_out` of a family's `Trials`."""
    trials = {item.setting.key: item.trial for command in commands for item in command.items}
    left_out = {key: why for key, why in trials.items() if isinstance(why, str)}
    harmless = {key: trials[key] for key in room_first(trials) if key not in left_out}
    return {"harmless": harmless, "left_out": left_out}
