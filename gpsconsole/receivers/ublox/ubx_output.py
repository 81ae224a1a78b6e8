"""Reaching a unit that sends NMEA but has UBX output off, so that it answers no poll.

It cannot be read, so we do not know its generation, nor which of its ports is ours. The commands
are tried from the most exact to the least, and change RAM only.
"""

import struct
from collections.abc import Iterator

from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.ublox import keys
from gpsconsole.receivers.ublox.codec.frames import encode
from gpsconsole.receivers.ublox.configuration import valset
from gpsconsole.receivers.ublox.conversation import Poll, UbloxConversation
from gpsconsole.wire import nmea
from gpsconsole.wire.nmea import Sentence

_UBX_NMEA, _RTCM2, _RTCM3 = 0x03, 0x04, 0x20
_MODE_8N1 = 0x08C0
_SWITCHED_ON = (
    "UBX output was off, so the receiver could not answer. It is on now, until the next power-off."
)
_FACTORY_INPUT = (
    " The port's other protocols could not be read first: its input now takes UBX, NMEA and RTCM, "
    "and rtcm_output is on only if RTCM was heard."
)


async def switch_ubx_output_on(conversation: UbloxConversation, version: Poll) -> bytes | None:
    """The reply to `version`, once it comes."""
    conversation.report("Switching UBX output on")
    line, tried = conversation.line, []
    heard_rtcm = any(each.name.startswith("RTCM") for each in line.health.rates(line.clock.now()))
    ports = await _possible_ports(conversation)
    for port, data, is_exact in _attempts(ports, line.baud, heard_rtcm, line.character_format):
        await conversation.send(data)
        await line.pause(0.15)  # the port is set up anew, and may drop what comes meanwhile
        tried.append((port, is_exact))
        if reply := await conversation.poll(version, 1):
            text = _SWITCHED_ON if is_exact else _SWITCHED_ON + _FACTORY_INPUT
            if others := [name for name, exact in tried if name != port and exact == is_exact]:
                text += f" The same was first sent for {others[0]}, which was not our port."
            conversation.status.warned.send(text)
            return reply
        if conversation.heard_ubx:
            return await conversation.poll(version)
    return None


def _attempts(
    ports: list[str], baud: int | None, heard_rtcm: bool, form: CharacterFormat
) -> Iterator[tuple[str, bytes, bool]]:
    """Each with its port, and whether it changes nothing else."""
    takes = _UBX_NMEA | (_RTCM3 if heard_rtcm else _RTCM2)
    sends = _UBX_NMEA | (_RTCM3 if heard_rtcm else 0)
    for port in ports:
        yield port, valset({keys.KEYS[f"{port}OUTPROT-UBX"]: 1}).data, True
    for port in ports:
        speed, number = 0 if port == "USB" else baud, keys.PORTS.index(port)
        # The legacy commands set the speed too, so they need to know it.
        if speed is not None:
            yield port, nmea.encode(f"PUBX,41,{number},{takes:04X},{sends:04X},{speed},0"), False
            if not speed or form == FORMAT_8N1:
                mode = _MODE_8N1 if speed else 0
                block = struct.pack("<B3xIIHH4x", number, mode, speed, takes, sends)
                yield port, encode("CFG-PRT", block), False


async def _possible_ports(conversation: UbloxConversation) -> list[str]:
    """Native USB is told from a UART by listening at another speed, which only it survives."""
    line, baud = conversation.line, conversation.line.baud
    if line.native_usb:
        return ["USB"]
    if not (baud and line.transport.sets_baud):
        return ["UART1", "USB"]
    try:
        await line.set_baud(38400 if baud == 9600 else 9600)
        await line.pause(0.2)
        with line.listen(lambda frame: isinstance(frame, Sentence) or None) as inbox:
            still_heard = await inbox.next(2.2)
    except InputError:
        return ["UART1"]  # a port that refuses a speed is no USB modem
    finally:
        await line.set_baud(baud)
        conversation.ignore_noise_so_far()
    return ["USB", "UART1"] if still_heard else ["UART1", "UART2"]
