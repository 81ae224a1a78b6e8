"""The commands that switch messages on and off, in either protocol, and the messages' sizes."""

from collections.abc import Collection

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.zodiac.codec import messages
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet, encode
from gpsconsole.receivers.families.zodiac.models import KEY_OF, MODEL, TIMED
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

# As in the manual's samples, with ten satellites in view.
_SENTENCE_BYTES = {"GGA": 75, "RMC": 71, "GSA": 50, "GSV": 184, "ZCH": 73, "VTG": 43}
_SENTENCES = (*TIMED["nmea"], "RID", "BIT", "ERR")
PROBE = {"binary": "1130", "nmea": "RMC"}
"""For each protocol, a message that every unit sends when it is asked."""


def protocol_of(message: str) -> str:
    return "binary" if message.isdecimal() else "nmea"


def name_of(frame: Frame) -> str | None:
    """GGA, ZCH, 1000 and so on. A GSV group counts once, and a header without data not at all."""
    if isinstance(frame, Packet):
        return str(frame.id) if frame.payload and frame.id in messages.OUTPUTS else None
    if not isinstance(frame, nmea.Sentence) or not frame.checked:
        return None
    address = frame.fields[0]
    name = address[4:] if address.startswith("PRWI") else address[2:]
    if name == "GSV":
        return name if frame.fields[2:3] == ["1"] else None
    return name if name in _SENTENCES else None


def protocol_in(frame: Frame) -> str | None:
    name = name_of(frame)
    return protocol_of(name) if name else None


def size_of(message: str) -> int:
    """In bytes."""
    return _SENTENCE_BYTES.get(message) or 2 * messages.OUTPUTS[int(message)].words


def factory_rate(message: str) -> int | None:
    """None where it depends on the firmware, or the message is sent on update."""
    default = MODEL.by_key[KEY_OF[message]].default
    return default if isinstance(default, int) else None


def is_unheard(reading: Reading) -> bool:
    """True for a message that did not come, however long it was waited for."""
    return 0 in (reading.value, reading.guess)


def set_rate(message: str, rate: int | str) -> bytes:
    """`rate` is seconds, 0 for off, or the word for "on update"."""
    return log(message, rate) if isinstance(rate, int) else log(message, 1, on_update=True)


def log(message: str, seconds: int, offset: int = 0, on_update: bool = False) -> bytes:
    if protocol_of(message) == "binary":
        if seconds:
            return messages.encode_log(int(message), seconds, offset, on_update)
        return encode(int(message), flags=Flag.DISCONNECT)
    if seconds:
        return nmea.encode("PRWIILOG", message, "A", "U" if on_update else "T", seconds, offset)
    return nmea.encode("PRWIILOG", message, "V,,,")


def resume(message: str) -> bytes:
    """Switch a message on again, with the timing that it had."""
    if protocol_of(message) == "binary":
        return encode(int(message), flags=Flag.CONNECT)
    return nmea.encode("PRWIILOG", message, "A,,,")


def all_off(protocol: str) -> bytes:
    return log(str(ALL_MESSAGES) if protocol == "binary" else "???", 0)


def query(message: str) -> bytes:
    if protocol_of(message) == "binary":
        return encode(int(message), flags=Flag.QUERY)
    # No way to ask for RID is documented. "Once" on a sentence that is never periodic is harmless.
    if message == "RID":
        return nmea.encode("PRWIILOG,RID,A,T,0,0")
    return nmea.encode("LCGPQ", message)


def queries(names: Collection[str]) -> bytes:
    """Questions in either protocol or in both. Each mode takes the other's for noise."""
    binary, sentences = (
        b"".join(query(name) for name in names if protocol_of(name) == protocol)
        for protocol in ("binary", "nmea")
    )
    # The line end keeps a binary question from spoiling the sentence after it.
    return b"\r\n".join(filter(None, (binary, sentences)))
