"""Starting and stopping corrections. They run whichever tab is shown."""

from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.rtk.panels import BasePanel, RoverPanel

if TYPE_CHECKING:
    from textual.worker import Worker

_REDRAW_S = 0.9


class RtkPane(Pane):
    DEFAULT_CSS = """
    RtkPane { layout: horizontal; }
    RtkPane Panel { width: 1fr; height: 1fr; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("K", "choose", "Corrections", tooltip="Take RTK corrections from NTRIP or a base"),
        Binding("X", "stop", "Stop", tooltip="Stop the corrections"),
        Binding("B", "new_point", "New point", tooltip="Begin the mean of a new RTK point"),
        Binding("c", "copy", "Copy", tooltip="Copy the RTK point, to the millimetre"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rover, self._base = RoverPanel("Rover", context), BasePanel("Base", context)
        self._worker: Worker[None] | None = None
        self._last = ""
        self.session.closed.add(lambda nothing: self.action_stop())
        if wanted := context.app.first_corrections:
            self._start(wanted)

    def compose(self) -> ComposeResult:
        yield from (self._rover, self._base)

    def tick(self) -> None:
        second = self.context.clock.now() // _REDRAW_S
        if self.differs("panels", second, self._worker, self.context.analysis.survey):
            self._rover.redraw()
            self._base.redraw()
        if self.differs("keys", self._worker, bool(self.session.rtk)):
            self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "choose":
            return not self.session.port.unwritable
        if action == "new_point":
            return bool(self.session.rtk)
        return action != "stop" or self._worker is not None

    def action_choose(self) -> None:
        from gpsconsole.tui.rtk.choosing import choose_corrections

        async def choose() -> None:
            if wanted := await choose_corrections(self.context, self._last):
                self._start(wanted)

        if problem := self.context.why_not_ready():
            self.context.complain(problem)
        else:
            self.app.run_worker(choose())

    def action_stop(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._worker = self._rover.service = self.session.rtk = None

    def action_new_point(self) -> None:
        restart = self.context.analysis.restart_survey
        question = Confirm("Begin a new point?", "The mean of this one is dropped.", "Begin")
        self.app.push_screen(question, lambda answer: restart() if answer else None)

    def action_copy(self) -> None:
        point = self.context.analysis.survey.position()
        if not (point and point.rtk_fixed) or point.moving:
            self.context.say("There is no point yet. It needs RTK fixed, at rest.", "warning")
            return
        height = "" if point.altitude_hae is None else f", {point.altitude_hae:.3f}"
        self.app.copy_to_clipboard(text := f"{point.lat:.9f}, {point.lon:.9f}{height}")
        self.context.say(f"Copied {text}{height and ' (above the ellipsoid)'}")

    def _start(self, wanted: CorrectionSource) -> None:
        self.action_stop()
        self._last, self._rover.ending = wanted.text, ""
        self._worker = self.context.app.run_worker(partial(self._run, wanted), group="corrections")

    async def _run(self, wanted: CorrectionSource) -> None:
        from gpsconsole.control.corrections.service import Corrections

        context = self.context
        while not context.ready:
            await context.clock.sleep(0.2)
        context.app.first_corrections = None
        try:
            service = self._rover.service = Corrections(self.session, wanted)
            await service.run()
            self._rover.ending = f"The corrections from {service.stream.name} have ended."
            context.say(self._rover.ending)
        except GpsConsoleError as error:
            self._rover.ending = error.without_hint
            context.say(error.without_hint, "error")
        self._worker = self._rover.service = self.session.rtk = None
