"""A Garmin's initial state, and everything that is unverified or varies between units."""

from dataclasses import dataclass

from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.garmin.simulator.units import SPEEDS, UNITS
from gpsconsole.simulator.almanac_store import check_prns
from gpsconsole.simulator.switches import Switches, switch

_NONE = frozenset[str]()


@dataclass(frozen=True)
class GarminSwitches(Switches):
    unit: str = switch("18x", "The model, which decides its fields.", choices=tuple(UNITS))
    baud: int = switch(0, "The stored speed; 0 is the unit's own.", choices=(0, *SPEEDS))
    interval: int = switch(1, "The output interval at the start, in seconds.", limits=(1, 900))
    sentences: frozenset[str] = switch(
        _NONE, "The sentences that are on at the start, such as rmc,pgrmt; or none."
    )
    protocol: str = switch(
        "nmea", "Begin in NMEA, or with Garmin binary stored.", choices=("nmea", "binary")
    )
    dgps_mode: str = switch(
        "unit",
        "The DGPS mode at the start: the unit's own, automatic, or RTCM only.",
        choices=("unit", "A", "R"),
    )
    early: bool = switch(
        False, "Be like an early GPS 35: 11 fields, speeds 1200 to 9600, LCGLL and LCVTG."
    )

    padding: str = switch(
        "unit",
        "PGRMC is padded with zeros as on the 16x, plain as on the 25, or as the unit has it.",
        choices=("unit", "zeros", "plain"),
    )
    echo: str = switch(
        "command",
        "A good command is answered with itself, with all the values, or not at all.",
        choices=("command", "values", "none"),
    )
    echo_pgrmo: bool = switch(False, "Echo a good PGRMO.")
    echo_unknown: bool = switch(False, "Echo sentences that it does not know, of any make.")
    refuse: frozenset[str] = switch(_NONE, "Settings whose change makes a command a bad one.")
    extra_fields: str = switch(
        "ignored",
        "A value in a field that the unit lacks is ignored, or makes the command a bad one.",
        choices=("ignored", "refused"),
    )
    pace: float = switch(0.0, "Seconds after a command in which it ignores others.", limits=(0, 9))
    altitude_moves: bool = switch(False, "Each 3D fix overwrites the altitude in PGRMC.")
    corrections: bool = switch(False, "Receive WAAS corrections while SBAS is on.")

    reports: str = switch(
        "pending",
        "Before a reset, replies give the pending speed, pulse and protocol, or the active ones.",
        choices=("pending", "active"),
    )
    lands_at: int = switch(
        0, "The speed that any speed change ends up at; 0 is as asked.", choices=(0, *SPEEDS)
    )
    reset: str = switch(
        "echoed",
        "A reset is echoed and then made, made at once, or only echoed.",
        choices=("echoed", "abrupt", "ignored"),
    )
    reset_s: float = switch(2.0, "Seconds that a reset takes.", limits=(0, 30))
    sentences_last: str = switch(
        "always",
        "How long the choice of sentences lasts: always, or until power-off or any reset.",
        choices=("always", "power-off", "reset"),
    )
    first_pgrmt: int = switch(30, "Seconds until the first PGRMT.", limits=(0, 59))
    pgrmt_at_reset: bool = switch(True, "Send PGRMT, if it is on, right after a reset.")
    seed_report: str = switch(
        "current",
        "PGRMIE gives the current position and time, or the last ones that the host gave.",
        choices=("current", "given"),
    )
    search_clears_almanac: bool = switch(False, "PGRMI's command A also erases the almanac.")

    binary_baud: int = switch(9600, "The speed in Garmin binary.", choices=SPEEDS)
    escape_speed: str = switch(
        "binary",
        "On leaving binary it keeps that speed until a reset, or goes to the stored one.",
        choices=("binary", "stored"),
    )

    almanac_week: str = switch("full", "The week in GPALM.", choices=("full", "modulo"))
    clock_bits: int = switch(11, "The width of a negative af0 or af1.", choices=(11, 12))
    almanac_case: str = switch("upper", "The case of hex in GPALM.", choices=("upper", "lower"))
    almanac_gaps: bool = switch(False, "Send a GPALM with empty fields for each PRN it lacks.")
    almanac_upload: str = switch(
        "taken",
        "It takes GPALM in any form, only with the week and clock terms in its own, or not at all.",
        choices=("taken", "own-form", "ignored"),
    )
    almanac_pace: float = switch(
        0.0, "Seconds after a GPALM in which further ones are lost.", limits=(0, 9)
    )
    almanac_skip: frozenset[str] = switch(_NONE, "PRNs whose upload is not stored.")
    almanac_refresh: bool = switch(False, "During a fix, the sky's records replace uploaded ones.")

    def __post_init__(self) -> None:
        known = UNITS[self.unit].sentences
        for name in sorted(self.sentences - {*known, "none"}):
            raise InputError(
                f"The switch sentences takes {', '.join(known)} or none, not {name!r}."
            )
        if self.protocol == "binary" and (self.early or not UNITS[self.unit].pgrmc1):
            raise InputError("This unit has no Garmin binary. Choose another, such as unit=18x.")
        check_prns("almanac_skip", self.almanac_skip)
