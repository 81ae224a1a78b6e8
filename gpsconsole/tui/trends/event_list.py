"""The list of events. In a log, Enter moves the cursor to one."""

from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from gpsconsole.analysis.events import TITLES, Event
from gpsconsole.model.text import visible
from gpsconsole.model.units import duration
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_list import RowList
from gpsconsole.tui.row_view import bar
from gpsconsole.tui.text import styled
from gpsconsole.tui.trends.chart import OUTAGE_MARK, mark_of

_DAY_S = 86_400
_ROOM_FOR_DATES = 110
_TITLE_WIDTH = max(map(len, TITLES.values())) + 1


class EventList(RowList):
    """On a live source it follows the newest event, until the user moves up."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", show=False, priority=True),
        Binding("enter", "tell", show=False, priority=True),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(classes="box")
        self.context = context
        self.border_title = "Events"
        self._events: list[Event] = []
        self._cut: set[Event] = set()
        self._drawn_from: object = None
        self._captions: object = None

    @property
    def selected(self) -> Event | None:
        return self._events[self.cursor] if self._events else None

    def update(self) -> None:
        analysis, replay = self.context.analysis, self.context.session.replay
        selected = self.selected
        follows = not replay and self.cursor >= len(self._events) - 1
        self._events = list(analysis.events)
        drawn_from = (
            [(each, each.seconds, each.ongoing, each.what) for each in self._events],
            analysis.stamp(0),
            analysis.elapsed_s >= _DAY_S,
            bool(analysis.cycles),
            replay and replay.index.complete,
            self.look,
        )
        self._caption()
        if drawn_from == self._drawn_from:
            return
        self._drawn_from, self.shows_cursor = drawn_from, bool(self._events)
        self._cut &= set(self._events)
        self.set_count(max(len(self._events), 1))
        if follows:
            self.move_to(self.count)
        elif selected in self._events:
            self.cursor = self._events.index(selected)
        self.refresh_bindings()

    def _caption(self) -> None:
        look, analysis = self.look, self.context.analysis
        replay, count = self.context.session.replay, len(self._events)
        title = Text(f"Events ({count:,})" if count else "Events")
        if replay and not replay.index.complete:
            share = replay.index.share_read // 0.1 / 10  # each step repaints the list
            title += styled(" · reading the log ", look.accent)
            title += Text.assemble(*bar(share, 10, look.accent, look.muted), f" {share:.0%}")
        elif replay and replay.index.problem:
            title += styled(" · the log breaks off", look.warning)
        notes = []
        if dropped := analysis.log.dropped.total():
            notes.append(f"{dropped:,} shorter ones are not listed")
        if replay and replay.index.complete:
            notes.append(f"from all {analysis.cycles:,} cycles")
        if (title, notes) != self._captions:
            self._captions = title, notes
            self.border_title, self.border_subtitle = title, " · ".join(notes)

    def draw(self, index: int, width: int) -> Text:
        look, replay = self.look, self.context.session.replay
        if not self._events:
            is_whole = replay and replay.index.complete and self.context.analysis.cycles
            return styled("None in this log." if is_whole else "None so far.", look.muted)
        event = self._events[index]
        mark = mark_of(event)
        colour = look.bad if mark == OUTAGE_MARK else look.warning
        line = Text.assemble(
            (f"{mark} ", colour),
            (self._when(event, width), look.text),
            (f" {duration(event.seconds):>7}{'+' if event.ongoing else ' '} ", look.text),
            (f"{event.title:<{_TITLE_WIDTH}}", colour),
            (visible(event.text), look.muted),
        )
        (self._cut.add if line.cell_len > width else self._cut.discard)(event)
        return line

    def _when(self, event: Event, width: int) -> str:
        analysis = self.context.analysis
        stamp = analysis.stamp(event.at_s)
        if stamp is None:
            return f"+{duration(event.at_s)}".ljust(8)
        if width >= _ROOM_FOR_DATES:
            return str(stamp)
        has_days = stamp.date and analysis.elapsed_s >= _DAY_S
        return f"{stamp.date:%m-%d} {stamp.clock}" if has_days else stamp.clock

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "choose" or bool(self._events and self.context.session.replay)

    def on_row_list_chosen(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        if self._events and (replay := self.context.session.replay):
            replay.pause(True)
            replay.go_to(self._events[self.cursor].place)
        self.action_tell()

    def action_tell(self) -> None:
        """Show the selected event's whole text, if its row is too narrow for it."""
        if self._events and (event := self._events[self.cursor]) in self._cut:
            self.context.say(f"{event.title}: {event.text}")
