"""The first minute with a u-blox at its factory speed, as the README walks through it."""

from tests.tui.driving import drive
from tests.tui.form import agree, edit, idle, open_form


def titles(console):
    return {each.title for each in console.context.findings.current()}


def test_reading_the_settings_does_not_make_the_line_overloaded():
    async def scene(console):
        seen = set()
        await console.press("3")
        for _ in range(25):
            await console.wait(1)
            seen |= titles(console)
        assert console.session.readings
        assert "Overloaded line" not in seen

    drive("sim://ublox", scene)


def test_output_that_fills_the_line_is_still_warned_of():
    async def scene(console):
        await console.until(lambda: "Overloaded line" in titles(console), 180, step=3)

    drive("sim://ublox?baud=4800", scene, model="ublox", baud=4800)


def test_a_mask_names_satellites_with_their_system_and_the_result_is_said_once():
    async def scene(console):
        await open_form(console)
        await edit(console, "elevation_mask", "30")
        below = console.text.partition("would be below it")[2]
        assert " R" in below.partition(".")[0], "a GLONASS satellite has its letter"
        await agree(console, "a", "Apply: 1 change")
        await idle(console)
        assert "verified" in console.said.lower()
        assert "not saved" in console.text.lower()
        assert "not saved" not in console.said.lower()

    drive("sim://ublox", scene, size=(120, 40))


def test_a_gsa_for_each_system_is_one_arrival():
    async def scene(console):
        await console.ready()
        await console.wait(30)
        rates = console.session.port.health.rates(console.clock.now())
        sentences = {
            each.name: round(each.interval_s, 1)
            for each in rates
            if each.name[0] == "G" and each.total > 9
        }
        assert "GNGSA" in sentences
        assert set(sentences.values()) == {1.0}, sentences

    drive("sim://ublox", scene)
    drive("sim://ublox?generation=f9", scene)
