"""What was last found on each adapter, so that the next connection can try that first.

It is only ever a hint. A file that cannot be read or written costs some seconds and nothing else.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gpsconsole.host.files import read_whole, write_private
from gpsconsole.host.places import state_folder
from gpsconsole.model.errors import GpsConsoleError

VERSION = 1
_MOST_KEPT = 50


class LastSeen(NamedTuple):
    model: str
    baud: int
    """0 for a source without a speed."""
    framing: str
    offers: str
    """The driver's own note of what that firmware has: `Driver.offers`."""


def _path() -> Path:
    return state_folder() / "adapters.json"


def _load() -> dict[str, Any] | None:
    """None if a later release wrote the file."""
    try:
        stored = json.loads(read_whole(_path(), "list of adapters"))
        return dict(stored["adapters"]) if stored["version"] == VERSION else None
    except (GpsConsoleError, ValueError, LookupError, TypeError, RecursionError):
        return {}


def recall(adapter: str) -> LastSeen | None:
    with suppress(LookupError, TypeError):
        seen = LastSeen(**(_load() or {})[adapter])
        if list(map(type, seen)) == [str, int, str, str] and 0 <= seen.baud <= 12_000_000:
            return seen
    return None


def remember(adapter: str, seen: LastSeen) -> None:
    known = _load()
    if known is not None and known.pop(adapter, None) != seen._asdict():
        latest = dict([*known.items(), (adapter, seen._asdict())][-_MOST_KEPT:])
        with suppress(GpsConsoleError):
            write_private(_path(), json.dumps({"version": VERSION, "adapters": latest}).encode())
