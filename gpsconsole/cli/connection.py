"""Running a command's work on a connected receiver."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeVar

import click

from gpsconsole.cli.options import Options
from gpsconsole.cli.signals import on_stop, stopping
from gpsconsole.cli.terminal import ProgressLine, ask_for_passwords, confirm, tell
from gpsconsole.control.connection.interruption import alongside
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.observing.sharing import shared
from gpsconsole.host.clock import Clock
from gpsconsole.link.transport import Transport
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.registry import model_named

T = TypeVar("T")


@dataclass
class World:
    """The clock and the transport. Tests replace them through click's context object."""

    clock: Clock = field(default_factory=Clock)
    transport: Callable[[int | None], Transport | None] = lambda baud: None


def world() -> World:
    return click.get_current_context().ensure_object(World)


def named_model(options: Options) -> Model | None:
    """The model that --model names, which lets us check input before the port is opened."""
    return model_named(options.model) if options.model else None


def make_session(options: Options, may_ask: bool = True) -> Session:
    """Unless it `may_ask` on the terminal, only --yes gives consent."""
    here = world()
    session = Session(
        options.source,
        model=options.model,
        baud=options.baud,
        character_format=options.framing,
        read_only=options.read_only,
        clock=here.clock,
        transport=here.transport(options.baud),
    )

    async def ask_consent(warning: str) -> bool:
        return confirm(f"{warning} Go on?", options.yes) if may_ask else options.yes

    session.ask_consent = ask_consent
    return session


def run_until_stopped(work: Awaitable[T]) -> T:
    """A signal cancels `work`, and raises KeyboardInterrupt once it has ended."""

    async def run() -> T:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        with on_stop(lambda: loop.call_soon_threadsafe(task.cancel)):
            return await work

    try:
        return world().clock.run(run())
    except asyncio.CancelledError:
        if stopping():
            raise KeyboardInterrupt from None
        raise


def _notice_printer() -> Callable[[Notice], None]:
    """Information that only repeats the last notice is left out."""
    last: Notice | None = None

    def print_notice(notice: Notice) -> None:
        nonlocal last
        if notice != last or notice.severity != "information":
            tell(notice.text)
        last = notice

    return print_notice


def with_source(
    options: Options, work: Callable[[Session], Awaitable[T]], quiet: bool = False
) -> T:
    """Open the source and run `work`, without detection. A signal raises KeyboardInterrupt."""
    share, corrections = options.share, options.corrections
    ask_for_passwords(corrections and corrections.text, share)

    async def run() -> T:
        session = make_session(options)
        session.notices.add(_notice_printer())
        if not quiet:
            line = ProgressLine(session.clock)
            session.progress.add(lambda progress: line.update(*progress))
        helpers = []
        if corrections:
            from gpsconsole.control.corrections.service import Corrections

            helpers.append(Corrections(session, corrections).run)
        async with shared(session, share) as sharing, session:
            helpers += [sharing.raise_failure] if share else []
            async with alongside(*(helper() for helper in helpers)):
                return await work(session)

    return run_until_stopped(run())


def with_receiver(options: Options, work: Callable[[Session], Awaitable[T]]) -> T:
    """Detect the receiver, then run `work`. Fails if it is read-only or its model is unsure."""

    async def detect_first(session: Session) -> T:
        session.require_writable()
        await session.detect()
        session.require_model()
        return await work(session)

    return with_source(options, detect_first)
