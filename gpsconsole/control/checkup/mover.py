"""Bringing some settings to new values: together at first, then alone those that failed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gpsconsole.control.checkup.recorder import Exchange, Recorder
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.history import PendingEntry
from gpsconsole.control.settings.plan import Plan, require_same_receiver
from gpsconsole.control.settings.proof import Proof
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Result

_MOST_UNANSWERED = 3
_ONLY_ALONE = "It works alone, but not in one command with other settings."


class Move(NamedTuple):
    result: Result
    exchange: Exchange


class _NoEntry(PendingEntry):
    """The check-up's one entry has all the old values already."""

    def keep(self, old: Mapping[str, Value | None], new: Values) -> None:
        pass


class Mover:
    def __init__(self, session: Session, recorder: Recorder, problems: list[str]) -> None:
        """What could not be put back of the receiver's mode is added to `problems`."""
        self.unsure: dict[str, Value | None] = {}
        """Each setting that has been sent, with its value where that is known.

        The caller removes those that it has seen to be back.
        """
        self.sent_any = False
        self.exact: dict[str, str] = {}
        """The stored form of each old value that has several, for putting it back."""
        self.units_seen = session.units_seen
        self._session = session
        self._recorder = recorder
        self._problems = problems
        self._unanswered = 0
        self._sent_with: dict[str, tuple[str, ...]] = {}

    @property
    def gave_up(self) -> bool:
        """The receiver has stopped answering."""
        return self._unanswered >= _MOST_UNANSWERED

    async def move(self, values: Values, force: bool) -> dict[str, Move]:
        """Send and prove the values. One can spoil a command, so each failure is retried alone."""
        if not values:
            return {}
        together = await self._prove(values, force)
        moves, sent_with = dict(together), dict(self._sent_with)
        for key in [key for key, move in together.items() if move.result.outcome.failed]:
            if not self.gave_up:
                alone = (await self._prove({key: values[key]}, force))[key]
                if alone.exchange.sent or not alone.result.outcome.failed:
                    moves[key] = alone
        if force:
            return moves
        spoilers = {key for key, move in moves.items() if move.result.outcome.failed}
        for key, first in together.items():
            was_refused = first.result.outcome in (Outcome.MISMATCH, Outcome.REJECTED)
            others = set(sent_with.get(key, ())) - {key}
            if moves[key].result.outcome is Outcome.UNCHANGED and key in sent_with:
                # The first try worked, and only its read-back was lost.
                moves[key] = Move(replace(moves[key].result, outcome=Outcome.VERIFIED), Exchange())
            elif key not in spoilers and was_refused and others and not others & spoilers:
                moves[key] = first._replace(result=replace(first.result, reason=_ONLY_ALONE))
        return moves

    async def _prove(self, values: Values, force: bool) -> dict[str, Move]:
        session, recorder, plans = self._session, self._recorder, list[int]()

        def on_plan(plan: Plan) -> None:
            plans.append(recorder.position)
            self._sent_with |= {key: step.keys for step in plan.steps for key in step.keys}

        began, entry, problems = recorder.position, _NoEntry(session, ""), list[str]()
        exact = {key: raw for key, raw in self.exact.items() if force and key in values}
        proof = Proof(session, values, entry, force=force, on_plan=on_plan, exact=exact)
        try:
            async with session.working() as problems:
                require_same_receiver(session, self.units_seen)
                await proof.run()
        except GpsConsoleError as error:
            proof.abandon(error.without_hint)
        finally:
            self._problems += problems
            self.sent_any |= bool(proof.sent)
            for key in values:
                if key in proof.sent or key in self.unsure:
                    self.unsure[key] = proof.results[key].actual if key in proof.results else None
        results = proof.results
        answered = any(each.actual is not None for each in results.values())
        self._unanswered = 0 if answered else self._unanswered + 1

        def exchange(key: str) -> Exchange:
            if not results[key].outcome.failed:
                return Exchange()
            with_output = session.model.by_key[key].proof == "output"
            return recorder.exchange_since(plans[0] if plans else began, with_output)

        return {key: Move(results[key], exchange(key)) for key in values}
