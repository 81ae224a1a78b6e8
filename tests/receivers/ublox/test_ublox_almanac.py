"""Almanacs into and out of each kind of u-blox."""

import asyncio
import json
from pathlib import Path

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.almanac.contents import EraRule
from gpsconsole.receivers.families.ublox.almanac import DATABASE, MGA
from tests.receivers.ublox.units import commands, fast

YUMA = Path(__file__).parents[2] / "data" / "almanac" / "made-up.alm"


def upload(rig, path):
    result = rig.cli("almanac", "upload", "SOURCE", path, "--json", "--yes")
    return json.loads(result.stdout)["results"][0]


def orbits(rig):
    return {prn: page.orbit() for prn, page in rig.simulator.aiding.almanac.items()}


@pytest.mark.parametrize("generation", ["6", "m8"])
def test_aid_alm_goes_in_and_comes_out_the_same(generation, tmp_path):
    first, second = fast(generation, start="cold"), fast("m9", start="cold")
    assert upload(first, YUMA)["outcome"] == "verified"
    assert first.cli("almanac", "download", "SOURCE", tmp_path / "a").exit_code == 0
    upload(second, tmp_path / "a")
    assert len(orbits(first)) > 20
    assert [to_integers(o)._replace(week=0) for o in orbits(second).values()] == [
        to_integers(o)._replace(week=0) for o in orbits(first).values()
    ]


def test_satellites_that_were_not_taken_are_named():
    result = upload(fast(start="cold", drops="3,7"), YUMA)
    assert (result["outcome"], "3, 7" in result["reason"]) == ("mismatch", True)


def test_mga_begins_with_the_time_and_leaves_acknowledgements_off():
    rig = fast("m10", start="cold")
    before = dict(rig.simulator.store.layers["ram"])
    result = upload(rig, YUMA)
    assert (result["outcome"], "not read back" in result["reason"]) == ("verified", True)
    kinds = [each[:6] for each in commands(rig)]
    assert (kinds[:3], kinds[-1]) == (["068a00", "134010", "130002"], "068a00")
    assert (len(orbits(rig)), rig.simulator.store.layers["ram"]) == (len(kinds) - 3, before)


def test_the_database_goes_only_into_the_same_product(tmp_path):
    source, target, path = fast("m9"), fast("m9", start="cold"), tmp_path / "backup"
    before = dict(source.simulator.store.layers["ram"])
    assert source.cli("almanac", "download", "SOURCE", path).exit_code == 0
    assert source.simulator.store.layers["ram"] == before
    assert target.cli("almanac", "download", "SOURCE", tmp_path / "none").exit_code == 1
    assert upload(target, path)["outcome"] == "verified"
    assert orbits(target) == orbits(source) != {}
    assert fast("m10").cli("almanac", "upload", "SOURCE", path).exit_code == 2


def test_an_interrupted_download_switches_acknowledgements_off_again():
    rig = fast("m9")
    before = dict(rig.simulator.store.layers["ram"])

    async def download(session):
        async with session.working():
            await session.driver.almanac.download()

    async def work(session):
        task = asyncio.create_task(download(session))
        with session.line.sent.calling(lambda data: data[2:4] == b"\x13\x80" and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)
        return task.cancelled()

    assert (rig.run(work), rig.simulator.store.layers["ram"]) == (True, before)


@pytest.mark.parametrize("generation", ["7", "m9"])
def test_a_quick_start_fixes_sooner(generation, tmp_path):
    fast().cli("almanac", "download", "SOURCE", tmp_path / "now")
    words = ("SOURCE", tmp_path / "now", "--lat", 50.8, "--lon", -1.1, "--json")
    quick = fast(generation, start="cold").cli("almanac", "quick-start", *words)
    assert json.loads(quick.stdout)["first_fix_s"] < 30  # 150 s without


def test_real_mga_almanacs_are_written_back_byte_for_byte(shared):
    folder = shared / "exchanges" / "ublox"
    dump = MGA.find((folder / "assistnow.ubx").read_bytes())
    almanac = MGA.decode(dump, EraRule(fast().clock.utc()))
    assert (len(almanac.orbits), MGA.encode(almanac)) == (31, dump)
    assert all(5150 < orbit.sqrt_a < 5157 for orbit in almanac.orbits)
    assert (
        DATABASE.find((folder / "mga-dbd.ubx").read_bytes())
        == (folder / "mga-dbd.ubx").read_bytes()
    )
