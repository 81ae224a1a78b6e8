"""The payloads of the messages about the hardware and the time pulse."""

import hashlib
import os
import struct

from gpsconsole.receivers.families.ublox.simulator.config import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import constellations
from gpsconsole.receivers.families.ublox.simulator.output.moment import WEEK_MS, Moment
from gpsconsole.receivers.families.ublox.simulator.products import Product

_ANTENNA = {"unknown": 1, "ok": 2, "short": 3, "open": 4}
# The monitor's state, the jamming level, the noise and the gain.
_JAMMING = {"ok": (1, 11, 97, 1404), "warning": (2, 140, 160, 900), "critical": (3, 245, 250, 300)}
_SYSTEM_BITS = {"gps": 1, "glonass": 2, "beidou": 4, "galileo": 8}
_PORT_IDS = {k.UART1: 0x100, k.UART2: 0x201, k.USB: 0x300}


def mon_hw(moment: Moment) -> bytes:
    state, level, noise, gain = _jamming(moment)
    pins = 25 if moment.product.generation == 6 else 17
    return struct.pack(
        f"<16xHH3Bx4x{pins}sB14x",
        noise,
        gain,
        *_antenna(moment),
        1 | state << 2,
        b"\xff" * pins,
        level,
    )


def mon_rf(moment: Moment) -> bytes:
    state, level, noise, gain = _jamming(moment)
    bands = 2 if moment.product.two_bands else 1
    return bytes((0, bands, 0, 0)) + b"".join(
        struct.pack("<4B8xHHB7x", band, state, *_antenna(moment), noise, gain, level)
        for band in range(bands)
    )


def mon_gnss(product: Product, values: k.Values, factory: k.Values) -> bytes:
    masks = (
        sum(bit for name, bit in _SYSTEM_BITS.items() if name in systems)
        for systems in (product.systems, constellations(factory), constellations(values))
    )
    return bytes((0, *masks, product.systems_at_once, 0, 0, 0))


def mon_comms(port: int, waiting_bytes: int, overflowed: bool, ubx_received: int) -> bytes:
    """For the host's port, after an idle UART1 if that is another."""
    blocks = {k.UART1: (0, 0), port: (waiting_bytes, ubx_received % 2**16)}
    head = struct.pack("<BBBx4B", 0, len(blocks), 2 * overflowed, 0, 1, 5, 255)
    return head + b"".join(
        struct.pack("<HH16xH18x", _PORT_IDS[each], *counts) for each, counts in blocks.items()
    )


def sec_uniqid(product: Product, unit: str) -> bytes:
    version, length = (2, 6) if product.generation == 10 else (1, 5)
    return bytes((version, 0, 0, 0)) + hashlib.sha256(os.fsencode(unit)).digest()[:length]


def tim_tp(moment: Moment) -> bytes:
    """About the next pulse, not this fix."""
    on_utc = not moment.values.get(k.PULSE_GRID)
    second = moment.gps_ms // 1000 + 1 - (moment.leap_s if on_utc else 0)
    week, time_ms = divmod(second * 1000, WEEK_MS)
    error_ps = second * 7919 % 20_000 - 10_000  # a sawtooth, as a real clock's steps make
    return struct.pack("<I4xiHBx", time_ms, error_ps, week, on_utc | moment.leap_known << 1)


def _antenna(moment: Moment) -> tuple[int, int]:
    """Its state, and whether it has power."""
    return _ANTENNA[moment.state.antenna], moment.state.antenna != "short"


def _jamming(moment: Moment) -> tuple[int, int, int, int]:
    state, level, noise, gain = _JAMMING[moment.state.jamming]
    return state if moment.values.get(k.JAMMING_MONITOR) else 0, level, noise, gain
