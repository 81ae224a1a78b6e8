"""The satellites as a table that scrolls and sorts."""

from collections.abc import Callable
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.events import Click

from gpsconsole.analysis.sky import SatelliteKey, Seen
from gpsconsole.model.epoch import BandSignal
from gpsconsole.tui.live.signals import FULL_SIGNAL_DB_HZ, MARKS, colour_of
from gpsconsole.tui.row_view import Row, RowView, bar, centred
from gpsconsole.wire.satellite_ids import SYSTEMS

_SYSTEM_ORDER = {name: at for at, name in enumerate(SYSTEMS)}
_SHORT = {
    "GLONASS": "GLO",
    "Galileo": "GAL",
    "BeiDou": "BDS",
    "QZSS": "QZS",
    "NavIC": "NAV",
    "unknown": "?",
}
_STATES = list(MARKS)
_BAND_WIDTH, _LEAST_SIGNAL_WIDTH = 7, 8
# Sort keys. The highest or strongest comes first, and an unknown value last.
ORDERS: dict[str, Callable[[Seen], float]] = {
    "system": lambda each: 0,
    "prn": lambda each: each.prn,
    "elevation": lambda each: 999 if each.elevation is None else -each.elevation,
    "azimuth": lambda each: 999 if each.azimuth is None else each.azimuth,
    "signal": lambda each: -(each.cn0 or 0),
    "used": lambda each: _STATES.index(each.state),
}


class SkyTable(RowView, can_focus=True):
    DEFAULT_CSS = "SkyTable { overflow-y: auto; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)", show=False),
        Binding("down,j", "move(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", "move(-999)", show=False),
        Binding("end", "move(999)", show=False),
    ]
    fixed_rows = 1

    def __init__(self, changed: Callable[[], object]) -> None:
        super().__init__("Satellites")
        self.order, self.backwards = "system", False
        self.satellites: list[Seen] = []
        self.title, self.remark, self.why_empty = "Satellites", "", ""
        self._changed = changed
        self._chosen: SatelliteKey | None = None
        self._columns: dict[str, int] = {}
        self._bands_width = 0

    @property
    def selected(self) -> Seen | None:
        """The satellite under the cursor, which stays on it when the order changes."""
        same = (each for each in self.satellites if each.key == self._chosen)
        return next(same, self.satellites[0] if self.satellites else None)

    def show(self, satellites: list[Seen]) -> None:
        by_name = sorted(satellites, key=lambda each: (_SYSTEM_ORDER[each.system], each.prn))
        self.satellites = sorted(by_name, key=ORDERS[self.order])[:: -1 if self.backwards else 1]
        self.redraw()

    def sort_by(self, order: str, backwards: bool = False) -> None:
        self.order, self.backwards, self._chosen = order, backwards, None
        self.scroll_to(y=0, animate=False, immediate=True)
        self._changed()

    def action_move(self, rows: int) -> None:
        if selected := self.selected:
            self._choose(self.satellites.index(selected) + rows)

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(self.size.height - 2, 1))

    def _choose(self, index: int) -> None:
        index = min(max(index, 0), len(self.satellites) - 1)
        self._chosen = self.satellites[index].key
        top = min(max(self.scroll_offset.y, index + 2 - self.size.height), index)
        self.scroll_to(y=top, animate=False, immediate=True)
        self._changed()

    def on_click(self, event: Click) -> None:
        at = event.get_content_offset(self)
        if at is None or not self.satellites:
            return
        if at.y:
            self._choose(at.y - 1 + self.scroll_offset.y)
            return
        edge = 0
        for order, width in self._columns.items():
            if edge <= at.x < (edge := edge + width):
                self.sort_by(order, order == self.order and not self.backwards)

    def draw(self, width: int, height: int) -> list[Row]:
        if (selected := self.selected) is None:
            self.caption(self.title, self.remark)
            return centred(self.why_empty, self.look.muted, width, height)
        needed = _BAND_WIDTH * max(len(each.signals) for each in self.satellites)
        widths = (9, 4, 6, 6, width - 34, 9) if width >= 46 else (6, 3, 4, 5, width - 23, 5)
        if width >= 70 + needed:
            widths = (10, 4, 12, 10, width - 46, 10)
        self._columns = dict(zip(ORDERS, widths, strict=True))
        # Without room for every satellite's bands, the frame shows those of the selected one.
        self._bands_width = needed if needed + _LEAST_SIGNAL_WIDTH <= widths[4] else 0
        left_out = "" if self._bands_width else " · ".join(map(_band, selected.signals))
        self.caption(self.title, self.remark or left_out)
        return [self._header()] + [self._row(each, each is selected) for each in self.satellites]

    def _header(self) -> Row:
        system, prn, elevation, azimuth, signal, used = self._columns.values()
        signal -= self._bands_width
        level = f"{' ' if elevation > 4 else ''} Signal{' dB-Hz' if signal > 13 else ''}"
        titles = (
            ("System" if system > 6 else "Sys").ljust(system),
            "PRN".rjust(prn),
            ("Elevation" if elevation > 9 else "El").rjust(elevation),
            ("Azimuth" if azimuth > 9 else "Az").rjust(azimuth),
            level.ljust(signal) + ("  Bands".ljust(self._bands_width) if self._bands_width else ""),
            " Used".ljust(used),
        )
        return [
            (title, self.look.primary if order == self.order else self.look.muted)
            for order, title in zip(ORDERS, titles, strict=True)
        ]

    def _row(self, each: Seen, selected: bool) -> Row:
        look, widths = self.look, self._columns
        colour = colour_of(each.state, look)
        text = look.text if each.state in ("used", "tracked") else look.muted
        system = each.system if widths["system"] > 6 else _SHORT.get(each.system, each.system)
        about = "~" if each.predicted else ""
        degrees = "°" if widths["elevation"] > 4 else ""
        elevation, azimuth = (
            "–" if angle is None else f"{about}{angle:.0f}{degrees}"
            for angle in (each.elevation, each.azimuth)
        )
        level = f"{each.cn0:.0f}" if each.cn0 else "–"
        level = level.rjust(4 if degrees else 3) + " "
        length = max(widths["signal"] - len(level) - self._bands_width, 0)
        bands = "".join(_band(signal).rjust(_BAND_WIDTH) for signal in each.signals)
        row = [
            (f"{MARKS[each.state]} ", colour),
            (f"{system[: widths['system'] - 2]:<{widths['system'] - 2}}", text),
            (f"{each.prn:>{widths['prn']}}{elevation:>{widths['elevation']}}", text),
            (f"{azimuth:>{widths['azimuth']}}{level}", text),
            *bar((each.cn0 or 0) / FULL_SIGNAL_DB_HZ, length, colour, look.grid),
            (bands.ljust(self._bands_width) if self._bands_width else "", text),
            (f" {_use(each, widths['used'] - 1):<{widths['used'] - 1}}", colour),
        ]
        return [(words, style + look.cursor) for words, style in row] if selected else row


def _band(signal: BandSignal) -> str:
    return f"{signal.band} {f'{signal.cn0:2.0f}' if signal.cn0 else ' –'}"


def _use(each: Seen, width: int) -> str:
    if each.excluded and not each.used:
        return "excluded" if width >= 8 else "excl"
    if each.state in ("due", "unheard"):
        return each.state if len(each.state) <= width else "no"
    if each.used is None:
        return "?"
    word = "yes" if each.used else "no"
    return f"~{word}" if each.inferred else word
