"""The form and its dialogs show only what is true of the receiver that is on the line now."""

import re

import pytest

from tests.tui.driving import drive
from tests.tui.form import agree, edit, go_to, idle, open_form, row


async def set_mask(console, degrees):
    await edit(console, "elevation_mask", str(degrees))
    await agree(console, "a", "To be sent")
    await idle(console)
    assert re.search(f"{degrees}° +✓ verified", row(console, "Elevation mask"))


def test_after_a_short_silence_the_next_unit_is_read_and_set():
    async def scene(console):
        await open_form(console)
        await set_mask(console, 25)
        console.swap_receiver("gn80", silent_s=3)
        await console.wait(2.9)
        assert "The receiver is silent" in console.text
        assert "verified" not in row(console, "Elevation mask")
        await console.until(
            lambda: re.search(" 5° +! was 25", row(console, "Elevation mask")), step=4
        )
        assert "verified" not in console.text
        assert (console.text + console.said).count("was lost") == 1
        assert "lost settings" not in console.said
        await set_mask(console, 25)
        assert console.simulator.settings()["elevation_mask"] == 25

    drive("sim://gn80", scene, model="gn80")


def test_typing_the_value_that_the_form_shows_is_checked_against_the_receiver():
    async def scene(console):
        await open_form(console)
        await set_mask(console, 25)
        console.swap_receiver("gn80", silent_s=0)  # too quick to notice
        await edit(console, "elevation_mask", "25")
        await console.press("a")
        await console.until(lambda: re.search("mask +5° +→ +25°", console.text), step=3)

    drive("sim://gn80", scene, model="gn80")


@pytest.mark.parametrize("keys", ["right a", "u", "p end enter", "x down enter", "x"])
def test_a_dialog_closes_when_another_model_is_plugged_in(keys):
    async def scene(console):
        await open_form(console)
        if keys == "u":
            await set_mask(console, 25)
        await console.press(*keys.split())
        await console.until(
            lambda: re.search("enter choose|y (send|undo|run|erase)", console.text), step=4
        )
        console.swap_receiver("orion", silent_s=6, baud="4800")
        await console.until("Another receiver is on the line", step=5)
        assert console.app.screen is console.app.main_screen
        assert re.search("Nothing was sent|work was cancelled", console.said)
        assert not console.panes["settings"].draft.edits
        await console.until(lambda: re.search("Pinning distance +50 m", console.text), step=4)

    drive("sim://gn80", scene)


def test_a_receiver_whose_output_is_all_off_can_be_switched_on_again():
    async def scene(console):
        await open_form(console)
        draft = console.panes["settings"].draft
        for key in [key for key in console.session.model.by_key if key.startswith("rate.")]:
            draft.edit(key, 0)
        await agree(console, "a", "To be sent")
        await console.until(lambda: console.context.stale and not console.session.busy, 300, 20)
        await console.press("escape")
        await console.wait(20)
        await edit(console, "rate.gga", "1")
        await console.press("a")
        await console.until("To be sent", step=4)
        await console.wait(10)
        await console.press("y")
        await console.until(lambda: console.simulator.settings()["rate.gga"] == 1, step=4)

    drive("sim://gn80", scene, model="gn80")


def test_escape_in_mid_apply_offers_the_roll_back():
    async def scene(console):
        await open_form(console)
        await console.press("right")
        await go_to(console, "rate.gsv")
        await console.press("right")
        await agree(console, "a", "2 changes")
        while console.simulator.settings()["elevation_mask"] == 5:
            await console.clock.advance(0.1)
        await console.press("escape")
        await console.until("Roll back")
        assert "Interrupted" in console.text
        await agree(console, "y", "This takes back")
        await idle(console)
        assert console.simulator.settings()["elevation_mask"] == 5
        assert console.simulator.settings()["rate.gsv"] == 1

    drive("sim://gn80", scene, model="gn80")


def test_an_undo_with_nothing_to_send_asks_nothing_and_uncovers_the_change_before():
    async def scene(console):
        await open_form(console)
        await set_mask(console, 25)
        console.swap_receiver("gn80", silent_s=0)
        await console.press("u")
        await console.until("counts as undone", step=4)
        await console.press("u")
        await console.until("There is no change to undo", step=2)
        assert "gpsconsole" not in console.said

    drive("sim://gn80", scene, model="gn80")
