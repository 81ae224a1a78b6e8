"""What an NTRIP caster sends: its reply, and its table of mounts. And the position that it takes.

Few casters keep to HTTP. Version 1 answers `ICY 200 OK`, with or without headers and a blank line,
and one caster leaves out the end of its first line. So only the code and three headers are read.
"""

import math
import re
from typing import NamedTuple

from gpsconsole.model.epoch import Epoch
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.text import decode_text, visible
from gpsconsole.wire import nmea

LONGEST_HEAD = 16_384
TABLE_END = b"ENDSOURCETABLE"
_STATUS = re.compile(rb"(HTTP/[0-9.]+|ICY|SOURCETABLE) +([0-9]{3})")
# The answers of version 1 that have no code, with the code that version 2 has for them.
_WORDS = {
    b"ok": 200,
    b"error - bad password": 401,
    b"not authorized": 401,
    b"error - bad mount": 404,
    b"error - mount point": 409,
}
_MAY_BE_HEADER = re.compile(rb"[\w-]*(:[ -~]*)?\r?(\n|\Z)")
_CHUNK_LINE = re.compile(rb"(?:([0-9A-Fa-f]{1,8})(?:[; ][ -~]{0,200})?)?\r?\n")
_EARTH_DIAMETER_M = 12_742_000
_GGA_QUALITIES = {"dgps": 2, "rtk-fixed": 4, "rtk-float": 5}


class ReplyError(ValueError):
    """Its text says what the server did, and never quotes it, since it may echo a password."""


class Reply:
    """Reads one reply, however it is split."""

    def __init__(self) -> None:
        self.code: int | None = None
        """None until it is known what kind of reply this is."""
        self.headers: dict[bytes, bytes] = {}
        """All in lower case."""
        self._protocol, self._code = b"", 0
        self._held: bytes | None = b""
        """The unread part of the head. None once the body has begun."""
        self._head_size = 0
        self._chunks: _Chunks | None = None

    @property
    def is_table(self) -> bool:
        kind = self.headers.get(b"content-type", b"")
        return self._protocol == b"SOURCETABLE" or kind.startswith(b"gnss/sourcetable")

    def feed(self, data: bytes) -> bytes:
        """The bytes of the body that are in `data`. Raises ReplyError."""
        if self._held is not None:
            data = self._read_head(self._held + data)
        return self._chunks.feed(data) if self._chunks else data

    def _read_head(self, data: bytes) -> bytes:
        while self._protocol != b"ICY" or _MAY_BE_HEADER.match(data):
            line, end, rest = data.partition(b"\n")
            if self._head_size + len(line) > LONGEST_HEAD:
                raise ReplyError(f"sent a header of more than {LONGEST_HEAD // 1024} kB")
            if not end:
                self._held = data
                return b""
            self._head_size, data = self._head_size + len(line) + 1, rest
            if not self._protocol:
                self._read_status(line.strip())
            elif line.strip():
                name, _, value = line.lower().partition(b":")
                self.headers[name.strip()] = value.strip()
            else:
                break
        self._held, self.code = None, self._code
        if b"chunked" in self.headers.get(b"transfer-encoding", b""):
            self._chunks = _Chunks()
        return data

    def _read_status(self, line: bytes) -> None:
        if match := _STATUS.match(line):
            self._protocol, self._code = match[1], int(match[2])
        elif code := next((c for w, c in _WORDS.items() if line.lower().startswith(w)), None):
            self._protocol, self._code = b"ICY", code
        else:
            raise ReplyError("does not answer like an NTRIP caster")
        if self._protocol == b"ICY" or self._code != 200:  # nothing more need follow these
            self.code = self._code


class _Chunks:
    """Each is its size in hex on a line, then the data and a line end."""

    def __init__(self) -> None:
        self._held, self._left = b"", 0

    def feed(self, data: bytes) -> bytes:
        data, at, body = self._held + data, 0, []
        while at < len(data):
            if self._left:
                body.append(data[at : at + self._left])
                at, self._left = at + len(body[-1]), self._left - len(body[-1])
            elif match := _CHUNK_LINE.match(data, at):
                at, self._left = match.end(), int(match[1] or b"0", 16)
            elif body or _CHUNK_LINE.match(data[at:] + b"\n"):
                break  # the rest of the line is still to come, or the next call finds the damage
            else:
                raise ReplyError("sent a damaged chunk")
        self._held = data[at:]
        return b"".join(body)


class Mount(NamedTuple):
    """One stream of a caster. Its texts are safe to show."""

    mount: str
    place: str
    format: str
    systems: str
    lat: float | None
    lon: float | None
    needs_position: bool
    needs_login: bool
    distance: float | None = None
    """In metres."""

    @property
    def cells(self) -> tuple[str, ...]:
        """For a list: its name, distance, place, format, and what it needs."""
        distance = "" if self.distance is None else f"{self.distance / 1000:,.1f} km"
        needs = ["login"] * self.needs_login + ["position"] * self.needs_position
        return self.mount, distance, self.place, self.format, ", ".join(needs)


def parse_table(table: bytes) -> list[Mount]:
    lines = decode_text(table.replace(b"\0", b"")).split("\n")
    mounts = (_mount(line) for line in lines if line.startswith("STR;"))
    return [each for each in mounts if each.mount]


def _mount(line: str) -> Mount:
    fields = [visible(each.strip()[:100]) for each in line.split(";", 20)] + [""] * 18
    if fields[9].isalpha() and fields[9].isupper() and nmea.number(fields[11]) is not None:
        del fields[5]  # one make has a field more, which moves the country to here
    lat, lon = nmea.number(fields[9]), nmea.number(fields[10])
    if lat is None or lon is None or not (lat or lon) or abs(lat) > 90 or abs(lon) > 360:
        lat = lon = None
    elif lon > 180:
        lon = round(lon - 360, 9)
    needs = fields[11] == "1", fields[15] in ("B", "D")
    return Mount(fields[1], fields[2], fields[3], fields[6], lat, lon, *needs)


def nearest_first(mounts: list[Mount], lat: float, lon: float) -> list[Mount]:
    """With their distances along the ground. Those without a position come last."""
    here = to_ecef(lat, lon, 0)

    def measured(mount: Mount) -> Mount:
        if mount.lat is None or mount.lon is None:
            return mount
        chord = math.dist(here, to_ecef(mount.lat, mount.lon, 0)) / _EARTH_DIAMETER_M
        return mount._replace(distance=round(_EARTH_DIAMETER_M * math.asin(min(chord, 1))))

    return sorted(map(measured, mounts), key=lambda each: (each.distance is None, each.distance))


def position_sentence(epoch: Epoch | None) -> bytes | None:
    """A GGA, with the talker GP, since some casters take no other. None without a fix."""
    if epoch is None or epoch.fix == "none" or epoch.lat is None or epoch.lon is None:
        return None
    msl, hae = epoch.altitude_msl, epoch.altitude_hae
    height = (hae or 0) if msl is None else msl
    return nmea.encode(
        "GPGGA",
        (epoch.time or "00:00:00.000").replace(":", "")[:-1],
        nmea.format_angle(epoch.lat, "NS", 5),
        nmea.format_angle(epoch.lon, "EW", 5),
        _GGA_QUALITIES.get(epoch.quality or "", 1),
        f"{epoch.satellites_used or 0:02}",
        f"{epoch.hdop or 1:.1f}",
        f"{height:.1f},M,{0 if hae is None else hae - height:.1f},M,,",
    )
