from tests.families import Subject


def _switches_for(key):
    return {"start": "cold"} if key == "altitude_2d" else {}


SUBJECTS = (
    Subject(
        model="gn80",
        one_change={"elevation_mask": 15},
        switches_for=lambda key: {"max_dop": 20} if key == "pdop_threshold" else _switches_for(key),
    ),
    Subject(model="fv18", one_change={"elevation_mask": 15}, switches_for=_switches_for),
)
