"""Reading and changing a Furuno's settings. Nothing is acknowledged, so all rests on read-back."""

from collections.abc import Collection
from functools import partial

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.abilities import CorrectionsInput, LineBudget, Load
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Round, Step
from gpsconsole.receivers.families.furuno import actions, commands, status, transfer
from gpsconsole.receivers.families.furuno.commands import DGPS, PARAMETERS, RATES, SECTIONS, Section
from gpsconsole.receivers.families.furuno.conversation import FurunoConversation
from gpsconsole.receivers.kit.ordering import rate_stages, sends_less
from gpsconsole.receivers.kit.timing import patience_for


class _Budget(LineBudget):
    def keys_needed(self, wanted: Values) -> set[str]:
        rates = {item.key for item in RATES.items}
        return rates if any(wanted.get(key) for key in rates) else set()

    def load(self, values: Values) -> Load | None:
        if not any(item.key in values for item in RATES.items):
            return None
        return Load(commands.bytes_per_second(values), commands.LINE_BYTES_PER_S)


class _Corrections(CorrectionsInput):
    def __init__(self, line: Worker) -> None:
        self._line = line

    async def forward(self, data: bytes) -> None:
        for start in range(0, len(data), 48):
            await self._line.write(data[start : start + 48])


class Furuno(Driver):
    conversation: FurunoConversation

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = FurunoConversation(model, line, progress)
        self.almanac = transfer.FurunoAlmanac(self.conversation)
        self.budget = _Budget()
        self.corrections = _Corrections(line)
        self.modes = actions.SelfTestMode(self.conversation)
        self.actions = {
            name: partial(prepare, self.conversation) for name, prepare in actions.JOBS.items()
        }
        self._times_dtm = False

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        answering = True
        await self.conversation.line.turn(
            self.conversation.gap_s
        )  # the last command must have had its effect
        started = self.conversation.clock.now()
        for section in SECTIONS:
            mine = [item.key for item in section.items if item.key in keys]
            if mine and answering:
                readings |= await self.conversation.read_section(section, mine)
                answering = any(reading.value is not None for reading in readings.values())
        if "time_zone" in keys and answering:
            zda = self.conversation.zda_since(started) or await self.conversation.fetch("ZDA")
            zone = zda and status.zone_of(zda)
            live = self.conversation.timing.rate("ZDA") == 1
            readings["time_zone"] = Reading(zone, live=live) if zone else NO_ANSWER
        dtm = readings.get("rate.dtm")
        if "rate.dtm" in keys and dtm and dtm.value is None and answering and dtm.answered:
            self._times_dtm = True
            readings["rate.dtm"] = await self._time_dtm(readings, request)
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _time_dtm(self, rates: dict[str, Reading], request: Request) -> Reading:
        """An FV-18 may leave DTM out of its list. It shows only in front of another sentence."""
        for name in commands.AFTER_DTM:
            if rates.get(f"rate.{name.lower()}", NO_ANSWER).value == 1:
                patience_s = patience_for((request.expect or {}).get("rate.dtm"), request.thorough)
                timed = await self.conversation.timing.watch(
                    {f"DTM before {name}": patience_s},
                    self.conversation.answers,
                    self.conversation.show_progress,
                )
                return timed[f"DTM before {name}"]
        return Reading(None, "It is not reported, and can be timed only while GGA is at 1 s.")

    def plan(self, changes: Values, current: Values) -> list[Round]:
        less = {
            item.key
            for item in RATES.items
            if item.key in changes and sends_less(changes[item.key], current.get(item.key))
        }
        # Where DTM must be timed, that is done before the sentence that it rides on is touched.
        carriers = {f"rate.{name.lower()}" for name in commands.AFTER_DTM}
        if self._times_dtm and "rate.dtm" in less and carriers & less:
            rest = {key: value for key, value in changes.items() if key != "rate.dtm"}
            dtm = {"rate.dtm": changes["rate.dtm"]}
            return [self._steps(RATES, dtm, "Send less"), *self.plan(rest, {**current, **dtm})]
        settings = [*self._steps(PARAMETERS, changes, "Set"), *self._steps(DGPS, changes, "Set")]
        if "time_zone" in changes:
            settings.append(self._zone_step(str(changes["time_zone"])))
        is_known = any(item.key in current for item in RATES.items)  # a full line hides the rates

        def fits(values: Values) -> bool:
            return is_known and commands.bytes_per_second(values) <= commands.LINE_BYTES_PER_S

        stages = rate_stages(changes, current, fits, ["rate.ast"]) or [{}]
        first, *later = (
            self._steps(RATES, stage, "Send less" if stage.keys() & less else "Send more")
            for stage in stages
        )
        # An overload would starve the read-back, so the settings go while the output is less.
        return [first + settings if stages[0].keys() & less else settings + first, *later]

    def _steps(self, section: Section, changes: Values, verb: str) -> list[Step]:
        def step(data: bytes, keys: tuple[str, ...]) -> Step:
            async def perform() -> None:
                try:
                    await self.conversation.send(data)
                finally:  # an interrupted write may have gone out
                    for key in keys:
                        self.conversation.note_rate(key, changes[key])

            return Step(f"{verb}: {', '.join(keys)}", data, keys, perform)

        return [step(data, keys) for data, keys in section.sentences(changes)]

    def _zone_step(self, zone: str) -> Step:
        async def perform() -> None:
            await self.conversation.line.turn(self.conversation.gap_s)
            await self.conversation.send(commands.set_time(self.conversation.own_time(), zone))

        text = "Set: time_zone, with the receiver's time as it is sent"
        return Step(
            text, commands.set_time(self.conversation.own_time(), zone), ("time_zone",), perform
        )


DRIVER = Furuno
