import gc

from textual.strip import Strip

from gpsconsole.tui.app import COLLECT_EVERY_S
from tests.tui.driving import drive


def test_the_lines_of_closed_dialogs_do_not_pile_up():
    async def kept_after(console, dialogs):
        for _ in range(dialogs):
            await console.press("question_mark")
            await console.press("escape")
        await console.wait(COLLECT_EVERY_S + 1)
        return sum(type(each) is Strip and "On every" in each.text for each in gc.get_objects())

    async def scene(console):
        return await kept_after(console, 2), await kept_after(console, 3)

    first, later = drive("sim://gn80", scene, model="nmea")
    assert later <= first
