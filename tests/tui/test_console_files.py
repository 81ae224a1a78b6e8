"""Theme files and preferences."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gpsconsole.model.errors import InputError
from gpsconsole.storage.preferences import Preferences
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.base_app import Options
from gpsconsole.tui.theme_file import read_theme
from gpsconsole.tui.themes import load_themes, shipped_folder
from tests.screenshots import screenshot
from tests.tui.driving import drive
from tests.tui.svg import cells_of

DATA = Path(__file__).parents[1] / "data" / "console"
THEME = (DATA / "theme-v1.toml").read_text()


@pytest.fixture
def config(private_home):
    (private_home / "config" / "themes").mkdir(parents=True)
    return private_home / "config"


def test_the_shipped_themes_are_valid():
    names = {path.stem for path in shipped_folder().glob("*.toml") if read_theme(path)}
    assert names == {"dark", "light", "high-contrast", "night", "amber"}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("#268bd2", "blue-ish", "colours.primary takes a colour like"),
        ("used =", "usde =", "colours.usde is unknown. Did you mean used"),
        ("error =", "#", "colours.error is missing"),
        ("version = 1", "version = 2", "newer gpsconsole"),
        ("version = 1", "version = true", "version takes 1"),
        ("[colours]", "[colours", "not TOML"),
    ],
)
def test_a_bad_theme_is_named_with_its_field_and_skipped(config, old, new, complaint):
    (config / "themes" / "bad.toml").write_text(THEME.replace(old, new))
    (config / "themes" / "good.toml").write_text(THEME, "utf-8-sig", newline="\r\n")
    themes, (problem,) = load_themes()
    assert "bad" not in themes
    assert "bad.toml" in problem
    assert complaint in problem
    assert themes["good"].variables["used"] == "#2aa198"


def test_an_unknown_theme_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"Did you mean night.*amber"):
        ConsoleApp(Options(None, theme="nigth"))


def test_a_users_theme_colours_the_console_and_night_is_all_red(config):
    (config / "themes" / "my sea.toml").write_text(THEME)
    (config / "themes" / "[b].toml").write_text("[/]")

    async def scene(console):
        await console.wait(3)
        assert "[b].toml was skipped" in console.said
        assert "#002b36" in {cell[4] for cell in cells_of(console.app)}
        console.app.prefer(theme="night")
        await console.press("w")
        for colour in {colour for cell in cells_of(console.app) for colour in cell[3:5]}:
            red, green, blue = bytes.fromhex(colour[1:])
            assert max(green, blue) <= red / 2, colour

    drive("sim://orion", scene, theme="my-sea")
    assert Preferences().theme == "night"


def test_version_1_preferences_are_read_and_two_consoles_keep_each_others_changes(config):
    shutil.copy(DATA / "preferences-v1.json", config / "preferences.json")
    one, other = Preferences(), Preferences()
    assert (one.theme, one.units, one.coordinates) == ("amber", "nautical", "dm")
    one.change(units="imperial")
    other.remember_source("sim://orion")
    assert Preferences().units == "imperial"
    assert Preferences().recent_sources == ["sim://orion", "socket://plotter.example:10110"]


@pytest.mark.parametrize("text", ['{"version": 1, "the', '{"version": 1, "units": []}', "[]"])
def test_damaged_preferences_are_reported_and_kept(config, text):
    (config / "preferences.json").write_text(text)
    preferences = Preferences()
    assert "preferences.json" in preferences.problem
    assert "damaged-1" in preferences.change(theme="light")
    assert (config / "preferences.json.damaged-1").read_text() == text
    assert Preferences().theme == "light"


def test_newer_preferences_are_left_alone(config):
    (config / "preferences.json").write_text('{"version": 2}')
    preferences = Preferences()
    preferences.change(theme="light")
    assert "newer" in preferences.problem
    assert json.loads((config / "preferences.json").read_text()) == {"version": 2}


def test_a_screenshot_is_repeatable_and_needs_nothing_from_outside():
    picture = screenshot("receiver")
    assert picture == screenshot("receiver")
    assert "Antennafault" in "".join(ElementTree.fromstring(picture).itertext())
    assert picture.count("http") == 1  # the namespace
