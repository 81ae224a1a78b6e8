"""The kinds of firmware, a MediaTek's initial state, and whatever is unverified or varies.

The identities are real. Which commands and queries each firmware has is inferred from the manuals.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpsconsole.simulator.switches import (
    Switches,
    choice,
    landing_speed,
    names,
    number,
    prns,
    switch,
)

SPEEDS = (4800, 9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
RATE_FIELDS = {"gll": 0, "rmc": 1, "vtg": 2, "gga": 3, "gsa": 4, "gsv": 5, "grs": 6, "gst": 7}
RATE_FIELDS |= {"zda": 17}

_OLDEST = frozenset(f"rate.{name}" for name in RATE_FIELDS) | {"fix_interval", "baud", "datum"}
_OLDEST |= {"dgps_source", "sbas", "sbas_mode", "static_hold_speed"}
_LATER = _OLDEST | {"orbit_prediction", "elevation_mask", "platform", "pps_mode", "pps_length"}
_LATER |= {"pps_aligned_output", "interference_cancelling", "qzss"}
_ALL_KEYS = _LATER | {"signal_mask", "constellations"}


class Firmware(NamedTuple):
    identity: str
    """The fields of PMTK705."""
    quectel_version: str
    """The fields of PQVERNO; empty if the module is not Quectel's."""
    keys: frozenset[str]
    missing_packets: frozenset[int]
    """Those that it lacks although it has their setting."""
    rate_fields: int


FIRMWARE = {
    "mt3339": Firmware(
        identity="AXN_2.51_3339_19071200,0002,QUECTEL-L70,1.0",
        quectel_version="L70BGR03A05S,2019/10/09,21:12",
        keys=_LATER,
        missing_packets=frozenset({397}),
        rate_fields=19,
    ),
    "mt3329": Firmware(
        identity="AXN_1.30,0145,Fastrax IT500,",
        quectel_version="",
        keys=_OLDEST - {"rate.grs", "rate.gst"},
        missing_packets=frozenset({386, 474, 711}),
        rate_fields=19,
    ),
    "mt3333": Firmware(
        identity="AXN_5.1.7_3333_19020118,0027,PA1010D,1.0",
        quectel_version="",
        keys=_ALL_KEYS,
        missing_packets=frozenset({397, 419, 447}),
        rate_fields=22,
    ),
}


@dataclass(frozen=True)
class MediaTekSwitches(Switches):
    firmware: str = switch("mt3339", "The chip, which decides its settings and queries.", FIRMWARE)
    identity: str = switch(
        "",
        "Other fields for the version reply, PMTK705.",
        pattern="[ -#%-)+-~]{0,200}",
        takes="up to 200 ASCII characters, but no $ or *",
    )
    baud: int = switch(9600, "The speed at the start.", SPEEDS)
    default_baud: int = switch(9600, "The speed when settings are lost.", SPEEDS)
    interval: int = number(1000, 100, 10_000, "The fix interval at the start, in ms.")
    rates: str = switch(
        "0,1,1,1,1,5",
        "The first fields of PMTK514 at the start.",
        pattern="[0-5](,[0-5]){0,18}",
        takes="up to 19 digits from 0 to 5 with commas between",
    )
    mode: str = choice("nmea binary standby", "How it begins.")

    lacks: frozenset[str] = names("Settings that this firmware does not have.", sorted(_ALL_KEYS))
    no_packet: frozenset[str] = names(
        "Queries or commands that it lacks.", pattern="[0-9]{3}", takes="numbers such as 447"
    )
    unsupported: str = choice("1 2 silence", "Its result for a packet that it lacks.")
    ack_ignored: bool = switch(False, "Give result 3 for whatever it lacks or cannot do.")
    refuse: frozenset[str] = names("Settings whose change gets result 2.", sorted(_ALL_KEYS))
    ack_values: bool = switch(False, "Repeat the values in the results of 220, 353 and 741.")
    bad_checksum: str = choice("silence 0", "Its result for a wrong or missing checksum.")
    pace: float = number(0.0, 0, 9, "Seconds after a command in which it ignores others.")

    rate_fields: int = switch(0, "Fields in PMTK514; 0 is the firmware's number.", (0, 19, 20, 22))
    exact_rate_fields: bool = switch(False, "Refuse a PMTK314 with another number of fields.")
    decimal_tail: bool = switch(False, "End PMTK500 with 0.0,0.0 instead of 0,0.")
    decimal_masks: bool = switch(False, "Give the masks with decimals, as in 5.00.")
    reply_355: int = switch(355, "The number in the answer to PMTK355.", (355, 353))
    order_355: str = choice(
        "manual 353 short",
        "The answer to PMTK355 has the manual's fields, those of PMTK353, or none for GPS.",
    )
    hold_speeds: str = choice("any listed", "The freeze speeds that it takes: all, or GlobalTop's.")
    highest_mask: int = number(90, 0, 90, "The highest elevation mask that it takes.")

    overload: str = choice(
        "refuse interval accept",
        "Which commands get result 2 if the output would not fit the line: all, those for the "
        "interval, or none. What does not fit is dropped.",
    )
    line_share: float = number(1.0, 0.1, 1, "The share of the line that output may fill.")
    fastest: int = number(100, 100, 10_000, "The least real interval in ms, whatever it reports.")
    split_interval: bool = switch(False, "PMTK220 sets how often it prints, PMTK300 the fix rate.")
    rounding: str = choice("nearest down none", "How it rounds a long interval to whole seconds.")
    needs_1hz: frozenset[str] = names(
        "Settings that go off at an interval under 1 s.", ("sbas", "orbit_prediction")
    )

    speed_ack: str = choice("none old new", "The speed at which it acknowledges a change of speed.")
    speed_change: str = choice("allowed refused ignored", "What becomes of a change of speed.")
    top_speed: int = switch(115200, "The highest speed that it takes.", SPEEDS)
    lands_at: int = landing_speed(SPEEDS)
    speed_pause: float = number(0.2, 0, 9, "Seconds that it hears nothing after a change of speed.")

    backup: str = choice(
        "all partial none", "What outlasts power-off. Partial is all but speed and interval."
    )
    restart_s: float = number(0.8, 0, 30, "Seconds that a restart takes.")
    restart_ack: bool = switch(False, "Acknowledge a restart before making it.")
    start_pair: bool = switch(True, "Send PMTK011 and PMTK010 after a restart.")

    almanac_upload: str = choice(
        "taken quiet ignored unsupported",
        "A PMTK711 is stored and acknowledged, only stored, only acknowledged, or unsupported.",
    )
    almanac_skip: frozenset[str] = prns("PRNs whose upload is not stored.")
    almanac_prn: str = choice("hex decimal", "The PRN's radix in PMTK711.")
    almanac_mask: str = choice("true empty", "PMTK661 lists the records still valid, or none.")
    almanac_refresh: bool = switch(False, "During a fix, the sky's records replace uploaded ones.")
