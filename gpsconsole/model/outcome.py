"""What was read from a receiver, and what became of a change."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import NamedTuple

from gpsconsole.model.kinds import Value


class Outcome(StrEnum):
    UNCHANGED = "unchanged"
    """The receiver already had the value; nothing was written."""
    VERIFIED = "verified"
    """The receiver reported the value back."""
    OBSERVED = "observed"
    """No query exists, but the effect was seen in the receiver's output."""
    UNCONFIRMED = "unconfirmed"
    """Sent, and nothing can confirm it now."""
    MISMATCH = "mismatch"
    """The receiver reports or shows something else."""
    REJECTED = "rejected"
    """The receiver refused."""
    NO_REPLY = "no-reply"
    """The read-back went unanswered after retries."""

    @property
    def proved(self) -> bool:
        return self in (Outcome.UNCHANGED, Outcome.VERIFIED, Outcome.OBSERVED)

    @property
    def failed(self) -> bool:
        return not self.proved and self is not Outcome.UNCONFIRMED


@dataclass(frozen=True)
class Result:
    """What became of one change. Read the fields by name: more may be added."""

    key: str
    wanted: Value | None
    actual: Value | None
    """What the receiver has now; None where that is not known."""
    outcome: Outcome
    reason: str = ""


def result_as_json(result: Result) -> dict[str, object]:
    return {**asdict(result), "reason": result.reason or None}


class Reading(NamedTuple):
    """A setting as it was read. Without a value, `note` says why."""

    value: Value | None
    note: str = ""
    answered: bool = True
    """False when the question went unanswered."""
    live: bool = False
    """Seen in the running output, so that it cannot be an old reply."""
    guess: Value | None = None
    """What the value probably is, where it is not known. Show it as a guess; never use it."""
    hidden: bool = False
    """It can be read, but only by disturbing the receiver's output."""
    not_in_force: bool = False
    """The value is held but has no effect yet, or will not stay. Asking for it is thus a change."""
    raw: str | None = None
    """The exact stored form, where several forms read as this value. Undo writes it back."""


class Fact(NamedTuple):
    """Something that a receiver says about itself, in words."""

    group: str
    label: str
    text: str
    warning: bool = False


def values_of(readings: Mapping[str, Reading]) -> dict[str, Value]:
    return {key: each.value for key, each in readings.items() if each.value is not None}


def by_reason(reasons: Mapping[str, str]) -> list[tuple[str, list[str]]]:
    """Each reason once, with the keys that it holds for."""
    distinct = dict.fromkeys(reasons.values())
    return [(why, [key for key in reasons if reasons[key] == why]) for why in distinct]
