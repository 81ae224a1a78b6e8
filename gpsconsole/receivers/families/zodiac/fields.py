"""The fields of the $PRWI sentences, in both directions. Binary frames have their layouts."""

from gpsconsole.receivers.families.zodiac.codec.messages import ERROR_CLASSES
from gpsconsole.wire.binary import Description
from gpsconsole.wire.describe import (
    DATE,
    LATITUDE,
    LONGITUDE,
    UTC_TIME,
    Column,
    Form,
    bits,
    coded,
    figure,
    number,
    read_row,
)

_STATE = bits("", ("used", "ephemeris", "tracked", "corrections"), "searching")
_RESERVED = Column("Reserved")
_OR_ABSENT = "fault, or not fitted"


def _channel(prn: str, state: str) -> str:
    return f"PRN {figure(prn)}, {read_row(_STATE, [state]).value}" if int(prn) else "idle"


def _tested(part: str, failure: str = "fault") -> Column:
    return Column(part, "", lambda text: f"{text} ({failure if int(text, 16) else 'passed'})")


# fmt: off
_FORMS = {
    "ZCH": Form("Channel status", [Column(f"Channel {n + 1}", "", _channel, 2) for n in range(12)]),
    "RID": Form("Receiver ID", (
        number("Channels"), Column("Firmware"), Column("Firmware date", "m/d/y"), Column("Options"),
        _RESERVED,
    )),
    "BIT": Form("Self-test result", (
        _tested("ROM"), _tested("RAM"), _tested("EEPROM", _OR_ABSENT), _tested("Dual-port RAM"),
        _tested("Signal processor"), _tested("Clock", _OR_ABSENT),
        number("Port 1 errors"), number("Port 2 errors"), number("Port 1 received", "bytes"),
        number("Port 2 received", "bytes"), Column("Firmware"),
    )),
    "ERR": Form("Firmware error", (
        coded("Class", {str(code): words for code, words in enumerate(ERROR_CLASSES)}),
        number("Number"), Column("Address", "hex"),
    )),
    "IBIT": Form("Start the self-test", (_RESERVED,)),
    "ILOG": Form("Change a sentence's output", (
        Column("Sentence", "", lambda name: "all" if name == "???" else name),
        coded("Output", {"A": "on", "V": "off"}),
        coded("Trigger", {"T": "on time", "U": "on update"}),
        number("Interval", "s"), number("Offset", "s"),
    )),
    "INIT": Form("Initial position and time", (
        coded("Restart", {"A": "yes", "V": "no"}), Column("Reserved", span=2), LATITUDE, LONGITUDE,
        number("Altitude", "m"), number("Speed"),
        coded("Speed unit", {"M": "m/s", "N": "knots", "K": "km/h"}), number("Course", "°"),
        coded("Course from", {"T": "true north", "M": "magnetic north"}), UTC_TIME, DATE,
    )),
    "IPRO": Form("Change the protocol", (_RESERVED, coded("Protocol", {"RBIN": "binary"}))),
}
# fmt: on


def describe(fields: list[str]) -> Description | None:
    kind = fields[0].removeprefix("PRWI")
    if kind == fields[0] or kind not in _FORMS:
        return None
    title, rows = _FORMS[kind].describe(fields[1:])
    return Description(f"{kind} {title}", rows)
