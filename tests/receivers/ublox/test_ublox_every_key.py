"""The maker's own keys, the keys of each port, and the wildcard."""

import json
import subprocess
import sys

import pytest

from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import InputError
from tests.receivers.ublox.units import (
    GENERATIONS,
    commands,
    fast,
    frame,
    frames_in,
    undo_last,
    values,
)
from tests.rig import Rig, outcomes

KNOWN = ("--model", "ublox", "--baud", "115200")
UART2_BAUD, HIGH_PRECISION, FIXED_LAT = 0x40530001, 0x10930006, 0x40030009


def layer(rig, name="ram"):
    rig.wire.catch_up()
    return dict(rig.simulator.store.layers[name])


@pytest.mark.parametrize("typed", ["CFG-UART2-BAUDRATE", "cfg_uart2_baudrate", "0x40530001"])
def test_a_key_is_set_by_name_or_number_proved_and_undone(typed):
    rig = fast("f9")
    before = layer(rig)
    result = rig.cli("set", "SOURCE", f"{typed}=57600", "--json", *KNOWN)
    [only] = json.loads(result.stdout)["results"]
    assert (result.exit_code, only["outcome"], only["actual"]) == (0, "verified", 57600)
    assert layer(rig) == before | {UART2_BAUD: 57600}
    assert "57600" in rig.cli("get", "SOURCE", typed, *KNOWN).stdout
    assert (undo_last(rig).exit_code, layer(rig)) == (0, before)


@pytest.mark.parametrize(
    ("key", "typed", "number", "held"),
    [
        ("CFG-NMEA-HIGHPREC", "on", HIGH_PRECISION, 1),
        ("CFG-TMODE-LAT", "-507964000", FIXED_LAT, -507964000),
        ("CFG-SBAS-PRNSCANMASK", "0x3", 0x50360006, 3),
        ("CFG-NAVSPG-USRDAT_DX", "1.5", 0x40110064, 0x3FC00000),
    ],
)
def test_each_type_of_key_has_its_bytes(key, typed, number, held):
    rig = fast("f9")
    assert outcomes(rig.set({key: typed})) == {key: "verified"}
    size = {1: 1, 4: 4, 5: 8}[number >> 28]
    pair = number.to_bytes(4, "little") + held.to_bytes(size, "little", signed=held < 0)
    assert commands(rig) == ["068a00010000" + pair.hex()]


def test_a_saved_key_outlasts_a_power_cycle():
    rig = fast("f9")
    report = rig.set({"CFG-NMEA-HIGHPREC": True, "uart2.baud": 57600, "baud": 115200}, save=True)
    rig.power_cycle()
    assert (outcomes(report)["save"], layer(rig)[HIGH_PRECISION]) == ("verified", 1)
    assert rig.truth["uart2.baud"] == 57600


@pytest.mark.parametrize(
    ("key", "value", "why"),
    [
        ("CFG-UART1INPROT-UBX", 0, "no longer answers"),
        ("uart1.ubx_output", "off", "no longer answers"),
        ("CFG-UART1-ENABLED", 0, "cut us off"),
        ("CFG-UART1-PARITY", 1, "cut us off"),
        ("CFG-UART1-BAUDRATE", 12345, "could not follow"),
        ("CFG-SEC-CFG_LOCK", 1, "locks"),
        ("CFG-HW-ANT_CFG_PWRDOWN", 1, "damage"),
        ("CFG-USB-VENDOR_ID", 1, "USB identity"),
        ("0x20a70fff", 1, "No public list"),
        ("CFG-UART2-BAUDRAT", 1, "CFG-UART2-BAUDRATE"),
    ],
)
def test_a_key_that_could_do_harm_is_refused_even_with_consent(key, value, why):
    rig = fast("f9")
    result = rig.cli("set", "SOURCE", f"{key}={value}", "--yes", "--force", *KNOWN)
    assert (result.exit_code, commands(rig)) == (2, [])
    assert why in result.stderr


def test_a_key_that_moves_our_own_port_is_followed():
    rig = fast("f9")

    async def work(session):
        report = await apply(session, {"CFG-UART1-BAUDRATE": 230400})
        return outcomes(report), session.line.baud

    assert rig.run(work) == ({"CFG-UART1-BAUDRATE": "verified"}, 230400)


def test_two_names_for_one_value_may_not_contradict_each_other():
    with pytest.raises(InputError, match="contradicts"):
        fast("f9").set({"elevation_mask": 5, "CFG-NAVSPG-INFIL_MINELEV": 7})


@pytest.mark.parametrize(
    "key", ["CFG-MSGOUT-UBX_RXM_MEASX_UART1", "CFG-MSGOUT-UBX_NAV_SIG_UART1", "rate.nav_sig"]
)
def test_a_key_that_adds_output_counts_against_the_line(key):
    rig = Rig("ublox", generation="f9", baud=19200)
    rig.set({"rate.gsv": 2})
    with pytest.raises(InputError, match="line carries 1920"):
        rig.set({key: 1, "CFG-MSGOUT-UBX_NAV_ORB_UART1": 1})


@pytest.mark.parametrize("generation", GENERATIONS)
def test_another_port_is_set_and_ours_is_left_alone(generation):
    rig = fast(generation)
    other = "uart2" if "uart2.baud" in rig.truth else "i2c"
    wanted = {f"{other}.rate.zda": 2} | ({"uart2.baud": 57600} if other == "uart2" else {})
    before = rig.truth
    assert set(outcomes(rig.set(wanted)).values()) == {"verified"}
    assert rig.truth == before | wanted
    assert (undo_last(rig).exit_code, rig.truth) == (0, before)


@pytest.mark.parametrize("generation", ["m8p", "f9"])
def test_each_port_has_its_own_line_budget(generation):
    rig = fast(generation, port="usb")
    heavy = {"uart1.rate.rxm_rawx": 1, "uart1.rate.nav_sat": 1}
    with pytest.raises(InputError, match=r"uart1 carries 960.*raise uart1.baud"):
        rig.set(heavy | {"uart1.baud": 9600})
    assert rig.set(heavy | {"uart1.baud": 115200}).exit_code == 0


def test_a_port_that_the_unit_lacks_is_named():
    result = fast("m10").cli("set", "SOURCE", "usb.rate.gga=1", *KNOWN)
    assert (result.exit_code, "has no port usb" in result.stderr) == (2, True)


def test_a_late_reply_about_another_port_is_not_taken_for_ours():
    rig = fast("m8")
    values(rig)
    spi = frame("0600 0400000000320000000000000700070000000000")
    lied = []

    def answer_first(data):
        if b"\xb5\x62\x06\x00\x00\x00" in data and not lied:
            lied.append(rig.simulator._output.put(spi, 115200, rig.clock.now()))

    async def work(session):
        session.driver.offers = ""
        await session.identify()
        return session.model.port

    rig.wire.before_write = answer_first
    assert (rig.run(work), len(lied)) == ("uart1", 1)


@pytest.mark.parametrize("generation", ["7", "m8", "f9", "m10"])
def test_an_old_plotter_gets_only_the_sentences_and_the_talker_it_wants(generation):
    rig = fast(generation)
    words = ("rate.*=0", "rate.rmc=1", "talker=GP")
    assert rig.cli("set", "SOURCE", *words, *KNOWN).exit_code == 0

    async def listen(session):
        await rig.clock.sleep(4)
        return {each.name for each in session.line.health.rates(rig.clock.now())}

    assert rig.run(listen) == {"GPRMC"}


@pytest.mark.parametrize("model", ["gn80", "orion", "mediatek", "garmin"])
def test_the_wildcard_works_in_every_family(model):
    rig = Rig(model)
    assert rig.set({"rate.*": 0, "rate.gga": 1}).exit_code == 0
    assert {key for key, on in rig.truth.items() if key.startswith("rate.") and on} == {"rate.gga"}


@pytest.mark.parametrize("generation", ["f10", "f10t", "x20"])
def test_the_newest_units_are_named_and_have_a_pulse(generation):
    rig = fast(generation)
    assert generation[:3].upper() in rig.cli("run", "SOURCE", "status", *KNOWN).stdout
    assert outcomes(rig.set({"pps_length": 0.25})) == {"pps_length": "verified"}
    assert rig.truth["pps_length"] == 0.25


def test_an_x20_is_not_said_to_run_one_constellation():
    rig = fast("x20", refuse="constellations")
    [result] = rig.set({"constellations": "gps,galileo"}).results
    assert (result.outcome.value, "at most" in result.reason) == ("rejected", False)


@pytest.mark.parametrize("generation", ["m8t", "f9", "x20"])
def test_the_status_has_typed_values(generation):
    rig = fast(generation, jamming="warning", spoofing="warning")
    status = json.loads(rig.cli("run", "SOURCE", "status", "--json", *KNOWN).stdout)["status"]
    wanted = {"antenna": "ok", "jamming": "warning", "leap_seconds": 18, "utc_valid": True}
    assert status == wanted | {"spoofing": "warning", "survey": None}


@pytest.mark.parametrize("clone", ["old_chip", "no_flash"])
def test_signs_of_a_counterfeit_are_given_as_facts(clone):
    def facts(**switches):
        result = fast("m8", **switches).cli("run", "SOURCE", "status", "--json", *KNOWN)
        return json.loads(result.stdout)["facts"]

    assert "Unusual" not in facts()
    assert not {"fake", "counterfeit"} & {*facts(clone=clone)["Unusual"].lower().split()}


def test_watching_does_not_import_the_table_of_keys():
    program = (
        "import sys; from gpsconsole.cli.main import commands\n"
        "try: commands(['watch', 'sim://ublox?generation=f9', '--count', '1'])\n"
        "finally: print('pyubx2' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "False")


def test_after_a_quiet_spell_no_page_is_asked_for_twice():
    rig = fast("f9")

    async def work(session):
        await session.identify()
        await rig.clock.sleep(2 - rig.clock.now() % 1)
        rig.wire.written.clear()
        await session.driver.backup.keys(everything=False)

    rig.run(work)
    pages = [each for each in frames_in(b"".join(rig.wire.written)) if b"\xff\x0f" in each]
    assert (len(pages) > 30, len(pages)) == (True, len(set(pages)))


@pytest.mark.parametrize("generation", ["7", "m8", "f9"])
@pytest.mark.parametrize("key", ["uart1.nmea_output", "uart1.nmea_input"])
def test_a_protocol_of_our_port_is_proved_while_ubx_output_is_only_borrowed(generation, key):
    rig = Rig("ublox", generation=generation, baud=115200, ubx_output=False, output="nmea")
    result = rig.cli("set", "SOURCE", f"{key}=off", "--yes", *KNOWN)
    assert (result.exit_code, rig.simulator.harm) == (0, []), result.output
    assert rig.truth[key] is False
