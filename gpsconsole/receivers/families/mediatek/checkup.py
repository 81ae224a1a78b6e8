"""What a check-up may try on a MediaTek, and what its trace may hold."""

from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import (
    EVERY,
    SMALL,
    VERSION,
    WHOLE,
    Kept,
    blanked_sentence,
)
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.trials import (
    NotHarmlessError,
    Trials,
    TrialUnit,
    either,
    flipped,
    nudged,
)
from gpsconsole.receivers.families.mediatek import queries
from gpsconsole.receivers.families.mediatek.models import MODEL, MOST_FIXES_APART, RATES


def _signal_mask(old: Value, unit: TrialUnit) -> Iterable[object]:
    if old == 0:
        raise NotHarmlessError("It is 0, which only a factory restart would bring back.")
    return nudged(1)(old, unit)


def _rate(old: Value, unit: TrialUnit) -> Iterable[object]:
    trials.require_brisk_output(unit)
    slowest_s = round(MOST_FIXES_APART * unit.interval_s, 3)
    nearest = trials.one_fix_later(MOST_FIXES_APART)(old, unit)
    return (each for each in nearest if isinstance(each, float) and each <= slowest_s)


_COMMANDS = (220, 300, 301, 306, 311, 313, 314, 319, 330, 386, 397)
_REPLIES = (500, 501, 506, 511, 513, 514, 519, 527, 530)
_NUMBERS = (10, *_COMMANDS, *_REPLIES, *(query.number for query in queries.ALL))
_SENTENCES: Mapping[str, Kept] = {
    **{f"PMTK{number:03}": {EVERY: f"{WHOLE}|{SMALL}"} for number in _NUMBERS},
    # The data after a result may be the satellites whose ephemerides it holds.
    "PMTK001": {1: WHOLE, 2: WHOLE},
    **{f"PMTK001,{number}": {EVERY: r"\d$"} for number in (353, 355)},
    "PMTK011": {1: "MTKGPS$"},
    "PMTK605": {},
    "PMTK705": dict.fromkeys((1, 2, 3, 4), VERSION),
    "PMTK711": {},
}

TRIALS = Trials(
    harmless={
        FIX_INTERVAL: trials.longer_interval,
        "static_hold_speed": either(0.2, 0.4),
        "datum": either(0, 1),
        "elevation_mask": nudged(1),
        "signal_mask": _signal_mask,
        "dgps_source": either("sbas", "none"),
        "sbas": flipped,
        "sbas_mode": either("integrity", "test"),
        **dict.fromkeys(RATES, _rate),
    },
    left_out={
        **{
            setting.key: "It cannot be read, so it could not be put back."
            for setting in MODEL.settings
            if setting.proof == "none"
        },
        "constellations": "A change restarts the tracking.",
        "orbit_prediction": "Switching it off may erase the predicted orbits.",
        "baud": trials.SPEED,
    },
    wears_memory=False,
    where_writes_go="They go to RAM that the backup power keeps, and wear nothing.",
    minutes=1,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
