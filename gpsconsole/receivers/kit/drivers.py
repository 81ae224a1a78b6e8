"""What the families' drivers are built on: a plain base, and one that works from a table."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Generic, TypeVar

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.abilities import CorrectionsInput
from gpsconsole.receivers.contract.conversation import NO_ANSWER, Conversation
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.kit.table import Command

C = TypeVar("C", bound=Conversation)
_NO_QUERY = Reading(None, "The receiver cannot be asked for this setting.")


class Rtcm3Input(CorrectionsInput):
    """For a receiver that takes RTCM 3 as it comes, on the same line as its commands."""

    format = "rtcm3"

    def __init__(self, receiver: Conversation) -> None:
        self._receiver = receiver

    async def forward(self, data: bytes) -> None:
        await self._receiver.line.write_corrections(data)


class FamilyDriver(Driver, ABC, Generic[C]):
    conversation_type: type[C]
    conversation: C

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = self.conversation_type(model, line, progress)
        self.set_up(self.conversation)

    @abstractmethod
    def set_up(self, receiver: C) -> None:
        """Make the driver's abilities, its actions and its other attributes."""


class TableDriver(FamilyDriver[C]):
    """Works from a table of commands. Override `read_command` or `step_for` for a quirk."""

    commands: Sequence[Command]
    """In the order in which they are read and sent."""

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.model = model
        """A driver that narrows it in `identify` keeps the result here."""
        self.replies: dict[Command, Sequence[Any]] = {}
        """The last reply to each command's query that could be read."""
        self._raw: dict[tuple[str, Value | None], str] = {}
        """For a key and a value, the `Reading.raw` with which they were last read."""
        super().__init__(model, line, progress)

    @abstractmethod
    async def fetch(self, command: Command) -> Sequence[Any] | Reading:
        """Ask. Returns the fields of the reply, or else a reading that says why there is none."""

    @abstractmethod
    def encode(self, command: Command, fields: Sequence[Any]) -> bytes: ...

    @abstractmethod
    async def tell(self, data: bytes) -> Response:
        """Send a command, and return what the receiver says to it."""

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        receiver, is_silent = self.conversation, False
        readings: dict[str, Reading] = {}
        for command in self.commands_for(keys):
            if command.query is None or readings.keys() & command.keys:  # they came with others
                continue
            if is_silent and not await receiver.is_there(1):
                break
            receiver.show_progress("Reading the settings")
            found = await self.read_command(command, request)
            is_silent = not any(reading.answered for reading in found.values())
            readings |= found
        unasked = {key: _NO_QUERY for key in keys if self.model.by_key[key].proof == "none"}
        return dict.fromkeys(keys, NO_ANSWER) | unasked | readings

    async def read_command(self, command: Command, request: Request) -> dict[str, Reading]:
        reply = await self.fetch(command)
        if isinstance(reply, Reading):
            return dict.fromkeys(command.keys, reply)
        readings = command.readings(reply)
        if any(reading.value is not None for reading in readings.values()):
            self.replies[command] = reply
        self._raw |= {(key, each.value): each.raw for key, each in readings.items() if each.raw}
        return readings

    def written_with(self, keys: Collection[str]) -> set[str]:
        together = (key for each in self.commands_for(keys) if each.whole for key in each.keys)
        return self.model.by_key.keys() & together

    def commands_for(self, keys: Iterable[str]) -> list[Command]:
        return [command for command in self.commands if set(command.keys).intersection(keys)]

    def step_for(self, command: Command, changes: Values, current: Values) -> Step:
        """The step that sends those of `changes` which belong to this command."""
        keys = tuple(key for key in command.keys if key in changes)
        values, data = {**current, **changes}, b""
        if values.keys() >= set(command.keys if command.whole else ()):  # else they are unread
            staying = [(key, values.get(key)) for key in command.keys if key not in changes]
            raw = {each[0]: self._raw[each] for each in staying if each in self._raw}
            fields = command.fields(values, self.replies.get(command, ()), raw | dict(self.exact))
            data = self.encode(command, fields)
        return Step(f"Set: {', '.join(keys)}", data, keys, lambda: self.tell(data))

    def rounds(
        self, changes: Values, current: Values, output: list[Round], steps: list[Step]
    ) -> list[Round]:
        """A plan in which what makes room on the line goes first, and what takes room goes last.

        `output` are the rounds for the rates and the fix interval, and `steps` all the others.
        Those follow the interval, since some settings can be had only at one fix a second.
        """
        systems, speed = ([s for s in steps if key in s.keys] for key in ("constellations", "baud"))
        rounds = [*output]
        fewer = _count(changes.get("constellations")) <= _count(current.get("constellations"))
        rounds.insert(0 if fewer else len(rounds), systems)
        rounds.append([step for step in steps if step not in systems + speed])
        faster = to_number(changes.get("baud", 0)) > (self.conversation.line.baud or 0)
        rounds.insert(0 if faster else len(rounds), speed)
        return [steps for steps in rounds if steps]


def _count(names: Value | None) -> int:
    return len(names) if isinstance(names, tuple) else 0
