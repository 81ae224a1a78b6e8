"""The CASIC simulator, against real exchanges and against what the notes say of the rest."""

import csv
import json
import random
import re
import shutil
import struct

import pytest

from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.families.casic.simulator import SIMULATORS
from tests.simulator.nmea_host import OTHER_MAKES, STARTED, Host, gpsd_fix, wire

ACK, NAK = "0501", "0500"
SAVE, LOAD = ("0605", "ffff0100"), ("0605", "ffff0200")


def casic(**switches):
    return Host(SIMULATORS["casic"], (b"$GPTXT,01,01,02",), switches)


def frame(ids, payload=""):
    data = bytes.fromhex(payload) if isinstance(payload, str) else payload
    body = struct.pack("<H", len(data)) + bytes.fromhex(ids) + data
    total = sum(struct.unpack(f"<{len(body) // 4}I", body)) % 2**32
    return b"\xba\xce" + body + struct.pack("<I", total)


def frames_in(output):
    found = []
    for start in (each.start() for each in re.finditer(b"\xba\xce", output)):
        raw = output[start : start + 10 + output[start + 2]]
        if len(raw) % 4 == 2 and raw == frame(raw[4:6].hex(), raw[6:-4]):
            found.append(raw)
    return found


def told(host, ids, payload="", seconds=2):
    """The class and ID of each frame that answers a command."""
    return [each[4:6].hex() for each in frames_in(host.say(frame(ids, payload), seconds))]


def navx(bit, at, data):
    return "0607", (struct.pack("<I", 1 << bit).ljust(at, b"\0") + data).ljust(44, b"\0")


def port(baud, protocols=0xFF, mode=0x08C0):
    return "0600", struct.pack("<BBHI", 0xFF, protocols, mode, baud)


def pulse(period=10**6, length=10**5, mode=3, falling=0, reference=1, source=0, delay=0.0):
    return "0603", struct.pack("<II4Bf", period, length, mode, falling, reference, source, delay)


def steady(raw):
    """A frame without what varies by itself in CFG-NAVX: the mask, byte 9 and so the checksum."""
    return raw[:6] + raw[10:15] + raw[16:-4] if raw[4:6] == b"\x06\x07" else raw


@pytest.mark.parametrize(
    ("name", "switches", "count"),
    [
        ("at6558d-save", {}, 20),
        ("at6558d-speed", {}, 39),
        ("f8n-elevation", {"firmware": "uranus6", "baud": 115200}, 10),
    ],
)
def test_it_answers_as_the_real_units_did(shared, name, switches, count):
    host, real, simulated = casic(sentences="none", **switches), [], []
    for line in (shared / f"exchanges/casic/{name}.jsonl").read_text().splitlines():
        entry = json.loads(line)
        raw = entry.get("ascii", "").encode() or bytes.fromhex(entry.get("bin", ""))
        if entry.get("out"):
            host.unit.receive(raw, host.baud)
            host.baud = entry.get("speed", host.baud)
            output = host.listen(1.5)
            simulated += [*frames_in(output), *re.findall(rb"\$GPTXT.*\n", output)]
        elif not entry.get("msg", "").startswith("NAV") and b"ANTENNA" not in raw:
            real += [raw] if raw.startswith(b"$") else frames_in(raw)
    if name == "at6558d-speed":  # once the ACK came whole; once the next reply was garbled too
        del real[6], simulated[22]
    assert len(real) == count
    assert list(map(steady, simulated)) == list(map(steady, real))
    assert host.unit.harm == []


def test_every_command_of_the_vectors_is_heard(shared):
    rows = csv.DictReader((shared / "protocol/casic-vectors.tsv").open(), delimiter="\t")
    commands = [row["bytes"] for row in rows if row["direction"] == "to_receiver"]
    assert len(commands) > 25
    for text in commands:
        host = casic(sentences="none")
        raw = text.replace("\\r\\n", "\r\n").encode()
        output = host.say(bytes.fromhex(text[4:]) if text.startswith("hex:") else raw)
        assert len(host.unit.heard) == 1, text
        assert (frame(NAK, "06010000") in output) == ("0a04ffff" in text), text


def test_a_ublox_poll_gets_the_real_ublox_nak_and_other_makes_nothing():
    host = casic(sentences="none")
    before = host.unit.settings()
    assert host.say(b"".join(OTHER_MAKES)).hex() == "b562050002000a04153e"
    assert (host.unit.settings(), host.unit.heard) == (before, [])
    assert casic(sentences="none", ubx_nak=0).say(b"".join(OTHER_MAKES)) == b""


def test_the_output_has_the_order_and_the_fields_of_a_real_l76k(shared):
    def shapes(output):
        lines = re.findall(rb"\$(G[NPL][A-Z]{3}|BD[A-Z]{3})(,[ -~]*)\*", output)
        return list(
            dict.fromkeys((name, b"GSV" in name or rest.count(b",")) for name, rest in lines)
        )

    real = (shared / "captures/quectel-l76k-dual.log").read_bytes()
    output = casic(baud=115200, systems=7, binary=1).listen(0.9)
    assert shapes(output) == shapes(real)
    assert {each[2:6] for each in frames_in(output)} == {b"\x50\0\x01\x03", b"\x18\0\x01\x10"}
    lon, lat = struct.unpack_from("<2d", frames_in(output)[0], 6 + 16)
    assert (lat, lon) == pytest.approx((50.7964, -1.1077), abs=1e-4)


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsd's gpsdecode")
@pytest.mark.parametrize("version", [2, 5, 9])
def test_gpsd_reads_each_nmea_version(version):
    host = casic()
    host.say(f"PCAS05,{version}")
    fix = gpsd_fix(host.listen(5))
    assert (fix["mode"], fix["lat"]) == (3, pytest.approx(50.7964, abs=1e-4))


CHANGES = [
    ("PCAS02,500", "fix_interval", 0.5),
    ("PCAS03,,,,5,,,,", "rate.gsv", 5),
    ("PCAS04,5", "constellations", ("gps", "glonass")),
    ("PCAS05,9", "nmea_version", "2.2"),
    ("PCAS11,3", "platform", "land"),
    (("0604", "c8000000"), "fix_interval", 0.2),
    (("0601", "4e081e00"), "rate.zda", 30),
    (navx(0, 4, b"\x07"), "platform", "air-4g"),
    (navx(3, 8, b"\x1e"), "signal_mask", 30),
    (navx(6, 11, b"\xfb"), "elevation_mask", -5),
    (navx(8, 13, b"\x02"), "constellations", ("beidou",)),
    (navx(13, 40, struct.pack("<f", 0.3)), "static_hold_speed", 0.3),
    (pulse(mode=0), "pps", False),
    (pulse(mode=2), "pps_mode", "first-fix"),
    (pulse(period=2 * 10**6), "pps_period", 2),
    (pulse(length=500), "pps_length", 0.0005),
    (pulse(falling=1), "pps_polarity", "falling"),
    (pulse(reference=0), "pps_time_grid", "utc"),
    (pulse(delay=-1.5e-7), "pps_offset", -0.15),
]


@pytest.mark.parametrize(("command", "key", "value"), CHANGES)
def test_a_setting_is_taken_and_lasts_only_when_saved(command, key, value):
    is_text = isinstance(command, str)
    raw = wire(command) if is_text else frame(*command)
    for switches, answer in (({"ignore": key}, ACK), ({"refuse": key}, NAK), ({}, ACK)):
        host = casic(baud=115200, **switches)
        old = host[key]
        assert [each[4:6].hex() for each in frames_in(host.say(raw))] == [answer] * (not is_text)
        assert host[key] == (old if switches else value)
    assert old != value
    host.unit.power_cycle()
    assert host[key] == old
    host.listen(1)
    host.say(raw + wire("PCAS00"))
    host.unit.power_cycle()
    assert (host[key], host.unit.saved_settings()[key], host.unit.harm) == (value, value, [])


def test_settings_have_their_effect_on_the_output():
    host = casic(baud=115200)
    used = int(host.fields("GNGGA")[0][7])
    told(host, *navx(6, 11, b"\x28"))
    assert 0 < int(host.fields("GNGGA")[0][7]) < used
    host.say(wire("PCAS02,200") + wire("PCAS04,1") + wire("PCAS03,1,0,0,0,5,0,0,0"))
    output = host.listen(2)
    assert (output.count(b"$GPGGA"), output.count(b"$GPRMC"), output.count(b"$")) == (10, 2, 12)
    assert host.say(frame("0601", "4e08ffff")).count(b"$GPZDA") == 1


def test_uranus6_reports_an_interval_with_its_frequency():
    host = casic(firmware="uranus6", sentences="none")
    assert told(host, "0604", "c8000501") == [ACK]
    assert frames_in(host.say(frame("0604")))[0] == frame("0604", "c8000501")


def test_rates_are_listed_a_frame_each_but_not_one_by_one():
    host = casic()
    assert told(host, "0601") == ["0601"] * 9 + [ACK]
    assert told(casic(lists_rates=0), "0601") == told(host, "0601", "0a04ffff") == [NAK]


@pytest.mark.parametrize(
    ("switches", "mask", "answer", "systems"),
    [
        ({}, 0, ACK, ("gps", "beidou")),
        ({"single_system": 0}, 1, NAK, ("gps", "beidou")),
        ({"glonass": "refused"}, 5, NAK, ("gps", "beidou")),
        ({"glonass": "dropped"}, 5, ACK, ("gps",)),
    ],
)
def test_constellations_that_are_not_taken(switches, mask, answer, systems):
    host = casic(**switches)
    assert (told(host, *navx(8, 13, bytes([mask]))), host["constellations"]) == ([answer], systems)


@pytest.mark.parametrize("speed_ack", ["garbled", "whole", "cut", "lost"])
def test_a_new_speed_is_in_force_at_once(speed_ack):
    host = casic(sentences="none", speed_ack=speed_ack)
    host.unit.receive(frame(*port(38400)), 9600)
    host.baud = 38400
    assert bool(frames_in(host.listen(1))) == (speed_ack == "whole")
    assert told(host, "0604") == ["0604", ACK]


def test_after_a_load_it_reports_the_stored_speed_but_keeps_the_line_s():
    host = casic()
    host.say("PCAS01,5")
    host.baud = 115200
    assert told(host, *LOAD) == [ACK]
    assert frames_in(host.say(frame("0600")))[1][10:14] == struct.pack("<I", 9600)
    assert host["baud"] == 115200


def test_three_constellations_overflow_9600_baud_and_delay_replies():
    host = casic(systems=7, cuts=0)
    host.listen(60)
    assert told(host, "0604", seconds=4) == []
    assert len(frames_in(host.listen(6))) == 2
    host = casic(systems=7, cuts=1)
    host.listen(60)
    assert told(host, "0604", seconds=10) == [ACK]


def test_what_a_save_leaves_out():
    host = casic()
    for command in (pulse(source=1), navx(6, 11, b"\x0a"), ("0605", "00000100")):
        told(host, *command)
    assert host.unit.saved_settings() == casic().unit.settings()
    told(host, *SAVE)
    saved = host.unit.saved_settings()
    assert (host["pps_time_grid"], saved["pps_time_grid"]) == ("beidou", "gps")
    assert saved["elevation_mask"] == 10


@pytest.mark.parametrize(
    ("command", "switches", "mask", "seconds"),
    [
        (wire("PCAS10,0"), {}, 10, 5),
        (wire("PCAS10,1"), {"restart_keeps": 0}, 0, 12),
        (frame("0602", "ff010102"), {}, 10, 150),
        (wire("PCAS10,3"), {}, 0, 150),
    ],
)
def test_restarts(command, switches, mask, seconds):
    host = casic(systems=1, **switches)
    told(host, *navx(6, 11, b"\x0a"))
    assert b"$GPTXT,01,01,02,MA=CASIC*27\r\n" in host.say(command)
    assert host["elevation_mask"] == mask
    output = host.listen(160)
    assert len(re.findall(rb"GGA,[^,]*,,,,,0,", output)) == pytest.approx(seconds, abs=2)


@pytest.mark.parametrize(("lat", "seconds"), [(50.8, 12), (10, 45)])
def test_a_right_seed_shortens_the_search(lat, seconds):
    host = casic(start="cold", systems=1)
    host.unit.engine.memory.almanac = True
    week, second = divmod(gps_seconds(STARTED), WEEK_S)
    assert told(host, "0b01", struct.pack("<4d20xHxB", lat, -1.1, 0, second, int(week), 0x23)) == []
    assert (host.unit.seeded_position, host.unit.seeded_time) == ((lat, -1.1, 0), STARTED)
    assert host.seconds_to_fix() == pytest.approx(seconds, abs=3)


@pytest.mark.parametrize(
    ("firmware", "command", "harm"),
    [
        ("uranus5", wire("PCAS12,60"), "standby"),
        ("uranus5", wire("PCAS20"), "firmware upgrade"),
        ("uranus5", frame(*port(9600, protocols=0x30)), "a protocol turned off"),
        ("uranus5", frame(ACK, "06040000"), "a reply sent"),
        ("uranus6", frame(*port(9600, protocols=0x33)), "another character format"),
        ("uranus6", frame(*navx(6, 11, b"\x0a")), "not documented"),
        ("unknown", frame("0604", "c8000000"), "not documented"),
        ("unknown", wire("PCAS00"), "unknown firmware"),
    ],
)
def test_harm_is_recorded(firmware, command, harm):
    host = casic(firmware=firmware)
    host.say(wire("PCAS06,0") + frame("0604") + frame("0601", "0a04ffff"))
    assert host.unit.harm == []
    host.say(command)
    assert [harm in each for each in host.unit.harm] == [True]


@pytest.mark.parametrize("firmware", ["uranus5", "uranus6"])
def test_any_payload_in_any_pieces_leaves_it_running(firmware):
    host, chance = casic(firmware=firmware, baud=115200, restarts=0), random.Random(1)
    sizes = {"0601": 4, "0603": 16, "0604": 4, "0605": 4, "0607": 44, "060a": 8, "0b01": 56}
    for ids in chance.choices(list(sizes), k=400):
        payload = bytes(chance.choices([0, 0, 0, 1, 3, 0x4E, 0x7F, 0xFF], k=sizes[ids]))
        data, at = chance.randbytes(3) + frame(ids, payload), chance.randrange(14)
        host.say(data[:at], 0.01)
        host.say(data[at:], 0.05)
        host.unit.settings()
    assert len(host.unit.heard) == 400
