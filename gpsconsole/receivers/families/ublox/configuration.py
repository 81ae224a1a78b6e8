"""Reading and writing a unit's items, by legacy messages or by configuration keys."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.firmware import Firmware
from gpsconsole.receivers.families.ublox.sections import SECTIONS, output, readings_of
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE, SECOND_PULSE
from gpsconsole.receivers.families.ublox.sections.time_mode import MODE, TIME_MODE
from gpsconsole.wire.codec import Frame

RAM, BBR, FLASH, DEFAULT = 0, 1, 2, 7
"""The layers as VALGET numbers them. VALSET and VALDEL take `1 << layer`."""
_LONGEST_BLOCK = 64
_PAGES_AT_ONCE = 6
_MOST_PAGES = 60
_FEW_KEYS = 24  # to ask for one by one; more are found by reading the whole configuration
_SIGNS_OF_PORTS = tuple(output.UBX_IN.format(port=each) for each in keys.PORTS)


class Command(NamedTuple):
    name: str
    payload: bytes

    @property
    def data(self) -> bytes:
        return encode(self.name, self.payload)


class Configuration(ABC):
    def __init__(self, conversation: UbloxConversation, port: int) -> None:
        self.port = port
        self.items: dict[str, int] = {}
        """As last read. Each item of a plain setting is here, if the unit has it."""
        self.unanswered: set[str] = set()
        """The items that it neither reported nor refused."""
        self.factory_baud: int | None = None
        self._absent: set[str] = set()
        self._conversation = conversation

    @property
    def ports(self) -> list[int]:
        names = (keys.on_port(output.UBX_IN, each, self.port) for each in range(len(keys.PORTS)))
        return [port for port, name in enumerate(names) if port == self.port or name in self.items]

    def item_of(self, key: int) -> str:
        return keys.item_name(key, self.port)

    def key_of_item(self, item: str) -> int:
        """0 for an item that only legacy messages have."""
        name = item.format(port=keys.PORTS[self.port])
        return (
            int(name, 16) if name[:2] == "0x" else keys.KEYS.get(name) or keys.named(f"CFG-{name}")
        )

    def lacks(self, item: str) -> bool:
        """True once the unit is known not to have it."""
        return item in self._absent

    def after(self, written: Items) -> dict[str, int]:
        """The items as they should be once these are written."""
        return {**self.items, **written}

    def written_by(self, item: str) -> set[str]:
        """It, and any other items that it holds a part of."""
        return {item}

    def sent_with(self, item: str) -> set[str]:
        """The items that the command for this one carries anyway."""
        return set()

    def note_sent(self, written: Items) -> None:  # noqa: B027
        """Call after a command, so that the next one does not take it back."""

    @abstractmethod
    async def discover(self) -> bool:
        """Find which items of plain settings it has. False if that could not be made sure of."""

    @abstractmethod
    def snapshot(self) -> dict[str, int]:
        """What `discover` found, for `resume`."""

    @abstractmethod
    def resume(self, snapshot: Mapping[str, int]) -> None:
        """In place of `discover`, for the same firmware. Every value must be read again for use."""

    @abstractmethod
    async def read(self, names: Collection[str]) -> dict[str, int]:
        """These items as far as the unit has and reports them, and any that came with them."""

    @abstractmethod
    def command(self, changed: Items) -> Command:
        """The one message that writes these items, and leaves all else as read."""

    @abstractmethod
    def in_commands(self, names: Iterable[str]) -> list[list[str]]:
        """These items, grouped as `command` takes them."""

    def port_command(self, changed: Items) -> Command:
        """Like `command`, for a change to our port that is not read back."""
        return self.command(changed)


def block_poll(block: legacy.Block) -> Poll:
    return Poll(block.name, block.poll, block.fits)


class LegacyConfiguration(Configuration):
    def __init__(self, conversation: UbloxConversation, firmware: Firmware, port: int) -> None:
        super().__init__(conversation, port)
        self.payloads: dict[legacy.Block, bytes] = {}
        self.factory_baud = 9600
        self._protocol = firmware.protocol
        self._candidates = legacy.blocks_for(firmware, port)
        self._block_of: dict[str, legacy.Block] = {}

    def take(self, payloads: Mapping[legacy.Block, bytes]) -> dict[str, int]:
        """Note these replies, and return their items."""
        self.payloads |= payloads
        self._block_of |= {item: b for b, data in payloads.items() for item in b.holds(data)}
        fresh, replaced = self.decode(payloads), {*payloads}
        kept = {k: v for k, v in self.items.items() if self._block_of[k] not in replaced}
        self.items = kept | fresh
        return fresh

    def decode(self, payloads: Mapping[legacy.Block, bytes]) -> dict[str, int]:
        return legacy.decode(payloads, self._protocol)

    def lacks(self, item: str) -> bool:
        is_unasked = item.startswith("CFG-") and legacy.further_block(item) is not None
        return item not in self._block_of and (item in self._absent or not is_unasked)

    def after(self, written: Items) -> dict[str, int]:
        patched = self._patched(written)
        kept = {k: v for k, v in self.items.items() if self._block_of[k] not in patched}
        return kept | self.decode(patched)

    def _patched(self, written: Items) -> dict[legacy.Block, bytes]:
        blocks = {self._block_of[item] for item in written if item in self._block_of}
        return {block: block.patched(self.payloads[block], written) for block in blocks}

    def written_by(self, item: str) -> set[str]:
        block = self._block_of.get(item)
        return {item, *(block.in_rest(self.payloads[block]) if block and block.key == item else ())}

    def sent_with(self, item: str) -> set[str]:
        block = self._block_of.get(item)
        return block.holds(self.payloads[block]) if block else set()

    def note_sent(self, written: Items) -> None:
        self.payloads |= self._patched(written)

    async def discover(self) -> bool:
        # CFG-RATE is the marker, so it cannot be in a batch as well.
        with self._conversation.line.frames.calling(partial(self._show_early, {})):
            found = await self._survey(each for each in self._candidates if each is not legacy.RATE)
        if found is None:
            return False
        for older in [each for each in legacy.TIME_MODES if each in found][1:]:
            del found[older]
        self.take(found)
        return bool(await self._read_blocks([legacy.RATE]))

    def _show_early(self, seen: dict[legacy.Block, bytes], frames: list[Frame]) -> None:
        """Pass each reply on to the form as it comes. At 9600 baud, all of them take 5 s."""
        for reply in (each for each in map(as_ubx, frames) if each and each.name[:3] == "CFG"):
            blocks = (each for each in self._candidates if each.name == reply.name)
            seen |= {each: reply.payload for each in blocks if each.fits(reply.payload)}
            self._conversation.status.first_readings = readings_of(self.decode(seen))

    async def _survey(self, blocks: Iterable[legacy.Block]) -> dict[legacy.Block, bytes] | None:
        polls = {block_poll(each): each for each in blocks}
        found = await self._conversation.survey(polls)
        for block in map(polls.__getitem__, found.ignored):
            self.unanswered |= block.holds(bytes(_LONGEST_BLOCK))
        if not found.certain:
            return None
        self._absent |= {b.key for poll, b in polls.items() if poll not in found.replies}
        return {polls[poll]: payload for poll, payload in found.replies.items()}

    def snapshot(self) -> dict[str, int]:
        found = (each for each in self._candidates if each in self.payloads)
        return {each.key: legacy.join_rest(0, self.payloads[each]) for each in found}

    def resume(self, snapshot: Mapping[str, int]) -> None:
        found = (each for each in self._candidates if each.key in snapshot)
        self.take({each: legacy.split_rest(snapshot[each.key])[1] for each in found})

    async def read(self, names: Collection[str]) -> dict[str, int]:
        known = {self._block_of[name] for name in names if name in self._block_of}
        unasked = (n for n in names if n not in self._block_of and not self.lacks(n))
        fresh = await self._read_blocks(each for each in self.payloads if each in known)
        if further := [*filter(None, map(legacy.further_block, dict.fromkeys(unasked)))]:
            fresh |= self.take(await self._survey(further) or {})
        return fresh

    async def read_every_block(self) -> bool:
        """False if some were not answered."""
        names = [*(each.key for each in self.payloads), *legacy.further_keys()]
        fresh = await self.read(names)
        return all(name in fresh or self.lacks(name) for name in names)

    async def _read_blocks(self, blocks: Iterable[legacy.Block]) -> dict[str, int]:
        polls = {block_poll(each): each for each in blocks}
        replies = await self._conversation.gather(polls)
        return self.take({polls[poll]: data for poll, data in replies.items()})

    def command(self, changed: Items) -> Command:
        block = next(self._block_of[item] for item in changed if item in self._block_of)
        return Command(block.name, block.command(self.payloads[block], changed))

    def in_commands(self, names: Iterable[str]) -> list[list[str]]:
        by_block: dict[legacy.Block | None, list[str]] = {}
        for name in names:
            by_block.setdefault(self._block_of.get(name), []).append(name)
        return list(by_block.values())

    def port_command(self, changed: Items) -> Command:
        """The message holds the speed too, and the last reply may be from before that changed."""
        line = self._conversation.line
        speed = {output.BAUD_ITEM: line.baud} if line.baud and line.transport.sets_baud else {}
        return self.command({**changed, **speed})


def valget(wanted: Iterable[int], layer: int = RAM) -> Poll:
    """A stored layer gives only the keys that it holds, and a whole group gives any of its own."""
    asked = tuple(wanted)
    groups = {keys.group_of(key) for key in asked if key & 0xFFFF == keys.WHOLE_GROUP}

    def fits(payload: bytes) -> bool:
        given = keys.read_pairs(payload[4:]).keys()
        if payload[:2] != bytes([1, layer]) or not given:
            return False
        if groups:
            return all(keys.group_of(key) in groups for key in given)
        return given <= {*asked} if layer in (BBR, FLASH) else given == {*asked}

    return Poll("CFG-VALGET", struct.pack(f"<BBH{len(asked)}I", 0, layer, 0, *asked), fits)


def _page(layer: int, number: int) -> Poll:
    head = struct.pack("<BH", layer, number * keys.MOST_PER_MESSAGE)

    def fits(payload: bytes) -> bool:
        # The first page begins as every other reply does, and the marker's has one key.
        is_marker = layer == RAM and len(keys.read_pairs(payload[4:])) == 1
        return payload[:4] == b"\1" + head and (number > 0 or not is_marker)

    return Poll("CFG-VALGET", b"\0" + head + keys.EVERY_KEY.to_bytes(4, "little"), fits)


def valset(values: Mapping[int, int], layer: int = RAM) -> Command:
    return Command("CFG-VALSET", bytes([0, 1 << layer, 0, 0]) + keys.write_pairs(values))


def in_messages(names: Iterable[str]) -> list[list[str]]:
    """As many at a time as one message takes."""
    listed, most = list(names), keys.MOST_PER_MESSAGE
    return [listed[at : at + most] for at in range(0, len(listed), most)]


_ALL_SIGNALS = keys.whole_group(keys.KEYS["SIGNAL-GPS_ENA"])
_LATER = ("_HPPOSLLH_", "_RELPOSNED_", "_SPAN_", "_SEC_SIG_", "_COR_")
# Firmware differs in these. One unknown key spoils a whole VALGET, so each is asked for alone.
_OPTIONAL = ("PM-", "_SOL_", "_SVIN_", "_SVINFO_", "_MON_HW_", "_RAWX_", "RTCM", *_LATER)
_RTCM_RATES = tuple(each.items[0] for each in output.RATES if each.message.protocol == "rtcm")
_FIRST_PULSE = tuple(item for item in PULSE.items if item not in SECOND_PULSE)
_DECIDED_BY = {valget([_ALL_SIGNALS]).payload: CONSTELLATIONS.items[:1]}
_ASKED_ONLY_WITH = {output.RTCM_OUT: _RTCM_RATES, MODE: TIME_MODE.items}
_ASKED_ONLY_WITH[_FIRST_PULSE[0]] = _FIRST_PULSE


class KeyConfiguration(Configuration):
    def __init__(self, conversation: UbloxConversation, port: int) -> None:
        super().__init__(conversation, port)
        plain = [item for each in SECTIONS for item in each.items]
        plain += [legacy.ACKS_AIDING, output.UBX_IN, output.UBX_OUT]
        named = {item: item.format(port=keys.PORTS[port]) for item in plain}
        named |= {item: item for item in _SIGNS_OF_PORTS if item not in named.values()}
        self._keys = {item: keys.KEYS[name] for item, name in named.items() if name in keys.KEYS}
        self._plain = [*self._keys]
        self._absent = set(plain) - self._keys.keys()
        self._items = {key: item for item, key in self._keys.items()}

    def item_of(self, key: int) -> str:
        if key not in self._items:
            item = super().item_of(key)
            # Its name is taken, on a unit whose only pulse is the second.
            self._items[key] = item = f"0x{key:08X}" if item in self._keys else item
            self._keys[item] = key
        return self._items[key]

    def key_of_item(self, item: str) -> int:
        if item not in self._keys:
            self._keys[item] = key = super().key_of_item(item)
            self._items.setdefault(key, item)
        return self._keys[item]

    def _use_second_pulse(self) -> None:
        """An X20P has no first pulse, so the plain settings are for its second."""
        for item in (each for each in PULSE.items if "TP1" in each):
            self._keys[item] = keys.KEYS[item.replace("TP1", "TP2")]
        for item in SECOND_PULSE:
            self._keys[item] = keys.KEYS[item.replace("TP2", "TP1")]
            self.items.pop(item, None)
        self._items = {key: item for item, key in self._keys.items()}

    async def discover(self) -> bool:
        apart = {*CONSTELLATIONS.items, *PULSE.items, *TIME_MODE.items, *_RTCM_RATES}
        rest = [item for item in self._plain if item not in apart]
        optional = [n for n in rest if n in _SIGNS_OF_PORTS or any(part in n for part in _OPTIONAL)]
        usual = [item for item in rest if item not in optional]
        alone = [[item] for item in (*optional, MODE, _FIRST_PULSE[0], SECOND_PULSE[0])]
        polls = [valget([_ALL_SIGNALS])]
        if not self.lacks(output.BAUD_ITEM):
            polls.append(self.poll_for([output.BAUD_ITEM], DEFAULT))
        certain = await self._try([usual, *alone], *polls)
        more: list[Sequence[str]] = []
        if output.RTCM_OUT in self.items:
            more += [[item] for item in _RTCM_RATES]
        if MODE in self.items:
            more.append(TIME_MODE.items)
        if _FIRST_PULSE[0] in self.items:
            more += [_FIRST_PULSE, *[SECOND_PULSE] * (SECOND_PULSE[0] in self.items)]
        elif SECOND_PULSE[0] in self.items and _FIRST_PULSE[0] not in self.unanswered:
            self._use_second_pulse()
            more.append(_FIRST_PULSE)
        certain = certain and await self._try(more)
        self._absent |= set(self._plain) - self.items.keys()
        return certain and output.interval_s(self.items) > 0

    def snapshot(self) -> dict[str, int]:
        found = (item for item in self._plain if item in self.items)
        return {keys.NAMES[self._keys[item]]: self.items[item] for item in found}

    def resume(self, snapshot: Mapping[str, int]) -> None:
        if _FIRST_PULSE[0] not in snapshot and SECOND_PULSE[0] in snapshot:
            self._use_second_pulse()
        self.items = {self.item_of(keys.KEYS[name]): number for name, number in snapshot.items()}
        self._absent |= set(self._plain) - self.items.keys()

    async def _try(self, bundles: Iterable[Sequence[str]], *more: Poll) -> bool:
        """Ask for each bundle, and for each item alone of those that are refused."""
        polls = {self.poll_for(bundle): bundle for bundle in bundles}
        found = await self._conversation.survey([*polls, *more])
        self.items |= self.items_in(each for each in found.replies.values() if each[1] == RAM)
        factory = self.items_in(each for each in found.replies.values() if each[1] == DEFAULT)
        self.factory_baud = factory.get(output.BAUD_ITEM, self.factory_baud)
        ignored = (polls.get(poll, _DECIDED_BY.get(poll.payload, ())) for poll in found.ignored)
        for item in (bundle[0] for bundle in ignored if len(bundle) == 1):
            self.unanswered |= {item, *_ASKED_ONLY_WITH.get(item, ())}
        spoilt = [each for poll, each in polls.items() if poll not in found.replies and each[1:]]
        alone = [[item] for bundle in spoilt for item in bundle if item != output.MEASURE_MS]
        if alone and output.MEASURE_MS not in self.items:
            await self._read_known([output.MEASURE_MS])  # the marker cannot be in a batch as well
        return found.certain and (not alone or await self._try(alone))

    def poll_for(self, names: Iterable[str], layer: int = RAM) -> Poll:
        return valget(map(self.key_of_item, names), layer)

    def items_in(self, replies: Iterable[bytes]) -> dict[str, int]:
        """Of the keys that have been asked about."""
        pairs = (pair for payload in replies for pair in keys.read_pairs(payload[4:]).items())
        return {self._items[key]: value for key, value in pairs if key in self._items}

    async def read(self, names: Collection[str]) -> dict[str, int]:
        wanted = {name for name in names if not self.lacks(name)}
        unasked = sorted(wanted - self.items.keys())
        if len(unasked) > _FEW_KEYS * (1 + 3 * all(map(_is_port_item, unasked))):
            for name in unasked:
                self.key_of_item(name)
            return await self.read_layer(RAM) or {}
        if unasked:
            if not await self._try(in_messages(unasked)):
                return {}
            self._absent |= set(unasked) - self.items.keys() - self.unanswered
        # The rates come in one reply with the interval, so that an old reply cannot mix with a new.
        rest = wanted.intersection(self.items).difference(unasked)
        ordered = sorted(rest, key=lambda name: (not name.startswith(output.RATE_ITEMS), name))
        fresh = await self._read_known(ordered)
        just_found = {name: self.items[name] for name in unasked if name in self.items}
        return fresh | just_found if len(fresh) == len(ordered) else {}

    async def _read_known(self, names: list[str]) -> dict[str, int]:
        replies = await self._conversation.gather(map(self.poll_for, in_messages(names)))
        fresh = self.items_in(replies.values())
        self.items |= fresh
        return fresh

    async def read_layer(self, layer: int) -> dict[str, int] | None:
        """All that a layer holds, a page at a time. None if that could not be made sure of."""
        values: dict[int, int] = {}
        for first in range(0, _MOST_PAGES, _PAGES_AT_ONCE):
            self._conversation.show_progress(f"Reading every key: {len(values)} so far")
            polls = [_page(layer, first + n) for n in range(_PAGES_AT_ONCE)]
            found = await self._conversation.survey(polls, refusals=1)
            replies = found.replies
            for poll in polls:
                if poll not in replies:  # the end, unless that refusal was an old one
                    found = await self._conversation.survey([poll], wary=True)
                    if not found.certain or found.ignored:
                        return None
                    replies |= found.replies
                page = keys.read_pairs(replies.get(poll, b"")[4:])
                values |= page
                if len(page) < keys.MOST_PER_MESSAGE:
                    return self._take_layer(layer, values)
        return None

    def _take_layer(self, layer: int, values: Mapping[int, int]) -> dict[str, int]:
        items = {self.item_of(key): value for key, value in values.items()}
        if layer == RAM and items:
            self.items |= items
            self._absent |= self._keys.keys() - self.items.keys()
        return items

    def command(self, changed: Items, layer: int = RAM) -> Command:
        return valset({self.key_of_item(name): value for name, value in changed.items()}, layer)

    def in_commands(self, names: Iterable[str]) -> list[list[str]]:
        return in_messages(names)


def _is_port_item(item: str) -> bool:
    """One that a port is known to have if ours does, so that many can be asked for at once."""
    return item in keys.KEYS
