"""The fields of one fix, from whichever NAV messages the receiver sent for it.

Old and new messages can describe the same fix, in any order. So they are kept until the epoch is
put out, and each field is then taken from the best message that has it.
"""

import math
from struct import Struct, unpack_from
from typing import Any

from gpsconsole.receivers.families.ublox.codec.names import IDS

PVT, SOL, STATUS, DOP = (IDS[f"NAV-{name}"] for name in ("PVT", "SOL", "STATUS", "DOP"))
POSLLH, POSECEF, HPPOSLLH = (IDS[f"NAV-{name}"] for name in ("POSLLH", "POSECEF", "HPPOSLLH"))
VELNED, VELECEF, RELPOSNED = (IDS[f"NAV-{name}"] for name in ("VELNED", "VELECEF", "RELPOSNED"))

Messages = dict[int, bytes]
"""Payloads of the right length, by the number of the message."""
_Fields = dict[str, Any]

_PVT = Struct("<20xBBxBiiiiII8xiii8xH")
_PVT_END = Struct("<84xih")
_NO_CLIMB = -(2**31)
# By the code in NAV-PVT: the seconds that the corrections' age is under. The last is "or over".
_AGES = (None, 1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 45.0, 60.0, 90.0, 120.0, 120.0)
_WORST_BARE_POSITION_M = 100
_POSLLH = Struct("<4xiiiiII")
_HPPOSLLH = Struct("<8xiiiibbbbII")
_VELNED = Struct("<12xi4xIi")
_DOP = Struct("<6xH2xHH")
_VECTOR = Struct("<iii")
_SOL_DOP = Struct("<44xHxB")

TIME_ONLY = 5
# By fix type: the fix and its quality. Type 4 is satellites helped by dead reckoning.
_FIXES = {1: ("2d", "estimated"), 2: ("2d", ""), 3: ("3d", ""), 4: ("3d", "")}
_FIXES[TIME_ONLY] = "3d", "time-only"
_CARRIER = {1: "rtk-float", 2: "rtk-fixed"}
_NO_DOP = 9900
_A, _B = 6_378_137.0, 6_356_752.314245  # the semi-axes of WGS 84
_FOCUS_SQUARED = _A**2 - _B**2
_FINER = 100, 100, 10, 10  # the fine parts of NAV-HPPOSLLH to one coarse step
_LEAST_RADIUS_M = 6e6  # a receiver that has no position gives the centre of the Earth


def fix_type(kind: int, flags: int) -> int:
    """0 unless the fix is flagged as valid: a receiver claims 2D or 3D outside its masks too."""
    return kind if flags & 1 and kind in _FIXES else 0


def fields_of(messages: Messages) -> _Fields:
    """Everything but the time, the satellites and whether the messages make an epoch."""
    fields = _from_pvt(messages[PVT]) if PVT in messages else _from_older(messages)
    if HPPOSLLH in messages and not messages[HPPOSLLH][3] & 1:
        lon, lat, hae, msl, *fine, across, up = _HPPOSLLH.unpack(messages[HPPOSLLH])
        coarse = lon, lat, hae, msl
        lon, lat, hae, msl = (a * n + b for a, b, n in zip(coarse, fine, _FINER, strict=True))
        fields |= _place(lon / 1e9, lat / 1e9, hae / 1e4, msl / 1e4, across / 1e4, up / 1e4)
    if RELPOSNED in messages:
        fields |= _from_base(messages[RELPOSNED])
    if DOP in messages:
        pdop, vdop, hdop = _DOP.unpack_from(messages[DOP])
        fields["pdop"], fields["vdop"], fields["hdop"] = _dop(pdop), _dop(vdop), _dop(hdop)
    return fields


def pvat_as_pvt(p: bytes) -> bytes:
    """NAV-PVAT holds nearly all of NAV-PVT, in another order."""
    return p[:4] + p[6:13] + p[5:6] + p[16:68] + p[84:88] + bytes(16) + p[80:84] + p[94:98]


def hnr_as_pvt(p: bytes) -> bytes:
    """HNR-PVT has no climb, no count of satellites and no accuracy of its time."""
    flags = bytes([p[16], p[17] & 3 | (p[17] & 0x10) << 1, 0, 0])
    motion = bytes(8) + _NO_CLIMB.to_bytes(4, "little", signed=True) + p[36:40] + p[44:48]
    start = p[:12] + b"\xff" * 4 + p[12:16]
    return start + flags + p[20:36] + p[52:60] + motion + bytes(16) + p[48:52] + bytes(4)


def validity(messages: Messages) -> _Fields:
    """What NAV-PVT, NAV-SOL or NAV-STATUS says of its fix, for the bare positions after it."""
    if STATUS in messages and not messages.keys() & {PVT, SOL}:
        messages = {**messages, POSLLH: bytes(_POSLLH.size)}
    fields = fields_of(messages)
    return {name: fields.get(name) for name in ("fix", "quality", "satellites_used")}


def validity_by_accuracy(messages: Messages) -> _Fields:
    """For a stream that says nothing else of its fix. Without one, the accuracy soon grows."""
    error_m = fields_of(messages).get("horizontal_error", math.inf)
    return {"fix": "3d" if error_m <= _WORST_BARE_POSITION_M else "none"}


def _from_base(payload: bytes) -> _Fields:
    """NAV-RELPOSNED. The direction from a base that stands still is not the vehicle's heading."""
    fine_at, flags_at = (20, 36) if len(payload) == 40 else (32, 60)
    flags = int.from_bytes(payload[flags_at:], "little")
    if not flags & 4:
        return {}
    coarse, fine = _VECTOR.unpack_from(payload, 8), unpack_from("<3b", payload, fine_at)
    length = math.hypot(*(100 * a + b for a, b in zip(coarse, fine, strict=True)))
    fields = {"baseline": round(length) / 1e4}
    if len(payload) == 64 and flags & 0x120 == 0x120:
        fields["heading"] = unpack_from("<i", payload, 24)[0] % 36_000_000 / 1e5
    return fields


def _kind_of_fix(kind: int, flags: int, carrier: int) -> _Fields:
    if not fix_type(kind, flags):
        return {"fix": "none"}
    fix, quality = _FIXES[kind]
    # A plain fix leaves the quality to the sentences, if there are any.
    differential = "dgps" if flags & 2 else None
    return {"fix": fix, "quality": quality or _CARRIER.get(carrier, differential)}


def _from_pvt(payload: bytes) -> _Fields:
    kind, flags, used, lon, lat, hae, msl, across, up, down, speed, course, pdop = _PVT.unpack_from(
        payload
    )
    fields = _kind_of_fix(kind, flags, flags >> 6)
    if fields["fix"] == "none":
        return fields
    fields["satellites_used"] = used or (0 if kind == 1 else None)
    is_long = len(payload) >= 92
    if is_long and payload[78] & 1:  # the position is flagged as invalid
        fields["fix"] = "none"
        return fields
    fields |= _place(lon / 1e7, lat / 1e7, hae / 1e3, msl / 1e3, across / 1e3, up / 1e3)
    fields["speed"], fields["course"] = abs(speed) / 1e3, course % 36_000_000 / 1e5
    fields["climb"], fields["pdop"] = None if down == _NO_CLIMB else -down / 1e3, _dop(pdop)
    if is_long and payload[11] & 8:
        fields["magnetic_variation"] = _PVT_END.unpack_from(payload)[1] / 100
    if is_long and flags & 0x20:
        fields["heading"] = _PVT_END.unpack_from(payload)[0] % 36_000_000 / 1e5
    if is_long and 0 < (age := payload[78] >> 1 & 15) < len(_AGES):
        fields["dgps_age"] = _AGES[age]
    return fields


def _from_older(messages: Messages) -> _Fields:
    sol, status = messages.get(SOL), messages.get(STATUS)
    carrier = status[7] >> 6 if status and status[6] & 2 else 0
    fields: _Fields = {}
    if sol:
        pdop, used = _SOL_DOP.unpack_from(sol)
        fields = _kind_of_fix(sol[10], sol[11], carrier)
        fields["pdop"], fields["satellites_used"] = _dop(pdop), used
    elif status and (POSLLH in messages or POSECEF in messages):
        fields = _kind_of_fix(status[4], status[5], carrier)
    elif status and fix_type(status[4], status[5]) == TIME_ONLY:
        fields = _kind_of_fix(TIME_ONLY, status[5], carrier)
    if POSLLH in messages:
        lon, lat, hae, msl, across, up = _POSLLH.unpack(messages[POSLLH])
        fields |= _place(lon / 1e7, lat / 1e7, hae / 1e3, msl / 1e3, across / 1e3, up / 1e3)
    elif sol or POSECEF in messages:
        fields |= _place_from_ecef(sol[12:] if sol else messages[POSECEF][4:])
    if VELNED in messages:
        down, speed, course = _VELNED.unpack_from(messages[VELNED])
        fields |= {"speed": speed / 100, "course": course % 36_000_000 / 1e5, "climb": -down / 100}
    elif "lat" in fields and (sol or VELECEF in messages):
        vector = sol[28:] if sol else messages[VELECEF][4:]
        fields |= _motion_from_ecef(vector, fields["lat"], fields["lon"])
    return fields


def _place(lon: float, lat: float, hae: float, msl: float, across: float, up: float) -> _Fields:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180 and (lat or lon)):
        return {}
    return {
        "lat": lat,
        "lon": lon,
        "altitude_hae": hae,
        "altitude_msl": msl,
        "horizontal_error": across,
        "vertical_error": up,
    }


def _place_from_ecef(data: bytes) -> _Fields:
    """These messages have no geoid, so there is no height above sea level."""
    x, y, z = _VECTOR.unpack_from(data)
    if math.hypot(x, y, z) < 100 * _LEAST_RADIUS_M:
        return {}
    # Bowring's formula, good to a millimetre near the Earth. geodesy.from_ecef would cost more
    # than all the rest of an epoch.
    out, z = math.hypot(x, y) / 100, z / 100
    reduced = math.atan2(z * _A, out * _B)
    lat = math.atan2(
        z + _FOCUS_SQUARED / _B * math.sin(reduced) ** 3,
        out - _FOCUS_SQUARED / _A * math.cos(reduced) ** 3,
    )
    sin, cos = math.sin(lat), math.cos(lat)
    height = out * cos + z * sin - math.hypot(_A * cos, _B * sin)
    return {
        "lat": round(math.degrees(lat) * 1e9) / 1e9,
        "lon": round(math.degrees(math.atan2(y, x)) * 1e9) / 1e9,
        "altitude_hae": round(height * 1000) / 1000,
    }


def _motion_from_ecef(data: bytes, lat_deg: float, lon_deg: float) -> _Fields:
    x, y, z = _VECTOR.unpack_from(data)
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    outward = x * math.cos(lon) + y * math.sin(lon)
    east = y * math.cos(lon) - x * math.sin(lon)
    north = z * math.cos(lat) - outward * math.sin(lat)
    up = z * math.sin(lat) + outward * math.cos(lat)
    speed = round(math.hypot(east, north) * 10) / 1000
    course = round(math.degrees(math.atan2(east, north)) * 100) % 36000 / 100 if speed else None
    return {"speed": speed, "course": course, "climb": round(up * 10) / 1000}


def _dop(hundredths: int) -> float | None:
    return hundredths / 100 if 0 < hundredths < _NO_DOP else None
