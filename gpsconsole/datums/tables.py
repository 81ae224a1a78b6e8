"""Geodetic datums, and the numbers that each receiver family gives them.

A datum's identity is its code, so a profile can carry it from one family to another.
Each family keeps its table in its own package. Tables are read on first use.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType

from gpsconsole.model.geodesy import Vector, from_ecef, to_ecef

WGS84: str = "WGS84"
_DTM_SPELLINGS = {"W84": WGS84, "W72": "WGS72"}


@dataclass(frozen=True)
class Datum:
    code: str
    name: str
    region: str
    """Empty for a global datum."""
    semi_major: float | None = None
    inverse_flattening: float | None = None
    shift: Vector | None = None
    """Metres to add to this datum's earth-centred X, Y and Z to get those of WGS 84."""

    @property
    def title(self) -> str:
        """The name, and the region unless the name already says it."""
        return self.name if self.region in self.name else f"{self.name}, {self.region}"


@dataclass(frozen=True)
class DatumEntry:
    number: int
    datum: Datum
    replaced_by: int | None = None
    """The newer number that the manual recommends for the same datum."""


@cache
def datum_table(table: Path) -> Mapping[int, DatumEntry]:
    """A family's built-in datums, from its table, in the order of their numbers."""
    entries = (
        DatumEntry(int(number), _datums()[code], int(newer[0]) if newer else None)
        for number, code, *newer in _rows(table)
    )
    return MappingProxyType({entry.number: entry for entry in entries})


def datum_by_code(code: str) -> Datum | None:
    code = code.upper()
    return _datums().get(_DTM_SPELLINGS.get(code, code))


def number_of(table: Path, code: str) -> int | None:
    """The family's number for a datum: one that is not replaced, and of those the lowest."""
    datum = datum_by_code(code)
    entries = [entry for entry in datum_table(table).values() if entry.datum is datum]
    entries.sort(key=lambda entry: (entry.replaced_by is not None, entry.number))
    return entries[0].number if entries else None


def from_wgs84(datum: Datum, lat: float, lon: float, height: float) -> Vector:
    """Latitude, longitude and ellipsoidal height in `datum`. ValueError if it has no figures."""
    import pymap3d

    semi_major, semi_minor, (dx, dy, dz) = _parameters(datum)
    x, y, z = to_ecef(lat, lon, height)
    ellipsoid = pymap3d.Ellipsoid(semi_major, semi_minor)
    lat, lon, height = pymap3d.ecef2geodetic(x - dx, y - dy, z - dz, ellipsoid)
    return float(lat), float(lon), float(height)


def to_wgs84(datum: Datum, lat: float, lon: float, height: float) -> Vector:
    """The inverse of `from_wgs84`."""
    import pymap3d

    semi_major, semi_minor, (dx, dy, dz) = _parameters(datum)
    x, y, z = pymap3d.geodetic2ecef(lat, lon, height, pymap3d.Ellipsoid(semi_major, semi_minor))
    return from_ecef((x + dx, y + dy, z + dz))


def _parameters(datum: Datum) -> tuple[float, float, Vector]:
    if datum.semi_major is None or datum.inverse_flattening is None or datum.shift is None:
        raise ValueError(f"The ellipsoid and shift of {datum.title} are not known.")
    return datum.semi_major, datum.semi_major * (1 - 1 / datum.inverse_flattening), datum.shift


@cache
def _datums() -> dict[str, Datum]:
    return {row[0]: _datum(*row) for row in _rows(Path(__file__).with_name("datums.tsv"))}


def _datum(code: str, name: str, region: str, *figures: str) -> Datum:
    if not figures:
        return Datum(code, name, region)
    semi_major, inverse_flattening, dx, dy, dz = map(float, figures)
    return Datum(code, name, region, semi_major, inverse_flattening, shift=(dx, dy, dz))


def _rows(table: Path) -> Iterator[list[str]]:
    text = table.read_text(encoding="utf-8")
    return (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
