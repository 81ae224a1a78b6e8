"""What the simulated u-blox keeps: saves, layers, resets, and units rebuilt from a dump."""

import pytest
from pyubx2 import UBXMessage

from gpsconsole.model.errors import InputError
from tests.simulator.ublox.host import (
    ACK,
    BBR,
    FLASH,
    NAK,
    Host,
    cfg_cfg,
    frame,
    names,
    reset,
)

EVERYTHING = 0x1F1F


@pytest.mark.parametrize(
    ("switches", "after_power_cycle"),
    [({}, 0.25), ({"bbr_wins": False}, 0.5), ({"battery": False}, 0.5)],
)
def test_layers(switches, after_power_cycle):
    host = Host("f9", **switches)
    assert host.valget(1, "RATE_MEAS") is host.valget(2, "RATE_MEAS") is None
    host.valset(FLASH, RATE_MEAS=500)
    host.valset(BBR, RATE_MEAS=250)
    found = [host.valget(layer, "RATE_MEAS")["RATE_MEAS"] for layer in (0, 1, 2, 7)]
    assert found == [1000, 250, 500, 1000]
    promised = host.unit.saved_settings()
    host.unit.power_cycle()
    assert host.unit.settings() == promised
    assert promised["fix_interval"] == after_power_cycle
    host.wait(1)
    assert (
        names(host.ask(UBXMessage.config_del(BBR | FLASH, 0, ["CFG_RATE_MEAS"]).serialize())) == ACK
    )
    assert host.unit.saved_settings()["fix_interval"] == 1


@pytest.mark.parametrize(
    ("switches", "reply", "stored"),
    [
        ({}, ACK, {"RATE_MEAS": 500}),
        ({"stored_reply": "all"}, ACK, None),
        ({"stored_reply": "nak"}, ACK, None),
        ({"flash": "off"}, ACK, None),
        ({"flash": "off", "absent_flash": "nak"}, NAK, None),
    ],
)
def test_what_flash_shows(switches, reply, stored):
    host = Host("m9", **switches)
    assert host.valset(FLASH, RATE_MEAS=500) == reply
    assert host.valget(2, "RATE_MEAS", "RATE_NAV") == stored


@pytest.mark.parametrize("generation", ["7", "m8", "m10"])
@pytest.mark.parametrize("flash", ["on", "off"])
@pytest.mark.parametrize("battery", [True, False])
def test_a_save_is_acknowledged_even_with_nowhere_to_keep_it(generation, flash, battery):
    host = Host(generation, flash=flash, battery=battery)
    host.set_elevation_mask(20)
    assert names(host.ask(cfg_cfg(save=EVERYTHING))) == ACK
    host.set_elevation_mask(30)
    host.write(reset(mode=0), wait=1)
    assert host.unit.settings()["elevation_mask"] == 20  # the power stayed on, and so did BBR
    promised = host.unit.saved_settings()
    host.unit.power_cycle()
    assert host.unit.settings() == promised
    assert promised["elevation_mask"] == (20 if flash == "on" or battery else 5)


@pytest.mark.parametrize(("generation", "saved"), [("m8", 5), ("m9", 20)])
def test_only_legacy_units_save_by_section(generation, saved):
    host = Host(generation)
    host.set_elevation_mask(20)
    host.write(cfg_cfg(save=0x01))
    assert host.unit.saved_settings()["elevation_mask"] == saved


def test_a_load_from_no_device_gives_factory_values_and_a_clear_waits_for_a_load():
    host = Host("m8t")
    host.set_elevation_mask(20)
    host.write(cfg_cfg(save=EVERYTHING) + cfg_cfg(load=EVERYTHING, devices=0))
    assert host.unit.settings()["elevation_mask"] == 5
    host.write(cfg_cfg(load=EVERYTHING) + cfg_cfg(clear=EVERYTHING))
    masks = host.unit.settings()["elevation_mask"], host.unit.saved_settings()["elevation_mask"]
    assert masks == (20, 5)


@pytest.mark.parametrize(
    ("mode", "switches", "mask", "drops"),
    [
        (1, {}, 5, 1),
        (2, {}, 20, 0),
        (2, {"gnss_reset_keeps": False}, 5, 0),
        (1, {"clone": "no_reset"}, 20, 0),
    ],
)
def test_resets(mode, switches, mask, drops):
    host = Host(port="usb", **switches)
    host.set_elevation_mask(20)
    assert "ACK-ACK" not in names(host.ask(reset(mode=mode)))
    assert (host.unit.settings()["elevation_mask"], host.unit.usb_drops) == (mask, drops)


@pytest.mark.parametrize(("setup", "speed"), [("saved", 57600), ("unsaved", 9600)])
def test_start_values_outlast_a_power_cycle_only_if_saved(setup, speed):
    host = Host(baud=57600, setup=setup)
    host.unit.power_cycle()
    assert host.unit.baud == speed


@pytest.mark.parametrize(("devices", "saved"), [(0x02, 5), (0x10, 20)])
def test_flash_may_answer_to_one_device_bit_only(devices, saved):
    host = Host(flash_device=0x10)
    host.set_elevation_mask(20)
    host.write(cfg_cfg(save=EVERYTHING, devices=devices))
    assert host.unit.saved_settings()["elevation_mask"] == saved


@pytest.mark.parametrize(("how", "length"), [("half", 7), ("none", 0), ("whole", 10)])
def test_the_ack_of_a_reset(how, length):
    assert len(Host(reset_ack=how).write(reset(), wait=0.1)) == length


VERSION = b"ROM CORE 3.01".ljust(30, b"\0") + b"00080000\0\0" + b"PROTVER=18.00".ljust(30, b"\0")
PORT = bytes.fromhex("01000000c0080000004b00000700030000000000")


def dump_text(*messages):
    lines = (f"X - {frame(name, payload)[2:-2].hex(' ').upper()}" for name, payload in messages)
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_dump_is_rebuilt_with_its_odd_lengths_and_unknown_blocks(tmp_path, encoding):
    short = b"\xff\xff\4" + bytes(9) + b"\x0f"
    text = dump_text(("0a04", VERSION), ("0600", PORT), ("0624", short), ("06ee", b"abc"))
    (tmp_path / "unit.txt").write_bytes(text.encode(encoding))
    host = Host(dump=str(tmp_path / "unit.txt"), baud=0, setup="saved")
    wanted = {"baud": 19200, "nmea_output": True, "platform": "land", "elevation_mask": 15}
    wanted |= {"uart1.baud": 19200}
    wanted |= {
        f"uart1.{name}_{way}": True for name in ("ubx", "nmea") for way in ("input", "output")
    }
    assert host.unit.settings() == wanted
    assert frame("0624", short) in host.write(frame("0624"))
    assert frame("06ee", b"abc") in host.write(frame("06ee"))
    assert host.send("0608") == NAK


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no MON-VER"),
        ("CFG-RATE - 06 08 06 00 E8", "Line 1"),
        (dump_text(("0a04", VERSION)), "no settings"),
        (dump_text(("0a04", bytes(40))), "no u-blox hardware"),
        (dump_text(("0a04", VERSION), ("0608", bytes(6))), "no port uart"),
    ],
    ids=["empty", "cut", "only a version", "other hardware", "no port"],
)
def test_a_bad_dump_is_explained(tmp_path, text, words):
    (tmp_path / "unit.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        Host(dump=str(tmp_path / "unit.txt"))
