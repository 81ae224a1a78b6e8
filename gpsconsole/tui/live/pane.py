"""The fix and the sky."""

import math
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from gpsconsole.analysis import sky as sky_view
from gpsconsole.analysis.sky import Seen, Trails
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.units import COORDINATES, UNITS
from gpsconsole.tui.context import Context
from gpsconsole.tui.live.fix import FixPanel
from gpsconsole.tui.live.plot import SkyPlot
from gpsconsole.tui.live.signals import SignalChart
from gpsconsole.tui.live.table import ORDERS, SkyTable
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.wire.satellite_ids import SYSTEMS

_EXCLUDED = "excluded_satellites"
_SKY_EVERY_S = 0.9
_TRAIL_EVERY_MS = 10_000


class LivePane(Pane):
    DEFAULT_CSS = """
    LivePane { layout: horizontal; }
    LivePane > Vertical { width: 1fr; }
    LivePane FixPanel { height: 10; }
    LivePane SkyTable { height: 1fr; }
    LivePane SignalChart { display: none; }
    LivePane SkyPlot { width: 40; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("S", "sort", "Sort", tooltip="Sort the satellites by the next column"),
        Binding("R", "reverse", tooltip="Reverse the satellites' order"),
        Binding("f", "filter", "Filter", tooltip="Show one constellation at a time"),
        Binding("e", "exclude", "Exclude", tooltip="Exclude the satellite, or include it again"),
        Binding("c", "copy", "Copy", tooltip="Copy the position"),
        Binding("C", "coordinates", tooltip="Degrees, with minutes, or with seconds"),
        Binding("M", "units", tooltip="Metric, nautical or imperial units"),
        Binding(
            "t", "table", "Table", show=False, tooltip="Give the satellites' table the whole height"
        ),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._trails = Trails()
        if replay := self.session.replay:
            replay.jumped.add(lambda nothing: self._trails.paths.clear())
        self._fix, self._plot = FixPanel("Fix", context), SkyPlot(self._trails)
        self._table, self._signals = SkyTable(self._show_sky), SignalChart()
        self._plot.styles.padding = 0
        self._system: str | None = None
        self._sky: list[Seen] = []
        self._systems: list[str] = []
        self._most_seen = 12
        self._place: tuple[float, float] | None = None
        self._trail_step: int | None = None
        self._sky_at = -math.inf
        self.session.feed.epochs.add(self._add_epoch)
        self.session.changed.add(self._invalidate)
        context.almanac_changed.add(self._invalidate)

    def compose(self) -> ComposeResult:
        yield Vertical(self._fix, self._table, self._signals)
        yield self._plot

    def _add_epoch(self, epoch: Epoch) -> None:
        if epoch.lat is not None and epoch.lon is not None:
            self._place = epoch.lat, epoch.lon
        step = (epoch.time_ms or 0) // _TRAIL_EVERY_MS
        if step != self._trail_step:
            self._trail_step = step
            self._trails.add(epoch.satellites)

    def _invalidate(self, nothing: None = None) -> None:
        self._drawn.clear()
        self._sky_at = -math.inf

    def tick(self) -> None:
        context, epoch = self.context, self.session.feed.latest
        preferences = context.preferences
        line = context.stale, context.problem, context.advice, context.at_end, context.ready
        state = line, context.findings.lost_memory
        if self.differs("fix", epoch, state, preferences.units, preferences.coordinates):
            self._fix.redraw()
        # The table is the costly part, so it is redrawn at most once a second.
        is_due = context.clock.now() - self._sky_at >= _SKY_EVERY_S or not self._sky
        if is_due and self.differs("sky", epoch, context.stale):
            self._sky_at = context.clock.now()
            self._sky = self._work_out_sky(epoch) if epoch else []
            self._show_sky()
        self._lay_out()

    def _work_out_sky(self, epoch: Epoch) -> list[Seen]:
        known, almanac = self.session.known_values(), self.context.almanac
        sky = sky_view.sky_of(epoch, known)
        self._table.remark = "~ inferred" if sky and sky[0].inferred else ""
        at = epoch.datetime if epoch.fix != "none" else None
        at = at or (self.context.clock.utc() if self.session.port.live else None)
        if not (almanac and sky and self._place and at):
            return sky
        if abs(almanac.age_days(at)) > sky_view.OLDEST_ALMANAC_DAYS:
            self._table.remark = "almanac out of date"
            return sky
        return sky_view.with_almanac(sky, almanac, self._place, at, known)

    def _show_sky(self) -> None:
        systems = [name for name in SYSTEMS if any(each.system == name for each in self._sky)]
        if (len(systems) > 1) != (len(self._systems) > 1):
            self.call_next(self.refresh_bindings)
        self._systems, self._most_seen = systems, max(self._most_seen, len(self._sky))
        sky = [each for each in self._sky if self._system in (None, each.system)]
        table = self._table
        stale = " [$error]· stale[/]" if self.context.stale and sky else ""
        table.why_empty = "No satellites are reported." if self.session.feed.latest else ""
        count = f"{len(sky)} of {len(self._sky)}" if self._system else str(len(sky) or "")
        title = f"{self._system or 'Satellites'} [not bold $muted]{count}[/]" if count else ""
        table.title = (title or "Satellites") + stale
        table.show(sky)
        mask = sky_view.number_in(self.session.known_values(), "elevation_mask")
        self._plot.show(sky, mask, table.selected)
        self._signals.show(table.satellites)

    def on_resize(self) -> None:
        self._lay_out()

    def _lay_out(self) -> None:
        """Make the plot as large as it can be while round. The signal chart gets spare height."""
        width, height = self.size
        fix_height = max(len(self._fix.rows), 4) + 2
        if not (width and self.differs("layout", width, height, fix_height, self._most_seen)):
            return
        plot_width = min(2 * height - 1, width - 40, max(width - 52, width // 2))
        self._plot.display = plot_width >= 17
        self._plot.styles.width = max(plot_width, 17)
        self._fix.styles.height = fix_height
        spare = height - fix_height - self._most_seen - 3
        self._signals.display = spare >= 9
        self._signals.styles.height = max(min(spare - 2, 20), 9)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "exclude":
            return _EXCLUDED in self.session.model.by_key and not self.session.port.unwritable
        return action != "filter" or len(self._systems) > 1 or self._system is not None

    def action_sort(self) -> None:
        self._table.sort_by(_after(self._table.order, list(ORDERS)))

    def action_reverse(self) -> None:
        self._table.sort_by(self._table.order, not self._table.backwards)

    def action_filter(self) -> None:
        self._filter(_after(self._system or "", ["", *self._systems]) or None)

    def _filter(self, system: str | None) -> None:
        self._system = system
        self._show_sky()

    def action_table(self) -> None:
        self._fix.display = not self._fix.display

    def action_coordinates(self) -> None:
        style = _after(self.context.preferences.coordinates, list(COORDINATES))
        self.context.app.prefer(coordinates=style)

    def action_units(self) -> None:
        self.context.app.prefer(units=_after(self.context.preferences.units, list(UNITS)))

    def action_copy(self) -> None:
        epoch, stale = self.session.feed.latest or Epoch(), self.context.stale
        self.context.copy_position(epoch.lat, epoch.lon, ", which is stale" if stale else "")

    def action_exclude(self) -> None:
        selected = self._table.selected
        if selected and selected.system == "GPS":
            self.context.work(self._toggle_exclusion(selected.prn))
        else:
            self.context.say("Select a GPS satellite in the table first.", "warning")

    async def _toggle_exclusion(self, prn: int) -> None:
        from gpsconsole.tui.workflows import change

        # The whole list is sent, so it must be the receiver's present one.
        reading = (await read_settings(self.session, [_EXCLUDED]))[_EXCLUDED]
        if reading.value is None:
            self.context.say(f"The exclusions could not be read. {reading.note}", "error")
            return
        excluded = set(sky_view.excluded_in(self.session.known_values())) ^ {prn}
        await change(self.context, {_EXCLUDED: tuple(sorted(excluded))})

    def commands(self) -> Iterator[Command]:
        for order in ORDERS:
            sort = partial(self._table.sort_by, order)
            yield Command(f"Sort satellites by {order}", "", sort)
        for system in (None, *self._systems) if self.check_action("filter", ()) else ():
            title = f"Show only {system}" if system else "Show all constellations"
            yield Command(title, "", partial(self._filter, system))


def _after(present: str, choices: list[str]) -> str:
    return choices[(choices.index(present) + 1) % len(choices) if present in choices else 0]
