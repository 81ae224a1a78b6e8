"""The Orion's initial state, and everything about it that its manual leaves open."""

from dataclasses import dataclass

from gpsconsole.simulator import switches
from gpsconsole.simulator.switches import Switches, choice, number, switch

SPEEDS = (4800, 9600, 14400, 19200, 38400, 57600, 115200)
# Section 4.1.5: each version with its hardware configuration.
FIRMWARE = {
    "1.2.0-432": "UBP_1.0,8130,2,1008,1,3,3000,16367600",
    "1.2.2-499-U121": "UBP_1.0,8130,5,1008,1,3,0,16367600",
}


@dataclass(frozen=True)
class OrionSwitches(Switches):
    baud: int = switch(4800, "The speed at the start.", SPEEDS)
    mask: str = switch(
        "1D",
        "The sentence mask at the start, in hex. Bits above FF do nothing.",
        pattern="[0-9A-Fa-f]{1,4}",
        takes="00 to FFFF",
    )
    period: int = number(1000, 0, 9999, "The unexplained 1000 of section 00. It has no effect.")
    firmware: str = switch("1.2.0-432", "The version that it reports.", FIRMWARE)
    rtc: bool = switch(True, "Have the clock chip that times a sleep and outlasts power-off.")
    asleep: bool = switch(False, "Begin asleep.")
    pace: float = number(1.0, 0, 9, "Seconds after a command in which it ignores others.")
    echo: str = choice("old new cut", "A speed change is echoed at the old or new speed, or cut.")
    lands_at: int = switches.landing_speed(SPEEDS)
    cfg_s: bool = switch(False, "Send CFG_S once a setting is stored.")
    trailing_comma: bool = switch(True, "End the reply for section 00 with a comma.")
    wide_fields: bool = switch(False, "Use four digits where section 00 has two.")
    decimals: str = choice("plain padded", "Numbers in replies are short, or filled with zeros.")
    late_error: bool = switch(False, "Echo a command first, and only then refuse it.")
    refuse: frozenset[str] = switches.setting_keys("Settings whose change earns error 5.")
    sizes: str = choice("examples longest", "The sentence lengths used in the 450-character rule.")
    size_error: int = number(5, 1, 7, "The error code of the 450-character rule.")
    reverse_shift: bool = switch(False, "Datum offsets lead from WGS 84, not to it.")
    dtm_code: str = choice("name 999 W84", "What DTM calls a datum other than WGS 84.")
    blank_utc: bool = switch(False, "Leave the zone in ZDA empty when it is set to zero.")
    zero_date: bool = switch(False, "Before the first fix, give 6 January 1980 as the date.")
    start_banner: bool = switch(True, "Send the version after START and waking, as at power-up.")
    extras: bool = switch(False, "Send the AGC and CLKOFFSET reports of later firmware.")
