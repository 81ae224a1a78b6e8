"""The payloads of the messages about satellites: the sky, and raw measurements."""

import struct

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.aiding import subframe_words
from gpsconsole.receivers.families.ublox.simulator.navigation import Moment, State
from gpsconsole.simulator.engine import Satellite
from gpsconsole.simulator.rtk import LIGHT_M_PER_S

# What NAV-SVINFO adds to a number, to put all systems in one range.
_OFFSETS = {"gps": 0, "sbas": 0, "glonass": 64, "galileo": 210, "beidou": 27, "qzss": 192}
_UNKNOWN_ELEVATION = -91
_HEALTHY = 0x10  # in NAV-SAT
_SUBFRAME_MS = 6000


def signals_of(state: State, satellite: Satellite) -> list[tuple[k.Signal, int]]:
    """The signals that are looked for, each with its strength. The lower bands are weaker."""
    cn0 = satellite.cn0 or 0
    return [
        (each, cn0 if each.in_first_band else max(cn0 - 3, 0))
        for each in state.signals
        if each.system == satellite.system
    ]


def nav_sig(moment: Moment) -> bytes:
    state, entries = moment.state, []
    for each in sorted(state.satellites, key=lambda each: k.GNSS_ID[each.system]):
        for signal, cn0 in signals_of(state, each):
            healthy = signal.key != k.GPS_L5 or bool(moment.values.get(k.USE_UNHEALTHY_L5))
            used = each.used and healthy
            source, flags = (4, 0xF8) if state.differential else (0, 0x28)
            quality = (cn0, _quality(each), used * source, (1 if healthy else 2) | used * flags)
            entries.append(struct.pack("<4B2x3BxH4x", *_signal_id(each, signal), *quality))
    return struct.pack("<IxB2x", moment.time_of_week_ms, len(entries)) + b"".join(entries)


def nav_sat(moment: Moment) -> bytes:
    state = moment.state
    if "nav_sat" not in state.built:
        in_order = sorted(state.satellites, key=lambda each: k.GNSS_ID[each.system])
        state.built["nav_sat"] = [_sat_entry(moment, each) for each in in_order]
    entries = state.built["nav_sat"]
    return struct.pack("<IBB2x", moment.time_of_week_ms, 1, len(entries)) + b"".join(entries)


def _sat_entry(moment: Moment, satellite: Satellite) -> bytes:
    used, has_almanac = satellite.used, _has_almanac(moment, satellite)
    flags = _quality(satellite) | used << 3 | _HEALTHY | (used and moment.state.differential) << 6
    flags |= (0x900 if used else 0x200 if has_almanac else 0) | has_almanac << 12  # its orbit
    head = (k.GNSS_ID[satellite.system], satellite.number, satellite.cn0 or 0)
    return struct.pack("<BBBbh2xI", *head, *_direction(moment, satellite), flags)


def nav_svinfo(moment: Moment) -> bytes:
    entries = []
    for channel, each in enumerate(s for s in moment.state.satellites if s.system in _OFFSETS):
        flags = 0x0D if each.used else 0x24 if _has_almanac(moment, each) else 0
        head = (channel, each.number + _OFFSETS[each.system], flags, _quality(each), each.cn0 or 0)
        entries.append(struct.pack("<5Bbh4x", *head, *_direction(moment, each)))
    chip = min(moment.product.generation - 4, 4)
    return struct.pack("<IBB2x", moment.time_of_week_ms, len(entries), chip) + b"".join(entries)


def nav_orb(moment: Moment) -> bytes:
    """For GPS only."""
    used = {each.number for each in moment.state.satellites if each.used and each.system == "gps"}
    entries = [
        bytes((0, prn, 2 if page.health else 1, 0x25 if prn in used else 0, 0x31, 0))
        for prn, page in sorted(moment.almanac.items())
    ]
    return struct.pack("<IBB2x", moment.time_of_week_ms, 1, len(entries)) + b"".join(entries)


def rxm_rawx(moment: Moment) -> bytes:
    """The ranges are geometric: they have no clock error and no atmosphere."""
    entries = []
    for each in (each for each in moment.state.satellites if each.cn0):
        range_m, rate = moment.range_and_rate(each)
        for signal, cn0 in signals_of(moment.state, each):
            cycles_per_m = signal.mhz * 1e6 / LIGHT_M_PER_S
            measured = (range_m, range_m * cycles_per_m, -rate * cycles_per_m)
            # The lock time, the strength, three deviations, and that all of it is valid.
            quality = (64_500, cn0, 5, 2, 6, 7)
            entries.append(
                struct.pack("<ddf4BH5Bx", *measured, *_signal_id(each, signal), *quality)
            )
    time = (moment.time_of_week_ms / 1000, moment.week, moment.leap_s)
    return struct.pack("<dHbBBB2x", *time, len(entries), moment.leap_known, 1) + b"".join(entries)


def subframes(moment: Moment) -> list[bytes]:
    """RXM-SFRBX: the GPS subframe that has just ended, from each satellite heard, every 6 s.

    Only the almanac has data. The others disagree on their issue, so no reader takes an orbit.
    """
    count, into = divmod(moment.time_of_week_ms, _SUBFRAME_MS)
    if into >= 1000 or "rxm_sfrbx" in moment.state.built:
        return []
    moment.state.built["rxm_sfrbx"] = []
    frame, subframe = divmod(count - 1, 5)
    prns = {(4, page): page for page in range(1, 25)}
    prns |= {(3, page): prn for prn, page in enumerate((2, 3, 4, 5, 7, 8, 9, 10), 25)}
    page = moment.almanac.get(prns.get((subframe, frame % 25 + 1), 0))
    data = subframe_words(page) if page else [subframe << 16 if subframe < 3 else 0] * 8
    words = [0x8B0000, count << 7 | subframe + 1 << 2, *data]  # the parity bits stay zero
    return [
        struct.pack("<xB2xBBBx10I", each.number, 10, channel, 2, *(word << 6 for word in words))
        for channel, each in enumerate(moment.state.satellites)
        if each.system == "gps" and each.cn0
    ]


def _signal_id(satellite: Satellite, signal: k.Signal) -> tuple[int, int, int, int]:
    """System, satellite, signal and frequency channel. GLONASS writes its channel 0 as 7."""
    channel = 7 if satellite.system == "glonass" else 0
    return k.GNSS_ID[satellite.system], satellite.number, signal.ubx_id, channel


def _has_almanac(moment: Moment, satellite: Satellite) -> bool:
    return satellite.number in moment.almanac if satellite.system == "gps" else moment.leap_known


def _direction(moment: Moment, satellite: Satellite) -> tuple[int, int]:
    if moment.state.first_fix_s or _has_almanac(moment, satellite):
        return round(satellite.elevation), round(satellite.azimuth) % 360
    return _UNKNOWN_ELEVATION, 0


def _quality(satellite: Satellite) -> int:
    return 7 if satellite.used else 4 if satellite.cn0 else 1
