"""The settings that are checked against the output: fix interval, rates and constellations."""

from collections.abc import Mapping

from gpsconsole.model.kinds import to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.families.mediatek import queries
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import RATES
from gpsconsole.receivers.families.mediatek.packets import RATE_FIELDS, Ack
from gpsconsole.receivers.families.mediatek.queries import INTERVAL, SENTENCES
from gpsconsole.receivers.kit.ordering import SILENT
from gpsconsole.receivers.kit.stamps import TIME_FIELDS, UNKNOWN_INTERVAL
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_TALKERS = {"GP": "gps", "GL": "glonass", "GA": "galileo", "BD": "beidou", "GB": "beidou"}
_GPS_UNSEEN = "This firmware does not report whether GPS is on, and only GSV would show it."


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
        interval = interval._replace(raw=str(reported_ms) if reported_ms else None)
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
    raw = None if any(counts[at] for at in RATES.values() if at < len(counts)) else SILENT
    return {
        key: Reading(seconds_between(counts[at], interval_s), raw=raw)
        if interval_s or not counts[at]
        else Reading(None, UNKNOWN_INTERVAL)
        for key, at in RATES.items()
        if at < len(counts)
    }


async def check_by_talkers(receiver: MediaTekConversation, reported: tuple[str, ...]) -> Reading:
    """The constellations, from an answer that only implies GPS, and from the output."""
    others, heard = tuple(name for name in reported if name != "gps"), await _addresses(receiver)
    in_view = {_TALKERS[each[:2]] for each in heard if each[2:] == "GSV" and each[:2] in _TALKERS}
    if unreported := sorted(in_view - set(reported)):
        return Reading(None, f"It reports {','.join(reported)}, but tracks {','.join(unreported)}.")
    # GN is the talker of a fix from several constellations.
    talkers = {each[:2] for each in heard}
    if not others or "GP" in talkers or ("GN" in talkers and not in_view and len(others) == 1):
        return Reading(reported)
    if in_view or (talkers and "GN" not in talkers):
        return Reading(others)
    return Reading(None, _GPS_UNSEEN)


async def _addresses(receiver: MediaTekConversation) -> set[str]:
    """Those of the standard sentences in a whole cycle; in two if none of them is of GPS."""
    interval_s = to_number(queries.value_in(INTERVAL, receiver.latest.get(INTERVAL)) or 1)
    cycle_s = max(receiver.rate_fields, default=1) * interval_s + 1
    heard: set[str] = set()

    def note(frame: Frame) -> None:
        if isinstance(frame, Sentence) and frame.checked and not frame.fields[0].startswith("P"):
            heard.add(frame.fields[0])

    receiver.show_progress("Watching which constellations the output names")
    with receiver.line.listen(note):
        await receiver.line.pause(cycle_s)
        if not any(each.startswith("GP") for each in heard):
            await receiver.line.pause(cycle_s)
    return heard
