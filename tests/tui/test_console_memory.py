import gc

from textual._styles_cache import StylesCache

from gpsconsole.tui import gc_tuning
from tests.tui.driving import drive


def test_closed_dialogs_do_not_pile_up():
    async def kept_after(console, dialogs):
        for _ in range(dialogs):
            await console.press("question_mark")
            await console.press("escape")
        await console.wait(gc_tuning.COLLECT_EVERY_S + 1)
        return sum(type(each) is StylesCache for each in gc.get_objects())

    async def scene(console):
        return await kept_after(console, 1), await kept_after(console, 3)

    first, later = drive("sim://gn80", scene, model="nmea")
    assert later <= first
