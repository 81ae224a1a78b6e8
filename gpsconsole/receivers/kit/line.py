"""The line's speed: changing it, reading it, and adding up the output that must fit into it."""

import math
from collections.abc import Awaitable, Callable, Iterable, Mapping

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES, Conversation
from gpsconsole.receivers.contract.model import ON_UPDATE, Model
from gpsconsole.receivers.contract.steps import Response, Step


def speed_step(
    receiver: Conversation,
    baud: int,
    data: bytes,
    send: Callable[[int], Awaitable[str]],
    *,
    tries: int = 1,
    if_stayed: str = "",
    if_lost: str = "",
) -> Step:
    """The step that changes the speed: it tries our own port, sends, and follows the receiver.

    `send` is given the number of the try, from 0. It sends `data`, waits for as long as a refusal
    could take, and returns that or "". A further try is made only if the receiver is found at its
    old speed. `if_stayed` is the note for that case, and `if_lost` a cure for one that is found at
    no speed. Raises InputError if the speed of this connection is not ours to set.
    """
    receiver.require_own_speed()
    line = receiver.line

    async def perform() -> Response:
        old = line.baud or baud
        try:
            await line.set_baud(baud)
        except InputError as error:
            return Response(f"Not sent, as we could not follow. {error.without_hint}")
        await line.set_baud(old)
        for attempt in range(tries):
            refusal = await send(attempt)
            if refusal and await receiver.is_there(2):  # if not, it refused an earlier command
                return Response(refusal)
            found = await receiver.follow(baud, receiver.is_there)
            if found.baud is None:
                await line.set_baud(old if refusal else baud)
                return Response(note=f"{found.note} {if_lost}".strip())
            if found.baud != old:
                return Response(note=found.note)
        return Response(refusal) if refusal else Response(note=if_stayed or found.note)

    text = f"Change the speed to {baud} baud, and follow it"
    return Step(text, data, ("baud",), perform, moves_line=True)


async def read_speed(receiver: Conversation) -> Reading:
    """For a receiver that does not report its speed: it is ours, if the receiver answers at it."""
    line = receiver.line
    if not line.transport.sets_baud or line.native_usb:
        return Reading(None, "No query reports it, and this connection does not show it.")
    return Reading(line.baud, live=True) if await receiver.is_there(TRIES) else NO_ANSWER


class SizeBudget(LineBudget):
    """Adds up the output from each message's size. Override `needed` where the sizes vary."""

    def __init__(self, line: Worker, sizes: Mapping[str, float], also: Iterable[str] = ()) -> None:
        """`sizes` are bytes, by the key of each rate. The keys in `also` change the load too."""
        self.line = line
        self.sizes = sizes
        self._keys = {"baud", *sizes, *also}

    def keys_needed(self, wanted: Values) -> set[str]:
        return set(self._keys) if self._keys & wanted.keys() else set()

    def load(self, values: Values) -> Load | None:
        baud, needed = values.get("baud"), self.needed(values)
        if not isinstance(baud, int) or needed is None or self.line.native_usb:
            return None
        return Load(math.ceil(needed), self.capacity(baud))

    def at_faster_speed(self, changes: Values, current: Values) -> Callable[[Values], bool]:
        """Like `fits`, at the old speed or the new one, whichever is faster."""
        baud = int(max(to_number(each.get("baud", 0)) for each in (current, changes)))
        return lambda values: not baud or self.fits({**values, "baud": baud})

    def needed(self, values: Values) -> float | None:
        """Bytes a second, or None if too little is known."""
        return bytes_per_second(self.sizes, values)

    def capacity(self, baud: int) -> int:
        return int(self.line.character_format.bytes_per_second(baud))


class PortsBudget(SizeBudget):
    """For a receiver with several ports, on each of which a message has the same size."""

    def __init__(self, line: Worker, sizes: Mapping[str, float], model: Callable[[], Model]):
        """`model` gives the model as the unit has it now."""
        super().__init__(line, sizes)
        self._model = model

    def keys_needed(self, wanted: Values) -> set[str]:
        return {prefix + key for prefix in self._prefixes(wanted) for key in self._keys}

    def other_loads(self, values: Values, changes: Values) -> dict[str, Load]:
        loads = {}
        for prefix in filter(None, sorted(self._prefixes(changes))):
            sizes = {prefix + key: size for key, size in self.sizes.items()}
            if isinstance(baud := values.get(f"{prefix}baud"), int):
                loads[prefix[:-1]] = Load(math.ceil(bytes_per_second(sizes, values)), baud // 10)
        return loads

    def _prefixes(self, wanted: Values) -> set[str]:
        """For each port whose load these keys change: "" for ours, else its name and a dot."""
        keys = set(map(self._model().plain_key, wanted))
        prefixes = ("", *(f"{port}." for port in self._model().port_settings))
        return {each for each in prefixes if any(each + key in keys for key in self._keys)}


def bytes_per_second(sizes: Mapping[str, float], values: Values) -> float:
    """A message that is sent only when its data change counts as nothing."""
    timed = (key for key in sizes if values.get(key) not in (None, 0, ON_UPDATE))
    return sum(sizes[key] / to_number(values[key]) for key in timed)
