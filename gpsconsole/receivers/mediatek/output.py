"""Reading the fix interval and the rates, which are counted in fixes.

Some firmware reports an interval that it does not keep, so the time stamps have the last word.
"""

from collections.abc import Mapping

from gpsconsole.model.kinds import to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.conversation import NO_ANSWER
from gpsconsole.receivers.driver import Request
from gpsconsole.receivers.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.mediatek import queries
from gpsconsole.receivers.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.mediatek.models import RATES
from gpsconsole.receivers.mediatek.packets import RATE_FIELDS, Ack
from gpsconsole.receivers.mediatek.queries import INTERVAL, SENTENCES
from gpsconsole.receivers.stamps import TIME_FIELDS, UNKNOWN_INTERVAL


async def read(receiver: MediaTekConversation, request: Request) -> dict[str, Reading]:
    """The fix interval and every rate."""
    just_sent, receiver.interval_is_new = receiver.interval_is_new, False
    reports = await _ask(receiver)
    for _ in range(3):
        if reports is None:
            break
        reported_ms, counts = reports
        seen_ms = await receiver.stamps.watch(
            _timed_sentences(counts), reported_ms, request, just_sent
        )
        # A difference may come from an old reply, so it counts only if the replies hold.
        differs = None not in (seen_ms, reported_ms) and seen_ms != reported_ms
        if differs and (reports := await _ask(receiver)) != (reported_ms, counts):
            continue
        interval = receiver.stamps.reading(reported_ms, seen_ms, just_sent)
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


def _timed_sentences(counts: list[int] | None) -> Mapping[str, int]:
    """Where the rates cannot be read, RMC and GGA are taken to come with every fix."""
    if counts is None:
        return {"rmc": 1, "gga": 1}
    return {n: counts[at] for n, at in RATE_FIELDS.items() if n in TIME_FIELDS and at < len(counts)}


def _rates(counts: list[int] | None, interval: Reading) -> dict[str, Reading]:
    if counts is None:
        return dict.fromkeys(RATES, Reading(None, "The receiver gave no rates that we can read."))
    interval_s = to_number(interval.value or interval.guess or 0)
    return {
        key: Reading(seconds_between(counts[at], interval_s))
        if interval_s or not counts[at]
        else Reading(None, UNKNOWN_INTERVAL)
        for key, at in RATES.items()
        if at < len(counts)
    }
