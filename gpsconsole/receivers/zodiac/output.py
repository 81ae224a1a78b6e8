"""The commands that switch messages on and off, in either protocol, and what the messages cost."""

from collections.abc import Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.zodiac.codec.packet import ALL_MESSAGES, Packet
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

# As in the manual's samples, with ten satellites in view.
_SENTENCE_BYTES = {"GGA": 75, "RMC": 71, "GSA": 50, "GSV": 184, "ZCH": 73}
PROBE = {"binary": "1130", "nmea": "RMC"}
"""A message that every unit sends when it is asked, for each protocol."""
MESSAGE_OF = {f"rate.{name.lower()}": name for names in TIMED.values() for name in names}
KEY_OF = {name: key for key, name in MESSAGE_OF.items()}


def protocol_of(message: str) -> str:
    return "binary" if message.isdecimal() else "nmea"


def name_of(frame: Frame) -> str | None:
    """GGA, ZCH, 1000 and so on. A GSV group counts once, and a header without data not at all."""
    if isinstance(frame, Packet):
        return str(frame.id) if frame.data and frame.id in zodiac_messages.OUTPUTS else None
    if not isinstance(frame, Sentence) or not frame.checked:
        return None
    address = frame.fields[0]
    name = address[4:] if address.startswith("PRWI") else address[2:]
    if name == "GSV":
        return name if frame.fields[2:3] == ["1"] else None
    return name if name in (*TIMED["nmea"], "VTG", "RID", "BIT") else None


def protocol_in(frame: Frame) -> str | None:
    if name_of(frame) is None:
        return None
    return "binary" if isinstance(frame, Packet) else "nmea"


def log(message: str, seconds: int, offset: int = 0, on_update: bool = False) -> bytes:
    if protocol_of(message) == "binary":
        if seconds:
            return zodiac_messages.encode_log(int(message), seconds, offset, on_update)
        return zodiac_messages.encode_disconnect(int(message))
    if seconds:
        return nmea.encode("PRWIILOG", message, "A", "U" if on_update else "T", seconds, offset)
    return nmea.encode("PRWIILOG", message, "V,,,")


def resume(message: str) -> bytes:
    """On again, with the timing that it had."""
    if protocol_of(message) == "binary":
        return zodiac_messages.encode_connect(int(message))
    return nmea.encode("PRWIILOG", message, "A,,,")


def all_off(protocol: str) -> bytes:
    return (
        zodiac_messages.encode_disconnect(ALL_MESSAGES) if protocol == "binary" else log("???", 0)
    )


def query(message: str) -> bytes:
    if protocol_of(message) == "binary":
        return zodiac_messages.encode_query(int(message))
    # No way to ask for RID is documented. "Once" on a sentence that is never periodic is harmless.
    if message == "RID":
        return nmea.encode("PRWIILOG,RID,A,T,0,0")
    return nmea.encode("LCGPQ", message)


def bytes_per_second(protocol: str, values: Mapping[str, Value]) -> int:
    total = 0.0
    for name in TIMED[protocol]:
        seconds = values.get(KEY_OF[name])
        if isinstance(seconds, int) and seconds:
            size = _SENTENCE_BYTES.get(name) or 2 * zodiac_messages.OUTPUTS[int(name)].words
            total += size / seconds
    return round(total)
