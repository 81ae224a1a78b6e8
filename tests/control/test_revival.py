"""The signs of a dead backup battery, what is kept for it, and the cure on every family."""

import json
import shutil
from pathlib import Path

import pytest

from gpsconsole.control import revival
from gpsconsole.control.actions import await_first_fix
from gpsconsole.control.almanac import keeping, transfer
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings import changes
from gpsconsole.storage import last_known
from tests.virtual_clock import VirtualClock

SAMPLE = Path(__file__).parents[1] / "data" / "console" / "last-known-v1.json"


def on(source, work):
    clock = VirtualClock()

    async def run():
        async with Session(source, clock=clock) as session:
            await session.detect()
            await session.line.pause(3)
            return await work(session)

    return clock.run(run())


async def download(session):
    await transfer.download(session, None)


async def signs(session):
    await revival.look_for_losses(session)
    return revival.signs_of_lost_memory(session)


async def cure(session):
    prepared = await revival.prepare_revival(session)
    report = await revival.revive(session, prepared)
    assert not report.failed
    return prepared, await await_first_fix(session), session.line.transport.device.settings()


async def wait_unhelped(session):
    session.feed.time_first_fix()
    return await await_first_fix(session)


@pytest.mark.parametrize("source", ["sim://gn80?start=cold", "sim://ublox?start=cold"])
def test_an_almanac_from_any_unit_shortens_the_wait(source):
    on("sim://ublox", download)
    assert on(source, signs)
    prepared, first_fix_s, _ = on(source, cure)
    assert len(prepared.almanac.source.almanac.orbits) == 31
    assert prepared.place == {"lat": 50.8, "lon": -1.11}
    assert first_fix_s < on(source, wait_unhelped)


def test_a_zodiac_gets_back_the_settings_that_cannot_be_read_unasked():
    async def yesterday(session):
        await changes.apply(session, {"elevation_mask": 12})
        keeping.keep(session)

    on("sim://zodiac", yesterday)
    prepared, first_fix_s, settings = on("sim://zodiac?start=cold", cure)
    assert prepared.place
    assert "documents no almanac transfer" in prepared.left_out[0]
    assert round(settings["elevation_mask"]) == 12
    assert first_fix_s


@pytest.mark.parametrize(
    "source", ["sim://gn80", "sim://gn80?start=warm&rollover=on", "sim://ublox?start=hot"]
)
def test_a_unit_that_kept_its_memory_shows_no_signs(source):
    assert on(source, signs) == []


def test_what_a_simulator_gave_is_private_and_kept_from_real_receivers():
    on("sim://gn80", download)
    assert last_known.load(simulated=True).almanacs.keys() == {"gn80"}
    assert last_known.load(simulated=False) == last_known.LastKnown()
    assert last_known.path_of(simulated=True).parent.stat().st_mode & 0o077 == 0


def test_format_1_opens_and_a_later_one_is_left_alone():
    path = last_known.path_of(simulated=True)
    path.parent.mkdir(parents=True)
    shutil.copy(SAMPLE, path)
    prepared = on("sim://gn80?start=cold", revival.prepare_revival)
    assert (prepared.almanac.size, prepared.place["lat"]) == ("31 satellites", 50.8)
    path.write_text('{"version": 2}')
    on("sim://gn80", download)
    assert json.loads(path.read_text()) == {"version": 2}
    assert "A later gpsconsole" in on("sim://gn80?start=cold", revival.prepare_revival).left_out[0]
    path.write_text('{"version": 1, "position": [')
    on("sim://gn80", download)
    assert last_known.load(simulated=True).position == (50.8, -1.11)


def test_without_a_known_position_it_says_that_the_next_fix_is_kept():
    prepared = on("sim://zodiac?start=cold", revival.prepare_revival)
    assert (prepared.place, prepared.sends_time) == ({}, True)
    assert "The next fix is kept for the next time." in prepared.left_out[-1]
