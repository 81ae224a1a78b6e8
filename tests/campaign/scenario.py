"""One receiver, several plans, and the judge."""

import asyncio
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from gpsconsole.control.changes import apply
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.model.errors import InputError, SourceError
from tests.campaign.chance import FAULTS, plan_for, switches_for
from tests.rig import MODELS, Rig

PLANS = 10
HANG_S = 1800
_READ_S = 15  # a reading may rest on what was heard this long before it was finished


def as_setting(model, key, value):
    """A simulator's true value in the form that a result has."""
    if key == "custom_datum":
        value = ",".join(map(str, value or ["none"]))
    with suppress(InputError):
        return model.by_key[key].parse(value)
    return value


class Scenario:
    def __init__(self, seed):
        self.seed = seed
        self.chance = random.Random(seed)
        model = MODELS[seed % len(MODELS)]
        self.switches = switches_for(model, self.chance)
        self.rig = Rig(model, **self.switches)
        self.tally = Counter()
        self.findings = []
        self._earlier = {}

    def run(self):
        try:
            while self.tally["plans"] < PLANS:
                self.rig.clock.run(self._one_session())
                self.rig.clock.run(self._find_it_again())
        except TimeoutError:
            self._found("hang", "a session never ended")
        return self

    async def _one_session(self):
        async with self.rig.connected() as session:
            keeper = asyncio.create_task(keep_connected(session))
            try:
                for _ in range(self.chance.randint(1, 5)):
                    if self.tally["plans"] < PLANS and not session.line.lost:
                        await self._one_plan(session)
                        await self.rig.clock.sleep(self.chance.choice((0, 0, 0, 1, 8)))
            finally:
                keeper.cancel()
                await asyncio.gather(keeper, return_exceptions=True)
        self.rig.wire.plug_in()

    async def _one_plan(self, session):
        rig, clock, model = self.rig, self.rig.clock, session.model
        before = self._truth(model)
        typed = plan_for(session, before, self._earlier, self.chance)
        self._earlier = {key: before[key] for key in typed}
        if self.chance.random() < 0.3:  # a command may be lost now that was taken before
            ignored = frozenset(self.chance.sample(list(typed), self.chance.randint(0, len(typed))))
            rig.simulator.switches = replace(rig.simulator.switches, ignore=ignored)
        at_last_read, before_resets, upset = {}, [], []
        plain_read = session.read

        async def read(keys, request):
            first = self._truth(model)
            readings = await plain_read(keys, request)
            if asyncio.current_task() is task:
                last = self._truth(model)
                at_last_read.update({key: (clock.now(), [first[key], last[key]]) for key in keys})
            return readings

        def reset():
            upset.append("restarts")
            before_resets.append((clock.now(), self._truth(model)))
            rig.power_cycle()

        def unplug():
            upset.append("unplugs")
            rig.wire.unplug()
            clock.call_later(self.chance.uniform(1, 5), rig.wire.plug_in)

        mishap = self.chance.choices((reset, unplug, list), (1, 1, 6))[0]
        timer = clock.call_later(self.chance.uniform(0, 8), mishap)
        session.read, task, started = read, asyncio.current_task(), clock.now()
        try:
            wanted = model.parse(typed)
            report = await apply(session, wanted, force=self.chance.random() < 0.1)
        except InputError:
            self.tally["refused beforehand"] += 1
            return
        finally:
            timer.cancel()
            session.read = plain_read
        self.tally.update(["plans", *upset, *(each.outcome.value for each in report.results)])
        if clock.now() - started > HANG_S:
            self._found("hang", f"{wanted} took {clock.now() - started:.0f} s")
        for result in report.results:
            if result.outcome.proved:
                read_at, truth = at_last_read[result.key]
                reset_since = [
                    was[result.key] for at, was in before_resets if at > read_at - _READ_S
                ]
                if result.wanted not in (*truth, *reset_since):
                    self._found("false proof", f"{result}, but it was {truth}")

    async def _find_it_again(self):
        """As a user would, with nothing but the model's name; by then the line behaves."""
        simulator = self.rig.simulator
        faulty = simulator.switches
        simulator.switches = replace(faulty, **dict.fromkeys(FAULTS, 0))
        await self.rig.clock.sleep(self.chance.choice((0, 6)))
        try:
            async with self.rig.session(model=self.rig.model) as session:
                await session.detect(always=True)
                if session.line.baud != simulator.baud:
                    self._found("lost receiver", f"found at {session.line.baud}")
        except SourceError as error:
            self._found("lost receiver", f"{error} It is at {simulator.baud}.")
        simulator.switches = faulty

    def _truth(self, model):
        truth = self.rig.truth
        return {key: as_setting(model, key, truth[key]) for key in model.by_key}

    def _found(self, kind, detail):
        self.tally[kind] += 1
        where = f"seed {self.seed}, {self.rig.model}, at {self.rig.clock.now():.0f} s"
        self.findings.append(f"{kind} ({where}): {detail}")
