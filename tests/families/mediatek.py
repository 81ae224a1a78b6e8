from gpsconsole.receivers.families.mediatek.models import MODEL, RATES
from tests.families import Subject

_PULSE = {"pps_mode": "3d", "pps_length": 0.1}
_NEVER_ASKED = {setting.key for setting in MODEL.settings if setting.proof == "none"}


def _needs(key, value):
    return {other: each for other, each in _PULSE.items() if key in _PULSE and other != key}


def _offered(variant, keys):
    """What has no query is always offered; what has one, only where it is answered."""
    unanswered = {"sbas_mode", "static_hold_speed"} if variant["firmware"] == "mt3333" else set()
    return (keys | _NEVER_ASKED | set(RATES)) - unanswered


SUBJECTS = (
    Subject(
        model="mediatek",
        one_change={"elevation_mask": 20},
        variants=(
            {"firmware": "mt3339"},
            {"firmware": "mt3333"},
            {"firmware": "mt3329"},
            {"firmware": "mt3333", "unsupported": "silence", "reply_355": 353},
            {"firmware": "mt3339", "ack_ignored": "on", "rate_fields": 20},
        ),
        switches_for=lambda key: {"baud": 115200, "top_speed": 921600},
        needs=_needs,
        offered=_offered,
        ends=dict.fromkeys(RATES, (0, 5)),
        least_settings=13,
        arguments={"lat": 50, "lon": -1},
        left_alone=frozenset({"mode"}),
    ),
)
