"""A receiver whose every reading is scripted, to test `control` apart from any driver."""

from gpsconsole.model.kinds import Interval, Number
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.abilities import LineBudget, Load, Saved, Storage
from gpsconsole.receivers.contract.driver import Driver
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Step
from tests.rig import Rig

MODEL = Model(
    "orion",
    "Scripted receiver",
    (
        *(Setting(key, key, Number(0, 99)) for key in ("a", "b", "beside_a")),
        Setting("rate.x", "X", Interval(), proof="output"),
    ),
)


class ScriptedDriver(Driver):
    """Each key is written in a round of its own, and `beside_a` is written along with `a`."""

    def __init__(self, session):
        super().__init__(MODEL, session.line, session.progress)
        self.truth = dict.fromkeys(MODEL.by_key, 1)
        self.script = {key: [] for key in self.truth}
        """What the next reads of a key give instead of the truth. None stands for the truth."""
        self.ignored = set()
        self.writes = []
        self.on_write = lambda: None

    async def read(self, keys, request):
        await self.conversation.line.pause(0.5)
        return {key: self._reading(key, request) for key in keys}

    def _reading(self, key, request):
        scripted = self.script[key].pop(0) if self.script[key] else None
        if scripted is not None:
            return scripted if isinstance(scripted, Reading) else Reading(scripted)
        slow = key == "rate.x" and not 0 < self.truth[key] <= 12 and not request.thorough
        if slow and (request.expect or {}).get(key) != self.truth[key]:
            return Reading(None, "Not heard.", live=True, guess=0)
        return Reading(self.truth[key], live=key == "rate.x")

    def written_with(self, keys):
        return {"a", "beside_a"} if "a" in keys else set()

    def plan(self, changes, current):
        def step(key):
            keys = self.written_with([key]) | {key}
            values = {each: {**current, **changes}.get(each) for each in keys}

            async def perform():
                self.on_write()
                self.writes.append(values)
                self.truth |= {k: v for k, v in values.items() if k not in self.ignored}

            return Step(key, b"", (key,), perform)

        return [[step(key)] for key in changes]


class SumBudget(LineBudget):
    """`a` and `b` together may be 50."""

    def keys_needed(self, wanted):
        return {"a", "b"}

    def load(self, values):
        return Load(values.get("a", 0) + values.get("b", 0), 50)


class TwoPlaces(Storage):
    places = {"flash": "It is in flash.", "backup": "It is behind the battery."}  # noqa: RUF012

    def __init__(self, fitted=("flash", "backup"), readable=True):
        self.held = {place: {} for place in self.places}
        self._fitted, self._readable = fitted, readable

    async def read(self, keys):
        if not self._readable:
            return Saved(None, "It cannot be read.")
        return Saved(
            {p: {k: v for k, v in held.items() if k in keys} for p, held in self.held.items()}
        )

    def plan(self, values):
        return self.plan_restore(values, dict.fromkeys(self.places, values))

    def plan_restore(self, keys, places):
        async def perform():
            for place in self._fitted:
                others = {k: v for k, v in self.held[place].items() if k not in keys}
                self.held[place] = others | dict(places[place])

        return [Step("Save", b"", (), perform)]


def scripted(work):
    """Runs `work(session, driver)` on a line that talks."""

    async def run(session):
        session.driver, session.model = ScriptedDriver(session), MODEL
        await session.line.pause(1.5)
        return await work(session, session.driver)

    return Rig("orion").run(run)
