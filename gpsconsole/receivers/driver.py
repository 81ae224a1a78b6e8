"""What a receiver's driver offers. The workflows and both front ends know no more than this."""

import math
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, TypeVar

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Fact, Outcome, Reading, Result
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.declaration import Model
from gpsconsole.wire.framer import Frame

T = TypeVar("T")
Values = Mapping[str, Value]
TRIES = 4
LATE_REPLY_S = 10
"""The longest after its question that we allow for a reply, or a second copy of one."""
NO_ANSWER = Reading(None, "The receiver did not answer.", answered=False)


class Step(NamedTuple):
    text: str
    data: bytes
    """Empty where the bytes depend on something that has not been read yet."""
    keys: tuple[str, ...] = ()
    """The settings that it changes."""
    perform: Callable[[], Awaitable[str | None]] | None = None
    """For a step that is more than a write. It returns the receiver's refusal, if any."""


Round = list[Step]
"""Steps that are sent together, and proved before the next round is sent."""


class Job(NamedTuple):
    """An action that has been checked and is ready to run."""

    steps: list[Step]
    run: Callable[[], Awaitable[list[Result]]]
    erases: str = ""
    """What is lost, in words. If anything is, the user is asked first."""
    resets: bool = False
    """Settings may be different afterwards."""
    saves: tuple[str, ...] = ()
    """The settings that go into the history first."""


class Load(NamedTuple):
    """Bytes a second."""

    needed: int
    capacity: int

    @property
    def overloaded(self) -> bool:
        return self.needed > self.capacity


class StoredAlmanac(NamedTuple):
    """What a receiver says of the almanac that it holds."""

    date: datetime | None
    prns: tuple[int, ...]
    unhealthy: tuple[int, ...] = ()


@dataclass(frozen=True)
class Request:
    """How far a read should go."""

    disturb: bool = False
    """The output may be interrupted to get at a setting."""
    thorough: bool = False
    """Wait as long as it takes to be sure that a message is off."""
    expect: Values | None = None
    """What a plan wants, which tells how long a message is worth waiting for."""


class Driver:
    """As it stands, the driver of a receiver that we only watch. A family overrides what it can."""

    gap_s = 1.0
    """The least time between two commands."""
    reply_s = 3.0
    tells_almanac = False
    """Whether `stored_almanac` can have an answer."""
    jobs: ClassVar[Mapping[str, Callable[[Any, Values], Job]]] = {}

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.model = model
        self.line = line
        self.clock = line.clock
        self.progress = progress
        self.protocol = "nmea"
        self.facts: dict[str, Fact] = {}
        self.unknown_items: dict[str, str] = {}
        """What the receiver reports among its settings that no manual explains."""
        self.almanac: StoredAlmanac | None = None
        """The latest report, asked for or not."""
        self.restarted: Signal[None] = Signal()
        self.restarted_at = -math.inf
        self.found_at = ""
        """Where the receiver turned up after a change of speed, if not where it should have."""

    def hear(self, frame: Frame) -> None:
        """Called with every frame."""

    def count(self, data: bytes) -> None:
        """Called with all bytes, before their frames."""

    def forget(self) -> None:
        """What has been learnt by listening may no longer hold."""

    async def know_protocol(self) -> bool:
        """Make sure of `protocol`. False if it had to be asked for, and nothing answered."""
        return True

    @property
    def wants_refresh(self) -> bool:
        """Whether the screen lacks something that the receiver tells only when it is asked."""
        return False

    async def refresh(self) -> None:
        """Ask for it, changing nothing."""

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        """A reading for each key, and for any other that came with it."""
        return {}

    def companions(self, keys: Collection[str]) -> set[str]:
        """The settings that are written again whenever one of `keys` is."""
        return set()

    def linked(self, keys: Collection[str]) -> set[str]:
        """The settings that change by themselves when one of `keys` does."""
        return set()

    def load_keys(self, wanted: Values) -> set[str]:
        """The settings that `load` needs, to judge this change."""
        return set()

    def load(self, values: Values) -> Load | None:
        return None

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        """The keys that mean nothing in the state that `wanted` leads to, and why."""
        return {}

    def check(self, wanted: Values) -> None:
        """Raise InputError for values that cannot go together, whatever the receiver has now."""

    def plan(self, changes: Values, current: Values) -> list[Round]:
        """The commands, in a safe order. Raises InputError for changes that cannot be made."""
        return []

    def forewarn(self) -> str:
        """What it does to the output to get at a hidden setting."""
        return ""

    @property
    def disturbed(self) -> bool:
        """Whether `settle` has work to do."""
        return False

    async def settle(self) -> list[str]:
        """Put back whatever was disturbed, and return what could not be. It is always called."""
        return []

    def prepare(self, action: str, arguments: Values) -> Job:
        """Check a declared action, sending nothing."""
        return self.jobs[action](self, arguments)

    async def stored_almanac(self) -> StoredAlmanac | None:
        """None where the receiver does not tell."""
        return None

    @property
    def almanac_forewarning(self) -> str:
        """What `stored_almanac` does to the output, if anything."""
        return ""

    async def download_almanac(self) -> bytes:
        """Raises TransferError."""
        raise InputError(self.model.no_almanac_transfer)

    async def upload_almanac(self, data: bytes) -> None:
        """Returns when the receiver has taken it and is running again. Raises TransferError."""
        raise InputError(self.model.no_almanac_transfer)

    @property
    def corrections_warning(self) -> str:
        """What forwarding corrections does to the output, if anything."""
        return ""

    async def forward(self, corrections: bytes) -> None:
        """Pass RTCM 2 bytes on, as fast as the receiver takes them."""
        raise InputError(f"The {self.model.title} takes no corrections that we know of.")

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

    def note(self, group: str, label: str, text: str, warning: bool = False) -> None:
        self.facts[label] = Fact(group, label, text, warning)

    def report(self, text: str, fraction: float | None = None) -> None:
        self.progress.send(Progress(text, fraction))

    async def await_restart(self, since: float, seconds: float) -> bool:
        """Whether the receiver is seen to restart after the time `since`."""
        self.report("Waiting for the receiver to restart")
        deadline = self.clock.now() + seconds
        while self.restarted_at < since and self.clock.now() < deadline:
            await self.line.pause(0.2)
        return self.restarted_at >= since

    def note_restart(self) -> None:
        repeated = self.clock.now() - self.restarted_at < 4
        self.restarted_at = self.clock.now()
        self.forget()
        if not repeated:
            self.restarted.send(None)

    def may_be_old(self, reported_baud: object, attempt: int) -> bool:
        """A reply that names another speed than it came at, unless it keeps doing so.

        Behind a USB or Bluetooth bridge, our port's speed need not be the receiver's.
        """
        differs = self.line.transport.sets_baud and reported_baud not in (None, self.line.baud)
        return differs and attempt < TRIES - 1

    def require_own_speed(self) -> None:
        if not self.line.transport.sets_baud:
            raise InputError(
                f"The speed of {self.line.transport.name} is set at its far end, so we could not "
                "follow the receiver and it would be lost. Connect it by a serial port or "
                "rfc2217:// to change baud."
            )

    async def follow(self, new: int, is_there: Callable[[int], Awaitable[bool]]) -> None:
        """After a change of speed, look at the new one, then the old one, then the others.

        `is_there` is told how many times to ask.
        """
        old = self.line.baud or new
        self.found_at = ""
        others = [baud for baud in self.model.bauds if baud not in (new, old)]
        for baud in (new, old, *others, new, old):
            self.report(f"Looking for the receiver at {baud} baud")
            try:
                await self.line.set_baud(baud)
            except InputError:
                continue  # the port cannot run at this speed
            if await is_there(2 if baud in (new, old) else 1):
                if baud != new:
                    self.found_at = f"The receiver was found at {baud} baud, not at {new}."
                return
        self.found_at = (
            f"The receiver answers at no speed. It is most likely at {new} or {old} baud: "
            "`gpsconsole detect` finds it."
        )


def restart_result(mode: Value, seen: bool, unseen: str) -> Result:
    if seen:
        return Result("restart", mode, mode, Outcome.OBSERVED, "The receiver restarted.")
    return Result("restart", mode, None, Outcome.UNCONFIRMED, unseen)


def self_test_result(faults: list[str] | None, remark: str = "") -> Result:
    if faults is None:
        return Result("self_test", "pass", None, Outcome.NO_REPLY, "No test result came.")
    if faults:
        return Result("self_test", "pass", ", ".join(faults), Outcome.MISMATCH, remark)
    return Result("self_test", "pass", "pass", Outcome.VERIFIED)
