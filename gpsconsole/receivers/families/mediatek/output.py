"""A MediaTek's output: changing it, adding it up, and telling the constellations from it."""

from collections.abc import Mapping, Sequence

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.mediatek import models
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MOST_FIXES_APART, RATES
from gpsconsole.receivers.families.mediatek.protocol import FAILED, Ack, encode, rates_in
from gpsconsole.receivers.kit.line import SizeBudget, bytes_per_second
from gpsconsole.receivers.kit.ordering import ALL_OFF, SILENT
from gpsconsole.receivers.kit.stamps import TIME_FIELDS
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

NEED_ONE_HERTZ = ("sbas", "orbit_prediction")
_TIMED = {at for key, at in RATES.items() if key[5:] in TIME_FIELDS}
_TOO_MUCH = "The output may be too much for the line: raise baud, or send fewer sentences."
_NONE_LEFT = (
    "The receiver did not switch the new sentences on, so the old ones were left on: without "
    "any, it would seem dead."
)
_BYTES = {"gll": 51, "rmc": 72, "vtg": 39, "gga": 75, "grs": 80, "gst": 64, "zda": 35}
_BYTES_PER_CONSTELLATION = {"gsa": 62, "gsv": 210}  # GSV with twelve satellites in view
_OTHER_BYTES = {models.CHN_FIELD: 205, models.DTM_FIELD: 36}
_TALKERS = {"GP": "gps", "GL": "glonass", "GA": "galileo", "BD": "beidou", "GB": "beidou"}
_GPS_UNSEEN = "This firmware does not report whether GPS is on, and only GSV would show it."


class OutputRound:
    """The round that changes the fix interval and the rates, without ever overloading the line.

    A shorter interval is sent after the rates and a longer one before them. The second half counts
    on the first, so it is held back if the first is refused.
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
            raise InputError(ALL_OFF)
        return fields

    def _interval_steps(self) -> list[Step]:
        """On some firmware PMTK220 paces only the output, and PMTK300 only the fixes."""
        interval_ms = round(self._new_s * 1000)
        output = encode(220, interval_ms)
        fixes = encode(300, self._exact.get(FIX_INTERVAL, interval_ms), 0, 0, 0, 0)

        async def send_first() -> Response:
            self._receiver.stamps.interval_is_new = True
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
            answer = await self._receiver.query(models.SENTENCES.query)
            if not (isinstance(answer, list) and positions & _switched_on(rates_in(answer))):
                return False
        return True


def _switched_on(fields: Sequence[int]) -> set[int]:
    return {at for at in RATES.values() if at < len(fields) and fields[at]}


class Budget(SizeBudget):
    """A unit refuses output that does not fit, or drops it."""

    def __init__(self, receiver: MediaTekConversation) -> None:
        super().__init__(receiver.line, {}, also=(FIX_INTERVAL, "constellations", *RATES))
        self._receiver = receiver

    def needed(self, values: Values) -> float | None:
        if not values.get(FIX_INTERVAL):
            return None
        receiver, systems = self._receiver, values.get("constellations")
        count = max(len(systems if isinstance(systems, tuple) else receiver.gsv_talkers), 1)
        sizes = _BYTES | {name: size * count for name, size in _BYTES_PER_CONSTELLATION.items()}
        needed = bytes_per_second({f"rate.{name}": size for name, size in sizes.items()}, values)
        for position, nth in enumerate(receiver.rate_fields):
            if nth and position in _OTHER_BYTES:
                needed += _OTHER_BYTES[position] / nth / to_number(values[FIX_INTERVAL])
        return needed


async def check_by_talkers(receiver: MediaTekConversation, reported: tuple[str, ...]) -> Reading:
    """The constellations, from an answer that only implies GPS, and from the output."""
    others, heard = tuple(name for name in reported if name != "gps"), await _addresses(receiver)
    in_view = {_TALKERS[each[:2]] for each in heard if each[2:] == "GSV" and each[:2] in _TALKERS}
    if unreported := sorted(in_view - set(reported)):
        return Reading(None, f"It reports {','.join(reported)}, but tracks {','.join(unreported)}.")
    # GN is the talker of a fix from several constellations.
    talkers = {each[:2] for each in heard}
    if not others or "GP" in talkers or ("GN" in talkers and not in_view and len(others) == 1):
        return Reading(reported)
    if in_view or (talkers and "GN" not in talkers):
        return Reading(others)
    return Reading(None, _GPS_UNSEEN)


async def _addresses(receiver: MediaTekConversation) -> set[str]:
    """Those of the standard sentences in a whole cycle; in two if none of them is of GPS."""
    interval_s = to_number(receiver.last_reported(models.INTERVAL) or 1)
    cycle_s = max(receiver.rate_fields, default=1) * interval_s + 1
    heard: set[str] = set()

    def note(frame: Frame) -> None:
        if isinstance(frame, Sentence) and frame.checked and not frame.fields[0].startswith("P"):
            heard.add(frame.fields[0])

    receiver.show_progress("Watching which constellations the output names")
    with receiver.line.listen(note):
        await receiver.line.pause(cycle_s)
        if not any(each.startswith("GP") for each in heard):
            await receiver.line.pause(cycle_s)
    return heard
