"""Finding a u-blox, reaching an awkward one, its status, and its actions."""

import asyncio
import json
from contextlib import suppress

import pytest

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import SourceError
from gpsconsole.receivers.families.ublox.our_port import ubx_received
from gpsconsole.wire import rtcm
from tests.receivers.ublox.units import act, commands, fast, frames_in, values
from tests.rig import Rig, outcomes


async def identity(session):
    return session.identity


@pytest.mark.parametrize("output", ["nmea", "ubx"])
@pytest.mark.parametrize("baud", [9600, 115200])
def test_it_is_found_without_a_byte_at_a_wrong_speed(baud, output):
    rig = Rig("ublox", generation="m9", baud=baud, output=output, lacks="beidou,glonass")
    found = rig.run(identity, model=None, baud=None)
    assert (found.model, found.product, found.doubt) == ("ublox", "NEO-M9N", "")
    assert (rig.simulator.wrong_speed_bytes, commands(rig)) == (0, [])


@pytest.mark.parametrize("baud", [9600, 38400, 115200])
def test_the_detect_command_asks_only_for_the_name(baud):
    rig = Rig("ublox", baud=baud)
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["product"], found["firmware"]) == ("NEO-M8N-0", "SPG 3.01")
    assert found["serial"] == "6B86B273FF"
    assert {each[2:4].hex() for each in frames_in(b"".join(rig.wire.written))} == {"0a04", "2703"}


def test_the_detect_command_leaves_ubx_output_off():
    rig = Rig("ublox", ubx_output="off")
    assert json.loads(rig.cli("detect", "SOURCE", "--json").stdout)["model"] == "ublox"
    assert commands(rig) == []


@pytest.mark.parametrize("baud", [4800, 9600, 115200, 57600, 921600])
def test_a_silent_unit_is_found_before_its_input_shuts(baud):
    rig = Rig("ublox", baud=baud, output="none")
    assert rig.run(identity, model=None, baud=None).model == "ublox"


@pytest.mark.parametrize("every_s", [1, 2, 3, 5, 10])
@pytest.mark.parametrize("baud", [19200, 921600])
def test_a_base_station_that_sends_only_slow_corrections_is_found(baud, every_s):
    rig = Rig("ublox", generation="m8p", baud=baud, output="none", rx_shut="power")
    base = {"time_mode": "fixed", "fixed_position": "50,-1,60", "rate.rtcm_1005": every_s}
    assert rig.set(base).exit_code == 0
    for pause_s in (0.3, 1.4, 2.2):
        rig.clock.run(rig.clock.sleep(pause_s))
        assert rig.run(identity, baud=None).model == "ublox"
        assert (rig.wire.baud, rig.simulator.input_shut) == (baud, False)


def test_a_wrong_speed_that_the_user_gave_does_not_shut_its_input():
    rig = Rig("ublox")
    with pytest.raises(SourceError):
        rig.run(read_settings, baud=38400)
    assert rig.simulator.wrong_speed_bytes <= 16


@pytest.mark.parametrize("port", ["uart", "uart2", "usb"])
def test_without_cfg_prt_the_rates_are_still_set_on_our_own_port(port):
    """Both UARTs have the same speed, so that does not tell them apart."""
    rig = Rig("ublox", generation="m9", port=port, legacy_too=False)
    assert outcomes(rig.set({"rate.nav_posllh": 1})) == {"rate.nav_posllh": "verified"}
    assert rig.truth["rate.nav_posllh"] == 1


def test_the_counters_of_a_real_unit_name_the_port_that_was_polled():
    """MON-COMMS of a NEO-M9N on USB, whose UART1 sends and receives nothing."""
    uart = "00010000227b33000015" + "00" * 30
    usb = "00030000c49b050000180000243f000000070000e606" + "00" * 18
    assert ubx_received(bytes.fromhex("00020000000105ff" + uart + usb)) == {1: 0, 3: 1766}


def test_polls_stop_when_it_restarts_at_another_speed_between_two_batches():
    for after_s in (0.004, 0.008, 0.012, 0.016, 0.02):
        rig = Rig("ublox", generation="m8", rx_shut="power")
        rig.set({"baud": 921600})

        async def work(session, rig=rig, after_s=after_s):
            await session.identify()
            rig.clock.call_later(after_s, rig.power_cycle)
            before = len(rig.wire.written)
            with suppress(SourceError):
                await read_settings(session)
            return rig.wire.written[before:]

        rig.run(work)
        assert not rig.simulator.input_shut, after_s


@pytest.mark.parametrize("output", ["nmea", "none"])
def test_status_polls_stop_when_it_restarts_at_another_speed(output):
    rig = Rig("ublox", generation="m8", rx_shut="power", output=output)
    rig.set({"baud": 115200})

    async def work(session):
        await session.identify()
        rig.power_cycle()
        for _ in range(60):
            await rig.clock.sleep(1)
            if session.driver.polling.due:
                await session.driver.polling.poll()

    rig.run(work)
    assert not rig.simulator.input_shut


@pytest.mark.parametrize("clone", ["mute", "nak", "no_version"])
def test_a_clone_that_gives_no_version_is_only_watched(clone):
    rig = Rig("ublox", clone=clone, output="both", baud=38400)
    assert rig.run(identity, model=None, baud=None).model == "nmea"
    with pytest.raises(SourceError):
        rig.run(read_settings)
    assert commands(rig) == []


def facts_after_a_while(rig):
    async def work(session):
        await session.identify()
        polling = asyncio.create_task(keep_connected(session))
        await rig.clock.sleep(8)
        polling.cancel()
        return {fact.label: fact for fact in session.status.facts.values()}

    return rig.run(work)


@pytest.mark.parametrize("generation", ["6", "m8", "f9", "m10"])
def test_the_facts_warn_where_a_warning_is_due(generation):
    sound = facts_after_a_while(fast(generation))
    assert {"Product", "Firmware", "Port", "Time to first fix"} <= sound.keys()
    assert ("Serial" in sound) == (generation != "6")
    assert (sound["Antenna"].text, any(each.warning for each in sound.values())) == ("ok", False)
    bad = facts_after_a_while(fast(generation, antenna="short", jamming="critical"))
    assert {label for label, fact in bad.items() if fact.warning} == {"Antenna", "Jamming"}


@pytest.mark.parametrize("generation", ["m8t", "m8p", "f9", "f9t"])
def test_a_survey_shows_its_progress_and_can_begin_again(generation):
    rig = fast(generation)
    assert outcomes(act(rig, "survey")) == {"survey": "mismatch"}
    assert commands(rig) == []
    rig.set({"time_mode": "survey", "survey_duration": 20, "survey_accuracy": 5})
    assert facts_after_a_while(rig)["Survey"].text.startswith("running for")
    rig.clock.run(rig.clock.sleep(20))
    assert facts_after_a_while(rig)["Survey"].text.startswith("done")
    assert outcomes(act(rig, "survey")) == {"survey": "observed"}
    assert facts_after_a_while(rig)["Survey"].text.startswith("running for")


@pytest.mark.parametrize("generation", ["6", "m8", "m10"])
@pytest.mark.parametrize(("mode", "payload"), [("hot", "0000"), ("warm", "0100"), ("cold", "ffff")])
def test_a_restart_is_seen_and_keeps_the_settings(generation, mode, payload):
    rig = fast(generation, setup="unsaved")
    report = act(rig, "restart", mode=mode)
    assert (outcomes(report), report.lost) == ({"restart": "observed"}, {})
    assert commands(rig) == [f"0604{payload}0200"]


def test_a_restart_that_loses_the_speed_is_followed_and_reported():
    report = act(fast(setup="unsaved", gnss_reset_keeps="off"), "restart", mode="hot")
    assert (outcomes(report), report.lost) == ({"restart": "observed"}, {"baud": 115200})


def test_an_ignored_restart_is_not_reported_as_done():
    assert outcomes(act(fast(clone="no_reset"), "restart", mode="cold")) == {
        "restart": "unconfirmed"
    }


@pytest.mark.parametrize("generation", ["7", "m8", "m9"])
def test_a_factory_restart_is_followed_to_the_factorys_speed(generation):
    rig = fast(generation)
    rig.set({"elevation_mask": 20}, save=True)
    report = act(rig, "restart", mode="factory")
    assert outcomes(report) == {"restart": "observed"}
    assert report.lost == {"elevation_mask": 20, "baud": 115200}
    assert rig.simulator.saved_settings() == Rig("ublox", generation=generation).truth


def test_a_usb_port_that_a_reset_takes_away_is_opened_again():
    rig = Rig("ublox", generation="f9", port="usb")

    def drop():
        rig.clock.call_later(0, rig.wire.unplug)
        rig.clock.call_later(2, rig.wire.plug_in)

    async def work(session):
        rig.simulator.on_usb_drop = drop
        job = await prepare_action(session, "restart", {"mode": "factory"})
        return await run_action(session, "restart", job)

    assert (outcomes(rig.run(work)), rig.simulator.usb_drops) == ({"restart": "observed"}, 1)
    assert values(rig)["rate.gga"] == 1


@pytest.mark.parametrize("generation", ["6", "m8", "m10"])
def test_a_seed_is_confirmed_only_as_far_as_the_unit_shows_it(generation):
    report = act(fast(generation, start="cold"), "seed", lat=50.9, lon=-1.1, altitude=60)
    assert outcomes(report) == {"position": "unconfirmed", "time": "observed"}


def test_detect_names_the_unit():
    found = json.loads(Rig("ublox", generation="f9t").cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["product"], len(found["serial"])) == ("ublox", "ZED-F9T", 10)


def test_a_base_station_that_sends_only_rtcm_is_found():
    rig = fast("f9")
    assert rig.set({"rate.rtcm_1077": 1, "nmea_output": False}).exit_code == 0
    assert rig.run(identity, model=None, baud=None).product == "ZED-F9P"


@pytest.mark.parametrize("output", ["nmea", "ubx"])
def test_a_unit_that_fills_its_line_is_found_at_the_first_try(output):
    rig = Rig("ublox", generation="m9", baud=9600, output=output)
    rig.clock.run(rig.clock.sleep(2.6))
    assert (rig.run(identity, model=None, baud=None).model, rig.clock.now() < 9) == ("ublox", True)


@pytest.mark.parametrize(("generation", "warned"), [("f9", False), ("m10", True)])
def test_corrections_are_forwarded_with_a_warning_where_they_are_useless(
    generation, warned, tmp_path
):
    message, rig = rtcm.encode(bytes.fromhex("3ed0") + bytes(17)), fast(generation)
    (tmp_path / "base.rtcm").write_bytes(message * 3)
    result = rig.cli("corrections", "SOURCE", tmp_path / "base.rtcm")
    assert b"".join(rig.wire.written).count(message) == 3
    assert ("no RTCM 3 input" in result.stderr) == warned
