import random
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.furuno.gn80_dump import read_dump, write_dump
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.wire.nmea import encode

STARTED = datetime(2024, 3, 5, 12, 0, 0, tzinfo=UTC)
QUIET = "DTM00,GGA00,ZDA00,GSV00,VTG00"
ANCOUT, ANCINP = b"$PFEC,GPspe,ANCOUT*63\r\n", b"$PFEC,GPspe,ANCINP*7A\r\n"
SRQ, IRQ, DRQ = b"$PFEC,GPsrq*5B\r\n", b"$PFEC,GPirq*41\r\n", b"$PFEC,GPdrq*4C\r\n"
# RTCM 2 type 1 from station 268, as gpsdecode reads it: PRNs 2, 5, 7, 9 and 13; the same from an
# unhealthy station; and PRNs 2, 5 and 7 alone.
RTCM = b"fAJL|\x7fl_{o\x7f~_vM@BNhW@XB`Z`CN@Yf@HxQPB`Iu\x7f}qSr\x7fg}_@`WUUG"
RTCM_UNHEALTHY = b"fAJL|\x7fl_C@@A`IW@BNhr\x7fg}_@`CN@|Y\x7fwGKPB`IP@BNlh\x7fg}_e_hjj]"
RTCM_THREE = b"fAJL|\x7fl\x7fzZ@A`Ir\x7f}qWh\x7fg}_e_|q\x7ffY\x7fwGn"
RTCM_MSB = bytes(64 | int(f"{byte & 63:06b}"[::-1], 2) for byte in RTCM)

both = pytest.mark.parametrize("model", ["gn80", "fv18"])


class Host:
    def __init__(self, model, **switches):
        self.sim = make_simulator(model, {k: str(v) for k, v in switches.items()}, STARTED)
        self.wait(0.99)

    def wait(self, seconds):
        return self.sim.advance(self.sim.now + seconds, 4800)

    def send(self, data, seconds=2):
        self.sim.receive(encode(data) if isinstance(data, str) else data, 4800)
        return self.wait(seconds)

    def second(self):
        """The next whole burst, as the fields of each sentence by its name."""
        self.wait((0.999 - self.sim.now) % 1)
        lines = [line.split("*")[0][1:].split(",") for line in self.wait(1).decode().split()]
        return {line[line[0] == "PFEC"][2:]: line for line in lines}

    def seconds_to_fix(self):
        return next(n for n in range(1, 200) if re.search(rb"GGA,.*,[EW],1,", self.wait(1)))

    def download(self):
        return re.search(rb"#GP.*#GP,END\r\n", self.send(ANCOUT, 20), re.S)[0]

    def __getitem__(self, key):
        return self.sim.settings()[key]


def names(data):
    return " ".join(name.decode() for name in re.findall(rb"\$(?:PFEC,)?GP(\w{3})", data))


def shape(sentence):
    return re.sub("[NSEW],", "H,", re.sub(r"-|\d", "9", sentence.split("*")[0]))


@both
def test_default_output(model):
    data = Host(model).wait(1)
    assert re.fullmatch("DTM GGA ZDA( GSV){2,3} VTG", names(data))
    assert data.startswith(b"$GPDTM,W84,,00.0000,N,00.0000,W,,W84*53\r\n$GPGGA,120001,5047.78")
    assert encode("GPZDA,120002,05,03,2024,+00,00") in data
    assert all(encode(line[1:-3].decode()) == line + b"\r\n" for line in data.split())


def test_output_has_the_shape_of_real_captures(shared):
    rows = (shared / "protocol/furuno-vectors.tsv").read_text().splitlines()
    real = {shape(row.split("\t")[2]) for row in rows if "\treal capture" in row}
    host = Host("gn80", rates="GLL01,GSA01,GSV00")
    host.send(f"PFEC,GPset,U{sum(1 << int(p) - 1 for p in host.second()['GSA'][10:15] if p):08X}")
    lines = host.wait(1).decode().split() + Host("gn80").wait(1).decode().split()[:5]
    assert {line[3:6] for line in lines} == {"DTM", "GGA", "ZDA", "GLL", "GSA", "GSV", "VTG"}
    assert {shape(line) for line in lines} <= real


@pytest.mark.parametrize(
    ("name", "example"),
    [
        ("RMC", "$GPRMC,123456,A,3444.0000,N,13521.0000,E,005.6,123.5,020102,001.0,W,A"),
        ("anc", "$PFEC,GPanc,970102030405,22222200222222222222000000222221"),
        ("ast", "$PFEC,GPast,4,6,1,0356,N34431234,E135211234,0012347,970123123456,01235,1234,1345"),
        ("acc", "$PFEC,GPacc,222222XXXXXXXXXX77777XXXXXXXXXBF"),
        ("tst", "$PFEC,GPtst,0,4850245001,1,8"),
        ("die", "$PFEC,GPdie,1,08,0,0,0"),
    ],
)
def test_interval_zero_sends_one_copy_with_the_manuals_widths(name, example):
    (line,) = Host("gn80", rates=QUIET).send(f"PFEC,GPint,{name}00", 4).decode().split()
    fields, wanted = line[:-3].split(","), example.split(",")
    assert (fields[0], list(map(len, fields))) == (wanted[0], list(map(len, wanted)))


def test_intervals_and_dtm_before_each_position():
    burst = Host("gn80", rates="ZDA00,GSV00,VTG00,GLL01,RMC01,ast01").wait(1)
    assert names(burst) == "DTM GGA DTM GLL DTM RMC DTM ast"
    host = Host("gn80", rates=QUIET)
    assert names(host.send(b"$PFEC,GPint,RMC05\r\n", 15)) == "RMC RMC RMC"
    assert names(host.send("PFEC,GPint,RMC00", 15)) == "RMC"
    assert names(host.send("PFEC,GPint,DTM02,GGA01", 5)) == "DTM GGA GGA DTM GGA GGA"


def test_default_replies():
    gn80, fv18 = Host("gn80", start="cold"), Host("fv18", start="cold", gpssd_parts=1)
    last = b"$PFEC,GPisd,tst00,die00*4E\r\n"
    rest = b"GGA01,ZDA01,GLL00,GSA00,GSV01,VTG01,RMC00,"
    assert b"$PFEC,GPisd,DTM01," + rest + b"anc00,acc00,ast00*19\r\n" + last in gn80.send(IRQ)
    assert b"$PFEC,GPisd," + rest + b"alt00,anc00,acc00,ast00*3C\r\n" + last in fv18.send(IRQ)
    whole = b"$PFEC,GPssd,D06,E05,G001,H000000.0,M05,S01,T+0000,U00000000,W2,X2*52\r\n"
    assert whole in fv18.send(SRQ)
    assert re.search(rb"GPssd,D06,.*\n\$PFEC,GPssd,S01", gn80.send(SRQ))
    assert re.search(rb"GPssd,G001,.*\n\$PFEC,GPssd,D06", Host("fv18").send(SRQ))


@both
def test_every_parameter_is_stored_and_read_back(model):
    host = Host(model, start="cold")
    items = ["D05", "G172", "H-00999.9", "M15", "S30", "T-0125", "U80200001", "W1", "X3"]
    host.send("PFEC,GPset," + ",".join(items[:8]))
    host.send("PFEC,GPset,X3")
    host.send("XXZDA,123456,01,02,2002,-09,00")
    own = {"prediction_mask": 5, "dgps_bit_order": "lsb"} if model == "fv18" else {}
    assert host.sim.settings() == {
        **{"pdop_threshold": 5, "datum": 172, "altitude_2d": -999.9, "elevation_mask": 15},
        **{"signal_mask": 30, "pps_offset": -12.5, "excluded_satellites": (1, 22, 32)},
        **{"smoothing": 1, "dynamics": 3, "time_zone": "+09:00", **own},
        **{f"rate.{name}": 1 for name in ("dtm", "gga", "zda", "gsv", "vtg")},
        **{f"rate.{name}": 0 for name in ("gll", "gsa", "rmc", "anc", "acc", "ast", "tst", "die")},
    }
    assert set(items) <= set(re.split("[,*]", host.send(SRQ).decode()))


@both
def test_bad_commands_change_nothing(model):
    host = Host(model, start="cold")
    before = host.sim.settings()
    host.send("PFEC,GPset,D11,G193,H040000.1,M04,S00,T0001,U0000001,W4")
    host.send("PFEC,GPset,G72,M5,m15,X0,")
    host.send("PFEC,GPset,M10,M20")
    host.send("PFEC,GPset,D05,G002,H000001.0,M10,S02,T+0001,U00000001,W1,X1")
    host.send("PFEC,GPint,GGA61,gga05,GGA5,TST01,alt01")
    host.send("PFEC,,GPset,M10")
    host.send("GPZDA,123456,30,02,2002,-13,01")
    assert host.sim.settings() == before


@pytest.mark.parametrize(
    ("model", "switches", "item", "key", "value"),
    [
        ("gn80", {}, "H040000.0", "altitude_2d", 40000),
        ("fv18", {}, "H018000.0", "altitude_2d", 0),
        ("fv18", {}, "E20", "prediction_mask", 20),
        ("fv18", {}, "G003", "datum", 3),
        ("fv18", {"datum_limit": 171}, "G172", "datum", 1),
        ("gn80", {"remap_datums": "on"}, "G003", "datum", 172),
        ("gn80", {}, "M15,E20", "elevation_mask", 15),
        ("gn80", {"bad_item": "drop"}, "M15,E20", "elevation_mask", 5),
        ("gn80", {"clamp": "elevation_mask"}, "M15", "elevation_mask", 10),
    ],
)
def test_ranges_and_switches_of_gpset(model, switches, item, key, value):
    host = Host(model, start="cold", **switches)
    host.send(f"PFEC,GPset,{item}")
    assert host[key] == value


@both
def test_input_is_limited_to_82_bytes_and_11_items(model):
    host, eleven = Host(model), "PFEC,GPint" + ",GLL00" * 10 + ",GGA07"
    host.send("PFEC,GPint" + ",x" * 11 + ",GGA07")
    host.send(eleven.replace("GLL00", "GLL000", 1))
    assert (len(encode(eleven)), host["rate.gga"]) == (82, 1)
    host.send(eleven)
    assert host["rate.gga"] == 7


def test_only_the_gn80_examines_checksums():
    assert b"GPssd" not in Host("gn80").send(b"$PFEC,GPsrq*00\r\n")
    assert b"GPssd" in Host("gn80").send(b"$PFEC,GPsrq\r\n")
    assert b"GPssd" in Host("fv18").send(b"$PFEC,GPsrq*00\r\n")


@both
def test_noise_and_split_input_do_not_wedge_the_parser(model):
    host, chance = Host(model), random.Random(1)
    for noise in (chance.randbytes(900), b"$PFEC,GPset,M1", b"$" + b"A" * 300, b"\xff\0"):
        assert b"GPssd" in host.send(noise + SRQ, 4)
    assert b"GPssd" in b"".join(host.send(bytes([byte]), 0.1) for byte in SRQ) + host.wait(2)
    assert host.second()["GGA"][6] == "1"


def test_reply_switches():
    def replies(model, query, **switches):
        data = Host(model, start="cold", **switches).send(query, 3).decode()
        return [found.split(",") for found in re.findall(r"GP[sid]sd,([^*\r]*)", data)]

    plain, mixed = replies("gn80", SRQ), replies("gn80", SRQ, shuffle="on")
    assert plain != mixed
    assert sorted(mixed[0] + mixed[1]) == plain[0] + plain[1]
    assert [part[0] for part in replies("gn80", SRQ, repeat_item="on")] == ["D06", "D08"]
    assert replies("gn80", SRQ, extra_items="on")[1][-3:] == ["A10", "Z030", "t0"]
    assert replies("gn80", IRQ, dtm_listed="off")[0][0] == "GGA01"
    assert replies("fv18", IRQ, dtm_listed="on")[1] == ["tst00", "die00", "DTM01"]
    assert [part[0] for part in replies("fv18", IRQ, shuffle="on")] == ["GGA01", "tst00"]
    assert (replies("gn80", DRQ), replies("gn80", DRQ, answers_gpdrq="on")) == ([], [["D1"]])
    msb = b"$PFEC,GPdif,D0*18\r\n" + DRQ
    assert (replies("fv18", DRQ), replies("fv18", msb)) == ([["D1"]], [["D0"]])
    assert b"$PFEC,GPdsd,D2*02\r\n" in Host("fv18", msb_code=2).send(msb)
    assert re.search("ssd DTM .* ssd", names(Host("gn80", split_replies="on").send(SRQ, 3)))
    assert b"$PFEC,GPint*58\r\n" in Host("fv18", echo="on").send("PFEC,GPint")
    assert b"*" not in Host("gn80", checksums="off").send(SRQ)
    with pytest.raises(InputError, match="GSA01, not 'GSA1'"):
        Host("gn80", rates="GSA1")


@pytest.mark.parametrize("rates", ["", "GSA01"])
def test_replies_get_out_of_a_full_line(rates):
    host = Host("gn80", rates=rates, lat=-75, reserves_longest=not rates)
    assert host.second()["GSV"][3] == "12"
    for _ in range(8):
        assert host.send(SRQ, 2.7).count(b"GPssd") == 2
        assert b"GPtst" in host.send("PFEC,GPint,tst00", 2.7)


def test_overload_drops_low_priorities_and_starves_replies():
    host = Host("gn80", rates="GLL01,GSA01,RMC01,ast01,die01")
    heard = names(b"".join(host.send(SRQ, 1) for _ in range(30))).split()
    assert heard.count("GGA") >= 29
    assert not {"ssd", "die", "ast"} & set(heard)
    assert host.sim.backlog_s < 1.5
    assert host.send("PFEC,GPint,GSV00,ast00", 5).count(b"GPssd") == 2


def test_masks_and_exclusions_drop_satellites():
    def used(item):
        host = Host("gn80", rates="GSA01,VTG00")
        host.send(f"PFEC,GPset,{item}")
        return {int(prn) for prn in host.second()["GSA"][3:15] if prn}

    everything = used("W1")
    assert set() < used("M25") < everything
    assert set() < used("S40") < everything
    assert used(f"U{1 << min(everything) - 1:08X}") == everything - {min(everything)}


def test_pdop_threshold_forces_2d_at_the_stored_altitude():
    host = Host("gn80", rates="GSA01,GSV00")
    host.send("PFEC,GPset,H000123.0")
    burst = host.second()
    assert (burst["GGA"][8], float(burst["GGA"][9])) == (burst["GSA"][15], host["altitude_2d"])
    assert host["altitude_2d"] < 50
    host.send("PFEC,GPset,D00,H000123.0")
    gga, gsa = (host.second()[name] for name in ("GGA", "GSA"))
    assert (gga[8:10], gsa[1:3], gsa[15::2]) == ([gsa[16], "000123.0"], ["M", "2"], ["00.00"] * 2)


def test_a_datum_shifts_the_position_by_what_dtm_says():
    plain, tokyo = (Host("gn80", lat=34.7333, lon=135.35) for _ in range(2))
    plain.wait(2)
    tokyo.send("PFEC,GPset,G172")
    before, after = plain.second(), tokyo.second()
    assert re.fullmatch(r"GPDTM,TOY,M,00\.19\d\d,S,00\.16\d\d,E,,W84", ",".join(after["DTM"]))
    north, east = (float(after["GGA"][at]) - float(before["GGA"][at]) for at in (2, 4))
    assert (-north, east) == pytest.approx([float(after["DTM"][at]) for at in (3, 5)], abs=2e-4)


def test_time_without_a_fix_is_empty_and_later_frozen():
    burst = Host("gn80", start="cold", rates="RMC01").second()
    assert ",".join(burst["GGA"]).startswith("GPGGA,,3444.0000,N,13521.0000,E,0,00,00.00,000000.0")
    assert ",".join(burst["RMC"]) == "GPRMC,,V,3444.0000,N,13521.0000,E,,,,002.8,W,N"
    assert burst["ZDA"][1:5] == ["000014", "01", "01", "2002"]
    assert Host("fv18", start="cold", running_time="on").second()["GGA"][1] == "000013"
    host = Host("gn80")
    host.send("PFEC,GPset,M90", 5)
    assert host.second()["GGA"][1:7:5] == ["120001", "0"]


@pytest.mark.parametrize(
    ("model", "sentence", "position", "date"),
    [
        ("gn80", "XXGLL,3444.123,N,13521,E,,,*4D", "3444.1230,N,13521.0000,E", "01012002"),
        ("gn80", "LCGLL,0100.12349,S,00200,W", "0100.1234,S,00200.0000,W", "01012002"),
        ("fv18", "XXGGA,,3444.1,N,03521.5,E,,,,,,,,,", "3444.1000,N,03521.5000,E", "01011997"),
        ("fv18", "XXZDA,123456,01,02,1997,-09,00*79", "3444.0000,N,13521.0000,E", "01021997"),
        ("gn80", "XXZDA,123456,01,02,1997,-09,00*79", "3444.0000,N,13521.0000,E", "01012002"),
        ("fv18", "XXRMC,123456,,0100,N,00200,E,,,020197", "0100.0000,N,00200.0000,E", "02011997"),
        ("gn80", "XXRMC,123456,,0100,N,00200,E,,,,,,", "3444.0000,N,13521.0000,E", "01012002"),
    ],
)
def test_seeds_show_in_the_output(model, sentence, position, date):
    host = Host(model, start="cold")
    host.send(f"${sentence}\r\n".encode())
    burst = host.second()
    assert (",".join(burst["GGA"][2:6]), "".join(burst["ZDA"][2:5])) == (position, date)


def test_the_zone_is_subtracted_from_utc():
    host = Host("gn80", rates="ast01,GSV00")
    host.send("GPZDA,,,,,-09,00")
    assert host["time_zone"] == "+00:00"
    host.send(b"$XXZDA,123456,01,02,2002,-09,00*7F\r\n")
    burst = host.second()
    assert (burst["ZDA"][5:], burst["ast"][9][:10]) == (["-09", "00"], "2403052100")
    host = Host("fv18")
    host.send("GPZDA,,,,,+03,30")
    assert (host["time_zone"], host.second()["ZDA"][5:]) == ("-03:30", ["+03", "30"])


@both
def test_restarts_keep_what_the_manual_says(model):
    host = Host(model)
    host.send("PFEC,GPset,M10,W1")
    host.send("PFEC,GPint,ZDA02", 1.9)
    host.send("PFEC,GPclr,2", 0.05)
    assert host.send(SRQ, 1.9) == b""
    assert 3 < host.seconds_to_fix() < 9
    assert (host["elevation_mask"], host["smoothing"]) == (10, 1 if model == "gn80" else 2)
    host.send(b"$PFEC,GPclr,1*4B\r\n", 4)
    assert (host["elevation_mask"], host["rate.zda"]) == (5, 2)
    assert (b",2024," in host.wait(2)) == (model == "fv18")
    assert host.seconds_to_fix() > 100


def test_switches_of_what_is_kept():
    host = Host("gn80", rates="GSA01", clear_resets_rates="on")
    host.send("PFEC,GPclr,1")
    assert host["rate.gsa"] == 0
    for battery, kept in (("on", (10, 2, 1)), ("off", (5, 2, 0))):
        host = Host("fv18", rates="GSA01", battery=battery, restart_forgets="off")
        host.send(encode("PFEC,GPset,M10,W1") + encode("PFEC,GPclr,2"))
        assert host["smoothing"] == 1
        host.sim.power_cycle()
        assert (host["elevation_mask"], host["smoothing"], host["rate.gsa"]) == kept


@pytest.mark.parametrize(("time", "fast"), [("120000", True), ("150000", False)])
def test_an_almanac_and_true_seeds_shorten_the_search(time, fast):
    host = Host("fv18", start="cold")
    host.send(ANCINP + Host("fv18").download(), 17)
    host.send(f"GPRMC,{time},,5000,N,00100,W,,,050324,,,", 1)
    assert host.seconds_to_fix() in (range(8, 16) if fast else range(35, 50))


def test_self_test():
    host = Host("gn80", test_faults=8, backup_fault="on")
    lines = host.send(b"$PFEC,GPtrq,0*40\r\n", 7).split()
    assert lines[-6].startswith(b"$PFEC,GPtst,1,4850245001")
    assert lines[-1] == b"$PFEC,GPtst,0,4850245001,1,8*6A"
    host.send(b"$PFEC,GPtrq,1*41\r\n", 3)
    assert host.second()["GGA"][6] == "0"
    fv18 = Host("fv18", test_faults=8, joined_test_fields="on")
    assert b"GPtst" not in fv18.send("PFEC,GPtrq,0")
    assert b"$PFEC,GPtst,0,4850280001,08*4E" in fv18.send(b"$PFEC,GPint,tst00*07\r\n")


@both
def test_corrections_give_dgps_for_the_validity_time(model):
    host = Host(model, rates="GSV00,ast01,die01")
    assert b"GPssd" in host.send(RTCM[:20] + SRQ + RTCM[20:], 13)
    burst = host.second()
    assert (burst["GGA"][6], burst["GGA"][13:], burst["VTG"][9]) == ("2", ["12", "0268"], "D")
    assert (burst["ast"][2], burst["die"][2:]) == ("6", ["1", "05", "0", "0", "0"])
    host.wait(18)
    assert re.search(rb",[EW],1,.*,M,,\*.*GPdie,0,", host.wait(2), re.S)


@pytest.mark.parametrize(
    ("switches", "data", "quality", "status"),
    [
        ({}, RTCM_UNHEALTHY, "1", "1,05,1,0,1"),
        ({}, RTCM_THREE, "1", "1,03,0,1,3"),
        ({}, RTCM[:22] + b"A" + RTCM[23:], "1", "0,00,0,0,0"),
        ({"check_rtcm": "off"}, b"Y" * 30, "2", "1,08,0,0,0"),
        ({"bit_order": "msb"}, RTCM, "1", "0,00,0,0,0"),
        ({"bit_order": "msb"}, RTCM_MSB, "2", "1,05,0,0,0"),
    ],
)
def test_corrections_are_judged(switches, data, quality, status):
    host = Host("fv18", rates="die01", **switches)
    host.send(data)
    burst = host.second()
    assert (burst["GGA"][6], ",".join(burst["die"][2:])) == (quality, status)


@both
@pytest.mark.parametrize("line_breaks", ["on", "off"])
def test_a_download_stops_all_else_and_can_be_uploaded(model, line_breaks):
    host = Host(model, line_breaks=line_breaks)
    dump = host.download()
    assert dump.startswith(b"#GP,1,01," if model == "gn80" else b"#GP,TYP=GP79")
    assert model == "gn80" or 5800 < len(dump) < 6200
    assert (b"$" in dump, dump.count(b"\n") > 1) == (False, line_breaks == "on")
    cold = Host(model, start="cold", rates="anc01", line_breaks=line_breaks)
    assert cold.second()["anc"][2:] == ["800106000000", "0" * 32]
    assert re.search(rb"\$ANC,OK\r\n\$GPDTM", cold.send(ANCINP + dump, 18))
    assert cold.second()["anc"][3] == "2" * 17 + "0" + "2" * 14
    assert cold.download() == dump


def test_by_the_manuals_sizes_gsa_every_second_leaves_no_room_for_replies():
    host = Host("gn80", rates="GSA01", lat=-75)
    assert host.second()["GSV"][3] == "12"
    assert b"GPssd" not in host.send(SRQ, 10)


@pytest.mark.parametrize("upload_timeout", [True, False])
def test_an_unfinished_upload_ends_by_time_out_or_only_by_its_end_mark(upload_timeout):
    host = Host("gn80", upload_timeout=upload_timeout)
    host.send(b"$PFEC,GPspe,ANCINP*7A\r\n#GP,1,01", 2)
    assert (b"GPGGA" in host.send(b"", 60)) == upload_timeout
    assert b"GPGGA" in host.send(b"\r\n#GP,END\r\n", 3)


def test_a_download_ends_in_a_restart_and_is_empty_without_an_almanac():
    assert re.search(rb"#GP,END\r\n\$GPDTM.*\n\$GPGGA,,", Host("gn80", delay=3).send(ANCOUT, 20))
    with pytest.raises(InputError, match="no orbits"):
        read_dump(Host("gn80", start="cold").download(), EraRule(STARTED))


@pytest.mark.parametrize(
    ("anc_date", "date"), [("upload", "2403051200"), ("almanac", "2403031703")]
)
def test_gpanc_shows_what_was_uploaded(anc_date, date):
    host = Host("gn80", rates="anc01,GSV00", anc_date=anc_date, ok_space="on")
    first, second, _, *rest = host.sim.engine.orbits
    dump = write_dump(Almanac((first, replace(second, health=63), *rest)))
    assert b"$ANC, OK\r\n" in host.send(ANCINP + dump, 12)
    anc = host.second()["anc"]
    assert (anc[2][:10], anc[3][:4]) == (date, "2102")


def test_foreign_and_damaged_dumps_are_refused():
    gn80, fv18 = Host("gn80").download(), Host("fv18", dump_type="GP77").download()
    assert b"$ANC,OK" in Host("fv18").send(ANCINP + fv18, 15)
    damaged = fv18.replace(b"0", b"1", 1)
    for model, dump in (("gn80", fv18), ("fv18", gn80), ("fv18", damaged), ("gn80", b"#GP,END\n")):
        assert b"$ANC,NG\r\n$GPDTM" in Host(model).send(ANCINP + dump, 15)


@pytest.mark.parametrize("after_ng", ["command", "data"])
def test_resending_after_ng(after_ng):
    dump = Host("gn80").download()
    host = Host("gn80", refuse_uploads=1, after_ng=after_ng)
    assert b"$ANC,NG" in host.send(ANCINP + dump, 8)
    assert (b"$ANC,OK" in host.send(dump, 12)) == (after_ng == "data")
    host = Host("gn80", refuse_uploads=1, after_ng=after_ng)
    assert re.findall(rb"ANC,(..)", host.send((ANCINP + dump) * 2, 16)) == [b"NG", b"OK"]


def test_stalled_transfers_end():
    host = Host("gn80")
    host.send(ANCINP + b"#GP,1,01", 1)
    assert host.send(SRQ, 8.9) == b""
    assert host.wait(2).startswith(b"$ANC,NG\r\n$GPDTM")
    host = Host("fv18", stall_download="on")
    assert re.findall(rb"#GP,(...)", host.send(ANCOUT, 9)) == [b"TYP"]
    assert host.wait(19) == b""
    assert b"$GPGGA,," in host.wait(4)
