"""What a check-up may try on an Orion, and what its trace may hold."""

from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import EVERY, VERSION, WHOLE, Kept, blanked_sentence
from gpsconsole.receivers.contract.trials import (
    NotHarmlessError,
    Trials,
    TrialUnit,
    either,
    flipped,
    nudged,
)
from gpsconsole.receivers.families.orion.models import CUSTOM


def _datum(old: Value, unit: TrialUnit) -> Iterable[object]:
    if old == CUSTOM:
        raise NotHarmlessError("Another datum would replace the figures of your own.")
    return 1, 2


_SECTIONS: Mapping[str, Kept] = {
    "00": {EVERY: "[0-9A-Fa-f]{1,8}$"},
    "03": {EVERY: WHOLE},
    "09": {3: VERSION},  # the fields after the firmware describe the single board
    "13": {9: WHOLE},  # the datum's number, without the figures, which may be a local survey's
    "16": {3: WHOLE},
    "17": {EVERY: r"\d{1,5}(\.\d0*)?$"},
}
_SENTENCES: Mapping[str, Kept] = {
    **{
        f"PUNV,{kind},{section}": kept
        for kind in ("CONFIG", "GETCONFIG", "CFG_R", "CFG_S")
        for section, kept in _SECTIONS.items()
    },
    "PUNV,ERR": {2: WHOLE, 3: WHOLE},
}
_RATES = ("gsv", "gsa", "gll", "vtg", "zda", "dtm", "gga", "rmc")

TRIALS = Trials(
    harmless={
        "datum": _datum,
        "pinning_distance": nudged(1),
        "pinning_speed": nudged(0.1),
        "start_2d": flipped,
        "time_zone": either("+01:00", "-01:00"),
        **{f"rate.{name}": either(0, 1) for name in _RATES},
    },
    left_out={
        "custom_datum": "It would replace stored figures that cannot be read unless in use.",
        "baud": trials.SPEED,
    },
    wears_memory=True,
    where_writes_go="Each one writes the receiver's flash, which wears it.",
    minutes=1,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
