"""Reading a configuration file of u-center as a profile. Its lines are never sent as they are.

Most such files have a line for each message: `CFG-RATE - 06 08 06 00 E8 03 01 00 01 00`. Those of
the generation 9 view have a `[set]` part with a line for each key: `RAM CFG-RATE-MEAS 0x3e8`.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.text import decode_text
from gpsconsole.receivers.contract.model import MakerFile
from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.codec.names import name_of
from gpsconsole.receivers.families.ublox.configuration import EVERY_ITEM, decode_blocks, key_of
from gpsconsole.receivers.families.ublox.firmware import Firmware, read_version
from gpsconsole.receivers.families.ublox.models import MODEL
from gpsconsole.receivers.families.ublox.sections import readings_of
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS

_MESSAGE_LINE = re.compile(r"^[ \t]*(?:MON|CFG)-[A-Z0-9]+ +- +[0-9A-F]{2} ", re.M | re.I)
_SET_HEADING = re.compile(r"^\s*\[set\]", re.M | re.I)
_KEY_LINE = re.compile(
    r"(?P<layers>(?:(?:RAM|BBR|FLASH)[\s,+]+)*)(?:CFG[-_](?P<name>[\w-]+)|0X(?P<key>[0-9A-F]{8}))"
    r"(?:\s*[=:,]\s*|\s+)(?P<value>\S+)"
)
_USUAL_PORT = "UART1"
_AGAIN = "Save the file again from u-center."
_UNKNOWN_M8 = bytes(30) + b"00080000\0\0"


class _Contents(NamedTuple):
    firmware: Firmware | None
    messages: list[tuple[str, bytes]]
    values: dict[int, int]
    """By configuration key."""
    unknown_names: set[str]
    deleted: int = 0
    """The number of lines under [del]."""


def read(data: bytes) -> MakerFile | None:
    """None if it is no such file. Raises InputError if it is one, and damaged."""
    text = decode_text(data)
    if _MESSAGE_LINE.search(text):
        contents = _read_messages(text)
    elif _SET_HEADING.search(text) and re.search("CFG[-_]|0x", text, re.I):
        contents = _read_keys(text)
    else:
        return None
    by_port, left_out = {}, _not_taken(contents)
    for number, port in enumerate(keys.PORTS):
        by_port[port] = _settings(_items(contents, number), left_out if port == _USUAL_PORT else {})
    if not any(by_port.values()):
        raise InputError(f"This u-center file holds no setting that we know. {_AGAIN}")
    origin = f" of a {contents.firmware.title}" if contents.firmware else ""
    return MakerFile(f"A u-center file{origin}.", by_port[_USUAL_PORT], left_out, by_port)


def _read_messages(text: str) -> _Contents:
    firmware, messages, layers = None, [], dict[int, dict[int, int]]()
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().startswith(("#", ";", "//")):
            continue
        try:
            data = bytes.fromhex(line.partition(" - ")[2])
        except ValueError:
            data = b""
        if len(data) < 4 or len(data) != 4 + int.from_bytes(data[2:4], "little"):
            raise InputError(f"Line {number} is not a whole u-center message. {_AGAIN}")
        name, payload = name_of(int.from_bytes(data[:2], "big")), data[4:]
        if name == "MON-VER":
            firmware = read_version(payload)
        elif name in ("CFG-VALGET", "CFG-VALSET") and len(payload) > 4:
            layer = payload[1] if name == "CFG-VALGET" else 0
            layers.setdefault(layer, {}).update(keys.read_pairs(payload[4:]))
        else:
            messages.append((name, payload))
    # RAM is layer 0, and overrides the stored layers as they do the defaults.
    values = {k: v for layer in sorted(layers, reverse=True) for k, v in layers[layer].items()}
    return _Contents(firmware, messages, values, set())


def _read_keys(text: str) -> _Contents:
    """A line without a layer counts as one for RAM, which overrides the stored layers."""
    running, stored, unknown, deleted, part = dict[int, int](), dict[int, int](), set(), 0, ""
    for number, whole in enumerate(text.upper().splitlines(), 1):
        line = re.split("#|;|//", whole.replace("\u200b", ""))[0].strip()
        if line.startswith("["):
            part = line
        elif line and part == "[DEL]":
            deleted += 1
        elif line and part == "[SET]":
            if not (found := _KEY_LINE.fullmatch(line)):
                raise InputError(
                    f"Line {number} is not a key with one value. "
                    "Write it as in: RAM CFG-RATE-MEAS 200"
                )
            name = re.sub("^([A-Z0-9]+)_", r"\1-", found["name"] or "")
            key = int(found["key"], 16) if found["key"] else keys.KEYS.get(name, 0)
            if key not in keys.NAMES or keys.size_of(key) == 8:
                unknown.add(name or f"0x{key:08X}")
                continue
            try:
                value = keys.typed_value(key, found["value"])
            except InputError as error:
                raise InputError(f"Line {number}: {error}") from None
            is_running = "RAM" in (found["layers"] or "RAM")
            (running if is_running else stored)[key] = value
    return _Contents(None, [], stored | running, unknown, deleted)


def _blocks(contents: _Contents, port: int) -> dict[legacy.Block, bytes]:
    firmware = contents.firmware or read_version(_UNKNOWN_M8)
    candidates = legacy.blocks_for(firmware, port) if firmware else []
    return {
        block: payload
        for block in reversed(candidates)  # so that the newest kind of time mode counts
        for name, payload in contents.messages
        if name == block.name and block.fits(payload)
    }


def _items(contents: _Contents, port: int) -> dict[str, int]:
    in_keys = {item: key_of(item, port) or 0 for item in EVERY_ITEM}
    by_key = {item: contents.values[k] for item, k in in_keys.items() if k in contents.values}
    items = decode_blocks(_blocks(contents, port)) | by_key
    if not contents.firmware:  # a part of a configuration, from which no whole list follows
        if "RATE-MEAS" in items:
            items.setdefault("RATE-NAV", 1)
        if by_key and not all(SYSTEMS[name].item in items for name in ("gps", "glonass")):
            items = {name: value for name, value in items.items() if "SIGNAL-" not in name}
    return items


def _settings(items: Mapping[str, int], left_out: dict[str, str]) -> dict[str, Value]:
    settings, readings = {}, readings_of(items)
    for setting in (each for each in MODEL.settings if each.key in readings):
        if (value := readings[setting.key].value) is None:
            left_out[setting.key] = "The file has a code for it that we do not know."
            continue
        try:
            settings[setting.key] = setting.parse(value)
        except InputError as error:
            left_out[setting.key] = str(error)
    if "RATE-MEAS" not in items and any(name.startswith("MSGOUT-") for name in items):
        left_out["message rates"] = "They count fixes, and the file does not give the fix interval."
    return settings


def _not_taken(contents: _Contents) -> dict[str, str]:
    ports = range(len(keys.PORTS))
    taken = {(b.name, data) for port in ports for b, data in _blocks(contents, port).items()}
    names = dict.fromkeys(name for name, data in contents.messages if (name, data) not in taken)
    partly = {name for name, _ in taken}
    left_out = {
        name: "Only the parts that we have a setting for are taken."
        if name in partly
        else "We have no setting for it."
        for name in names
    }
    known = {key_of(item, port) for item in EVERY_ITEM for port in ports}
    others = [key for key in contents.values if key not in known]
    if count := len(others) + len(contents.unknown_names):
        groups = {keys.NAMES.get(key, "").partition("-")[0] for key in others}
        groups |= {name.partition("-")[0][:20] for name in contents.unknown_names}
        name = "1 other key" if count == 1 else f"{count} other keys"
        left_out[name] = f"We have no setting for these{_among(groups)}."
    if contents.deleted:
        left_out["[del]"] = "Nothing is deleted from the receiver's storage."
    left_out["other ports"] = "Only the speed, protocols and rates of our own port are taken."
    return left_out


def _among(groups: Collection[str]) -> str:
    named = sorted(f"CFG-{each}" for each in groups if each.isalnum() and "PROT" not in each)
    return f"; among them are keys of {', '.join(named)}" if named else ""
