"""Our side of the talk with one receiver: listening, pacing, asking, and following its speed.

A family's driver, actions and transfers all talk through one of these, so none of them needs to
import another.
"""

import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import Status
from gpsconsole.wire.codec import Frame

T = TypeVar("T")
TRIES = 4
LATE_REPLY_S = 10
"""The longest after its question that we allow for a reply, or for a second copy of one."""
NO_ANSWER = Reading(None, "The receiver did not answer.", answered=False)
_SAME_RESTART_S = 4


Consent = Callable[[str], Awaitable[bool]]
"""Shows a warning to the user, and says whether to go on."""


async def never(warning: str) -> bool:
    return False


class Found(NamedTuple):
    """Where a receiver was found after a change of speed."""

    baud: int | None
    """None if it answers at no speed."""
    note: str = ""
    """For the user, if that is not where it should have been."""


class Conversation:
    gap_s = 1.0
    """The least time between two commands."""
    least_reply_s = 3.0
    queued_bytes = 0
    """The output behind which a reply may have to wait, such as a whole cycle."""

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.model = model
        self.line = line
        self.clock = line.clock
        self.status = Status()
        self.ask_consent: Consent = never
        self.has_fix: bool | None = None
        self.fix_lost_at = -math.inf
        """Like `has_fix`, only for a family that calls `note_fix`."""
        self._progress = progress
        self.set_up()

    @property
    def reply_s(self) -> float:
        """How long to wait for a reply before asking again."""
        return self.least_reply_s + self.line.wire_time(self.queued_bytes)

    def set_up(self) -> None:
        """A family's conversation makes its own attributes here."""

    def on_frame(self, frame: Frame) -> None:
        """Called with every frame that is received."""

    def on_bytes(self, data: bytes) -> None:
        """Called with all bytes that are received, before their frames."""

    def forget(self) -> None:
        """Drop what has been learnt of the receiver. It has restarted, or may be another unit."""

    async def is_there(self, tries: int) -> bool:
        """Whether the receiver answers a question that changes nothing, asked so many times."""
        raise NotImplementedError

    def show_progress(self, text: str, fraction: float | None = None) -> None:
        """Tell the user what is being done."""
        self._progress.send(Progress(text, fraction))

    async def send(self, data: bytes) -> None:
        await self.line.write(data, self.gap_s)

    async def ask(
        self, question: bytes, pick: Callable[[Frame], T | None], tries: int = TRIES
    ) -> T | None:
        """The answer, or None. Of answers that come close together, the last is the newest."""
        await self.line.turn(self.gap_s)
        with self.line.listen(pick) as inbox:
            for _ in range(tries):
                await self.send(question)
                answer = await inbox.next(self.reply_s + self.line.wire_time(150))
                if answer is not None:
                    linger_s = 0.1 + self.line.wire_time(100)
                    for _ in range(3):
                        if (newer := await inbox.next(linger_s)) is None:
                            break
                        answer = newer
                    return answer
        return None

    async def send_once(
        self, data: bytes, pick: Callable[[Frame], T | None], seconds: float
    ) -> T | None:
        """Send a command that must not be repeated. Returns the first reply to it, if any."""
        await self.line.turn(self.gap_s)
        with self.line.listen(pick) as inbox:
            await self.send(data)
            return await inbox.next(seconds)

    async def hear(self, pick: Callable[[Frame], T | None], seconds: float) -> T | None:
        """What `pick` makes of the next frame that it takes, or None if none comes in time."""
        with self.line.listen(pick) as inbox:
            return await inbox.next(seconds)

    async def wait_until(
        self, is_done: Callable[[], object], seconds: float, step_s: float = 0.2
    ) -> bool:
        """False if the time runs out first."""
        deadline = self.clock.now() + seconds
        while not is_done() and self.clock.now() < deadline:
            await self.line.pause(step_s)
        return bool(is_done())

    async def await_restart(self, since: float, seconds: float) -> bool:
        """Whether the receiver is seen to restart after the time `since`."""
        self.show_progress("Waiting for the receiver to restart")
        return await self.wait_until(lambda: self.status.restarted_at >= since, seconds)

    def note_fix(self, has_fix: bool | None) -> None:
        """Call with what a message says of the fix. None stands for one that does not say."""
        if has_fix is not None:
            if self.has_fix and not has_fix:
                self.fix_lost_at = self.clock.now()
            self.has_fix = has_fix

    def note_restart(self) -> None:
        """Call when the receiver is seen to restart. Several signs of one restart count once."""
        status = self.status
        repeated = self.clock.now() - status.restarted_at < _SAME_RESTART_S
        status.restarted_at = self.clock.now()
        self.forget()
        if not repeated:
            status.forget_state()
            status.restarted.send(None)

    def may_be_old(self, reported_baud: object, attempt: int) -> bool:
        """True for a reply that names another speed than it came at, except on the last try.

        Behind a USB or Bluetooth bridge, our port's speed need not be the receiver's.
        """
        differs = self.line.transport.sets_baud and reported_baud not in (None, self.line.baud)
        return differs and attempt < TRIES - 1

    def require_own_speed(self) -> None:
        """Raises InputError unless our end of the line can follow a change of speed."""
        if not self.line.transport.sets_baud:
            raise InputError(
                f"The speed of {self.line.transport.name} is set at its far end, so we could not "
                "follow the receiver and it would be lost. Connect it by a serial port or "
                "rfc2217:// to change baud."
            )

    async def follow(self, new: int, is_there: Callable[[int], Awaitable[bool]]) -> Found:
        """After a change of speed, look at the new one, then the old one, then the others.

        `is_there` is told how many times to ask.
        """
        old = self.line.baud or new
        others = [baud for baud in self.model.bauds if baud not in (new, old)]
        for baud in (new, old, *others, new, old):
            self.show_progress(f"Looking for the receiver at {baud} baud")
            try:
                await self.line.set_baud(baud)
            except InputError:
                continue  # the port cannot run at this speed
            if await is_there(2 if baud in (new, old) else 1):
                elsewhere = f"The receiver was found at {baud} baud, not at {new}."
                return Found(baud, "" if baud == new else elsewhere)
        return Found(
            None,
            f"The receiver answers at no speed. It is most likely at {new} or {old} baud: "
            "connecting again without a speed finds it.",
        )
