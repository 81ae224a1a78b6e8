"""The payloads, or blocks, of the legacy CFG messages: the keys in each, and how it is written."""

import math
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.rules import require
from gpsconsole.receivers.families.ublox.simulator.frames import BY_ID
from gpsconsole.receivers.families.ublox.simulator.products import Product

PRT, MSG, INF, RST, DAT, RATE, CFG, RXM, ANT = 0x00, 0x01, 0x02, 0x04, 0x06, 0x08, 0x09, 0x11, 0x13
SBAS, NMEA, USB, TMODE, NAVX5, NAV5, TP5, RINV = 0x16, 0x17, 0x1B, 0x1D, 0x23, 0x24, 0x31, 0x34
ITFM, PM2, TMODE2, GNSS, LOGFILTER, TMODE3, PMS = 0x39, 0x3B, 0x3D, 0x3E, 0x47, 0x71, 0x86
ODO, DGNSS, VALSET, VALGET, VALDEL = 0x1E, 0x70, 0x8A, 0x8B, 0x8C
INDEX_BYTES = {PRT: 1, MSG: 2, INF: 1, TP5: 1}
"""These messages have several blocks, told apart by the bytes that open the payload."""

Name = tuple[int, ...]
"""A block's message id, then its index bytes: `(0x24,)`, `(0x00, 1)`, `(0x01, 0xF0, 0x04)`."""
Blocks = Mapping[Name, bytes]


class _Conversion(NamedTuple):
    """Converts a number in a block to the key's unit, and back."""

    to_key: Callable[[int], int] = int
    to_block: Callable[[int], int] = int


_MM = _Conversion(lambda mm: mm * 10, lambda tenths: tenths // 10)
_VARIANCE = _Conversion(
    lambda mm2: round(math.sqrt(mm2) * 10), lambda tenths: round((tenths / 10) ** 2)
)
_HEX = _Conversion(lambda n: (n >> 4) * 10 + (n & 15), lambda n: n // 10 << 4 | n % 10)
_DUTY = _Conversion(
    lambda ratio: k.float_bits(ratio * 100 / 2**32),
    lambda bits: min(round(k.bits_float(bits) / 100 * 2**32), 2**32 - 1),
)
# The three parts of a UART's framing are numbered differently in the keys.
_STOP_BITS = _Conversion(lambda n: (n + 1) % 4, lambda n: (n - 1) % 4)
_DATA_BITS = _Conversion(lambda n: 3 - n, lambda n: 3 - n)
_PARITY = _Conversion(lambda n: 0 if n & 4 else 2 - n % 2, lambda n: 2 - n if n else 4)


class _Field(NamedTuple):
    key: int
    offset: int
    form: str = "B"
    bits: int = 0
    """The bits that it takes, if not all."""
    unit: _Conversion = _Conversion()

    def read(self, block: bytes) -> int:
        [number] = struct.unpack_from("<" + self.form, block, self.offset)
        if self.bits:
            number = (number & self.bits) // (self.bits & -self.bits)
        return self.unit.to_key(number)

    def write(self, block: bytearray, value: int) -> None:
        number, size = self.unit.to_block(value), struct.calcsize(self.form)
        place = slice(self.offset, self.offset + size)
        if self.bits:
            others = int.from_bytes(block[place], "little") & ~self.bits
            number = others | number * (self.bits & -self.bits) & self.bits
        block[place] = (number % 256**size).to_bytes(size, "little")


def name_of(message_id: int, payload: bytes) -> Name:
    return (message_id, *payload[: INDEX_BYTES.get(message_id, 0)])


def values_in(product: Product, name: Name, block: bytes) -> dict[int, int]:
    return {field.key: field.read(block) for field in _fields(product, name, block)}


def with_values(product: Product, name: Name, block: bytes, values: k.Values) -> bytes:
    """The block with those of `values` that it holds. All else in it stays."""
    for _ in range(2):  # the first round may set flags that give the other fields a new meaning
        before, patched = block, bytearray(block)
        for field in _fields(product, name, block):
            if field.key in values and field.read(block) != values[field.key]:
                field.write(patched, values[field.key])
        if (block := bytes(patched)) == before:
            break
    return block


def _fields(product: Product, name: Name, block: bytes) -> list[_Field]:
    """A block from a dump may be shorter than usual, and then lacks the later fields."""
    fields = _LAYOUTS[name[0]](product, block.ljust(40, b"\0")) if name[0] in _LAYOUTS else ()
    return [each for each in fields if each.offset + struct.calcsize(each.form) <= len(block)]


def _port(product: Product, block: bytes) -> Iterator[_Field]:
    port = block[0]
    if port in k.UARTS:
        stop_bits, data_bits, parity = k.framing(port)
        yield _Field(k.speed(port), 8, "I")
        yield _Field(stop_bits, 4, "I", 0x3000, _STOP_BITS)
        yield _Field(data_bits, 4, "I", 0xC0, _DATA_BITS)
        yield _Field(parity, 4, "I", 0xE00, _PARITY)
    for protocol in (k.UBX, k.NMEA):
        yield _Field(k.takes(port, protocol), 12, bits=protocol)
        yield _Field(k.sends(port, protocol), 14, bits=protocol)
    if product.takes_rtcm:
        yield _Field(k.takes(port, k.RTCM3), 12, bits=0x20)
    if product.sends_rtcm:
        yield _Field(k.sends(port, k.RTCM3), 14, bits=0x20)


def _message_rates(product: Product, block: bytes) -> Iterator[_Field]:
    message = BY_ID.get((block[0], block[1]))
    # Before M8, id 13 of RXM is not SFRBX.
    if message and (message.name != "rxm_sfrbx" or product.generation >= 8):
        for port in k.PORTS:
            yield _Field(message.key(port), 2 + port)


def _navigation(product: Product, block: bytes) -> Iterator[_Field]:
    yield _Field(k.PLATFORM, 2)
    yield _Field(k.FIX_MODE, 3)
    yield _Field(k.ELEVATION_MASK, 12, "b")
    yield _Field(k.HOLD_SPEED, 22)
    yield _Field(k.CORRECTIONS_TIMEOUT, 23)
    if product.generation >= 8:
        yield _Field(k.HOLD_DISTANCE, 28, "H")
        yield _Field(k.UTC_STANDARD, 30)


def _expert_navigation(product: Product, block: bytes) -> Iterator[_Field]:
    yield _Field(k.SIGNAL_MASK, 12)
    if product.generation >= 8:
        yield _Field(k.ACK_AIDING, 17)


def _nmea(product: Product, block: bytes) -> Iterator[_Field]:
    yield _Field(k.NMEA_VERSION, 1, unit=_HEX)
    yield _Field(k.MAIN_TALKER, 9)
    yield _Field(k.GSV_TALKER, 10)
    if product.protocol >= 20.01:
        yield _Field(k.HIGH_PRECISION, 3, bits=8)


def _constellations(product: Product, block: bytes) -> Iterator[_Field]:
    places = {block[at]: at for at in range(4, min(4 + 8 * block[3], len(block)), 8)}
    for system, gnss_id in k.GNSS_ID.items():
        if gnss_id in places and system in product.systems:
            yield _Field(k.SYSTEM[system], places[gnss_id] + 4, bits=1)


def _pulse(product: Product, block: bytes) -> Iterator[_Field]:
    if block[0] != 0:  # the second pulse has no effect here
        return
    flags = (k.PULSE_ON, k.PULSE_SYNC, k.PULSE_USE_LOCKED, k.PULSE_BY_FREQUENCY)
    for bit, key in enumerate((*flags, k.PULSE_BY_LENGTH, k.PULSE_ALIGN, k.PULSE_RISING)):
        yield _Field(key, 28, bits=1 << bit)
    yield _Field(k.PULSE_GRID, 28, "I", 0x780 if product.generation >= 8 else 0x80)
    yield _Field(k.CABLE_DELAY, 4, "h")
    yield _Field(k.FREQUENCY if block[28] & 8 else k.PERIOD, 8, "I")
    yield _Field(k.FREQUENCY_LOCKED if block[28] & 8 else k.PERIOD_LOCKED, 12, "I")
    if block[28] & 0x10:
        yield _Field(k.LENGTH, 16, "I")
        yield _Field(k.LENGTH_LOCKED, 20, "I")
    else:
        yield _Field(k.DUTY, 16, "I", unit=_DUTY)
        yield _Field(k.DUTY_LOCKED, 20, "I", unit=_DUTY)


def _time_mode(unit: _Conversion) -> Callable[[Product, bytes], Iterator[_Field]]:
    """CFG-TMODE and CFG-TMODE2 differ in the unit of their accuracies."""

    def fields(product: Product, block: bytes) -> Iterator[_Field]:
        yield _Field(k.TIME_MODE, 0)
        for axis, key in enumerate(k.ECEF):
            yield _Field(key, 4 + 4 * axis, "i")
        yield _Field(k.FIXED_ACCURACY, 16, "I", unit=unit)
        yield _Field(k.SURVEY_DURATION, 20, "I")
        yield _Field(k.SURVEY_ACCURACY, 24, "I", unit=unit)

    return fields


def _rtk_time_mode(product: Product, block: bytes) -> Iterator[_Field]:
    yield _Field(k.TIME_MODE, 2)
    yield _Field(k.POSITION_IS_GEODETIC, 3, bits=1)
    coarse, fine = (k.GEODETIC, k.GEODETIC_FINE) if block[3] & 1 else (k.ECEF, k.ECEF_FINE)
    for axis in range(3):
        yield _Field(coarse[axis], 4 + 4 * axis, "i")
        yield _Field(fine[axis], 16 + axis, "b")
    yield _Field(k.FIXED_ACCURACY, 20, "I")
    yield _Field(k.SURVEY_DURATION, 24, "I")
    yield _Field(k.SURVEY_ACCURACY, 28, "I")


def _always(*fields: _Field) -> Callable[[Product, bytes], Iterator[_Field]]:
    return lambda _product, _block: iter(fields)


_LAYOUTS: dict[int, Callable[[Product, bytes], Iterator[_Field]]] = {
    PRT: _port,
    MSG: _message_rates,
    RATE: _always(
        _Field(k.MEASUREMENT_MS, 0, "H"),
        _Field(k.CYCLES_PER_FIX, 2, "H"),
        _Field(k.TIME_REFERENCE, 4, "H"),
    ),
    NAV5: _navigation,
    NAVX5: _expert_navigation,
    SBAS: _always(
        _Field(k.SBAS_RANGING, 1, bits=1),
        _Field(k.SBAS_CORRECTIONS, 1, bits=2),
        _Field(k.SBAS_INTEGRITY, 1, bits=4),
    ),
    GNSS: _constellations,
    TP5: _pulse,
    TMODE: _time_mode(_VARIANCE),
    TMODE2: _time_mode(_MM),
    TMODE3: _rtk_time_mode,
    DGNSS: _always(_Field(k.RTK_MODE, 0)),
    RXM: _always(_Field(k.POWER_MODE, 1)),
    NMEA: _nmea,
    ITFM: _always(_Field(k.JAMMING_MONITOR, 3, bits=0x80)),
}


# For each bit of a message's mask, the offsets that it lets through.
_NAV5_MASK: dict[int, Sequence[int]] = {
    0x001: (2,),
    0x002: (12,),
    0x004: range(3, 12),
    0x008: (13,),
    0x010: (14, 15, 18, 19),
    0x020: (16, 17, 20, 21),
    0x040: (22, 28, 29),
    0x080: (23,),
    0x100: (24, 25),
    0x400: (30,),
}
_NAVX5_MASK = {
    0x0004: (10, 11),
    0x0008: (12,),
    0x0040: (14,),
    0x0200: (18, 19),
    0x0400: (17,),
    0x2000: (26,),
    0x4000: (27, 30, 31),
}
_FIRST_M8_OFFSET = 28  # in CFG-NAV5


def is_poll(message_id: int, payload: bytes) -> bool:
    return len(payload) <= INDEX_BYTES.get(message_id, 0)


def polled_name(message_id: int, payload: bytes, port: int) -> Name:
    """An empty poll means the port that asks, or the first pulse."""
    implied = {PRT: bytes((port,)), TP5: b"\0"}.get(message_id, b"")
    return name_of(message_id, payload or implied)


def written(product: Product, port: int, message_id: int, old: bytes, payload: bytes) -> bytes:
    """The new block. Raises RefusedError if the payload does not fit this unit."""
    if message_id == MSG and len(payload) == 3:
        return old[: 2 + port] + payload[2:] + old[3 + port :]
    if message_id == GNSS:
        return _written_constellations(product, old, payload)
    if message_id == DAT:
        return _datum(product, old, payload)
    if message_id == NMEA and len(payload) in (4, 12):  # the forms of earlier generations
        payload += old[len(payload) :]
    require(len(payload) == len(old))
    if message_id == NAV5:
        known = len(old) if product.generation >= 8 else _FIRST_M8_OFFSET
        offsets = _masked(_NAV5_MASK, payload[:2])
        return bytes(
            payload[at] if at in offsets and at < known else old[at] for at in range(len(old))
        )
    if message_id == NAVX5:
        require(payload[:2] == old[:2])  # the version
        offsets = _masked(_NAVX5_MASK, payload[2:4])
        return bytes(payload[at] if at in offsets else old[at] for at in range(len(old)))
    if message_id == PRT and payload[0] == k.USB:
        return payload[:4] + old[4:12] + payload[12:]  # it has no speed and no framing
    if message_id == TMODE2 and payload[2] & 1:
        return _as_ecef(payload)
    return payload


def _masked(table: Mapping[int, Sequence[int]], mask: bytes) -> set[int]:
    bits = int.from_bytes(mask, "little")
    return {at for bit, offsets in table.items() if bits & bit for at in offsets}


def _written_constellations(product: Product, old: bytes, payload: bytes) -> bytes:
    """Systems that are left out stay as they are, and so does the last byte of each."""
    require(len(payload) >= 4 and len(payload) == 4 + 8 * payload[3])
    held = {old[at]: old[at : at + 8] for at in range(4, len(old) - 7, 8)}
    for at in range(4, len(payload), 8):
        gnss_id, least, most, _, flags, _, signals, _ = payload[at : at + 8]
        if flags & 1:
            require(gnss_id in held and least <= most and (signals or product.generation < 8))
            require(most >= 4 or gnss_id not in (0, 2, 3, 6))  # GPS, Galileo, BeiDou, GLONASS
        if gnss_id in held:
            held[gnss_id] = payload[at : at + 7] + held[gnss_id][7:]
    channels = min(payload[2], old[1])
    require(sum(each[1] for each in held.values() if each[4] & 1) <= channels)
    return old[:2] + bytes((channels, len(held))) + b"".join(held.values())


def _datum(product: Product, old: bytes, payload: bytes) -> bytes:
    if len(payload) == 44:
        return struct.pack("<H6s", 0xFFFF, b"USER") + payload
    require(len(payload) == 2 and (product.generation == 6 or not any(payload)))
    return payload + old[2:]


def _as_ecef(payload: bytes) -> bytes:
    """An M8T keeps a latitude and longitude as earth-fixed coordinates."""
    lat, lon, height = struct.unpack_from("<3i", payload, 4)
    require(abs(lat) <= 900_000_000 and abs(height) < 10**9)
    centimetres = (round(axis * 100) for axis in to_ecef(lat / 1e7, lon / 1e7, height / 100))
    head = payload[:2] + bytes((payload[2] & ~1, payload[3]))
    return head + struct.pack("<3i", *centimetres) + payload[16:]
