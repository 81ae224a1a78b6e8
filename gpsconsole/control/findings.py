"""Plain statements about a receiver and its line, each made only where the data supports it."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.control.reading import describe_losses
from gpsconsole.control.session import Session
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.gpstime import undo_rollover

_ANTENNA = re.compile(r"ANT(?:ENNA|STATUS)\W*(OK|OPEN|SHORT)", re.IGNORECASE)
_FULL_LOAD = 0.95
_WEAK_DB_HZ = 30
_WINDOW_S = 60


class Finding(NamedTuple):
    title: str
    text: str


def datum_of(session: Session, epoch: Epoch | None) -> str | None:
    """The code of the datum that positions are in: as sent, else as set. None if unknown."""
    return (epoch.datum if epoch else None) or datum_setting(session)


def datum_setting(session: Session) -> str | None:
    reading, setting = session.readings.get("datum"), session.model.by_key.get("datum")
    if not reading or reading.value is None or not setting:
        return None
    code = setting.kind.code(reading.value) if isinstance(setting.kind, DatumChoice) else None
    return code or f"user {reading.value}"


class Findings:
    """It listens from the start, since a receiver says some things only once."""

    def __init__(self, session: Session) -> None:
        self.notices: deque[str] = deque(maxlen=12)
        """The receiver's own texts, each once, the latest last."""
        self._session = session
        self._antenna = "ok"
        self._jamming: str | None = None
        self._counts: deque[tuple[float, int, int]] = deque(maxlen=_WINDOW_S)
        session.feed.epochs.add(self._hear)

    def current(self) -> list[Finding]:
        return [*self._of_the_line(), *self._of_the_receiver(), *self._of_the_fix()]

    def _hear(self, epoch: Epoch) -> None:
        for text in epoch.notices:
            if text not in self.notices:
                self.notices.append(text)
            if state := _ANTENNA.search(text):
                self._antenna = state[1].lower()
        self._antenna, self._jamming = epoch.antenna or self._antenna, epoch.jamming
        now, counts = self._session.clock.now(), self._session.line.framer.counts
        if not self._counts or now - self._counts[-1][0] >= 0.9:
            self._counts.append((now, counts.frames, counts.bad_checksums))

    def _of_the_line(self) -> Iterator[Finding]:
        line = self._session.line
        if (line.load or 0) >= _FULL_LOAD:
            yield Finding(
                "Overloaded line",
                f"The output fills the line at {line.baud} baud, so some comes late or not at "
                "all. Send fewer messages, or raise the speed.",
            )
        if self._counts:
            good, bad = (self._counts[-1][n] - self._counts[0][n] for n in (1, 2))
            if bad >= 3 and bad > 0.01 * good:
                yield Finding(
                    "Damaged messages",
                    f"{bad} of the last {good + bad} had a bad checksum. Check the cable and its "
                    "ground wire.",
                )

    def _of_the_receiver(self) -> Iterator[Finding]:
        session = self._session
        if session.lost_settings:
            yield Finding("Lost settings", describe_losses(session, session.lost_settings))
        if self._antenna != "ok":
            fault = "an open circuit" if self._antenna == "open" else "a short circuit"
            harmless = " A passive antenna reads as open too." if self._antenna == "open" else ""
            yield Finding(
                "Antenna fault", f"The receiver reports {fault}. Check the cable.{harmless}"
            )
        if jammed := self._jamming in ("warning", "critical"):
            effect = "has cost the fix" if self._jamming == "critical" else "weakens the signals"
            yield Finding(
                "Jamming",
                f"The receiver reports interference that {effect}. Move the antenna away from "
                "transmitters, displays and USB 3 cables.",
            )
        almanac = session.stored_almanac
        if empty := almanac is not None and not almanac.prns:
            cure = "Leave it under open sky for 15 minutes"
            upload = "" if session.model.no_almanac_transfer else ", or upload one"
            yield Finding("No almanac", f"A first fix will take minutes. {cure}{upload}.")
        is_told = {"Almanac": empty, "Antenna": self._antenna != "ok", "Jamming": jammed}
        for fact in session.facts:
            if fact.warning and not is_told.get(fact.label):
                yield Finding(f"{fact.group}: {fact.label}", f"{fact.text}.")

    def _of_the_fix(self) -> Iterator[Finding]:
        session = self._session
        epoch, today = session.feed.latest, session.clock.utc().date()
        if epoch is None:
            return
        if epoch.date_corrected:
            yield Finding(
                "Week rollover",
                f"The receiver sends {epoch.date} for {epoch.date_corrected}. Time and position "
                "are not affected.",
            )
        elif epoch.date and epoch.fix != "none" and (later := undo_rollover(epoch.date, today)):
            yield Finding(
                "Old date",
                f"If this log is not from {epoch.date.year}, a week rollover hides {later}. "
                "The command palette corrects it.",
            )
        levels = [each.cn0 for each in epoch.satellites if each.cn0]
        if len(levels) >= 3 and max(levels) < _WEAK_DB_HZ:
            yield Finding(
                "Weak signals",
                f"The strongest has {max(levels):.0f} dB-Hz; open sky gives over 40. Move the "
                "antenna, or check its cable.",
            )
