"""Reading and changing a CASIC's settings, restarting it, seeding it and asking for its status."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Saved
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, rates_after
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Job, Response, Round, Step
from gpsconsole.receivers.families.casic import models, protocol
from gpsconsole.receivers.families.casic.conversation import CasicConversation
from gpsconsole.receivers.families.casic.models import INTERVAL, MOST_FIXES_APART, OUTPUT, RATES
from gpsconsole.receivers.families.casic.protocol import encode, verdict_in
from gpsconsole.receivers.kit.actions import jobs_of, restart_job, status_job
from gpsconsole.receivers.kit.drivers import TableDriver
from gpsconsole.receivers.kit.line import SizeBudget, bytes_per_second, speed_step
from gpsconsole.receivers.kit.ordering import ALL_OFF, SILENT, rate_stages, unfit_rates
from gpsconsole.receivers.kit.reloading import ReloadedStorage
from gpsconsole.receivers.kit.seeding import Seed, seed_job
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.receivers.kit.stamps import Reported
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_LOAD_S = 0.5
_THIS_PORT = 0xFF
_SPEED_NAK_S = 0.3
_REFUSED = Reading(None, "The receiver refuses to report it (NAK).")
_NO_RMC = Reading(None, "Only RMC shows it, and none comes.")
_VERSION_BY_RMC_FIELDS = {11: "2.2", 12: "4.0", 13: "4.10"}
_HELD_BACK = "Not sent, because the receiver did not take an earlier change of the output."
# In bytes, from an L76K's output. GSV has twelve satellites, and GSA and GSV come for each system.
_SIZES = {0x4E00: 76, 0x4E01: 52, 0x4E04: 73, 0x4E05: 39, 0x4E08: 37, 0x0103: 90, 0x0110: 34}
_SIZES |= {0x0100: 90, 0x0101: 38, 0x0102: 82, 0x0111: 74, 0x0200: 34}
_SIZES |= dict.fromkeys((0x0120, 0x0121, 0x0122), 162)
_SIZES_PER_SYSTEM = {0x4E02: 60, 0x4E03: 210}
_ANTENNA_BYTES = 33


class FlashStorage(ReloadedStorage):
    """What is saved cannot be read, but it can be loaded and then read."""

    marker = "signal_mask"
    may_be_left_out = frozenset({"pps_time_grid", "nmea_version"})
    save_command = encode("CFG-CFG", protocol.ALL_SECTIONS, protocol.SAVE)
    _receiver: CasicConversation
    _port: protocol.Fields | None = None

    async def reload(self, keys: Collection[str]) -> Saved | None:
        self._port = await self._receiver.our_port()
        return await super().reload(keys) if self._port else None

    async def load(self) -> None:
        await self._receiver.tell(encode("CFG-CFG", protocol.ALL_SECTIONS, protocol.LOAD), tries=1)
        await self._receiver.line.pause(_LOAD_S)

    async def stored_values(self, loaded: Values) -> Values | None:
        """The line may keep its speed after a load, while the port reports the saved one."""
        port = self._port and await self._receiver.our_port(self._port[0])
        return {**loaded, "baud": port[3]} if port else None


class Casic(TableDriver[CasicConversation]):
    conversation_type = CasicConversation
    commands = models.COMMANDS["URANUS5"]

    def set_up(self, receiver: CasicConversation) -> None:
        self.storage = self.modes = self._flash = FlashStorage(self)
        self.budget = self._budget = _Budget(self)
        self.actions = jobs_of(receiver, {"restart": _restart, "seed": _seed, "status": _status})

    async def identify(self) -> Model | None:
        if model := await self.conversation.identify():
            self.model, self.commands = model, tuple(self.conversation.commands)
            self.storage = self._flash if OUTPUT in self.commands else None
        return model

    async def fetch(self, command: Command) -> Sequence[Any] | Reading:
        if command is models.PORT:
            return await self.conversation.our_port() or NO_ANSWER
        frames = await self.conversation.poll(command.query)
        return NO_ANSWER if frames is None else frames[-1] if frames else _REFUSED

    def encode(self, command: Command, fields: Sequence[Any]) -> bytes:
        if command is models.NMEA_VERSION:
            return nmea.encode(command.name, *fields)
        return encode(command.name, *fields) if fields else b""

    async def tell(self, data: bytes) -> Response:
        if data.startswith(b"$"):  # a text command gets no answer
            await self.conversation.send(data)
            return Response()
        return await self.conversation.tell(data) or UNACKNOWLEDGED

    async def read_command(self, command: Command, request: Request) -> dict[str, Reading]:
        line = self.conversation.line
        if command in (INTERVAL, OUTPUT):
            return await self.conversation.stamps.read(self._ask_for_output, self._rates, request)
        if command is models.NMEA_VERSION:
            return {"nmea_version": await self._watch_nmea_version()}
        readings = await super().read_command(command, request)
        # After a load, the port reports its saved speed while the line keeps the old one.
        if command is models.PORT and readings["baud"].answered and line.transport.sets_baud:
            return {"baud": Reading(line.baud, live=True)}
        return readings

    @property
    def _rates(self) -> list[str]:
        return [key for key in RATES if key in self.model.by_key]

    async def _ask_for_output(self) -> Reported | None:
        (interval,) = (await super().read_command(INTERVAL, Request())).values()
        if not interval.answered:
            return None
        counts = await self.conversation.list_rates(self._rates) if self._rates else {}
        if counts is None or len(counts) < len(self._rates):
            return None
        return Reported(round(to_number(interval.value or 0) * 1000) or None, counts or None)

    async def _watch_nmea_version(self) -> Reading:
        """Each version adds a field to RMC. The first one that comes may have been queued."""
        receiver = self.conversation

        def length(frame: Frame) -> int | None:
            fields = fields_in(frame)
            return len(fields) - 1 if fields and fields[0][2:] == "RMC" else None

        wait_s = 3 * min(receiver.every_nth.get(RATES["rate.rmc"], 1), MOST_FIXES_APART)
        if await receiver.hear(length, wait_s) and (count := await receiver.hear(length, wait_s)):
            version = _VERSION_BY_RMC_FIELDS.get(count)
            return Reading(version, "" if version else "Its RMC fits no version.", live=True)
        return _NO_RMC if await receiver.is_there() else NO_ANSWER

    def plan(self, changes: Values, current: Values) -> list[Round]:
        after, steps = {**current, **changes}, []
        if models.PULSE in self.commands_for(changes):
            self.check({key: after[key] for key in models.PULSE.keys if key in after})
        for command in self.commands_for(changes):
            if command is models.PORT:
                steps.append(self._speed_step(int(to_number(changes["baud"]))))
            elif command is models.NAVIGATION:  # one at a time, or one refusal would spoil all
                keys = (key for key in command.keys if key in changes)
                steps += (self.step_for(command, {key: changes[key]}, {}) for key in keys)
            elif command not in (INTERVAL, OUTPUT):
                steps.append(self.step_for(command, changes, current))
        return self.rounds(changes, current, self._output_rounds(changes, current), steps)

    def _output_rounds(self, changes: Values, current: Values) -> list[Round]:
        """A longer interval is sent before the rates, and a shorter one after them."""
        old_s = to_number(current.get(FIX_INTERVAL, 1))
        new_s = to_number(changes.get(FIX_INTERVAL, old_s))
        moved = {**current, **rates_after({FIX_INTERVAL: new_s}, current), FIX_INTERVAL: new_s}
        after = [{**moved, **changes}.get(key) for key in self._rates]
        is_silenced = RATES.keys() & changes.keys() and all(each == 0 for each in after)
        if is_silenced and SILENT not in self.exact.values():
            raise InputError(ALL_OFF)

        fits = self._budget.at_faster_speed(changes, current)
        stages = rate_stages(changes, moved, fits, ["rate.nav_pv"])
        rounds = [[self._rate_step(key, stage[key], new_s) for key in stage] for stage in stages]
        if FIX_INTERVAL not in changes:
            return rounds
        interval = self._output_step(FIX_INTERVAL, encode(INTERVAL.name, round(new_s * 1000)))
        if new_s >= old_s:
            return [[interval], *rounds]
        # A rate in seconds is right only at the new interval, so all of it is one round.
        return [_each_after_the_last([*(step for steps in rounds for step in steps), interval])]

    def _rate_step(self, key: str, seconds: Value, interval_s: float) -> Step:
        count = every_nth(key, seconds, interval_s, MOST_FIXES_APART)
        return self._output_step(key, encode("CFG-MSG", *divmod(RATES[key], 256), count))

    def _output_step(self, key: str, data: bytes) -> Step:
        stamps = self.conversation.stamps

        async def perform() -> Response:
            stamps.interval_is_new |= key == FIX_INTERVAL
            try:
                return await self.tell(data)
            finally:  # an interrupted write may have gone out
                stamps.clear()

        return Step(f"Set: {key}", data, (key,), perform)

    def _speed_step(self, baud: int) -> Step:
        """The port's protocols and framing go back as they were read."""
        receiver, port = self.conversation, self.replies.get(models.PORT)
        data = encode("CFG-PRT", _THIS_PORT, port[1], port[2], baud) if port else b""

        async def send(attempt: int) -> str:
            """The change is immediate, so only a NAK comes at the old speed."""
            if not data:
                return "Not sent, because the port's other settings could not be read."
            taken = await receiver.send_once(data, lambda f: verdict_in(f, data), _SPEED_NAK_S)
            receiver.stamps.clear()
            return "The receiver refused it (NAK)." if taken is False else ""

        cure = "If not, switch it off and on, which brings back its saved speed."
        return speed_step(receiver, baud, data, send, tries=2, if_lost=cure)

    def check(self, wanted: Values) -> None:
        if "pps_length" in wanted and "pps_period" in wanted:
            length, period = (to_number(wanted[key]) for key in ("pps_length", "pps_period"))
            if length >= period:
                raise InputError(
                    f"pps_length, {plain(length)} s, must be less than pps_period, "
                    f"{plain(period)} s. Set both."
                )

    @property
    def interval_s(self) -> float:
        """As it was last reported."""
        return float(self.replies.get(INTERVAL, [1000])[0] / 1000)

    def unfit_values(self, wanted: Values) -> dict[str, str]:
        interval_s = to_number(wanted.get(FIX_INTERVAL) or self.interval_s or 1)
        return unfit_rates(wanted, interval_s, MOST_FIXES_APART)

    def changed_by(self, keys: Collection[str]) -> set[str]:
        return set(self._rates) if FIX_INTERVAL in keys else set()


def _each_after_the_last(steps: Round) -> Round:
    """Steps of which each counts on those before it, and is held back unless they were taken."""
    failed: list[Step] = []

    def guarded(step: Step) -> Step:
        async def perform() -> Response | None:
            if failed or not step.perform:
                return Response(_HELD_BACK)
            response = await step.perform()
            if response == UNACKNOWLEDGED or (response and response.refusal):
                failed.append(step)
            return response

        return step._replace(perform=perform)

    return list(map(guarded, steps))


class _Budget(SizeBudget):
    """On a full line a CASIC holds its output back for seconds, and cuts binary replies short."""

    def __init__(self, driver: Casic) -> None:
        super().__init__(driver.conversation.line, {}, (FIX_INTERVAL, "constellations", *RATES))
        self._driver = driver

    def needed(self, values: Values) -> float | None:
        interval_s, systems = to_number(values.get(FIX_INTERVAL, 0)), values.get("constellations")
        if not interval_s or not isinstance(systems, tuple):
            return None
        if not (listed := self._driver.conversation.every_nth):  # we know only what comes now
            coming = self.line.health.bytes_per_second(self.line.clock.now())
            return coming * self._driver.interval_s / interval_s
        sizes = _SIZES | {each: size * len(systems) for each, size in _SIZES_PER_SYSTEM.items()}
        ours = {key: sizes.pop(number) for key, number in RATES.items()}
        others = sum(size / listed[each] for each, size in sizes.items() if listed.get(each))
        return bytes_per_second(ours, values) + (others + _ANTENNA_BYTES) / interval_s


def _restart(receiver: CasicConversation, arguments: Values) -> Job:
    """Any restart may drop what is not saved, the speed among it."""
    mode, line = str(arguments["mode"]), receiver.line
    present_baud = line.baud if line.transport.sets_baud else None
    return restart_job(
        receiver,
        mode,
        nmea.encode("PCAS10", models.RESTARTS.index(mode)),
        keeps_for_undo=models.MODEL.by_key,
        returns_to=models.USUAL_BAUD if mode == "factory" else present_baud,
    )


def _seed(receiver: CasicConversation, arguments: Values) -> Job:
    seed = Seed(arguments, receiver.clock)
    gives = ("position", "time") if seed.position else ("time",)

    async def tell(command: Callable[[], bytes]) -> Response | None:
        """No acknowledgement is documented, but one is heard if it comes."""
        await receiver.line.turn(receiver.gap_s)
        return await receiver.tell(command(), tries=1)

    commands = {gives: lambda: protocol.seed_command(seed.position, seed.utc)}
    return seed_job(receiver, seed, commands, tell)


def _status(receiver: CasicConversation, arguments: Values) -> Job:
    async def ask() -> bool:
        named = [await receiver.ask_for("SW"), await receiver.ask_for("HW", tries=1)]
        return any(named) or await receiver.is_there()

    steps = [Step(f"Ask for {label}", data) for label, data in protocol.QUESTIONS.items()]
    return status_job(steps, ask)


DRIVER = Casic
