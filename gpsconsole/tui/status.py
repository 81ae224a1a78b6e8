"""The status line: the state of the fix, where it comes from, how old it is, and any progress."""

from pathlib import Path

from rich.style import Style

from gpsconsole.control.observing.log_times import time_of_day
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.text import visible
from gpsconsole.model.units import duration, file_size
from gpsconsole.tui.context import Context
from gpsconsole.tui.look import Look
from gpsconsole.tui.row_view import PLAIN, Row, RowView, bar, spread, width_of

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
        if context.working or not context.ready:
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
        if len(name) > room > 4:
            name = f"…{name[1 - room :]}"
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


def indicators(context: Context) -> Row:
    """The marks for a running recording and for read-only, shown beside the tabs."""
    look, port = context.look, context.session.port
    files = context.captures.running.values()
    read_only = bool(port.unwritable) and port.live
    row: Row = []
    if files:
        size = "" if read_only else f"{file_size(sum(file.size for file in files))} "
        row.append((f"● REC {size}", look.bad))
    if read_only:
        row.append(("read-only ", look.warning))
    return row
