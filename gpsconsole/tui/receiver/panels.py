"""What the receiver says of itself, what we conclude, how its line is doing, and its spectrum."""

from collections.abc import Iterator

from gpsconsole.analysis.series import Series
from gpsconsole.control.observing.log_span import Span
from gpsconsole.link.health import MessageRate
from gpsconsole.model.outcome import Fact
from gpsconsole.model.text import visible
from gpsconsole.model.units import duration, file_size
from gpsconsole.receivers.contract.status import Spectrum
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.pane import ContextView
from gpsconsole.tui.row_view import Row, bar, fitted, spread, wrapped
from gpsconsole.tui.trends.chart import SCALE_WIDTH, Axis, Plot, Plotted, plot

_CARRIERS_MHZ = {"L1": 1575.42, "G1": 1602, "B1I": 1561.1, "L2": 1227.6, "G2": 1246}
_CARRIERS_MHZ |= {"L5": 1176.45, "E5b": 1207.14, "E6": 1278.75}
_TICK_MHZ = 20
_LEAST_RANGE = 80
_WAITING = "Asking the receiver. If nothing comes, its line is too full: raise baud, or send less."


class Panel(ContextView, can_focus=True):
    DEFAULT_CSS = "Panel { overflow-y: auto; }"


class FactsPanel(Panel):
    hint = ""

    def draw(self, width: int, height: int) -> list[Row]:
        look, groups = self.look, dict[str, list[Fact]]()
        for fact in self._facts():
            groups.setdefault(fact.group, []).append(fact)
        indent = 12 if width < 50 else 19
        rows: list[Row] = []
        for group, facts in groups.items():
            if rows and height > 16:
                rows.append([])
            rows.append([(visible(group), look.secondary)])
            for _, label, text, warning in facts:
                name, style = f" {visible(label)}", look.warning if warning else look.text
                if len(name) >= indent:
                    rows.append([(name, look.muted)])
                    name = ""
                rows += self.labelled(name, text, style, indent if label else 1, width)
        return [*rows, [], *wrapped(self.hint, look.muted, width)] if self.hint else rows

    def _facts(self) -> Iterator[Fact]:
        session = self.session
        identity, first_fix_s = session.identity, session.feed.first_fix_s
        yield Fact("Identity", "Model", session.model.title if identity else "not known yet")
        if identity and identity.doubt:
            yield Fact("Identity", "Doubt", identity.doubt, True)
        status = session.status
        own = {"Product": status.product, "Firmware": status.firmware, "Serial": status.serial}
        for label, value in own.items():
            if value and not any(
                fact.label.startswith(label) for fact in session.status.facts.values()
            ):
                yield Fact("Identity", label, value)
        yield Fact("Identity", "Source", session.port.name)
        if identity:
            yield Fact("Identity", "Protocol", session.status.protocol.replace("nmea", "NMEA"))
        yield from session.status.facts.values()
        if first_fix_s is not None:
            yield Fact("Fix", "First fix", f"{duration(first_fix_s)} after the restart")
        for text in self.context.findings.notices:
            yield Fact("Messages from the receiver", "", text)


class FindingsPanel(Panel):
    def draw(self, width: int, height: int) -> list[Row]:
        look = self.look
        rows: list[Row] = []
        for title, text, ended in self.context.findings.all():
            mark, style = (
                (("○ ", look.muted), look.muted) if ended else (("▲ ", look.warning), look.text)
            )
            rows.append([mark, (visible(title), look.text if ended else look.strong)])
            rows += [[("  ", style), *row] for row in wrapped(visible(text), style, width - 3)]
        if rows:
            return rows
        if self.session.feed.latest is None:
            return wrapped(visible(self.context.problem) or "No data yet.", look.muted, width)
        return [[("✓ ", look.good), ("Nothing to report.", look.text)]]


def _is_coming(rate: MessageRate) -> bool:
    if rate.interval_s is None or rate.total < 3:
        return False
    return rate.age_s < 2.5 * max(rate.interval_s, 1)


class LinkPanel(Panel):
    def draw(self, width: int, height: int) -> list[Row]:
        return [*self._totals(width), [], *self._rates(width)]

    def _totals(self, width: int) -> Iterator[Row]:
        look, port, now = self.look, self.session.port, self.session.port.data_time_s
        counts, load = port.counts, port.load
        rate = f"{port.health.bytes_per_second(now):,.0f} B/s"
        if load is not None:
            words = f" {min(load, 1):4.0%}"
            colour = look.good if load < 0.8 else look.warning if load < 0.95 else look.bad
            filled = bar(load, max(width - 15 - len(words), 0), colour, look.grid)
            yield [("Load".ljust(15), look.muted), *filled, (words, look.text)]
        figures = (
            ("Received", f"{file_size(port.health.bytes_received)} at {rate}", False),
            (
                "Bad checksums",
                f"{counts.bad_checksums:,} in {counts.frames:,}",
                counts.bad_checksums,
            ),
            ("Noise", f"{counts.junk_bytes:,} bytes", False),
        )
        for label, text, bad in figures:
            yield [(label.ljust(15), look.muted), (text, look.warning if bad else look.text)]

    def _rates(self, width: int) -> Iterator[Row]:
        look, port, now = self.look, self.session.port, self.session.port.data_time_s
        column = 8 if width < 56 else 13

        def columns(*cells: str) -> str:
            return "".join(cell.rjust(column) for cell in cells)

        heading = columns("Every", "Count", "Last")
        yield spread([("Message", look.secondary)], [(heading, look.secondary)], width)
        # The steady output comes first, since a small screen has no room for all the replies.
        for rate in sorted(port.health.rates(now), key=lambda rate: not _is_coming(rate)):
            name, total, interval_s, age_s = rate
            coming = _is_coming(rate)
            every = f"{interval_s:.1f} s" if coming and interval_s else "–"
            cells = columns(every, f"{total:,}", "now" if age_s < 2 else duration(age_s))
            style = look.text if coming else look.muted
            yield [*fitted([(visible(name), style)], width - len(cells)), (cells, style)]


class SpectrumPanel(Panel):
    """One plot for each of the receiver's radio bands."""

    def draw(self, width: int, height: int) -> list[Row]:
        stale = " [$error]· stale[/]" if self.context.stale else ""
        self.caption(f"Spectrum{stale}", "relative level by MHz · a sharp peak may be interference")
        bands = [each for each in self.session.status.spectra if each.span_hz and each.levels]
        if not bands:
            return wrapped(_WAITING, self.look.muted, width)
        size = max(width - SCALE_WIDTH, 1), max(height // len(bands) - 1, 2)
        return [row for band in bands for row in self._band(band, *size)]

    def _band(self, band: Spectrum, width: int, height: int) -> list[Row]:
        look, levels, scale = self.look, Series(), Canvas(width, 1)
        for at, level in enumerate(band.levels):
            levels.add(at, level)
        plotted = Plotted("", levels, look.secondary, _LEAST_RANGE)
        drawn = plot(plotted, Span(0, len(band.levels)), Canvas(width, height), look)
        assert drawn is not None
        low, high = ((band.centre_hz + side * band.span_hz / 2) / 1e6 for side in (-1, 1))
        column_of = Axis(Span(low, high), width).column_of
        for name, mhz in _CARRIERS_MHZ.items():
            if low < mhz < high:
                drawn.canvas.write(column_of(mhz), height - 1, f"↓{name}", look.accent)
        for mhz in range(0, int(high), _TICK_MHZ):
            if mhz > low and scale.is_free(column_of(mhz), 0, 6):
                scale.write(column_of(mhz), 0, f"╰{mhz} ", look.muted)
        return drawn.rows(look) + Plot(scale, {}).rows(look)
