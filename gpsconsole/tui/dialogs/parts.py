"""Plans and their outcomes, as they are shown."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.style import Style
from rich.table import Column, Table
from rich.text import Text

from gpsconsole.control.settings import saving
from gpsconsole.control.settings.plan import Change
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import show_bytes
from gpsconsole.receivers.contract.abilities import Load
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Step
from gpsconsole.tui.dialogs.base import plain
from gpsconsole.tui.look import Look


def styled(text: str, style: Style) -> Text:
    words = plain(text)
    words.stylize(style)
    return words


def grid(rows: Iterable[Sequence[RenderableType]]) -> Table | None:
    rows = list(rows)
    if not rows:
        return None
    table = Table.grid(*(Column(overflow="fold") for _ in rows[0]), padding=(0, 2))
    for row in rows:
        table.add_row(*row)
    return table


def section(heading: str, style: Style, *parts: RenderableType | None) -> Group | None:
    indented = [Padding(part, (0, 0, 0, 2)) for part in parts if part]
    return Group(styled(heading, style + Style(bold=True)), *indented) if indented else None


def title_of(model: Model, key: str) -> str:
    setting = model.by_key.get(key)
    if setting is None:
        return key.replace("_", " ").capitalize()
    return f"{setting.title} rate" if key.startswith("rate.") else setting.title


def differences(look: Look, model: Model, changes: Iterable[Change]) -> Table | None:
    return grid(
        (
            styled(title_of(model, key), look.text),
            styled("not read" if old is None else model.label(key, old), look.muted),
            styled("→", look.muted),
            styled(model.label(key, new), look.accent + Style(bold=True)),
        )
        for key, old, new in changes
    )


def commands(look: Look, steps: Sequence[Step], heading: str = "To be sent") -> Group | None:
    def described(step: Step) -> Group:
        later = styled("(its bytes depend on what is read first)", look.muted)
        sent = styled(show_bytes(step.data), look.secondary) if step.data else later
        return Group(styled(step.text, look.text), sent)

    rows = ((styled(str(n), look.muted), described(step)) for n, step in enumerate(steps, 1))
    return section(heading, look.primary, grid(rows))


def gauge(look: Look, load: Load, width: int) -> Text:
    share = load.needed / load.capacity
    style = look.bad if load.overloaded else look.warning if share > 0.9 else look.good
    full = min(round(share * width), width)
    figures = f" {load.needed} of {load.capacity} bytes/s"
    words = (f"{figures}: too much", look.bad) if load.overloaded else (figures, look.muted)
    return Text.assemble(("■" * full, style), ("·" * (width - full), look.muted), words)


def badge(look: Look, outcome: Outcome) -> Text:
    if outcome is Outcome.UNCHANGED:
        return styled(f"= {outcome}", look.muted)
    if outcome.proved:
        return styled(f"✓ {outcome}", look.good + Style(bold=True))
    mark, style = ("✗", look.bad) if outcome.failed else ("?", look.warning)
    return styled(f"{mark} {outcome}", style + Style(bold=True))


def in_words(model: Model, result: Result) -> str:
    """A result as a sentence: what was wanted, what the receiver has, and why."""
    wanted, actual = (model.label(result.key, each) for each in (result.wanted, result.actual))
    if result.outcome.proved:
        return f"{actual}. {result.reason}" if result.reason else actual
    if result.key == saving.KEY:
        return result.reason
    words = "" if result.wanted is None else f"Wanted {wanted}"
    words += "" if result.actual is None else f", but the receiver has {actual}"
    return " ".join(filter(None, (words and f"{words}.", result.reason)))


def outcomes(look: Look, model: Model, results: Iterable[Result]) -> Table | None:
    table = grid(
        (
            badge(look, each.outcome),
            styled(title_of(model, each.key), look.text),
            styled(in_words(model, each), look.muted if each.outcome.proved else look.text),
        )
        for each in results
    )
    for column in table.columns[:2] if table else ():
        column.no_wrap = True
    return table


def remarks(style: Style, notes: Iterable[str]) -> Text:
    """The notes, one to a line, without empty or repeated ones."""
    return styled("\n".join(dict.fromkeys(filter(None, notes))), style)
