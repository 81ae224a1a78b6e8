"""A simulator on an in-memory line and a virtual clock, which outlives any number of sessions."""

from contextlib import asynccontextmanager

from click.testing import CliRunner

from gpsconsole.cli.connection import World
from gpsconsole.cli.main import commands
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.link.sources.in_memory import InMemory
from gpsconsole.model.errors import SourceError
from gpsconsole.model.text import show_bytes
from tests.simulators import make_simulator
from tests.virtual_clock import VirtualClock

MODELS = ("gn80", "fv18", "zodiac", "orion")


def unplug(transport):
    """Pull the plug of an `InMemory`, which then cannot be opened until `plug_in`."""

    async def refuse(sink):
        raise SourceError(f"{transport.name} is unplugged. Plug it in again.")

    sink, transport._sink, transport.open = transport._sink, None, refuse
    transport._schedule()
    if sink:
        sink.ended(transport.gone())


def plug_in(transport):
    vars(transport).pop("open", None)


class Wire(InMemory):
    unplug, plug_in = unplug, plug_in

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.written = []
        self.before_write = lambda data: None

    async def write(self, data):
        self.before_write(data)
        await super().write(data)
        self.written.append(data)


class Rig:
    def __init__(self, model, **switches):
        self.model = model
        self.source = f"sim://{model}"
        self.clock = VirtualClock()
        self.questions = []
        typed = {name: str(value) for name, value in switches.items()}
        self.simulator = make_simulator(model, typed, self.clock.utc())
        self.wire = Wire(self.source, self.simulator, self.clock, 4800)

    @property
    def truth(self):
        self.wire.catch_up()
        return self.simulator.settings()

    @property
    def sent(self):
        return [show_bytes(data) for data in self.wire.written]

    def power_cycle(self):
        self.wire.catch_up()
        self.simulator.power_cycle()

    def session(self, consent=False, **options):
        """In the receiver's own framing, which detection does not search for."""
        self.wire.character_format = options.get(
            "character_format", self.simulator.character_format
        )
        session = Session(
            self.source, clock=self.clock, transport=self._at(options.get("baud")), **options
        )

        async def ask_consent(warning):
            self.questions.append(warning)
            return consent

        session.ask_consent = ask_consent
        return session

    @asynccontextmanager
    async def connected(self, **options):
        """At the receiver's own speed and with its model named, unless told otherwise."""
        options = {"model": self.model, "baud": self.simulator.baud, **options}
        async with self.session(**options) as session:
            await session.detect()
            yield session

    def run(self, work, **options):
        async def connect_and_work():
            async with self.connected(**options) as session:
                return await work(session)

        return self.clock.run(connect_and_work())

    def set(self, typed, **how):
        return self.run(lambda session: apply(session, session.model.parse(typed), **how))

    def cli(self, *words, **more):
        """The command line, in this process. The word SOURCE stands for the simulator."""
        words = [self.source if word == "SOURCE" else str(word) for word in words]
        world = World(self.clock, self._at)
        return CliRunner().invoke(commands, words, obj=world, catch_exceptions=False, **more)

    def _at(self, baud):
        self.wire.baud = baud or 4800
        return self.wire


def outcomes(report):
    return {result.key: result.outcome.value for result in report.results}
