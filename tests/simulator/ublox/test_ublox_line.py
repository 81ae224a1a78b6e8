"""How the simulated u-blox treats its line: order, speeds, overflow, sleep and bad input."""

import random
import struct

import pytest

from gpsconsole.receivers.families.ublox.simulator.products import NAMES
from gpsconsole.wire.nmea import encode
from tests.simulator.ublox.host import ACK, NAK, Host, frame, names, parsed, valset

VERSION = frame("0a04")


def speed_write(baud):
    return frame("0600", struct.pack("<B3xIIHH4x", 1, 0x8C0, baud, 7, 3))


def test_a_poll_gets_data_and_then_an_ack_that_seems_to_answer_the_next_write():
    host = Host(ack_gap=0.2)
    assert names(host.ask(frame("0608"), wait=0.1)) == ["CFG-RATE"]
    assert host.send("0608", "000001000100") == ACK + NAK
    assert host.send("0a04") == ["MON-VER"]


def test_a_command_may_come_in_pieces_among_noise():
    host = Host()
    data = b"\xb5$GP\xd3\xff" + frame("0608")[:-1] + b"\0VERSIONB\r\n" + VERSION
    heard = b"".join(host.write(bytes([byte]), wait=0.01) for byte in data) + host.wait(0.2)
    assert names(parsed(heard)) == ["MON-VER"]


@pytest.mark.parametrize(
    ("how", "baud", "heard_at", "replies"),
    [
        ("recorded", 230400, 230400, ACK),
        ("recorded", 230400, 115200, []),
        ("recorded", 9600, 9600, []),
        ("whole", 9600, 9600, ACK),
        ("garbled", 230400, 230400, []),
        ("lost", 230400, 230400, []),
        ("old", 9600, 115200, ACK),
    ],
)
def test_the_ack_of_a_new_speed(how, baud, heard_at, replies):
    host = Host(speed_ack=how)
    host.write(speed_write(baud), wait=0.005)
    host.baud = heard_at
    assert names(parsed(host.wait(0.2), strict=False)) == replies
    host.baud = baud
    assert host.poll("0600").baudRate == baud


def test_any_port_write_can_lose_its_ack():
    assert names(Host().ask(speed_write(115200))) == ACK
    assert names(Host(port_ack=False).ask(speed_write(115200))) == []


def test_usb_has_no_speed():
    host = Host(port="usb")
    host.baud = 300
    assert host.patch("0600", 8, struct.pack("<I", 9600)) == ACK
    assert (host.poll("0600").portID, host.poll("0600").baudRate) == (3, 0)


def test_overflow_drops_acks_although_the_writes_take_effect():
    host = Host(baud=9600, output="nmea", interval=0.2)
    heard = host.wait(10)
    for degrees in range(10, 30):
        heard += host.write(frame("0624", struct.pack("<H10xb23x", 2, degrees)), wait=0.33)
        assert host.unit.settings()["elevation_mask"] == degrees
    replies = names(parsed(heard + host.wait(10), strict=False))
    assert 0 < replies.count("ACK-ACK") < 20
    assert b"txbuf alloc" in heard


@pytest.mark.parametrize("generation", NAMES)
def test_factory_output_fits_the_factory_speed(generation):
    host = Host(generation, baud=0, output="nmea", m10_baud=9600)
    assert host.baud == (38400 if host.unit.product.uses_keys and generation != "m10" else 9600)
    host.wait(31.99)
    assert (host.unit.dropped, host.unit.backlog_s) == (0, 0)


@pytest.mark.parametrize(
    ("how", "answers"), [("power", [0, 0]), ("second", [0, 1]), ("never", [1, 1])]
)
def test_bytes_at_a_wrong_speed_shut_the_input(how, answers):
    host = Host(rx_shut=how)
    host.unit.receive(VERSION * 13, 38400)
    assert (b"UART RX was disabled" in host.wait(0.1)) == (how != "never")
    assert [len(host.ask(VERSION, wait=1)) for _ in answers] == answers
    host.unit.power_cycle()
    host.wait(1)
    assert host.send("0a04") == ["MON-VER"]


def test_a_unit_that_saves_power_misses_the_command_that_wakes_it():
    host = Host()
    assert host.send("0611", "0801") == ACK
    assert host.unit.settings()["power_mode"] == "save"
    host.wait(5)
    assert [host.send("0a04"), host.send("0a04")] == [[], ["MON-VER"]]


def test_a_unit_put_to_sleep_is_silent_until_its_time_is_up():
    host = Host(output="nmea")
    host.write(frame("0241", struct.pack("<II", 5000, 2)))
    assert host.wait(4) == b""
    assert b"GGA" in host.wait(3)


def test_without_ubx_output_it_obeys_in_silence_and_pubx_brings_it_back():
    host = Host(ubx_output=False)
    assert host.send("0608", "f40101000100") == []
    assert host.unit.settings()["fix_interval"] == 0.5
    host.write(encode("PUBX,41,1,0007,0003,115200,0") + encode("PUBX,40,ZDA,0,4,0,0,0,0"))
    assert "MON-VER" in host.send("0a04")
    assert host.unit.settings()["rate.zda"] == 2


@pytest.mark.parametrize(
    ("clone", "replies"),
    [("mute", []), ("nak", NAK * 2), ("no_version", ["CFG-RATE", *ACK])],
)
def test_clones_send_fixes_but_do_not_name_themselves(clone, replies):
    host = Host(clone=clone, output="ubx")
    assert "NAV-PVT" in names(host.hear(0.5))
    assert names(host.ask(VERSION + frame("0608"))) == replies


def test_an_m10_answers_only_the_port_poll_of_the_legacy_messages():
    host = Host("m10")
    assert (host.send("0600"), host.send("0608")) == (["CFG-PRT", *ACK], NAK)


def test_replies_go_through_the_common_faults():
    assert Host(lose=1.0).send("0608") == []
    host = Host("f9", stale=1.0)
    host.valget(0, "RATE_MEAS")
    host.write(valset(RATE_MEAS=500))
    assert host.valget(0, "RATE_MEAS") == {"RATE_MEAS": 1000}


@pytest.mark.parametrize("generation", NAMES)
def test_no_command_breaks_it(generation):
    """Each is a real block with some bytes changed, or random bytes of a likely length."""
    chance = random.Random(generation)
    host = Host(generation, port="usb", output="both", restart_deaf=0, sleep_loss=0)
    ids = ["0601", "0606", "0608", "0611", "0616", "0617", "061d", "0623", "0624", "0631", "063d"]
    ids += ["063e", "0671", "0686", "068a", "068b", "068c", "0b01", "0b30", "1300", "1340", "1380"]
    for _ in range(300):
        name = chance.choice(ids)
        size = chance.choice((1, 2, 3, 8, 20, 24, 36, 40, 44, 48, 52))
        payload = bytearray(host.unit.store.layers["ram"].get((int(name[2:], 16),), bytes(size)))
        for _ in range(chance.randrange(12)):
            payload[chance.randrange(len(payload))] = chance.choice(
                (1, 2, 16, chance.randrange(256))
            )
        host.write(frame(name, bytes(payload)), wait=0.02)
        host.unit.settings()
    assert frame("0a04", host.unit.product.version) in host.write(VERSION)


@pytest.mark.parametrize(("when", "replies"), [("next", []), ("now", ["NAV-STATUS"])])
def test_a_navigation_poll_waits_for_the_next_fix(when, replies):
    host = Host(nav_poll=when)
    host.wait(0.1)
    assert host.send("0103") == replies
    assert replies + names(host.hear(3)) == ["NAV-STATUS"]


@pytest.mark.parametrize("generation", ["f9", "f9t", "m10", "x20"])
def test_no_value_of_a_key_breaks_it(generation):
    chance = random.Random(generation)
    host = Host(generation, port="usb", output="both", restart_deaf=0, sleep_loss=0)
    spared = (0x65, 0x77, 0x78, 0xF6)  # these groups would end the conversation
    # Until another key is touched, the unit holds only those that have an effect.
    keys = [key for key in host.unit.values if key >> 16 & 0xFF not in spared]
    keys = [key for key in keys if key >> 16 & 0xFF != 0x91 or key & 0xF == 9] * 3
    for key in chance.sample(keys, len(keys)):
        size = (1, 1, 2, 4, 8)[(key >> 28) - 1]
        value = chance.choice((bytes(size), b"\2".ljust(size, b"\0"), chance.randbytes(size)))
        host.write(frame("068a", struct.pack("<BB2xI", 0, 7, key) + value), wait=0.03)
        host.unit.settings()
    assert frame("0a04", host.unit.product.version) in host.write(VERSION)


def test_pubx_polls_are_answered_in_nmea_even_without_ubx_output():
    polls = encode("PUBX,00") + encode("PUBX,04")
    host = Host(ubx_output=False)
    host.wait(0.5)
    place, time = host.ask(polls, wait=1)
    assert (place.lat, place.lon) == pytest.approx(host.unit.state.position[:2], abs=2e-7)
    assert (place.navStat, place.numSVs) == ("G3", host.unit.state.used)
    assert (str(time.date), str(time.time), time.utcWk) == ("2025-03-14", "10:15:21", "2357")
    for switches in ({"output": "ubx"}, {"clone": "mute"}, {"pubx_polls": False}):
        assert b"PUBX" not in Host(**switches).write(polls, wait=2)
