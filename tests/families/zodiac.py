from tests.families import Subject

_LATER = ("rate.vtg", "rate.1009")

SUBJECTS = (
    Subject(
        model="zodiac",
        one_change={"elevation_mask": 15},
        variants=tuple(
            {"protocol": protocol, "firmware": firmware}
            for firmware in ("1996", "later")
            for protocol in ("binary", "nmea")
        ),
        strange_starts=({}, {}, {"dead_reckoning": 5}),
        switches_for=lambda key: {
            "baud": 19200,
            **({"firmware": "later"} if key in _LATER else {}),
        },
        arguments={
            "semi_major": 6378137,
            "inverse_flattening": 298,
            "altitude": 5,
            "message": "GSV",
            "satellites": "3",
        },
        evident_when_deaf=frozenset({"query"}),  # GSV comes anyway
        left_alone=frozenset({"wake", "before_prompt", "restart_sleeps"}),
    ),
)
