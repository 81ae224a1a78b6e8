"""Starting, stopping and sleeping. None has a read-back, so the output must show it."""

from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.steps import Job, Step, restart_result
from gpsconsole.receivers.families.orion.conversation import OrionConversation
from gpsconsole.receivers.families.orion.sections import VERSION, command
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_ERASES = {
    "warm": "the ephemerides, so the next fix takes about a minute",
    "cold": "the almanac, the ephemerides, the time and the last position",
}
_NO_OUTPUT = "The receiver was sending nothing, so its output cannot show it."


def _navigation(frame: Frame) -> bool | None:
    return True if isinstance(frame, Sentence) and frame.fields[0] != "PUNV" else None


async def _is_talking(receiver: OrionConversation, seconds: float) -> bool:
    with receiver.line.listen(_navigation) as inbox:
        return bool(await inbox.next(seconds))


def restart(receiver: OrionConversation, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    data = command("START", mode.upper())

    async def run() -> list[Result]:
        # A sleeping receiver would only be woken by the command.
        if not await _is_talking(receiver, 1.5):
            await receiver.section(VERSION)
        await receiver.line.turn(receiver.gap_s)
        receiver.expect_banner()
        since = receiver.clock.now()
        if refusal := await receiver.tell(data, 1.0):
            return [Result("restart", mode, None, Outcome.REJECTED, refusal)]
        seen = await receiver.await_restart(since, 6)
        return [restart_result(mode, seen, "The receiver did not announce a restart.")]

    keeps_for_undo = tuple(receiver.model.by_key) if mode in _ERASES else ()
    return Job(
        [Step(f"Start {mode}", data)],
        run,
        _ERASES.get(mode, ""),
        resets=True,
        keeps_for_undo=keeps_for_undo,
    )


def _falling_silent(receiver: OrionConversation, key: str, wanted: Value, data: bytes) -> Job:
    async def run() -> list[Result]:
        was_talking = await _is_talking(receiver, 2.5)
        if refusal := await receiver.tell(data, 1.5):
            return [Result(key, wanted, None, Outcome.REJECTED, refusal)]
        receiver.show_progress("Listening for silence")
        if await _is_talking(receiver, 2.5):
            return [Result(key, wanted, "running", Outcome.MISMATCH, "Its output goes on.")]
        if was_talking:
            return [Result(key, wanted, wanted, Outcome.OBSERVED, "Its output has stopped.")]
        return [Result(key, wanted, None, Outcome.UNCONFIRMED, _NO_OUTPUT)]

    return Job([Step(key.capitalize(), data)], run)


def stop(receiver: OrionConversation, arguments: Values) -> Job:
    return _falling_silent(receiver, "stop", "stopped", command("STOP"))


def sleep(receiver: OrionConversation, arguments: Values) -> Job:
    seconds = arguments.get("seconds")
    duration = []
    if isinstance(seconds, int):
        duration = [f"{part:02}" for part in (seconds // 3600, seconds // 60 % 60, seconds % 60)]
    return _falling_silent(receiver, "sleep", "asleep", command("SLEEP", *duration))


def wake(receiver: OrionConversation, arguments: Values) -> Job:
    data = command("WAKEUP")

    async def run() -> list[Result]:
        if await _is_talking(receiver, 1.5):
            return [Result("wake", "awake", "awake", Outcome.UNCHANGED)]
        await receiver.send(data)
        if await _is_talking(receiver, 5) or await receiver.section(VERSION, 2):
            return [Result("wake", "awake", "awake", Outcome.OBSERVED)]
        return [Result("wake", "awake", None, Outcome.NO_REPLY, "The receiver stays silent.")]

    return Job([Step("Wake", data)], run)


def read_status(receiver: OrionConversation, arguments: Values) -> Job:
    async def run() -> list[Result]:
        if await receiver.section(VERSION):
            return []
        return [Result("status", None, None, Outcome.NO_REPLY, "The receiver did not answer.")]

    return Job([Step("Ask for the version", command("GETCONFIG", VERSION))], run)


JOBS = {"restart": restart, "stop": stop, "sleep": sleep, "wake": wake, "status": read_status}
