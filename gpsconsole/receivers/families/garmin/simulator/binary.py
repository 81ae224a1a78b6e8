"""Garmin binary, as far as a host needs it to recognise a unit and bring it back to NMEA."""

import math
import re
import struct
from datetime import datetime

from gpsconsole.model.gpstime import WEEK_S, gps_seconds, leap_seconds
from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Solution

BACK_TO_NMEA = re.compile(re.escape(bytes.fromhex("100a022600ce1003")))
_DLE, _ETX = b"\x10", b"\x03"
_POSITION, _SATELLITES = 0x33, 0x72
_DAYS_TO_GARMIN_EPOCH = 3647  # from 6 January 1980 to 31 December 1989
_HAS_EPHEMERIS, _USED = 1, 4
_NO_SATELLITE = (0xFF, 0, 0, 0, 0)


def position_packet(solution: Solution, moment: datetime) -> bytes:
    week, time_of_week = divmod(gps_seconds(moment), WEEK_S)
    across, up = (solution.dop.hdop * 4, solution.dop.vdop * 4) if solution.dop else (0, 0)
    course = math.radians(solution.course)
    data = struct.pack(
        "<4fh3d4fhl",
        *(solution.altitude_msl + GEOID_M, math.hypot(across, up), across, up),
        {"none": 1, "2d": 2, "3d": 3}[solution.fix],
        *(time_of_week, math.radians(solution.lat), math.radians(solution.lon)),
        *(solution.speed * math.sin(course), solution.speed * math.cos(course), 0, -GEOID_M),
        *(leap_seconds(moment), int(week) * 7 - _DAYS_TO_GARMIN_EPOCH),
    )
    return _packet(_POSITION, data)


def satellite_packet(solution: Solution) -> bytes:
    channels = []
    for prn, azimuth, elevation, cn0 in solution.sky:
        status = _HAS_EPHEMERIS | _USED if prn in solution.used else 0
        channels.append((prn, (cn0 or 0) * 100, round(elevation), round(azimuth) % 360, status))
    channels += [_NO_SATELLITE] * (CHANNELS - len(channels))
    return _packet(_SATELLITES, b"".join(struct.pack("<BHBHB", *each) for each in channels))


def _packet(kind: int, data: bytes) -> bytes:
    body = bytes([kind, len(data)]) + data
    body += bytes([-sum(body) % 256])
    return _DLE + body.replace(_DLE, _DLE * 2) + _DLE + _ETX
