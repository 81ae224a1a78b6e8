"""The console's screen as a picture.

python -m tests.tui.pictures OUT.png SOURCE [--size 80x24] [--theme NAME] [STEP...]

A step is a key, +SECONDS to wait, ?TEXT to wait for (with _ for a space), or =TEXT to type. A PNG
needs rsvg-convert.
"""

import argparse
import html
import os
import re
import subprocess
import tempfile
from pathlib import Path

from tests.tui.driving import drive
from tests.tui.svg import svg_of


def save(app, path):
    path, svg = Path(path), svg_of(app)
    if path.suffix == ".svg":
        path.write_text(svg, encoding="utf-8")
        return
    # rsvg-convert takes only the first of a list of positions, so each letter gets its own element.
    svg = re.sub(r'<text x="([^"]+)"([^>]*)>([^<]*)</text>', _letter_by_letter, svg)
    subprocess.run(["rsvg-convert", "-o", path], input=svg.encode(), check=True, timeout=90)


def _letter_by_letter(text):
    placed = zip(text[1].split(), html.unescape(text[3]), strict=True)
    return "".join(f'<text x="{x}"{text[2]}>{html.escape(letter)}</text>' for x, letter in placed)


async def take_steps(console, steps):
    for step in steps:
        if step[1:] and step[0] == "+":
            await console.wait(float(step[1:]))
        elif step[1:] and step[0] == "?":
            await console.until(step[1:].replace("_", " "))
        elif step[1:] and step[0] == "=":
            await console.type(step[1:])
        else:
            await console.press(step)
    await console.settle()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", help="- prints the screen as text")
    parser.add_argument("source", help="'' for the connect screen")
    parser.add_argument("steps", nargs="*")
    parser.add_argument("--size", default="80x24")
    parser.add_argument("--theme")
    parser.add_argument("--almanac", type=Path)
    asked = parser.parse_intermixed_args()

    async def scene(console):
        if asked.source:
            await console.ready()
        await take_steps(console, asked.steps)
        return console.text if asked.out == "-" else save(console.app, asked.out)

    size = tuple(map(int, asked.size.split("x")))
    options = {"theme": asked.theme, "almanac": asked.almanac}
    with tempfile.TemporaryDirectory() as home:  # the user's own history is left alone
        os.environ.setdefault("GPSCONSOLE_HOME", home)
        print(drive(asked.source or None, scene, size, toasts=True, **options) or asked.out)


if __name__ == "__main__":
    main()
