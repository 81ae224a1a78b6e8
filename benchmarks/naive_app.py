"""The peer of the console: a 12-row DataTable and four Static widgets, redrawn ten times a second.

It reads no port and parses nothing, so its cost is that of drawing alone.
"""

import random

from textual.app import App, ComposeResult
from textual.widgets import DataTable, Static

_LABELS = ("Time", "Latitude", "Longitude", "Altitude")
_COLUMNS = ("PRN", "Elevation", "Azimuth", "Signal", "Used")


class NaiveApp(App[None]):
    def compose(self) -> ComposeResult:
        yield from (Static(label) for label in _LABELS)
        yield DataTable()

    def on_mount(self) -> None:
        self.query_one(DataTable).add_columns(*_COLUMNS)
        self.show_epoch()
        self.set_interval(0.1, self.show_epoch)

    def show_epoch(self) -> None:
        for label, static in zip(_LABELS, self.query(Static), strict=False):
            static.update(f"{label} {random.uniform(0, 90):.6f}")
        table = self.query_one(DataTable).clear()
        for prn in range(1, 13):
            table.add_row(prn, 7 * prn, 29 * prn, random.randint(25, 50), "yes")


if __name__ == "__main__":
    NaiveApp().run()
