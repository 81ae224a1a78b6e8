"""What is particular to a CASIC. The literal bytes are from satpulse's recordings."""

import asyncio
from datetime import UTC, datetime

import pytest

from gpsconsole.control.actions import prepare_action, raw_command, raw_danger, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.receivers.families.casic import protocol
from tests.rig import Rig, outcomes


def writes(rig):
    return [data.hex() for data in rig.wire.written if data[:2] == b"\xba\xce" and data[2]]


def act(rig, name, **typed):
    async def work(session):
        return await run_action(session, name, await prepare_action(session, name, typed))

    return rig.run(work)


@pytest.mark.parametrize(
    ("change", "sent"),
    [
        ({"rate.gsv": 0}, "bace040006014e03000052030601"),
        ({"baud": 19200}, "bace08000600ffffc008004b0000074bc708"),
        ({"elevation_mask": 10}, "bace2c00060740" + "00" * 10 + "0a" + "00" * 32 + "6c000611"),
        (
            {"constellations": "gps,beidou,glonass"},
            "bace2c0006070001" + "00" * 11 + "07" + "00" * 30 + "2c080607",
        ),
    ],
)
def test_commands_are_those_that_real_units_took(change, sent):
    rig = Rig("casic", baud=115200)
    assert rig.set(change).exit_code == 0
    assert writes(rig) == [sent]


@pytest.mark.parametrize("sentences", ["none", "gga,rmc"])
@pytest.mark.parametrize("switches", [{}, {"versions": "none"}, {"baud": 57600}], ids=str)
def test_it_is_never_taken_for_a_ublox_although_it_naks_a_ubx_poll(sentences, switches):
    rig = Rig("casic", sentences=sentences, **switches)

    async def work(session):
        return session.model.name, session.identity.doubt

    assert rig.run(work, model=None, baud=None) == ("casic", "")


@pytest.mark.parametrize("phase", [0, 0.3, 0.6, 1.2])
@pytest.mark.parametrize("switches", [{"baud": 4800}, {"systems": 7}], ids=str)
def test_it_is_named_on_a_line_that_its_output_overflows(switches, phase):
    rig = Rig("casic", **switches)
    rig.clock.run(rig.clock.sleep(60 + phase))

    async def work(session):
        return session.model.name

    assert rig.run(work, model=None, baud=None) == "casic"


def test_naming_it_a_ublox_changes_nothing():
    rig = Rig("casic")
    before = rig.truth
    assert rig.cli("set", "SOURCE", "--model", "ublox", "elevation_mask=20").exit_code != 0
    assert rig.truth == before


@pytest.mark.parametrize("switches", [{"firmware": "unknown"}, {"versions": "none"}], ids=str)
def test_firmware_that_we_do_not_know_is_only_watched(switches):
    rig = Rig("casic", **switches)

    async def work(session):
        for attempt in (
            apply(session, {"elevation_mask": 20}),
            prepare_action(session, "restart", {}),
        ):
            with pytest.raises(GpsConsoleError):
                await attempt
        await rig.clock.sleep(2)
        return session.status.facts["Support"].text, session.feed.latest.fix

    support, fix = rig.run(work)
    assert ("only watched" in support, fix) == (True, "3d")
    assert (writes(rig), rig.simulator.harm) == ([], [])


def test_a_save_is_proved_by_a_load_and_outlasts_the_power():
    rig = Rig("casic")
    report = rig.set({"baud": 115200, "fix_interval": 0.2, "rate.gsv": 1}, save=True)
    assert (outcomes(report)["save"], report.exit_code) == ("verified", 0)
    running = rig.truth
    rig.power_cycle()
    assert (rig.truth, running["signal_mask"]) == (running, 8)


@pytest.mark.parametrize("load_sets_speed", ["on", "off"])
def test_a_save_that_is_only_acknowledged_fails_and_the_running_settings_stay(load_sets_speed):
    rig = Rig("casic", saves="off", load_sets_speed=load_sets_speed)
    rig.set({"pps_offset": 0.25, "rate.gsv": 0})
    wanted = {**rig.truth, "baud": 115200}
    assert outcomes(rig.set({"baud": 115200}, save=True))["save"] == "mismatch"
    assert rig.truth == wanted


def test_a_load_that_is_only_acknowledged_proves_nothing():
    rig = Rig("casic", saves="off")
    load, write = protocol.encode("CFG-CFG", 0xFFFF, protocol.LOAD), rig.wire.write
    rig.wire.write = lambda data: write(protocol.encode("CFG-CFG", 0, 2) if data == load else data)
    assert outcomes(rig.set({"elevation_mask": 20}, save=True))["save"] == "unconfirmed"
    assert (rig.truth["elevation_mask"], rig.truth["signal_mask"]) == (20, 8)


def test_a_time_source_that_the_save_leaves_out_is_told_and_stays_in_force():
    rig = Rig("casic")
    assert outcomes(rig.set({"pps_time_grid": "beidou"}, save=True))["save"] == "mismatch"
    result = rig.cli("set", "SOURCE", "elevation_mask=9", "--save")
    assert (result.exit_code, rig.truth["pps_time_grid"]) == (0, "beidou")
    assert "left out pps_time_grid" in result.output


def test_an_interruption_of_a_failing_save_leaves_the_running_settings():
    change, whole = {"elevation_mask": 20}, Rig("casic", saves="off", sentences="rmc")
    whole.set(change, save=True)
    saved_at = whole.wire.written.index(protocol.encode("CFG-CFG", 0xFFFF, protocol.SAVE))

    async def interrupt(session, rig, at_write):
        task = asyncio.create_task(apply(session, change, save=True))
        with session.line.sent.calling(lambda data: len(rig.sent) == at_write and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)

    for at_write in range(saved_at + 1, len(whole.sent), 2):
        rig = Rig("casic", saves="off", sentences="rmc")
        rig.run(lambda session, rig=rig, n=at_write: interrupt(session, rig, n))
        assert rig.truth == whole.truth


def test_a_fast_output_is_refused_at_9600_and_follows_a_higher_speed():
    rig = Rig("casic")
    with pytest.raises(InputError, match="raise baud"):
        rig.set({"fix_interval": 0.1})
    assert rig.set({"fix_interval": 0.1, "baud": 115200, "rate.gsv": 0.5}).exit_code == 0
    assert [each[8:12] for each in writes(rig)] == ["0600", "0601", "0604"]


def test_a_line_that_three_constellations_overflow_can_be_relieved():
    rig = Rig("casic", systems=7)
    rig.clock.run(rig.clock.sleep(60))
    assert outcomes(rig.set({"rate.gsv": 0})) == {"rate.gsv": "verified"}


def test_the_time_stamps_have_the_last_word_on_the_interval():
    rig = Rig("casic", baud=115200, fastest=200)
    (result,) = rig.set({"fix_interval": 0.1}).results
    assert (result.outcome, result.actual) == ("mismatch", 0.2)


def test_one_refused_setting_does_not_spoil_the_others_of_its_message():
    rig = Rig("casic", glonass="refused", baud=115200)
    report = rig.set({"constellations": "gps,glonass", "elevation_mask": 12})
    assert outcomes(report) == {"constellations": "rejected", "elevation_mask": "verified"}


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"pps_length": 2}, "less than pps_period"),
        ({"fix_interval": 0.3}, "0.25"),
        ({"rate.rmc": 0}, "seem dead"),
    ],
)
def test_what_cannot_work_is_not_sent(change, told):
    rig = Rig("casic", sentences="rmc")
    with pytest.raises(InputError, match=told):
        rig.set(change)
    assert writes(rig) == []


def test_a_factory_restart_is_followed_and_undone():
    rig = Rig("casic")
    rig.set({"baud": 57600, "elevation_mask": 12, "pps_mode": "always"}, save=True)
    before = rig.truth
    result = rig.cli("run", "SOURCE", "restart", "mode=factory", "--yes")
    assert (result.exit_code, rig.truth["baud"], rig.wire.baud) == (0, 9600, 9600)
    assert (rig.cli("undo", "SOURCE").exit_code, rig.truth) == (0, before)


def test_a_restart_that_drops_an_unsaved_speed_is_followed():
    rig = Rig("casic", restart_keeps="off")
    rig.set({"baud": 38400})
    report = act(rig, "restart", mode="hot")
    assert (outcomes(report), rig.wire.baud) == ({"restart": "observed"}, 9600)


def test_a_restart_that_is_ignored_is_not_claimed():
    assert outcomes(act(Rig("casic", restarts="off"), "restart")) == {"restart": "unconfirmed"}


def test_a_seed_gives_the_position_and_the_time():
    rig = Rig("casic", start="cold")
    report = act(rig, "seed", lat=-33.5, lon=151.25, time="2025-03-14T10:15:00Z")
    assert rig.simulator.seeded_position[:2] == pytest.approx((-33.5, 151.25))
    late_s = (rig.simulator.seeded_time - datetime(2025, 3, 14, 10, 15, tzinfo=UTC)).total_seconds()
    assert 0 <= late_s < 1
    assert outcomes(report)["position"] == "unconfirmed"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("PCAS20", "upgrade"),
        ("PCAS12,60", "sleep"),
        ("PCAS10,3", "every setting"),
        ("PCAS10,8", "radio"),
        ("PCAS01,5", "do not follow"),
        ("PCAS00", "without proof"),
        ("PCAS03,0,0,0,0,0,0,0,0,0,0,,,0,0", "seems dead"),
        ("CASIC-CFG-PRT FF 30 C0 08 80 25 00 00", "lock us out"),
        ("casic-cfg-cfg ffff0000", "saved settings"),
        ("CASIC-CFG-RST FF 01 01 02", "almanac"),
    ],
)
def test_a_dangerous_raw_command_is_warned_of(text, told):
    assert told in raw_danger(raw_command(text))


@pytest.mark.parametrize(
    "text",
    ["PCAS06,0", "PCAS10,0", "PCAS03,0,0,0,0,1", "CASIC-CFG-PRT", "CASIC-CFG-RST 00000100"],
)
def test_its_harmless_neighbour_is_not(text):
    assert raw_danger(raw_command(text)) == ""


def test_a_message_is_polled_by_name_and_a_nak_is_told():
    assert raw_command("CASIC-CFG-NAVX").hex() == "bace0000060700000607"
    with pytest.raises(InputError, match="multiple of four"):
        raw_command("CASIC-CFG-RATE e8 03")
    assert "refused" in Rig("casic").cli("send", "SOURCE", "CASIC-CFG-MSG 0a04ffff").output


@pytest.mark.parametrize(
    ("model", "switches", "pulse"),
    [
        ("casic", {"binary": "on", "baud": 115200, "interval": 200}, {"pps_mode": "fix"}),
        ("mediatek", {}, {"pps_mode": "3d"}),
        ("garmin", {"unit": "18x"}, {"pps": True, "pps_auto_off": True}),
    ],
)
def test_the_timing_preset_gives_a_locked_pulse_and_only_the_time_sentences(model, switches, pulse):
    rig = Rig(model, **switches)
    result = rig.cli("profile", "apply", "SOURCE", "preset:timing", "--yes")
    assert result.exit_code == (4 if model == "mediatek" else 0)  # its pulse cannot be read back
    truth = rig.truth
    on = {key[5:] for key, seconds in truth.items() if key.startswith("rate.") and seconds}
    assert on - {"ant", "pgrmt"} == {"rmc", "gga"} | ({"zda"} if model != "garmin" else set())
    assert truth.items() >= {"fix_interval": 1, "rate.rmc": 1, "pps_length": 0.1, **pulse}.items()
