"""The file picker, in the dialog that opens a profile and in the one that saves it."""

import re

import pytest

from gpsconsole.storage.preferences import Preferences
from tests.tui.driving import drive
from tests.tui.form import click, open_form

PROFILE = "[settings]\nelevation_mask = 5\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "work" / "boat").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


def test_folders_the_filter_and_recent_files(folder):
    odd = folder / "boat" / "[b]caf\udce9\x1b[2J.toml"
    for path in (odd, folder / "boat" / "plotter.toml", folder / "boat" / "old.bak"):
        path.write_text(PROFILE)

    async def compare(console):
        await console.until("No difference in 1 setting.", step=3)
        await console.press("escape", "p", "down", "enter")

    async def scene(console):
        await open_form(console)
        await console.press("p", "down", "enter")
        await click(console, "boat/")
        assert "old.bak" not in console.text
        await click(console, "Show 1 other")
        assert "old.bak" in console.text
        await click(console, r"[b]caf\udce9\x1b[2J.toml")
        await compare(console)
        assert re.search(r"Recent.*\n.*\[b\]caf", console.text)
        await console.press("enter")
        await compare(console)
        await console.type("boat/PLOT")
        assert "plotter.toml" in console.text
        assert "caf" not in console.text
        await console.press("enter")
        assert "There is no file boat/PLOT" in console.text
        await console.press("down", "enter")
        await compare(console)

    drive("sim://gn80", scene, model="gn80")
    assert Preferences().recent_files == {
        "profiles": [str(folder / "boat" / "plotter.toml"), str(odd)]
    }


def test_a_new_file_keeps_its_name_in_another_folder_and_an_old_one_is_asked_about(folder):
    (folder / "mine.toml").write_text("precious")

    async def scene(console):
        await open_form(console)
        await console.press("p", "enter")
        await click(console, "mine.toml")
        assert "Replace the file?" in console.text
        await click(console, "Cancel")
        await console.press("escape", "p", "enter")
        await click(console, "boat/")
        await click(console, "Save       Cancel")
        await console.until("Saved 23 settings to boat/gn80.toml", step=4)

    drive("sim://gn80", scene, model="gn80")
    assert (folder / "mine.toml").read_text() == "precious"
    assert "elevation_mask = 5" in (folder / "boat" / "gn80.toml").read_text()
