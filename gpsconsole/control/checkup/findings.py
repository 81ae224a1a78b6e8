"""What a check-up came to."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gpsconsole.control.checkup.recorder import Exchange
from gpsconsole.model.kinds import Value
from gpsconsole.storage.trace import Ending

Verdict = Literal["working", "failed", "unconfirmed", "left-out", "not-offered"]


class Finding(NamedTuple):
    key: str
    verdict: Verdict
    reason: str = ""
    old: Value | None = None
    tried: Value | None = None
    exchange: Exchange = Exchange()
    """Only for one that failed."""


class NotPutBack(NamedTuple):
    old: Value
    now: Value | None
    """None where that is not known."""


@dataclass
class Findings:
    by_key: dict[str, Finding] = field(default_factory=dict)
    not_put_back: dict[str, NotPutBack] = field(default_factory=dict)
    """The settings that are, or may be, different from before."""
    problems: list[str] = field(default_factory=list)
    """What went wrong beside single settings."""
    changed_any: bool = False
    ending: Ending = "finished"

    @property
    def verdict(self) -> Literal["pass", "fail", "unconfirmed"]:
        verdicts = {each.verdict for each in self.by_key.values()}
        if "failed" in verdicts or self.not_put_back or self.problems:
            return "fail"
        is_whole = "working" in verdicts and self.ending == "finished"
        return "pass" if is_whole and "unconfirmed" not in verdicts else "unconfirmed"

    @property
    def exit_code(self) -> int:
        return {"pass": 0, "fail": 1, "unconfirmed": 4}[self.verdict]
