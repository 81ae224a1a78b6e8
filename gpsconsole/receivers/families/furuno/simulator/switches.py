"""What the manuals leave open. A host has to work with every position of these."""

from dataclasses import dataclass

from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.furuno.simulator.parameters import DEFAULT_RATES, read_rate
from gpsconsole.simulator.switches import Switches, switch

_DTM_LISTED = "GPisd lists DTM."


@dataclass(frozen=True)
class FurunoSwitches(Switches):
    gpssd_parts: int = switch(2, "Sentences in the answer to GPsrq.", choices=(1, 2))
    shuffle: bool = switch(False, "GPssd and GPisd list their items in a changing order.")
    extra_items: bool = switch(False, "GPssd has letters that no manual explains.")
    repeat_item: bool = switch(False, "GPssd has D twice, with different values.")
    dtm_listed: bool = switch(True, _DTM_LISTED)
    split_replies: bool = switch(False, "Periodic output comes between the parts of a reply.")
    echo: bool = switch(False, "Echo GPint.")
    bad_item: str = switch(
        "skip",
        "Skip a bad item of GPset or GPint, or drop its sentence.",
        choices=("skip", "drop"),
    )
    clear_resets_rates: bool = switch(False, "Clear mode 1 resets the output intervals too.")
    clear_resets_zone: bool = switch(False, "Clear mode 1 resets the zone and DGPS bit order too.")
    remap_datums: bool = switch(False, "A superseded datum reads back as its newer number.")
    joined_test_fields: bool = switch(False, "GPtst has no comma between its two results.")
    test_faults: int = switch(
        0, "Self-test faults, summed: 1 ROM, 2 RAM, 4 antenna, 8 parameter backup.", limits=(0, 15)
    )
    backup_fault: bool = switch(False, "The self-test reports that GPS data was not backed up.")
    battery: bool = switch(True, "A backup battery keeps the memory while the power is off.")
    checksums: bool = switch(True, "Output has checksums.")
    zda_ahead: bool = switch(True, "ZDA is one second ahead of the fix.")
    reserves_longest: bool = switch(
        True, "Count GGA as 82 bytes and RMC as 77 when deciding whether a reply has room."
    )
    check_rtcm: bool = switch(True, "Only true RTCM 2 gives DGPS, not any six-of-eight bytes.")
    line_breaks: bool = switch(True, "An almanac dump is broken into lines.")
    refuse_uploads: int = switch(0, "Almanac uploads to refuse first.", limits=(0, 1000))
    after_ng: str = switch(
        "command",
        "After a refused upload, wait for ANCINP again or for just the data.",
        choices=("command", "data"),
    )
    upload_timeout: bool = switch(
        True, "Give up an upload after 10 s without data, instead of waiting for ever for its end."
    )
    drops_prns: frozenset[str] = switch(
        frozenset[str](), "PRNs that it leaves out of an upload which it accepts."
    )
    ok_space: bool = switch(False, "Accept an upload with `$ANC, OK`.")
    stall_download: bool = switch(False, "Fall silent for 20 s halfway through a download.")
    anc_date: str = switch(
        "upload",
        "After an upload, GPanc shows the time of the upload or that of the almanac.",
        choices=("upload", "almanac"),
    )
    rates: frozenset[str] = switch(frozenset[str](), "GPint items to begin with, as GSA01,ZDA00.")

    def __post_init__(self) -> None:
        for item in sorted(self.rates):
            if read_rate(item) is None:
                raise InputError(
                    f"The switch rates takes items such as GSA01, not {item!r}: one of "
                    f"{', '.join(DEFAULT_RATES)}, then 00 to 60 seconds."
                )


@dataclass(frozen=True)
class Gn80Switches(FurunoSwitches):
    max_dop: int = switch(10, "The maximum DOP, which bounds the PDOP threshold.", limits=(6, 20))
    mask_rom: bool = switch(False, "Have the program number of the mask ROM, not of the flash.")
    clear_mode_4: bool = switch(False, "Obey clear mode 4, which drops only the ephemeris.")
    answers_gpdrq: bool = switch(False, "Answer GPdrq, which only a note in its manual names.")


@dataclass(frozen=True)
class Fv18Switches(FurunoSwitches):
    dtm_listed: bool = switch(False, _DTM_LISTED)
    alt_listed: bool = switch(True, "GPisd lists GPalt, which cannot be turned on.")
    msb_code: int = switch(0, "The digit for MSB first in GPdsd.", choices=(0, 2))
    bit_order: str = switch("lsb", "The default DGPS bit order.", choices=("lsb", "msb"))
    datum_limit: int = switch(254, "The highest datum number that it takes.", choices=(171, 254))
    done_code: int = switch(0, "GPtst's status for a finished test.", choices=(0, 1))
    restart_forgets: bool = switch(True, "S, U, W and X revert at any restart, not just power-off.")
    zone_alone: bool = switch(True, "Take a time zone from a ZDA that has no date and time.")
    running_time: bool = switch(False, "Without a fix, GGA and RMC show the running clock.")
    dump_type: str = switch("GP79", "The tag that opens a dump.", choices=("GP77", "GP79"))
