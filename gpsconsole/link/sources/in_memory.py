"""A line to a device that lives in this process and runs on the injected clock."""

from typing import Protocol

from gpsconsole.host.clock import Clock, Timer
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat

_LEAST_STEP_S = 0.02  # a USB adapter gathers bytes for about as long


class Device(Protocol):
    baud: int
    host_format: CharacterFormat

    def receive(self, data: bytes, host_baud: int) -> None: ...
    def advance(self, now: float, host_baud: int) -> bytes: ...
    def next_due(self) -> float: ...


class InMemory(Transport):
    sets_baud = True
    baud: int

    def __init__(
        self, name: str, device: Device, clock: Clock, baud: int, form: CharacterFormat = FORMAT_8N1
    ) -> None:
        self.name = name
        self.baud = baud
        self.character_format = form
        self.device = device
        self._clock = clock
        self._started = clock.now()
        self._sink: Sink | None = None
        self._timer: Timer | None = None

    @property
    def identity(self) -> str:
        return self.name.partition("?")[0]

    async def open(self, sink: Sink) -> None:
        self.catch_up()  # what it said while nobody listened is gone
        if port_opened := getattr(self.device, "port_opened", None):  # DTR goes up
            port_opened()
        self._sink = sink
        self.catch_up()

    async def write(self, data: bytes) -> None:
        if self._sink is None:
            raise self.gone()
        self.catch_up()
        self.device.receive(data, self.baud)
        self._schedule()

    async def set_baud(self, baud: int) -> None:
        self.catch_up()
        self.baud = baud

    async def set_character_format(self, form: CharacterFormat) -> None:
        self.catch_up()
        self.character_format = form

    async def close(self) -> None:
        self._sink = None
        self._schedule()

    def catch_up(self) -> None:
        """Bring the device to the present."""
        self.device.host_format = self.character_format
        data = self.device.advance(self._clock.now() - self._started + 1e-9, self.baud)
        self._schedule()
        if data and self._sink:
            self._sink.data(data)

    def _schedule(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._sink:
            wait = self.device.next_due() - (self._clock.now() - self._started)
            self._timer = self._clock.call_later(max(wait, _LEAST_STEP_S), self.catch_up)
