"""What a piece of work came to."""

from dataclasses import dataclass, field

from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, Result


@dataclass
class Report:
    results: list[Result] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """What went wrong beside the results. Each has also gone out as a notice."""
    lost: dict[str, Value] = field(default_factory=dict)
    """The old values of settings that a restart took."""
    taken: list[str] = field(default_factory=list)
    """The settings that are, or may be, different from before."""
    no_receiver: str = ""
    """The diagnosis, when nothing at all was heard."""

    @property
    def failed(self) -> bool:
        return bool(self.problems) or any(result.outcome.failed for result in self.results)

    @property
    def failed_halfway(self) -> bool:
        """Then a roll-back is worth offering."""
        return self.failed and bool(self.taken)

    def taken_by_proof(self) -> tuple[list[str], list[str]]:
        """Of `taken`, the settings that were proved, and the others."""
        proved = {each.key for each in self.results if each.outcome.proved}
        return [k for k in self.taken if k in proved], [k for k in self.taken if k not in proved]

    @property
    def exit_code(self) -> int:
        if self.no_receiver:
            return 3
        if self.failed:
            return 1
        return 4 if any(each.outcome is Outcome.UNCONFIRMED for each in self.results) else 0
