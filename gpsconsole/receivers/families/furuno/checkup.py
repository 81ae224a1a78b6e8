"""What a check-up may try on a GN-80 or an FV-18, and what its trace may hold."""

from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import EVERY, Kept, blanked_sentence
from gpsconsole.receivers.contract.trials import NotHarmlessError, Trials, TrialUnit, either, nudged
from gpsconsole.receivers.families.furuno.commands import RATES


def _pdop_threshold(old: Value, unit: TrialUnit) -> Iterable[object]:
    if old == 0:
        raise NotHarmlessError("It holds the fix in 2D, and a 3D fix would overwrite altitude_2d.")
    return 8, 9


def _one_satellite_more_or_less(old: Value, unit: TrialUnit) -> Iterable[object]:
    return (old[1:] if isinstance(old, tuple) and old else (32,),)


# H is the altitude. Of it, and of an item that no manual explains, only the letter is kept.
_PARAMETERS = {EVERY: "[DEGMSTUWX][-+]?[0-9A-Fa-f]{1,8}$|[A-Z]"}
_INTERVALS = {EVERY: r"[A-Za-z]{3}\d{1,3}$"}
_SENTENCES: Mapping[str, Kept] = {
    **{f"PFEC,{name}": {} for name in ("GPsrq", "GPirq", "GPdrq", "GPanc", "GPacc", "GPdie")},
    **dict.fromkeys(("PFEC,GPset", "PFEC,GPssd", "PFEC,GPdif", "PFEC,GPdsd"), _PARAMETERS),
    **dict.fromkeys(("PFEC,GPint", "PFEC,GPisd"), _INTERVALS),
    "PFEC,GPast": {2: r"\d$"},
    "PFEC,GPtst": {3: r"\d{7,12}$", EVERY: "[0-9A-F]{1,2}$"},
    # It sets the zone too. The time that goes with that would differ in each replay.
    "GPZDA": {5: r"[-+]?\d\d?$", 6: r"\d\d?$"},
}

TRIALS = Trials(
    harmless={
        "elevation_mask": nudged(1),
        "signal_mask": nudged(1),
        "excluded_satellites": _one_satellite_more_or_less,
        "pdop_threshold": _pdop_threshold,
        "smoothing": either(3, 2),
        "dynamics": either(3, 2),
        "datum": either(1, 2),
        "time_zone": either("+01:00", "-01:00"),
        "pps_offset": nudged(0.1),
        "prediction_mask": nudged(1),
        "dgps_bit_order": either("msb", "lsb"),
        **dict.fromkeys((item.key for item in RATES.items), trials.one_fix_later(5)),
    },
    left_out={"altitude_2d": trials.OVERWRITTEN},
    wears_memory=False,
    where_writes_go="They go to RAM that a battery keeps, and wear nothing.",
    minutes=1,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
