"""Reading and changing a MediaTek's settings, restarting it, seeding it and asking its status."""

import math
from collections.abc import Callable, Collection, Sequence

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Polling
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Job, Response, Round, Step
from gpsconsole.receivers.families.mediatek import models, output, protocol
from gpsconsole.receivers.families.mediatek.almanac import RecordTransfer
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import HOLD_SPEED, INTERVAL, RATES, SENTENCES
from gpsconsole.receivers.families.mediatek.protocol import UNSUPPORTED, Ack, ack_in, encode
from gpsconsole.receivers.kit.actions import jobs_of, restart_job, status_job
from gpsconsole.receivers.kit.drivers import TableDriver
from gpsconsole.receivers.kit.line import read_speed, speed_step
from gpsconsole.receivers.kit.ordering import unfit_rates
from gpsconsole.receivers.kit.seeding import Seed, seed_job
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.receivers.kit.stamps import Reported
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire import nmea

_NO_WAY_BACK = "Only a factory restart brings a signal mask of 0 back."
_WHY_REFUSED = "The speed may be too low for its output, or more than the firmware allows."
_SETTLE_S = 0.25
_IDLE_S = 0.7  # a unit that is busy with the last command would miss one that is sent only once
_POLL_S = 60
_STATUS_QUERIES = (models.EPHEMERIDES, models.ALMANACS, models.PREDICTION.query)


class MediaTek(TableDriver[MediaTekConversation]):
    conversation_type = MediaTekConversation
    commands = models.COMMANDS

    def set_up(self, receiver: MediaTekConversation) -> None:
        self.almanac = self._transfer = RecordTransfer(receiver)
        self.budget = output.Budget(receiver)
        self.polling = _StatusPolling(receiver)
        self.actions = jobs_of(receiver, {"restart": _restart, "seed": _seed, "status": _status})

    async def identify(self) -> Model | None:
        if model := await self.conversation.identify():
            self.model = model
            self._transfer.fit_firmware()
        return model

    async def fetch(self, command: Command) -> Sequence[str] | Reading:
        answer = await self.conversation.query(command.query)
        return Reading(None, answer.refusal) if isinstance(answer, Ack) else answer or NO_ANSWER

    def encode(self, command: Command, fields: Sequence[object]) -> bytes:
        return encode(command.name, *([1] if command is models.PREDICTION else []), *fields)

    async def tell(self, data: bytes) -> Response:
        return _response_to(await self.conversation.tell(data)) or UNACKNOWLEDGED

    async def read_command(self, command: Command, request: Request) -> dict[str, Reading]:
        receiver = self.conversation
        if command in (INTERVAL, SENTENCES):
            return await receiver.stamps.read(self._ask_for_output, RATES, request)
        if command is models.SPEED:
            return {"baud": await read_speed(receiver)}
        readings = await super().read_command(command, request)
        systems = readings.get("constellations", NO_ANSWER).value
        if isinstance(systems, tuple) and len(self.replies[command]) == 3:  # GPS is only implied
            return {
                "constellations": await output.check_by_talkers(receiver, (*map(str, systems),))
            }
        return readings

    async def _ask_for_output(self) -> Reported | None:
        answers: dict[Command, Sequence[str]] = {INTERVAL: (), SENTENCES: ()}
        for command in (each for each in answers if each.query in self.conversation.answered):
            if (answer := await self.fetch(command)) == NO_ANSWER:
                return None
            answers[command] = () if isinstance(answer, Reading) else answer
        seconds = to_number(INTERVAL.readings(answers[INTERVAL])[FIX_INTERVAL].value or 0)
        fields = protocol.rates_in(answers[SENTENCES])
        counts = {key: fields[at] for key, at in RATES.items() if at < len(fields)}
        return Reported(max(round(seconds * 1000), 0) or None, counts or None)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        if changes.get("signal_mask") == 0:
            raise InputError(f"signal_mask cannot be set to 0. {_NO_WAY_BACK}")
        commands, rates = self.commands_for(changes), []
        if INTERVAL in commands or SENTENCES in commands:
            rates = output.OutputRound(self.conversation, changes, current, self.exact).steps()
        # The freeze speed is read back within its step, so the others do not wait for that.
        commands.sort(key=lambda command: command is HOLD_SPEED)
        others = (each for each in commands if each not in (INTERVAL, SENTENCES))
        steps = [self.step_for(command, changes, current) for command in others]
        return self.rounds(changes, current, [rates], steps)

    def step_for(self, command: Command, changes: Values, current: Values) -> Step:
        if command is models.SPEED:
            return self._speed_step(int(to_number(changes["baud"])))
        step, key = super().step_for(command, changes, current), command.keys[0]
        text = f"Set {key} to {self.model.label(key, changes[key])}"
        if command is HOLD_SPEED:
            text += ", by PMTK397 if this is not taken"
            step = step._replace(perform=lambda: self._set_hold_speed(changes[key]))
        warning = _NO_WAY_BACK if key == "signal_mask" and current.get(key) == 0 else ""
        return step if command is models.PULSE else step._replace(text=text, warning=warning)

    async def _set_hold_speed(self, speed: Value) -> Response:
        """The MT3329 has a command of its own. The version need not name the chip, so try both."""
        receiver = self.conversation
        first = await receiver.tell(encode(HOLD_SPEED.name, speed))
        if first is None or first.result != UNSUPPORTED:
            (reading,) = (await super().read_command(HOLD_SPEED, Request())).values()
            if reading.value == speed:
                return Response()
        second = await receiver.tell(encode(397, speed))
        ack = second if first is None or first.result == UNSUPPORTED else first
        return _response_to(ack) or UNACKNOWLEDGED

    def _speed_step(self, baud: int) -> Step:
        receiver, data = self.conversation, encode(models.SPEED.name, baud)

        async def send(attempt: int) -> str:
            """Most units do not acknowledge it. One that stays is then heard for longer."""
            wait_s = receiver.reply_s if attempt else _SETTLE_S
            await receiver.line.turn(max(wait_s, _IDLE_S))
            ack = await receiver.send_once(data, lambda frame: ack_in(frame, 251), wait_s)
            await receiver.line.turn(_SETTLE_S)
            receiver.stamps.clear()
            if ack and ack.result == protocol.FAILED:
                return f"{ack.refusal} {_WHY_REFUSED}"
            return ack.refusal if ack else ""

        stayed = (
            f"The receiver stayed at {receiver.line.baud} baud. Some firmware has a fixed speed."
        )
        return speed_step(receiver, baud, data, send, tries=2, if_stayed=stayed)

    def check(self, wanted: Values) -> None:
        if reasons := _half_a_pulse(wanted):
            raise InputError(" ".join(reasons.values()))

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        if wanted.get("signal_mask") == 0 and self.conversation.last_reported(models.SIGNAL_MASK):
            return {"signal_mask": _NO_WAY_BACK}
        return {}

    def unfit_values(self, wanted: Values) -> dict[str, str]:
        seconds = wanted.get(FIX_INTERVAL) or self.conversation.last_reported(INTERVAL) or 1
        rates = {key: wanted[key] for key in RATES if key in wanted}
        return _half_a_pulse(wanted) | unfit_rates(
            rates, to_number(seconds), models.MOST_FIXES_APART
        )

    def changed_by(self, keys: Collection[str]) -> set[str]:
        moved = (*RATES, *output.NEED_ONE_HERTZ) if FIX_INTERVAL in keys else ()
        return self.model.by_key.keys() & moved


def _half_a_pulse(wanted: Values) -> dict[str, str]:
    return {
        key: f"Give {other} with {key}: one command sets both, and neither can be read."
        for key, other in (models.PULSE.keys, models.PULSE.keys[::-1])
        if key in wanted and other not in wanted
    }


def _response_to(ack: Ack | None) -> Response | None:
    if ack is None or ack.refusal:
        return ack and Response(ack.refusal)
    return Response(
        acknowledgement=f"The receiver acknowledged it (PMTK001,{ack.command},{ack.result}), but "
        "some acknowledge what they ignore."
    )


def _restart(receiver: MediaTekConversation, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    number, is_factory = models.RESTARTS[mode], mode == "factory"
    readable = [setting.key for setting in models.MODEL.settings if setting.proof != "none"]
    return restart_job(
        receiver,
        mode,
        encode(number),
        keeps_for_undo=readable if is_factory else (),
        prepare=lambda: receiver.line.turn(1),  # as for the speed: a busy unit must not miss it
        refusal_in=lambda frame: ack.refusal if (ack := ack_in(frame, number)) else None,
        returns_to=models.USUAL_BAUD if is_factory else None,
    )


def _seed(receiver: MediaTekConversation, arguments: Values) -> Job:
    seed = Seed(arguments, receiver.clock)
    commands = {("time",): lambda: protocol.time_command(seed.utc)}
    if position := seed.position:
        commands["position",] = lambda: protocol.position_command(position, seed.utc)

    async def tell(command: Callable[[], bytes]) -> Response | None:
        return _response_to(await receiver.tell(command))

    return seed_job(receiver, seed, commands, tell)


def _status(receiver: MediaTekConversation, arguments: Values) -> Job:
    async def ask() -> bool:
        if answers := await receiver.is_there():
            await _StatusPolling(receiver).poll(tries=2)
        return answers

    asked = [protocol.question(query) for query in _STATUS_QUERIES if query in receiver.answered]
    steps = [Step("Ask which orbits it holds", question) for question in asked]
    return status_job([Step("Ask for the version", protocol.ASK_VERSION), *steps], ask)


class _StatusPolling(Polling):
    """The conversation notes the answers."""

    def __init__(self, receiver: MediaTekConversation) -> None:
        self._receiver = receiver
        self._polled_at = -math.inf

    @property
    def due(self) -> bool:
        receiver = self._receiver
        old = receiver.clock.now() - self._polled_at > _POLL_S
        return receiver.identified and (old or receiver.status.restarted_at > self._polled_at)

    async def poll(self, tries: int = 1) -> None:
        receiver = self._receiver
        self._polled_at = receiver.clock.now()
        for query in (each for each in _STATUS_QUERIES if each in receiver.answered):
            await receiver.query(query, tries)
        is_quectel = "quectel" in (receiver.status.product or "").lower()
        if is_quectel and "Quectel version" not in receiver.status.facts:
            question = nmea.encode("PQVERNO", "R")
            await receiver.ask(
                question, lambda f: fields_in(f, "PQVERNO", "R")[2:] or None, tries=1
            )


DRIVER = MediaTek
