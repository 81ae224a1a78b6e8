from gpsconsole.receivers.families.garmin.models import CYCLE_RATES
from tests.families import Subject


def _true_value(key, value):
    if key == "user_datum" and not isinstance(value, str):
        return ",".join(map(str, value or ["none"]))
    return value


def _switches_for(key):
    return {"start": "cold"} if key == "altitude_2d" else {"baud": 9600}


SUBJECTS = (
    Subject(
        model="garmin",
        one_change={"dead_reckoning": 12},
        variants=tuple(
            {"unit": unit} for unit in ("15", "18x", "16x", "17x", "18", "18-5hz", "25")
        ),
        switches_for=_switches_for,
        ends={**dict.fromkeys(CYCLE_RATES, (0, 1)), "fix_interval": (1, 900)},
        true_value=_true_value,
    ),
)
