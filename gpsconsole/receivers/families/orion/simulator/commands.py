"""The Orion's input: lines out of bytes, fields out of lines, and its error codes.

Section 5 of the manual names the codes, but shows a cause only for 3 and 6. Which fault earns
which of the others is inferred from their names.
"""

import re
from collections.abc import Iterator
from enum import IntEnum

from gpsconsole.wire.nmea import checksum

LONGEST_LINE = 128  # section 2.3; taken to include the `$` and the line end


class Fault(IntEnum):
    FORM = 1
    PREFIX = 2
    COMMAND = 3
    SECTION = 4
    PARAMETER = 5
    CHECKSUM = 6
    MESSAGE = 7


class RefusalError(Exception):
    """The command is answered with ERR, and changes nothing."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault.name)
        self.fault = fault


class LineReader:
    """Every `$` begins a line afresh, so no noise can spoil the command after it."""

    def __init__(self) -> None:
        self._line = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The lines that `data` completes. Only CR LF completes one (section 2.2)."""
        *ended, rest = (self._line + data).split(b"\n")
        rest = _from_last_dollar(rest)
        # Of an overlong line, keep enough to know that it is too long, and how it ends.
        self._line = rest if len(rest) <= LONGEST_LINE else rest[:LONGEST_LINE] + rest[-1:]
        return (line + b"\n" for line in map(_from_last_dollar, ended) if line.endswith(b"\r"))


def command_fields(line: bytes) -> list[str]:
    """The fields after `$PUNV,`: at least one."""
    if len(line) > LONGEST_LINE:
        raise RefusalError(Fault.FORM)
    body, star, given = line[1:-2].rpartition(b"*")
    if not star or given not in (b"cc", b"%02X" % checksum(body)):
        raise RefusalError(Fault.CHECKSUM)
    if re.search(rb"[^ -~]|\*", body):
        raise RefusalError(Fault.MESSAGE)
    prefix, *fields = body.decode().split(",")
    if prefix != "PUNV":
        raise RefusalError(Fault.PREFIX)
    if not fields:
        raise RefusalError(Fault.FORM)
    return fields


def counted(fields: list[str], count: int) -> list[str]:
    if len(fields) != count:
        raise RefusalError(Fault.FORM)
    return fields


def require(legal: object) -> None:
    if not legal:
        raise RefusalError(Fault.PARAMETER)


def whole(text: str, low: int, high: int) -> int:
    require(re.fullmatch(r"-?\d+", text) and low <= int(text) <= high)
    return int(text)


def real(text: str, low: float, high: float) -> float:
    require(re.fullmatch(r"-?\d+(\.\d+)?", text) and low <= float(text) <= high)
    return float(text)


def _from_last_dollar(data: bytes) -> bytes:
    return data[data.rindex(b"$") :] if b"$" in data else b""
