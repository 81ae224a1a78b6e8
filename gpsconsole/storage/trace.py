"""The file that a check-up's trace is kept in. Its times are milliseconds since the start."""

import json
import re
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field, StringConstraints

from gpsconsole.host.output import Output, write_output

SIZE_LIMIT = 50_000_000  # bytes; a few minutes of a full line at 460800 baud
_ROWS = {"events": 1, "reads": 40, "timeouts_ms": 40, "history_ms": 40}
"""For each long list, how many of its items go on one line."""
_TEXT = r"\$[ -~\r\n]*|(?:[#<][\t -~\r\n]*|[-A-Z0-9. \r\n]+)\n"
_Data = Annotated[str, StringConstraints(pattern=f"^({_TEXT}|([0-9a-f]{{2}})+)$")]
_Count = Annotated[int, Field(ge=0, le=SIZE_LIMIT)]
Direction = Literal["sent", "received", "bad-checksum", "noise"]
Ending = Literal["finished", "interrupted", "line lost"]


class Event(NamedTuple):
    ms: _Count
    """For what was received, when its last byte came."""
    direction: Direction
    data: _Data | _Count
    """Lines as text, other bytes in hex, or only the number of bytes that are left out."""


class Trace(BaseModel):
    format: Literal["gpsconsole trace"]
    version: Literal[1]
    origin: Literal["simulator", "port"]
    program: str
    """The version of gpsconsole that made it."""
    model: str
    product: str | None
    firmware: str | None
    baud: int | None
    framing: str
    sets_baud: bool
    native_usb: bool
    ending: Ending
    verdicts: dict[str, str]
    not_put_back: list[str]
    events: list[Event]
    reads: list[tuple[_Count, _Count]]
    """The pieces in which the port gave the received bytes: ms since the last one, and size."""
    timeouts_ms: list[_Count]
    """When each wait of the driver ran out. A replay needs it, as real timers fire late."""
    history_ms: list[_Count]
    """When the work went on after each write to the history."""


def spelt(data: bytes) -> str:
    """As an event holds it."""
    return data.decode() if re.fullmatch(_TEXT, data.decode("latin-1")) else data.hex()


def write_trace(output: Output, trace: Trace) -> None:
    """JSON with one event on each line, so that people can read it."""
    members = []
    for name, value in trace.model_dump(mode="json").items():
        text = json.dumps(value, indent=1)
        if value and name in _ROWS:
            rows = (value[at : at + _ROWS[name]] for at in range(0, len(value), _ROWS[name]))
            lines = (json.dumps(row, separators=(",", ":"))[1:-1] for row in rows)
            text = "[\n" + ",\n".join(lines) + "\n]"
        members.append(f'"{name}": {text}')
    write_output(output, ("{\n" + ",\n".join(members) + "\n}\n").encode())
