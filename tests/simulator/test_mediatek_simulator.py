"""Literal bytes are the manuals' examples, or real replies with their source beside them."""

import shutil
from datetime import timedelta

import pytest

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.mediatek.simulator import SIMULATORS
from gpsconsole.wire.nmea import position
from tests.simulator.nmea_host import OTHER_MAKES, STARTED, Host, commands_in, gpsd_fix

# An OriginGPS ORG1510-MK04, as quoted in ejovrh/misko.
PRN_2 = b"$PMTK711,02,08FF,428454,4E1083,FD5D00,A10D59,9146C9,CDDBF7,29655B,C1004B*4F\r\n"
START_PAIR = b"$PMTK011,MTKGPS*08\r\n$PMTK010,001*2E\r\n"


def mediatek(**switches):
    return Host(SIMULATORS["mediatek"], (b"$PMTK", b"$PQ"), switches)


def rates(*first, count=19):
    return ",".join(map(str, [*first, *[0] * count][:count]))


def almanac_of(host):
    replies = [host.ask(f"PMTK474,{prn}", 1)[0] for prn in range(1, 33)]
    return [reply for reply in replies if reply.startswith(b"$PMTK711")]


@pytest.mark.parametrize(
    ("switches", "command", "reply"),
    [
        # The first six replies are from gpsd's quectel-L70.log and mtk-3329.log.
        ({}, b"605*31", b"705,AXN_2.51_3339_19071200,0002,QUECTEL-L70,1.0*32"),
        ({"firmware": "mt3329"}, b"605*31", b"705,AXN_1.30,0145,Fastrax IT500,*67"),
        ({}, b"300,1000,0,0,0,0*1C", b"001,300,3*33"),
        ({}, b"314,-1*04", b"001,314,3*36"),
        ({}, b"301,1*2D", b"001,301,3*32"),
        ({}, b"424*30", b"001,424,1*30"),
        ({}, b"401*37", b"501,2*28"),
        ({}, b"413*34", b"513,1*28"),
        ({}, b"414*33", b"514,0,1,1,1,1,5,0,0,0,0,0,0,0,0,0,0,0,0,0*2B"),
        ({}, b"419*3E", b"519,1*22"),
        ({}, b"430*35", b"530,0*28"),
        ({}, b"869,0*29", b"869,2,1,0*2A"),
        ({"decimal_tail": 1}, b"400*36", b"500,1000,0,0,0.0,0.0*1A"),
        ({"ack_values": 1}, b"220,1000*1F", b"001,220,3,1000*1D"),
        ({"start": "cold"}, b"661,30*1C", b"001,661,3,0*2D"),
        ({"start": "cold"}, b"474,2*2B", b"001,474,2*36"),
    ],
)
def test_replies_are_the_known_bytes(switches, command, reply):
    assert mediatek(**switches).ask(b"$PMTK%s\r\n" % command)[-1] == b"$PMTK%s\r\n" % reply


@pytest.mark.parametrize(
    ("command", "changed", "query", "reply"),
    [
        ("220,2400", {"fix_interval": 2, "rate.gsv": 10}, "400", "500,2000,0,0,0,0"),
        ("220,500", {"fix_interval": 0.5, "rate.gsv": 2.5}, "400", "500,500,0,0,0,0"),
        ("301,0", {"dgps_source": "none"}, "401", "501,0"),
        ("313,0", {"sbas": False}, "413", "513,0"),
        ("319,0", {"sbas_mode": "test"}, "419", "519,0"),
        ("330,2", {"datum": 2}, "430", "530,2"),
        ("386,0.2", {"static_hold_speed": 0.2}, "447", "527,0.20"),
        ("869,1,0", {"orbit_prediction": False}, "869,0", "869,2,0,0"),
        ("311,12", {"elevation_mask": 12}, "411", "511,12"),
        ("886,3", {"platform": "balloon"}, "", ""),
        ("285,4,250", {"pps_mode": "always", "pps_length": 0.25}, "", ""),
        ("255,1", {"pps_aligned_output": True}, "", ""),
        ("286,0", {"interference_cancelling": False}, "", ""),
        ("352,1", {"qzss": False}, "", ""),
    ],
)
def test_each_setting_is_taken_ignored_or_refused(command, changed, query, reply):
    host, number, keys = mediatek(), command[:3], ",".join(changed)
    assert host.told(f"PMTK{command}") == [f"PMTK001,{number},3"]
    assert changed.items() <= host.unit.settings().items()
    if query:
        assert host.told(f"PMTK{query}") == [f"PMTK{reply}"]
    for switch, result in (("ignore", 3), ("refuse", 2), ("lacks", 1)):
        host = mediatek(**{switch: keys})
        before = host.unit.settings()
        assert host.told(f"PMTK{command}") == [f"PMTK001,{number},{result}"]
        assert host.unit.settings() == before


@pytest.mark.parametrize(
    ("switches", "command", "replies"),
    [
        ({"firmware": "mt3329"}, "PMTK386,0.2", ["PMTK001,386,1"]),
        ({"firmware": "mt3329"}, "PMTK397,0.2", ["PMTK001,397,3"]),
        ({"firmware": "mt3333", "unsupported": 2}, "PMTK447", ["PMTK001,447,2"]),
        ({"no_packet": 400, "unsupported": "silence"}, "PMTK400", []),
        ({"ack_ignored": 1}, "PMTK353,1,1,0,0,0", ["PMTK001,353,3"]),
        ({"firmware": "mt3333"}, "PMTK353,1,1,0,0,1", ["PMTK001,353,2"]),
        ({}, "PMTK220,fast", ["PMTK001,220,0"]),
        ({}, "PMTK220,99", ["PMTK001,220,2"]),
        ({"hold_speeds": "listed"}, "PMTK386,0.3", ["PMTK001,386,2"]),
        ({"rate_fields": 20, "exact_rate_fields": 1}, f"PMTK314,{rates(1)}", ["PMTK001,314,0"]),
        ({"rate_fields": 22, "rates": "1,1"}, "PMTK414", [f"PMTK514,{rates(1, 1, count=22)}"]),
        ({}, b"$PMTK220, 200*2C\r\n", []),
        ({"bad_checksum": 0}, b"$PMTK605\r\n", ["PMTK001,605,0"]),
        ({"pace": 0.5}, b"$PMTK000*32\r\n$PMTK605*31\r\n", ["PMTK001,0,3"]),
        ({}, "PQVERNO,R", ["PQVERNO,R,L70BGR03A05S,2019/10/09,21:12"]),
    ],
)
def test_variations_of_firmware(switches, command, replies):
    assert mediatek(**switches).told(command) == replies


@pytest.mark.parametrize(
    ("switches", "reply"),
    [({}, "355,3,1,0,1,0"), ({"order_355": 353, "reply_355": 353}, "353,3,1,0,0,0,1")],
)
def test_constellations_are_reported_and_used(switches, reply):
    host = mediatek(firmware="mt3333", **switches)
    assert host.fields("GLGSV", 6)
    host.say("PMTK353,1,0,0,0,1")
    assert host["constellations"] == ("gps", "beidou")
    assert host.told("PMTK355") == [f"PMTK001,{reply}"]
    output = host.listen(6)
    assert (b"$BDGSV" in output, b"$GNRMC" in output, b"$GLGSV" in output) == (True, True, False)


def test_the_line_limits_the_interval_and_the_speed():
    host = mediatek(rates="0,1,0,1")
    assert host.told("PMTK220,100") == ["PMTK001,220,2"]
    assert host.told(b"$PMTK251,38400*27\r\n") == []
    host.baud = 38400
    assert host.told("PMTK220,100") == ["PMTK001,220,3"]
    assert host.told("PMTK251,9600") == ["PMTK001,251,2"]
    assert [rmc[1][6:] for rmc in host.fields("GPRMC", 1)] == [f".{n}00" for n in range(10)]


def test_what_does_not_fit_the_line_is_dropped():
    host = mediatek(overload="accept")
    assert host.told("PMTK220,100") == ["PMTK001,220,3"]
    assert 20 < len(host.fields("GPRMC", 10)) < 50
    assert host.told("PMTK400") == ["PMTK500,100,0,0,0,0"]


@pytest.mark.parametrize(
    ("switches", "reported", "stamps", "interval"),
    [({}, 100, 20, 0.1), ({"fastest": 200}, 100, 10, 0.2), ({"split_interval": 1}, 1000, 2, 1)],
)
def test_time_stamps_may_be_slower_than_asked(switches, reported, stamps, interval):
    host = mediatek(baud=115200, **switches)
    host.say("PMTK220,100")
    assert host.told("PMTK400") == [f"PMTK500,{reported},0,0,0,0"]
    assert len({rmc[1] for rmc in host.fields("GPRMC", 2)}) == stamps
    assert host["fix_interval"] == interval


def test_each_rate_counts_fixes():
    host = mediatek()
    host.say(f"PMTK314,{rates(2, *[0] * 16, 5)}")
    assert (len(host.fields("GPGLL", 10)), len(host.fields("GPZDA", 10))) == (5, 2)
    assert (host["rate.gll"], host["rate.zda"], host["rate.rmc"]) == (2, 5, 0)


@pytest.mark.parametrize(
    ("switches", "replies", "baud"),
    [
        ({"speed_ack": "old"}, ["PMTK001,251,3"], 38400),
        ({"speed_change": "refused"}, ["PMTK001,251,2"], 9600),
        ({"speed_change": "ignored"}, [], 9600),
        ({"lands_at": 57600}, [], 57600),
    ],
)
def test_speed_changes(switches, replies, baud):
    host = mediatek(**switches)
    assert host.told("PMTK251,38400") == replies
    assert host["baud"] == host.unit.baud == baud


@pytest.mark.parametrize(("backup", "kept"), [("all", 3), ("partial", 1), ("none", 0)])
def test_settings_need_backup_power(backup, kept):
    host = mediatek(backup=backup, baud=38400, interval=500)
    host.say("PMTK330,1")
    host.unit.power_cycle()
    assert (host["datum"] == 1) + (host["baud"] == 38400) + (host["fix_interval"] == 0.5) == kept
    assert bool(host.unit.almanac.records) == bool(kept)


def test_restarts_forget_more_and_more():
    times = []
    for number in (101, 102, 103, 104):
        host = mediatek()
        host.say("PMTK330,1")
        output = host.say(f"PMTK{number}")
        assert (START_PAIR in output, b"$PMTK001" in output) == (True, False)
        assert (bool(host.unit.almanac.records), host["datum"]) == (number < 103, number < 104)
        times.append(host.seconds_to_fix())
    assert times[0] < times[1] < times[2] == times[3]


def test_standby_loses_the_waking_command_and_the_speed():
    host = mediatek(baud=38400)
    assert host.ask(b"$PMTK161,0*28\r\n") == [b"$PMTK001,161,3*36\r\n"]
    host.baud = 9600
    assert host.listen(5) == b""
    assert host.ask("PMTK000") == [b"$PMTK010,002*2D\r\n"]
    assert host.told("PMTK430") == ["PMTK530,0"]


def test_only_the_binary_packet_ends_binary_mode():
    host = mediatek(mode="binary")
    assert host.say("PMTK605") == b""
    assert b"$GPRMC" in host.say(bytes.fromhex("04240e00fd000080250000560d0a"))


@pytest.mark.parametrize(
    "command",
    ["253,1,0", "161,0", "225,4", f"314,{rates()}", "500,1000,0,0,0,0", "513,1", "869,2,1,0"],
)
def test_harm_is_recorded(command):
    host = mediatek()
    host.say(f"PMTK{command}")
    assert [each.split(": ")[1] for each in host.unit.harm] == [f"PMTK{command}"]


def test_questions_for_other_makes_are_ignored():
    host = mediatek()
    before = host.unit.settings()
    assert [host.ask(each) for each in (*OTHER_MAKES, "PGRMCE")] == [[]] * 6
    host.say(OTHER_MAKES[3], 0)
    assert host.told("PMTK430") == ["PMTK530,0"]
    assert (host.unit.settings(), host.unit.harm) == (before, [])


def test_the_real_almanac_record_comes_back_unchanged():
    host = mediatek(start="cold")
    host.say(PRN_2)
    orbit = host.unit.almanac.records[2].orbit()
    assert (orbit.week, orbit.toa_s) == (2303, 319488)
    found = (orbit.eccentricity, orbit.sqrt_a, orbit.af0_s, orbit.node, orbit.perigee)
    assert found == pytest.approx((0.016153, 5153.668, -478.7e-6, -2.71756, -1.23063), rel=1e-4)
    assert host.ask(b"$PMTK474,2*2B\r\n") == [PRN_2]


@pytest.mark.parametrize(
    ("switches", "replies", "held"),
    [
        ({"almanac_upload": "quiet"}, [], True),
        ({"almanac_upload": "ignored"}, ["PMTK001,711,3"], False),
        ({"almanac_upload": "unsupported"}, ["PMTK001,711,1"], False),
        ({"almanac_skip": 2}, ["PMTK001,711,3"], False),
    ],
)
def test_an_upload_may_not_be_taken(switches, replies, held):
    host = mediatek(start="cold", **switches)
    host.listen(1)
    assert (host.told(PRN_2), 2 in host.unit.almanac.records) == (replies, held)


def test_a_current_almanac_and_true_seeds_shorten_a_cold_start():
    donor = mediatek()
    current, old = almanac_of(donor), almanac_of(mediatek(started=STARTED - timedelta(days=400)))
    assert donor.told("PMTK661,30") == ["PMTK001,661,3,ffffbfff"]  # it lacks PRN 18

    def fix_at(records, *seeds):
        host = mediatek(start="cold")
        for seed in seeds:
            assert host.told(seed, 1)[-1].endswith(",3")
        host.say(b"".join(records), 4)
        if records is current:
            held = [to_steps(each.orbit()) for each in host.unit.almanac.records.values()]
            assert held == [to_steps(each) for each in donor.unit.engine.orbits]
        host.seconds_to_fix()
        return host.unit.now

    when = "2025,3,14,10,15,20"
    seeded = fix_at(current, f"PMTK740,{when}", f"PMTK741,50.8,-1.1,60,{when}")
    misled = fix_at(current, f"PMTK740,{when}", f"PMTK741,-50.8,-1.1,60,{when}")
    assert seeded + 20 < fix_at(current) <= misled < 60 < fix_at([]) == fix_at(old)


def test_the_tokyo_datum_moves_the_position():
    host = mediatek(lat=35.68, lon=139.77)
    host.say("PMTK330,1")
    place = position(*host.fields("GPGGA")[-1][2:6])
    assert place == pytest.approx((35.68 - 0.00324, 139.77 + 0.00323), abs=2e-4)


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
@pytest.mark.parametrize("firmware", ["mt3339", "mt3329", "mt3333"])
def test_gpsd_reads_the_output(firmware):
    host = mediatek(firmware=firmware, baud=38400, rates=rates(*[1] * 8, *[0] * 9, 1, 1))
    fix = gpsd_fix(host.listen(5))
    assert (fix["mode"], fix["time"][:18]) == (3, "2025-03-14T10:15:2")
    assert (fix["lat"], fix["lon"]) == pytest.approx((50.7964, -1.1077), abs=1e-4)


@pytest.mark.parametrize(
    "switches", [{"rates": 6}, {"lacks": "sbass"}, {"no_packet": "x"}, {"almanac_skip": 33}]
)
def test_bad_switches_are_named(switches):
    with pytest.raises(InputError, match=str(*switches.values())):
        mediatek(**switches)


def test_every_command_of_the_vectors_is_obeyed_unless_its_sum_is_wrong(shared):
    rows = commands_in(shared / "protocol" / "mediatek-vectors.tsv", b"$PMTK")
    assert len(rows) > 30
    for command, row in rows:
        firmware = "mt3329" if "MT3329" in row["meaning"] else "mt3339"
        host = mediatek(firmware=firmware, baud=115200, default_baud=115200)
        replies = host.told(command)
        assert bool(host.unit.heard) == (row["checksum_ok"] == "yes"), command
        assert all(each.split(",")[2] == "3" for each in replies if "PMTK001" in each), command
