"""The two rows at the top of the screen: the state of the fix and the work, then the tabs."""

from collections.abc import Collection
from pathlib import Path

from rich.style import Style
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.events import Click
from textual.widgets import Static, Tab, Tabs

from gpsconsole.control.observing.log_span import time_of_day
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.text import counted, visible
from gpsconsole.model.units import duration, file_size
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import PLAIN, Row, RowView, bar, spread, width_of
from gpsconsole.tui.text import shortened, tab_title
from gpsconsole.tui.themes import Look

TABS = ("live", "trends", "settings", "almanac", "receiver", "traffic", "rtk")
_QUALITIES = {
    "dgps": "DGPS",
    "rtk-fixed": "RTK",
    "rtk-float": "RTK FLOAT",
    "estimated": "ESTIMATED",
    "manual": "MANUAL",
    "simulated": "SIMULATED",
}


class StatusLine(RowView):
    DEFAULT_CSS = "StatusLine { height: 1; background: $panel; }"

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context

    def draw(self, width: int, height: int) -> list[Row]:
        words, colour = self._state(self.look)
        badge = [(f" {words} ", self.look.badge(colour)), (" ", PLAIN)]
        room, work = width - width_of(badge), self._work()
        details = work[1] if work else self._sharing() + self._timing(width)
        right = [(" ", PLAIN), *details, (" ", PLAIN)]
        left = work[0] if work else self._source(room - width_of(right))
        return [badge + spread(left, right, room)]

    async def on_click(self, event: Click) -> None:
        if self._work() and event.x >= self.size.width - len("esc cancels "):
            await self.run_action("screen.stop")

    def _state(self, look: Look) -> tuple[str, Style]:
        context = self.context
        session, epoch = context.session, context.session.feed.latest
        if context.closing:
            return "CLOSING", look.muted
        if session.port.lost:
            return "UNPLUGGED" if session.port.live else "UNREADABLE", look.bad
        if epoch is None:
            if context.problem:
                return "NO RECEIVER", look.bad
            return "NO DATA" if context.ready else "CONNECTING", look.muted
        if context.stale:
            return "STALE", look.bad
        if epoch.quality == "time-only":
            return "TIME FIX", look.good
        if epoch.fix == "none":
            return "NO FIX", look.warning
        measured = epoch.quality not in ("estimated", "manual", "simulated")
        words = f"{epoch.fix.upper()} {_QUALITIES.get(epoch.quality or '', 'FIX')}"
        return words, look.good if epoch.fix == "3d" and measured else look.warning

    def _work(self) -> tuple[Row, Row] | None:
        context, look = self.context, self.look
        text, fraction = context.progress
        if (context.cancelling or context.closing) and context.session.busy:
            keys = [("^c ", look.primary), ("gives up", look.muted)] if context.closing else []
            return [("Putting the receiver back as it was…", look.warning)], keys
        if not text:
            return None
        right = [] if fraction is None else bar(fraction, 12, look.primary, look.muted)
        if (context.working and not context.in_background) or not context.ready:
            right += [("  esc ", look.primary), ("cancels", look.muted)]
        return [(f"{visible(text)}…", look.text)], right

    def _source(self, room: int) -> Row:
        session, look = self.context.session, self.look
        identity, name = session.identity, visible(session.port.name)
        model = session.model.title if identity else ""
        if identity and identity.doubt:
            model += "?"
        speed = f" · {session.port.baud} baud" if session.port.baud else ""
        if session.port.character_format != FORMAT_8N1:
            speed += f" {session.port.character_format}"
        room -= len(model) + len(speed) + 3
        if len(name) > room:
            name = Path(name).name if session.replay else name.partition("?")[0]
        name = shortened(name, room) if room > 4 else name
        separator = " · " if model else ""
        return [(model, look.strong), (f"{separator}{name}{speed}", look.muted)]

    def _sharing(self) -> Row:
        summary = self.context.app.sharing.summary
        return [(f"shared: {summary}  ", self.look.primary)] if summary else []

    def _cursor(self, replay: Replay, bar_width: int) -> Row:
        """Where a log's cursor is; or, while the log is being read, how far that has come."""
        look, index = self.look, replay.index
        state = "end" if replay.finished else "paused" if replay.paused else "replay"
        row = [(f"{state} {replay.speed:g}× ", look.warning if replay.paused else look.text)]
        if replay.at_ms is not None:
            row.append((f"{time_of_day(replay.at_ms)} ", look.strong))
        share, colour = replay.position, look.primary
        if not index.complete:
            row.append(("reading ", look.accent))
            share, colour = index.share_read, look.accent
        return [*row, *bar(share, bar_width, colour, look.muted), (f" {share:4.0%}", look.muted)]

    def _timing(self, width: int) -> Row:
        session, look = self.context.session, self.look
        feed, replay = session.feed, session.replay
        if replay:
            return self._cursor(replay, bar_width=8 if width < 110 else 24)
        if self.context.ended:
            return [("end of input", look.muted)]
        parts = ["reconnecting"] if session.port.lost else []
        if feed.searching_s is not None:
            parts.append(f"searching {duration(feed.searching_s)}")
        elif feed.first_fix_s is not None:
            parts.append(f"first fix {duration(feed.first_fix_s)}")
        if feed.age_s is not None:
            parts.append("age <1 s" if feed.age_s < 1 else f"age {duration(feed.age_s)}")
        return [(" · ".join(parts), look.bad if self.context.stale else look.muted)]


class TabRow(Horizontal):
    """The tabs, and at the right a running recording, read-only, or a log's events."""

    DEFAULT_CSS = """
    TabRow, TabRow Tabs { height: 1; }
    TabRow Tabs { width: 1fr; }
    TabRow Underline { display: none; }
    TabRow Tab { padding: 0 0 0 1; color: $muted; }
    TabRow Tab.-active { background: $block-cursor-background; text-style: bold; }
    TabRow Static#marks { width: auto; }
    """

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self._tabs = {name: Tab(_label(name, False), id=name) for name in TABS}
        self._bar = Tabs(*self._tabs.values())
        self._bar.can_focus = False
        self._marks = Static(id="marks")
        self._shown = "", context.look

    def compose(self) -> ComposeResult:
        yield from (self._bar, self._marks)

    def on_click(self, event: Click) -> None:
        if isinstance(event.widget, Tab) and event.widget.id:
            self.context.show(event.widget.id)
        elif event.widget is self._marks and self.context.session.replay:
            self.context.show("trends")

    def show(self, dotted: Collection[str]) -> None:
        """`dotted` are the tabs that have edits or findings."""
        look, port = self.context.look, self.context.session.port
        if self._bar.active:  # it is empty until the bar has been mounted
            self._bar.active = self.context.tab
        # The row is full at 80 columns, so this tab is shown only where it may be of use.
        self._tabs["rtk"].display = self.context.session.takes_rtk or self.context.tab == "rtk"
        for name, tab in self._tabs.items():
            if (label := _label(name, name in dotted)).plain != tab.label_text:
                tab.label = label
        files, marks = self.context.captures.running.values(), Text()
        read_only = bool(port.unwritable) and port.live
        if files:
            size = "" if read_only else f"{file_size(sum(file.size for file in files))} "
            marks.append(f"● REC {size}", look.bad)
        if read_only:
            marks.append("read-only ", look.warning)
        if replay := self.context.session.replay:
            analysis = self.context.analysis
            if count := len(analysis.events) + analysis.log.dropped.total():
                marks.append(f"▲ {counted(count, 'event')} ", look.warning)
            elif replay.index.complete and analysis.cycles:
                marks.append("no events ", look.muted)
        if (marks.plain, look) != self._shown:
            self._marks.update(marks, layout=len(marks) != len(self._shown[0]))
            self._shown = marks.plain, look


def _label(tab: str, dotted: bool) -> Content:
    dot = ("•", "$warning") if dotted else " "
    return Content.assemble(f"{TABS.index(tab) + 1} {tab_title(tab)}", dot)
