"""Reading a unit, changing it stage by stage, putting each stage back, and comparing at the end."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Literal, NamedTuple

from gpsconsole.control.checkup.mover import Move, Mover
from gpsconsole.control.checkup.proposal import can_be_set, keys_to_compare, select, trials_of
from gpsconsole.control.checkup.recorder import Exchange, Recorder
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.settings.history import PendingEntry, just_replaced
from gpsconsole.control.settings.reading import read_all, read_surely
from gpsconsole.link.health import Health
from gpsconsole.link.sources.in_memory import InMemory
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, Reading, Result, values_of
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.model import NMEA
from gpsconsole.storage.trace import Ending, Trace

Verdict = Literal["working", "failed", "unconfirmed", "left-out", "not-offered"]

_LONGEST_SETTLING_S = 32
_UNREAD = "Not changed, because its old value could not be read."
_PUTTING_BACK = "Interrupted. Putting the settings back; a second Ctrl-C gives that up."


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
    """The result of a check-up."""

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


class Checkup:
    """For a session whose receiver has been identified."""

    def __init__(self, session: Session) -> None:
        self.findings = Findings()
        """Complete however `run` ends."""
        self._session = session
        self._trials = trials_of(session)
        self.recorder = Recorder(session.line, self._trials)
        self._entry = PendingEntry(session, "checkup")
        self._mode_problems: list[str] = []
        self._mover = Mover(session, self.recorder, self._mode_problems)
        self._old: dict[str, Value] = {}
        self._identity = session.status.product, session.status.firmware, session.serial
        self._native_usb = session.line.native_usb

    async def run(self) -> None:
        """Run the check-up. It raises only before any change. Cancelled, it puts all back."""
        await self._settle()
        await self.run_at_once()

    async def run_at_once(self) -> None:
        """Run it with a fresh driver, so that all which that knows is in the trace."""
        session, name = self._session, self._session.model.name
        session.choose_model(NMEA.name)
        session.status.protocol = "nmea"
        session.choose_model(name)
        session.line.health = Health(session.line.codecs)
        session.feed.forget_rhythm()
        session.presence.output_continues()
        with self.recorder.recording():
            try:
                await self._check()
            except asyncio.CancelledError:
                self.findings.ending = "interrupted"
                if self._mover.unsure:
                    session.notices.send(Notice(_PUTTING_BACK, "warning"))
                    await self._put_back(self._mover.unsure)
                raise
            finally:
                self._finish()

    async def _settle(self) -> None:
        """Wait out the output that queued while the user was asked, and any late replies."""
        for _ in range(_LONGEST_SETTLING_S):
            await self._session.line.pause(1)
            if not just_replaced(self._session):
                break
            self._session.show_progress("Waiting for any late replies to pass")
        # The line's load is counted in whole seconds of the clock, and a replay begins on one.
        await self._session.line.pause(-self._session.clock.now() % 1)

    async def _check(self) -> None:
        readings = await self._read_old_values()
        selection = select(self._session, self._trials, self._old)
        self._note_untried(selection.left_out, readings)
        for stage in selection.stages:
            moves = await self._mover.move(stage, force=False)
            for key, move in moves.items():
                self._note_trial(key, move)
            await self._put_back(self._mover.unsure)
            if self._mover.gave_up:
                return
        await self._compare()

    async def _read_old_values(self) -> dict[str, Reading]:
        """Read every setting, and write them to the history before anything is changed."""
        session = self._session
        async with session.working() as problems:
            if self._identity[2] not in (None, session.serial):
                raise InputError("Nothing was changed: another receiver is on the line now.")
            self._mover.units_seen = session.units_seen
            keys, readings = keys_to_compare(session), dict[str, Reading]()
            for disturb in (False, True):
                asked = [key for key in keys if key not in readings or readings[key].hidden]
                found = await read_all(session, asked, Request(disturb, thorough=True))
                readings |= {key: found[key] for key in asked}
                replies = [
                    key for key in asked if found[key].value is not None and not found[key].live
                ]
                readings |= await read_surely(session, replies, sent={}, earlier=found)
                self._old = values_of(readings)
                self._mover.exact = {key: each.raw for key, each in readings.items() if each.raw}
                if asked and (restorable := self._restorable(self._old)):
                    self._entry.keep(restorable, {})
                    await self.recorder.after_history()
        self._mode_problems += problems
        return readings

    def _restorable(self, keys: Collection[str]) -> dict[str, Value]:
        settings = self._session.model.by_key
        old = ((key, value) for key, value in self._old.items() if key in keys and key in settings)
        return {key: value for key, value in old if can_be_set(settings[key], value)}

    def _note_untried(self, left_out: dict[str, str], readings: dict[str, Reading]) -> None:
        for key in self._session.model.by_key:
            reading = readings.get(key, Reading(None))
            if key in left_out:
                self._note(key, "left-out", left_out[key])
            elif reading.value is not None:
                self._note(key, "unconfirmed", "The check-up ended before it was proved.")
            elif reading.answered:
                self._note(key, "unconfirmed", f"{_UNREAD} {reading.note}".strip())
            else:
                exchange = self.recorder.exchange_since(0, with_output=False)
                self._note(key, "failed", f"{_UNREAD} {reading.note}", exchange=exchange)
        for key in sorted(self._session.model.lacking):
            self._note(key, "not-offered", "This firmware or this port lacks it.")

    def _note_trial(self, key: str, move: Move) -> None:
        result = move.result
        if result.outcome.failed:
            self._note(key, "failed", self._explain(result), result.wanted, move.exchange)
        elif result.outcome in (Outcome.VERIFIED, Outcome.OBSERVED):
            self._note(key, "working", tried=result.wanted)
        else:
            why = result.reason or "It had this value before it was sent."
            self._note(key, "unconfirmed", why, result.wanted)

    def _explain(self, result: Result) -> str:
        now = self._session.model.label(result.key, result.actual)
        differs = result.actual not in (None, result.wanted)
        return f"{f'The receiver has {now}. ' if differs else ''}{result.reason}".strip()

    def _note(
        self,
        key: str,
        verdict: Verdict,
        reason: str = "",
        tried: Value | None = None,
        exchange: Exchange = Exchange(),  # noqa: B008 (it is frozen)
    ) -> None:
        old = None if tried is None else self._old[key]
        self.findings.by_key[key] = Finding(key, verdict, reason, old, tried, exchange)

    async def _put_back(self, keys: Collection[str]) -> None:
        moves = await self._mover.move(self._restorable(keys), force=True)
        for key, (result, exchange) in moves.items():
            earlier = self.findings.by_key[key]
            if result.outcome.proved:
                self._mover.unsure.pop(key, None)
            elif earlier.verdict != "failed":
                why = f"It did not go back. {self._explain(result)}"
                if result.outcome.failed:
                    self._note(key, "failed", why, earlier.tried, exchange)
                else:
                    why = f"Putting it back could not be proved. {result.reason}"
                    self._note(key, "unconfirmed", why, earlier.tried)

    async def _compare(self) -> None:
        """Read every setting again, since a wrong command may have changed some other one."""
        session, keys = self._session, list(self._old)
        try:
            async with session.working() as problems:
                session.show_progress("Comparing with the old values")
                keys = [key for key in keys if key in session.model.by_key]
                now = await read_all(session, keys, Request(True, thorough=True, expect=self._old))
                odd = [key for key in keys if now[key].value != self._old[key]]
                now |= await read_surely(session, odd, sent={}, earlier=now)
        except GpsConsoleError as error:
            self.findings.problems.append(f"The last comparison failed. {error.without_hint}")
            return
        self._mode_problems += problems
        moved = {k: new for k, new in values_of(now).items() if self._old.get(k, new) != new}
        for key in keys:
            if now[key].value == self._old[key]:
                self._mover.unsure.pop(key, None)
        if strays := [key for key in moved if key not in self._mover.unsure]:
            self.findings.problems.append(
                f"Changed, although no command was meant to do so: {', '.join(strays)}."
            )
        self._mover.unsure |= moved
        await self._put_back(self._mover.unsure)

    def _finish(self) -> None:
        findings, unsure = self.findings, self._mover.unsure
        findings.not_put_back = {
            key: NotPutBack(self._old[key], now) for key, now in unsure.items() if key in self._old
        }
        findings.changed_any = self._mover.sent_any
        if self._session.port.lost:
            findings.ending = "line lost"
        left_as = list(dict.fromkeys(filter(None, [*self._mode_problems, self._session.left_as])))
        findings.problems += left_as
        results = [
            Result(key, old, now, Outcome.MISMATCH)
            for key, (old, now) in findings.not_put_back.items()
        ]
        self._entry.finish(results, took_effect=bool(results or left_as))

    def trace(self) -> Trace:
        """The trace. It leaves out the port's name, and the reasons, which may quote that."""
        session, line, program = self._session, self._session.line, "unknown"
        with suppress(PackageNotFoundError):
            program = version("gpsconsole")
        return Trace(
            format="gpsconsole trace",
            version=1,
            origin="simulator" if isinstance(line.transport, InMemory) else "port",
            program=program,
            model=session.model.name,
            product=session.status.product or self._identity[0],
            firmware=session.status.firmware or self._identity[1],
            baud=line.baud,
            framing=str(line.character_format),
            sets_baud=line.transport.sets_baud,
            native_usb=self._native_usb,
            ending=self.findings.ending,
            verdicts={key: each.verdict for key, each in self.findings.by_key.items()},
            not_put_back=list(self.findings.not_put_back),
            events=self.recorder.events(),
            reads=self.recorder.reads(),
            timeouts_ms=self.recorder.timeouts_ms,
            history_ms=self.recorder.history_ms,
        )
