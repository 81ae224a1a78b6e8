"""Tables for short fields, such as an elevation or a DOP, which have few possible values."""

from collections.abc import Callable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")
_MOST_ENTRIES = 2000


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
