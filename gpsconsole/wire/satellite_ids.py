"""Which satellite a number means. That depends on the talker, and makers differ.

GLONASS keeps its NMEA numbers (65 to 96) and SBAS the number that was sent. Galileo, BeiDou and
NavIC count from 1, and QZSS from 193, whatever offset the receiver uses.
"""

from functools import lru_cache

from gpsconsole.model.epoch import BandSignal

SYSTEMS = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC", "SBAS", "unknown")
SYSTEM_OF_TALKER = {"GL": "GLONASS", "GA": "Galileo", "GB": "BeiDou", "BD": "BeiDou"}
SYSTEM_OF_TALKER |= {"GQ": "QZSS", "QZ": "QZSS", "GI": "NavIC", "IR": "NavIC", "PQ": "BeiDou"}
SYSTEM_OF_ID = {"1": "GPS", "2": "GLONASS", "3": "Galileo", "4": "BeiDou", "5": "QZSS"}
SYSTEM_OF_ID |= {"6": "NavIC"}

# First number, last number, system, what to add.
_SHARED_NUMBERS = (
    (1, 32, "GPS", 0),
    (33, 64, "SBAS", 0),
    (65, 99, "GLONASS", 0),
    (101, 119, "Galileo", -100),
    (120, 158, "SBAS", 0),
    (193, 202, "QZSS", 0),
    (203, 264, "BeiDou", -200),
    (301, 336, "Galileo", -300),
    (401, 464, "BeiDou", -400),
    (901, 918, "NavIC", -900),
)

# The band of each signal id in GSV, from 1 on, as in NMEA 4.11.
_BANDS = {
    "GPS": "L1 L1 L1 L2 L2 L2 L5 L5",
    "SBAS": "L1",
    "GLONASS": "L1 L1 L2 L2",
    "Galileo": "E5a E5b E5 E6 E6 E1 E1",
    "BeiDou": "B1I B1I B1C B1C B2a B2b B2 B3I B3I B3I B2I B2I",
    "QZSS": "L1 L1 L1 L1 L2 L2 L5 L5 L6 L6",
    "NavIC": "L5 S L5 S L1",
}

SatelliteId = tuple[int, str, int]
"""A key that sorts by system and number, the system, and the number."""


@lru_cache(2048)
def identify(system: str, number: int) -> SatelliteId:
    """`system` is the one that the sentence names; GPS stands for any mix of them too."""
    if system == "GPS":
        ranges = (each[2:] for each in _SHARED_NUMBERS if each[0] <= number <= each[1])
        system, offset = next(ranges, ("unknown", 0))
        number += offset
    elif system == "GLONASS":
        number += 64 if number <= 32 else 0
    elif system == "QZSS":
        number += 192 if number <= 10 else 0
    else:
        number %= 100
    return SYSTEMS.index(system) * 1000 + number, system, number


def name_of(key: int) -> tuple[str, int]:
    """The system and the number of the satellite with this key."""
    return SYSTEMS[key // 1000], key % 1000


def band_of(system: str, signal_id: str) -> str | None:
    return dict(zip("123456789ABC", _BANDS.get(system, "").split(), strict=False)).get(signal_id)


def add_signal(
    known: tuple[BandSignal, ...], new: tuple[BandSignal, ...]
) -> tuple[BandSignal, ...]:
    """`new` holds one signal. Of two in one band, such as data and pilot, the stronger counts."""
    band, cn0 = new[0]
    if len(known) == 1 and known[0][0] != band:
        return known + new
    for at, each in enumerate(known):
        if each.band == band:
            return known[:at] + new + known[at + 1 :] if (cn0 or 0) > (each.cn0 or 0) else known
    return known + new
