from tests.families import Subject


def _true_value(key, value):
    return ",".join(map(str, value or ["none"])) if key == "custom_datum" else value


SUBJECTS = (
    Subject(
        model="orion",
        one_change={"pinning_distance": 20},
        switches_for=lambda key: {"baud": 9600},
        evident_when_deaf=frozenset({"wake"}),  # one that talks is awake
        left_alone=frozenset({"period"}),
        true_value=_true_value,
    ),
)
