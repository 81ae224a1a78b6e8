"""What the simulated u-blox sends, as pyubx2 reads it: fixes, status and time modes."""

import struct
from datetime import timedelta
from itertools import pairwise

import pytest
from pyubx2 import ecef2llh

from gpsconsole.receivers.families.ublox.simulator.frames import MESSAGES
from gpsconsole.receivers.families.ublox.simulator.products import NAMES
from gpsconsole.wire.nmea import encode
from tests.simulator.ublox.host import ACK, STARTED, Host, frame, latest, names, valset

ANTENNA = {"TMODE_LAT": 507_964_000, "TMODE_LON": -11_077_000, "TMODE_HEIGHT": 5910}


def with_everything_on(generation, **switches):
    host = Host(generation, port="usb", **switches)
    for message in MESSAGES:
        if message.offered(host.unit.product):
            if host.unit.product.uses_keys:
                command = frame("068a", struct.pack("<BB2xIB", 0, 1, message.key(3), 1))
            else:
                command = frame("0601", bytes((message.group, message.id, 1)))
            host.unit.receive(command, host.baud)
    host.wait(0.5)
    return host


@pytest.mark.parametrize("generation", NAMES)
def test_every_message_tells_the_true_fix(generation):
    host = with_everything_on(generation, lat=-33.8568, lon=151.2153)
    got, state = latest(host), host.unit.state
    lat, lon, height = state.position
    utc = STARTED + timedelta(seconds=1)
    assert (lat, lon) == pytest.approx((-33.8568, 151.2153), abs=1e-4)
    for name in {"GGA", "RMC", "GLL", "NAV-POSLLH"} | {"GNS", "NAV-PVT"} & got.keys():
        assert (got[name].lat, got[name].lon) == pytest.approx((lat, lon), abs=2e-7), name
    for name in {"NAV-POSECEF"} | {"NAV-SOL"} & got.keys():
        place = ecef2llh(*(getattr(got[name], f"ecef{axis}") / 100 for axis in "XYZ"))
        assert place[:2] == pytest.approx((lat, lon), abs=2e-7)
    assert got["NAV-POSLLH"].height / 1000 == pytest.approx(height, abs=1e-3)
    assert got["GGA"].alt + got["GGA"].sep == pytest.approx(height, abs=0.06)
    assert (got["RMC"].date, got["RMC"].time, got["ZDA"].time) == (utc.date(), *[utc.time()] * 2)
    assert (got["NAV-TIMEUTC"].sec, got["NAV-TIMEUTC"].validUTC) == (21, 1)
    assert (got["NAV-TIMEGPS"].week, got["NAV-TIMEGPS"].iTOW) == (2357, 468_939_000)
    assert got["NAV-DOP"].hDOP == got["GSA"].HDOP == round(state.dop.hdop, 2)
    assert got["NAV-VELNED"].gSpeed == round(state.speed * 100)
    assert (got["NAV-STATUS"].gpsFix, got["NAV-STATUS"].gpsFixOk) == (3, 1)
    assert got["TIM-TP"].towMS == (468_922_000 if got["TIM-TP"].timeBase else 468_940_000)
    assert ("NAV-PVT" in got) == (generation[0] != "6")
    assert len(got["MON-HW"].payload) == (68 if generation[0] == "6" else 60)
    sky = got.get("NAV-SAT") or got["NAV-SVINFO"]
    number = "svId" if "NAV-SAT" in got else "svid"
    seen = [
        tuple(getattr(sky, f"{name}_{at:02}") for name in (number, "elev", "azim", "cno", "svUsed"))
        for at in range(1, len(state.satellites) + 1)
    ]
    if "NAV-HPPOSLLH" in got:
        fine = got["NAV-HPPOSLLH"]
        assert (fine.lat, fine.lon) == pytest.approx((lat, lon), abs=1e-9)
        assert fine.height / 1000 == pytest.approx(height, abs=1e-4)
    offsets = {} if "NAV-SAT" in got else {"qzss": 192}
    assert sorted(seen) == sorted(
        (
            s.number + offsets.get(s.system, 0),
            round(s.elevation),
            round(s.azimuth) % 360,
            s.cn0,
            s.used,
        )
        for s in state.satellites
    )


@pytest.mark.parametrize("generation", ["7", "f9"])
def test_nothing_is_valid_before_the_first_fix(generation):
    host = with_everything_on(generation, start="cold")
    got = latest(host)
    assert (got["NAV-PVT"].validDate, got["NAV-PVT"].year, got["NAV-PVT"].fixType) == (0, 2015, 0)
    assert (got["RMC"].status, got["RMC"].time, got["NAV-DOP"].pDOP) == ("V", "", 99.99)
    host.wait(138)
    got = latest(host)
    assert (got["NAV-PVT"].fixType, got["NAV-PVT"].gnssFixOk, got["GGA"].quality) == (3, 0, 0)
    assert (got["NAV-PVT"].validDate, got["NAV-PVT"].year) == (1, 2025)
    host.wait(10)
    assert latest(host)["NAV-STATUS"].ttff == 150_000


def test_fast_fixes_and_a_message_on_every_fifth():
    host = Host("m9", port="usb", interval=0.05)
    host.valset(MSGOUT_UBX_NAV_PVT_USB=1, MSGOUT_UBX_NAV_EOE_USB=5)
    heard = host.hear(2)
    for name, step in (("NAV-PVT", 50), ("NAV-EOE", 250)):
        times = [each.iTOW for each in heard if each.identity == name]
        assert [b - a for a, b in pairwise(times)] == [step] * (2000 // step - 1)


def test_fixes_can_miss_the_second_and_come_in_another_order():
    plain, odd = Host(output="ubx"), Host(output="ubx", epoch_offset=417, shuffle=True, seed=1)
    usual, heard = names(plain.hear(0.9)), odd.hear(0.9)
    assert usual == ["NAV-PVT", "NAV-SAT", "NAV-DOP", "NAV-EOE"] != names(heard)
    assert (sorted(names(heard)), heard[-1].iTOW % 1000) == (sorted(usual), 417)


@pytest.mark.parametrize(
    ("version", "commas", "talkers"),
    [
        (21, 11, "GB GL GP"),
        (40, 12, "GB GL GP"),
        (41, 13, "GA GB GL GP"),
        (42, 13, "GA GB GL GP GQ"),
    ],
)
def test_nmea_versions(version, commas, talkers):
    host = Host("m9", output="nmea")
    host.valset(NMEA_PROTVER=version)
    lines = host.wait(1).decode().splitlines()
    assert next(line for line in lines if line.startswith("$GNRMC")).count(",") == commas
    assert sorted({line[1:3] for line in lines if line[3:6] == "GSV"}) == talkers.split()


def test_masks_and_static_hold_have_their_effect():
    host = Host("m9", output="ubx")
    host.valset(NAVSPG_INFIL_MINELEV=40, MOT_GNSSSPEED_THRS=100)
    first, second = latest(host)["NAV-PVT"], latest(host)["NAV-PVT"]
    assert first.numSV == sum(s.elevation >= 40 for s in host.unit.state.satellites) < 20
    assert (first.lat, first.lon, first.gSpeed) == (second.lat, second.lon, 0)
    host.valset(NAVSPG_INFIL_MINCNO=60)
    assert latest(host)["NAV-PVT"].gnssFixOk == 0


def test_staged_antenna_and_jamming_episodes():
    staged = {"antenna_from": 2, "antenna_for": 2, "jamming_from": 5, "jamming_for": 1}
    host = with_everything_on("f9-1.32", antenna="open", jamming="warning", **staged)
    seen = []
    for _ in range(6):
        got = latest(host)
        radio, hardware = got["MON-RF"], got["MON-HW"]
        assert (radio.antStatus_02, radio.jamInd_02) == (hardware.aStatus, hardware.jamInd)
        seen.append((hardware.aStatus, hardware.jammingState, got["NAV-PVT"].gnssFixOk))
    assert seen == [(2, 1, 1), (4, 1, 0), (4, 1, 0), (2, 1, 1), (2, 2, 1), (2, 1, 1)]


def test_without_the_monitor_only_the_level_shows_jamming():
    hardware = Host("6", jamming="critical", jamming_monitor="off").poll("0a09").payload
    assert (hardware[22] >> 2 & 3, hardware[53]) == (0, 245)


def test_the_unique_id_follows_the_seed():
    ids = [Host(seed=seed).poll("2703").payload for seed in (1, 1, 2)]
    assert ids[0] == ids[1] != ids[2]
    assert Host("7").ask(frame("2703"), wait=2) == []


@pytest.mark.parametrize(
    ("generation", "command", "report"),
    [
        ("6t", frame("061d", struct.pack("<I16xII", 1, 20, 1000**2)), "0d04"),
        ("m8t", frame("063d", struct.pack("<B19xII", 1, 20, 1000)), "0d04"),
        ("m8p", frame("0671", struct.pack("<2xH20xII8x", 1, 20, 10_000)), "013b"),
    ],
    ids=["6t", "m8t", "m8p"],
)
def test_a_survey_lasts_until_both_limits_are_met_and_gives_a_time_only_fix(
    generation, command, report
):
    host = Host(generation)
    assert names(host.ask(command, wait=25)) == ACK
    early = host.poll(report)
    host.wait(20)
    late = host.poll(report)
    assert [(each.dur, each.active, each.valid) for each in (early, late)] == [
        (25, 1, 0),
        (36, 0, 1),
    ]
    place = ecef2llh(late.meanX / 100, late.meanY / 100, late.meanZ / 100)
    assert place[:2] == pytest.approx((50.7964, -1.1077), abs=1e-4)
    assert (host.poll("0103").gpsFix, host.poll("0104").hDOP) == (5, 99.99)
    host.write(command)  # the same mode again does not start a new survey
    assert host.poll(report).valid


def test_a_far_fixed_position_kills_the_fix_until_just_after_the_mode_is_off():
    host = Host("f9t", output="ubx")
    assert "ACK-ACK" in host.valset(TMODE_MODE=2, TMODE_POS_TYPE=1, **ANTENNA | {"TMODE_LAT": 0})
    assert latest(host)["NAV-PVT"].gnssFixOk == 0
    host.valset(TMODE_MODE=0)
    assert [latest(host)["NAV-PVT"].gnssFixOk for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("generation", ["7", "m8", "f9"])
def test_the_main_talker_is_that_of_every_sentence_but_gsv(generation):
    host = Host(generation, output="nmea")
    host.valset(NMEA_MAINTALKERID=2) if generation == "f9" else host.patch("0617", 9, b"\2")
    host.wait(0.5)
    heard = names(host.hear(1))
    assert {name[:2] for name in heard if name[2:] != "GSV"} == {"GL"}
    assert "GPGSV" in heard


def signals_in(host):
    """System, signal and whether it is used."""
    sky = host.poll("0143")
    return {
        tuple(getattr(sky, f"{name}_{at:02}") for name in ("gnssId", "sigId", "prUsed"))
        for at in range(1, sky.numSigs + 1)
        if getattr(sky, f"gnssId_{at:02}") in (0, 2, 3, 6) and getattr(sky, f"cno_{at:02}") > 40
    }


@pytest.mark.parametrize(
    ("generation", "signals"),
    [
        ("m9", {0: [0], 2: [0], 3: [0], 6: [0]}),
        ("f9", {0: [0, 3], 2: [0, 6], 3: [0, 2], 6: [0, 2]}),
        ("f10", {0: [0, 7], 2: [0, 4], 3: [5, 7]}),
        ("x20", {0: [0, 3, 7], 2: [0, 4, 8], 3: [4, 5, 7], 6: [0, 2]}),
    ],
)
def test_each_product_tracks_its_signals_but_does_not_use_gps_l5(generation, signals):
    wanted = {
        (system, each, (system, each) != (0, 7)) for system in signals for each in signals[system]
    }
    assert signals_in(Host(generation)) == wanted


def test_an_x20_uses_l5_when_told_to_and_tracks_only_the_signals_of_its_plan():
    host = Host("x20")
    host.write(valset(SIGNAL_HEALTH_L5=1, SIGNAL_PLAN=1), wait=2)
    signals = signals_in(host)
    assert {(0, 7, 1), (3, 0, 1)} <= signals
    assert 6 not in {system for system, _, _ in signals}
    assert host.poll("0a28").payload[:3] == b"\1\4\1"


@pytest.mark.parametrize(("generation", "told_by_rf"), [("f9-1.32", 2), ("f9", 0), ("x20", 0)])
def test_jamming_and_spoofing_show_in_sec_sig(generation, told_by_rf):
    staged = {"jamming_from": 2, "spoofing_from": 3, "spoofing_for": 1}
    host = with_everything_on(generation, jamming="warning", spoofing="warning", **staged)
    seen = [latest(host) for _ in range(4)]
    assert [each["SEC-SIG"].jammingState for each in seen] == [1, 2, 2, 2]
    assert [each["SEC-SIG"].spoofingState for each in seen] == [1, 1, 2, 1]
    assert [each["NAV-STATUS"].spoofDetState for each in seen] == [1, 1, 2, 1]
    assert seen[1]["MON-RF"].jammingState_01 == seen[1]["MON-HW"].jammingState == told_by_rf
    calm, jammed = (each["MON-SPAN"] for each in seen[:2])
    assert max(calm.spectrum_01) < 160 < 190 < max(jammed.spectrum_01)
    peak = jammed.spectrum_01.index(max(jammed.spectrum_01))
    assert jammed.center_01 + jammed.res_01 * (peak - 128) == pytest.approx(1575.42e6, abs=1e6)


def test_wrong_leap_seconds_are_flagged_until_the_almanac_is_collected():
    host = Host("m9", leap_error=3, nav_poll="now")
    seen = []
    for _ in range(2):
        leap, utc, fix = (host.poll(name) for name in ("0126", "0121", "0107"))
        seen.append(
            (leap.srcOfCurrLs, leap.currLs, leap.validCurrLs, utc.validUTC, fix.confirmedTime)
        )
        host.wait(750)
    assert seen == [(0, 15, 0, 0, 0), (2, 18, 1, 1, 1)]


def test_a_leap_second_is_announced_and_then_taken():
    host = Host(started=STARTED.replace(hour=23, minute=59, second=50), leap_second=1, output="ubx")
    host.wait(0.5)
    before = host.poll("0126")
    host.wait(10)
    after = host.poll("0126")
    assert (before.currLs, before.lsChange, before.timeToLsEvent) == (18, 1, 9)
    assert (before.dateOfLsGpsWn, before.dateOfLsGpsDn) == (2357, 6)  # a Friday
    assert (after.currLs, after.lsChange, latest(host)["NAV-PVT"].second) == (19, 0, 2)


def test_signs_of_a_counterfeit():
    old, bare = Host(clone="old_chip"), Host(clone="no_flash", battery=False)
    assert all(b"MOD=NEO-M8N" in each.poll("0a04").payload for each in (old, bare))
    assert old.poll("0a04").hwVersion.startswith(b"00070000")
    assert (b"FIS" in bare.poll("0a04").payload, bare.unit.store.has_flash) == (False, False)
    casic = Host(clone="casic")
    assert casic.send("0a04") == ["ACK-NAK"]
    assert b"SW=URANUS5" in casic.write(encode("PCAS06,0"))
