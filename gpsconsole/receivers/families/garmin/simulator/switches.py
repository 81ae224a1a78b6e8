"""How the units differ, a Garmin's initial state, and whatever is unverified.

Where no reply of a unit was seen, it follows its nearest relative.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpsconsole.model.errors import InputError
from gpsconsole.simulator import switches
from gpsconsole.simulator.switches import Switches, choice, number, switch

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


@dataclass(frozen=True)
class GarminSwitches(Switches):
    unit: str = switch("18x", "The model, which decides its fields.", UNITS)
    baud: int = switch(0, "The stored speed; 0 is the unit's own.", (0, *SPEEDS))
    interval: int = number(1, 1, 900, "The output interval at the start, in seconds.")
    sentences: frozenset[str] = switches.names(
        "The sentences that it starts with.", (*SENTENCES, "none")
    )
    protocol: str = choice("nmea binary", "Begin in NMEA, or with Garmin binary stored.")
    dgps_mode: str = choice("unit A R", "Begin in the unit's DGPS mode, automatic, or RTCM only.")
    early: bool = switch(False, "Be an early GPS 35: 11 fields, 1200 to 9600 baud, LCGLL, LCVTG.")

    padding: str = choice("unit zeros plain", "PGRMC is as the unit has it, zero-padded, or plain.")
    echo: str = choice("command values none", "What it sends in answer to a good command.")
    echo_pgrmo: bool = switch(False, "Echo a good PGRMO.")
    echo_unknown: bool = switch(False, "Echo sentences that it does not know, of any make.")
    refuse: frozenset[str] = switches.setting_keys(
        "Settings whose change makes a command a bad one."
    )
    extra_fields: str = choice("ignored refused", "What becomes of a value in a field it lacks.")
    pace: float = number(0.0, 0, 9, "Seconds after a command in which it ignores others.")
    altitude_moves: bool = switch(False, "Each 3D fix overwrites the altitude in PGRMC.")
    corrections: bool = switch(False, "Receive WAAS corrections while SBAS is on.")

    reports: str = choice("pending active", "The speed, pulse and protocol given before a reset.")
    lands_at: int = switches.landing_speed(SPEEDS)
    reset: str = choice(
        "echoed abrupt ignored", "A reset is echoed and then made, made at once, or only echoed."
    )
    reset_s: float = number(2.0, 0, 30, "Seconds that a reset takes.")
    sentences_last: str = choice("always power-off reset", "How long a choice of sentences lasts.")
    first_pgrmt: int = number(30, 0, 59, "Seconds until the first PGRMT.")
    pgrmt_at_reset: bool = switch(True, "Send PGRMT, if it is on, right after a reset.")
    seed_report: str = choice("current given", "PGRMIE gives its own place and time, or the seed.")
    search_clears_almanac: bool = switch(False, "PGRMI's command A also erases the almanac.")

    binary_baud: int = switch(9600, "The speed in Garmin binary.", SPEEDS)
    escape_speed: str = choice("binary stored", "The speed from leaving binary until a reset.")

    almanac_week: str = choice("full modulo", "The week in GPALM.")
    clock_bits: int = switch(11, "The width of a negative af0 or af1.", (11, 12))
    almanac_case: str = choice("upper lower", "The case of hex in GPALM.")
    almanac_gaps: bool = switch(False, "Send a GPALM with empty fields for each PRN it lacks.")
    almanac_upload: str = choice(
        "taken own-form ignored",
        "It takes GPALM in any form, only with the week and clock terms in its own, or not at all.",
    )
    almanac_pace: float = number(0.0, 0, 9, "Seconds after a GPALM in which further ones are lost.")
    almanac_skip: frozenset[str] = switches.prns("PRNs whose upload is not stored.")
    almanac_refresh: bool = switch(False, "During a fix, the sky's records replace uploaded ones.")

    def __post_init__(self) -> None:
        for name in sorted(self.sentences - {*UNITS[self.unit].sentences, "none"}):
            raise InputError(f"This unit has no sentence {name}. Choose another, such as unit=18x.")
        if self.protocol == "binary" and (self.early or not UNITS[self.unit].pgrmc1):
            raise InputError("This unit has no Garmin binary. Choose another, such as unit=18x.")
