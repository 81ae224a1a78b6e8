"""A device that is none of our receivers: it says the same each second, or echoes."""

import math
import random

from gpsconsole.simulator.line import Line
from tests.rig import Rig


class Talker:
    def __init__(self, burst, baud, echoes=False):
        self.baud, self._burst, self._echoes = baud, burst, echoes
        self._line, self._next = Line(random.Random(1)), 0.3 if burst else math.inf
        self._now = 0

    def receive(self, data, host_baud):
        if self._echoes:
            self._line.put(data, host_baud, self._now)

    def advance(self, now, host_baud):
        self._now = now
        while self._next <= now:
            self._line.put(self._burst, self.baud, self._next)
            self._next += 1
        return self._line.take(now, host_baud)

    def next_due(self):
        return min(self._next, self._line.next_due())


def rig_with(device):
    rig = Rig("gn80")
    rig.wire.device = device
    return rig
