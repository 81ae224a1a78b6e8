"""What a check-up may try on a Garmin, and what its trace may hold."""

from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import (
    LETTER,
    SMALL,
    TIME,
    VERSION,
    WHOLE,
    Kept,
    blanked_sentence,
)
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.trials import (
    Trials,
    TrialUnit,
    either,
    nudged,
    only_from,
)
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, PGRMT_RATE, PGRMT_S


def _on_or_off(old: Value, unit: TrialUnit) -> Iterable[object]:
    trials.require_brisk_output(unit)
    return 0, unit.interval_s


_CODE = f" *[A-Za-z]{{1,3}}$|{SMALL}"
_SENTENCES: Mapping[str, Kept] = {
    **{name: {} for name in ("PGRMCE", "PGRMC1E", "PGRMIE", "PGRME", "PGRMM", "PGRMV", "PGRMB")},
    # Without the altitude, a user datum's figures, and the frequency of the nearest beacon.
    "PGRMC": dict.fromkeys((1, 3, *range(9, 15)), _CODE),
    "PGRMC1": dict.fromkeys((1, 2, 3, *range(5, 16)), _CODE),
    "PGRMO": {1: "[A-Z]{5}$", 2: _CODE},
    "PGRMI": {6: TIME},
    "PGRMF": {4: TIME, 11: WHOLE},
    "PGRMT": {1: VERSION, **dict.fromkeys((2, 3, 4, 5, 6, 7, 9), LETTER)},
}
_FIRST, _LAST = ("rate.gsv", "rate.gsa"), ("rate.gga", "rate.rmc")
_RATES = (*_FIRST, *(key for key in CYCLE_RATES if key not in _FIRST + _LAST), *_LAST)
_DATUM = "Another datum could replace figures of your own that cannot be read."
_NO_EFFECT = "Some models store it without effect, so nothing would be proved."
_BEACON = "It would retune an attached beacon receiver."

TRIALS = Trials(
    harmless={
        "fix_mode": only_from("3d", "auto", trials.LOSES_FIX),
        "dead_reckoning": nudged(1),
        "power_mode": only_from("save", "full", "Saving power could lose the fix."),
        "sbas": only_from(
            False, True, "The receiver has several codes for on, and we could put back only one."
        ),
        "require_dgps": only_from(True, False, trials.LOSES_FIX),
        "pps_length": nudged(0.02),
        "nmea_version": either("2.3", "2.2"),
        FIX_INTERVAL: trials.longer_interval,
        **dict.fromkeys(_RATES, _on_or_off),
        PGRMT_RATE: either(0, PGRMT_S),
    },
    left_out={
        "altitude_2d": trials.OVERWRITTEN,
        **dict.fromkeys(("velocity_filter", "position_averaging"), _NO_EFFECT),
        **dict.fromkeys(("datum", "user_datum"), _DATUM),
        **dict.fromkeys(("beacon_frequency", "beacon_bit_rate", "beacon_scan"), _BEACON),
        **dict.fromkeys(("pps", "pps_auto_off"), "It takes a reset, which interrupts the fix."),
        "baud": trials.SPEED,
        "protocol": trials.PROTOCOL,
    },
    wears_memory=True,
    where_writes_go="The receiver stores each one by itself, which may wear its memory.",
    minutes=3,
    blanked=lambda frame: blanked_sentence(frame, _SENTENCES),
)
