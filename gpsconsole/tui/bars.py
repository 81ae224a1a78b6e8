"""The row of tabs at the top of the screen, and the row of keys at its foot."""

from collections.abc import Callable

from textual.events import Click

from gpsconsole.tui.row_view import PLAIN, Row, RowView, spread, width_of

TABS = ("live", "trends", "settings", "almanac", "receiver", "traffic")
_ALWAYS = ("command_palette", "help", "quit")


class _Bar(RowView):
    """A row of things that a click chooses among."""

    DEFAULT_CSS = "_Bar { height: 1; }"

    def __init__(self) -> None:
        super().__init__()
        self._targets: list[tuple[range, str]] = []

    def laid_out(self, entries: list[tuple[str, Row]], start: int = 0) -> Row:
        row: Row = []
        for target, entry in entries:
            at = start + width_of(row)
            self._targets.append((range(at, at + width_of(entry)), target))
            row += entry
        return row

    def target_of(self, event: Click) -> str | None:
        return next((target for cells, target in self._targets if event.x in cells), None)


class TabBar(_Bar):
    def __init__(self, choose: Callable[[str], object], indicators: Callable[[], Row]) -> None:
        super().__init__()
        self.current = TABS[0]
        self.marks: dict[str, int] = {}
        """How many things on a tab want attention."""
        self._choose, self._indicators = choose, indicators

    def draw(self, width: int, height: int) -> list[Row]:
        look, entries, self._targets = self.look, [], []
        gap = "  " * (width >= 110)
        for number, tab in enumerate(TABS, 1):
            chosen = tab == self.current
            behind = look.cursor if chosen else PLAIN
            name = tab.title() if chosen or width >= 66 else tab.title()[:3]
            entry = [
                (f" {number} ", (look.primary if chosen else look.muted) + behind),
                (name, (look.strong if chosen else look.muted) + behind),
                ("•" if self.marks.get(tab) else " ", look.warning + behind),
                (gap, PLAIN),
            ]
            entries.append((tab, entry))
        return [spread(self.laid_out(entries), self._indicators(), width)]

    def on_click(self, event: Click) -> None:
        if tab := self.target_of(event):
            self._choose(tab)


class KeyBar(_Bar):
    """Unlike Textual's footer, it drops whole keys when room is short, and never help or quit."""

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
        right = self.laid_out(last, width - sum(width_of(entry) for _, entry in last))
        return [spread(self.laid_out(first), right, width)]

    def on_click(self, event: Click) -> None:
        if key := self.target_of(event):
            self.app.simulate_key(key)
