"""Where Zodiac units differ from each other, or their behaviour is not known."""

from dataclasses import dataclass

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.zodiac.simulator.configuration import BAUDS
from gpsconsole.simulator.switches import Switches, switch

_TESTED_PARTS = ("rom", "ram", "eeprom", "dsp", "rtc")


@dataclass(frozen=True)
class ZodiacSwitches(Switches):
    protocol: str = switch("nmea", "The protocol it starts in.", choices=("nmea", "binary"))
    baud: int = switch(0, "The speed it starts at; 0 is the protocol's own.", choices=(0, *BAUDS))
    framing: str = switch("8N1", "The data bits, parity and stop bits that it starts with.")
    output: str = switch("default", "The messages it starts with.", choices=("default", "none"))
    uptime: int = switch(0, "Seconds that it has been running already.", limits=(0, 10**8))
    firmware: str = switch(
        "1996",
        "Later firmware lacks 1001, 1102 and 1218, has 1009, and sends 1108 and VTG unasked.",
        choices=("1996", "later"),
    )
    eeprom: bool = switch(True, "Keep settings and almanac while the power is off.")
    rtc: bool = switch(True, "Have a clock that runs while the power is off.")
    straps: str = switch(
        "stored",
        "What the two strap pins select at a reset.",
        choices=("stored", "nmea-rom", "nmea-default", "binary-rom"),
    )
    acks: str = switch("never", "When it acknowledges binary input.", choices=("never", "asked"))
    echo_request_bit: bool = switch(False, "Leave the request bit set in an acknowledgement.")
    reserved_ones: bool = switch(False, "Send reserved bits as 1.")
    jamming_bit: bool = switch(False, "Later firmware: start with bit 9.7 of 1012 set.")
    jamming_inverted: bool = switch(
        False, "Later firmware: 1012 reports the opposite of the jamming bit in 1221."
    )
    dead_reckoning: int = switch(
        0, "Later firmware: the three dead-reckoning criteria of 1217, as bits.", limits=(0, 7)
    )
    clears_threshold: bool = switch(
        False, "Later firmware: the zeros in the reserved words of 1221 clear the C/No threshold."
    )
    polar: bool = switch(False, "Set the polar flag in 1000, with a wrong longitude and course.")
    error_at: int = switch(
        0, "Report a firmware error (ERR or 1190) after so many seconds.", limits=(0, 10**8)
    )
    gga_without_fix: str = switch(
        "withheld", "What becomes of GGA without a valid fix.", choices=("withheld", "empty")
    )
    answers_rid: bool = switch(True, "Send RID when it is asked for.")
    queries_proprietary: bool = switch(False, "Answer a GPQ query for ZCH, RID or BIT too.")
    after_once: str = switch(
        "kept",
        "A message's periodic output after a log request with interval 0.",
        choices=("kept", "stopped"),
    )
    after_switch: str = switch(
        "kept",
        "The new protocol's messages after a change of protocol.",
        choices=("kept", "default", "none"),
    )
    lands_at: int = switch(
        0, "The speed that any change of speed ends at; 0 is as asked.", choices=(0, *BAUDS)
    )
    undefined_datum: str = switch(
        "ignored", "Selecting a user datum that was never defined.", choices=("ignored", "taken")
    )
    test_faults: frozenset[str] = switch(
        frozenset[str](), f"Parts that fail the self-test: {', '.join(_TESTED_PARTS)}."
    )
    test_restarts: bool = switch(False, "Restart after a self-test.")
    wake: str = switch(
        "none",
        "Be a DeLorme unit, which repeats a prompt until it is answered.",
        choices=("none", "tripmate", "earthmate"),
    )
    before_prompt: int = switch(0, "Seconds of output before the first prompt.", limits=(0, 60))
    restart_sleeps: bool = switch(False, "Prompt again after a commanded restart too.")

    def __post_init__(self) -> None:
        parse_format(self.framing)
        for part in sorted(self.test_faults.difference(_TESTED_PARTS)):
            raise InputError(
                f"The switch test_faults takes {', '.join(_TESTED_PARTS)}, not {part!r}."
            )

    @property
    def has_rtc(self) -> bool:
        return self.rtc and self.wake != "tripmate"

    @property
    def later(self) -> bool:
        return self.firmware == "later"
