"""Playing a trace to the driver on the virtual clock, in the place of the receiver.

The driver is kept to the recorded times: its waits end when they did, and a command that comes
early is held. While a command is late, nothing that followed it is played, so no reply ever comes
before its question.
"""

import asyncio
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from tempfile import TemporaryDirectory

import pytest

from gpsconsole.control.checkup.run import Checkup
from gpsconsole.control.connection.session import Session
from gpsconsole.host.clock import wake
from gpsconsole.link.transport import Transport
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.storage.trace import spelt
from gpsconsole.wire import nmea
from tests.checkup.trace_file import bytes_of
from tests.virtual_clock import VirtualClock

# A trace has whole milliseconds, and does not show a timer that a message just overtook. Where
# the driver's next step hangs on such a race, one of these lags of its timers decides it rightly.
LAGS_S = (0.0002, -0.0002, 0.0007, -0.0007, 0.002, 0.005, 0.015)
_LATEST_TIMER_S = 0.15
_CONCURRENT_S = 0.6


class DivergenceError(AssertionError):
    def __init__(self, commands, text):
        super().__init__(f"After {commands} commands as recorded, {text}")
        self.commands = commands


@dataclass
class _Passage:
    at_s: float
    is_sent: bool
    data: object


class _TraceClock(VirtualClock):
    def __init__(self, trace, lag_s):
        super().__init__()
        self.behind_s = 0.0
        """How far the replay has fallen behind the trace."""
        self._timeouts_s = [ms / 1000 for ms in trace.timeouts_ms]
        self._lag_s = lag_s

    @property
    def trace_s(self):
        return self.now() - self.behind_s

    async def wait(self, wakeup, seconds):
        due_s = self.trace_s + seconds
        at = bisect_left(self._timeouts_s, max(due_s - 0.002, self.trace_s + 0.0005))
        if self._timeouts_s[at:] and self._timeouts_s[at] < due_s + _LATEST_TIMER_S:
            due_s = max(self._timeouts_s[at], due_s - 0.002)
        await super().wait(wakeup, max(due_s - self.trace_s + self._lag_s, seconds / 2))

    async def until(self, trace_s):
        if trace_s > self.trace_s:
            due = asyncio.get_running_loop().create_future()
            self.call_later(trace_s - self.trace_s, lambda: wake(due))
            await due


def received_bytes(trace):
    """With a stand-in of the same length for whatever was left out."""
    return b"".join(_received(event) for event in trace.events if event.direction != "sent")


def _received(event):
    if isinstance(event.data, str):
        return bytes_of(event.data)
    if event.direction == "noise":
        return bytes(event.data)
    if event.data < 10:
        return b"\n" * event.data
    sentence = nmea.encode("PXX", "0" * (event.data - 10))
    return sentence.replace(b"PXX", b"PXY") if event.direction == "bad-checksum" else sentence


def _script(trace):
    """The reads and the commands, in the order that they had."""
    stream, reads = received_bytes(trace), deque(trace.reads)
    at = ms = 0
    for command in (*(each for each in trace.events if each.direction == "sent"), None):
        while reads and (command is None or ms + reads[0][0] <= command.ms):
            gap_ms, size = reads.popleft()
            ms += gap_ms
            yield _Passage(ms / 1000, False, stream[at : at + size])
            at += size
        if command:
            yield _Passage(command.ms / 1000, True, command.data)


class _Player(Transport):
    name = "the trace"

    def __init__(self, trace, clock):
        self.baud, self.sets_baud = trace.baud, trace.sets_baud
        self.character_format = parse_format(trace.framing)
        self.matched = 0
        self.blanked_command = None
        self._script = deque(_script(trace))
        self.commands = deque(each for each in self._script if each.is_sent)
        self._clock, self._timer = clock, None

    async def open(self, sink):
        self._sink, self._main_task = sink, asyncio.current_task()
        self._schedule()

    async def close(self):
        if self._timer:
            self._timer.cancel()

    async def write(self, data):
        blanked = self.blanked_command(data)
        recorded = self._match(spelt(blanked) if blanked else len(data))
        await self._clock.until(recorded.at_s)
        while (passage := self._script.popleft()) is not recorded:
            self._sink.data(passage.data)
        self.matched += 1
        if self._clock.trace_s - recorded.at_s > 0.003:
            self._clock.behind_s = self._clock.now() - recorded.at_s
        self._schedule()

    def _match(self, sent):
        if not self.commands:
            raise DivergenceError(self.matched, f"the driver sent {sent!r}, which the trace lacks.")
        first = self.commands[0]
        # Questions that a driver asks concurrently get their turns in any order.
        if first.data != sent and asyncio.current_task() is not self._main_task:
            near = (each for each in self.commands if each.at_s < first.at_s + _CONCURRENT_S)
            if other := next((each for each in near if each.data == sent), None):
                first.data, other.data = other.data, first.data
        if first.data != sent:
            text = f"the driver sent {sent!r}, but the trace has {first.data!r} at {first.at_s} s."
            raise DivergenceError(self.matched, text)
        return self.commands.popleft()

    def _schedule(self):
        if self._timer:
            self._timer.cancel()
        if self._script and not self._script[0].is_sent:
            self._timer = self._clock.call_later(
                self._script[0].at_s - self._clock.trace_s, self._play
            )

    def _play(self):
        first = self._script[0] if self._script else None
        if first and not first.is_sent and first.at_s <= self._clock.trace_s + 1e-9:
            self._sink.data(self._script.popleft().data)
        self._schedule()


def replay(trace, lags_s=LAGS_S):
    """Raises DivergenceError unless the driver sends the same commands and finds the same."""
    assert trace.ending == "finished", "Only the trace of a check-up that finished can be replayed."
    failures = []
    for lag_s in lags_s:
        with TemporaryDirectory() as home, pytest.MonkeyPatch.context() as patch:
            patch.setenv("GPSCONSOLE_HOME", home)
            clock = _TraceClock(trace, lag_s)
            try:
                clock.run(_replay_once(trace, clock))
                return
            except DivergenceError as error:
                failures.append(error)
    raise max(failures, key=lambda error: error.commands)


async def _replay_once(trace, clock):
    player = _Player(trace, clock)
    session = Session("trace", model=trace.model, baud=trace.baud, clock=clock, transport=player)
    session.line.native_usb = trace.native_usb
    checkup, history_ms = Checkup(session), iter(trace.history_ms)
    player.blanked_command = checkup.recorder.blanked_command
    checkup.recorder.after_history = lambda: clock.until(next(history_ms, 0) / 1000)
    async with session:
        try:
            await checkup.run_at_once()
        except GpsConsoleError as error:
            raise DivergenceError(player.matched, f"the check-up stopped: {error}") from error
    if player.commands:
        raise DivergenceError(player.matched, f"it did not send {player.commands[0].data!r}.")
    found = {key: each.verdict for key, each in checkup.findings.by_key.items()}
    differing = [
        f"{key} was {verdict}, is {found.get(key)}"
        for key, verdict in trace.verdicts.items()
        if found.get(key) != verdict
    ]
    if set(checkup.findings.not_put_back) != set(trace.not_put_back):
        differing.append(f"not put back: {list(checkup.findings.not_put_back)}")
    if differing:
        raise DivergenceError(player.matched, f"the verdicts differ: {'; '.join(differing)}.")
