"""The almanac that is open, the era that it is read in, and the sky that it predicts."""

from datetime import datetime, timedelta
from pathlib import Path

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import AlmanacFile, open_dump
from gpsconsole.almanac.predict import Forecast
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import open_almanac
from gpsconsole.tui.context import Context

STEP_MIN = 10


class AlmanacState:
    def __init__(self, context: Context) -> None:
        self.file: AlmanacFile | None = None
        """What is open. The chart, an upload and a quick start all use it."""
        self.path: Path | None = None
        """None if it came straight from the receiver."""
        self.era: int | None = None
        """The user's choice; None if it follows from the date in use."""
        self.problem = ""
        """Why the contents of the file cannot be shown."""
        self.transfer = ""
        """The name of the transfer that is under way."""
        self.chosen_place: tuple[float, float] | None = None
        self._context, self._session = context, context.session
        self._forecast: tuple[object, Forecast] | None = None
        if context.almanac_path:
            self._open_at_start(context.almanac_path)
        if not self._session.port.live:
            self._session.feed.epochs.add(self._learn_date)

    @property
    def name(self) -> str:
        if self.path:
            return self.path.name
        return "Read from the receiver" if self.file else "File"

    @property
    def now(self) -> datetime:
        """The date in use: a log's own, or else the present."""
        return self._log_time() or self._context.clock.utc()

    @property
    def place(self) -> tuple[float, float] | None:
        return self.chosen_place or self._session.feed.last_position

    def open(self, path: Path, era: int | None = None) -> None:
        """Raises InputError, and then what was open stays open."""
        self.show(open_almanac(path, self._rule(era)), path, era)

    def show(self, file: AlmanacFile, path: Path | None, era: int | None = None) -> None:
        self.file, self.path, self.era, self.problem = file, path, era, file.problem
        self._context.almanac_file = file
        self._context.almanac_changed.send(None)

    def use_era(self, era: int | None) -> None:
        file = self.file
        if file and file.dump and file.dump_format:
            self.show(open_dump(file.dump, file.dump_format, self._rule(era)), self.path, era)
        elif self.path:
            self.open(self.path, era)

    def forecast(self) -> Forecast | None:
        almanac, place, now = self._context.almanac, self.place, self.now
        if almanac is None or place is None:
            return None
        start = now.replace(second=0, microsecond=0) - timedelta(minutes=now.minute % STEP_MIN)
        basis = almanac, round(place[0], 1), round(place[1], 1), start
        if self._forecast is None or self._forecast[0] != basis:
            self._forecast = basis, Forecast(almanac.orbits, *place, start, step_min=STEP_MIN)
        return self._forecast[1]

    def _log_time(self) -> datetime | None:
        latest = None if self._session.port.live else self._session.feed.latest
        return latest.datetime if latest else None

    def _rule(self, era: int | None) -> EraRule:
        return EraRule(self.now, era, nearest=self._log_time() is not None)

    def _open_at_start(self, path: Path) -> None:
        try:
            self.open(path)
        except InputError as error:
            self.path, self.problem = path, error.without_hint
        if self.problem:
            self._context.say(self.problem, "error")

    def _learn_date(self, epoch: Epoch) -> None:
        if epoch.fix != "none" and epoch.date:
            self._session.feed.epochs.remove(self._learn_date)
            try:
                self.use_era(self.era)
            except InputError as error:
                if self.file:
                    self._context.say(error.without_hint, "error")
