from gpsconsole.receivers.families.casic.models import RATES
from tests.families import Subject

_UNOFFERED = {"rate.ant", "pps", "pps_only_locked"}  # the last two are other names for pps_mode


def _needs(key, value):
    if key == "pps_period":
        return {"pps_length": value / 2}
    return {"pps_period": 60} if key == "pps_length" else {}


def _offered(variant, keys):
    return keys - _UNOFFERED - (set(RATES) if "lists_rates" in variant else set())


SUBJECTS = (
    Subject(
        model="casic",
        one_change={"elevation_mask": 20},
        variants=(
            {},
            {"binary": "on", "baud": 115200, "systems": 7},
            {"versions": "software", "ubx_nak": "off", "systems": 1},
            {"lists_rates": "off"},
        ),
        switches_for=lambda key: {"baud": 115200},
        needs=_needs,
        offered=_offered,
        least_settings=14,
        arguments={"lat": 50, "lon": -1},
        # A unit whose firmware is unknown or unnamed has no settings to make a plan of.
        left_alone=frozenset({"firmware", "versions"}),
        strange_starts=({}, {}, {}, {}, {"firmware": "uranus6"}),
    ),
)
