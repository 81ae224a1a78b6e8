"""Finding which of a unit's ports we are on. Rates and speed are kept for each port, so a wrong
port would be set and read back without any effect on our line. It is therefore never guessed.
"""

import struct

from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.configuration import valget
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation

UART1, UART2, USB = 1, 2, 3
OUR_PORT = Poll("CFG-PRT", fits=lambda payload: len(payload) >= 16 and payload[0] < 5)
_PORTS_STATE = Poll("MON-COMMS", fits=lambda payload: len(payload) >= 8)
_PORT_IDS = {0x000: 0, 0x100: UART1, 0x201: UART2, 0x300: USB, 0x400: 4}  # others are internal
_PORT_BLOCK = struct.Struct("<H18x4H12x")  # its id, and the messages received in each protocol
_UBX = 0
_UART_KEYS = ("-BAUDRATE", "INPROT-UBX", "OUTPROT-UBX")
_MOST_POLLS = 4
_AGREEING = 3


async def confirm_port(conversation: UbloxConversation, first: int) -> int | None:
    """For a legacy unit. A late reply about another port looks just like the answer about ours."""
    told = [first]
    for _ in range(_MOST_POLLS * _AGREEING):
        if block := await conversation.poll(OUR_PORT):
            told.append(block[0])
        if not block or told[-_AGREEING:] == [block[0]] * _AGREEING:
            return block[0] if block else None
    return None


async def infer_port(conversation: UbloxConversation) -> int | None:
    """For firmware with configuration keys that has not answered CFG-PRT.

    The newest names our port in MON-COMMS. Otherwise it is the only one whose count of received
    UBX messages moves while we poll.
    """
    replies, certain, _ = await conversation.survey([_PORTS_STATE, OUR_PORT])
    if OUR_PORT in replies:  # the earlier reply was lost
        return replies[OUR_PORT][0]
    if _PORTS_STATE not in replies:
        return await _only_possible_port(conversation) if certain else None
    if 0 < (named := replies[_PORTS_STATE][2] >> 2 & 7) <= len(keys.PORTS):
        return named - 1
    first = ubx_received(replies[_PORTS_STATE])
    for _ in range(_MOST_POLLS):
        counts = ubx_received(await conversation.poll(_PORTS_STATE) or b"")
        if moved := [port for port, count in counts.items() if count != first.get(port, 0)]:
            return None if moved[1:] else moved[0]
    return await _only_possible_port(conversation)


async def _only_possible_port(conversation: UbloxConversation) -> int | None:
    """The one UART that has our speed and takes and sends UBX, or USB if none does."""
    polls = {
        port: valget(keys.KEYS[f"UART{port}{name}"] for name in _UART_KEYS)
        for port in (UART1, UART2)
    }
    usb = valget([keys.KEYS["USB-ENABLED"]])
    replies, certain, _ = await conversation.survey([usb, *polls.values()])
    line, possible = conversation.line, []
    for port, poll in polls.items():
        values = keys.read_pairs(replies.get(poll, b"")[4:])
        baud, *ubx = (values.get(keys.KEYS[f"UART{port}{name}"]) for name in _UART_KEYS)
        if all(ubx) and (baud == line.baud or not line.transport.sets_baud):
            possible.append(port)
    if not certain:
        return None
    if line.native_usb or not possible:
        return USB if usb in replies else None
    return None if possible[1:] else possible[0]


def ubx_received(payload: bytes) -> dict[int, int]:
    """From MON-COMMS: for each port, how many UBX messages it has taken in."""
    protocols, blocks = payload[4:8], payload[8:]
    if _UBX not in protocols or len(blocks) % _PORT_BLOCK.size:
        return {}
    return {
        _PORT_IDS[port_id]: counts[protocols.index(_UBX)]
        for port_id, *counts in _PORT_BLOCK.iter_unpack(blocks)
        if port_id in _PORT_IDS
    }
