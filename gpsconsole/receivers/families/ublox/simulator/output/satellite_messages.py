"""The payloads of the messages about satellites: the sky, and raw measurements."""

import math
import struct

from gpsconsole.receivers.families.ublox.simulator.config.keys import GNSS_ID
from gpsconsole.receivers.families.ublox.simulator.output.moment import Moment
from gpsconsole.simulator.engine import Satellite

LIGHT_M_PER_S = 299_792_458
_EARTH_M = 6_371_000
_ORBIT_M = {"gps": 26_560e3, "glonass": 25_510e3, "galileo": 29_600e3, "beidou": 27_906e3}
_GEOSYNCHRONOUS_M = 42_164e3
_L1_WAVELENGTH_M = 0.190293673
# What NAV-SVINFO adds to a number, to put all systems in one range.
_OFFSETS = {"gps": 0, "sbas": 0, "glonass": 64, "galileo": 210, "beidou": 27, "qzss": 192}
_UNKNOWN_ELEVATION = -91
_SUBFRAME_MS = 6000


def range_m(satellite: Satellite) -> float:
    """The distance that fits its elevation. It is not exact enough to navigate by."""
    radius = _ORBIT_M.get(satellite.system, _GEOSYNCHRONOUS_M)
    rise = _EARTH_M * math.sin(math.radians(satellite.elevation))
    return math.sqrt(rise**2 + radius**2 - _EARTH_M**2) - rise


def nav_sat(moment: Moment) -> bytes:
    state = moment.state
    if "nav_sat" not in state.built:
        state.built["nav_sat"] = bytes((1, len(state.satellites), 0, 0)) + b"".join(
            struct.pack(
                "<BBBbh2xI",
                GNSS_ID[each.system],
                each.number,
                each.cn0 or 0,
                *_direction(moment, each),
                _quality(each)
                | each.used << 3
                | 0x10  # healthy
                | (each.used and state.differential) << 6
                | (0x900 if each.used else 0x200 if _has_almanac(moment, each) else 0)
                | _has_almanac(moment, each) << 12,
            )
            for each in sorted(state.satellites, key=lambda each: GNSS_ID[each.system])
        )
    return struct.pack("<I", moment.time_of_week_ms) + state.built["nav_sat"]


def nav_svinfo(moment: Moment) -> bytes:
    state = moment.state
    if "nav_svinfo" not in state.built:
        listed = [each for each in state.satellites if each.system in _OFFSETS]
        chip = min(moment.product.generation - 4, 4)
        state.built["nav_svinfo"] = bytes((len(listed), chip, 0, 0)) + b"".join(
            struct.pack(
                "<5Bbh4x",
                channel,
                each.number + _OFFSETS[each.system],
                0x0D if each.used else 0x24 if _has_almanac(moment, each) else 0,
                _quality(each),
                each.cn0 or 0,
                *_direction(moment, each),
            )
            for channel, each in enumerate(listed)
        )
    return struct.pack("<I", moment.time_of_week_ms) + state.built["nav_svinfo"]


def nav_orb(moment: Moment) -> bytes:
    """For GPS only."""
    used = {each.number for each in moment.state.satellites if each.used and each.system == "gps"}
    entries = [
        bytes((0, prn, 2 if page.health else 1, 0x25 if prn in used else 0, 0x31, 0))
        for prn, page in sorted(moment.almanac.items())
    ]
    return struct.pack("<IBB2x", moment.time_of_week_ms, 1, len(entries)) + b"".join(entries)


def rxm_rawx(moment: Moment) -> bytes:
    state = moment.state
    if "rxm_rawx" not in state.built:
        state.built["rxm_rawx"] = b"".join(
            struct.pack(
                "<dd4xBB2xH5Bx",
                range_m(each),
                range_m(each) / _L1_WAVELENGTH_M,
                GNSS_ID[each.system],
                each.number,
                64_500,  # the lock time
                each.cn0,
                *(5, 2, 6),  # the three deviations
                7,  # range, phase and half cycle are valid
            )
            for each in state.satellites
            if each.cn0
        )
    measurements = state.built["rxm_rawx"]
    time = (moment.time_of_week_ms / 1000, moment.week, moment.leap_s)
    count = len(measurements) // 32
    return struct.pack("<dHbBBB2x", *time, count, moment.leap_known, 1) + measurements


def rxm_sfrbx(moment: Moment) -> list[bytes]:
    """The GPS subframe that has just ended, from each satellite heard, once in six seconds.

    Only the almanac's pages have data in them, and the parity bits are zero.
    """
    count, into = divmod(moment.time_of_week_ms, _SUBFRAME_MS)
    if into >= 1000 or "rxm_sfrbx" in moment.state.built:
        return []
    moment.state.built["rxm_sfrbx"] = b""
    frame, subframe = divmod(count - 1, 5)
    number = frame % 25 + 1
    prns = {(4, page): page for page in range(1, 25)}
    prns |= {(3, page): prn for prn, page in enumerate((2, 3, 4, 5, 7, 8, 9, 10), 25)}
    page = moment.almanac.get(prns.get((subframe, number), 0))
    words = [0x8B0000, count << 7 | subframe + 1 << 2, *(page.words() if page else [0] * 8)]
    return [
        struct.pack("<xB2xBBBx10I", each.number, 10, channel, 2, *(word << 6 for word in words))
        for channel, each in enumerate(moment.state.satellites)
        if each.system == "gps" and each.cn0
    ]


def _has_almanac(moment: Moment, satellite: Satellite) -> bool:
    return satellite.number in moment.almanac if satellite.system == "gps" else moment.leap_known


def _direction(moment: Moment, satellite: Satellite) -> tuple[int, int]:
    if moment.state.first_fix_s or _has_almanac(moment, satellite):
        return round(satellite.elevation), round(satellite.azimuth) % 360
    return _UNKNOWN_ELEVATION, 0


def _quality(satellite: Satellite) -> int:
    return 7 if satellite.used else 4 if satellite.cn0 else 1
