"""The Settings tab and its dialogs, by key presses on the simulators."""

import re

import pytest
from textual.events import Key

from gpsconsole.wire import nmea
from tests.tui.driving import drive
from tests.tui.form import agree, click, edit, go_to, idle, open_form, row


def test_a_higher_mask_is_shown_sent_proved_and_undone():
    async def scene(console):
        await open_form(console)
        used = console.session.feed.latest.satellites_used
        await console.press("enter", "9", "5")
        assert "takes 5 to 90°, not '95'" in console.text
        await console.press("enter", "backspace", "backspace", "1", "5")
        assert "3 of the 10 tracked satellites would be below it" in console.text
        await console.press("enter")
        assert re.search("5° +→ 15°", row(console, "Elevation mask"))
        await console.press("a")
        await console.until(nmea.encode("PFEC,GPset,M15").decode().strip())
        assert console.simulator.settings()["elevation_mask"] == 5
        await console.press("enter")
        await idle(console)
        assert re.search("15° +✓ verified", row(console, "Elevation mask"))
        assert console.simulator.settings()["elevation_mask"] == 15
        assert console.session.feed.latest.satellites_used == used - 3
        await agree(console, "u", "This takes back")
        await idle(console)
        assert console.simulator.settings()["elevation_mask"] == 5
        await console.press("h")
        assert re.search("set +undone", console.text)

    drive("sim://gn80", scene)


def test_keys_that_come_in_one_burst_keep_their_order():
    async def scene(console):
        await open_form(console)
        for key in ("down", "enter", "3", "5", "enter", "down", "down", "right"):
            console.app.post_message(Key(key, key if len(key) == 1 else None))
        await console.until("2 edits")
        assert console.panes["settings"].draft.edits == {"signal_mask": 35, "pdop_threshold": 7}
        await console.press("x")
        for _ in range(2):
            console.app.post_message(Key("enter", None))
        await console.until("Restart, keeping or erasing")
        assert console.app.main_screen in console.app.screen_stack

    drive("sim://gn80", scene, model="gn80")


def test_the_palette_reaches_tabs_that_were_never_shown():
    async def choose(console, title):
        commands = console.app.commands()
        console.app.call_later(next(each for each in commands if each.title == title).callback)

    async def scene(console):
        await console.ready()
        await choose(console, "Send a raw command")
        await console.until("PUNV,GETCONFIG,00")
        await choose(console, "Set Speed")
        await console.until("enter choose")
        await console.press("escape")
        assert "Speed · baud" in console.text
        await console.until(lambda: re.search("Speed +4800", console.text), step=3)
        await choose(console, "Stop")
        await console.until("$PUNV,STOP*29")

    drive("sim://orion", scene, model="orion")


def test_a_mismatch_says_what_was_applied_and_rolls_back():
    async def scene(console):
        await open_form(console)
        await console.press("right")
        await go_to(console, "smoothing")
        await console.press("right")
        await agree(console, "a", "2 changes")
        await console.until("Applied: Elevation mask.", step=3)
        assert "Wanted 3 (smooth), but the receiver" in console.text
        await agree(console, "y", "This takes back")
        await idle(console)
        assert console.simulator.settings()["elevation_mask"] == 5
        assert "→ 3 (smooth)" in row(console, "Smoothing")

    drive("sim://gn80?ignore=smoothing", scene, model="gn80")


def test_a_deaf_receiver_is_never_shown_as_changed():
    async def scene(console):
        await console.ready()
        await console.press("3")
        await console.until("Press r to try again", step=5)
        assert "no answer" in row(console, "Elevation mask")
        sent = []
        console.session.line.sent.add(sent.append)
        await console.wait(10)
        assert not sent  # it is not asked again and again
        await console.press("right")
        await agree(console, "a", "1 change")
        await console.until("Not done", step=5)
        await console.press("escape")
        assert "✗ no-reply" in row(console, "Elevation mask")

    drive("sim://gn80?deaf=on", scene, model="gn80")


def test_an_overload_is_not_sent_by_enter():
    async def scene(console):
        await open_form(console)
        await go_to(console, "rate.rmc")
        await console.press("right")
        assert "533 of 480 bytes/s: too much" in console.text
        await console.press("a")
        await console.until("Send anyway")
        await console.press("enter")
        await idle(console)
        assert console.simulator.settings()["rate.rmc"] == 0
        await console.press("q")
        assert "1 edit is not applied" in console.text

    drive("sim://gn80", scene, model="gn80")


def test_what_a_restart_takes_is_marked_and_restored():
    async def scene(console):
        await open_form(console)
        assert "Signal mask *" in console.text
        await edit(console, "signal_mask", "30")
        await agree(console, "a", "May be lost at power-off: ")
        await idle(console)
        await console.press("x", "enter", "right", "enter")
        await console.until("This erases the almanac")
        await console.press("y")
        await console.until("The receiver lost these settings", step=4)
        await console.press("escape")
        assert re.search("1 dB-Hz +! was 30", row(console, "Signal mask"))
        assert "verified" not in row(console, "Signal mask")
        await agree(console, "l", "Restore: 1 change")
        await idle(console)
        assert console.simulator.settings()["signal_mask"] == 30

    drive("sim://fv18", scene, model="fv18")


def test_hidden_settings_are_read_only_with_leave_and_the_bytes_shown_are_those_sent():
    async def scene(console):
        sent = []
        console.session.line.sent.add(sent.append)
        await open_form(console)
        assert "hidden" in row(console, "Elevation mask")
        await console.press("r")
        assert "needs binary mode" in console.text
        assert not any(b"RBIN" in data for data in sent)
        await console.press("y")
        await idle(console)
        assert "default" in row(console, "Platform")
        assert "does not apply" in row(console, "1000 Geodetic position")
        await edit(console, "elevation_mask", "12")
        await console.press("a")
        await console.until("Switch back to NMEA mode")
        shown = re.findall("FF 81 BC 04[0-9A-F ]+[0-9A-F]", console.text)[-1]
        await console.press("y")
        await idle(console)
        assert bytes.fromhex(shown) in sent
        assert "✓ verified" in row(console, "Elevation mask")

    drive("sim://zodiac", scene, (140, 50), model="zodiac")


def test_a_datum_is_found_by_name_before_the_form_has_filled():
    async def scene(console):
        await console.ready()
        await console.press("3", "enter")
        await console.type("tokyo korea")
        await console.press("enter")
        await agree(console, "a", "PUNV,CONFIG,16,211*0E")
        await console.until("✓ verified", step=3)
        assert console.simulator.settings()["datum"] == 211

    drive("sim://orion", scene, model="orion")


def test_profiles_are_saved_and_list_first_what_does_not_carry_over(tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(
        'description = "[/][b]x\\u001b[2J"\n[settings]\nplatform = "air"\nelevation_mask = 20\n'
    )

    async def scene(console):
        await open_form(console)
        await console.press("p", "enter")
        await console.type(str(tmp_path / "mine.toml"))
        await console.press("enter")
        await console.until("Saved 23 settings", step=4)
        await console.press("p", "down", "enter")
        await console.type(str(other))
        await console.press("enter")
        await console.until("Edit first", step=3)
        assert r"[/][b]x\x1b[2J" in console.text
        assert console.text.index("has no such setting") < console.text.index("20°")
        await console.press("e")
        assert "→ 20°" in row(console, "Elevation mask")

    drive("sim://gn80", scene, model="gn80")
    assert "elevation_mask = 5" in (tmp_path / "mine.toml").read_text()


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("tests/data/cases/leap_second.nmea", {}, "A log has no settings"),
        ("sim://orion", {"model": "nmea"}, "No settings are known"),
        ("sim://gn80", {"model": "gn80", "read_only": True}, "The console is read-only"),
    ],
)
def test_where_nothing_can_be_set_it_says_why(source, options, words, request):
    async def scene(console):
        sent = []
        console.session.line.sent.add(sent.append)
        await console.ready()
        await console.press("3", "right", "a", "r")
        await console.wait(3)
        assert words in console.text
        assert not sent

    drive(source if "//" in source else str(request.config.rootpath / source), scene, **options)


def test_a_click_on_the_banner_does_what_it_offers():
    async def scene(console):
        await open_form(console)
        assert "Press r to read them" in console.text
        await click(console, "Press r")
        await console.until("Read everything?")

    drive("sim://zodiac", scene, model="zodiac")
