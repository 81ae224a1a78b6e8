"""Which u-blox is simulated, how it starts, and each behaviour that no recording settles."""

from collections.abc import Callable
from dataclasses import dataclass

from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import Vector
from gpsconsole.receivers.families.ublox.simulator.products import NAMES
from gpsconsole.simulator.constellation import SYSTEMS
from gpsconsole.simulator.engine import ALTITUDE_MSL_M, GEOID_M
from gpsconsole.simulator.switches import Switches, switch

SPEEDS = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_NONE = frozenset[str]()
_DAY = (0, 86_400)


@dataclass(frozen=True)
class UbloxSwitches(Switches):
    # The unit
    generation: str = switch(
        "m8",
        "The product. f9 is a ZED-F9P (HPG 1.51), f10 a NEO-F10N, x20 a ZED-X20P.",
        choices=NAMES,
    )
    dump: str = switch("", "A u-center configuration file to rebuild the unit from.")
    port: str = switch("uart", "The port that the host is on.", choices=("uart", "uart2", "usb"))
    flash: str = switch(
        "auto",
        "Have flash to save settings in. With auto, all have it but 6, m10 and ROM units.",
        choices=("auto", "on", "off"),
    )
    m10_baud: int = switch(
        38400, "An M10's factory speed, which depends on the module.", choices=(9600, 38400, 115200)
    )
    battery: bool = switch(True, "Keep the battery-backed memory (BBR) while the power is off.")
    lacks: frozenset[str] = switch(_NONE, "Constellations that the firmware does not have.")
    clone: str = switch(
        "off",
        "Be a copy that answers nothing, refuses everything, ignores MON-VER or CFG-RST, gives "
        "another maker's version, is a CASIC, or is named M8N with a u-blox 7 inside or no flash.",
        choices=(
            "off",
            "mute",
            "nak",
            "no_version",
            "no_reset",
            "other_version",
            "casic",
            "old_chip",
            "no_flash",
        ),
    )

    # How it is set at the start
    mode: str = switch(
        "plain",
        "base: a finished RTK base that sends its corrections at 115200. It is an f9 unless the "
        "generation is another that can be one.",
        choices=("plain", "base"),
    )
    baud: int = switch(0, "The speed at the start; 0 is the factory's.", choices=(0, *SPEEDS))
    interval: float = switch(0.0, "Seconds between fixes; 0 is the factory's.", limits=(0, 60))
    output: str = switch(
        "nmea",
        "The messages that are on at the start. nmea leaves a dump's as they are.",
        choices=("nmea", "ubx", "both", "none"),
    )
    ubx_output: bool = switch(True, "Start with UBX output on. Without it there are no replies.")
    setup: str = switch(
        "saved",
        "The dump and the five switches above are saved, only running, or the factory's values.",
        choices=("saved", "unsaved", "factory"),
    )

    # Replies
    refuse: frozenset[str] = switch(_NONE, "Settings whose change earns a NAK.")
    ack_gap: float = switch(0.0, "Seconds between a poll's data and its ACK.", limits=(0, 5))
    speed_ack: str = switch(
        "recorded",
        "The ACK of a new speed. As recorded, it comes at that speed, garbled if that is lower.",
        choices=("recorded", "whole", "garbled", "lost", "old"),
    )
    port_ack: bool = switch(True, "Send a whole ACK for a CFG-PRT that keeps the speed.")
    nav_poll: str = switch(
        "next",
        "Answer a NAV, RXM, TIM or PUBX poll at the next fix, or now.",
        choices=("next", "now"),
    )
    pubx_polls: bool = switch(True, "Answer the NMEA polls $PUBX,00 and $PUBX,04.")
    sorted_keys: bool = switch(False, "Sort the keys in a reply, whatever order was asked for.")
    last_page: str = switch(
        "short",
        "The last page of all keys is short, or it is full and the next gets a NAK or is empty.",
        choices=("short", "nak", "empty"),
    )
    legacy_too: bool = switch(True, "On generation 9, obey legacy messages as well as keys.")
    txbuf: int = switch(
        0,
        "Bytes that can wait to be sent; 0 is 4096, or 8192 with keys, on a UART.",
        limits=(0, 65_536),
    )
    rx_shut: str = switch(
        "power",
        "After 100 bytes at a wrong speed, hear nothing until power-off, or for a second.",
        choices=("power", "second", "never"),
    )
    sleep_loss: float = switch(
        1.0, "Chance that a unit that saves power misses the command that wakes it.", limits=(0, 1)
    )
    awake: float = switch(3.0, "Seconds for which input keeps such a unit awake.", limits=(0, 60))

    # Constellations and resets
    three_bands: bool = switch(False, "On M8, run GLONASS and BeiDou beside GPS or Galileo.")
    galileo_needs_reset: bool = switch(False, "On M8, track Galileo only after a hardware reset.")
    restart_deaf: float = switch(
        0.45, "Seconds of missed commands after constellations are set.", limits=(0, 10)
    )
    reset_ack: str = switch("half", "The ACK of CFG-RST.", choices=("half", "none", "whole"))
    gnss_reset_keeps: bool = switch(True, "Keep unsaved settings over a GNSS-only reset (mode 2).")

    # Saving
    flash_device: int = switch(
        0, "The device bit by which CFG-CFG reaches flash; 0 is any.", choices=(0, 2, 4, 16)
    )
    absent_flash: str = switch(
        "ack", "The reply to a VALSET into flash that is not there.", choices=("ack", "nak")
    )
    stored_reply: str = switch(
        "held",
        "A VALGET of BBR or flash gives the keys held, NAKs unless all are held, or always NAKs.",
        choices=("held", "all", "nak"),
    )
    saves: str = switch(
        "works",
        "CFG-CFG is acknowledged, but a save keeps nothing, or both saves and loads are ignored.",
        choices=("works", "nothing", "ignored"),
    )
    bbr_wins: bool = switch(True, "At a start, what BBR holds overrides what flash holds.")

    # Almanacs
    aid_ack: bool = switch(False, "Acknowledge AID-ALM and AID-INI.")
    short_week: bool = switch(False, "Give the week in AID-ALM modulo 1024.")
    keeps_newer: bool = switch(False, "Drop an uploaded almanac that is older than the one held.")
    drops: frozenset[str] = switch(_NONE, "PRNs whose uploaded almanac is silently dropped.")

    # Fixes and status
    fastest: float = switch(
        0.0, "Store any fix interval, but leave out fixes that are closer than this.", limits=(0, 1)
    )
    epoch_offset: int = switch(0, "Milliseconds by which fixes miss the second.", limits=(0, 999))
    shuffle: bool = switch(False, "Send a fix's UBX messages in an order chosen by the seed.")
    leap_error: int = switch(
        0, "Seconds that UTC runs fast until the almanac is collected.", limits=(0, 18)
    )
    leap_second: int = switch(
        0, "Announce a leap second for this many UTC midnights ahead; 0 is none.", limits=(0, 184)
    )
    antenna: str = switch(
        "ok",
        "The antenna's state during its episode. With a short or an open there is no signal.",
        choices=("ok", "unknown", "short", "open"),
    )
    antenna_from: float = switch(0.0, "The second at which that episode starts.", limits=_DAY)
    antenna_for: float = switch(0.0, "Its length in seconds; 0 is for ever.", limits=_DAY)
    jamming: str = switch(
        "ok",
        "Jamming during its episode. A warning weakens the signals; critical drowns them.",
        choices=("ok", "warning", "critical"),
    )
    jamming_from: float = switch(0.0, "The second at which the jamming starts.", limits=_DAY)
    jamming_for: float = switch(0.0, "Its length in seconds; 0 is for ever.", limits=_DAY)
    jamming_monitor: str = switch(
        "auto",
        "Start with the monitor on, or only the level shows jamming. auto: on if there is any.",
        choices=("auto", "on", "off"),
    )
    spoofing: str = switch(
        "ok",
        "Signs of spoofing during its episode: one, or several.",
        choices=("ok", "warning", "critical"),
    )
    spoofing_from: float = switch(0.0, "The second at which the spoofing starts.", limits=_DAY)
    spoofing_for: float = switch(0.0, "Its length in seconds; 0 is for ever.", limits=_DAY)

    def __post_init__(self) -> None:
        if 0 < self.interval < 0.025:
            raise InputError(f"The switch interval takes 0.025 to 60, not {self.interval:g}.")
        for name in sorted(self.lacks - set(SYSTEMS[1:])):
            raise InputError(f"The switch lacks takes {', '.join(SYSTEMS[1:])}, not {name!r}.")
        for prn in sorted(self.drops - {str(prn) for prn in range(1, 33)}):
            raise InputError(f"The switch drops takes PRNs from 1 to 32, not {prn!r}.")


def true_position(switches: UbloxSwitches) -> Vector:
    """The antenna's latitude, longitude and height above the ellipsoid."""
    return switches.lat, switches.lon, ALTITUDE_MSL_M + GEOID_M


CurrentSwitches = Callable[[], UbloxSwitches]
"""Gives the simulator's switches, which a test may replace while it runs."""
