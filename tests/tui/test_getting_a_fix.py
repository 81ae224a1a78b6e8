"""The verdict in the Fix box, the step that it offers, and the cure for a dead backup battery."""

import re

from tests.tui.driving import drive
from tests.tui.form import agree, click, edit, idle, open_form


def words(console):
    """The text of the Fix box at 80x24, without its line breaks."""
    return " ".join(" ".join(line[1:39] for line in console.text.splitlines()[2:14]).split())


def test_a_mask_that_costs_the_fix_is_named_and_a_click_opens_it():
    async def scene(console):
        await open_form(console)
        await edit(console, "elevation_mask", "80")
        await agree(console, "a", "That leaves too few")
        await idle(console)
        await console.press("1")
        await console.until(lambda: re.search(r"No fix for \d+ s", console.text), step=3)
        assert re.search("elevation.mask of 80.* keeps out", words(console))
        assert "–" not in words(console).partition("Satellites")[0]
        await console.press("5")
        assert "Nothing to report" not in console.text
        await console.press("1")
        await click(console, "Change Elevation mask")
        await console.until("esc Cancel")
        await console.type("5")
        await console.press("enter")
        await agree(console, "a", "Send and save")
        await idle(console)
        await console.press("1")
        await console.until("Good fix", step=3)

    drive("sim://ublox?generation=m10", scene)


def test_a_unit_that_has_lost_its_memory_gets_it_back_from_an_earlier_run(tmp_path):
    async def yesterday(console):
        await open_form(console)
        await edit(console, "elevation_mask", "12")
        await agree(console, "a", "To be sent")
        await idle(console)
        await console.press("4", "D")
        await console.until("enter save")
        await console.type(str(tmp_path / "a.almanac"))
        await console.press("enter")
        await console.until("Saved 31 satellites", step=5)

    async def today(console):
        await console.until("Give it back its memory")
        await console.ready()
        assert "its date is 2002-01-01" in words(console)
        await console.press("g")
        await console.until("y send", step=2)
        shown = "Almanac +31 satellites.*Position +About 50.80°, -1.11°.*Time.*mask +5° +→ +12°"
        assert re.search(shown, console.text, re.S)
        await console.press("y")
        await console.until("The first fix took", 200, 5)
        assert console.simulator.settings()["elevation_mask"] == 12
        assert console.session.feed.first_fix_s < 60
        assert "Get a fix" not in console.text

    drive("sim://gn80", yesterday, model="gn80")
    drive("sim://gn80?start=cold", today, model="gn80")
