"""The satellites in NAV-SAT, NAV-SVINFO and $PUBX,03."""

from collections.abc import Iterable
from struct import Struct

from gpsconsole.model.epoch import Satellite
from gpsconsole.wire import nmea
from gpsconsole.wire.satellite_ids import SatelliteId, identify

# By gnssId: the system, and its first and last number. A GLONASS satellite whose slot is not yet
# known is sent as 255; there may be several, so they are left out.
SYSTEMS = {
    0: ("GPS", 1, 32),
    1: ("SBAS", 120, 158),
    2: ("Galileo", 1, 36),
    3: ("BeiDou", 1, 63),
    5: ("QZSS", 1, 10),
    6: ("GLONASS", 1, 32),
    7: ("NavIC", 1, 14),
}
# NAV-SVINFO has one range for all: the first and last number, the gnssId, and what to subtract.
_ONE_RANGE = (
    (1, 32, 0, 0),
    (33, 64, 3, 27),
    (65, 96, 6, 64),
    (120, 158, 1, 0),
    (159, 163, 3, 158),
    (193, 202, 5, 192),
    (211, 246, 2, 210),
)
# By the gnssId and the svId, read as one little-endian number.
_BY_SYSTEM = {
    gnss | number << 8: identify("GPS" if system == "SBAS" else system, number)
    for gnss, (system, first, last) in SYSTEMS.items()
    for number in range(first, last + 1)
}
BY_NUMBER = {
    number: _BY_SYSTEM[gnss | number - offset << 8]
    for first, last, gnss, offset in _ONE_RANGE
    for number in range(first, last + 1)
}
_HEAD, _BLOCK = 8, 12
_SAT = Struct("<HBbh2xB3x")
_SVINFO = Struct("<xB2xBbhB3x")
_new = tuple.__new__

Sky = tuple[Satellite, ...]


def from_sat(payload: bytes) -> Sky | None:
    """None if the length is not that of the number of satellites."""
    if len(payload) < _HEAD or len(payload) != _HEAD + _BLOCK * payload[5]:
        return None
    return _sky(_SAT.iter_unpack(payload[_HEAD:]), _BY_SYSTEM, used_bit=8)


def from_svinfo(payload: bytes) -> Sky | None:
    if len(payload) < _HEAD or len(payload) != _HEAD + _BLOCK * payload[4]:
        return None
    blocks = bytearray(payload[_HEAD:])
    blocks[8::_BLOCK] = blocks[2::_BLOCK]  # the flags, to where NAV-SAT has them
    return _sky(_SVINFO.iter_unpack(blocks), BY_NUMBER, used_bit=1)


def from_pubx(fields: list[str]) -> Sky:
    """Takes six fields for each satellite: number, status, azimuth, elevation, signal, lock."""
    rows = []
    for at in range(0, len(fields) - 5, 6):
        number, status, azimuth, elevation, cn0 = fields[at : at + 5]
        around, up = nmea.number(azimuth), nmea.number(elevation)
        if around is None or up is None:
            around, up = 0, -91
        signal = nmea.integer(cn0) or 0
        rows.append((nmea.integer(number) or 0, signal, int(up), int(around), status == "U"))
    return _sky(rows, BY_NUMBER, used_bit=1)


def _sky(rows: Iterable[tuple[int, ...]], ids: dict[int, SatelliteId], used_bit: int) -> Sky:
    """An elevation below -90 means an unknown direction, and 0 dB-Hz an unheard satellite."""
    found = {}
    for number, cn0, elevation, azimuth, flags in rows:
        if number in ids:
            key, system, prn = ids[number]
            used = flags & used_bit != 0
            if -90 <= elevation <= 90 and 0 <= azimuth <= 360:
                found[key] = _new(
                    Satellite, (system, prn, azimuth, elevation, cn0 or None, used, ())
                )
            else:
                found[key] = _new(Satellite, (system, prn, None, None, cn0 or None, used, ()))
    return tuple([found[key] for key in sorted(found)])
