"""The CFG messages of generations 6 to M8, as items. No I/O.

A block is one message's payload. It is changed by patching what the unit sent, so its length and
every bit that we do not know stay as they were. What no plain setting stands for is one more item,
the block's rest, under the name of the message. That is how a backup holds it.
"""

import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple

from gpsconsole.receivers.families.ublox.firmware import Firmware
from gpsconsole.receivers.families.ublox.keys import PORTS, on_port
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.sections import output, pulse, time_mode
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS, SYSTEMS
from gpsconsole.receivers.families.ublox.sections.plain import POWER

ACKS_AIDING, DGNSS_TIMEOUT = "NAVSPG-ACKAIDING", "NAVSPG-CONSTR_DGNSSTO"
HIGH_PRECISION = "NMEA-HIGHPREC"
_ONLY_IN_BACKUPS = ("PM2", "ITFM", "ODO", "LOGFILTER", "DGNSS", "HNR")
MESSAGE_KEY = re.compile(
    f"CFG-(NAV5|NAVX5|SBAS|NMEA|GNSS|RATE|RXM|DAT|RINV|TMODE[23]?|{'|'.join(_ONLY_IN_BACKUPS)}"
    f"|(TP5|INF)-0[01]|PRT-({'|'.join(PORTS)})|MSG-[0-9A-F]{{4}})"
)
NOT_KEPT = {
    "CFG-ANT": "Writing the antenna's supply and pins can damage the hardware.",
    "CFG-USB": "Writing the USB identity can stall the unit.",
}
# A setting does not tell what these items hold, so they stay in the rest as well.
_IN_THE_REST = {
    item
    for section in (output.INTERVAL, pulse.PULSE, time_mode.TIME_MODE, CONSTELLATIONS, POWER)
    for key in section.several_forms
    for item in section.items_of(key)
} - {output.MEASURE_MS, *(each.item for each in SYSTEMS.values())} | {
    ACKS_AIDING,
    DGNSS_TIMEOUT,
    HIGH_PRECISION,
}
_FRAMING = slice(2, 8)  # of CFG-PRT, with the pin that signals waiting bytes


class Scale(NamedTuple):
    """Between a field and its item, where their units or codes differ."""

    to_item: Callable[[int], int] = int
    to_field: Callable[[int], int] = int


def _recoded(items_by_field: dict[int, int]) -> Scale:
    """A code that is not listed becomes its negative, which no setting knows."""
    fields = {item: field for field, item in reversed(items_by_field.items())}
    return Scale(lambda field: items_by_field.get(field, -field), fields.__getitem__)


_MILLIMETRES = Scale(lambda mm: 10 * mm, lambda tenths: round(tenths / 10))
_VARIANCE = Scale(lambda mm2: 10 * round(math.sqrt(mm2)), lambda tenths: round(tenths / 10) ** 2)
_DUTY = Scale(
    lambda share: pulse.duty_bits(100 * share / 2**32),
    lambda bits: min(round(pulse.duty_percent(bits) / 100 * 2**32), 2**32 - 1),
)


class Field(NamedTuple):
    item: str
    at: int
    """The offset of its first byte."""
    bits: int = 8
    shift: int = 0
    signed: bool = False
    scale: Scale = Scale()
    mask: int = 0
    """The bit that tells the unit to apply this field, in a message that has such bits."""
    only_if: tuple[str, int] | None = None
    """For bytes with two meanings: the earlier item that tells which, and its value."""

    @property
    def end(self) -> int:
        return self.at + math.ceil((self.shift + self.bits) / 8)

    def read(self, payload: bytes) -> int:
        number = int.from_bytes(payload[self.at : self.end], "little") >> self.shift
        number &= (1 << self.bits) - 1
        if self.signed and number >> self.bits - 1:
            number -= 1 << self.bits
        return self.scale.to_item(number)

    def write(self, payload: bytearray, value: int) -> None:
        ones = (1 << self.bits) - 1 << self.shift
        others = int.from_bytes(payload[self.at : self.end], "little") & ~ones
        number = others | self.scale.to_field(value) << self.shift & ones
        payload[self.at : self.end] = number.to_bytes(self.end - self.at, "little")


class Block:
    def __init__(
        self, name: str, *fields: Field, poll: bytes = b"", masks: slice | None = None
    ) -> None:
        """`poll` is also how the reply begins. `masks` is where the bits of `Field.mask` lie."""
        self.name = name
        self.poll = poll
        self.key = f"{name}-{poll.hex().upper()}" if poll else name
        self.has_fields = bool(fields)
        self._fields = fields
        self._masks = masks

    def fits(self, payload: bytes) -> bool:
        return len(payload) > len(self.poll) and payload.startswith(self.poll)

    def fields(self, payload: bytes) -> tuple[Field, ...]:
        return self._fields

    def decode(self, payload: bytes) -> dict[str, int]:
        items: dict[str, int] = {}
        for field in self.fields(payload):
            applies = not field.only_if or items.get(field.only_if[0], 0) == field.only_if[1]
            if field.end <= len(payload) and applies:
                items[field.item] = field.read(payload)
        return items

    def holds(self, payload: bytes) -> set[str]:
        """Every item that can be written to it, in whichever form."""
        return {self.key, *(each.item for each in self.fields(payload) if each.end <= len(payload))}

    def rest(self, payload: bytes) -> bytes:
        return bytes(
            byte & ~known for byte, known in zip(payload, self._known(payload), strict=True)
        )

    def in_rest(self, payload: bytes) -> set[str]:
        return self.holds(payload) & _IN_THE_REST

    def _known(self, payload: bytes) -> bytes:
        """The bits that are no part of the rest."""
        bits = 0
        for field in self.fields(payload):
            if field.item not in _IN_THE_REST and field.end <= len(payload):
                bits |= (1 << field.bits) - 1 << 8 * field.at + field.shift
        known = bytearray(bits.to_bytes(len(payload), "little"))
        if self._masks:
            known[self._masks] = b"\xff" * len(known[self._masks])
        return bytes(known)

    def patched(self, payload: bytes, items: Items) -> bytes:
        """What the unit should report once these items are written."""
        patched = bytearray(payload)
        if self.key in items:
            rest = split_rest(items[self.key])[1]
            kept = bytes(a & b for a, b in zip(payload, self._known(payload), strict=True))
            patched[:] = (a | b for a, b in zip(rest, kept.ljust(len(rest), b"\0"), strict=False))
        for field in self.fields(payload):
            if field.item in items and field.end <= len(payload):
                field.write(patched, items[field.item])
        return bytes(patched)

    def command(self, payload: bytes, items: Items) -> bytes:
        """The payload that writes them. The rest is written with the masks that the unit sent."""
        patched = bytearray(self.patched(payload, items))
        if self._masks and self.key not in items:
            mask = reduce(or_, (each.mask for each in self._fields if each.item in items), 0)
            patched[self._masks] = mask.to_bytes(len(patched[self._masks]), "little")
        return bytes(patched)


def decode(payloads: Mapping[Block, bytes], protocol: float) -> dict[str, int]:
    items: dict[str, int] = {}
    for block, data in payloads.items():
        items |= block.decode(data) | {block.key: join_rest(protocol, block.rest(data))}
    return items


def join_rest(protocol: float, rest: bytes) -> int:
    """A rest as an item. It has the firmware's protocol too, as other firmware may not take it."""
    return int.from_bytes(round(protocol * 100 + 0x8000).to_bytes(2) + rest)


def split_rest(number: int) -> tuple[float, bytes]:
    data = number.to_bytes((number.bit_length() + 7) // 8)
    return (int.from_bytes(data[:2]) - 0x8000) / 100, data[2:]


def why_not_restorable(key: str, number: int, items: Items, our_port: int) -> str:
    """Empty if this rest can be written, or if the unit's own has not been read yet."""
    if key not in items:
        return ""
    (protocol, new), (own_protocol, old) = split_rest(number), split_rest(items[key])
    if protocol != own_protocol or (len(new) != len(old) and key not in ("CFG-DAT", "CFG-RINV")):
        return "It is a message of another firmware."
    index = {"CFG-PRT": 1, "CFG-TP5": 1, "CFG-INF": 1, "CFG-MSG": 2}.get(key[:7], 0)
    if new[:index] != old[:index]:
        return "Its first bytes name another message. Save the profile again."
    if key == f"CFG-PRT-{PORTS[our_port]}" and new[_FRAMING] != old[_FRAMING]:
        return "It changes the framing of our port, which would cut us off from the receiver."
    return ""


class _MessageRate(Block):
    """The reply has a rate for each port. The short form of the command sets only ours."""

    def __init__(self, number: int, item: str = "", our_port: int = 0) -> None:
        ports = range(len(PORTS)) if item else ()
        fields = (Field(on_port(item, port, our_port), 2 + port) for port in ports)
        super().__init__("CFG-MSG", *fields, poll=number.to_bytes(2))
        self._ours = item

    def fields(self, payload: bytes) -> tuple[Field, ...]:
        return (Field(self._ours, 2),) if self._ours and len(payload) == 3 else self._fields

    def command(self, payload: bytes, items: Items) -> bytes:
        if self.holds(payload) & items.keys() == {self._ours}:
            return self.poll + bytes([items[self._ours]])
        return super().command(payload, items)


class _Port(Block):
    def __init__(self, port: int, ours: int, has_rtcm: bool) -> None:
        bits = {output.UBX_IN: 96, output.NMEA_IN: 97, output.UBX_OUT: 112, output.NMEA_OUT: 113}
        bits |= {output.RTCM_IN: 101, output.RTCM_OUT: 117} if has_rtcm else {}
        fields = [Field(on_port(item, port, ours), n // 8, 1, n % 8) for item, n in bits.items()]
        if PORTS[port].startswith("UART"):
            fields.append(Field(on_port(output.BAUD_ITEM, port, ours), 8, 32))
        super().__init__("CFG-PRT", *fields, poll=bytes([port]))
        self.key = f"CFG-PRT-{PORTS[port]}"

    def command(self, payload: bytes, items: Items) -> bytes:
        """An old reply must not switch UBX off on our port."""
        return super().command(payload, {output.UBX_IN: 1, output.UBX_OUT: 1, **items})


class _MoreNavigation(Block):
    """Units differ in the reserved bytes of CFG-NAVX5, so each keeps its own."""

    def _known(self, payload: bytes) -> bytes:
        reserved = (8, 9, 13, 15, 16, *range(21, 26), 28, 29, *range(32, 39))
        return bytes(255 if n in reserved else b for n, b in enumerate(super()._known(payload)))


class _Datum(Block):
    """The reply has a number, a name and the figures. The command has the number or the figures."""

    def rest(self, payload: bytes) -> bytes:
        if len(payload) != 52:
            return payload
        return payload[8:] if payload[:2] == b"\xff\xff" else payload[:2]


class _Gnss(Block):
    """Four bytes, then eight for each constellation, in any order."""

    def __init__(self, has_signals: bool) -> None:
        super().__init__("CFG-GNSS")
        self._has_signals = has_signals

    def fields(self, payload: bytes) -> tuple[Field, ...]:
        fields, systems = [], {each.number: each for each in SYSTEMS.values()}
        for at in range(4, len(payload) - 7, 8):
            if system := systems.get(payload[at]):
                fields += [Field(system.item, at + 4, 1), Field(system.channels, at + 2)]
                if self._has_signals:
                    fields.append(Field(system.signals[0], at + 6, 1))
        return tuple(fields)


def _position(at: int, fine_at: int | None = None) -> list[Field]:
    fields = []
    for geodetic, names in enumerate((time_mode.ECEF, time_mode.GEODETIC)):
        form = (time_mode.IS_GEODETIC, geodetic)
        for n, name in enumerate(names):
            fields.append(Field(name, at + 4 * n, 32, signed=True, only_if=form))
            if fine_at:
                fields.append(Field(f"{name}_HP", fine_at + n, signed=True, only_if=form))
    return fields


def _limits(at: int, scale: Scale) -> list[Field]:
    return [
        Field("TMODE-FIXED_POS_ACC", at, 32, scale=scale),
        Field("TMODE-SVIN_MIN_DUR", at + 4, 32),
        Field("TMODE-SVIN_ACC_LIMIT", at + 8, 32, scale=scale),
    ]


RATE = Block("CFG-RATE", Field(output.MEASURE_MS, 0, 16), Field(output.CYCLES, 2, 16))
# fmt: off
TIME_MODES = (
    Block("CFG-TMODE3", Field(time_mode.MODE, 2), Field(time_mode.IS_GEODETIC, 3, 1),
          *_position(4, fine_at=16), *_limits(20, Scale())),
    Block("CFG-TMODE2", Field(time_mode.MODE, 0), Field(time_mode.IS_GEODETIC, 2, 1),
          *_position(4), *_limits(16, _MILLIMETRES)),
    Block("CFG-TMODE", Field(time_mode.MODE, 0, 32), *_position(4)[:3], *_limits(16, _VARIANCE)),
)
"""Newest first. A unit that has several is set by the first."""
_PULSE = Block(
    "CFG-TP5",
    Field("TP-ANT_CABLEDELAY", 4, 16, signed=True),
    Field("TP-TP1_ENA", 28, 1, 0), Field(pulse.USES_LOCKED, 28, 1, 2),
    Field(pulse.IS_FREQUENCY, 28, 1, 3), Field(pulse.IS_LENGTH, 28, 1, 4),
    Field("TP-SYNC_GNSS_TP1", 28, 1, 1), Field("TP-ALIGN_TO_TOW_TP1", 28, 1, 5),
    Field("TP-POL_TP1", 28, 1, 6), Field("TP-TIMEGRID_TP1", 28, 4, 7),
    *(
        Field(f"TP-{name}{locked}_TP1", at + step, 32, scale=scale, only_if=form)
        for name, at, scale, form in (
            ("PERIOD", 8, Scale(), (pulse.IS_FREQUENCY, 0)),
            ("FREQ", 8, Scale(), (pulse.IS_FREQUENCY, 1)),
            ("LEN", 16, Scale(), (pulse.IS_LENGTH, 1)),
            ("DUTY", 16, _DUTY, (pulse.IS_LENGTH, 0)),
        )
        for step, locked in ((0, ""), (4, "_LOCK"))
    ),
    poll=b"\0",
)
_COMMON = (
    RATE,
    _PULSE,
    _MoreNavigation("CFG-NAVX5", Field("NAVSPG-INFIL_MINCNO", 12, mask=0x08),
                    Field(ACKS_AIDING, 17, mask=0x400), masks=slice(2, 8)),
    Block("CFG-SBAS", Field("SBAS-USE_RANGING", 1, 1, 0), Field("SBAS-USE_DIFFCORR", 1, 1, 1),
          Field("SBAS-USE_INTEGRITY", 1, 1, 2)),
    Block("CFG-NMEA", Field("NMEA-MAINTALKERID", 9), Field(HIGH_PRECISION, 3, 1, 3),
          Field("NMEA-PROTVER", 1,
                scale=_recoded({0x21: 21, 0x23: 23, 0x40: 40, 0x41: 41, 0x4B: 42}))),
    Block("CFG-RXM", Field("PM-OPERATEMODE", 1, scale=_recoded({0: 0, 1: 2, 4: 4}))),
)
_NAVIGATION = (
    Field("NAVSPG-DYNMODEL", 2, mask=0x01),
    Field("NAVSPG-INFIL_MINELEV", 12, signed=True, mask=0x02),
    Field("MOT-GNSSSPEED_THRS", 22, mask=0x40),
    Field(DGNSS_TIMEOUT, 23, mask=0x80),
)
_HOLD_DISTANCE = Field("MOT-GNSSDIST_THRS", 28, 16, mask=0x40)
# fmt: on
_FROM_M8 = ("nav_sat", "nav_eoe", "nav_svin", "nav_timels", "rxm_rawx", "rxm_sfrbx")
_FOR_RTK = ("rtcm", "nav_hpposllh", "nav_relposned", "rxm_rtcm")
_ONLY_WITH_KEYS = ("nav_sig", "mon_rf", "mon_span", "sec_sig", "rxm_cor")


def blocks_for(firmware: Firmware, port: int) -> list[Block]:
    """Those that this firmware may have, as seen from one port."""
    is_m8, has_rtcm = firmware.generation >= 8, firmware.purpose == "HPG"
    navigation = (*_NAVIGATION, _HOLD_DISTANCE) if is_m8 else _NAVIGATION
    blocks = [*_COMMON, Block("CFG-NAV5", *navigation, masks=slice(0, 2))]
    blocks += (_Port(each, port, has_rtcm) for each in range(len(PORTS)))
    if firmware.generation >= 7:
        blocks.append(_Gnss(has_signals=is_m8))
    if firmware.purpose != "SPG":
        blocks += TIME_MODES[:2] if is_m8 else TIME_MODES[1:]
    lacking = _ONLY_WITH_KEYS + _FOR_RTK * (not has_rtcm) + _FROM_M8 * (not is_m8)
    return blocks + [
        _MessageRate(each.number, each.item, port)
        for each in MESSAGES
        if each.name not in lacking and each.protocol not in lacking
    ]


def further_block(key: str) -> Block | None:
    """For a message in which no plain setting lies."""
    _, name, *index = key.split("-")
    if name == "MSG":
        return _MessageRate(int(index[0], 16))
    if name in (*_ONLY_IN_BACKUPS, "INF", "RINV", "DAT") or key == "CFG-TP5-01":
        return (_Datum if name == "DAT" else Block)(
            f"CFG-{name}", poll=bytes.fromhex("".join(index))
        )
    return None


def further_keys() -> list[str]:
    """Those of all such messages that a unit may have."""
    from pyubx2 import UBX_MSGIDS

    periodic = b"\x01\x02\x0a\x0b\x0d\x10\x21\x28\xf0\xf1\xf5"
    rates = (f"MSG-{each.hex().upper()}" for each in UBX_MSGIDS if each[1:] and each[0] in periodic)
    names = (*_ONLY_IN_BACKUPS, "DAT", "RINV", "INF-00", "INF-01", "TP5-01", *rates)
    return [key for name in names if MESSAGE_KEY.fullmatch(key := f"CFG-{name}")]
