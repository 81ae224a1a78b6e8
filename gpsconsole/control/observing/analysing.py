"""Feeding the analysis from a live session: its epochs, silences, restarts and unplugs."""

import math
from contextlib import suppress
from datetime import timedelta
from itertools import count
from typing import Any

from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.verdict import JUDGED_SETTINGS, Verdict, without_data
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.known_datum import datum_setting, label_positions
from gpsconsole.link.logs.index import LogIndex
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import GpsConsoleError

_REPLIES_TAKE_S = 2.2  # some come only with the next fix, and then hold up the one after it
PULSE_KEYS = "pps"
"""How the keys of the pulse's settings begin, in every family."""


def datum_of(session: Session, epoch: Epoch | None) -> str | None:
    """The code of the datum that positions are in: as sent, else as set. None if unknown."""
    return (epoch.datum if epoch else None) or datum_setting(session)


def verdict_of(session: Session, analysis: Analysis) -> Verdict:
    """Whether the fix is good, and why not: now on a live source, or at the cursor of a log.

    `analysis` is the one that a `Monitor` or `analyse_log` feeds. It is cheap, so call it for each
    repaint. Show `headline`, `why` and `advice` (or `text`, which joins them), and let the user
    take up `offer`, if there is one.

    A mask is blamed only once it has been read, by any part of the program. If nothing else reads
    the settings, await `read_judged_settings` once the model is known. A log has no settings.
    """
    epoch, replay = session.feed.latest, session.replay
    if epoch is None or (session.port.live and session.feed.stale):
        return without_data(session.feed.age_s)
    at_s = time_of_cycle(analysis, replay.cycle) if replay else analysis.timeline.now_s
    model = None if session.port.unwritable else session.model
    return with_rtk(session, analysis.verdict(session.known_values(), model, (epoch, at_s)))


def with_rtk(session: Session, verdict: Verdict) -> Verdict:
    """While corrections are forwarded, the verdict also says why the solution is not fixed."""
    if not session.rtk:
        return verdict
    return session.rtk.explain(verdict, session.feed.latest, session.model.by_key)


def time_state(session: Session, analysis: Analysis) -> dict[str, Any]:
    """Whether a live receiver's time is good, as the `clock` of `report --json`.

    For a chart, `analysis.clock.series` has the offsets. The pulse's settings are those that have
    been read, as by `read_judged_settings(session, (PULSE_KEYS,))`.
    """
    epoch, clock = analysis.latest or Epoch(), analysis.clock
    offset_s, jitter_s = clock.offset_s, clock.jitter_s
    change, seconds = epoch.next_leap or (0, 0)
    values = session.known_values()
    known = {k: values[k] for k in session.model.by_key if k in values and k.startswith(PULSE_KEYS)}
    is_off = known.get("pps") is False or known.get("pps_mode") == "off"
    is_sound = epoch.has_fix and epoch.utc_valid is not False and not clock.whole_seconds
    return {
        "offset": None if offset_s is None else round(offset_s, 4),
        "jitter": None if jitter_s is None else round(jitter_s, 4),
        "offsets": [round(each, 4) for each in clock.outline()],
        "utc_valid": epoch.utc_valid,
        "leap_seconds": epoch.leap_seconds,
        "leap_source": epoch.leap_source,
        "next_leap": {"change": change, "seconds": seconds} if change else None,
        "time_accuracy": epoch.time_accuracy,
        "pulse": {key: session.model.label(key, value) for key, value in known.items()} or None,
        "pulse_locked": (epoch.has_fix and not (is_off or analysis.silent_s)) if known else None,
        "finding": clock.whole_seconds or None,
        # chrony's `offset` and ntpd's `time1` are both added to the time that the receiver gives.
        "refclock_offset": round(-offset_s, 3) if is_sound and offset_s is not None else None,
    }


async def read_judged_settings(session: Session, also: tuple[str, ...] = ()) -> None:
    """Read the settings that can cost the fix, as far as that disturbs nothing.

    `also` has the starts of more keys, such as "pps".
    """
    from gpsconsole.control.settings.reading import read_settings  # it is slow to import

    with suppress(GpsConsoleError):
        session.require_model()
        if session.driver.polling and not (session.status.product or session.status.firmware):
            # Such a unit names itself when asked. If not, identifying it would switch replies on.
            await session.read_nameplate()
            if not (session.status.product or session.status.firmware):
                return
        await session.identify()  # the firmware decides which settings there are
        if keys := [k for k in session.model.by_key if k in JUDGED_SETTINGS or k.startswith(also)]:
            await read_settings(session, keys, disturb=False)


def has_spectrum(session: Session) -> bool:
    """Whether the source has sent a spectrum, or can be asked for one."""
    polling = None if session.port.unwritable else session.driver.polling
    return bool(session.status.spectra or (polling and polling.has_spectrum))


def ask_for_spectrum(session: Session, wanted: bool) -> None:
    """Start or stop polling for `session.status.spectra`, which takes much of a slow line."""
    if (polling := session.driver.polling) and polling.with_spectrum != wanted:
        polling.with_spectrum = wanted
        if wanted and not session.port.unwritable:
            session.status.spectra = ()  # an earlier one would pass for new


class Monitor:
    """Feeds an analysis from a session, and sends nothing. An event's place is its cycle."""

    def __init__(self, session: Session, analysis: Analysis) -> None:
        self._session, self._analysis = session, analysis
        self._epoch_at: float | None = None
        self._asked_at = -math.inf
        self._status = session.status
        label_positions(session)
        session.feed.epochs.add(self._on_epoch)
        session.port.sent.add(self._on_sent)
        session.port.ended.add(self._on_end)
        session.changed.add(self._follow_unit)
        self._status.restarted.add(self._on_restart)

    def check(self) -> None:
        """Bring a silence up to date. Call it before the analysis is shown."""
        if self._epoch_at is not None and self._session.port.live:
            self._analysis.waiting(self._session.clock.now() - self._epoch_at)

    def _on_epoch(self, epoch: Epoch) -> None:
        session, analysis, now = self._session, self._analysis, self._session.clock.now()
        waited_s = None
        if session.port.live:
            waited_s = 0.0 if self._epoch_at is None else now - self._epoch_at
        self._epoch_at = now
        analysis.add(epoch, analysis.cycles, datum_of(session, epoch), waited_s)
        if (first_byte_at := session.feed.first_byte_at) is not None:
            ago = timedelta(seconds=now - first_byte_at)
            disturbed = first_byte_at - self._asked_at < _REPLIES_TAKE_S
            analysis.clock.measure(epoch, session.clock.utc() - ago, disturbed)

    def _on_sent(self, data: bytes) -> None:
        if self._session.busy:  # else it is a correction, which gets no reply
            self._asked_at = self._session.clock.now()

    def _on_end(self, error: GpsConsoleError | None) -> None:
        if error and self._session.port.live:
            self._analysis.unplugged()

    def _on_restart(self, nothing: None) -> None:
        self._analysis.restarted()

    def _follow_unit(self, nothing: None) -> None:
        if self._session.status is not self._status:  # each driver has its own
            self._status = self._session.status
            self._status.restarted.add(self._on_restart)


def analyse_log(session: Session, replay: Replay, analysis: Analysis) -> None:
    """Feed an analysis from a whole log. Call it before the session opens."""

    def follow(index: LogIndex) -> None:
        cycles = count()
        analysis.reset()
        index.epochs.add(lambda epoch: analysis.add(epoch, next(cycles)))
        index.completed.add(lambda nothing: analysis.finish())

    replay.indexing.add(follow)


def time_of_cycle(analysis: Analysis, cycle: int) -> float:
    """Where a cycle is on the analysis' axis. One just before a gap is not put into the gap."""
    about_s = analysis.time_at(cycle)
    known_s, known_cycle = analysis.place_before(about_s) or (0.0, 0)
    return min(about_s, known_s + (cycle - known_cycle) * analysis.timeline.interval_s)


def cycle_near(analysis: Analysis, at_s: float) -> int:
    """The cycle at about this time on the analysis' axis. In a gap, the one that ends the gap."""
    known_s, cycle = analysis.place_before(at_s) or (0.0, 0)
    last = max(analysis.cycles - 1, 0)
    while cycle < last and known_s < at_s:
        cycle += 1
        known_s = time_of_cycle(analysis, cycle)
    return cycle
