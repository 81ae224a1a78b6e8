"""Handing a survey's mean to the receiver, and switching off the pinning that spoils a survey."""

from typing import NamedTuple

from gpsconsole.analysis.survey import Position
from gpsconsole.datums.tables import WGS84
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.model import Model, PositionUse, Site

_SHORT_SURVEY_S = 3600
_HEIGHTS = {"sea-level": "above sea level", "ellipsoid": "above the ellipsoid"}


class Offer(NamedTuple):
    """One thing that this receiver can do with the mean."""

    title: str
    help: str
    action: str
    """The action that takes `values` as its arguments. Empty if they are settings."""
    values: dict[str, object]
    obstacle: str = ""
    """Why it cannot be done with this survey."""


def offers(model: Model, position: Position | None) -> list[Offer]:
    """Raises InputError unless at least one of them can be taken up."""
    if position is None:
        raise InputError("There is no position yet. Wait for a fix.")
    if position.moving:
        raise InputError(
            "The antenna has moved, so the mean is not where it is. Start a new survey once it "
            "stands still."
        )
    actions = {action.name for action in model.actions}
    found = [
        _offer(model, use, position, is_action=use.target in actions)
        for use in model.position_uses
        if use.target in actions or use.target in model.by_key
    ]
    if not found:
        raise InputError(f"We know no way to give the {model.title} a position or an altitude.")
    if all(each.obstacle for each in found):
        raise InputError(found[0].obstacle)
    return found


def cautions(position: Position) -> list[str]:
    """Why the mean may be worse than its radii suggest."""
    if position.held:
        return ["The receiver already holds a position, and the mean is only that position."]
    if position.pinned:
        return ["The receiver pins its position, so the mean is no better than one fix."]
    if position.seconds < _SHORT_SURVEY_S and not position.rtk_fixed:
        lasted = duration(position.seconds)
        return [f"The survey has lasted only {lasted}. Errors take hours to average out."]
    return []


def unpinning(model: Model) -> dict[str, Value]:
    """The settings that switch pinning off on this unit. Empty if we know none."""
    return {key: value for key, value in model.unpinned.items() if key in model.by_key}


def _offer(model: Model, use: PositionUse, position: Position, is_action: bool) -> Offer:
    heights = {"": 0.0, "sea-level": position.altitude_msl, "ellipsoid": position.altitude_hae}
    height, obstacle, values = heights[use.height], "", {}
    if height is None:
        obstacle = f"It needs 3D fixes with a height {_HEIGHTS[use.height]}, and none has come."
    elif use.needs_wgs84 and position.datum not in (None, WGS84):
        obstacle = (
            f"The survey is in the datum {position.datum}, and converting it would cost metres. "
            "Set the receiver to WGS 84, and survey again."
        )
    else:
        values = dict(use.values(Site(position.lat, position.lon, height, position.cep95)))
        if not is_action:
            values = {key: value for key, value in values.items() if key in model.by_key}
    return Offer(use.title, use.help, use.target if is_action else "", values, obstacle)
