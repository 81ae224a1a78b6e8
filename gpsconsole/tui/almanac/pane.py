"""The Almanac tab: a file, the receiver's own copy, and the sky of the next 24 hours."""

from collections.abc import Iterator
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
from gpsconsole.model.kinds import Number
from gpsconsole.tui.almanac import chart, summary, workflows
from gpsconsole.tui.almanac.orbits import Orbits
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.background import BackgroundReader
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.base import plain
from gpsconsole.tui.dialogs.parts import remarks
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.workflows import change

_WIDE = 150
_MASK = "elevation_mask"
_USUAL_MASK = 5.0
_WORKFLOWS = {
    "load": (workflows.load, "Open an almanac", "A YUMA or SEM file, or a receiver's dump"),
    "era": (workflows.choose_era, "Choose the almanac's era", "Its week number is ambiguous"),
    "convert": (workflows.convert, "Save the almanac as", "YUMA, SEM or a receiver's dump"),
    "place": (workflows.choose_place, "Choose the forecast's place", "By default, that of the fix"),
    "read": (
        workflows.read_stored,
        "Ask what the receiver holds",
        "Which satellites it has an almanac for",
    ),
    "fetch": (
        workflows.fetch,
        "Chart the receiver's almanac",
        "Read it into the chart, with no file",
    ),
    "download": (workflows.download, "Download the almanac", "From the receiver to a file"),
    "upload": (workflows.upload, "Upload an almanac", "Send the open one to the receiver"),
    "start": (workflows.quick_start, "Quick start", "Almanac, position and time, for a fast fix"),
}


def _binding(key: str, name: str, label: str, show: bool = True) -> Binding:
    return Binding(key, f"workflow('{name}')", label, show=show, tooltip=_WORKFLOWS[name][1])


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
        _binding("l", "load", "Load"),
        _binding("d", "download", "Download"),
        _binding("s", "upload", "Upload"),
        _binding("g", "start", "Quick start"),
        Binding("t", "table", "Table", tooltip="The satellites, or the chart"),
        _binding("r", "read", "Read", show=False),
        _binding("f", "fetch", "Fetch", show=False),
        _binding("e", "era", "Era", show=False),
        _binding("c", "convert", "Convert", show=False),
        _binding("p", "place", "Place", show=False),
        Binding("left,minus", "mask(-1)", "Lower", show=False, tooltip="Try a lower mask"),
        Binding("right,plus", "mask(1)", "Higher", show=False, tooltip="Try a higher mask"),
        Binding("a", "apply", "Apply", show=False, tooltip="Apply the mask that is being tried"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.state = AlmanacState(context)
        self.orbits = Orbits(context)
        self.trial: float | None = None
        self._wants_table = False
        self._background = BackgroundReader(context)
        self._drawn: dict[str, object] = {}

    def compose(self) -> ComposeResult:
        with Horizontal(id="top"):
            yield Static(id="file", classes="box")
            yield Static(id="stored", classes="box")
        yield Static(id="notes")
        with Horizontal():
            yield Static(id="chart", classes="box")
            with Vertical(id="table", classes="box"):
                yield Static(id="heading")
                yield self.orbits

    def on_resize(self, event: events.Resize) -> None:
        self.set_class(event.size.width >= _WIDE, "-wide")
        self.call_after_refresh(self.tick)

    def on_hide(self) -> None:
        self._background.stop()

    def enter(self) -> None:
        (self.orbits if self.has_class("-table") else self).focus()

    def tick(self) -> None:
        context, almanac = self.context, self.context.almanac
        if self.display:
            self._ask_receiver()
        table = almanac is not None and (self._wants_table or self.has_class("-wide"))
        offered = [name for name in _WORKFLOWS if self.check_action("workflow", (name,))]
        if self._differs("layout", (table, offered, self.session.model, context.ready)):
            self.set_class(table, "-table")
            self.refresh_bindings()
            if self.display:
                self.enter()
            self.call_after_refresh(self.tick)
        if self._differs("orbits", (almanac, context.look, self.orbits.size)):
            self.orbits.show(almanac.orbits if almanac else ())
            self.query_one("#heading", Static).update(self.orbits.heading(), layout=False)
            self.query_one("#table").border_title = "Satellites"
        self._draw_summaries()
        self._draw_chart()

    def commands(self) -> Iterator[Command]:
        for name, (_, title, words) in _WORKFLOWS.items():
            if self.check_action("workflow", (name,)):
                yield Command(title, words, partial(self.action_workflow, name))
        if self.check_action("apply", ()):
            yield Command("Apply the tried mask", f"{self.trial:g}°", self.action_apply)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        model, loaded = self.session.model, self.context.almanac is not None
        sends = not self.session.port.unwritable
        needs: dict[object, bool] = {
            **dict.fromkeys(("era", "convert", "place", "mask"), loaded),
            "download": sends and not transfer.why_no_download(self.session),
            "fetch": sends and not transfer.why_no_orbits(self.session),
            "upload": sends and not transfer.why_no_upload(self.session),
            "table": loaded and not self.has_class("-wide"),
            "read": sends and self.session.tells_almanac,
            "start": sends and not transfer.why_no_quick_start(self.session),
            "apply": sends and _MASK in model.by_key and self.trial not in (None, self._mask()),
        }
        return needs.get(parameters[0] if action == "workflow" else action, True)

    def action_workflow(self, name: str) -> None:
        self.context.show("almanac")
        self._background.stop_then_run(partial(_WORKFLOWS[name][0], self.context, self.state))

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

    def action_apply(self) -> None:
        if self.trial is not None:
            self._background.stop_then_run(partial(change, self.context, {_MASK: self.trial}))

    def _mask(self) -> float | None:
        value = self.session.known_values().get(_MASK)
        return value if isinstance(value, int | float) else None

    def _baseline(self) -> float:
        mask = self._mask()
        return _USUAL_MASK if mask is None else mask

    def _ask_receiver(self) -> None:
        """Read its mask and what almanac it holds, if that does not disturb its output."""
        session, background = self.session, self._background
        if not background.may_start or session.feed.stale:  # it may still be in a broken transfer
            return
        background.tried -= session.readings.keys()
        unread = session.model.by_key.keys() - session.readings.keys() - background.tried
        quiet = session.tells_almanac and not session.almanac_warning
        stored = f"almanac since {session.restarted_at}"
        if session.stored_almanac:
            background.tried.discard(stored)  # so that it is read again if it is forgotten
        stored_unread = session.stored_almanac is None and stored not in background.tried
        if self.context.almanac and _MASK in unread:
            background.tried.add(_MASK)
            background.run(partial(read_settings, session, [_MASK], disturb=False))
        elif quiet and stored_unread and session.restarted_at <= session.presence.checked_at:
            background.tried.add(stored)
            background.run(partial(transfer.read_holdings, session))

    def _differs(self, part: str, state: object) -> bool:
        before, self._drawn[part] = self._drawn.get(part), state
        return before != state

    def _fill(self, name: str, title: str, keys: str, text: Text) -> None:
        if self._differs(name, (title, keys, text)):
            box = self.query_one(f"#{name}", Static)
            box.border_title, box.border_subtitle = plain(title), keys
            box.update(text, layout=False)

    def _draw_summaries(self) -> None:
        context, state, almanac = self.context, self.state, self.context.almanac
        lines = [*summary.of_file(context, state), *summary.extras(context.look, almanac)]
        self.set_class(len(lines) > 4, "-extras")
        for line in lines if almanac else ():
            line.truncate(max(self.query_one("#file").size.width, 1), overflow="ellipsis")
        keys = "e era · c convert" if almanac else ""
        self._fill("file", state.name, keys, Text("\n").join(lines))
        offers = {"read": "r refresh", "fetch": "f fetch to chart"}
        keys = " · ".join(
            text for name, text in offers.items() if self.check_action("workflow", (name,))
        )
        lines = [*summary.of_receiver(context, max(self.query_one("#stored").size.width, 1))]
        self._fill("stored", "In the receiver", keys, Text("\n").join(lines))
        notes = remarks(context.look.warning, summary.warnings(context, state))
        if self._differs("notes", notes):
            self.query_one("#notes").display = bool(notes)
            self.query_one("#notes", Static).update(notes)
            self.call_after_refresh(self.tick)

    def _draw_chart(self) -> None:
        context, look, box = self.context, self.context.look, self.query_one("#chart", Static)
        forecast, place = self.state.forecast(), self.state.place
        progress = context.progress if self.state.transfer else None
        excluded = self.session.known_values().get("excluded_satellites")
        inputs = (forecast, context.almanac, self._mask(), self.trial, excluded, progress)
        if not self._differs("forecast", (*inputs, look, box.size, self.session.model)):
            return
        box.set_class(bool(progress) or forecast is None, "-words")
        if progress:
            self._fill("chart", self.state.transfer, "esc cancel", summary.progress(look, progress))
        elif forecast is None or place is None:
            self._fill("chart", "Next 24 hours", "", summary.no_forecast(context))
        else:
            masks = self._baseline(), self._baseline() if self.trial is None else self.trial
            without = tuple(map(int, excluded)) if isinstance(excluded, tuple) else ()
            present, trial = (chart.MaskForecast(m, forecast.under(m, without)) for m in masks)
            assumed = ", mask assumed" if self._mask() is None else ""
            title = f"Next 24 hours at {place[0]:.1f}°, {place[1]:.1f}°{assumed}"
            keys = (
                "←→ try a mask · a apply it" if self.check_action("apply", ()) else "←→ try a mask"
            )
            in_colour = not (self.app.no_color or context.app.options.ascii_only)
            behind = box.background_colors[1] if in_colour else None
            drawn = chart.draw(look, present, trial, *box.size, behind)
            self._fill("chart", title, f"{keys} · p place", drawn)
