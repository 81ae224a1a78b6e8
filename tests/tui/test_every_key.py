"""A u-blox's own keys in the form, the grid of its ports, and how soon the form has values."""

import re

from tests.tui.driving import drive
from tests.tui.form import agree, click, command, idle, open_form, row

F9 = "sim://ublox?generation=f9"


async def find(console, text):
    await console.press("slash")
    await console.type(text)
    await console.press("enter")
    await idle(console)


def values(console, key):
    return re.split(r"\s\s+", row(console, key).strip("│•▁▂▃▄▅▆▇ "))[1:]


def test_a_key_is_found_changed_and_saved_and_the_filter_shows_what_differs():
    async def scene(console):
        await open_form(console)
        assert not console.session.settings.key_states  # nobody has asked for them yet
        await find(console, "uart2-baud")
        assert len(console.panes["settings"].reader.keys) > 1000
        await command(console, "CFG-UART2-BAUDRATE")
        await console.type("57600")
        await console.press("enter")
        await agree(console, "a", "Send and save")
        await idle(console)
        await console.press("f")
        await idle(console)
        assert values(console, "CFG-UART2-BAUDRATE") == ["57600", "not saved", "✓ verified"]
        assert "Factory: 38400" in console.text
        await agree(console, "s", "will keep these")
        await idle(console)
        console.panes["settings"].draft.results.clear()
        await console.press("r")
        await idle(console)
        await idle(console)
        assert values(console, "CFG-UART2-BAUDRATE") == ["57600", "57600", "≠ 38400"]
        assert "1 differ" in console.text

    drive(F9, scene)


def test_the_palette_finds_a_key_that_is_not_listed_yet_and_a_harmful_value_is_refused():
    async def scene(console):
        await console.ready()
        await command(console, "uart1outprot-ubx")
        await console.until("CFG-UART1OUTPROT-UBX  ", step=4)
        await idle(console)
        await console.press("enter", "enter")
        assert "no longer answers" in console.text
        await console.press("a")
        await idle(console)
        assert "no longer answers" in console.said
        assert console.app.screen is console.app.main_screen

    drive(F9, scene)


def test_the_grid_sets_another_port_within_its_own_budget(tmp_path):
    async def scene(console):
        await open_form(console)
        await console.press("O")
        await console.until("Messages by port", step=2)
        grid = console.app.screen
        grid.table.move_cursor(row=grid.table.get_row_index("RTCM 1077"), column=1)
        await console.press("enter")
        before = int(re.search(r"UART2 .* (\d+) of 3840", console.text)[1])
        assert before > 0
        await click(console, "Higher")
        assert "→ 2 s" in console.text
        assert int(re.search(r"UART2 .* (\d+) of 3840", console.text)[1]) < before
        await agree(console, "a", "Send and save")
        await console.until("✓ 2 s", step=2)
        await console.press("escape")
        await idle(console)
        await command(console, "save all keys")
        await console.type(str(tmp_path / "all.toml"))
        await console.press("enter")
        await console.until("settings to /", step=5)

    drive(F9, scene)
    saved = (tmp_path / "all.toml").read_text()
    assert re.search(r'rtcm_1077"? = 2\b', saved)
    assert "CFG-NMEA-HIGHPREC" in saved


def test_the_first_rows_have_values_while_a_slow_unit_is_still_being_identified():
    async def scene(console):
        await console.press("3")
        await console.wait(5)
        assert console.session.busy
        assert not console.session.readings
        assert values(console, "Fix interval") == ["1 s"]
        assert values(console, "Elevation mask") == ["5°"]
        assert "not read yet" not in console.text

    drive("sim://ublox", scene)
