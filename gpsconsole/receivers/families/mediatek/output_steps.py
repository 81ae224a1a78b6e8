"""The round that changes the fix interval and the rates, without ever overloading the line."""

from collections.abc import Mapping, Sequence

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, plain, to_number
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.mediatek import queries
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MOST_FIXES_APART, RATES
from gpsconsole.receivers.families.mediatek.packets import FAILED, RATE_FIELDS, Ack, encode
from gpsconsole.receivers.families.mediatek.queries import SENTENCES
from gpsconsole.receivers.kit.ordering import SILENT
from gpsconsole.receivers.kit.stamps import TIME_FIELDS

NEED_ONE_HERTZ = ("sbas", "orbit_prediction")
_TIMED = {at for name, at in RATE_FIELDS.items() if name in TIME_FIELDS}
_ALL_OFF = "That switches off every sentence, and the receiver would seem dead. Keep one on."
_TOO_MUCH = "The output may be too much for the line: raise baud, or send fewer sentences."
_NONE_LEFT = (
    "The receiver did not switch the new sentences on, so the old ones were left on: without "
    "any, it would seem dead."
)


class OutputRound:
    """A shorter interval is sent after the rates and a longer one before them.

    The second half counts on the first, so it is held back if the first is refused.
    """

    def __init__(
        self,
        receiver: MediaTekConversation,
        changes: Values,
        current: Values,
        exact: Mapping[str, str],
    ) -> None:
        self._receiver = receiver
        self._exact = exact
        self._changes = changes
        self._current = current
        self._rate_keys = tuple(key for key in RATES if key in changes)
        self._old_s = to_number(current.get(FIX_INTERVAL, 0))
        self._new_s = to_number(changes.get(FIX_INTERVAL, self._old_s))
        self._old = self._present_fields()
        self._new = self._wanted_fields()
        self._held_back = ""

    def steps(self) -> Round:
        interval = self._interval_steps() if FIX_INTERVAL in self._changes else []
        rates = []
        if self._rate_keys:
            data = encode(314, *self._new) if self._new else b""
            rates = [Step("Set the sentences", data, self._rate_keys, self._send_rates)]
        return [*rates, *interval] if self._new_s < self._old_s else [*interval, *rates]

    def _present_fields(self) -> list[int]:
        """As many as the unit reports. Empty if they have not been read."""
        fields = list(self._receiver.rate_fields)
        known = {key: at for key, at in RATES.items() if at < len(fields)}
        if not known.keys() <= self._current.keys():
            return fields if not self._old_s and FIX_INTERVAL in self._changes else []
        for key, at in known.items():
            seconds = to_number(self._current[key])
            fields[at] = round(seconds / self._old_s) if seconds and self._old_s else 0
        return fields

    def _wanted_fields(self) -> list[int]:
        """Raises InputError for a rate that does not fit the interval, or for no output at all."""
        counts = {
            RATES[key]: every_nth(key, self._changes[key], self._new_s or 1, MOST_FIXES_APART)
            for key in self._rate_keys
            if self._new_s or self._old
        }
        fields = [counts.get(at, count) for at, count in enumerate(self._old)]
        if fields and counts and not _switched_on(fields) and SILENT not in self._exact.values():
            raise InputError(_ALL_OFF)
        return fields

    def _interval_steps(self) -> list[Step]:
        """On some firmware PMTK220 paces only the output, and PMTK300 only the fixes."""
        interval_ms = round(self._new_s * 1000)
        output = encode(220, interval_ms)
        fixes = encode(300, self._exact.get(FIX_INTERVAL, interval_ms), 0, 0, 0, 0)

        async def send_first() -> Response:
            self._receiver.interval_is_new = True
            return await self._send(output, "the fix interval")

        async def send_second() -> None:
            if not self._held_back:
                await self._tell(fixes)

        text = f"Set the fix interval to {plain(self._new_s)} s"
        return [
            Step(text, output, (FIX_INTERVAL,), send_first, warning=self._warning()),
            Step("Set it by the older command too", fixes, perform=send_second),
        ]

    def _warning(self) -> str:
        notes = []
        if self._new_s > 1 and self._new_s % 1:
            notes.append("Above 1 s, a MediaTek may round the fix interval to whole seconds.")
        at_risk = [key for key in NEED_ONE_HERTZ if self._current.get(key)]
        if at_risk and self._new_s < 1 <= self._old_s:
            notes.append(f"At more than one fix a second, {' and '.join(at_risk)} may stop.")
        if self._new and not _switched_on(self._new) & _TIMED:
            notes.append("No sentence with a time is on, so no time stamps confirm the interval.")
        return " ".join(notes)

    async def _tell(self, data: bytes) -> Ack | None:
        try:
            return await self._receiver.tell(data)
        finally:  # an interrupted write may have gone out
            self._receiver.stamps.clear()

    async def _send(self, data: bytes, what: str) -> Response:
        if self._held_back:
            return Response(self._held_back)
        ack = await self._tell(data)
        if ack and ack.result == FAILED:
            self._held_back = f"Not sent, because the receiver refused {what}."
            return Response(f"{ack.refusal} {_TOO_MUCH}")
        return Response(ack.refusal if ack else "")

    async def _send_rates(self) -> Response:
        if not self._new:
            return Response("Not sent, because the other rates could not be read.")
        old, new = _switched_on(self._old), _switched_on(self._new)
        if old and new and not old & new:
            # Firmware drops a sentence that it lacks, so the last old one waits for a new one.
            both = list(self._new)
            both[min(old)] = MOST_FIXES_APART
            response = await self._send(encode(314, *both), "the sentences")
            if response.refusal:
                return response
            if not await self._is_any_on(new):
                self._held_back = "Not sent, because the receiver did not take the sentences."
                await self._receiver.tell(encode(314, *self._old))
                return Response(_NONE_LEFT)
        return await self._send(encode(314, *self._new), "the sentences")

    async def _is_any_on(self, positions: set[int]) -> bool:
        for _ in range(2):  # one answer may be an old one
            answer = await self._receiver.query(SENTENCES)
            fields = None if isinstance(answer, Ack) else queries.rates_in(answer)
            if not positions & _switched_on(fields or ()):
                return False
        return True


def _switched_on(fields: Sequence[int]) -> set[int]:
    return {at for at in RATES.values() if at < len(fields) and fields[at]}
