"""Reads the fields of a command, and raises the result that a bad one gets."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import TypeVar

T = TypeVar("T")


class Result(IntEnum):
    MALFORMED = 0
    UNSUPPORTED = 1
    FAILED = 2
    DONE = 3


class RefusalError(Exception):
    def __init__(self, result: Result) -> None:
        self.result = result


def require(condition: object, otherwise: Result = Result.FAILED) -> None:
    if not condition:
        raise RefusalError(otherwise)


def counted(fields: list[str], count: int) -> list[str]:
    require(len(fields) == count, Result.MALFORMED)
    return fields


def whole(text: str, low: int, high: int) -> int:
    require(re.fullmatch("-?[0-9]+", text), Result.MALFORMED)
    require(low <= int(text) <= high)
    return int(text)


def real(text: str, low: float, high: float) -> float:
    require(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text), Result.MALFORMED)
    require(low <= float(text) <= high)
    return float(text)


def one_of(text: str, meanings: Sequence[T]) -> T:
    """The meaning of a code that counts from 0."""
    return meanings[whole(text, 0, len(meanings) - 1)]
