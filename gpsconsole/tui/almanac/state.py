"""The almanac file that is open, the era that it is read in, and the sky that it predicts."""

from datetime import datetime, timedelta
from pathlib import Path

from gpsconsole.almanac.predict import Forecast
from gpsconsole.model.epoch import Epoch, moment_of
from gpsconsole.model.errors import InputError
from gpsconsole.tui.context import Context

STEP_MIN = 10


class AlmanacState:
    def __init__(self, context: Context) -> None:
        self.path: Path | None = None
        self.era: int | None = None
        """The user's choice; else the era is the one nearest the date in use."""
        self.problem = ""
        """Why the contents of the file cannot be shown."""
        self.transfer = ""
        """The name of the transfer that is under way."""
        self.chosen_place: tuple[float, float] | None = None
        self._context, self._session = context, context.session
        self._forecast: tuple[object, Forecast] | None = None
        if context.almanac_path:
            self._open_or_explain(context.almanac_path)
        if not self._session.line.transport.live:
            self._session.feed.epochs.add(self._learn_date)

    @property
    def now(self) -> datetime:
        """A log has a date of its own."""
        latest = None if self._session.line.transport.live else self._session.feed.latest
        return (latest and moment_of(latest)) or self._context.clock.utc()

    @property
    def place(self) -> tuple[float, float] | None:
        return self.chosen_place or self._session.feed.last_position

    def open(self, path: Path, era: int | None = None) -> None:
        """Raises InputError, and then what was open stays open."""
        from gpsconsole.almanac.formats import load_almanac

        almanac = load_almanac(path, self.now, era)
        self.path, self.era, self.problem = path, era, ""
        self._context.almanac = almanac

    def open_download(self, path: Path) -> None:
        """A dump that cannot be decoded is still the one to upload."""
        self._open_or_explain(path, quietly=True)

    def forecast(self) -> Forecast | None:
        almanac, place, now = self._context.almanac, self.place, self.now
        if almanac is None or place is None:
            return None
        start = now.replace(second=0, microsecond=0) - timedelta(minutes=now.minute % STEP_MIN)
        basis = almanac, round(place[0], 1), round(place[1], 1), start
        if self._forecast is None or self._forecast[0] != basis:
            self._forecast = basis, Forecast(almanac.orbits, *place, start, step_min=STEP_MIN)
        return self._forecast[1]

    def _open_or_explain(self, path: Path, quietly: bool = False) -> None:
        try:
            self.open(path, self.era if path == self.path else None)
        except InputError as error:
            self.path, self.problem = path, str(error)
            self._context.almanac = None
            if not quietly:
                self._context.say(self.problem, "error")

    def _learn_date(self, epoch: Epoch) -> None:
        if epoch.fix != "none" and epoch.date:
            self._session.feed.epochs.remove(self._learn_date)
            if self.path and not self.problem:
                self._open_or_explain(self.path)
