"""The raw measurements of 1007 and 1102, from the orbits. No navigation data bits are made."""

import math
import struct
from collections.abc import Iterator

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.families.zodiac.simulator.navigator import TRACKED, Channel
from gpsconsole.receivers.families.zodiac.simulator.status import Status
from gpsconsole.simulator.engine import ALTITUDE_MSL_M, GEOID_M

_LIGHT = 299_792_458.0
_PHASE_PER_M = 2**45 * 50 / _LIGHT
_NOT_SYNCHRONISED = 0x00E0


def channel_measurements(status: Status) -> bytes:
    """Words 9 to 153 of 1007."""
    data = struct.pack("<H", status.cycle)
    for _, range_m, rate in _ranges(status):
        millimetres = _triple(range_m * 1000)
        data += millimetres + struct.pack("<i", round(rate * 1000)) + millimetres + bytes(8)
    return data


def time_mark(status: Status) -> bytes:
    """Words 9 to 252 of 1102."""
    second = round(gps_seconds(status.report.utc)) % WEEK_S
    decoded = 4 if status.report.dop else 0
    data = struct.pack("<iiH", second * 50, 0, decoded | status.reserved(0xFFFB))
    data += struct.pack("<H", status.reserved(0xFFFF)) * 11
    for channel, range_m, rate in _ranges(status):
        flags = (0 if range_m else _NOT_SYNCHRONISED) | status.reserved(0xFF18)
        interval = 20 | status.reserved(0xFFE0)
        data += struct.pack(
            "<5H", second * 5 // 3 % 10, flags, interval, channel.prn, channel.cn0 << 8
        )
        data += _triple(range_m * _PHASE_PER_M) * 2
        deviations = (1, 1) if range_m else (0, 0)
        data += struct.pack("<iHH8x", round(rate / _LIGHT * 2**45), *deviations)
    return data


def _triple(value: float) -> bytes:
    return (round(value) % 2**48).to_bytes(6, "little")


def _ranges(status: Status) -> Iterator[tuple[Channel, float, float]]:
    """Each channel with its range and range rate, which are zero when it tracks nothing."""
    antenna = to_ecef(status.switches.lat, status.switches.lon, ALTITUDE_MSL_M + GEOID_M)
    orbits = {orbit.prn: orbit for orbit in status.orbits}
    for channel in status.report.channels:
        if channel.status & TRACKED:
            position = orbits[channel.prn].position
            before, range_m = (
                math.dist(antenna, position(status.sky_gps_s - ago)) for ago in (1, 0)
            )
            yield channel, range_m, range_m - before
        else:
            yield channel, 0.0, 0.0
