"""The form's filter, the palette, pick lists and the mouse."""

import re

import pytest
from textual import events

from gpsconsole.receivers.registry import models
from gpsconsole.tui.row_list import search
from gpsconsole.tui.settings.search import searchable
from tests.tui.driving import drive
from tests.tui.form import click, command, idle, open_form, place_of, row, turn_wheel


@pytest.mark.parametrize(
    ("model", "typed", "key"),
    [
        ("ublox", "baud", "baud"),
        ("ublox", "Update  Rate", "fix_interval"),
        ("ublox", "galileo", "constellations"),
        ("ublox", "115200", "baud"),
        ("ublox", "angle below", "elevation_mask"),
        ("ublox", "gsv", "rate.gsv"),
        ("gn80", "tokyo", "datum"),
    ],
)
def test_a_setting_is_found_by_what_users_call_it(model, typed, key):
    settings = models()[model].settings
    assert settings[search(typed, [*map(searchable, settings)])[0]].key == key


def test_a_filter_typed_in_one_burst_runs_no_command_and_a_list_opens_on_the_present_value():
    async def scene(console):
        await open_form(console)
        draft = console.panes["settings"].draft
        await console.press("right")
        edits = dict(draft.edits)
        for key in ("slash", *"baud", "enter", "enter"):
            console.app.post_message(events.Key(key, {"slash": "/", "enter": None}.get(key, key)))
        await console.until("enter choose")
        assert re.search("● 9600 +the receiver has this", console.text)
        await console.press("enter")
        assert draft.edits == edits != {}
        assert "1 found" in console.text
        assert "Elevation mask" not in console.text
        await console.press("enter", "down", "enter", "escape")
        assert draft.edits["baud"] == 19200
        assert "found" not in console.text
        await console.press("slash", *"zzz")
        assert "No setting fits" in console.text

    drive("sim://ublox", scene)


def test_a_search_that_is_typed_on_another_tab_runs_no_command():
    async def scene(console):
        await console.ready()
        for key in ("slash", *"baud"):
            console.app.post_message(events.Key(key, {"slash": "/"}.get(key, key)))
        await console.until("1 found")
        assert "/ baud " in console.text
        assert "undo" not in console.said

    drive("sim://orion", scene, model="orion")


def test_the_palette_opens_the_editor_and_an_unread_list_has_no_default():
    async def scene(console):
        await console.ready()
        await command(console, "baud")
        await console.until("4800")
        await console.press("enter")
        assert not console.panes["settings"].draft.edits
        await console.press("escape")
        await command(console, "pinning distance")
        await console.type("7")
        await console.press("enter")
        assert list(console.panes["settings"].draft.edits.values()) == [7]

    drive("sim://orion", scene, model="orion")


def test_the_mouse_alone_changes_a_number_and_the_plan_warns_before_its_bytes():
    async def scene(console):
        await open_form(console)
        assert "Satellites below this angle are left out of the fix." in row(console, "Elevation")
        for _ in range(3):
            await click(console, "[+]")
        await click(console, "[−]")
        for _ in range(13):
            await turn_wheel(console, "[+]", events.MouseScrollUp)
        assert "→ 20°" in row(console, "Elevation mask")
        await click(console, "Apply")
        await console.until("To be sent", step=3)
        order = "5° +→ +20°.*3 of 10 satellites would be below the mask.*GPset,M20"
        assert re.search(order, console.text, re.S), console.text
        await click(console, "Send  ")
        await idle(console)
        assert console.simulator.settings()["elevation_mask"] == 20
        await click(console, "Actions")
        await click(console, "Seed")
        await console.until("Latitude")
        latitude = next(line for line in console.text.splitlines() if " Latitude " in line)
        await console.pilot.click(
            offset=(latitude.index(" + ") + 1, place_of(console, latitude)[1])
        )
        await console.settle()
        assert re.search("Latitude +51 ", console.text)
        await click(console, "Cancel")
        assert console.app.screen is console.app.main_screen

    drive("sim://gn80", scene, (120, 30), model="gn80")
