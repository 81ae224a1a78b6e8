"""Steps on the Settings tab, and in the command palette, that several tests take."""

import re


def row(console, title):
    """The form's row with this title, without the steppers of the selected one."""
    line = next(line for line in console.text.splitlines() if re.match(rf"│ . {title}\b", line))
    return line.replace("[−][+]", " " * 6)


async def idle(console):
    await console.until(lambda: not (console.context.working or console.session.busy), 120, 4)


async def open_form(console):
    await console.ready()
    await console.press("3")
    keys = console.session.model.by_key.keys()
    await console.until(lambda: console.session.readings.keys() >= keys, step=4)
    await idle(console)


async def go_to(console, key):
    form = console.panes["settings"].form
    form.move_to(form.entries.index(console.session.model.by_key[key]))
    await console.settle()


async def edit(console, key, text):
    await go_to(console, key)
    await console.press("enter")
    await console.type(text)
    await console.press("enter")


async def agree(console, key, sight):
    await console.press(key)
    await console.until(sight, step=3)
    await console.press("y")


async def command(console, words):
    await console.press("ctrl+p")
    await console.type(words)
    await console.press("enter")


def place_of(console, text):
    """The column and the row where this text last stands on the screen."""
    rows = [(row.find(text), y) for y, row in enumerate(console.text.splitlines()) if text in row]
    assert rows, f"{text!r} is not in:\n{console.text}"
    return rows[-1]


async def click(console, text):
    x, y = place_of(console, text)
    await console.pilot.click(offset=(x + 1, y))
    await console.settle()


async def turn_wheel(console, text, kind):
    x, y = place_of(console, text)
    console.app.post_message(kind(None, x, y, 0, 0, 0, False, False, False, x, y))
    await console.settle()
