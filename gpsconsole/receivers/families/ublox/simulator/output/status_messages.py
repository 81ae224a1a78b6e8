"""The payloads of the messages about the hardware and the time pulse."""

import hashlib
import math
import os
import struct

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import constellations
from gpsconsole.receivers.families.ublox.simulator.frames import Message, Packet
from gpsconsole.receivers.families.ublox.simulator.navigation import WEEK_MS, Moment
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product
from gpsconsole.simulator.rtk import kind_and_station

_ANTENNA = {"unknown": 1, "ok": 2, "short": 3, "open": 4}
# The monitor's state, the jamming level, the noise and the gain.
_JAMMING = {"ok": (1, 11, 97, 1404), "warning": (2, 140, 160, 900), "critical": (3, 245, 250, 300)}
_CENTRES_HZ = {"L1": 1_583_400_000, "L2": 1_224_006_250, "L5": 1_191_460_000}
_JAMMER_BIN = 112  # at 1575.4 MHz
_SYSTEM_BITS = {"gps": 1, "glonass": 2, "beidou": 4, "galileo": 8}
# A real X20P's signal plans, each with a mask of signals for every system.
_PLANS = {
    1: (0x0D, 0x0B, 0x1B, 0, 1, 0x3B, 1, 0),
    2: (0x0D, 0x0B, 0x1A, 3, 1, 0x3B, 1, 0),
    3: (0x0D, 0x0B, 0x1B, 0, 1, 0x3B, 1, 1),
    6: (0x0D, 0x03, 0x0B, 3, 1, 0x3B, 1, 0),
}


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
    bands = len(moment.product.bands)
    return bytes((0, bands, 0, 0)) + b"".join(
        struct.pack("<4B8xHHB7x", band, state, *_antenna(moment), noise, gain, level)
        for band in range(bands)
    )


def mon_span(moment: Moment) -> bytes:
    """Each band has the hump of a real one. A jammer makes a peak in L1, and no antenna no hump."""
    state, blocks = moment.state, []
    hump = 15 if state.antenna in ("short", "open") else 108
    for band in moment.product.bands:
        peak = {"warning": 50, "critical": 95}.get(state.jamming, 0) if band == "L1" else 0
        levels = (
            42
            + hump * math.exp(-(((at - 128) / 76) ** 6))
            + peak * math.exp(-(((at - _JAMMER_BIN) * 25 / (peak or 1)) ** 2))
            + (at * at + moment.gps_ms // 1000) % 5
            for at in range(256)
        )
        sizes = struct.pack("<3IB3x", 128_000_000, 500_000, _CENTRES_HZ[band], 39)
        blocks.append(bytes(map(int, levels)) + sizes)
    return bytes((0, len(blocks), 0, 0)) + b"".join(blocks)


def sec_sig(moment: Moment) -> bytes:
    state = moment.state
    spoofing = 1 | state.spoofing_code << 1
    if moment.product.sec_sig_version < 2:
        jamming = _jamming(moment)[0]
        return struct.pack("<3I", 1, bool(jamming) | jamming << 1, spoofing)
    jammed = state.jamming != "ok"
    centres = {
        round(each.mhz * 1000) | (jammed and each.in_first_band) << 24 for each in state.signals
    }
    flags = 1 | 1 + jammed << 1 | spoofing << 3
    return struct.pack(f"<BBxB{len(centres)}I", 2, flags, len(centres), *sorted(centres))


def rxm_correction(message: Message, product: Product, packet: Packet, used: bool) -> bytes:
    """RXM-RTCM or RXM-COR. An M8P never says whether it used a message."""
    kind, station = kind_and_station(packet.payload)
    use, damaged = (1 + used) * product.uses_keys, not packet.is_sound
    if message.name == "rxm_rtcm":
        return struct.pack("<BB2xHH", 2, damaged | use << 1, station, kind)
    # RTCM 3, with a valid type, from an input that is on, and not encrypted.
    status = 1 | 1 + damaged << 5 | use << 7 | station << 9 | 1 << 25 | 1 << 27 | 1 << 28
    return struct.pack("<B3xIH2x", 1, status, kind)


def mon_gnss(product: Product, values: k.Values, factory: k.Values) -> bytes:
    if k.SIGNAL_PLAN in values:
        return bytes((1, len(_PLANS), values[k.SIGNAL_PLAN], 1)) + b"".join(
            struct.pack("<B5s8H6x", number, b"SP%d" % number, *masks)
            for number, masks in _PLANS.items()
        )
    masks = (
        sum(bit for name, bit in _SYSTEM_BITS.items() if name in systems)
        for systems in (product.systems, constellations(factory), constellations(values))
    )
    return bytes((0, *masks, product.systems_at_once, 0, 0, 0))


def mon_comms(
    product: Product, port: int, waiting_bytes: int, overflowed: bool, ubx_received: int
) -> bytes:
    """For the host's port, after an idle UART1 if that is another. An X20 also says which asked."""
    blocks = {k.UART1: (0, 0), port: (waiting_bytes, ubx_received % 2**16)}
    is_x20 = product.generation == X20
    flags = 2 * overflowed | (port + 1 << 2 if is_x20 else 0)
    return struct.pack(
        "<BBBx4B", 0, len(blocks), flags, 0, 1, 5, 6 if product.rtk else 255
    ) + b"".join(
        struct.pack("<BBH16xH18x", each == k.UART2 and not is_x20, each, *counts)
        for each, counts in blocks.items()
    )


def sec_uniqid(product: Product, unit: str) -> bytes:
    version, length = (2, 6) if product.generation >= 10 else (1, 5)
    return bytes((version, 0, 0, 0)) + hashlib.sha256(os.fsencode(unit)).digest()[:length]


def tim_tp(moment: Moment) -> bytes:
    """About the next pulse, not this fix."""
    on_utc = not moment.values.get(k.PULSE_GRID, moment.values.get(k.SECOND_PULSE[k.PULSE_GRID]))
    second = moment.gps_ms // 1000 + 1 - (moment.leap_s if on_utc else 0)
    week, time_ms = divmod(second * 1000, WEEK_MS)
    error_ps = second * 7919 % 20_000 - 10_000  # a sawtooth, as a real clock's steps make
    return struct.pack("<I4xiHBx", time_ms, error_ps, week, on_utc | moment.leap_known << 1)


def _antenna(moment: Moment) -> tuple[int, int]:
    """Its state, and whether it has power."""
    return _ANTENNA[moment.state.antenna], moment.state.antenna != "short"


def _jamming(moment: Moment) -> tuple[int, int, int, int]:
    state, level, noise, gain = _JAMMING[moment.state.jamming]
    is_told = moment.product.sec_sig_version < 2
    return state if is_told and moment.values.get(k.JAMMING_MONITOR) else 0, level, noise, gain
