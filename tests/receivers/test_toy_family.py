"""A family from outside the package works everywhere. The shared driver tests cover it too."""

import json
import re

import pytest

from tests.families import subjects
from tests.rig import Rig
from tests.tui.driving import drive


@pytest.fixture(autouse=True)
def toy():
    with subjects()["toy"].available():
        yield


def as_json(rig, *words):
    return json.loads(rig.cli(*words, "--json").stdout)


def test_it_is_detected_with_its_firmware_and_serial_number():
    found = as_json(Rig("toy", seed=77), "detect", "SOURCE")
    expected = {"model": "toy", "baud": 19200, "protocol": "binary"}
    assert found.items() >= {**expected, "firmware": "2", "serial": "77"}.items()


def test_it_is_watched_live_and_from_a_recording(tmp_path):
    rig, log = Rig("toy"), tmp_path / "toy.log"
    rig.cli("record", "SOURCE", log, "--seconds", 5)
    for source in ("SOURCE", log):
        epoch = as_json(rig, "watch", source, "--count", 1)
        assert (epoch["fix"], epoch["lat"]) == ("3d", pytest.approx(50.7964, abs=1e-3))


def test_a_new_fix_interval_shows_the_new_rates_and_undo_restores_both():
    rig = Rig("toy")
    assert "rate.fix: 1 s -> 0.2 s" in rig.cli("set", "SOURCE", "fix_interval=0.2").stderr
    assert (rig.truth["fix_interval"], rig.truth["rate.fix"]) == (0.2, 0.2)
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert (rig.truth["fix_interval"], rig.truth["rate.fix"]) == (1, 1)


def test_a_rate_that_is_named_with_a_new_fix_interval_keeps_its_seconds():
    rig = Rig("toy")
    assert rig.cli("set", "SOURCE", "fix_interval=0.2", "rate.fix=1").exit_code == 0
    assert (rig.truth["fix_interval"], rig.truth["rate.fix"]) == (0.2, 1)
    refused = rig.cli("set", "SOURCE", "rate.fix=0.3")
    assert (refused.exit_code, "multiple of the fix interval" in refused.stderr) == (2, True)


def test_the_firmware_decides_the_settings_of_get_set_and_profiles(tmp_path):
    new, old, profile = Rig("toy"), Rig("toy", firmware=1), tmp_path / "toy.toml"
    assert new.cli("set", "SOURCE", "antenna.cable.length=30", "elevation_mask=9").exit_code == 0
    new.cli("profile", "save", "SOURCE", profile)
    assert "antenna.cable.length = 30" in profile.read_text()
    assert "antenna.cable.length" not in as_json(old, "get", "SOURCE")["settings"]
    refused = old.cli("set", "SOURCE", "antenna.cable.length=30")
    assert (refused.exit_code, "firmware or its port lacks it" in refused.stderr) == (2, True)
    assert list(as_json(old, "profile", "apply", "SOURCE", profile)["skipped"]) == [
        "antenna.cable.length"
    ]
    assert old.truth["elevation_mask"] == 9
    other = Rig("toy", seed=2)
    assert other.cli("profile", "apply", "SOURCE", profile).exit_code == 0
    assert other.truth["antenna.cable.length"] == 30


def test_the_console_shows_its_settings_and_names_its_fields():
    async def scene(console):
        await console.ready()
        await console.press("3")
        await console.until("5°")
        assert "Cable" not in console.text
        await console.press("6", "slash")
        await console.type("toy-fix")
        await console.press("enter")
        assert re.search(r"Latitude +50\.79", console.text)

    drive("sim://toy?firmware=1", scene)
