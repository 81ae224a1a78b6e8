"""The rover's way from single to fixed, and what its base sends."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.style import Style

from gpsconsole.model.geodesy import from_ecef
from gpsconsole.model.text import visible
from gpsconsole.model.units import UNITS, duration
from gpsconsole.tui.receiver.panels import Panel
from gpsconsole.tui.row_view import Row, fitted, spread, wrapped
from gpsconsole.wire.rtcm import subject

if TYPE_CHECKING:
    from gpsconsole.control.corrections.service import Corrections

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
