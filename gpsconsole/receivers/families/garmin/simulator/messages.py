"""A Garmin's sentences, its almanac records and its binary packets.

The sentences are as real 25LP, 38 and 16x captures have them. The binary is inferred, and goes only
as far as a host needs to recognise a unit and bring it back to NMEA.
"""

import math
import re
import struct
from collections.abc import Mapping
from datetime import datetime

from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.garmin.simulator.config import USER_DATUM, WGS84, Values
from gpsconsole.receivers.families.garmin.simulator.switches import GarminSwitches
from gpsconsole.simulator.almanac_store import AlmanacRecord
from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Solution
from gpsconsole.simulator.nmea import FIX_CODES, Bearing, Cycle, Form, slots
from gpsconsole.wire.nmea import encode

_VARIATION_DEG = 1.4  # east
# Garmin's list of datums was not seen, so only the name of WGS 84 is real.
_DATUM_NAMES = {WGS84: "WGS 84", USER_DATUM: "User Defined"}
FORMS: dict[str, Form] = {
    "rmc": "GPRMC,{time},{status},{position},{knots:05.1f},{course:05.1f},{date:%d%m%y},"
    "{variation:05.1f},E{mode_field}",
    "gga": (
        "GPGGA,{time},{position},{quality},{used:02},{hdop:.1f},{altitude:.1f},M,{geoid},M,,",
        "GPGGA,{time},{position},0,00,,,M,,M,,",
    ),
    "gsa": "GPGSA,{selection},{fix},{slots},{pdop:.1f},{hdop:.1f},{vdop:.1f}",
    "gsv": "GPGSV,{sky}",
    "pgrme": "PGRME,{errors}",
    "gll": "{talker}GLL,{position},{time},{status}{mode_field}",
    "vtg": (
        "{talker}VTG,{course:03.0f},T,{magnetic:03.0f},M,{knots:05.1f},N,{kmh:06.1f},K{mode_field}",
        "{talker}VTG,,T,,M,,N,,K{mode_field}",
    ),
    "pgrmv": ("PGRMV,{east:z.1f},{north:z.1f},0.0", "PGRMV,,,"),
    "pgrmf": "PGRMF,{gps_time},{date:%d%m%y,%H%M%S},{leap},{position},{selection},{fix_type},"
    "{kmh:.0f},{course:.0f},{whole_dops}",
    "pgrmb": "PGRMB,{frequency:.1f},{bit_rate},,,,K,,{dgps_source},{dgps_mode}",
    "pgrmm": "PGRMM,{datum}",
}
"""In the order of the output. PGRMT has a timing of its own."""

# The fields of GPALM after the week, with their number of hex digits.
_DIGITS = {"health": 2, "eccentricity": 4, "toa": 2, "inclination": 4, "node_rate": 4}
_DIGITS |= {"sqrt_a": 6, "perigee": 6, "node": 6, "mean_anomaly": 6, "af0_s": 3, "af1": 3}
_CLOCK_TERMS = ("af0_s", "af1")
_FORM = re.compile(
    "[0-9]{2},[0-9]{1,4}" + "".join(f",[0-9A-Fa-f]{{{digits}}}" for digits in _DIGITS.values())
)
_WEEKS_AHEAD = 4  # how far in the future a week modulo 1024 may be taken to lie

BACK_TO_NMEA = re.compile(re.escape(bytes.fromhex("100a022600ce1003")))
_DLE, _ETX = b"\x10", b"\x03"
_POSITION, _SATELLITES = 0x33, 0x72
_DAYS_TO_GARMIN_EPOCH = 3647  # from 6 January 1980 to 31 December 1989
_HAS_EPHEMERIS, _USED = 1, 4
_NO_SATELLITE = (0xFF, 0, 0, 0, 0)


def make_cycle(
    solution: Solution, moment: datetime, values: Values, switches: GarminSwitches, corrected: bool
) -> Cycle:
    """Without a fix, `solution` has the last known position."""
    fine = switches.unit == "18-5hz"  # tenths of a second, and five decimals of a minute
    cycle = Cycle(solution, moment, int(fine), 4 + fine, quality=1 + corrected, last_known=True)
    dop, course = solution.dop, math.radians(solution.course)
    errors = [f"{each * 4:.1f}" for each in (dop.hdop, dop.vdop, dop.pdop)] if dop else [""] * 3
    mode = "AD"[corrected] if cycle.fixed else "N"
    week, second = divmod(int(gps_seconds(moment)), WEEK_S)
    cycle.add(
        talker="LC" if switches.early else "GP",
        mode_field=f",{mode}" if values.get("nmea_version") == "2.3" else "",
        selection="A" if values["fix_mode"] == "auto" else "M",
        slots=slots(each.prn if each.prn in solution.used else None for each in solution.sky),
        variation=_VARIATION_DEG,
        magnetic=Bearing(solution.course - _VARIATION_DEG),
        errors=",".join(f"{each},M" for each in errors),
        east=solution.speed * math.sin(course),
        north=solution.speed * math.cos(course),
        gps_time=f"{week % ERA_WEEKS},{second}",
        leap=leap_seconds(moment),
        fix_type=FIX_CODES[solution.fix] - 1,
        whole_dops=f"{min(dop.pdop, 9):.0f},{min(dop.tdop, 9):.0f}" if dop else ",",
        frequency=values.get("beacon_frequency", 0),
        bit_rate=values.get("beacon_bit_rate", 200),
        dgps_source="W" if corrected else "N",
        dgps_mode=values.get("sbas", "N"),
        datum=_DATUM_NAMES.get(values["datum"], f"Datum {values['datum']}"),
    )
    return cycle


def write_almanac(records: Mapping[int, AlmanacRecord], switches: GarminSwitches) -> list[bytes]:
    prns = range(1, 33) if switches.almanac_gaps else sorted(records)
    sentences = []
    for index, prn in enumerate(prns, 1):
        texts = _texts(records[prn], switches) if prn in records else [""] * (len(_DIGITS) + 1)
        sentences.append(encode("GPALM", len(prns), f"{index:02}", f"{prn:02}", *texts))
    return sentences


def read_record(texts: list[str], this_week: int, switches: GarminSwitches) -> AlmanacRecord | None:
    """The record in the fields of an upload, or None if the unit does not take it."""
    if not _FORM.fullmatch(",".join(texts[2:])) or not 1 <= int(texts[2]) <= 32:
        return None
    week = given_week = int(texts[3])
    if week < ERA_WEEKS or switches.almanac_week == "modulo":
        latest = this_week + _WEEKS_AHEAD
        week = latest - (latest - week) % ERA_WEEKS
    values = {name: int(text, 16) for name, text in zip(_DIGITS, texts[4:], strict=True)}
    record = AlmanacRecord.from_fields(int(texts[2]), week, values)
    if switches.almanac_upload == "own-form":
        own_week, *own = _texts(record, switches)
        if given_week != int(own_week) or [int(text, 16) for text in own] != [*values.values()]:
            return None
    return record


def _texts(record: AlmanacRecord, switches: GarminSwitches) -> list[str]:
    """The fields from the week on."""
    values = {**record.steps, "health": record.health, "toa": record.toa}
    case = "X" if switches.almanac_case == "upper" else "x"
    texts = [str(record.week % ERA_WEEKS if switches.almanac_week == "modulo" else record.week)]
    for name, digits in _DIGITS.items():
        bits = switches.clock_bits if name in _CLOCK_TERMS else 4 * digits
        texts.append(f"{values[name] % (1 << bits):0{digits}{case}}")
    return texts


def position_packet(solution: Solution, moment: datetime) -> bytes:
    week, time_of_week = divmod(gps_seconds(moment), WEEK_S)
    across, up = (solution.dop.hdop * 4, solution.dop.vdop * 4) if solution.dop else (0, 0)
    course = math.radians(solution.course)
    data = struct.pack(
        "<4fh3d4fhl",
        *(solution.altitude_msl + GEOID_M, math.hypot(across, up), across, up),
        FIX_CODES[solution.fix],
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
