"""Epochs from UBX messages and $PUBX sentences, alone and mixed with NMEA and RTCM 3."""

import datetime as dt
import random
import struct
from collections import Counter
from itertools import accumulate, pairwise, permutations

import pytest

from gpsconsole import read_log
from gpsconsole.model.epoch import Satellite
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.families.ublox.codec.frames import checksum, encode
from gpsconsole.storage.exports import text_line
from gpsconsole.wire import nmea, rtcm
from tests.ubx import (
    NOON_TOW_MS,
    epochs_of,
    frames_of,
    live_epochs_of,
    message,
    nav,
    parsed_by_pyubx2,
    pvt,
    real_log,
    repeated,
)

DAY = dt.date(2025, 4, 2)
PLACE = {"lat": 52.5, "lon": -13.25, "height": 80_500, "hMSL": 35_250}
NOON = {"year": 2025, "month": 4, "day": 2, "hour": 12}


def sol(at_s=0, place=(52.5, -13.25, 80.5), **changes):
    x, y, z = (round(100 * each) for each in to_ecef(*place))
    fields = {"week": 2360, "gpsFix": 3, "gpsfixOK": 1, "wknSet": 1, "towSet": 1, "numSV": 7}
    return nav("SOL", at_s, **fields | {"ecefX": x, "ecefY": y, "ecefZ": z} | changes)


def sat(at_s=0):
    blocks = repeated(
        gnssId=(6, 0, 2, 5, 1, 3, 6),
        svId=(3, 7, 7, 2, 123, 7, 255),
        cno=(30, 45, 0, 20, 33, 41, 20),
        elev=(10, 60, 5, -91, 25, 40, 0),
        azim=(100, 200, 300, 0, 180, 10, 0),
        svUsed=(1, 1, 0, 0, 0, 1, 0),
    )
    return nav("SAT", at_s, version=1, numSvs=7, **blocks)


SKY = (
    Satellite("GPS", 7, 200, 60, 45, True),
    Satellite("GLONASS", 67, 100, 10, 30, True),
    Satellite("Galileo", 7, 300, 5, None, False),
    Satellite("BeiDou", 7, 10, 40, 41, True),
    Satellite("QZSS", 194, None, None, 20, False),
    Satellite("SBAS", 123, 180, 25, 33, False),
)


def gga(at_s):
    return nmea.encode(f"GNGGA,1200{at_s:05.2f},5230.0001,N,01315.0000,W,1,08,0.9,35.2,M,45.3,M,,")


def test_the_checksum_is_that_of_the_plain_loop():
    chance = random.Random(1)
    for size in [*range(530), 8196]:
        for body in (chance.randbytes(size), b"\xff" * size, bytes(size)):
            assert checksum(body) == bytes((sum(body) % 256, sum(accumulate(body)) % 256))


@pytest.mark.parametrize("length", [84, 92])
def test_pvt_alone_is_an_epoch(length):
    [epoch] = epochs_of(encode("NAV-PVT", pvt(validMag=1, magDec=-3.5)[6:][:length]))
    assert epoch[:9] == (DAY, 43_200_000, "3d", 52.5, -13.25, 35.25, 80.5, 1.5, 90.5)
    assert (epoch.climb, epoch.pdop, epoch.satellites_used, epoch.quality) == (-0.25, 1.5, 9, "gps")
    assert (epoch.horizontal_error, epoch.vertical_error) == (1.5, 2.5)
    assert epoch.magnetic_variation == (-3.5 if length == 92 else None)


@pytest.mark.parametrize(
    ("changes", "fix", "quality"),
    [
        ({"gnssFixOk": 0}, "none", None),
        ({"gnssFixOk": 0, "fixType": 5}, "none", None),
        ({"fixType": 0}, "none", None),
        ({"fixType": 9}, "none", None),
        ({"invalidLlh": 1}, "none", None),
        ({"lat": 91}, "none", None),
        ({"lat": 0, "lon": 0}, "none", None),
        ({"fixType": 1}, "2d", "estimated"),
        ({"fixType": 2}, "2d", "gps"),
        ({"fixType": 4}, "3d", "gps"),
        ({"diffSoln": 1}, "3d", "dgps"),
        ({"diffSoln": 1, "carrSoln": 1}, "3d", "rtk-float"),
        ({"diffSoln": 1, "carrSoln": 2}, "3d", "rtk-fixed"),
        ({"fixType": 5}, "3d", "time-only"),
        ({"fixType": 5, "invalidLlh": 1}, "none", "time-only"),
    ],
)
def test_the_flags_decide_the_fix(changes, fix, quality):
    [epoch] = epochs_of(pvt(**changes))
    assert (epoch.fix, epoch.quality, epoch.lat is None) == (fix, quality, fix == "none")
    assert ("no fix" in text_line(epoch)) == (quality is None)


@pytest.mark.parametrize(
    ("changes", "date", "time"),
    [
        ({"validDate": 0}, None, "12:00:00.000"),
        ({"validTime": 0}, DAY, None),
        ({"month": 13}, None, "12:00:00.000"),
        ({"nano": -300_000}, DAY, "12:00:00.000"),
        ({"hour": 0, "nano": -4_000_000}, dt.date(2025, 4, 1), "23:59:59.996"),
        ({"hour": 23, "min": 59, "second": 59, "nano": 999_900_000}, dt.date(2025, 4, 3), "00:00"),
        ({"hour": 23, "min": 59, "second": 60}, DAY, "23:59:60.000"),
    ],
)
def test_the_time(changes, date, time):
    [epoch] = epochs_of(pvt(**changes))
    assert (epoch.date, epoch.time and epoch.time[: len(time)]) == (date, time)


def test_the_best_message_wins_in_any_order():
    coarse_parts = NOON_TOW_MS, -132_500_000, 525_000_000, 80_500, 35_250
    fine = encode("NAV-HPPOSLLH", struct.pack("<4xI4i4bII", *coarse_parts, -7, 42, 3, -4, 140, 200))
    [(_, theirs)] = parsed_by_pyubx2(fine)
    coarse = nav("POSLLH", **PLACE | {"lat": 52.4})
    for order in permutations([pvt(), sol(0.004), fine, coarse, sat()]):
        [epoch] = epochs_of(*order, nav("DOP", hDOP=0.5, vDOP=99.99, pDOP=1.25), nav("EOE"))
        assert (epoch.lat, epoch.lon) == (theirs.lat, theirs.lon) == (52.500000042, -13.250000007)
        assert (epoch.altitude_hae, epoch.altitude_msl) == (80.5003, 35.2496)
        assert (epoch.time, epoch.satellites_used, epoch.satellites) == ("12:00:00.000", 9, SKY)
        assert (epoch.hdop, epoch.vdop, epoch.pdop) == (0.5, None, 1.25)
    assert epochs_of(pvt(), nav("HPPOSLLH", lat=1.0, invalidLlh=1))[0].lat == 52.5


@pytest.mark.parametrize("place", [(52.5, -13.25, 80.5), (-89.9, 179.9, 3e4), (0.01, 100, -90)])
def test_sol_alone_is_an_epoch(place):
    [epoch] = epochs_of(sol(place=place))
    assert (epoch.date, epoch.time, epoch.fix) == (DAY, "12:00:00.000", "3d")
    assert to_ecef(epoch.lat, epoch.lon, epoch.altitude_hae) == pytest.approx(
        to_ecef(*place), abs=0.01
    )
    assert epoch.altitude_msl is None


def test_velocity_in_ecef_is_turned_to_the_horizon():
    [epoch] = epochs_of(sol(place=(0.0, 90.0, 0.0), ecefVX=300, ecefVY=50, ecefVZ=400))
    assert (epoch.speed, epoch.course, epoch.climb) == (5, 323.13, 0.5)


def test_generation_6_in_any_order():
    blocks = repeated(
        svid=(7, 67, 217, 34, 194, 123),
        cno=(45, 30, 0, 41, 20, 33),
        elev=(60, 10, 5, 40, -91, 25),
        azim=(200, 100, 300, 10, 0, 180),
        svUsed=(1, 1, 0, 1, 0, 0),
    )
    parts = [nav("POSLLH", **PLACE), nav("VELNED", gSpeed=150, heading=90.5, velD=25)]
    parts += [nav("TIMEUTC", **NOON, validUTC=1), nav("SVINFO", numCh=6, **blocks)]
    for verdict in (sol(numSV=3), nav("STATUS", gpsFix=3, gpsFixOk=1)):
        for order in permutations([verdict, *parts]):
            [epoch] = epochs_of(*order)
            assert epoch[:9] == (DAY, 43_200_000, "3d", 52.5, -13.25, 35.25, 80.5, 1.5, 90.5)
            assert (epoch.satellites, epoch.satellites_used, epoch.climb) == (SKY, 3, -0.25)
    for verdict in (sol(gpsfixOK=0), nav("STATUS", gpsFix=3)):
        assert [(e.fix, e.lat) for e in epochs_of(verdict, *parts)] == [("none", None)]
    assert [e.fix for e in epochs_of(*parts)] == ["3d"]  # by its accuracy, as nothing else says
    assert [e.fix for e in epochs_of(nav("POSLLH", **PLACE | {"hAcc": 900_000}))] == ["none"]


def test_a_time_without_known_leap_seconds_is_not_given():
    assert epochs_of(sol(), nav("TIMEUTC", **NOON, validTOW=1, validWKN=1))[0].time is None
    gps = {"week": 2360, "leapS": 15, "towValid": 1, "weekValid": 1}
    assert epochs_of(sol(), nav("TIMEGPS", **gps))[0].time is None
    assert epochs_of(sol(), nav("TIMEGPS", **gps, leapSValid=1))[0].time == "12:00:03.000"
    assert epochs_of(sol(wknSet=0))[0].time is None


def test_a_timing_receiver_without_a_position_message_is_healthy():
    status, utc = nav("STATUS", gpsFix=5, gpsFixOk=1), nav("TIMEUTC", **NOON, validUTC=1)
    [epoch] = epochs_of(status, utc)
    assert text_line(epoch).split() == ["2025-04-02", "12:00:00.000", "time", "only"]


@pytest.mark.parametrize("step_s", [1, 0.1])
@pytest.mark.parametrize("order", ["ps.ge", "g.pse", "pg.s", "sp.g", "gs.p"])
def test_a_mixed_stream_gives_each_fix_once(order, step_s):
    def burst(at_s):
        pulse = message("TIM-TP", towMS=NOON_TOW_MS + round(1000 * at_s) + 1000)
        parts = {"p": pvt(at_s), "s": sat(at_s), "g": gga(at_s), "e": nav("EOE", at_s)}
        parts["."] = pulse + rtcm.encode(b"\x3e\xd0" + bytes(17)) + encode("ACK-ACK", b"\6\1")
        return b"".join(parts[letter] for letter in order)

    bursts = [burst(round(n * step_s, 1)) for n in range(8)]
    for epochs in (epochs_of(*bursts), live_epochs_of(*bursts), live_epochs_of(b"".join(bursts))):
        assert [e.time_ms - 43_200_000 for e in epochs] == [
            n * step_s * 1000 // 1 for n in range(8)
        ]
        assert {(e.lat, e.hdop, e.satellites) for e in epochs} == {(52.5, 0.9, SKY)}


@pytest.mark.parametrize("kind", [0, 3, 5])
def test_a_polled_status_makes_no_epoch(kind):
    status = nav("STATUS", 1, gpsFix=kind, gpsFixOk=kind > 0)
    epochs = live_epochs_of(gga(0), gga(1), status, gga(2))
    assert [e.fix for e in epochs] == ["3d"] * 3


def test_antenna_jamming_and_texts():
    bands = repeated(antStatus=(2, 4), jammingState=(3, 1))
    epochs = live_epochs_of(
        pvt(0) + message("MON-HW", aStatus=1),
        pvt(1) + message("MON-HW", aStatus=3, jammingState=2),
        pvt(2) + encode("INF-WARNING", b"txbuf alloc") + encode("INF-DEBUG", b"chatter"),
        pvt(3) + message("MON-RF", nBlocks=2, **bands),
        pvt(4) + encode("MON-HW", bytes(20) + b"\2\1\4" + bytes(45)),
        pvt(5) + nmea.encode("GPTXT,01,01,02,ANTSTATUS=OPEN"),
        pvt(6) + encode("INF-NOTICE", b"ANTSTATUS=OK"),
        pvt(7),
    )
    states = [(e.antenna, e.jamming) for e in epochs]
    assert states[:3] == [(None, None), ("short", "warning"), ("short", "warning")]
    assert ("open", "critical") in states[3:5]
    assert states[-1] == ("ok", "ok")
    notices = [text for e in epochs for text in e.notices]
    assert notices == ["txbuf alloc", "ANTSTATUS=OPEN", "ANTSTATUS=OK"]


def test_pubx_alone():
    def second(n, status):
        return b"".join(
            nmea.encode(text)
            for text in (
                f"PUBX,00,12000{n}.00,5230.00000,N,01315.00000,W,80.500,{status},2.1,2.0,5.400,"
                "77.52,0.007,,0.92,1.19,0.77,9,0,0",
                "PUBX,03,03,7,U,200,60,45,064,67,U,100,10,30,010,194,-,,,20,000",
                f"PUBX,04,12000{n}.00,020425,302400.00,2360,18,-100,2.5,21,",
            )
        )

    first, lost, timing = epochs_of(second(0, "D3"), second(1, "NF"), second(2, "TT"))
    assert first[:9] == (DAY, 43_200_000, "3d", 52.5, -13.25, None, 80.5, 1.5, 77.52)
    assert (first.quality, first.hdop, first.climb) == ("dgps", 0.92, -0.007)
    assert first.satellites == (SKY[0], SKY[1], SKY[4])
    assert (lost.fix, lost.lat, timing.quality) == ("none", None, "time-only")


@pytest.mark.parametrize(
    ("name", "fixes"),
    [
        ("f9r", {"3d rtk-float": 30}),
        ("gr701w", {"3d gps": 50, "2d gps": 2, "none None": 29}),
        ("m10", {"3d gps": 1, "2d gps": 15, "none None": 283}),
        ("m8-acks", {"3d gps": 8}),
        ("m8n", {"3d dgps": 24}),
        ("m8t-time", {"3d time-only": 151}),
    ],
)
def test_real_logs_give_each_fix_once(shared, name, fixes):
    epochs = list(read_log(shared / "exchanges" / "ublox" / f"{name}.log"))
    assert Counter(f"{e.fix} {e.quality}" for e in epochs) == fixes
    assert {b.time_ms - a.time_ms for a, b in pairwise(epochs)} == {200 if name == "m8n" else 1000}
    live = live_epochs_of(
        b"".join(frame.raw + b"\n" for frame in frames_of(real_log(shared, name)))
    )
    assert [e[:5] for e in live] == [e[:5] for e in epochs]


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("binary_log_unnamed", (dt.date(2025, 4, 2), "10:40:15.000", 16.84, -44.52)),
        ("silent_nothing", (dt.date(2024, 7, 7), "14:02:33.000", 8.37, -33.96)),
    ],
)
def test_the_reference_cases(shared, name, first):
    epoch, _, _ = read_log(shared / "cases" / f"{name}.ubx")
    assert (epoch.date, epoch.time, epoch.lat, epoch.lon) == first
