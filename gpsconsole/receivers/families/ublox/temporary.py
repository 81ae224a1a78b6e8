"""Settings that are changed only for the sake of some work, above all UBX output.

With that off, a unit answers no poll, so it is switched on in RAM while we work. The first
time, we know neither the unit's generation nor which of its ports is ours. A unit with keys takes a
command that changes nothing else. An older one takes only a command that sets all of a port's
protocols, which cannot be read first, so the user is asked.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.errors import InputError, NoConsentError
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.frames import encode
from gpsconsole.receivers.families.ublox.configuration import (
    BBR,
    DEFAULT,
    FLASH,
    Configuration,
    valget,
    valset,
)
from gpsconsole.receivers.families.ublox.conversation import VERSION, UbloxConversation
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.output import NMEA_OUT, UBX_OUT
from gpsconsole.wire import nmea

_UBX, _NMEA, _RTCM2, _RTCM3 = 0x01, 0x02, 0x04, 0x20
_EVERY_INPUT = _UBX | _NMEA | _RTCM2 | _RTCM3
_MODE_8N1 = 0x08C0
_PORT_RESET_S = 0.15  # the port is set up anew, and may drop what comes meanwhile
_TRIES = 3
_CANNOT_BE_READ = (
    "This u-blox has UBX output off, so it cannot be read. To switch that on for a moment, all of "
    "the port's protocols must be set without reading them first. Until power-off, {ports} will "
    "then take UBX, NMEA and RTCM in, and send {sends}{speed}."
)


class _Attempt(NamedTuple):
    port: str
    by_key: bool
    on: bytes
    off: bytes


def sends_sentences(items: Items) -> bool:
    """Without them, a unit whose UBX output is off could not even be found again."""
    rates = (items.get(each.item) for each in MESSAGES if each.protocol == "nmea")
    return bool(items.get(NMEA_OUT)) and any(rates)


class UbxOutput:
    def __init__(self, conversation: UbloxConversation) -> None:
        self.is_borrowed = False
        """It is on only for our sake, and goes off when the work ends."""
        self.is_off = False
        """We have switched it off again."""
        self.configuration: Configuration | None = None
        self._conversation = conversation
        self._attempts: list[_Attempt] = []
        self._has_consent = False

    async def switch_on_unread(self) -> bytes | None:
        """The reply to MON-VER, once it comes. Raises NoConsentError."""
        conversation = self._conversation
        hears_us = await self._poll_in_both_protocols()
        if hears_us is None:
            return await conversation.poll(VERSION) if conversation.heard_ubx else None
        conversation.show_progress("Switching UBX output on")
        ports, self._attempts, self.configuration = await self._possible_ports(), [], None
        for port in ports:
            key = keys.KEYS[f"{port}OUTPROT-UBX"]
            if await self._try(_Attempt(port, True, valset({key: 1}).data, valset({key: 0}).data)):
                return await conversation.poll(VERSION)
        if ports[0] == "USB":  # our speed means nothing then, and must not be given to a UART
            ports = ["USB"]
        if not await self._may_set_whole_port(ports, hears_us):
            return None
        for attempt in self._legacy_attempts(ports):
            if await self._try(attempt):
                return await conversation.poll(VERSION)
        return None

    async def _poll_in_both_protocols(self) -> bool | None:
        """Whether it answers an NMEA poll. None if it answers UBX too, or replies get damaged.

        Taking lost replies for output that is off would end with switching off what was on.
        """
        conversation, line = self._conversation, self._conversation.line
        damage = line.framer.counts.damage
        answered = False
        with line.listen(lambda frame: frame.raw.startswith(b"$PUBX") or None) as inbox:
            for _ in range(_TRIES):
                await conversation.send(3 * encode("CFG-RATE") + nmea.encode("PUBX,00"))
                answered |= bool(await inbox.next(conversation.patience_s))
                if conversation.heard_ubx or conversation.hears_only_noise:
                    return None
        return answered if damage == line.framer.counts.damage else None

    async def _may_set_whole_port(self, ports: list[str], hears_us: bool) -> bool:
        conversation, baud = self._conversation, self._conversation.line.baud
        warning = self._warning(ports, baud)
        self._has_consent = self._has_consent or await conversation.ask_consent(warning)
        if hears_us and not self._has_consent:
            raise NoConsentError(warning)
        if not self._has_consent:  # more likely, it cannot hear us at all
            conversation.status.warned.send(
                "It sends NMEA and answers nothing. If its UBX output is off, it can be read only "
                "with your consent to switch that on."
            )
        return self._has_consent

    def _warning(self, ports: list[str], baud: int | None) -> str:
        first, *others = ports
        return _CANNOT_BE_READ.format(
            ports=f"{first} (and {others[0]}, if that is our port)" if others else first,
            sends="NMEA and RTCM" if self._hears_rtcm else "only NMEA",
            speed=f", at {baud} baud" if baud and ports != ["USB"] else "",
        )

    @property
    def _hears_rtcm(self) -> bool:
        line = self._conversation.line
        return any(each.name.startswith("RTCM") for each in line.health.rates(line.clock.now()))

    def _legacy_attempts(self, ports: list[str]) -> Iterator[_Attempt]:
        """No input is taken away, since the output does not show which are in use."""
        line, sends = self._conversation.line, _NMEA | (_RTCM3 if self._hears_rtcm else 0)
        for port in ports:
            speed, number = 0 if port == "USB" else line.baud, keys.PORTS.index(port)
            if speed is None:
                continue  # these commands set the speed too, so they need to know it
            masks = (sends | _UBX, sends)
            texts = (f"PUBX,41,{number},{_EVERY_INPUT:04X},{mask:04X},{speed},0" for mask in masks)
            yield _Attempt(port, False, *map(nmea.encode, texts))
            if not speed or line.character_format == FORMAT_8N1:
                head = struct.pack(
                    "<B3xIIH", number, _MODE_8N1 if speed else 0, speed, _EVERY_INPUT
                )
                blocks = (encode("CFG-PRT", head + struct.pack("<H4x", mask)) for mask in masks)
                yield _Attempt(port, False, *blocks)

    async def _try(self, attempt: _Attempt) -> bool:
        conversation = self._conversation
        self._attempts.append(attempt)
        self.is_borrowed, self.is_off = True, False  # first, as we may be interrupted
        await self._send(attempt.on)
        await conversation.poll(VERSION, 2)
        self.is_borrowed = conversation.heard_ubx
        return self.is_borrowed

    async def _possible_ports(self) -> list[str]:
        """Native USB is told from a UART by listening at another speed, which only it survives."""
        line, baud = self._conversation.line, self._conversation.line.baud
        if line.native_usb:
            return ["USB"]
        if not (baud and line.transport.sets_baud):
            return ["UART1", "USB"]
        try:
            await line.set_baud(38400 if baud == 9600 else 9600)
            await line.pause(0.2)
            with line.listen(lambda frame: isinstance(frame, nmea.Sentence) or None) as inbox:
                still_heard = await inbox.next(2.2)
        except InputError:
            return ["UART1"]  # a port that refuses a speed is no USB modem
        finally:
            await line.set_baud(baud)
            self._conversation.ignore_noise_so_far()
        return ["USB", "UART1"] if still_heard else ["UART1", "UART2"]

    async def put_back_other_port(self, ours: str) -> None:
        """A unit with keys may have been sent the command for a port that was not ours.

        That port gets back the value with which the unit starts.
        """
        conversation, tried = self._conversation, self._attempts
        if any(each.port == ours and not each.by_key for each in tried):
            tried = [each for each in tried if not each.by_key]  # it has ignored those
        for port in {each.port for each in tried} - {ours}:
            key = keys.KEYS[f"{port}OUTPROT-UBX"]
            polls = [valget([key], layer) for layer in (BBR, FLASH, DEFAULT)]
            replies = (await conversation.survey(polls)).replies
            stored = next((replies[each] for each in polls if each in replies), None)
            if stored and not keys.read_pairs(stored[4:])[key]:
                await conversation.command(*valset({key: 0}))
        self._attempts = [each for each in tried if each.port == ours]
        if tried and not self._attempts:
            self.is_borrowed = False  # no command was for our port, so it has been on all along

    async def switch_on_again(self) -> bool:
        """After `switch_off`, when the port's settings are known. False if it does not answer."""
        self.is_borrowed, self.is_off = True, False
        for _ in range(_TRIES):
            await self._send(self._command(1))
            if await self._conversation.poll(self._conversation.marker, 2) is not None:
                return True
        return False

    async def switch_off(self) -> None:
        """Only its silence shows that it is off."""
        conversation = self._conversation
        if self.configuration and not sends_sentences(self.configuration.items):
            self.is_borrowed = False
            return
        conversation.show_progress("Switching UBX output off again")
        # Until the unit is identified, only an answer shows that the last attempt was for our port.
        answers = bool(self.configuration) or await conversation.poll(VERSION, 2) is not None
        for _ in range(_TRIES if answers else 0):
            await self._send(self._command(0))
            if not (answers := await conversation.poll(conversation.marker, 1) is not None):
                break
        self.is_borrowed = conversation.heard_ubx = answers
        self.is_off = not answers

    def _command(self, state: int) -> bytes:
        if self.configuration is None:
            return self._attempts[-1].on if state else self._attempts[-1].off
        return self.configuration.port_command({UBX_OUT: state}).data

    async def _send(self, data: bytes) -> None:
        await self._conversation.send(data)
        await self._conversation.line.pause(_PORT_RESET_S)


class TemporaryChanges(Modes):
    def __init__(self, conversation: UbloxConversation) -> None:
        self.ubx_output = UbxOutput(conversation)
        self._conversation = conversation
        self._originals: dict[str, tuple[Configuration, int]] = {}

    @property
    def left_as(self) -> str:
        changed = [f"CFG-{item} is not as it was" for item in self._originals]
        changed += ["UBX output is still on"] if self.ubx_output.is_borrowed else []
        return f"{' and '.join(changed)}. That is harmless, and ends at power-off." * bool(changed)

    async def change(self, configuration: Configuration, item: str, value: int) -> bool:
        """Whether the item has this value now."""
        old = (await configuration.read([item])).get(item)
        if old is None or old == value:
            return old == value
        self._originals.setdefault(item, (configuration, old))
        return await self._write(configuration, item, value)

    async def put_back(self, item: str) -> None:
        if item in self._originals:
            configuration, old = self._originals[item]
            if await self._write(configuration, item, old):
                del self._originals[item]

    async def restore(self) -> list[str]:
        for item in list(self._originals):
            await self.put_back(item)
        if self.ubx_output.is_borrowed:
            await self.ubx_output.switch_off()
        return []

    async def _write(self, configuration: Configuration, item: str, value: int) -> bool:
        for _ in range(_TRIES):
            await self._conversation.command(*configuration.command({item: value}))
            if (await configuration.read([item])).get(item) == value:
                return True
        return False
