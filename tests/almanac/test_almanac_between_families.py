"""One almanac serves every receiver that can take one."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.almanac.contents import Almanac
from gpsconsole.almanac.formats import write_almanac
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.simulator.engine import made_up_orbits
from tests.rig import Rig
from tests.tui.driving import drive
from tests.virtual_clock import VirtualClock

MADE_UP = Path(__file__).parents[1] / "data" / "almanac" / "made-up.alm"
CHAIN = ("garmin", "ublox", "gn80")


@pytest.fixture(params=["made-up", "real"])
def yuma(request):
    if request.param == "made-up":
        return MADE_UP
    return request.getfixturevalue("shared") / "almanacs" / "yuma-week1886.alm"


def integers_in(path):
    orbits = load_almanac(path, datetime(2025, 3, 14, tzinfo=UTC)).orbits
    return {orbit.prn: to_integers(orbit) for orbit in orbits}


@pytest.mark.parametrize("start", ["cold", "fix"])
def test_it_goes_through_three_families_and_comes_out_as_the_same_integers(yuma, tmp_path, start):
    path = yuma
    for model in CHAIN:
        rig = Rig(model, start=start)
        uploaded = rig.cli("almanac", "upload", "SOURCE", path, "--yes", "--json")
        assert json.loads(uploaded.stdout)["results"][0]["outcome"] == "verified", model
        path = tmp_path / f"{model}.almanac"
        assert rig.cli("almanac", "download", "SOURCE", path).exit_code == 0
    # A receiver that had an almanac keeps the satellites that the file lacks.
    assert integers_in(path).items() >= integers_in(yuma).items()


@pytest.mark.parametrize(("start", "told"), [("cold", False), ("fix", True)])
def test_a_satellite_that_stays_from_the_old_almanac_is_named(tmp_path, start, told):
    orbits = load_almanac(MADE_UP, datetime(2025, 3, 14, tzinfo=UTC)).orbits
    (tmp_path / "a.alm").write_bytes(write_almanac(Almanac(orbits[1:]), "yuma"))
    words = ("almanac", "upload", "SOURCE", tmp_path / "a.alm", "--json", "--yes")
    ran = Rig("ublox", start=start).cli(*words)
    [result] = json.loads(ran.stdout)["results"]
    assert result["outcome"] == "verified"
    assert (f"also holds PRN {orbits[0].prn}," in result["reason"]) == told


@pytest.mark.parametrize("yuma", ["real"], indirect=True)
def test_the_console_does_the_same(yuma, tmp_path):
    async def type_path(console, key, path):
        await console.press(key)
        await console.type(str(path))
        await console.press("enter")

    def scene_for(source, target):
        async def scene(console):
            await console.ready()
            await console.press("4")
            await type_path(console, "L", source)
            await console.press("U")
            await console.until("y upload")
            await console.press("y")
            await console.until("Almanac verified", 200, 10)
            await console.until(lambda: not console.context.working, step=5)
            await type_path(console, "D", target)
            await console.until("Saved ", 200, 10)

        return scene

    path = yuma
    for model in CHAIN:
        source, path = path, tmp_path / f"{model}.almanac"
        drive(f"sim://{model}?start=cold", scene_for(source, path), model=model)
    assert integers_in(path).items() >= integers_in(yuma).items()


@pytest.mark.parametrize("model", CHAIN)
def test_a_cold_receiver_fixes_sooner_with_a_current_almanac(model, tmp_path):
    current = tmp_path / "current.alm"
    current.write_bytes(write_almanac(Almanac(made_up_orbits(VirtualClock().utc())), "yuma"))

    def seconds_to_fix(*file):
        rig, place = Rig(model, start="cold"), ("--lat", 50.8, "--lon", -1.1)
        result = rig.cli("almanac", "quick-start", "SOURCE", *file, *place, "--yes", "--json")
        assert json.loads(result.stdout)["first_fix_s"]
        return rig.clock.now()

    assert seconds_to_fix(current) < 0.6 * seconds_to_fix()
