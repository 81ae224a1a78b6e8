"""What the manuals leave open. A host has to work with every position of these."""

from dataclasses import dataclass

from gpsconsole.receivers.families.furuno.simulator.parameters import DEFAULT_RATES
from gpsconsole.simulator.switches import Switches, choice, names, number, prns, switch

_DTM_LISTED = "GPisd lists DTM."


@dataclass(frozen=True)
class FurunoSwitches(Switches):
    gpssd_parts: int = switch(2, "Sentences in the answer to GPsrq.", (1, 2))
    shuffle: bool = switch(False, "GPssd and GPisd list their items in a changing order.")
    extra_items: bool = switch(False, "GPssd has letters that no manual explains.")
    repeat_item: bool = switch(False, "GPssd has D twice, with different values.")
    dtm_listed: bool = switch(True, _DTM_LISTED)
    split_replies: bool = switch(False, "Periodic output comes between the parts of a reply.")
    echo: bool = switch(False, "Echo GPint.")
    bad_item: str = choice("skip drop", "Skip a bad item of GPset or GPint, or drop its sentence.")
    clear_resets_rates: bool = switch(False, "Clear mode 1 resets the output intervals too.")
    clear_resets_zone: bool = switch(False, "Clear mode 1 resets the zone and DGPS bit order too.")
    remap_datums: bool = switch(False, "A superseded datum reads back as its newer number.")
    joined_test_fields: bool = switch(False, "GPtst has no comma between its two results.")
    test_faults: int = number(0, 0, 15, "Self-test faults: 1 ROM + 2 RAM + 4 antenna + 8 backup.")
    backup_fault: bool = switch(False, "The self-test reports that GPS data was not backed up.")
    battery: bool = switch(True, "A backup battery keeps the memory while the power is off.")
    checksums: bool = switch(True, "Output has checksums.")
    zda_ahead: bool = switch(True, "ZDA is one second ahead of the fix.")
    reserves_longest: bool = switch(True, "In judging the load, GGA has 82 bytes and RMC has 77.")
    check_rtcm: bool = switch(True, "Only true RTCM 2 gives DGPS, not any six-of-eight bytes.")
    line_breaks: bool = switch(True, "An almanac dump is broken into lines.")
    refuse_uploads: int = number(0, 0, 1000, "Almanac uploads to refuse first.")
    after_ng: str = choice("command data", "After a refused upload, await ANCINP or just the data.")
    upload_timeout: bool = switch(True, "Give up an upload after 10 s without data.")
    drops_prns: frozenset[str] = prns("PRNs that it leaves out of an upload which it accepts.")
    ok_space: bool = switch(False, "Accept an upload with `$ANC, OK`.")
    stall_download: bool = switch(False, "Fall silent for 20 s halfway through a download.")
    anc_date: str = choice("upload almanac", "Whose time GPanc shows after an upload.")
    rates: frozenset[str] = names(
        "GPint items to begin with, as GSA01,ZDA00.",
        pattern=f"({'|'.join(DEFAULT_RATES)})([0-5][0-9]|60)",
        takes=f"any of {', '.join(DEFAULT_RATES)} with 00 to 60 seconds, such as GSA01",
    )


@dataclass(frozen=True)
class Gn80Switches(FurunoSwitches):
    max_dop: int = number(10, 6, 20, "The maximum DOP, which bounds the PDOP threshold.")
    mask_rom: bool = switch(False, "Have the program number of the mask ROM, not of the flash.")
    clear_mode_4: bool = switch(False, "Obey clear mode 4, which drops only the ephemeris.")
    answers_gpdrq: bool = switch(False, "Answer GPdrq, which only a note in its manual names.")


@dataclass(frozen=True)
class Fv18Switches(FurunoSwitches):
    dtm_listed: bool = switch(False, _DTM_LISTED)
    alt_listed: bool = switch(True, "GPisd lists GPalt, which cannot be turned on.")
    msb_code: int = switch(0, "The digit for MSB first in GPdsd.", (0, 2))
    bit_order: str = choice("lsb msb", "The default DGPS bit order.")
    datum_limit: int = switch(254, "The highest datum number that it takes.", (171, 254))
    done_code: int = switch(0, "GPtst's status for a finished test.", (0, 1))
    restart_forgets: bool = switch(True, "S, U, W and X revert at any restart, not just power-off.")
    zone_alone: bool = switch(True, "Take a time zone from a ZDA that has no date and time.")
    running_time: bool = switch(False, "Without a fix, GGA and RMC show the running clock.")
    dump_type: str = switch("GP79", "The tag that opens a dump.", ("GP77", "GP79"))
