"""A job that needs binary mode, whichever mode the receiver is in."""

from collections.abc import Awaitable, Callable

from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Result
from gpsconsole.receivers.contract.steps import Job, Step, unanswered
from gpsconsole.receivers.families.zodiac.modes import NEEDS_EIGHT_BITS
from gpsconsole.receivers.families.zodiac.planning import with_visit
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit


def in_binary(
    unit: ZodiacUnit, key: str, step: Step, work: Callable[[], Awaitable[list[Result]]]
) -> Job:
    """`key` names the result if the receiver does not switch."""
    if not unit.modes.can_use_binary:
        raise InputError(NEEDS_EIGHT_BITS)

    async def run() -> list[Result]:
        return await work() if await unit.modes.visit_binary() else unanswered(key)

    return Job(with_visit(unit, [step]), run)
