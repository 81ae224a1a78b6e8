"""The Almanac tab: a file, the receiver's own copy, and the sky of the next 24 hours."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from gpsconsole.control.almanac import transfer
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.kinds import Number
from gpsconsole.tui.almanac import chart, summary, workflows
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.context import Context, Work
from gpsconsole.tui.pane import Box, Pane
from gpsconsole.tui.text import remarks
from gpsconsole.tui.workflows import change

_MASK = "elevation_mask"
_USUAL_MASK = 5.0


def _binding(key: str, workflow: str, label: str, tooltip: str, show: bool = True) -> Binding:
    """A key that runs the function of this name in `workflows`."""
    return Binding(key, f"workflow('{workflow}')", label, show=show, tooltip=tooltip)


class AlmanacPane(Pane, can_focus=True):
    DEFAULT_CSS = """
    AlmanacPane #top { height: auto; }
    AlmanacPane #file, AlmanacPane #stored { height: 6; }
    AlmanacPane #file { width: 5fr; }
    AlmanacPane #stored { width: 4fr; }
    AlmanacPane #notes { padding: 0 2; max-height: 3; }
    AlmanacPane #chart, AlmanacPane #table { width: 1fr; height: 1fr; }
    AlmanacPane #chart.-words { content-align: center middle; text-align: center; }
    AlmanacPane #table { display: none; }
    AlmanacPane #heading { height: 1; }
    AlmanacPane.-table #chart { display: none; }
    AlmanacPane.-table #table, AlmanacPane.-wide #chart { display: block; }
    AlmanacPane.-wide.-extras #file, AlmanacPane.-wide.-extras #stored { height: 9; }
    AlmanacPane.-wide #stored, AlmanacPane.-wide #table { width: 76; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "apply", "Apply", tooltip="Apply the mask that is being tried"),
        _binding("L", "load", "Load", "Open an almanac: YUMA, SEM or a receiver's dump"),
        _binding("D", "download", "Download", "Download the almanac to a file"),
        _binding("U", "upload", "Upload", "Upload an almanac"),
        _binding("i", "quick_start", "Quick start", "Quick start: almanac, position and time"),
        Binding("t", "table", "Table", tooltip="Show the almanac's satellites, or the chart"),
        _binding("r", "read_stored", "Read", "Ask what almanac the receiver holds", show=False),
        _binding("F", "fetch", "Fetch", "Chart the receiver's almanac, with no file", show=False),
        _binding("E", "choose_era", "Era", "Choose the almanac's era", show=False),
        _binding("V", "convert", "Convert", "Save the almanac in another format", show=False),
        _binding("W", "choose_place", "Place", "Choose the forecast's place", show=False),
        Binding("left,minus", "mask(-1)", "Lower", show=False, tooltip="Try a lower mask"),
        Binding("right,plus", "mask(1)", "Higher", show=False, tooltip="Try a higher mask"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state = AlmanacState(context)
        self.orbits = summary.Orbits()
        self.trial: float | None = None
        self._wants_table = False
        self._file, self._stored, self._chart = Box("file"), Box("stored"), Box("chart")
        self._asked: set[str] = set()
        """What has been read in the background, or has failed to be."""

    def compose(self) -> ComposeResult:
        yield Horizontal(self._file, self._stored, id="top")
        yield Static(id="notes")
        with Horizontal():
            yield self._chart
            yield Vertical(Static(id="heading"), self.orbits, id="table", classes="box")

    def on_hide(self) -> None:
        self.context.stop_background_work()

    def enter(self) -> None:
        (self.orbits if self.has_class("-table") else self).focus()

    def tick(self) -> None:
        context, almanac = self.context, self.context.almanac
        if self.display:
            self._ask_receiver()
        table = almanac is not None and (self._wants_table or self.has_class("-wide"))
        if self.differs("layout", table, self._applies(), self.session.model, context.ready):
            self.set_class(table, "-table")
            self.refresh_bindings()
            if self.display:
                self.enter()
            self.call_after_refresh(self.tick)
        if self.differs("orbits", almanac, context.look, self.orbits.size):
            self.orbits.show(almanac.orbits if almanac else ())
            self.query_one("#heading", Static).update(self.orbits.heading(), layout=False)
            self.query_one("#table").border_title = "Satellites"
        self._draw_summaries()
        self._draw_chart()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._applies().get(parameters[0] if action == "workflow" else action, True)

    def _applies(self) -> dict[object, bool]:
        """Whether each action or workflow that has a condition can be run now."""
        model, loaded = self.session.model, self.context.almanac is not None
        sends = not self.session.port.unwritable
        return {
            **dict.fromkeys(("choose_era", "convert", "choose_place", "mask"), loaded),
            "download": sends and not transfer.why_no_download(self.session),
            "fetch": sends and not transfer.why_no_orbits(self.session),
            "upload": sends and not transfer.why_no_upload(self.session),
            "table": loaded and not self.has_class("-wide"),
            "read_stored": sends and self.session.tells_almanac,
            "quick_start": sends and not transfer.why_no_quick_start(self.session),
            "apply": sends and _MASK in model.by_key and self.trial not in (None, self._mask()),
        }

    def action_workflow(self, name: str) -> None:
        self.context.work(getattr(workflows, name)(self.context, self.state))

    def action_table(self) -> None:
        self._wants_table = not self._wants_table
        self.tick()

    def action_mask(self, by: int) -> None:
        setting = self.session.model.by_key.get(_MASK)
        kind = setting.kind if setting and isinstance(setting.kind, Number) else Number(0, 90)
        start = self._baseline() if self.trial is None else self.trial
        self.trial = min(max(round(start) + by, kind.low), kind.high)
        self._wants_table = False
        self.tick()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        if self.context.almanac and self._chart.region.contains_point(event.screen_offset):
            self.action_mask(1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        if self.context.almanac and self._chart.region.contains_point(event.screen_offset):
            self.action_mask(-1)

    def action_apply(self) -> None:
        if self.trial is not None:
            self.context.work(change(self.context, {_MASK: self.trial}))

    def _mask(self) -> float | None:
        value = self.session.known_values().get(_MASK)
        return value if isinstance(value, int | float) else None

    def _baseline(self) -> float:
        mask = self._mask()
        return _USUAL_MASK if mask is None else mask

    def _ask_receiver(self) -> None:
        """Read its mask and what almanac it holds, if that does not disturb its output."""
        context, session = self.context, self.session
        if not context.is_free or session.feed.stale:  # it may still be in a broken transfer
            return
        self._asked -= session.readings.keys()
        unread = session.model.by_key.keys() - session.readings.keys() - self._asked
        quiet = session.tells_almanac and not session.almanac_warning
        stored = f"almanac since {session.status.restarted_at}"
        if session.status.almanac:
            self._asked.discard(stored)  # so that it is read again if it is forgotten
        stored_unread = session.status.almanac is None and stored not in self._asked
        if context.almanac and _MASK in unread:
            self._read(_MASK, partial(read_settings, session, [_MASK], disturb=False))
        elif quiet and stored_unread and session.status.restarted_at <= session.presence.checked_at:
            self._read(stored, partial(transfer.read_holdings, session))

    def _read(self, what: str, read: Callable[[], Work]) -> None:
        async def quietly() -> None:
            with suppress(GpsConsoleError):  # the user did not ask, and the tab shows "not known"
                await read()
            self._asked.add(what)

        self.context.work(quietly(), in_background=True)

    def _draw_summaries(self) -> None:
        context, state, almanac = self.context, self.state, self.context.almanac
        lines = [*summary.of_file(context, state), *summary.extras(context.look, almanac)]
        self.set_class(len(lines) > 4, "-extras")
        for line in lines if almanac else ():
            line.truncate(max(self._file.size.width, 1), overflow="ellipsis")
        keys = "E era · V convert" if almanac else ""
        self._file.show(Text("\n").join(lines), state.name, keys)
        offers = {"read_stored": "r read", "fetch": "F fetch to chart"}
        keys = " · ".join(text for name, text in offers.items() if self._applies()[name])
        lines = [*summary.of_receiver(context, max(self._stored.size.width, 1))]
        self._stored.show(Text("\n").join(lines), "In the receiver", keys)
        notes = remarks(context.look.warning, summary.warnings(context, state))
        if self.differs("notes", notes):
            self.query_one("#notes").display = bool(notes)
            self.query_one("#notes", Static).update(notes)
            self.call_after_refresh(self.tick)

    def _draw_chart(self) -> None:
        context, look, box = self.context, self.context.look, self._chart
        forecast, place = self.state.forecast(), self.state.place
        progress = context.progress if self.state.transfer else None
        excluded = self.session.known_values().get("excluded_satellites")
        inputs = (forecast, context.almanac, self._mask(), self.trial, excluded, progress)
        if not self.differs("forecast", *inputs, look, box.size, self.session.model):
            return
        box.set_class(bool(progress) or forecast is None, "-words")
        if progress:
            box.show(summary.progress(look, progress), self.state.transfer, "esc cancel")
        elif forecast is None or place is None:
            box.show(summary.no_forecast(context), "Next 24 hours")
        else:
            masks = self._baseline(), self._baseline() if self.trial is None else self.trial
            without = tuple(map(int, excluded)) if isinstance(excluded, tuple) else ()
            present, trial = (chart.MaskForecast(m, forecast.under(m, without)) for m in masks)
            assumed = ", mask assumed" if self._mask() is None else ""
            title = f"Next 24 hours at {place[0]:.1f}°, {place[1]:.1f}°{assumed}"
            applies = " · a apply it" if self._applies()["apply"] else ""
            in_colour = not (self.app.no_color or context.app.options.ascii_only)
            behind = box.background_colors[1] if in_colour else None
            drawn = chart.draw(look, present, trial, *box.size, behind)
            box.show(drawn, title, f"←→ or the wheel try a mask{applies} · W where")
