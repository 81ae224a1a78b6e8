"""Reading and changing a Furuno's settings, and its restart, self-test, seeding and status."""

from collections.abc import Collection

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Reading, Result
from gpsconsole.receivers.contract.abilities import CorrectionsInput, LineBudget, Load, Modes
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import Job, Round, Step, self_test_result
from gpsconsole.receivers.families.furuno import almanac, protocol, status
from gpsconsole.receivers.families.furuno.conversation import FurunoConversation, has_fix
from gpsconsole.receivers.families.furuno.models import YEARS
from gpsconsole.receivers.families.furuno.protocol import RATES, Section
from gpsconsole.receivers.kit.actions import jobs_of, restart_job, status_job
from gpsconsole.receivers.kit.drivers import FamilyDriver
from gpsconsole.receivers.kit.ordering import rate_stages, sends_less
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.receivers.kit.timing import patience_for
from gpsconsole.wire import nmea

_CLEAR_MODES = {"factory": 1, "warm": 2, "cold": 3}
_START_TEST, _END_TEST = nmea.encode("PFEC,GPtrq,0"), nmea.encode("PFEC,GPtrq,1")
_STATUS = ("tst", "anc", "acc", "ast", "die")
_LONGEST_TEST_S = 60
_UNSEEN = "No restart was seen; it shows only while GGA, GLL or RMC comes every second."
_STILL_TESTING = "The receiver may still be in its self-test. Switch it off and on."


class _Budget(LineBudget):
    def keys_needed(self, wanted: Values) -> set[str]:
        return RATES.keys if any(map(wanted.get, RATES.keys)) else set()

    def load(self, values: Values) -> Load | None:
        if RATES.keys.isdisjoint(values):
            return None
        return Load(protocol.bytes_per_second(values), protocol.LINE_BYTES_PER_S)


class _Corrections(CorrectionsInput):
    def __init__(self, line: Worker) -> None:
        self._line = line

    async def forward(self, data: bytes) -> None:
        for start in range(0, len(data), 48):
            await self._line.write(data[start : start + 48])


class Furuno(FamilyDriver[FurunoConversation]):
    conversation_type = FurunoConversation

    def set_up(self, receiver: FurunoConversation) -> None:
        self.almanac = almanac.FurunoAlmanac(receiver)
        self.budget = _Budget()
        self.corrections = _Corrections(receiver.line)
        self.modes = _SelfTestMode(receiver)
        self.actions = jobs_of(receiver, _JOBS)
        self._times_dtm = False

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        receiver, answering = self.conversation, True
        await receiver.line.turn(receiver.gap_s)  # the last command must have had its effect
        started = receiver.clock.now()
        for section in protocol.SECTIONS:
            mine = [item.key for item in section.items if item.key in keys]
            if mine and answering:
                readings |= await receiver.read_section(section, mine)
                answering = any(reading.value is not None for reading in readings.values())
        if "time_zone" in keys and answering:
            zda = receiver.zda_since(started) or await receiver.fetch("ZDA")
            zone = zda and status.zone_of(zda)
            live = receiver.timing.rate("ZDA") == 1
            readings["time_zone"] = Reading(zone, live=live) if zone else NO_ANSWER
        dtm = readings.get("rate.dtm")
        if "rate.dtm" in keys and dtm and dtm.value is None and answering and dtm.answered:
            self._times_dtm = True
            readings["rate.dtm"] = await self._time_dtm(readings, request)
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _time_dtm(self, rates: dict[str, Reading], request: Request) -> Reading:
        """An FV-18 may leave DTM out of its list. It shows only in front of another sentence."""
        for name in protocol.AFTER_DTM:
            if rates.get(f"rate.{name.lower()}", NO_ANSWER).value == 1:
                patience_s = patience_for((request.expect or {}).get("rate.dtm"), request.thorough)
                receiver, timed = self.conversation, {f"DTM before {name}": patience_s}
                found = await receiver.timing.watch(
                    timed, receiver.is_there, receiver.show_progress
                )
                return found[f"DTM before {name}"]
        return Reading(None, "It is not reported, and can be timed only while GGA is at 1 s.")

    def plan(self, changes: Values, current: Values) -> list[Round]:
        less = {k for k in RATES.keys & changes.keys() if sends_less(changes[k], current.get(k))}
        # DTM comes only in front of another sentence, so it is proved before that one is changed.
        carriers = {f"rate.{name.lower()}" for name in protocol.AFTER_DTM}
        if self._times_dtm and "rate.dtm" in less and carriers & less:
            rest = {key: value for key, value in changes.items() if key != "rate.dtm"}
            dtm = {"rate.dtm": changes["rate.dtm"]}
            return [self._steps(RATES, dtm, "Send less"), *self.plan(rest, {**current, **dtm})]
        settings = [
            *self._steps(protocol.PARAMETERS, changes, "Set"),
            *self._steps(protocol.DGPS, changes, "Set"),
        ]
        if "time_zone" in changes:
            settings.append(self._zone_step(str(changes["time_zone"])))
        is_known = not RATES.keys.isdisjoint(current)  # a full line hides the rates

        def fits(values: Values) -> bool:
            return is_known and protocol.bytes_per_second(values) <= protocol.LINE_BYTES_PER_S

        stages = rate_stages(changes, current, fits, ["rate.ast"]) or [{}]
        first, *later = (
            self._steps(RATES, stage, "Send less" if stage.keys() & less else "Send more")
            for stage in stages
        )
        # A full line has no room for the read-back, so the settings go while the output is less.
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
        receiver = self.conversation

        async def perform() -> None:
            await receiver.line.turn(receiver.gap_s)
            await receiver.send(protocol.set_time(receiver.own_time(), zone))

        text = "Set: time_zone, with the receiver's time as it is sent"
        return Step(text, protocol.set_time(receiver.own_time(), zone), ("time_zone",), perform)


def _restart(receiver: FurunoConversation, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    clock = ", the clock" if receiver.model.name == "gn80" else ""
    erases = {
        "cold": "the almanac and the ephemerides, so the next fix takes minutes",
        "factory": f"all settings, the position{clock}, the almanac and the ephemerides",
    }
    data = nmea.encode("PFEC,GPclr", _CLEAR_MODES[mode])
    at_risk = [s.key for s in receiver.model.settings if mode in erases or not s.persistent]
    return restart_job(
        receiver, mode, data, erases=erases, keeps_for_undo=at_risk, wait_s=10, unseen=_UNSEEN
    )


def _self_test(receiver: FurunoConversation, arguments: Values) -> Job:
    async def report_last() -> list[Result]:
        fields = await receiver.fetch("tst")
        test = status.self_test(fields[2:]) if fields else None
        return [self_test_result(test.faults if test else None)]

    async def run() -> list[Result]:
        await receiver.line.turn(receiver.gap_s)
        with receiver.line.listen(protocol.self_test_in) as inbox:
            receiver.testing = True
            await receiver.send(_START_TEST)
            receiver.show_progress("Testing")
            started, began, test = receiver.clock.now(), False, None
            while receiver.clock.now() - started < _LONGEST_TEST_S:
                if (heard := await inbox.next(8)) is None:
                    break
                began |= heard.running
                # A periodic GPtst from before the test also says "done".
                if not heard.running and (began or receiver.clock.now() - started > 5):
                    test = heard
                    break
        await _end_self_test(receiver)
        return [self_test_result(test.faults if test else None)]

    if receiver.model.name == "fv18":
        return Job([Step("Ask for the receiver's own test", protocol.poll("tst"))], report_last)
    steps = [Step("Start the test", _START_TEST), Step("End it, which restarts", _END_TEST)]
    return Job(steps, run, resets=True)


async def _end_self_test(receiver: FurunoConversation) -> list[str]:
    """A GN-80 stays in its test until it is told to stop."""
    for _ in range(2):
        await receiver.send(_END_TEST)
        receiver.note_restart()
        if answered := await receiver.is_there(3):
            break
    receiver.testing = False
    return [] if answered else [_STILL_TESTING]


class _SelfTestMode(Modes):
    def __init__(self, receiver: FurunoConversation) -> None:
        self._receiver = receiver

    @property
    def left_as(self) -> str:
        return _STILL_TESTING if self._receiver.testing else ""

    async def restore(self) -> list[str]:
        return await _end_self_test(self._receiver) if self._receiver.testing else []


def _seed(receiver: FurunoConversation, arguments: Values) -> Job:
    given = Seed(arguments, receiver.clock)
    years = YEARS[receiver.model.name]
    if given.utc.year not in years:
        raise InputError(f"The {receiver.model.title} takes the years {years[0]} to {years[-1]}.")
    steps = [Step("Set the time, keeping the zone", b"")]
    if given.position:
        steps.insert(0, Step("Set the position", protocol.set_position(*given.position)))

    async def run() -> list[Result]:
        zda = await receiver.fetch("ZDA")
        if not zda:
            reason = "Not sent: the time goes with the zone, which could not be read."
            return [Result("time", arguments["time"], None, Outcome.NO_REPLY, reason)]
        if given.position:
            await receiver.send(steps[0].data)
        await receiver.line.turn(receiver.gap_s)
        await receiver.send(protocol.set_time(given.utc, status.zone_of(zda) or "+00:00"))
        return given.judge(await _shown(receiver))

    return Job(steps, run)


async def _shown(receiver: FurunoConversation) -> Shown | None:
    await receiver.line.turn(receiver.gap_s + 1)
    fields = await receiver.fetch("GGA")
    zda = await receiver.fetch("ZDA")
    if not fields or len(fields) < 7:
        return None
    position = nmea.position(*fields[2:6])
    return Shown(bool(has_fix("GGA", fields)), position, status.time_of(zda or []))


def _read_status(receiver: FurunoConversation, arguments: Values) -> Job:
    step = Step("Ask once for each status sentence that is off", b"")
    return status_job([step], lambda: receiver.fetch_all(_STATUS))


_JOBS = {"restart": _restart, "self-test": _self_test, "seed": _seed, "status": _read_status}


DRIVER = Furuno
