"""$PMTK sentences, which MediaTek calls packets: writing, reading and naming their fields.

They also tell a MediaTek, whose routine output need not show the maker.
"""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import END, NOT_ZERO, RawCommands, dangers
from gpsconsole.receivers.families.mediatek import models
from gpsconsole.receivers.families.mediatek.codec import ANTENNA_REPORTS, ANTENNA_TYPE
from gpsconsole.receivers.kit.detecting import ask_by, like, recognise_by
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.describe import Column, Form, coded, number, numbered

MALFORMED, UNSUPPORTED, FAILED, DONE = range(4)
RESULTS = {MALFORMED: "malformed", UNSUPPORTED: "unsupported", FAILED: "failed", DONE: "done"}
_ADDRESS = re.compile("PMTK[0-9]{3}")
_LEAST_RATE_FIELDS = 6


class Packet(NamedTuple):
    number: int
    fields: list[str]


class Ack(NamedTuple):
    """A PMTK001. Some units give DONE for what they ignore, so it proves nothing."""

    command: int
    result: int
    more: list[str]

    @property
    def refusal(self) -> str:
        """Empty if the command was accepted."""
        if self.result == DONE:
            return ""
        if self.result == UNSUPPORTED:
            return f"This firmware does not support PMTK{self.command}."
        return f"The receiver refused PMTK{self.command} ({RESULTS[self.result]})."


class Version(NamedTuple):
    release: str
    build: str
    product: str
    revision: str


def encode(number: int, *fields: object) -> bytes:
    return nmea.encode(f"PMTK{number:03}", *fields)


def packet_in(frame: Frame) -> Packet | None:
    """A MediaTek always sends a checksum, so a packet without one has been damaged."""
    if isinstance(frame, nmea.Sentence) and frame.checked and _ADDRESS.fullmatch(frame.fields[0]):
        return Packet(int(frame.fields[0][4:]), [text.strip() for text in frame.fields[1:]])
    return None


def ack_in(frame: Frame, *commands: int) -> Ack | None:
    """The acknowledgement of one of `commands`, or of any if none is given."""
    packet = packet_in(frame)
    if packet is None or packet.number != 1 or len(packet.fields) < 2:
        return None
    command, result = map(nmea.integer, packet.fields[:2])
    if command is None or result is None or result not in RESULTS:
        return None
    return Ack(command, result, packet.fields[2:]) if command in commands or not commands else None


def question(query: models.Query) -> bytes:
    return encode(query.number, *query.arguments)


def answer_in(frame: Frame, query: models.Query) -> list[str] | None:
    """The answer's data fields."""
    if query is models.CONSTELLATIONS.query:
        # The manual numbers this answer 353 as well. A real 353 may repeat the choice and a mask.
        ack = ack_in(frame, 355, 353)
        if ack is None or ack.result != DONE or len(ack.more) < 3:
            return None
        only_flags = len(ack.more) <= 5 and set(ack.more) <= {"0", "1"}
        return ack.more if ack.command == 355 or only_flags else None
    if query.reply == 1:
        ack = ack_in(frame, query.number)
        return ack.more if ack and ack.result == DONE and ack.more else None
    packet = packet_in(frame)
    if packet is None or packet.number != query.reply or not packet.fields:
        return None
    if query is models.PREDICTION.query:  # the question, the command and the answer share a number
        return packet.fields[1:] or None if packet.fields[0] == "2" else None
    return packet.fields


def rates_in(fields: Sequence[str]) -> list[int]:
    """Every field of PMTK514: 0 for off, or n for every nth fix. Empty if it cannot be read."""
    counts = [count for text in fields if (count := nmea.integer(text)) is not None]
    return counts if len(counts) == len(fields) >= _LEAST_RATE_FIELDS else []


def version_in(frame: Frame) -> Version | None:
    packet = packet_in(frame)
    if packet is None or packet.number != 705 or not any(packet.fields):
        return None
    return Version(*[*packet.fields, "", "", ""][:4])


def announces_start(frame: Frame) -> bool:
    """Either of the two sentences that open the output. PMTK010,002 only asks for aiding."""
    return packet_in(frame) in (Packet(10, ["001"]), Packet(11, ["MTKGPS"]))


def prns_in_mask(text: str) -> tuple[int, ...]:
    """The answer to PMTK660 or 661, whose top bit of 32 is PRN 1. Raises ValueError."""
    if not re.fullmatch("[0-9A-Fa-f]{1,8}", text):
        raise ValueError(text)
    return tuple(prn for prn in range(1, 33) if int(text, 16) >> 32 - prn & 1)


def listing(prns: tuple[int, ...]) -> str:
    """Such as "PRN 1-5, 10"."""
    firsts = [prn for prn in prns if prn - 1 not in prns]
    lasts = [prn for prn in prns if prn + 1 not in prns]
    runs = [f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True)]
    return f"PRN {', '.join(runs)}" if runs else "none"


def time_command(utc: dt.datetime) -> bytes:
    return encode(740, *utc.timetuple()[:6])


def position_command(position: tuple[float, float], utc: dt.datetime) -> bytes:
    """At the height of the ellipsoid, which is near enough for a search."""
    return encode(741, *(f"{angle:.6f}" for angle in position), 0, *utc.timetuple()[:6])


def _identity_in(frame: Frame) -> Identity | None:
    if version := version_in(frame):
        product, firmware = version.product or None, version.release or None
        return Identity("mediatek", product=product, firmware=firmware)
    return Identity("mediatek") if ack_in(frame) or announces_start(frame) else None


# Milliseconds, a DOP in hundredths and a geoid separation; or, before a fix, a bare 0 satellites.
_STYLE = (
    rb"\$G[PN]GGA,\d{6}\.\d{3},(([^,]*,){5}\d\d?,\d+\.\d\d,[^,]+,M,[^,]+,M,|,,,,0,0,,,M,,M,)"
    rb"|\$(PGTOP|PCD),11,|\$PMTKCHN,"
)
ASK_VERSION = encode(605)
GAP_S = 0.1
_ASK = ask_by(ASK_VERSION, _identity_in, gap_s=GAP_S, reply_s=0.3, reply_bytes=70, cycle_bytes=400,
              longest_queue_s=0.6, longer_each_try_s=0.3)  # fmt: skip
_DOUBT = "Its output is in MediaTek's style, but it has not said that it is one."
DETECTION = Detection(recognise_by(_identity_in, "mediatek", {_DOUBT: like(_STYLE)}), _ASK)


def _refusal(sent: bytes, reply: Frame) -> str:
    ack = ack_in(reply)
    return ack.refusal if ack and b"PMTK%03d" % ack.command in sent.upper() else ""


LEAVE_BINARY = "04 24 0E 00 FD 00 00 80 25 00 00 56 0D 0A"
"""The binary packet 253, for NMEA at 9600 baud."""
_DANGERS = {
    "PMTK102": "This erases a MediaTek's ephemerides, so the next fix takes about a minute.",
    "PMTK103": "This erases a MediaTek's almanac, ephemerides, time and last position.",
    "PMTK104": "This erases every setting of a MediaTek, and returns it to its default speed.",
    "PMTK120": "This erases the aiding data in a MediaTek's flash.",
    "PMTK127": "This erases the predicted orbits (EPO) in a MediaTek's flash.",
    "PMTK161": "This puts a MediaTek in standby. It is silent until it is sent a byte, and may "
    "wake at its default speed.",
    "PMTK180": "This starts a MediaTek's boot loader, so it seems dead until it is switched off.",
    "PMTK182,6": "This erases the tracks that a MediaTek logger has recorded.",
    "PMTK184": "This erases the tracks that a MediaTek has recorded (its LOCUS log).",
    "PMTK251": "This changes a MediaTek's speed, and we do not follow it. Set baud instead.",
    "PMTK291|PMTK225,[149]": "This puts a MediaTek in a backup mode, from which only a pin of the "
    "module or removing all power may wake it.",
    "PMTK390": "This writes a MediaTek's speed and rates to its flash, and can lock them for good.",
    "PMTK392": "This replaces a MediaTek logger's Bluetooth address.",
    "PGCMD,(16|21,[12])": "This ends a MediaTek's NMEA output on some firmware, and may do so for "
    "good.",
    "PGCMD,232|PQBAUD,W|PSIMIPR,W": "This changes a MediaTek module's speed for good: a factory "
    "restart keeps it.",
    f"PMTK253,{NOT_ZERO}": "This puts a MediaTek in binary, where it seems dead. Sending it the "
    f"bytes {LEAVE_BINARY} brings back NMEA at 9600 baud.",
    f"PMTK225,(?![149]{END}){NOT_ZERO}": "A MediaTek will sleep between fixes and seem dead. "
    "PMTK225,0 ends that.",
    f"PMTK314(?!.*,{NOT_ZERO}{END})": "This switches off all of a MediaTek's sentences. PMTK314,-1 "
    "brings them back.",
    r"PMTK(001|01[01]|5\d\d|705|869,2)": "This is a MediaTek's reply, not a command. What it does "
    "to one is not known.",
}
RAW = RawCommands(dangers(_DANGERS), _refusal)


def _switch(name: str) -> Column:
    return numbered(name, ("off", "on"))


def _hex(name: str) -> Column:
    return Column(name, "", lambda text: f"{text} ({int(text, 16)})")


def _rate(text: str) -> str:
    words = {"0": "off", "1": "every fix", "-1": "all as from the factory"}
    return f"{text} ({words.get(text) or f'every {int(text)} fixes'})"


def _command(text: str) -> str:
    return f"{text} ({_FORMS[int(text)].title})"


_RATE_NAMES = {at: key[5:].upper() for key, at in models.RATES.items()}
_RATE_NAMES |= {models.CHN_FIELD: "PMTKCHN", models.DTM_FIELD: "DTM"}
_RATE_COLUMNS = [
    Column(_RATE_NAMES[at], "", _rate) if at in _RATE_NAMES else Column(f"Reserved {at}")
    for at in range(models.DTM_FIELD + 1)
]
_INTERVAL = [number("Interval", "ms")]
_HOLD_SPEED = [number("Speed", "m/s")]
_UTC = [number(name) for name in ("Year", "Month", "Day", "Hour", "Minute", "Second")]
_SYSTEMS = [_switch(name) for name in ("GPS", "GLONASS", "Galileo", "Galileo, full", "BeiDou")]
_REPORTED_SYSTEMS = [_switch(name) for name in ("GPS", "GLONASS", "BeiDou", "Galileo")]
_MASK = [Column("Satellites", "", lambda text: f"{text} ({listing(prns_in_mask(text))})")]
_DATUM = [Column("Datum", "", lambda text: models.MODEL.label("datum", int(text)))]
_POWER_MODES = {"0": "normal", "1": "periodic backup", "2": "periodic standby", "4": "backup"}
_POWER_MODES |= {"8": "adaptive standby", "9": "adaptive backup"}

# fmt: off
_SETTINGS = (  # what it is, the numbers of its command, its query and its answer, and its fields
    ("the fix interval", 300, 400, 500, _INTERVAL),
    ("the sentences", 314, 414, 514, _RATE_COLUMNS),
    ("the DGPS source", 301, 401, 501, [numbered("Source", models.DGPS_SOURCES)]),
    ("the SBAS search", 313, 413, 513, [_switch("SBAS")]),
    ("the SBAS mode", 319, 419, 519, [numbered("Mode", models.SBAS_MODES)]),
    ("the datum", 330, 430, 530, _DATUM),
    ("the freeze speed", 386, 447, 527, _HOLD_SPEED),
    ("the elevation mask", 311, 411, 511, [number("Mask", "°")]),
    ("the signal mask", 306, 406, 506, [number("Mask", "dB-Hz")]),
)
_FORMS = {
    **{n: Form(f"Set {what}", columns) for what, n, _, _, columns in _SETTINGS},
    **{n: Form(f"Ask for {what}") for what, _, n, _, _ in _SETTINGS},
    **{n: Form(f"Report of {what}", columns) for what, _, _, n, columns in _SETTINGS},
    **{n: Form(f"Restart ({mode})") for mode, n in models.RESTARTS.items()},
    0: Form("Test"),
    10: Form("System message", [coded("Message", {"001": "started", "002": "asks for aiding"})]),
    11: Form("Text", [Column("Text")]),
    161: Form("Standby", [Column("Mode")]),
    220: Form("Set the fix interval", _INTERVAL),
    225: Form("Set the power mode", [
        coded("Mode", _POWER_MODES),
        *(number(name, "ms") for name in ("Run", "Sleep", "Second run", "Second sleep")),
    ]),
    251: Form("Set the speed", [number("Speed", "baud")]),
    253: Form("Set the protocol", [numbered("Protocol", ("NMEA", "binary")),
                                   number("Speed", "baud")]),
    255: Form("Align the output to the pulse", [_switch("Aligned")]),
    285: Form("Set the pulse", [numbered("When", models.PPS_MODES), number("Length", "ms")]),
    286: Form("Set interference cancelling", [_switch("Cancelling")]),
    351: Form("Set the NMEA form of QZSS", [_switch("QZSS in NMEA")]),
    352: Form("Set QZSS", [numbered("QZSS", ("on", "off"))]),
    353: Form("Set the constellations", _SYSTEMS),
    355: Form("Ask for the constellations"),
    397: Form("Set the freeze speed (MT3329)", _HOLD_SPEED),
    473: Form("Ask for an ephemeris", [number("PRN")]),
    474: Form("Ask for an almanac record", [number("PRN")]),
    605: Form("Ask for the version"),
    660: Form("Ask which ephemerides it holds", [number("Valid for", "s")]),
    661: Form("Ask which almanacs it holds", [number("Valid for", "days")]),
    705: Form("Version", [Column(name) for name in ("Release", "Build", "Product", "Revision")]),
    710: Form("Ephemeris", [Column("PRN"), Column("Words", span=24)]),
    711: Form("Almanac record", [_hex("PRN"), _hex("Week"), Column("Words 3 to 10", span=8)]),
    740: Form("Seed the time", _UTC),
    741: Form("Seed the position", [
        number("Latitude", "°"), number("Longitude", "°"), number("Height", "m"), *_UTC,
    ]),
    869: Form("Orbit prediction", [
        numbered("Kind", ("query", "command", "answer")), _switch("Prediction"),
        number("Predicted", "days"),
    ]),
    886: Form("Set the navigation mode", [numbered("Mode", models.PLATFORMS)]),
}
_OTHERS = {
    "PQVERNO": Form("Quectel's version", [Column(n) for n in ("Kind", "Version", "Date", "Time")]),
    "PQBAUD": Form("Quectel's stored speed", [Column("Kind"), number("Speed", "baud")]),
}
# fmt: on
_ACK = (Column("Command", "", _command), numbered("Result", list(RESULTS.values())))


def _acknowledgement(fields: list[str]) -> Form:
    command, more = "".join(fields[:1]), len(fields) - len(_ACK)
    data = {"220": _INTERVAL, "660": _MASK, "661": _MASK}
    data["355"] = {3: _REPORTED_SYSTEMS[1:], 4: _REPORTED_SYSTEMS}.get(more, _SYSTEMS)
    return Form("Acknowledgement", (*_ACK, *data.get(command, ())))


def describe(fields: list[str]) -> Description | None:
    address = fields[0]
    packet = int(address[4:]) if _ADDRESS.fullmatch(address) else None
    form = _OTHERS.get(address) if packet is None else _FORMS.get(packet)
    if packet == 1:
        form = _acknowledgement(fields[1:])
    elif address in ANTENNA_REPORTS and fields[1:2] == [ANTENNA_TYPE]:
        form = Form("Antenna", (Column("Type"), coded("Antenna", ANTENNA_REPORTS[address])))
    return form.describe(fields[1:], address) if form else None
