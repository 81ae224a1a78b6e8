"""The output messages whose rates can be set: their numbers, their keys and their sizes."""

from typing import Literal, NamedTuple

from gpsconsole.receivers.families.ublox.codec.names import IDS


class Message(NamedTuple):
    name: str
    """As in the key of its setting, after "rate."."""
    protocol: Literal["nmea", "ubx", "rtcm"]
    number: int
    """The class and id by which CFG-MSG knows it."""
    item: str
    """The name of its configuration key, with a place for the port."""
    size: int
    """Bytes on the line, without those that depend on the satellites."""
    per_satellite: int = 0
    system: str = ""
    """For a message about one constellation only."""
    carries: str = ""

    @property
    def key(self) -> str:
        return f"rate.{self.name}"

    @property
    def title(self) -> str:
        return self.name.upper().replace("_", " " if self.protocol == "rtcm" else "-")


def _nmea(name: str, message_id: int, size: int) -> Message:
    item = f"MSGOUT-NMEA_ID_{name.upper()}_{{port}}"
    return Message(name, "nmea", 0xF000 | message_id, item, size)


def _ubx(name: str, size: int, per_satellite: int, carries: str) -> Message:
    number, item = IDS[name.upper().replace("_", "-")], f"MSGOUT-UBX_{name.upper()}_{{port}}"
    return Message(name, "ubx", number, item, size, per_satellite, carries=carries)


def _rtcm(kind: int, size: int, per_satellite: int, system: str, carries: str) -> Message:
    number, item = 0xF500 | kind - 1000, f"MSGOUT-RTCM_3X_TYPE{kind}_{{port}}"
    return Message(f"rtcm_{kind}", "rtcm", number, item, size, per_satellite, system, carries)


def _observations(first: int, system: str, title: str) -> tuple[Message, Message]:
    return (
        _rtcm(first + 4, 30, 15, system, f"{title} observations for a rover (MSM4)"),
        _rtcm(first + 7, 30, 25, system, f"{title} observations at full resolution (MSM7)"),
    )


# The sizes of GSA, GSV and RXM-RAWX also depend on constellations and bands: see budget.py.
MESSAGES = (
    _nmea("gga", 0x00, 76),
    _nmea("gll", 0x01, 52),
    _nmea("gsa", 0x02, 62),
    _nmea("gsv", 0x03, 70),
    _nmea("rmc", 0x04, 72),
    _nmea("vtg", 0x05, 39),
    _nmea("zda", 0x08, 38),
    _nmea("gst", 0x07, 56),
    _nmea("gns", 0x0D, 76),
    _ubx("nav_pvt", 100, 0, "position, velocity and time"),
    _ubx("nav_sat", 16, 12, "the satellites in view"),
    _ubx("nav_dop", 26, 0, "the DOPs"),
    _ubx("nav_eoe", 12, 0, "a mark at the end of each fix's messages"),
    _ubx("nav_status", 24, 0, "the kind of fix, and the time to the first one"),
    _ubx("nav_sol", 60, 0, "the fix in earth-centred coordinates"),
    _ubx("nav_posllh", 36, 0, "latitude, longitude and height"),
    _ubx("nav_velned", 44, 0, "speed, course and climb"),
    _ubx("nav_timeutc", 28, 0, "the date and time"),
    _ubx("nav_svinfo", 16, 12, "the satellites in view, in the older form"),
    _ubx("nav_svin", 48, 0, "the progress of an RTK base's survey"),
    _ubx("nav_sig", 16, 16, "each signal's band and strength"),
    _ubx("nav_hpposllh", 44, 0, "the position to a tenth of a millimetre"),
    _ubx("nav_relposned", 72, 0, "the baseline from the RTK base"),
    _ubx("nav_timels", 32, 0, "the leap seconds, and the next one"),
    _ubx("nav_clock", 28, 0, "the clock's bias and drift"),
    _ubx("tim_tp", 24, 0, "the time and the error of the next pulse"),
    _ubx("tim_svin", 36, 0, "the progress of a timing receiver's survey"),
    _ubx("mon_hw", 76, 0, "the antenna's state, noise and jamming"),
    _ubx("mon_rf", 60, 0, "the antenna's state, noise and jamming for each band"),
    _ubx("mon_span", 556, 0, "the spectrum of each band"),
    _ubx("sec_sig", 20, 0, "signs of jamming and spoofing"),
    _ubx("rxm_rtcm", 96, 0, "a receipt for each RTCM message that comes in"),
    _ubx("rxm_cor", 120, 0, "a receipt for each correction that comes in"),
    _ubx("rxm_rawx", 24, 32, "raw measurements"),
    _ubx("rxm_sfrbx", 0, 16, "the navigation data as the satellites broadcast it"),
    _rtcm(1005, 25, 0, "", "the base's position, once time_mode has given it one"),
    *_observations(1070, "gps", "GPS"),
    *_observations(1080, "glonass", "GLONASS"),
    *_observations(1090, "galileo", "Galileo"),
    *_observations(1120, "beidou", "BeiDou"),
    _rtcm(1230, 18, 0, "glonass", "the GLONASS biases that a rover needs"),
)
