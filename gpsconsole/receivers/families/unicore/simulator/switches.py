"""Which Unicore it is, how it starts, and whatever is unverified or varies between builds."""

from dataclasses import dataclass

from gpsconsole.simulator.switches import (
    Switches,
    choice,
    landing_speed,
    number,
    setting_keys,
    switch,
)

SPEEDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


@dataclass(frozen=True)
class UnicoreSwitches(Switches):
    unit: str = choice("um980 um982", "The product. A UM982 has a second antenna, for heading.")
    build: int = switch(17548, "The firmware's build.", (17548, 11833, 25164))
    port: str = choice("com3 com1 com2", "The port that the host is on.")
    baud: int = switch(115200, "That port's speed at the start.", SPEEDS)
    output: str = choice("none nmea", "Begin silent, or with GGA, GSA, GSV, RMC and any heading.")
    checksummed: bool = switch(False, "Begin with CMDFORMAT 1, which wants $COMMAND*xx.")
    heading: float = number(123.4, 0, 360, "A UM982's heading, in degrees.")
    baseline: float = number(1.2, 0, 100, "Metres between a UM982's antennas; 0 is only one.")

    refuse: frozenset[str] = setting_keys("Settings whose change gets GRAMMAR ERROR.")
    misspells: bool = switch(False, "A refusal says FAILD.")
    foreign: str = choice("refused ignored", "What becomes of another make's sentence.")
    mask_decimals: int = switch(1, "Decimals of the elevation mask in a reply.", (1, 6))
    loglist: str = choice("all own none", "LOGLIST gives all ports' logs, the host's, or an error.")
    list_talker: str = choice("GP GN", "How a list of logs names the sentences.")
    unlogall: str = choice("own all", "The ports whose output a bare UNLOGALL stops.")
    lists_off_pulse: bool = switch(False, "CONFIG gives the fields of a pulse that is disabled.")
    speed_ack: str = choice("garbled old new", "The OK of a new speed is garbled, or at which one.")
    lands_at: int = landing_speed(SPEEDS)

    saves: bool = switch(True, "Keep what is saved. Otherwise SAVECONFIG is only acknowledged.")
    restart_s: float = number(4.1, 0, 30, "Seconds that a restart takes.")
    group_restart_s: float = number(8.5, 0, 30, "Seconds that a change of signal group takes.")
    group_saves: str = choice("itself all", "What a change of signal group saves.")
    zero_sync_s: float = number(2.0, 0, 30, "Seconds after a restart in which VERSIONB is damaged.")
