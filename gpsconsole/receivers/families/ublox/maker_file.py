"""Reading a configuration file of u-center as a profile. Its lines are never sent as they are.

Most such files have a line for each message: `CFG-RATE - 06 08 06 00 E8 03 01 00 01 00`. Those of
the generation 9 view have a `[set]` part with a line for each key: `RAM CFG-RATE-MEAS 0x3e8`.
u-center 2 writes the keys as JSON.
"""

import json
import re
from typing import NamedTuple

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import values_of
from gpsconsole.model.text import decode_text
from gpsconsole.receivers.contract.model import MakerFile
from gpsconsole.receivers.families.ublox import keys, legacy, maker_keys
from gpsconsole.receivers.families.ublox.codec.names import name_of
from gpsconsole.receivers.families.ublox.firmware import Firmware, read_version
from gpsconsole.receivers.families.ublox.models import MODEL
from gpsconsole.receivers.families.ublox.our_port import UART1
from gpsconsole.receivers.families.ublox.sections import SECTION_OF, output, readings_of
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS

_MESSAGE_LINE = re.compile(r"^[ \t]*(?:MON|CFG)-[A-Z0-9]+ +- +[0-9A-F]{2} ", re.M | re.I)
_SET_HEADING = re.compile(r"^\s*\[set\]", re.M | re.I)
_KEY_LINE = re.compile(
    r"(?P<layers>(?:(?:RAM|BBR|FLASH)[\s,+]+)*)(?P<key>CFG[-_][\w-]+|0X[0-9A-F]{8})"
    r"(?:\s*[=:,]\s*|\s+)(?P<value>\S+)"
)
_AGAIN = "Save the file again from u-center."
_UNKNOWN_M8 = bytes(30) + b"00080000\0\0"
_NOT_DELETED = "Nothing is deleted from the receiver's storage."


class _Contents(NamedTuple):
    firmware: Firmware | None
    messages: list[tuple[str, bytes]]
    values: dict[int, int]
    """By configuration key."""
    left_out: dict[str, str]


def read(data: bytes) -> MakerFile | None:
    """None if it is no such file. Raises InputError if it is one, and damaged."""
    text = decode_text(data)
    if _MESSAGE_LINE.search(text):
        contents = _read_messages(text)
    elif _SET_HEADING.search(text) and re.search("CFG[-_]|0x", text, re.I):
        contents = _read_key_lines(text)
    elif text.lstrip().startswith("{") and '"CFG-ITEM"' in text:
        contents = _read_json(text)
    else:
        return None
    if not (settings := _settings(contents)):
        raise InputError(f"This u-center file holds no setting that we know. {_AGAIN}")
    origin = f" of a {contents.firmware.title}" if contents.firmware else ""
    return MakerFile(f"A u-center file{origin}.", settings, contents.left_out, "uart1")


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
    return _Contents(firmware, [] if values else messages, values, {})


class _KeyList:
    """Keys as they are typed. A value for RAM overrides one for the stored layers."""

    def __init__(self) -> None:
        self.left_out: dict[str, str] = {}
        self._running, self._stored = dict[int, int](), dict[int, int]()

    def add(self, where: str, name: str, typed: object, is_running: bool) -> None:
        setting = maker_keys.setting_named(name)
        if setting is None or isinstance(setting.kind, maker_keys.MessageText):
            self.left_out[name[:60]] = "No public list has a key of that name."
            return
        try:
            number = maker_keys.as_number(setting, setting.parse(typed))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        (self._running if is_running else self._stored)[maker_keys.number_of(setting.key)] = number

    def contents(self) -> _Contents:
        return _Contents(None, [], self._stored | self._running, self.left_out)


def _read_key_lines(text: str) -> _Contents:
    listed, part = _KeyList(), ""
    for number, whole in enumerate(text.upper().splitlines(), 1):
        line = re.split("#|;|//", whole.replace("\u200b", ""))[0].strip()
        if line.startswith("["):
            part = line
        elif line and part == "[DEL]":
            listed.left_out["[del]"] = _NOT_DELETED
        elif (line and part == "[SET]") or (not part and _KEY_LINE.fullmatch(line)):
            if not (found := _KEY_LINE.fullmatch(line)):
                raise InputError(
                    f"Line {number} is not a key with one value. "
                    "Write it as in: RAM CFG-RATE-MEAS 200"
                )
            value = {"0X0": "0", "0X1": "1"}.get(found["value"], found["value"])
            listed.add(f"Line {number}", found["key"], value, "RAM" in (found["layers"] or "RAM"))
    return listed.contents()


def _read_json(text: str) -> _Contents:
    listed = _KeyList()
    try:
        for number, item in enumerate(json.loads(text)["items"], 1):
            if str(item.get("action", "set")).lower() == "set":
                listed.add(f"Item {number}", str(item["key"]), item["value"], not item.get("layer"))
            else:
                listed.left_out["deleted keys"] = _NOT_DELETED
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"This file of u-center 2 is damaged. {_AGAIN}") from None
    return listed.contents()


def _message_items(contents: _Contents) -> dict[str, int]:
    firmware, found = contents.firmware or read_version(_UNKNOWN_M8), dict[legacy.Block, bytes]()
    if firmware is None or not contents.messages:
        return {}
    blocks = {each.key: each for each in legacy.blocks_for(firmware, UART1)}
    for key in legacy.further_keys() if contents.firmware else ():
        blocks.setdefault(key, legacy.further_block(key) or legacy.RATE)
    for name, payload in contents.messages:
        fitting = (each for each in blocks.values() if each.name == name and each.fits(payload))
        if block := next(fitting, None):
            found[block] = payload
        else:
            contents.left_out[name] = legacy.NOT_KEPT.get(name, "We cannot write it back safely.")
    for older in [each for each in legacy.TIME_MODES if each in found][1:]:
        del found[older]
    return legacy.decode(found, firmware.protocol)


def _settings(contents: _Contents) -> dict[str, Value]:
    """Plain keys and those of the ports where possible, and the maker's own for the rest."""
    names = {keys.item_name(key, UART1): keys.name_of(key) for key in contents.values}
    items = _message_items(contents) | dict(zip(names, contents.values.values(), strict=True))
    if contents.firmware:  # a rest is of no use without it
        names |= {item: item for item in items if legacy.MESSAGE_KEY.fullmatch(item)}
    settings = _plain_settings(_whole_settings_only(items, contents), contents.left_out)
    covered = {output.MEASURE_MS} if "fix_interval" in settings else set()
    for key in settings:
        section = SECTION_OF.get(key) or output.port_section(key, UART1)
        covered.update(() if key in section.several_forms else section.items_of(key))
    if unnamed := [name for name in names.values() if name.startswith("0x")]:
        shown = unnamed[0] + (f" and {len(unnamed) - 1} more keys" if unnamed[1:] else "")
        contents.left_out[shown] = "No public list says what such a key does."
    for item, name in names.items():
        if "DUTY" in name and maker_keys.harm_of(keys.named(name), items[item], None):
            contents.left_out[name] = maker_keys.NO_DUTY
        elif item not in covered and name not in unnamed:
            section = maker_keys.MakerSection(MODEL.setting(name), item)
            settings |= values_of(section.decode(items))
    return settings


def _whole_settings_only(items: Items, contents: _Contents) -> Items:
    """A part of a configuration may name some constellations, and mean no list of them."""
    if contents.firmware or all(SYSTEMS[name].item in items for name in ("gps", "glonass")):
        whole = dict(items)
    else:
        whole = {name: number for name, number in items.items() if "SIGNAL-" not in name}
    return {output.CYCLES: 1, **whole} if output.MEASURE_MS in whole else whole


def _plain_settings(items: Items, left_out: dict[str, str]) -> dict[str, Value]:
    readings, settings = readings_of(items), {}
    for key in (each.key for some in MODEL.port_settings.values() for each in some):
        section = output.port_section(key, UART1)
        plain = key.removeprefix("uart1.")
        shown = plain if MODEL.is_plain(plain) else key
        # Without the fix interval, only a count of 0 has a meaning in seconds.
        is_off = isinstance(section, output.Rate) and items.get(section.items[0]) == 0
        known = {output.MEASURE_MS: 1, output.CYCLES: 1, **items} if is_off else items
        for reading in section.decode(known).values():
            readings[shown] = reading
    for key in MODEL.in_order(readings):
        if (value := readings[key].value) is None:
            left_out[key] = "The file has a code for it that we do not know."
            continue
        try:
            settings[key] = MODEL.by_key[key].parse(value)
        except InputError as error:
            if value:  # a port that is not in use has the speed 0
                left_out[key] = str(error)
    return settings
