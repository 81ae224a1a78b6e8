"""One receiver and several plans, reads, undos and interruptions, each judged by the true state."""

import asyncio
import logging
import os
import random
import tempfile
import traceback
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace
from unittest.mock import patch

from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.model.errors import InputError, SourceError
from tests.campaign.chance import (
    faults_for,
    further_plan,
    plan_for,
    slow_rates,
    some_keys,
    switches_for,
)
from tests.campaign.judge import HANG_S, Observation, has_output
from tests.families import subjects
from tests.rig import Rig

PLANS = 10
_MOST_ATTEMPTS = 20 * PLANS
_FULL_BUFFER_S = 5


@contextmanager
def _own_history():
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, GPSCONSOLE_HOME=home):
        yield


class Scenario:
    def __init__(self, model, seed):
        self.subject = subjects()[model]
        self.seed = seed
        self.chance = random.Random(f"{model} {seed}")
        self.tally = Counter()
        self.findings = []
        self._earlier = {}
        self._was_forced = self._restarted_unheard = False

    def run(self):
        with (
            self.subject.available(),
            patch.object(logging.getLogger("asyncio"), "error", self._crashed),
        ):
            self.rig = self._receiver()
            simulator, clock = self.rig.simulator, self.rig.clock
            self._sound, self._as_found = simulator.switches, simulator.settings()
            try:
                with _own_history():
                    clock.run(self._set_by_someone_else())
                faults = faults_for(sorted(simulator.settings()), self.chance)
                simulator.switches = replace(self._sound, **faults)
                with _own_history():
                    while self.tally["plans"] < PLANS and self.tally["sessions"] < _MOST_ATTEMPTS:
                        clock.run(self._one_session())
                        clock.run(self._find_it_again())
            except TimeoutError:
                self._found("hang", "a session never ended")
            except Exception:
                self._found("exception", traceback.format_exc())
            for harm in getattr(simulator, "harm", ()):
                self._found("harmful command", harm)
        return self

    def _receiver(self):
        while True:
            with suppress(InputError):  # not all switches go together
                self.switches = switches_for(self.subject, self.chance)
                return Rig(self.subject.model, **self.switches)

    async def _set_by_someone_else(self):
        """Later sessions know nothing of this, and neither does their history."""
        async with self.rig.connected(consent=True) as session:
            for choose in self.chance.choice(((), (slow_rates,), (self._any_plan, slow_rates))):
                with suppress(InputError, SourceError):
                    await session.identify()
                    truth = self.subject.as_settings(session.model, self.rig.truth)
                    await apply(session, choose(session.model, truth, self.chance))
        await self.rig.clock.sleep(15)

    @staticmethod
    def _any_plan(model, truth, chance):
        return plan_for(model, truth, {}, chance)

    async def _one_session(self):
        self.tally["sessions"] += 1
        async with self.rig.connected(consent=True) as session:
            await session.identify()
            reconnecting = asyncio.create_task(keep_connected(session))
            try:
                for _ in range(self.chance.randint(1, 5)):
                    if self.tally["plans"] < PLANS and not session.line.lost:
                        reads = self.chance.random() < 0.2
                        await (self._one_read if reads else self._one_plan)(session)
                        await self.rig.clock.sleep(self.chance.choice((0, 0, 0, 1, 8)))
            finally:
                reconnecting.cancel()
                await asyncio.gather(reconnecting, return_exceptions=True)
        self.rig.wire.plug_in()

    async def _observe(self, session, work, mishaps=("restart", "unplug", "interruption")):
        """Run `work`, with a mishap at a random moment in three of eight runs."""
        mishap = self.chance.choice((*mishaps, *[None] * 5))
        after_s = self.chance.uniform(0, self.chance.choice((0.5, 8, 8, 30)))
        seen, baud = Observation(self.subject, self.rig, session), self.rig.simulator.baud
        await seen.run(work, mishap, after_s, self.chance.uniform(1, 5))
        if seen.mishap == "restart" and self.rig.simulator.baud != baud:
            self._restarted_unheard |= not has_output(seen.after)
        if seen.mishap:
            self.tally[f"{seen.mishap}s"] += 1
        if seen.seconds > HANG_S:
            self._found("hang", f"it took {seen.seconds:.0f} s")
        return seen

    async def _one_read(self, session):
        keys = some_keys(session.model, self.chance)
        seen = await self._observe(session, read_settings(session, keys), ["interruption"])
        self.tally["reads"] += 1
        self._judge(seen.of_read(), f"reading {keys}")

    async def _one_plan(self, session):
        simulator, chance = self.rig.simulator, self.chance
        before = self.subject.truth(self.rig, session.model)
        wanted = plan_for(session.model, before, self._earlier, chance)
        if session.model.port and chance.random() < 0.4:
            further = further_plan(self.subject, session.model, before, chance)
            wanted = further if further and chance.random() < 0.5 else wanted | further
            self.tally["plans with other ports or the maker's keys"] += bool(further)
        self._earlier = {key: before.get(key) for key in wanted}
        if simulator.switches != self._sound and chance.random() < 0.3:
            # A command may be lost now that was taken before.
            ignored = frozenset(chance.sample(list(wanted), chance.randint(0, len(wanted))))
            simulator.switches = replace(simulator.switches, ignore=ignored)
        force, save = chance.random() < 0.1, session.can_save and chance.random() < 0.3
        self._was_forced |= force
        cut_short = []
        work = apply(session, wanted, force=force, save=save, on_interrupted=cut_short.append)
        seen = await self._observe(session, work)
        seen.warnings += (note for report in cut_short for note in report.notes)
        if isinstance(seen.error, InputError):
            self.tally["refused beforehand"] += 1
            self._judge(seen.of_read(), f"refusing {wanted}")
            return
        self.tally.update(["plans", *(each.outcome.value for each in seen.results)])
        self._judge(seen.of_change(wanted, save), f"setting {wanted}")
        if seen.result and seen.result.taken and seen.mishap is None and chance.random() < 0.4:
            await self._one_undo(session, seen)

    async def _one_undo(self, session, change):
        async def work():
            return await undo(session, await prepare_undo(session))

        seen = await self._observe(session, work(), ["interruption"])
        self.tally["undos"] += 1
        self._judge(seen.of_undo(change), f"undoing {change.results}")

    async def _find_it_again(self):
        """As a user would, with nothing but the model's name; by then the line behaves."""
        simulator = self.rig.simulator
        faulty, simulator.switches = simulator.switches, self._sound
        await self.rig.clock.sleep(self.chance.choice((0, 6)) + simulator.backlog_s)
        if await self._why_it_is_not_found():
            # A damaged reply that was still on its way makes the right speed look wrong.
            self.tally["second searches"] += 1
            why = await self._why_it_is_not_found()
            if why and self._was_forced and simulator.backlog_s > _FULL_BUFFER_S:
                self.tally["no room for replies after a forced overload"] += 1
            elif why and simulator.settings() == self._as_found and simulator.backlog_s > 1:
                self.tally["no room for replies from the start"] += 1
            elif why and self._restarted_unheard and getattr(simulator, "input_shut", False):
                self.tally["input shut after a silent unit restarted at another speed"] += 1
            elif why:
                self._found("lost receiver", why)
        simulator.switches = faulty

    async def _why_it_is_not_found(self):
        simulator = self.rig.simulator
        try:
            async with self.rig.session(model=self.rig.model, consent=True) as session:
                await session.detect(always=True)
                if session.line.baud != simulator.baud and not simulator.native_usb:
                    return f"found at {session.line.baud}"
                return "" if await session.identify() else "it does not answer"
        except SourceError as error:
            return f"{error} It is at {simulator.baud}."

    def _crashed(self, message, exc_info=None):
        """The event loop only logs an exception in a callback, such as the simulator's."""
        self._found("exception", f"{message} {exc_info and exc_info[1]!r}")

    def _judge(self, findings, doing):
        for kind, detail in findings:
            self._found(kind, f"{detail}; {doing}")

    def _found(self, kind, detail):
        self.tally[kind] += 1
        where = f"{self.rig.model}, seed {self.seed}, at {self.rig.clock.now():.0f} s"
        self.findings.append(f"{kind} ({where}): {detail}")
