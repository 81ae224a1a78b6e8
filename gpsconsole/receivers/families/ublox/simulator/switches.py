"""Which u-blox is simulated, how it starts, and each behaviour that no recording settles."""

import math
from dataclasses import dataclass

from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import Vector
from gpsconsole.receivers.families.ublox.simulator.products import NAMES
from gpsconsole.simulator import switches
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.engine import ALTITUDE_MSL_M, GEOID_M, SYSTEMS
from gpsconsole.simulator.switches import Switches, choice, number, switch

SPEEDS = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_DAY_S = 86_400


@dataclass(frozen=True)
class UbloxSwitches(Switches):
    # The unit
    generation: str = switch(
        "m8", "The product. f9 is a ZED-F9P (HPG 1.51), f10 a NEO-F10N, x20 a ZED-X20P.", NAMES
    )
    dump: str = switch("", "A u-center configuration file to rebuild the unit from.")
    port: str = choice("uart uart2 usb", "The port that the host is on.")
    flash: str = choice(
        "auto on off",
        "Have flash to save settings in. With auto, all have it but 6, m10 and ROM units.",
    )
    m10_baud: int = switch(
        38400, "An M10's factory speed, which depends on the module.", (9600, 38400, 115200)
    )
    battery: bool = switch(True, "Keep the battery-backed memory (BBR) while the power is off.")
    lacks: frozenset[str] = switches.names(
        "Constellations that the firmware does not have.", SYSTEMS[1:]
    )
    clone: str = choice(
        "off mute nak no_version no_reset other_version casic old_chip no_flash",
        "Be a copy that answers nothing, refuses everything, ignores MON-VER or CFG-RST, gives "
        "another maker's version, is a CASIC, or is named M8N with a u-blox 7 inside or no flash.",
    )

    # How it is set at the start
    mode: str = choice(
        "plain base",
        "base: a finished RTK base that sends its corrections at 115200. It is an f9 unless the "
        "generation is another that can be one.",
    )
    baud: int = switch(0, "The speed at the start; 0 is the factory's.", (0, *SPEEDS))
    interval: float = number(0.0, 0, 60, "Seconds between fixes; 0 is the factory's.")
    output: str = choice(
        "nmea ubx both none",
        "The messages that are on at the start. nmea leaves a dump's as they are.",
    )
    ubx_output: bool = switch(True, "Start with UBX output on. Without it there are no replies.")
    setup: str = choice(
        "saved unsaved factory",
        "The dump and the five switches above are saved, only running, or the factory's values.",
    )

    # Replies
    refuse: frozenset[str] = switches.setting_keys("Settings whose change earns a NAK.")
    ack_gap: float = number(0.0, 0, 5, "Seconds between a poll's data and its ACK.")
    speed_ack: str = choice(
        "recorded whole garbled lost old",
        "The ACK of a new speed. As recorded, it comes at that speed, garbled if that is lower.",
    )
    port_ack: bool = switch(True, "Send a whole ACK for a CFG-PRT that keeps the speed.")
    nav_poll: str = choice(
        "next now", "Answer a NAV, RXM, TIM or PUBX poll at the next fix, or now."
    )
    pubx_polls: bool = switch(True, "Answer the NMEA polls $PUBX,00 and $PUBX,04.")
    sorted_keys: bool = switch(False, "Sort the keys in a reply, whatever order was asked for.")
    last_page: str = choice(
        "short nak empty",
        "The last page of all keys is short, or it is full and the next gets a NAK or is empty.",
    )
    legacy_too: bool = switch(True, "On generation 9, obey legacy messages as well as keys.")
    txbuf: int = number(
        0, 0, 65_536, "Bytes that can wait to be sent; 0 is 4096, or 8192 with keys, on a UART."
    )
    rx_shut: str = choice(
        "power second never",
        "After 100 bytes at a wrong speed, hear nothing until power-off, or for a second.",
    )
    sleep_loss: float = number(
        1.0, 0, 1, "Chance that a unit that saves power misses the command that wakes it."
    )
    awake: float = number(3.0, 0, 60, "Seconds for which input keeps such a unit awake.")

    # Constellations and resets
    three_bands: bool = switch(False, "On M8, run GLONASS and BeiDou beside GPS or Galileo.")
    galileo_needs_reset: bool = switch(False, "On M8, track Galileo only after a hardware reset.")
    restart_deaf: float = number(
        0.45, 0, 10, "Seconds of missed commands after constellations are set."
    )
    reset_ack: str = choice("half none whole", "The ACK of CFG-RST.")
    gnss_reset_keeps: bool = switch(True, "Keep unsaved settings over a GNSS-only reset (mode 2).")

    # Saving
    flash_device: int = switch(
        0, "The device bit by which CFG-CFG reaches flash; 0 is any.", (0, 2, 4, 16)
    )
    absent_flash: str = choice("ack nak", "The reply to a VALSET into flash that is not there.")
    stored_reply: str = choice(
        "held all nak",
        "A VALGET of BBR or flash gives the keys held, NAKs unless all are held, or always NAKs.",
    )
    saves: str = choice(
        "works nothing ignored",
        "CFG-CFG is acknowledged, but a save keeps nothing, or both saves and loads are ignored.",
    )
    bbr_wins: bool = switch(True, "At a start, what BBR holds overrides what flash holds.")

    # Almanacs
    aid_ack: bool = switch(False, "Acknowledge AID-ALM and AID-INI.")
    short_week: bool = switch(False, "Give the week in AID-ALM modulo 1024.")
    keeps_newer: bool = switch(False, "Drop an uploaded almanac that is older than the one held.")
    drops: frozenset[str] = switches.prns("PRNs whose uploaded almanac is silently dropped.")

    # Fixes and status
    fastest: float = number(
        0.0, 0, 1, "Store any fix interval, but leave out fixes that are closer than this."
    )
    epoch_offset: int = number(0, 0, 999, "Milliseconds by which fixes miss the second.")
    shuffle: bool = switch(False, "Send a fix's UBX messages in an order chosen by the seed.")
    leap_error: int = number(0, 0, 18, "Seconds that UTC runs fast until the almanac is collected.")
    leap_second: int = number(
        0, 0, 184, "Announce a leap second for this many UTC midnights ahead; 0 is none."
    )
    antenna: str = choice(
        "ok unknown short open",
        "The antenna's state during its episode. With a short or an open there is no signal.",
    )
    antenna_from: float = number(0.0, 0, _DAY_S, "The second at which that episode starts.")
    antenna_for: float = number(0.0, 0, _DAY_S, "Its length in seconds; 0 is for ever.")
    jamming: str = choice(
        "ok warning critical",
        "Jamming during its episode. A warning weakens the signals; critical drowns them.",
    )
    jamming_from: float = number(0.0, 0, _DAY_S, "The second at which the jamming starts.")
    jamming_for: float = number(0.0, 0, _DAY_S, "Its length in seconds; 0 is for ever.")
    jamming_monitor: str = choice(
        "auto on off",
        "Start with the monitor on, or only the level shows jamming. auto: on if there is any.",
    )
    spoofing: str = choice(
        "ok warning critical", "Signs of spoofing during its episode: one, or several."
    )
    spoofing_from: float = number(0.0, 0, _DAY_S, "The second at which the spoofing starts.")
    spoofing_for: float = number(0.0, 0, _DAY_S, "Its length in seconds; 0 is for ever.")

    def __post_init__(self) -> None:
        if 0 < self.interval < 0.025:
            raise InputError(f"The switch interval takes 0.025 to 60, not {self.interval:g}.")

    def episode(self, name: str, now: float) -> str:
        """The state at that time of `antenna`, `jamming` or `spoofing`."""
        state, start, length = (getattr(self, name + end) for end in ("", "_from", "_for"))
        return state if start <= now < start + (length or math.inf) else "ok"

    @property
    def true_position(self) -> Vector:
        """The antenna's latitude, longitude and height above the ellipsoid."""
        return self.lat, self.lon, ALTITUDE_MSL_M + GEOID_M


Running = Simulator[UbloxSwitches]
"""The simulator as its parts see it: its time, its engine, and switches that a test may replace."""
