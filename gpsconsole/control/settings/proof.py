"""Sending a plan round by round, and judging each setting by what is read back.

The rules are numbered as under "How a change is proved" in docs/architecture.md.
"""

import math
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from dataclasses import replace

from gpsconsole.control.connection.interruption import despite_one_interruption
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.settings import plan as planning
from gpsconsole.control.settings.history import PendingEntry, just_replaced
from gpsconsole.control.settings.reading import is_overwritten, read_surely, was_lost
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Reading, Result, values_of
from gpsconsole.receivers.contract.abilities import Places
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import Response, Round, Step

_UNREAD = "Not sent: the receiver did not answer when it was read."
_OLD_OUTPUT_STAYS = "Not sent: the new output did not start, so the old one stays on."
_PROVED_BUT = "It was proved, but then"
_MOST_CONFIRMATIONS = 3
_OVERWRITTEN = "Each 3D fix overwrites this, so it holds only while there is none."


class Proof:
    def __init__(
        self,
        session: Session,
        wanted: Values,
        entry: PendingEntry,
        *,
        force: bool,
        save: bool = False,
        on_plan: Callable[[planning.Plan], object] = lambda plan: None,
        restore: Places | None = None,
        exact: Mapping[str, str] | None = None,
        vet: Callable[[Mapping[str, Reading]], Awaitable[None]] | None = None,
    ) -> None:
        """The last three are for an undo. `vet` sees the first read, and may raise to stop it."""
        self.wanted = wanted
        self.entry = entry
        self.results: dict[str, Result] = {}
        self.sent: list[str] = []
        self.notes: list[str] = []
        self.lasting_notes: tuple[str, ...] = ()
        self.warnings: tuple[str, ...] = ()
        """What else the commands may change, even if the receiver does not take what was asked."""
        self._session = session
        self._force = force
        self._save, self._restore = save, restore
        self._on_plan = on_plan
        self._exact, self._vet = exact or {}, vet
        self._read_at: dict[str, float] = {}
        self._sent_at = -math.inf
        self._before: dict[str, Reading] = {}
        self._responses: dict[str, Response] = {}

    @property
    def taken(self) -> list[str]:
        """The keys that are, or may be, different from before."""
        return [key for key in self.wanted if key in self.sent and not self._is_as_before(key)]

    def _is_as_before(self, key: str) -> bool:
        actual, now = self.results[key].actual, self._session.readings.get(key)
        if actual is None or actual != self._old(key) or self.results[key].outcome.proved:
            return False
        return now is None or now.raw == self._before[key].raw

    async def run(self) -> None:
        """For use inside `Session.working`. Afterwards each wanted key has a result."""
        session = self._session
        self._read_at = dict.fromkeys(self.wanted, session.clock.now())
        session.driver.exact = self._exact
        try:
            await self._read_first()
            if self._vet and self._undecided():
                await self._vet(self._before)
            # The second pass is for a value that only an old reply made look right.
            for _ in range(2):
                if todo := self._undecided():
                    await self._pass(todo)
            self._give_up(self._undecided(), "Its replies keep changing.")
            await self.confirm(since=self._sent_at)
        finally:
            session.driver.exact = {}

    async def confirm(self, since: float, in_doubt: bool = False) -> bool:
        """Rule 9: read again what was proved before the time `since`, or before a restart.

        False if any of it no longer holds, which its result then says. `in_doubt`, as after a
        silence or a loss, it reads whatever a restart would take.
        """
        session, holds = self._session, True
        in_doubt = in_doubt or any(r.outcome is Outcome.NO_REPLY for r in self.results.values())
        for _ in range(_MOST_CONFIRMATIONS):  # a restart may come in the middle of one
            asked_at, restarted_at = session.clock.now(), session.status.restarted_at
            restarted = any(self._read_at[key] < restarted_at for key in self.results)
            since = math.inf if in_doubt else max(since, restarted_at)
            due = [
                each
                for key, each in self.results.items()
                if self._read_at[key] < since
                and (restarted or _could_vanish(session, key, only_unseen=not in_doubt))
            ]
            lost = await find_no_longer_in_force(session, due, disturb=restarted)
            self._read_at |= {each.key: asked_at for each in due}
            self._revise(lost)
            holds, in_doubt = holds and not lost, bool(lost)
            if not lost and session.status.restarted_at == restarted_at:
                break
        return holds

    def doubt_what_is_unsaved(self, why: str) -> None:
        """The line has gone, and with it perhaps the receiver's power."""
        self._revise(
            replace(each, actual=None, outcome=Outcome.NO_REPLY, reason=f"{_PROVED_BUT}: {why}")
            for key, each in list(self.results.items())
            if each.outcome.proved and _could_vanish(self._session, key, only_unseen=False)
        )

    def _revise(self, results: Iterable[Result]) -> None:
        for result in results:
            self.results[result.key] = result
            self._session.concluded.send(result)

    def abandon(self, why: str) -> None:
        for key in self._undecided():
            if key in self.sent:
                self._conclude(key, Outcome.UNCONFIRMED, None, f"Sent, but then: {why}")
            else:
                self._conclude(key, Outcome.NO_REPLY, None, f"Not sent: {why}")

    def _undecided(self) -> dict[str, Value]:
        return {key: new for key, new in self.wanted.items() if key not in self.results}

    def _old(self, key: str) -> Value | None:
        return self._before[key].value if key in self._before else None

    async def _read_first(self) -> None:
        session, wanted, driver = self._session, self.wanted, self._session.driver
        keys, asked_at = planning.keys_to_read(session, wanted, self._save), session.clock.now()
        self._before = await session.read(keys, Request(expect=wanted))
        await self._read_past_guesses(keys)
        needed = driver.written_with(wanted) | wanted.keys()
        if hidden := [key for key in keys if key in needed and self._before[key].hidden]:
            self._refuse_overload()  # before the receiver is disturbed
            session.notices.send(Notice(session.disturbance_warning))
            self._before |= await session.read(hidden, Request(disturb=True, expect=wanted))
        changing = planning.changes_needed(session, wanted, self._before)
        # Rule 2: what goes back to the receiver untouched must be right.
        untouched = driver.written_with(changing) - wanted.keys()
        # Rule 6: so must a reason not to send, and an old value that undo would write.
        relied_on, just_left = wanted.keys() | driver.changed_by(changing), just_replaced(session)
        doubtful_until = session.settings.stale_replies.doubtful_until

        def may_be_old(key: str) -> bool:
            reading = self._before[key]
            if session.status.restarted_at > -math.inf and not reading.live:
                return True
            return asked_at < doubtful_until(key, reading) or (key, reading.value) in just_left

        doubtful = [
            key
            for key in keys
            if self._old(key) is not None
            and (key in untouched or (key in relied_on and may_be_old(key)))
        ]
        if doubtful:
            self._before |= await read_surely(session, doubtful, sent={}, earlier=self._before)
        # Rule 1. Half of a plan is worse than none of it.
        blind = any(self._old(key) is None for key in untouched if key in session.model.by_key)
        unanswered = not all(self._before[key].answered for key in wanted)
        if blind or unanswered or not await self._is_load_known():
            self._give_up(wanted, _UNREAD)

    async def _is_load_known(self) -> bool:
        """A rate whose reply was lost must not count as off. A plan that eases the line may go."""
        session, budget = self._session, self._session.driver.budget
        changing = planning.changes_needed(session, self.wanted, self._before)
        if self._force or not budget:
            return True
        counted = budget.keys_needed(changing) & self._before.keys()
        if lost := [key for key in sorted(counted) if was_lost(self._before[key])]:
            self._before |= await session.read(lost, Request(expect=self.wanted))
        if not any(was_lost(self._before[key]) for key in lost):
            return True
        return planning.eases_load(session, values_of(self._before), changing)

    async def _read_past_guesses(self, keys: list[str]) -> None:
        """Rule 3: take the time to be sure of each value that goes into the history."""
        session = self._session
        changing = planning.changes_needed(session, self.wanted, self._before)
        kept = changing.keys() | session.driver.changed_by(changing)
        if guessed := [key for key in keys if key in kept and self._before[key].guess is not None]:
            self._refuse_overload()  # before the long wait
            self._before |= await session.read(guessed, Request(thorough=True, expect=self.wanted))

    def _refuse_overload(self) -> None:
        if not self._force:
            planning.make_plan(self._session, self.wanted, self._before).refuse_overload()

    async def _pass(self, wanted: Values) -> None:
        session = self._session
        plan = planning.make_plan(session, wanted, self._before, self._save, self._restore)
        if not (self.sent or self._force):
            plan.refuse_overload()
        changes = {change.key: change.new for change in plan.changes}
        same = [key for key in wanted if key not in changes]
        for key in [key for key in same if self._before[key].live]:
            self._conclude(key, Outcome.UNCHANGED, self._before[key])
            same.remove(key)
        if changes:
            self._on_plan(plan)
            self.lasting_notes = plan.lasting_notes
            warnings = (step.warning for steps in plan.rounds for step in steps if step.warning)
            self.warnings = tuple(dict.fromkeys(warnings))
            moved = session.driver.changed_by(changes) & self._before.keys()
            kept = [*changes, *sorted(moved - session.inapplicable(self._any_of(moved)).keys())]
            self.entry.keep({key: self._old(key) for key in kept}, changes)
        # What a change may move by itself is confirmed only after the last round.
        movable = session.driver.changed_by(changes) | session.driver.other_names(changes)
        last = [key for key in same if key in movable]
        same = [key for key in same if key not in last]
        # The first read-back confirms what needs no change as well, if it asks at all.
        first = _keys(plan.rounds[0]) if plan.rounds else []
        if not any(session.model.by_key[key].proof == "query" for key in first):
            await self._prove([], same)
            same = []
        for steps in plan.rounds:
            if await self._send(steps):
                await self._prove(_keys(steps), same)
                same = []
        await self._prove([], same + last)

    def _any_of(self, keys: Collection[str]) -> dict[str, Value]:
        return {key: self._session.model.by_key[key].kind.ends[0] for key in keys}

    async def _send(self, steps: Round) -> bool:
        session, keys = self._session, _keys(steps)
        # Rule 4.
        if keys and any(each.outcome is Outcome.NO_REPLY for each in self.results.values()):
            self._give_up(keys, "Not sent: the receiver had stopped answering.")
            return False
        # An earlier round may have failed to make the room that this one counts on.
        now = self._values_now()
        if keys and not self._force and (why := planning.overload(session, now, self._undecided())):
            for key in keys:
                self._conclude(key, Outcome.MISMATCH, Reading(now.get(key)), f"Not sent. {why}")
            return False
        # Rule 4.
        if self._would_lose_output(keys):
            for key in keys:
                self._conclude(key, Outcome.MISMATCH, Reading(now.get(key)), _OLD_OUTPUT_STAYS)
            return False
        for step in steps:
            self._sent_at = session.clock.now()
            self.sent += [key for key in step.keys if key not in self.sent]
            moved = session.driver.changed_by(step.keys) | session.driver.other_names(step.keys)
            session.forget_settings({*step.keys, *moved})
            if session.can_save:
                for key in step.keys:
                    session.settings.unsaved.setdefault(key, self._old(key))
            if response := await perform(session, step):
                self._responses |= dict.fromkeys(step.keys, response)
                self.notes += filter(None, [response.note])
        return True

    def _would_lose_output(self, keys: Collection[str]) -> bool:
        """Whether these changes switch output off, after new output has failed to start."""
        new = (each for each in self.results.values() if _is_output(each.key) and each.wanted)
        has_failed = any(each.outcome.failed and not each.actual for each in new)
        return has_failed and any(_is_output(key) and not self.wanted[key] for key in keys)

    def _values_now(self) -> dict[str, Value]:
        """A change that could not be read back counts as taken."""
        before = values_of(self._before)
        done = {
            key: self.wanted[key] if result.actual is None else result.actual
            for key, result in self.results.items()
        }
        return before | self._session.driver.side_effects(done, before) | done

    async def _prove(self, written: list[str], same: list[str]) -> None:
        if not written and not same:
            return
        sent = {key: self.wanted[key] for key in written}
        earlier = {key: self._before[key] for key in same}
        self._read_at |= dict.fromkeys(written + same, self._session.clock.now())
        readings = await read_surely(self._session, written + same, sent=sent, earlier=earlier)
        for key in written:
            self._judge(key, readings[key])
        for key in same:
            if is_overwritten(self._session, key):
                self._conclude(key, Outcome.UNCONFIRMED, readings[key], _OVERWRITTEN)
            elif planning.has_already(readings[key], self.wanted[key]):
                self._conclude(key, Outcome.UNCHANGED, readings[key])
            elif not readings[key].answered:
                self._conclude(key, Outcome.NO_REPLY, None, f"Not sent. {readings[key].note}")
            else:
                self._before[key] = readings[key]

    def _judge(self, key: str, reading: Reading) -> None:
        setting, wanted = self._session.model.by_key[key], self.wanted[key]
        response = self._responses.get(key, Response())
        if reading.value is not None and is_overwritten(self._session, key):
            self._conclude(key, Outcome.UNCONFIRMED, reading, _OVERWRITTEN)
        elif planning.has_already(reading, wanted):
            outcome = Outcome.OBSERVED if setting.proof == "output" else Outcome.VERIFIED
            self._conclude(key, outcome, reading)
        elif response.refusal:
            self._conclude(key, Outcome.REJECTED, reading, response.refusal)
        elif not reading.answered:
            self._conclude(key, Outcome.NO_REPLY, None, reading.note)
        elif reading.value is None and reading.guess in (None, wanted):
            why = f"{response.acknowledgement} {reading.note}".strip()
            self._conclude(key, Outcome.UNCONFIRMED, None, why)
        else:
            self._conclude(key, Outcome.MISMATCH, reading, reading.note)

    def _give_up(self, keys: Collection[str], why: str) -> None:
        for key in keys:
            self._conclude(key, Outcome.NO_REPLY, None, why)

    def _conclude(self, key: str, outcome: Outcome, now: Reading | None, why: str = "") -> None:
        self.results[key] = Result(key, self.wanted[key], now and now.value, outcome, why)
        if outcome.proved:
            self._session.lost_settings.pop(key, None)
        if now and now.value is not None and now.value == self._session.settings.unsaved.get(key):
            self._session.settings.drop_unsaved([key])  # it is back, or it was never taken
        self._session.concluded.send(self.results[key])


async def find_no_longer_in_force(
    session: Session, results: Iterable[Result], disturb: bool
) -> list[Result]:
    """Read proved settings again, and give a new result for each that a restart has taken."""
    settings = session.model.by_key
    proved = {r.key: r for r in results if r.outcome.proved and r.key in settings}
    wanted = {
        key: each.wanted
        for key, each in proved.items()
        if each.wanted is not None and not settings[key].self_overwritten
    }
    readings = await read_surely(session, wanted, sent=wanted, earlier={}, disturb=disturb)
    lost = []
    for key, now in readings.items():
        if was_lost(now):
            why = f"{_PROVED_BUT} the receiver stopped answering."
            lost.append(replace(proved[key], actual=None, outcome=Outcome.NO_REPLY, reason=why))
        elif {now.value, now.guess} - {None, wanted[key]}:
            why = f"It was proved, but has gone since, as after a restart. {now.note}".strip()
            lost.append(Result(key, wanted[key], now.value, Outcome.MISMATCH, why))
    return lost


def _could_vanish(session: Session, key: str, only_unseen: bool) -> bool:
    """A restart would take this setting. If it is unseen, the output would not show that."""
    setting = session.model.by_key[key]
    is_kept = setting.persistent and not (session.can_save or session.model.how_long_settings_last)
    return not is_kept and (not only_unseen or (setting.proof == "query" and not setting.timed))


def _is_output(key: str) -> bool:
    return "rate." in key or key.endswith("_output")


async def perform(session: Session, step: Step) -> Response | None:
    session.show_progress(step.text)
    session.presence.sent_command()
    sending = step.perform() if step.perform else session.driver.conversation.send(step.data)
    with session.line.moving(step.moves_line):
        return await (despite_one_interruption(sending) if step.moves_line else sending)  # Rule 7.


def _keys(steps: Round) -> list[str]:
    return list(dict.fromkeys(key for step in steps for key in step.keys))
