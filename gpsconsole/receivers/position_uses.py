"""What a model can do with the position that a survey has found."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple


class Site(NamedTuple):
    lat: float
    lon: float
    height: float
    """In the reference that the use asks for; 0 if it asks for none."""
    accuracy_m: float


class PositionUse(NamedTuple):
    title: str
    help: str
    target: str
    """The key of a setting, or the name of an action. A unit that lacks it lacks this use."""
    values: Callable[[Site], Mapping[str, object]]
    """The settings to change, or the action's arguments."""
    height: Literal["", "sea-level", "ellipsoid"] = ""
    needs_wgs84: bool = False
    """It must be exact and in WGS 84. Otherwise the receiver's present datum will do."""


SEED = PositionUse(
    "Seed",
    "Give it as the place to start from, for a quicker first fix.",
    "seed",
    lambda site: {"lat": site.lat, "lon": site.lon},
)
ALTITUDE_2D = PositionUse(
    "Altitude for 2D",
    "Have 2D fixes assume this altitude. A 3D fix overwrites it.",
    "altitude_2d",
    lambda site: {"altitude_2d": site.height},
    height="sea-level",
)
