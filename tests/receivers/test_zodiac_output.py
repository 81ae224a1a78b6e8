"""A Zodiac's output: what a visit to binary mode or an interruption leaves, undo, the budget."""

import asyncio
import json
import os
from dataclasses import replace
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.receivers.families.zodiac.simulator.configuration import Log
from tests.rig import Rig, outcomes

AFTER_SWITCH = ["kept", "default", "none"]


def unit(rates=None, **switches):
    """A receiver whose rates were set by someone else."""
    rig = Rig("zodiac", **switches)
    config = rig.simulator.config
    logs = {name: Log(bool(rate), interval=rate or 1) for name, rate in (rates or {}).items()}
    rig.simulator.config = replace(config, logs={**config.logs, **logs})
    rig.clock.run(rig.clock.sleep(5))  # past the first output of the slow ones
    return rig


def read_mask(rig):
    """Returns the warnings and errors."""
    notices = []

    async def work(session):
        session.notices.add(notices.append)
        assert (await read_settings(session, ["elevation_mask"]))["elevation_mask"].value == 5

    rig.run(work)
    return [notice.text for notice in notices if notice.severity != "information"]


@pytest.mark.parametrize("after_switch", AFTER_SWITCH)
@pytest.mark.parametrize(
    ("rates", "switches"),
    [
        ({"GSV": 30}, {}),
        ({"GSV": 60, "ZCH": 0, "GGA": 13}, {}),
        ({"GGA": 0, "GSA": 0, "GSV": 0, "ZCH": 0, "RMC": 20}, {}),
        ({"VTG": 45}, {"firmware": "later", "answers_rid": 0}),
        ({"VTG": 0}, {"firmware": "later"}),
        ({"GGA": 30}, {"start": "cold", "gga_without_fix": "empty"}),
    ],
    ids=str,
)
def test_a_read_leaves_slow_and_silent_sentences_as_they_were(after_switch, rates, switches):
    rig = unit(rates, after_switch=after_switch, **switches)
    before = rig.truth
    assert (read_mask(rig), rig.truth) == ([], before)


@pytest.mark.parametrize("switches", [{}, {"firmware": "later"}, {"answers_rid": 0}], ids=str)
def test_the_usual_output_needs_no_long_wait(switches):
    rig = Rig("zodiac", **switches)
    read_mask(rig)
    assert rig.clock.now() < 30


def test_a_second_visit_does_not_wait_for_the_same_silence():
    rig = unit({"ZCH": 0})

    async def work(session):
        await read_settings(session, ["platform"])
        started = rig.clock.now()
        await read_settings(session, ["platform"])
        return rig.clock.now() - started

    assert rig.run(work) < 20


@pytest.mark.parametrize("after_switch", AFTER_SWITCH)
@pytest.mark.parametrize(
    ("name", "switches"), [("GSV", {"noise": 0.05}), ("ZCH", {"baud": 2400})], ids=str
)
def test_a_silence_on_a_noisy_or_full_line_is_not_written_back_and_is_named(
    after_switch, name, switches
):
    rig = unit({name: 0}, after_switch=after_switch, **switches)
    assert any(warning.startswith(f"{name} could not be timed") for warning in read_mask(rig))
    assert not any(f"ILOG,{name}" in command for command in rig.sent)


@pytest.mark.parametrize("after_switch", AFTER_SWITCH)
def test_no_rate_is_written_for_a_withheld_gga_and_the_user_is_told(after_switch):
    rig = unit(after_switch=after_switch, start="cold")
    (warning,) = read_mask(rig)
    assert ("GGA could not be timed" in warning, rig.truth["rate.gga"]) == (True, 1)
    assert not any("ILOG,GGA,A,T" in command for command in rig.sent)


def test_a_slow_rate_that_the_receiver_does_not_take_back_is_reported():
    rig = unit({"GSV": 30}, after_switch="default", ignore="rate.gsv")
    assert read_mask(rig) == ["The output is not as it was before. Set rate.gsv=30."]


def test_an_interrupted_visit_sets_a_slow_rate_again_without_waiting_for_proof():
    rig, ended = unit({"GSV": 60}, after_switch="none"), []

    async def work(session):
        def cancel_at_the_switch(data):
            if b"IPRO" in data:
                ended.append(rig.clock.now())
                task.cancel()

        session.line.sent.add(cancel_at_the_switch)
        task = asyncio.create_task(read_settings(session, ["datum"]))
        await asyncio.gather(task, return_exceptions=True)

    rig.run(work)
    assert (rig.truth["rate.gsv"], rig.clock.now() - ended[0] < 45) == (60, True)


def test_a_slow_rate_of_1003_is_told_from_updates_by_its_repeats():
    rig = unit({"1003": 20}, protocol="binary")
    assert outcomes(rig.set({"rate.1003": 20})) == {"rate.1003": "unchanged"}


def test_undo_restores_a_slow_rate():
    rig = unit({"GSV": 30})
    assert rig.set({"rate.gsv": 5}).exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth["rate.gsv"]) == (0, 30)


@pytest.mark.parametrize("after_switch", AFTER_SWITCH)
def test_undoing_a_change_of_protocol_restores_the_sentences(after_switch):
    rig = unit({"GSV": 30, "ZCH": 0, "RMC": 2}, after_switch=after_switch)
    before = rig.truth
    assert rig.set({"protocol": "binary"}).exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth) == (0, before)


def test_undo_puts_1003_back_on_update_if_an_update_was_seen():
    rig = Rig("zodiac", protocol="binary")
    assert rig.set({"rate.1003": 2}).exit_code == 0
    result = rig.cli("undo", "SOURCE")
    assert (rig.truth["rate.1003"], result.exit_code) == ("update", 4)


def test_1003_stays_if_it_may_have_been_off():
    rig = unit({"1003": 0}, protocol="binary")
    assert rig.set({"rate.1003": 2}).exit_code == 0
    result = rig.cli("undo", "SOURCE")
    assert (rig.truth["rate.1003"], result.exit_code) == (2, 4)
    assert "Not restored" in result.stdout


def test_an_ignored_return_to_updates_is_a_mismatch():
    rig = unit({"1003": 2}, protocol="binary", ignore="rate.1003")
    assert outcomes(rig.set({"rate.1003": "update"})) == {"rate.1003": "mismatch"}


def test_evenly_spaced_writes_to_the_eeprom_are_not_a_rate():
    rig = Rig("zodiac", protocol="binary", ignore="rate.1135")
    rig.simulator.eeprom.almanacs.clear()  # it now stores one a second
    assert outcomes(rig.set({"rate.1135": 1})) == {"rate.1135": "unconfirmed"}


def test_status_messages_at_a_rate_disturb_neither_reads_nor_the_watch_for_restarts():
    rig = Rig("zodiac", protocol="binary")
    rates = {"rate.1011": 2, "rate.1012": 3, "rate.1130": 1, "rate.1136": 5}

    async def work(session):
        assert (await apply(session, {**rates, "platform": "air"})).exit_code == 0
        await rig.clock.sleep(20)
        assert session.status.restarted_at < 0
        rig.power_cycle()
        await rig.clock.sleep(5)
        assert session.status.restarted_at > 0

    rig.run(work)
    assert rates.items() <= rig.truth.items()


@pytest.mark.parametrize("seconds", [0, 2, 3, 5, 10])
@pytest.mark.parametrize("phase", [0, 1])
def test_a_rate_is_proved_on_a_line_that_is_nearly_full_every_other_second(seconds, phase):
    rig = Rig("zodiac", firmware="later")
    rig.clock.run(rig.clock.sleep(phase))
    assert outcomes(rig.set({"rate.vtg": seconds})) == {"rate.vtg": "observed"}


def test_vtg_is_offered_only_where_the_firmware_has_it():
    later = Rig("zodiac", firmware="later")
    assert (later.cli("set", "SOURCE", "rate.vtg=3").exit_code, later.truth["rate.vtg"]) == (0, 3)
    early = Rig("zodiac").cli("set", "SOURCE", "rate.vtg=3")
    assert (early.exit_code, "firmware" in early.stderr) == (2, True)


@pytest.mark.parametrize("named", [(), ("--model", "zodiac", "--baud", 4800)], ids=str)
@pytest.mark.parametrize("phase", [0, 0.3, 0.7, 1.1, 1.6])
def test_a_speed_too_low_for_the_output_is_refused_however_it_was_found(named, phase):
    rig = Rig("zodiac")
    rig.clock.run(rig.clock.sleep(phase))
    result = rig.cli("set", "SOURCE", "baud=2400", *named)
    assert (result.exit_code, rig.truth["baud"]) == (2, 4800)
    assert "needs 361 bytes a second, and the line carries 240" in result.stderr


@pytest.mark.parametrize(
    ("switches", "change", "load"),
    [
        ({}, "rate.gsv=0", "269 of 480"),
        ({}, "framing=8E2", "361 of 400"),
        ({"protocol": "binary"}, "rate.1002=0", "110 of 960"),
    ],
)
def test_a_plan_counts_the_messages_that_it_leaves_alone(switches, change, load):
    assert load in Rig("zodiac", **switches).cli("set", "SOURCE", change, "--dry-run").stdout


def test_the_budget_does_not_wait_long_for_messages_that_do_not_come():
    rig = Rig("zodiac", protocol="binary")
    assert (rig.set({"baud": 19200}).exit_code, rig.clock.now() < 15) == (0, True)


def interrupt(rig, work, after_s, times=1):
    """Returns whether the work was still running, and the notices."""
    notices = []

    async def run(session):
        session.notices.add(notices.append)
        task = asyncio.create_task(work(session))
        await rig.clock.sleep(after_s)
        running = task.cancel()
        for _ in range(times - 1):
            await rig.clock.sleep(0.05)
            task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        if times == 1:
            await rig.clock.sleep(3)
            assert await session.driver.conversation.is_there()
        return running

    # An earlier receiver's history would make this one's first reads wait.
    with TemporaryDirectory() as home, patch.dict(os.environ, GPSCONSOLE_HOME=home):
        running = rig.run(run)
    return running, " ".join(each.text for each in notices if each.severity == "error")


def moments(step_s):
    return (2 + step_s * n for n in range(200))


async def cold_restart(session):
    await run_action(session, "restart", await prepare_action(session, "restart", {"mode": "cold"}))


@pytest.mark.parametrize(
    ("work", "may_change"),
    [
        (lambda session: read_settings(session, ["datum"]), ()),
        (lambda session: apply(session, {"baud": 9600, "framing": "8O1"}), ("baud", "framing")),
        (lambda session: apply(session, {"held_altitude": False}), ("held_altitude",)),
        (cold_restart, ()),
    ],
    ids=["read", "port", "1221", "restart"],
)
def test_one_interruption_at_any_moment_leaves_it_as_it_was_and_answering(work, may_change):
    switches = {"firmware": "later", "jamming_inverted": 1, "gga_without_fix": "empty"}
    for count, after_s in enumerate(moments(1.7)):
        rig = unit({"GSA": 2, "GSV": 3}, after_switch="none", **switches)
        rig.simulator.eeprom.contents = rig.simulator.config
        before = rig.truth
        running, errors = interrupt(rig, work, after_s)
        changed = {key for key, value in rig.truth.items() if value != before.get(key)}
        assert (changed - {*may_change}, errors) == (set(), ""), after_s
        assert not rig.simulator.config.jamming_bit, after_s
        if not running:
            assert count > 6
            return
    pytest.fail("The work never ended.")


def test_an_interrupted_change_of_protocol_never_leaves_it_silent():
    seen = set()
    for after_s in (4, 5, 5.5, 6, 6.5, 7, 8, 9, 10):
        rig = Rig("zodiac", after_switch="none")
        interrupt(rig, lambda s: apply(s, {"protocol": "binary", "rate.1000": 2}), after_s)
        seen.add(protocol := rig.truth["protocol"])
        assert rig.truth["rate.1000" if protocol == "binary" else "rate.rmc"], after_s
    assert seen == {"nmea", "binary"}


def test_repeated_interruptions_give_up_and_say_how_the_receiver_was_left():
    told = set()
    for after_s in range(4, 24):
        rig = unit({"GSV": 3}, after_switch="none")
        before = rig.truth
        _, errors = interrupt(rig, lambda s: apply(s, {"baud": 9600}), after_s, times=3)
        rig.clock.run(rig.clock.sleep(2))
        if rig.truth["protocol"] == "binary":
            assert "binary mode" in errors, after_s
        if rig.truth not in (before, before | {"baud": 9600}):
            assert "rate.gsv=3" in errors, after_s
        told |= {words for words in ("binary mode", "9600 baud", "The output") if words in errors}
    assert len(told) == 3


def test_a_receiver_that_does_not_come_back_is_reported_with_the_cure():
    rig = Rig("zodiac")

    def stop_switching(plan):
        rig.simulator.switches = replace(rig.simulator.switches, ignore=frozenset(["protocol"]))

    report = rig.set({"platform": "air"}, on_plan=stop_switching)
    assert (report.exit_code, rig.truth["protocol"]) == (1, "binary")
    assert "Set protocol=nmea rate.gga=1" in report.problems[0]


def test_a_saved_profile_leaves_out_what_could_not_be_proved_again(tmp_path):
    rig = Rig("zodiac", protocol="binary")
    assert rig.cli("profile", "save", "SOURCE", tmp_path / "a.toml").exit_code == 0
    result = rig.cli("profile", "apply", "SOURCE", tmp_path / "a.toml", "--json")
    assert {each["outcome"] for each in json.loads(result.stdout)["results"]} == {"unchanged"}
