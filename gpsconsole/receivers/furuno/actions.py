"""Restart, self-test, seeding and status."""

from typing import TYPE_CHECKING

from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.driver import Job, Step, Values, restart_result, self_test_result
from gpsconsole.receivers.furuno import commands, status
from gpsconsole.receivers.furuno.models import YEARS
from gpsconsole.receivers.furuno.replies import pfec
from gpsconsole.receivers.seeding import Seed, Shown
from gpsconsole.wire import nmea

if TYPE_CHECKING:
    from gpsconsole.receivers.furuno.driver import Furuno

_CLEAR_MODES = {"factory": 1, "warm": 2, "cold": 3}
_START_TEST, _END_TEST = nmea.encode("PFEC,GPtrq,0"), nmea.encode("PFEC,GPtrq,1")
_STATUS = ("tst", "anc", "acc", "ast", "die")
_LONGEST_TEST_S = 60
_NO_FIX = {"GGA": (6, "0"), "RMC": (2, "V"), "GLL": (6, "V"), "ast": (2, "0")}


def has_fix(name: str, fields: list[str]) -> bool | None:
    """None for a sentence that does not say."""
    column, without = _NO_FIX.get(name, (len(fields), ""))
    return fields[column] != without if column < len(fields) else None


def restart(driver: "Furuno", arguments: Values) -> Job:
    mode = str(arguments["mode"])
    command = nmea.encode("PFEC,GPclr", _CLEAR_MODES[mode])
    clock = ", the clock" if driver.model.name == "gn80" else ""
    erases = {
        "warm": "",
        "cold": "the almanac and the ephemerides, so the next fix takes minutes",
        "factory": f"all settings, the position{clock}, the almanac and the ephemerides",
    }[mode]

    async def run() -> list[Result]:
        await driver.send(command)
        seen = await driver.await_restart(driver.clock.now(), 10)
        unseen = "No restart was seen; it shows only while GGA, GLL or RMC comes every second."
        return [restart_result(mode, seen, unseen)]

    step = Step(f"Restart in clear mode {_CLEAR_MODES[mode]}", command)
    saves = [s.key for s in driver.model.settings if erases or not s.persistent]
    return Job([step], run, erases, resets=True, saves=tuple(saves))


def self_test(driver: "Furuno", arguments: Values) -> Job:
    async def report_last() -> list[Result]:
        fields = await driver.fetch("tst")
        test = status.self_test(fields[2:]) if fields else None
        return [self_test_result(test.faults if test else None)]

    async def run() -> list[Result]:
        await driver.line.turn(driver.gap_s)
        with driver.line.listen(lambda f: status.self_test(pfec(f, "GPtst") or [])) as inbox:
            driver.testing = True
            await driver.send(_START_TEST)
            driver.report("Testing")
            started, began, test = driver.clock.now(), False, None
            while driver.clock.now() - started < _LONGEST_TEST_S:
                if (heard := await inbox.next(8)) is None:
                    break
                began |= heard.running
                # A periodic GPtst from before the test also says "done".
                if not heard.running and (began or driver.clock.now() - started > 5):
                    test = heard
                    break
        await end_self_test(driver)
        return [self_test_result(test.faults if test else None)]

    if driver.model.name == "fv18":
        return Job([Step("Ask for the receiver's own test", commands.poll("tst"))], report_last)
    steps = [Step("Start the test", _START_TEST), Step("End it, which restarts", _END_TEST)]
    return Job(steps, run, resets=True)


async def end_self_test(driver: "Furuno") -> list[str]:
    """A GN-80 stays in its test until it is told to stop."""
    driver.testing = False
    for _ in range(2):
        await driver.send(_END_TEST)
        driver.note_restart()
        if await driver.answers(3):
            return []
    return ["The receiver may still be in its self-test. Switch it off and on."]


def seed(driver: "Furuno", arguments: Values) -> Job:
    given = Seed(arguments, driver.clock)
    years = YEARS[driver.model.name]
    if given.utc.year not in years:
        raise InputError(f"The {driver.model.title} takes the years {years[0]} to {years[-1]}.")
    steps = [Step("Set the time, keeping the zone", b"")]
    if given.position:
        steps.insert(0, Step("Set the position", commands.set_position(*given.position)))

    async def run() -> list[Result]:
        zda = await driver.fetch("ZDA")
        if not zda:
            reason = "Not sent: the time goes with the zone, which could not be read."
            return [Result("time", arguments["time"], None, Outcome.NO_REPLY, reason)]
        if given.position:
            await driver.send(steps[0].data)
        await driver.line.turn(driver.gap_s)
        await driver.send(commands.set_time(given.utc, status.zone_of(zda) or "+00:00"))
        return given.judge(await _shown(driver))

    return Job(steps, run)


async def _shown(driver: "Furuno") -> Shown | None:
    await driver.line.turn(driver.gap_s + 1)
    fields = await driver.fetch("GGA")
    zda = await driver.fetch("ZDA")
    if not fields or len(fields) < 7:
        return None
    position = nmea.position(*fields[2:6])
    return Shown(bool(has_fix("GGA", fields)), position, status.time_of(zda or []))


def read_status(driver: "Furuno", arguments: Values) -> Job:
    async def run() -> list[Result]:
        if await driver.fetch_all(_STATUS):
            return []
        return [Result("status", None, None, Outcome.NO_REPLY, "The receiver did not answer.")]

    return Job([Step("Ask once for each status sentence that is off", b"")], run)


JOBS = {"restart": restart, "self-test": self_test, "seed": seed, "status": read_status}
