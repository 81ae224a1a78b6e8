"""A list of callbacks, so that a lower layer can tell a higher one without knowing it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Signal(Generic[T]):
    def __init__(self) -> None:
        self._listeners: tuple[Callable[[T], object], ...] = ()

    def add(self, listener: Callable[[T], object]) -> None:
        self._listeners += (listener,)

    def remove(self, listener: Callable[[T], object]) -> None:
        self._listeners = tuple(each for each in self._listeners if each != listener)

    @contextmanager
    def calling(self, listener: Callable[[T], object]) -> Iterator[None]:
        self.add(listener)
        try:
            yield
        finally:
            self.remove(listener)

    def send(self, value: T) -> None:
        for listener in self._listeners:
            listener(value)


class Progress(NamedTuple):
    text: str
    fraction: float | None = None
