"""A check-up on a simulator and the virtual clock, through the command line."""

import json

from gpsconsole.receivers.registry import models
from tests.rig import Rig

UNITS = {
    "gn80": ("gn80", {}),
    "fv18": ("fv18", {}),
    "orion": ("orion", {}),
    "zodiac": ("zodiac", {}),
    "zodiac-binary": ("zodiac", {"protocol": "binary", "firmware": "later"}),
    "garmin": ("garmin", {}),
    "mediatek": ("mediatek", {}),
    "casic": ("casic", {}),
    "unicore": ("unicore", {"output": "nmea"}),
    "ublox-m8": ("ublox", {"generation": "m8"}),
    "ublox-f9": ("ublox", {"generation": "f9"}),
}
"""One of each way of talking."""


def rig_for(name, **more):
    model, switches = UNITS[name]
    return Rig(model, **switches | more)


def state(rig):
    """The simulator's true settings, without those that each fix overwrites."""
    moving = {each.key for each in models()[rig.model].settings if each.self_overwritten}
    return {key: value for key, value in rig.truth.items() if key not in moving}


def command(rig, name, *more, **options):
    return rig.cli(
        name, "SOURCE", "--model", rig.model, "--baud", rig.simulator.baud, *more, **options
    )


def check_up(rig, *more):
    """The exit code, the JSON, and its settings by key."""
    result = command(rig, "checkup", "--yes", "--json", *more)
    found = json.loads(result.stdout)
    return result.exit_code, found, {each["key"]: each for each in found.get("settings", ())}


def with_verdict(settings, verdict):
    return {key for key, each in settings.items() if each["verdict"] == verdict}
