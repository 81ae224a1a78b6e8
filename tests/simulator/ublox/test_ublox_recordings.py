"""Given what a host sent to a real unit, the simulator must answer as that unit did."""

import json
import re
import struct
from datetime import datetime

import pytest
from pyubx2 import SET, UBXReader

from tests.simulator.ublox.host import ACK, Host, frame, keys_in, names, parsed, ubx_frames, valset

DUMPS = ["neo-7p", "bn220", "m9n", "f9t-201"]


@pytest.fixture(scope="module")
def exchanges(shared):
    return shared / "exchanges" / "ublox"


def packets(path):
    """Time, whether the host sent it, its bytes, and the host's new speed."""
    for entry in map(json.loads, path.read_text().splitlines()):
        if "type" not in entry:
            data = bytes.fromhex(entry["bin"]) if "bin" in entry else entry["ascii"].encode()
            time = datetime.fromisoformat(entry["t"]).timestamp()
            yield time, entry.get("out", False), data, entry.get("speed")


def replies_in(data):
    """ACK, CFG and MON frames in hex, and the words of TXT sentences."""
    found = [each[2:-2].hex() for each in ubx_frames(data) if each[2] in (0x05, 0x06, 0x0A)]
    return found, re.findall(rb"\$G.TXT,01,01,(0\d,[^*]*)", data)


def replayed(host, path):
    """What the real unit and the simulator sent. Pauses are as recorded, but at most 3 s."""
    real, simulated, last = b"", b"", None
    for time, from_host, data, speed in packets(path):
        if not from_host:
            real += data
            continue
        simulated += host.wait(min(time - (last or time), 3))
        host.unit.receive(data, host.baud)
        last = time
        if speed:
            simulated += host.wait(host.unit.input_backlog_s)
            host.baud = speed
    return real, simulated + host.wait(1.5)


def legacy(generation, *writes, **switches):
    """The real units had NMEA output off, and no more than NAV-PVT on."""

    def make():
        host = Host(generation, baud=9600, **switches)
        assert host.patch("0600", 14, b"\1") == ACK
        for write in writes:
            assert names(host.ask(write)) == ACK
        return host

    return make


def nine(generation):
    return lambda: Host(generation, port="usb", output="ubx", setup="unsaved")


def m10(**signals):
    def make():
        host = Host("m10", baud=38400, output="nmea")
        request = valset(**{f"SIGNAL_{name}_ENA": on for name, on in signals.items()})
        assert "ACK-ACK" in names(host.ask(request, wait=1))
        return host

    return make


def x20():
    host = Host("x20", port="usb")
    assert host.valset(TMODE_SVIN_MIN_DUR=2000, TMODE_SVIN_ACC_LIMIT=200_000) == ACK
    return host


UTC_FROM_GPS = frame("0624", struct.pack("<H28xB5x", 0x400, 3))


@pytest.mark.parametrize(
    ("logs", "make_host"),
    [
        (["m8-speed"], legacy("m8", flash="off", lacks=frozenset({"galileo", "sbas"}))),
        (["m8t-signal"], legacy("m8t")),
        (["m8t-tmode"], legacy("m8t")),
        (["m8t-pps"], legacy("m8t", UTC_FROM_GPS)),
        (["f9p-reload"], nine("f9")),
        (["f9p-show-port"], nine("f9")),
        (["f9t-tmode"], nine("f9t")),
        (["x20p-287", "x20p-289", "x20p-290", "x20p-291"], x20),
        (["m10-049", "m10-050"], m10(BDS=0, BDS_B1=0, BDS_B1C=1)),
        (["m10-075", "m10-076"], m10(GAL=0, BDS=0, QZSS=0)),
    ],
    ids=lambda each: each[0] if isinstance(each, list) else "unit",
)
def test_replies_are_those_of_the_real_unit(exchanges, logs, make_host):
    """The simulator starts from its factory values, but for what the unit's owner had set."""
    host = make_host()
    for log in logs:
        real, simulated = replayed(host, exchanges / f"{log}.jsonl")
        assert len(replies_in(real)[0]) >= 2
        assert replies_in(simulated) == replies_in(real)
    assert host.unit.harm == []


def test_a_6t_restarts_as_recorded(exchanges):
    host = Host("6t", baud=9600, output="ubx", setup="unsaved")
    host.wait(1.5)
    real, simulated = replayed(host, exchanges / "lea-6t-coldstart.jsonl")
    version = next(each for each in ubx_frames(real) if each[2:4] == b"\x0a\x04")
    half_ack = bytes.fromhex("b56205010200fe")
    assert version in simulated
    for data in (real, simulated):
        assert data.partition(half_ack)[2].startswith(b"$GPTXT,01,01,02,u-blox ag - www.u-blox.com")
    assert real[real.index(b"$GPRMC") :] in simulated


def test_a_change_of_constellations_restarts_tracking_as_recorded(exchanges):
    host = legacy("m8t", frame("0601", "010701"))()
    for data in replayed(host, exchanges / "m8t-signal.jsonl"):
        fixes = [UBXReader.parse(each) for each in ubx_frames(data) if each[2:4] == b"\1\7"]
        extra = [each for each in fixes if each.iTOW % 1000 and not each.gnssFixOk]
        assert (extra[0].fixType, extra[0].numSV, extra[0].pDOP) == (0, 0, 99.99)
        assert extra[0].lat != 0
        assert any(each.fixType for each in fixes if 0 < each.iTOW - extra[0].iTOW < 1500)


def dumped(path):
    """Class and id in hex, and the payload, of each line."""
    lines = [bytes.fromhex(line.partition(" - ")[2]) for line in path.read_text().splitlines()]
    return [(line[:2].hex(), line[4:]) for line in lines if line]


def test_queued_key_commands_are_answered_as_a_real_m9n_did(exchanges):
    """The recording has no MON-VER, so the unit is rebuilt from the dump with the same keys."""
    host = Host(dump=str(exchanges / "m9n-dump.txt"), port="usb", output="nmea")
    frames = list(ubx_frames((exchanges / "m9n-valset-valget.ubx").read_bytes()))
    commands = [each for each in frames if each[2] == 6 and (each[3] == 0x8A or each[6] == 0)]
    real = [each for each in frames if each[2] in (5, 6) and each not in commands]
    simulated = host.write(b"".join(commands[:31]))
    simulated += b"".join(host.write(each, wait=0.02) for each in commands[31:])

    def outline(replies):
        """Without the values, which are their owners'."""
        return [
            (each[:10], [name for name in vars(UBXReader.parse(each)) if name.startswith("CFG_")])
            for each in replies
            if each[2] in (5, 6)
        ]

    assert len(real) == 97
    assert outline(ubx_frames(simulated)) == outline(real)


def recorded_pages(path, layer):
    opening = b"\6\x8b\1" + bytes((layer,))
    return [each for each in ubx_frames(path.read_bytes()) if each[2:4] + each[6:8] == opening]


def named(values):
    return {name: value for name, value in values.items() if not name.startswith("0x")}


def test_the_named_keys_and_their_factory_values_are_those_of_a_real_m9n(exchanges):
    real = keys_in(*recorded_pages(exchanges / "m9n-valset-valget.ubx", layer=7))
    host = Host("m9", port="usb", output="nmea", interval=60)
    assert named(keys_in(*host.every_key(layer=7))) == named(real) | {"RATE_MEAS": 60_000}


def test_an_f9p_serves_its_keys_in_the_pages_of_a_real_one(exchanges):
    real = recorded_pages(exchanges / "f9p-all-keys.ubx", layer=0)
    ours = Host("f9-1.32", port="usb").every_key()
    assert [(each[6:10], len(keys_in(each))) for each in ours] == [
        (each[6:10], len(keys_in(each))) for each in real
    ]
    assert list(named(keys_in(*ours))) == list(named(keys_in(*real)))
    assert sum(map(len, ours)) == pytest.approx(sum(map(len, real)), rel=0.03)


@pytest.mark.parametrize(("generation", "unit"), [("7", "neo-7p"), ("m8", "bn220")])
def test_a_legacy_unit_answers_every_poll_of_a_real_dump(exchanges, generation, unit):
    host = Host(generation, port="usb")
    for name, payload in dumped(exchanges / f"{unit}-dump.txt"):
        asked = payload[: {"0600": 1, "0601": 2, "0602": 1, "0631": 1}.get(name, 0)]
        reply = next(ubx_frames(host.write(frame(name, asked), wait=0.03)))
        assert reply[2:4].hex() + reply[6 : 6 + len(asked)].hex() == name + asked.hex()
        if name not in ("0a04", "0606"):  # a dump holds a datum in the form that sets it
            assert len(reply) - 8 == len(payload), name


@pytest.mark.parametrize(
    ("generation", "recording", "polls"),
    [
        ("x20", "x20p-nav.ubx", ("0114", "013b", "013c", "0126", "0122")),
        ("m8p", "m8p-rover.log", ("013c",)),
        ("m9", "m9n-polls.ubx", ("0a31",)),
        ("f9", "sec-sig.ubx", ("2709",)),
    ],
)
def test_messages_have_the_size_and_the_constant_parts_of_real_ones(
    exchanges, generation, recording, polls
):
    constant = {
        "0114": lambda payload: payload[:4],
        "013b": lambda payload: payload[:4] + payload[8:],
        "013c": lambda payload: payload[:4] + payload[8:],
        "0126": lambda payload: payload[4:12] + payload[16:],
        "0122": lambda payload: b"",
        "0a31": lambda payload: payload[:4] + payload[260:272],
        "2709": lambda payload: payload[:1] + payload[2:4] + bytes(sorted(payload[4:])),
    }
    frames = list(ubx_frames((exchanges / recording).read_bytes()))
    host = Host(generation, port="usb")
    for name in polls:
        real = next(each[6:-2] for each in frames if each[2:4].hex() == name)
        ours = host.poll(name).payload
        assert (len(ours), constant[name](ours)) == (len(real), constant[name](real)), name


def test_an_m9n_answers_polls_as_recorded(exchanges):
    host = Host("m9", port="usb")
    real = {}
    for each in ubx_frames((exchanges / "m9n-polls.ubx").read_bytes()):
        real.setdefault(each[2:4].hex(), each[6:-2])
    for name in (
        "0600",
        "0606",
        "0608",
        "0611",
        "0616",
        "0617",
        "0624",
        "0631",
        "0639",
        "063e",
        "061e",
        "0647",
    ):
        assert host.poll(name).payload == real[name], name
    for name in ("0a04", "0a28"):
        assert host.poll(name).payload == real[name], name
    for name in ("0623", "061b", "0a09", "0a38", "0107", "0103", "0104", "0121", "0d01"):
        assert len(host.poll(name).payload) == len(real[name]), name


@pytest.mark.parametrize("unit", DUMPS)
def test_a_rebuilt_unit_answers_every_line_of_its_dump(exchanges, unit):
    path = exchanges / f"{unit}-dump.txt"
    host = Host(dump=str(path), port="usb", output="nmea")
    for name, payload in dumped(path):
        asked = payload[: {"0600": 1, "0601": 2, "0602": 1, "0631": 1}.get(name, 0)]
        if name == "068b":
            asked = b"\0" + payload[1:4] + bytes.fromhex("0000ff0f")
        assert frame(name, payload) in host.write(frame(name, asked), wait=0.03), name


@pytest.mark.parametrize(
    ("unit", "some"),
    [
        ("neo-7p", {"fix_interval": 0.1, "platform": "air-4g", "nmea_output": False}),
        ("bn220", {"rate.gsv": 0, "constellations": ("gps", "glonass", "galileo", "sbas")}),
        ("m9n", {"baud": 115200, "pps_length": 0.2, "rate.mon_hw": 1}),
        ("f9t-201", {"baud": 4800, "time_mode": "survey", "rate.nav_timeutc": 1}),
    ],
)
def test_a_rebuilt_unit_runs_with_its_owners_settings(exchanges, unit, some):
    host = Host(dump=str(exchanges / f"{unit}-dump.txt"), output="nmea", baud=0, setup="saved")
    assert some.items() <= host.unit.settings().items()
    assert host.unit.saved_settings() == host.unit.settings()
    assert parsed(host.wait(2.99), strict=False)


def test_a_real_assistnow_download_is_taken_whole(exchanges):
    frames = list(ubx_frames((exchanges / "assistnow.ubx").read_bytes()))
    started = datetime.fromisoformat("2021-01-31T18:34:26Z")
    host = Host("m8", started, port="usb", start="cold")
    host.send("0623", struct.pack("<HH13xB22x", 2, 0x400, 1))
    acks = [each for each in host.ask(b"".join(frames), wait=1) if "MGA-ACK" in each.identity]
    assert [each.infoCode for each in acks] == [0] * len(frames)
    almanacs = [each for each in frames if each[2:4] + each[6:7] == b"\x13\0\2"]
    assert len(almanacs) == 31
    for sent in (UBXReader.parse(each, msgmode=SET) for each in almanacs):
        orbit = host.unit.aiding.almanac[sent.svId].orbit()
        assert (orbit.eccentricity, orbit.sqrt_a) == pytest.approx((sent.e, sent.sqrtA), abs=1e-6)
    assert host.seconds_to_fix() <= 45


def test_a_real_database_is_acknowledged_record_by_record(exchanges):
    host = Host("m10", start="cold", port="usb")
    host.valset(NAVSPG_ACKAIDING=1)
    acks = host.ask((exchanges / "mga-dbd.ubx").read_bytes(), wait=1)
    assert [each.infoCode for each in acks if "MGA-ACK" in each.identity] == [0] * 83
