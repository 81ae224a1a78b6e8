"""The one line of input under the traffic: a filter, a search or a raw command."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from textual.binding import Binding, BindingType
from textual.suggester import Suggester
from textual.widgets import Input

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
