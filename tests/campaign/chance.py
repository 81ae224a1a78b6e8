"""Random receivers and random plans."""

from dataclasses import fields

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Interval, Number, Prns, TimeZone, zone_text
from gpsconsole.receivers.registry import models
from gpsconsole.receivers.simulators import switches_of
from gpsconsole.simulator.switches import Switches

FAULTS = ("late", "lose", "corrupt", "duplicate", "stale", "noise", "delay")
# These take the receiver away from what any plan is about.
_LEFT_ALONE = {"wake", "before_prompt", "restart_sleeps", "uptime", "period", "pace", "rates"}
_COMMON = {each.name for each in fields(Switches)}


def switches_for(model, chance):
    keys = list(models()[model].by_key)
    switches = {"seed": chance.randrange(10**6)}
    for fault in FAULTS:
        if chance.random() < 0.5:
            most = {"noise": 0.1, "delay": 2.0}.get(fault, 0.5)
            switches[fault] = round(chance.uniform(0, most), 2)
    for fault in ("ignore", "clamp"):
        if chance.random() < 0.6:
            switches[fault] = ",".join(chance.sample(keys, len(keys) // 4))
    if chance.random() < 0.15:
        switches["start"] = chance.choice(("hot", "warm", "cold"))
    for each in fields(switches_of(model)):
        if each.name not in _COMMON | _LEFT_ALONE and chance.random() < 0.2:
            if isinstance(each.default, bool):
                switches[each.name] = not each.default
            elif each.metadata["choices"]:
                switches[each.name] = chance.choice(each.metadata["choices"])
    if model == "zodiac":
        switches["protocol"] = chance.choice(("nmea", "binary"))
    return switches


def plan_for(session, truth, earlier, chance):
    """Going back to a value just left is what a stale reply can most easily make look proved."""
    model = session.model
    keys = chance.sample(list(model.by_key), chance.choice((1, 1, 2, 3, 6)))
    if earlier and chance.random() < 0.5:
        keys = list(earlier)
    typed = {}
    for key in keys:
        known = [value for value in (truth[key], *[earlier.get(key)] * 3) if value is not None]
        repeat = known and chance.random() < 0.4
        typed[key] = chance.choice(known) if repeat else _value(model.by_key[key].kind, chance)
    return typed


def _value(kind, chance):
    if isinstance(kind, Interval):
        return min(chance.choice((0, 0, 0, 1, 1, 1, 2, 2, 3, 5, 10, 30)), kind.high)
    if isinstance(kind, Number):
        return chance.randint(int(kind.low), int(min(kind.high, kind.low + 30)))
    if isinstance(kind, Choice | DatumChoice):
        return chance.choice(list(kind.options))
    if isinstance(kind, Prns):
        return chance.sample(range(1, 33), chance.randrange(4))
    if isinstance(kind, TimeZone):
        return zone_text(chance.randrange(-44, 48) * 15)
    return chance.choice(kind.ends)
