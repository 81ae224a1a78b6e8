"""A small form made from declared fields, and stepping a value up or down."""

import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, TypeVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Button, Input, Label, Static

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model import kinds
from gpsconsole.model.coordinates import parse_position
from gpsconsole.model.errors import InputError
from gpsconsole.model.setting import Field
from gpsconsole.model.text import visible
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Answer, Dialog
from gpsconsole.tui.text import plain, styled
from gpsconsole.tui.themes import Look

T = TypeVar("T")
# Under a second, the intervals that give a whole number of fixes a second.
_SHORT_INTERVALS_S = (0.025, 0.04, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5, 1)


def choices_of(kind: kinds.Kind) -> list[kinds.Value]:
    """All the values of a switch or a choice; empty for any other kind."""
    if isinstance(kind, kinds.Switch):
        return [False, True]
    return [*kind.options] if isinstance(kind, kinds.Choice) else []


def can_step(kind: kinds.Kind) -> bool:
    return isinstance(kind, kinds.Number | kinds.TimeZone | kinds.Switch | kinds.Choice) or bool(
        _whole_range(kind)
    )


def _whole_range(kind: kinds.Kind) -> tuple[int, ...]:
    """The ends of a maker's own kind of whole number; empty for any other kind."""
    ends = () if isinstance(kind, kinds.Number | DatumChoice) else kind.ends
    return tuple(each for each in ends if isinstance(each, int))


def next_value(
    setting: Field, value: kinds.Value | None, by: int, fix_interval: kinds.Value | None = None
) -> kinds.Value | None:
    """One step up (`by` is 1) or down (-1). None for a kind whose values have no order."""
    kind = setting.kind
    start = setting.default if value is None else value
    if options := choices_of(kind):
        at = options.index(value) + by if value in options else 0
        if all(isinstance(each, int | float) for each in options) and len(options) > 2:
            at = min(max(at, 0), len(options) - 1)  # one more than the fastest is not the slowest
        return options[at % len(options)]
    if isinstance(kind, kinds.TimeZone):
        minutes = kinds.zone_minutes(str(start or 0)) + 60 * by
        return kinds.zone_text(min(max(minutes, kind.low_min), kind.high_min))
    if ends := _whole_range(kind):
        return min(max(start + by if isinstance(start, int) else 0, ends[0]), ends[1])
    if not isinstance(kind, kinds.Number):
        return None
    number = start if isinstance(start, int | float) else kind.low
    if setting.key == FIX_INTERVAL and (number < 1 or (number == 1 and by < 0)):
        beyond = (each for each in _SHORT_INTERVALS_S[::by] if (each - number) * by > 0)
        number = next(beyond, number)
    elif setting.key != FIX_INTERVAL and isinstance(kind, kinds.Interval) and fix_interval:
        number = _next_multiple(number, max(float(str(fix_interval)), kind.step), by)
    else:
        number = _next_multiple(number, max(kind.step, 1), by)
    return kind.parse(min(max(number, kind.low), kind.high))


def _next_multiple(number: float, unit: float, by: int) -> float:
    count = round(number / unit, 6)
    return unit * (math.floor(count) + 1 if by > 0 else math.ceil(count) - 1)


@dataclass(frozen=True)
class FileName(kinds.Kind):
    """A field for a file, which has a button for the file picker."""

    allowed: str = ""
    pick: Callable[[], Awaitable[Path | None]] | None = None
    ends = ()

    def parse(self, typed: object) -> kinds.Value:
        return str(typed)


class SteppingInput(Input):
    """A text field whose number also follows the mouse wheel."""

    field: Field | None = None

    def action_step(self, by: int) -> None:
        if self.field and can_step(self.field.kind):
            value = (
                None
                if _problem(self.field, self.value) or not self.value
                else self.field.parse(self.value)
            )
            if (stepped := next_value(self.field, value, by)) is not None:
                self.value = self.field.kind.text(stepped)
                self.select_all()

    def on_mouse_scroll_up(self) -> None:
        self.action_step(1)

    def on_mouse_scroll_down(self) -> None:
        self.action_step(-1)


def _problem(field: Field, typed: str) -> str:
    try:
        if typed:
            field.parse(typed)
    except InputError as error:
        return error.without_hint
    return ""


class Selector(Widget, can_focus=True):
    """A few options in a row, chosen with the arrow keys or a click."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)", show=False),
        Binding("right,space", "step(1)", show=False),
        Binding("enter", "screen.submit", show=False),
    ]

    def __init__(self, look: Look, options: Sequence[str], value: str, id: str) -> None:
        super().__init__(id=id)
        self._look, self._options = look, options
        self.value = value if value in options else options[0]

    def action_step(self, by: int) -> None:
        self.value = self._options[(self._options.index(self.value) + by) % len(self._options)]
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        self.value = event.style.meta.get("option", self.value)
        self.refresh()

    def render(self) -> Text:
        at, room = self._options.index(self.value), self.size.width
        widths = [len(option) + 4 for option in self._options]
        first = next((n for n in range(at) if sum(widths[n : at + 2]) <= room), at)
        line = Text(no_wrap=True, overflow="ellipsis")
        for option in self._options[first:]:
            chosen = option == self.value
            mark, style = ("●", self._look.accent) if chosen else ("○", self._look.muted)
            part = styled(f"{mark} {option}  ", style)
            part.apply_meta({"option": option})
            line.append_text(part)
        return line


class ArgumentForm(Dialog[dict[str, str]]):
    """Asks for each field. The answer is the typed text by key, without the empty fields."""

    DEFAULT_CSS = """
    ArgumentForm .field { height: 1; }
    ArgumentForm Label { width: 20; color: $muted; }
    ArgumentForm .field:focus-within Label { color: $foreground; text-style: bold; }
    ArgumentForm Input, ArgumentForm Selector { width: 1fr; height: 1; background: $panel; }
    ArgumentForm .field Button { min-width: 3; margin-left: 1; background: $panel; }
    ArgumentForm .field Button:focus { color: $background; background: $primary; }
    ArgumentForm #hint { height: 3; margin-top: 1; }
    """
    AUTO_FOCUS = "Input, Selector"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
    ]

    def __init__(
        self, look: Look, title: str, about: str, fields: Sequence[Field], typed: Mapping[str, str]
    ) -> None:
        """`typed` fills the fields at first."""
        super().__init__(title, [Answer("enter", "Continue")])
        self._look, self._about = look, about
        self._fields = {field.key: field for field in fields}
        defaults = {f.key: f.kind.text(f.default) for f in fields if f.default is not None}
        self._start = defaults | {key: visible(text) for key, text in typed.items()}
        self._picked = {visible(text): text for text in typed.values()}
        """The real names of files, whose fields spell out any bytes that are not text."""
        keys = ["↑↓ field"] if len(fields) > 1 else []
        self.show_keys(*keys, *(["←→ choose"] if any(choices_of(f.kind) for f in fields) else []))

    def body(self) -> ComposeResult:
        yield Static(plain(self._about), classes="about")
        for key, field in self._fields.items():
            with Horizontal(classes="field"):
                yield Label(plain(field.title))
                start = self._start.get(key, "")
                if options := [field.kind.text(each) for each in choices_of(field.kind)]:
                    yield Selector(self._look, options, start, key)
                    continue
                yield (editor := SteppingInput(start, field.kind.allowed, id=key, compact=True))
                editor.field = field
                if isinstance(field.kind, FileName):
                    yield Button("Browse…", action=f"screen.browse('{key}')", compact=True)
                elif can_step(field.kind):
                    for label, by in (("−", -1), ("+", 1)):
                        button = Button(label, action=f"screen.step('{key}', {by})", compact=True)
                        button.can_focus, button.active_effect_duration = False, 0
                        yield button
        yield Static(id="hint")

    def on_descendant_focus(self) -> None:
        self._hint()

    def on_input_changed(self) -> None:
        self._hint()

    def action_move(self, by: int) -> None:
        (self.focus_next if by > 0 else self.focus_previous)("Input, Selector")

    def action_step(self, key: str, by: int) -> None:
        self.query_one(f"#{key}", SteppingInput).focus().action_step(by)

    def action_browse(self, key: str) -> None:
        kind, editor = self._fields[key].kind, self.query_one(f"#{key}", Input)

        async def browse() -> None:
            if isinstance(kind, FileName) and kind.pick and (path := await kind.pick()):
                self._picked[visible(str(path))] = str(path)
                editor.focus().value = visible(str(path))

        self.run_worker(browse())

    def action_submit(self) -> None:
        self.respond("enter")

    def respond(self, key: str) -> None:
        if wrong := next(filter(self._mistake, self._fields), None):
            self.query_one(f"#{wrong}").focus()
        else:
            self.dismiss({key: text for key in self._fields if (text := self._typed(key))})

    def _typed(self, key: str) -> str:
        """A whole position that was pasted as the latitude gives the longitude too."""
        if key in ("lat", "lon") and _problem(self._fields["lat"], self._text("lat")):
            with suppress(ValueError):
                return f"{parse_position(self._text('lat'))[key == 'lon']:.9f}"
        return self._text(key)

    def _text(self, key: str) -> str:
        editor = self.query_one(f"#{key}")
        text = editor.value.strip() if isinstance(editor, Input | Selector) else ""
        return self._picked.get(text, text)

    def _mistake(self, key: str) -> str:
        return _problem(self._fields[key], self._typed(key))

    def _hint(self) -> None:
        field = self._fields.get((self.focused and self.focused.id) or "")
        hint = Text()
        if field and (mistake := self._mistake(field.key)):
            hint = styled(f"✗ {mistake}", self._look.bad)
        elif field:
            takes = "" if choices_of(field.kind) else f"It takes {field.kind.allowed}."
            hint = styled(f"{field.help} {takes}".strip(), self._look.muted)
        self.query_one("#hint", Static).update(hint, layout=False)


async def ask_for_fields(
    app: BaseApp,
    title: str,
    about: str,
    fields: Sequence[Field],
    typed: Mapping[str, str],
    accept: Callable[[dict[str, str]], Awaitable[T]],
) -> T | None:
    """Show the form until `accept` raises no InputError, and give its result. None for cancel."""
    form = ArgumentForm(app.look, title, about, fields, typed)
    while (answer := await app.ask(form)) is not None:
        try:
            return await accept(answer)
        except InputError as error:
            form = ArgumentForm(app.look, title, about, fields, answer)
            form.complain(error.without_hint)
    return None
