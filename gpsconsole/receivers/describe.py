"""Any frame's fields by name and unit, whichever family it belongs to."""

from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.binary import BinaryFrame, Description, Row
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.describe import describe_sentence
from gpsconsole.wire.nmea import Sentence


def describe(frame: Frame) -> Description:
    """The text in the result is the receiver's: make it visible before it is shown."""
    if isinstance(frame, BinaryFrame):
        return frame.framing.describe(frame)
    if not isinstance(frame, Sentence):
        return Description("Wake-up prompt", [Row("Word", frame.raw.decode("latin-1"))])
    answers = (codec.describe(frame.fields) for codec in codecs().all if codec.describe)
    title, rows = next(filter(None, answers), None) or describe_sentence(frame)
    checksum = f"{frame.raw[-2:].decode('latin-1')} (right)" if frame.checked else "none"
    return Description(title, [*rows, Row("Checksum", checksum)])
