"""What UBX and NMEA add to a fix: signals, heading, spoofing and the state of UTC."""

import csv
import json

import pytest

from gpsconsole.receivers.families.ublox.codec.frames import encode
from gpsconsole.receivers.logs import open_log_of
from gpsconsole.storage import exports
from gpsconsole.wire import nmea
from tests.ubx import (
    NOON_TOW_MS,
    epochs_of,
    frames_of,
    live_epochs_of,
    message,
    nav,
    pvt,
    real_log,
    repeated,
)


def gga(at_s, fix=True):
    place = "5230.0,N,01315.0,W,1" if fix else ",,,,0"
    return nmea.encode(f"GPGGA,1200{at_s:02}.00,{place},08,1.0,9.0,M,,M,,")


def signals_of(epoch):
    return {(each.system, each.prn): dict(each.signals) for each in epoch.satellites}


def test_signals_from_nav_sig_join_the_satellites_of_any_list():
    blocks = repeated(
        gnssId=(0, 0, 0, 2), svId=(7, 7, 7, 9), sigId=(0, 6, 7, 4), cno=(45, 38, 41, 0)
    )
    sig = nav("SIG", numSigs=4, **blocks)
    wanted = {("GPS", 7): {"L1": 45, "L5": 41}, ("Galileo", 9): {"E5a": None}}
    assert signals_of(epochs_of(pvt(), sig)[0]) == wanted
    [epoch] = epochs_of(gga(0), nmea.encode("GPGSV,1,1,01,07,60,200,44"), sig)
    [written] = json.loads(exports.json_line(epoch))["satellites"]
    assert written["signals"] == [{"band": "L1", "cn0": 45}, {"band": "L5", "cn0": 41}]
    assert written["elevation"] == 60


def test_signals_from_gsv():
    texts = ["GPGSV,1,1,01,07,60,200,44,1", "GPGSV,1,1,01,07,60,200,47,8"]
    texts += ["GAGSV,1,1,01,09,10,100,30,7", "GLGSV,1,1,01,65,10,100,30,0"]
    [epoch] = epochs_of(gga(0), *map(nmea.encode, texts))
    assert signals_of(epoch) == {
        ("GPS", 7): {"L1": 44, "L5": 47},
        ("GLONASS", 65): {},  # 0 stands for all signals
        ("Galileo", 9): {"E1": 30},
    }
    assert epoch.satellites[0].cn0 == 47


def test_nav_sig_and_gsv_name_the_same_bands_on_a_real_unit(shared):
    frames = frames_of(real_log(shared, "f9r"))
    sentences = [each.raw + b"\r\n" for each in frames if each.raw[:1] == b"$"]
    messages = [each.raw for each in frames if each.raw[:1] != b"$"]
    by_text, by_binary = (signals_of(epochs_of(*each)[5]) for each in (sentences, messages))
    heard = [(key, band) for key, bands in by_text.items() for band, cn0 in bands.items() if cn0]
    assert {"L1", "E1", "E5b", "B1I", "B2I"} <= {band for _, band in heard}
    assert [by_binary[key].get(band) for key, band in heard] == [by_text[k][b] for k, b in heard]


@pytest.mark.parametrize(
    ("part", "heading", "baseline"),
    [
        (nmea.encode("HEHDT,274.5,T"), 274.5, None),
        (nmea.encode("GNTHS,77.52,A"), 77.52, None),
        (nmea.encode("GNTHS,77.52,V"), None, None),
        (pvt(headVehValid=1, headVeh=12.5), 12.5, None),
        (pvt(headVeh=12.5), None, None),
    ],
)
def test_heading(part, heading, baseline):
    first, second = epochs_of(gga(0), part, gga(1))
    assert (first.heading, first.baseline, second.heading) == (heading, baseline, None)


@pytest.mark.parametrize(
    ("flags", "wanted"), [(0x135, (1.3005, 67.38)), (0x115, (1.3005, None)), (1, (None, None))]
)
def test_the_baseline_gives_a_heading_only_if_the_base_moves_too(flags, wanted):
    words = (1, NOON_TOW_MS, 50, 120, 0, 130, 6_738_000, 0, 0x0005_0502, 0, 0, 0, 0, 0, 0, flags)
    payload = b"".join(word.to_bytes(4, "little") for word in words)
    [epoch] = epochs_of(pvt(), encode("NAV-RELPOSNED", payload))
    assert (epoch.baseline, epoch.heading) == wanted


def test_a_precise_position_keeps_every_digit_in_each_export():
    coarse = {"lat": 52.5, "lon": -13.25, "height": 80_500, "hMSL": 35_250}
    payload = bytearray(nav("HPPOSLLH", **coarse)[6:-2])
    payload[24:28] = 0xE9, 47, 0, 3  # -23 and 47 nanodegrees, and 0.3 mm
    [epoch] = epochs_of(pvt(), encode("NAV-HPPOSLLH", bytes(payload)))
    for text in (exports.JSON.line(epoch), exports.CSV.line(epoch), exports.gpx().line(epoch)):
        assert all(figure in text for figure in ("52.500000047", "-13.250000023", "35.2503"))


def test_hnr_pvt_with_nav_messages_that_lag_behind():
    def hnr(at_s):
        fields = {"year": 2025, "month": 4, "day": 2, "hour": 12, "nano": round(at_s * 1e9)}
        fields |= {"validDate": 1, "validTime": 1, "gpsFix": 4, "GPSfixOK": 1, "gSpeed": 1500}
        fields |= {"lat": 52.5, "lon": -13.25, "hMSL": 9000, "headVehValid": 1, "headVeh": 10.5}
        return message("HNR-PVT", iTOW=NOON_TOW_MS + round(1000 * at_s), **fields)

    epochs = epochs_of(hnr(0), hnr(0.1), pvt(0), hnr(0.2))
    assert [e.time for e in epochs] == ["12:00:00.000", "12:00:00.100", "12:00:00.200"]
    assert {(e.lat, e.altitude_msl, e.speed, e.heading) for e in epochs} == {(52.5, 9, 1.5, 10.5)}
    assert {(e.climb, e.satellites_used) for e in epochs} == {(None, None)}


def test_a_bare_position_is_only_as_valid_as_the_last_word_on_the_fix():
    def bare(at_s):
        return nav("POSLLH", at_s, lat=52.5, lon=-13.25, hAcc=1000)

    epochs = epochs_of(pvt(0, carrSoln=2), bare(0.5), pvt(1, gnssFixOk=0), bare(1.5))
    assert [e.quality for e in epochs] == ["rtk-fixed", "rtk-fixed", None, None]
    assert [e.fix for e in epochs_of(gga(0, fix=False), bare(0))] == ["none"]


@pytest.mark.parametrize(
    ("payload", "wanted"),
    [  # two from pyubx2's tests/pygpsdata-SEC.log
        ("010000000500000007000000", ("warning", "warning")),
        ("029b0006fc0918000ad21700d071180050bb1200646b120030031300", ("ok", "ok")),
        ("02000000", (None, None)),  # made up: the detectors are off
    ],
)
def test_sec_sig(payload, wanted):
    [epoch] = epochs_of(pvt(), encode("SEC-SIG", bytes.fromhex(payload)))
    assert (epoch.jamming, epoch.spoofing) == wanted


@pytest.mark.parametrize("read", [epochs_of, live_epochs_of])
@pytest.mark.parametrize("fix", [True, False])
def test_polled_states_carry_over_and_make_no_cycle(read, fix):
    replies = nav("STATUS", 2, gpsFix=3 * fix, gpsFixOk=fix, spoofDetState=2)
    replies += nav("TIMEUTC", 2, tAcc=40) + nav("TIMELS", 2, currLs=15)
    epochs = read(gga(0, fix), gga(1, fix), replies + gga(2, fix), gga(3, fix), gga(4, fix))
    assert [e.time_ms for e in epochs] == [43_200_000 + 1000 * at for at in range(5)]
    first, *_, last = epochs
    assert (first.spoofing, first.utc_valid, last.spoofing) == (None, None, "warning")
    assert (last.utc_valid, last.leap_seconds, last.leap_source) == (False, 15, "firmware")
    assert last.time_accuracy == 4e-8
    row = next(csv.DictReader((exports.CSV.header + exports.CSV.line(last)).splitlines()))
    assert (row["spoofing"], row["leap_seconds"]) == ("warning", "15")


def test_nav_pvt_does_not_overrule_a_doubt_about_the_leap_seconds():
    resolved = [pvt(at, fullyResolved=1, lastCorrectionAge=3) for at in range(4)]
    doubt, known = nav("TIMEUTC", 1), nav("TIMEUTC", 3, validUTC=1)
    epochs = epochs_of(*resolved[:2], doubt, *resolved[2:], known)
    assert [e.utc_valid for e in epochs] == [True, False, False, True]
    assert epochs[0].dgps_age == 5


def test_a_message_of_another_length_is_named(tmp_path):
    (path := tmp_path / "log").write_bytes(pvt() + encode("NAV-PVT", bytes(100)))
    log = open_log_of(path)
    assert len(list(log.epochs())) == 1
    assert log.remarks() == ["Skipped for a length that we do not know: NAV-PVT (1)."]
