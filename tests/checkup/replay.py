"""Playing a trace to the driver on the virtual clock, in the place of the receiver.

A command that comes before its recorded time is held until then. While a command is late, nothing
that was received after it is played, so no reply ever comes before its question.
"""

import asyncio
import random
from collections import deque
from tempfile import TemporaryDirectory

import pytest

from gpsconsole.control.checkup.run import Checkup
from gpsconsole.control.session import Session
from gpsconsole.link.transport import Transport
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.simulator.virtual_clock import VirtualClock
from gpsconsole.storage.trace import bytes_of, spelt
from gpsconsole.wire import nmea

# Real timers fire a little late, and a trace does not say by how much. Where a wait ended within
# that jitter of a message, the driver's next step depends on it. So each of these is tried.
TIMER_LAGS_S = (0, 0.001, 0.002, 0.003, 0.005, 0.008, 0.012, 0.02)


class DivergenceError(AssertionError):
    def __init__(self, commands, text):
        super().__init__(f"After {commands} commands as recorded, {text}")
        self.commands = commands


class _LaggingClock(VirtualClock):
    def __init__(self, lag_s):
        super().__init__()
        self._lag_s, self._chance = lag_s, random.Random(1)

    def call_later(self, seconds, callback):
        return self.call_exactly(seconds + self._chance.uniform(0, 2 * self._lag_s), callback)

    def call_exactly(self, seconds, callback):
        return super().call_later(seconds, callback)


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


class Player(Transport):
    name = "the trace"

    def __init__(self, trace, clock):
        self.baud, self.sets_baud = trace.baud, trace.sets_baud
        self.character_format = parse_format(trace.framing)
        self.script = deque(_script(trace))
        self.matched = 0
        self.line = self.blanked_command = None
        self._clock, self._behind_s, self._timer = clock, 0.0, None

    async def open(self, sink):
        self._sink = sink
        self._schedule()

    async def close(self):
        if self._timer:
            self._timer.cancel()

    @property
    def next_command(self):
        return next((each for each in self.script if each[1] == "sent"), None)

    async def write(self, data):
        blanked = self.blanked_command(data)
        sent, recorded = spelt(blanked) if blanked else len(data), self.next_command
        if recorded is None or recorded[2] != sent:
            expected = f"has {recorded[2]!r} at {recorded[0]} s" if recorded else "has no more"
            raise DivergenceError(
                self.matched, f"the driver sent {sent!r}, but the trace {expected}."
            )
        if (early_s := recorded[0] + self._behind_s - self._clock.now()) > 1e-9:
            due = asyncio.Event()
            self._clock.call_exactly(early_s, due.set)
            await due.wait()
        while self.script[0] is not recorded:
            self._sink.data(self.script.popleft()[2])
        self.script.popleft()
        self.matched += 1
        self._behind_s = self._clock.now() - recorded[0]
        self.line._written_at = self._clock.now() + self.line.wire_time(len(data))
        self._schedule()

    def _schedule(self):
        if self._timer:
            self._timer.cancel()
        if self.script and self.script[0][1] == "received":
            wait_s = self.script[0][0] + self._behind_s - self._clock.now()
            self._timer = self._clock.call_exactly(wait_s, self._play)

    def _play(self):
        due_s = self._clock.now() - self._behind_s + 1e-9
        if self.script and self.script[0][1] == "received" and self.script[0][0] <= due_s:
            self._sink.data(self.script.popleft()[2])
        self._schedule()


def _script(trace):
    """Seconds, direction and data of each read and each command, in the order they had."""
    stream, reads = received_bytes(trace), deque(trace.reads)
    at = ms = 0
    for event in (*(each for each in trace.events if each.direction == "sent"), None):
        while reads and (event is None or ms + reads[0][0] <= event.ms):
            gap_ms, size = reads.popleft()
            ms += gap_ms
            yield ms / 1000, "received", stream[at : at + size]
            at += size
        if event:
            yield event.ms / 1000, "sent", event.data


def replay(trace, lags_s=TIMER_LAGS_S):
    """Raises DivergenceError unless the driver sends the same commands and finds the same."""
    assert trace.ending == "finished", "Only the trace of a check-up that finished can be replayed."
    failures = []
    for lag_s in lags_s:
        with TemporaryDirectory() as home, pytest.MonkeyPatch.context() as patch:
            patch.setenv("GPSCONSOLE_HOME", home)
            clock = _LaggingClock(lag_s)
            try:
                clock.run(_replay_once(trace, clock))
                return lag_s
            except DivergenceError as error:
                failures.append(error)
    raise max(failures, key=lambda error: error.commands)


async def _replay_once(trace, clock):
    player = Player(trace, clock)
    session = Session("trace", model=trace.model, baud=trace.baud, clock=clock, transport=player)
    session.line.native_usb = trace.native_usb
    checkup = Checkup(session)
    player.line, player.blanked_command = session.line, checkup.recorder.blanked_command
    async with session:
        try:
            await checkup.run_at_once()
        except GpsConsoleError as error:
            raise DivergenceError(player.matched, f"the check-up stopped: {error}") from error
    if unsent := player.next_command:
        raise DivergenceError(player.matched, f"the driver did not send {unsent[2]!r}.")
    found = checkup.findings
    differing = {
        key: f"{verdict}, now {found.by_key[key].verdict if key in found.by_key else 'absent'}"
        for key, verdict in trace.verdicts.items()
        if key not in found.by_key or found.by_key[key].verdict != verdict
    }
    if differing or list(found.not_put_back) != trace.not_put_back:
        raise DivergenceError(
            player.matched, f"the verdicts differ: {differing or found.not_put_back}"
        )
