"""The receiver itself: identity and state, findings, the link's health, and its actions."""

import math
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from gpsconsole.model.setting import Action
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.receiver.panels import FactsPanel, FindingsPanel, LinkPanel

_STATUS = "status"
_REDRAW_S = 0.9


class ReceiverPane(Pane):
    DEFAULT_CSS = """
    ReceiverPane { layout: horizontal; }
    ReceiverPane > Vertical { width: 1fr; }
    ReceiverPane FactsPanel, ReceiverPane LinkPanel { height: 1fr; }
    ReceiverPane FindingsPanel { height: 3; max-height: 55%; }
    ReceiverPane OptionList.box {
        height: auto; max-height: 36%; background-tint: transparent;
        text-wrap: nowrap; text-overflow: ellipsis;
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "read_status", "Read status", tooltip="Ask the receiver for its state"),
        Binding("l", "restore", "Restore lost", tooltip="Restore the settings that were lost"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._facts = FactsPanel("Receiver", context)
        self._findings = FindingsPanel("Findings", context)
        self._link = LinkPanel("Link", context)
        self._list = OptionList(classes="box")
        self._listed: object = None
        self._drawn_at = -math.inf
        self.session.changed.add(self._outdate)

    @property
    def _actions(self) -> tuple[Action, ...]:
        return () if self.session.line.unwritable else self.session.model.actions

    def compose(self) -> ComposeResult:
        self._list.border_title, self._list.border_subtitle = "Actions", "enter runs"
        yield Vertical(self._facts, self._list)
        yield Vertical(self._findings, self._link)

    def enter(self) -> None:
        (self._list if self._actions else self._facts).focus()

    def _outdate(self, nothing: None) -> None:
        self._drawn_at = -math.inf

    def tick(self) -> None:
        now = self.context.clock.now()
        if now - self._drawn_at >= _REDRAW_S:
            self._drawn_at = now
            can_read = self.check_action("read_status", ())
            self._facts.caption("Receiver", "r reads its status" * can_read)
            self._findings.caption("Findings", "l restores" * self.check_action("restore", ()))
            for panel in (self._facts, self._findings, self._link):
                panel.redraw()
        listed = self._actions, self.context.look, self.size.width, self.check_action("restore", ())
        if listed != self._listed:
            self._listed = listed
            self._list_actions()
            self.refresh_bindings()
        height = max(len(self._findings.rows), 1) + 2
        if self._findings.styles.height and self._findings.styles.height.value != height:
            self._findings.styles.height = height

    def _list_actions(self) -> None:
        actions, at, muted = self._actions, self._list.highlighted or 0, self.context.look.muted
        column = max((len(each.title) for each in actions), default=0) + 3
        wide = self.size.width >= 130
        self._list.display = bool(actions)
        self._list.set_options(
            Option(Text.assemble(each.title.ljust(column), (each.help * wide, muted)), each.name)
            for each in actions
        )
        self._list.highlighted = at if actions else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "restore":
            return bool(self.session.lost_settings)
        return action != "read_status" or any(each.name == _STATUS for each in self._actions)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._run(event.option_id or "")

    def action_read_status(self) -> None:
        self._run(_STATUS)

    def action_restore(self) -> None:
        from gpsconsole.tui.workflows import restore_lost

        self.context.work(restore_lost(self.context))

    def _run(self, name: str) -> None:
        from gpsconsole.tui.workflows import run_action

        self.context.work(run_action(self.context, name))

    def commands(self) -> Iterator[Command]:
        for action in self._actions:
            yield Command(f"Receiver: {action.title}", action.help, partial(self._run, action.name))
        if self.session.lost_settings:
            yield Command("Restore the lost settings", "As before the restart", self.action_restore)
