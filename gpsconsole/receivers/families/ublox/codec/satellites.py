"""The satellites in NAV-SAT, NAV-SVINFO, NAV-SIG and $PUBX,03."""

from collections.abc import Iterable
from struct import Struct
from typing import Any

from gpsconsole.model.epoch import BandSignal, Satellite
from gpsconsole.wire import nmea
from gpsconsole.wire.satellite_ids import SatelliteId, add_signal, identify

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
# By gnssId: the band of each sigId, from 0 on.
_BANDS = {
    0: "L1 - - L2 L2 - L5 L5",
    1: "L1",
    2: "E1 E1 - E5a E5a E5b E5b - E6 E6",
    3: "B1I B1I B2I B2I B3I B1C B1C B2a B2a - B3I",
    5: "L1 L1 - - L2 L2 - - L5 L5 - - L1",
    6: "L1 - L2",
    7: "L5",
}
_BAND = {(g, n): b for g, bands in _BANDS.items() for n, b in enumerate(bands.split()) if b != "-"}
_SIG = Struct("<HB3xB3xB5x")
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


def from_sig(payload: bytes) -> Sky | None:
    """NAV-SIG has the signals of each satellite, but not its direction."""
    if len(payload) != _HEAD + _SIG.size * payload[5]:
        return None
    found: dict[int, Satellite] = {}
    for number, signal, cn0, flags in _SIG.iter_unpack(payload[_HEAD:]):
        if number in _BY_SYSTEM and (band := _BAND.get((number & 0xFF, signal))):
            key, system, prn = _BY_SYSTEM[number]
            signals: tuple[BandSignal, ...] = (_new(BandSignal, (band, cn0 or None)),)
            used = flags & 8 != 0
            if other := found.get(key):
                cn0, used = max(cn0, other.cn0 or 0), used or other.used
                signals = add_signal(other.signals, signals)
            found[key] = _new(Satellite, (system, prn, None, None, cn0 or None, used, signals))
    return tuple([found[key] for key in sorted(found)])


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


def _sky(rows: Iterable[tuple[Any, ...]], ids: dict[int, SatelliteId], used_bit: int) -> Sky:
    """An elevation below -90 means an unknown direction, and 0 dB-Hz an unheard satellite."""
    found = {}
    for number, cn0, elevation, azimuth, flags in rows:
        if number in ids:
            key, system, prn = ids[number]
            used = flags & used_bit != 0
            if not (-90 <= elevation <= 90 and 0 <= azimuth <= 360):
                azimuth = elevation = None
            found[key] = _new(Satellite, (system, prn, azimuth, elevation, cn0 or None, used, ()))
    return tuple([found[key] for key in sorted(found)])
