"""A u-blox is left as it was found, byte for byte, and what is reported is in force."""

import asyncio
import copy
import json
import struct

import pytest

from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.ublox import maker_file
from tests.receivers.ublox.units import act, commands, fast, frame, undo_last, values
from tests.rig import Rig, outcomes

PORT, PULSE, GNSS, POWER = (0x00, 1), (0x31, 0), (0x3E,), (0x11,)


def layers(rig):
    rig.wire.catch_up()
    return copy.deepcopy(rig.simulator.store.layers)


def preset(rig, name, value, at=0):
    """Change what the unit runs with and has saved, as another program did."""
    for layer in (rig.simulator.store.layers[each] for each in ("ram", "flash")):
        old = rig.simulator.store.layers["ram"][name]
        layer[name] = value if isinstance(old, int) else old[:at] + value + old[at + len(value) :]
    rig.simulator.store.layers["ram"] = dict(rig.simulator.store.layers["ram"])
    rig.simulator.follow_settings()


def rover():
    rig = Rig("ublox", generation="m8p", ubx_output="off")
    preset(rig, PORT, b"\x23\x00\x02\x00", at=12)
    return rig


@pytest.mark.parametrize("command", [["get"], ["set", "--dry-run"]], ids=str)
def test_a_port_that_cannot_be_read_first_is_not_changed_without_consent(command):
    rig = rover()
    before = layers(rig)
    result = rig.cli(*command, "SOURCE", *["elevation_mask=7"][: len(command) - 1])
    assert (result.exit_code, "--yes" in result.stderr, layers(rig)) == (2, True, before)


def test_with_consent_no_input_is_taken_away_and_ubx_output_is_neither_left_on_nor_saved():
    rig = rover()
    assert rig.cli("set", "SOURCE", "elevation_mask=7", "--save", "--yes").exit_code == 4
    for layer in ("ram", "flash"):
        takes, sends = struct.unpack_from("<HH", layers(rig)[layer][PORT], 12)
        assert (takes & 0x23, sends) == (0x23, 0x02)
    assert (rig.simulator.saved_settings()["elevation_mask"], rig.simulator.harm) == (7, [])


@pytest.mark.parametrize(
    ("generation", "port"),
    [("6", "uart"), ("m8", "usb"), ("m9", "uart"), ("f9", "uart2"), ("m9", "usb")],
)
@pytest.mark.parametrize("interrupt_s", [None, *range(14, 34, 4)])
def test_reads_leave_ubx_output_off(generation, port, interrupt_s):
    rig = Rig("ublox", ubx_output="off", generation=generation, port=port)
    before = layers(rig)

    async def work(session):
        reading = asyncio.create_task(read_settings(session))
        if interrupt_s:
            rig.clock.call_later(interrupt_s, reading.cancel)
        await asyncio.wait([reading])
        assert session.left_as == ""
        return await read_settings(session)

    assert rig.run(work, consent=True)["rate.gga"].value == 1
    after = layers(rig)
    if generation in ("6", "m8"):  # its input may take more than before
        name = (0, 3 if port == "usb" else 1)
        after["ram"][name] = bytes([*after["ram"][name][:12], 7, *after["ram"][name][13:]])
        assert len(rig.questions) == 1
    else:
        assert rig.questions == []
    assert (after, rig.simulator.harm) == (before, [])


@pytest.mark.parametrize("change", [{"rate.nav_pvt": 1}, {"nmea_output": False}], ids=str)
def test_ubx_output_stays_on_where_the_change_needs_it_until_that_is_undone(change):
    rig = fast("m9", ubx_output="off")
    before, report = layers(rig), rig.set(change, save=True)
    assert (report.exit_code, "It stays on" in " ".join(report.notes)) == (0, True)
    assert layers(rig)["ram"][0x10740001] == layers(rig)["flash"][0x10740001] == 1
    assert (undo_last(rig).exit_code, layers(rig)) == (0, before)


def test_a_save_of_sentences_does_not_store_ubx_output():
    rig = fast("m9", ubx_output="off")
    assert rig.set({"rate.zda": 1}, save=True).exit_code == 0
    assert [layers(rig)[each].get(0x10740001, 0) for each in ("ram", "bbr", "flash")] == [0, 0, 0]


@pytest.mark.parametrize("switches", [{"output": "nmea"}, {"output": "ubx"}], ids=str)
@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_an_interval_that_is_stored_but_not_kept_is_a_mismatch(generation, switches):
    rig = fast(generation, baud=921600, fastest=0.2, **switches)
    before, (result,) = layers(rig), rig.set({"fix_interval": 0.1}).results
    assert (result.outcome, result.actual, "time stamps" in result.reason) == (
        "mismatch",
        0.2,
        True,
    )
    assert (undo_last(rig).exit_code, layers(rig)) == (0, before)
    assert outcomes(rig.set({"fix_interval": 0.2})) == {"fix_interval": "verified"}


@pytest.mark.parametrize("generation", ["m8t", "f9t"])
def test_the_timing_preset_locks_the_pulse_to_the_second(generation):
    rig = fast(generation)
    if generation == "m8t":
        preset(rig, PULSE, bytes([layers(rig)["ram"][PULSE][28] & ~0x22]), at=28)
    else:
        preset(rig, 0x10050008, 0), preset(rig, 0x1005000A, 0)
    assert rig.cli("profile", "apply", "SOURCE", "preset:timing", "--baud", 115200).exit_code == 0
    assert (rig.simulator.values[0x10050008], rig.simulator.values[0x1005000A]) == (1, 1)


def test_a_new_form_of_the_first_pulse_leaves_the_second_as_it_is():
    rig = fast("f9t")
    for key, value in {0x10050012: 1, 0x4005000E: 250_000, 0x4005000F: 0}.items():
        preset(rig, key, value)
    before = layers(rig)
    assert rig.set({"pps_period": 0.000000125, "pps_length": 0.00000005}).exit_code == 0
    ram = layers(rig)["ram"]
    duty = struct.unpack("<d", ram[0x5005002D].to_bytes(8, "little"))
    assert (ram[0x20050023], ram[0x40050027], ram[0x20050030], duty) == (1, 4, 0, (40,))
    assert (undo_last(rig).exit_code, layers(rig)) == (0, before)
    preset(rig, 0x4005000E, 3_000_000)
    with pytest.raises(InputError, match="second time pulse"):
        rig.set({"pps_period": 0.000000125, "pps_length": 0.00000005})


@pytest.mark.parametrize(
    ("generation", "presets", "change"),
    [
        ("m8", [(PULSE, struct.pack("<3I", 250_000, 10**6, 50_000), 8)], {"pps_only_locked": True}),
        ("m9", [(0x40050002, 250_000), (0x40050004, 50_000)], {"pps_only_locked": True}),
        ("m10", [(0x20D00001, 1)], {"power_mode": "full"}),
        ("m8", [(POWER, b"\x04", 1)], {"power_mode": "save"}),
        ("m9", [(0x30210001, 100), (0x30210002, 10)], {"fix_interval": 0.35}),
        ("m8", [(GNSS, b"\x02\0\0", 20)], {"constellations": ["gps", "galileo", "glonass"]}),
        ("f9", [], {"fixed_position": "50,-1,60"}),
    ],
    ids=str,
)
def test_undo_writes_back_the_same_bytes(generation, presets, change):
    rig = fast(generation)
    for each in presets:
        preset(rig, *each)
    before = layers(rig)
    assert (rig.set(change).exit_code, layers(rig) != before) == (0, True)
    assert (undo_last(rig).exit_code, layers(rig)) == (0, before)


def test_a_factory_restart_looks_first_at_the_speed_that_the_unit_names():
    rig = fast("m10")
    rig.simulator.store.layers["default"][0x40520001] = 9600
    assert outcomes(act(rig, "restart", mode="factory")) == {"restart": "observed"}
    assert (rig.wire.baud, rig.simulator.input_shut) == (9600, False)
    assert frame("068b 00070000 01005240") in b"".join(rig.wire.written)


def test_another_makers_chip_is_named_and_left_alone():
    rig = Rig("ublox", clone="other_version")
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["firmware"][:8]) == ("nmea", "T3,RomFw")
    assert "no u-blox chip" in rig.cli("get", "SOURCE", "--model", "ublox").stderr
    assert commands(rig) == []


def test_the_newer_platforms_are_set_and_read():
    rig = fast("m10")
    assert rig.set({"platform": "rail"}).exit_code == 0
    assert (rig.simulator.values[0x20110021], values(rig)["platform"]) == (13, "rail")


@pytest.mark.parametrize(
    "line",
    [
        "RAM\u00a0CFG-RATE-MEAS\u00a00xc8",
        "RAM CFG-RATE-MEAS=200",
        "Flash 0x30210001 200  # five a second",
        "CFG-RATE-MEAS 200",
        "cfg_rate_meas = 0200",
    ],
)
def test_a_line_of_a_key_list_is_read_however_it_is_typed(line):
    text = f"[del]\n[set]\nRAM CFG-NAVSPG-INFIL_MINELEV 0x0a\n{line}\n"
    assert maker_file.read(text.encode()).settings == {"fix_interval": 0.2, "elevation_mask": 10}


@pytest.mark.parametrize(
    ("line", "told"),
    [("CFG-RATE-MEAS 70000", "0 to 65535"), ("RAM CFG-RATE-MEAS", "not a key with one value")],
)
def test_a_line_that_cannot_be_read_is_named(line, told):
    with pytest.raises(InputError, match=f"Line 3.*{told}"):
        maker_file.read(f"[set]\nRAM CFG-NAVSPG-DYNMODEL 2\n{line}\n".encode())
