"""Reading and changing a MediaTek's settings."""

from collections.abc import Collection

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, rates_after
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Round
from gpsconsole.receivers.families.mediatek import (
    actions,
    firmware,
    output,
    planning,
    queries,
    speed,
)
from gpsconsole.receivers.families.mediatek.budget import Budget
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MODEL, MOST_FIXES_APART, PULSE, RATES
from gpsconsole.receivers.families.mediatek.output_steps import NEED_ONE_HERTZ
from gpsconsole.receivers.families.mediatek.packets import Ack
from gpsconsole.receivers.families.mediatek.queries import (
    CONSTELLATIONS,
    INTERVAL,
    SIGNAL_MASK,
    Query,
)
from gpsconsole.receivers.families.mediatek.transfer import RecordTransfer

_NO_QUERY = Reading(None, "A MediaTek cannot be asked for this setting.")


class MediaTek(Driver):
    conversation: MediaTekConversation

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = MediaTekConversation(model, line, progress)
        self.almanac = self._transfer = RecordTransfer(self.conversation)
        self.budget = Budget(self.conversation)
        self.polling = actions.StatusPolling(self.conversation)
        self.actions = actions.jobs(self.conversation)
        self._model = model

    async def identify(self) -> Model | None:
        model = await firmware.identify(self.conversation)
        if model:
            self._model = model
            self._transfer.fit_firmware()
        return model

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        receiver = self.conversation
        readings = {key: _NO_QUERY for key in keys if MODEL.by_key[key].proof == "none"}
        for query in (query for query in queries.PLAIN if query.keys[0] in keys):
            receiver.show_progress("Reading the settings")
            reading = readings[query.keys[0]] = await self._read_plain(query)
            if not reading.answered and not await receiver.is_there(1):
                return dict.fromkeys(keys, NO_ANSWER) | readings
        if any(key == FIX_INTERVAL or key in RATES for key in keys):
            receiver.show_progress("Reading the settings")
            readings |= await output.read(receiver, request)
        if "baud" in keys:
            readings["baud"] = await speed.read(receiver)
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _read_plain(self, query: Query) -> Reading:
        answer = await self.conversation.query(query)
        if answer is None:
            return NO_ANSWER
        if isinstance(answer, Ack):
            return Reading(None, answer.refusal)
        value = queries.value_in(query, answer)
        if value is None:
            return Reading(None, f"We cannot read the receiver's answer, {','.join(answer)!r}.")
        if query is CONSTELLATIONS and queries.leaves_out_gps(answer) and isinstance(value, tuple):
            return await output.check_by_talkers(self.conversation, tuple(map(str, value)))
        return Reading(value, raw=queries.raw_in(query, answer))

    def plan(self, changes: Values, current: Values) -> list[Round]:
        return planning.plan(self.conversation, changes, current, self.exact)

    def check(self, wanted: Values) -> None:
        if reasons := _half_a_pulse(wanted):
            raise InputError(" ".join(reasons.values()))

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        if wanted.get("signal_mask") == 0 and self._last_reported(SIGNAL_MASK):
            return {"signal_mask": planning.NO_WAY_BACK}
        return {}

    def unfit_values(self, wanted: Values) -> dict[str, str]:
        reasons = _half_a_pulse(wanted)
        interval_s = to_number(wanted.get(FIX_INTERVAL) or self._last_reported(INTERVAL) or 1)
        for key in (key for key in RATES if key in wanted):
            try:
                every_nth(key, wanted[key], interval_s, MOST_FIXES_APART)
            except InputError as error:
                reasons[key] = str(error)
        return reasons

    def _last_reported(self, query: Query) -> Value | None:
        return queries.value_in(query, self.conversation.latest.get(query))

    def written_with(self, keys: Collection[str]) -> set[str]:
        """One command holds every rate."""
        return self._offered(RATES) if RATES.keys() & set(keys) else set()

    def changed_by(self, keys: Collection[str]) -> set[str]:
        return self._offered((*RATES, *NEED_ONE_HERTZ)) if FIX_INTERVAL in keys else set()

    def side_effects(self, changes: Values, current: Values) -> dict[str, Value]:
        return rates_after(changes, current)

    def _offered(self, keys: Collection[str]) -> set[str]:
        return self._model.by_key.keys() & set(keys)


def _half_a_pulse(wanted: Values) -> dict[str, str]:
    return {
        key: f"Give {other} with {key}: one command sets both, and neither can be read."
        for key, other in (PULSE, PULSE[::-1])
        if key in wanted and other not in wanted
    }


DRIVER = MediaTek
