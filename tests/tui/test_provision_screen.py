"""Marking several sources on the connect screen, and setting them up."""

import json

from gpsconsole.storage import history
from tests.tui.driving import drive


async def start(console, sources, *fields):
    for source in sources:
        await console.type(source)
        await console.press("tab")
    assert f"{len(sources)} marked" in console.text
    await console.press("enter")
    for text in fields:
        await console.type(text)
        await console.press("down")
    await console.press("enter")


def test_marked_sources_are_set_up_and_reported(tmp_path):
    report = tmp_path / "units.json"

    async def scene(console):
        await start(
            console, ["sim://ublox", "/dev/[b]absent"], "preset:marine", "", "", "", str(report)
        )
        await console.until("1 pass · 1 fail")
        assert "/dev/[b]absent" in console.text
        await console.press("enter")
        assert "Connect to" in console.text

    drive(None, scene)
    assert [unit["verdict"] for unit in json.loads(report.read_text())["units"]] == ["fail", "pass"]
    assert [entry.label for entry in history.load()[0]] == ["provision preset:marine"]


def test_a_missing_profile_is_asked_for_again_and_escape_stops_the_work():
    async def scene(console):
        await start(console, ["sim://gn80?silent=1"], "nothing.toml")
        assert "Cannot read the profile" in console.text
        await console.type("preset:marine")  # it replaces the selected text
        await console.press("enter")
        await console.until("1 at work")
        await console.press("escape", "y")
        await console.until("Interrupted.")

    drive(None, scene)


def test_the_model_that_the_console_was_started_with_holds_for_all_units():
    async def scene(console):
        await start(console, ["sim://gn80?silent=1"], "preset:marine")
        await console.until("1 fail", 10)  # without a model, the search takes over a minute

    drive(None, scene, model="gn80")
