"""The CFG messages of generations 6 to M8, as items. No I/O.

A block is one message's payload. It is changed by patching what the unit sent, so its length and
every bit that we do not know stay as they were.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.receivers.families.ublox.firmware import Firmware
from gpsconsole.receivers.families.ublox.keys import PORTS
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.sections import output, pulse, time_mode
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS

ACKS_AIDING, DGNSS_TIMEOUT = "NAVSPG-ACKAIDING", "NAVSPG-CONSTR_DGNSSTO"
UBX_IN, UBX_OUT = "{port}INPROT-UBX", "{port}OUTPROT-UBX"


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
        return {field.item for field in self.fields(payload) if field.end <= len(payload)}

    def patch(self, payload: bytes, items: Items) -> bytes:
        patched, mask = bytearray(payload), 0
        for field in self.fields(payload):
            if field.item in items and field.end <= len(payload):
                field.write(patched, items[field.item])
                mask |= field.mask
        if self._masks:
            patched[self._masks] = mask.to_bytes(len(patched[self._masks]), "little")
        return bytes(patched)


class _MessageRate(Block):
    """The reply has a rate for each port. The short form of the command sets only ours."""

    def fields(self, payload: bytes) -> tuple[Field, ...]:
        return (self._fields[0]._replace(at=2),) if len(payload) == 3 else self._fields

    def patch(self, payload: bytes, items: Items) -> bytes:
        return self.poll + bytes([items[self._fields[0].item]])


class _Port(Block):
    def patch(self, payload: bytes, items: Items) -> bytes:
        return super().patch(payload, {UBX_IN: 1, UBX_OUT: 1, **items})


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
    Block("CFG-NAVX5", Field("NAVSPG-INFIL_MINCNO", 12, mask=0x08),
          Field(ACKS_AIDING, 17, mask=0x400), masks=slice(2, 8)),
    Block("CFG-SBAS", Field("SBAS-USE_RANGING", 1, 1, 0), Field("SBAS-USE_DIFFCORR", 1, 1, 1),
          Field("SBAS-USE_INTEGRITY", 1, 1, 2)),
    Block("CFG-NMEA", Field("NMEA-PROTVER", 1,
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
_FROM_M8 = ("nav_sat", "nav_eoe", "nav_svin", "rxm_rawx", "rxm_sfrbx")


def port_block(port: int, has_rtcm: bool) -> Block:
    fields = [Field(UBX_IN, 12, 1), Field(UBX_OUT, 14, 1), Field(output.NMEA_OUT, 14, 1, 1)]
    if PORTS[port].startswith("UART"):
        fields.append(Field(output.BAUD_ITEM, 8, 32))
    if has_rtcm:
        fields += [Field(output.RTCM_IN, 12, 1, 5), Field(output.RTCM_OUT, 14, 1, 5)]
    return _Port("CFG-PRT", *fields, poll=bytes([port]))


def blocks_for(firmware: Firmware, port: int) -> list[Block]:
    """Those that this firmware may have, as seen from one port."""
    is_m8, has_rtcm = firmware.generation >= 8, firmware.purpose == "HPG"
    navigation = (*_NAVIGATION, _HOLD_DISTANCE) if is_m8 else _NAVIGATION
    blocks = [*_COMMON, Block("CFG-NAV5", *navigation, masks=slice(0, 2))]
    blocks.append(port_block(port, has_rtcm))
    if firmware.generation >= 7:
        blocks.append(_Gnss(has_signals=is_m8))
    if firmware.purpose != "SPG":
        blocks += TIME_MODES[:2] if is_m8 else TIME_MODES[1:]
    return blocks + [
        _MessageRate("CFG-MSG", Field(each.item, 2 + port), poll=each.number.to_bytes(2, "big"))
        for each in MESSAGES
        if (has_rtcm or each.protocol != "rtcm") and (is_m8 or each.name not in _FROM_M8)
    ]
