"""Running a command's work on a connected receiver."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeVar

import click

from gpsconsole.cli.options import Options
from gpsconsole.cli.terminal import ProgressLine, tell
from gpsconsole.control.session import Session
from gpsconsole.host.clock import Clock
from gpsconsole.link.transport import Transport
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.registry import model_named

T = TypeVar("T")


@dataclass
class World:
    """What a test replaces, through click's context object."""

    clock: Clock = field(default_factory=Clock)
    transport: Callable[[int | None], Transport | None] = lambda baud: None


def world() -> World:
    return click.get_current_context().ensure_object(World)


def named_model(options: Options) -> Model | None:
    """With it, a mistake can be reported before the port is even opened."""
    return model_named(options.model) if options.model else None


def with_source(
    options: Options, work: Callable[[Session], Awaitable[T]], quiet: bool = False
) -> T:
    """The source is open, but nothing has been detected."""
    here = world()

    async def run() -> T:
        session = Session(
            options.source,
            model=options.model,
            baud=options.baud,
            read_only=options.read_only,
            clock=here.clock,
            transport=here.transport(options.baud),
        )
        session.notices.add(lambda notice: tell(notice.text))
        if not quiet:
            line = ProgressLine()
            session.progress.add(lambda progress: line.update(*progress))
        async with session:
            return await work(session)

    return here.clock.run(run())


def with_receiver(options: Options, work: Callable[[Session], Awaitable[T]]) -> T:
    """For work that writes to a known model."""

    async def detect_first(session: Session) -> T:
        session.require_writable()
        await session.detect()
        session.require_model()
        return await work(session)

    return with_source(options, detect_first)
