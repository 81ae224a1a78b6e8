"""Warnings about a receiver and its line, each given only where the data supports it."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.analysis.events import Event, Kind
from gpsconsole.analysis.run import Analysis
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.gpstime import undo_rollover
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.status import Status

FULL_LOAD = 0.95
_CURES: dict[Kind, str] = {
    "antenna": "Check the cable.",
    "jamming": "Move the antenna away from transmitters, displays and USB 3 cables.",
    "weak": "Move the antenna, or check its cable.",
    "geometry": "Give the antenna a wider view of the sky.",
    "spoofing": "Check the position and the time against another source.",
    "corrections": "Check the link to the base or the caster.",
    "gap": "Check the receiver's power and the cable.",
}


class Finding(NamedTuple):
    title: str
    text: str
    ended: bool = False


def of_line(load: float | None, baud: int | None, good: int, bad: int) -> Iterator[Finding]:
    """`good` and `bad` count the latest messages by their checksums."""
    if (load or 0) >= FULL_LOAD:
        yield Finding(
            "Overloaded line",
            f"The output fills the line at {baud} baud, so some comes late or not at all. Send "
            "fewer messages, or raise the speed.",
        )
    if bad >= 3 and bad > 0.01 * good:
        yield Finding(
            "Damaged messages",
            f"{bad} of the last {good + bad} had a bad checksum. Check the cable and its ground "
            "wire.",
        )


def of_status(status: Status, analysis: Analysis, takes_almanac: bool) -> Iterator[Finding]:
    """What the receiver says of itself, except what an event already says."""
    if empty := status.almanac is not None and not status.almanac.prns:
        cure = "Leave it under open sky for 15 minutes"
        upload = ", or upload one" if takes_almanac else ""
        yield Finding("No almanac", f"A first fix will take minutes. {cure}{upload}.")
    told = {*analysis.log.ongoing, "almanac" if empty else None}
    for fact in status.facts.values():
        if fact.warning and fact.label.lower() not in told:
            yield Finding(f"{fact.group}: {fact.label}", f"{fact.text}.")


def of_date(epoch: Epoch, today: dt.date) -> Iterator[Finding]:
    if epoch.date_corrected:
        yield Finding(
            "Week rollover",
            f"The receiver sends {epoch.date} for {epoch.date_corrected}. Time and position are "
            "not affected.",
        )
    elif epoch.date and epoch.fix != "none" and (later := undo_rollover(epoch.date, today)):
        yield Finding(
            "Old date",
            f"If this log is not from {epoch.date.year}, a week rollover hides {later}. The "
            "command palette corrects it.",
        )


def of_events(analysis: Analysis) -> Iterator[Finding]:
    """The latest event of each kind: first those that go on, then the most recently ended."""
    latest = analysis.log.latest.values()
    for event in sorted(latest, key=lambda each: (not each.ongoing, -each.end_s)):
        words = [event.text, _when(analysis, event)]
        if event.ongoing:
            words.append(_CURES.get(event.kind, ""))
            if event.kind == "antenna" and "open" in event.what:
                words.append("A passive antenna reads as open too.")
        count = sum(each.kind == event.kind for each in analysis.events)
        if earlier := count - 1 + analysis.log.dropped[event.kind]:
            words.append(f"There {'was one' if earlier == 1 else f'were {earlier:,}'} before.")
        yield Finding(event.title, " ".join(filter(None, words)), ended=not event.ongoing)


def _when(analysis: Analysis, event: Event) -> str:
    stamp = analysis.stamp(event.at_s if event.ongoing else event.end_s)
    now = analysis.stamp(analysis.elapsed_s)
    if stamp is None or now is None:
        time = f"{duration(event.at_s if event.ongoing else event.end_s)} into the run"
    else:
        time = f"{stamp.clock if stamp.date == now.date else stamp} UTC"
    if event.ongoing:
        return f"It began at {time}, and has lasted {duration(event.seconds)}."
    if not event.seconds:
        return f"That was at {time}."
    return f"It ended at {time}, after {duration(event.seconds)}."
