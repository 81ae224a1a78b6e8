"""Restart, self-test, seeding and status."""

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, self_test_result
from gpsconsole.receivers.families.furuno import commands, status
from gpsconsole.receivers.families.furuno.conversation import FurunoConversation, has_fix
from gpsconsole.receivers.families.furuno.models import YEARS
from gpsconsole.receivers.families.furuno.replies import pfec
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.wire import nmea

_CLEAR_MODES = {"factory": 1, "warm": 2, "cold": 3}
_START_TEST, _END_TEST = nmea.encode("PFEC,GPtrq,0"), nmea.encode("PFEC,GPtrq,1")
_STATUS = ("tst", "anc", "acc", "ast", "die")
_LONGEST_TEST_S = 60
_STILL_TESTING = "The receiver may still be in its self-test. Switch it off and on."


def restart(receiver: FurunoConversation, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    command = nmea.encode("PFEC,GPclr", _CLEAR_MODES[mode])
    clock = ", the clock" if receiver.model.name == "gn80" else ""
    erases = {
        "warm": "",
        "cold": "the almanac and the ephemerides, so the next fix takes minutes",
        "factory": f"all settings, the position{clock}, the almanac and the ephemerides",
    }[mode]

    async def run() -> list[Result]:
        await receiver.send(command)
        seen = await receiver.await_restart(receiver.clock.now(), 10)
        unseen = "No restart was seen; it shows only while GGA, GLL or RMC comes every second."
        return [restart_result(mode, seen, unseen)]

    step = Step(f"Restart: {mode}", command)
    keeps_for_undo = [s.key for s in receiver.model.settings if erases or not s.persistent]
    return Job([step], run, erases, resets=True, keeps_for_undo=tuple(keeps_for_undo))


def self_test(receiver: FurunoConversation, arguments: Values) -> Job:
    async def report_last() -> list[Result]:
        fields = await receiver.fetch("tst")
        test = status.self_test(fields[2:]) if fields else None
        return [self_test_result(test.faults if test else None)]

    async def run() -> list[Result]:
        await receiver.line.turn(receiver.gap_s)
        with receiver.line.listen(lambda f: status.self_test(pfec(f, "GPtst") or [])) as inbox:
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
        await end_self_test(receiver)
        return [self_test_result(test.faults if test else None)]

    if receiver.model.name == "fv18":
        return Job([Step("Ask for the receiver's own test", commands.poll("tst"))], report_last)
    steps = [Step("Start the test", _START_TEST), Step("End it, which restarts", _END_TEST)]
    return Job(steps, run, resets=True)


async def end_self_test(receiver: FurunoConversation) -> list[str]:
    """A GN-80 stays in its test until it is told to stop."""
    for _ in range(2):
        await receiver.send(_END_TEST)
        receiver.note_restart()
        if answered := await receiver.answers(3):
            break
    receiver.testing = False
    return [] if answered else [_STILL_TESTING]


class SelfTestMode(Modes):
    def __init__(self, receiver: FurunoConversation) -> None:
        self._receiver = receiver

    @property
    def left_as(self) -> str:
        return _STILL_TESTING if self._receiver.testing else ""

    async def restore(self) -> list[str]:
        return await end_self_test(self._receiver) if self._receiver.testing else []


def seed(receiver: FurunoConversation, arguments: Values) -> Job:
    given = Seed(arguments, receiver.clock)
    years = YEARS[receiver.model.name]
    if given.utc.year not in years:
        raise InputError(f"The {receiver.model.title} takes the years {years[0]} to {years[-1]}.")
    steps = [Step("Set the time, keeping the zone", b"")]
    if given.position:
        steps.insert(0, Step("Set the position", commands.set_position(*given.position)))

    async def run() -> list[Result]:
        zda = await receiver.fetch("ZDA")
        if not zda:
            reason = "Not sent: the time goes with the zone, which could not be read."
            return [Result("time", arguments["time"], None, Outcome.NO_REPLY, reason)]
        if given.position:
            await receiver.send(steps[0].data)
        await receiver.line.turn(receiver.gap_s)
        await receiver.send(commands.set_time(given.utc, status.zone_of(zda) or "+00:00"))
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


def read_status(receiver: FurunoConversation, arguments: Values) -> Job:
    async def run() -> list[Result]:
        if await receiver.fetch_all(_STATUS):
            return []
        return [Result("status", None, None, Outcome.NO_REPLY, "The receiver did not answer.")]

    return Job([Step("Ask once for each status sentence that is off", b"")], run)


JOBS = {"restart": restart, "self-test": self_test, "seed": seed, "status": read_status}
