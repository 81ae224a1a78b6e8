"""Reading, changing and saving a Unicore's settings, restarting it and asking for its status."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.model.geodesy import from_ecef
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Backup, BackupKeys
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.model import OUTPUT, Model
from gpsconsole.receivers.contract.status import Survey
from gpsconsole.receivers.contract.steps import Job, Response, Round, Step
from gpsconsole.receivers.families.unicore import models
from gpsconsole.receivers.families.unicore.commands import (
    MODE_NEEDED,
    Logs,
    as_asked_for,
    log_name,
    signals_of,
    systems_of,
)
from gpsconsole.receivers.families.unicore.conversation import UnicoreConversation
from gpsconsole.receivers.families.unicore.models import GROUP, MASKS, MODE, PULSE
from gpsconsole.receivers.families.unicore.protocol import RAW, Listing
from gpsconsole.receivers.kit.actions import restart_job, status_job
from gpsconsole.receivers.kit.drivers import Rtcm3Input, TableDriver
from gpsconsole.receivers.kit.line import PortsBudget, speed_step
from gpsconsole.receivers.kit.ordering import rate_stages
from gpsconsole.receivers.kit.reloading import ReloadedStorage
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire.rtcm import station_position

_RESTART_S = 15
_REFUSAL_S = 0.3
_REFUSED = Reading(None, "The receiver refuses to report it.")
_WARNINGS = {
    "signal_group": "This restarts the receiver, and lasts past power-off. Other settings that are "
    "not saved are sent again afterwards, and may be saved with it.",
    "fixed_position": "A base that is over 300 m from its own fix sends no RTCM. The action "
    "fix-position proves that it does.",
}
_PULSE_COMES_ON = f"Of {', '.join(PULSE.keys[1:])}, those not given may get the factory's values."


class Unicore(TableDriver[UnicoreConversation]):
    conversation_type = UnicoreConversation
    commands: Sequence[Command] = models.COMMANDS

    def set_up(self, receiver: UnicoreConversation) -> None:
        self.storage = self.modes = self._flash = _Flash(self)
        self.budget = self._budget = PortsBudget(receiver.line, models.SIZES, lambda: self.model)
        self.backup = _OtherPorts(self)
        self.corrections = Rtcm3Input(receiver)
        self.actions = {"restart": self._restart, "status": self._status}
        self._fresh: dict[str, Listing | None] = {}
        self._unit: object = None

    async def read_nameplate(self) -> None:
        await self.conversation.read_nameplate()

    async def identify(self) -> Model | None:
        receiver = self.conversation
        if not await receiver.identify():
            return None
        unit = receiver.port, receiver.status.product == "UM982"
        if unit != self._unit:
            self._unit, (self.model, self.commands) = unit, models.narrowed(*unit)
        return self.model

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        self._fresh = {}
        found = await super().read([*map(self.model.plain_key, keys)], request)
        return found | {key: found[self.model.plain_key(key)] for key in keys}

    async def fetch(self, command: Command) -> Sequence[Any] | Reading:
        if command.query not in self._fresh:  # one listing holds many commands' settings
            self._fresh[command.query] = await self.conversation.listing(command.query)
        listing = self._fresh[command.query]
        return NO_ANSWER if listing is None else listing or _REFUSED

    def encode(self, command: Command, fields: Sequence[Any]) -> bytes:
        return self.conversation.encode(fields)

    async def tell(self, data: bytes) -> Response:
        return await self.conversation.tell(data) if data else Response()

    def _now(self, command: Command, key: str) -> Value | None:
        """As it was last read, if it has been since the last restart."""
        listing = self.conversation.listings.get(command.query)
        return command.readings(listing)[key].value if listing else None

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        now = {"time_mode": self._now(MODE, "time_mode"), "pps_mode": self._now(PULSE, "pps_mode")}
        return _inapplicable(wanted, {**now, **wanted})

    def check(self, wanted: Values) -> None:
        for key, value in wanted.items():
            if wanted.get(plain := self.model.plain_key(key), value) != value:
                raise InputError(f"{key} and {plain} are the same setting here. Give one of them.")
        systems = wanted.get("constellations")
        if systems and "signals" in wanted and systems != systems_of(wanted["signals"]):
            raise InputError("signals and constellations name different systems. Give one of them.")

    def written_with(self, keys: Collection[str]) -> set[str]:
        together = super().written_with(keys) | ({"time_mode"} if {*MODE.keys} & {*keys} else set())
        return together - {*PULSE.keys[1:]} if self._now(PULSE, "pps_mode") == "off" else together

    def changed_by(self, keys: Collection[str]) -> set[str]:
        moved = {key for each in (MASKS, MODE) if {*each.keys} & {*keys} for key in each.keys}
        return moved.union(PULSE.keys if "pps_mode" in keys else ()) - {*keys}

    def side_effects(self, changes: Values, current: Values) -> dict[str, Value]:
        effects = {name: new for key, new in changes.items() for name in self.other_names([key])}
        if "signals" in changes:
            effects["constellations"] = systems_of(changes["signals"])
        elif "constellations" in changes:
            effects["signals"] = signals_of(changes["constellations"], current.get("signals", ()))
        return effects

    def other_names(self, keys: Collection[str]) -> set[str]:
        port, plain = self.model.port, self.model.plain_key
        names = {name for key in keys for name in (plain(key), f"{port}.{key}") if name != key}
        return {name for name in names if name in self.model.by_key}

    def plan(self, changes: Values, current: Values) -> list[Round]:
        """The signal group goes first, because its restart would drop the other changes."""
        given, plain = changes, self.model.plain_key
        changes = {plain(key): value for key, value in given.items()}
        for key, why in _inapplicable(changes, {**current, **changes}).items():
            raise InputError(f"{key} cannot be set now. {why}")
        commands = self.commands_for(changes)
        steps = [self.step_for(c, changes, current) for c in commands if not isinstance(c, Logs)]
        rates = {key: self._rate_step(key, changes[key]) for key in changes if "rate." in key}
        fits = self._budget.at_faster_speed(changes, current)
        stages = rate_stages(changes, current, fits, ["rate.bestnavb"])
        output = [[rates.pop(key) for key in stage] for stage in stages]
        first = [steps.pop(0)] if GROUP in commands else []
        rounds = [first, *self.rounds(changes, current, output, [*steps, *rates.values()])]
        return [
            [step._replace(keys=(*(k for k in given if plain(k) in step.keys),)) for step in each]
            for each in filter(None, rounds)
        ]

    def _rate_step(self, key: str, seconds: Value) -> Step:
        logs = next(each for each in self.commands_for([key]) if isinstance(each, Logs))
        data = self.conversation.encode([logs.command(key, seconds, key.startswith("rate."))])
        return Step(f"Set: {key}", data, (key,), lambda: self.tell(data))

    def step_for(self, command: Command, changes: Values, current: Values) -> Step:
        keys = tuple(key for key in command.keys if key in changes)
        values, data = {**current, **self.side_effects(changes, current), **changes}, b""
        if self.written_with(keys) & {"signals", "time_mode", "pps_mode"} <= values.keys():
            fields = command.fields(values, self.replies.get(command, ()), self.exact)
            data = self.encode(command, fields)
        warning = next((_WARNINGS[key] for key in keys if key in _WARNINGS), "")
        if command is PULSE and current.get("pps_mode") == "off":
            warning = _PULSE_COMES_ON

        async def perform() -> Response:
            if command is GROUP:
                return await self._flash.keeping_the_rest(keys[0], lambda: self.restart_by(data))
            return await self.tell(data)

        if keys == ("baud",):
            return self._speed_step(int(to_number(changes["baud"])), data)
        return Step(f"Set: {', '.join(keys)}", data, keys, perform, warning, command is GROUP)

    def _speed_step(self, baud: int, data: bytes) -> Step:
        receiver = self.conversation

        async def send(attempt: int) -> str:
            """The OK may come at either speed or be garbled, so only a refusal is waited for."""
            refusal = receiver.send_once(data, lambda f: RAW.refusal(data, f) or None, _REFUSAL_S)
            return await refusal or ""

        cure = "If not, switch it off and on, which brings back its saved speed."
        return speed_step(receiver, baud, data, send, if_lost=cure)

    async def restart_by(self, data: bytes) -> Response:
        """Send a command that restarts the receiver, and wait for its banner."""
        since, response = self.conversation.clock.now(), await self.tell(data)
        if not response.refusal:
            await self.conversation.await_restart(since, _RESTART_S)
        return response

    def _restart(self, arguments: Values) -> Job:
        """Any restart drops what is not saved, the speed among it."""
        receiver, mode = self.conversation, str(arguments["mode"])
        present_baud = receiver.line.baud if receiver.line.transport.sets_baud else None
        data = receiver.encode([models.RESTARTS[mode]])
        return restart_job(
            receiver,
            mode,
            data,
            keeps_for_undo=self.model.every_key,
            refusal_in=lambda frame: RAW.refusal(data, frame),
            returns_to=models.BAUDS[0] if mode == "factory" else present_baud,
            wait_s=_RESTART_S,
        )

    def _status(self, arguments: Values) -> Job:
        receiver, queries = self.conversation, ("VERSIONA", "MODE", "UNILOGLIST")

        async def ask() -> bool:
            if not (await receiver.read_nameplate() and await receiver.listing("MODE")):
                return False
            logs = await receiver.listing("UNILOGLIST") or ("",)
            receiver.status.note(OUTPUT, "Logs", ", ".join(logs[1:]) or "none")
            await self._note_survey()
            return True

        return status_job([Step(f"Ask: {each}", receiver.encode([each])) for each in queries], ask)

    async def _note_survey(self) -> None:
        """Nothing reports its progress. It has ended once the base sends its position."""
        receiver, seconds = self.conversation, self._now(MODE, "survey_duration")
        receiver.status.survey = None
        if not isinstance(seconds, int) or not receiver.port:
            return
        period = (await self.read(["rate.rtcm_1005"], Request()))["rate.rtcm_1005"].value
        # Asking for a single one might end a periodic log, so that is waited for instead.
        question = receiver.encode(["RTCM1005"] if period == 0 else ["MODE"])
        wait_s = min(period if isinstance(period, int | float) else 0, 60) + 1.5
        place = await receiver.send_once(question, station_position, wait_s)
        done = Survey(True, False, seconds, None, *from_ecef(place)) if place else None
        receiver.status.survey = done or Survey(False, True, 0, None)


def _inapplicable(keys: Collection[str], state: Mapping[str, Value | None]) -> dict[str, str]:
    mode = state.get("time_mode")
    unfit = {k: f"It needs time_mode={m}." for k, m in MODE_NEEDED.items() if mode not in (None, m)}
    if state.get("pps_mode") == "off":
        unfit |= dict.fromkeys(PULSE.keys[1:], "The pulse is off. Give pps_mode too.")
    return {key: why for key, why in unfit.items() if key in keys}


class _OtherPorts(Backup):
    """A profile holds the other ports too, and names the lines and the logs that have no key."""

    def __init__(self, driver: Unicore) -> None:
        self._driver = driver

    def is_erased_by(self, action: str, arguments: Values) -> bool:
        return arguments.get("mode") == "factory"

    async def keys(self, everything: bool) -> BackupKeys:
        driver, model = self._driver, self._driver.model
        others = [key for key in model.every_key if not model.is_plain(key)]
        readings = await driver.read(others, Request())
        lines, logs = [await driver.conversation.listing(q) for q in ("CONFIG", "UNILOGLIST")]
        if lines is None or logs is None:
            raise TransferError("The receiver did not list its settings. Try again.")
        openings = tuple(f"{each.name} " for each in driver.commands if each.query == "CONFIG")
        names = {log_name(key) for key in models.SIZES}
        unknown = [line for line in lines if not line.startswith(openings)]
        unknown += (log for log in logs[1:] if as_asked_for(log.split()[0]) not in names)
        usual = (0, models.BAUDS[0])
        kept = [key for key in others if everything or readings[key].value not in usual]
        return BackupKeys(kept, dict.fromkeys(unknown, "It has no key. Send it as a raw command."))


class _Flash(ReloadedStorage):
    """Only a restart loads what is saved."""

    marker = "elevation_mask"
    save_warning = f"{ReloadedStorage.save_warning} A restart of some seconds then proves it."
    _driver: Unicore

    @property
    def save_command(self) -> bytes:
        return self._driver.conversation.encode(["SAVECONFIG"])

    async def load(self) -> None:
        await self._driver.restart_by(self._driver.conversation.encode(["RESET"]))


DRIVER = Unicore
