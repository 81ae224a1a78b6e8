"""What a driver hands to `control` to be shown and then sent: steps, rounds and jobs."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, Result


class Response(NamedTuple):
    """What came of sending one step. It is never a proof."""

    refusal: str = ""
    """The receiver's reason, if it refused."""
    acknowledgement: str = ""
    """For a setting that cannot be read back: what the receiver said to the command."""
    note: str = ""
    """Anything else that the user should know, such as a speed that was not expected."""


UNACKNOWLEDGED = Response(acknowledgement="The receiver did not acknowledge it.")


class Step(NamedTuple):
    text: str
    data: bytes
    """Empty where the bytes depend on something that has not been read yet."""
    keys: tuple[str, ...] = ()
    """The settings that it changes."""
    perform: Callable[[], Awaitable[Response | None]] | None = None
    """For a step that is more than a write of `data`."""
    warning: str = ""
    """What the user should know before it is sent."""
    moves_line: bool = False
    """It may change the speed or the framing. It is then finished despite one interruption, or our
    end of the line would not follow the receiver."""


Round = list[Step]
"""Steps that are sent together, and proved before the next round is sent."""


class Job(NamedTuple):
    """An action that has been checked and is ready to run."""

    steps: list[Step]
    run: Callable[[], Awaitable[list[Result]]]
    erases: str = ""
    """What is lost, in words. If anything is, the user is asked first."""
    resets: bool = False
    """Settings may be different afterwards."""
    keeps_for_undo: tuple[str, ...] = ()
    """The settings that go into the history first."""
    moves_line: bool = False
    """As for a step."""


def restart_result(mode: Value, seen: bool, unseen: str, note: str = "") -> Result:
    """`unseen` is the reason to give if no restart was seen."""
    if seen:
        reason = f"The receiver restarted. {note}".strip()
        return Result("restart", mode, mode, Outcome.OBSERVED, reason)
    return Result("restart", mode, None, Outcome.UNCONFIRMED, f"{unseen} {note}".strip())


def self_test_result(faults: list[str] | None, remark: str = "") -> Result:
    if faults is None:
        return Result("self_test", "pass", None, Outcome.NO_REPLY, "No test result came.")
    if faults:
        return Result("self_test", "pass", ", ".join(faults), Outcome.MISMATCH, remark)
    return Result("self_test", "pass", "pass", Outcome.VERIFIED)


def unanswered(key: str, wanted: Value | None = None) -> list[Result]:
    return [Result(key, wanted, None, Outcome.NO_REPLY, "The receiver did not answer.")]
