"""The row of tabs at the top of the screen, and the row of keys at its foot."""

from collections.abc import Callable

from textual.events import Click

from gpsconsole.tui.row_view import PLAIN, Row, RowView, spread, width_of

TABS = ("live", "trends", "settings", "almanac", "receiver", "traffic")
_ALWAYS = ("command_palette", "help", "quit")


class _Bar(RowView):
    """A row of entries that can be clicked."""

    DEFAULT_CSS = "_Bar { height: 1; }"

    def __init__(self) -> None:
        super().__init__()
        self._targets: list[tuple[range, str]] = []

    def place(self, entries: list[tuple[str, Row]], start: int = 0) -> Row:
        """Join the entries from column `start`, and note where each can be clicked."""
        row: Row = []
        for target, entry in entries:
            at = start + width_of(row)
            self._targets.append((range(at, at + width_of(entry)), target))
            row += entry
        return row

    def target_of(self, event: Click) -> str | None:
        return next((target for cells, target in self._targets if event.x in cells), None)


class TabBar(_Bar):
    """The tabs, with indicators at the right. A change costs a fifth of Textual's `Tabs`."""

    def __init__(self, choose: Callable[[str], object], indicators: Callable[[], Row]) -> None:
        super().__init__()
        self.current = TABS[0]
        self.marks: dict[str, int] = {}
        """For each tab, how many edits or findings it has. Any at all show as a dot."""
        self._choose, self._indicators = choose, indicators

    def draw(self, width: int, height: int) -> list[Row]:
        look, entries, self._targets = self.look, [], []
        gap = "  " if width >= 110 else ""
        for number, tab in enumerate(TABS, 1):
            chosen = tab == self.current
            background = look.cursor if chosen else PLAIN
            name = tab.title() if chosen or width >= 66 else tab.title()[:3]
            entry = [
                (f" {number} ", (look.primary if chosen else look.muted) + background),
                (name, (look.strong if chosen else look.muted) + background),
                ("•" if self.marks.get(tab) else " ", look.warning + background),
                (gap, PLAIN),
            ]
            entries.append((tab, entry))
        return [spread(self.place(entries), self._indicators(), width)]

    def on_click(self, event: Click) -> None:
        if tab := self.target_of(event):
            self._choose(tab)


class KeyBar(_Bar):
    """The keys that apply now. When room is short it drops whole keys, but never help or quit."""

    DEFAULT_CSS = "KeyBar { dock: bottom; background: $panel; }"

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda screen: self.redraw())

    def draw(self, width: int, height: int) -> list[Row]:
        look, self._targets = self.look, []
        entries: dict[str, tuple[str, Row]] = {}
        for _, binding, enabled, _ in self.screen.active_bindings.values():
            if binding.show and enabled and binding.description:
                key = self.app.get_key_display(binding)
                entry = [(f" {key} ", look.primary), (f"{binding.description} ", look.text)]
                entries.setdefault(binding.action, (binding.key, entry))
        last = [entries.pop(action) for action in _ALWAYS if action in entries]
        first = list(entries.values())

        def room() -> int:
            return width - sum(width_of(entry) for _, entry in (*first, *last))

        if room() < 0 and len(last) == len(_ALWAYS):
            del last[0]
        while first and room() < 0:
            first.pop()
        right = self.place(last, width - sum(width_of(entry) for _, entry in last))
        return [spread(self.place(first), right, width)]

    def on_click(self, event: Click) -> None:
        if key := self.target_of(event):
            self.app.simulate_key(key)
