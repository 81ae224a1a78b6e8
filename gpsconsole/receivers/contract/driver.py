"""What a receiver's driver offers. A driver only reads and sends; `control` judges."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract import abilities
from gpsconsole.receivers.contract.conversation import Conversation
from gpsconsole.receivers.contract.fix_rates import rates_after
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Job, Round


@dataclass(frozen=True)
class Request:
    """How far a read should go."""

    disturb: bool = False
    """The output may be interrupted to get at a setting."""
    thorough: bool = False
    """Wait as long as it takes to be sure that a message is off."""
    expect: Values | None = None
    """What a plan wants, which tells how long a message is worth waiting for."""


class Driver:
    """The driver of a receiver that we only watch. A family overrides what it can do."""

    almanac: abilities.AlmanacTransfer | None = None
    backup: abilities.Backup | None = None
    budget: abilities.LineBudget | None = None
    corrections: abilities.CorrectionsInput | None = None
    modes: abilities.Modes | None = None
    polling: abilities.Polling | None = None
    storage: abilities.Storage | None = None
    actions: Mapping[str, Callable[[Values], Job]] = {}
    """For each declared action: check its arguments and work out its commands, sending nothing."""
    exact: Mapping[str, str] = {}
    """During an undo: the `Reading.raw` of some keys, which `plan` must write for their values."""
    offers = ""
    """The driver's own note of what this firmware has. It is kept for the next connection, where it
    may spare `identify` some questions once the firmware is seen to be the same."""
    detection_reply = b""
    """`Identity.reply`, until it has been used."""

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = Conversation(model, line, progress)

    async def identify(self) -> Model | None:
        """The model, narrowed to what this firmware and port have. None if nothing answers.

        Every piece of work begins with this, so ask only for what is not known already.
        """
        return self.conversation.model

    async def read_nameplate(self) -> None:
        """Put only the product, firmware and serial number into the status, if that is quicker."""
        await self.identify()

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        """A reading for each key, and for any other that came with it."""
        return {}

    def plan(self, changes: Values, current: Values) -> list[Round]:
        """The commands, in a safe order. Raises InputError for changes that cannot be made."""
        return []

    def check(self, wanted: Values) -> None:
        """Raise InputError for values that cannot go together, whatever the receiver has now."""

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        """The keys that mean nothing in the state that `wanted` leads to, and why."""
        return {}

    def unfit_values(self, wanted: Values) -> dict[str, str]:
        """The keys whose values `plan` would refuse, and why. A foreign profile skips them."""
        return {}

    def prefer_plain(self, wanted: Values) -> Values:
        """For a profile: the same values, with each under its plain key only, where it has one."""
        return wanted

    def written_with(self, keys: Collection[str]) -> set[str]:
        """The settings that are written again, unchanged, whenever one of `keys` is."""
        return set()

    def changed_by(self, keys: Collection[str]) -> set[str]:
        """The settings that may change by themselves when one of `keys` does."""
        return set()

    def other_names(self, keys: Collection[str]) -> set[str]:
        """The other keys under which these same values can be read, in whole or in part."""
        return set()

    def side_effects(self, changes: Values, current: Values) -> dict[str, Value]:
        """The new values of the settings in `changed_by` and `other_names`, if foreseeable."""
        return rates_after(changes, current)
