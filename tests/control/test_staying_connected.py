import asyncio

import pytest

from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.undo import restore_lost
from tests.rig import Rig, outcomes
from tests.talker import Talker


def kept(rig, work):
    """Runs `work` while the session is kept connected, and returns the notices."""
    notices = []

    async def run(session):
        session.notices.add(lambda notice: notices.append(notice.text))
        keeper = asyncio.create_task(keep_connected(session))
        await work(session)
        assert keeper.cancel()

    rig.run(run)
    return notices


def test_silence_makes_the_fix_stale_within_three_cycles():
    rig = Rig("gn80")

    async def work(session):
        await rig.clock.sleep(5)
        assert not session.feed.stale
        rig.simulator.tick = lambda: None
        await rig.clock.sleep(3)
        assert session.feed.stale

    rig.run(work)


@pytest.mark.parametrize("silent_s", [3, 20])
def test_a_silence_puts_the_readings_in_doubt_and_the_next_unit_is_read_afresh(silent_s):
    rig = Rig("gn80")

    async def work(session):
        await apply(session, {"elevation_mask": 25})
        await rig.clock.sleep(5)
        rig.wire.device = Talker(b"", 4800)
        await rig.clock.sleep(silent_s)
        rig.wire.device = Rig("gn80").simulator
        rig.wire.device.advance(rig.clock.now(), 4800)
        rig.wire.catch_up()
        await rig.clock.sleep(1.2)
        assert "elevation_mask" not in session.readings
        await rig.clock.sleep(20)
        assert session.known_values()["elevation_mask"] == 5
        assert session.lost_settings == {"elevation_mask": 25}

    kept(rig, work)


def test_a_receiver_whose_output_has_stopped_is_doubted_once_and_can_then_be_read():
    rig = Rig("orion")

    async def work(session):
        await rig.clock.sleep(5)
        rig.simulator.tick = lambda: None
        await rig.clock.sleep(5)
        await read_settings(session, ["start_2d"])
        await rig.clock.sleep(60)
        assert "start_2d" in session.readings

    assert kept(rig, work) == []


@pytest.mark.parametrize("from_profile", [False, True])
def test_a_furuno_that_is_held_to_2d_shows_so_and_its_altitude_can_be_proved(
    from_profile, tmp_path
):
    rig, profile = Rig("gn80"), tmp_path / "boat.toml"
    profile.write_text("[settings]\npdop_threshold = 0\naltitude_2d = 3.5\n")
    if from_profile:
        result = rig.cli("profile", "apply", "SOURCE", profile)
    else:
        rig.set({"pdop_threshold": 0})
        result = rig.cli("set", "SOURCE", "altitude_2d=3.5")
    assert (result.exit_code, rig.truth["altitude_2d"]) == (0, 3.5)

    async def work(session):
        await read_settings(session, ["pdop_threshold"])
        await rig.clock.sleep(3)
        return session.feed.latest

    latest = rig.run(work)
    assert (latest.fix, latest.pdop, latest.hdop > 0) == ("2d", None, True)
    rig.cli("profile", "save", "SOURCE", profile)
    assert "\naltitude_2d = 3.5" in profile.read_text()


def test_after_an_unplug_it_reconnects_and_shows_what_was_lost():
    rig = Rig("fv18")

    async def work(session):
        await apply(session, {"signal_mask": 30, "elevation_mask": 20})
        rig.wire.unplug()
        assert session.feed.stale
        await rig.clock.sleep(30)
        rig.power_cycle()
        rig.wire.plug_in()
        await rig.clock.sleep(25)
        assert (session.feed.stale, session.lost_settings) == (False, {"signal_mask": 30})
        await restore_lost(session, session.lost_settings)
        assert (session.lost_settings, rig.truth["signal_mask"]) == ({}, 30)

    notices = kept(rig, work)
    assert "gone away" in notices[0]
    assert any("signal_mask was 30 dB-Hz, is 1 dB-Hz" in text for text in notices)


@pytest.mark.parametrize("model", ["gn80", "zodiac", "orion"])
def test_a_restart_is_noticed_and_the_first_fix_timed(model):
    rig = Rig(model)

    async def work(session):
        await rig.clock.sleep(15)
        rig.power_cycle()
        await rig.clock.sleep(60)
        assert 2 < session.feed.first_fix_s < 50

    assert kept(rig, work) == ["The receiver restarted."]


def test_a_receiver_that_restarts_at_another_speed_is_followed():
    rig = Rig("zodiac", baud=19200, protocol="binary", straps="nmea-rom")

    async def work(session):
        await read_settings(session, ["baud", "protocol"])
        rig.power_cycle()
        await rig.clock.sleep(40)
        assert session.lost_settings == {"baud": 19200, "protocol": "binary"}

    assert "The receiver is now at 4800 baud." in kept(rig, work)


@pytest.mark.parametrize(("at_s", "outcome"), [(0.1, "no-reply"), (1.9, "unconfirmed")])
def test_a_change_in_flight_ends_with_an_honest_outcome(at_s, outcome):
    rig = Rig("gn80")

    async def work(session):
        rig.clock.call_later(at_s, rig.wire.unplug)
        return await apply(session, {"elevation_mask": 15})

    assert outcomes(rig.run(work)) == {"elevation_mask": outcome}
    assert any("GPset" in line for line in rig.sent) == (outcome == "unconfirmed")


def test_a_trip_that_an_unplug_cut_short_is_finished_after_the_reconnection():
    rig = Rig("zodiac")

    async def work(session):
        await session.identify()
        with session.line.sent.calling(lambda data: data[0] == 0xFF and rig.wire.unplug()):
            assert (await apply(session, {"elevation_mask": 15})).problems
        assert rig.truth["protocol"] == "binary"
        rig.wire.plug_in()
        await rig.clock.sleep(30)

    kept(rig, work)
    assert rig.truth["protocol"] == "nmea"


def test_a_live_date_1024_weeks_early_is_corrected_beside_the_one_sent():
    line = Rig("gn80", rollover=1).cli("watch", "SOURCE", "--json", "--count", 1).stdout
    assert '"date": "2005-07-29"' in line
    assert '"date_corrected": "2025-03-14"' in line


@pytest.mark.parametrize(("read_only", "directions"), [(False, True), (True, False)])
def test_a_zodiacs_directions_are_asked_for_and_never_shown_old(read_only, directions):
    rig = Rig("zodiac", protocol="binary")
    plain_updated = rig.simulator.schedule.updated

    async def work(session):
        keeper = asyncio.create_task(keep_connected(session))
        await rig.clock.sleep(30)
        assert session.feed.latest.satellites[0].azimuth is not None
        rig.simulator.schedule.updated = lambda *names: "1003" in names or plain_updated(*names)
        await rig.clock.sleep(620)
        assert keeper.cancel()
        return session.feed.latest.satellites[0].azimuth is not None

    assert rig.run(work, read_only=read_only) == directions


@pytest.mark.parametrize("unplugged", [True, False])
@pytest.mark.parametrize(
    ("old", "new", "switches"),
    [("zodiac", "orion", {}), ("orion", "gn80", {}), ("gn80", "zodiac", {"protocol": "binary"})],
)
def test_another_receiver_on_the_same_cable_is_noticed(old, new, switches, unplugged):
    rig = Rig(old)

    async def work(session):
        keeper = asyncio.create_task(keep_connected(session))
        await rig.clock.sleep(5)
        rig.wire.unplug() if unplugged else setattr(rig.wire, "device", Talker(b"", 4800))
        await rig.clock.sleep(10)
        rig.wire.device = Rig(new, **switches).simulator
        rig.wire.device.advance(rig.clock.now(), 4800)
        rig.wire.plug_in()
        rig.wire.catch_up()
        await rig.clock.sleep(25)
        assert keeper.cancel()
        return session.model.name, session.feed.latest.altitude_hae

    assert rig.run(work, model=None, baud=None) == (new, pytest.approx(59, abs=8))


def test_the_next_unit_is_announced_once_even_if_other_work_meets_it_first():
    rig = Rig("ublox", generation="f9")

    async def work(session):
        await read_settings(session, ["elevation_mask"])
        await rig.clock.sleep(5)
        rig.wire.device = Talker(b"", 38400)
        await rig.clock.sleep(5)
        rig.wire.device = Rig("ublox", generation="f9", seed=2).simulator
        rig.wire.device.advance(rig.clock.now(), 38400)
        await read_settings(session, ["elevation_mask"])
        await rig.clock.sleep(20)

    assert kept(rig, work) == ["Another receiver is on the line now: u-blox ZED-F9P."]


def test_a_receiver_that_has_hung_is_not_said_to_talk():
    rig = Rig("gn80")

    async def work(session):
        await rig.clock.sleep(3)
        rig.wire.device = Talker(b"", 4800)
        return await apply(session, {"elevation_mask": 25})

    assert "has gone silent" in " ".join(rig.run(work).notes)
