from tests.families import Subject

SUBJECTS = (
    Subject(
        model="zodiac",
        one_change={"elevation_mask": 15},
        variants=({"protocol": "binary"}, {"protocol": "nmea"}),
        switches_for=lambda key: {"baud": 19200},
        arguments={
            "semi_major": 6378137,
            "inverse_flattening": 298,
            "altitude": 5,
            "message": "GSV",
        },
        evident_when_deaf=frozenset({"query"}),  # GSV comes anyway
        left_alone=frozenset({"wake", "before_prompt", "restart_sleeps"}),
    ),
)
