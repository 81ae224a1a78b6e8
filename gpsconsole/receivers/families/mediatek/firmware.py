"""Finding which queries a unit's firmware answers, and so which settings it has.

The chip's name does not tell. A unit may refuse a query that it lacks, acknowledge it without
data, or say nothing, which on a poor line is also what a lost answer looks like.
"""

from dataclasses import replace

from gpsconsole.receivers.contract.conversation import TRIES
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import IDENTITY
from gpsconsole.receivers.families.mediatek import queries
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MODEL, RATES
from gpsconsole.receivers.families.mediatek.packets import FAILED, UNSUPPORTED
from gpsconsole.receivers.families.mediatek.queries import ALMANAC_RECORD, SENTENCES, Query

_SLOW_GAP_S = 1.0
_UNANSWERED = "Not answered"


async def identify(receiver: MediaTekConversation) -> Model | None:
    if not receiver.identified:
        began = receiver.clock.now()
        if not await receiver.is_there() or not await _probe(
            receiver, receiver.clock.now() - began
        ):
            return None
        receiver.identified = True
        _warn_of_silence(receiver)
    if not _unanswered_keys(receiver):
        receiver.status.facts.pop(_UNANSWERED, None)
    return _narrowed(receiver)


def has(receiver: MediaTekConversation, query: Query) -> bool:
    """PMTK474 fails for a satellite whose record is not held, which shows that it exists."""
    empty_slot = query is ALMANAC_RECORD and FAILED in receiver.results[query]
    return query in receiver.answered or empty_slot


def lacks(receiver: MediaTekConversation, query: Query) -> bool:
    """One "unsupported" is enough. Any other result without data must come twice."""
    results = receiver.results[query]
    return not has(receiver, query) and (UNSUPPORTED in results or len(results) > 1)


def _undecided(receiver: MediaTekConversation) -> list[Query]:
    return [q for q in queries.ALL if not has(receiver, q) and not lacks(receiver, q)]


async def _probe(receiver: MediaTekConversation, latency_s: float) -> bool:
    """Ask in rounds until all is decided, or the rest stays silent. False if the unit does.

    An answer that comes only when it is asked for again shows that some get lost. The rounds are
    then slower, for a unit that cannot keep up, and there are more of them.
    """
    line, now = receiver.line, receiver.clock.now
    rounds_in_vain, loses_some = 0, latency_s > receiver.reply_s
    for attempt in range(len(queries.ALL) + 2 * TRIES):
        asked = _undecided(receiver)
        if not asked or rounds_in_vain >= (2 * TRIES if loses_some else TRIES - 1):
            break
        silent = [query for query in asked if not receiver.results[query]]
        await line.turn(rounds_in_vain if loses_some else 0)
        for count, query in enumerate(asked):
            receiver.show_progress("Asking which settings the firmware has", count / len(asked))
            await line.write(query.question, _SLOW_GAP_S if loses_some else receiver.gap_s)
        deadline = now() + latency_s + 0.2 + line.wire_time(300)
        while _undecided(receiver) and now() < deadline:
            await line.pause(0.05)
        left = _undecided(receiver)
        loses_some |= len(left) == len(queries.ALL)
        if attempt:
            loses_some |= any(query not in left or receiver.results[query] for query in silent)
            rounds_in_vain = rounds_in_vain + 1 if left == asked else 0
        # Silence means something only if the receiver still answers.
        if left and not await receiver.is_there(1):
            loses_some = True
            if not await receiver.is_there():
                return False
    return True


def _unanswered_keys(receiver: MediaTekConversation) -> list[str]:
    names = {SENTENCES: "the rates", ALMANAC_RECORD: "the almanac"}
    silent = (query for query in _undecided(receiver) if FIX_INTERVAL not in query.keys)
    return [name for query in silent if (name := names.get(query) or "".join(query.keys))]


def _warn_of_silence(receiver: MediaTekConversation) -> None:
    if names := ", ".join(_unanswered_keys(receiver)):
        if _UNANSWERED not in receiver.status.facts:
            receiver.status.warned.send(
                f"Not offered, as the receiver did not answer for them: {names}. Its firmware "
                "may lack them. If the line loses replies, connect again."
            )
        receiver.status.note(IDENTITY, _UNANSWERED, names, warning=True)


def _narrowed(receiver: MediaTekConversation) -> Model:
    """Without its query, the fix interval can still be seen in the time stamps."""
    absent = {key for query in queries.ALL if not has(receiver, query) for key in query.keys}
    if receiver.rate_fields:
        absent |= {key for key, position in RATES.items() if position >= len(receiver.rate_fields)}
    settings = [
        replace(setting, proof="output") if setting.key in absent else setting
        for setting in MODEL.settings
        if setting.key not in absent or setting.key == FIX_INTERVAL
    ]
    model = MODEL.narrowed(settings)
    silent = {key for query in _undecided(receiver) for key in query.keys}
    return replace(model, unanswered=model.lacking & silent)
