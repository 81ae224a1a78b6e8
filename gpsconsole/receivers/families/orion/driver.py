"""Reading and changing an Orion's settings, and starting, stopping and waking it."""

import math
from collections.abc import Collection, Sequence

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number, zone_minutes
from gpsconsole.model.outcome import Outcome, Reading, Result
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER, TRIES, Conversation
from gpsconsole.receivers.contract.status import IDENTITY
from gpsconsole.receivers.contract.steps import Job, Response, Round, Step
from gpsconsole.receivers.families.orion import models
from gpsconsole.receivers.families.orion.protocol import GAP_S, VERSION, punv, refusal_in, sentence
from gpsconsole.receivers.kit.actions import ERASES, jobs_of, restart_job, status_job
from gpsconsole.receivers.kit.drivers import TableDriver
from gpsconsole.receivers.kit.line import SizeBudget, speed_step
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire.codec import Frame

_LIMIT_AT_4800 = 450
_NO_OUTPUT = "The receiver was sending nothing, so its output cannot show it."


class OrionConversation(Conversation):
    gap_s = GAP_S

    def set_up(self) -> None:
        self._made_at = self.clock.now()
        self._version_asked_at = self.clock.now()  # detection may just have asked

    def on_frame(self, frame: Frame) -> None:
        if version := punv(frame, "CFG_R", VERSION):
            self.status.firmware = version[0]
            self.status.note(IDENTITY, "Firmware", version[0])
            self.status.note(IDENTITY, "Hardware", ", ".join(version[1:]))
            if self.clock.now() - self._version_asked_at > LATE_REPLY_S:
                self.note_restart()

    async def section(self, section: str, tries: int = TRIES) -> list[str] | None:
        if section == VERSION:
            self._version_asked_at = self.clock.now() + tries * self.reply_s
        question = sentence("GETCONFIG", section)
        fields = await self.ask(question, lambda frame: punv(frame, "CFG_R", section), tries)
        if section == VERSION:
            self._version_asked_at = self.clock.now()
        return fields

    async def tell(self, data: bytes, listen_s: float) -> str | None:
        """Send a command, and return the refusal that follows it, if any. ERR names no command."""
        # It is not sent again, and another program may have sent a command just before we began.
        await self.line.pause(self._made_at + self.gap_s - self.clock.now())
        return await self.send_once(data, refusal_in, listen_s)

    async def is_there(self, tries: int) -> bool:
        return await self.section(models.OUTPUT.query, tries) is not None

    async def is_talking(self, seconds: float) -> bool:
        """Whether a standard sentence comes within this time."""
        return bool(
            await self.hear(lambda f: fields_in(f)[:1] not in ([], ["PUNV"]) or None, seconds)
        )

    async def prepare_restart(self) -> None:
        """Wake it, since the command itself would only do that, and expect the announcement."""
        if not await self.is_talking(1.5):
            await self.section(VERSION)
        await self.line.pause(self._made_at + self.gap_s - self.clock.now())
        await self.line.turn(self.gap_s)
        self._version_asked_at = -math.inf


class _Budget(SizeBudget):
    def capacity(self, baud: int) -> int:
        return _LIMIT_AT_4800 if baud == 4800 else super().capacity(baud)


class Orion(TableDriver[OrionConversation]):
    conversation_type = OrionConversation
    commands = (models.ZONE, models.DATUM, models.PINNING, models.OUTPUT)

    def set_up(self, receiver: OrionConversation) -> None:
        self.budget = _Budget(receiver.line, models.SIZES)
        self.actions = jobs_of(receiver, _JOBS)

    async def fetch(self, command: Command) -> Sequence[str] | Reading:
        for attempt in range(TRIES):
            if (fields := await self.conversation.section(command.query)) is None:
                break
            baud = command.readings(fields).get("baud", NO_ANSWER).value
            if not self.conversation.may_be_old(baud, attempt):
                return fields
        return NO_ANSWER

    def encode(self, command: Command, fields: Sequence[object]) -> bytes:
        is_built_in = command is models.DATUM and len(fields) == 1
        return sentence("CONFIG", "16" if is_built_in else command.name, *fields)

    async def tell(self, data: bytes) -> Response:
        return Response(await self.conversation.tell(data, GAP_S) or "")

    def changed_by(self, keys: Collection[str]) -> set[str]:
        return set(models.DATUM.keys) if models.DATUM in self.commands_for(keys) else set()

    def check(self, wanted: Values) -> None:
        if -60 < zone_minutes(str(wanted.get("time_zone", "0"))) < 0:
            raise InputError("The Orion cannot hold a time_zone between -01:00 and +00:00.")
        custom = wanted.get("custom_datum", models.NO_CUSTOM_DATUM) != models.NO_CUSTOM_DATUM
        if custom and wanted.get("datum", models.CUSTOM) != models.CUSTOM:
            raise InputError("custom_datum selects itself. Leave out datum, or make it 0.")

    def plan(self, changes: Values, current: Values) -> list[Round]:
        """A change of speed goes last, and alone."""
        steps = [self.step_for(each, changes, current) for each in self.commands_for(changes)]
        return [steps[:-1], steps[-1:]] if "baud" in changes else [steps]

    def step_for(self, command: Command, changes: Values, current: Values) -> Step:
        if command is models.DATUM:
            return self._datum_step(changes, current)
        step = super().step_for(command, changes, current)
        if command is models.ZONE and zone_minutes(str(changes["time_zone"])) % 60:
            return step._replace(text=f"{step.text} (hours and minutes take the same sign)")
        if "baud" not in step.keys:
            return step

        async def send(attempt: int) -> str:
            return await self.conversation.tell(step.data, GAP_S + 0.5) or ""

        baud = int(to_number(changes["baud"]))
        following = speed_step(self.conversation, baud, step.data, send)
        return following._replace(text=f"{step.text}, and follow to {baud} baud", keys=step.keys)

    def _datum_step(self, changes: Values, current: Values) -> Step:
        values = {"custom_datum": models.NO_CUSTOM_DATUM, **current, **changes}
        if changes.get("custom_datum", models.NO_CUSTOM_DATUM) != models.NO_CUSTOM_DATUM:
            values["datum"] = models.CUSTOM
        if (
            values["custom_datum"] == models.NO_CUSTOM_DATUM
            and values.get("datum") == models.CUSTOM
        ):
            raise InputError("Give a built-in datum, or custom_datum=dx,dy,dz,a,f,NAME for 0.")
        if "datum" not in values:  # a preview that has read nothing
            return Step("Set: custom_datum", b"", ("custom_datum",))
        return super().step_for(models.DATUM, changes, values)


def _restart(receiver: OrionConversation, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    return restart_job(
        receiver,
        mode,
        sentence("START", mode.upper()),
        keeps_for_undo=receiver.model.by_key if mode in ERASES else (),
        prepare=receiver.prepare_restart,
        refusal_in=refusal_in,
        wait_s=7,
    )


def _falling_silent(receiver: OrionConversation, key: str, wanted: Value, data: bytes) -> Job:
    async def run() -> list[Result]:
        was_talking = await receiver.is_talking(2.5)
        if refusal := await receiver.tell(data, 1.5):
            return [Result(key, wanted, None, Outcome.REJECTED, refusal)]
        receiver.show_progress("Listening for silence")
        if await receiver.is_talking(2.5):
            return [Result(key, wanted, "running", Outcome.MISMATCH, "Its output goes on.")]
        if was_talking:
            return [Result(key, wanted, wanted, Outcome.OBSERVED, "Its output has stopped.")]
        return [Result(key, wanted, None, Outcome.UNCONFIRMED, _NO_OUTPUT)]

    return Job([Step(key.capitalize(), data)], run)


def _stop(receiver: OrionConversation, arguments: Values) -> Job:
    return _falling_silent(receiver, "stop", "stopped", sentence("STOP"))


def _sleep(receiver: OrionConversation, arguments: Values) -> Job:
    seconds = arguments.get("seconds")
    duration = []
    if isinstance(seconds, int):
        duration = [f"{part:02}" for part in (seconds // 3600, seconds // 60 % 60, seconds % 60)]
    return _falling_silent(receiver, "sleep", "asleep", sentence("SLEEP", *duration))


def _wake(receiver: OrionConversation, arguments: Values) -> Job:
    data = sentence("WAKEUP")

    async def run() -> list[Result]:
        if await receiver.is_talking(1.5):
            return [Result("wake", "awake", "awake", Outcome.UNCHANGED)]
        await receiver.send(data)
        if await receiver.is_talking(5) or await receiver.section(VERSION, 2):
            return [Result("wake", "awake", "awake", Outcome.OBSERVED)]
        return [Result("wake", "awake", None, Outcome.NO_REPLY, "The receiver stays silent.")]

    return Job([Step("Wake", data)], run)


def _read_status(receiver: OrionConversation, arguments: Values) -> Job:
    step = Step("Ask for the version", sentence("GETCONFIG", VERSION))
    return status_job([step], lambda: receiver.section(VERSION))


_JOBS = {"restart": _restart, "stop": _stop, "sleep": _sleep, "wake": _wake, "status": _read_status}
DRIVER = Orion
