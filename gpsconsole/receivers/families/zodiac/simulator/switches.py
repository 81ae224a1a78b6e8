"""Where Zodiac units differ from each other, or their behaviour is not known."""

from dataclasses import dataclass

from gpsconsole.receivers.families.zodiac.simulator.configuration import BAUDS
from gpsconsole.simulator.switches import Switches, choice, landing_speed, names, number, switch

_TESTED_PARTS = ("rom", "ram", "eeprom", "dsp", "rtc")


@dataclass(frozen=True)
class ZodiacSwitches(Switches):
    protocol: str = choice("nmea binary", "The protocol it starts in.")
    baud: int = switch(0, "The speed it starts at; 0 is the protocol's own.", (0, *BAUDS))
    framing: str = switch("8N1", "The data bits, parity and stop bits that it starts with.")
    output: str = choice("default none", "The messages it starts with.")
    uptime: int = number(0, 0, 10**8, "Seconds that it has been running already.")
    firmware: str = choice(
        "1996 later", "The later lacks 1001, 1102 and 1218, has 1009, and sends 1108 and VTG."
    )
    eeprom: bool = switch(True, "Keep settings and almanac while the power is off.")
    rtc: bool = switch(True, "Have a clock that runs while the power is off.")
    straps: str = choice("stored nmea-rom nmea-default binary-rom", "What the strap pins select.")
    acks: str = choice("never asked", "When it acknowledges binary input.")
    echo_request_bit: bool = switch(False, "Leave the request bit set in an acknowledgement.")
    reserved_ones: bool = switch(False, "Send reserved bits as 1.")
    jamming_bit: bool = switch(False, "Later firmware: start with bit 9.7 of 1012 set.")
    jamming_inverted: bool = switch(False, "Later firmware: 1012 inverts the jamming bit of 1221.")
    dead_reckoning: int = number(0, 0, 7, "Later firmware: the three dead-reckoning bits of 1217.")
    clears_threshold: bool = switch(False, "Later firmware: any 1221 clears the C/No threshold.")
    polar: bool = switch(False, "Set the polar flag in 1000, with a wrong longitude and course.")
    error_at: int = number(0, 0, 10**8, "The second of a firmware error (ERR or 1190); 0 is never.")
    gga_without_fix: str = choice("withheld empty", "What becomes of GGA without a valid fix.")
    answers_rid: bool = switch(True, "Send RID when it is asked for.")
    queries_proprietary: bool = switch(False, "Answer a GPQ query for ZCH, RID or BIT too.")
    after_once: str = choice("kept stopped", "Periodic output after a log request with interval 0.")
    after_switch: str = choice("kept default none", "The messages after a change of protocol.")
    lands_at: int = landing_speed(BAUDS)
    undefined_datum: str = choice("ignored taken", "Selecting a user datum that was never defined.")
    test_faults: frozenset[str] = names("Parts that fail the self-test.", _TESTED_PARTS)
    test_restarts: bool = switch(False, "Restart after a self-test.")
    wake: str = choice("none tripmate earthmate", "Be a DeLorme, which prompts until answered.")
    before_prompt: int = number(0, 0, 60, "Seconds of output before the first prompt.")
    restart_sleeps: bool = switch(False, "Prompt again after a commanded restart too.")

    @property
    def has_rtc(self) -> bool:
        return self.rtc and self.wake != "tripmate"

    @property
    def later(self) -> bool:
        return self.firmware == "later"
