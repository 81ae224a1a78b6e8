"""Changing a u-blox: the bytes, their order, and what is said when it goes wrong."""

import pytest

from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.ublox.firmware import read_version
from gpsconsole.receivers.families.ublox.sections import readings_of
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE, duty_bits
from gpsconsole.receivers.kit.settings import Position
from tests.receivers.ublox.units import commands, fast, frame, undo_last, values
from tests.rig import Rig, outcomes


def version(software, hardware, *lines):
    fields = [software.encode().ljust(30, b"\0"), hardware.encode().ljust(10, b"\0")]
    return read_version(b"".join(fields + [line.encode().ljust(30, b"\0") for line in lines]))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (("6.02 (36023)", "00040007", "6.02 (36023)"), (6, 12, False, "u-blox 6", "")),
        (("1.00", "00070000", "PROTVER 14.00", "MOD NEO-7P-0"), (7, 14, False, "NEO-7P-0", "")),
        (
            ("ROM", "00080000", "FWVER=SPG 3.01", "PROTVER=18.00"),
            (8, 18, False, "u-blox M8", "SPG"),
        ),
        (
            ("EXT", "00080000", "FWVER=TIM 1.12", "PROTVER=23.01"),
            (8, 23.01, False, "u-blox M8", "TIM"),
        ),
        (("EXT", "00190000", "PROTVER=27.50", "MOD=ZED-F9P"), (9, 27.5, True, "ZED-F9P", "")),
        (("EXT", "000B0000", "PROTVER=50.02", "MOD=\x1b[2J"), (20, 50.02, True, "\\x1b[2J", "")),
        (("", "", "PROTVER=soon"), (6, 12, False, "u-blox 6", "")),
    ],
)
def test_what_mon_ver_tells(texts, expected):
    told = version(*texts)
    assert (told.generation, told.protocol, told.uses_keys, told.product, told.purpose) == expected


@pytest.mark.parametrize(
    ("generation", "typed", "expected"),
    [
        # The host's bytes in satpulse's recordings m10-049, m8-speed and m8t-tmode.
        ("m10", {"platform": "static"}, "068a 00010000 21001120 02"),
        ("m8", {"baud": 230400}, "0600 01000000 c0080000 00840300 0700 0300 00000000"),
        ("m8t", {"rate.tim_tp": 1}, "0601 0d01 01"),
        ("m8", {"fix_interval": 0.2}, "0608 c800 0100 0100"),
        ("m9", {"rate.zda": 5}, "068a 00010000 d9009120 05"),
        ("m9", {"cable_delay": -2}, "068a 00010000 01000530 feff"),
        ("m9", {"nmea_version": "2.3"}, "068a 00010000 01009320 17"),
    ],
)
def test_the_bytes_of_a_change(generation, typed, expected):
    rig = fast(generation)
    assert rig.set(typed).exit_code == 0
    assert commands(rig) == [expected.replace(" ", "")]


def test_on_usb_the_rates_are_that_ports_and_there_is_no_speed():
    rig = Rig("ublox", generation="f9", port="usb")
    assert rig.set({"rate.zda": 1, "fix_interval": 0.05, "rate.rxm_rawx": 0.05}).exit_code == 0
    assert "db009120" in commands(rig)[1]
    with pytest.raises(InputError, match="does not offer baud"):
        rig.set({"baud": 9600})


def test_a_masked_message_names_only_the_field_that_is_meant():
    rig = fast()
    rig.set({"elevation_mask": 12, "signal_mask": 20})
    navigation, expert = commands(rig)
    assert (navigation[:8], expert[:4], expert[8:20]) == ("06240200", "0623", "080000000000")


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_the_speed_rises_first_and_falls_last(generation):
    rig = Rig("ublox", generation=generation, baud=9600, output="ubx")
    order = []

    def note(plan):
        order.append([step.keys[0] for step in plan.steps])

    up = {"rate.gga": 0.1, "fix_interval": 0.1, "baud": 115200}
    assert rig.set(up, on_plan=note).exit_code == 0
    assert rig.set({"baud": 9600, "rate.gga": 0, "fix_interval": 1}, on_plan=note).exit_code == 0
    assert order == [["baud", "fix_interval", "rate.gga"], ["fix_interval", "rate.gga", "baud"]]
    assert (rig.simulator.dropped, rig.simulator.harm) == (0, [])


def test_an_interval_that_overloads_the_line_is_refused():
    rig = Rig("ublox")
    with pytest.raises(InputError, match="bytes a second"):
        rig.set({"fix_interval": 0.2})
    assert commands(rig) == []


@pytest.mark.parametrize("generation", ["6", "m8", "m8p", "m9", "f9", "m10"])
def test_the_budget_is_near_what_the_unit_sends(generation):
    rig = fast(generation, output="both")

    async def work(session):
        await apply(session, {"rate.zda": 1})
        await rig.clock.sleep(7)
        sent = session.line.health.bytes_per_second(rig.clock.now())
        return session.load(session.known_values()).needed / sent

    assert 0.95 < rig.run(work) < 1.6


def test_a_rate_must_fit_the_interval():
    with pytest.raises(InputError, match="multiple of the fix interval"):
        fast().set({"rate.gga": 0.5})


@pytest.mark.parametrize("generation", ["m8", "m9"])
@pytest.mark.parametrize("ack_gap", [0, 0.2, 1.2])
def test_a_polls_ack_never_passes_for_a_writes(generation, ack_gap):
    rig = fast(generation, refuse="elevation_mask", ack_gap=ack_gap)
    (result,) = rig.set({"elevation_mask": 20}).results
    assert (result.outcome, "NAK" in result.reason) == ("rejected", True)


@pytest.mark.parametrize("speed_ack", ["whole", "garbled", "lost", "old"])
def test_a_new_speed_is_followed_whatever_becomes_of_its_ack(speed_ack):
    rig = Rig("ublox", speed_ack=speed_ack)
    assert outcomes(rig.set({"baud": 57600})) == {"baud": "verified"}
    assert (rig.simulator.baud, rig.simulator.wrong_speed_bytes) == (57600, 0)


@pytest.mark.parametrize(
    ("generation", "wanted", "why"),
    [
        ("7", "gps,glonass", "either gps"),
        ("m8", "gps,glonass,galileo,beidou", "at most 3"),
        ("m8", "gps,glonass,beidou", "glonass and beidou"),
        ("m10", "gps,glonass,beidou", "B1C"),
        ("m10", "galileo,qzss", "qzss needs gps"),
    ],
)
def test_a_refused_combination_is_explained(generation, wanted, why):
    rig = fast(generation)
    before = rig.truth
    (result,) = rig.set({"constellations": wanted}).results
    assert (result.outcome, why in result.reason, rig.truth) == ("rejected", True, before)


@pytest.mark.parametrize("generation", ["m8", "f9"])
def test_the_restart_of_tracking_is_waited_out(generation):
    rig = fast(generation, restart_deaf=1.9)
    report = rig.set({"constellations": "gps", "rate.zda": 1})
    assert outcomes(report) == {"constellations": "verified", "rate.zda": "verified"}


def test_a_unit_that_saves_power_is_woken_before_each_command():
    rig = fast(awake=1.5)
    assert "may miss commands" in " ".join(rig.set({"power_mode": "save"}).notes)
    rig.clock.run(rig.clock.sleep(20))
    assert rig.set({"constellations": "gps", "rate.zda": 1, "power_mode": "save"}).exit_code == 0


@pytest.mark.parametrize("generation", ["6t", "m8t", "m8p", "f9", "f9t"])
def test_a_fixed_position_is_proved_and_undone_to_the_bit(generation):
    rig = fast(generation)
    before = dict(rig.simulator.store.layers["ram"])
    with pytest.raises(InputError, match="needs a position"):
        rig.set({"time_mode": "fixed"})
    report = rig.set({"time_mode": "fixed", "fixed_position": "50.796412345,-1.107712345,59.1234"})
    assert report.exit_code == 0
    assert rig.truth["fixed_position"] == pytest.approx((50.7964123, -1.1077123, 59.1234), rel=2e-4)
    assert undo_last(rig).exit_code == 0
    assert rig.simulator.store.layers["ram"] == before


@pytest.mark.parametrize("grid_m", [0, 0.001, 0.01])
def test_a_position_on_the_grid_stays_there(grid_m):
    kind = Position(grid_m)
    for n in range(-90, 91, 5):
        once = kind.parse(f"{n * 0.999991},{n * 1.9999},{(n + 90) * 47.31}")
        assert kind.parse(once) == once


def test_a_pulse_in_hertz_and_duty_keeps_that_form_where_it_can():
    items = {"TP-PULSE_DEF": 1, "TP-PULSE_LENGTH_DEF": 0, "TP-USE_LOCKED_TP1": 1}
    items |= {"TP-FREQ_TP1": 1, "TP-FREQ_LOCK_TP1": 10_000_000}
    items |= {"TP-DUTY_TP1": 0, "TP-DUTY_LOCK_TP1": duty_bits(50)}
    shown = {key: each.value for key, each in readings_of(items).items()}
    assert shown == {"pps_period": 1e-7, "pps_length": 5e-8, "pps_only_locked": True}
    assert PULSE.encode({"pps_period": 2e-7}, items) == {
        "TP-FREQ_LOCK_TP1": 5_000_000,
        "TP-DUTY_LOCK_TP1": duty_bits(25),
    }
    slow = PULSE.encode({"pps_period": 10, "pps_length": 0.5}, items)
    assert (slow["TP-PULSE_DEF"], slow["TP-PERIOD_LOCK_TP1"]) == (0, 10_000_000)
    with pytest.raises(InputError, match="less than pps_period"):
        PULSE.encode({"pps_length": 1}, items)


@pytest.mark.parametrize("generation", ["m8", "m10"])
def test_undo_restores_every_bit(generation):
    rig = fast(generation)
    before = dict(rig.simulator.store.layers["ram"])
    typed = {"pps_period": 2, "pps_length": 0.25, "pps_only_locked": False, "fix_interval": 0.5}
    typed |= {"constellations": "gps", "nmea_output": False, "rate.nav_pvt": 1, "baud": 57600}
    assert rig.set(typed).exit_code == undo_last(rig).exit_code == 0
    assert rig.simulator.store.layers["ram"] == before


def test_an_unknown_code_is_said_and_blocks_no_neighbour():
    rig = fast()
    ram = rig.simulator.store.layers["ram"]
    pulse = bytearray(ram[0x31, 0])
    pulse[29] |= 0x07
    ram[0x31, 0] = bytes(pulse)
    assert values(rig)["pps_time_grid"] is None
    assert rig.set({"cable_delay": 70}).exit_code == 0
    assert commands(rig) == ["0631" + (pulse[:4] + b"\x46" + pulse[5:]).hex()]


def test_the_poll_for_the_version_is_the_recorded_one():
    rig = fast()
    values(rig)
    assert rig.wire.written[0] == frame("0a04") == bytes.fromhex("b5620a0400000e34")
    assert commands(rig) == []


@pytest.mark.parametrize("generation", ["7", "m8", "m9"])
def test_a_unit_that_overflows_its_line_can_be_put_right(generation):
    rig = Rig("ublox", generation=generation, baud=9600, interval=0.4)
    rig.clock.run(rig.clock.sleep(30))
    rig.wire.catch_up()
    assert rig.simulator.dropped
    rig.set({"fix_interval": 2})
    assert rig.truth["fix_interval"] == 2


def test_a_position_of_zeros_is_refused():
    with pytest.raises(InputError, match="means no position"):
        fast("f9t").set({"fixed_position": "0,-0.0,0", "time_mode": "fixed"})


def test_our_polls_do_not_overflow_the_factorys_line():
    rig = Rig("ublox")
    assert (None in values(rig).values(), rig.simulator.dropped) == (False, 0)
