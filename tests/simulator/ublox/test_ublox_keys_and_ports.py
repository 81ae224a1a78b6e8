"""The simulated u-blox's whole set of keys, and the settings of each port."""

import subprocess
import sys

import pytest

from tests.simulator.ublox.host import (
    ACK,
    BBR,
    FLASH,
    NAK,
    RAM,
    Host,
    cfg_cfg,
    frame,
    keys_in,
    names,
    reset,
    ubx_frames,
    valset,
)


def test_pyubx2_is_imported_only_when_a_key_without_effect_is_touched():
    script = """
import sys
from datetime import UTC, datetime
from gpsconsole.receivers.simulators import make_simulator
unit = make_simulator("ublox", {"generation": "f9"}, datetime.now(UTC))
for command in sys.argv[1:]:
    unit.receive(bytes.fromhex(command), unit.baud)
    unit.advance(unit.now + 2, unit.baud)
    print(unit.settings()["fix_interval"], "pyubx2" in sys.modules)
"""
    commands = (valset(RATE_MEAS=2000).hex(), valset(ODO_USE_ODO=1).hex())
    done = subprocess.run(
        [sys.executable, "-c", script, *commands], capture_output=True, check=True
    )
    assert done.stdout.split() == b"2 False 2 True".split()


@pytest.mark.parametrize("generation", ["m9", "f9", "f9t", "m10", "f10", "f10t", "x20"])
def test_every_product_has_many_keys_and_their_arrival_changes_no_setting(generation):
    host = Host(generation, port="usb")
    before = host.unit.settings()
    keys = keys_in(*host.every_key())
    unnamed = sum(name.startswith("0x") for name in keys)
    assert 800 < len(keys) < 1600
    assert 0.3 < unnamed / len(keys) < 0.55
    assert host.valset(NMEA_MAXSVS=8) == ACK
    assert host.unit.settings() == host.unit.saved_settings() == before


def test_a_key_without_effect_lives_in_every_layer():
    host = Host("f9")
    for layer, gain in ((FLASH, 3), (BBR, 2), (RAM, 1)):
        assert host.valset(layer, ODO_COGLPGAIN=gain) == ACK
    assert [host.valget(n, "ODO_COGLPGAIN")["ODO_COGLPGAIN"] for n in (0, 1, 2, 7)] == [1, 2, 3, 76]
    host.write(reset(), wait=1)
    assert host.valget(0, "ODO_COGLPGAIN") == {"ODO_COGLPGAIN": 2}
    host.write(cfg_cfg(clear=0x1F1F) + reset(), wait=1)
    assert host.valget(0, "ODO_COGLPGAIN") == {"ODO_COGLPGAIN": 76}


def test_a_save_of_everything_stores_the_keys_that_nobody_touched():
    host = Host("m9", port="usb")
    host.write(cfg_cfg(save=0x1F1F))
    assert keys_in(*host.every_key(layer=2)) == keys_in(*host.every_key(layer=0))


@pytest.mark.parametrize(("how", "last"), [("nak", "0500"), ("empty", "068b")])
def test_the_keys_may_fill_their_last_page(how, last):
    *full, beyond = Host("m10", port="usb", last_page=how).every_key()
    assert (len(full), beyond[2:4].hex(), keys_in(beyond)) == (16, last, {})


def test_an_f10t_has_the_signal_keys_of_a_real_one():
    """The reply is in satpulse's f10t-noop.jsonl. That unit's owner had switched GPS L5 on."""
    real = bytes.fromhex(
        "b562068b770001000000010031100104003110010500311000070031100109003110010d003110000f00311001"
        "1200311001170031100118003110001d003110001f003110012000311000210031100122003110012400311001"
        "2500311000260031100028003110010100321001020032100003003210000400321000a8b7"
    )
    host = Host("f10t")
    host.valset(SIGNAL_HEALTH_L5=1)
    assert next(ubx_frames(host.write(frame("068b", "00000000ffff3110ffff3210")))) == real


def test_an_x20_has_only_the_second_pulse_and_names_the_port_only_in_mon_comms():
    host = Host("x20", port="uart2")
    assert host.valset(TP_TP1_ENA=0) == host.send("0600") == NAK
    assert host.valset(TP_PERIOD_LOCK_TP2=250_000, TP_POL_TP2=0) == ACK
    wanted = {"pps": True, "pps_period": 0.25, "pps_polarity": "falling", "pps_length": 0.1}
    assert wanted.items() <= host.unit.settings().items()
    comms = host.poll("0a36")
    assert (comms.outputPort, comms.portId_02) == (3, 0x200)


PORT_CHANGES = [
    ("f9", "uart2.baud", 57600, valset(UART2_BAUDRATE=57600)),
    ("f9", "uart2.rate.rtcm_1077", 5, valset(MSGOUT_RTCM_3X_TYPE1077_UART2=5)),
    ("f9", "uart2.ubx_output", True, valset(UART2OUTPROT_UBX=1)),
    ("f9", "spi.rtcm_output", False, valset(SPIOUTPROT_RTCM3X=0)),
    ("m10", "i2c.nmea_input", False, valset(I2CINPROT_NMEA=0)),
    ("m8", "uart1.baud", 38400, frame("0600", "01000000c008000000960000 07000300 00000000")),
    ("m8", "i2c.rate.gga", 4, frame("0601", "f000 040101000100")),
    ("m8p", "uart1.rtcm_input", False, frame("0600", "01000000c008000080250000 07002300 00000000")),
    ("7", "i2c.nmea_output", False, frame("0600", "0000000084000000 00000000 07000100 00000000")),
]


@pytest.mark.parametrize(
    ("generation", "name", "value", "command"), PORT_CHANGES, ids=[each[1] for each in PORT_CHANGES]
)
def test_a_write_to_another_port_changes_that_setting_alone(generation, name, value, command):
    def after(**faults):
        host = Host(generation, port="usb", **faults)
        before = host.unit.settings()
        replies = names(host.ask(command))
        assert (host.unit.harm, host.unit.saved_settings()[name]) == ([], before[name])
        return replies, dict(host.unit.settings().items() - before.items())

    assert after() == (ACK, {name: value})
    assert after(ignore=frozenset({name})) == (ACK, {})
    assert after(refuse=frozenset({name})) == (NAK, {})


def test_the_hosts_port_has_both_names_and_clamp_takes_a_ports():
    host = Host("f9", clamp=frozenset({"uart2.baud"}))
    host.valset(UART2_BAUDRATE=115200, UART1INPROT_RTCM3X=0, MSGOUT_UBX_NAV_SIG_UART1=3)
    wanted = {"uart2.baud": 57600, "uart1.baud": 115200, "baud": 115200, "usb.rtcm_input": True}
    wanted |= {"rtcm_input": False, "uart1.rtcm_input": False}
    wanted |= {"rate.nav_sig": 3, "uart1.rate.nav_sig": 3}
    assert wanted.items() <= host.unit.settings().items()
    assert not {"usb.baud", "i2c.baud"} & host.unit.settings().keys()


def test_each_uart_has_its_own_load():
    host = Host("f9", port="usb")
    host.valset(UART2_BAUDRATE=4800, MSGOUT_UBX_NAV_SIG_UART2=1)
    assert not host.unit.overflows(host.unit.values, 2)  # its UBX output is still off
    host.valset(UART2OUTPROT_UBX=1)
    assert [host.unit.overflows(host.unit.values, port) for port in (1, 2)] == [False, True]
