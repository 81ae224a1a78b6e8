"""What a check-up may try on a Zodiac, and what its trace may hold."""

from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import (
    EVERY,
    VERSION,
    Kept,
    blanked_sentence,
    only_bytes,
)
from gpsconsole.receivers.contract.trials import (
    Candidates,
    NotHarmlessError,
    Trials,
    TrialUnit,
    either,
    flipped,
    nudged,
    only_from,
)
from gpsconsole.receivers.families.zodiac.blocks import BLOCKS
from gpsconsole.receivers.families.zodiac.codec import packet
from gpsconsole.receivers.families.zodiac.codec.messages import OUTPUTS
from gpsconsole.receivers.families.zodiac.models import EARLY_MODEL, SENT_ON_UPDATE
from gpsconsole.receivers.families.zodiac.output import KEY_OF, MESSAGE_OF
from gpsconsole.wire.codec import Frame, Prompt

_FIRST_DATA_WORD = 6
_STAMP = (6, 8)
# The first and last words that are kept. Of any other output, that is only its stamp.
_WORDS = {
    1000: ((6, 11), (14, 26), (39, 39)),  # validity, time and datum
    1001: ((6, 11), (13, 25), (38, 38)),
    1002: ((6, 14),),
    1011: ((6, 48),),
    1012: ((6, 21),),
    1130: ((6, 20),),
    1135: ((6, 9),),
    1136: ((6, 9),),
    **dict.fromkeys((*BLOCKS, 1331), ((6, 14),)),
}
_SENTENCES: Mapping[str, Kept] = {
    "LCGPQ": {1: "[A-Z]{3}$"},
    "PRWIILOG": {EVERY: r"[A-Z?]{1,3}$|\d{1,5}$"},
    "PRWIIPRO": {2: "RBIN$"},
    "PRWIRID": dict.fromkeys((1, 2, 3, 4), VERSION),
    "PRWIZCH": {},
}


def _blanked(frame: Frame) -> bytes | None:
    if isinstance(frame, Prompt):
        return frame.raw
    if not isinstance(frame, packet.Packet):
        return blanked_sentence(frame, _SENTENCES)
    if frame.id not in OUTPUTS and frame.id not in _WORDS:
        return None
    spans = (
        (2 * (first - _FIRST_DATA_WORD), 2 * (last + 1 - _FIRST_DATA_WORD))
        for first, last in _WORDS.get(frame.id, (_STAMP,))
    )
    return packet.encode(frame.id, only_bytes(frame.data, spans), frame.flags)


def _on_early_firmware(candidates: Candidates, otherwise: str) -> Candidates:
    def if_early(old: Value, unit: TrialUnit) -> Iterable[object]:
        if unit.model.lacking != EARLY_MODEL.lacking:
            raise NotHarmlessError(otherwise)
        return candidates(old, unit)

    return if_early


def _criterion(candidates: Candidates) -> Candidates:
    return _on_early_firmware(
        candidates, "On later firmware its message also sets criteria that may not be readable."
    )


def _rate(old: Value, unit: TrialUnit) -> Iterable[object]:
    """On a line that is silent for seconds, each pause could be a restart and spoils the timing."""
    is_steady = any(unit.values.get(key) == 1 for key in MESSAGE_OF)
    return trials.one_fix_later(5 if is_steady else 1)(old, unit)


_GONE = "Later firmware may lack it."
_IRREGULAR = tuple(KEY_OF[name] for name in SENT_ON_UPDATE)

TRIALS = Trials(
    harmless={
        "elevation_mask": nudged(1),
        "excluded_satellites": only_from(
            (), (32,), "Putting the list back would store it, and it may be meant only for now."
        ),
        "platform": either("default", "land"),
        "datum": either(0, 1),
        "require_3d": _criterion(only_from(True, False, trials.LOSES_FIX)),
        "require_dgps": _criterion(only_from(True, False, trials.LOSES_FIX)),
        "min_satellites": _criterion(nudged(1)),
        "max_horizontal_error": _criterion(either(1000, 999)),
        "max_vertical_error": _criterion(either(1000, 999)),
        "dgps": flipped,
        "dgps_timeout": nudged(1),
        "cold_start": flipped,
        "cold_start_timeout": nudged(1),
        "active_antenna": _on_early_firmware(flipped, "Later firmware ignores it."),
        **{key: _rate for key in MESSAGE_OF if key not in _IRREGULAR},
        **dict.fromkeys(("rate.1001", "rate.1102"), _on_early_firmware(_rate, _GONE)),
    },
    left_out={
        **dict.fromkeys(
            BLOCKS[1221], "Its message also sets fields that cannot be read or put back."
        ),
        **dict.fromkeys(
            _IRREGULAR, "It may be sent only on update, and putting that back cannot be proved."
        ),
        **dict.fromkeys(("baud", "framing", "aux_baud", "aux_framing"), trials.SPEED),
        "protocol": trials.PROTOCOL,
    },
    wears_memory=True,
    where_writes_go="A receiver with an EEPROM stores its settings there, which wears it.",
    minutes=3,
    blanked=_blanked,
)
