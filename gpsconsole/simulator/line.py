"""One direction of a serial line: bytes take their time, and a wrong setting garbles them."""

import math
import random
from collections import deque
from typing import NamedTuple

from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat

_USB_BYTES_PER_S = 1_000_000  # full-speed USB
_LONGEST_WAIT_S = 0.1  # a long message trickles out, as it does from a UART
_NOISE = bytes((0x00, 0x00, 0x06, 0x18, 0x1E, 0x60, 0x66, 0x78, 0x7E, 0x80, 0x86, 0x98, 0x9E))
_NOISE += bytes((0xE0, 0xE6, 0xF8, 0xFE, 0xFF))


class _Run(NamedTuple):
    """Bytes that follow each other without a pause."""

    start: float
    data: bytes
    baud: int | None
    form: CharacterFormat

    @property
    def byte_s(self) -> float:
        return self.form.bits / self.baud if self.baud else 1 / _USB_BYTES_PER_S

    def sent_by(self, now: float) -> int:
        return max(0, min(len(self.data), int((now - self.start) / self.byte_s + 1e-3)))


class Line:
    def __init__(self, chance: random.Random, drops_errors: bool = False) -> None:
        """With `drops_errors`, the listener discards characters with a bad parity or stop bit.

        A receiver's firmware may do so. A host's port, as we open it, passes them on.
        """
        self._chance = chance
        self._drops_errors = drops_errors
        self._runs: deque[_Run] = deque()
        self.free_at = 0.0

    def put(
        self, data: bytes, baud: int | None, now: float, form: CharacterFormat = FORMAT_8N1
    ) -> None:
        """A `baud` of None is native USB: fast, and whole at any setting of the listener."""
        run = _Run(max(now, self.free_at), data, baud, form)
        self._runs.append(run)
        self.free_at = run.start + len(data) * run.byte_s

    def cut(self, now: float) -> None:
        """Drop whatever has not left by `now`."""
        kept = [run._replace(data=run.data[: run.sent_by(now)]) for run in self._runs]
        self._runs = deque(run for run in kept if run.data)
        self.free_at = now

    def next_due(self) -> float:
        if not self._runs:
            return math.inf
        run = self._runs[0]
        count = min(len(run.data), max(1, int(_LONGEST_WAIT_S / run.byte_s + 1e-6)))
        return run.start + count * run.byte_s

    def take(self, now: float, baud: int, form: CharacterFormat = FORMAT_8N1) -> bytes:
        """What a UART set to `baud` and `form` has received by `now`."""
        heard = bytearray()
        while self._runs and (count := self._runs[0].sent_by(now)):
            run = self._runs.popleft()
            if count < len(run.data):
                rest = _Run(run.start + count * run.byte_s, run.data[count:], run.baud, run.form)
                self._runs.appendleft(rest)
            if run.baud is None or (run.baud == baud and run.form == form == FORMAT_8N1):
                heard += run.data[:count]
            elif run.baud == baud:
                heard += _sample(_levels(run.data[:count], run.form), form, self._drops_errors)
            else:
                # A faster listener makes at most one byte of each falling edge.
                length = math.ceil(count * min(baud / run.baud, 3))
                heard += bytes(self._chance.choices(_NOISE, k=length))
        return bytes(heard)


def _character(byte: int, form: CharacterFormat) -> str:
    """The start bit, the data bits with the lowest first, the parity bit and one stop bit."""
    data = f"{byte:08b}"[::-1][: form.data_bits]
    odd = data.count("1") % 2
    return "0" + data + {"N": "", "E": str(odd), "O": str(1 - odd)}[form.parity] + "1"


def _levels(data: bytes, form: CharacterFormat) -> str:
    """The level of the wire in each bit time, and then some idle time."""
    return "".join(_character(byte, form).ljust(form.bits, "1") for byte in data) + "1" * 12


def _sample(levels: str, form: CharacterFormat, drops_errors: bool) -> bytes:
    """What a UART makes of `levels`. It starts at a falling edge and checks one stop bit."""
    heard, length, start = bytearray(), len(_character(0, form)), 0
    while True:
        character = levels[start : start + length]
        byte = int(character[form.data_bits : 0 : -1], 2)
        if not drops_errors or character == _character(byte, form):
            heard.append(byte)
        start = levels.find("10", start + length - 1) + 1
        if not start:
            return bytes(heard)
