"""The almanac dumps. No real one is known of either model.

The GN-80's follows section 3 of its manual, with hex and two's complement inferred from the widths
of the fields. The FV-18's has only the outline and the size that its manual gives (4.6.17), and
means nothing to a real unit. Each reader gives no orbits for a dump that is not whole and sound.
"""

import re
import struct
import zlib
from collections.abc import Iterable
from dataclasses import astuple, replace

from gpsconsole.almanac.broadcast import SCALES, impossibility, make_orbit, to_steps
from gpsconsole.almanac.contents import six_bit_health
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.pages import page_health

# The hex fields of a GN-80's orbit record, with their number of digits.
_DIGITS = {"eccentricity": 4, "toa_s": 4, "inclination": 4, "node_rate": 4, "health": 2}
_DIGITS |= {"sqrt_a": 6, "node": 6, "perigee": 6, "mean_anomaly": 6, "af0_s": 3, "af1": 3}
_ORBIT = r"1,\d\d,[01],\d{4}" + "".join(f",[0-9A-F]{{{n}}}" for n in _DIGITS.values())
_TOA_STEP_S = 16
_NO_SATELLITE = 0x3F  # the health that is broadcast for an unused PRN
_NO_IONOSPHERE = "3,00000000,0" + ",00" * 8
_NO_UTC = "4,00000000,0,0000,00000000,000000" + ",00" * 6

_SLOT = struct.Struct(">BBH10d8x")
_FIELDS = 13
_SIZE = 32 * _SLOT.size
_LINE = 78
# The manual's examples download GP77 and upload GP79.
_DUMP = re.compile(rb"#GP,TYP=GP7[79]([0-9A-F]{%d})([0-9A-F]{8})#GP,END" % (2 * _SIZE))


def write_gn80(orbits: Iterable[Orbit]) -> bytes:
    held, records, healths = {orbit.prn: orbit for orbit in orbits}, [], []
    for prn in range(1, 33):
        values = dict.fromkeys(_DIGITS, 0)
        if orbit := held.get(prn):
            values = to_steps(orbit)
            values |= {"toa_s": int(orbit.toa_s) // _TOA_STEP_S, "health": page_health(orbit)}
        texts = ",".join(f"{values[name] % 16**n:0{n}X}" for name, n in _DIGITS.items())
        records.append(f"1,{prn:02},{bool(orbit):d},{orbit.week if orbit else 0:04},{texts}")
        healths.append(f"{six_bit_health(orbit.health) if orbit else _NO_SATELLITE:02X}")
    health = f"2,00000000,00000000,{bool(held):d},{bool(held):d},{','.join(healths)}"
    records += [health, _NO_IONOSPHERE, _NO_UTC, "END"]
    return "".join(f"#GP,{record}\r\n" for record in records).encode()


def read_gn80(data: bytes) -> tuple[Orbit, ...]:
    orbits = []
    for record in data.translate(None, b"\r\n").decode("latin-1").split("#GP,")[1:]:
        if record.startswith("1,") and not re.fullmatch(_ORBIT, record):
            return ()
        if re.match(r"1,\d\d,1,", record):
            _, prn, _, week, *texts = record.split(",")
            raw = {name: int(text, 16) for name, text in zip(_DIGITS, texts, strict=True)}
            values = {name: scale.value(scale.wrap(raw[name])) for name, scale in SCALES.items()}
            values |= {"prn": int(prn), "week": int(week), "health": six_bit_health(raw["health"])}
            values["toa_s"] = float(raw["toa_s"] * _TOA_STEP_S)
            if impossibility(values):
                return ()
            orbits.append(replace(make_orbit(values), page_health=raw["health"]))
    return tuple(orbits)


def write_fv18(orbits: Iterable[Orbit], tag: str) -> bytes:
    slots = b"".join(_SLOT.pack(*astuple(o)[:_FIELDS]) for o in orbits).ljust(_SIZE, b"\0")
    digits = f"{slots.hex().upper()}{zlib.crc32(slots):08X}"
    lines = [digits[at : at + _LINE] for at in range(0, len(digits), _LINE)]
    return "\r\n".join([f"#GP,TYP={tag}", *lines, "#GP,END", ""]).encode("ascii")


def read_fv18(data: bytes) -> tuple[Orbit, ...]:
    if not (match := _DUMP.fullmatch(data.translate(None, b"\r\n"))):
        return ()
    slots = bytes.fromhex(match[1].decode("ascii"))
    if zlib.crc32(slots) != int(match[2], 16):
        return ()
    return tuple(Orbit(*slot) for slot in _SLOT.iter_unpack(slots) if slot[0])
