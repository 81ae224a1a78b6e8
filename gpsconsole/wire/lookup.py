"""Tables for short fields, such as an elevation or a DOP, which have few possible values."""

from collections.abc import Callable, Iterable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")
_MOST_ENTRIES = 2000


def learn(table: dict[K, V], function: Callable[[K], V], keys: Iterable[K]) -> None:
    """Add these keys to a plain dict, which is twice as quick as a Lookup in the hottest loops."""
    if len(table) >= _MOST_ENTRIES:
        table.clear()
    table.update({key: function(key) for key in keys if key not in table})


class Lookup(dict[K, V]):
    """A function's results by its argument. Indexing it costs a fraction of a call."""

    def __init__(self, function: Callable[[K], V]) -> None:
        self._function = function

    def __missing__(self, key: K) -> V:
        value = self._function(key)
        if len(self) >= _MOST_ENTRIES:
            self.clear()
        if not isinstance(key, str) or len(key) <= 12:
            self[key] = value
        return value
