"""Any frame's fields by name and unit, whoever's it is."""

from gpsconsole.receivers.registry import families
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.wire.describe import Description, Row, describe_packet
from gpsconsole.wire.describe_nmea import describe_sentence
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence


def describe(frame: Frame) -> Description:
    """The text in it is the receiver's: make it visible before it is shown."""
    if isinstance(frame, Packet):
        return describe_packet(frame)
    if not isinstance(frame, Sentence):
        return Description("Wake-up prompt", [Row("Word", frame.raw.decode("latin-1"))])
    owners = filter(None, (family.optional_part("fields") for family in families()))
    found = next(filter(None, (owner.describe(frame.fields) for owner in owners)), None)
    title, rows = found or describe_sentence(frame)
    checksum = f"{frame.raw[-2:].decode('latin-1')} (right)" if frame.checked else "none"
    return Description(title, [*rows, Row("Checksum", checksum)])
