"""Steps on the Settings tab, and in the command palette, that several tests take."""

import re


def row(console, title):
    return next(line for line in console.text.splitlines() if re.match(rf"│ . {title}\b", line))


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
