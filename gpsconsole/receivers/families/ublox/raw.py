"""Raw UBX commands: typing them by name, and knowing those that can harm a unit. No I/O."""

import re
from collections.abc import Iterable, Iterator

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.families.ublox import keys, maker_keys
from gpsconsole.receivers.families.ublox.codec import frames
from gpsconsole.receivers.families.ublox.codec.names import CLASSES, IDS
from gpsconsole.wire.codec import Frame

_NAME = re.compile(r"(?:UBX-)?(([A-Z0-9]+)-[A-Z0-9]+)")
_LONGEST_PAYLOAD = 1000
_PUBX_PORT = re.compile(rb"PUBX,41,[^,]*,([0-9A-Fa-f]*),([0-9A-Fa-f]*)")

_ONE_TIME = "This writes a u-blox's one-time memory, which can never be undone."
_FIRMWARE = "This writes a u-blox's firmware or memory, and can leave it dead."
_UBX_OFF = (
    "This switches UBX off on a port of a u-blox. If that is our port, the receiver no longer "
    "answers; once that is saved, only another port may undo it."
)
_PORT = "This disables a port of a u-blox or changes its framing, which can cut us off from it."
_USB = "This changes a u-blox's USB identity, which can stall it or cost it the host's driver."
_ANTENNA = "This changes a u-blox's antenna supply or pins, which can damage the hardware."
_SLEEP = "This lets a u-blox sleep. It then misses commands, and may need a power cycle to wake."
_SAVES = (
    "This saves a u-blox's speed or output without proof that they work together. "
    "A setting that is changed with saving chosen is proved first."
)
_BY_MESSAGE = {0x0641: _ONE_TIME, 0x06A4: _ONE_TIME, 0x061B: _USB, 0x0613: _ANTENNA}
_BY_MESSAGE |= {0x0241: _SLEEP, 0x0657: _SLEEP}
_AWAKE_MODES = {IDS["CFG-RXM"]: (0, 4), IDS["CFG-PMS"]: (0,)}
_MODE_BITS, _MODE_8N1 = 0x38C0, 0x08C0


def command(text: str) -> bytes | None:
    """A message's name with its payload in hex or its keys by name; or hex without a checksum."""
    first, *words = text.upper().replace(",", " ").split() or [""]
    if not ((named := _NAME.fullmatch(first)) and named[2] in CLASSES.values()):
        return _with_checksum(text)
    name = named[1]
    if name not in IDS:
        raise InputError(f"We know no UBX message {name}.{_nearest(name, IDS)} Give it in hex.")
    if name in ("CFG-VALGET", "CFG-VALSET") and any("-" in w or "0X" in w for w in words):
        return frames.encode(name, _by_keys(name, words))
    try:
        payload = bytes.fromhex(" ".join(words))
    except ValueError:
        raise InputError(f"After {name}, give the payload in hex, two digits a byte.") from None
    if len(payload) > _LONGEST_PAYLOAD:
        raise InputError(f"A payload of over {_LONGEST_PAYLOAD} bytes is no command.")
    return frames.encode(name, payload)


def _nearest(name: str, known: Iterable[str]) -> str:
    start, verb, match = nearest(name, map(str.lower, known)).partition("mean")
    return start + verb + match.upper()


def _with_checksum(text: str) -> bytes | None:
    try:
        data = bytes.fromhex(text)
    except ValueError:
        return None
    if not data.startswith(frames.SYNC) or len(data) < 4:
        return None
    data = data.ljust(6, b"\0") if len(data) == 4 else data
    lacks_it = len(data) == int.from_bytes(data[4:6], "little") + frames.OVERHEAD - 2
    return data + frames.checksum(data[2:]) if lacks_it else data


def _by_keys(name: str, words: list[str]) -> bytes:
    """Always for RAM."""
    if len(words) > keys.MOST_PER_MESSAGE:
        raise InputError(f"{name} takes at most {keys.MOST_PER_MESSAGE} keys. Send it twice.")
    settings = [maker_keys.require_setting(word.partition("=")[0]) for word in words]
    if any(isinstance(each.kind, maker_keys.MessageText) for each in settings):
        raise InputError(f"{name} takes configuration keys, not messages.")
    numbers = [maker_keys.number_of(each.key) for each in settings]
    if name == "CFG-VALGET":
        return bytes(4) + b"".join(each.to_bytes(4, "little") for each in numbers)
    values = (
        maker_keys.as_number(setting, setting.parse(word.partition("=")[2]))
        for setting, word in zip(settings, words, strict=True)
    )
    return b"\0\x01\0\0" + keys.write_pairs(dict(zip(numbers, values, strict=True)))


def danger(data: bytes) -> str:
    """A message counts whatever its checksum, as the rest of it could follow in another command."""
    dangers: list[str] = []
    for found in re.finditer(re.escape(frames.SYNC), data):
        head = data[found.end() : found.end() + 4]
        start, size = found.end() + 4, int.from_bytes(head[2:], "little")
        dangers += _of_message(int.from_bytes(head[:2], "big"), data[start : start + size])
    for masks in _PUBX_PORT.findall(data):
        if not all(int(mask or b"0", 16) & 1 for mask in masks):
            dangers.append(_UBX_OFF)
    return " ".join(dict.fromkeys(dangers))


def refusal(sent: bytes, reply: Frame) -> str:
    message = frames.as_ubx(reply)
    if message and message.name == "ACK-NAK" and frames.SYNC + message.payload[:2] in sent:
        return "The receiver refused it (NAK)."
    return ""


def _of_message(number: int, payload: bytes) -> Iterator[str]:
    if number >> 8 == 0x09 and number != IDS["UPD-SOS"]:
        yield _FIRMWARE
    elif number in _BY_MESSAGE and (payload or _BY_MESSAGE[number] == _ONE_TIME):
        yield _BY_MESSAGE[number]
    elif number == IDS["CFG-PRT"]:
        for at in range(0, len(payload) - 15, 20):
            yield from _of_port(payload[at : at + 20])
    elif number in _AWAKE_MODES and payload[1:] and payload[1] not in _AWAKE_MODES[number]:
        yield _SLEEP
    elif number == IDS["CFG-CFG"] and any(payload[4:8]):
        yield _SAVES
    elif number == IDS["CFG-VALSET"]:
        for key, value in keys.read_pairs(payload[4:]).items():
            yield from _of_key(key, value, is_stored=payload[1] > 1)


def _of_port(block: bytes) -> Iterator[str]:
    if not block[12] & block[14] & 1:
        yield _UBX_OFF
    is_plain = int.from_bytes(block[4:8], "little") & _MODE_BITS == _MODE_8N1
    if block[0] in (1, 2) and not (is_plain and any(block[8:12])):
        yield _PORT


def _of_key(key: int, value: int, is_stored: bool) -> Iterator[str]:
    name = keys.name_of(key)
    if harm := maker_keys.harm_of(key, value, None):
        yield f"{name}: {harm}"
    elif name.endswith("OPERATEMODE") and value:
        yield _SLEEP
    elif is_stored and ("RATE" in name or ("MSGOUT" in name and value)):
        yield _SAVES


RAW = RawCommands(danger, refusal, command)
