"""How the units differ. Where no reply of a unit was seen, it follows its nearest relative."""

from typing import NamedTuple

SPEED_CODES = {1200: 1, 2400: 2, 4800: 3, 9600: 4, 19200: 5, 300: 6, 600: 7, 38400: 8}
SPEEDS = tuple(sorted(SPEED_CODES))
# In the order of the output.
SENTENCES = (
    *("rmc", "gga", "gsa", "gsv", "pgrme", "gll", "vtg"),
    *("pgrmv", "pgrmf", "pgrmb", "pgrmm", "pgrmt"),
)
_BASIC = ("rmc", "gga", "gsa", "gsv")
_OF_THE_16 = (*_BASIC, "pgrme", "pgrmb", "pgrmm", "pgrmt")


class Product(NamedTuple):
    identity: str
    """The fields of PGRMT."""
    pgrmc1: str
    """The factory fields of PGRMC1. It lacks those that are empty, and the sentence if all are."""
    factory_sentences: tuple[str, ...]
    speeds: tuple[int, ...] = SPEEDS
    baud: int = 4800
    padded: bool = False
    fix_modes: tuple[str, ...] = ("auto", "2d", "3d")
    sentences: tuple[str, ...] = SENTENCES
    fixes_per_second: int = 1
    after_reset: tuple[str, ...] = ("baud", "pps", "protocol")
    """The settings that take effect only at a reset."""


UNITS = {
    "18x": Product(
        identity="GPS 18x-LVC software ver. 3.70,,,,,,,,",
        pgrmc1="1,1,2,,,,1,W,N,,,,1,2,2",
        factory_sentences=(*_BASIC, "pgrmt"),
        speeds=(300, 600, 4800, 9600, 19200),
        padded=True,
        fix_modes=("auto", "3d"),
    ),
    "15": Product(
        identity="GPS 15-H Ver. 2.02,P,P,R,R,P,,36,R",
        pgrmc1="1,1,1,0.0,0,1,1,W,N",
        factory_sentences=_OF_THE_16,
    ),
    "16x": Product(
        identity="GPS 16x-HVS software ver. 4.40,,,,,,,,",
        pgrmc1="1,1,2,,,,1,A,N,,,,2,2,2",
        factory_sentences=_OF_THE_16,
        padded=True,
        after_reset=("baud", "pps", "protocol", "pps_auto_off"),
    ),
    "17x": Product(
        identity="GPS 17x-HVS software ver. 2.30,,,,,,,,",
        pgrmc1="1,1,2,,,,1,W,N,,,,1",
        factory_sentences=(*_BASIC, "pgrmt"),
        padded=True,
    ),
    "18": Product(
        identity="GPS 18-LVC Ver. 3.20,P,P,R,R,P,,31,R",
        pgrmc1="1,1,1,,,,1,W,N,,,,1",
        factory_sentences=(*_BASIC, "pgrmt"),
    ),
    "18-5hz": Product(
        identity="GPS 18-5Hz Ver. 3.00,P,P,R,R,P,,31,R",
        pgrmc1="1,1,1,,,,1,W,N,,,,1",
        factory_sentences=("rmc", "gga", "vtg", "pgrmt"),
        baud=19200,
        fixes_per_second=5,
    ),
    "25": Product(
        identity="GPS 25-LVS VER 2.50,P,P,R,R,P,,27,R",
        pgrmc1="",
        factory_sentences=_BASIC,
        speeds=SPEEDS[:-1],
        sentences=tuple(name for name in SENTENCES if name not in ("pgrmb", "pgrmm")),
    ),
}
