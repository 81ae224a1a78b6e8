"""The verdict on the fix, the step that is on offer, and the fix in figures."""

from itertools import zip_longest

from textual.events import Click

from gpsconsole.analysis.verdict import Verdict
from gpsconsole.control.observing.analysing import datum_of
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.text import visible
from gpsconsole.model.units import UNITS, latitude, longitude, maidenhead
from gpsconsole.tui.pane import ContextView
from gpsconsole.tui.row_view import PLAIN, Row, fitted, wrapped

_TWO_COLUMNS_FROM = 88
_LONG_LABELS_FROM = 44
_ROOMY_FROM = 30  # rows
_SHORT = {
    "Latitude": "Lat",
    "Longitude": "Lon",
    "Altitude": "Alt",
    "Heading": "Hdg",
    "Baseline": "Base",
    "Satellites": "Sats",
    "Receiver": "Says",
    "Antenna": "Ant",
    "Jamming": "Jam",
}
_COLOURS = {"good": "success", "fair": "warning", "poor": "error", "none": "warning"}
_NOT_A_LOG = "This holds no time, fix or satellites that we can read. Is it a receiver's log?"
_Field = tuple[str, Row]


class FixPanel(ContextView):
    _offer_row: int | None = None

    def draw(self, width: int, height: int) -> list[Row]:
        context, look = self.context, self.look
        epoch = context.session.feed.latest
        verdict, self._offer_row = context.findings.verdict(), None
        title = f"[${_COLOURS[verdict.level]}]{verdict.headline}[/]" if epoch else "Fix"
        self.caption("Last fix [$error]· stale[/]" if context.stale and epoch else title)
        if epoch is None and context.problem:
            return wrapped(visible(context.problem), look.bad, width)
        if context.advice and not context.session.diagnosis.heard_receiver:
            return wrapped(visible(context.advice), look.warning, width)
        if epoch is None and context.at_end:
            return wrapped(_NOT_A_LOG, look.warning, width)
        above = self._verdict_rows(verdict, width) if epoch or context.ready else []
        epoch = epoch or Epoch()
        column = width // 2 - 3 if width >= _TWO_COLUMNS_FROM else width
        room = column - (12 if column >= _LONG_LABELS_FROM else 6)
        where, how = self._position_fields(epoch, room), self._quality_fields(epoch)
        if above:  # the verdict takes the room of what is not known, or not in use
            unused: list[Row] = [[], self._dgps(Epoch(quality="gps"))]
            where, how = ([f for f in each if f[1] not in unused] for each in (where, how))
        if width >= _TWO_COLUMNS_FROM:
            half = width // 2
            pairs = zip_longest(self._rows(where, half - 3), self._rows(how, half))
            rows = [fitted(left or [], half) + (right or []) for left, right in pairs]
        else:
            rows = self._rows(where + how, width)
        if notices := context.findings.notices:
            latest = epoch.notices[-1] if epoch.notices else notices[-1]
            rows += self._rows([("Receiver", [(visible(latest), look.text)])], width)
        if context.stale:
            rows = [[(text, look.muted) for text, _ in row] for row in rows]
        return above + rows

    def _verdict_rows(self, verdict: Verdict, width: int) -> list[Row]:
        """The cause, the next step and a button for it. A good fix needs only the title."""
        look = self.look
        if verdict.level == "good":
            return []
        rows = wrapped(visible(verdict.why), look.strong, width)
        rows += wrapped(verdict.advice, look.text, width)
        if self.context.ready and (offer := self.context.findings.offer()):
            self._offer_row = len(rows)
            rows.append([(f" g  {offer} ", look.badge(look.primary))])
        return rows if self.app.size.height < _ROOMY_FROM else [*rows, []]

    async def on_click(self, event: Click) -> None:
        if (at := event.get_content_offset(self)) is not None and at.y == self._offer_row:
            await self.run_action("screen.offer")

    def _rows(self, fields: list[_Field], width: int) -> list[Row]:
        long, muted = width >= _LONG_LABELS_FROM, self.look.muted
        return [
            fitted(
                [
                    (label.ljust(12) if long else _SHORT.get(label, label).ljust(6), muted),
                    *(value or [("–", muted)]),
                ],
                width,
            )
            for label, value in fields
        ]

    def _position_fields(self, epoch: Epoch, room: int) -> list[_Field]:
        context, look = self.context, self.look
        units, style = UNITS[context.preferences.units], context.preferences.coordinates
        day, time = epoch.date_corrected or epoch.date, (epoch.time or "").removesuffix(".000")
        utc: Row = []
        if day:
            utc += [(f"{day}", look.text), ("* " if epoch.date_corrected else " ", look.warning)]
        if time:
            utc.append((time, look.strong))
        fields = [("UTC", utc)]
        if epoch.date_corrected:
            fields.append(("", [(f"* sent as {epoch.date}", look.warning)]))
        lat: Row = []
        lon: Row = []
        if epoch.lat is not None and epoch.lon is not None:
            datum = visible(datum_of(context.session, epoch) or "datum not given")
            north, east = latitude(epoch.lat, style), longitude(epoch.lon, style)
            size = max(len(north), len(east))
            datum = "datum ?" if size > 12 and datum == "datum not given" else datum
            lat = [(north.rjust(size), look.strong), (f"  {datum}", look.secondary)]
            locator = maidenhead(epoch.lat, epoch.lon)
            forms = (f"  locator {locator}", f"  grid {locator}", f"  {locator}")
            named = next((form for form in forms if size + len(form) <= room), "")
            lon = [(east.rjust(size), look.strong), (named, look.muted)]
        heights = ((epoch.altitude_msl, "MSL"), (epoch.altitude_hae, "ellipsoid"))
        altitude = self._figures(*((units.height(h), w) for h, w in heights if h is not None))
        return [*fields, ("Latitude", lat), ("Longitude", lon), ("Altitude", altitude)]

    def _quality_fields(self, epoch: Epoch) -> list[_Field]:
        units = UNITS[self.context.preferences.units]
        speed = self._figures((units.speed(epoch.speed), "")) if epoch.speed is not None else []
        if epoch.course is not None:
            speed += [
                (" " if speed else "", PLAIN),
                *self._named(("course", f"{epoch.course:.0f}°")),
            ]
        dops = (("H", epoch.hdop), ("V", epoch.vdop), ("P", epoch.pdop))
        fields = [
            ("Speed", speed),
            ("DOP", self._named(*((name, f"{dop:.1f}") for name, dop in dops if dop))),
            ("Satellites", self._counts(epoch)),
            ("Mode", [("time only, position held", self.look.good)])
            if epoch.quality == "time-only"
            else ("DGPS", self._dgps(epoch)),
        ]
        if epoch.baseline:
            fields.insert(1, ("Baseline", self._figures((units.distance(epoch.baseline), ""))))
        if epoch.heading is not None:
            fields.insert(1, ("Heading", self._figures((f"{epoch.heading:.1f}°", "true"))))
        errors = (("H", epoch.horizontal_error), ("V", epoch.vertical_error))
        if known := [(name, units.distance(error)) for name, error in errors if error]:
            fields.append(("Error", self._named(*known)))
        # Rows are scarce, so these appear only when something is wrong.
        if epoch.antenna in ("open", "short"):
            fields.append(("Antenna", [(f"{epoch.antenna} circuit", self.look.bad)]))
        if epoch.jamming in ("warning", "critical"):
            style = self.look.bad if epoch.jamming == "critical" else self.look.warning
            fields.append(("Jamming", [(epoch.jamming, style)]))
        return fields

    def _counts(self, epoch: Epoch) -> Row:
        counts = [(epoch.satellites_used, "used")]
        if epoch.satellites:
            tracked = sum(bool(each.cn0 or each.used) for each in epoch.satellites)
            counts += [(tracked, "tracked"), (len(epoch.satellites), "in view")]
        return self._figures(*((str(n), words) for n, words in counts if n is not None), gap=" ")

    def _dgps(self, epoch: Epoch) -> Row:
        if epoch.quality not in ("dgps", "rtk-fixed", "rtk-float"):
            return [("not in use", self.look.muted)] if epoch.quality else []
        age = "" if epoch.dgps_age is None else f"{epoch.dgps_age:.0f} s"
        station = "" if epoch.dgps_station is None else str(epoch.dgps_station)
        details = self._named(*(pair for pair in (("age", age), ("station", station)) if pair[1]))
        kind = "in use" if epoch.quality == "dgps" else epoch.quality.replace("rtk-", "RTK ")
        return [(kind, self.look.good), (" ", PLAIN), *details]

    def _figures(self, *figures: tuple[str, str], gap: str = "  ") -> Row:
        """A row of figures, each followed by its label."""
        row: Row = []
        for figure, words in figures:
            spaced = gap + figure if row else figure
            row += [(spaced, self.look.text), (f" {words}", self.look.muted)]
        return row

    def _named(self, *figures: tuple[str, str]) -> Row:
        """A row of figures, each after its label."""
        row: Row = []
        for name, figure in figures:
            label = f"  {name} " if row else f"{name} "
            row += [(label, self.look.muted), (figure, self.look.text)]
        return row
