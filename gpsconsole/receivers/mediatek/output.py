"""Reading the fix interval and the rates, which are counted in fixes.

Some firmware reports an interval that it does not keep, so the time stamps have the last word.
"""

from collections.abc import Mapping

from gpsconsole.model.kinds import plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.conversation import NO_ANSWER
from gpsconsole.receivers.driver import Request
from gpsconsole.receivers.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.mediatek import queries
from gpsconsole.receivers.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.mediatek.models import RATES
from gpsconsole.receivers.mediatek.packets import RATE_FIELDS, Ack
from gpsconsole.receivers.mediatek.queries import INTERVAL, SENTENCES
from gpsconsole.receivers.mediatek.stamps import TIME_FIELDS

_BRISK_S = 2
"""Stamps that are at most this far apart are always waited for."""
_LONGEST_INTERVAL_S = 10
_FULL_LINE = 0.9
_NO_STAMPS = "The output has too few time stamps to confirm it."
_UNKNOWN = "This firmware does not report its fix interval, and no time stamps show it."


async def read(receiver: MediaTekConversation, request: Request) -> dict[str, Reading]:
    """The fix interval and every rate."""
    just_sent, receiver.interval_is_new = receiver.interval_is_new, False
    reports = await _ask(receiver)
    for _ in range(3):
        if reports is None:
            break
        reported_ms, counts = reports
        seen_ms = await _time_stamps(receiver, reported_ms, counts, request, just_sent)
        # A difference may come from an old reply, so it counts only if the replies hold.
        differs = None not in (seen_ms, reported_ms) and seen_ms != reported_ms
        if differs and (reports := await _ask(receiver)) != (reported_ms, counts):
            continue
        interval = _interval(receiver, reported_ms, seen_ms, just_sent)
        return {FIX_INTERVAL: interval, **_rates(counts, interval)}
    return dict.fromkeys((FIX_INTERVAL, *RATES), NO_ANSWER)


async def _ask(receiver: MediaTekConversation) -> tuple[int | None, list[int] | None] | None:
    """The interval in ms and the fields of PMTK514, each None if the firmware does not give it."""
    answers = {}
    for query in (INTERVAL, SENTENCES):
        if query in receiver.answered:
            if (answer := await receiver.query(query)) is None:
                return None
            answers[query] = None if isinstance(answer, Ack) else answer
    seconds = to_number(queries.value_in(INTERVAL, answers.get(INTERVAL)) or 0)
    return max(round(seconds * 1000), 0) or None, queries.rates_in(answers.get(SENTENCES))


async def _time_stamps(
    receiver: MediaTekConversation,
    reported_ms: int | None,
    counts: list[int] | None,
    request: Request,
    just_sent: bool,
) -> int | None:
    """The interval that the stamps show, in ms. A slow output is waited for only if it matters."""
    every_nth = _timed_sentences(counts)
    if not any(every_nth.values()):
        return None
    interval_s = reported_ms / 1000 if reported_ms else _LONGEST_INTERVAL_S
    apart_s = min(interval_s, _LONGEST_INTERVAL_S) * min(filter(None, every_nth.values()))
    brisk = apart_s <= _BRISK_S
    expected = request.expect or {}
    proves = expected.get(FIX_INTERVAL) == interval_s or (
        FIX_INTERVAL not in expected and any(expected.get(key) for key in RATES)
    )
    matters = brisk or just_sent or proves or request.thorough or reported_ms is None
    began = receiver.clock.now()
    patience_s = (max(4 * apart_s, 3) if brisk else 3.2 * apart_s) if matters else 0
    while True:
        stamps = receiver.stamps
        seen_ms = stamps.interval_ms(every_nth, reported_ms, 2 if brisk else 1, 3)
        waited_s = receiver.clock.now() - began
        # Stamps that have begun to tell another interval are worth hearing out.
        doubted = matters and stamps.gaps_seen and waited_s < 6 * max(apart_s, _LONGEST_INTERVAL_S)
        if seen_ms is not None or (waited_s >= patience_s and not doubted):
            return seen_ms
        receiver.report("Watching the time stamps")
        await receiver.line.pause(0.1)


def _timed_sentences(counts: list[int] | None) -> Mapping[str, int]:
    """Where the rates cannot be read, RMC and GGA are taken to come with every fix."""
    if counts is None:
        return {"rmc": 1, "gga": 1}
    positions = {name: RATE_FIELDS[name] for name in TIME_FIELDS}
    return {name: counts[at] for name, at in positions.items() if at < len(counts)}


def _interval(
    receiver: MediaTekConversation, reported_ms: int | None, seen_ms: int | None, just_sent: bool
) -> Reading:
    reported, seen = (seconds_between(1, (ms or 0) / 1000) for ms in (reported_ms, seen_ms))
    if not reported:
        return Reading(seen) if seen else Reading(None, _UNKNOWN)
    if not seen:
        return Reading(reported, _NO_STAMPS)
    if seen == reported:
        return Reading(reported)
    both = f"It reports {plain(reported)} s, but its time stamps show {plain(seen)} s."
    if seen > reported and (receiver.line.load or 0) > _FULL_LINE:
        why = f"{both} The line is full, so fixes may be dropped."
        return Reading(None, why, guess=reported) if just_sent else Reading(reported, why)
    return Reading(seen, both)


def _rates(counts: list[int] | None, interval: Reading) -> dict[str, Reading]:
    if counts is None:
        return dict.fromkeys(RATES, Reading(None, "The receiver gave no rates that we can read."))
    interval_s = to_number(interval.value or interval.guess or 0)
    return {
        key: Reading(seconds_between(counts[at], interval_s))
        if interval_s or not counts[at]
        else Reading(None, _UNKNOWN)
        for key, at in RATES.items()
        if at < len(counts)
    }
