from tests.families import Subject

_POSITION = "50.7964,-1.1077,59.1"
_PLATFORMS = {"survey": "pedestrian", "automotive": "land", "uav": "air"}
_NEEDS = {
    "pps_length": {"pps_period": 20},
    "survey_duration": {"time_mode": "survey"},
    "fixed_position": {"time_mode": "fixed"},
}
_UNOFFERED = {"ppp", "pps", "pps_only_locked"}


def _true_value(key, value):
    if key == "fixed_position" and value:
        return ",".join(map(str, value))
    return _PLATFORMS.get(value) if key == "platform" else value


def _needs(key, value):
    if key == "pps_period":
        return {"pps_length": value / 2}
    if (key, value) == ("time_mode", "fixed"):
        return {"fixed_position": _POSITION}
    return _NEEDS.get(key, {})


SUBJECTS = (
    Subject(
        model="unicore",
        one_change={"elevation_mask": 20},
        variants=(
            {},
            {"unit": "um982", "port": "com1", "list_talker": "GN"},
            {"checksummed": "on", "build": 11833, "loglist": "own", "mask_decimals": 6},
        ),
        talking={"output": "nmea"},
        saves_unasked=frozenset({"signal_group"}),
        strange_starts=({}, {"output": "nmea"}),
        needs=_needs,
        offered=lambda variant, keys: keys - _UNOFFERED,
        true_value=_true_value,
    ),
)
