"""A MediaTek's initial state, and everything that is unverified or varies between modules."""

import re
from dataclasses import dataclass

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.families.mediatek.simulator.firmware import ALL_KEYS, FIRMWARE, SPEEDS
from gpsconsole.simulator.almanac_store import check_prns
from gpsconsole.simulator.switches import Switches, switch

_NONE = frozenset[str]()


@dataclass(frozen=True)
class MediaTekSwitches(Switches):
    firmware: str = switch(
        "mt3339", "The chip, which decides its settings and queries.", choices=tuple(FIRMWARE)
    )
    identity: str = switch("", "Other fields for the version reply, PMTK705.")
    baud: int = switch(9600, "The speed at the start.", choices=SPEEDS)
    default_baud: int = switch(9600, "The speed when settings are lost.", choices=SPEEDS)
    interval: int = switch(1000, "The fix interval at the start, in ms.", limits=(100, 10_000))
    rates: str = switch("0,1,1,1,1,5", "The first fields of PMTK514 at the start.")
    mode: str = switch("nmea", "How it begins.", choices=("nmea", "binary", "standby"))

    lacks: frozenset[str] = switch(_NONE, "Settings that this firmware does not have.")
    no_packet: frozenset[str] = switch(_NONE, "Numbers of queries or commands that it lacks.")
    unsupported: str = switch(
        "1", "Its result for a packet that it lacks.", choices=("1", "2", "silence")
    )
    ack_ignored: bool = switch(False, "Give result 3 for whatever it lacks or cannot do.")
    refuse: frozenset[str] = switch(_NONE, "Settings whose change gets result 2.")
    ack_values: bool = switch(False, "Repeat the values in the results of 220, 353 and 741.")
    bad_checksum: str = switch(
        "silence", "Its result for a wrong or missing checksum.", choices=("silence", "0")
    )
    pace: float = switch(0.0, "Seconds after a command in which it ignores others.", limits=(0, 9))

    rate_fields: int = switch(
        0, "The number of fields in PMTK514; 0 is the firmware's.", choices=(0, 19, 20, 22)
    )
    exact_rate_fields: bool = switch(False, "Refuse a PMTK314 with another number of fields.")
    decimal_tail: bool = switch(False, "End PMTK500 with 0.0,0.0 instead of 0,0.")
    decimal_masks: bool = switch(False, "Give the masks with decimals, as in 5.00.")
    reply_355: int = switch(355, "The number in the answer to PMTK355.", choices=(355, 353))
    order_355: str = switch(
        "manual",
        "That answer has BeiDou before Galileo, as in the manual; the five fields of PMTK353; or "
        "the manual's without GPS.",
        choices=("manual", "353", "short"),
    )
    hold_speeds: str = switch(
        "any", "The freeze speeds that it takes: all, or GlobalTop's.", choices=("any", "listed")
    )
    highest_mask: int = switch(90, "The highest elevation mask that it takes.", limits=(0, 90))

    overload: str = switch(
        "refuse",
        "Which commands get result 2 if the output would not fit the line: all, those for the "
        "interval, or none. What does not fit is dropped.",
        choices=("refuse", "interval", "accept"),
    )
    line_share: float = switch(1.0, "The share of the line that output may fill.", limits=(0.1, 1))
    fastest: int = switch(
        100, "The shortest real interval in ms, whatever it reports.", limits=(100, 10_000)
    )
    split_interval: bool = switch(
        False, "PMTK220 sets only how often it prints, and PMTK300 only how often it fixes."
    )
    rounding: str = switch(
        "nearest",
        "How an interval over 1 s is rounded to whole seconds.",
        choices=("nearest", "down", "none"),
    )
    needs_1hz: frozenset[str] = switch(
        _NONE, "Which of sbas and orbit_prediction go off at an interval under 1 s."
    )

    speed_ack: str = switch(
        "none",
        "A speed change is not acknowledged, or is at the old speed or the new one.",
        choices=("none", "old", "new"),
    )
    speed_change: str = switch(
        "allowed",
        "A speed change is made, refused with result 2, or ignored.",
        choices=("allowed", "refused", "ignored"),
    )
    top_speed: int = switch(115200, "The highest speed that it takes.", choices=SPEEDS)
    lands_at: int = switch(
        0, "The speed that any speed change ends up at; 0 is as asked.", choices=(0, *SPEEDS)
    )
    speed_pause: float = switch(0.2, "Seconds it hears nothing after one.", limits=(0, 9))

    backup: str = switch(
        "all",
        "What outlasts power-off: everything, all but speed and interval, or nothing.",
        choices=("all", "partial", "none"),
    )
    restart_s: float = switch(0.8, "Seconds that a restart takes.", limits=(0, 30))
    restart_ack: bool = switch(False, "Acknowledge a restart before making it.")
    start_pair: bool = switch(True, "Send PMTK011 and PMTK010 after a restart.")

    almanac_upload: str = switch(
        "taken",
        "A PMTK711 is stored and acknowledged, only stored, only acknowledged, or unsupported.",
        choices=("taken", "quiet", "ignored", "unsupported"),
    )
    almanac_skip: frozenset[str] = switch(_NONE, "PRNs whose upload is not stored.")
    almanac_prn: str = switch("hex", "The PRN's radix in PMTK711.", choices=("hex", "decimal"))
    almanac_mask: str = switch(
        "true",
        "PMTK661 lists the records valid for that long, or none.",
        choices=("true", "empty"),
    )
    almanac_refresh: bool = switch(False, "During a fix, the sky's records replace uploaded ones.")

    def __post_init__(self) -> None:
        if not re.fullmatch("[0-5](,[0-5]){0,18}", self.rates):
            raise InputError(
                f"The switch rates takes up to 19 digits from 0 to 5 with commas between, "
                f"not {self.rates!r}."
            )
        if not re.fullmatch(r"[ -#%-)+-~]{0,200}", self.identity):
            raise InputError("The switch identity takes up to 200 ASCII characters, but no $ or *.")
        for key in sorted((self.lacks | self.refuse) - ALL_KEYS):
            raise InputError(
                f"The mediatek simulator has no setting {key!r}.{nearest(key, ALL_KEYS)}"
            )
        for text in sorted(self.no_packet):
            if not re.fullmatch("[0-9]{3}", text):
                raise InputError(f"The switch no_packet takes numbers such as 447, not {text!r}.")
        for key in sorted(self.needs_1hz - {"sbas", "orbit_prediction"}):
            raise InputError(f"The switch needs_1hz takes sbas and orbit_prediction, not {key!r}.")
        check_prns("almanac_skip", self.almanac_skip)
