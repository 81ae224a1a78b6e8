"""The Traffic tab: what crosses the line in both directions, and a prompt to add to it."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Literal

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.suggester import Suggester
from textual.widgets import Input, Label, Static
from textual.worker import Worker

from gpsconsole.control.actions import raw_command, raw_danger, send_raw
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.text import plain, styled
from gpsconsole.tui.traffic import details
from gpsconsole.tui.traffic.listing import EARLIER, Listing, Search
from gpsconsole.tui.traffic.log import TrafficLog

_RECENT_LINES = 300
Purpose = Literal["Filter", "Search", "Send"]
_MOST_REMEMBERED = 100
_PLACEHOLDERS = {
    "Filter": "Words to show, -words to hide; sent, received and noise are words too",
    "Search": "Text to find",
    "Send": "Tab completes, ↑ recalls",
}


class _Completer(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self.known: Sequence[str] = ()

    def complete(self, value: str) -> str | None:
        dollar, start = value[: value.startswith("$")], value.removeprefix("$").lower()
        names = (each.removeprefix("$") for each in self.known)
        fits = (name for name in names if name.lower().startswith(start) and name != value)
        return next((dollar + name for name in fits), None)

    async def get_suggestion(self, value: str) -> str | None:
        return self.complete(value)


class Prompt(Input):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "Accept"),
        Binding("tab", "complete", "Complete"),
        Binding("up", "recall(-1)", "Earlier"),
        Binding("down", "recall(1)", show=False),
    ]

    def __init__(self) -> None:
        self._completer = _Completer()
        super().__init__(
            compact=True, suggester=self._completer, max_length=1100, select_on_focus=False
        )
        self.purpose: Purpose | None = None
        self._commands: Sequence[str] = ()
        self._history: list[str] = []
        self._recalled = 0

    def open(self, purpose: Purpose, value: str, commands: Sequence[str]) -> None:
        self.purpose, self.value, self.placeholder = purpose, value, _PLACEHOLDERS[purpose]
        self._commands, self._recalled = commands, len(self._history)
        self._completer.known = [*reversed(self._history), *commands] if purpose == "Send" else ()
        self.select_all()
        self.refresh_bindings()
        self.screen.set_focus(self)  # at once, for keys that were typed ahead

    def remember(self) -> None:
        """Keep the sent command for recall, and empty the field."""
        earlier = [each for each in self._history if each != self.value]
        self._history = [*earlier, self.value][-_MOST_REMEMBERED:]
        self.open("Send", "", self._commands)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("complete", "recall") or self.purpose == "Send"

    def action_complete(self) -> None:
        self._replace(self._completer.complete(self.value) or self.value)

    def action_recall(self, by: int) -> None:
        self._recalled = min(max(self._recalled + by, 0), len(self._history))
        self._replace([*self._history, ""][self._recalled])

    def _replace(self, value: str) -> None:
        self.value = value
        self.cursor_position = len(value)


class TrafficPane(Pane):
    DEFAULT_CSS = """
    TrafficPane #body { layout: vertical; }
    TrafficPane #lines { height: 1fr; }
    TrafficPane #panel { display: none; height: 55%; }
    TrafficPane.-detailed #panel, TrafficPane.-wide #panel { display: block; }
    TrafficPane.-sending #panel { height: 7; }
    TrafficPane.-wide #body { layout: horizontal; }
    TrafficPane.-wide #panel { width: 68; height: 1fr; }
    TrafficPane #asking { display: none; height: 1; padding: 0 1; background: $panel; }
    TrafficPane.-asking #asking { display: block; }
    TrafficPane #asking Label { width: 9; color: $accent; text-style: bold; }
    TrafficPane Prompt { width: 1fr; background: $panel; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pause", "Pause", tooltip="Pause the traffic, and show a line's fields"),
        Binding("space", "resume", "Resume", tooltip="Follow the newest line again"),
        Binding("f", "ask('Filter')", "Filter", priority=True, tooltip="Filter the traffic"),
        Binding("slash", "ask('Search')", "Find", priority=True, tooltip="Search the traffic"),
        Binding("n", "seek(-1)", "Earlier", tooltip="Go to the match before this one"),
        Binding("N", "seek(1)", "Later", tooltip="Go to the match after this one"),
        Binding("colon", "ask('Send')", "Send", priority=True, tooltip="Send a raw command"),
        Binding("left", "scroll_fields(-1)", tooltip="Scroll a line's fields up"),
        Binding("right", "scroll_fields(1)", tooltip="Scroll a line's fields down"),
        Binding("escape", "leave", "Close"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.traffic_log = TrafficLog(self.session.port, context.clock, self.session.replay)
        self.listing = Listing(self.traffic_log)
        self.search = Search(context, self.listing)
        self.prompt = Prompt()
        self._panel = VerticalScroll(
            Static(id="fields"), id="panel", classes="box", can_focus=False
        )

    def compose(self) -> ComposeResult:
        with Horizontal(id="body"):
            with Vertical(id="lines", classes="box"):
                yield self.listing
            yield self._panel
        with Horizontal(id="asking"):
            yield Label()
            yield self.prompt

    def enter(self) -> None:
        (self.prompt if self.prompt.purpose else self.listing).focus()

    def tick(self) -> None:
        self.listing.follow()
        self._draw_frame()
        self._draw_panel()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        paused, asking = self.listing.paused, self.prompt.purpose is not None
        if action == "leave":
            searching = self.search.share_searched is not None
            return asking or searching or (paused and not self.context.working)
        pauses = not (paused or self.session.replay)  # in a log, the space bar pauses the log
        needs = {"pause": pauses, "resume": paused, "seek": bool(self.listing.search_text)}
        return not asking and needs.get(action, True)

    def on_row_list_moved(self) -> None:
        self.action_pause()

    def action_pause(self) -> None:
        self.listing.paused = True
        self.tick()

    def action_resume(self) -> None:
        self.listing.paused = False
        if self.session.replay:
            self.session.replay.pause(False)
        self.tick()

    def action_scroll_fields(self, direction: int) -> None:
        rows = direction * max(self._panel.size.height - 1, 1)
        self._panel.scroll_relative(y=rows, animate=False, immediate=True)

    def action_seek(self, direction: int, is_new: bool = False) -> None:
        search = partial(self._seek, direction, is_new)
        self._searching: Worker[None] = self.run_worker(search, group="search")

    async def _seek(self, direction: int, is_new: bool) -> None:
        await self.search.go(direction, is_new)
        self.tick()

    def action_ask(self, purpose: Purpose) -> None:
        port = self.session.port
        if purpose == "Send" and port.unwritable:
            why = "The console is read-only." if port.read_only else port.unwritable
            self.context.say(why, "warning")
            return
        self.workers.cancel_group(self, "search")
        self.add_class("-asking")
        self.context.app.messages.dismiss_all()  # they would cover the prompt
        self.query_one(Label).update(f"{purpose} ›")
        value = {"Filter": self.listing.filter.typed, "Search": self.listing.search_text}
        self.prompt.open(purpose, value.get(purpose, ""), self.session.model.commands)
        self.tick()

    def action_leave(self) -> None:
        """Escape drops the filter or search that is being typed; else it ends the pause."""
        self.workers.cancel_group(self, "search")
        if self.prompt.purpose is None:
            self.listing.paused = False
        if self.prompt.purpose == "Filter":
            self.listing.set_filter("")
        elif self.prompt.purpose != "Send":
            self.listing.search_text = ""
        self._close_prompt()

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if self.screen.focused is self.listing and self.prompt.purpose:
            self._close_prompt()

    def on_input_changed(self, event: Input.Changed) -> None:
        if self.prompt.purpose == "Filter":
            self.listing.set_filter(event.value)
        elif self.prompt.purpose == "Search":
            self.listing.search_text = event.value
            self.listing.refresh()
        self.tick()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self.prompt.purpose == "Send":
            self._send(event.value)
            return
        if self.prompt.purpose == "Search" and event.value:
            self.action_seek(EARLIER, is_new=True)
        self._close_prompt()

    def _send(self, typed: str) -> None:
        try:
            data = raw_command(typed, self.session.model.name)
        except InputError:
            return  # the panel says why
        if self.context.work(self._send_if_agreed(data)):
            self.prompt.remember()
            self.action_resume()

    async def _send_if_agreed(self, data: bytes) -> None:
        danger = raw_danger(data)
        question = Confirm("Send it?", danger, "Send anyway")
        if not danger or await self.context.confirm(question) is not None:
            await send_raw(self.session, data)

    def _close_prompt(self) -> None:
        self.prompt.purpose = None
        self.listing.focus()
        self.remove_class("-asking")
        self.listing.refresh()
        self.tick()

    def _draw_frame(self) -> None:
        look, listing, searched = self.context.look, self.listing, self.search.share_searched
        reach = self.search.reach if listing.search_text else ""
        mode = listing.paused, listing.filter.typed, listing.search_text, self.prompt.purpose
        if self.differs("keys", mode, searched is None):
            self.refresh_bindings()
        if not self.differs("frame", look, mode, listing.waiting, searched, reach):
            return
        title = plain("Traffic")
        if listing.filter.typed:
            title += styled(f" · only {visible(listing.filter.typed)}", look.accent)
        if listing.paused:
            since = f", {listing.waiting:,} more since" if listing.waiting else ""
            title += styled(f" · paused{since}", look.warning)
        if searched is not None:
            title += styled(f" · searching {searched:.0%}, esc stops", look.accent)
        frame = self.query_one("#lines")
        frame.border_title = title
        legend = "the log's UTC" if self.session.replay else "UTC · ← received · → sent"
        if reach:
            legend = f"search covers {reach}"
        frame.border_subtitle = legend if listing.paused else f"{legend} · ↑ selects"

    def _draw_panel(self) -> None:
        look, line, panel = self.context.look, self.listing.selected, self._panel
        typed = self.prompt.value if self.prompt.purpose == "Send" else None
        detailed = line is not None or typed is not None
        if self.differs("layout", detailed, typed is not None):
            self.set_class(detailed, "-detailed")
            self.set_class(typed is not None, "-sending")
            self.call_after_refresh(self.tick)
        if not detailed and not self.has_class("-wide"):
            return
        scrolls = "←→ scroll" if panel.max_scroll_y and typed is None else ""
        if scrolls != (panel.border_subtitle or ""):
            panel.border_subtitle = scrolls
        age = detailed or int(self.context.clock.now() / 2)
        if not self.differs("panel", look, panel.size, line, typed, age):
            return
        if typed is not None:
            title, body = details.of_command(look, typed, self.session.model)
        elif line:
            title, body = details.of_line(look, line, panel.size.width - 1, panel.size.height)
        else:
            title, body = details.of_messages(
                look, self.traffic_log.since(self.traffic_log.total - _RECENT_LINES)
            )
        panel.border_title = plain(visible(title))
        self.query_one("#fields", Static).update(body)
        panel.scroll_home(animate=False)
