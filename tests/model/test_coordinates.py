"""Whatever we display as a position can be typed."""

import pytest

from gpsconsole.model.coordinates import parse_angle, parse_position
from gpsconsole.model.units import COORDINATES, latitude, longitude, position_to_paste


@pytest.mark.parametrize(
    "typed",
    [
        *(
            -50.8,
            "-50.8",
            "−50.8°",
            "50.8S",
            "50.8 s",
            "S50.8",
            "S 50° 48",
            "50.800000° S",
            "-50 48",
        ),
        *("50°48'S", "50°48.0000' S", "50° 48' 00.0\" S", "50d48'00\"S"),
        *("50:48:00S", "50º48′0″S", "50°48'0''S", "50 48 0 S", " 50°48’ S\n", "-5.08e1"),
    ],
)
def test_the_forms_of_one_latitude(typed):
    assert parse_angle(typed, "NS") == pytest.approx(-50.8)


def test_a_sign_holds_for_the_minutes_too():
    assert parse_angle("-0°30'", "EW") == -0.5


@pytest.mark.parametrize(
    "typed",
    [
        *("", "N", "50.8E", "-50.8S", "N50.8N", "50°60'N", "50.5°30'N", "90°0'1\"N", "5047.8N"),
        *("50,8", "nan", True, "1" * 5000 + "N", "50°48'1\"2N"),
    ],
)
def test_what_is_no_latitude_is_refused(typed):
    with pytest.raises(ValueError):  # noqa: PT011
        parse_angle(typed, "NS")


@pytest.mark.parametrize("style", COORDINATES)
@pytest.mark.parametrize("place", [(50.7964, -1.1077), (-0.2, 179.99999), (-33.5, 0.001)])
def test_what_we_display_is_read_back(style, place):
    shown = latitude(place[0], style), longitude(place[1], style)
    packed = "".join(shown).replace(" ", "")
    for text in (position_to_paste(*place, style), " ".join(shown), "\n".join(shown), packed):
        assert parse_position(text) == pytest.approx(place, abs=2e-6)


@pytest.mark.parametrize("typed", ["50 47 1", "50.8", "1.1W, 50.8N", "50,8, 1,1"])
def test_a_position_that_is_ambiguous_or_swapped_is_refused(typed):
    with pytest.raises(ValueError):  # noqa: PT011
        parse_position(typed)
