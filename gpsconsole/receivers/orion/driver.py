"""Reading and changing an Orion's settings. Its echo shows only that a command was understood."""

import math
from collections.abc import Collection

from gpsconsole.link.worker import BITS_PER_BYTE, Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, zone_minutes
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.driver import (
    LATE_REPLY_S,
    NO_ANSWER,
    TRIES,
    Driver,
    Load,
    Request,
    Round,
    Step,
    Values,
)
from gpsconsole.receivers.orion import actions, sections
from gpsconsole.receivers.orion.models import CUSTOM, NO_CUSTOM_DATUM
from gpsconsole.receivers.orion.sections import DATUM, KEYS, OUTPUT, VERSION, ZONE, command, punv
from gpsconsole.wire.framer import Frame


class Orion(Driver):
    gap_s = 1.05  # a command less than a second after the last may be ignored
    jobs = actions.JOBS

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self._unexplained: tuple[str, ...] = sections.USUAL_OUTPUT_FIELDS
        self._made_at = self.clock.now()
        self._version_asked_at = self.clock.now()  # detection may just have asked

    def hear(self, frame: Frame) -> None:
        if version := punv(frame, "CFG_R", VERSION):
            self.note("Identity", "Firmware", version[0])
            self.note("Identity", "Hardware", ", ".join(version[1:]))
            if self.clock.now() - self._version_asked_at > LATE_REPLY_S:
                self.note_restart()

    async def section(self, section: str, tries: int = TRIES) -> list[str] | None:
        if section == VERSION:
            self._version_asked_at = self.clock.now() + tries * self.reply_s
        question = command("GETCONFIG", section)
        fields = await self.ask(question, lambda frame: punv(frame, "CFG_R", section), tries)
        if section == VERSION:
            self._version_asked_at = self.clock.now()
        return fields

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for section, its_keys in KEYS.items():
            if any(key in keys for key in its_keys):
                self.report("Reading the settings")
                found = await self._read_section(section)
                if not found and not readings:
                    break
                readings |= found
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _read_section(self, section: str) -> dict[str, Reading]:
        for attempt in range(TRIES):
            fields = await self.section(section)
            if fields is None:
                break
            values = sections.decode(section, fields)
            if values is None:
                unreadable = Reading(None, "The receiver's reply cannot be read.")
                return dict.fromkeys(KEYS[section], unreadable)
            if not self.may_be_old(values.get("baud"), attempt):
                if section == OUTPUT:
                    self._unexplained = tuple(fields[:3])
                return {key: Reading(value) for key, value in values.items()}
        return {}

    def companions(self, keys: Collection[str]) -> set[str]:
        whole = (KEYS[OUTPUT], KEYS[sections.PINNING])
        return {key for group in whole if any(k in keys for k in group) for key in group}

    def linked(self, keys: Collection[str]) -> set[str]:
        return set(KEYS[DATUM]) if any(key in keys for key in KEYS[DATUM]) else set()

    def load_keys(self, wanted: Values) -> set[str]:
        return set(KEYS[OUTPUT]) if any(key in wanted for key in KEYS[OUTPUT]) else set()

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud")
        if not isinstance(baud, int):
            return None
        needed = sum(size for name, size in sections.SIZES.items() if values.get(f"rate.{name}"))
        return Load(needed, sections.LIMIT_AT_4800 if baud == 4800 else baud // BITS_PER_BYTE)

    def check(self, wanted: Values) -> None:
        if -60 < zone_minutes(str(wanted.get("time_zone", "0"))) < 0:
            raise InputError("The Orion cannot hold a time_zone between -01:00 and +00:00.")
        custom = wanted.get("custom_datum", NO_CUSTOM_DATUM) != NO_CUSTOM_DATUM
        if custom and wanted.get("datum", CUSTOM) != CUSTOM:
            raise InputError("custom_datum selects itself. Leave out datum, or make it 0.")

    def plan(self, changes: Values, current: Values) -> list[Round]:
        values = {**current, **changes}
        if changes.get("custom_datum", NO_CUSTOM_DATUM) != NO_CUSTOM_DATUM:
            values["datum"] = CUSTOM
        lacks_figures = values.get("custom_datum", NO_CUSTOM_DATUM) == NO_CUSTOM_DATUM
        if lacks_figures and values.get("datum") == CUSTOM:
            raise InputError("Give a built-in datum, or custom_datum=dx,dy,dz,a,f,NAME for 0.")
        if "baud" in changes:
            self.require_own_speed()
        steps = [
            self._step(section, values, tuple(key for key in keys if key in changes))
            for section, keys in KEYS.items()
            if any(key in changes for key in keys)
        ]
        return [steps[:-1], steps[-1:]] if "baud" in changes else [steps]

    def _step(self, section: str, values: dict[str, Value], keys: tuple[str, ...]) -> Step:
        needed = ("datum",) if section == DATUM else KEYS[section]
        known = all(key in values for key in needed)
        data = sections.encode(section, values, self._unexplained) if known else b""
        baud = values["baud"] if "baud" in keys else None

        async def perform() -> str | None:
            refusal = await self.tell(data, self.gap_s + (0.5 if baud else 0))
            if isinstance(baud, int) and not (refusal and await self._is_there(1)):
                await self.follow(baud, self._is_there)
                return None
            return refusal

        text = f"Set: {', '.join(keys)}" + (f", and follow to {baud} baud" if baud else "")
        if section == ZONE and zone_minutes(str(values["time_zone"])) % 60:
            text += " (hours and minutes take the same sign)"
        return Step(text, data, keys, perform)

    async def tell(self, data: bytes, listen_s: float) -> str | None:
        """Send a command, and return the refusal that follows it, if any. ERR names no command."""
        # It is not sent again, and another program may have sent a command just before we began.
        await self.line.pause(self._made_at + self.gap_s - self.clock.now())
        await self.line.turn(self.gap_s)
        with self.line.listen(sections.refusal) as inbox:
            await self.send(data)
            return await inbox.next(listen_s)

    async def _is_there(self, tries: int) -> bool:
        return await self.section(OUTPUT, tries) is not None

    def expect_banner(self) -> None:
        self._version_asked_at = -math.inf


DRIVER = Orion
