"""The RTK tab: the rover's way to fixed, and what its base sends. Corrections run on any tab."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from rich.style import Style
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.geodesy import from_ecef
from gpsconsole.model.text import visible
from gpsconsole.model.units import UNITS, duration
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.receiver.panels import Panel
from gpsconsole.tui.row_view import Row, fitted, spread, wrapped
from gpsconsole.wire.rtcm import subject

if TYPE_CHECKING:
    from textual.worker import Worker

    from gpsconsole.control.corrections.service import Corrections

_REDRAW_S = 0.9
_LABEL = 11
_STAGES = {"gps": "Single", "rtk-float": "Float", "rtk-fixed": "Fixed"}
_INVITATION = "Corrections from a base make a rover's fix good to a centimetre. Key K takes them."
_NO_RECEIPTS = "The receiver does not say which it uses. With preset:rover, some do."
_AS_BASE = (
    "Nothing comes from a base. To make this receiver one, apply preset:base on the Settings tab. "
    "Then choose Share the receiver in the command palette."
)


class _FigurePanel(Panel):
    def figure(self, label: str, text: str, width: int, style: Style | None = None) -> list[Row]:
        return self.labelled(label, text, style or self.look.text, _LABEL, width)


class RoverPanel(_FigurePanel):
    service: "Corrections | None" = None
    ending = ""
    """Why the last corrections stopped."""

    def draw(self, width: int, height: int) -> list[Row]:
        look, rows = self.look, list[Row]()
        if self.service:
            rows += self._progress(self.service, width)
        else:
            rows += wrapped(visible(self.ending), look.warning, width)
            rows += wrapped(self.session.port.unwritable or _INVITATION, look.text, width)
        return [*rows, [], *self._point(width)]

    def _progress(self, service: "Corrections", width: int) -> Iterator[Row]:
        look, rtk, epoch = self.look, self.session.rtk, self.session.feed.latest
        verdict = self.context.findings.verdict()
        if rtk:
            quality = epoch.quality if epoch and epoch.has_fix and not self.context.stale else ""
            present = quality if quality in (*_STAGES, "") else "gps"
            for stage, name in _STAGES.items():
                after_s = rtk.reached_after_s.get(stage)
                took = "" if after_s is None else f"after {duration(after_s)}"
                mark, style = ("●", look.good) if stage == present else ("○", look.muted)
                yield [(f"{mark} {name}".ljust(_LABEL), style), (took, look.text)]
            if verdict.level != "good":
                yield from wrapped(visible(f"{verdict.why} {verdict.advice}"), look.warning, width)
            yield []
        yield from self.figure("Source", service.stream.name, width)
        if service.stream.sends_position:
            yield from self.figure("", "is told the position", width, look.secondary)
        if verdict.cause != "no-corrections":  # that verdict says it already
            yield from self.figure("", service.stream.trouble, width, look.bad)
        if epoch and epoch.dgps_age is not None:
            yield from self.figure("Age", f"{epoch.dgps_age:g} s, says the receiver", width)
        elif rtk and rtk.age_s is not None:
            yield from self.figure("Age", f"{duration(rtk.age_s)} since the last", width)
        if rtk and (baseline := rtk.baseline(epoch)) is not None:
            units = UNITS[self.context.preferences.units]
            yield from self.figure("Baseline", units.distance(baseline), width)
        tally = service.tally
        sizes = {"Forwarded": tally.forwarded, "Not RTCM": tally.invalid, "Too late": tally.late}
        for label, size in sizes.items():
            yield from self.figure(label, f"{size:,} bytes" if size else "", width)

    def _point(self, width: int) -> Iterator[Row]:
        look, point = self.look, self.context.analysis.survey.position()
        if point and point.rtk_fixed and not point.moving:
            yield from self.figure("Point", f"mean of {point.fixes:,} fixed epochs", width)
            yield from self.figure("Latitude", f"{point.lat:.9f}", width, look.strong)
            yield from self.figure("Longitude", f"{point.lon:.9f}", width, look.strong)
            if point.altitude_hae is not None:
                yield from self.figure(
                    "Ellipsoid", f"{point.altitude_hae:.3f} m", width, look.strong
                )
            yield from self.figure("CEP95", f"{point.cep95 * 1000:.0f} mm", width)


class BasePanel(_FigurePanel):
    def draw(self, width: int, height: int) -> list[Row]:
        look, rtk = self.look, self.session.rtk
        if not (rtk and rtk.counts):
            return wrapped("Nothing has come yet." if rtk else _AS_BASE, look.muted, width)
        place = "{:.6f}, {:.6f}".format(*from_ecef(rtk.base)) if rtk.base else "not sent yet"
        rows = self.figure("Position", place, width)
        rows += self.figure("Flow", f"{rtk.bytes_per_second:,.0f} bytes a second", width)
        rows += [[], spread([("Message", look.muted)], [("Every  Used", look.muted)], width)]
        for kind, every_s in rtk.intervals_s().items():
            used = {True: ("yes", look.good), False: ("no", look.warning), None: ("?", look.muted)}
            word, style = used[rtk.receipts.get(kind)]
            left = [
                (f"{kind:4} ", look.strong),
                (subject(kind).replace(" observations", ""), look.text),
            ]
            right = [(f" {duration(every_s) if every_s else '':>5}  ", look.text)]
            rows.append(spread(left, right + fitted([(word, style)], 4), width))
        if not rtk.receipts:
            rows += [[], *wrapped(_NO_RECEIPTS, look.muted, width)]
        return rows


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
