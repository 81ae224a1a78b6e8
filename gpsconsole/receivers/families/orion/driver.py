"""Reading and changing an Orion's settings."""

from collections.abc import Collection
from functools import partial

from gpsconsole.link.worker import BITS_PER_BYTE, Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, zone_minutes
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.orion import actions, sections
from gpsconsole.receivers.families.orion.conversation import OrionConversation
from gpsconsole.receivers.families.orion.models import CUSTOM, NO_CUSTOM_DATUM
from gpsconsole.receivers.families.orion.sections import DATUM, KEYS, OUTPUT, ZONE


class _Budget(LineBudget):
    def keys_needed(self, wanted: Values) -> set[str]:
        return set(KEYS[OUTPUT]) if any(key in wanted for key in KEYS[OUTPUT]) else set()

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud")
        if not isinstance(baud, int):
            return None
        needed = sum(size for name, size in sections.SIZES.items() if values.get(f"rate.{name}"))
        return Load(needed, sections.LIMIT_AT_4800 if baud == 4800 else baud // BITS_PER_BYTE)


class Orion(Driver):
    conversation: OrionConversation

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = OrionConversation(model, line, progress)
        self.budget = _Budget()
        self.actions = {
            name: partial(prepare, self.conversation) for name, prepare in actions.JOBS.items()
        }
        self._output_reply: list[str] = []
        self._forms: dict[tuple[str, Value], str] = {}
        """For a key and a value, the `Reading.raw` with which they were last read."""

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for section, its_keys in KEYS.items():
            if any(key in keys for key in its_keys):
                self.conversation.show_progress("Reading the settings")
                found = await self._read_section(section)
                if not found and not readings:
                    break
                readings |= found
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _read_section(self, section: str) -> dict[str, Reading]:
        for attempt in range(TRIES):
            fields = await self.conversation.section(section)
            if fields is None:
                break
            values = sections.decode(section, fields)
            if values is None:
                unreadable = Reading(None, "The receiver's reply cannot be read.")
                return dict.fromkeys(KEYS[section], unreadable)
            if not self.conversation.may_be_old(values.get("baud"), attempt):
                if section == OUTPUT:
                    self._output_reply = fields
                forms = sections.raw_forms(section, fields, values)
                self._forms |= {(key, values[key]): form for key, form in forms.items()}
                return {key: Reading(value, raw=forms.get(key)) for key, value in values.items()}
        return {}

    def written_with(self, keys: Collection[str]) -> set[str]:
        whole = (KEYS[OUTPUT], KEYS[sections.PINNING])
        return {key for group in whole if any(k in keys for k in group) for key in group}

    def changed_by(self, keys: Collection[str]) -> set[str]:
        return set(KEYS[DATUM]) if any(key in keys for key in KEYS[DATUM]) else set()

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
            self.conversation.require_own_speed()
        steps = [
            self._step(section, values, tuple(key for key in keys if key in changes))
            for section, keys in KEYS.items()
            if any(key in changes for key in keys)
        ]
        return [steps[:-1], steps[-1:]] if "baud" in changes else [steps]

    def _step(self, section: str, values: dict[str, Value], keys: tuple[str, ...]) -> Step:
        needed = ("datum",) if section == DATUM else KEYS[section]
        known = all(key in values for key in needed)
        staying = [(key, values.get(key)) for key in KEYS[section] if key not in keys]
        forms = {key: form for (key, value), form in self._forms.items() if (key, value) in staying}
        forms |= self.exact
        data = sections.encode(section, values, self._output_reply, forms) if known else b""
        baud = values["baud"] if "baud" in keys else None

        async def perform() -> Response:
            refusal = await self.conversation.tell(
                data, self.conversation.gap_s + (0.5 if baud else 0)
            )
            if isinstance(baud, int) and not (refusal and await self.conversation.is_there(1)):
                found = await self.conversation.follow(baud, self.conversation.is_there)
                return Response(note=found.note)
            return Response(refusal or "")

        text = f"Set: {', '.join(keys)}" + (f", and follow to {baud} baud" if baud else "")
        if section == ZONE and zone_minutes(str(values["time_zone"])) % 60:
            text += " (hours and minutes take the same sign)"
        return Step(text, data, keys, perform, moves_line=bool(baud))


DRIVER = Orion
