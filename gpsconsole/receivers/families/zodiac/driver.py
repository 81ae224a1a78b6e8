"""Reading and changing a Zodiac's settings."""

from collections.abc import Collection
from functools import partial

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Round
from gpsconsole.receivers.families.zodiac import abilities, actions, planning
from gpsconsole.receivers.families.zodiac.blocks import BLOCKS, FILTERING
from gpsconsole.receivers.families.zodiac.budget import Budget
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.families.zodiac.output import MESSAGE_OF
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit, other_mode


class Zodiac(Driver):
    conversation: ZodiacConversation

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = ZodiacConversation(model, line, progress)
        self._unit = unit = ZodiacUnit(self.conversation)
        self.modes = unit.modes
        self.almanac = abilities.AlmanacReport(unit)
        self.budget = Budget(unit)
        self.corrections = abilities.Corrections(unit)
        self.polling = abilities.SkyPolling(self.conversation)
        self.actions = {name: partial(prepare, unit) for name, prepare in actions.JOBS.items()}

    async def identify(self) -> Model | None:
        return self._unit.model if await self._unit.identify() else None

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        return await self._unit.read(keys, request)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        return planning.plan(self._unit, changes, current)

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        return other_mode(wanted, str(wanted.get("protocol", self._unit.modes.home)))

    def written_with(self, keys: Collection[str]) -> set[str]:
        together = [group for group in BLOCKS.values() if any(key in keys for key in group)]
        return {key for group in together for key in group if key != FILTERING}

    def changed_by(self, keys: Collection[str]) -> set[str]:
        """A change of protocol may reset the rates of either protocol."""
        return set(MESSAGE_OF) if "protocol" in keys else set()


DRIVER = Zodiac
