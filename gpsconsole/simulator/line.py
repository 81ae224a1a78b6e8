"""One direction of a serial line: bytes take their time, and a wrong speed makes them noise."""

import math
import random
from collections import deque
from typing import NamedTuple

BITS_PER_BYTE = 10
_LONGEST_WAIT_S = 0.1  # a long message trickles out, as it does from a UART
_NOISE = bytes((0x00, 0x00, 0x06, 0x18, 0x1E, 0x60, 0x66, 0x78, 0x7E, 0x80, 0x86, 0x98, 0x9E))
_NOISE += bytes((0xE0, 0xE6, 0xF8, 0xFE, 0xFF))


class _Run(NamedTuple):
    start: float
    data: bytes
    baud: int


class Line:
    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._runs: deque[_Run] = deque()
        self.free_at = 0.0

    def put(self, data: bytes, baud: int, now: float) -> None:
        start = max(now, self.free_at)
        self._runs.append(_Run(start, data, baud))
        self.free_at = start + len(data) * BITS_PER_BYTE / baud

    def cut(self, now: float) -> None:
        """Drop whatever has not left by `now`."""
        kept = [run._replace(data=run.data[: _sent(run, now)]) for run in self._runs]
        self._runs = deque(run for run in kept if run.data)
        self.free_at = now

    def next_due(self) -> float:
        if not self._runs:
            return math.inf
        start, data, baud = self._runs[0]
        count = min(len(data), max(1, int(_LONGEST_WAIT_S * baud / BITS_PER_BYTE)))
        return start + count * BITS_PER_BYTE / baud

    def take(self, now: float, listener_baud: int) -> bytes:
        """What a UART set to `listener_baud` has received by `now`."""
        heard = bytearray()
        while self._runs and (count := _sent(self._runs[0], now)):
            start, data, baud = self._runs.popleft()
            if count < len(data):
                self._runs.appendleft(
                    _Run(start + count * BITS_PER_BYTE / baud, data[count:], baud)
                )
            if baud == listener_baud:
                heard += data[:count]
            else:
                # A faster listener makes at most one byte of each falling edge.
                length = math.ceil(count * min(listener_baud / baud, 3))
                heard += bytes(self._chance.choices(_NOISE, k=length))
        return bytes(heard)


def _sent(run: _Run, now: float) -> int:
    return max(0, min(len(run.data), int((now - run.start) * run.baud / BITS_PER_BYTE + 1e-3)))
