"""A screen as SVG that looks the same with any fonts.

Lines, blocks, braille and marks are drawn as shapes, and every letter is placed in its own cell.
"""

from collections import defaultdict
from html import escape
from itertools import groupby

from rich.cells import cell_len

W, H, MARGIN = 10, 20, 12
FONTS = "'Fira Code','DejaVu Sans Mono',Menlo,Consolas,monospace"
# Each starts at the cell's top left corner.
STROKES = {
    "─": "m0 10h10",
    "│": "m5 0v20",
    "╭": "m10 10q-5 0-5 5v5",
    "╮": "m0 10q5 0 5 5v5",
    "╰": "m10 10q-5 0-5-5v-5",
    "╯": "m0 10q5 0 5-5v-5",
    "○": "m1.5 10a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "◇": "m5 5.5l4 4.5l-4 4.5l-4-4.5z",
}
FILLS = {
    "●": "m1 10a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "■": "m1 6h8v8h-8z",
    **{c: f"m0 20h10v-{2.5 * n:g}h-10z" for n, c in enumerate("▁▂▃▄▅▆▇█", 1)},
    **{c: f"m0 0h{1.25 * n:g}v20H{{x}}z" for n, c in enumerate("▏▎▍▌▋▊▉", 1)},
}
BRAILLE = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
PAINT = {
    "behind": 'fill="{}" shape-rendering="crispEdges"',
    "fill": 'fill="{}"',
    "stroke": 'fill="none" stroke="{}" stroke-width="1.3"',
    "dots": 'stroke="{}" stroke-width="2.6" stroke-linecap="round"',
}


def cells_of(app):
    """Column, row, glyph, colour, background and boldness."""
    theme = app.current_theme
    for row, strip in enumerate(app.screen._compositor.render_strips()):
        column = 0
        for text, style, _ in strip:
            ink = style.color.get_truecolor().hex if style and style.color else theme.foreground
            paper = (
                style.bgcolor.get_truecolor().hex if style and style.bgcolor else theme.background
            )
            if style and style.reverse:
                ink, paper = paper, ink
            for glyph in text:
                yield column, row, glyph, ink, paper, bool(style and style.bold)
                column += cell_len(glyph)


def svg_of(app):
    cells, background = list(cells_of(app)), app.current_theme.background.lower()
    paths, letters = defaultdict(str), defaultdict(list)
    for (row, paper), run in groupby(cells, key=lambda cell: (cell[1], cell[4])):
        columns = [cell[0] for cell in run]
        if paper != background:
            length = (columns[-1] - columns[0] + 1) * W
            paths["behind", paper] += f"M{columns[0] * W} {row * H}h{length}v{H}h-{length}z"
    for column, row, glyph, ink, _, bold in cells:
        x, y = column * W, row * H
        if glyph in STROKES:
            paths["stroke", ink] += f"M{x} {y}{STROKES[glyph]}"
        elif glyph in FILLS:
            paths["fill", ink] += f"M{x} {y}{FILLS[glyph].format(x=x)}"
        elif 0x2800 <= ord(glyph) <= 0x28FF:
            for bit, (across, down) in enumerate(BRAILLE):
                if ord(glyph) >> bit & 1:
                    paths["dots", ink] += f"M{x + 2.5 + 5 * across} {y + 2.5 + 5 * down}h.01"
        elif not glyph.isspace():
            letters[y, ink, bold].append((x, glyph))
    width, height = app.size.width * W + 2 * MARGIN, app.size.height * H + 2 * MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'font-family="{FONTS}" font-size="16" style="font-variant-ligatures:none">',
        f'<rect width="{width}" height="{height}" rx="10" fill="{background}"/>',
        f'<g transform="translate({MARGIN} {MARGIN})">',
        *(f'<path {PAINT[kind].format(ink)} d="{d}"/>' for (kind, ink), d in paths.items()),
    ]
    for (y, ink, bold), placed in letters.items():
        xs, text = " ".join(str(x) for x, _ in placed), escape("".join(c for _, c in placed))
        weight = ' font-weight="bold"' * bold
        parts.append(f'<text x="{xs}" y="{y + 15}" fill="{ink}"{weight}>{text}</text>')
    return "\n".join([*parts, "</g></svg>\n"])
