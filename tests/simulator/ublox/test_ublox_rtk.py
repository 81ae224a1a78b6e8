"""A simulated base and rover. pyrtcm, pyubx2 and RTKLIB read what they send."""

import math
import shutil
import subprocess

import pytest
from pyubx2 import ecef2llh, llh2ecef

from gpsconsole.model.errors import InputError
from tests.simulator.ublox.host import ACK, STARTED, Host, frame, latest, names, parsed

BASE = (50.7964, -1.1077, 59.1)
REPORTS = ("NAV_PVT", "NAV_RELPOSNED", "NAV_HPPOSLLH", "RXM_RTCM", "RXM_COR")


@pytest.fixture(scope="module")
def seconds():
    """What a base sends in each of 15 seconds, as frames by their type."""
    base = base_station()
    assert "ACK-ACK" in base.valset(RTCM_DF003_OUT=77)
    return [{each.identity: each.serialize() for each in base.hear(1)} for _ in range(15)]


def base_station(generation="f9", **switches):
    return Host(generation, mode="base", **switches)


def rover(generation="f9", north_km=1.0, **keys):
    host = Host(generation, port="usb", restart_deaf=0, lat=BASE[0] + north_km / 111.25)
    assert "ACK-ACK" in host.valset(MSGOUT_NMEA_ID_GGA_USB=1, **keys)
    host.wait(1.25)
    return host


def feed(host, seconds, only=None):
    """What the rover sent after each second's corrections."""
    reports = []
    for frames in seconds:
        host.unit.receive(b"".join(frames[kind] for kind in only or frames), host.baud)
        reports.append(latest(host))
    return reports


def qualities(reports):
    return "".join(str(each["GGA"].quality) for each in reports)


def test_a_rover_goes_to_float_and_fixed_and_back_when_the_corrections_stop(seconds):
    keys = {f"MSGOUT_UBX_{name}_USB": 1 for name in REPORTS}
    host = rover(NAVSPG_CONSTR_DGNSSTO=5, NMEA_HIGHPREC=1, **keys)
    assert latest(host)["NAV-RELPOSNED"].relPosValid == 0
    reports = feed(host, seconds) + [latest(host) for _ in range(6)]
    assert qualities(reports) == "5" * 11 + "4" * 8 + "11"
    assert [each["NAV-PVT"].carrSoln for each in reports] == [1] * 11 + [2] * 8 + [0, 0]
    assert [each["GGA"].diffAge for each in reports[14:19]] == [0.5, 1.5, 2.5, 3.5, 4.5]
    assert [each["NAV-PVT"].lastCorrectionAge for each in reports[14:]] == [1, 2, 3, 3, 3, 0, 0]
    fixed, antenna = reports[14], llh2ecef(host.unit.switches.lat, *BASE[1:])
    gga, fine, relative = (fixed[name] for name in ("GGA", "NAV-HPPOSLLH", "NAV-RELPOSNED"))
    assert 0.001 < math.dist(llh2ecef(fine.lat, fine.lon, fine.height / 1000), antenna) < 0.05
    assert math.dist(llh2ecef(gga.lat, gga.lon, gga.alt + gga.sep), antenna) < 0.05
    assert len(gga.payload[1].partition(".")[2]) == 7
    assert (gga.diffStation, relative.refStationID, relative.relPosValid) == (77, 77, 1)
    centimetres = (relative.relPosN, relative.relPosE, relative.relPosD, relative.relPosLength)
    assert centimetres == pytest.approx((100_000, 0, 8, 100_000), abs=5)
    old, new = fixed["RXM-RTCM"], fixed["RXM-COR"]
    assert (old.msgType, old.refStation, old.msgUsed, old.crcFailed) == (1230, 77, 2, 0)
    assert (new.msgType, new.correctionId, new.msgUsed, new.errStatus) == (1230, 77, 2, 1)


@pytest.mark.parametrize(
    ("switches", "only", "quality"),
    [
        ({}, ["1005", "1094"], "4"),
        ({}, ["1005", "1230"], "1"),
        ({}, ["1074", "1094"], "1"),
        ({}, ["1005", "1084"], "5"),
        ({}, ["1005", "1084", "1230"], "4"),
        ({"SIGNAL_GAL_ENA": 0}, ["1005", "1094"], "1"),
        ({"USBINPROT_RTCM3X": 0}, None, "1"),
        ({"NAVHPG_DGNSSMODE": 2}, None, "5"),
        ({"RTCM_DF003_IN_FILTER": 2, "RTCM_DF003_IN": 5}, None, "1"),
        ({"north_km": 50}, None, "5"),
        ({"north_km": 150}, None, "1"),
        ({"generation": "m9"}, None, "2"),
        ({"generation": "m10"}, None, "1"),
        ({"generation": "x20"}, None, "4"),
    ],
    ids=str,
)
def test_what_a_rover_needs(seconds, switches, only, quality):
    assert qualities(feed(rover(**switches), seconds, only))[-1] == quality


def test_damaged_and_useless_messages_are_reported_and_not_used(seconds):
    host = rover(MSGOUT_UBX_RXM_RTCM_USB=1)
    position, ranges = seconds[0]["1005"], seconds[0]["1074"]
    replies = host.ask(position[:-1] + bytes((position[-1] ^ 1,)) + ranges, wait=2)
    told = [each for each in replies if each.identity == "RXM-RTCM"]
    assert [(each.msgType, each.crcFailed, each.msgUsed) for each in told] == [
        (1005, 1, 1),
        (1074, 0, 1),
    ]
    assert replies[-1].quality == 1


def test_an_m8p_takes_the_corrections_of_a_real_base(shared):
    data = (shared / "exchanges" / "ntrip" / "f9t-base.log").read_bytes()
    messages = parsed(data[data.index(b"\xd3") :], strict=False)
    station = next(each for each in messages if each.identity == "1005")
    lat, lon, _ = ecef2llh(station.DF025, station.DF026, station.DF027)
    host = Host("m8p", lat=lat + 0.01, lon=lon)
    for each in messages:
        host.write(each.serialize(), wait=0.1)
    relative = host.poll("013c")
    assert (relative.version, relative.carrSoln) == (0, 2)
    assert relative.relPosN == pytest.approx(111_000, rel=0.01)


@pytest.mark.parametrize(("generation", "msm"), [("m8", 4), ("m8p", 4), ("f9t", 7), ("x20", 4)])
def test_mode_base_starts_as_a_finished_base_on_a_line_with_room(generation, msm):
    host = base_station(generation, baud=0, output="nmea", setup="saved")
    got = latest(host, 4.99)
    place = ecef2llh(got["1005"].DF025, got["1005"].DF026, got["1005"].DF027)
    assert place == pytest.approx(BASE, abs=1e-3)
    observations = [each for name, each in got.items() if name.isdigit() and name[-1] == str(msm)]
    assert [each.DF393 for each in observations] == [1] * (len(observations) - 1) + [0]
    assert len(observations) == (2 if generation == "m8p" else 4)
    assert (host.baud, host.unit.backlog_s, host.unit.saved_settings()["time_mode"]) == (
        115200,
        0,
        "fixed",
    )


def test_a_dump_of_a_unit_without_rtcm_is_no_base(shared):
    with pytest.raises(InputError, match="sends no RTCM"):
        base_station(dump=str(shared / "exchanges" / "ublox" / "m9n-dump.txt"))


def test_a_surveying_base_sends_its_position_only_once_it_has_one():
    host = Host("f9", port="usb")
    survey = {"TMODE_MODE": 1, "TMODE_SVIN_MIN_DUR": 5, "TMODE_SVIN_ACC_LIMIT": 50_000}
    host.valset(MSGOUT_RTCM_3X_TYPE1005_USB=1, MSGOUT_UBX_NAV_SVIN_USB=1, **survey)
    reports = [latest(host) for _ in range(6)]
    assert ["1005" in each for each in reports] == [False] * 4 + [True] * 2
    station, mean = reports[-1]["1005"], reports[-1]["NAV-SVIN"]
    surveyed = [
        getattr(mean, f"mean{axis}") / 100 + getattr(mean, f"mean{axis}HP") / 1e4 for axis in "XYZ"
    ]
    assert surveyed == pytest.approx([station.DF025, station.DF026, station.DF027], abs=1e-4)


def test_a_plain_unit_has_the_rate_of_raw_data_but_sends_none():
    host = Host("m9")
    assert names(host.ask(frame("068a", "00010000 a5029120 01"), wait=2)) == ACK


def rinex(tmp_path, form, data):
    """For each epoch, every satellite's range, phase and Doppler shift on its first signal."""
    (tmp_path / form).write_bytes(data)
    start = STARTED.strftime("%Y/%m/%d %H:%M:%S").split()
    command = ["convbin", "-r", form, "-tr", *start, "-v", "3.04", "-od", "-o", f"{form}.obs"]
    command += ["-n", "orbits.nav", form]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=60)
    header, _, body = (tmp_path / f"{form}.obs").read_text().partition("END OF HEADER")
    epochs = [
        {
            line[:3]: [float(line[at : at + 14]) for at in (3, 19, 35)]
            for line in lines.splitlines()[1:]
        }
        for lines in body.split(">")[1:]
    ]
    return header, epochs


needs_convbin = pytest.mark.skipif(not shutil.which("convbin"), reason="needs RTKLIB's convbin")


@needs_convbin
def test_rtklib_takes_no_false_orbit_from_the_subframes(tmp_path):
    host = Host("m8t", port="usb")
    host.write(frame("0601", "021501") + frame("0601", "021301"))
    _, epochs = rinex(tmp_path, "ubx", host.wait(40))
    assert (len(epochs), (tmp_path / "orbits.nav").exists()) == (40, False)


@needs_convbin
def test_rtklib_makes_the_same_observations_of_raw_data_and_of_msm(tmp_path):
    host = Host("f9", port="usb")
    kinds = {f"MSGOUT_RTCM_3X_TYPE{kind}_USB": 1 for kind in (1077, 1087, 1097, 1127, 1230)}
    host.valset(
        MSGOUT_UBX_RXM_RAWX_USB=1,
        MSGOUT_UBX_RXM_SFRBX_USB=1,
        SIGNAL_SBAS_ENA=0,
        SIGNAL_QZSS_ENA=0,
        **kinds,
    )
    host.wait(1)
    data = host.wait(8)
    corrections = b"".join(each.serialize() for each in parsed(data) if each.identity.isdigit())
    (header, raw), (_, msm) = rinex(tmp_path, "ubx", data), rinex(tmp_path, "rtcm3", corrections)
    assert all(
        codes in header for codes in ("C1C L1C D1C C2L", "C1C L1C D1C C7Q", "C2I L2I D2I C7I")
    )
    assert (len(raw), len(msm), {name[0] for name in raw[0]}) == (8, 8, set("GREC"))
    for name, measured in raw[0].items():
        assert msm[0][name] == pytest.approx(measured, abs=0.01), name
        cycles_in_a_second = raw[1][name][1] - measured[1]
        assert cycles_in_a_second == pytest.approx(-measured[2], abs=0.01), name
