"""What MON-VER says of a unit. No I/O."""

import re
from typing import NamedTuple

from gpsconsole.model.text import visible

_GENERATIONS = {"0004": 6, "0007": 7, "0008": 8, "0019": 9, "000A": 10, "000B": 20}
_TITLES = {6: "6", 7: "7", 8: "M8", 9: "9", 10: "M10", 20: "X20"}
_USUAL_PROTOCOLS = {6: 12.0, 7: 14.0, 8: 15.0, 9: 27.0, 10: 34.0, 20: 50.0}
_LAST_LEGACY_PROTOCOL = 23.01
_SYSTEMS = {"GPS": "gps", "GLO": "glonass", "GAL": "galileo", "BDS": "beidou"}
_SYSTEMS |= {"QZSS": "qzss", "SBAS": "sbas", "NAVIC": "navic"}


class Firmware(NamedTuple):
    software: str
    hardware: str
    generation: int
    protocol: float
    """Where the unit names none, the oldest of its generation."""
    names_protocol: bool
    version: str
    """FWVER, such as "TIM 1.10", or else the software's version."""
    module: str
    """Empty on ROM parts and on generation 6."""
    systems: frozenset[str]
    """The constellations that it lists; empty if it lists none."""
    shows_flash: bool

    @property
    def uses_keys(self) -> bool:
        return self.protocol > _LAST_LEGACY_PROTOCOL

    @property
    def purpose(self) -> str:
        """SPG is plain, TIM for timing, HPG for RTK. Empty on firmware that does not say."""
        return self.version[:3] if self.version != self.software else ""

    @property
    def series(self) -> str:
        """An F10 has the M10's hardware id."""
        return "F10" if self.generation == 10 and self.protocol >= 40 else _TITLES[self.generation]

    @property
    def product(self) -> str:
        return self.module or f"u-blox {self.series}"

    @property
    def title(self) -> str:
        return f"u-blox {self.module or self.series}"

    def oddities(self, has_serial: bool) -> list[str]:
        """What is often seen in counterfeits. None of it is proof, so it is told as facts."""
        named, found = re.search(r"-[A-Z]?([0-9]{1,2})[A-Z]", self.module), []
        if named and int(named[1]) != self.generation:
            found.append(f"It calls itself {self.module}, but its chip is a {self.series}.")
        if "M8N" in self.module and not self.shows_flash:
            found.append("A NEO-M8N has a flash memory, and this one shows none.")
        if self.protocol >= 18 and not has_serial:
            found.append("It gives no serial number, which this firmware should.")
        return found


def other_maker(payload: bytes) -> str:
    """The text with which another maker's chip answers MON-VER; empty for a u-blox's reply."""
    return visible(payload.partition(b"\0")[0].decode("latin-1")) if len(payload) < 40 else ""


def read_version(payload: bytes) -> Firmware | None:
    """None for a payload that is too short to be a reply, such as our own poll."""
    if len(payload) < 40:
        return None
    starts = [0, 30, *range(40, len(payload), 30)]
    software, hardware, *lines = (
        visible(payload[start:end].partition(b"\0")[0].decode("latin-1")).strip()
        for start, end in zip(starts, [*starts[1:], len(payload)], strict=True)
    )
    named = {m[1]: m[2] for line in lines if (m := re.fullmatch(r"([A-Z]+)[ =](.+)", line))}
    number = re.match(r"[0-9]{1,3}(\.[0-9]{1,2})?", named.get("PROTVER", ""))
    protocol = float(number[0]) if number else 0.0
    generation = _GENERATIONS.get(hardware[:4].upper()) or max(
        (each for each, first in _USUAL_PROTOCOLS.items() if first <= protocol), default=6
    )
    words = {word.upper() for line in lines for word in line.split(";")}
    return Firmware(
        software=software,
        hardware=hardware,
        generation=generation,
        protocol=protocol or _USUAL_PROTOCOLS[generation],
        names_protocol=bool(protocol),
        version=named.get("FWVER", software),
        module=named.get("MOD", ""),
        systems=frozenset(name for word, name in _SYSTEMS.items() if word in words),
        shows_flash="FIS" in named or software.startswith("EXT"),
    )
