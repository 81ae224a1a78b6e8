"""The simulated u-blox's almanac, and what aiding does to its search."""

import math
import struct
from dataclasses import replace
from datetime import timedelta

import pytest
from pyubx2 import SET, UBXMessage

from gpsconsole.almanac.broadcast import to_steps
from tests.simulator.ublox.host import ACK, STARTED, Host, frame, reset, ubx_frames


def mga_almanac(orbit):
    steps = to_steps(orbit)
    head = (2, orbit.prn, 0, steps["eccentricity"], orbit.week % 256, int(orbit.toa_s) // 4096)
    rest = [value for name, value in steps.items() if name != "eccentricity"]
    return frame("1300", struct.pack("<BxBBHBBhhIiiihh4x", *head, *rest))


def mga_time(moment):
    return frame("1340", struct.pack("<BxxbH5B13x", 0x10, 18, *moment.timetuple()[:6]))


def test_aid_alm_holds_the_words_of_the_broadcast():
    host = Host()
    orbit = replace(host.unit.engine.orbits[4], af0_s=-139 * 2**-20, af1=2**-38)
    host.write(mga_almanac(orbit))
    # pyubx2 1.4 has a fault in its layout of this message, and cannot read it.
    prn, week, *words = struct.unpack("<10I", host.write(frame("0b30", "05"))[6:-2])
    bits, steps = "".join(f"{word:024b}" for word in words), to_steps(orbit)
    widths = [("eccentricity", 8, 16), ("inclination", 32, 16), ("node_rate", 48, 16)]
    widths += [("sqrt_a", 72, 24), ("node", 96, 24), ("perigee", 120, 24)]
    for name, start, width in [*widths, ("mean_anomaly", 144, 24), ("af1", 176, 11)]:
        assert int(bits[start : start + width], 2) == steps[name] % 2**width, name
    assert (prn, week, int(bits[:8], 2), int(bits[24:32], 2)) == (5, 2357, 0x45, 15)
    assert int(bits[168:176] + bits[187:190], 2) == 2**11 - 139
    assert host.write(frame("0b30", "12")) == frame("0b30", struct.pack("<II", 18, 0))


@pytest.mark.parametrize(("weeks_old", "seconds"), [(0, 45), (60, 150)])
@pytest.mark.parametrize("way", ["aid", "mga", "database"])
def test_only_a_current_almanac_shortens_a_cold_start(way, weeks_old, seconds):
    generation = {"aid": "7", "mga": "m10", "database": "f9"}[way]
    source = Host(generation, STARTED - timedelta(weeks=weeks_old), port="usb")
    if way == "mga":
        upload = mga_time(STARTED) + b"".join(map(mga_almanac, source.unit.engine.orbits))
    else:
        upload = b"".join(ubx_frames(source.write(frame("0b30" if way == "aid" else "1380"))))
    host = Host(generation, port="usb")
    host.write(reset(0xFFFF), wait=0.5)
    assert host.unit.aiding.almanac == {}
    host.write(upload)
    assert host.unit.aiding.almanac == source.unit.aiding.almanac
    assert host.seconds_to_fix() == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize(("lat", "seconds"), [(50.5, 12), (10.0, 45)])
@pytest.mark.parametrize("generation", ["7", "m9"])
def test_time_and_a_near_position_shorten_the_search_further(generation, lat, seconds):
    host = Host(generation)
    host.write(reset(0xFFFD), wait=0.5)
    if generation == "7":
        fields = {"ecefXOrLat": int(lat * 1e7), "wn": 2357, "tow": 468_938_000}
        host.write(UBXMessage("AID", "AID-INI", SET, flags=b"\x23\0\0\0", **fields).serialize())
    else:
        host.write(mga_time(STARTED) + frame("1340", struct.pack("<B3xi12x", 1, int(lat * 1e7))))
    assert host.seconds_to_fix() == pytest.approx(seconds, abs=1)


def test_mga_is_acknowledged_only_on_request_and_needs_the_time():
    host = Host("m10", start="cold", drops=frozenset({"2"}))
    first, second = (mga_almanac(each) for each in host.unit.engine.orbits[:2])
    host.wait(0.5)
    assert host.ask(first) == []
    host.valset(NAVSPG_ACKAIDING=1)
    acks = host.ask(frame("1380") + first + mga_time(STARTED) + first + second)
    assert sorted((each.type, each.infoCode) for each in acks) == [(0, 1), (0, 255), *[(1, 0)] * 3]
    assert list(host.unit.aiding.almanac) == [1]
    *records, end = ubx_frames(host.write(frame("1380")))
    assert end[6:-2] == struct.pack("<4BI", 1, 0, 0, 0x80, len(records))


def test_the_almanac_and_the_leap_seconds_come_with_time():
    host = Host(start="cold", leap_error=3)
    host.wait(199.5)
    early = host.poll("0121")
    assert (early.sec, early.validUTC, host.unit.aiding.almanac) == ((20 + 200 + 3) % 60, 0, {})
    host.wait(math.ceil(900 - host.unit.now))
    assert (host.poll("0121").validUTC, len(host.unit.aiding.almanac)) == (1, 31)


@pytest.mark.parametrize(
    ("switches", "replies", "week"),
    [
        ({}, [], 2000),
        ({"aid_ack": True}, ACK, 2000),
        ({"short_week": True}, [], 2000 - 1024),
        ({"keeps_newer": True}, [], 2357),
    ],
)
def test_the_upload_of_an_older_almanac(switches, replies, week):
    host = Host(**switches)
    words = host.write(frame("0b30", "05"))[14:-2]
    assert host.send("0b30", struct.pack("<II", 5, 2000) + words) == replies
    assert host.write(frame("0b30", "05")) == frame("0b30", struct.pack("<II", 5, week) + words)


def test_subframes_carry_the_almanac_in_its_pages():
    host = Host()
    host.send("0601", "021301")
    last_two = [each for each in host.hear(90) if each.dwrd_02 >> 8 & 7 >= 4]
    pages = {each.dwrd_03 >> 22 & 0x3F: each for each in last_two}
    pages.pop(0, None)  # subframes without an almanac
    assert len(pages) >= 2
    for prn, page in pages.items():
        assert page.dwrd_01 >> 22 == 0x8B
        assert page.dwrd_06 >> 6 == host.unit.aiding.almanac[prn].steps["sqrt_a"]
