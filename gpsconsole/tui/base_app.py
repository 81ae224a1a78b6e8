"""The part of the app that screens and widgets use: options, preferences, theme and messages.

It imports no screen, so that any screen can import it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from textual import events
from textual.app import App
from textual.filter import LineFilter

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.sharing import Sharing
from gpsconsole.host.clock import Clock
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import InputError
from gpsconsole.model.signal import Signal
from gpsconsole.model.text import nearest, visible
from gpsconsole.storage.preferences import Preferences
from gpsconsole.tui.ascii_filter import AsciiFilter
from gpsconsole.tui.base_dialog import Dialog
from gpsconsole.tui.messages import Holds, MessageLog, Severity, always
from gpsconsole.tui.themes import VARIABLES, load_themes, look_of


@dataclass(frozen=True)
class Options:
    """How the console was asked to start."""

    source: str | None = None
    model: str | None = None
    baud: int | None = None
    read_only: bool = False
    correct_rollover: bool = False
    almanac: Path | None = None
    theme: str | None = None
    clock: Clock = field(default_factory=Clock)
    ascii_only: bool = False
    character_format: CharacterFormat = FORMAT_8N1
    share: tuple[str, ...] = ()
    talker: str | None = None
    corrections: CorrectionSource | None = None

    def session(self, source: str, with_line_options: bool) -> Session:
        """The model, the speed and the framing may have been meant for another source."""
        line = self if with_line_options else Options()
        return Session(
            source,
            model=line.model,
            baud=line.baud,
            character_format=line.character_format,
            read_only=self.read_only,
            correct_rollover=self.correct_rollover,
            clock=self.clock,
        )


T = TypeVar("T")


class BaseApp(App[None]):
    def __init__(self, options: Options) -> None:
        """Raises InputError if the options name a theme that does not exist."""
        super().__init__()
        self.options = options
        self.messages = MessageLog(options.clock)
        self.first_corrections = options.corrections
        """Those that were named at the start, until a receiver has been given them."""
        self.sharing = Sharing(options.clock)
        self.sharing.failed.add(lambda error: self.say(error.without_hint, "error"))
        self.sharing.notices.add(lambda notice: self.say(notice.text, notice.severity))
        self.preferences = Preferences()
        self.preferences_changed: Signal[None] = Signal()
        self.themes, self.startup_warnings = load_themes()
        if self.preferences.problem:
            self.startup_warnings.append(self.preferences.problem)
        self._ascii = [AsciiFilter()] if options.ascii_only else []
        for theme in self.themes.values():
            self.register_theme(theme)
        self._use_theme(self._first_theme())
        self.animation_level = "none"

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return VARIABLES

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Paste):  # an Input would draw control characters raw
            event.text = "\n".join(map(visible, event.text.expandtabs(1).splitlines()))
        await super().on_event(event)

    def say(self, text: str, severity: Severity = "information", holds: Holds = always) -> None:
        """Show a message while it `holds`. Its text is never taken for markup."""
        self.messages.add(text, severity, holds)

    async def ask(self, dialog: Dialog[T]) -> T | None:
        """Show a dialog and wait for its answer. If the wait is cancelled, the dialog closes."""
        if not self.is_running:
            return None
        self.push_screen(dialog)
        try:
            return await dialog.answer()
        finally:
            dialog.dismiss()

    def prefer(self, **changes: str) -> None:
        """Change preferences, store them, and redraw with them."""
        if problem := self.preferences.change(**changes):
            self.say(problem, "warning")
        if "theme" in changes:
            self._use_theme(changes["theme"])
        self.preferences_changed.send(None)

    def _first_theme(self) -> str:
        name = self.options.theme or self.preferences.theme
        if name in self.themes:
            return name
        missing = f"There is no theme {name!r}.{nearest(name, self.themes)}"
        if self.options.theme:
            choice = f"Choose one of: {', '.join(self.themes)}."
            raise InputError("\n".join([f"{missing} {choice}", *self.startup_warnings]))
        self.startup_warnings.append(missing)
        return "dark"

    def _use_theme(self, name: str) -> None:
        self.theme = name
        self.look = look_of(self.get_css_variables())
