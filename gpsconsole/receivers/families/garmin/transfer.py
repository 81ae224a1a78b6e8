"""Downloading and uploading the almanac as $GPALM. Nothing acknowledges an upload."""

from collections.abc import Mapping, Sequence

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.almanac.pages import Integers, to_integers
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.families.garmin import almanac, config
from gpsconsole.receivers.families.garmin.almanac import GPALM, Style
from gpsconsole.receivers.families.garmin.conversation import IN_BINARY, GarminConversation
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

SEND_ALMANAC = nmea.encode("PGRMO", almanac.ADDRESS, 1)
_MOST_REQUESTS = 5
_MOST_RECORDS = 64
_GAP_S, _SLOW_GAP_S = 0.1, 1.0


def _numbered(frame: Frame) -> tuple[int, int, Sentence] | None:
    """The count of records, this one's index, and the sentence."""
    if isinstance(frame, Sentence) and frame.checked and frame.fields[0] == almanac.ADDRESS:
        count, index = (nmea.integer(config.field_at(frame.fields, n)) for n in (1, 2))
        if count and index and index <= count <= _MOST_RECORDS:
            return count, index, frame
    return None


def _comparable(record: Integers) -> Integers:
    return record._replace(week=record.week % ERA_WEEKS)


class GpalmTransfer(AlmanacTransfer):
    download_format = GPALM
    upload_formats = (GPALM,)
    transfer_warning = "The receiver's output pauses for some seconds while it sends its almanac."

    def __init__(self, receiver: GarminConversation) -> None:
        self._receiver = receiver

    @property
    def holdings_warning(self) -> str:
        return self.transfer_warning

    async def holdings(self) -> Holdings | None:
        if await self.download() is None:
            return None
        stored = self._receiver.status.almanac
        return Holdings.listing(stored.prns, stored.date) if stored else Holdings(present=True)

    async def download(self) -> bytes | None:
        receiver = self._receiver
        if receiver.in_binary:
            raise InputError(IN_BINARY)
        by_count: dict[int, dict[int, Sentence]] = {}  # it may gain a satellite between requests
        unanswered = 0
        for _ in range(_MOST_REQUESTS):
            count = await self._request(by_count)
            if count and len(records := by_count[count]) == count:
                return self._noted(b"".join(records[n].raw + b"\r\n" for n in sorted(records)))
            unanswered += not count
            if not by_count and unanswered == 2:
                # A receiver without an almanac says nothing, like one that does not hear us.
                if not await receiver.settings(config.MAIN):
                    return None
            elif not by_count and unanswered == 3:
                return self._noted(b"")
        count = max(by_count)
        raise TransferError(
            f"Only {len(by_count[count])} of the almanac's {count} records came whole, in "
            f"{_MOST_REQUESTS} tries. Check the cable, and try again."
        )

    async def _request(self, by_count: dict[int, dict[int, Sentence]]) -> int:
        """Add what one request brings, and return the count that it named; 0 if nothing came."""
        receiver, count = self._receiver, 0
        receiver.show_progress("Asking for the almanac")
        await receiver.line.turn(receiver.gap_s)
        with receiver.line.listen(_numbered) as inbox:
            await receiver.send(SEND_ALMANAC)
            for _ in range(2 * _MOST_RECORDS):
                if (record := await inbox.next(receiver.reply_s)) is None:
                    break
                count, index, sentence = record
                by_count.setdefault(count, {})[index] = sentence
                receiver.show_progress("Reading the almanac", index / count)
                if index == count:
                    break
        receiver.output.rhythm_changed()  # the pause was no restart
        return count

    def _noted(self, data: bytes) -> bytes:
        """Show what it holds in the status. A dump of empty slots only is no almanac."""
        receiver = self._receiver
        try:
            if not almanac.records_in(data):
                receiver.status.almanac = StoredAlmanac(None, ())
                return b""
            held = GPALM.decode(data, EraRule(receiver.clock.utc()))
        except InputError:
            receiver.status.almanac = None
            return data  # whoever opens it says what is wrong
        receiver.status.almanac = StoredAlmanac(
            held.reference,
            tuple(orbit.prn for orbit in held.orbits),
            tuple(orbit.prn for orbit in held.orbits if orbit.health),
        )
        return data

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        """Neither the pace nor the form that a unit needs is documented, and an empty unit shows
        no form to copy. So what it has not taken is sent again: slowly, then in each other form.
        """
        orbits = GPALM.decode(data, EraRule(self._receiver.clock.utc())).orbits
        records, first = [to_integers(orbit) for orbit in orbits], almanac.style_of(data)
        await self._send(records, first, _GAP_S)
        forms = [first._replace(full_week=w, clock_bits=b) for w in (True, False) for b in (11, 12)]
        for style in sorted(forms, key=lambda style: style != first):
            if not (missing := await self._not_taken(records)):
                break
            # With none taken, the form is the likelier cause, and a slow pace a waste of time.
            if style != first or len(missing) < len(records):
                await self._send(missing, style, _SLOW_GAP_S if style == first else _GAP_S)
        return {}

    async def _not_taken(self, records: Sequence[Integers]) -> list[Integers]:
        """Empty too if that cannot be read, which is for the proof to report."""
        try:
            data = await self.download()
            held = set(map(_comparable, almanac.records_in(data or b"")))
        except (InputError, TransferError):
            return []
        return [] if data is None else [r for r in records if _comparable(r) not in held]

    async def _send(self, records: Sequence[Integers], style: Style, gap_s: float) -> None:
        receiver = self._receiver
        await receiver.line.turn(receiver.gap_s)
        for sent, sentence in enumerate(almanac.sentences(records, style)):
            receiver.show_progress("Sending the almanac", sent / len(records))
            await receiver.line.write(sentence, gap_s)
        await receiver.line.pause(1)  # so that no echo is taken for a part of the read-back
