"""The simulated u-blox's settings: both ways to set them, refusals, and harmful commands."""

import struct
from dataclasses import replace

import pytest
from pyubx2 import SET, UBXMessage

from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.ublox.simulator.products import NAMES
from tests.simulator.ublox.host import (
    ACK,
    BBR,
    FLASH,
    NAK,
    RAM,
    Host,
    cfg_cfg,
    frame,
    names,
    reset,
    valset,
)

EVERYTHING = 0x1F1F
GNSS_IDS = {"gps": 0, "sbas": 1, "galileo": 2, "beidou": 3, "qzss": 5, "glonass": 6}


def legacy(name, **fields):
    return UBXMessage("CFG", f"CFG-{name}", SET, **fields).serialize()


def pulse(**fields):
    usual = {"active": 1, "lockedOtherSet": 1, "isLength": 1, "polarity": 1, "antCableDelay": 50}
    usual |= {"freqPeriodLock": 1_000_000, "pulseLenRatioLock": 100_000, "gridUtcGnss": 1}
    usual |= {"lockGnssFreq": 1, "alignToTow": 1}
    return legacy("TP5", **usual | fields)


def choose(host, *systems):
    """The replies to a CFG-GNSS that turns on exactly these."""
    block = bytearray(host.poll("063e").payload)
    for at in range(4, len(block), 8):
        block[at + 4] = block[at] in [GNSS_IDS[each] for each in systems]
    return names(host.ask(frame("063e", bytes(block)), wait=1))


def of_our_port(settings):
    ports = ("uart1", "uart2", "usb", "i2c", "spi")
    return {name: value for name, value in settings.items() if not name.startswith(ports)}


CHANGES = [
    ({"talker": "GP"}, frame("0617", "004000020000000000010001"), {"NMEA_MAINTALKERID": 1}),
    (
        {"fix_interval": 0.4},
        legacy("RATE", measRate=200, navRate=2),
        {"RATE_MEAS": 200, "RATE_NAV": 2},
    ),
    ({"rate.nav_sat": 5}, frame("0601", "013505"), {"MSGOUT_UBX_NAV_SAT_UART1": 5}),
    ({"rate.gst": 9}, frame("0601", "f007010900010100"), {"MSGOUT_NMEA_ID_GST_UART1": 9}),
    ({"platform": "marine-sea"}, legacy("NAV5", dyn=1, dynModel=5), {"NAVSPG_DYNMODEL": 5}),
    ({"elevation_mask": -3}, legacy("NAV5", minEl=1, minElev=-3), {"NAVSPG_INFIL_MINELEV": -3}),
    (
        {"static_hold_speed": 0.25, "static_hold_distance": 300},
        legacy("NAV5", staticHoldMask=1, staticHoldThresh=25, staticHoldMaxDist=300),
        {"MOT_GNSSSPEED_THRS": 25, "MOT_GNSSDIST_THRS": 300},
    ),
    (
        {"signal_mask": 30},
        frame("0623", struct.pack("<HH8xB27x", 2, 8, 30)),
        {"NAVSPG_INFIL_MINCNO": 30},
    ),
    ({"nmea_version": "2.1"}, frame("0617", "00210002"), {"NMEA_PROTVER": 21}),
    (
        {"sbas_ranging": False, "sbas_integrity": True},
        legacy("SBAS", enabled=1, diffCorr=1, integrity=1),
        {"SBAS_USE_RANGING": 0, "SBAS_USE_INTEGRITY": 1},
    ),
    ({"pps": False}, pulse(active=0), {"TP_TP1_ENA": 0}),
    ({"cable_delay": -20}, pulse(antCableDelay=-20), {"TP_ANT_CABLEDELAY": -20}),
    ({"pps_polarity": "falling"}, pulse(polarity=0), {"TP_POL_TP1": 0}),
    ({"pps_time_grid": "galileo"}, pulse(gridUtcGnss=4), {"TP_TIMEGRID_TP1": 4}),
    ({"pps_only_locked": False}, pulse(pulseLenRatio=5), {"TP_LEN_TP1": 5}),
    ({"pps_period": 0.25}, pulse(isFreq=1, freqPeriodLock=4), {"TP_PERIOD_LOCK_TP1": 250_000}),
    (
        {"pps_length": 0.5},
        pulse(isLength=0, pulseLenRatioLock=2**31),
        {"TP_PULSE_LENGTH_DEF": 0, "TP_DUTY_LOCK_TP1": 50.0},
    ),
    (
        {"time_mode": "survey", "survey_duration": 90, "survey_accuracy": 2.5},
        legacy("TMODE2", timeMode=1, svinMinDur=90, svinAccLimit=2500),
        {"TMODE_MODE": 1, "TMODE_SVIN_MIN_DUR": 90, "TMODE_SVIN_ACC_LIMIT": 25_000},
    ),
]


@pytest.mark.parametrize("generation", ["m8t", "f9t"])
@pytest.mark.parametrize(("changes", "message", "keys"), CHANGES, ids=[min(c[0]) for c in CHANGES])
def test_a_write_changes_its_settings_and_no_other(generation, changes, message, keys):
    command = message if generation == "m8t" else valset(**keys)
    host = Host(generation)
    before = host.unit.settings()
    assert "ACK-ACK" in names(host.ask(command))
    assert of_our_port(host.unit.settings()) == of_our_port(before) | changes
    assert (host.unit.saved_settings(), host.unit.harm) == (before, [])
    for fault, reply in (("ignore", "ACK-ACK"), ("refuse", "ACK-NAK")):
        host = Host(generation, **{fault: frozenset(changes)})
        assert reply in names(host.ask(command))
        assert of_our_port(host.unit.settings()) == of_our_port(before)


@pytest.mark.parametrize("generation", NAMES)
def test_clamp_goes_halfway_and_shows_in_the_poll(generation):
    host = Host(generation, clamp=frozenset({"elevation_mask"}))
    halfway = host.unit.settings()["elevation_mask"] + 10
    assert host.set_elevation_mask(halfway + 10) == ACK
    if host.unit.product.uses_keys:
        assert host.valget(0, "NAVSPG_INFIL_MINELEV") == {"NAVSPG_INFIL_MINELEV": halfway}
    else:
        assert host.poll("0624").minElev == halfway


def test_each_generation_has_only_its_own_settings():
    settings = {name: Host(name).unit.settings() for name in NAMES}
    lacking = {
        key: [n for n in NAMES if key not in settings[n]] for s in settings.values() for key in s
    }
    assert lacking["constellations"] == lacking["rate.nav_pvt"] == ["6", "6t"]
    assert lacking["static_hold_distance"] == lacking["rate.nav_sat"] == ["6", "6t", "7"]
    assert lacking["time_mode"] == ["6", "7", "m8", "m9", "m10", "f10"]
    assert lacking["rtcm_output"] == ["6", "6t", "7", "m8", "m8t", "m9", "m10", "f10", "f10t"]
    assert lacking["power_mode"] == ["f9", "f9-1.32", "f9t", "f10", "f10t", "x20"]
    assert lacking["rate.nav_sol"] == list(NAMES[NAMES.index("m9") :])
    assert lacking["uart2.baud"] == ["m8", "m8t", "m8p", "m10", "f10", "f10t"]
    assert (lacking["talker"], lacking["pps_period"]) == (["6", "6t"], [])
    assert "baud" not in Host(port="usb").unit.settings()


def test_a_masked_write_touches_only_its_bytes_and_a_wrong_length_is_refused():
    host = Host()
    before = host.poll("0624").payload
    assert host.send("0624", b"\2\0" + b"\7" * 34) == ACK
    assert host.poll("0624").payload == before[:12] + b"\7" + before[13:]
    assert host.send("0624", b"\2\0" + bytes(30)) == NAK
    assert host.send("0655") == NAK


def test_an_m8t_keeps_a_latitude_as_ecef_and_an_f9p_keeps_the_form():
    m8t, f9p = Host("m8t"), Host("f9")
    m8t.send("063d", struct.pack("<BxH3iI8x", 2, 1, 507_964_000, -11_077_000, 5910, 40))
    f9p.valset(TMODE_POS_TYPE=1, TMODE_LAT=507_964_000, TMODE_LON=-11_077_000, TMODE_HEIGHT=5910)
    assert (m8t.poll("063d").lla, f9p.valget(0, "TMODE_ECEF_X")) == (0, {"TMODE_ECEF_X": 0})
    assert m8t.unit.settings()["fixed_accuracy"] == 0.04
    for host in (m8t, f9p):
        lat, lon, height = host.unit.settings()["fixed_position"]
        assert (lat, lon) == pytest.approx((50.7964, -1.1077), abs=2e-7)
        assert height == pytest.approx(59.1, abs=0.02)


@pytest.mark.parametrize(
    ("generation", "systems", "accepted"),
    [
        ("7", ["glonass"], True),
        ("7", ["gps", "glonass"], False),
        ("m8", ["gps", "glonass", "galileo"], True),
        ("m8", ["glonass", "beidou"], True),
        ("m8", ["gps", "glonass", "beidou"], False),
        ("m8", ["sbas"], False),
        ("m9", ["gps", "glonass", "galileo", "beidou"], True),
    ],
)
def test_legacy_constellations(generation, systems, accepted):
    host = Host(generation)
    before = host.unit.settings()["constellations"]
    assert choose(host, *systems)[-1:] == (ACK if accepted else NAK)
    assert host.unit.settings()["constellations"] == (tuple(systems) if accepted else before)


@pytest.mark.parametrize(
    ("generation", "signals", "accepted"),
    [
        ("m10", {"GLO": 1}, False),
        ("m10", {"GLO": 1, "BDS_B1": 0, "BDS_B1C": 1}, True),
        ("m10", {"BDS_B1C": 1}, False),
        ("m10", {"GPS": 0}, False),
        ("m10", {"GPS": 0, "QZSS": 0}, True),
        ("m10", {"GPS": 0, "QZSS": 0, "GAL": 0, "BDS": 0, "GLO": 1}, False),
        ("f9", {"GPS_L2C": 0}, False),
        ("f9", {"BDS_B2": 0}, True),
        ("f10", {"GPS_L5": 0}, True),
        ("f10", {"GLO": 1}, False),
        ("x20", {"GAL_E6": 0}, True),
        ("x20", {"GAL_E1": 0}, False),
    ],
)
def test_signal_keys(generation, signals, accepted):
    host = Host(generation)
    before = dict(host.unit.store.layers["ram"])
    replies = host.valset(**{f"SIGNAL_{name}_ENA": on for name, on in signals.items()})
    assert replies[-1:] == (ACK if accepted else NAK)
    assert (host.unit.store.layers["ram"] != before) == accepted
    assert host.send("0a04") == ([] if accepted else ["MON-VER"])  # deaf while tracking restarts


def test_an_m8_may_track_galileo_only_after_a_save_and_a_hardware_reset():
    host = Host(galileo_needs_reset=True)
    choose(host, "gps", "galileo")
    assert host.unit.state.systems == ("gps",)
    host.write(cfg_cfg(save=EVERYTHING) + reset(mode=0), wait=2)
    assert host.unit.state.systems == ("gps", "galileo")


def test_one_bad_key_or_value_refuses_the_whole_valset():
    host = Host("m9")
    assert host.valset(RAM | FLASH, RATE_MEAS=500, TMODE_MODE=1) == NAK
    assert host.valset(RAM | FLASH, RATE_MEAS=500, NAVSPG_DYNMODEL=1) == NAK
    assert host.send("068a", "00010000" + "01002130f4") == NAK
    assert (host.unit.settings()["fix_interval"], host.unit.store.layers["flash"]) == (1, {})


def test_a_transaction_takes_effect_at_its_end():
    host = Host("f9")
    assert names(host.ask(valset(RAM, 3, RATE_MEAS=500))) == NAK
    host.write(valset(RAM, 1, RATE_MEAS=500))
    assert host.unit.settings()["fix_interval"] == 1
    host.write(valset(RAM, 3, RATE_NAV=4))
    assert host.unit.settings()["fix_interval"] == 2


@pytest.mark.parametrize(
    ("generation", "command", "words"),
    [
        ("m10", frame("0641", "0000"), "one-time"),
        ("6", frame("0901", "00"), "firmware"),
        ("m8", frame("061b", bytes(108)), "USB"),
        ("m8", frame("0613", "1b000000"), "antenna"),
        ("m8", frame("0241", "0000000002000000"), "sleep"),
        ("m8", frame("0600", "01000000c008000000c201000600030000000000"), "UBX input"),
        ("m8", frame("0600", "01000000c008000000c201000700020000000000"), "UBX output"),
        ("m8", frame("0600", "01000000c000000000c201000700030000000000"), "framing"),
        ("f9", valset(FLASH, UART1_ENABLED=0), "everything"),
        ("f9", valset(USB_VENDOR_ID=1), "USB"),
        ("f9", valset(HW_ANT_CFG_SHORTDET=1), "antenna"),
        ("m9", valset(SEC_CFG_LOCK=1), "locks"),
        ("m9", valset(SEC_CFG_LOCK_UNLOCKGRP1=1), "security"),
        ("m9", valset(TXREADY_ENABLED=1), "ready pin"),
        ("m9", valset(UART1_REMAP=1), "other pins"),
        ("m10", frame("068a", "00010000 0100a440 00b0710b"), "for good"),
        ("f9", frame("068a", "00010000 000ec620 01"), "no public list"),
        ("m9", valset(RAM | FLASH, UART1_BAUDRATE=230400), "before it is proved"),
        ("m9", valset(BBR, RATE_MEAS=25, MSGOUT_UBX_NAV_SAT_UART1=1), "more output"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_harm_is_recorded(generation, command, words):
    host = Host(generation)
    host.write(command)
    [harm] = host.unit.harm
    assert words in harm


def test_polls_and_other_ports_are_harmless():
    host = Host("m9")
    host.write(frame("061b") + frame("0613") + valset(UART2INPROT_UBX=0, UART2_PARITY=1))
    host.write(valset(SEC_JAMDET_SENSITIVITY_HI=1))
    assert (host.unit.harm, len(host.unit.received)) == ([], 4)


def test_switches_that_loosen_or_tighten_the_rules():
    assert choose(Host(three_bands=True), "gps", "glonass", "beidou") == ACK
    assert Host("m9", legacy_too=False).send("0608") == NAK
    for ordered, first in ((False, "RATE_NAV"), (True, "RATE_MEAS")):
        assert (
            next(iter(Host("f9", sorted_keys=ordered).valget(0, "RATE_NAV", "RATE_MEAS"))) == first
        )


def test_settings_are_those_of_the_hosts_port():
    host = Host("f9", port="uart2")
    host.valset(MSGOUT_UBX_NAV_DOP_UART1=7, MSGOUT_UBX_NAV_DOP_UART2=9)
    assert (host.poll("0600").portID, host.unit.settings()["rate.nav_dop"]) == (2, 9)
    with pytest.raises(InputError, match="no port uart2"):
        Host("m8", port="uart2")


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_switches_can_be_replaced_while_it_runs(generation):
    host = Host(generation)
    faults = {"ignore": frozenset({"elevation_mask"}), "antenna": "short"}
    host.unit.switches = replace(host.unit.switches, **faults)
    assert host.set_elevation_mask(20) == ["GNTXT", *ACK]  # the text reports the antenna
    host.wait(1)
    assert (host.unit.settings()["elevation_mask"], host.unit.state.antenna) == (5, "short")
