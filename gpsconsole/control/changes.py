"""Changing settings: read, send what differs, and prove it."""

import asyncio
from collections.abc import Callable, Collection

from gpsconsole.control import history
from gpsconsole.control.plan import Plan, check, has_already, keys_to_read, make_plan, overload
from gpsconsole.control.reading import read_surely
from gpsconsole.control.report import Report
from gpsconsole.control.session import Notice, Session
from gpsconsole.model.errors import InputError, LinkLostError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, Reading, Result
from gpsconsole.receivers.driver import Request, Round, Values

_UNREAD = "Not sent: the receiver did not answer when it was read."
_OVERWRITTEN = "Each 3D fix overwrites this, so it holds only while there is none."


async def apply(
    session: Session,
    wanted: Values,
    *,
    force: bool = False,
    label: str = "set",
    undoes: str | None = None,
    on_plan: Callable[[Plan], object] = lambda plan: None,
) -> Report:
    """`wanted` has been through `Model.parse`. InputError means that no change was sent."""
    session.require_model()
    work = _Work(session, wanted, force, on_plan, history.Draft(session, label, undoes))
    try:
        async with session.working() as problems:
            try:
                await work.run()
            except LinkLostError as error:
                work.abandon(str(error))
    except asyncio.CancelledError:
        work.abandon("it was interrupted.")
        if work.sent:
            text = f"Interrupted. Already sent: {', '.join(work.sent)}. Undo puts it back."
            session.notices.send(Notice(text, "warning"))
        raise
    results = [work.results[key] for key in wanted]
    taken = [
        each.key
        for each in results
        if each.key in work.sent and (each.actual is None or each.actual != work.old(each.key))
    ]
    work.draft.finish(results, took_effect=bool(taken))
    report = Report(results, work.notes, problems, taken=taken)
    if not session.diagnosis.heard_receiver:
        report.no_receiver = session.diagnosis.explain()
    elif results and all(each.outcome is Outcome.NO_REPLY for each in results):
        report.notes += [] if session.line.lost else [session.diagnosis.explain()]
    return report


class _Work:
    def __init__(
        self,
        session: Session,
        wanted: Values,
        force: bool,
        on_plan: Callable[[Plan], object],
        draft: history.Draft,
    ) -> None:
        self.draft = draft
        self.results: dict[str, Result] = {}
        self.sent: list[str] = []
        self.notes: list[str] = []
        self._session = session
        self._driver = session.driver
        self._wanted = wanted
        self._force = force
        self._on_plan = on_plan
        self._before: dict[str, Reading] = {}
        self._refusals: dict[str, str] = {}

    def old(self, key: str) -> object:
        return self._before[key].value if key in self._before else None

    async def run(self) -> None:
        if not await self._driver.know_protocol():
            self._give_up(self._wanted, _UNREAD)
            return
        check(self._session, self._wanted)
        await self._read_first()
        # The second pass is for a value that only an old reply made look right.
        for _ in range(2):
            if todo := {k: new for k, new in self._wanted.items() if k not in self.results}:
                await self._pass(todo)
        for key in self._wanted.keys() - self.results.keys():
            self._conclude(key, Outcome.NO_REPLY, None, "Its replies keep changing.")

    def abandon(self, why: str) -> None:
        for key in self._wanted.keys() - self.results.keys():
            if key in self.sent:
                self._conclude(key, Outcome.UNCONFIRMED, None, f"Sent, but then: {why}")
            else:
                self._conclude(key, Outcome.NO_REPLY, None, f"Not sent: {why}")

    async def _read_first(self) -> None:
        session, wanted = self._session, self._wanted
        keys, asked_at = keys_to_read(session, wanted), session.clock.now()
        self._before = await session.read(keys, Request(expect=wanted))
        needed = self._driver.companions(wanted) | wanted.keys()
        if hidden := [key for key in keys if key in needed and self._before[key].hidden]:
            # A refusal must come before the receiver is disturbed.
            self._refuse_overload(make_plan(session, wanted, self._before))
            session.notices.send(Notice(self._driver.forewarn()))
            self._before |= await session.read(hidden, Request(disturb=True, expect=wanted))
        changing = [key for key in wanted if not has_already(self._before[key], wanted[key])]
        # What goes back to the receiver untouched must be right, and so must a reason not to send.
        doubtful = [
            key
            for key in keys
            if (key not in wanted and key in self._driver.companions(changing))
            or (
                key in wanted
                and key not in changing
                and asked_at < session.stale_replies.doubtful_until(key, self._before[key])
            )
        ]
        if doubtful := [key for key in doubtful if self._before[key].value is not None]:
            self._before |= await read_surely(session, doubtful, sent={}, earlier=self._before)
        for key in wanted:
            untouched = self._driver.companions([key]) - wanted.keys()
            blind = key in changing and any(self.old(other) is None for other in untouched)
            if blind or not self._before[key].answered:
                self._give_up(wanted, _UNREAD)  # half of a plan is worse than none of it

    def _refuse_overload(self, plan: Plan) -> None:
        if plan.overload and not self._force:
            raise InputError(f"{plan.overload} --force sends it anyway.")

    async def _pass(self, wanted: Values) -> None:
        plan = make_plan(self._session, wanted, self._before)
        if not self.sent:
            self._refuse_overload(plan)
        changes = {change.key: change.new for change in plan.changes}
        same = [key for key in wanted if key not in changes]
        for key in [key for key in same if self._before[key].live]:
            self._conclude(key, Outcome.UNCHANGED, self._before[key])
            same.remove(key)
        if changes:
            self._on_plan(plan)
            keys = [*changes, *sorted(self._driver.linked(changes))]
            self.draft.save({key: self._before[key].value for key in keys}, changes)
        # The first read-back confirms what needs no change as well, if it asks at all.
        settings = self._session.model.by_key
        first = _keys(plan.rounds[0]) if plan.rounds else []
        if not any(settings[key].proof == "query" for key in first):
            await self._prove([], same)
            same = []
        for steps in plan.rounds:
            if await self._send(steps):
                await self._prove(_keys(steps), same)
                same = []
        await self._prove([], same)

    async def _send(self, steps: Round) -> bool:
        keys = _keys(steps)
        if keys and any(each.outcome is Outcome.NO_REPLY for each in self.results.values()):
            self._give_up(keys, "Not sent: the receiver had stopped answering.")
            return False
        # An earlier round may have failed to make the room that this one counts on.
        rest = {key: new for key, new in self._wanted.items() if key not in self.results}
        now = {k: v for k in self._before if (v := self._actual(k)) is not None}
        if keys and not self._force and (why := overload(self._session, now, rest)):
            for key in keys:
                self._conclude(key, Outcome.MISMATCH, self._before[key], f"Not sent. {why}")
            return False
        for step in steps:
            self._driver.report(step.text)
            self._driver.found_at = ""
            self.sent += step.keys
            touched = {*step.keys, *self._driver.linked(step.keys)}
            self._session.forget_settings(touched)
            if step.perform is None:
                await self._driver.send(step.data)
            elif refusal := await step.perform():
                self._refusals |= dict.fromkeys(step.keys, refusal)
            self.notes += filter(None, [self._driver.found_at])
        return True

    def _actual(self, key: str) -> Value | None:
        result = self.results.get(key)
        if result is None:
            return self._before[key].value
        return result.wanted if result.actual is None else result.actual

    async def _prove(self, written: list[str], same: list[str]) -> None:
        if not written and not same:
            return
        sent = {key: self._wanted[key] for key in written}
        earlier = {key: self._before[key] for key in same}
        readings = await read_surely(self._session, written + same, sent=sent, earlier=earlier)
        for key in written:
            self._judge(key, readings[key])
        for key in same:
            if self._drifts(key):
                self._conclude(key, Outcome.UNCONFIRMED, readings[key], _OVERWRITTEN)
            elif has_already(readings[key], self._wanted[key]):
                self._conclude(key, Outcome.UNCHANGED, readings[key])
            elif not readings[key].answered:
                self._conclude(key, Outcome.NO_REPLY, None, f"Not sent. {readings[key].note}")
            else:
                self._before[key] = readings[key]

    def _judge(self, key: str, reading: Reading) -> None:
        setting, wanted = self._session.model.by_key[key], self._wanted[key]
        if reading.value is not None and self._drifts(key):
            self._conclude(key, Outcome.UNCONFIRMED, reading, _OVERWRITTEN)
        elif has_already(reading, wanted):
            outcome = Outcome.OBSERVED if setting.proof == "output" else Outcome.VERIFIED
            self._conclude(key, outcome, reading)
        elif key in self._refusals:
            self._conclude(key, Outcome.REJECTED, reading, self._refusals[key])
        elif not reading.answered:
            self._conclude(key, Outcome.NO_REPLY, None, reading.note)
        elif reading.value in (None, wanted):
            self._conclude(key, Outcome.UNCONFIRMED, None, reading.note)
        else:
            self._conclude(key, Outcome.MISMATCH, reading, reading.note)

    def _drifts(self, key: str) -> bool:
        """Then even the wanted value would be there only by chance, and not for long."""
        feed = self._session.feed
        surely_not_3d = feed.latest is not None and feed.latest.fix != "3d" and not feed.stale
        return self._session.model.by_key[key].self_overwritten and not surely_not_3d

    def _give_up(self, keys: Collection[str], why: str) -> None:
        for key in keys:
            self._conclude(key, Outcome.NO_REPLY, None, why)

    def _conclude(self, key: str, outcome: Outcome, now: Reading | None, why: str = "") -> None:
        self.results[key] = Result(key, self._wanted[key], now and now.value, outcome, why)
        if outcome.proved:
            self._session.lost_settings.pop(key, None)
        self._session.concluded.send(self.results[key])


def _keys(steps: Round) -> list[str]:
    return [key for step in steps for key in step.keys]
