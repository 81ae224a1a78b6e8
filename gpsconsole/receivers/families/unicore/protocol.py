"""Reading Unicore's replies, telling one of its receivers, and its raw commands."""

import re
from collections.abc import Sequence

from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import RawCommands, dangers
from gpsconsole.receivers.families.unicore import codec
from gpsconsole.receivers.kit.detecting import ask_by, recognise_by
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.lines import TextFrame

Listing = tuple[str, ...]
"""The lines that answer one query, without their openings and checksums."""
RESTARTING = codec.NOTICE.sync.decode()
PROBES = ("VERSIONA", "MODE")
"""The queries whose answer is one line."""
_VERSION = re.compile(r'#VERSIONA,[^;]*;"(UM\w+)","([^"]*)","[^"]*","([^"]*)"')
_LISTS = {"CONFIG": r"CONFIG COM3 \d+", "MASK": r"MASK -?[\d.]+"}
"""For each query that has many lines and no end mark, the line that real units send last."""
_VERBS = "CONFIG|MASK|UNMASK|MODE|UNLOG(ALL)?|(UNI)?LOGLIST|VERSION[AB]?|SAVECONFIG|F?RESET"


def text_in(frame: Frame) -> str | None:
    return frame.text if isinstance(frame, TextFrame) else None


def encode(command: str, has_checksum: bool) -> bytes:
    """After CONFIG CMDFORMAT 1, a unit wants a checksum. Not every build lists that setting.

    So two questions are spelt otherwise in that form, and their echo shows which form was taken.
    """
    spelt = command.title() if command in PROBES else command
    return nmea.encode(spelt) if has_checksum else f"{command}\r\n".encode()


def question(query: str) -> list[str]:
    """The one line of MODE closes a list that has no end mark."""
    return [query, "MODE"] if query in _LISTS else [query]


def listing_in(query: str, lines: Sequence[str]) -> Listing | None:
    """The answer that the last of these lines completes, if it completes one."""
    last = lines[-1]
    if query == "VERSIONA":
        return found.groups() if (found := _VERSION.match(last)) else None
    if query.endswith("LOGLIST"):
        return _logs_in(query, lines)
    if not last.startswith("#MODE,"):
        return None
    if query == "MODE":
        return (last.partition(";")[2].rstrip(", "),)
    commands = (line.split(",", 2)[-1] for line in lines if line.startswith("$CONFIG,"))
    ours = [each for each in commands if each.startswith(f"{query} ")]
    ends = [n for n, each in enumerate(ours, 1) if re.fullmatch(_LISTS[query], each)]
    return tuple(ours[[0, *ends][-2] :]) if ends else None  # an older answer may have come first


def _logs_in(query: str, lines: Sequence[str]) -> Listing | None:
    """The name of our port, which only LOGLIST gives, and then a line for each log."""
    rows = [" ".join(line[1:].split()) for line in lines if line.startswith("<")]
    start = max((n for n, row in enumerate(rows) if row.isdecimal()), default=None)
    if start is None or int(rows[start]) != len(rows) - start - 1:
        return None
    heading = rows[start - 1] if start else ""
    if heading.startswith("LOGLIST") != (query == "LOGLIST"):
        return None
    return heading[8:12] if query == "LOGLIST" else "", *rows[start + 1 :]


def verdict_in(line: str, command: str = "") -> str | None:
    """OK or the reason for a refusal, if the line answers this command, or else any."""
    echo = rf"\$?{re.escape(command)}(?:\*..)?" if command else ".*"
    found = re.fullmatch(rf"\$command,{echo},response: ?(.*?)[ ,]*", line, re.IGNORECASE)
    return found[1] if found else None


def _identity_in(frame: Frame) -> Identity | None:
    if found := _VERSION.match(text_in(frame) or ""):
        return Identity("unicore", product=found[1], firmware=found[2])
    # Other makes have lines that begin with # or <, and the same checksum.
    is_ours = isinstance(frame, BinaryFrame) and frame.framing in codec.CODEC.framings
    is_shared = frame.raw.startswith((b"#", b"<")) and not frame.raw.startswith((b"#MODE", b"#UNI"))
    return Identity("unicore") if is_ours and not is_shared else None


_QUESTION = b"\r\n" + encode("VERSIONA", False) + encode("VERSIONA", True)
DETECTION = Detection(
    recognise_by(_identity_in, "unicore", {}),
    ask_by(_QUESTION, _identity_in, reply_s=0.5, reply_bytes=40, cycle_bytes=500),
    short_question=b"MODE\r\n",
    short_question_at=(115200,),
)

_DANGERS = {
    "FRESET": "This erases every setting of a Unicore, which is then silent at 115200 baud.",
    "RESET": "This restarts a Unicore, which drops the settings that are not saved.",
    "SAVECONFIG": "This saves a Unicore's speed and output without proof that they work together.",
    "UNLOGALL|UNLOG(,COM.)?$": "This stops all output of a Unicore's port, so that it seems dead.",
    "CONFIG,COM.": "This changes a Unicore's port, and we do not follow it. Set baud instead.",
    "CONFIG,SIGNALGROUP": "This restarts a Unicore, and lasts past power-off.",
    "CONFIG,CMDFORMAT,1": "After this, a Unicore ignores every command that has no checksum.",
}


def _refusal(sent: bytes, reply: Frame) -> str:
    line = text_in(reply) or ""
    if line.startswith(RESTARTING):
        return "The receiver is restarting, and takes no command."
    verdict = verdict_in(line)
    return f"The receiver refused it: {verdict}." if verdict not in (None, "OK") else ""


def _by_name(text: str) -> bytes | None:
    """No other make has these commands, so they go bare even if the model is not known."""
    is_ours = re.fullmatch(rf"(?:{_VERBS})(?: [-\w. ]{{0,200}})?", text, re.IGNORECASE | re.ASCII)
    return f"{text}\r\n".encode() if is_ours else None


RAW = RawCommands(
    lambda data: dangers(_DANGERS)(data.replace(b"$", b"\n")), _refusal, _by_name, bare_words=True
)
