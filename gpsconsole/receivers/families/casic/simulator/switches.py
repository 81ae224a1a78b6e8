"""A CASIC's firmware and initial state, and whatever is unverified or varies between modules."""

from dataclasses import dataclass

from gpsconsole.simulator.switches import (
    Switches,
    choice,
    landing_speed,
    names,
    number,
    setting_keys,
    switch,
)

SPEEDS = (4800, 9600, 19200, 38400, 57600, 115200)
INTERVALS_MS = (1000, 500, 250, 200, 100)
SENTENCES = ("gga", "gll", "gsa", "gsv", "rmc", "vtg", "zda", "ant")
VERSIONS = {
    "uranus5": ("URANUS5,V5.3.0.0", "AT6558D,0000000000000"),
    "uranus6": ("URANUS6,V6.3.2.0", "ATGM332D-AT9880-F8N-76"),
    "unknown": ("URANUS9,V9.0.0.0", "AT0000,0000000000000"),  # made up
}
"""Each firmware's software and hardware text."""


@dataclass(frozen=True)
class CasicSwitches(Switches):
    firmware: str = switch(
        "uranus5", "The unknown one answers as uranus5 does, but no write to it is safe.", VERSIONS
    )
    baud: int = switch(9600, "The speed at the start.", SPEEDS)
    interval: int = switch(1000, "The fix interval at the start, in ms.", INTERVALS_MS)
    systems: int = number(3, 1, 7, "Constellations at the start: 1 GPS + 2 BeiDou + 4 GLONASS.")
    sentences: frozenset[str] = names("The only ones on at the start.", (*SENTENCES, "none"))
    binary: bool = switch(False, "Begin with NAV-PV and NAV-TIMEUTC on, as an L76K may.")
    antenna: str = choice("ok open short", "The antenna's state in GPTXT.")

    versions: str = choice("both software none", "Which of PCAS06,0 and PCAS06,1 it answers.")
    ubx_nak: bool = switch(True, "Answer a u-blox message with a u-blox NAK.")
    lists_rates: bool = switch(True, "Answer an empty CFG-MSG with every rate, and not a NAK.")
    refuse: frozenset[str] = setting_keys("Settings whose change gets a NAK, or no effect as text.")
    pace: float = number(0.0, 0, 9, "Seconds after a command in which it ignores others.")
    single_system: bool = switch(True, "Take a single constellation.")
    glonass: str = choice("taken refused dropped", "What becomes of a request for GLONASS.")
    other_intervals: bool = switch(False, "Take any interval from 100 ms, and not only PCAS02's.")
    fastest: int = number(100, 100, 1000, "The least real interval in ms, whatever it reports.")

    speed_ack: str = choice("garbled whole cut lost", "The ACK of a new speed, sent at that speed.")
    lands_at: int = landing_speed(SPEEDS)
    buffer_s: float = number(5.5, 0.1, 9, "Seconds of output that can wait on a full line.")
    cuts: float = number(0.2, 0, 1, "Chance that a full line cuts a binary reply short.")

    saves: bool = switch(True, "Keep what is saved. Otherwise a save is only acknowledged.")
    saves_time_source: bool = switch(False, "A save includes the pulse's satellite system.")
    load_sets_speed: bool = switch(False, "A load changes the real speed, not only the report.")
    restarts: bool = switch(True, "Obey PCAS10 and CFG-RST.")
    restart_s: float = number(0.6, 0, 30, "Seconds that a restart takes.")
    restart_ack: bool = switch(True, "Get the ACK of CFG-RST out before restarting.")
    restart_keeps: bool = switch(True, "Unsaved settings outlast a hot, warm or cold start.")
    factory_erases: bool = switch(True, "A factory start also erases what was saved.")
    banner: bool = switch(True, "Send the maker and the version after a restart.")
    takes_seed: bool = switch(True, "Use the position and the time in AID-INI.")
    seed_ack: bool = switch(False, "Acknowledge AID-INI.")
