"""What cannot be done while gpsd holds the port, because gpsd would not follow it or would undo it.

Each `why_not_...` gives an empty text where there is no objection, as on any other source.
"""

from collections.abc import Collection, Mapping
from fnmatch import fnmatch

from gpsconsole.link.sources.gpsd import STOP_GPSD
from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.driver import Driver
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import NMEA, Model

_LINE_KEYS = {"baud", "framing", "protocol"}
_SILENCING_ACTIONS = ("stop", "sleep", "silence")
_NOT_FOLLOWED = f"gpsd holds the port, and could lose the receiver. {STOP_GPSD}"
_UNDONE = f"gpsd would undo that the next time it finds the receiver and sets it up. {STOP_GPSD}"


def why_not_model(line: Worker, model: Model) -> str:
    if not line.transport.through_gpsd or model.under_gpsd or model is NMEA:
        return ""
    return f"gpsd drops the replies of a {model.title}, so it can only be watched. {STOP_GPSD}"


def why_not_action(line: Worker, name: str, arguments: Values) -> str:
    """A factory restart may change the speed and the protocol."""
    is_unsafe = name in _SILENCING_ACTIONS or arguments.get("mode") == "factory"
    return _NOT_FOLLOWED if is_unsafe and line.transport.through_gpsd else ""


def why_not_almanac(line: Worker) -> str:
    why = f"gpsd may drop parts of an almanac, or send a command into the transfer. {STOP_GPSD}"
    return why if line.transport.through_gpsd else ""


def why_not_keys(
    line: Worker, model: Model, driver: Driver, keys: Collection[str]
) -> dict[str, str]:
    """A maker's name for a setting is refused like its plain key."""
    if not line.transport.through_gpsd:
        return {}
    refused = {}
    for key in keys:
        plain = model.plain_key(key)
        names = {plain} if model.is_plain(plain) else driver.other_names([key])
        if FIX_INTERVAL in names:
            names = {FIX_INTERVAL}  # the rates move with it, but gpsd counts them in fixes
        if names & _LINE_KEYS:
            refused[key] = _NOT_FOLLOWED
        elif keys_gpsd_has_set(line, model, names):
            refused[key] = _UNDONE
    return refused


def keys_gpsd_has_set(line: Worker, model: Model, keys: Collection[str]) -> list[str]:
    """gpsd does not say whether it runs with --passive. Only the receiver's output shows that."""
    if not (line.transport.through_gpsd and (habits := model.under_gpsd)):
        return []
    if habits.sign and not any(each.name == habits.sign for each in line.health.rates(0)):
        return []
    return model.in_order(k for k in keys if any(fnmatch(k, each) for each in habits.sets))


def describe_saved_too(model: Model, readings: Mapping[str, Reading], saves_all: bool) -> str:
    """The warning before a save that would also store these settings of gpsd's."""
    by_value: dict[str, list[str]] = {}
    for key in model.in_order(readings):
        by_value.setdefault(model.label(key, readings[key].value), []).append(key)
    listed = [f"{value.capitalize()}: {', '.join(keys)}" for value, keys in by_value.items()]
    more = [model.under_gpsd.also_saved] if model.under_gpsd and saves_all else []
    return (
        "This save also stores what gpsd has set, so the receiver will start like that even "
        f"without gpsd. {'. '.join(filter(None, listed + more))}."
    )
