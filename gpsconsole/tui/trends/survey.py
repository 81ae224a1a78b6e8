"""The survey: the fixes around their mean, and giving that mean to the receiver."""

import math

from gpsconsole.analysis.survey import Position
from gpsconsole.control.observing import survey as surveying
from gpsconsole.control.observing.survey import unpinning
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import counted, visible
from gpsconsole.model.units import UNITS, duration, latitude, longitude
from gpsconsole.tui import workflows
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.canvas import Canvas, cell_of
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import ContextView
from gpsconsole.tui.row_view import Row, centred, spread, wrapped
from gpsconsole.tui.text import grid, labelled, remarks, styled

_FAT_DOT = ((0, 0), (1, 0), (0, 1), (1, 1))
_LEAST_REACH_M = 0.01
_PINNED_REACH_M = 1.0
_WIDEST_FIGURES = 48
_OFF_PLOT = "×"


class ScatterPlot(ContextView):
    def draw(self, width: int, height: int) -> list[Row]:
        found = self.context.analysis.survey.position()
        if found is None:
            self.caption("Position")
            return centred("No fix yet.", self.look.muted, width, height)
        inner = min(width, _WIDEST_FIGURES)
        margin = (" " * ((width - inner) // 2), self.look.muted)
        figures = [[margin, *row] for row in self._figures(found, inner)]
        return self._plot(found, width, max(height - len(figures), 1)) + figures

    def _plot(self, found: Position, width: int, height: int) -> list[Row]:
        look, canvas = self.look, Canvas(width, height)
        units = UNITS[self.context.preferences.units]
        x, y = (width - 1) // 2 * 2 + 0.6, (height - 1) // 2 * 4 + 1.6
        radius = max(min(x, y) - 1.5, 1)
        wanted_m = max(found.cep95 * 1.5, _PINNED_REACH_M if found.pinned else _LEAST_REACH_M)
        if found.moving:
            wanted_m = max(wanted_m, *(math.hypot(*each) for each in found.offsets))
        unit_m = units.far_m if wanted_m > units.far_m else units.length_m
        reach_m = _round_up(wanted_m / unit_m) * unit_m

        def spot(offset: tuple[float, float]) -> tuple[float, float]:
            """Where a fix is drawn: on the rim, in its direction, if it lies beyond."""
            scale = radius / max(reach_m, math.hypot(*offset))
            return x + offset[0] * scale, y - offset[1] * scale

        for step in range(-int(radius) // 4 * 4 + 4, int(radius), 4):
            canvas.dot(x + step, y, look.grid)
            canvas.dot(x, y + step, look.grid)
        canvas.circle(x, y, radius, look.grid)
        beyond = [each for each in (*found.offsets, *found.farthest) if math.hypot(*each) > reach_m]
        within = (spot(each) for each in found.offsets if math.hypot(*each) <= reach_m)
        dots = {(round(dot_x), round(dot_y)) for dot_x, dot_y in within}
        for across, down in _FAT_DOT if height > 30 else _FAT_DOT[:1]:
            for dot_x, dot_y in dots:
                canvas.dot(dot_x + across, dot_y + down, look.primary)
        if not (found.moving or found.pinned):
            canvas.circle(x, y, found.cep95 * radius / reach_m, look.warning)
            canvas.circle(x, y, found.cep50 * radius / reach_m, look.good)
        canvas.write(*cell_of(x, y - radius), "N", look.strong)
        canvas.write(*cell_of(x + radius, y), "E", look.strong)
        reach = units.distance(reach_m)
        canvas.write(width - len(reach), 0, reach, look.muted)
        for each in beyond:
            canvas.write(*cell_of(*spot(each)), _OFF_PLOT, look.bad)
        canvas.write(*cell_of(x, y), "+", look.strong)
        epoch = self.context.session.feed.latest  # in a log, the one at the cursor
        if epoch and epoch.lat is not None and epoch.lon is not None:
            canvas.write(*cell_of(*spot(found.offset_of(epoch.lat, epoch.lon))), "●", look.accent)
        legend = "+ mean [$accent]●[/] now"
        if beyond:
            farthest = units.distance(max(math.hypot(*each) for each in beyond))
            legend = f"[$error]{_OFF_PLOT}[/] off the plot, to {farthest}"
            legend = f"+ mean [$accent]●[/] now {legend}" if width > 50 else legend
        self.caption("Position", legend)
        return canvas.rows()

    def _figures(self, found: Position, width: int) -> list[Row]:
        look, context = self.look, self.context
        units, style = UNITS[context.preferences.units], context.preferences.coordinates
        if found.moving:
            text = "The antenna has moved, so this is its track, and there is no mean."
            return wrapped(text, look.muted, width)
        altitude: Row = []
        if found.altitude_msl is not None:
            altitude = [(units.height(found.altitude_msl), look.strong), (" MSL", look.muted)]
        elif found.altitude_hae is not None:
            altitude = [(units.height(found.altitude_hae), look.strong), (" ellipsoid", look.muted)]
        radii: list[Row] = [
            [("CEP50 ", look.good), (f"{units.distance(found.cep50):>8}", look.text)],
            [("CEP95 ", look.warning), (f"{units.distance(found.cep95):>8}", look.text)],
        ]
        if found.held:
            radii = [[("Fixed position", look.secondary)], [("no scatter", look.muted)]]
        elif found.pinned:
            can_unpin = unpinning(context.session.model) and not context.session.port.unwritable
            hint = "P unpins it" if can_unpin else "no scatter"
            radii = [[("Pinned", look.warning)], [(hint, look.muted)]]
        elif not found.cep95:
            radii = [[], []]  # too few fixes
        left_out = f"{counted(found.outliers, 'outlier')} left out"
        fixes = counted(
            found.fixes, *(("RTK fix", "RTK fixes") if found.rtk_fixed else ("fix", "fixes"))
        )
        pairs: list[tuple[Row, Row]] = [
            ([(f"Mean of {fixes}", look.muted)], [(duration(found.seconds), look.muted)]),
            ([(latitude(found.lat, style), look.strong)], radii[0]),
            ([(longitude(found.lon, style), look.strong)], radii[1]),
            (altitude, [(visible(found.datum or ""), look.secondary)]),
        ]
        if found.outliers:
            pairs.append(([(left_out, look.bad)], []))
        return [spread(left, right, width) for left, right in pairs]


def _round_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return next(
        step * decade for step in (1, 1.5, 2, 3, 4, 5, 7.5, 10, 15) if step * decade >= size
    )


async def use_position(context: Context) -> None:
    context.require_receiver()
    session, look = context.session, context.look
    await session.identify()  # only then is it known what this unit has
    position = context.analysis.survey.position()
    offers = surveying.offers(session.model, position)
    assert position is not None
    figures = {
        "Position": f"{position.lat:.8f}, {position.lon:.8f} {position.datum or ''}",
        "Above sea level": position.altitude_msl is not None and f"{position.altitude_msl:.2f} m",
        "Above ellipsoid": position.altitude_hae is not None and f"{position.altitude_hae:.2f} m",
        "Mean of": f"{position.fixes:,} fixes in {duration(position.seconds)}",
    }
    possible = {str(n): offer for n, offer in enumerate(offers, 1) if not offer.obstacle}
    body = [
        labelled(
            ((label, text) for label, text in figures.items() if text), look.muted, look.strong
        ),
        remarks(look.warning, surveying.cautions(position)),
        grid(
            (
                styled(offer.title, look.muted if offer.obstacle else look.accent),
                styled(offer.obstacle or offer.help, look.text),
            )
            for offer in offers
        ),
    ]
    answers = [Answer(key, offer.title) for key, offer in possible.items()]
    chosen = await context.confirm(ReviewDialog("Use this position", body, answers))
    offer = possible[chosen] if chosen else None
    if offer and offer.action:
        await workflows.run_action(context, offer.action, offer.values)
    elif offer:
        await workflows.change(context, session.model.parse(offer.values), offer.title)


async def switch_pinning_off(context: Context) -> None:
    """The survey starts again afterwards, since the pinned fixes would outweigh the true ones."""
    context.require_receiver()
    model = context.session.model
    if not (wanted := surveying.unpinning(model)):
        raise InputError(f"We know no setting of the {model.title} that switches pinning off.")
    report = await workflows.change(context, wanted, "Switch pinning off")
    if report and not report.failed:
        context.analysis.restart_survey()
