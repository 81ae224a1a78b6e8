"""Moving almanacs: by AID-ALM up to M8, and by MGA messages from generation 9 on."""

from collections.abc import Mapping

from gpsconsole.almanac.contents import GPS_PRNS, DumpFormat
from gpsconsole.model.errors import TransferError
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.families.ublox import aiding, almanac
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.legacy import ACKS_AIDING
from gpsconsole.receivers.families.ublox.polling import next_report
from gpsconsole.receivers.families.ublox.temporary import TemporaryChanges
from gpsconsole.receivers.families.ublox.unit import UbloxUnit

_PACE_S = 0.02  # between messages that get no acknowledgement
_TRIES = 3
_HAS_ALMANAC = 0x10  # in the second byte of a satellite's flags in NAV-SAT
_HAS_SOURCE = 0xE0  # in a satellite's almanac byte in NAV-ORB
_DATABASE_ID = 0x80
_REFUSALS = {
    1: "the receiver does not know the time",
    2: "it does not take this version of the message",
    3: "the message has the wrong size",
    4: "it could not store the data",
    5: "it was not ready",
    6: "it does not know this kind of message",
}


def _almanac_poll(prn: int) -> Poll:
    start = prn.to_bytes(4, "little")
    return Poll("AID-ALM", start[:1], lambda payload: len(payload) >= 8 and payload[:4] == start)


class AidTransfer(AlmanacTransfer):
    """Also the transfer of a unit that has not been identified yet."""

    download_format = almanac.AID
    upload_formats = (almanac.AID,)

    def __init__(self, conversation: UbloxConversation) -> None:
        self._conversation = conversation

    async def holdings(self) -> Holdings | None:
        try:
            data = await self.download()
        except TransferError:
            return None
        return None if data is None else Holdings.listing(_prns(data))

    async def download(self) -> bytes | None:
        """A few satellites at a time, since all at once could overflow the unit's buffer."""
        self._conversation.show_progress("Reading the almanac")
        replies = await self._conversation.gather(map(_almanac_poll, GPS_PRNS))
        if not replies:
            return None
        if len(replies) < len(GPS_PRNS):
            raise TransferError(
                f"The receiver answered for only {len(replies)} of {len(GPS_PRNS)} satellites. "
                "Check the line, and try again."
            )
        whole = b"".join(encode("AID-ALM", payload) for payload in replies.values())
        data = almanac.latest_of_each(almanac.messages_in(whole, "AID-ALM"))
        self._conversation.status.almanac = StoredAlmanac(None, _prns(data))
        return data

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        conversation, messages = self._conversation, almanac.checked_messages(data, "AID-ALM")
        await conversation.wake()
        for count, message in enumerate(messages):
            conversation.show_progress("Sending the almanac", count / len(messages))
            await conversation.send(message.raw)
            await conversation.line.pause(_PACE_S)
        return {}


def _prns(data: bytes) -> tuple[int, ...]:
    return tuple(
        prn for each in almanac.messages_in(data, "AID-ALM") if (prn := almanac.prn_of(each))
    )


class MgaTransfer(AlmanacTransfer):
    """These generations have no almanac poll, only an undocumented backup of all they know."""

    download_format = almanac.DATABASE
    upload_formats = (almanac.MGA, almanac.DATABASE)

    def __init__(
        self, conversation: UbloxConversation, unit: UbloxUnit, temporary: TemporaryChanges
    ) -> None:
        self.product = unit.firmware.product
        self._conversation = conversation
        self._unit = unit
        self._temporary = temporary

    async def _ask_for_acknowledgements(self) -> bool:
        """MGA messages are acknowledged only on request."""
        return await self._temporary.change(self._unit.configuration, ACKS_AIDING, 1)

    async def holdings(self) -> Holdings | None:
        """NAV-ORB lists every almanac. NAV-SAT, failing that, only those that may be in view."""
        replies = await next_report(self._conversation, self._unit, "NAV-ORB", "NAV-SAT")
        if orbits := replies.get("NAV-ORB"):
            listed = zip(orbits[8::6], orbits[9::6], orbits[12::6], strict=False)
            prns = tuple(prn for system, prn, held in listed if system == 0 and held & _HAS_SOURCE)
            self._conversation.status.almanac = StoredAlmanac(None, prns)
            return Holdings.listing(prns)
        if (payload := replies.get("NAV-SAT")) is None:
            return None
        flags = zip(payload[8::12], payload[17::12], strict=False)
        return Holdings(any(system == 0 and bits & _HAS_ALMANAC for system, bits in flags))

    async def download(self) -> bytes | None:
        if not await self._ask_for_acknowledgements():
            return None
        heard = 0
        for _ in range(_TRIES):
            records, count = await self._database()
            if count == len(records):
                return b"".join(records)
            heard = max(heard, len(records), count or 0)
        if not heard:
            return None
        raise TransferError(
            "Records of the receiver's database were lost on the line. Raise baud, or switch "
            "some messages off, and try again."
        )

    async def _database(self) -> tuple[list[bytes], int | None]:
        """The records, and how many the unit says that it sent."""
        conversation, records = self._conversation, dict[bytes, None]()
        with conversation.line.listen(as_ubx) as inbox:
            await conversation.send(encode("MGA-DBD"))
            deadline = conversation.clock.now() + conversation.patience_s
            while frame := await inbox.next(deadline - conversation.clock.now()):
                payload = frame.payload
                if frame.name == "MGA-DBD" and payload and frame.raw not in records:
                    records[frame.raw] = None
                    conversation.show_progress(
                        f"Reading the receiver's database: {len(records)} records"
                    )
                    deadline = conversation.clock.now() + conversation.patience_s
                elif frame.name == "MGA-ACK" and len(payload) >= 8 and payload[3] == _DATABASE_ID:
                    # An empty unit refuses the poll.
                    return [*records], int.from_bytes(payload[4:8], "little") if payload[0] else 0
        return [*records], None

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        conversation, refused = self._conversation, {}
        messages = almanac.checked_messages(
            data, "MGA-DBD" if dump_format is almanac.DATABASE else "MGA-GPS"
        )
        acknowledges = await self._ask_for_acknowledgements()
        answer = await self._send(aiding.time_seed(conversation.clock.utc()), acknowledges)
        acknowledges = answer is not None
        for count, message in enumerate(messages):
            conversation.show_progress("Sending the almanac", count / len(messages))
            answer = await self._send(message.raw, acknowledges)
            if prn := almanac.prn_of(message):
                if answer or (answer is None and acknowledges):
                    refused[prn] = answer or "it was not acknowledged"
            elif answer is None:
                acknowledges = False  # not all firmware acknowledges database records
        return refused

    async def _send(self, data: bytes, acknowledges: bool) -> str | None:
        """Empty if the unit took it, its reason if not, and None if it said nothing."""
        conversation, echo = self._conversation, data[3:4] + data[6:10]
        if not acknowledges:
            await conversation.send(data)
            await conversation.line.pause(_PACE_S)
            return None
        with conversation.line.listen(as_ubx) as inbox:
            for _ in range(_TRIES):
                await conversation.send(data)
                deadline = conversation.clock.now() + conversation.patience_s
                while frame := await inbox.next(deadline - conversation.clock.now()):
                    if frame.name == "MGA-ACK" and frame.payload[3:8] == echo:
                        code = frame.payload[2]
                        return "" if frame.payload[0] else _REFUSALS.get(code, f"code {code}")
        return None
