"""Reading and writing a unit's items, by legacy messages or by configuration keys."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.codec.frames import encode
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.firmware import Firmware
from gpsconsole.receivers.families.ublox.sections import SECTIONS, output
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE, SECOND_PULSE
from gpsconsole.receivers.families.ublox.sections.time_mode import MODE, TIME_MODE

RAM, BBR, FLASH, DEFAULT = 0, 1, 2, 7
"""The layers as VALGET numbers them. VALSET and VALDEL take `1 << layer`."""
_LONGEST_BLOCK = 64
EVERY_ITEM = (
    *(item for each in SECTIONS for item in each.items),
    output.RTCM_IN,
    legacy.ACKS_AIDING,
    legacy.UBX_IN,
    legacy.UBX_OUT,
)


class Command(NamedTuple):
    name: str
    payload: bytes

    @property
    def data(self) -> bytes:
        return encode(self.name, self.payload)


class Configuration(ABC):
    def __init__(self, conversation: UbloxConversation) -> None:
        self.items: dict[str, int] = {}
        """All that the unit has, as last read."""
        self.unanswered: set[str] = set()
        """The items that it neither reported nor refused."""
        self.factory_baud: int | None = None
        self._conversation = conversation

    @abstractmethod
    async def discover(self) -> bool:
        """Find which items the unit has. False if that could not be made sure of."""

    @abstractmethod
    async def read(self, names: Collection[str]) -> dict[str, int]:
        """These items as far as the unit has and reports them, and any that came with them."""

    @abstractmethod
    def command(self, changed: Items) -> Command:
        """The one message that writes these items of one section, and leaves all else as read."""

    def port_command(self, changed: Items) -> Command:
        """Like `command`, for a change to our port that is not read back."""
        return self.command(changed)


def block_poll(block: legacy.Block) -> Poll:
    return Poll(block.name, block.poll, block.fits)


class LegacyConfiguration(Configuration):
    def __init__(self, conversation: UbloxConversation, firmware: Firmware, port: int) -> None:
        super().__init__(conversation)
        self.payloads: dict[legacy.Block, bytes] = {}
        self.factory_baud = 9600
        self._candidates = legacy.blocks_for(firmware, port)

    async def discover(self) -> bool:
        # CFG-RATE is the marker, so it cannot be in a batch as well.
        optional = {block_poll(each): each for each in self._candidates if each is not legacy.RATE}
        found = await self._conversation.survey(optional)
        self.payloads = {optional[poll]: payload for poll, payload in found.replies.items()}
        for block in map(optional.__getitem__, found.ignored):
            self.unanswered |= block.holds(bytes(_LONGEST_BLOCK))
        for older in [each for each in legacy.TIME_MODES if each in self.payloads][1:]:
            del self.payloads[older]
        return found.certain and bool(await self._read_blocks([legacy.RATE]))

    async def read(self, names: Collection[str]) -> dict[str, int]:
        wanted = [each for each, data in self.payloads.items() if each.holds(data) & set(names)]
        return await self._read_blocks(wanted)

    async def _read_blocks(self, blocks: Iterable[legacy.Block]) -> dict[str, int]:
        polls = {block_poll(each): each for each in blocks}
        fresh = {
            polls[poll]: data for poll, data in (await self._conversation.gather(polls)).items()
        }
        self.payloads |= fresh
        self.items = decode_blocks(self.payloads)
        return decode_blocks(fresh)

    def command(self, changed: Items) -> Command:
        block = next(each for each, data in self.payloads.items() if each.holds(data) & {*changed})
        return Command(block.name, block.patch(self.payloads[block], changed))

    def port_command(self, changed: Items) -> Command:
        """The message holds the speed too, and the last reply may be from before that changed."""
        line = self._conversation.line
        speed = {output.BAUD_ITEM: line.baud} if line.baud and line.transport.sets_baud else {}
        return self.command({**speed, **changed})


def decode_blocks(payloads: Mapping[legacy.Block, bytes]) -> dict[str, int]:
    return {k: v for block, data in payloads.items() for k, v in block.decode(data).items()}


def key_of(item: str, port: int) -> int | None:
    """None for an item that this port cannot have, such as the speed of USB."""
    return keys.KEYS.get(item.format(port=keys.PORTS[port]))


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


def valset(values: Mapping[int, int], layer: int = RAM) -> Command:
    return Command("CFG-VALSET", bytes([0, 1 << layer, 0, 0]) + keys.write_pairs(values))


def in_messages(names: Iterable[str]) -> list[list[str]]:
    """As many at a time as one message takes."""
    listed, most = list(names), keys.MOST_PER_MESSAGE
    return [listed[at : at + most] for at in range(0, len(listed), most)]


_ALL_SIGNALS = keys.whole_group(keys.KEYS["SIGNAL-GPS_ENA"])
# Firmware differs in these. One unknown key spoils a whole VALGET, so each is asked for alone.
_OPTIONAL = ("PM-", "_SOL_", "_SVIN_", "_SVINFO_", "_MON_HW_", "_RAWX_", "RTCM")
_RTCM_RATES = tuple(each.items[0] for each in output.RATES if each.message.protocol == "rtcm")
_DECIDED_BY = {valget([_ALL_SIGNALS]).payload: CONSTELLATIONS.items[:1]}
_ASKED_ONLY_WITH = {output.RTCM_OUT: _RTCM_RATES, MODE: TIME_MODE.items}


class KeyConfiguration(Configuration):
    def __init__(self, conversation: UbloxConversation, port: int) -> None:
        super().__init__(conversation)
        self.key_of = {item: key for item in EVERY_ITEM if (key := key_of(item, port))}

    async def discover(self) -> bool:
        apart = {*CONSTELLATIONS.items, *PULSE.items, *TIME_MODE.items, *_RTCM_RATES}
        rest = [item for item in self.key_of if item not in apart]
        optional = [item for item in rest if any(part in item for part in _OPTIONAL)]
        usual = [item for item in rest if item not in optional]
        alone = [[item] for item in (*optional, MODE)]
        first_pulse = [item for item in PULSE.items if item not in SECOND_PULSE]
        polls = [valget([_ALL_SIGNALS])]
        if output.BAUD_ITEM in self.key_of:
            polls.append(self.poll_for([output.BAUD_ITEM], DEFAULT))
        certain = await self._try([usual, first_pulse, SECOND_PULSE[:1], *alone], *polls)
        more: list[Sequence[str]] = []
        if output.RTCM_OUT in self.items:
            more += [[item] for item in _RTCM_RATES]
        if MODE in self.items:
            more.append(TIME_MODE.items)
        if SECOND_PULSE[0] in self.items:
            more.append(SECOND_PULSE[1:])
        return certain and await self._try(more) and output.interval_s(self.items) > 0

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
        return valget((self.key_of[name] for name in names), layer)

    def items_in(self, replies: Iterable[bytes]) -> dict[str, int]:
        values = {k: v for payload in replies for k, v in keys.read_pairs(payload[4:]).items()}
        return {item: values[key] for item, key in self.key_of.items() if key in values}

    async def read(self, names: Collection[str]) -> dict[str, int]:
        # The rates come in one reply with the interval, so that an old reply cannot mix with a new.
        ordered = sorted(
            set(names) & self.items.keys(), key=lambda name: (not _is_rate(name), name)
        )
        fresh = await self._read_known(ordered)
        return fresh if len(fresh) == len(ordered) else {}

    async def _read_known(self, names: list[str]) -> dict[str, int]:
        replies = await self._conversation.gather(map(self.poll_for, in_messages(names)))
        fresh = self.items_in(replies.values())
        self.items |= fresh
        return fresh

    def command(self, changed: Items, layer: int = RAM) -> Command:
        return valset({self.key_of[name]: value for name, value in changed.items()}, layer)


def _is_rate(item: str) -> bool:
    return item.startswith(("RATE-", "MSGOUT-"))
