"""Which satellite a number means. That depends on the talker, and makers differ.

GLONASS keeps its NMEA numbers (65 to 96) and SBAS the number that was sent. Galileo, BeiDou and
NavIC count from 1, and QZSS from 193, whatever offset the receiver uses.
"""

from functools import lru_cache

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

SatelliteId = tuple[int, str, int]
"""A key that sorts by system and number, the system, and the number."""


@lru_cache(2048)
def identify(system: str, number: int) -> SatelliteId:
    """`system` is the one that the sentence names; GPS stands for any mix of them too."""
    if system == "GPS":
        system, number = next(
            (
                (name, number + add)
                for low, high, name, add in _SHARED_NUMBERS
                if low <= number <= high
            ),
            ("unknown", number),
        )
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
