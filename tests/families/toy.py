from gpsconsole.receivers.registry import Family
from tests.families import Subject

SUBJECTS = (
    Subject(
        model="toy",
        family=Family("tests.toy"),
        one_change={"elevation_mask": 15},
        variants=({"firmware": 2}, {"firmware": 1}),
        least_settings=3,
    ),
)
